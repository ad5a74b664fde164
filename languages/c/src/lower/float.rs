//! Floating point. A value is its bit pattern, which a run computes exactly and a proof knows nothing of.

use pincer_ir::{BinaryOp, FloatOp, FloatType, IntType, Operation, Sort};

use super::Lowerer;
use super::layout::FLAG;
use super::rvalue::Rvalue;
use super::value::Value;

impl Lowerer<'_> {
    pub(super) fn as_float(&mut self, value: Rvalue, ty: FloatType) -> Value {
        match value {
            Rvalue::Float(bits, own) if own == ty => bits,
            Rvalue::Float(bits, own) => self.float(own, FloatOp::To(ty), ty, [bits]),
            Rvalue::Int(number) if number.truth() == Some(false) => number,
            Rvalue::Int(number) => self.float(ty, FloatOp::FromInt, ty, [number]),
            _ => {
                let var = self.temporary_as(Some(ty.bits()), Sort::Float(ty));
                self.forget(var);
                Value::var(var, ty.bits())
            }
        }
    }

    /// An operation on the type `ty` that gives a `result`.
    pub(super) fn float(
        &mut self,
        ty: FloatType,
        op: FloatOp,
        result: FloatType,
        operands: impl IntoIterator<Item = Value>,
    ) -> Value {
        let var = self.temporary_as(Some(result.bits()), Sort::Float(result));
        let is_rounded = matches!(op, FloatOp::Binary(_));
        self.intrinsic(Operation::Float(ty, op), Some(var), operands);
        if is_rounded && self.layout.has_loose_floats {
            self.intrinsic(Operation::Unportable, Some(var), [Value::var(var, result.bits())]);
        }
        Value::var(var, result.bits())
    }

    pub(super) fn float_binary(&mut self, op: BinaryOp, ty: FloatType, left: Rvalue, right: Rvalue) -> Rvalue {
        let operands = [self.as_float(left, ty), self.as_float(right, ty)];
        match op.is_comparison() {
            true => Rvalue::Int(self.compute(Operation::Float(ty, FloatOp::Binary(op)), FLAG, operands)),
            false => Rvalue::Float(self.float(ty, FloatOp::Binary(op), ty, operands), ty),
        }
    }

    pub(super) fn float_truth(&mut self, bits: Value, ty: FloatType) -> Value {
        self.compute(Operation::Float(ty, FloatOp::Binary(BinaryOp::Ne)), FLAG, [bits, 0.into()])
    }

    pub(super) fn float_to_integer(&mut self, bits: Value, ty: FloatType, to: IntType) -> Value {
        self.compute(Operation::Float(ty, FloatOp::ToInt(to)), to, [bits])
    }
}
