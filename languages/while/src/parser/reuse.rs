//! Takes over the statements that an edit left alone.
//!
//! A statement without errors is decided by its own tokens, the `LOOKAHEAD` after them, the file's dialect,
//! and whether a `)` is awaited. Where those are as before, so is its subtree. The parser still walks down to the
//! edit, so the edit may change the structure in any way.

use super::Builder;
use super::statement::{MAX_EMPTY_LINES, Statements};
use crate::lexer::Change;
use crate::limits::MAX_NESTING;
use crate::token::Kind;
use crate::tree::{Stmt, StmtKind, Term, Tree};

/// A body looks past empty numbered lines for its rest, and an `if` past a `;` and a line number for its `else`.
const LOOKAHEAD: usize = 2 * MAX_EMPTY_LINES + 4;

/// The tree before an edit, and which tokens the edit changed.
pub struct Previous<'a> {
    pub(super) tree: &'a Tree,
    change: Change,
    /// The statements before this one start before the parser's position.
    cursor: usize,
}

impl<'a> Previous<'a> {
    pub fn new(tree: &'a Tree, change: Change) -> Previous<'a> {
        Previous { tree, change, cursor: 0 }
    }

    /// The index of the untouched statement that starts at what is now token `at`.
    fn find(&mut self, at: usize) -> Option<usize> {
        let Change { start, old_end, new_end } = self.change;
        let first = if at < start { at } else { at.checked_sub(new_end)? + old_end };
        let passed = |old: &Stmt| (old.first as usize) < first || old.kind == StmtKind::Body;
        while passed(self.tree.statements.get(self.cursor)?) {
            self.cursor += 1;
        }
        let old = &self.tree.statements[self.cursor];
        let untouched = first >= old_end || old.end as usize + LOOKAHEAD <= start;
        // A label reaches further as a body than in a list, and a block is a level lower as a body.
        let settled = !matches!(old.kind, StmtKind::Label | StmtKind::Block | StmtKind::Result);
        (old.first as usize == first && old.clean && untouched && settled).then_some(self.cursor)
    }
}

impl Builder<'_> {
    /// Copies the old statement at token `at`, if it still holds, and gives its count of tokens.
    fn copy_previous(&mut self, at: u32, in_parens: bool) -> Option<u32> {
        let previous = self.previous.as_mut()?;
        let (index, old) = (previous.find(at as usize)?, previous.tree);
        let root = old.statements[index];
        let deepest = self.depth + 1 + usize::from(root.height);
        if root.in_parens != in_parens || deepest > MAX_NESTING {
            return None;
        }
        self.deepest = self.deepest.max(deepest);
        previous.cursor = index + root.size as usize;

        let moved = |token: u32| token - root.first + at;
        let terms = self.tree.terms.len() as u32;
        self.tree.statements.extend(old.statements[index..previous.cursor].iter().map(|statement| Stmt {
            first: moved(statement.first),
            end: moved(statement.end),
            terms: statement.terms - root.terms + terms,
            ..*statement
        }));
        let terms_end = old.statements.get(previous.cursor).map_or(old.terms.len(), |next| next.terms as usize);
        self.tree.terms.extend(old.terms[root.terms as usize..terms_end].iter().map(|term| Term {
            token: moved(term.token),
            first: moved(term.first),
            end: moved(term.end),
            ..*term
        }));
        Some(root.end - root.first)
    }
}

impl Statements<'_, '_, '_> {
    /// Whether the next statement could be taken from the previous tree.
    pub fn reuse(&mut self) -> bool {
        let (at, in_parens) = (self.at(), self.awaits(Kind::CloseParen));
        let copied = self.builder().copy_previous(at, in_parens);
        copied.inspect(|&count| self.skip_to(at + count)).is_some()
    }
}
