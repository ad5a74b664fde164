//! What the formats of `printf` and `scanf` have in common.

use super::{Address, Bytes, Stop};
use crate::{IntType, MemoryLayout};

/// The part of a format that has not been read.
pub struct Format<'a>(pub &'a [u32]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modifier {
    Char,
    Short,
    None,
    Long,
    /// Also `long double`.
    LongLong,
    /// `size_t` and `ptrdiff_t`.
    Size,
}

impl Format<'_> {
    pub fn take(&mut self) -> Option<u32> {
        self.0.split_off_first().copied()
    }

    /// Takes the next character if it is one of these.
    pub fn take_any(&mut self, letters: &str) -> Option<char> {
        let letter = char::from_u32(*self.0.first()?).filter(|&letter| letters.contains(letter))?;
        self.take();
        Some(letter)
    }

    pub fn number(&mut self) -> Option<u64> {
        let digits = std::iter::from_fn(|| self.take_any("0123456789")?.to_digit(10).map(u64::from));
        digits.reduce(|number, digit| number.saturating_mul(10).saturating_add(digit))
    }

    /// The index that `2$` names.
    pub fn position(&mut self) -> Option<usize> {
        let mut ahead = Format(self.0);
        let position = ahead.number()?.checked_sub(1).filter(|_| ahead.take_any("$").is_some())?;
        self.0 = ahead.0;
        position.try_into().ok()
    }

    pub fn modifier(&mut self) -> Modifier {
        match self.take_any("hlqLjztZ") {
            Some('h') if self.take_any("h").is_some() => Modifier::Char,
            Some('h') => Modifier::Short,
            Some('l') if self.take_any("l").is_none() => Modifier::Long,
            Some('z' | 't' | 'Z') => Modifier::Size,
            Some(_) => Modifier::LongLong,
            None => Modifier::None,
        }
    }
}

impl Modifier {
    /// In the usual data models: LP64, ILP32 and I16.
    pub fn int_type(self, layout: &MemoryLayout, signed: bool) -> IntType {
        let bytes = match self {
            Modifier::Char => 1,
            Modifier::Short => 2,
            Modifier::None => layout.pointer_bytes.min(4),
            Modifier::Long => layout.pointer_bytes.max(4),
            Modifier::LongLong => 8,
            Modifier::Size => layout.pointer_bytes,
        };
        IntType { bits: 8 * bytes, signed }
    }
}

/// The bytes of a `wchar_t`, where the operation does not tell.
pub const WIDE_BYTES: u8 = 4;

/// Writes unsigned integers of so many bytes each. `None` is opaque.
pub fn write_all(
    memory: &mut impl Bytes,
    at: Address,
    bytes: u8,
    values: impl IntoIterator<Item = Option<u128>>,
) -> Result<(), Stop> {
    let layout = memory.layout();
    let spread = |bits: Option<u128>| (0..bytes.into()).map(move |index| Some(layout.byte_of(bits?, bytes, index)));
    let all: Vec<_> = values.into_iter().flat_map(spread).collect();
    memory.write(at, &all)
}
