//! Constant propagation (Kildall): a variable has one known value, or any.
//!
//! A constant is a congruence class with one member, so the operators are those of congruences with every larger
//! class rounded up to ⊤. After `if ? then x := 1; y := 2 else x := 3; y := 2 fi`, x is ⊤ and y is 2.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, UnaryOp};

use super::{Congruence, Empty, Value};

/// Invariant: the class has one member, or is ⊤.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constant(Congruence);

impl Constant {
    fn above(class: Congruence) -> Constant {
        if class.as_single().is_some() { Constant(class) } else { Constant::TOP }
    }
}

impl Value for Constant {
    const TOP: Constant = Constant(Congruence::TOP);

    fn from_set(set: &IntSet) -> Constant {
        Constant::above(Congruence::from_set(set))
    }

    fn to_set(&self) -> IntSet {
        self.0.to_set()
    }

    fn leq(&self, other: &Constant) -> bool {
        self.0.leq(&other.0)
    }

    fn join(&self, other: &Constant) -> Constant {
        Constant::above(self.0.join(&other.0))
    }

    fn meet(&self, other: &Constant) -> Result<Constant, Empty> {
        self.0.meet(&other.0).map(Constant)
    }

    fn widen(&self, next: &Constant, _: &[Int]) -> Constant {
        self.join(next)
    }

    fn unary(op: UnaryOp, operand: &Constant) -> Constant {
        Constant::above(Congruence::unary(op, &operand.0))
    }

    fn binary(op: BinaryOp, left: &Constant, right: &Constant) -> Result<Constant, Empty> {
        Congruence::binary(op, &left.0, &right.0).map(Constant::above)
    }

    fn backward_unary(op: UnaryOp, operand: &Constant, result: &Constant) -> Result<Constant, Empty> {
        Congruence::backward_unary(op, &operand.0, &result.0).map(Constant::above)
    }

    fn backward_binary(op: BinaryOp, left: &Self, right: &Self, result: &Self) -> Result<(Self, Self), Empty> {
        let (left, right) = Congruence::backward_binary(op, &left.0, &right.0, &result.0)?;
        Ok((Constant::above(left), Constant::above(right)))
    }
}
