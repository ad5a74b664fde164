//! What each intrinsic does to a symbolic state.

use pincer_ir::number::Interval;
use pincer_ir::{Expr, Filling, Intrinsic, Operation, Parsed, Point, Sink, SiteId, Sought, Storage};
use pincer_solver::{Constraint, Encoder, Poly};

use super::text::{Attempt, Obstacle, needed};
use super::{Address, ObjectId, Source};
use crate::under::flow::changes_state;
use crate::under::symbolic::state::Value;
use crate::under::symbolic::step::Stepper;

/// Those that an operation has not taken yet. One that is `None` is unknown.
pub type Operands<'o> = std::iter::Cloned<std::slice::Iter<'o, Option<Poly>>>;

impl From<Filling> for Source {
    fn from(filling: Filling) -> Source {
        match filling {
            Filling::Unwritten => Source::Unwritten,
            Filling::Zeros => Source::int(Poly::ZERO, 1),
            Filling::Opaque => Source::Opaque,
        }
    }
}

fn truth(value: bool) -> Value {
    Value::Number(Poly::int(i64::from(value)))
}

impl Stepper<'_, '_> {
    /// `resumes` is where the run goes on.
    pub fn intrinsic(&mut self, intrinsic: &Intrinsic, resumes: Point) -> Option<()> {
        let flow = self.engine.flow;
        let is_wanted = |target: &_| !self.engine.seeks_failures || flow.matters(resumes, *target);
        let result = if intrinsic.target.filter(is_wanted).is_none() && !changes_state(&intrinsic.operation) {
            Value::Unknown
        } else {
            let is_unset = |expr: &Expr| expr.mentions(|var| matches!(self.state.store.get(var), Value::Unset));
            // A jump may have passed the declaration.
            let is_null = matches!(intrinsic.operation, Operation::Release | Operation::IsLost)
                && intrinsic.arguments.iter().any(is_unset);
            let operands: Vec<_> =
                intrinsic.arguments.iter().map(|it| if is_null { Some(Poly::ZERO) } else { self.value(it) }).collect();
            self.pay(10)?;
            self.operate(&intrinsic.operation, &operands)?
        };
        if let Some(target) = intrinsic.target {
            match result {
                Value::Opaque => self.make_opaque(target, resumes),
                result => self.state.store.set(target, result),
            }
        }
        Some(())
    }

    pub fn object(&mut self, operands: &mut Operands) -> Option<ObjectId> {
        self.concrete(&operands.next()??)?.to_i64().map(ObjectId)
    }

    pub fn address(&mut self, operands: &mut Operands) -> Option<Address> {
        let (object, offset) = (self.object(operands), operands.next());
        Some(Address { object: object?, offset: offset?? })
    }

    fn operate(&mut self, operation: &Operation, all: &[Option<Poly>]) -> Option<Value> {
        let (operands, layout) = (&mut all.iter().cloned(), self.layout());
        Some(match operation {
            Operation::Allocate(site, filling) => self.allocate(*site, operands.next()??, (*filling).into())?,
            Operation::State(scalar) => {
                let state = self.address(operands).and_then(|address| self.object_state(&address, *scalar));
                state.map(|state| Poly::int(state as i64)).into()
            }
            Operation::IsOnHeap => self.object(operands).map_or(Value::Unknown, |id| {
                truth(self.live(id).is_some() && matches!(id.storage(layout), None | Some(Storage::Heap)))
            }),
            Operation::IsLost => {
                truth(self.may_own(all) && self.object(operands).and_then(|id| self.is_lost(id)) == Some(true))
            }
            Operation::Load(scalar) => {
                let address = self.address(operands)?;
                self.load_scalar(&address, *scalar)?.into()
            }
            Operation::Supply(..) => Value::Number(Poly::int(-2)),
            Operation::Unspecified => operands.next()?.into(),
            // The replay knows when it is opaque.
            Operation::MayCoincide => truth(false),
            Operation::ToInteger => match operands.next()?.and_then(|object| self.object_in_solution(&object)) {
                Some(ObjectId::NULL) if self.may_own(all) => operands.next()?.into(),
                object => self.escape(Vec::from_iter(object)).map(|_| Value::Opaque)?,
            },
            Operation::FromInteger(_) if operands.next()?.is_some_and(|it| self.simplify(&it).is_zero()) => {
                truth(false)
            }
            Operation::FromInteger(_) | Operation::Unportable => Value::Opaque,
            operation if operation.is_pure() => self.compute(operation, all)?,
            operation => self.change(operation, operands).map(|()| Value::Unknown)?,
        })
    }

    /// Whether the first operand is null or an object that the run has made.
    fn may_own(&self, operands: &[Option<Poly>]) -> bool {
        matches!(operands.first(), Some(Some(object)) if !self.engine.is_assumed(object))
    }

    /// A cycle that is accelerated may make only objects that end with its round.
    fn allocate(&mut self, site: SiteId, size: Poly, filling: Source) -> Option<Value> {
        self.pay(40)?;
        let layout = self.layout();
        let id = self.state.store.heap.allocate(layout, site, size, filling);
        if let Some(trial) = &mut self.trial {
            matches!(id.storage(layout)?, Storage::Stack | Storage::ReusedStack).then(|| trial.note_object(id))?;
        }
        Some(Value::Number(Poly::int(id.0)))
    }

    /// The operations without a result.
    fn change(&mut self, operation: &Operation, operands: &mut Operands) -> Option<()> {
        match operation {
            Operation::Release => match self.object(operands)? {
                ObjectId::NULL => Some(()),
                id if self.trial.as_ref().is_some_and(|trial| !trial.has_made(id)) => None,
                id => {
                    let (layout, point) = (self.layout(), self.state.point);
                    self.state.store.heap.update(layout, id, |object| object.released_at = Some(point))?;
                    self.state.store.heap.release(layout, id)
                }
            },
            Operation::Store(scalar) => {
                let address = self.address(operands)?;
                self.stored = Some(Address { offset: self.simplify(&address.offset), ..address });
                self.store_scalar(&address, *scalar, operands.collect())
            }
            Operation::Copy => {
                let (to, from) = (self.address(operands)?, self.address(operands)?);
                self.copy(&to, &from, operands.next()??)
            }
            Operation::Set { width } => {
                let (address, character, length) = (self.address(operands)?, operands.next()?, operands.next()??);
                let source = character.map_or(Source::Forgotten, |character| Source::int(character, *width));
                self.write(&address, length.scale(&(*width).into()), source)
            }
            Operation::Refill(filling) => {
                let address = self.address(operands)?;
                self.write(&address, operands.next()??, (*filling).into())
            }
            Operation::Scramble(sites) => self.scramble_sites(sites),
            Operation::Excuse => {
                let flag = operands.next()?;
                self.state.store.heap.is_excused =
                    flag.map_or(Some(true), |it| self.decide(Constraint::non_zero(it)))?;
                Some(())
            }
            Operation::Announce(call) => self.announce(call, operands),
            _ => Some(()),
        }
    }

    fn compute(&mut self, operation: &Operation, operands: &[Option<Poly>]) -> Option<Value> {
        let result = match self.symbolically(operation, &mut operands.iter().cloned()) {
            Err(Obstacle::Unsupported) if !self.state.is_lost => self.natively(operation, operands),
            result => result,
        };
        match result {
            Ok(value) => Some(Value::Number(value)),
            Err(Obstacle::Unsupported) => (!changes_state(operation)).then_some(Value::Unknown),
            Err(Obstacle::Opaque) => self.opaque_result(operation, operands),
        }
    }

    fn symbolically(&mut self, operation: &Operation, operands: &mut Operands) -> Attempt<Poly> {
        let number = |operands: &mut Operands| needed(operands.next().flatten());
        match *operation {
            Operation::StringLength { width } => {
                let address = needed(self.address(operands))?;
                self.string_length(&address, width, Some(number(operands)?))
            }
            Operation::Compare { width, stops_at_zero, ignores_case: false } => {
                let (left, right) = (needed(self.address(operands))?, needed(self.address(operands))?);
                self.compare([&left, &right], width, number(operands)?, stops_at_zero)
            }
            Operation::Search { width, sought } if sought != Sought::Text => {
                let (address, length) = (needed(self.address(operands))?, number(operands)?);
                let set = if matches!(sought, Sought::First | Sought::Last) {
                    vec![needed(self.remainder(&number(operands)?, &Poly::int(1u64 << (8 * width.min(4)))))?]
                } else {
                    let set = needed(self.address(operands))?;
                    self.characters(&set, width, number(operands)?)?
                };
                self.search(&address, width, length, sought, &set)
            }
            Operation::Parse(parsed) => {
                let address = needed(self.address(operands))?;
                self.parse(&address, number(operands)?, parsed)
            }
            Operation::Decimal => {
                let address = needed(self.address(operands))?;
                let (digits, length) = needed(self.decimal(number(operands)?))?;
                needed(self.write(&address, length.clone(), digits)).map(|()| length)
            }
            Operation::Format { width: 1, sink, values: Some(ref types) } => {
                let sink = match sink {
                    Sink::Memory => Some((needed(self.address(operands))?, number(operands)?)),
                    Sink::Stream => operands.next().and(None),
                    Sink::Nowhere => None,
                };
                self.format(sink, operands, types)
            }
            _ => Err(Obstacle::Unsupported),
        }
    }

    /// What is left of an operation on opaque bytes or numbers.
    fn opaque_result(&mut self, operation: &Operation, operands: &[Option<Poly>]) -> Option<Value> {
        let targets = match operation {
            Operation::Format { sink: Sink::Memory, .. } => operands.get(..2)?,
            Operation::Scan => operands.get(4..)?,
            _ => &[],
        };
        for target in targets.chunks(2) {
            let id = self.object(&mut target.iter().cloned())?;
            self.scramble(id)?;
        }
        let range = match operation {
            _ if !self.engine.assumes() => return Some(Value::Opaque),
            Operation::Search { .. } => (-1, operands.get(2)?.as_ref().map(|length| length - Poly::int(1))),
            Operation::Parse(Parsed::IntLength | Parsed::FloatLength) | Operation::Format { .. } => (0, None),
            _ => return Some(Value::Opaque),
        };
        let result = self.assume_number(Interval::between(range.0, i32::MAX))?;
        range.1.map_or(Some(()), |most| self.assume(Constraint::at_most(&result, &most)))?;
        Some(Value::Number(result))
    }
}
