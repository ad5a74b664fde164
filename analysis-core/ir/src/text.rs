//! Places in a source text.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A range of UTF-8 byte offsets, on character boundaries, with an exclusive end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The limit on file size keeps every offset within `u32`.
    pub fn new(start: usize, end: usize) -> Span {
        Span { start: start as u32, end: end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn len(self) -> usize {
        self.range().len()
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub fn contains(self, offset: usize) -> bool {
        self.range().contains(&offset)
    }

    pub fn covers(self, inner: Span) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    /// The least span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn moved(self, by: i32) -> Span {
        // That one stands for no place.
        if self == Span::default() {
            return self;
        }
        Span { start: self.start.wrapping_add_signed(by), end: self.end.wrapping_add_signed(by) }
    }

    /// The spanned part of `text`; empty when the span is not from that text.
    pub fn of(self, text: &str) -> &str {
        text.get(self.range()).unwrap_or("")
    }
}

/// Where the lines of a text start. A line ends at LF, CRLF or CR, as in the protocol.
#[derive(Clone, Debug)]
pub struct Lines {
    starts: Vec<u32>,
    length: u32,
}

impl Lines {
    pub fn new(text: &str) -> Lines {
        let bytes = text.as_bytes();
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n"));
        Lines { starts: std::iter::once(0).chain(ends.map(|at| at as u32 + 1)).collect(), length: bytes.len() as u32 }
    }

    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// The line that holds `offset`, counted from 1.
    pub fn line(&self, offset: u32) -> usize {
        self.starts.partition_point(|&start| start <= offset)
    }

    /// Line and column, both from 1, the column in characters.
    pub fn position(&self, text: &str, offset: u32) -> (usize, usize) {
        let line = self.line(offset);
        (line, Span { start: self.starts[line - 1], end: offset }.of(text).chars().count() + 1)
    }

    /// The span of a line counted from 1, with its line end.
    pub fn span(&self, line: usize) -> Option<Span> {
        let start = *self.starts.get(line.checked_sub(1)?)?;
        Some(Span { start, end: self.starts.get(line).copied().unwrap_or(self.length) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_protocols_line_ends_count() {
        let text = "a\r\nb\rc\n한\u{2028}x";
        let lines = Lines::new(text);
        assert_eq!(lines.position(text, text.find('x').unwrap() as u32), (4, 3));
        assert_eq!(lines.span(1).unwrap().of(text), "a\r\n");
        assert_eq!(lines.span(5), None);
    }
}
