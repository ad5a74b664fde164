//! Strings, a stretch of equal characters at a time. So the length of `n` letters and a 0 is `n`, and the number that
//! `atoi` reads where `x` was written in decimal is `x`.

use pincer_ir::number::{Int, Interval};
use pincer_ir::{IntType, Parsed, Sought};
use pincer_solver::{Constraint, Encoder, Poly};

use super::access::Found;
use super::{Address, Contents, Datum, Source};
use crate::limits::LIMITS;
use crate::under::symbolic::step::Stepper;

/// Why an operation has no symbolic result.
pub enum Obstacle {
    /// It depends on opaque bytes.
    Opaque,
    /// It may work on concrete bytes.
    Unsupported,
}

pub type Attempt<T> = Result<T, Obstacle>;

/// A state that is lost or out of budget finds that out again on the concrete way.
pub fn needed<T>(value: Option<T>) -> Attempt<T> {
    value.ok_or(Obstacle::Unsupported)
}

enum Characters {
    /// Each is this unsigned number.
    Same(Poly),
    Digits,
    Letters,
}

/// A walk along the characters of an object.
struct Cursor {
    contents: Contents,
    start: Poly,
    width: u8,
    /// In characters.
    index: Poly,
    end: Poly,
}

impl Cursor {
    fn offset(&self) -> Poly {
        self.start.add_scaled(&self.index, &self.width.into())
    }
}

fn is_numeral(character: &Poly) -> Constraint {
    let digit = Constraint::within(character, &Interval::between(b'0', b'9'));
    Constraint::any([digit, Constraint::equal(character, &Poly::int(b'-'))])
}

impl Stepper<'_, '_> {
    /// It ends after `most` characters, or with the object.
    fn cursor(&mut self, address: &Address, width: u8, most: Option<Poly>) -> Attempt<Cursor> {
        let object = needed(self.live(address.object))?;
        if self.is_at_unknown_place(address) {
            return Err(Obstacle::Opaque);
        }
        let room = needed(self.quotient(&(&object.size - &address.offset), &Poly::int(width)))?;
        let end = needed(most.map_or(Some(room.clone()), |most| self.least(most, room)))?;
        Ok(Cursor { contents: object.contents.clone(), start: address.offset.clone(), width, index: Poly::ZERO, end })
    }

    fn has_more(&mut self, cursor: &Cursor) -> Attempt<bool> {
        needed(self.pay(10).and_then(|()| self.decide(Constraint::less(&cursor.index, &cursor.end))))
    }

    /// The next characters that are alike, and how many they are.
    fn alike(&mut self, cursor: &Cursor) -> Attempt<(Characters, Poly)> {
        let width = Int::from(cursor.width);
        let left = (&cursor.end - &cursor.index).scale(&width);
        let piece = needed(self.piece(&cursor.contents, &cursor.offset(), left, true))?;
        let characters = match &piece.source {
            Source::Decimal { .. } if cursor.width == 1 => Some(Characters::Digits),
            Source::Letters => Some(Characters::Letters),
            Source::Repeat(cell) if cell.bytes == cursor.width || cell.datum == Datum::Int(Poly::ZERO) => {
                let is_aligned = needed(self.decide(Constraint::multiple(piece.position.clone(), &cell.bytes.into())))?;
                if is_aligned { Some(Characters::Same(self.character(cursor)?)) } else { None }
            }
            _ => None,
        };
        let count = needed(self.quotient(&piece.bytes, &width.into()))?;
        match characters {
            Some(characters) if needed(self.decide(Constraint::positive(count.clone())))? => Ok((characters, count)),
            _ => Ok((Characters::Same(self.character(cursor)?), Poly::int(1))),
        }
    }

    fn character(&mut self, cursor: &Cursor) -> Attempt<Poly> {
        let ty = IntType { bits: 8 * cursor.width, signed: false };
        match needed(self.read_contents(&cursor.contents, &cursor.offset(), cursor.width))? {
            Found::Datum(Datum::Int(value)) => needed(self.bit_field(&value, ty, 0)),
            Found::Opaque => Err(Obstacle::Opaque),
            _ => Err(Obstacle::Unsupported),
        }
    }

    pub fn string_length(&mut self, address: &Address, width: u8, most: Option<Poly>) -> Attempt<Poly> {
        let walk = |this: &mut Self| {
            let mut cursor = this.cursor(address, width, most.clone())?;
            while this.has_more(&cursor)? {
                let (characters, count) = this.alike(&cursor)?;
                if let Characters::Same(character) = characters
                    && needed(this.decide(Constraint::zero(character)))?
                {
                    break;
                }
                cursor.index = cursor.index + count;
            }
            Ok(cursor.index)
        };
        match walk(self) {
            Err(Obstacle::Opaque) if self.engine.assumes() => needed(self.assume_string(address, width, most)),
            result => result,
        }
    }

    /// For a comparison that heeds case.
    pub fn compare(&mut self, texts: [&Address; 2], width: u8, most: Poly, stops_at_zero: bool) -> Attempt<Poly> {
        let mut left = self.cursor(texts[0], width, Some(most.clone()))?;
        let mut right = self.cursor(texts[1], width, Some(most))?;
        while self.has_more(&left)? && self.has_more(&right)? {
            let (a, a_count) = self.equal_characters(&left)?;
            let (b, b_count) = self.equal_characters(&right)?;
            if !needed(self.decide(Constraint::equal(&a, &b)))? {
                return Ok(a - b);
            }
            if stops_at_zero && needed(self.decide(Constraint::zero(a)))? {
                break;
            }
            left.index = left.index + needed(self.least(a_count, b_count))?;
            right.index = left.index.clone();
        }
        Ok(Poly::ZERO)
    }

    fn equal_characters(&mut self, cursor: &Cursor) -> Attempt<(Poly, Poly)> {
        match self.alike(cursor)? {
            (Characters::Same(character), count) => Ok((character, count)),
            _ => Ok((self.character(cursor)?, Poly::int(1))),
        }
    }

    /// The characters of a set, as `strspn` takes it.
    pub fn characters(&mut self, address: &Address, width: u8, length: Poly) -> Attempt<Vec<Poly>> {
        let (mut cursor, mut characters) = (self.cursor(address, width, Some(length))?, Vec::new());
        while self.has_more(&cursor)? {
            characters.push(self.character(&cursor)?);
            cursor.index = cursor.index + Poly::int(1);
        }
        Ok(characters)
    }

    /// `set` holds the characters that are sought, or with `Sought::NotAmong` those that are not.
    pub fn search(
        &mut self,
        address: &Address,
        width: u8,
        length: Poly,
        sought: Sought,
        set: &[Poly],
    ) -> Attempt<Poly> {
        let (mut cursor, mut found) = (self.cursor(address, width, Some(length))?, Poly::int(-1));
        let seeks_numeral =
            sought == Sought::NotAmong || needed(self.decide(Constraint::any(set.iter().map(is_numeral))))?;
        while self.has_more(&cursor)? {
            let (character, count) = match self.alike(&cursor)? {
                (Characters::Digits, count) if !seeks_numeral => {
                    cursor.index = cursor.index + count;
                    continue;
                }
                (Characters::Same(character), count) => (character, count),
                _ => (self.character(&cursor)?, Poly::int(1)),
            };
            let is_among =
                needed(self.decide(Constraint::any(set.iter().map(|it| Constraint::equal(it, &character)))))?;
            if is_among != (sought == Sought::NotAmong) {
                if sought != Sought::Last {
                    return Ok(cursor.index);
                }
                found = &cursor.index + &count - Poly::int(1);
            }
            cursor.index = cursor.index + count;
        }
        Ok(found)
    }

    /// The digits of a number, and how many characters they take. That is a selection among the decades.
    pub fn decimal(&mut self, value: Poly) -> Option<(Source, Poly)> {
        let digits = self.bounds(&value).magnitude().map(|most| most.to_string().len());
        let length = match digits.filter(|digits| *digits <= LIMITS.under.decimal_digits && value.degree() > 0) {
            None => Poly::int(self.concrete(&value)?.to_string().len()),
            Some(digits) => {
                let (mut cases, mut least) = (Vec::new(), Int::ONE);
                for length in 1..=digits {
                    let next = &least * Int::small(10);
                    let most = (length < digits).then(|| &next - Int::ONE);
                    let positive =
                        Interval { low: Some(if length == 1 { Int::ZERO } else { least.clone() }), high: most };
                    let negative = Interval { low: Some(least), ..positive.clone() }.negate();
                    cases.push((Constraint::within(&value, &positive), Poly::int(length)));
                    cases.push((Constraint::within(&value, &negative), Poly::int(length + 1)));
                    least = next;
                }
                self.select(cases)?
            }
        };
        Some((Source::Decimal { value, length: length.clone() }, length))
    }

    /// Of a number that was written in decimal, and is still whole.
    pub fn parse(&mut self, address: &Address, base: Poly, parsed: Parsed) -> Attempt<Poly> {
        let mut cursor = self.cursor(address, 1, None)?;
        if !self.has_more(&cursor)? || !matches!(needed(self.concrete(&base))?.to_i64(), Some(0 | 10)) {
            return Err(Obstacle::Unsupported);
        }
        let piece = needed(self.piece(&cursor.contents, &cursor.offset(), cursor.end.clone(), true))?;
        let Source::Decimal { value, length } = piece.source else { return Err(Obstacle::Unsupported) };
        cursor.index = length.clone();
        if !needed(self.decide(Constraint::equal(&piece.bytes, &length)))? || !self.has_more(&cursor)? {
            return Err(Obstacle::Unsupported);
        }
        let next = self.character(&cursor)?;
        let (fits, result) = match parsed {
            Parsed::Int(ty) => (Constraint::within(&value, Interval::of_type(ty)), value),
            Parsed::IntLength => (Constraint::TRUE, length),
            Parsed::Float(_) | Parsed::FloatLength => return Err(Obstacle::Unsupported),
        };
        let is_plain = needed(self.decide(Constraint::all([fits, Constraint::less(&next, &Poly::int(b'0'))])))?;
        needed(is_plain.then_some(result))
    }
}
