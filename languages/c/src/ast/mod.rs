//! The part of C that matters to Pincer, as plain data. Whatever is opaque keeps only its operands.

mod hash;
mod types;
mod visit;

use std::path::PathBuf;
use std::sync::Arc;

use pincer_ir::debug_info::{self, TypeId};
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, IntType, Scalar, SourceError};
use rustc_hash::FxHashSet;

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

#[derive(Clone, Hash)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub site: Site,
    /// Whether it has a call, an assignment or a statement in it.
    pub has_effect: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExprId(usize);

#[derive(Clone, Hash)]
pub enum ExprKind {
    /// With whether it is configuration: it comes from a macro, an enum or `sizeof`.
    Const(Int, bool),
    /// The bit pattern of a `float` or a `double`.
    Real(Int),
    /// A wider floating-point literal, as it is written.
    LongReal(Arc<str>),
    /// A string literal, with its bytes in memory but for the final 0, if they are known.
    Text(Option<Vec<u8>>),
    Object(ObjectId),
    /// A compound literal, which is a local without a name.
    Literal(usize, Init),
    Function(FunctionIndex),
    /// A field of the operand, which has a record type.
    Member(Box<Expr>, usize),
    /// An element of an operand of array type.
    Index(Box<Expr>, Box<Expr>),
    /// What a pointer leads to, and whether that is volatile.
    Deref(Box<Expr>, bool),
    /// The memory at an address that is computed from the operands in some unknown way.
    Memory(Vec<Expr>),
    Address(Box<Expr>),
    /// An array that stands for the address of its first element.
    Decay(Box<Expr>),
    /// `sizeof` of a local array of variable length, whose innermost elements have that many bytes.
    SizeOfLocal(usize, u64),
    Cast(Box<Expr>),
    Negate(Box<Expr>),
    Complement(Box<Expr>),
    Not(Box<Expr>),
    /// The operands have had their conversions. Of a pointer and an integer, the pointer comes first.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Assign(Option<BinaryOp>, Box<Expr>, Box<Expr>),
    /// `++` or `--`. The arithmetic is in the promoted type.
    Step {
        op: BinaryOp,
        is_postfix: bool,
        target: Box<Expr>,
    },
    Comma(Box<Expr>, Box<Expr>),
    /// `c ? a : b`, or GNU's `c ?: b`.
    Choice(Box<Expr>, Option<Box<Expr>>, Box<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    /// `va_arg`, with the address of the list.
    NextArgument(Box<Expr>),
    /// What the `assert` macro expands to.
    Assert(Box<Expr>),
    /// A GNU statement expression.
    Block(Vec<Stmt>),
    /// Evaluates its operands and gives any value.
    Opaque(Vec<Expr>),
    /// Like `Opaque`, but may also write through pointers, as an atomic operation does.
    Writing(Vec<Expr>),
}

impl Expr {
    pub fn new(kind: ExprKind, ty: Type, site: Site) -> Expr {
        use ExprKind::*;
        let has_effect = matches!(kind, Assign(..) | Step { .. } | Call(..) | NextArgument(_) | Block(_) | Writing(_));
        let mut expr = Expr { kind, ty, site, has_effect };
        expr.has_effect = has_effect || expr.operands().any(|operand| operand.has_effect);
        expr
    }

    /// The expressions directly inside, but for those in statements.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        use ExprKind::*;
        let (first, list, items): ([Option<&Expr>; 3], &[Expr], &[InitItem]) = match &self.kind {
            Const(..) | Real(_) | LongReal(_) | Text(_) | Object(_) | Function(_) | SizeOfLocal(..) | Block(_) => {
                ([None; 3], &[], &[])
            }
            Deref(a, _) | NextArgument(a) => ([Some(a), None, None], &[], &[]),
            Member(a, _) | Address(a) | Decay(a) | Cast(a) | Negate(a) | Complement(a) | Not(a) | Assert(a) => {
                ([Some(a), None, None], &[], &[])
            }
            Step { target, .. } => ([Some(target), None, None], &[], &[]),
            Index(a, b) | Binary(_, a, b) | Assign(_, a, b) | Comma(a, b) => ([Some(a), Some(b), None], &[], &[]),
            Choice(a, b, c) => ([Some(a), b.as_deref(), Some(c)], &[], &[]),
            Call(callee, arguments) => ([Some(callee), None, None], arguments, &[]),
            Memory(list) | Opaque(list) | Writing(list) => ([None; 3], list, &[]),
            Literal(_, init) => ([None; 3], &[], &init.items),
        };
        first.into_iter().flatten().chain(list).chain(items.iter().map(|item| &item.value))
    }

    pub fn without_casts(&self) -> &Expr {
        match &self.kind {
            ExprKind::Cast(operand) => operand.without_casts(),
            _ => self,
        }
    }

    /// The place whose address this is, as `x` in `(void *)&x`.
    pub fn pointee(&self) -> Option<&Expr> {
        match &self.kind {
            ExprKind::Cast(operand) if operand.ty.is_pointer() => operand.pointee(),
            ExprKind::Address(place) | ExprKind::Decay(place) => Some(place),
            _ => None,
        }
    }

    /// The bytes of the narrow string literal that this points to.
    pub fn text(&self) -> Option<&[u8]> {
        self.literal().filter(|(_, width)| *width == 1).map(|(bytes, _)| bytes)
    }

    /// The bytes of the string literal that this points to, and those of one character.
    pub fn literal(&self) -> Option<(&[u8], u64)> {
        let place = self.pointee()?;
        let ExprKind::Text(bytes) = &place.kind else { return None };
        Some((bytes.as_deref()?, place.ty.innermost_stride()?))
    }

    /// What tells it from every other expression, for as long as the file is in use.
    pub fn id(&self) -> ExprId {
        ExprId(std::ptr::from_ref(self).addr())
    }

    pub fn is_place(&self) -> bool {
        use ExprKind::*;
        matches!(self.kind, Object(_) | Member(..) | Index(..) | Deref(..) | Memory(_) | Literal(..) | Text(_))
    }

    /// The value of a constant, also under conversions.
    pub fn constant(&self) -> Option<Int> {
        match (&self.kind, &self.ty) {
            (ExprKind::Const(value, _), _) => Some(value.clone()),
            (ExprKind::Cast(operand), Type::Int(ty) | Type::BitPrecise(ty)) => Some(ty.wrap(&operand.constant()?)),
            (ExprKind::Cast(operand), Type::Pointer(_)) => operand.constant().filter(Int::is_zero),
            _ => None,
        }
    }

    /// What is left of a place without its fields and indexes.
    pub fn root(&self) -> &Expr {
        match &self.kind {
            ExprKind::Member(base, _) | ExprKind::Index(base, _) => base.root(),
            _ => self,
        }
    }

    /// Whether evaluating it takes no step of its own.
    pub fn is_atom(&self) -> bool {
        use ExprKind::*;
        match &self.kind {
            Cast(operand) | Address(operand) | Decay(operand) | Member(operand, _) => operand.is_atom(),
            Negate(operand) => operand.constant().is_some_and(|value| !value.is_negative()),
            kind => matches!(kind, Const(..) | Real(_) | Text(_) | Object(_) | Function(_)),
        }
    }

    /// The operands, if C leaves their order open.
    pub fn unordered_operands(&self) -> Vec<Operand<'_>> {
        use ExprKind::*;
        match &self.kind {
            Index(place, value) | Assign(_, place, value) => vec![Operand::Place(place), Operand::Value(value)],
            Binary(BinaryOp::And | BinaryOp::Or, ..) if self.ty.int().is_some() => Vec::new(),
            Comma(..) | Choice(..) => Vec::new(),
            _ => self.operands().map(Operand::Value).collect(),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Value(&'a Expr),
    /// It is found, but not read.
    Place(&'a Expr),
}

impl<'a> Operand<'a> {
    pub fn expr(self) -> &'a Expr {
        let (Operand::Value(expr) | Operand::Place(expr)) = self;
        expr
    }
}

#[derive(Clone, Hash)]
pub struct Stmt {
    pub kind: StmtKind,
    pub site: Site,
}

impl Stmt {
    pub fn is_lone_jump(&self) -> bool {
        !matches!(&self.kind, StmtKind::Block(statements) if statements.len() > 1) && self.ends_in_jump()
    }

    pub fn ends_in_jump(&self) -> bool {
        match &self.kind {
            StmtKind::Block(statements) => statements.last().is_some_and(Stmt::ends_in_jump),
            kind => matches!(kind, StmtKind::Return(_) | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue),
        }
    }
}

#[derive(Clone, Hash)]
pub enum StmtKind {
    Empty,
    Expr(Expr),
    Declare(Vec<Declaration>),
    Block(Vec<Stmt>),
    If(Expr, Box<Stmt>, Option<Box<Stmt>>),
    Loop(Box<Loop>),
    Switch(Expr, Vec<Case>, Box<Stmt>),
    Marked(Vec<Mark>, Box<Stmt>),
    Goto(usize),
    ComputedGoto(Expr),
    /// Inline assembly with its operands, and whether it may jump to a label.
    Assembly(Vec<Expr>, bool),
    Break,
    Continue,
    Return(Option<Expr>),
}

#[derive(Clone, Hash)]
pub struct Declaration {
    pub local: usize,
    /// For an array of variable length, each dimension, outermost first. Empty when they are not known.
    pub lengths: Vec<Expr>,
    pub init: Option<Init>,
    /// The initialiser names the object, whose parts may or may not have their values by then.
    pub names_itself: bool,
    /// The function that gets its address when its scope ends.
    pub cleanup: Option<FunctionIndex>,
}

#[derive(Clone)]
pub struct Loop {
    pub init: Option<Stmt>,
    pub condition: Option<Expr>,
    pub step: Option<Expr>,
    pub body: Stmt,
    pub tests_first: bool,
    pub header: Span,
}

#[derive(Clone)]
pub struct Case {
    pub low: Expr,
    /// The end of a GNU range.
    pub high: Option<Expr>,
    pub span: Span,
}

#[derive(Clone, Hash)]
pub enum Mark {
    Label(usize, Arc<str>, Site),
    /// An index into the cases of the nearest `switch`.
    Case(usize),
    Default,
}
