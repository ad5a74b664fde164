//! What governs each statement. The formatter and the fixes compare it before and after, since layout has meaning.

use super::document::Parsed;
use super::tree::StmtKind;

/// A statement other than a list, or a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outlined {
    pub kind: StmtKind,
    /// Its first token.
    pub token: u32,
    /// The entry of the `if`, `while` or function that holds it, and the arm.
    pub holder: Option<(usize, usize)>,
}

/// How a file marks its bodies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Closers,
    Braces,
    Indentation,
}

impl Parsed {
    /// Braces, which suit every file, unless it shows another habit.
    pub fn style(&self) -> Style {
        let has_bare_body = |index: usize| {
            matches!(self.statement(index).kind, StmtKind::If | StmtKind::While)
                && self.tree.children(index).next().is_some_and(|body| self.statement(body).kind != StmtKind::Block)
        };
        match self.tree.dialect.closed {
            true => Style::Closers,
            false if (0..self.tree.statements.len()).any(has_bare_body) => Style::Indentation,
            false => Style::Braces,
        }
    }

    /// In source order.
    pub fn outline(&self) -> Vec<Outlined> {
        let mut holders = vec![None; self.tree.statements.len()];
        let mut entries = Vec::new();
        for (index, statement) in self.tree.statements.iter().enumerate() {
            let holder = holders[index];
            let is_listed = !matches!(statement.kind, StmtKind::Body | StmtKind::Block);
            let holds = is_listed && statement.kind != StmtKind::Label;
            for (arm, child) in self.tree.children(index).enumerate() {
                holders[child] = if holds { Some((entries.len(), arm)) } else { holder };
            }
            if is_listed {
                entries.push(Outlined { kind: statement.kind, token: statement.first, holder });
            }
        }
        entries
    }
}
