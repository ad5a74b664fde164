//! What a format of `scanf` reads, and what that leaves in the stream.

use std::ops::RangeInclusive;

use pincer_ir::{FloatType, IntType};

use super::{literal, take, take_number};
use crate::ast::{Expr, File, Type};

/// A step of `scanf`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    Space,
    Literal(u8),
    Character,
    /// A radix of 0 is as the text says.
    Number {
        size: Size,
        radix: u8,
    },
    Real {
        is_double: bool,
    },
    /// `%s`, or else the rest of a line. In a string, any `%[…]`.
    Text {
        width: Option<u32>,
        is_word: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Char,
    Short,
    Int,
    Long,
    LongLong,
    /// That of `size_t`.
    Pointer,
}

/// What may come next in a stream, given how the last read ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Next {
    Anything,
    NoSpace,
    NoDigit,
    NoHexDigit,
    OnlySpace,
    OnlyNewline,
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
            Next::OnlyNewline => &[0..=b'\n' - 1, b'\n' + 1..=u8::MAX],
            Next::Unknown | Next::Nothing => &[0..=u8::MAX],
        }
    }
}

impl Directive {
    pub fn next(self) -> Next {
        match self {
            Directive::Space => Next::NoSpace,
            Directive::Literal(_) | Directive::Character => Next::Anything,
            Directive::Number { radix: 10, .. } => Next::NoDigit,
            Directive::Real { .. } | Directive::Text { is_word: true, .. } => Next::OnlySpace,
            Directive::Text { .. } => Next::OnlyNewline,
            Directive::Number { .. } => Next::NoHexDigit,
        }
    }

    pub fn skips_space(self) -> bool {
        matches!(
            self,
            Directive::Space
                | Directive::Number { .. }
                | Directive::Real { .. }
                | Directive::Text { is_word: true, .. }
        )
    }

    pub fn is_conversion(self) -> bool {
        !matches!(self, Directive::Space | Directive::Literal(_))
    }

    /// The type that a conversion writes through this argument, if that suits it.
    fn target(self, argument: &Expr, file: &File) -> Option<Type> {
        let Type::Pointer(Some(bytes)) = argument.ty else { return None };
        let bits = match self {
            Directive::Space | Directive::Literal(_) => return None,
            Directive::Text { .. } => return Some(Type::Void),
            Directive::Real { is_double } => {
                let ty = if is_double { FloatType::Double } else { FloatType::Single };
                return argument
                    .pointee()
                    .map(|place| place.ty.clone())
                    .filter(|it| matches!(it, Type::Float(own) if *own == ty));
            }
            Directive::Character | Directive::Number { size: Size::Char, .. } => 8,
            Directive::Number { size: Size::Short, .. } => 16,
            Directive::Number { size: Size::Int, .. } => file.int().bits,
            Directive::Number { size: Size::Long, .. } => file.long_bits(),
            Directive::Number { size: Size::LongLong, .. } => 64,
            Directive::Number { size: Size::Pointer, .. } => 8 * file.pointer_bytes,
        };
        let ty = match argument.pointee().map(|place| &place.ty) {
            Some(Type::Int(ty)) => *ty,
            Some(Type::Array(_)) | None => IntType { bits: u8::try_from(bytes.checked_mul(8)?).ok()?, signed: true },
            Some(_) => return None,
        };
        (ty.bits == bits).then_some(Type::Int(ty))
    }
}

fn is_space(byte: u8) -> bool {
    SPACES.iter().any(|range| range.contains(&byte))
}

/// The steps of a format, if it is a literal and they are all understood.
pub fn directives(format: Option<&Expr>) -> Option<Vec<Directive>> {
    parse(&literal(format)?, Source::Stream)
}

/// A witness makes up the text of a stream to suit the format, so it knows fewer conversions than for a given string.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Stream,
    String,
}

fn parse(mut rest: &[u8], source: Source) -> Option<Vec<Directive>> {
    let mut directives = Vec::new();
    while let Some((&first, tail)) = rest.split_first() {
        rest = tail;
        directives.push(match first {
            b'%' => conversion(&mut rest, source)?,
            _ if is_space(first) => Directive::Space,
            _ => Directive::Literal(first),
        });
    }
    Some(directives)
}

/// What follows a `[…]` that the text starts with. A `]` right after the `[` or the `[^` is a member.
fn after_set(text: &[u8]) -> Option<&[u8]> {
    let members = text.strip_prefix(b"[^").or_else(|| text.strip_prefix(b"["))?.get(1..)?;
    members.get(members.iter().position(|&byte| byte == b']')? + 1..)
}

fn conversion(rest: &mut &[u8], source: Source) -> Option<Directive> {
    // A width of 0 is none.
    let (width, size) = (take_number(rest).filter(|width| *width > 0), take(rest, b"hljzt"));
    let after_set = if source == Source::String { after_set(rest) } else { rest.strip_prefix(b"[^\n]") };
    if let Some(tail) = after_set.filter(|_| size.is_empty()) {
        *rest = tail;
        return Some(Directive::Text { width, is_word: false });
    }
    let (&letter, tail) = rest.split_first()?;
    *rest = tail;
    let size = match (size, width) {
        (b"", _) if letter == b's' => return Some(Directive::Text { width, is_word: true }),
        (_, Some(_)) if source == Source::Stream || letter == b'c' => return None,
        (b"", _) if letter == b'c' => return Some(Directive::Character),
        (b"" | b"l", _) if b"feg".contains(&letter) => return Some(Directive::Real { is_double: size == b"l" }),
        (b"hh", _) => Size::Char,
        (b"h", _) => Size::Short,
        (b"", _) => Size::Int,
        (b"l", _) => Size::Long,
        (b"ll" | b"j", _) => Size::LongLong,
        (b"z" | b"t", _) => Size::Pointer,
        _ => return None,
    };
    let radix = match letter {
        b'd' | b'u' => Some(10),
        b'x' | b'X' => Some(16),
        b'o' => Some(8),
        _ => (letter == b'i').then_some(0),
    };
    Some(Directive::Number { size, radix: radix? })
}

/// A call of `scanf` whose values are followed.
pub struct Scanning<'e> {
    pub directives: Vec<Directive>,
    /// For each conversion, its argument and the type of what that points to. That of a text is `Void`.
    pub targets: Vec<(&'e Expr, Type)>,
}

impl<'e> Scanning<'e> {
    /// `None` unless each argument suits its conversion. `format` is a position.
    pub fn of(arguments: &'e [Expr], format: usize, file: &File) -> Option<Scanning<'e>> {
        Scanning::from(Source::Stream, arguments, format, file)
    }

    /// The same for `sscanf`.
    pub fn of_string(arguments: &'e [Expr], file: &File) -> Option<Scanning<'e>> {
        Scanning::from(Source::String, arguments, 1, file)
    }

    fn from(source: Source, arguments: &'e [Expr], format: usize, file: &File) -> Option<Scanning<'e>> {
        let directives = parse(&literal(arguments.get(format))?, source)?;
        let conversions: Vec<_> = directives.iter().filter(|it| it.is_conversion()).collect();
        let given = &arguments[format + 1..];
        let is_unordered = arguments.iter().any(|it| it.has_effect) && given.len() + format > 1;
        if given.len() != conversions.len() || given.is_empty() || is_unordered {
            return None;
        }
        let target =
            |(argument, directive): (&'e Expr, &Directive)| Some((argument, directive.target(argument, file)?));
        let targets = given.iter().zip(conversions).map(target).collect::<Option<_>>()?;
        Some(Scanning { directives, targets })
    }

    /// The place whose address an argument is, if the call only writes a number there.
    pub fn borrowed((argument, ty): &(&'e Expr, Type)) -> Option<&'e Expr> {
        argument.pointee().filter(|place| !matches!(ty, Type::Void) && !matches!(place.ty, Type::Array(_)))
    }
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
    fn only_plain_conversions_are_followed() {
        let number = |size, radix| Directive::Number { size, radix };
        let steps = [number(Size::Int, 10), Directive::Literal(b','), Directive::Space, Directive::Character];
        let more = [number(Size::Char, 16), Directive::Text { width: Some(7), is_word: true }];
        assert_eq!(parse(b"%d, %c%hhx%7s", Source::Stream).unwrap(), [&steps[..], &more].concat());
        for format in ["%ls", "%2d", "%*d", "%lc", "%%", "%", "%hld", "%n", "%[a-z]"] {
            assert_eq!(parse(format.as_bytes(), Source::Stream), None, "{format}");
        }
    }

    #[test]
    fn a_string_is_also_scanned_for_sets_and_with_widths() {
        let (set, number) =
            (Directive::Text { width: None, is_word: false }, Directive::Number { size: Size::Int, radix: 10 });
        assert_eq!(parse(b"%[^,]%[]%d]%2d", Source::String).unwrap(), [set, set, number]);
        for format in ["%[]", "%[^]", "%l[a]", "%2c", "%*[a]"] {
            assert_eq!(parse(format.as_bytes(), Source::String), None, "{format}");
        }
    }
}
