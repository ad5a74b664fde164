//! Abstract domains, behind two traits: `Value` for one integer, `State` for all variables at once.
//!
//! Neither has a bottom element. An operation that finds that nothing is left says so with `Empty`.

mod condition;
mod congruence;
mod constant;
mod env;
mod guarded;
mod interval;
#[cfg(test)]
pub(crate) mod laws;
mod linear;
mod parity;
mod pentagon;
mod product;
mod range;
mod scope;
mod sign;
mod stride;

use std::fmt::Debug;

pub(crate) use condition::is_condition;
pub use condition::{assume, refutes, restrict};
pub use congruence::Congruence;
use constant::Constant;
pub use env::Env;
pub use guarded::Guarded;
pub use linear::{Affine, Octagon, Packed, Polyhedra};
use parity::Parity;
pub use pentagon::StrictOrder;
pub use product::Product;
pub use scope::{OwnThresholds, Scope};
pub use sign::Sign;
pub use stride::Stride;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};

/// Bottom: no integer or no run is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Empty;

/// Stands for a non-empty set of integers.
pub trait Value: Clone + Debug + Eq + Send + Sync + 'static {
    const TOP: Self;

    /// The best value that holds the set.
    fn from_set(set: &IntSet) -> Self;
    fn to_set(&self) -> IntSet;
    fn constant(value: &Int) -> Self {
        Self::from_set(&IntSet::single(value.clone()))
    }
    fn of_type(ty: IntType) -> Self {
        Self::from_set(&ty.values())
    }

    fn leq(&self, other: &Self) -> bool;
    fn join(&self, other: &Self) -> Self;
    fn meet(&self, other: &Self) -> Result<Self, Empty>;
    /// Above both, and stable after finitely many steps. The thresholds ascend.
    fn widen(&self, next: &Self, thresholds: &[Int]) -> Self;

    fn unary(op: UnaryOp, operand: &Self) -> Self;
    /// Leaves out the operands for which the operator is undefined.
    fn binary(op: BinaryOp, left: &Self, right: &Self) -> Result<Self, Empty>;
    /// Shrinks the operand to the part that can give `result`.
    fn backward_unary(op: UnaryOp, operand: &Self, result: &Self) -> Result<Self, Empty>;
    /// Shrinks the operands to the parts that can give `result`.
    fn backward_binary(op: BinaryOp, left: &Self, right: &Self, result: &Self) -> Result<(Self, Self), Empty>;
}

/// Stands for a set of assignments of integers to variables. `Default` is top: every variable may be anything.
///
/// The solver clones a state at every branch, so a clone should share its data. After `Empty` it drops the state.
pub trait State: Clone + Debug + Default + PartialEq + Send + Sync + 'static {
    /// True only if `other` allows all that `self` allows.
    fn leq(&self, other: &Self) -> bool;
    fn join(&self, other: &Self, scope: &Scope) -> Self;
    /// Above both, even when `next` is not above `self`, and stable after finitely many steps. The result comes
    /// back untouched as the next `self`. The thresholds ascend.
    fn widen(&self, next: &Self, thresholds: &[Int], scope: &Scope) -> Self;

    /// `scope.known` speaks of the state before the assignment.
    fn assign(&mut self, var: Var, value: &Expr, scope: &Scope) -> Result<(), Empty>;
    fn forget(&mut self, var: Var);
    /// Keeps the runs in which `left op right` holds. `op` is a comparison: the caller takes logic apart.
    fn assume(&mut self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<(), Empty>;
    /// The values that any expression may have.
    fn value(&self, expr: &Expr, scope: &Scope) -> Result<IntSet, Empty>;

    /// This domain's half of a reduction: takes in what `scope.known` says of these variables.
    fn learn(&mut self, vars: &[Var], scope: &Scope) -> Result<(), Empty>;
    /// Appends the variables that the two states say different things of. Repeats and extras are harmless.
    fn differences(&self, other: &Self, vars: &mut Vec<Var>);
    /// What the state knows between variables, as conditions.
    fn relations(&self) -> Vec<Expr> {
        Vec::new()
    }
}
