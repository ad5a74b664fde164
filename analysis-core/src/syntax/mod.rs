//! The While language: text to tokens, tokens to a tree, and the tree to the IR.

mod document;
mod lexer;
mod limits;
mod lower;
mod parser;
mod token;
mod tree;

pub use document::Document;
pub use limits::{MAX_DIGITS, MAX_FILE_BYTES, MAX_NESTING, MAX_TOKENS};

use crate::ir::Program;

/// Parses and lowers. Never fails: what is wrong is in `Program::errors`, and the graphs allow for it.
pub fn compile(text: &str) -> Program {
    Document::new(text.into()).lower()
}
