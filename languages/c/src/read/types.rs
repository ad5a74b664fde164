//! Types, and the numbering of their cells.

use std::sync::Arc;

use clang_sys::*;
use pincer_ir::{FloatType, IntType};

use super::Reader;
use crate::ast::{Array, Field, Length, Position, Record, Type};
use crate::clang::{self, Cursor};
use crate::scan;

/// A struct that does not fit in this many cells lies in memory.
const MAX_CELLS: usize = 256;

impl<'u> Reader<'u> {
    pub(super) fn ty(&mut self, ty: clang::Type<'u>) -> Type {
        if let Some(known) = self.types.get(&ty) {
            return known.clone();
        }
        let int = |signed| {
            let bits = ty.bytes().filter(|bytes| (1..=16).contains(bytes)).map(|bytes| bytes as u8 * 8);
            bits.map_or(Type::Other, |bits| Type::Int(IntType { bits, signed }))
        };
        let result = match ty.kind() {
            CXType_Void => Type::Void,
            CXType_Bool => Type::Bool,
            CXType_Char_U | CXType_UChar | CXType_UShort | CXType_UInt => int(false),
            CXType_ULong | CXType_ULongLong | CXType_UInt128 => int(false),
            CXType_Char_S | CXType_SChar | CXType_Short | CXType_Int => int(true),
            CXType_Long | CXType_LongLong | CXType_Int128 => int(true),
            CXType_Enum => self.ty(ty.underlying()),
            CXType_Float | CXType_Double | CXType_LongDouble | CXType_Float128 => self.float(ty),
            CXType_Pointer => pointer(ty),
            CXType_NullPtr => Type::Pointer(None),
            CXType_Vector | CXType_ExtVector => Type::Vector,
            CXType_ConstantArray if self.encoding.spoils_lengths => self.array(ty, Length::Unknown),
            CXType_ConstantArray => {
                self.array(ty, ty.length().filter(|&length| length > 0).map_or(Length::Unknown, Length::Fixed))
            }
            CXType_VariableArray => self.array(ty, Length::Variable),
            CXType_IncompleteArray => self.array(ty, Length::Unknown),
            // Each record is read once, so that its qualified variants are the same `Arc`.
            CXType_Record if ty != ty.unqualified() => self.ty(ty.unqualified()),
            CXType_Record => self.record(ty),
            CXType_Unexposed => bit_precise(&ty.spelling()).map_or(Type::Other, Type::BitPrecise),
            _ => Type::Other,
        };
        self.types.insert(ty, result.clone());
        result
    }

    /// For a parameter or a computed value, which is never an array whatever libclang says.
    pub(super) fn value_type(&mut self, cursor: Cursor<'u>) -> Type {
        match self.ty(cursor.ty()) {
            Type::Array(_) => pointer(cursor.ty()),
            Type::Other if cursor.ty().is_function() => Type::Pointer(None),
            ty => ty,
        }
    }

    pub(super) fn array(&mut self, ty: clang::Type<'u>, length: Length) -> Type {
        Type::Array(Arc::new(Array { element: self.ty(ty.element()), length, stride: ty.element().bytes() }))
    }

    fn float(&self, ty: clang::Type<'u>) -> Type {
        let is_on = |names: &[&str]| names.iter().any(|name| self.file.triple.starts_with(name));
        let is_x87 = is_on(&["x86_64", "i386", "i486", "i586", "i686"]) && !self.file.triple.contains("android");
        match ty.bytes() {
            Some(4) => Type::Float(FloatType::Single),
            Some(8) => Type::Float(FloatType::Double),
            bytes if is_x87 && ty.kind() == CXType_LongDouble => {
                Some(Type::Float(FloatType::Extended)).filter(|it| self.file.bytes(it) == bytes).unwrap_or(Type::Other)
            }
            Some(16) if is_on(&["x86_64", "aarch64", "riscv"]) => Type::Float(FloatType::Quad),
            _ => Type::Other,
        }
    }

    fn record(&mut self, ty: clang::Type<'u>) -> Type {
        let mut record = Record {
            fields: Vec::new(),
            is_union: ty.is_union(),
            cells: 0,
            bytes: ty.bytes(),
            fits_cells: !ty.is_union(),
            has_arrays: false,
            has_pointers: false,
            digest: Default::default(),
        };
        for field in ty.fields() {
            let name = field_name(field).unwrap_or_default();
            let ty = match (self.ty(field.ty()), field.bit_width()) {
                (_, Some(_)) if name.is_empty() => continue,
                (Type::Int(ty) | Type::BitPrecise(ty), Some(bits)) => Type::Int(IntType { bits, ..ty }),
                (ty, _) => ty,
            };
            let is_volatile = field.ty().is_volatile();
            let is_tracked = !record.is_union && !is_volatile && record.cells + ty.cells() <= MAX_CELLS;
            let cell = is_tracked.then_some(record.cells);
            record.cells += if is_tracked { ty.cells() } else { 0 };
            record.fits_cells &= is_tracked && ty.fits_cells();
            record.has_arrays |= matches!(ty, Type::Array(_)) || ty.is_bulky();
            record.has_pointers |= ty.has_pointers();
            let bits = field.bit_offset().unwrap_or_default();
            let position = Position { byte: bits / 8, bit: field.bit_width().map(|_| (bits % 8) as u8) };
            let counter = matches!(ty, Type::Array(_)).then(|| super::promises::counter(field)).flatten();
            record.fields.push(Field { name, ty, cell, position, is_volatile, counter });
        }
        Type::Record(Arc::new(record))
    }
}

/// GNU C counts `void` as one byte.
fn pointer(ty: clang::Type) -> Type {
    let pointee = ty.pointee();
    Type::Pointer(if pointee.kind() == CXType_Void {
        Some(1)
    } else {
        pointee.bytes().filter(|_| !pointee.is_function())
    })
}

/// `None` for an anonymous member, which libclang describes in words.
pub fn field_name(field: Cursor) -> Option<String> {
    Some(field.name()).filter(|name| !name.is_empty() && name.bytes().all(scan::is_word))
}

fn bit_precise(spelling: &str) -> Option<IntType> {
    let (before, after) = spelling.split_once("_BitInt(")?;
    let bits = after.strip_suffix(')')?.parse().ok().filter(|bits| (1..=128).contains(bits))?;
    Some(IntType { bits, signed: !before.contains("unsigned") })
}
