//! Finds the text of a piece of syntax. What a macro supplies stands at the macro's use; what is passed to a macro
//! stands where it is written.

use pincer_ir::text::Span;

use super::Reader;
use crate::ast::Site;
use crate::clang::{Cursor, Location};
use crate::scan;

impl<'u> Reader<'u> {
    fn in_main_file(&self, (file, offset): (crate::clang::File<'u>, usize)) -> Option<usize> {
        (file == self.main_file && self.text.is_char_boundary(offset)).then_some(offset)
    }

    /// The span with every macro use that it touches. `None` outside the main file.
    pub(super) fn whole_span(&self, cursor: Cursor<'u>) -> Option<Span> {
        let (start, end) = cursor.extent();
        self.widened(start, end)
    }

    fn widened(&self, start: Location<'u>, end: Location<'u>) -> Option<Span> {
        let (from, to) = (self.in_main_file(start.expansion())?, self.in_main_file(end.expansion())?);
        let to = if end.is_written_in(self.main_file) { to } else { scan::end_of_use(self.text, to) };
        (from <= to).then(|| Span::new(from, to))
    }

    /// The span within one argument of a macro.
    fn in_argument(&self, start: Location<'u>, end: Location<'u>) -> Option<Span> {
        if end.is_written_in(self.main_file) || start.expansion().1 != end.expansion().1 {
            return None;
        }
        let (from, mut to) = (self.in_main_file(start.argument())?, self.in_main_file(end.argument())?);
        // An end that is in a macro within the argument is given as the start of that macro's name.
        if self.text.as_bytes().get(to).is_some_and(|&byte| scan::is_word(byte)) {
            to = scan::end_of_use(self.text, to);
        }
        (from < to && scan::is_one_argument(&self.text[from..to])).then(|| Span::new(from, to))
    }

    /// The site of an expression, whose token is the first one until `with_token` finds a better one.
    pub(super) fn site(&self, cursor: Cursor<'u>) -> Site {
        if self.frame.statement.is_empty() {
            return Site::default();
        }
        let (start, end) = cursor.extent();
        let span = self.in_argument(start, end).or_else(|| self.widened(start, end)).unwrap_or(self.frame.statement);
        Site { span, token: scan::token_at(self.text, span.start as usize), is_written: false }
    }

    /// Looks for the site's own token after an offset, which may be the end of a macro's last argument.
    pub(super) fn with_token(&self, site: Site, after: u32, spelling: &str) -> Site {
        let mut tokens = scan::code(self.text, after as usize).take_while(|&(_, token)| site.span.covers(token));
        let next = tokens.find(|(kind, _)| *kind != scan::Kind::Symbol(b')'));
        let token = next.and_then(|(_, token)| scan::expect(self.text, token.start as usize, spelling));
        token.map_or(site, |token| Site { token, is_written: true, ..site })
    }

    /// The site of a name, which is written only if it is the whole text.
    pub(super) fn named_site(&self, cursor: Cursor<'u>, name: &str) -> Site {
        let site = self.site(cursor);
        Site { is_written: site.span.of(self.text) == name, ..site }
    }

    /// The site of a statement, with its `;`.
    pub(super) fn statement_site(&self, cursor: Cursor<'u>) -> Site {
        if self.frame.statement.is_empty() {
            return Site::default();
        }
        let (start, end) = cursor.extent();
        let mut span = self.widened(start, end).unwrap_or(self.frame.statement);
        if !span.of(self.text).ends_with([';', '}']) || cursor.is_expression() {
            span = scan::expect(self.text, span.end as usize, ";").map_or(span, |semicolon| span.to(semicolon));
        }
        let token = scan::token_at(self.text, span.start as usize);
        Site { span, token, is_written: start.is_written_in(self.main_file) }
    }

    /// The name in a declaration. `None` outside the main file.
    pub(super) fn name_span(&self, declaration: Cursor<'u>) -> Option<Span> {
        Some(scan::token_at(self.text, self.in_main_file(declaration.location().argument())?))
    }
}
