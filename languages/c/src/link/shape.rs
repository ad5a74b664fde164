//! Whether two files mean the same by a type. Each has its own `Type`s, so they are compared by layout.

use serde::{Deserialize, Serialize};

use crate::ast::{Length, Static, Type};

/// Equal for types whose values lie alike in memory and in cells. All pointers do.
pub fn layout(ty: &Type) -> String {
    match ty {
        Type::Void => "void".into(),
        Type::Bool => "bool".into(),
        Type::Int(ty) => format!("{}{}", if ty.signed { 'i' } else { 'u' }, ty.bits),
        Type::BitPrecise(ty) => format!("precise {}", layout(&Type::Int(*ty))),
        Type::Float(ty) => format!("{ty:?}"),
        Type::Pointer(_) => "*".into(),
        Type::Array(array) => format!("[{}; {:?}]", layout(&array.element), fixed(array.length)),
        Type::Record(record) => {
            let fields = record
                .fields
                .iter()
                .map(|it| format!("{} at {}.{:?} in {:?}", layout(&it.ty), it.position.byte, it.position.bit, it.cell));
            format!("{{{}; {:?}, {}}}", fields.collect::<Vec<_>>().join(", "), record.bytes, record.is_union)
        }
        Type::Vector => "vector".into(),
        Type::Other => "other".into(),
    }
}

fn fixed(length: Length) -> Option<u64> {
    if let Length::Fixed(length) = length { Some(length) } else { None }
}

/// How a file declares a variable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    /// With its qualifiers, and without the length of an array.
    layout: String,
    length: Option<u64>,
    is_weak: bool,
}

impl Shape {
    pub fn of(variable: &Static) -> Shape {
        let object = &variable.object;
        let (layout, length) = match &object.ty {
            Type::Array(array) => (format!("[{}]", layout(&array.element)), fixed(array.length)),
            ty => (layout(ty), None),
        };
        let layout = format!("{layout} {} {}", object.is_const, object.is_volatile);
        Shape { layout, length, is_weak: variable.is_weak }
    }

    pub fn fits(&self, other: &Shape) -> bool {
        self.layout == other.layout
            && self.length.zip(other.length).is_none_or(|(own, other)| own == other)
            && !(self.is_weak || other.is_weak)
    }
}
