//! Formulas with many cases, decided by a SAT solver that learns clauses.
//!
//! A [`Logic`] gives the IR's operators their meaning in a [`Circuit`]. [`Integers`] leaves comparisons to a simplex,
//! and suits counters and indexes. [`Words`] spells out every bit, and suits masks, shifts and products that wrap.

mod circuit;
mod integers;
mod tableau;
#[cfg(test)]
mod tests;
mod words;

use std::hash::Hash;

pub use circuit::{Bit, Circuit};
pub use integers::Integers;
use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};
pub use words::Words;

/// An operation gives `None` when its result is too large to write down. One that no run evaluates, such as a division
/// by 0, gives any value and rules out no solution.
pub trait Logic: Default {
    type Value: Clone + Eq + Hash;

    fn circuit(&mut self) -> &mut Circuit;

    fn constant(&mut self, value: &Int) -> Self::Value;

    /// A new unknown, which can be at least each member of the set.
    fn choose(&mut self, set: &IntSet) -> Option<Self::Value>;

    fn bounds(&self, value: &Self::Value) -> Interval;

    /// Equals the value wherever that lies within the bounds.
    fn narrow(&mut self, value: Self::Value, _bounds: &Interval) -> Self::Value {
        value
    }

    fn select(&mut self, condition: Bit, yes: &Self::Value, no: &Self::Value) -> Self::Value;

    fn wrap(&mut self, ty: IntType, value: &Self::Value) -> Option<Self::Value>;

    /// For an operator that is neither a comparison nor `And` or `Or`.
    fn arithmetic(&mut self, op: BinaryOp, left: &Self::Value, right: &Self::Value) -> Option<Self::Value>;

    fn less(&mut self, left: &Self::Value, right: &Self::Value) -> Bit;

    fn equal(&mut self, left: &Self::Value, right: &Self::Value) -> Bit;

    /// `Some(false)` only if the bits cannot all hold. `None` when out of steps.
    fn solve(&mut self, assumptions: &[Bit], budget: &mut Budget) -> Option<bool>;

    fn within(&mut self, value: &Self::Value, bounds: &Interval) -> Bit {
        let mut outside = Bit::FALSE;
        for (end, is_low) in [(&bounds.low, true), (&bounds.high, false)] {
            if let Some(end) = end.as_ref().map(|end| self.constant(end)) {
                let beyond = if is_low { self.less(value, &end) } else { self.less(&end, value) };
                outside = self.circuit().or(outside, beyond);
            }
        }
        !outside
    }

    fn value(&mut self, expr: &Expr, variable: &impl Fn(Var) -> Option<Self::Value>) -> Option<Self::Value> {
        match expr {
            Expr::Const(value) => Some(self.constant(value)),
            Expr::Var(var) => variable(*var),
            Expr::Unary(UnaryOp::Neg, operand) => {
                let (zero, operand) = (self.constant(&Int::ZERO), self.value(operand, variable)?);
                self.arithmetic(BinaryOp::Sub, &zero, &operand)
            }
            Expr::Unary(UnaryOp::Wrap(ty), operand) => {
                let operand = self.value(operand, variable)?;
                self.wrap(*ty, &operand)
            }
            Expr::Binary(op, left, right) if !op.is_comparison() && !matches!(op, BinaryOp::And | BinaryOp::Or) => {
                let (left, right) = (self.value(left, variable)?, self.value(right, variable)?);
                self.arithmetic(*op, &left, &right)
            }
            _ => {
                let [one, zero] = [Int::ONE, Int::ZERO].map(|value| self.constant(&value));
                let holds = self.holds(expr, variable)?;
                Some(self.select(holds, &one, &zero))
            }
        }
    }

    /// Whether the expression is not 0.
    fn holds(&mut self, expr: &Expr, variable: &impl Fn(Var) -> Option<Self::Value>) -> Option<Bit> {
        Some(match expr {
            Expr::Unary(UnaryOp::Not, operand) => !self.holds(operand, variable)?,
            Expr::Unary(UnaryOp::Fits(ty), operand) => {
                let operand = self.value(operand, variable)?;
                self.within(&operand, Interval::of_type(*ty))
            }
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let (left, right) = (self.holds(left, variable)?, self.holds(right, variable)?);
                if *op == BinaryOp::And { self.circuit().and(left, right) } else { self.circuit().or(left, right) }
            }
            Expr::Binary(op, left, right) if op.is_comparison() => {
                let (left, right) = (self.value(left, variable)?, self.value(right, variable)?);
                match op {
                    BinaryOp::Eq => self.equal(&left, &right),
                    BinaryOp::Ne => !self.equal(&left, &right),
                    BinaryOp::Lt => self.less(&left, &right),
                    BinaryOp::Ge => !self.less(&left, &right),
                    BinaryOp::Gt => self.less(&right, &left),
                    _ => !self.less(&right, &left),
                }
            }
            _ => {
                let (value, zero) = (self.value(expr, variable)?, self.constant(&Int::ZERO));
                !self.equal(&value, &zero)
            }
        })
    }
}
