//! Compile errors, and which functions they spoil. Clang drops without a word the statements that use a broken
//! declaration, so an error outside all bodies spoils everything after it.

use clang_sys::{CXCursor_CompoundStmt, CXCursor_FunctionDecl};
use pincer_ir::SourceError;
use pincer_ir::text::Span;

use super::Reader;
use crate::clang::{Cursor, Unit};
use crate::scan;

const MAX_ERRORS: usize = 50;

/// How clang ends its message about a header, after the name in single quotes.
const NOT_FOUND: &str = "' file not found";

/// The header whose absence the error reports.
pub fn missing_header(error: &SourceError) -> Option<&str> {
    Some(error.message.split_once(NOT_FOUND)?.0.rsplit_once('\'')?.1)
}

#[derive(Default)]
pub struct Damage {
    /// The offsets of the errors.
    offsets: Vec<usize>,
    /// Every definition that ends after this offset is spoilt.
    from: Option<usize>,
}

impl Damage {
    /// `None` is a definition in a header.
    pub fn spoils(&self, span: Option<Span>) -> bool {
        let Some(span) = span else { return self.from.is_some() };
        let inside = |&offset: &usize| (span.start as usize..=span.end as usize).contains(&offset);
        self.from.is_some_and(|from| span.end as usize > from) || self.offsets.iter().any(inside)
    }
}

impl<'u> Reader<'u> {
    pub(super) fn read_errors(&mut self, unit: &'u Unit, declarations: &[Cursor<'u>]) {
        let errors = unit.errors();
        if errors.is_empty() {
            return;
        }
        let inclusions = unit.inclusions();
        let functions = declarations.iter().filter(|cursor| cursor.kind() == CXCursor_FunctionDecl);
        let bodies = functions.filter_map(|function| function.children().pop());
        let bodies = bodies.filter(|body| body.kind() == CXCursor_CompoundStmt);
        let bodies: Vec<_> = bodies.filter_map(|body| self.whole_span(body)).collect();
        self.file.has_unknown_code = true;
        for error in errors {
            let (file, mut offset) = error.location.argument();
            let mut message = error.message;
            if message.ends_with(NOT_FOUND) {
                message += ": give its folder with `-I` in `cflags`, compile_commands.json or compile_flags.txt";
            }
            if file != self.main_file {
                let inclusion = inclusions.iter().find(|(included, _)| *included == file).map(|(_, at)| at.expansion());
                offset = inclusion.filter(|(file, _)| *file == self.main_file).map_or(0, |(_, offset)| offset);
                message = match file.path().file_name() {
                    Some(name) => format!("in {}, line {}: {message}", name.display(), error.location.line()),
                    None => format!("in the compiler flags: {message}"),
                };
            }
            let last_body = bodies.iter().rfind(|body| body.start as usize <= offset);
            if error.is_fatal || last_body.is_none_or(|body| offset > body.end as usize) {
                // A stray `}` may have ended the last body early.
                let from = last_body.map_or(offset, |body| body.start as usize);
                self.damage.from = Some(self.damage.from.map_or(from, |old| old.min(from)));
            }
            self.file.has_early_code |= self.damage.from.is_some();
            self.damage.offsets.push(offset);
            self.file.had_fatal_error |= error.is_fatal;
            if self.file.errors.len() < MAX_ERRORS {
                self.file.errors.push(SourceError::new(self.error_span(offset), message));
            }
        }
    }

    /// The token at the offset, or no text when the error is about something missing there.
    fn error_span(&self, offset: usize) -> Span {
        let start = (0..=offset.min(self.text.len())).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0);
        Some(scan::token_at(self.text, start)).filter(|token| token.contains(start)).unwrap_or(Span::new(start, start))
    }
}
