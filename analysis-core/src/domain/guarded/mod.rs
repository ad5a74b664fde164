//! The state of the cheap pass: an interval and a congruence for each variable, and a few linear facts.
//!
//! The facts come from conditions and assignments, as they are written. They are never closed: a question is
//! answered by a short search through them.

mod facts;
mod infer;
mod linear;
mod merge;

use facts::{Fact, Facts};
use linear::{Form, Linear};
use smallvec::SmallVec;

use super::env::{Shrunk, apply};
use super::range::Range;
use super::{Empty, Env, Scope, State, Stride, Value};
use crate::ir::{BinaryOp, Expr, UnaryOp, Var};
use crate::number::{Int, IntSet};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Guarded {
    values: Env<Stride>,
    facts: Facts,
}

/// An expression's values, and the same expression as a linear form whose offset stands for all that is not linear.
struct Evaluated {
    value: Stride,
    linear: Linear,
}

impl Evaluated {
    #[inline]
    fn opaque(value: Stride) -> Evaluated {
        Evaluated { linear: Linear::opaque(value.range()), value }
    }

    #[inline]
    fn new(value: Stride, linear: Option<Linear>) -> Evaluated {
        match linear {
            Some(linear) => Evaluated { value, linear },
            None => Evaluated::opaque(value),
        }
    }

    fn as_word(&self) -> Option<i64> {
        self.value.range().as_single()
    }
}

impl Guarded {
    /// Leaves the facts out of sums, since the sum that holds this one may cancel more.
    fn evaluate(&self, expr: &Expr, scope: &Scope) -> Result<Evaluated, Empty> {
        Ok(match expr {
            Expr::Const(value) => Evaluated::opaque(Stride::constant(value)),
            Expr::Var(var) => Evaluated { value: self.values.get(*var, scope), linear: Linear::var(*var) },
            Expr::Unary(UnaryOp::Neg, operand) => {
                let operand = self.evaluate(operand, scope)?;
                Evaluated::new(Stride::unary(UnaryOp::Neg, &operand.value), operand.linear.times(-1))
            }
            Expr::Unary(op @ (UnaryOp::Wrap(ty) | UnaryOp::Fits(ty)), operand) => {
                let range = Stride::of_type(*ty);
                let mut operand = self.evaluate(operand, scope)?;
                if !operand.value.leq(&range) {
                    self.sharpen(&mut operand, scope)?;
                }
                match (op, operand.value.leq(&range)) {
                    (UnaryOp::Wrap(_), true) => operand,
                    (_, true) => Evaluated::opaque(Stride::constant(&Int::ONE)),
                    (_, false) => Evaluated::opaque(Stride::unary(*op, &operand.value)),
                }
            }
            Expr::Unary(op, operand) => Evaluated::opaque(Stride::unary(*op, &self.sharp(operand, scope)?.value)),
            Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                let (a, b) = (self.evaluate(left, scope)?, self.evaluate(right, scope)?);
                let mut value = Stride::binary(*op, &a.value, &b.value)?;
                let linear = a.linear.plus(if *op == BinaryOp::Add { 1 } else { -1 }, &b.linear);
                if let Some(linear) = linear.filter(|sum| sum.form.len() < a.linear.form.len() + b.linear.form.len()) {
                    value = value.meet(&self.stride_of(&linear, scope)?)?;
                }
                Evaluated::new(value, linear)
            }
            Expr::Binary(op, left, right) => self.evaluate_nonlinear(*op, left, right, scope)?,
        })
    }

    fn evaluate_nonlinear(&self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<Evaluated, Empty> {
        let (a, b) = match (self.sharp(left, scope)?, self.sharp(right, scope)) {
            // A run may stop short of an undefined right side.
            (_, Err(Empty)) if matches!(op, BinaryOp::And | BinaryOp::Or) => {
                return Ok(Evaluated::opaque(Stride::constant(&Int::from(op == BinaryOp::Or))));
            }
            (a, b) => (a, b?),
        };
        let mut value = apply(op, (left, &a.value), (right, &b.value))?;
        if op.is_comparison()
            && !value.is_single()
            && let Some(gap) = a.linear.plus(-1, &b.linear)
        {
            let range = gap.offset.plus(1, self.bound(&gap.form, Range::NONE, scope)?);
            value = value.meet(&Stride::binary(op, &Stride::of_range(range), &Stride::of_range(Range::ZERO))?)?;
        }
        let scaled = |a: &Evaluated, b: &Evaluated| a.linear.times(b.as_word()?);
        let linear = match op {
            BinaryOp::Mul if b.linear.form == Form::ZERO => scaled(&a, &b).or_else(|| scaled(&b, &a)),
            BinaryOp::Mul => scaled(&b, &a).or_else(|| scaled(&a, &b)),
            BinaryOp::Shl => {
                b.as_word().filter(|amount| (0..31).contains(amount)).and_then(|by| a.linear.times(1 << by))
            }
            _ => None,
        };
        Ok(Evaluated::new(value, linear))
    }

    /// The values of a linear form, each variable taken once.
    fn stride_of(&self, linear: &Linear, scope: &Scope) -> Result<Stride, Empty> {
        linear.form.terms().try_fold(Stride::of_range(linear.offset), |sum, (var, factor)| {
            let term = Stride::binary(BinaryOp::Mul, &self.values.get(var, scope), &Stride::constant(&factor.into()))?;
            Stride::binary(BinaryOp::Add, &sum, &term)
        })
    }

    #[inline]
    fn sharpen(&self, evaluated: &mut Evaluated, scope: &Scope) -> Result<(), Empty> {
        let Linear { form, offset } = &evaluated.linear;
        if form.len() > 1 && !evaluated.value.is_single() && self.facts.may_mention(form.mask()) {
            let range = offset.plus(1, self.bound(form, Range::NONE, scope)?);
            evaluated.value = evaluated.value.meet(&Stride::of_range(range))?;
        }
        Ok(())
    }

    /// With all that the facts say.
    #[inline]
    fn sharp(&self, expr: &Expr, scope: &Scope) -> Result<Evaluated, Empty> {
        let mut evaluated = self.evaluate(expr, scope)?;
        self.sharpen(&mut evaluated, scope)?;
        Ok(evaluated)
    }

    /// Takes in a fact that a condition states.
    fn admit(&mut self, mut fact: Fact, scope: &Scope, shrunk: &mut Shrunk) -> Result<(), Empty> {
        if fact.hole {
            if self.excludes(&fact.form, fact.range, scope) {
                return Ok(());
            }
            let bound = self.bound(&fact.form, Range::NONE, scope)?;
            match bound.without(fact.range)? {
                same if same == bound => {}
                range => fact = Fact { range, hole: false, ..fact },
            }
        }
        if fact.hole {
            self.facts.add(fact, scope);
            return Ok(());
        }
        fact.range = self.facts.holes_of(&fact.form).try_fold(fact.range, Range::without)?;
        let bound = self.bound(&fact.form, fact.range, scope)?;
        let range = bound.meet(fact.range)?;
        if range != bound {
            self.confine(&fact.form, range, None, scope, shrunk)?;
        }
        if fact.form.len() > 1 && self.plain_bound(&fact.form, scope).as_single().is_none() {
            self.facts.add(fact, scope);
        }
        Ok(())
    }

    /// What an assignment says of its target, in terms of other variables.
    fn defining_fact(&self, var: Var, expr: &Expr, value: &Evaluated, scope: &Scope) -> Option<Fact> {
        let natural = |expr| self.evaluate(expr, scope).ok().filter(|it| it.value.is_natural());
        let at_most = |limit: Evaluated, op| {
            Some(Linear { offset: limit.linear.offset.plus(1, Range::satisfying(op)), ..limit.linear })
        };
        let linear = match expr {
            _ if value.value.is_single() => None,
            Expr::Binary(BinaryOp::ModFloor | BinaryOp::RemTrunc, _, divisor) => {
                at_most(natural(divisor)?, BinaryOp::Lt)
            }
            Expr::Binary(BinaryOp::DivFloor | BinaryOp::DivTrunc | BinaryOp::Shr, dividend, by) => {
                at_most(natural(by).and(natural(dividend))?, BinaryOp::Le)
            }
            _ => Some(value.linear),
        };
        let Linear { form, offset } =
            linear.filter(|linear| linear.form != Form::ZERO && linear.form.factor(var) == 0)?;
        Fact::new(Form::var(var).combine(1, &form, -1)?, offset, false).ok()?
    }

    /// The variables that the states give different values, if there are at most that many and all else agrees.
    pub fn apart_in_values(&self, other: &Guarded, most: usize) -> Option<SmallVec<[Var; 4]>> {
        let mut vars = SmallVec::new();
        let unrelated = self.facts == other.facts
            && self.values.0.all_differences(&other.values.0, |var, _, _| {
                vars.push(var);
                vars.len() <= most && !self.facts.mentions(var)
            });
        unrelated.then_some(vars)
    }

    /// Takes the values of these variables, which no fact mentions, from another state.
    pub fn copy_values(&mut self, vars: &[Var], from: &Guarded) {
        vars.iter().for_each(|&var| self.values.0.set(var, from.values.0.get(var).cloned()));
    }
}

impl State for Guarded {
    fn leq(&self, other: &Guarded) -> bool {
        let implies = |fact| self.implies(fact, &Scope::default());
        self.values.leq(&other.values) && other.facts.newer_than(other.facts.shared_with(&self.facts)).all(implies)
    }

    fn join(&self, other: &Guarded, scope: &Scope) -> Guarded {
        if scope.reduce {
            return self.joined(other, scope);
        }
        let facts = self.facts.map_newer_than(0, |fact| Some(*fact).filter(|fact| other.facts.contains(fact)));
        Guarded { values: self.values.join(&other.values, scope), facts }
    }

    fn widen(&self, next: &Guarded, thresholds: &[Int], scope: &Scope) -> Guarded {
        Guarded { values: self.values.widen(&next.values, thresholds, scope), facts: self.widened_facts(next, scope) }
    }

    fn assign(&mut self, var: Var, expr: &Expr, scope: &Scope) -> Result<(), Empty> {
        let value = self.sharp(expr, scope)?;
        let added = self.defining_fact(var, expr, &value, scope);
        if self.facts.mentions(var) {
            // With `new = ±old + rest`, the old value is `±(new - rest)`.
            let sign = value.linear.form.factor(var);
            let inverse = || Linear::var(var).times(sign + 1)?.plus(-sign, &value.linear);
            let old = if sign.abs() == 1 { inverse() } else { self.facts.definition(var) };
            self.facts.substitute(var, old.as_ref());
        }
        if let Some(fact) = added {
            self.facts.add(fact, scope);
        }
        self.values.set(var, value.value, scope)
    }

    fn forget(&mut self, var: Var) {
        self.values.forget(var);
        if self.facts.mentions(var) {
            self.facts.substitute(var, self.facts.definition(var).as_ref());
        }
    }

    fn assume(&mut self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty> {
        let (a, b) = (self.sharp(left, scope)?, self.sharp(right, scope)?);
        let mut shrunk = Shrunk::new();
        let holds = Stride::constant(&Int::ONE);
        self.values.refine_binary(op, [(left, &a.value), (right, &b.value)], &holds, scope, &mut shrunk)?;
        let is_atom = |expr: &Expr| matches!(expr, Expr::Const(_) | Expr::Var(_));
        let is_bound = is_atom(left) && matches!(right, Expr::Const(_)) && op != BinaryOp::Ne;
        if !is_bound
            && (scope.backward || (is_atom(left) && is_atom(right)))
            && let Some(Linear { form, offset }) = a.linear.plus(-1, &b.linear)
        {
            let hole = op == BinaryOp::Ne;
            let range = if hole { Range::ZERO } else { Range::satisfying(op) }.plus(-1, offset);
            if let Some(fact) = Fact::new(form, range, hole)? {
                self.admit(fact, scope, &mut shrunk)?;
            }
        }
        self.propagate(shrunk, scope)?;
        if op == BinaryOp::Eq {
            for hole in self.facts.iter().filter(|fact| fact.hole) {
                self.bound(&hole.form, Range::NONE, scope)?.without(hole.range)?;
            }
        }
        Ok(())
    }

    fn value(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        Ok(self.sharp(expr, scope)?.value.to_set())
    }

    fn learn(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        let mut shrunk = Shrunk::new();
        for var in vars.iter().map(|&var| Expr::Var(var)) {
            self.values.refine(&var, &Stride::from_set(&scope.known(&var)), scope, &mut shrunk)?;
        }
        self.propagate(shrunk, scope)
    }

    fn differences(&self, other: &Guarded, vars: &mut Vec<Var>) {
        self.values.differences(&other.values, vars);
        let shared = self.facts.shared_with(&other.facts);
        for (these, those) in [(&self.facts, &other.facts), (&other.facts, &self.facts)] {
            let own = these.newer_than(shared).filter(|fact| !those.contains(fact));
            vars.extend(own.flat_map(|fact| fact.form.terms().map(|(var, _)| var)));
        }
    }

    /// Without those that the bounds imply.
    fn relations(&self) -> Vec<Expr> {
        let plain = Guarded { values: self.values.clone(), facts: Facts::default() };
        let facts: Vec<_> = self.facts.iter().filter(|fact| !plain.implies(fact, &Scope::default())).collect();
        facts.into_iter().rev().flat_map(Fact::conditions).collect()
    }
}
