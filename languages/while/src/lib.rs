//! The While language: text to tokens, tokens to a tree, the tree to the IR, and what editors ask of the tree.

mod access;
mod dialect;
mod document;
mod editor;
mod fix;
mod format;
pub mod generate;
mod lexer;
mod limits;
mod lower;
mod outline;
mod parser;
#[cfg(test)]
mod tests;
mod token;
mod tree;

pub use document::Document;
pub use editor::{Completion, CompletionKind, Fold, NameKind, Reference, SemanticToken, Symbol, TokenClass};
pub use limits::{MAX_DIGITS, MAX_FILE_BYTES, MAX_NESTING, MAX_TOKENS};

pub use pincer_ir::Fix;
use pincer_ir::text::Span;
use pincer_ir::{Program, SourceError};

/// Replaces a span of the text. The edits of one list are in source order and do not overlap.
pub type Edit = (Span, String);

/// Parses and lowers. Never fails: what is wrong is in `Program::errors`, and the graphs allow for it.
pub fn compile(text: &str) -> Program {
    Document::new(text.into()).lower()
}

/// Fails with the first error if the text does not parse.
pub fn format(text: &str) -> Result<String, SourceError> {
    Document::new(text.into()).format()
}

pub fn apply(text: &str, edits: &[Edit]) -> String {
    let mut edited = String::with_capacity(text.len());
    let mut from = 0;
    for (span, replacement) in edits {
        edited.extend([Span { start: from, end: span.start }.of(text), replacement]);
        from = span.end;
    }
    edited + Span::new(from as usize, text.len()).of(text)
}
