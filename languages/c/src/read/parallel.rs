//! OpenMP. libclang hides the statements under a directive, so the file is read without its directives. A function
//! that may have one keeps no value in a variable, and may skip any of its statements.

use pincer_ir::text::Span;

use super::Reader;
use crate::clang::Unit;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Directives {
    Ignored,
    /// Each one stands in the text of its function.
    Written,
    /// A macro or a header may supply one.
    Anywhere,
}

fn has_pragma_operator(text: &str) -> bool {
    text.contains("_Pragma") || text.contains("__pragma")
}

fn has_directive(text: &str) -> bool {
    text.split("pragma").skip(1).any(|rest| crate::scan::token_at(rest, 0).of(rest) == "omp")
}

impl Directives {
    pub fn of(unit: &Unit, text: &str) -> Directives {
        let supplies = |header: String| has_pragma_operator(&header) || has_directive(&header);
        let mut headers =
            unit.inclusions().into_iter().filter(|(file, _)| !super::headers::is_of_library(&file.path()));
        if has_pragma_operator(text) || headers.any(|(file, _)| supplies(unit.root().text_of(file))) {
            Directives::Anywhere
        } else {
            Directives::Written
        }
    }
}

impl Reader<'_> {
    pub(super) fn may_be_parallel(&self, span: Option<Span>) -> bool {
        match self.directives {
            Directives::Written => span.is_some_and(|span| has_directive(span.of(self.text))),
            directives => directives == Directives::Anywhere,
        }
    }
}
