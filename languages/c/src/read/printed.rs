//! What libclang's tree leaves out of a function, from the text that clang prints for it with the macros expanded.

use clang_sys::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Reader;
use crate::clang::{Cursor, Location};
use crate::scan::{self, Kind};

/// The default is what holds when nothing is known.
#[derive(Default)]
pub struct Printed<'u> {
    pub text: Option<String>,
    pub for_clauses: FxHashMap<Location<'u>, [bool; 3]>,
    /// No `_Generic` chooses by a type in place of an expression.
    pub selects_by_expressions: bool,
    pub lacks_asm_goto: bool,
}

impl<'u> Reader<'u> {
    /// For the definition being read.
    pub(super) fn printed(&mut self) -> &Printed<'u> {
        let function = self.frame.function;
        self.frame.printed.get_or_insert_with(|| function.and_then(print).unwrap_or_default())
    }
}

/// Whether it is an `#embed` that stands for several elements of a list.
pub fn is_embed(cursor: Cursor) -> bool {
    cursor.kind() == CXCursor_UnexposedExpr
        && match cursor.children()[..] {
            [] => cursor.first_token().starts_with(['#', '%', '?']),
            [converted] => is_embed(converted),
            _ => false,
        }
}

fn print(function: Cursor<'_>) -> Option<Printed<'_>> {
    let (mut loops, mut selections) = (Vec::new(), Vec::new());
    let (mut seen, mut stack) = (FxHashSet::default(), vec![function]);
    while let Some(cursor) = stack.pop() {
        let children = cursor.children();
        match cursor.kind() {
            // Clang ends the process when it is asked to print one.
            CXCursor_UnexposedExpr if children.is_empty() && is_embed(cursor) => return None,
            // libclang shows the test of `a ?: b` three times.
            CXCursor_ForStmt | CXCursor_GenericSelectionExpr if !seen.insert(cursor.location()) => continue,
            CXCursor_ForStmt => loops.push(cursor.location()),
            CXCursor_GenericSelectionExpr => selections.push(children.len()),
            _ => {}
        }
        stack.extend(children.into_iter().rev());
    }
    let text = function.printed(true);
    let words = || scan::code(&text, 0).filter(|(kind, _)| *kind == Kind::Word).map(|(_, span)| span);
    let starts =
        |word| words().filter(|span| span.of(&text) == word).map(|span| span.start as usize).collect::<Vec<_>>();
    let clauses: Option<Vec<_>> = starts("for").into_iter().map(|start| scan::for_clauses(&text, start)).collect();
    let clauses = clauses.filter(|clauses| clauses.len() == loops.len()).unwrap_or_default();
    let parts = starts("_Generic").into_iter().map(|start| scan::argument_count(&text, start));
    let is_asm_goto = |&start: &usize| {
        let mut qualifiers = scan::code(&text, start).take_while(|(kind, _)| *kind == Kind::Word);
        qualifiers.any(|(_, span)| span.of(&text) == "goto")
    };
    Some(Printed {
        for_clauses: loops.into_iter().zip(clauses).collect(),
        selects_by_expressions: parts.eq(selections),
        lacks_asm_goto: !starts("asm").iter().any(is_asm_goto),
        text: Some(text),
    })
}
