//! What follows from polynomial equations by adding multiples of them.

use std::cmp::Ordering;

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Monomial, Poly, Symbol};

/// How many pairs of equations `complete` combines, and the highest degree at which it does so.
const MAX_PAIRS: usize = 16;
const MAX_PAIR_DEGREE: usize = 4;

/// Polynomials that are 0, none of whose leading monomials divides another's.
#[derive(Clone, Debug, Default)]
pub struct Ideal {
    /// Each with its leading monomial and that one's coefficient, which is positive.
    members: Vec<(Poly, Monomial, Int)>,
}

/// By degree, and then by the latest symbols. Multiplying both sides by a monomial keeps the order.
pub fn compare(left: &[Symbol], right: &[Symbol]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

/// What is left of `whole` without the factors of `part`, if it has them all.
pub fn divide(whole: &[Symbol], part: &[Symbol]) -> Option<Monomial> {
    let mut part = part.iter().peekable();
    let rest = whole.iter().filter(|factor| part.next_if_eq(factor).is_none()).copied().collect();
    part.peek().is_none().then_some(rest)
}

/// The greatest monomial with its coefficient; for a constant, the empty one.
fn leading(poly: &Poly) -> (Monomial, Int) {
    let greatest = poly.terms().iter().max_by(|a, b| compare(&a.0, &b.0));
    greatest.cloned().unwrap_or_else(|| (Monomial::new(), poly.constant().clone()))
}

fn coefficient<'a>(poly: &'a Poly, monomial: &Monomial) -> Option<&'a Int> {
    match monomial.is_empty() {
        true => Some(poly.constant()).filter(|constant| !constant.is_zero()),
        false => poly.terms().iter().find(|term| term.0 == *monomial).map(|term| &term.1),
    }
}

fn times(poly: &Poly, monomial: &[Symbol]) -> Poly {
    if monomial.is_empty() { poly.clone() } else { poly * Poly::monomial(monomial) }
}

/// Without the factor that all its numbers share.
pub fn primitive(poly: &Poly) -> Poly {
    if poly.is_zero() { Poly::ZERO } else { poly.divide(&poly.content().gcd(poly.constant())) }
}

/// What one pass over a polynomial costs.
pub fn cost(poly: &Poly) -> u64 {
    (4 + 3 * poly.terms().len() as u64) * (1 + poly.bits() as u64 / 64)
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
                let with = |member: &'_ (Poly, Monomial, Int)| divide(monomial, &member.1);
                self.members.iter().find_map(|member| Some((monomial, factor, member, with(member)?)))
            });
            let Some((_, factor, (member, _, lead), others)) = reducible.max_by(|a, b| compare(a.0, b.0)) else {
                break;
            };
            if !budget.spend(cost(&rest) + 2 * cost(member)) {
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
            let poly = primitive(&self.reduce(&poly, budget).0);
            if poly.degree() <= 1 {
                linear.extend((!poly.is_zero()).then_some(poly));
                continue;
            }
            let (monomial, factor) = leading(&poly);
            let outdated = self.members.extract_if(.., |(_, lead, _)| divide(lead, &monomial).is_some());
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
                first_lead.iter().for_each(|factor| missing = divide(&missing, &[*factor]).unwrap_or(missing.clone()));
                let mut both: Monomial = first_lead.iter().chain(&missing).copied().collect();
                both.sort_unstable();
                if missing != *second_lead && both.len() <= MAX_PAIR_DEGREE && combined.len() < MAX_PAIRS {
                    let other = times(second, &divide(&both, second_lead).unwrap_or_default());
                    combined.push(times(first, &missing).scale(second_factor).add_scaled(&other, &-first_factor));
                }
            }
        }
        combined.into_iter().for_each(|poly| self.insert(poly, linear, budget));
    }
}

/// A basis of the linear combinations of the polynomials whose residues, combined likewise, cancel. Each pair is a
/// polynomial and its residue; one without a residue stays as it is. `None` when out of steps.
pub fn kernel(pairs: impl IntoIterator<Item = (Poly, Poly)>, budget: &mut Budget) -> Option<Vec<Poly>> {
    let mut pivots: Vec<(Poly, Poly, Monomial, Int)> = Vec::new();
    let mut basis = Vec::new();
    for (mut poly, mut residue) in pairs {
        for (pivot, its_residue, monomial, its_factor) in &pivots {
            if let Some(factor) = coefficient(&residue, monomial) {
                budget.spend(2 * (cost(&poly) + cost(&residue))).then_some(())?;
                let common = factor.gcd(its_factor);
                let (grow, subtract) = (its_factor.div_trunc(&common), -factor.div_trunc(&common));
                poly = poly.scale(&grow).add_scaled(pivot, &subtract);
                residue = residue.scale(&grow).add_scaled(its_residue, &subtract);
            }
        }
        if residue.is_zero() {
            basis.extend((!poly.is_zero()).then(|| primitive(&poly)));
        } else {
            let (monomial, factor) = leading(&residue);
            pivots.push((poly, residue, monomial, factor));
        }
    }
    Some(basis)
}
