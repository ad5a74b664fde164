//! Pure expressions over unbounded integers. Machine arithmetic is spelled out with `Wrap` and `Fits`.

use std::cell::RefCell;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Var;
use crate::number::{Int, IntSet};

/// Front ends move deeper operands into temporaries, so code may recurse on an expression.
pub const MAX_EXPR_DEPTH: usize = 48;

/// The largest amount for which a shift is defined.
pub const MAX_SHIFT: usize = 128;

/// The variables and the constants below this number are shared.
const SHARED_LEAVES: usize = 4096;

/// Has no effect and cannot fail: a `Check` guards each division and shift, and all its variables have values.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Expr {
    Const(Int),
    /// Never an array.
    Var(Var),
    Unary(UnaryOp, Arc<Expr>),
    Binary(BinaryOp, Arc<Expr>, Arc<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOp {
    Neg,
    /// 1 for 0, else 0.
    Not,
    /// The value of the type that is congruent to the operand modulo 2^bits.
    Wrap(IntType),
    /// 1 when the type holds the operand, else 0.
    Fits(IntType),
}

/// Comparisons and logic give 1 or 0. Bit operations act on endless two's complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    DivFloor,
    ModFloor,
    DivTrunc,
    RemTrunc,
    BitAnd,
    BitOr,
    BitXor,
    /// `left · 2^right`.
    Shl,
    /// `left / 2^right`, rounded toward minus infinity.
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
}

/// A two's complement integer type of 1 to 128 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct IntType {
    pub bits: u8,
    pub signed: bool,
}

impl IntType {
    pub fn min(self) -> Int {
        if self.signed { Int::from(i128::MIN >> (128 - self.bits)) } else { Int::ZERO }
    }

    pub fn max(self) -> Int {
        if self.signed { Int::from(i128::MAX >> (128 - self.bits)) } else { Int::from(u128::MAX >> (128 - self.bits)) }
    }

    /// 2^bits.
    pub fn modulus(self) -> Int {
        Int::power_of_two(self.bits.into())
    }

    pub fn values(self) -> IntSet {
        IntSet::range(Some(self.min()), Some(self.max())).unwrap_or(IntSet::ALL)
    }

    pub fn holds(self, value: &Int) -> bool {
        self.min() <= *value && *value <= self.max()
    }

    /// The value whose representation is the lowest of these bits.
    #[inline]
    pub fn from_bits(self, bits: u128) -> Int {
        let spare = 128 - u32::from(self.bits.clamp(1, 128));
        if self.signed { Int::from(((bits << spare) as i128) >> spare) } else { Int::from(bits << spare >> spare) }
    }

    pub fn wrap(self, value: &Int) -> Int {
        if self.holds(value) { value.clone() } else { (value - self.min()).mod_floor(&self.modulus()) + self.min() }
    }
}

impl UnaryOp {
    #[inline]
    pub fn apply(self, operand: &Int) -> Int {
        match self {
            UnaryOp::Neg => -operand,
            UnaryOp::Not => operand.is_zero().into(),
            UnaryOp::Wrap(ty) => ty.wrap(operand),
            UnaryOp::Fits(ty) => ty.holds(operand).into(),
        }
    }
}

impl BinaryOp {
    /// `None` for a divisor of 0 or a shift outside `0..=MAX_SHIFT`, which no run evaluates.
    #[inline]
    pub fn apply(self, left: &Int, right: &Int) -> Option<Int> {
        let shift = || right.to_usize().filter(|&amount| amount <= MAX_SHIFT);
        Some(match self {
            BinaryOp::Add => left + right,
            BinaryOp::Sub => left - right,
            BinaryOp::Mul => left * right,
            _ if self.is_division() && right.is_zero() => return None,
            BinaryOp::DivFloor => left.div_floor(right),
            BinaryOp::ModFloor => left.mod_floor(right),
            BinaryOp::DivTrunc => left.div_trunc(right),
            BinaryOp::RemTrunc => left.rem_trunc(right),
            BinaryOp::BitAnd => left & right,
            BinaryOp::BitOr => left | right,
            BinaryOp::BitXor => left ^ right,
            BinaryOp::Shl => left.shift_left(shift()?),
            BinaryOp::Shr => left.shift_right(shift()?),
            BinaryOp::Eq => (left == right).into(),
            BinaryOp::Ne => (left != right).into(),
            BinaryOp::Lt => (left < right).into(),
            BinaryOp::Le => (left <= right).into(),
            BinaryOp::Gt => (left > right).into(),
            BinaryOp::Ge => (left >= right).into(),
            BinaryOp::And => (!left.is_zero() && !right.is_zero()).into(),
            BinaryOp::Or => (!left.is_zero() || !right.is_zero()).into(),
        })
    }

    pub fn is_division(self) -> bool {
        matches!(self, BinaryOp::DivFloor | BinaryOp::ModFloor | BinaryOp::DivTrunc | BinaryOp::RemTrunc)
    }

    pub fn is_bitwise(self) -> bool {
        matches!(self, BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor)
    }

    pub fn is_shift(self) -> bool {
        matches!(self, BinaryOp::Shl | BinaryOp::Shr)
    }

    pub fn is_comparison(self) -> bool {
        self.negated().is_some()
    }

    /// For a comparison, the one that holds exactly when it does not.
    pub fn negated(self) -> Option<BinaryOp> {
        Some(match self {
            BinaryOp::Eq => BinaryOp::Ne,
            BinaryOp::Ne => BinaryOp::Eq,
            BinaryOp::Lt => BinaryOp::Ge,
            BinaryOp::Le => BinaryOp::Gt,
            BinaryOp::Gt => BinaryOp::Le,
            BinaryOp::Ge => BinaryOp::Lt,
            _ => return None,
        })
    }
}

impl Expr {
    pub fn int(value: impl Into<Int>) -> Expr {
        Expr::Const(value.into())
    }

    pub fn unary(op: UnaryOp, operand: Expr) -> Expr {
        Expr::Unary(op, operand.shared())
    }

    pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
        Expr::Binary(op, left.shared(), right.shared())
    }

    /// Locals and small constants, which are most of all operands, are allocated once for each thread.
    pub fn shared(self) -> Arc<Expr> {
        thread_local! {
            static LEAVES: RefCell<Vec<Option<Arc<Expr>>>> = const { RefCell::new(Vec::new()) };
        }
        let slot = match &self {
            Expr::Var(var) => var.local().map(|index| 2 * index),
            Expr::Const(value) => value.to_usize().filter(|&value| value < SHARED_LEAVES).map(|value| 2 * value + 1),
            Expr::Unary(..) | Expr::Binary(..) => None,
        };
        let Some(slot) = slot.filter(|&slot| slot < 2 * SHARED_LEAVES) else { return Arc::new(self) };
        LEAVES.with_borrow_mut(|leaves| {
            if leaves.len() <= slot {
                leaves.resize(slot + 1, None);
            }
            leaves[slot].get_or_insert_with(|| Arc::new(self)).clone()
        })
    }

    /// The condition that holds exactly when this one does not.
    pub fn negated(&self) -> Expr {
        let simple = match self {
            Expr::Unary(UnaryOp::Not, operand) => Some((**operand).clone()),
            Expr::Binary(op, left, right) => op.negated().map(|op| Expr::Binary(op, left.clone(), right.clone())),
            _ => None,
        };
        simple.unwrap_or_else(|| Expr::unary(UnaryOp::Not, self.clone()))
    }

    /// Calls `visit` on this expression and then on everything inside it, left to right.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match self {
            Expr::Const(_) | Expr::Var(_) => {}
            Expr::Unary(_, operand) => operand.walk(visit),
            Expr::Binary(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
        }
    }

    pub fn for_each_var(&self, mut visit: impl FnMut(Var)) {
        self.walk(&mut |expr| {
            if let Expr::Var(var) = expr {
                visit(*var);
            }
        });
    }

    /// With each variable replaced, from left to right.
    pub fn renamed(&self, replace: &mut impl FnMut(Var) -> Var) -> Expr {
        match self {
            Expr::Const(_) => self.clone(),
            Expr::Var(var) => Expr::Var(replace(*var)),
            Expr::Unary(op, operand) => Expr::unary(*op, operand.renamed(replace)),
            Expr::Binary(op, left, right) => Expr::binary(*op, left.renamed(replace), right.renamed(replace)),
        }
    }

    /// With the variables that have an image replaced by it.
    pub fn substituted(&self, image: &impl Fn(Var) -> Option<Expr>) -> Expr {
        match self {
            Expr::Const(_) => self.clone(),
            Expr::Var(var) => image(*var).unwrap_or_else(|| self.clone()),
            Expr::Unary(op, operand) => Expr::unary(*op, operand.substituted(image)),
            Expr::Binary(op, left, right) => Expr::binary(*op, left.substituted(image), right.substituted(image)),
        }
    }

    /// `None` when a variable has no value, or an operation is undefined. It has no limit on the size of numbers.
    pub fn evaluate(&self, value: &impl Fn(Var) -> Option<Int>) -> Option<Int> {
        match self {
            Expr::Const(constant) => Some(constant.clone()),
            Expr::Var(var) => value(*var),
            Expr::Unary(op, operand) => Some(op.apply(&operand.evaluate(value)?)),
            Expr::Binary(op, left, right) => op.apply(&left.evaluate(value)?, &right.evaluate(value)?),
        }
    }

    pub fn mentions(&self, is_wanted: impl Fn(Var) -> bool) -> bool {
        let mut found = false;
        self.for_each_var(|var| found |= is_wanted(var));
        found
    }

    pub fn for_each_constant(&self, mut visit: impl FnMut(&Int)) {
        self.walk(&mut |expr| {
            if let Expr::Const(value) = expr {
                visit(value);
            }
        });
    }

    /// The variables in order of first appearance.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.for_each_var(|var| {
            if !vars.contains(&var) {
                vars.push(var);
            }
        });
        vars
    }
}
