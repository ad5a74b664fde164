//! The path condition of a state, and one solution of it.
//!
//! Most constraints never reach the solver: `s ≥ 3` becomes a bound, `t = s + 1` makes `t` an alias, and others hold in
//! the solution already. A defined symbol, such as a quotient, joins with its meaning when a constraint mentions it.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use pincer_solver::{Constraint, Poly, Symbol, Terms};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::limits::LIMITS;
use crate::persistent::Trie;

/// What one constraint costs beyond its size.
const CONSTRAINT_STEPS: u64 = 20;

/// What the path condition says of one symbol.
#[derive(Clone)]
pub(super) struct Known {
    /// Within the bounds.
    pub value: Int,
    pub bounds: Interval,
    /// What has replaced the symbol in all constraints. Then `value` means nothing.
    pub alias: Option<Poly>,
    /// An alias mentions it. Such a symbol is replaced only by a number, which keeps chains short.
    is_in_alias: bool,
    pub constraints: Vec<Arc<Constraint>>,
}

#[derive(Clone, Default)]
pub struct Path {
    symbols: Trie<u32, Arc<Known>>,
    /// The values satisfy every constraint that mentions none of these.
    pub(super) unsettled: SmallVec<[Symbol; 4]>,
}

impl Path {
    /// Every free symbol is declared before it is used.
    pub fn declare(&mut self, symbol: Symbol, bounds: Interval, value: Int) {
        let value = bounds.clamp(value);
        let alias = bounds.as_single().cloned().map(Poly::int);
        *self.symbols.slot(symbol.0) =
            Some(Known { value, bounds, alias, is_in_alias: false, constraints: Vec::new() }.into());
    }

    #[inline]
    pub(super) fn known(&self, symbol: Symbol) -> Option<&Known> {
        self.symbols.get(symbol.0).map(|known| &**known)
    }

    pub(super) fn known_mut(&mut self, symbol: Symbol) -> Option<&mut Known> {
        self.symbols.slot(symbol.0).as_mut().map(Arc::make_mut)
    }

    /// Without the symbols that were replaced or have only one value left.
    pub fn simplify(&self, terms: &Terms, poly: &Poly) -> Poly {
        poly.substitute(|symbol| match self.known(symbol) {
            Some(known) => known.alias.as_ref().map(|alias| self.simplify(terms, alias)),
            None => self.symbol_bounds(terms, symbol, LIMITS.under.bounds_depth).as_single().cloned().map(Poly::int),
        })
    }

    pub fn bounds(&self, terms: &Terms, poly: &Poly) -> Interval {
        poly.bounds(|symbol| self.symbol_bounds(terms, symbol, LIMITS.under.bounds_depth))
    }

    fn symbol_bounds(&self, terms: &Terms, symbol: Symbol, depth: usize) -> Interval {
        let inner = |poly: &Poly| poly.bounds(|symbol| self.symbol_bounds(terms, symbol, depth - 1));
        match (self.known(symbol), terms.definition(symbol)) {
            (Some(Known { alias: Some(alias), bounds, .. }), _) if depth > 0 => inner(alias).meet(bounds),
            (Some(known), _) => known.bounds.clone(),
            (None, Some(definition)) if depth > 0 && terms.operand_count(symbol) <= LIMITS.under.traced_operands => {
                definition.bounds(&mut { inner }).meet(terms.symbol_bounds(symbol))
            }
            (None, _) => terms.symbol_bounds(symbol).clone(),
        }
    }

    /// Without the parts that the bounds decide.
    pub fn prune(&self, terms: &Terms, constraint: &Constraint) -> Constraint {
        constraint.prune(&mut |poly| self.bounds(terms, poly))
    }

    pub fn valuation<'a>(&'a self, terms: &'a Terms) -> Valuation<'a> {
        Valuation { path: self, terms, defined: FxHashMap::default() }
    }

    /// `None` when that is plainly impossible, or too costly. The solution may need `settle` afterwards.
    pub fn assume(&mut self, terms: &Terms, constraint: Constraint, budget: &mut Budget) -> Option<()> {
        let mut pending = vec![constraint];
        while let Some(constraint) = pending.pop() {
            budget.pay(CONSTRAINT_STEPS + 6 * constraint.size())?;
            let constraint = self.prune(terms, &constraint.map(&mut |poly| self.simplify(terms, poly)));
            match (constraint.as_constant(), &constraint) {
                (Some(true), _) => {}
                (Some(false), _) => return None,
                (_, Constraint::All(parts)) => pending.extend(parts.iter().rev().cloned()),
                _ => {
                    let mut symbols = SmallVec::<[Symbol; 8]>::new();
                    constraint.for_each_symbol(|symbol| symbols.push(symbol));
                    symbols.sort_unstable();
                    symbols.dedup();
                    for &symbol in &symbols {
                        self.activate(terms, symbol, &mut pending, budget)?;
                    }
                    self.add(terms, constraint, &symbols, &mut pending, budget)?;
                }
            }
        }
        Some(())
    }

    /// Lets a defined symbol join without a constraint on it.
    pub fn include(&mut self, terms: &Terms, symbol: Symbol, budget: &mut Budget) -> Option<()> {
        let mut meaning = Vec::new();
        self.activate(terms, symbol, &mut meaning, budget)?;
        self.assume(terms, Constraint::all(meaning), budget)
    }

    fn activate(
        &mut self,
        terms: &Terms,
        symbol: Symbol,
        pending: &mut Vec<Constraint>,
        budget: &mut Budget,
    ) -> Option<()> {
        if self.known(symbol).is_none() {
            let mut valuation = self.valuation(terms);
            let value = valuation.symbol(symbol);
            budget
                .pay(20 + valuation.defined.keys().map(|other| 2 + terms.operand_count(*other) as u64).sum::<u64>())?;
            self.declare(symbol, self.symbol_bounds(terms, symbol, LIMITS.under.bounds_depth), value);
            pending.extend(terms.meaning(symbol).cloned());
        }
        Some(())
    }

    fn add(
        &mut self,
        terms: &Terms,
        constraint: Constraint,
        symbols: &[Symbol],
        pending: &mut Vec<Constraint>,
        budget: &mut Budget,
    ) -> Option<()> {
        let newest = *symbols.last()?;
        let known = self.known(newest)?;
        budget.pay(known.constraints.len() as u64 / 2)?;
        match &constraint {
            Constraint::Zero(poly) => {
                if let Some((factor, rest)) = poly.isolate(newest).filter(|(factor, _)| factor.abs().is_one())
                    && (symbols.len() == 1
                        || (terms.definition(newest).is_none()
                            && !known.is_in_alias
                            && rest.degree() == 1
                            && symbols.len() <= LIMITS.under.alias_symbols + 1))
                {
                    return self.replace(newest, rest.scale(&-factor), pending);
                }
            }
            Constraint::NonZero(poly) if poly.as_single_symbol().is_some() => {
                let bounds = self.bounds(terms, poly);
                for (end, side) in [(&bounds.low, poly.clone()), (&bounds.high, -poly)] {
                    if end.as_ref().is_some_and(Int::is_zero) {
                        pending.push(Constraint::positive(side));
                        return Some(());
                    }
                }
            }
            Constraint::NonNegative(poly) if poly.as_single_symbol().is_some() => return self.propagate(poly, pending),
            Constraint::NonNegative(poly) => {
                let opposite = -poly;
                for other in known.constraints.clone() {
                    let Constraint::NonNegative(old) = &*other else { continue };
                    if old.terms() == poly.terms() {
                        if old.constant() <= poly.constant() {
                            return Some(());
                        }
                        self.forget(&other);
                    } else if old.terms() == opposite.terms() && old.constant() <= opposite.constant() {
                        self.forget(&other);
                        pending.push(Constraint::zero(poly.clone()));
                        return if old.constant() == opposite.constant() { Some(()) } else { None };
                    }
                }
            }
            _ => {}
        }
        if self.known(newest)?.constraints.iter().any(|old| **old == constraint) {
            return Some(());
        }
        if !self.satisfies(&constraint) {
            self.unsettled.extend_from_slice(symbols);
        }
        let shared = Arc::new(constraint);
        for symbol in symbols {
            let constraints = &mut self.known_mut(*symbol)?.constraints;
            budget.pay(constraints.len() as u64 / 2)?;
            constraints.push(shared.clone());
        }
        match &*shared {
            Constraint::NonNegative(poly) => self.propagate(poly, pending),
            Constraint::Zero(poly) => self.propagate(poly, pending).and_then(|()| self.propagate(&-poly, pending)),
            _ => Some(()),
        }
    }

    /// Narrows the bounds of the symbols by `poly ≥ 0`.
    fn propagate(&mut self, poly: &Poly, pending: &mut Vec<Constraint>) -> Option<()> {
        if poly.terms().len() > LIMITS.under.propagated_symbols || poly.degree() > 1 {
            return Some(());
        }
        'terms: for (monomial, factor) in poly.terms() {
            let mut rest = poly.constant().clone();
            for (other, factor) in poly.terms().iter().filter(|term| term.0 != *monomial) {
                let bounds = &self.known(other[0])?.bounds;
                let Some(end) = (if factor.is_positive() { &bounds.high } else { &bounds.low }) else {
                    continue 'terms;
                };
                rest += end * factor;
            }
            let end = rest.div_floor(&factor.abs());
            self.narrow(
                monomial[0],
                if factor.is_positive() { Interval::at_least(-end) } else { Interval::at_most(end) },
                pending,
            )?;
        }
        Some(())
    }

    fn narrow(&mut self, symbol: Symbol, by: Interval, pending: &mut Vec<Constraint>) -> Option<()> {
        let old = self.known(symbol)?;
        let bounds = Some(old.bounds.meet(&by)).filter(|bounds| !bounds.is_empty())?;
        if bounds == old.bounds {
            return Some(());
        }
        if let Some(value) = bounds.as_single() {
            return self.replace(symbol, value.clone().into(), pending);
        }
        let known = self.known_mut(symbol)?;
        let value = bounds.clamp(known.value.clone());
        known.bounds = bounds;
        if std::mem::replace(&mut known.value, value) != known.value && !known.constraints.is_empty() {
            self.unsettled.push(symbol);
        }
        Some(())
    }

    fn replace(&mut self, symbol: Symbol, by: Poly, pending: &mut Vec<Constraint>) -> Option<()> {
        let known = self.known_mut(symbol)?;
        pending.push(Constraint::within(&by, &known.bounds));
        if let Some(value) = by.as_constant() {
            known.value = Some(value.clone()).filter(|value| known.bounds.contains(value))?;
            known.bounds = Interval::single(value.clone());
        }
        known.alias = Some(by.clone());
        for constraint in std::mem::take(&mut known.constraints) {
            if let Constraint::NonZero(poly) = &*constraint
                && poly.as_single_symbol().is_some()
                && let Some(value) = by.as_constant()
            {
                if poly.evaluate(|_| value.clone()).is_zero() {
                    return None;
                }
            } else {
                self.forget(&constraint);
                pending.push((*constraint).clone());
            }
        }
        by.symbols().try_for_each(|other| self.known_mut(other).map(|known| known.is_in_alias = true))
    }

    fn forget(&mut self, constraint: &Arc<Constraint>) {
        constraint.for_each_symbol(|symbol| {
            if let Some(known) = self.known_mut(symbol) {
                known.constraints.retain(|other| !Arc::ptr_eq(other, constraint));
            }
        });
    }

    /// For a constraint whose symbols have all joined, and have no alias.
    pub(super) fn satisfies(&self, constraint: &Constraint) -> bool {
        constraint.holds(&mut |symbol| self.stored(symbol))
    }

    pub(super) fn stored(&self, symbol: Symbol) -> Int {
        self.known(symbol).map(|known| known.value.clone()).unwrap_or_default()
    }

    /// Symbols before this one have the same values in both, where both have them.
    pub fn first_difference(&self, other: &Path) -> Option<Symbol> {
        let mut first = None;
        self.symbols.all_unshared(&other.symbols, |symbol, a, b| {
            first = a.zip(b).filter(|(a, b)| a.value != b.value || a.alias != b.alias).map(|_| Symbol(symbol));
            first.is_none()
        });
        first
    }
}

/// The solution of a path, extended to all defined symbols.
pub struct Valuation<'a> {
    path: &'a Path,
    terms: &'a Terms,
    defined: FxHashMap<Symbol, Int>,
}

impl Valuation<'_> {
    pub fn symbol(&mut self, symbol: Symbol) -> Int {
        match (self.path.known(symbol), self.terms.definition(symbol)) {
            (Some(Known { alias: Some(alias), .. }), _) => self.of(alias),
            (Some(known), _) => known.value.clone(),
            (None, None) => Int::ZERO,
            (None, Some(definition)) => self.defined.get(&symbol).cloned().unwrap_or_else(|| {
                let value = definition.evaluate(&mut |operand| self.symbol(operand));
                self.defined.insert(symbol, value.clone());
                value
            }),
        }
    }

    pub fn of(&mut self, poly: &Poly) -> Int {
        poly.evaluate(|symbol| self.symbol(symbol))
    }

    pub fn satisfies(&mut self, constraint: &Constraint) -> bool {
        constraint.holds(&mut |symbol| self.symbol(symbol))
    }
}
