//! The declarations of a C program, by which the debugger makes sense of cells and bytes. No analysis reads them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::index::index_type;
use crate::number::Int;
use crate::text::Span;
use crate::{Expr, FileId, FunctionId, Scalar, SiteId, Var};

index_type! {
    /// An index into `DebugInfo::types`.
    TypeId => Type
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DebugInfo {
    pub types: Vec<Type>,
    /// The locals of each function in order, and then each static once for each file that names it.
    pub declarations: Vec<Declaration>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Type {
    /// Without typedefs: `struct node *`.
    pub name: Arc<str>,
    /// `None` if it is incomplete or of variable length.
    pub bytes: Option<u64>,
    pub shape: Shape,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub enum Shape {
    Number(Scalar),
    Character(Scalar),
    Enum(Scalar, Vec<(Arc<str>, Int)>),
    Pointer(TypeId),
    /// With its length, if that is a constant.
    Array(TypeId, Option<u64>),
    /// A struct or a union.
    Record(Vec<Member>),
    Void,
    #[default]
    Other,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    /// Empty for an anonymous struct or union.
    pub name: Arc<str>,
    pub ty: TypeId,
    pub offset: u64,
    pub bit_field: Option<Scalar>,
    /// The first of its cells among those of the record, if it has any.
    pub cell: Option<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Declaration {
    pub name: Arc<str>,
    pub ty: TypeId,
    pub owner: Owner,
    /// `None` is everywhere in its owner.
    pub scope: Option<Span>,
    pub home: Home,
    /// For an array of variable length, each dimension, outermost first.
    pub lengths: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Owner {
    Function(FunctionId),
    File(FileId),
}

/// Where a variable's value is kept.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Home {
    /// In consecutive variables, one for each scalar and three for a pointer. All elements of an array share theirs,
    /// which are then arrays in row-major order.
    Cells(Var),
    Memory(SiteId),
    Constant(Int),
    Opaque,
}

impl Type {
    /// For a table of types that is appended to one of this length.
    pub fn renumber(&mut self, by: u32) {
        match &mut self.shape {
            Shape::Pointer(ty) | Shape::Array(ty, _) => ty.0 += by,
            Shape::Record(members) => members.iter_mut().for_each(|member| member.ty.0 += by),
            _ => {}
        }
    }
}
