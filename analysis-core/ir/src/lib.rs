//! The intermediate representation: functions as control-flow graphs over exact integers.
//!
//! Nothing after the IR knows which language it came from. `interpreter` defines what it means.
//!
//! A [`Body`] holds no position and no number from outside itself, so an edit elsewhere leaves it equal, and equal
//! bodies are the one test of "unchanged". Its [`SourceMap`] ties it to the text. This follows rust-analyzer's split
//! of a body from its source map.

mod body;
pub mod budget;
mod builder;
mod call_graph;
mod check_kind;
pub mod debug_info;
mod expr;
pub mod graph;
mod index;
mod instr;
pub mod interpreter;
mod intrinsic;
mod linked;
mod memory;
pub mod number;
mod print;
mod program;
mod source;
mod symbol;
pub mod text;
mod variable;
mod verify;

pub use body::{Access, Body, Check, CheckIndex, ClobberId, Input, InputIndex, InputKind, Outline, TextForm};
pub use builder::{Builder, Edge, Edges};
pub use call_graph::{CallGraph, Component, Globals, ModRef};
pub use check_kind::{CheckKind, CheckWords};
pub use expr::{BinaryOp, Expr, IntType, MAX_EXPR_DEPTH, MAX_SHIFT, UnaryOp};
pub use instr::{Contents, Instr, NodeId, Op};
pub use intrinsic::{
    BitOp, Channel, Extent, Filling, FloatOp, FloatType, Intrinsic, ObjectState, Operation, Parsed, Part, Piece,
    Scalar, Sink, Sought, UnknownCall,
};
pub use linked::LinkedFile;
pub use memory::{ARGUMENT_BYTES, Image, MemoryLayout, SITE_STRIDE, Site, SiteId, StaticPointer, Storage};
pub use program::{CheckId, Entry, EntryKind, Function, FunctionId, InputId, Point, Program};
pub use source::{
    CheckSite, FileId, Fix, Label, Mention, Mentioned, Notation, PointerValue, SourceError, SourceMap, Statement,
    StatementKind,
};
pub use symbol::Symbol;
pub use variable::{Sort, Var, Variable, VariableKind};
pub use verify::Malformed;
