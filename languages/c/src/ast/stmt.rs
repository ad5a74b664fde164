//! Statements.

use std::sync::Arc;

use pincer_ir::text::Span;

use super::{Expr, FunctionIndex, Init, Site};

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
