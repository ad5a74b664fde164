//! Reads numbers as `strtol` and `strtod` do in the C locale.

use super::string::known;
use super::{Address, Bytes, Operands, Stop, float};
use crate::number::Int;
use crate::{FloatType, IntType, Parsed};

pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub fn parse(memory: &mut impl Bytes, operands: &mut Operands, parsed: Parsed) -> Result<Option<Int>, Stop> {
    let text = known!(token(memory, operands.address()?)?);
    if let Parsed::Float(_) | Parsed::FloatLength = parsed {
        let real = real(&text);
        return Ok(match (parsed, real) {
            (Parsed::Float(ty), Some(real)) => real.bits(memory, ty)?.map(Int::from),
            (_, real) => Some(real.map_or(0, |real| real.length).into()),
        });
    }
    let base = known!(operands.value()).to_i64().and_then(|base| u32::try_from(base).ok());
    let base = known!(base.filter(|&base| base != 1 && base <= 36));
    Ok(Some(match (parsed, integer(&text, base)) {
        (_, None) => Int::ZERO,
        (Parsed::Int(ty), Some(integer)) => integer.saturated(ty),
        (_, Some(integer)) => integer.length.into(),
    }))
}

/// The start of the string, as far as it could be part of a number.
fn token(memory: &mut impl Bytes, at: Address) -> Result<Option<Vec<u8>>, Stop> {
    let mut text = Vec::new();
    loop {
        let byte = known!(memory.read(at.plus(text.len() as u64))?);
        let is_at_start = text.last().is_none_or(|&last| is_space(last));
        let belongs = match byte {
            b'+' | b'-' => is_at_start || text.last().is_some_and(|last| b"eEpP".contains(last)),
            b'.' | b'(' => true,
            _ => byte.is_ascii_alphanumeric() || is_at_start && is_space(byte),
        };
        if !belongs {
            return Ok(Some(text));
        }
        text.push(byte);
    }
}

/// Where the digits would start, and whether a minus stands before them.
fn after_sign(text: &[u8]) -> (usize, bool) {
    let spaces = text.iter().take_while(|&&byte| is_space(byte)).count();
    let sign = text.get(spaces).filter(|byte| b"+-".contains(byte));
    (spaces + usize::from(sign.is_some()), sign == Some(&b'-'))
}

fn starts_with(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

fn digits(text: &[u8], base: u32) -> impl Iterator<Item = u32> {
    text.iter().map_while(move |&byte| char::from(byte).to_digit(base))
}

pub struct Integer {
    pub length: usize,
    is_negative: bool,
    /// It saturates.
    magnitude: u128,
}

/// Base 0 lets the text choose.
pub fn integer(text: &[u8], base: u32) -> Option<Integer> {
    let (start, is_negative) = after_sign(text);
    let has_prefix = starts_with(&text[start..], "0x") && digits(&text[start + 2..], 16).next().is_some();
    let (start, base) = match base {
        0 | 16 if has_prefix => (start + 2, 16),
        0 => (start, if text.get(start) == Some(&b'0') { 8 } else { 10 }),
        _ => (start, base),
    };
    let count = digits(&text[start..], base).count();
    let add = |sum: u128, digit: u32| sum.saturating_mul(base.into()).saturating_add(digit.into());
    (count > 0).then(|| Integer {
        length: start + count,
        is_negative,
        magnitude: digits(&text[start..], base).fold(0, add),
    })
}

impl Integer {
    fn value(&self) -> Int {
        if self.is_negative { -Int::from(self.magnitude) } else { self.magnitude.into() }
    }

    /// An unsigned type takes a minus too, and wraps.
    pub fn fits(&self, ty: IntType) -> bool {
        ty.holds(&if ty.signed { self.value() } else { self.magnitude.into() })
    }

    pub fn saturated(&self, ty: IntType) -> Int {
        match self.fits(ty) {
            true => ty.wrap(&self.value()),
            false if self.is_negative && ty.signed => ty.min(),
            false => ty.max(),
        }
    }
}

pub struct Real {
    pub length: usize,
    is_negative: bool,
    /// As `float::from_text` takes it. `None` for a NaN with a payload.
    literal: Option<String>,
}

pub fn real(text: &[u8]) -> Option<Real> {
    let (start, is_negative) = after_sign(text);
    let rest = &text[start..];
    let (length, literal) = match ["infinity", "inf", "nan(", "nan"].into_iter().find(|word| starts_with(rest, word)) {
        Some("nan(") => (3, None),
        Some(word) => (word.len(), Some(word[..3].to_owned())),
        None => {
            let hexadecimal = starts_with(rest, "0x").then(|| finite(&rest[2..], 16, 'p')).flatten();
            let hexadecimal = hexadecimal.map(|(length, literal)| (length + 2, format!("0x{literal}")));
            hexadecimal.or_else(|| finite(rest, 10, 'e')).map(|(length, literal)| (length, Some(literal)))?
        }
    };
    Some(Real { length: start + length, is_negative, literal })
}

/// The length of the number, and the number with both a point and an exponent.
fn finite(text: &[u8], base: u32, marker: char) -> Option<(usize, String)> {
    const LARGEST_EXPONENT: u128 = 999_999;
    let whole = digits(text, base).count();
    let point = usize::from(text.get(whole) == Some(&b'.'));
    let end = whole + point + digits(&text[whole + point..], base).count();
    if end == point {
        return None;
    }
    let has_marker = text.get(end).is_some_and(|&byte| char::from(byte).eq_ignore_ascii_case(&marker));
    let after = text.get(end + 1..).filter(|after| has_marker && !after.first().is_some_and(|&byte| is_space(byte)));
    let (length, sign, exponent) = match after.and_then(|after| integer(after, 10)) {
        Some(it) => (end + 1 + it.length, if it.is_negative { "-" } else { "" }, it.magnitude.min(LARGEST_EXPONENT)),
        None => (end, "", 0),
    };
    let [whole, fraction] = [&text[..whole], &text[whole + point..end]].map(String::from_utf8_lossy);
    Some((length, format!("0{whole}.{fraction}0{marker}{sign}{exponent}")))
}

impl Real {
    pub fn bits(&self, memory: &mut impl Bytes, ty: FloatType) -> Result<Option<u128>, Stop> {
        let literal = known!(&self.literal);
        memory.charge(100 + (literal.len() as u64).saturating_pow(2) / 16)?;
        let sign = u128::from(self.is_negative) << (ty.bits().bits - 1);
        Ok(float::from_text(ty, literal).map(|bits| bits | sign))
    }
}
