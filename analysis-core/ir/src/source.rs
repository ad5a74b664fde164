//! What ties a graph to its text. Reports read these tables; analyses do not.

use std::sync::Arc;

use super::{Expr, NodeId, Var};
use crate::text::Span;

/// How to spell conditions back to the user.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Notation {
    #[default]
    While,
    C,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct SourceError {
    pub span: Span,
    pub message: String,
    /// Another place that the message speaks of.
    pub related: Option<(Span, String)>,
}

/// A statement other than a plain block, whose statements count as those of the body around it.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Statement {
    pub kind: StatementKind,
    /// The whole statement with its bodies, without its labels.
    pub span: Span,
    /// The keyword, or the `:=` of an assignment.
    pub keyword: Span,
    /// Reached exactly when the statement starts; for a loop, the head, which is passed at every test.
    pub node: NodeId,
    /// The index of the statement whose body holds this one.
    pub parent: Option<u32>,
    /// Which of the parent's bodies: 0, or 1 for an `else`.
    pub arm: u32,
    /// Being dead is no cause for a warning.
    pub quiet: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum StatementKind {
    Simple,
    Conditional,
    /// `header` runs from the keyword to the end of the condition.
    Loop {
        header: Span,
    },
    /// `break`, `continue`, `return` or `goto`.
    Jump,
    /// Text that did not parse.
    Broken,
}

/// A written label. One that stands before a statement has that statement's node.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Label {
    pub name: Arc<str>,
    pub span: Span,
    pub node: NodeId,
}

/// A token that hover can speak of, with the node in whose state to look.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Mention {
    pub span: Span,
    pub node: NodeId,
    pub what: Mentioned,
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub enum Mentioned {
    /// A variable or an array that is read, or a parameter.
    Variable(Var),
    /// A variable or an array that the node itself writes; `end` is the offset at which the assignment ends.
    Target { var: Var, end: u32 },
    /// An operator, a call or an input: `value` is what the expression at `whole` gives.
    Value { value: Expr, whole: Span },
}

/// The value that a check is about, which can be evaluated at each of the check's nodes.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Operand {
    pub value: Expr,
    pub span: Span,
}
