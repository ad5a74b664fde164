//! Types as the debugger shows them. Unlike those of `ast`, they have names, and say what pointers lead to.

use std::sync::Arc;

use clang_sys::*;
use pincer_ir::debug_info::{self, Member, Shape, TypeId};
use pincer_ir::number::Int;

use super::Reader;
use super::types::field_name;
use crate::ast::{Position, Record, Type};
use crate::clang::{self, Cursor};

impl<'u> Reader<'u> {
    /// `None` unless they are wanted.
    pub(super) fn debug_type_of(&mut self, declaration: Cursor<'u>) -> Option<TypeId> {
        let ty = self.debug_types.is_some().then(|| declaration.ty())?;
        let is_array = matches!(self.ty(ty), Type::Array(_));
        if declaration.kind() != CXCursor_ParmDecl || !is_array && !ty.is_function() {
            return Some(self.debug_type(ty));
        }
        // Such a parameter is a pointer, whatever libclang says.
        let shape = Shape::Pointer(self.debug_type(if is_array { ty.element() } else { ty }));
        let bytes = Some(self.file.pointer_bytes.into());
        self.file.debug_types.push(debug_info::Type { name: ty.spelling().into(), bytes, shape });
        Some(TypeId::new(self.file.debug_types.len() - 1))
    }

    fn debug_type(&mut self, ty: clang::Type<'u>) -> TypeId {
        let next = TypeId::new(self.file.debug_types.len());
        let id = *self.debug_types.get_or_insert_default().entry(ty).or_insert(next);
        // It has its number before its parts are read, since they may point back to it.
        if id == next {
            let (name, bytes) = (ty.spelling().into(), ty.bytes().filter(|_| !ty.is_function()));
            self.file.debug_types.push(debug_info::Type { name, bytes, shape: Shape::Other });
            self.file.debug_types[id].shape = self.shape(ty);
        }
        id
    }

    fn shape(&mut self, ty: clang::Type<'u>) -> Shape {
        let plain = self.ty(ty);
        match (&plain, ty.kind(), self.file.scalar(&plain, Position::default())) {
            (Type::Void, ..) => Shape::Void,
            (Type::Array(_), ..) => Shape::Array(self.debug_type(ty.element()), ty.length().filter(|&it| it > 0)),
            (Type::Record(record), ..) => Shape::Record(self.members(ty, record)),
            (_, CXType_Pointer, _) => Shape::Pointer(self.debug_type(ty.pointee())),
            (Type::Pointer(_), ..) | (_, _, None) => Shape::Other,
            (_, CXType_Enum, Some(scalar)) => Shape::Enum(scalar, enumerators(ty)),
            (_, CXType_Char_S | CXType_Char_U | CXType_SChar | CXType_UChar, Some(scalar)) => Shape::Character(scalar),
            (_, _, Some(scalar)) => Shape::Number(scalar),
        }
    }

    fn members(&mut self, ty: clang::Type<'u>, record: &Record) -> Vec<Member> {
        let mut cursors = ty.fields();
        cursors.retain(|&field| field.bit_width().is_none() || field_name(field).is_some());
        let members = cursors.into_iter().zip(&record.fields).map(|(cursor, field)| Member {
            name: field.name.as_str().into(),
            ty: self.debug_type(cursor.ty()),
            offset: field.position.byte,
            bit_field: field.position.bit.and_then(|_| self.file.scalar(&field.ty, field.position)),
            cell: field.cell.filter(|_| field.ty.cells() > 0).map(|cell| cell as u32),
        });
        members.collect()
    }
}

/// As far as their values are known.
fn enumerators(ty: clang::Type) -> Vec<(Arc<str>, Int)> {
    let constants = ty.declaration().children().into_iter().filter(|it| it.kind() == CXCursor_EnumConstantDecl);
    let values = constants.scan(Int::MINUS_ONE, |last, constant| {
        *last = constant.operands().first().map_or_else(|| Some(&*last + Int::ONE), |value| value.evaluate())?;
        Some((constant.name().into(), last.clone()))
    });
    values.collect()
}
