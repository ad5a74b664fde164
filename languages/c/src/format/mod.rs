//! The formats of `printf` and `scanf`.

mod print;
mod scan;

pub use self::print::{Conversion, Printing, may_fail, may_print_address, may_print_string, string_width};
pub use self::scan::{Directive, Next, SPACES, Scanning, directives, next_after_any};
use crate::ast::Expr;

/// The characters up to the first 0, if the format is a literal. One that no byte holds becomes `?`.
fn literal(format: Option<&Expr>) -> Option<Vec<u8>> {
    let (bytes, width) = format?.literal()?;
    let narrowed =
        bytes.chunks(width as usize).map(|unit| if unit[1..].iter().all(|&it| it == 0) { unit[0] } else { b'?' });
    Some(narrowed.take_while(|&byte| byte != 0).collect())
}

/// Whether a format may have the conversion with this letter.
pub fn may_convert(format: Option<&Expr>, letter: u8) -> bool {
    let conversion = |rest: &[u8]| rest.iter().copied().find(|byte| !b"0123456789$#+-'.* hlILqjztZ".contains(byte));
    // `w` starts a width such as `wf32`.
    let may_be = |rest: &[u8]| conversion(rest).is_some_and(|found| found == letter || found == b'w');
    literal(format).is_none_or(|format| format.split(|&byte| byte == b'%').skip(1).any(may_be))
}

/// Takes the bytes at the start that are among these.
fn take<'f>(rest: &mut &'f [u8], wanted: &[u8]) -> &'f [u8] {
    let (taken, tail) = rest.split_at(rest.iter().take_while(|byte| wanted.contains(byte)).count());
    *rest = tail;
    taken
}

fn take_number(rest: &mut &[u8]) -> Option<u32> {
    str::from_utf8(take(rest, b"0123456789")).ok().filter(|it| !it.is_empty()).map(|it| it.parse().unwrap_or(u32::MAX))
}
