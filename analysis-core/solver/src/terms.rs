//! The table of symbols: free ones, and those that stand for what a polynomial cannot say.
//!
//! `x / 3` becomes a symbol `q` that is defined as that quotient, and whose meaning is `0 ≤ x - 3q < 3`.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::limits;
use super::{Constraint, Encoder, Poly, Solution, Symbol, solve};

/// A total function of earlier symbols.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    /// Rounded down; 0 when the divisor is 0.
    Quotient(Poly, Poly),
    /// With the divisor's sign; the dividend when the divisor is 0.
    Remainder(Poly, Poly),
    /// The value of the case whose condition holds. Exactly one does.
    Select(Arc<[(Constraint, Poly)]>),
    /// The bitwise `and`. Its `meaning` only bounds it, so a model may give it a wrong value.
    BitAnd(Poly, Poly),
}

impl Definition {
    fn for_each_poly(&self, visit: &mut impl FnMut(&Poly)) {
        match self {
            Definition::Quotient(a, b) | Definition::Remainder(a, b) | Definition::BitAnd(a, b) => {
                [a, b].into_iter().for_each(visit)
            }
            Definition::Select(cases) => {
                for (condition, value) in cases.iter() {
                    condition.for_each_poly(visit);
                    visit(value);
                }
            }
        }
    }

    pub fn for_each_symbol(&self, mut visit: impl FnMut(Symbol)) {
        self.for_each_poly(&mut |poly| poly.symbols().for_each(&mut visit));
    }

    pub fn evaluate(&self, value: &mut impl FnMut(Symbol) -> Int) -> Int {
        match self {
            Definition::Quotient(a, b) => {
                BinaryOp::DivFloor.apply(&a.evaluate(&mut *value), &b.evaluate(value)).unwrap_or_default()
            }
            Definition::Remainder(a, b) => {
                let dividend = a.evaluate(&mut *value);
                BinaryOp::ModFloor.apply(&dividend, &b.evaluate(value)).unwrap_or(dividend)
            }
            Definition::Select(cases) => {
                let case = cases.iter().find(|(condition, _)| condition.holds(value));
                case.map_or(Int::ZERO, |(_, result)| result.evaluate(value))
            }
            Definition::BitAnd(a, b) => a.evaluate(&mut *value) & b.evaluate(value),
        }
    }

    pub fn bounds(&self, of: &mut impl FnMut(&Poly) -> Interval) -> Interval {
        let zero = Interval::ZERO;
        match self {
            Definition::Quotient(a, b) => match (of(a), of(b)) {
                (a, b) if b.as_single().is_some_and(|divisor| !divisor.is_zero()) => a.divide(&b.clamp(Int::ZERO)),
                (a, b) if b.is_at_least(&Int::ZERO) => a.hull(&zero),
                (a, _) => a.hull(&a.negate()),
            },
            Definition::Remainder(a, b) => match (of(a), of(b)) {
                (a, b) if b.is_at_least(&Int::ONE) => match (a.as_single(), b.as_single()) {
                    (Some(a), Some(b)) => Interval::single(a.mod_floor(b)),
                    _ => b.add(&Interval::single(Int::MINUS_ONE)).hull(&zero),
                },
                (_, b) if b.is_at_most(&Int::MINUS_ONE) => b.add(&Interval::single(Int::ONE)).hull(&zero),
                (a, b) => a.hull(&b),
            },
            Definition::Select(cases) => {
                let possible = |(test, value): &(Constraint, Poly)| {
                    (test.prune(of).as_constant() != Some(false)).then(|| of(value))
                };
                cases.iter().filter_map(possible).reduce(|a, b| a.hull(&b)).unwrap_or(Interval::ALL)
            }
            Definition::BitAnd(a, b) => {
                let masks = [of(a), of(b)].into_iter().filter(|operand| operand.is_at_least(&Int::ZERO));
                masks.fold(Interval::ALL, |bounds, mask| bounds.meet(&mask.hull(&zero)))
            }
        }
    }
}

#[derive(Debug)]
struct SymbolInfo {
    poly: Poly,
    bounds: Interval,
    /// With the constraint that gives the symbol that value.
    definition: Option<(Definition, Constraint)>,
    depth: usize,
    degree: usize,
    operands: usize,
}

/// Symbols are numbered in order of creation, and equal definitions get the same one.
#[derive(Debug, Default)]
pub struct Terms {
    symbols: Vec<SymbolInfo>,
    defined: FxHashMap<Definition, Symbol>,
}

impl Terms {
    /// A new symbol that can be anything within the bounds.
    pub fn fresh(&mut self, bounds: Interval) -> Symbol {
        let symbol = self.next_symbol();
        self.symbols.push(SymbolInfo {
            poly: symbol.into(),
            bounds,
            definition: None,
            depth: 0,
            degree: 1,
            operands: 0,
        });
        symbol
    }

    /// Any member of the set.
    pub fn member(&mut self, set: &IntSet) -> Poly {
        let residue = Poly::int(set.residue().clone());
        if set.as_single().is_some() {
            return residue;
        }
        let steps = |bound: Option<&Int>| bound.map(|bound| (bound - set.residue()).div_floor(set.modulus()));
        let count = self.fresh(Interval { low: steps(set.min()), high: steps(set.max()) });
        Poly::symbol(count).scale(set.modulus()) + residue
    }

    /// Greater than every symbol so far.
    pub fn next_symbol(&self) -> Symbol {
        Symbol(self.symbols.len() as u32)
    }

    pub fn define(&mut self, definition: Definition) -> Symbol {
        if let Some(symbol) = self.defined.get(&definition) {
            return *symbol;
        }
        let quotient = match &definition {
            Definition::Remainder(a, b) => Some(self.define(Definition::Quotient(a.clone(), b.clone()))),
            _ => None,
        };
        let (symbol, mut depth, mut operands) = (self.next_symbol(), 0, 0);
        definition.for_each_symbol(|operand| (depth, operands) = (depth.max(self.depth(operand)), operands + 1));
        let bounds = definition.bounds(&mut |poly| self.bounds(poly)).limited_to(limits::SYMBOL_BOUND_BITS);
        let poly = Poly::symbol(symbol);
        let meaning = describe(&poly, &definition, quotient).prune(&mut |part| {
            if part.mentions(symbol) { Interval::ALL } else { self.bounds(part) }
        });
        let mut degree = 1;
        if bounds.width().is_none() {
            definition.for_each_poly(&mut |operand| {
                let of = |monomial: &[Symbol]| {
                    monomial.iter().fold(0, |sum: usize, factor| sum.saturating_add(self.degree(*factor)))
                };
                degree = operand.terms().iter().map(|(monomial, _)| of(monomial)).fold(degree, usize::max);
            });
        }
        self.defined.insert(definition.clone(), symbol);
        self.symbols.push(SymbolInfo {
            poly,
            bounds,
            definition: Some((definition, meaning)),
            depth: depth + 1,
            degree,
            operands,
        });
        symbol
    }

    fn info(&self, symbol: Symbol) -> &SymbolInfo {
        &self.symbols[symbol.0 as usize]
    }

    pub fn poly(&self, symbol: Symbol) -> &Poly {
        &self.info(symbol).poly
    }

    /// `None` for a free symbol.
    pub fn definition(&self, symbol: Symbol) -> Option<&Definition> {
        self.info(symbol).definition.as_ref().map(|(definition, _)| definition)
    }

    /// What holds of a defined symbol and the earlier ones.
    pub fn meaning(&self, symbol: Symbol) -> Option<&Constraint> {
        self.info(symbol).definition.as_ref().map(|(_, meaning)| meaning)
    }

    /// How deeply definitions nest in this one.
    pub fn depth(&self, symbol: Symbol) -> usize {
        self.info(symbol).depth
    }

    /// How many symbols its definition mentions, with repeats.
    pub fn operand_count(&self, symbol: Symbol) -> usize {
        self.info(symbol).operands
    }

    /// Its value grows at most like this power of the free symbols.
    pub fn degree(&self, symbol: Symbol) -> usize {
        self.info(symbol).degree
    }

    pub fn symbol_bounds(&self, symbol: Symbol) -> &Interval {
        &self.info(symbol).bounds
    }

    pub fn bounds(&self, poly: &Poly) -> Interval {
        poly.bounds(|symbol| self.symbol_bounds(symbol).clone())
    }

    /// Encodes expressions whose variables have these values.
    pub fn encoder<'a>(&'a mut self, variable: impl FnMut(Var) -> Option<Poly> + 'a) -> impl Encoder + 'a {
        WithVariables(self, variable)
    }

    /// Solves the constraints together with the bounds and meanings of the symbols that they rest on.
    pub fn solve(&self, constraints: &[Constraint], budget: &mut Budget) -> Solution {
        let (mut all, mut seen, mut next) = (constraints.to_vec(), FxHashSet::default(), 0);
        while let Some(constraint) = all.get(next).cloned() {
            next += 1;
            constraint.for_each_symbol(|symbol| {
                if seen.insert(symbol) {
                    all.push(Constraint::within(self.poly(symbol), self.symbol_bounds(symbol)));
                    all.extend(self.meaning(symbol).cloned());
                }
            });
        }
        solve(&all, budget)
    }
}

fn describe(value: &Poly, definition: &Definition, quotient: Option<Symbol>) -> Constraint {
    match definition {
        Definition::Quotient(a, b) => {
            let rest = a - value * b;
            Constraint::any([
                Constraint::all([
                    Constraint::positive(b.clone()),
                    Constraint::non_negative(rest.clone()),
                    Constraint::less(&rest, b),
                ]),
                Constraint::all([
                    Constraint::negative(b.clone()),
                    Constraint::non_negative(-&rest),
                    Constraint::less(b, &rest),
                ]),
                Constraint::all([Constraint::zero(b.clone()), Constraint::zero(value.clone())]),
            ])
        }
        Definition::Remainder(a, b) => Constraint::equal(a, &(quotient.map_or(Poly::ZERO, Poly::symbol) * b + value)),
        Definition::Select(cases) => Constraint::any(
            cases
                .iter()
                .map(|(condition, result)| Constraint::all([condition.clone(), Constraint::equal(value, result)])),
        ),
        Definition::BitAnd(a, b) => Constraint::all([a, b].map(|operand| {
            let masked = [Constraint::non_negative(value.clone()), Constraint::at_most(value, operand)];
            Constraint::any([Constraint::negative(operand.clone()), Constraint::all(masked)])
        })),
    }
}

struct WithVariables<'a, F>(&'a mut Terms, F);

impl<F: FnMut(Var) -> Option<Poly>> Encoder for WithVariables<'_, F> {
    fn terms(&mut self) -> &mut Terms {
        self.0
    }

    fn variable(&mut self, var: Var) -> Option<Poly> {
        self.1(var)
    }
}
