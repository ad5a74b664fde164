//! The text that a run's inputs make up, as a person would have to type it.

use super::{Host, TextSource, Typed, Witness};
use crate::budget::Budget;
use crate::number::{Int, IntSet};
use crate::{InputId, Program};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transcript {
    /// In the order of their first use.
    pub texts: Vec<Text>,
}

/// All that came from one source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    pub source: TextSource,
    /// For a file, the name under which it was opened, if that is known.
    pub name: Option<Vec<u8>>,
    pub bytes: Vec<u8>,
    /// Where each piece ends. For a descriptor, a piece is what one call got.
    piece_ends: Vec<usize>,
    /// Whether the run has met its end.
    pub has_ended: bool,
    /// Whether it ends in a word or a number, which whatever comes next must not prolong.
    ends_in_word: bool,
}

impl Text {
    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        let starts = std::iter::once(0).chain(self.piece_ends.iter().copied());
        starts.zip(&self.piece_ends).map(|(start, &end)| &self.bytes[start..end])
    }

    fn push(&mut self, bytes: &[u8], is_word: bool) {
        if is_word && self.bytes.last().is_some_and(|last| !last.is_ascii_whitespace()) {
            self.bytes.push(b' ');
        }
        self.bytes.extend(bytes);
        self.piece_ends.push(self.bytes.len());
        self.ends_in_word = is_word;
    }

    /// Whether the last piece is a word or a number, as `scanf` reads them.
    pub fn ends_in_word(&self) -> bool {
        self.ends_in_word
    }
}

impl Transcript {
    /// Replays the witness.
    pub fn of(program: &Program, witness: &Witness, budget: &mut Budget) -> Transcript {
        let mut host = Transcriber::new(witness.values());
        witness.machine(program).run(&mut host, budget);
        host.transcript
    }

    pub fn text(&self, source: &TextSource) -> Option<&Text> {
        self.texts.iter().find(|text| text.source == *source)
    }

    /// For a host's `typed` to call.
    pub fn record(&mut self, source: &TextSource, typed: Typed) {
        let index = self.texts.iter().rposition(|text| text.source == *source).unwrap_or_else(|| {
            let (source, bytes, piece_ends) = (source.clone(), Vec::new(), Vec::new());
            self.texts.push(Text { source, name: None, bytes, piece_ends, has_ended: false, ends_in_word: false });
            self.texts.len() - 1
        });
        let text = &mut self.texts[index];
        match typed {
            Typed::Text(bytes) => text.push(&bytes, false),
            Typed::Word(bytes) => text.push(&bytes, true),
            Typed::Number { value, radix } => text.push(spell(&value, radix).as_bytes(), true),
            Typed::End => text.has_ended = true,
            Typed::Name(name) => text.name = Some(name),
        }
    }
}

fn spell(value: &Int, radix: u8) -> String {
    let (sign, magnitude) = (if value.is_negative() { "-" } else { "" }, value.abs().low_bits());
    match radix {
        8 => format!("{sign}{magnitude:o}"),
        16 => format!("{sign}{magnitude:x}"),
        _ => value.to_string(),
    }
}

/// A host that gives these inputs in order, and notes the text that they make up.
pub struct Transcriber<I> {
    values: I,
    pub transcript: Transcript,
}

impl<I> Transcriber<I> {
    pub fn new(values: I) -> Transcriber<I> {
        Transcriber { values, transcript: Transcript::default() }
    }
}

impl<I: Iterator<Item = Int>> Host for Transcriber<I> {
    fn input(&mut self, _input: InputId, _allowed: &IntSet) -> Option<Int> {
        self.values.next()
    }

    fn typed(&mut self, source: &TextSource, typed: Typed) {
        self.transcript.record(source, typed);
    }
}
