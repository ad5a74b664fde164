//! Programs, functions and their tables.

use std::sync::{Arc, OnceLock};

use super::{
    CheckKind, IntType, Label, Mention, Node, NodeId, Notation, Operand, Predecessors, SourceError, Statement,
    index_type,
};
use crate::number::IntSet;
use crate::text::Span;

index_type! {
    /// An index into `Program::functions`.
    FunctionId
}
index_type! {
    /// An index into `Program::checks`.
    CheckId
}
index_type! {
    /// An index into `Program::inputs`.
    InputId
}
index_type! {
    /// An index into `Function::clobbers`.
    ClobberId
}
index_type! {
    /// A variable or an array. In each function the numbers run through `Program::globals`, then its own `locals`.
    Var
}

/// A node of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct Point {
    pub function: FunctionId,
    pub node: NodeId,
}

#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Program {
    /// The source that every span points into.
    pub text: Arc<str>,
    pub notation: Notation,
    pub functions: Vec<Function>,
    /// Opaque when a run starts; an entry gives them their first values.
    pub globals: Vec<Variable>,
    /// Every run starts at one of these.
    pub entries: Vec<Entry>,
    pub checks: Vec<Check>,
    pub inputs: Vec<Input>,
    /// The graphs already allow for whatever the broken parts might have meant.
    pub errors: Vec<SourceError>,
    /// The comments that hold `pincer: ignore`, in source order.
    pub ignore_comments: Vec<Span>,
    /// What proofs about this program rest on, as sentences.
    pub assumptions: Vec<String>,
    /// How many memory accesses have no check.
    pub unchecked_accesses: usize,
}

#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Function {
    pub name: Arc<str>,
    /// The whole definition. Empty when the function has no text in this file; then its checks are not reported.
    pub span: Span,
    pub parameters: Vec<Var>,
    pub locals: Vec<Variable>,
    /// Never empty. Runs start at `Function::START`, which no edge leads to.
    pub nodes: Vec<Node>,
    pub clobbers: Vec<Vec<Var>>,
    /// In source order, each before those inside it.
    pub statements: Vec<Statement>,
    /// The written labels, in source order.
    pub labels: Vec<Label>,
    /// In any order.
    pub mentions: Vec<Mention>,
    /// Filled by `predecessors()`.
    #[serde(skip)]
    pub reversed: OnceLock<Predecessors>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Variable {
    /// As users read it: `x`, `point.x`, `length(a)`. Empty for a temporary.
    pub name: Arc<str>,
    /// For an array, the type of its elements. `None` is unbounded.
    pub ty: Option<IntType>,
    pub kind: VariableKind,
    /// Where the name means this variable; `None` is everywhere in its function. An inner scope hides an outer one.
    pub scope: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum VariableKind {
    Named,
    Temporary,
    Array {
        length: Option<Var>,
    },
    /// The length that an array was declared with, which may be negative.
    Length,
}

/// A function without parameters at which runs start.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Entry {
    pub function: FunctionId,
    pub kind: EntryKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum EntryKind {
    /// The program itself: a run that fails confirms an alarm.
    Main,
    /// Calls the function of the same name with `InputKind::Argument` inputs. A run that fails confirms an alarm
    /// only if the check fails whenever it is reached.
    Library,
    /// Stands for calls from unknown code. Proofs allow for it; its runs show nothing.
    Unknown,
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Check {
    pub kind: CheckKind,
    pub function: FunctionId,
    /// The token that gives the check its position: `assert`, the operator or the `[`.
    pub at: Span,
    /// The whole assertion or operation.
    pub span: Span,
    /// The divisor, index, shift amount or exact result.
    pub operand: Option<Operand>,
    /// For an index, the length.
    pub limit: Option<super::Expr>,
}

/// A place where runs take an input.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Input {
    pub kind: InputKind,
    /// How the text asks for it (`readInt`, `rand`), or the variable's name when it is a first read or an argument.
    pub source: Arc<str>,
    /// The variable that receives it directly, if any, for messages such as `n = 7`.
    pub name: Option<Arc<str>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum InputKind {
    Read,
    FreeVariable,
    Uninitialised,
    Argument,
}

impl Program {
    #[inline]
    pub fn function(&self, function: FunctionId) -> &Function {
        &self.functions[function.index()]
    }

    pub fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len()).map(FunctionId::new)
    }

    #[inline]
    pub fn node(&self, point: Point) -> &Node {
        &self.function(point.function).nodes[point.node.index()]
    }

    pub fn check(&self, check: CheckId) -> &Check {
        &self.checks[check.index()]
    }

    #[inline]
    pub fn is_global(&self, var: Var) -> bool {
        var.index() < self.globals.len()
    }

    #[inline]
    pub fn variable(&self, function: FunctionId, var: Var) -> &Variable {
        self.globals
            .get(var.index())
            .unwrap_or_else(|| &self.function(function).locals[var.index() - self.globals.len()])
    }

    /// The globals and the function's locals together.
    pub fn variable_count(&self, function: FunctionId) -> usize {
        self.globals.len() + self.function(function).locals.len()
    }
}

impl Function {
    pub const START: NodeId = NodeId(0);

    pub fn predecessors(&self) -> &Predecessors {
        self.reversed.get_or_init(|| Predecessors::new(&self.nodes))
    }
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
