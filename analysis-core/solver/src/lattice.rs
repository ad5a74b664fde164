//! Granger's linear congruences: the least lattice that holds a set of integer points, in Hermite normal form.
//!
//! The points (0, 0), (1, 1) and (2, 0) give the steps (1, 1) and (0, 2), and so the congruence `x + y ≡ 0 (mod 2)`.

use pincer_ir::number::Int;

use super::limits;
use super::{Constraint, Monomial, Poly, Symbol};

/// The points `origin + Σ integer·step`.
#[derive(Clone, Debug)]
pub struct Lattice {
    variables: Vec<Symbol>,
    /// `None` before the first point.
    origin: Option<Vec<Int>>,
    /// For each variable, a step that is positive in it and 0 in the earlier ones, if there is one.
    steps: Vec<Option<Vec<Int>>>,
}

impl Lattice {
    pub fn new(variables: &[Symbol]) -> Lattice {
        Lattice { variables: variables.to_vec(), origin: None, steps: vec![None; variables.len()] }
    }

    /// Empty once the lattice holds every point, or was given up.
    pub fn variables(&self) -> &[Symbol] {
        &self.variables
    }

    /// Takes in all values of the polynomials, one for each variable. Tells whether the lattice grew.
    pub fn include(&mut self, values: &[Poly]) -> bool {
        let point: Vec<Int> = values.iter().map(|value| value.constant().clone()).collect();
        let origin = self.origin.get_or_insert_with(|| point.clone());
        let offset = point.iter().zip(origin).map(|(a, b)| a - &*b).collect();
        let mut grew = self.add_step(offset);
        let mut monomials: Vec<&Monomial> = values.iter().flat_map(Poly::terms).map(|term| &term.0).collect();
        monomials.sort_unstable();
        monomials.dedup();
        for monomial in monomials {
            grew |= self.add_step(values.iter().map(|value| value.coefficient(monomial)).collect());
        }
        let is_whole = (0..self.steps.len()).all(|at| self.steps[at].as_ref().is_some_and(|step| step[at].is_one()));
        if is_whole || self.steps.iter().flatten().flatten().any(|entry| entry.bits() > limits::LATTICE_BITS) {
            *self = Lattice::new(&[]);
        }
        grew
    }

    fn add_step(&mut self, mut new: Vec<Int>) -> bool {
        let mix =
            |a: &[Int], x: &Int, b: &[Int], y: &Int| a.iter().zip(b).map(|(a, b)| a * x + b * y).collect::<Vec<_>>();
        let mut grew = false;
        for at in 0..new.len() {
            if new[at].is_zero() {
                continue;
            }
            let old = self.steps[at].take().unwrap_or_else(|| vec![Int::ZERO; new.len()]);
            let (gcd, x, y) = old[at].extended_gcd(&new[at]);
            let rest = mix(&new, &old[at].div_trunc(&gcd), &old, &-new[at].div_trunc(&gcd));
            grew |= gcd != old[at];
            self.steps[at] = Some(if gcd == old[at] { old } else { mix(&old, &x, &new, &y) });
            new = rest;
        }
        // Hermite's form keeps the entries small.
        for at in (0..new.len()).filter(|_| grew) {
            let Some(pivot) = self.steps[at].clone() else { continue };
            for step in self.steps[..at].iter_mut().flatten() {
                *step = mix(step, &Int::ONE, &pivot, &-step[at].div_floor(&pivot[at]));
            }
        }
        grew
    }

    /// One congruence for each step: that a point takes it a whole number of times. Equations are left out.
    pub fn congruences(&self) -> Vec<Constraint> {
        let origin = self.origin.iter().flatten();
        let offset = |(&variable, at): (&Symbol, &Int)| (Poly::symbol(variable).with_constant(-at), Int::ONE);
        // For each variable, as a fraction, what the steps so far leave of its offset.
        let mut rests: Vec<(Poly, Int)> = self.variables.iter().zip(origin).map(offset).collect();
        let mut congruences = Vec::new();
        for (at, step) in self.steps.iter().enumerate().filter_map(|(at, step)| Some((at, step.as_ref()?))) {
            let (count, modulus) = lowest_terms(rests[at].0.clone(), &rests[at].1 * &step[at]);
            for (rest, length) in rests.iter_mut().zip(step).skip(at + 1).filter(|(_, length)| !length.is_zero()) {
                *rest =
                    lowest_terms(rest.0.scale(&modulus).add_scaled(&count, &-(length * &rest.1)), &rest.1 * &modulus);
            }
            let half = modulus.shift_right(1);
            let smallest =
                |(monomial, factor): &(Monomial, Int)| (monomial.clone(), &half - (&half - factor).mod_floor(&modulus));
            let poly = Poly::from_terms(count.terms().iter().map(smallest))
                .with_constant(count.constant().mod_floor(&modulus));
            congruences.extend((!modulus.is_one()).then(|| Constraint::multiple(poly, &modulus)));
        }
        congruences
    }
}

fn lowest_terms(top: Poly, bottom: Int) -> (Poly, Int) {
    let common = top.content().gcd(top.constant()).gcd(&bottom);
    (top.divide(&common), bottom.div_trunc(&common))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_satisfies_the_congruences_exactly_when_it_is_in_the_lattice() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut outside = 0;
        for _ in 0..200 {
            let mut lattice = Lattice::new(&[0, 1, 2].map(Symbol));
            let mut point = || [0; 3].map(|_| Poly::int(random.i32(-4..=4)));
            (0..4).for_each(|_| _ = lattice.include(&point()));
            if lattice.variables.is_empty() || lattice.steps.contains(&None) {
                continue;
            }
            for point in (0..12).map(|_| point()) {
                let holds = |it: &Constraint| it.holds(&mut |symbol| point[symbol.0 as usize].constant().clone());
                let is_outside = lattice.clone().include(&point);
                assert_eq!(lattice.congruences().iter().all(holds), !is_outside, "{lattice:?} {point:?}");
                outside += usize::from(is_outside);
            }
        }
        assert!(outside > 500);
    }
}
