//! Finds polynomial equalities that a set of points satisfies, by the algorithm of Buchberger and Möller.
//!
//! The points (0, 0), (1, 1), (2, 3), (3, 6) and so on give `i² + i - 2s = 0`. The arithmetic is modulo a prime, so a
//! result may be wrong even of these points: it is a candidate, and needs a proof.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;

use super::ideal::{compare_monomials, divide_monomials};
use super::limits;
use super::{Monomial, Poly, Symbol};

const PRIME: u64 = (1 << 61) - 1;

/// Those of degree 2 and more that vanish on the first points, where `point[n]` is the value of `Symbol(n)`.
/// Their monomials have at most `degree` factors, or are in `extra`.
pub fn vanishing_polynomials(
    points: &[&[Int]],
    variables: &[Symbol],
    degree: usize,
    extra: &[Monomial],
    budget: &mut Budget,
) -> Vec<Poly> {
    let (points, prime) = (&points[..points.len().min(limits::FITTED_POINTS)], Int::from(PRIME));
    let residue =
        |point: &[Int], symbol: &Symbol| point[symbol.0 as usize].mod_floor(&prime).to_i64().unwrap_or(0) as u64;
    let columns = variables.iter().map(|symbol| points.iter().map(|point| residue(point, symbol)).collect()).collect();
    let mut basis = Basis { columns, variables, free: Vec::new(), leading: Vec::new(), equations: Vec::new() };
    let highest = extra.iter().map(|monomial| monomial.len()).fold(degree, usize::max);
    let mut layer = vec![Monomial::new()];
    for size in 0..=highest {
        for monomial in layer {
            let is_full =
                basis.free.len() >= limits::FITTED_MONOMIALS || basis.free.len() + limits::SPARE_POINTS > points.len();
            if is_full || !budget.spend(((2 + basis.free.len()) * points.len() / 6) as u64) {
                return basis.equations;
            }
            basis.consider(monomial, points.len());
        }
        let grown = basis.free.iter().filter(|free| free.monomial.len() == size && size < degree).flat_map(|free| {
            let later = variables.iter().filter(|symbol| free.monomial.last() <= Some(symbol));
            later.map(|symbol| free.monomial.iter().chain([symbol]).copied().collect())
        });
        let fits =
            |monomial: &&Monomial| monomial.len() == size + 1 && monomial.iter().all(|it| variables.contains(it));
        layer = grown.chain(extra.iter().filter(fits).cloned()).collect();
        layer.sort_by(|a, b| compare_monomials(a, b));
        layer.dedup();
    }
    basis.equations
}

struct Basis<'a> {
    /// For each variable, its values.
    columns: Vec<Vec<u64>>,
    variables: &'a [Symbol],
    /// The monomials that no equation gives in terms of earlier ones.
    free: Vec<Free>,
    leading: Vec<Monomial>,
    equations: Vec<Poly>,
}

struct Free {
    monomial: Monomial,
    /// The values of a polynomial that is 1 at the point `pivot` and 0 at the earlier pivots, followed by its
    /// coefficients for the free monomials up to this one.
    row: Vec<u64>,
    pivot: usize,
}

impl Basis<'_> {
    fn consider(&mut self, monomial: Monomial, points: usize) {
        if self.leading.iter().any(|lead| divide_monomials(&monomial, lead).is_some()) {
            return;
        }
        let mut row = vec![1; points];
        for column in monomial.iter().filter_map(|symbol| self.variables.iter().position(|other| other == symbol)) {
            row.iter_mut().zip(&self.columns[column]).for_each(|(value, factor)| *value = multiply(*value, *factor));
        }
        row.resize(points + self.free.len(), 0);
        row.push(1);
        for free in &self.free {
            let factor = PRIME - row[free.pivot];
            if factor != PRIME {
                row.iter_mut()
                    .zip(&free.row)
                    .for_each(|(value, other)| *value = fold(*value + multiply(factor, *other)));
            }
        }
        if let Some(pivot) = row[..points].iter().position(|&value| value != 0) {
            let scale = invert(row[pivot]);
            row.iter_mut().for_each(|value| *value = multiply(*value, scale));
            self.free.push(Free { monomial, row, pivot });
            return;
        }
        let monomials = self.free.iter().map(|free| &free.monomial).chain([&monomial]);
        let equation = lift(monomials.zip(&row[points..]).filter(|(_, factor)| **factor != 0));
        if equation.is_some() || monomial.len() == 1 {
            self.equations.extend(equation.filter(|_| monomial.len() > 1));
            self.leading.push(monomial);
        }
    }
}

/// Rational reconstruction: the polynomial with small integer coefficients of which these are a multiple, if there is one.
fn lift<'a>(terms: impl Iterator<Item = (&'a Monomial, &'a u64)>) -> Option<Poly> {
    let (mut fractions, mut common) = (Vec::new(), Int::ONE);
    for (monomial, &residue) in terms {
        let (mut last, mut this) = ((i128::from(PRIME), 0i128), (i128::from(residue), 1i128));
        while this.0 > limits::FITTED_COEFFICIENT {
            let times = last.0 / this.0;
            (last, this) = (this, (last.0 - times * this.0, last.1 - times * this.1));
        }
        if this.1.abs() > limits::FITTED_COEFFICIENT {
            return None;
        }
        let denominator = Int::from(this.1);
        common = (&common * &denominator).abs().div_trunc(&common.gcd(&denominator));
        fractions.push((monomial.clone(), Int::from(this.0), denominator));
    }
    let poly = Poly::from_terms(
        fractions.into_iter().map(|(monomial, top, bottom)| (monomial, top * common.div_trunc(&bottom))),
    );
    (poly.bits() <= limits::FITTED_COEFFICIENT.ilog2() as usize).then_some(poly)
}

#[inline]
fn fold(value: u64) -> u64 {
    if value >= PRIME { value - PRIME } else { value }
}

#[inline]
fn multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    fold((product as u64 & PRIME) + (product >> 61) as u64)
}

/// By Fermat's little theorem.
fn invert(value: u64) -> u64 {
    let step = |power, bit: u32| multiply(multiply(power, power), if (PRIME - 2) >> bit & 1 == 1 { value } else { 1 });
    (0..61).rev().fold(1, step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use pincer_ir::budget::Cancel;

    #[test]
    fn finds_the_sum_of_squares_and_nothing_else() {
        let state = |i: i32| [i, i * (i + 1) * (2 * i + 1) / 6].map(Int::from);
        let points: Vec<_> = (0..30).map(state).collect();
        let found = vanishing_polynomials(
            &points.iter().map(|point| &point[..]).collect::<Vec<_>>(),
            &[Symbol(0), Symbol(1)],
            3,
            &[],
            &mut Budget::new(100_000, &Cancel::default()),
        );
        let (i, s) = (Poly::symbol(Symbol(0)), Poly::symbol(Symbol(1)));
        assert_eq!(found, [&i * (&i + Poly::int(1)) * (&i + &i + Poly::int(1)) - s * Poly::int(6)]);
    }
}
