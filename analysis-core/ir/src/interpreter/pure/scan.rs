//! `sscanf`, as glibc has it in the C locale. Where libraries differ, only an exact run goes on.

use super::conversion::{Format, Modifier, WIDE_BYTES, write_all};
use super::parse::{integer, is_space, real};
use super::{Bytes, Operands, Stop, name};
use crate::number::Int;
use crate::{FloatType, IntType};

pub fn scan(memory: &mut impl Bytes, operands: &mut Operands) -> Result<Option<Int>, Stop> {
    let (result, converted) = convert(memory, operands)?;
    let targets = converted.iter().map(|_| operands.address()).collect::<Result<Vec<_>, _>>()?;
    for (at, (bytes, values)) in targets.into_iter().zip(converted) {
        write_all(memory, at, bytes, values)?;
    }
    Ok(Some(Int::small(result)))
}

pub fn scanned_bytes(memory: &mut impl Bytes, operands: &mut Operands, target: usize) -> Result<Option<Int>, Stop> {
    let (_, converted) = convert(memory, operands)?;
    Ok(Some(converted.get(target).map_or(0, |(bytes, values)| usize::from(*bytes) * values.len()).into()))
}

/// The call's result, and what it writes to its first targets. It changes nothing, and so may run out of budget.
fn convert(memory: &mut impl Bytes, operands: &mut Operands) -> Result<(i64, Vec<Converted>), Stop> {
    let text = name(memory, operands.address()?)?;
    let format: Vec<_> = name(memory, operands.address()?)?.into_iter().map(u32::from).collect();
    let mut scanner = Scanner { memory, text: &text, at: 0, writes: Vec::new(), assigned: 0 };
    let result = match scanner.scan(Format(&format)) {
        Err(Failure::Stop(stop)) => return Err(stop),
        Err(Failure::End) if scanner.assigned == 0 => -1,
        Ok(()) | Err(Failure::End | Failure::Mismatch) => scanner.assigned,
    };
    Ok((result, scanner.writes))
}

enum Failure {
    /// The text has run out.
    End,
    Mismatch,
    Stop(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Failure {
        Failure::Stop(stop)
    }
}

/// The bytes of each of some values, and the values.
type Converted = (u8, Vec<Option<u128>>);

struct Scanner<'a, M> {
    memory: &'a mut M,
    text: &'a [u8],
    at: usize,
    writes: Vec<Converted>,
    assigned: i64,
}

impl<'a, M: Bytes> Scanner<'a, M> {
    fn scan(&mut self, mut format: Format) -> Result<(), Failure> {
        while let Some(byte) = format.take().map(|byte| byte as u8) {
            match byte {
                b'%' if format.take_any("%").is_none() => self.conversion(&mut format)?,
                _ if is_space(byte) => self.skip_spaces(),
                _ => {
                    if byte == b'%' {
                        self.skip_spaces();
                    }
                    if self.field(1)? != [byte] {
                        return Err(Failure::Mismatch);
                    }
                    self.at += 1;
                }
            }
        }
        Ok(())
    }

    fn skip_spaces(&mut self) {
        self.at += self.text[self.at..].iter().take_while(|&&byte| is_space(byte)).count();
    }

    /// The next characters, at least one and at most `width`.
    fn field(&self, width: u64) -> Result<&'a [u8], Failure> {
        let rest = &self.text[self.at..];
        if rest.is_empty() { Err(Failure::End) } else { Ok(&rest[..width.min(rest.len() as u64) as usize]) }
    }

    fn unportable(&self) -> Result<(), Stop> {
        if self.memory.is_exact() { Ok(()) } else { Err(Stop::Opaque) }
    }

    fn conversion(&mut self, format: &mut Format) -> Result<(), Failure> {
        let is_kept = format.take_any("*").is_none();
        let (width, modifier) = (format.number().filter(|&width| width > 0), format.modifier());
        let letter = format.take_any("diouxXfFeEgGaAcs[n").ok_or(Stop::Opaque)?;
        if !"c[n".contains(letter) {
            self.skip_spaces();
        }
        let most = width.unwrap_or(if letter == 'c' { 1 } else { u64::MAX });
        let (bytes, values) = match letter {
            'n' => (modifier.int_type(self.memory.layout(), true).bits / 8, vec![Some(self.at as u128)]),
            'c' => {
                if (self.field(most)?.len() as u64) < most {
                    self.unportable()?;
                }
                self.characters(most, modifier, false, |_| true)?
            }
            's' => self.characters(most, modifier, true, |byte| !is_space(byte))?,
            '[' => {
                let set = scan_set(format).ok_or(Stop::Opaque)?;
                self.characters(most, modifier, true, |byte| set[usize::from(byte)])?
            }
            'd' | 'i' | 'o' | 'u' | 'x' | 'X' => self.integer(most, modifier, letter)?,
            _ => self.real(most, modifier)?,
        };
        if is_kept {
            self.writes.push((bytes, values));
            self.assigned += i64::from(letter != 'n');
        }
        Ok(())
    }

    fn characters(
        &mut self,
        most: u64,
        modifier: Modifier,
        is_string: bool,
        accepts: impl Fn(u8) -> bool,
    ) -> Result<Converted, Failure> {
        let taken: Vec<_> = self.field(most)?.iter().copied().take_while(|&byte| accepts(byte)).collect();
        let is_wide = modifier == Modifier::Long;
        if taken.is_empty() {
            return Err(Failure::Mismatch);
        } else if is_wide && !taken.is_ascii() {
            return Err(Stop::Opaque.into());
        }
        self.at += taken.len();
        let values = taken.into_iter().chain(is_string.then_some(0)).map(|byte| Some(byte.into()));
        Ok((if is_wide { WIDE_BYTES } else { 1 }, values.collect()))
    }

    fn integer(&mut self, most: u64, modifier: Modifier, letter: char) -> Result<Converted, Failure> {
        let base = match letter {
            'i' => 0,
            'o' => 8,
            'x' | 'X' => 16,
            _ => 10,
        };
        let field = self.field(most)?;
        let number = integer(field, base).ok_or(Failure::Mismatch)?;
        // Libraries differ on a prefix without digits.
        if matches!(base, 0 | 16) && field.get(number.length).is_some_and(|next| b"xX".contains(next)) {
            self.unportable()?;
        }
        self.at += number.length;
        let ty = modifier.int_type(self.memory.layout(), matches!(letter, 'd' | 'i'));
        let long = IntType { bits: ty.bits.max(Modifier::Long.int_type(self.memory.layout(), true).bits), ..ty };
        let is_defined = number.fits(ty) || self.memory.is_exact();
        Ok((ty.bits / 8, vec![is_defined.then(|| number.saturated(long).low_bits())]))
    }

    fn real(&mut self, most: u64, modifier: Modifier) -> Result<Converted, Failure> {
        let ty = match modifier {
            Modifier::None => FloatType::Single,
            Modifier::Long => FloatType::Double,
            // Only x86 has this `long double`.
            _ => self.unportable().map(|()| FloatType::Extended)?,
        };
        let field = self.field(most)?;
        let number = real(field).ok_or(Failure::Mismatch)?;
        // Libraries differ on a number that is cut short, such as `1e`.
        if field.get(number.length).is_some_and(|next| b"eEpPxXiI(".contains(next)) {
            self.unportable()?;
        }
        self.at += number.length;
        Ok((ty.bits().bits / 8, vec![number.bits(self.memory, ty)?]))
    }
}

/// Which bytes `%[…]` accepts. `None` when it lacks its `]`.
fn scan_set(format: &mut Format) -> Option<[bool; 256]> {
    let is_negated = format.take_any("^").is_some();
    let length = 1 + format.0.get(1..)?.iter().position(|&byte| byte == u32::from(']'))?;
    let members = &format.0[..length];
    let mut set = [is_negated; 256];
    for (index, &member) in members.iter().enumerate() {
        let ends = index.checked_sub(1).and_then(|before| Some((members[before], *members.get(index + 1)?)));
        let (low, high) =
            ends.filter(|(low, high)| member == u32::from('-') && low <= high).unwrap_or((member, member));
        set[low as usize..=high as usize].fill(!is_negated);
    }
    format.0 = &format.0[length + 1..];
    Some(set)
}
