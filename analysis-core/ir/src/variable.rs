//! Variables and arrays.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::IntType;
use crate::number::IntSet;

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
}

impl Variable {
    /// All that the type allows.
    pub fn values(&self) -> IntSet {
        self.ty.map_or(IntSet::ALL, IntType::values)
    }

    pub fn is_array(&self) -> bool {
        matches!(self.kind, VariableKind::Array { .. })
    }
}
