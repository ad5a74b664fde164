//! The state that gives each variable a value of its own, with no relation between them.
//!
//! A condition is evaluated forward, and its result is then pushed back to the variables by the backward operators.
//! With `y` in `[1, 2]`, `x + y < 4` leaves `x` at most 2.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, Var};
use smallvec::SmallVec;

use super::{Empty, Scope, State, Value};
use crate::persistent::VarMap;

/// The variables that a refinement has shrunk.
pub(super) type Shrunk = SmallVec<[Var; 8]>;

/// Invariant: a binding lies strictly inside its variable's type. A variable without one has any value of its type.
#[derive(Clone, Debug, PartialEq)]
pub struct Env<V: Value>(pub(super) VarMap<V>);

impl<V: Value> Default for Env<V> {
    fn default() -> Self {
        Env(VarMap::default())
    }
}

impl<V: Value> Env<V> {
    #[inline]
    pub fn get(&self, var: Var, scope: &Scope) -> V {
        self.0.get(var).cloned().unwrap_or_else(|| scope.type_of(var).map_or(V::TOP, V::of_type))
    }

    /// Keeps the part of the value that the variable's type allows.
    #[inline]
    pub fn set(&mut self, var: Var, value: V, scope: &Scope) -> Result<(), Empty> {
        let binding = match scope.type_of(var).map(V::of_type) {
            None => (value != V::TOP).then_some(value),
            Some(all) => Some(if value.leq(&all) { value } else { value.meet(&all)? }).filter(|value| *value != all),
        };
        self.0.set(var, binding);
        Ok(())
    }

    pub fn evaluate(&self, expr: &Expr, scope: &Scope) -> Result<V, Empty> {
        match expr {
            Expr::Const(value) => Ok(V::constant(value)),
            Expr::Var(var) => Ok(self.get(*var, scope)),
            Expr::Unary(op, operand) => Ok(V::unary(*op, &self.evaluate(operand, scope)?)),
            Expr::Binary(op, left, right) => {
                let operand = |expr| self.evaluate(expr, scope);
                match (operand(left), operand(right)) {
                    (Ok(a), Ok(b)) => apply(*op, (left, &a), (right, &b)),
                    // A run may stop short of an undefined right side.
                    (Ok(_), Err(Empty)) if matches!(op, BinaryOp::And | BinaryOp::Or) => {
                        Ok(V::constant(&Int::from(*op == BinaryOp::Or)))
                    }
                    _ => Err(Empty),
                }
            }
        }
    }

    /// Keeps the runs in which `left op right` gives `result`, given the operands' values.
    pub(super) fn refine_binary(
        &mut self,
        op: BinaryOp,
        [(left, a), (right, b)]: [(&Expr, &V); 2],
        result: &V,
        scope: &Scope,
        shrunk: &mut Shrunk,
    ) -> Result<(), Empty> {
        let (new_a, new_b) = V::backward_binary(op, a, b, result)?;
        if new_a != *a {
            self.refine(left, &new_a, scope, shrunk)?;
        }
        if new_b != *b {
            self.refine(right, &new_b, scope, shrunk)?;
        }
        Ok(())
    }

    /// Keeps the runs in which the expression gives `result`.
    pub(super) fn refine(&mut self, expr: &Expr, result: &V, scope: &Scope, shrunk: &mut Shrunk) -> Result<(), Empty> {
        match expr {
            Expr::Var(var) => {
                let old = self.get(*var, scope);
                let new = old.meet(result)?;
                if new != old {
                    shrunk.push(*var);
                    self.0.set(*var, Some(new));
                }
                Ok(())
            }
            Expr::Unary(op, operand) if scope.backward => {
                let old = self.evaluate(operand, scope)?;
                let new = V::backward_unary(*op, &old, result)?;
                if new == old { Ok(()) } else { self.refine(operand, &new, scope, shrunk) }
            }
            Expr::Binary(op, left, right) if scope.backward && !matches!(op, BinaryOp::And | BinaryOp::Or) => {
                let (a, b) = (self.evaluate(left, scope)?, self.evaluate(right, scope)?);
                self.refine_binary(*op, [(left, &a), (right, &b)], result, scope, shrunk)
            }
            _ => Ok(()),
        }
    }

    fn merge(&self, other: &Self, scope: &Scope, mut merge: impl FnMut(Var, &V, &V) -> V) -> Self {
        let mut merged = self.clone();
        self.0.for_each_difference(&other.0, |var, left, right| {
            let value = left.zip(right).map(|(left, right)| merge(var, left, right));
            if value.is_none_or(|value| merged.set(var, value, scope).is_err()) {
                merged.forget(var);
            }
        });
        merged
    }
}

/// An operator on two operands with their values. It knows that a square is never negative.
#[inline]
pub(super) fn apply<V: Value>(op: BinaryOp, (left, a): (&Expr, &V), (right, b): (&Expr, &V)) -> Result<V, Empty> {
    let result = V::binary(op, a, b)?;
    if op == BinaryOp::Mul && left == right {
        let natural = IntSet::range(Some(Int::ZERO), None).ok_or(Empty)?;
        return result.meet(&V::from_set(&natural));
    }
    Ok(result)
}

impl<V: Value> State for Env<V> {
    fn leq(&self, other: &Self) -> bool {
        self.0.all_differences(&other.0, |_, left, right| right.is_none_or(|right| left.is_some_and(|v| v.leq(right))))
    }

    fn join(&self, other: &Self, scope: &Scope) -> Self {
        self.merge(other, scope, |_, left, right| left.join(right))
    }

    fn widen(&self, next: &Self, thresholds: &[Int], scope: &Scope) -> Self {
        self.merge(next, scope, |var, old, new| old.widen(new, scope.thresholds_of(var, thresholds)))
    }

    fn assign(&mut self, var: Var, value: &Expr, scope: &Scope) -> Result<(), Empty> {
        self.set(var, self.evaluate(value, scope)?, scope)
    }

    fn forget(&mut self, var: Var) {
        self.0.set(var, None);
    }

    fn assume(&mut self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty> {
        let (a, b) = (self.evaluate(left, scope)?, self.evaluate(right, scope)?);
        self.refine_binary(op, [(left, &a), (right, &b)], &V::constant(&Int::ONE), scope, &mut Shrunk::new())
    }

    fn value(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        Ok(self.evaluate(expr, scope)?.to_set())
    }

    fn learn(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        vars.iter()
            .map(|&var| Expr::Var(var))
            .try_for_each(|var| self.refine(&var, &V::from_set(&scope.known(&var)), scope, &mut Shrunk::new()))
    }

    fn differences(&self, other: &Self, vars: &mut Vec<Var>) {
        self.0.for_each_difference(&other.0, |var, _, _| vars.push(var));
    }

    /// The sign ≠0, which no `IntSet` can show.
    fn relations(&self) -> Vec<Expr> {
        let (mut relations, zero) = (Vec::new(), V::constant(&Int::ZERO));
        self.0.for_each(|var, value| {
            if value.meet(&zero).is_err() && value.to_set().contains(&Int::ZERO) {
                relations.push(Expr::binary(BinaryOp::Ne, Expr::Var(var), Expr::int(0)));
            }
        });
        relations
    }
}
