//! A text with its tree and its IR, each brought up to date only when it is asked for.

use std::sync::{Arc, OnceLock};

use pincer_ir::text::Span;
use pincer_ir::{Program, SourceError};

use super::lexer::{Change, Lexed};
use super::limits::{MAX_FILE_BYTES, MAX_TOKENS};
use super::lower::Lowered;
use super::parser::{self, Previous};
use super::tree::Tree;

/// A While file. A clone is a cheap snapshot.
#[derive(Clone, Debug)]
pub struct Document {
    text: Arc<str>,
    parsed: Arc<Derived<Parsed>>,
    lowered: Arc<Derived<Lowered>>,
}

/// What is made of a text on first use, from what was last made of an earlier one.
#[derive(Debug)]
struct Derived<T> {
    current: OnceLock<Arc<T>>,
    earlier: Option<Arc<T>>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Parsed {
    pub text: Arc<str>,
    pub lexed: Lexed,
    pub tree: Tree,
    /// The text is past a limit. It then has one error, and no tokens or statements.
    pub refused: bool,
}

impl<T> Derived<T> {
    fn after(earlier: Option<Arc<T>>) -> Arc<Derived<T>> {
        Arc::new(Derived { current: OnceLock::new(), earlier })
    }

    fn latest(&self) -> Option<Arc<T>> {
        self.current.get().or(self.earlier.as_ref()).cloned()
    }

    fn get(&self, make: impl FnOnce(Option<&T>) -> T) -> &T {
        self.current.get_or_init(|| Arc::new(make(self.earlier.as_deref())))
    }
}

impl Document {
    pub fn new(text: Arc<str>) -> Document {
        Document { text, parsed: Derived::after(None), lowered: Derived::after(None) }
    }

    /// Gives what `new` would, but keeps the work that was done for earlier texts.
    pub fn update(&mut self, text: Arc<str>) {
        let (parsed, lowered) = (Derived::after(self.parsed.latest()), Derived::after(self.lowered.latest()));
        *self = Document { text, parsed, lowered };
    }

    pub fn text(&self) -> &Arc<str> {
        &self.text
    }

    /// Lexes only the lines that differ from the last parse, and parses only the statements on them.
    pub(super) fn parsed(&self) -> &Parsed {
        self.parsed.get(|earlier| {
            let text = self.text.clone();
            if text.len() > MAX_FILE_BYTES {
                let message = format!("this file is larger than {} MiB, which is Pincer's limit", MAX_FILE_BYTES >> 20);
                return Parsed::refused(text, SourceError::new(Span::default(), message));
            }
            let Some(old) = earlier.filter(|old| !old.refused) else {
                return Parsed::new(text, Lexed::new(&self.text), None);
            };
            let edit = difference(&old.text, &text).unwrap_or_default();
            let (lexed, change) = old.lexed.edited(&text, edit);
            Parsed::new(text, lexed, Some(Previous::new(&old.tree, change)))
        })
    }

    pub fn lower(&self) -> Program {
        Program { calls: Default::default(), ..Arc::unwrap_or_clone(self.program()) }
    }

    /// Like `lower`, without a copy. A function that the edits left alone keeps its very body.
    pub fn program(&self) -> Arc<Program> {
        let lowered = self.lowered.get(|earlier| {
            let edited = earlier.and_then(|earlier| earlier.edited_in_function(&self.text));
            edited.unwrap_or_else(|| Lowered::new(self.parsed(), earlier))
        });
        lowered.to_program()
    }

    #[cfg(test)]
    pub(super) fn is_parsed(&self) -> bool {
        self.parsed.current.get().is_some()
    }
}

/// Compares the tokens and the trees.
impl PartialEq for Document {
    fn eq(&self, other: &Document) -> bool {
        self.parsed() == other.parsed()
    }
}

impl Eq for Document {}

impl Parsed {
    pub fn new(text: Arc<str>, lexed: Lexed, previous: Option<Previous>) -> Parsed {
        if lexed.tokens.len() > MAX_TOKENS {
            let message = format!("this file has more than {MAX_TOKENS} words and signs, which is Pincer's limit");
            return Parsed::refused(text, SourceError::new(Span::default(), message));
        }
        match parser::parse(&text, &lexed, previous) {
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
pub(super) fn difference(old: &str, new: &str) -> Option<Change> {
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
