//! Between the protocol's positions and byte offsets.

use std::sync::Arc;

use pincer_ir::text::{Lines, Span};
use ropey::Rope;
use tower_lsp::lsp_types::{Position, Range, TextDocumentContentChangeEvent, TextEdit};

/// The unit in which a position counts its characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
}

impl Encoding {
    /// A position past the end of its line or of the text means that end; one inside a character means its start.
    fn char_index(self, rope: &Rope, position: Position) -> usize {
        let Some(line) = rope.get_line(position.line as usize) else { return rope.len_chars() };
        let line_end = line.chars_at(line.len_chars()).reversed().take_while(|c| matches!(c, '\n' | '\r')).count();
        let column = match self {
            Encoding::Utf8 => line.byte_to_char(line.len_bytes().min(position.character as usize)),
            Encoding::Utf16 => line.utf16_cu_to_char(line.len_utf16_cu().min(position.character as usize)),
        };
        rope.line_to_char(position.line as usize) + column.min(line.len_chars() - line_end)
    }

    /// For a few spans of a text that has no `Source`.
    pub fn range(self, text: &str, lines: &Lines, span: Span) -> Range {
        let position = |offset| {
            let line = lines.line(offset);
            let before = Span { start: lines.span(line).unwrap_or_default().start, end: offset }.of(text);
            let units = if self == Encoding::Utf8 { before.len() } else { before.encode_utf16().count() };
            Position::new(line as u32 - 1, units as u32)
        };
        Range::new(position(span.start), position(span.end))
    }

    pub fn apply(self, rope: &mut Rope, change: &TextDocumentContentChangeEvent) {
        let Some(range) = change.range else { return *rope = Rope::from_str(&change.text) };
        let (start, end) = (self.char_index(rope, range.start), self.char_index(rope, range.end));
        rope.remove(start.min(end)..start.max(end));
        rope.insert(start.min(end), &change.text);
    }
}

/// One version of a text, with what it takes to convert its positions quickly.
pub struct Source {
    pub text: Arc<str>,
    rope: Rope,
    encoding: Encoding,
}

impl Source {
    pub fn new(rope: &Rope, encoding: Encoding) -> Source {
        let text: Arc<str> = String::from(rope).into();
        let is_ascii = rope.len_bytes() == rope.len_chars();
        let encoding = if is_ascii { Encoding::Utf8 } else { encoding };
        Source { text, rope: rope.clone(), encoding }
    }

    pub fn offset(&self, position: Position) -> usize {
        self.rope.char_to_byte(self.encoding.char_index(&self.rope, position))
    }

    pub fn span(&self, range: Range) -> Span {
        let (start, end) = (self.offset(range.start), self.offset(range.end));
        Span::new(start.min(end), start.max(end))
    }

    pub fn position(&self, offset: u32) -> Position {
        let offset = offset.min(self.text.len() as u32);
        let line = self.rope.byte_to_line(offset as usize);
        let start = self.rope.line_to_byte(line) as u32;
        let units_before = |offset: u32| match self.encoding {
            Encoding::Utf8 => offset,
            Encoding::Utf16 => self.rope.char_to_utf16_cu(self.rope.byte_to_char(offset as usize)) as u32,
        };
        Position::new(line as u32, units_before(offset) - units_before(start))
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    pub fn edit(&self, (span, new_text): (Span, String)) -> TextEdit {
        TextEdit { range: self.range(span), new_text }
    }

    /// The line that holds `offset`, without its line end.
    pub fn line_at(&self, offset: u32) -> Span {
        let line = self.rope.byte_to_line(self.text.len().min(offset as usize));
        let line = Span::new(self.rope.line_to_byte(line), self.rope.line_to_byte(line + 1));
        Span { end: line.start + line.of(&self.text).trim_end_matches(['\n', '\r']).len() as u32, ..line }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "\u{FEFF}a😀\t한\r\nb\u{2028}\u{85}\u{c}c\rd\n";

    fn source(encoding: Encoding) -> Source {
        Source::new(&Rope::from_str(TEXT), encoding)
    }

    #[test]
    fn positions_count_the_negotiated_units() {
        let at = |encoding, character| source(encoding).position(TEXT.find(character).unwrap() as u32);
        assert_eq!(at(Encoding::Utf16, '한'), Position::new(0, 5));
        assert_eq!(at(Encoding::Utf8, '한'), Position::new(0, 9));
        assert_eq!(at(Encoding::Utf16, 'c'), Position::new(1, 4));
        assert_eq!(at(Encoding::Utf8, 'd'), Position::new(2, 0));
    }

    #[test]
    fn every_offset_survives_the_round_trip() {
        for source in [Encoding::Utf8, Encoding::Utf16].map(source) {
            for (offset, _) in TEXT.char_indices().filter(|&(offset, _)| !TEXT[..offset].ends_with("한\r")) {
                assert_eq!(source.offset(source.position(offset as u32)), offset);
            }
        }
    }

    #[test]
    fn positions_are_clamped() {
        for source in [Encoding::Utf8, Encoding::Utf16].map(source) {
            assert_eq!(source.offset(Position::new(0, u32::MAX)), TEXT.find('\r').unwrap());
            assert_eq!(source.offset(Position::new(4, 0)), TEXT.len());
            assert_eq!(source.offset(Position::new(u32::MAX, 7)), TEXT.len());
        }
        assert_eq!(source(Encoding::Utf16).offset(Position::new(0, 3)), TEXT.find('😀').unwrap());
        assert_eq!(source(Encoding::Utf8).offset(Position::new(0, 6)), TEXT.find('😀').unwrap());
    }
}
