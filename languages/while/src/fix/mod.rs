//! The edits behind code actions.
//!
//! Layout has meaning, so a fix proposes its edits in several forms, the neatest first, and takes the first after which
//! the text parses and every other statement is governed as before.

mod alarm;
mod dead;
mod precondition;

use pincer_ir::Fix;
use pincer_ir::text::Span;

use super::document::{Document, Parsed};
use super::format::line_end_at;
use super::lexer::{BYTE_ORDER_MARK, is_blank};
use super::outline::Outlined;
use super::{Edit, apply};

/// How a fix may change what governs the statements that it keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Intent {
    Keep,
    /// The statement that starts at this token moves into a new `if`.
    Wrap(u32),
}

fn insertion(offset: u32, text: impl Into<String>) -> Edit {
    (Span { start: offset, end: offset }, text.into())
}

impl Document {
    /// The text after the edits, if it has the intended structure.
    fn tried(&self, edits: &[Edit], intent: Intent) -> Option<Document> {
        let mut edited = self.clone();
        edited.update(apply(self.text(), edits).into());
        let (old, new) = (self.parsed(), edited.parsed());
        if new.refused || new.tree.errors.len() > old.tree.errors.len() {
            return None;
        }
        let new_outline = new.outline();
        let (mut edits, mut shift) = (edits.iter().peekable(), 0isize);
        // For each old entry: its index among the new ones, or if it is removed, what is to hold its insides.
        let mut moved: Vec<Result<usize, Option<(usize, usize)>>> = Vec::new();
        for Outlined { kind, token, holder } in old.outline() {
            let start = old.token(token).span.start;
            let expected =
                holder.and_then(|(entry, arm)| moved[entry].map_or_else(|outer| outer, |index| Some((index, arm))));
            while let Some((span, text)) = edits.next_if(|(span, _)| span.end <= start) {
                shift += text.len() as isize - span.len() as isize;
            }
            if edits.peek().is_some_and(|(span, _)| span.start <= start) {
                moved.push(Err(expected));
                continue;
            }
            let offset = (start as usize).checked_add_signed(shift)?;
            let index = new_outline.binary_search_by_key(&new.token_from(offset), |entry| entry.token).ok()?;
            let mut new_holder = new_outline[index].holder;
            if intent == Intent::Wrap(token) {
                new_holder = new_outline[new_holder?.0].holder;
            }
            if new_outline[index].kind != kind || new_holder != expected {
                return None;
            }
            moved.push(Ok(index));
        }
        Some(edited)
    }

    fn first_sound(&self, title: String, forms: Vec<Vec<Edit>>, intent: Intent) -> Option<Fix> {
        let edits = forms.into_iter().find(|edits| self.tried(edits, intent).is_some())?;
        Some(Fix { title, edits })
    }
}

impl Parsed {
    fn line_end(&self) -> &'static str {
        line_end_at(&self.text[self.text.find(['\n', '\r']).unwrap_or(0)..])
    }

    /// The line that holds `offset`, without its line end or a byte-order mark.
    fn line_around(&self, offset: u32) -> Span {
        let (before, after) = self.text.split_at(offset as usize);
        let mark = if before.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len_utf8() } else { 0 };
        let start = before.rfind(['\n', '\r']).map_or(mark, |at| at + 1);
        Span::new(start, before.len() + after.find(['\n', '\r']).unwrap_or(after.len()))
    }

    /// The blanks before `offset`, if nothing else stands before it on its line.
    fn indentation(&self, offset: u32) -> Option<&str> {
        Some(Span { end: offset, ..self.line_around(offset) }.of(&self.text)).filter(|it| it.chars().all(is_blank))
    }

    /// One level of the file's indentation.
    fn indent_step(&self) -> &str {
        let indented = self.lexed.tokens.iter().find(|token| token.first && token.indent > 0);
        indented.and_then(|token| self.indentation(token.span.start)).unwrap_or("  ")
    }
}
