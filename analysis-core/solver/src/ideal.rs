//! Polynomial ideals: what follows from polynomial equations by adding multiples of them.
//!
//! Reduction and S-polynomials are those of Buchberger's algorithm, but the basis is not completed to a Gröbner basis.
//! So a polynomial that reduces to 0 is in the ideal, and one that does not may still be. With `x² - y = 0`, the
//! polynomial `x³ - x·y` reduces to 0.

use std::cmp::Ordering;

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;

use super::limits;
use super::{Monomial, Poly, Symbol};

/// Polynomials that are 0, none of whose leading monomials divides another's.
#[derive(Clone, Debug, Default)]
pub struct Ideal {
    /// Each with its leading monomial and that one's coefficient, which is positive.
    members: Vec<(Poly, Monomial, Int)>,
}

/// The graded lexicographic order, with later symbols greater.
pub fn compare_monomials(left: &[Symbol], right: &[Symbol]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

/// The quotient of two monomials, if it is one.
pub fn divide_monomials(whole: &[Symbol], part: &[Symbol]) -> Option<Monomial> {
    let mut part = part.iter().peekable();
    let rest = whole.iter().filter(|factor| part.next_if_eq(factor).is_none()).copied().collect();
    part.peek().is_none().then_some(rest)
}

/// The greatest monomial with its coefficient; for a constant, the empty one.
fn leading(poly: &Poly) -> (Monomial, Int) {
    let greatest = poly.terms().iter().max_by(|a, b| compare_monomials(&a.0, &b.0));
    greatest.cloned().unwrap_or_else(|| (Monomial::new(), poly.constant().clone()))
}

fn times(poly: &Poly, monomial: &[Symbol]) -> Poly {
    if monomial.is_empty() { poly.clone() } else { poly * Poly::monomial(monomial) }
}

impl Ideal {
    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn members(&self) -> impl Iterator<Item = &Poly> {
        self.members.iter().map(|(poly, ..)| poly)
    }

    /// `(rest, scale)`, where `rest = scale·poly` wherever the members are 0, and `scale` is positive.
    pub fn reduce(&self, poly: &Poly, budget: &mut Budget) -> (Poly, Int) {
        let (mut rest, mut scale) = (poly.clone(), Int::ONE);
        loop {
            let reducible = rest.terms().iter().filter_map(|(monomial, factor)| {
                let with = |member: &'_ (Poly, Monomial, Int)| divide_monomials(monomial, &member.1);
                self.members.iter().find_map(|member| Some((monomial, factor, member, with(member)?)))
            });
            let Some((_, factor, (member, _, lead), others)) = reducible.max_by(|a, b| compare_monomials(a.0, b.0))
            else {
                break;
            };
            if !budget.spend(rest.cost() + 2 * member.cost()) {
                break;
            }
            let common = factor.gcd(lead);
            let grow = lead.div_trunc(&common);
            rest = rest.scale(&grow).add_scaled(&times(member, &others), &-factor.div_trunc(&common));
            scale *= grow;
        }
        (rest, scale)
    }

    /// Adds an equation. What comes out linear or constant is not kept, but goes to `linear`.
    pub fn insert(&mut self, poly: Poly, linear: &mut Vec<Poly>, budget: &mut Budget) {
        let mut waiting = vec![poly];
        while let Some(poly) = waiting.pop().filter(|_| !budget.is_empty()) {
            let poly = self.reduce(&poly, budget).0.primitive();
            if poly.degree() <= 1 {
                linear.extend((!poly.is_zero()).then_some(poly));
                continue;
            }
            let (monomial, factor) = leading(&poly);
            let outdated = self.members.extract_if(.., |(_, lead, _)| divide_monomials(lead, &monomial).is_some());
            waiting.extend(outdated.map(|(member, ..)| member));
            self.members.push((if factor.is_negative() { -poly } else { poly }, monomial, factor.abs()));
        }
    }

    /// One bounded round of Buchberger's algorithm, after which `reduce` finds more zeros.
    pub fn complete(&mut self, linear: &mut Vec<Poly>, budget: &mut Budget) {
        let mut combined = Vec::new();
        for (index, (first, first_lead, first_factor)) in self.members.iter().enumerate() {
            for (second, second_lead, second_factor) in &self.members[..index] {
                let mut missing = second_lead.clone();
                first_lead
                    .iter()
                    .for_each(|factor| missing = divide_monomials(&missing, &[*factor]).unwrap_or(missing.clone()));
                let mut both: Monomial = first_lead.iter().chain(&missing).copied().collect();
                both.sort_unstable();
                if missing != *second_lead
                    && both.len() <= limits::S_POLYNOMIAL_DEGREE
                    && combined.len() < limits::S_POLYNOMIALS
                {
                    let other = times(second, &divide_monomials(&both, second_lead).unwrap_or_default());
                    combined.push(times(first, &missing).scale(second_factor).add_scaled(&other, &-first_factor));
                }
            }
        }
        combined.into_iter().for_each(|poly| self.insert(poly, linear, budget));
    }
}

/// The kernel of a linear map, by Gaussian elimination. Each pair is a polynomial and its image. From `x ↦ 2` and
/// `y ↦ 6` it gives `y - 3x`. A polynomial whose image is 0 stays as it is. `None` when out of steps.
pub fn kernel(pairs: impl IntoIterator<Item = (Poly, Poly)>, budget: &mut Budget) -> Option<Vec<Poly>> {
    let mut pivots: Vec<(Poly, Poly, Monomial, Int)> = Vec::new();
    let mut basis = Vec::new();
    for (mut poly, mut image) in pairs {
        for (pivot, its_image, monomial, its_factor) in &pivots {
            let factor = image.coefficient(monomial);
            if !factor.is_zero() {
                budget.pay(2 * (poly.cost() + image.cost()))?;
                let common = factor.gcd(its_factor);
                let (grow, subtract) = (its_factor.div_trunc(&common), -factor.div_trunc(&common));
                poly = poly.scale(&grow).add_scaled(pivot, &subtract);
                image = image.scale(&grow).add_scaled(its_image, &subtract);
            }
        }
        if image.is_zero() {
            basis.extend((!poly.is_zero()).then(|| poly.primitive()));
        } else {
            let (monomial, factor) = leading(&image);
            pivots.push((poly, image, monomial, factor));
        }
    }
    Some(basis)
}
