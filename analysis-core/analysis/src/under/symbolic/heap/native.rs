//! What has no symbolic form is concretised, and runs on the interpreter's own code.

use pincer_ir::interpreter::pure::{self, Bytes, Stop};
use pincer_ir::number::Int;
use pincer_ir::{IntType, MemoryLayout, Operation};
use pincer_solver::Poly;

use super::access::Found;
use super::text::{Attempt, Obstacle, needed};
use super::{Address, Datum, ObjectId, Source};
use crate::under::symbolic::step::Stepper;

const BYTE: IntType = IntType { bits: 8, signed: false };

impl Stepper<'_, '_> {
    /// What the run only assumes is not fixed, since the result would then look like the program's own.
    pub fn natively(&mut self, operation: &Operation, operands: &[Option<Poly>]) -> Attempt<Poly> {
        let mut values = Vec::new();
        for operand in operands {
            values.push(match operand {
                Some(operand) if self.engine.is_assumed(operand) => return Err(Obstacle::Opaque),
                Some(operand) => Some(needed(self.concrete(operand))?),
                None => None,
            });
        }
        needed(self.pay(60))?;
        let mut memory = Fixed { stepper: self, has_met_opaque: false };
        match pure::compute(operation, &values, &mut memory) {
            Ok(Some(result)) => Ok(result.into()),
            Err(_) if !memory.has_met_opaque => Err(Obstacle::Unsupported),
            _ => Err(Obstacle::Opaque),
        }
    }
}

/// The state's memory, with each byte that is read fixed to its value in the solution.
struct Fixed<'f, 's, 'a> {
    stepper: &'f mut Stepper<'s, 'a>,
    has_met_opaque: bool,
}

impl Fixed<'_, '_, '_> {
    /// Of so many bytes inside their object.
    fn address(&mut self, at: pure::Address, bytes: u64) -> Result<Address, Stop> {
        let end = u64::try_from(at.offset).ok().and_then(|start| start.checked_add(bytes)).ok_or(Stop::Opaque)?;
        let address = Address { object: ObjectId(at.object), offset: Poly::int(at.offset) };
        if end <= self.size(at.object)? { Ok(address) } else { Err(Stop::Opaque) }
    }

    fn value(&mut self, poly: &Poly) -> Option<Int> {
        let is_assumed = self.stepper.engine.is_assumed(poly);
        self.has_met_opaque |= is_assumed;
        if is_assumed { None } else { self.stepper.concrete(poly) }
    }
}

impl Bytes for Fixed<'_, '_, '_> {
    fn layout(&self) -> &MemoryLayout {
        self.stepper.layout()
    }

    fn size(&mut self, object: i64) -> Result<u64, Stop> {
        let size = self.stepper.live(ObjectId(object)).and_then(|object| self.value(&object.size));
        Ok(size.and_then(|size| size.to_usize()).ok_or(Stop::Opaque)? as u64)
    }

    fn read(&mut self, at: pure::Address) -> Result<Option<u8>, Stop> {
        let address = self.address(at, 1)?;
        let byte = match self.stepper.read_cell(&address, 1).ok_or(Stop::Opaque)? {
            Found::Datum(Datum::Int(byte)) => self.value(&byte),
            found => {
                self.has_met_opaque |= matches!(found, Found::Opaque);
                None
            }
        };
        Ok(byte.and_then(|byte| BYTE.wrap(&byte).to_i64()).map(|byte| byte as u8))
    }

    fn write(&mut self, at: pure::Address, bytes: &[Option<u8>]) -> Result<(), Stop> {
        for (index, byte) in (0..).zip(bytes) {
            let source = byte.map_or(Source::Opaque, |byte| Source::int(Poly::int(byte), 1));
            let address = self.address(at.plus(index), 1)?;
            self.stepper.write(&address, Poly::int(1), source).ok_or(Stop::Opaque)?;
        }
        Ok(())
    }

    fn make_opaque(&mut self, at: pure::Address, bytes: u64) -> Result<(), Stop> {
        let address = self.address(at, bytes)?;
        self.stepper.write(&address, Poly::int(bytes), Source::Opaque).ok_or(Stop::Opaque)
    }

    fn pointer(&mut self, at: pure::Address) -> Result<Option<pure::Address>, Stop> {
        let bytes = self.layout().pointer_bytes;
        let address = self.address(at, bytes.into())?;
        let found = self.stepper.read_cell(&address, bytes).ok_or(Stop::Opaque)?;
        let Found::Datum(Datum::Pointer([object, offset, _])) = found else { return Ok(None) };
        let [object, offset] = [object, offset].map(|part| self.value(&part)?.to_i64());
        Ok(object.zip(offset).map(|(object, offset)| pure::Address { object, offset }))
    }

    fn charge(&mut self, steps: u64) -> Result<(), Stop> {
        self.stepper.pay(steps).ok_or(Stop::Opaque)
    }
}
