//! A text with its tokens and its tree, kept up to date through edits.

use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{Program, SourceError};

use super::lexer::{Change, Lexed};
use super::limits::{MAX_FILE_BYTES, MAX_TOKENS};
use super::parser::{self, Previous};
use super::tree::Tree;

/// A parsed While file. A clone is a cheap snapshot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document(Arc<Parsed>);

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Parsed {
    pub text: Arc<str>,
    pub lexed: Lexed,
    pub tree: Tree,
    /// The text is past a limit. It then has one error, and no tokens or statements.
    pub refused: bool,
}

impl Document {
    pub fn new(text: Arc<str>) -> Document {
        let parsed = if text.len() > MAX_FILE_BYTES {
            let message = format!("this file is larger than {} MiB, which is Pincer's limit", MAX_FILE_BYTES >> 20);
            Parsed::refused(text, SourceError { span: Span::default(), message, related: None })
        } else {
            let lexed = Lexed::new(&text);
            Parsed::new(text, lexed, None)
        };
        Document(Arc::new(parsed))
    }

    /// Gives what `new` would, but lexes only the lines that differ and parses only the statements on them.
    pub fn update(&mut self, text: Arc<str>) {
        let old = &*self.0;
        if old.refused || text.len() > MAX_FILE_BYTES {
            *self = Document::new(text);
        } else if let Some(edit) = difference(&old.text, &text) {
            let (lexed, change) = old.lexed.edited(&text, edit);
            self.0 = Arc::new(Parsed::new(text, lexed, Some(Previous::new(&old.tree, change))));
        }
    }

    pub fn text(&self) -> &Arc<str> {
        &self.0.text
    }

    pub(super) fn parsed(&self) -> &Parsed {
        &self.0
    }

    pub fn lower(&self) -> Program {
        super::lower::lower(&self.0)
    }
}

impl Parsed {
    fn new(text: Arc<str>, lexed: Lexed, previous: Option<Previous>) -> Parsed {
        if lexed.tokens.len() > MAX_TOKENS {
            let message = format!("this file has more than {MAX_TOKENS} words and signs, which is Pincer's limit");
            return Parsed::refused(text, SourceError { span: Span::default(), message, related: None });
        }
        match parser::parse(&text, &lexed.tokens, previous) {
            Ok(tree) => Parsed { text, lexed, tree, refused: false },
            Err(error) => Parsed::refused(text, error),
        }
    }

    fn refused(text: Arc<str>, error: SourceError) -> Parsed {
        let empty = Parsed::new("".into(), Lexed::new(""), None);
        Parsed { text, tree: Tree { errors: vec![error], ..empty.tree }, refused: true, ..empty }
    }
}

/// The bytes in which two texts differ, from a character boundary; `None` if they are equal.
fn difference(old: &str, new: &str) -> Option<Change> {
    const CHUNK: usize = 256;
    let (a, b) = (old.as_bytes(), new.as_bytes());
    let mut start = CHUNK * a.chunks_exact(CHUNK).zip(b.chunks_exact(CHUNK)).take_while(|(a, b)| a == b).count();
    start += a[start..].iter().zip(&b[start..]).take_while(|(a, b)| a == b).count();
    if start == a.len() && start == b.len() {
        return None;
    }
    while !old.is_char_boundary(start) {
        start -= 1;
    }
    let (a, b) = (&a[start..], &b[start..]);
    let mut same = CHUNK * a.rchunks_exact(CHUNK).zip(b.rchunks_exact(CHUNK)).take_while(|(a, b)| a == b).count();
    same += a.iter().rev().zip(b.iter().rev()).skip(same).take_while(|(a, b)| a == b).count();
    Some(Change { start, old_end: old.len() - same, new_end: new.len() - same })
}
