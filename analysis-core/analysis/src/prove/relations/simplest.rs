//! Reduces facts to the values of the variables and the few relations that say the rest.
//!
//! Of `i ≥ 0`, `j = 2i`, `j ≥ i` and `j ≥ 0`, the only relation left is `j = 2i`.

use std::collections::BTreeSet;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet};
use pincer_solver::{Conjunction, Constraint, Monomial, Poly, Symbol, Vocabulary};

use crate::limits::LIMITS;
use crate::prove::search::unsat_core::{difficulty, with_equations};

/// For the first `shown` symbols. `None` when the facts contradict each other.
pub fn simplest(
    facts: &[Constraint],
    shown: usize,
    vocabulary: Vocabulary,
    budget: &mut Budget,
) -> Option<(Vec<IntSet>, Vec<Constraint>)> {
    let mut all = Conjunction::new(facts, vocabulary, budget).ok()?;
    let variables = || (0..shown as u32).map(|index| Poly::symbol(Symbol(index)));
    let mut values = Vec::new();
    for variable in variables() {
        let free = all.substitute(&variable, budget);
        let (min, max) = (all.least(&variable, budget).ok()?, all.least(&-variable, budget).ok()?.map(|least| -least));
        values.push(IntSet::new(min, max, free.content(), free.constant().clone())?);
    }
    let constant = |symbol: Symbol| Some(Poly::int(values.get(symbol.0 as usize)?.as_single()?.clone()));
    let mut candidates: Vec<Constraint> =
        with_equations(facts).iter().map(|fact| fact.map(&mut |poly| poly.substitute(constant))).collect();
    candidates.retain(|candidate| {
        let mut mentioned = Vec::new();
        candidate.for_each_symbol(|symbol| mentioned.push(symbol));
        let restates_types =
            matches!(candidate, Constraint::NonNegative(poly) if poly.constant().bits() > vocabulary.constant_bits);
        !restates_types
            && mentioned.iter().all(|it| (it.0 as usize) < shown)
            && mentioned.iter().any(|it| *it != mentioned[0])
    });
    shorten_equations(&mut candidates);
    let is_implicit = |candidate: &Constraint| matches!(candidate, Constraint::Zero(poly) if !is_solved(poly));
    if candidates.iter().any(|it| matches!(it, Constraint::Zero(poly) if poly.degree() > 1 && is_solved(poly))) {
        candidates.retain(|candidate| !is_implicit(candidate));
    }
    let determined = determined_by_one(&candidates);
    candidates.retain(|candidate| {
        let mut follows = true;
        candidate.for_each_symbol(|symbol| follows &= determined.contains(&symbol));
        !follows || matches!(candidate, Constraint::Zero(_))
    });
    candidates.sort_by_key(|candidate| (!matches!(candidate, Constraint::Zero(_)), difficulty(candidate)));
    let bounds: Vec<Constraint> =
        variables().zip(&values).map(|(variable, set)| Constraint::member(&variable, set)).collect();
    let mut known = Conjunction::new(&bounds, vocabulary, budget).ok()?;
    let mut relations: Vec<Constraint> = Vec::new();
    for candidate in candidates {
        if !known.implies(&candidate, budget) && !budget.is_empty() {
            known.assume(vec![candidate.clone()], budget).ok()?;
            known.bound_products(budget).ok()?;
            relations.push(candidate);
        }
    }
    for index in (0..relations.len()).rev().skip(1) {
        let others = bounds.iter().chain(&relations[..index]).chain(&relations[index + 1..]);
        if !matches!(relations[index], Constraint::Zero(_))
            && Conjunction::new(others, vocabulary, budget).ok()?.implies(&relations[index], budget)
        {
            relations.remove(index);
        }
    }
    relations.truncate(LIMITS.prove.shown_relations);
    Some((values, relations))
}

/// The variables that a non-linear equation and linear ones make functions of just one. Whatever else holds among
/// them follows from that.
fn determined_by_one(facts: &[Constraint]) -> Vec<Symbol> {
    let equations =
        || facts.iter().filter_map(|fact| if let Constraint::Zero(poly) = fact { Some(poly) } else { None });
    let others =
        |poly: &Poly, known: &[Symbol]| poly.symbols().filter(|it| !known.contains(it)).collect::<BTreeSet<_>>();
    let Some(nonlinear) = equations().find(|poly| poly.degree() > 1 && others(poly, &[]).len() == 2) else {
        return Vec::new();
    };
    let mut tied: Vec<Symbol> = nonlinear.symbols().collect();
    while let Some(next) = equations().map(|poly| others(poly, &tied)).find(|new| new.len() == 1) {
        tied.extend(next);
    }
    tied
}

/// Whether one variable divides all terms. Such an equation, like `x·y = 0`, only says that a factor is 0.
pub fn is_product(poly: &Poly) -> bool {
    poly.constant().is_zero() && poly.symbols().any(|symbol| poly.terms().iter().all(|term| term.0.contains(&symbol)))
}

/// Whether the equation gives one variable in terms of the others.
fn is_solved(poly: &Poly) -> bool {
    poly.symbols().any(|symbol| poly.isolate(symbol).is_some())
}

/// Whether an inequality that the text does not suggest is simple enough to show.
pub fn is_plain(facet: &Poly) -> bool {
    let mut factors = facet.terms().iter().map(|(_, factor)| factor.abs());
    if facet.terms().len() == 2 { factors.any(|it| it.is_one()) } else { factors.all(|it| it <= Int::small(3)) }
}

/// A multiple of the polynomial, with the symbol replaced by what the linear equation makes it.
fn without(poly: &Poly, symbol: Symbol, equation: &Poly) -> Option<Poly> {
    let (factor, rest) = equation.isolate(symbol)?;
    let scale = (0..poly.degree()).fold(Int::ONE, |scale, _| scale * &factor);
    let divided = |(monomial, own): &(Monomial, Int)| {
        let powers = monomial.iter().filter(|&&other| other == symbol);
        (monomial.clone(), powers.fold(own * &scale, |own, _| own.div_trunc(&factor)))
    };
    let scaled = Poly::from_terms(poly.terms().iter().map(divided)).with_constant(poly.constant() * &scale);
    Some(scaled.replace(symbol, &-rest).primitive())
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
                Some(Constraint::zero(poly.scale(factor).add_scaled(other, &-own).primitive()))
            };
            let rewritten = other.symbols().filter(|_| other.degree() == 1 && poly.degree() > 1);
            let rewritten = rewritten.filter_map(|symbol| without(poly, symbol, other)).map(Constraint::zero);
            let ways = other.terms().iter().filter_map(cancel).chain(rewritten);
            let shortest = ways.filter(|_| target != source).min_by_key(difficulty);
            if let Some(shorter) = shortest.filter(|it| difficulty(it) < difficulty(&facts[target])) {
                (facts[target], changed) = (shorter, true);
            }
        }
    }
}
