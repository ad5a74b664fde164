//! `printf`, as glibc has it in the C locale.
//!
//! A conversion whose text is opaque makes the length of the whole opaque, and all that follows it. One that is
//! undefined, or lacks its argument, stops the run.

use super::conversion::{Format, Modifier, WIDE_BYTES, write_all};
use super::digits::{Magnitude, decode};
use super::string::{known, room, terminated, unsigned};
use super::{Address, Bytes, Operands, Stop, float};
use crate::number::Int;
use crate::{ARGUMENT_BYTES, FloatType, IntType, Scalar, Sink};

/// What a character of the result costs, in steps.
const CHARACTER_STEPS: u64 = 2;

pub fn format(
    memory: &mut impl Bytes,
    operands: &mut Operands,
    width: u8,
    sink: Sink,
    types: Option<&[Scalar]>,
) -> Result<Option<Int>, Stop> {
    let stream = (sink == Sink::Stream).then(|| operands.word().unwrap_or(0));
    let buffer = if sink == Sink::Memory { Some((operands.address()?, operands.length()?)) } else { None };
    let format = terminated(memory, operands.address()?, width, u64::MAX)?.ok_or(Stop::Opaque)?;
    let arguments = match types {
        Some(types) => Arguments::Listed(types.iter().map(|&scalar| Argument::new(scalar, operands)).collect()),
        None => Arguments::Slots(operands.address().ok()),
    };
    let mut printer = Printer { memory, width, arguments, next: 0, text: Vec::new(), opaque_from: None };
    printer.print(Format(&format))?;
    let Printer { text, opaque_from, .. } = printer;
    if let Some(stream) = stream {
        memory.print(stream, encode(&text, width));
    }
    if let Some((at, most)) = buffer.filter(|buffer| buffer.1 > 0) {
        store(memory, at, most, width, &text, opaque_from)?;
    }
    Ok(opaque_from.is_none().then(|| text.len().into()))
}

fn encode(text: &[Option<u32>], width: u8) -> Vec<u8> {
    if width == 1 {
        return text.iter().map(|byte| byte.map_or(b'?', |byte| byte as u8)).collect();
    }
    text.iter().map(|character| character.and_then(char::from_u32).unwrap_or('?')).collect::<String>().into_bytes()
}

fn store(
    memory: &mut impl Bytes,
    at: Address,
    most: u64,
    width: u8,
    text: &[Option<u32>],
    opaque_from: Option<usize>,
) -> Result<(), Stop> {
    let known = (opaque_from.unwrap_or(text.len()) as u64).min(most - 1);
    let is_whole = opaque_from.is_none() || known == most - 1;
    if !is_whole {
        let fits = most <= room(memory, at, width)?;
        let rest = fits.then(|| (most - known) * u64::from(width)).ok_or(Stop::Opaque)?;
        memory.make_opaque(at.plus(known * u64::from(width)), rest)?;
    }
    let characters = text[..known as usize].iter().copied().chain(is_whole.then_some(Some(0)));
    write_all(memory, at, width, characters.map(|character| character.map(u128::from)))
}

/// `None` in it is opaque.
#[derive(Clone, Copy)]
enum Argument {
    Int(IntType, Option<u128>),
    Float(FloatType, Option<u128>),
    Pointer(Option<Address>),
}

impl Argument {
    fn new(scalar: Scalar, operands: &mut Operands) -> Argument {
        match scalar {
            Scalar::Int { ty, .. } => Argument::Int(ty, operands.value().map(Int::low_bits)),
            Scalar::Float(ty) => Argument::Float(ty, operands.value().map(Int::low_bits)),
            Scalar::Pointer(_) => Argument::Pointer((operands.address().ok(), operands.value()).0),
        }
    }
}

enum Arguments {
    Listed(Vec<Argument>),
    /// Where the first variadic argument lies.
    Slots(Option<Address>),
}

/// One conversion, but for its letter.
struct Specification {
    position: Option<usize>,
    flags: String,
    width: u64,
    precision: Option<u64>,
    modifier: Modifier,
    /// Whether its width or precision is.
    is_opaque: bool,
}

impl Specification {
    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn sign(&self, is_negative: bool) -> &'static str {
        match is_negative {
            true => "-",
            false if self.has('+') => "+",
            false if self.has(' ') => " ",
            false => "",
        }
    }

    /// Fills the width with zeros after the prefix, if the flags ask for that.
    fn with_zeros(&self, prefix: &str, digits: &str) -> String {
        let width = if self.has('0') && !self.has('-') { self.width as usize } else { 0 };
        format!("{prefix}{}{digits}", "0".repeat(width.saturating_sub(prefix.len() + digits.len())))
    }

    fn integer(&self, letter: char, is_negative: bool, magnitude: u128) -> String {
        let digits = match letter {
            _ if magnitude == 0 && self.precision == Some(0) => String::new(),
            'o' => format!("{magnitude:o}"),
            'x' | 'p' => format!("{magnitude:x}"),
            'X' => format!("{magnitude:X}"),
            _ => magnitude.to_string(),
        };
        let digits = "0".repeat((self.precision.unwrap_or(0) as usize).saturating_sub(digits.len())) + &digits;
        let prefix = match letter {
            'd' | 'i' => self.sign(is_negative).to_owned(),
            'p' => format!("{}0x", self.sign(false)),
            'o' if self.has('#') && !digits.starts_with('0') => "0".to_owned(),
            'x' | 'X' if self.has('#') && magnitude != 0 => format!("0{letter}"),
            _ => String::new(),
        };
        if self.precision.is_some() { prefix + &digits } else { self.with_zeros(&prefix, &digits) }
    }
}

struct Printer<'a, M> {
    memory: &'a mut M,
    width: u8,
    arguments: Arguments,
    next: usize,
    text: Vec<Option<u32>>,
    /// The first place in `text` that stands for any number of characters.
    opaque_from: Option<usize>,
}

type Characters = Vec<Option<u32>>;

fn characters(text: &str) -> Characters {
    text.bytes().map(|byte| Some(byte.into())).collect()
}

impl<M: Bytes> Printer<'_, M> {
    fn print(&mut self, mut format: Format) -> Result<(), Stop> {
        while let Some(character) = format.take() {
            if character != u32::from('%') || format.take_any("%").is_some() {
                self.text.push(Some(character));
                continue;
            }
            let specification = self.specification(&mut format)?;
            let letter = format.take_any("diouxXfFeEgGaAcCsSpnm").ok_or(Stop::Opaque)?;
            match self.convert(&specification, letter)?.filter(|_| !specification.is_opaque) {
                Some(_) if letter == 'n' => {}
                Some(text) => {
                    let spaces = std::iter::repeat_n(
                        Some(' '.into()),
                        (specification.width as usize).saturating_sub(text.len()),
                    );
                    match specification.has('-') {
                        true => self.text.extend(text.into_iter().chain(spaces)),
                        false => self.text.extend(spaces.chain(text)),
                    }
                }
                None => {
                    self.opaque_from.get_or_insert(self.text.len());
                    self.text.push(None);
                }
            }
        }
        Ok(())
    }

    fn specification(&mut self, format: &mut Format) -> Result<Specification, Stop> {
        let position = format.position();
        let mut flags: String = std::iter::from_fn(|| format.take_any("-+ #0'")).collect();
        let width = self.amount(format)?;
        let precision = if format.take_any(".").is_some() { self.amount(format)? } else { Some(-1) };
        flags.extend(width.filter(|&width| width < 0).map(|_| '-'));
        let is_opaque = width.is_none() || precision.is_none();
        let (width, precision) = (width.unwrap_or(0).unsigned_abs(), u64::try_from(precision.unwrap_or(0)).ok());
        // Beyond `INT_MAX` the call fails.
        if width.max(precision.unwrap_or(0)) > i32::MAX as u64 {
            return Err(Stop::Opaque);
        }
        self.memory.charge(CHARACTER_STEPS * (8 + width))?;
        Ok(Specification { position, flags, width, precision, modifier: format.modifier(), is_opaque })
    }

    /// A width or a precision.
    fn amount(&mut self, format: &mut Format) -> Result<Option<i64>, Stop> {
        if format.take_any("*").is_none() {
            return Ok(Some(format.number().unwrap_or(0).try_into().unwrap_or(i64::MAX)));
        }
        Ok(self.integer(format.position(), Modifier::None, true)?.and_then(|amount| amount.to_i64()))
    }

    /// The text before it is padded with spaces.
    fn convert(&mut self, specification: &Specification, letter: char) -> Result<Option<Characters>, Stop> {
        let Specification { position, precision, modifier, .. } = *specification;
        let is_wide = modifier == Modifier::Long || letter.is_ascii_uppercase();
        if !matches!(letter, 's' | 'S') {
            self.memory.charge(CHARACTER_STEPS * precision.unwrap_or(0))?;
        }
        Ok(match letter {
            'd' | 'i' | 'o' | 'u' | 'x' | 'X' => {
                let value = known!(self.integer(position, modifier, matches!(letter, 'd' | 'i'))?);
                Some(characters(&specification.integer(letter, value.is_negative(), value.abs().low_bits())))
            }
            'c' | 'C' => {
                let code = self.integer(position, Modifier::None, false)?.map(|code| code.low_bits() as u32);
                match code {
                    None if is_wide == (self.width > 1) => Some(vec![None]),
                    None => None,
                    Some(code) => self.recode(vec![if is_wide { code } else { code & 0xff }], is_wide),
                }
            }
            's' | 'S' => {
                let (at, most) = (self.pointer(position)?.ok_or(Stop::Opaque)?, precision.unwrap_or(u64::MAX));
                let width = if !is_wide { 1 } else { Some(self.width).filter(|&it| it > 1).unwrap_or(WIDE_BYTES) };
                let text = known!(terminated(self.memory, at, width, most)?);
                self.recode(text, is_wide)
            }
            'p' => match known!(self.pointer(position)?) {
                Address { object: 0, offset: 0 } if self.memory.is_exact() => Some(characters("(nil)")),
                at => {
                    let number = self.memory.number_of(at).filter(|_| self.memory.is_exact());
                    number.map(|number| characters(&specification.integer('p', false, number.into())))
                }
            },
            'n' => {
                let at = self.pointer(position)?.ok_or(Stop::Opaque)?;
                let bytes = modifier.int_type(self.memory.layout(), true).bits / 8;
                write_all(self.memory, at, bytes, [self.opaque_from.is_none().then_some(self.text.len() as u128)])?;
                Some(Vec::new())
            }
            'm' => None,
            _ => self.real(specification, letter)?.map(|text| characters(&text)),
        })
    }

    /// Between narrow and wide characters, all but ASCII depends on the locale. An exact run takes it for UTF-8.
    fn recode(&self, text: Vec<u32>, is_wide: bool) -> Option<Characters> {
        if is_wide == (self.width > 1) || text.iter().all(|&character| character < 0x80) {
            return Some(text.into_iter().map(Some).collect());
        }
        let text = Some(text).filter(|_| self.memory.is_exact())?.into_iter();
        if is_wide {
            return Some(characters(&text.map(char::from_u32).collect::<Option<String>>()?));
        }
        let text = String::from_utf8(text.map(|byte| byte as u8).collect()).ok()?;
        Some(text.chars().map(|character| Some(character.into())).collect())
    }

    fn real(&mut self, specification: &Specification, letter: char) -> Result<Option<String>, Stop> {
        let (ty, bits) = known!(self.float(specification.position, specification.modifier == Modifier::LongLong)?);
        let (is_negative, magnitude) = decode(ty, bits);
        let (sign, is_alternative) = (specification.sign(is_negative), specification.has('#'));
        let precision = specification.precision.map(|precision| precision as usize);
        let text = match magnitude {
            Magnitude::Infinite => format!("{sign}inf"),
            // Machines differ in the sign that they give it.
            Magnitude::NotANumber if !self.memory.is_exact() => return Ok(None),
            Magnitude::NotANumber => format!("{sign}nan"),
            Magnitude::Finite(number) => {
                let places = precision.unwrap_or(6);
                self.memory.charge(number.cost(places))?;
                let (prefix, digits) = match letter.to_ascii_lowercase() {
                    'f' => ("", number.fixed(places, is_alternative)),
                    'e' => ("", number.scientific(places, is_alternative)),
                    'g' => ("", number.general(places, is_alternative)),
                    _ => ("0x", number.hexadecimal(precision, is_alternative)),
                };
                specification.with_zeros(&format!("{sign}{prefix}"), &digits)
            }
        };
        Ok(Some(if letter.is_ascii_uppercase() { text.to_ascii_uppercase() } else { text }))
    }

    /// The argument at that position, or else the next.
    fn argument(
        &mut self,
        position: Option<usize>,
        load: impl FnOnce(&mut M, Address) -> Result<Argument, Stop>,
    ) -> Result<Argument, Stop> {
        let index = position.unwrap_or(self.next);
        self.next += usize::from(position.is_none());
        match &self.arguments {
            Arguments::Listed(arguments) => arguments.get(index).copied().ok_or(Stop::Opaque),
            Arguments::Slots(first) => {
                load(self.memory, first.ok_or(Stop::Opaque)?.plus(ARGUMENT_BYTES.saturating_mul(index as u64)))
            }
        }
    }

    fn integer(&mut self, position: Option<usize>, modifier: Modifier, signed: bool) -> Result<Option<Int>, Stop> {
        let [ty, int] = [modifier, Modifier::None].map(|modifier| modifier.int_type(self.memory.layout(), signed));
        let passed = IntType { bits: ty.bits.max(int.bits), signed };
        let load = |memory: &mut M, at| Ok(Argument::Int(passed, unsigned(memory, at, passed.bits / 8)?));
        let bits = match self.argument(position, load)? {
            Argument::Int(given, bits) if given.bits.max(int.bits) == passed.bits || self.memory.is_exact() => bits,
            Argument::Pointer(Some(at)) => self.memory.number_of(at).filter(|_| self.memory.is_exact()).map(u128::from),
            _ => None,
        };
        Ok(bits.map(|bits| ty.from_bits(bits)))
    }

    fn float(&mut self, position: Option<usize>, is_long: bool) -> Result<Option<(FloatType, u128)>, Stop> {
        let load = |memory: &mut M, at| {
            // Which type `long double` is shows in how much of the slot was written.
            let longer: &[_] = if is_long { &[FloatType::Quad, FloatType::Extended] } else { &[] };
            for &ty in longer {
                if let bits @ Some(_) = unsigned(memory, at, ty.bits().bits / 8)? {
                    return Ok(Argument::Float(ty, bits));
                }
            }
            Ok(Argument::Float(FloatType::Double, unsigned(memory, at, 8)?))
        };
        Ok(match self.argument(position, load)? {
            Argument::Float(FloatType::Single, Some(bits)) if !is_long => {
                Some((FloatType::Double, float::convert(bits, FloatType::Single, FloatType::Double)))
            }
            Argument::Float(ty, Some(bits)) if is_long != (ty == FloatType::Double) || self.memory.is_exact() => {
                Some((ty, bits))
            }
            _ => None,
        })
    }

    fn pointer(&mut self, position: Option<usize>) -> Result<Option<Address>, Stop> {
        Ok(match self.argument(position, |memory, at| memory.pointer(at).map(Argument::Pointer))? {
            Argument::Pointer(at) => at,
            Argument::Int(_, Some(0)) => Some(Address { object: 0, offset: 0 }),
            _ => None,
        })
    }
}
