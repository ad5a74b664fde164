//! What a cycle does to memory. A scalar at a fixed place is carried from round to round like a variable. Stores that
//! move on by their own length, as in `for (i = 0; i < n; i++) p[i] = 0`, become one write. What other stores touch is
//! forgotten.

use std::sync::Arc;

use pincer_ir::number::Interval;
use pincer_ir::{Operation, Program, Scalar};
use pincer_solver::{Poly, Symbol};

use super::closed_forms::ClosedForms;
use super::ratio::difference;
use super::{Quality, Refusal};
use crate::under::symbolic::heap::{Address, Cell, Datum, Found, ObjectId, Source};
use crate::under::symbolic::state::Move;
use crate::under::symbolic::step::Stepper;

#[derive(Clone)]
pub struct Store {
    pub address: Address,
    pub bytes: Poly,
    pub source: Source,
}

/// A scalar in memory with the placeholder for its number, or for a pointer's offset.
pub struct CarriedCell {
    address: Address,
    bytes: u8,
    pub placeholder: Symbol,
    pub start: Poly,
}

impl Datum {
    /// What may change from round to round.
    fn moving_part(&mut self) -> &mut Poly {
        match self {
            Datum::Int(value) | Datum::Pointer([_, value, _]) => value,
        }
    }
}

/// The places of the scalars that the moves store.
fn stored(program: &Program, moves: &[Move], places: &mut Vec<(ObjectId, Poly, Scalar)>) {
    for made in moves {
        match made {
            Move::Repeat(cycle, _) => stored(program, cycle, places),
            Move::Store(point, address) => {
                if let Some(Operation::Store(scalar)) = program.op(*point).intrinsic().map(|it| &it.operation)
                    && !places.iter().any(|place| (place.0, &place.1) == (address.object, &address.offset))
                {
                    places.push((address.object, address.offset.clone(), *scalar));
                }
            }
            _ => {}
        }
    }
}

impl Stepper<'_, '_> {
    /// Puts a placeholder in each scalar that the cycle stores again. Also gives the places that it stores for the first
    /// time: if such a store stays in place, the cycle must wait for its next round.
    pub fn carry_cells(&mut self, cycle: &[Move]) -> (Vec<CarriedCell>, Vec<(ObjectId, Poly)>) {
        let mut places = Vec::new();
        stored(self.engine.flow.program, cycle, &mut places);
        let (places, new): (Vec<_>, Vec<_>) = places.into_iter().partition(|(object, offset, scalar)| {
            let bytes = Poly::int(scalar.bytes(self.layout().pointer_bytes));
            self.live(*object).is_some_and(|it| it.contents.written_at(offset).is_some_and(|found| found.1 == bytes))
        });
        let carry = |(object, offset, scalar): (ObjectId, Poly, Scalar)| {
            let (address, bytes) = (Address { object, offset }, scalar.bytes(self.layout().pointer_bytes));
            let Found::Datum(mut datum) = self.read_cell(&address, bytes)? else { return None };
            let bounds = match (scalar, &mut datum) {
                (Scalar::Int { ty, first_bit: 0, .. }, Datum::Int(value)) => {
                    *value = self.bit_field(value, ty, 0)?;
                    Interval::of_type(ty).clone()
                }
                _ => Interval::ALL,
            };
            let start = self.simplify(datum.moving_part());
            let value = self.state.path.valuation(&self.engine.terms).of(&start);
            let placeholder = self.fresh(bounds, value);
            *datum.moving_part() = placeholder.into();
            self.write(&address, Poly::int(bytes), Source::Repeat(Arc::new(Cell { datum, bytes })))?;
            Some(CarriedCell { address, bytes, placeholder, start })
        };
        (places.into_iter().filter_map(carry).collect(), new.into_iter().map(|place| (place.0, place.1)).collect())
    }
}

impl CarriedCell {
    fn is_written_by(&self, store: &Store) -> bool {
        (self.address.object, &self.address.offset) == (store.address.object, &store.address.offset)
            && store.bytes == Poly::int(self.bytes)
    }

    /// What it holds after a round with these stores.
    pub fn next(&self, stores: &[Store]) -> Option<Poly> {
        match stores.iter().rfind(|store| self.is_written_by(store)).map(|store| &store.source) {
            None => Some(self.placeholder.into()),
            Some(Source::Repeat(cell)) => Some(cell.datum.clone().moving_part().clone()),
            Some(_) => None,
        }
    }
}

impl ClosedForms<'_, '_, '_> {
    /// The writes that have the effect of the stores of all rounds.
    pub fn final_stores(&mut self, stores: &[Store], cells: &[CarriedCell]) -> Result<Vec<Store>, Refusal> {
        let mut writes = Vec::new();
        for (index, store) in stores.iter().enumerate() {
            let is_same = |later: &Store| {
                (later.address.object, &later.address.offset, &later.bytes)
                    == (store.address.object, &store.address.offset, &store.bytes)
            };
            if stores[index + 1..].iter().any(is_same) {
                continue;
            }
            let placeholder = cells.iter().find(|cell| cell.is_written_by(store)).map(|cell| cell.placeholder);
            let write = match self.attempt(|this| this.final_store(store, placeholder)) {
                Ok(write) => write,
                Err(refusal @ Refusal::Period(_)) => return Err(refusal),
                Err(_) => {
                    let bytes = self.stepper.live(store.address.object).ok_or(Refusal::Unsolved)?.size.clone();
                    Store { address: Address { offset: Poly::ZERO, ..store.address }, bytes, source: Source::Forgotten }
                }
            };
            if matches!(write.source, Source::Forgotten) {
                self.lower(Quality::Partial);
                self.stepper.state.store.heap.has_forgotten_pointers |= store.source.may_hold_pointers();
            }
            writes.push(write);
        }
        Ok(writes)
    }

    fn final_store(&mut self, store: &Store, placeholder: Option<Symbol>) -> Result<Store, Refusal> {
        let (offset, bytes) = (self.whole(&store.address.offset)?, self.whole(&store.bytes)?);
        self.note_use(&offset);
        let stride = difference(&offset, self.round).as_constant().filter(|_| !bytes.mentions(self.round)).cloned();
        let stride = stride.ok_or(Refusal::Unsolved)?;
        let last = &self.count - Poly::int(1);
        let lowest = offset.replace(self.round, &if stride.is_negative() { last.clone() } else { Poly::ZERO });
        let source = match &store.source {
            Source::Repeat(cell) if stride.is_zero() || Poly::int(stride.abs()) == bytes => {
                match self.attempt(|this| this.final_datum(&cell.datum, placeholder, stride.is_zero())) {
                    Ok(datum) => Source::Repeat(Arc::new(Cell { datum, bytes: cell.bytes })),
                    Err(refusal @ Refusal::Period(_)) => return Err(refusal),
                    Err(_) => Source::Forgotten,
                }
            }
            Source::Opaque => Source::Opaque,
            _ => Source::Forgotten,
        };
        Ok(Store {
            address: Address { offset: lowest, ..store.address },
            bytes: bytes.add_scaled(&last, &stride.abs()),
            source,
        })
    }

    /// A store that does not stay in place must write the same in every round.
    fn final_datum(&mut self, datum: &Datum, placeholder: Option<Symbol>, stays: bool) -> Result<Datum, Refusal> {
        let mut value = |part: &Poly, placeholder| match stays {
            true => self.number(placeholder, part),
            false => {
                self.whole(part).and_then(|it| if it.mentions(self.round) { Err(Refusal::Unsolved) } else { Ok(it) })
            }
        };
        Ok(match datum {
            Datum::Int(number) => Datum::Int(value(number, placeholder)?),
            Datum::Pointer([object, offset, size]) => {
                Datum::Pointer([value(object, None)?, value(offset, placeholder)?, value(size, None)?])
            }
        })
    }
}
