//! Picks the few facts worth showing, and writes them as conditions that people read easily.

use std::cmp::Reverse;
use std::ops::Range;

use super::case::Case;
use super::system::System;
use crate::algebra::{Constraint, Monomial, Poly, Symbol};
use crate::budget::Budget;
use crate::ir::{BinaryOp, Expr, Notation, UnaryOp, Var};
use crate::number::Int;

/// The most facts that are shown of one location.
const MAX_FACTS: usize = 6;

/// How hard a constraint is to read.
pub fn difficulty(constraint: &Constraint) -> (usize, usize) {
    let (mut symbols, mut bits) = (0, 0);
    constraint.for_each_poly(&mut |poly| {
        symbols += poly.symbols().count();
        bits += poly.constant().bits() + poly.terms().iter().map(|(_, factor)| 4 * factor.bits()).sum::<usize>();
    });
    (2 * symbols + usize::from(matches!(constraint, Constraint::Multiple(..))), bits)
}

/// For the heads from which failure is a step away, facts that rule it out. Each holds on every run through its head.
pub fn needed_facts(system: &System, budget: &mut Budget) -> Vec<(usize, Constraint)> {
    let needed: Vec<Vec<Constraint>> = (0..system.locations.len()).map(|at| needed_at(system, at, budget)).collect();
    let located: Vec<_> = system.locations.iter().zip(needed).collect();
    let mut facts = Vec::new();
    for parts in located.chunk_by(|a, b| a.0.head == b.0.head) {
        let phase = |phase: &[Constraint]| Constraint::all(phase.iter().cloned());
        let of_head: Vec<Constraint> = match parts {
            [(_, needed)] => needed.clone(),
            _ if parts.iter().all(|(_, needed)| needed.is_empty()) => Vec::new(),
            _ if system.overlaps => {
                let ways =
                    parts.iter().map(|(location, needed)| Constraint::all([phase(&location.phase), phase(needed)]));
                vec![Constraint::any(ways)]
            }
            _ => {
                parts.iter().map(|(at, needed)| Constraint::any([phase(&at.phase).negated(), phase(needed)])).collect()
            }
        };
        facts.extend(of_head.into_iter().filter(|it| it.as_constant().is_none()).map(|fact| (parts[0].0.head, fact)));
    }
    facts
}

/// Leaves out facts, equations last and else the hardest first, for as long as the goal still follows.
fn needed_at(system: &System, at: usize, budget: &mut Budget) -> Vec<Constraint> {
    let location = &system.locations[at];
    let suffice = |facts: &[Constraint], budget: &mut Budget| {
        system.failures().filter(|path| path.from == Some(at)).all(|path| {
            let known = path.guards.iter().chain(&location.phase).chain(facts);
            Case::new(known, system.symbols, budget).map_or(true, |case| case.is_impossible(budget))
        })
    };
    if suffice(&[], budget) {
        return Vec::new();
    }
    let mut facts = with_equations(&location.facts);
    facts.sort_by_key(|fact| Reverse((!matches!(fact, Constraint::Zero(_)), difficulty(fact))));
    shrink(&mut facts, 0..location.facts.len(), &mut |facts| !budget.is_empty() && suffice(facts, budget));
    facts.into_iter().rev().take(MAX_FACTS).collect()
}

/// Removes all of the range if the other facts suffice, and else tries each half. Gives the number that it kept.
fn shrink(facts: &mut Vec<Constraint>, range: Range<usize>, suffice: &mut impl FnMut(&[Constraint]) -> bool) -> usize {
    let (start, end) = (range.start, range.end.min(facts.len()));
    let rest = [&facts[..start], &facts[end..]].concat();
    if start == end || !rest.is_empty() && suffice(&rest) {
        *facts = rest;
        return 0;
    }
    let half = (end - start) / 2;
    if half == 0 {
        return 1;
    }
    let kept = shrink(facts, start..start + half, suffice);
    kept + shrink(facts, start + kept..end - half + kept, suffice)
}

/// The facts, with each pair of opposite inequalities as one equation.
pub fn with_equations(facts: &[Constraint]) -> Vec<Constraint> {
    let mut merged = Vec::new();
    for fact in facts {
        let fact = match fact {
            Constraint::NonNegative(poly) if facts.contains(&Constraint::NonNegative(-poly)) => {
                Constraint::zero(poly.clone())
            }
            _ => fact.clone(),
        };
        merged.extend((!merged.contains(&fact)).then_some(fact));
    }
    merged
}

/// Writes constraints over a slice's variables as conditions over the program's.
pub struct Writer<F> {
    pub var_of: F,
    pub notation: Notation,
}

impl<F: Fn(Symbol) -> Option<Var>> Writer<F> {
    /// `None` when the program has no name for one of the symbols.
    pub fn condition(&self, constraint: &Constraint) -> Option<Expr> {
        let joined = |op, parts: &[Constraint]| {
            let parts = parts.iter().map(|part| self.condition(part)).collect::<Option<Vec<_>>>()?;
            parts.into_iter().reduce(|left, right| Expr::binary(op, left, right))
        };
        match constraint {
            Constraint::Zero(poly) => self.comparison(poly, [BinaryOp::Eq; 2]),
            Constraint::NonZero(poly) => self.comparison(poly, [BinaryOp::Ne; 2]),
            Constraint::NonNegative(poly) if poly.terms().len() > 1 && *poly.constant() == Int::MINUS_ONE => {
                self.comparison(&poly.with_constant(Int::ZERO), [BinaryOp::Gt, BinaryOp::Lt])
            }
            Constraint::NonNegative(poly) => self.comparison(poly, [BinaryOp::Ge, BinaryOp::Le]),
            Constraint::Multiple(poly, modulus) => self.class(poly, modulus, BinaryOp::Eq),
            Constraint::NotMultiple(poly, modulus) => self.class(poly, modulus, BinaryOp::Ne),
            Constraint::All(parts) => joined(BinaryOp::And, parts),
            Constraint::Any(parts) => joined(BinaryOp::Or, parts),
        }
    }

    /// Puts terms on the side where they are positive. The left has the lower degree, or else the first symbol.
    fn comparison(&self, poly: &Poly, [op, mirrored]: [BinaryOp; 2]) -> Option<Expr> {
        let side = |poly: &Poly| poly.keep_terms(|_, factor| factor.is_positive()).with_constant(Int::ZERO);
        let rank = |side: &Poly| (side.is_zero(), side.degree(), side.symbols().min());
        let (poly, op) = if rank(&side(poly)) <= rank(&side(&-poly)) { (poly.clone(), op) } else { (-poly, mirrored) };
        let left = side(&poly);
        Some(Expr::binary(op, self.sum(&left)?, self.sum(&(&left - &poly))?))
    }

    /// C's `%` has the dividend's sign, so there the residue goes inside.
    fn class(&self, poly: &Poly, modulus: &Int, op: BinaryOp) -> Option<Expr> {
        let poly = if poly.terms().iter().all(|(_, factor)| factor.is_negative()) { -poly } else { poly.clone() };
        let residue = (-poly.constant()).mod_floor(modulus);
        let (remainder, inside, outside) = match self.notation {
            Notation::While => (BinaryOp::ModFloor, Int::ZERO, residue),
            Notation::C => (BinaryOp::RemTrunc, -residue, Int::ZERO),
        };
        let dividend = self.sum(&poly.with_constant(inside))?;
        Some(Expr::binary(op, Expr::binary(remainder, dividend, Expr::Const(modulus.clone())), Expr::Const(outside)))
    }

    /// The positive terms first, each kind from the highest degree down.
    fn sum(&self, poly: &Poly) -> Option<Expr> {
        let mut terms = poly.terms().to_vec();
        terms.sort_by_key(|(monomial, factor)| (factor.is_negative(), Reverse(monomial.len())));
        terms.extend(
            (!poly.constant().is_zero() || terms.is_empty()).then(|| (Monomial::new(), poly.constant().clone())),
        );
        let mut sum = None;
        for (monomial, factor) in terms {
            let term = self.product(&monomial, factor.abs())?;
            sum = Some(match (sum, factor.is_negative()) {
                (None, _) if monomial.is_empty() => Expr::Const(factor),
                (None, true) => Expr::unary(UnaryOp::Neg, term),
                (None, false) => term,
                (Some(sum), is_negative) => {
                    Expr::binary(if is_negative { BinaryOp::Sub } else { BinaryOp::Add }, sum, term)
                }
            });
        }
        sum
    }

    fn product(&self, monomial: &[Symbol], factor: Int) -> Option<Expr> {
        let variables =
            monomial.iter().map(|&symbol| (self.var_of)(symbol).map(Expr::Var)).collect::<Option<Vec<_>>>()?;
        let number = (!factor.is_one() || variables.is_empty()).then_some(Expr::Const(factor));
        number.into_iter().chain(variables).reduce(|left, right| Expr::binary(BinaryOp::Mul, left, right))
    }
}
