//! Expressions: first in machine words, and again in unbounded integers when that does not suffice.

use super::MAX_NUMBER_BITS;
use super::memory::{Memory, Slot, extra_words};
use crate::number::Int;
use crate::{BinaryOp, Expr, IntType, UnaryOp, Var};

/// Word multiplications that take about as long as one step.
const PRODUCTS_PER_STEP: usize = 8;

/// What one big operation costs beyond its arithmetic, for the allocation.
const BIG_OPERATION_STEPS: u64 = 4;

pub struct TooBig;

/// The expression's value when `Var(n)` holds `values[n]`. `None` when that is undefined or too large.
pub fn evaluate(expr: &Expr, values: &[Int]) -> Option<Int> {
    Scope { memory: values, offset: 0 }.evaluate(expr, &mut 0).ok().flatten()
}

/// Where an expression's variables are.
pub trait Numbers {
    fn number(&self, offset: usize, var: Var) -> Option<&Int>;
}

impl Numbers for Memory {
    #[inline(always)]
    fn number(&self, offset: usize, var: Var) -> Option<&Int> {
        if let Slot::Number(value) = self.get_in(offset, var) { Some(value) } else { None }
    }
}

impl Numbers for [Int] {
    fn number(&self, _: usize, var: Var) -> Option<&Int> {
        self.get(var.index())
    }
}

/// The variables of one call.
pub struct Scope<'a, M: ?Sized = Memory> {
    pub memory: &'a M,
    pub offset: usize,
}

impl<M: Numbers + ?Sized> Scope<'_, M> {
    /// `None` is opaque. The work on big numbers is added to `cost`.
    #[inline]
    pub fn evaluate(&self, expr: &Expr, cost: &mut u64) -> Result<Option<Int>, TooBig> {
        match self.word(expr) {
            Some(value) => Ok(Some(Int::small(value))),
            None => self.unbounded(expr, cost),
        }
    }

    /// `None` unless every value on the way is known and fits a word.
    #[inline(always)]
    pub fn word(&self, expr: &Expr) -> Option<i64> {
        match expr {
            Expr::Const(value) => value.to_i64(),
            Expr::Var(var) => self.memory.number(self.offset, *var)?.to_i64(),
            Expr::Unary(op, operand) => self.unary_word(*op, operand),
            Expr::Binary(op, left, right) => self.binary_word(*op, left, right),
        }
    }

    fn unary_word(&self, op: UnaryOp, operand: &Expr) -> Option<i64> {
        let value = self.word(operand)?;
        match op {
            UnaryOp::Neg => value.checked_neg(),
            UnaryOp::Not => Some((value == 0).into()),
            UnaryOp::Wrap(ty) => wrap_word(ty, value),
            UnaryOp::Fits(ty) => Some((wrap_word(ty, value) == Some(value)).into()),
        }
    }

    fn binary_word(&self, op: BinaryOp, left: &Expr, right: &Expr) -> Option<i64> {
        let (a, b) = (self.word(left)?, self.word(right)?);
        let rounds_up = |remainder: i64| remainder != 0 && (remainder < 0) != (b < 0);
        match op {
            BinaryOp::Add => a.checked_add(b),
            BinaryOp::Sub => a.checked_sub(b),
            BinaryOp::Mul => a.checked_mul(b),
            BinaryOp::DivFloor => a.checked_div(b).map(|quotient| quotient - i64::from(rounds_up(a % b))),
            BinaryOp::ModFloor => a.checked_rem(b).map(|rest| if rounds_up(rest) { rest + b } else { rest }),
            BinaryOp::DivTrunc => a.checked_div(b),
            BinaryOp::RemTrunc => a.checked_rem(b),
            BinaryOp::BitAnd => Some(a & b),
            BinaryOp::BitOr => Some(a | b),
            BinaryOp::BitXor => Some(a ^ b),
            BinaryOp::Shl => (0..64).contains(&b).then(|| i128::from(a) << b)?.try_into().ok(),
            BinaryOp::Shr => (0..64).contains(&b).then(|| a >> b),
            BinaryOp::Eq => Some((a == b).into()),
            BinaryOp::Ne => Some((a != b).into()),
            BinaryOp::Lt => Some((a < b).into()),
            BinaryOp::Le => Some((a <= b).into()),
            BinaryOp::Gt => Some((a > b).into()),
            BinaryOp::Ge => Some((a >= b).into()),
            BinaryOp::And => Some((a != 0 && b != 0).into()),
            BinaryOp::Or => Some((a != 0 || b != 0).into()),
        }
    }

    fn unbounded(&self, expr: &Expr, cost: &mut u64) -> Result<Option<Int>, TooBig> {
        Ok(match expr {
            Expr::Const(value) => Some(value.clone()),
            Expr::Var(var) => self.memory.number(self.offset, *var).cloned(),
            Expr::Unary(op, operand) => self.unbounded(operand, cost)?.map(|value| {
                *cost += BIG_OPERATION_STEPS + (extra_words(&value) / PRODUCTS_PER_STEP) as u64;
                op.apply(&value)
            }),
            Expr::Binary(op, left, right) => match (self.unbounded(left, cost)?, self.unbounded(right, cost)?) {
                (Some(left), Some(right)) => apply_big(*op, &left, &right, cost)?,
                (Some(known), None) | (None, Some(known)) => match op {
                    BinaryOp::And if known.is_zero() => Some(Int::ZERO),
                    BinaryOp::Or if !known.is_zero() => Some(Int::ONE),
                    _ => None,
                },
                (None, None) => None,
            },
        })
    }
}

fn apply_big(op: BinaryOp, left: &Int, right: &Int, cost: &mut u64) -> Result<Option<Int>, TooBig> {
    if op == BinaryOp::Mul && left.bits() + right.bits() > MAX_NUMBER_BITS + 1 {
        return Err(TooBig);
    }
    let (a, b) = (extra_words(left), extra_words(right));
    let products = if op == BinaryOp::Mul || op.is_division() { (a + 1) * (b + 1) } else { a + b };
    *cost += (products / PRODUCTS_PER_STEP) as u64 + if a + b > 0 { BIG_OPERATION_STEPS } else { 0 };
    let result = op.apply(left, right);
    if result.as_ref().is_some_and(|value| value.bits() > MAX_NUMBER_BITS) { Err(TooBig) } else { Ok(result) }
}

/// `None` when the result needs more than a signed word.
#[inline]
fn wrap_word(ty: IntType, value: i64) -> Option<i64> {
    if ty.bits >= 64 {
        return (ty.signed || value >= 0).then_some(value);
    }
    let spare = 64 - ty.bits;
    Some(if ty.signed { (value << spare) >> spare } else { (((value as u64) << spare) >> spare) as i64 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn word_arithmetic_agrees_with_the_definition_of_each_operator() {
        use BinaryOp::*;
        let memory = Memory::new(0, 0);
        let evaluate = |expr: Expr| Scope { memory: &memory, offset: 0 }.evaluate(&expr, &mut 0).ok().flatten();
        let samples = [i64::MIN, -129, -7, -2, -1, 0, 1, 2, 7, 63, 64, 128, 1 << 40, i64::MAX].map(Int::small);
        let arithmetic = [Add, Sub, Mul, DivFloor, ModFloor, DivTrunc, RemTrunc, BitAnd, BitOr, BitXor, Shl, Shr];
        for a in &samples {
            for op in arithmetic.into_iter().chain([Eq, Ne, Lt, Le, Gt, Ge, And, Or]) {
                for b in &samples {
                    let expr = Expr::binary(op, Expr::int(a.clone()), Expr::int(b.clone()));
                    assert_eq!(evaluate(expr), op.apply(a, b), "{a} {op:?} {b}");
                }
            }
            let types = [1, 8, 32, 63, 64, 128].map(|bits| [true, false].map(|signed| IntType { bits, signed }));
            let casts = types.into_iter().flatten().flat_map(|ty| [UnaryOp::Wrap(ty), UnaryOp::Fits(ty)]);
            for op in casts.chain([UnaryOp::Neg, UnaryOp::Not]) {
                assert_eq!(evaluate(Expr::unary(op, Expr::int(a.clone()))), Some(op.apply(a)), "{op:?} {a}");
            }
        }
    }
}
