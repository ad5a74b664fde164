//! The state of the first stage: an interval and a congruence for each variable, and a few linear facts.
//!
//! The facts come from conditions and assignments, as they are written. What they imply is never stored: a question is
//! answered by a short search through them. After `assume i < n; j := i + 1` the facts are `i - n ≤ -1` and
//! `i - j = -1`, and `j ≤ n` is shown by subtracting one from the other.

mod evaluate;
mod facts;
mod infer;
mod linear;
mod merge;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, Var};
use smallvec::SmallVec;

use super::env::Shrunk;
use super::range::Range;
use super::{Empty, Env, Scope, State, Stride, Value};
use facts::{Fact, Facts};
use linear::Linear;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Guarded {
    values: Env<Stride>,
    facts: Facts,
}

impl Guarded {
    /// Takes in a fact that a condition states.
    fn admit(&mut self, mut fact: Fact, scope: &Scope, shrunk: &mut Shrunk) -> Result<(), Empty> {
        if fact.is_disequality {
            if self.excludes(&fact.form, fact.range, scope) {
                return Ok(());
            }
            let bound = self.bound(&fact.form, Range::NONE, scope)?;
            match bound.without(fact.range)? {
                same if same == bound => {}
                range => fact = Fact { range, is_disequality: false, ..fact },
            }
        }
        if fact.is_disequality {
            self.facts.add(fact, scope);
            return Ok(());
        }
        fact.range = self.facts.excluded_values(&fact.form).try_fold(fact.range, Range::without)?;
        // A test that only repeats an earlier one needs no search to rule out its other outcome.
        self.facts.range_of(&fact.form).map(|known| known.meet(fact.range)).transpose()?;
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

    /// Takes the variable out of the facts. They go over to its definition, or else to its bounds.
    #[inline]
    pub fn unrelate(&mut self, var: Var, scope: &Scope) {
        if self.facts.mentions(var) {
            let value = self.facts.definition(var).unwrap_or_else(|| Linear::opaque(self.range(var, scope)));
            self.facts.substitute(var, Some(&value));
        }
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
            let is_replaced = old.is_none() && self.facts.may_mention(value.linear.form.mask());
            let outlasting = if is_replaced { self.outlasting(var, &value.linear, scope) } else { SmallVec::new() };
            self.facts.substitute(var, old.as_ref());
            outlasting.into_iter().for_each(|fact| self.facts.add(fact, scope));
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
            let is_disequality = op == BinaryOp::Ne;
            let range = if is_disequality { Range::ZERO } else { Range::satisfying(op) }.plus(-1, offset);
            if let Some(fact) = Fact::new(form, range, is_disequality)? {
                self.admit(fact, scope, &mut shrunk)?;
            }
        }
        self.propagate(shrunk, scope)?;
        if op == BinaryOp::Eq {
            for fact in self.facts.iter().filter(|fact| fact.is_disequality) {
                self.bound(&fact.form, Range::NONE, scope)?.without(fact.range)?;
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
