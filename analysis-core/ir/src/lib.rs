//! The intermediate representation: functions as control-flow graphs over exact integers.
//!
//! Nothing after the IR knows which language it came from. The semantics are those of `interpreter`.

pub mod budget;
mod check_kind;
mod expr;
mod graph;
pub mod interpreter;
pub mod number;
mod origin;
mod program;
mod same;
mod source;
pub mod text;

pub use check_kind::{CheckKind, CheckWords};
pub use expr::{BinaryOp, Expr, IntType, MAX_EXPR_DEPTH, MAX_SHIFT, UnaryOp};
pub use graph::{Contents, Instr, Node, NodeId, Op, Predecessors};
pub use origin::{Origin, Origins};
pub use program::{
    Check, CheckId, ClobberId, Entry, EntryKind, Function, FunctionId, Input, InputId, InputKind, Point, Program, Var,
    Variable, VariableKind,
};
pub use source::{Label, Mention, Mentioned, Notation, Operand, SourceError, Statement, StatementKind};

/// Declares an index into one of the IR's tables.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
use index_type;
