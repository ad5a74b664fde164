//! Linear integer arithmetic under a SAT solver: DPLL(T), with branch and bound.
//!
//! A value is a list of cases, each with a polynomial. After `if c then x := 1 else x := y`, the test `x = 0` is
//! `not c and y = 0`, so flags and states cost the simplex nothing. A product of unknowns is one more unknown. That, and
//! the limit on branching, can make a solution spurious, and never a refutation.

use std::collections::BTreeMap;
use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};
use rustc_hash::FxHashMap;

use super::tableau::Tableau;
use super::{Bit, Circuit, Logic};
use crate::{Constraint, Definition, Encoder, Poly, Symbol, Terms, limits};

/// Exactly one of the bits holds. The polynomials ascend.
type Cases = Arc<[(Poly, Bit)]>;

#[derive(Default)]
pub struct Integers {
    circuit: Circuit,
    terms: Terms,
    tableau: Tableau,
    /// Each input that says of a polynomial that it is at least a number, and the other way round.
    atoms: FxHashMap<Bit, (Poly, Int)>,
    inputs: FxHashMap<(Poly, Int), Bit>,
    /// The polynomials that the tableau has, each with its column and its atoms.
    columns: FxHashMap<Poly, (usize, BTreeMap<Int, Bit>)>,
    /// The symbols among those.
    symbols: Vec<(Symbol, usize)>,
    /// Each symbol that stands for a value with too many cases, and the other way round.
    named: FxHashMap<Symbol, Cases>,
    names: FxHashMap<Cases, Symbol>,
}

fn single(poly: Poly) -> Cases {
    Arc::new([(poly, Bit::TRUE)])
}

impl Integers {
    /// Joins the cases that have the same polynomial.
    fn joined(&mut self, mut cases: Vec<(Poly, Bit)>) -> Cases {
        self.circuit.debt += limits::CASE_STEPS * cases.len() as u64;
        cases.retain(|(_, when)| *when != Bit::FALSE);
        cases.sort();
        cases.dedup_by(|next, kept| {
            let is_same = next.0 == kept.0;
            if is_same {
                kept.1 = self.circuit.or(kept.1, next.1);
            }
            is_same
        });
        let varying = cases.iter().filter(|(poly, _)| poly.as_constant().is_none()).count();
        match cases.len() {
            0 | 1 => single(cases.pop().map_or(Poly::ZERO, |case| case.0)),
            count if count > limits::CASES || varying > limits::VARYING_CASES => self.name(&cases.into()),
            _ => cases.into(),
        }
    }

    /// The same value, as one case.
    fn name(&mut self, value: &Cases) -> Cases {
        let symbol = self.names.get(value).copied().unwrap_or_else(|| self.terms.fresh(self.bounds(value)));
        self.names.insert(value.clone(), symbol);
        self.named.insert(symbol, value.clone());
        single(symbol.into())
    }

    /// Each case of the one with each of the other.
    fn pairs(&mut self, left: &Cases, right: &Cases) -> Vec<(Poly, Poly, Bit)> {
        let (mut left, mut right) = (left.clone(), right.clone());
        if left.len() * right.len() > limits::CASE_PAIRS {
            let longer = if left.len() > right.len() { &mut left } else { &mut right };
            *longer = self.name(longer);
        }
        self.circuit.debt += limits::CASE_STEPS * (left.len() * right.len()) as u64;
        let pairs = left.iter().flat_map(|left| right.iter().map(move |right| (left, right)));
        let pairs = pairs.map(|(left, right)| (left.0.clone(), right.0.clone(), self.circuit.and(left.1, right.1)));
        pairs.filter(|pair| pair.2 != Bit::FALSE).collect()
    }

    fn compare(&mut self, left: &Cases, right: &Cases, test: fn(&Poly, &Poly) -> Constraint) -> Bit {
        self.pairs(left, right).into_iter().fold(Bit::FALSE, |any, (left, right, when)| {
            let holds = self.constraint(&test(&left, &right));
            let here = self.circuit.and(when, holds);
            self.circuit.or(any, here)
        })
    }

    /// With one case for each value, if they are few.
    fn enumerated(&mut self, value: &Cases) -> Cases {
        let Interval { low, high } = self.bounds(value);
        let set = IntSet::range(low, high).filter(|_| value.iter().any(|case| case.0.as_constant().is_none()));
        let Some(members) = set.as_ref().and_then(|set| set.members(limits::ENUMERATED_VALUES as usize)) else {
            return value.clone();
        };
        let case = |member: Int| (member.clone().into(), self.equal(value, &single(member.into())));
        let cases = members.map(case).collect();
        self.joined(cases)
    }

    /// The value of an expression in the first two variables.
    fn encode(&mut self, expr: &Expr, operands: [&Poly; 2]) -> Option<Poly> {
        self.circuit.debt += operands.iter().map(|poly| poly.cost()).sum::<u64>();
        let before = self.terms.next_symbol().0;
        let value = self.terms.encoder(|var| Some(operands[var.index()].clone())).value(expr);
        self.circuit.debt += limits::DEFINITION_STEPS * u64::from(self.terms.next_symbol().0 - before);
        value.filter(|value| value.bits() <= limits::SYMBOL_BOUND_BITS)
    }

    fn constraint(&mut self, constraint: &Constraint) -> Bit {
        match constraint {
            Constraint::NonNegative(poly) => self.non_negative(poly),
            Constraint::Zero(poly) => {
                let sides = [self.non_negative(poly), self.non_negative(&-poly)];
                self.circuit.all(sides)
            }
            Constraint::Multiple(poly, modulus) => {
                let rest = self.terms.define(Definition::Remainder(poly.clone(), modulus.clone().into()));
                self.constraint(&Constraint::Zero(rest.into()))
            }
            Constraint::All(parts) => {
                let parts: Vec<Bit> = parts.iter().map(|part| self.constraint(part)).collect();
                self.circuit.all(parts)
            }
            Constraint::NonZero(_) | Constraint::NotMultiple(..) | Constraint::Any(_) => {
                !self.constraint(&constraint.negated())
            }
        }
    }

    fn non_negative(&mut self, poly: &Poly) -> Bit {
        let Some((_, leading)) = poly.terms().first() else { return Bit::constant(!poly.constant().is_negative()) };
        if leading.is_negative() {
            return !self.non_negative(&(Poly::int(-1) - poly));
        }
        self.circuit.debt += limits::CASE_STEPS + poly.cost();
        let bounds = self.terms.bounds(poly);
        if bounds.is_at_least(&Int::ZERO) || bounds.is_at_most(&Int::MINUS_ONE) {
            return Bit::constant(bounds.is_at_least(&Int::ZERO));
        }
        *self.inputs.entry((poly.with_constant(Int::ZERO), -poly.constant())).or_insert_with_key(|atom| {
            let input = self.circuit.input();
            self.atoms.insert(input, atom.clone());
            input
        })
    }

    /// Gives the tableau the atoms that the solver has got, and the solver what their symbols mean.
    fn connect(&mut self, budget: &mut Budget) -> Option<()> {
        while let Some((input, literal)) = self.circuit.new_inputs.pop() {
            let Some((poly, least)) = self.atoms.get(&input).cloned() else { continue };
            let column = self.column(&poly);
            self.tableau.add_atom(literal, column, least.clone());
            let others = &mut self.columns.get_mut(&poly)?.1;
            let weaker = others.range(..&least).next_back().map_or(Bit::TRUE, |(_, weaker)| *weaker);
            let stronger = others.range(&least..).next().map_or(Bit::FALSE, |(_, stronger)| *stronger);
            others.insert(least, input);
            self.circuit.require(&[!input, weaker]);
            self.circuit.require(&[!stronger, input]);
            self.circuit.pay(budget)?;
        }
        Some(())
    }

    fn column(&mut self, poly: &Poly) -> usize {
        if let Some((column, _)) = self.columns.get(poly) {
            return *column;
        }
        self.circuit.debt += limits::CASE_STEPS * poly.cost();
        let column = match poly.terms() {
            [(monomial, factor)] if factor.is_one() => {
                let column = self.tableau.add_column(&self.terms.bounds(poly));
                match monomial[..] {
                    [symbol] => self.introduce(symbol, column),
                    _ => monomial.iter().for_each(|&symbol| _ = self.column(&symbol.into())),
                }
                column
            }
            terms => {
                let terms =
                    terms.iter().map(|(monomial, factor)| (self.column(&Poly::monomial(monomial)), factor.clone()));
                let terms: Vec<_> = terms.collect();
                self.tableau.add_sum(&terms)
            }
        };
        self.columns.insert(poly.clone(), (column, BTreeMap::new()));
        column
    }

    fn introduce(&mut self, symbol: Symbol, column: usize) {
        self.symbols.push((symbol, column));
        for (poly, when) in self.named.get(&symbol).cloned().iter().flat_map(|cases| cases.iter()) {
            let is_equal = self.constraint(&Constraint::equal(&symbol.into(), poly));
            self.circuit.require(&[!*when, is_equal]);
        }
        let meaning = self.terms.meaning(symbol).cloned();
        for fact in meaning.into_iter().chain(self.terms.definition(symbol).map(|it| small_quotients(symbol, it))) {
            let holds = self.constraint(&fact);
            self.circuit.require(&[holds]);
        }
    }
}

/// What a division by an unknown gives when the quotient is small, as in a ring buffer. These cases are linear.
fn small_quotients(symbol: Symbol, definition: &Definition) -> Constraint {
    let (Definition::Quotient(dividend, divisor) | Definition::Remainder(dividend, divisor)) = definition else {
        return Constraint::TRUE;
    };
    Constraint::all(limits::SMALL_QUOTIENTS.filter(|_| divisor.as_constant().is_none()).map(|quotient| {
        let rest = dividend - divisor.scale(&Int::small(quotient));
        let value = if let Definition::Quotient(..) = definition { Poly::int(quotient) } else { rest.clone() };
        let outside = [Constraint::at_most(divisor, &rest), Constraint::negative(rest)];
        Constraint::any(outside.into_iter().chain([Constraint::equal(&symbol.into(), &value)]))
    }))
}

impl Logic for Integers {
    type Value = Cases;

    fn circuit(&mut self) -> &mut Circuit {
        &mut self.circuit
    }

    fn constant(&mut self, value: &Int) -> Cases {
        single(value.clone().into())
    }

    fn choose(&mut self, set: &IntSet) -> Option<Cases> {
        Some(single(self.terms.member(set)))
    }

    fn bounds(&self, value: &Cases) -> Interval {
        Interval::hull_of(value.iter().map(|(poly, _)| self.terms.bounds(poly))).unwrap_or(Interval::ALL)
    }

    fn select(&mut self, condition: Bit, yes: &Cases, no: &Cases) -> Cases {
        if yes == no {
            return yes.clone();
        }
        let ways = [(yes, condition), (no, !condition)].into_iter();
        let cases = ways.flat_map(|(cases, way)| cases.iter().map(move |case| (case, way)));
        let cases = cases.map(|((poly, when), way)| (poly.clone(), self.circuit.and(way, *when))).collect();
        self.joined(cases)
    }

    fn wrap(&mut self, ty: IntType, value: &Cases) -> Option<Cases> {
        let (range, modulus, bounds) = (Interval::of_type(ty), ty.modulus(), self.bounds(value));
        if bounds.is_subset(range) {
            return Some(value.clone());
        }
        let mut cases = Vec::new();
        for (poly, when) in value.iter() {
            // Within one period of the type, which period it is makes a better case split than a quotient does.
            if self.terms.bounds(poly).is_subset(&range.add(&Interval::between(-&modulus, modulus.clone()))) {
                let below = self.constraint(&Constraint::less(poly, &ty.min().into()));
                let above = self.constraint(&Constraint::less(&ty.max().into(), poly));
                let inside = self.circuit.and(!below, !above);
                for (shift, period) in [(modulus.clone(), below), (Int::ZERO, inside), (-&modulus, above)] {
                    cases.push((poly + Poly::int(shift), self.circuit.and(*when, period)));
                }
            } else {
                let wrapped = Expr::unary(UnaryOp::Wrap(ty), Expr::Var(Var(0)));
                cases.push((self.encode(&wrapped, [poly, &Poly::ZERO])?, *when));
            }
        }
        Some(self.joined(cases))
    }

    fn arithmetic(&mut self, op: BinaryOp, left: &Cases, right: &Cases) -> Option<Cases> {
        let is_constant = |value: &Cases| value.iter().all(|case| case.0.as_constant().is_some());
        let is_linear = matches!(op, BinaryOp::Add | BinaryOp::Sub)
            || op == BinaryOp::Mul && (is_constant(left) || is_constant(right));
        let [left, right] = [left, right].map(|value| if is_linear { value.clone() } else { self.enumerated(value) });
        let (expr, mut cases) = (Expr::binary(op, Expr::Var(Var(0)), Expr::Var(Var(1))), Vec::new());
        for (left, right, when) in self.pairs(&left, &right) {
            let is_undefined = right.as_constant().is_some_and(|right| op.apply(&Int::ZERO, right).is_none());
            cases.push((if is_undefined { Poly::ZERO } else { self.encode(&expr, [&left, &right])? }, when));
        }
        Some(self.joined(cases))
    }

    fn less(&mut self, left: &Cases, right: &Cases) -> Bit {
        self.compare(left, right, Constraint::less)
    }

    fn equal(&mut self, left: &Cases, right: &Cases) -> Bit {
        if left == right { Bit::TRUE } else { self.compare(left, right, Constraint::equal) }
    }

    fn solve(&mut self, assumptions: &[Bit], budget: &mut Budget) -> Option<bool> {
        assumptions.iter().for_each(|&bit| self.circuit.watch(bit));
        let mut branches = 0..limits::BRANCHES;
        loop {
            self.connect(budget)?;
            self.tableau.steps_left = budget.left().min(limits::TABLEAU_STEPS_AT_ONCE);
            let given = self.tableau.steps_left;
            let answer = self.circuit.search(&mut self.tableau, assumptions, given);
            budget.pay(given - self.tableau.steps_left)?;
            self.circuit.pay(budget)?;
            match answer {
                _ if self.tableau.steps_left == 0 => return None,
                None => {}
                Some(false) => return Some(false),
                Some(true) => {
                    let cut = |&(symbol, column): &(Symbol, _)| Some((symbol, self.tableau.rounded_up(column)?));
                    let Some(((symbol, above), _)) = self.symbols.iter().find_map(cut).zip(branches.next()) else {
                        return Some(true);
                    };
                    let branch = self.non_negative(&Poly::symbol(symbol).with_constant(-above));
                    self.circuit.watch(branch);
                }
            }
        }
    }
}
