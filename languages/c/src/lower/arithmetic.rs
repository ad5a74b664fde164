//! C's integer operators and conversions.

use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, CheckKind, IntType};

use super::Lowerer;
use super::value::Value;
use crate::ast::{Site, Type};

/// An operand, and where it is written.
pub type Written = (Value, Span);

/// Conversion to a signed type wraps around, as gcc and clang define it.
pub fn converted(value: Value, ty: &Type) -> Value {
    match ty {
        Type::Int(ty) | Type::BitPrecise(ty) => value.wrapped(*ty),
        _ => value.boolean(),
    }
}

impl Lowerer<'_> {
    /// `left op right` in the type `ty`, with its checks.
    pub(super) fn operate(&mut self, op: BinaryOp, left: Written, right: Written, ty: IntType, site: Site) -> Value {
        match op {
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => {
                let exact = left.0.binary(op, right.0);
                self.result(exact, ty, site)
            }
            BinaryOp::DivTrunc | BinaryOp::RemTrunc => self.divide(op, left.0, right, ty, site),
            BinaryOp::Shl | BinaryOp::Shr => self.shift(op, left, right, ty, site),
            _ => left.0.binary(op, right.0),
        }
    }

    /// Brings an exact result into its type.
    pub(super) fn result(&mut self, exact: Value, ty: IntType, site: Site) -> Value {
        if !ty.signed && !exact.fits(ty) && self.layout.enabled.contains(&CheckKind::UnsignedOverflow) {
            self.require(CheckKind::UnsignedOverflow, site, exact.clone().fit_test(ty), (&exact, site.span), None);
        }
        if !ty.signed || self.layout.signed_wraps {
            return exact.wrapped(ty);
        }
        // A constant such as `-1` is no operation to the reader.
        if !(exact.as_constant().is_some() && exact.fits(ty)) {
            self.require(CheckKind::SignedOverflow, site, exact.clone().fit_test(ty), (&exact, site.span), None);
        }
        exact.within(ty.min(), ty.max())
    }

    fn divide(&mut self, op: BinaryOp, left: Value, (right, span): Written, ty: IntType, site: Site) -> Value {
        let differs = |value: &Value, from: Int| value.clone().binary(BinaryOp::Ne, Value::constant(from));
        if left.as_constant().is_none() || right.as_constant().is_none_or(Int::is_zero) {
            self.require(CheckKind::DivisionByZero, site, differs(&right, Int::ZERO), (&right, span), None);
        }
        // This one traps even with `-fwrapv`, and for the remainder too.
        if ty.signed && left.may_be(&ty.min()) && right.may_be(&Int::MINUS_ONE) {
            let is_safe = differs(&left, ty.min()).binary(BinaryOp::Or, differs(&right, Int::MINUS_ONE));
            let quotient = left.clone().binary(BinaryOp::DivTrunc, right.clone());
            self.require(CheckKind::SignedOverflow, site, is_safe, (&quotient, site.span), None);
        }
        left.binary(op, right).within(ty.min(), ty.max())
    }

    fn shift(&mut self, op: BinaryOp, left: Written, (amount, span): Written, ty: IntType, site: Site) -> Value {
        let (mut value, width) = (left.0, Value::constant(u32::from(ty.bits)));
        let is_valid = amount.range_test(Value::constant(0), BinaryOp::Lt, width.clone());
        if value.as_constant().is_none() || amount.as_constant().is_none() || is_valid.truth() != Some(true) {
            self.require(CheckKind::InvalidShift, site, is_valid, (&amount, span), Some(&width));
        }
        let amount = amount.within(Int::ZERO, u32::from(ty.bits - 1).into());
        if op == BinaryOp::Shr {
            return value.binary(op, amount);
        }
        if value.may_be_negative() && !self.layout.signed_wraps {
            let is_natural = value.clone().binary(BinaryOp::Ge, Value::constant(0));
            self.require(CheckKind::InvalidShift, site, is_natural, (&value, left.1), None);
            value = value.within(Int::ZERO, ty.max());
        }
        self.result(value.binary(op, amount), ty, site)
    }
}
