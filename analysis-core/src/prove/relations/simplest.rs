//! Boils facts down to the values of the variables and the few relations that say the rest.

use crate::algebra::{Constraint, Poly, Symbol};
use crate::budget::Budget;
use crate::number::{Int, IntSet};
use crate::prove::case::Case;
use crate::prove::ideal::primitive;
use crate::prove::lesson::{difficulty, with_equations};
use crate::prove::paths::within;

const MAX_RELATIONS: usize = 10;
/// An inequality with a larger constant only restates the bounds of a machine type.
const MAX_CONSTANT_BITS: usize = 30;

/// For the first `shown` symbols. `None` when the facts contradict each other.
pub fn simplest(
    facts: &[Constraint],
    shown: usize,
    symbols: u32,
    budget: &mut Budget,
) -> Option<(Vec<IntSet>, Vec<Constraint>)> {
    let mut all = Case::new(facts, symbols, budget).ok()?;
    let variables = || (0..shown as u32).map(|index| Poly::symbol(Symbol(index)));
    let mut values = Vec::new();
    for variable in variables() {
        let (modulus, residue) = all.class(&variable, budget);
        let (min, max) = (all.least(&variable, budget).ok()?, all.least(&-variable, budget).ok()?.map(|least| -least));
        values.push(IntSet::new(min, max, modulus, residue)?);
    }
    let constant = |symbol: Symbol| Some(Poly::int(values.get(symbol.0 as usize)?.as_single()?.clone()));
    let mut candidates: Vec<Constraint> =
        with_equations(facts).iter().map(|fact| fact.map(&mut |poly| poly.substitute(constant))).collect();
    candidates.retain(|candidate| {
        let mut mentioned = Vec::new();
        candidate.for_each_symbol(|symbol| mentioned.push(symbol));
        let is_typical =
            matches!(candidate, Constraint::NonNegative(poly) if poly.constant().bits() > MAX_CONSTANT_BITS);
        !is_typical
            && mentioned.iter().all(|it| (it.0 as usize) < shown)
            && mentioned.iter().any(|it| *it != mentioned[0])
    });
    shorten_equations(&mut candidates);
    candidates.sort_by_key(|candidate| (!matches!(candidate, Constraint::Zero(_)), difficulty(candidate)));
    let bounds: Vec<Constraint> = variables().zip(&values).map(|(variable, set)| within(&variable, set)).collect();
    let mut known = Case::new(&bounds, symbols, budget).ok()?;
    let mut relations: Vec<Constraint> = Vec::new();
    for candidate in candidates {
        if !known.implies(&candidate, budget) && !budget.is_empty() {
            known.assume(vec![candidate.clone()], budget).ok()?;
            relations.push(candidate);
        }
    }
    for index in (0..relations.len()).rev().skip(1) {
        let others = bounds.iter().chain(&relations[..index]).chain(&relations[index + 1..]);
        if !matches!(relations[index], Constraint::Zero(_))
            && Case::new(others, symbols, budget).ok()?.implies(&relations[index], budget)
        {
            relations.remove(index);
        }
    }
    relations.truncate(MAX_RELATIONS);
    Some((values, relations))
}

/// Adds multiples of equations to each other for as long as that makes one easier to read.
fn shorten_equations(facts: &mut [Constraint]) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (target, source) in
            (0..facts.len().pow(2)).map(|pair| (pair / facts.len(), pair % facts.len())).collect::<Vec<_>>()
        {
            let (Constraint::Zero(poly), Constraint::Zero(other)) = (&facts[target], &facts[source]) else { continue };
            let cancel = |(monomial, factor): &(_, Int)| {
                let (_, own) = poly.terms().iter().find(|term| term.0 == *monomial)?;
                Some(Constraint::zero(primitive(&poly.scale(factor).add_scaled(other, &-own))))
            };
            let shortest = other.terms().iter().filter(|_| target != source).filter_map(cancel).min_by_key(difficulty);
            if let Some(shorter) = shortest.filter(|it| difficulty(it) < difficulty(&facts[target])) {
                (facts[target], changed) = (shorter, true);
            }
        }
    }
}
