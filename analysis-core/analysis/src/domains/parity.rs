//! Parity (Cousot and Cousot): a variable is even, odd or either.
//!
//! It is a `State` and not a `Value`, so that a literal keeps its value within one expression. If the 2 were merely
//! even, `x mod 2 = 0` could not be decided for an even x.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, Var};

use super::{Congruence, Empty, Env, Scope, State};

/// Invariant: every modulus is 1 or 2.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parity(Env<Congruence>);

impl Parity {
    fn keep_parities(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        vars.iter().try_for_each(|&var| {
            let Congruence { residue, modulus } = self.0.get(var, scope);
            self.0.set(var, Congruence::new(residue, modulus.gcd(&Int::small(2))), scope)
        })
    }
}

impl State for Parity {
    fn leq(&self, other: &Parity) -> bool {
        self.0.leq(&other.0)
    }

    fn join(&self, other: &Parity, scope: &Scope) -> Parity {
        Parity(self.0.join(&other.0, scope))
    }

    fn widen(&self, next: &Parity, _: &[Int], scope: &Scope) -> Parity {
        self.join(next, scope)
    }

    fn assign(&mut self, var: Var, value: &Expr, scope: &Scope) -> Result<(), Empty> {
        self.0.assign(var, value, scope)?;
        self.keep_parities(&[var], scope)
    }

    fn forget(&mut self, var: Var) {
        self.0.forget(var);
    }

    fn assume(&mut self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty> {
        self.0.assume(op, left, right, scope)?;
        self.keep_parities(&[left.vars(), right.vars()].concat(), scope)
    }

    fn value(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty> {
        self.0.value(expr, scope)
    }

    fn learn(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty> {
        self.0.learn(vars, scope)?;
        self.keep_parities(vars, scope)
    }

    fn differences(&self, other: &Parity, vars: &mut Vec<Var>) {
        self.0.differences(&other.0, vars);
    }
}
