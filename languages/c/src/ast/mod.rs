//! The part of C that matters to Pincer, as plain data. Whatever is opaque keeps only its operands.

mod expr;
mod hash;
mod stmt;
mod types;
mod visit;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use pincer_ir::debug_info::{self, TypeId};
use pincer_ir::text::Span;
use pincer_ir::{IntType, Scalar, SourceError};
use rustc_hash::FxHashSet;

pub use self::expr::{Expr, ExprId, ExprKind, Operand};
pub use self::stmt::{Case, Declaration, Loop, Mark, Stmt, StmtKind};
pub use self::types::{Array, Field, Leaf, Length, Position, Record, Type};
pub use self::visit::Syntax;

#[derive(Clone, Default)]
pub struct File {
    pub functions: Vec<Function>,
    /// The objects with static storage.
    pub statics: Vec<Static>,
    pub errors: Vec<SourceError>,
    pub had_fatal_error: bool,
    /// Some text was not understood, and might name any function or static object.
    pub has_unknown_code: bool,
    /// Some code may run before `main`, as a constructor does.
    pub has_early_code: bool,
    /// Assembly or an alias may define a function that the C library calls.
    pub may_replace_runtime: bool,
    /// Some code may run in several threads, as OpenMP has it.
    pub has_parallel_code: bool,
    /// The words of its assembly, without leading underscores.
    pub assembly_words: FxHashSet<String>,
    pub triple: String,
    pub pointer_bytes: u8,
    /// The linked files with their texts.
    pub members: Vec<(PathBuf, Arc<str>)>,
    pub debug_types: Vec<debug_info::Type>,
}

impl File {
    /// Whether the target has no operating system.
    pub fn is_bare_metal(&self) -> bool {
        self.triple.split('-').skip(1).all(|part| matches!(part, "none" | "unknown" | "elf" | "eabi" | "eabihf" | ""))
    }

    fn architecture(&self) -> &str {
        self.triple.split('-').next().unwrap_or_default()
    }

    pub fn is_big_endian(&self) -> bool {
        let name = self.architecture();
        let is_of_big_family =
            ["mips", "powerpc", "ppc", "sparc", "s390", "m68k"].iter().any(|it| name.starts_with(it));
        name.contains("eb")
            || name.ends_with("_be")
            || is_of_big_family && !name.ends_with("el") && !name.ends_with("le")
    }

    pub fn int(&self) -> IntType {
        IntType { bits: if matches!(self.architecture(), "avr" | "msp430") { 16 } else { 32 }, signed: true }
    }

    pub fn long_bits(&self) -> u8 {
        if self.triple.contains("windows") && !self.triple.contains("cygnus") {
            32
        } else {
            8 * self.pointer_bytes.max(4)
        }
    }

    pub fn wide_character_bytes(&self) -> u8 {
        if self.triple.contains("windows") { 2 } else { self.int().bits / 8 }
    }

    /// Whether a `va_list` is an array, which is the one form that Pincer follows.
    pub fn has_array_va_list(&self) -> bool {
        self.architecture() == "x86_64" && !self.triple.contains("windows")
    }

    pub fn scalar(&self, ty: &Type, position: Position) -> Option<Scalar> {
        ty.scalar(position.bit, self.is_big_endian())
    }

    /// The bytes of a struct of scalars that hold none of them.
    pub fn padding(&self, ty: &Type) -> Vec<Range<u64>> {
        let (mut gaps, mut end) = (Vec::new(), 0);
        for leaf in ty.leaves() {
            let Some(scalar) = self.scalar(&leaf.ty, leaf.position) else { return gaps };
            gaps.extend(Some(end..leaf.position.byte).filter(|gap| !gap.is_empty()));
            end = end.max(leaf.position.byte + u64::from(scalar.bytes(self.pointer_bytes)));
        }
        gaps.extend(self.bytes(ty).map(|size| end..size).filter(|gap| !gap.is_empty()));
        gaps
    }

    /// Whether it is an integer that is wide enough to be taken for a pointer.
    pub fn may_hold_address(&self, ty: &Type) -> bool {
        ty.int().is_some_and(|ty| ty.bits / 8 >= self.pointer_bytes)
    }

    pub fn bytes(&self, ty: &Type) -> Option<u64> {
        ty.bytes(self.pointer_bytes)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ObjectId {
    /// An index into `File::statics`.
    Static(usize),
    /// An index into `Body::locals`.
    Local(usize),
}

#[derive(Clone)]
pub struct Object {
    pub name: Arc<str>,
    pub ty: Type,
    /// An index into `File::debug_types`, if those are wanted.
    pub debug_type: Option<TypeId>,
    /// The name in the declaration.
    pub span: Span,
    pub scope: Option<Span>,
    pub is_const: bool,
    /// It may change at any time, so its value is not kept.
    pub is_volatile: bool,
}

#[derive(Clone)]
pub struct Static {
    pub object: Object,
    pub is_external: bool,
    /// Its name has external linkage. `is_external` also holds where only assembly can reach it.
    pub is_symbol: bool,
    /// It may be another name for some other object.
    pub is_alias: bool,
    /// Another file may define it otherwise, or none at all.
    pub is_weak: bool,
    /// `None` when this file does not say how it starts.
    pub init: Option<Init>,
    /// Its scope in each linked file that names it, by index into `File::members`.
    pub linked_scopes: Vec<(usize, Option<Span>)>,
}

/// The parts of an object that are given a value. All others are 0.
#[derive(Clone, Default, Hash)]
pub struct Init {
    pub items: Vec<InitItem>,
    /// The items must be evaluated, but where they go is not known.
    pub is_opaque: bool,
}

#[derive(Clone, Hash)]
pub struct InitItem {
    pub cell: Option<usize>,
    /// The index into the cell, when that is an array.
    pub index: u64,
    pub position: Option<Position>,
    pub ty: Type,
    pub value: Expr,
}

impl InitItem {
    /// A value that is evaluated, but whose place is not known.
    pub fn lost(value: Expr) -> InitItem {
        InitItem { cell: None, index: 0, position: None, ty: Type::Other, value }
    }
}

/// An index into `File::functions`.
pub type FunctionIndex = usize;

#[derive(Clone)]
pub struct Function {
    pub name: Arc<str>,
    pub result: Type,
    pub is_external: bool,
    /// How many it has, if it has a prototype.
    pub parameters: Option<usize>,
    pub is_variadic: bool,
    pub declarer: Declarer,
    pub attributes: Attributes,
    pub promises: Promises,
    pub definition: Definition,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Declarer {
    /// It is built in, under a name such as `__builtin_trap`.
    Compiler,
    /// A header of the C library.
    Library,
    /// The main file alone, or nothing.
    File,
    /// A header of the project or of another library.
    Header,
}

#[derive(Clone, Copy, Default, Hash)]
pub struct Attributes {
    pub never_returns: bool,
    /// `analyzer_noreturn`: it may return, but what follows is not meant to work.
    pub gives_up: bool,
    pub returns_twice: bool,
    /// `const` or `pure`.
    pub writes_nothing: bool,
    /// Called by means that the text does not show, as a destructor or an interrupt handler is.
    pub is_called_implicitly: bool,
    /// A call may run something other than this declaration suggests, as with a weak or an `inline` definition.
    pub is_replaceable: bool,
    pub is_weak: bool,
}

/// What attributes say of a function's pointers. Parameters count from 0.
#[derive(Clone, Default, Hash)]
pub struct Promises {
    /// A bit for each parameter that must not be null, if it is a pointer.
    pub nonnull: u64,
    /// The same for those that point to `const`.
    pub read_only: u64,
    pub returns_nonnull: bool,
    /// `malloc`: the result is null or a new object.
    pub allocates: bool,
    /// The parameters whose product is the size of the result's object.
    pub size: Vec<usize>,
    pub accesses: Vec<PromisedAccess>,
}

#[derive(Clone, Copy, Hash)]
pub struct PromisedAccess {
    pub pointer: usize,
    /// The parameter that counts the elements. Without one, there is one element.
    pub count: Option<usize>,
    pub stride: u64,
    pub is_write: bool,
}

#[derive(Clone)]
pub enum Definition {
    Elsewhere,
    /// It does not compile, or is beyond Pincer's limits.
    Broken,
    Here(Box<Body>),
}

#[derive(Clone)]
pub struct Body {
    /// `None` in the main file.
    pub header: Option<PathBuf>,
    /// Empty in a header. In a linked file, this and all positions of the body are in that file.
    pub span: Span,
    /// The parameters come first.
    pub locals: Vec<Object>,
    pub parameters: usize,
    pub statement: Stmt,
    pub labels: usize,
}

impl Body {
    /// Whether its positions are those of a linked file.
    pub fn is_linked(&self) -> bool {
        self.header.is_some() && !self.span.is_empty()
    }
}

impl Function {
    pub fn body(&self) -> Option<&Body> {
        match &self.definition {
            Definition::Here(body) => Some(body),
            _ => None,
        }
    }
}

/// Where a piece of syntax stands in the main file.
#[derive(Clone, Copy, Default)]
pub struct Site {
    pub span: Span,
    /// The name, operator or keyword; for one that a macro supplies, the macro's name.
    pub token: Span,
    /// Whether `token` is the piece's own.
    pub is_written: bool,
}
