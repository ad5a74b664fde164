//! What a format of `printf` does with its arguments. The interpreter does the printing.

use super::{literal, take, take_number};
use crate::ast::{Expr, File};

pub struct Printing {
    /// How many characters are printed as they stand.
    pub fixed: u32,
    pub conversions: Vec<Conversion>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Conversion {
    pub letter: u8,
    /// Its position among the arguments after the format.
    pub argument: usize,
    pub width: u32,
    pub precision: Option<u32>,
    /// The width is an argument.
    pub takes_width: bool,
    /// The precision is the argument before.
    pub takes_precision: bool,
    /// It has `l` or `ll`.
    pub is_long: bool,
    /// Nothing but its value, its width and its precision decides its length.
    pub is_plain: bool,
}

impl Printing {
    /// `None` unless the format is a literal that is understood whole.
    pub fn of(format: Option<&Expr>) -> Option<Printing> {
        parse(&literal(format)?)
    }
}

fn parse(mut rest: &[u8]) -> Option<Printing> {
    let (mut printing, mut argument) = (Printing { fixed: 0, conversions: Vec::new() }, 0);
    while let Some((&first, tail)) = rest.split_first() {
        rest = tail;
        if first != b'%' || rest.first() == Some(&b'%') {
            rest = &rest[usize::from(first == b'%')..];
            printing.fixed += 1;
            continue;
        }
        let (flags, width, takes_width) =
            (take(&mut rest, b"#+-'0 "), take_number(&mut rest), !take(&mut rest, b"*").is_empty());
        let precision = (!take(&mut rest, b".").is_empty()).then(|| take_number(&mut rest).unwrap_or(0));
        let (takes_precision, size) = (!take(&mut rest, b"*").is_empty(), take(&mut rest, b"hlLqjzt"));
        let (&letter, tail) = rest.split_first().filter(|(letter, _)| b"diuoxXcspfFeEgGaAn".contains(letter))?;
        (rest, argument) = (tail, argument + usize::from(takes_width) + usize::from(takes_precision) + 1);
        printing.conversions.push(Conversion {
            letter,
            argument: argument - 1,
            width: width.unwrap_or(0),
            precision: precision.filter(|_| !takes_precision),
            takes_width,
            takes_precision,
            is_long: size.starts_with(b"l"),
            is_plain: !takes_width && !size.starts_with(b"h") && flags.iter().all(|flag| b"-0".contains(flag)),
        });
    }
    Some(printing)
}

fn conversion_of(format: Option<&Expr>, argument: usize) -> Option<Option<Conversion>> {
    Some(Printing::of(format)?.conversions.into_iter().find(|it| it.argument == argument))
}

pub fn may_print_string(format: Option<&Expr>, argument: usize) -> bool {
    conversion_of(format, argument).is_none_or(|found| found.is_some_and(|it| it.letter == b's'))
}

/// Whether printing to memory may give an error: for a wide character that has no encoding, or a huge width.
pub fn may_fail(format: Option<&Expr>) -> bool {
    let may_fail = |it: &Conversion| {
        it.is_long && b"sc".contains(&it.letter) || it.takes_width || it.takes_precision && it.letter != b's'
    };
    Printing::of(format).is_none_or(|printing| printing.conversions.iter().any(may_fail))
}

/// Whether a pointer there may be printed as a number.
pub fn may_print_address(format: Option<&Expr>, argument: usize) -> bool {
    conversion_of(format, argument).is_none_or(|found| found.is_some_and(|it| !b"sn".contains(&it.letter)))
}

/// The bytes of one character of an argument that is printed as a string.
pub fn string_width(format: Option<&Expr>, argument: usize, file: &File) -> i64 {
    if conversion_of(format, argument).flatten().is_some_and(|it| it.is_long) {
        file.wide_character_bytes().into()
    } else {
        1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conversions_find_their_arguments() {
        let printing = parse(b"100%% %-5d,%.*s %*.2lf").unwrap();
        let found: Vec<_> =
            printing.conversions.iter().map(|it| (it.letter, it.argument, it.width, it.is_plain)).collect();
        assert_eq!((printing.fixed, found), (7, vec![(b'd', 0, 5, true), (b's', 2, 0, true), (b'f', 4, 0, false)]));
        assert!([&b"%1$d"[..], b"%", b"%m"].iter().all(|format| parse(format).is_none()));
    }
}
