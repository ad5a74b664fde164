//! What ties a graph to its text. Reports read these tables; analyses do not.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::index::index_type;
use crate::text::Span;
use crate::{Expr, NodeId, SiteId, Var};

index_type! {
    /// One of the files that a program was read from.
    FileId
}

impl FileId {
    /// The file that is analysed, as opposed to those that it includes.
    pub const MAIN: FileId = FileId(0);
}

/// Where the parts of one body stand in its function's file. The first four tables run parallel to the body's.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceMap {
    pub nodes: Vec<Span>,
    /// For each local, where its name means it. `None` is everywhere in the function.
    pub scopes: Vec<Option<Span>>,
    pub checks: Vec<CheckSite>,
    pub inputs: Vec<Span>,
    /// In source order, each before those inside it.
    pub statements: Vec<Statement>,
    /// The written labels, in source order.
    pub labels: Vec<Label>,
    /// In any order.
    pub mentions: Vec<Mention>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CheckSite {
    /// The token that gives the check its position: `assert`, the operator or the `[`.
    pub at: Span,
    /// The whole assertion or operation.
    pub span: Span,
    /// The text of `Check::operand`.
    pub operand: Option<Span>,
}

impl CheckSite {
    pub(crate) fn with_spans(self, change: impl Fn(Span) -> Span) -> CheckSite {
        CheckSite { at: change(self.at), span: change(self.span), operand: self.operand.map(&change) }
    }
}

impl SourceMap {
    /// A copy in which `change` has replaced every span.
    pub fn with_spans(&self, change: impl Fn(Span) -> Span) -> SourceMap {
        let mut map = self.clone();
        let apply = |span: &mut Span| *span = change(*span);
        map.nodes.iter_mut().chain(&mut map.inputs).chain(map.scopes.iter_mut().flatten()).for_each(apply);
        map.checks.iter_mut().for_each(|site| *site = site.with_spans(&change));
        map.labels.iter_mut().for_each(|label| apply(&mut label.span));
        for statement in &mut map.statements {
            [&mut statement.span, &mut statement.keyword].into_iter().for_each(apply);
            if let StatementKind::Loop { header } = &mut statement.kind {
                apply(header);
            }
        }
        for mention in &mut map.mentions {
            match &mut mention.what {
                Mentioned::Variable(_) => {}
                Mentioned::Target { end, .. } => *end = change(Span { end: *end, ..mention.span }).end,
                Mentioned::Value { whole, .. } | Mentioned::Pointer { whole, .. } => apply(whole),
            }
            apply(&mut mention.span);
        }
        map
    }
}

/// How to spell conditions back to the user.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Notation {
    #[default]
    While,
    C,
}

/// What is wrong with a text, or in a warning, what is likely wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceError {
    pub span: Span,
    pub message: String,
    /// Another place that the message speaks of.
    pub related: Option<(Span, String)>,
    /// The likeliest first.
    pub fixes: Vec<Fix>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fix {
    pub title: String,
    /// Each replaces a span. They are in source order and do not overlap.
    pub edits: Vec<(Span, String)>,
}

impl SourceError {
    pub fn new(span: Span, message: String) -> SourceError {
        SourceError { span, message, related: None, fixes: Vec::new() }
    }

    pub fn with_related(self, span: Span, message: impl Into<String>) -> SourceError {
        SourceError { related: Some((span, message.into())), ..self }
    }

    pub fn with_fix(mut self, title: impl Into<String>, edits: Vec<(Span, String)>) -> SourceError {
        self.fixes.push(Fix { title: title.into(), edits });
        self
    }

    pub fn with_replacement(self, span: Span, text: &str) -> SourceError {
        self.with_fix(format!("Write `{}`", text.trim()), vec![(span, text.into())])
    }

    /// A copy in which `change` has replaced every span.
    pub fn with_spans(&self, change: impl Fn(Span) -> Span) -> SourceError {
        let mut error = self.clone();
        let edits = error.fixes.iter_mut().flat_map(|fix| &mut fix.edits);
        let others = error.related.iter_mut().chain(edits).map(|(span, _)| span);
        others.chain([&mut error.span]).for_each(|span| *span = change(*span));
        error
    }
}

/// A statement other than a plain block, whose statements count as those of the body around it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    pub name: Arc<str>,
    pub span: Span,
    pub node: NodeId,
}

/// A token that hover can speak of, with the node in whose state to look.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mention {
    pub span: Span,
    pub node: NodeId,
    pub what: Mentioned,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mentioned {
    /// A variable or an array that is read, or a parameter.
    Variable(Var),
    /// A variable or an array that the node itself writes; `end` is the offset at which the assignment ends.
    Target { var: Var, end: u32 },
    /// An operator, a call or an input: `value` is what the expression at `whole` gives.
    Value { value: Expr, whole: Span },
    /// The same for a pointer, also when it is a variable.
    Pointer { value: Arc<PointerValue>, whole: Span },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PointerValue {
    pub object: Expr,
    pub offset: Expr,
    pub size: Expr,
    /// Where its object may have been made.
    pub sites: Vec<SiteId>,
    /// Its object may also be one that Pincer does not know.
    pub may_be_unknown: bool,
    /// Whether the object has been freed or has ended, in terms of ghost variables. `None` when that is not known.
    pub dangles: Option<Expr>,
}
