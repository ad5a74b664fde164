//! What an expression gives, and its conversions.

use pincer_ir::{FloatType, IntType, Sort};

use super::Lowerer;
use super::access::Address;
use super::arithmetic::converted;
use super::layout::{FLAG, cells};
use super::pointer::Pointer;
use super::value::Value;
use crate::ast::Type;

#[derive(Clone)]
pub enum Rvalue {
    Int(Value),
    /// Its bit pattern.
    Float(Value, FloatType),
    Pointer(Pointer),
    /// By cell, with `None` for an opaque one.
    Record(Vec<Option<Value>>),
    /// A struct that is yet to be read from a checked address.
    Stored(Box<Address>),
    /// Any value. It gets a temporary only when one is needed.
    Opaque,
}

impl Rvalue {
    /// The value of a type that the first of these cells hold.
    pub fn of_cells(cells: &[Option<Value>], ty: &Type) -> Rvalue {
        match (ty, cells) {
            (Type::Record(record), _) => Rvalue::Record(cells[..record.cells].to_vec()),
            (Type::Pointer(_), [Some(object), Some(offset), Some(size), ..]) => {
                Rvalue::Pointer(Pointer::of([object, offset, size].map(Value::clone)))
            }
            (Type::Float(ty), [Some(bits), ..]) => Rvalue::Float(bits.clone(), *ty),
            (_, [Some(value), ..]) if ty.int().is_some() => Rvalue::Int(value.clone()),
            _ => Rvalue::Opaque,
        }
    }

    /// It has that type.
    pub fn into_cells(self, ty: &Type) -> Vec<Option<Value>> {
        match self {
            Rvalue::Int(value) | Rvalue::Float(value, _) => vec![Some(value)],
            Rvalue::Pointer(pointer) => pointer.parts().map(Some).into(),
            Rvalue::Record(cells) => cells,
            Rvalue::Stored(_) | Rvalue::Opaque => vec![None; ty.cells()],
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn convert(&mut self, value: Rvalue, ty: &Type) -> Rvalue {
        match (value, ty, ty.int()) {
            (Rvalue::Int(value), _, Some(_)) => Rvalue::Int(converted(value, ty)),
            (Rvalue::Int(value), Type::Pointer(_), _) => Rvalue::Pointer(self.pointer_from_integer(value)),
            (value @ (Rvalue::Int(_) | Rvalue::Float(..)), Type::Float(ty), _) => {
                Rvalue::Float(self.as_float(value, *ty), *ty)
            }
            (value @ (Rvalue::Pointer(_) | Rvalue::Float(..)), Type::Bool, _) => Rvalue::Int(self.truth_of(value)),
            (Rvalue::Float(bits, from), _, Some(to)) => Rvalue::Int(self.float_to_integer(bits, from, to)),
            (Rvalue::Pointer(pointer), _, Some(to)) => Rvalue::Int(self.pointer_to_integer(&pointer, to)),
            (same @ Rvalue::Pointer(_), Type::Pointer(_), _) | (same @ Rvalue::Stored(_), Type::Record(_), _) => same,
            (Rvalue::Record(cells), Type::Record(record), _) if cells.len() == record.cells && !ty.is_bulky() => {
                Rvalue::Record(cells)
            }
            (value @ Rvalue::Pointer(_), _, _) if !matches!(ty, Type::Void) => {
                self.pin(&value, &Type::Pointer(None));
                Rvalue::Opaque
            }
            _ => Rvalue::Opaque,
        }
    }

    pub(super) fn as_int(&mut self, value: Rvalue, ty: IntType) -> Value {
        match self.convert(value, &Type::Int(ty)) {
            Rvalue::Int(value) => value,
            _ => self.opaque(ty),
        }
    }

    pub(super) fn truth_of(&mut self, value: Rvalue) -> Value {
        match value {
            Rvalue::Int(value) => value,
            Rvalue::Float(bits, ty) => self.float_truth(bits, ty),
            Rvalue::Pointer(pointer) => pointer.is_null().not(),
            _ => self.opaque(FLAG),
        }
    }

    /// The same value, safe from later writes.
    pub(super) fn kept(&mut self, value: Rvalue, ty: &Type) -> Rvalue {
        match (value, ty.int()) {
            (Rvalue::Int(value), Some(ty)) => Rvalue::Int(self.spill(value, ty)),
            (Rvalue::Float(bits, ty), _) => Rvalue::Float(self.spill_as(bits, Some(ty.bits()), Sort::Float(ty)), ty),
            (Rvalue::Pointer(pointer), _) => Rvalue::Pointer(self.spill_pointer(pointer)),
            (Rvalue::Record(values), _) => {
                let kept = values
                    .into_iter()
                    .zip(cells(ty, ""))
                    .map(|(value, cell)| Some(self.spill_as(value?, cell.ty, cell.sort)));
                Rvalue::Record(kept.collect())
            }
            (Rvalue::Stored(address), _) if !ty.is_bulky() => Rvalue::Record(self.load_cells(&address, ty)),
            (stored @ Rvalue::Stored(_), _) => {
                let copy = self.temporary_place(ty);
                self.write(&copy, stored, 0, false);
                self.fetch(&copy)
            }
            (other, _) => other,
        }
    }
}
