//! Lengths, comparisons and searches. None reads past the character that settles its result.

use super::{Address, Bytes, Operands, Stop};
use crate::Sought;
use crate::number::Int;

/// Leaves the function with an opaque result when the value is `None`.
macro_rules! known {
    ($value:expr) => {
        match $value {
            Some(value) => value,
            None => return Ok(None),
        }
    };
}
pub(super) use known;

/// The unsigned integer of so many bytes.
pub fn unsigned(memory: &mut impl Bytes, at: Address, bytes: u8) -> Result<Option<u128>, Stop> {
    let mut bits = Some(0);
    for index in 0..bytes {
        let (byte, shift) = (memory.read(at.plus(index.into()))?, memory.layout().shift_of(bytes, index.into()));
        bits = bits.zip(byte).map(|(bits, byte)| bits | u128::from(byte) << shift);
    }
    Ok(bits)
}

pub fn character(memory: &mut impl Bytes, text: Address, index: u64, width: u8) -> Result<Option<u32>, Stop> {
    Ok(unsigned(memory, text.plus(index.saturating_mul(width.into())), width)?.map(|bits| bits as u32))
}

/// How many whole characters lie between the address and its object's end.
pub fn room(memory: &mut impl Bytes, at: Address, width: u8) -> Result<u64, Stop> {
    let size = memory.size(at.object)?;
    Ok(u64::try_from(at.offset).map_or(0, |offset| size.saturating_sub(offset)) / u64::from(width.max(1)))
}

pub fn length(memory: &mut impl Bytes, text: Address, width: u8, most: u64) -> Result<Option<u64>, Stop> {
    let most = if most == 0 { 0 } else { most.min(room(memory, text, width)?) };
    for index in 0..most {
        if known!(character(memory, text, index, width)?) == 0 {
            return Ok(Some(index));
        }
    }
    Ok(Some(most))
}

/// The characters before the first 0, and at most `most`. Stops if the object ends first.
pub fn terminated(memory: &mut impl Bytes, text: Address, width: u8, most: u64) -> Result<Option<Vec<u32>>, Stop> {
    let mut characters = Vec::new();
    for index in 0..most {
        match known!(character(memory, text, index, width)?) {
            0 => break,
            other => characters.push(other),
        }
    }
    Ok(Some(characters))
}

pub fn compare(
    memory: &mut impl Bytes,
    operands: &mut Operands,
    width: u8,
    stops_at_zero: bool,
    ignores_case: bool,
) -> Result<Option<Int>, Stop> {
    let (left, right, most) = (operands.address()?, operands.address()?, operands.length()?);
    // A `wchar_t` of four bytes is compared as a signed number.
    let rank = |character: u32| match u8::try_from(character) {
        Ok(letter) if ignores_case => letter.to_ascii_lowercase().into(),
        _ => i64::from(character as i32),
    };
    for index in 0..most {
        let a = rank(known!(character(memory, left, index, width)?));
        let b = rank(known!(character(memory, right, index, width)?));
        if a != b || stops_at_zero && a == 0 {
            return Ok(Some(Int::small(a - b)));
        }
    }
    Ok(Some(Int::ZERO))
}

pub fn search(
    memory: &mut impl Bytes,
    operands: &mut Operands,
    width: u8,
    sought: Sought,
) -> Result<Option<i64>, Stop> {
    let (text, length) = (operands.address()?, operands.length()?);
    let mut others = Vec::new();
    if matches!(sought, Sought::First | Sought::Last) {
        let spare = 32 - 8 * u32::from(width.clamp(1, 4));
        others.push((known!(operands.value()).low_bits() as u32) << spare >> spare);
    } else {
        let start = operands.address()?;
        for index in 0..operands.length()? {
            others.push(known!(character(memory, start, index, width)?));
        }
    }
    if sought == Sought::Text {
        return find_text(memory, text, length, width, &others);
    }
    others.sort_unstable();
    for step in 0..length {
        let index = if sought == Sought::Last { length - 1 - step } else { step };
        let is_among = others.binary_search(&known!(character(memory, text, index, width)?)).is_ok();
        if is_among != (sought == Sought::NotAmong) {
            return Ok(Some(index as i64));
        }
    }
    Ok(Some(-1))
}

fn find_text(
    memory: &mut impl Bytes,
    text: Address,
    length: u64,
    width: u8,
    part: &[u32],
) -> Result<Option<i64>, Stop> {
    let Some(last) = length.checked_sub(part.len() as u64) else { return Ok(Some(-1)) };
    'starts: for start in 0..=last {
        for (index, &wanted) in (start..).zip(part) {
            if known!(character(memory, text, index, width)?) != wanted {
                continue 'starts;
            }
        }
        return Ok(Some(start as i64));
    }
    Ok(Some(-1))
}
