//! The operations that need nothing but their operands and some bytes: those on strings, formats, floating point and
//! bits. The interpreter runs them on its objects, and a symbolic executor can run them on bytes that it has fixed.

mod conversion;
mod digits;
mod float;
mod format;
mod parse;
mod scan;
mod string;

pub(super) use string::room;

use super::Limit;
use crate::number::Int;
use crate::{BitOp, FloatOp, FloatType, IntType, MemoryLayout, Operation};

/// What arithmetic on floating point costs, and what a literal or a function does.
const FLOAT_STEPS: u64 = 4;
const SLOW_FLOAT_STEPS: u64 = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub object: i64,
    pub offset: i64,
}

impl Address {
    pub fn plus(self, bytes: u64) -> Address {
        Address { offset: self.offset.saturating_add_unsigned(bytes), ..self }
    }
}

/// Why a run cannot take a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It needs an opaque address or length, leaves a live object, or is undefined.
    Opaque,
    Limit(Limit),
}

/// Memory as bytes. A byte that is `None` is opaque or unwritten. Each method stops outside a live object.
pub trait Bytes {
    fn layout(&self) -> &MemoryLayout;

    fn size(&mut self, object: i64) -> Result<u64, Stop>;

    /// It is for this method to stop work that takes too long.
    fn read(&mut self, at: Address) -> Result<Option<u8>, Stop>;

    fn write(&mut self, at: Address, bytes: &[Option<u8>]) -> Result<(), Stop>;

    fn make_opaque(&mut self, _at: Address, _bytes: u64) -> Result<(), Stop> {
        Err(Stop::Opaque)
    }

    /// The pointer that is stored there, among variadic arguments.
    fn pointer(&mut self, _at: Address) -> Result<Option<Address>, Stop> {
        Err(Stop::Opaque)
    }

    /// The address as a number, which `%p` has shown to the world.
    fn number_of(&mut self, _at: Address) -> Option<u64> {
        None
    }

    /// Text for a stream, as `Operation::Write` names it. What is opaque is `?` there.
    fn print(&mut self, _stream: i64, _bytes: Vec<u8>) {}

    /// Whether results that are `Unportable` are wanted.
    fn is_exact(&self) -> bool {
        false
    }

    /// Accounts for work other than reading and writing.
    fn charge(&mut self, _steps: u64) -> Result<(), Stop> {
        Ok(())
    }
}

/// The operands that an operation has not taken yet. One that is `None` is opaque.
pub(super) struct Operands<'a>(pub &'a [Option<Int>]);

impl<'a> Operands<'a> {
    pub fn value(&mut self) -> Option<&'a Int> {
        self.0.split_off_first()?.as_ref()
    }

    pub fn word(&mut self) -> Result<i64, Stop> {
        self.value().and_then(Int::to_i64).ok_or(Stop::Opaque)
    }

    /// One that no word holds is longer than any object.
    pub fn length(&mut self) -> Result<u64, Stop> {
        let length = self.value().filter(|length| !length.is_negative()).ok_or(Stop::Opaque)?;
        Ok(length.to_i64().map_or(u64::MAX, |length| length as u64))
    }

    pub fn address(&mut self) -> Result<Address, Stop> {
        let (object, offset) = (self.word(), self.word());
        Ok(Address { object: object?, offset: offset? })
    }
}

impl Operation {
    /// Whether `compute` takes it.
    pub fn is_pure(&self) -> bool {
        use Operation::*;
        matches!(
            self,
            StringLength { .. }
                | Compare { .. }
                | Search { .. }
                | Parse(_)
                | Decimal
                | Format { .. }
                | Scan
                | ScannedBytes(_)
                | Float(..)
                | Bits(..)
        )
    }
}

/// The result of an operation that `is_pure`. An operand or a result that is `None` is opaque.
pub fn compute(operation: &Operation, operands: &[Option<Int>], memory: &mut impl Bytes) -> Result<Option<Int>, Stop> {
    let operands = &mut Operands(operands);
    match operation {
        Operation::StringLength { width } => {
            Ok(string::length(memory, operands.address()?, *width, operands.length()?)?.map(Int::from))
        }
        Operation::Compare { width, stops_at_zero, ignores_case } => {
            string::compare(memory, operands, *width, *stops_at_zero, *ignores_case)
        }
        Operation::Search { width, sought } => Ok(string::search(memory, operands, *width, *sought)?.map(Int::small)),
        Operation::Decimal => {
            let (at, digits) = (operands.address()?, operands.value().ok_or(Stop::Opaque)?.to_string());
            memory.write(at, &digits.bytes().map(Some).collect::<Vec<_>>())?;
            Ok(Some(digits.len().into()))
        }
        Operation::Parse(parsed) => parse::parse(memory, operands, *parsed),
        Operation::Format { width, sink, values } => format::format(memory, operands, *width, *sink, values.as_deref()),
        Operation::Scan => scan::scan(memory, operands),
        Operation::ScannedBytes(target) => scan::scanned_bytes(memory, operands, *target as usize),
        Operation::Float(ty, op) => {
            memory.charge(if let FloatOp::Literal(_) | FloatOp::Math(_) = op {
                SLOW_FLOAT_STEPS
            } else {
                FLOAT_STEPS
            })?;
            Ok(float::apply(*ty, op, operands.0, memory.is_exact()))
        }
        Operation::Bits(ty, op) => Ok(operands.value().and_then(|value| count_bits(*ty, *op, value))),
        _ => Err(Stop::Opaque),
    }
}

/// The result of `Operation::Float` in a run that is not exact, as for folding constants.
pub fn compute_float(ty: FloatType, op: &FloatOp, operands: &[Option<Int>]) -> Option<Int> {
    float::apply(ty, op, operands, false)
}

/// A bit pattern as people read it: with the fewest digits that tell it from its neighbours.
pub fn show_float(ty: FloatType, pattern: &Int) -> String {
    const MOST_DIGITS: usize = 36;
    let (is_negative, magnitude) = digits::decode(ty, pattern.low_bits());
    let sign = if is_negative { "-" } else { "" };
    match magnitude {
        digits::Magnitude::NotANumber => "nan".to_owned(),
        digits::Magnitude::Infinite => format!("{sign}inf"),
        digits::Magnitude::Finite(number) => {
            let spelled = |digits| format!("{sign}{}", number.general(digits, false));
            let shortest =
                (6..MOST_DIGITS).map(spelled).find(|it| float::from_text(ty, it) == Some(pattern.low_bits()));
            shortest.unwrap_or_else(|| spelled(MOST_DIGITS))
        }
    }
}

fn count_bits(ty: IntType, op: BitOp, value: &Int) -> Option<Int> {
    let spare = 128u32.checked_sub(ty.bits.into()).filter(|&spare| spare < 128)?;
    let raised = value.low_bits() << spare;
    Some(match op {
        BitOp::LeadingZeros | BitOp::TrailingZeros if raised == 0 => return None,
        BitOp::LeadingZeros => raised.leading_zeros().into(),
        BitOp::TrailingZeros => (raised.trailing_zeros() - spare).into(),
        BitOp::Ones => raised.count_ones().into(),
        BitOp::SwapBytes => ty.from_bits(raised.swap_bytes()),
    })
}

/// The bytes of a string that must be known.
pub(super) fn name(memory: &mut impl Bytes, at: Address) -> Result<Vec<u8>, Stop> {
    let characters = string::terminated(memory, at, 1, u64::MAX)?.ok_or(Stop::Opaque)?;
    Ok(characters.into_iter().map(|character| character as u8).collect())
}
