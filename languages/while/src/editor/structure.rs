//! Symbols and folds.

use pincer_ir::text::{Lines, Span};
use rustc_hash::FxHashMap;

use super::names::{Binding, NameKind, Names, Role};
use crate::document::{Document, Parsed};
use crate::tree::{Damage, StmtKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub kind: NameKind,
    /// A function's parameters, or `input` for a variable that is only read.
    pub detail: String,
    pub span: Span,
    pub name_span: Span,
    pub children: Vec<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fold {
    /// From the line that stays in view to the last one that is hidden. A closer that starts a line stays in view.
    pub span: Span,
    pub is_comment: bool,
}

impl Parsed {
    /// `(a, b)`.
    pub(super) fn parameter_list(&self, definition: usize) -> String {
        format!("({})", self.parameters(definition).map(|token| self.spelling(token)).collect::<Vec<_>>().join(", "))
    }

    fn symbol(&self, binding: &Binding) -> Symbol {
        let span = self.token(binding.definition).span;
        let detail = if binding.role == Role::Read { "input" } else { "" };
        let name = self.spelling(binding.definition).into();
        Symbol { name, kind: binding.kind, detail: detail.into(), span, name_span: span, children: vec![] }
    }
}

impl Document {
    /// The functions, variables, arrays and labels, in source order. Those of a `let` are left out.
    pub fn symbols(&self) -> Vec<Symbol> {
        let (source, names) = (self.parsed(), Names::new(self.parsed()));
        let mut owned: FxHashMap<usize, Vec<Symbol>> = FxHashMap::default();
        for binding in &names.bindings {
            if binding.scope.is_none() && !matches!(binding.kind, NameKind::Function | NameKind::Builtin) {
                owned.entry(binding.owner).or_default().push(source.symbol(binding));
            }
        }
        let mut symbols = owned.remove(&0).unwrap_or_default();
        for index in source.definitions() {
            let Some(name) = source.function_name(index) else { continue };
            let mut children = owned.remove(&index).unwrap_or_default();
            children.sort_by_key(|child| child.span);
            symbols.push(Symbol {
                name: source.spelling(name).into(),
                kind: NameKind::Function,
                detail: source.parameter_list(index),
                span: source.statement_span(index),
                name_span: source.token(name).span,
                children,
            });
        }
        symbols.sort_by_key(|symbol| symbol.span);
        symbols
    }

    /// Bodies, blocks and comments of several lines, in source order, and at most one for each first line.
    pub fn folds(&self) -> Vec<Fold> {
        let source = self.parsed();
        let lines = Lines::new(&source.text);
        let mut folds = comment_folds(source, &lines);
        for (index, statement) in source.tree.statements.iter().enumerate() {
            let has_bodies = !matches!(statement.kind, StmtKind::Body | StmtKind::Block | StmtKind::Label);
            for child in source.tree.children(index) {
                let body = source.statement(child);
                let (first, end) = match body.kind {
                    StmtKind::Block if body.damage == Damage::None => (body.first, body.end - 1),
                    StmtKind::Block => (body.first, body.end),
                    StmtKind::Body if has_bodies => (body.first - 1, body.end),
                    _ => continue,
                };
                folds.push(Fold { span: source.span(first, end), is_comment: false });
            }
        }
        folds.retain(|fold| lines.line(fold.span.start) < lines.line(fold.span.end));
        folds.sort_by_key(|fold| fold.span);
        folds.dedup_by_key(|fold| lines.line(fold.span.start));
        folds
    }
}

/// Each comment, with those that have the following lines to themselves.
fn comment_folds(source: &Parsed, lines: &Lines) -> Vec<Fold> {
    let stands_alone = |comment: &Span| {
        let before = source.token_from(comment.start as usize).checked_sub(1);
        before.is_none_or(|token| lines.line(source.token(token).span.end) < lines.line(comment.start))
    };
    let follows = |a: &Span, b: &Span| {
        let is_adjacent = source.token_from(a.end as usize) == source.token_from(b.start as usize);
        is_adjacent && stands_alone(a) && lines.line(b.start) <= lines.line(a.end) + 1
    };
    let runs = source.lexed.comments.chunk_by(follows);
    runs.map(|run| Fold { span: run[0].to(run[run.len() - 1]), is_comment: true }).collect()
}
