//! Loads and stores. A scalar that is read as it was written keeps its polynomial. Otherwise it is split into bytes and
//! joined again: the second byte of `x` is `(x / 256) mod 256`.

use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::{Image, IntType, MemoryLayout, ObjectState, Scalar};
use pincer_solver::{Constraint, Encoder, Poly};

use super::contents::Piece;
use super::{Address, Cell, Contents, Datum, Object, ObjectId, Source};
use crate::under::symbolic::step::Stepper;

/// What a read finds.
pub enum Found {
    Datum(Datum),
    Opaque,
    /// Unwritten, forgotten, or part of a pointer.
    Nothing,
}

impl<'a> Stepper<'_, 'a> {
    pub fn layout(&self) -> &'a MemoryLayout {
        &self.engine.flow.program.memory
    }

    /// `None` unless it is live.
    pub fn live(&self, id: ObjectId) -> Option<Arc<Object>> {
        self.state.store.heap.get(self.layout(), id).filter(|object| object.state == ObjectState::Live)
    }

    /// Every change of contents goes through here, so that a trial sees it.
    pub fn write(&mut self, address: &Address, bytes: Poly, source: Source) -> Option<()> {
        self.pay(40)?;
        let (start, bytes, layout) = (self.simplify(&address.offset), self.simplify(&bytes), self.layout());
        if bytes.is_zero() {
            return Some(());
        }
        if let Some(trial) = &mut self.trial {
            trial.note_write(Address { offset: start.clone(), ..*address }, bytes.clone(), source.clone());
        }
        let is_whole = start.is_zero() && !source.is_scalar(&bytes) && self.live(address.object)?.size == bytes;
        self.state.store.heap.update(layout, address.object, |object| {
            if is_whole {
                object.contents = Contents::new(source);
            } else {
                object.contents.write(start, bytes, source);
            }
        })
    }

    /// Whether the place depends on what the run assumes. It then meets only the writes that are plainly at the same
    /// place, since nothing in the code suggests that two unknown indexes are equal.
    pub fn is_at_unknown_place(&self, address: &Address) -> bool {
        address.object.is_assumed() || self.engine.is_assumed(&self.simplify(&address.offset))
    }

    pub fn object_state(&mut self, address: &Address, scalar: Option<Scalar>) -> Option<ObjectState> {
        if address.object == ObjectId::NULL {
            return Some(ObjectState::Live);
        }
        let object = self.state.store.heap.get(self.layout(), address.object)?;
        let may_be_unwritten = object.contents.may_be_unwritten && !self.is_at_unknown_place(address);
        let Some(scalar) = scalar.filter(|_| object.state == ObjectState::Live && may_be_unwritten) else {
            return Some(object.state);
        };
        let mut offset = address.offset.clone();
        let end = &offset + Poly::int(scalar.bytes(self.layout().pointer_bytes));
        let is_inside =
            Constraint::all([Constraint::non_negative(offset.clone()), Constraint::at_most(&end, &object.size)]);
        if !self.decide(is_inside)? {
            return Some(ObjectState::Live);
        }
        while self.decide(Constraint::less(&offset, &end))? {
            let piece = self.piece(&object.contents, &offset, &end - &offset, false)?;
            if matches!(piece.source, Source::Unwritten) {
                return Some(ObjectState::Unwritten);
            }
            offset = offset + piece.bytes;
        }
        Some(ObjectState::Live)
    }

    pub fn read_cell(&mut self, address: &Address, bytes: u8) -> Option<Found> {
        let object = self.live(address.object)?;
        if !self.is_at_unknown_place(address) {
            return self.read_contents(&object.contents, &address.offset, bytes);
        }
        self.pay(20)?;
        Some(match object.contents.written_at(&self.simplify(&address.offset)) {
            Some((Source::Repeat(cell), _)) if cell.bytes == bytes => Found::Datum(cell.datum.clone()),
            _ => Found::Opaque,
        })
    }

    pub fn read_contents(&mut self, contents: &Contents, offset: &Poly, bytes: u8) -> Option<Found> {
        let (mut sum, mut done, needs_values) = (Poly::ZERO, 0, self.trial.is_none());
        while done < bytes {
            let mut piece = self.piece(contents, &(offset + Poly::int(done)), Poly::int(bytes - done), needs_values)?;
            let length = u8::try_from(self.concrete(&piece.bytes)?.to_i64()?).ok().filter(|length| *length > 0)?;
            if length == bytes
                && let Some(found) = self.whole_cell(&piece, bytes)?
            {
                return Some(found);
            }
            for index in done..done + length {
                match self.byte(&piece)? {
                    Found::Datum(Datum::Int(byte)) => sum = sum.add_scaled(&byte, &self.weight(index, bytes)),
                    other => return Some(other),
                }
                piece.position = piece.position + Poly::int(1);
            }
            done += length;
        }
        Some(Found::Datum(Datum::Int(sum)))
    }

    /// What one byte of a scalar counts.
    fn weight(&self, index: u8, bytes: u8) -> Int {
        Int::power_of_two(8 * usize::from(if self.layout().is_big_endian { bytes - 1 - index } else { index }))
    }

    /// The inner `None` is a piece that has to be read byte by byte.
    fn whole_cell(&mut self, piece: &Piece, bytes: u8) -> Option<Option<Found>> {
        Some(match &piece.source {
            Source::Repeat(cell) if cell.bytes == bytes => {
                let is_aligned = self.decide(Constraint::multiple(piece.position.clone(), &bytes.into()))?;
                is_aligned.then(|| Found::Datum(cell.datum.clone()))
            }
            Source::Image(image) if !image.pointers.is_empty() && bytes == self.layout().pointer_bytes => {
                let position = self.concrete(&piece.position)?.to_usize()? as u64;
                image.pointers.iter().find(|pointer| pointer.0 == position).map(|(_, pointer)| match pointer {
                    Some(to) => {
                        let object = Poly::int(ObjectId::new(to.site, 0).0);
                        Found::Datum(Datum::Pointer([object, Poly::int(to.offset), Poly::int(to.size)]))
                    }
                    None => Found::Opaque,
                })
            }
            _ => None,
        })
    }

    /// The first of the piece, from 0 to 255.
    fn byte(&mut self, piece: &Piece) -> Option<Found> {
        self.pay(6)?;
        let byte = match &piece.source {
            Source::Opaque | Source::Letters => return Some(Found::Opaque),
            Source::Unwritten | Source::Forgotten | Source::Copy(_) => return Some(Found::Nothing),
            Source::Image(image) => return self.byte_of_image(image, &piece.position),
            Source::Decimal { value, .. } => {
                let text = self.concrete(value)?.to_string();
                Poly::int(*text.as_bytes().get(self.concrete(&piece.position)?.to_usize()?)?)
            }
            Source::Repeat(cell) => match &cell.datum {
                Datum::Pointer([object, ..]) if self.simplify(object).is_zero() => Poly::ZERO,
                Datum::Pointer(_) => return Some(Found::Nothing),
                Datum::Int(value) if value.is_zero() => Poly::ZERO,
                Datum::Int(value) => {
                    let index = self.remainder(&piece.position, &Poly::int(cell.bytes))?;
                    let index = u8::try_from(self.concrete(&index)?.to_i64()?).ok()?;
                    let shifted = self.quotient(value, &self.weight(index, cell.bytes).into())?;
                    self.remainder(&shifted, &Poly::int(256))?
                }
            },
        };
        Some(Found::Datum(Datum::Int(byte)))
    }

    fn byte_of_image(&mut self, image: &Image, position: &Poly) -> Option<Found> {
        let Some(bytes) = &image.bytes else { return Some(Found::Opaque) };
        if image.pointers.is_empty() && self.decide(Constraint::at_most(&Poly::int(bytes.len()), position))? {
            return Some(Found::Datum(Datum::Int(Poly::ZERO)));
        }
        if self.trial.is_some() && position.as_constant().is_none() {
            return Some(Found::Nothing);
        }
        let (position, width) = (self.concrete(position)?.to_usize()?, u64::from(self.layout().pointer_bytes));
        Some(match image.pointers.iter().any(|(start, _)| (*start..start + width).contains(&(position as u64))) {
            true => Found::Nothing,
            false => Found::Datum(Datum::Int(Poly::int(bytes.get(position).copied().unwrap_or(0)))),
        })
    }

    /// The inner `None` is an unknown value.
    pub fn load_scalar(&mut self, address: &Address, scalar: Scalar) -> Option<Option<Poly>> {
        let bytes = scalar.bytes(self.layout().pointer_bytes);
        let datum = match self.read_cell(address, bytes)? {
            Found::Datum(datum) => Some(datum),
            Found::Opaque => self.assume_cell(address, scalar),
            Found::Nothing => None,
        };
        Some(match (datum, scalar) {
            (Some(Datum::Pointer(parts)), Scalar::Pointer(part)) => Some(parts[part as usize].clone()),
            (Some(Datum::Int(value)), Scalar::Pointer(_)) => self.simplify(&value).is_zero().then_some(Poly::ZERO),
            (Some(Datum::Int(value)), Scalar::Int { ty, first_bit, .. }) => self.bit_field(&value, ty, first_bit),
            (Some(Datum::Int(value)), Scalar::Float(ty)) => self.bit_field(&value, ty.bits(), 0),
            _ => None,
        })
    }

    pub fn bit_field(&mut self, word: &Poly, ty: IntType, first_bit: u8) -> Option<Poly> {
        let shifted = match first_bit {
            0 => word.clone(),
            _ => self.quotient(word, &Int::power_of_two(first_bit.into()).into())?,
        };
        let least = Poly::int(ty.min());
        Some(self.remainder(&(shifted - &least), &ty.modulus().into())? + least)
    }

    /// `values` is one number, or the three of a pointer. `None` is unknown.
    pub fn store_scalar(&mut self, address: &Address, scalar: Scalar, values: Option<Vec<Poly>>) -> Option<()> {
        let bytes = scalar.bytes(self.layout().pointer_bytes);
        let datum = match (scalar, values.as_deref()) {
            (Scalar::Pointer(_), Some([object, offset, size])) => {
                Some(Datum::Pointer([object, offset, size].map(Poly::clone)))
            }
            (Scalar::Int { ty, first_bit, .. }, Some([value])) if u32::from(ty.bits) < 8 * u32::from(bytes) => {
                self.with_bit_field(address, bytes, (ty, first_bit), value).map(Datum::Int)
            }
            (_, Some([value])) => Some(Datum::Int(value.clone())),
            _ => None,
        };
        self.state.store.heap.has_forgotten_pointers |= datum.is_none() && matches!(scalar, Scalar::Pointer(_));
        let source = datum.map_or(Source::Forgotten, |datum| Source::Repeat(Arc::new(Cell { datum, bytes })));
        self.write(address, Poly::int(bytes), source)
    }

    /// The word with a new value in the field. Bits that were never written become 0.
    fn with_bit_field(&mut self, address: &Address, bytes: u8, field: (IntType, u8), value: &Poly) -> Option<Poly> {
        let word = IntType { bits: bytes.checked_mul(8)?, signed: false };
        let old = match self.object_state(address, Some(Scalar::int(word)))? {
            ObjectState::Unwritten => Poly::ZERO,
            _ => self.load_scalar(address, Scalar::int(word))??,
        };
        let (ty, first_bit) = (IntType { signed: false, ..field.0 }, field.1);
        let change = self.bit_field(value, ty, 0)? - self.bit_field(&old, ty, first_bit)?;
        Some(old.add_scaled(&change, &Int::power_of_two(first_bit.into())))
    }

    pub fn copy(&mut self, to: &Address, from: &Address, bytes: Poly) -> Option<()> {
        if self.simplify(&bytes).is_zero() {
            return Some(());
        }
        let (object, offset) = (self.live(from.object)?, self.simplify(&from.offset));
        let source = match object.contents.written_at(&offset) {
            _ if !self.is_at_unknown_place(from) => Source::Copy(Arc::new((object.contents.clone(), offset))),
            Some((Source::Letters, length)) => {
                // An assumed string keeps its length.
                self.write(to, bytes.clone(), Source::Opaque)?;
                let is_whole = Constraint::less(&length, &bytes).map(&mut |poly| self.simplify(poly));
                let is_whole = self.prune(&is_whole).as_constant() == Some(true);
                return if is_whole { self.write_letters(to, length, 1) } else { Some(()) };
            }
            _ => {
                // The copy may hold the only pointers to what the run has put there.
                self.escape_from(&object.contents)?;
                Source::Opaque
            }
        };
        self.write(to, bytes, source)
    }

    /// A string of that length, with its final 0.
    pub fn write_letters(&mut self, address: &Address, length: Poly, width: u8) -> Option<()> {
        let bytes = length.scale(&width.into());
        let end = Address { offset: &address.offset + &bytes, ..*address };
        self.write(address, bytes, Source::Letters)?;
        self.write(&end, Poly::int(width), Source::int(Poly::ZERO, width))
    }
}
