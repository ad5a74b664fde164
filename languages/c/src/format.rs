//! The formats of `printf` and `scanf`.

use std::ops::RangeInclusive;

use crate::ast::Expr;

/// The bytes up to the first 0, if the format is a literal.
fn literal(format: Option<&Expr>) -> Option<&[u8]> {
    format?.text()?.split(|&byte| byte == 0).next()
}

/// Whether a format of `printf` may have the conversion with this letter.
pub fn may_convert(format: Option<&Expr>, letter: u8) -> bool {
    let conversion = |rest: &[u8]| rest.iter().copied().find(|byte| !b"0123456789$#+-'.* hlILqjztZ".contains(byte));
    // `w` starts a width such as `wf32`.
    let may_be = |rest: &[u8]| conversion(rest).is_some_and(|found| found == letter || found == b'w');
    literal(format).is_none_or(|format| format.split(|&byte| byte == b'%').skip(1).any(may_be))
}

/// A step of `scanf`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    Space,
    Literal(u8),
    Character,
    Number { size: Size, is_decimal: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Char,
    Short,
    Int,
    Long,
}

/// What may come next in a stream, given how the last read ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Next {
    Anything,
    NoSpace,
    NoDigit,
    NoHexDigit,
    OnlySpace,
    /// Some text lets a directive that skips space go on. No more is known.
    Unknown,
    Nothing,
}

pub const SPACES: &[RangeInclusive<u8>] = &[b'\t'..=b'\r', b' '..=b' '];

impl Next {
    /// The bytes that cannot be read next.
    pub fn excluded(self) -> &'static [RangeInclusive<u8>] {
        match self {
            Next::Anything => &[],
            Next::NoSpace => SPACES,
            Next::NoDigit => &[b'0'..=b'9'],
            Next::NoHexDigit => &[b'0'..=b'9', b'A'..=b'F', b'X'..=b'X', b'a'..=b'f', b'x'..=b'x'],
            Next::OnlySpace => &[0..=b'\t' - 1, b'\r' + 1..=b' ' - 1, b' ' + 1..=u8::MAX],
            Next::Unknown | Next::Nothing => &[0..=u8::MAX],
        }
    }
}

impl Directive {
    pub fn next(self) -> Next {
        match self {
            Directive::Space => Next::NoSpace,
            Directive::Literal(_) | Directive::Character => Next::Anything,
            Directive::Number { is_decimal: true, .. } => Next::NoDigit,
            Directive::Number { .. } => Next::NoHexDigit,
        }
    }

    pub fn skips_space(self) -> bool {
        matches!(self, Directive::Space | Directive::Number { .. })
    }

    /// For a conversion, the widths that its target may have.
    pub fn target_bits(self, int_bits: u8) -> Option<RangeInclusive<u8>> {
        match self {
            Directive::Space | Directive::Literal(_) => None,
            Directive::Character | Directive::Number { size: Size::Char, .. } => Some(8..=8),
            Directive::Number { size: Size::Short, .. } => Some(16..=16),
            Directive::Number { size: Size::Int, .. } => Some(int_bits..=int_bits),
            Directive::Number { size: Size::Long, .. } => Some(32..=64),
        }
    }
}

fn is_space(byte: u8) -> bool {
    SPACES.iter().any(|range| range.contains(&byte))
}

/// The steps of a `scanf` format that reads only integers and single characters.
pub fn directives(format: Option<&Expr>) -> Option<Vec<Directive>> {
    parse(literal(format)?)
}

fn parse(mut rest: &[u8]) -> Option<Vec<Directive>> {
    let mut directives = Vec::new();
    while let Some((&first, tail)) = rest.split_first() {
        rest = tail;
        directives.push(match first {
            b'%' => {
                let (size, tail) = rest.split_at(rest.iter().take_while(|byte| b"hljzt".contains(byte)).count());
                let (&letter, tail) = tail.split_first()?;
                rest = tail;
                conversion(size, letter)?
            }
            _ if is_space(first) => Directive::Space,
            _ => Directive::Literal(first),
        });
    }
    Some(directives)
}

fn conversion(size: &[u8], letter: u8) -> Option<Directive> {
    let size = match size {
        b"" if letter == b'c' => return Some(Directive::Character),
        b"hh" => Size::Char,
        b"h" => Size::Short,
        b"" => Size::Int,
        b"l" | b"ll" | b"j" | b"z" | b"t" => Size::Long,
        _ => return None,
    };
    b"diuxXo".contains(&letter).then_some(Directive::Number { size, is_decimal: b"du".contains(&letter) })
}

/// What some text lets come after a `scanf` whose values are not followed.
pub fn next_after_any(format: Option<&Expr>) -> Next {
    let Some(format) = literal(format) else { return Next::Nothing };
    let mut sets = format.split(|&byte| byte == b'[').skip(1).peekable();
    match sets.peek().is_some() {
        false if format.last().is_some_and(|&last| !is_space(last)) => Next::OnlySpace,
        // A set may swallow any text, unless a line's end stops it.
        _ if sets.all(|set| set.starts_with(b"^\n")) => Next::Unknown,
        _ => Next::Nothing,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_integers_and_characters_are_followed() {
        let number = |size, is_decimal| Directive::Number { size, is_decimal };
        let steps = [number(Size::Int, true), Directive::Literal(b','), Directive::Space, Directive::Character];
        assert_eq!(parse(b"%d, %c%hhx").unwrap(), [&steps[..], &[number(Size::Char, false)]].concat());
        for format in ["%s", "%2d", "%*d", "%lc", "%%", "%", "%hld", "%n"] {
            assert_eq!(parse(format.as_bytes()), None, "{format}");
        }
    }
}
