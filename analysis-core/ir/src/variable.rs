//! Variables and arrays.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::number::IntSet;
use crate::{FloatType, IntType};

const FIRST_GLOBAL: u32 = 1 << 30;

/// A local of the body at hand, or a global. Each kind is numbered from 0, so a new global renumbers no local.
///
/// Globals are numbered in the order of the text rather than interned. The order of variables breaks ties in the
/// analyses, and an interner's numbers would make a report depend on the edits that led to its text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Var(pub u32);

impl Var {
    /// The local at this index of `Body::locals`.
    #[inline]
    pub const fn new(index: usize) -> Var {
        Var(index as u32)
    }

    /// The global at this index of `Program::globals`.
    #[inline]
    pub const fn global(index: usize) -> Var {
        Var(FIRST_GLOBAL + index as u32)
    }

    #[inline]
    pub fn is_global(self) -> bool {
        self.0 >= FIRST_GLOBAL
    }

    /// The index among the locals, or among the globals.
    #[inline]
    pub fn index(self) -> usize {
        (self.0 & (FIRST_GLOBAL - 1)) as usize
    }

    /// The index among the locals, if it is one.
    #[inline]
    pub fn local(self) -> Option<usize> {
        (!self.is_global()).then_some(self.0 as usize)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Variable {
    /// As users read it: `x`, `point.x`, `length(a)`. Empty for a temporary.
    pub name: Arc<str>,
    /// For an array, the type of its elements. `None` is unbounded.
    pub ty: Option<IntType>,
    pub kind: VariableKind,
    pub sort: Sort,
}

/// What the integer in a variable stands for. The three of a pointer `p` follow each other, as `p`, `offset(p)` and
/// `size(p)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sort {
    #[default]
    Integer,
    /// Its bit pattern.
    Float(FloatType),
    Object,
    /// An object that the variable keeps from being lost. See `Operation::IsLost`.
    Owner,
    Offset,
    Size,
    /// A flag that says which runs to try, or which of them count. No proof needs its value.
    Mode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum VariableKind {
    Named,
    Temporary,
    Array {
        length: Option<Var>,
    },
    /// The length that an array was declared with, which may be negative.
    Length,
    /// What ghost nodes note of an object, as `freed(malloc)` or `strlen(name)`. It has no value in a run.
    Ghost,
}

impl Variable {
    pub fn new(name: Arc<str>, ty: Option<IntType>, kind: VariableKind) -> Variable {
        Variable { name, ty, kind, sort: Sort::Integer }
    }

    /// All that the type allows.
    pub fn values(&self) -> IntSet {
        self.ty.map_or(IntSet::ALL, IntType::values)
    }

    pub fn is_array(&self) -> bool {
        matches!(self.kind, VariableKind::Array { .. })
    }
}
