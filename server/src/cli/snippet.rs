//! Messages with the source lines that they are about.

use std::cell::Cell;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet, Title};
use pincer_ir::SourceError;
use pincer_ir::text::{Lines, Span};

use super::output::{Colour, printable};

/// A longer line is not quoted: it may hold a great many alarms, and each would cost its whole length.
const MAX_QUOTED_LINE_BYTES: usize = 2000;

/// A decoded file.
pub struct Listing<'a> {
    pub name: String,
    pub text: &'a str,
    pub lines: Lines,
    /// The offset, line and column last asked for, so that many places on one long line cost one pass over it.
    last: Cell<(u32, usize, usize)>,
}

/// A span to underline, with what to say beside it.
pub type Mark<'a> = (Span, Option<&'a str>);

/// What a command is for, and the command.
pub type Hint = (&'static str, String);

impl<'a> Listing<'a> {
    pub fn new(name: String, text: &'a str) -> Listing<'a> {
        Listing { name, text, lines: Lines::new(text), last: Cell::new((0, 1, 1)) }
    }

    /// Line and column, both from 1.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let (known, known_line, known_column) = self.last.get();
        let letters = |start, end| Span { start, end }.of(self.text).chars().count();
        let (line, column) = match self.lines.line(offset) {
            line if line != known_line => self.lines.position(self.text, offset),
            line => (line, known_column + letters(known, offset) - letters(offset, known)),
        };
        self.last.set((offset, line, column));
        (line, column)
    }

    /// `file:line:column`.
    pub fn place(&self, offset: u32) -> String {
        let (line, column) = self.position(offset);
        format!("{}:{line}:{column}", self.name)
    }

    /// The first mark is the message's own place. `hints` follow the source.
    pub fn render(&self, title: Title, marks: &[Mark], hints: &[Hint], colour: Colour) -> String {
        let line_at = |offset| self.lines.span(self.lines.line(offset)).unwrap_or_default();
        let mut marked_lines = marks.iter().flat_map(|(span, _)| [line_at(span.start), line_at(span.end)]);
        let group = Group::with_title(title);
        let group = if marked_lines.clone().any(|line| line.len() > MAX_QUOTED_LINE_BYTES) {
            let (line, column) = self.position(marks[0].0.start);
            group.element(Origin::path(printable(&self.name)).line(line).char_column(column))
        } else {
            // The renderer scans all that it is given, so it gets only these lines.
            let first = marked_lines.next().unwrap_or_default();
            let shown = marked_lines.fold(first, Span::to);
            let annotations = marks.iter().enumerate().map(|(index, &(span, label))| {
                let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                kind.span((span.start - shown.start) as usize..(span.end - shown.start) as usize).label(label)
            });
            let snippet = Snippet::source(with_line_feeds(shown.of(self.text))).path(printable(&self.name));
            group.element(snippet.line_start(self.lines.line(shown.start)).annotations(annotations))
        };
        let hints = hints.iter().map(|(name, command)| Level::HELP.with_name(*name).message(printable(command)));
        let group = group.elements(hints);
        let renderer = if colour.0 { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group]) + "\n\n"
    }

    pub fn render_errors<'e>(&self, errors: impl IntoIterator<Item = &'e SourceError>, colour: Colour) -> String {
        errors.into_iter().map(|error| self.render_slip(Level::ERROR, "syntax", error, colour)).collect()
    }

    pub fn render_warnings<'w>(&self, warnings: impl Iterator<Item = &'w SourceError>, colour: Colour) -> String {
        warnings.map(|warning| self.render_slip(Level::WARNING, "misread", warning, colour)).collect()
    }

    fn render_slip(&self, level: Level, code: &str, slip: &SourceError, colour: Colour) -> String {
        let related = slip.related.as_ref().map(|(span, label)| (*span, Some(label.as_str())));
        let marks: Vec<_> = [(slip.span, None)].into_iter().chain(related).collect();
        let fixes: Vec<_> = slip.fixes.iter().map(|fix| ("fix", fix.title.clone())).collect();
        self.render(level.primary_title(&slip.message).id(code), &marks, &fixes, colour)
    }
}

/// Turns each lone CR into LF, which moves no offset.
fn with_line_feeds(text: &str) -> String {
    text.split("\r\n").map(|part| part.replace('\r', "\n")).collect::<Vec<_>>().join("\r\n")
}
