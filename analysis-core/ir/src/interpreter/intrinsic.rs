//! Takes the steps of `Instr::Intrinsic`.

use std::sync::Arc;

use smallvec::SmallVec;

use super::heap::{Accessor, Byte, Pointer, Reachability, storage_of};
use super::memory::Slot;
use super::pure::{self, Address, Bytes, Operands, Stop};
use super::{Host, Limit, Machine, Outcome, Supplied, TextSource, Typed};
use crate::budget::Budget;
use crate::number::Int;
use crate::{
    Body, Channel, CheckId, CheckKind, Expr, Extent, FunctionId, Intrinsic, MemoryLayout, NodeId, ObjectState, Op,
    Operation, Part, Piece, Scalar, Sort, Storage, Var,
};

/// What any intrinsic costs beyond a plain step.
const INTRINSIC_STEPS: u64 = 3;

/// A step may do this much work whatever the budget, so that a run which is resumed on small budgets gets on.
const LEAST_ALLOWANCE: u64 = 1 << 16;

/// No step may do more.
const MOST_ALLOWANCE: u64 = 1 << 26;

/// Tracing may cost this much in all, and so much more for each step of the run.
const FIRST_TRACING_STEPS: u64 = 10_000;
const TRACING_PER_STEP: u64 = 2;

/// How far behind `IsLost` its check may stand.
const NODES_TO_LEAK_CHECK: usize = 8;

impl Machine<'_> {
    pub(super) fn intrinsic(
        &mut self,
        intrinsic: &Intrinsic,
        next: NodeId,
        host: &mut impl Host,
        budget: &mut Budget,
    ) -> Result<NodeId, Outcome> {
        let next = intrinsic.resumes_at(self.point.node, next);
        let mut operands = SmallVec::<[Option<Int>; 6]>::new();
        for argument in &intrinsic.arguments {
            operands.push(self.compute(argument)?);
        }
        let first = operands.first().cloned().flatten();
        let is_unset = matches!(intrinsic.arguments.first(), Some(Expr::Var(var)) if self.is_unset(*var));
        let result = match &intrinsic.operation {
            Operation::Model | Operation::Announce(_) => None,
            // A jump may have passed the declaration.
            Operation::Release | Operation::IsLost if is_unset => Some(Int::ZERO),
            Operation::IsLost => Some((host.finds_leaks() && self.is_lost(first.as_ref(), next)).into()),
            Operation::Unportable if host.is_exact() => first,
            Operation::Unportable => {
                if let Some(target) = intrinsic.target {
                    self.memory.set(target, first.into());
                    self.forget(target);
                }
                None
            }
            Operation::Unspecified => {
                self.is_unspecified = true;
                first
            }
            Operation::Excuse => {
                self.is_excused = first.is_none_or(|flag| !flag.is_zero());
                None
            }
            operation => self.on_objects(operation, &operands, host, budget)?,
        };
        match intrinsic.target {
            Some(target) => self.write(target, result.into())?,
            None => self.reserve(0)?,
        }
        Ok(next)
    }

    fn on_objects(
        &mut self,
        operation: &Operation,
        operands: &[Option<Int>],
        host: &mut impl Host,
        budget: &mut Budget,
    ) -> Result<Option<Int>, Outcome> {
        let (layout, point, depth) = (&*self.program.memory, self.point, self.depth());
        let allowance = budget.left().clamp(LEAST_ALLOWANCE, MOST_ALLOWANCE);
        let heap = self.heap_mut();
        let mut memory = Accessor { heap, layout, is_exact: host.is_exact(), cost: 0, allowance, printed: Vec::new() };
        let operands = &mut Operands(operands);
        let result = match operation {
            Operation::Allocate(site, filling) => (operands.length())
                .and_then(|size| if i64::try_from(size).is_ok() { Ok(size) } else { Err(Stop::Opaque) })
                .and_then(|size| memory.allocate(*site, size, (*filling).into(), depth, point))
                .map(|object| Some(Int::small(object))),
            Operation::Release => operands.word().and_then(|object| memory.release(object, point)).map(|()| None),
            _ => operate(operation, operands, &mut memory, host),
        };
        let Accessor { cost, printed, .. } = memory;
        // A step that was not taken will be paid for again, so it leaves no debt.
        if result.is_ok() {
            self.debt += cost + INTRINSIC_STEPS;
        } else {
            budget.charge(cost);
        }
        for (stream, bytes) in printed {
            descriptor_of(layout, stream).into_iter().for_each(|descriptor| host.output(descriptor, &bytes));
        }
        result.map_err(|stop| match stop {
            Stop::Opaque => Outcome::Opaque(point),
            Stop::Limit(Limit::Steps) if allowance == MOST_ALLOWANCE => Outcome::Limit(Limit::Memory),
            Stop::Limit(limit) => Outcome::Limit(limit),
        })
    }

    /// Makes the variable opaque. It may still lead to the object that it held.
    pub(super) fn forget(&mut self, var: Var) {
        if self.heap.has_objects()
            && matches!(self.program.variable(self.point.function, var).sort, Sort::Object | Sort::Owner)
            && let Some(object) = self.value(var).and_then(Int::to_i64)
            && self.heap.is_on_heap(&self.program.memory, object)
        {
            let layout = &*self.program.memory;
            self.heap_mut().pin(layout, object);
        }
        self.memory.set(var, Slot::Opaque);
    }

    fn is_lost(&mut self, object: Option<&Int>, next: NodeId) -> bool {
        let reachability = match object.map(Int::to_i64) {
            None => Reachability::InDoubt,
            Some(Some(object)) if self.heap.is_on_heap(&self.program.memory, object) => self.trace(object),
            Some(_) => return false,
        };
        if reachability == Reachability::InDoubt {
            // The check will pass, and that must not count towards a proof.
            let (function, body) = (self.point.function, self.program.body(self.point.function));
            let checks: Vec<_> = match leak_check_from(body, function, next) {
                Some(check) => vec![check],
                None => self.program.checks_of(function).collect(),
            };
            let program = self.program;
            checks
                .into_iter()
                .filter(|&it| program.check(it).kind == CheckKind::MemoryLeak)
                .for_each(|it| self.doubt(it));
        }
        reachability == Reachability::Lost
    }

    fn trace(&mut self, sought: i64) -> Reachability {
        let most = (FIRST_TRACING_STEPS + TRACING_PER_STEP * self.steps()).saturating_sub(self.tracing_steps);
        let mut cost = 0;
        let reachability = match self.owned_objects(sought, &mut cost, most) {
            Ok(owned) => self.heap.trace(&self.program.memory, sought, owned, &mut cost, most),
            Err(settled) => settled,
        };
        // The look at the innermost call's variables comes first and mostly suffices, so it is always allowed.
        self.tracing_steps += cost.min(most);
        self.debt += cost.min(most + 1);
        reachability
    }

    /// What the `Owner` variables hold, unless they settle the matter.
    fn owned_objects(&self, sought: i64, cost: &mut u64, most: u64) -> Result<Vec<i64>, Reachability> {
        let (mut owned, mut has_array) = (Vec::new(), false);
        let frames = self.frames().map(|(function, offset)| (&self.program.body(function).locals, offset));
        for (variables, offset) in frames.chain([(&self.program.globals, 0)]) {
            for (index, _) in variables.iter().enumerate().filter(|(_, variable)| variable.sort == Sort::Owner) {
                match self.memory.get_in(offset, Var::new(index)) {
                    Slot::Number(object) if object.to_i64() == Some(sought) => return Err(Reachability::Reached),
                    Slot::Number(object) => owned.extend(object.to_i64()),
                    Slot::Array(_) => has_array = true,
                    Slot::Unset | Slot::Opaque => {}
                }
            }
            *cost += 1 + variables.len() as u64 / 8;
            if *cost > most {
                return Err(Reachability::InDoubt);
            }
        }
        if has_array { Err(Reachability::InDoubt) } else { Ok(owned) }
    }

    pub(super) fn heap_mut(&mut self) -> &mut super::heap::Heap {
        if Arc::strong_count(&self.heap) > 1 {
            self.debt += self.heap.copy_cost();
        }
        Arc::make_mut(&mut self.heap)
    }
}

fn leak_check_from(body: &Body, function: FunctionId, first: NodeId) -> Option<CheckId> {
    let next = |node: &NodeId| if let Op::Step(_, next) = body.nodes[*node] { Some(next) } else { None };
    let checks =
        std::iter::successors(Some(first), next).take(NODES_TO_LEAK_CHECK).filter_map(|it| body.nodes[it].check());
    checks.map(|index| CheckId { function, index }).find(|check| body.checks[check.index].kind == CheckKind::MemoryLeak)
}

fn descriptor_of(layout: &MemoryLayout, stream: i64) -> Option<u64> {
    match storage_of(layout, stream) {
        _ if stream < 0 => Some(stream.unsigned_abs()),
        Some(Storage::Stream(descriptor)) => descriptor.map(u64::from),
        _ => None,
    }
}

fn operate(
    operation: &Operation,
    operands: &mut Operands,
    memory: &mut Accessor,
    host: &mut impl Host,
) -> Result<Option<Int>, Stop> {
    match operation {
        Operation::State(scalar) => return Ok(state(memory, operands, *scalar).map(|it| Int::small(it as i64))),
        Operation::IsOnHeap => {
            return Ok(operands.word().ok().map(|object| memory.heap.is_on_heap(memory.layout, object).into()));
        }
        Operation::Load(Scalar::Pointer(part)) => {
            return Ok(memory.load_pointer(operands.address()?)?.and_then(|pointer| part_of(pointer, *part)));
        }
        Operation::Load(scalar) => return memory.load_number(operands.address()?, *scalar),
        Operation::Store(Scalar::Pointer(_)) => memory.store_pointer(operands.address()?, pointer(operands))?,
        Operation::Store(scalar) => memory.store_number(operands.address()?, *scalar, operands.value())?,
        Operation::Copy => memory.copy(operands.address()?, operands.address()?, operands.length()?)?,
        Operation::Set { width } => {
            let (at, character) = (operands.address()?, operands.value().map(Int::low_bits));
            let byte = |index| Byte::of(character.map(|bits| memory.layout.byte_of(bits, *width, index)));
            let pattern: SmallVec<[Byte; 4]> = (0..usize::from(*width)).map(byte).collect();
            memory.repeat(at, &pattern, operands.length()?)?;
        }
        Operation::Refill(filling) => memory.fill(operands.address()?, operands.length()?, (*filling).into())?,
        Operation::Scramble(sites) if !memory.is_exact => memory.scramble(sites),
        Operation::Scramble(_) => {}
        Operation::Write => {
            let (stream, at, count) = (operands.word(), operands.address()?, operands.length()?);
            let bytes = read_bytes(memory, at, count)?.into_iter().map(|byte| byte.unwrap_or(b'?')).collect();
            memory.print(stream.unwrap_or(0), bytes);
        }
        Operation::Put => {
            let stream = operands.word().unwrap_or(0);
            memory.print(stream, vec![operands.value().map_or(b'?', |byte| byte.low_bits() as u8)]);
        }
        Operation::Supply(channel, extent) => return supply(memory, operands, *channel, *extent, host).map(Some),
        Operation::Typed(channel, piece) => {
            match (source(memory, operands, *channel), typed(memory, operands, piece)) {
                (Ok(source), Ok(typed)) => host.typed(&source, typed),
                (Err(stop @ Stop::Limit(_)), _) | (_, Err(stop @ Stop::Limit(_))) => return Err(stop),
                _ => {}
            }
        }
        Operation::MayCoincide => return Ok(may_coincide(memory, operands)),
        Operation::ToInteger => return Ok(pointer(operands).and_then(|it| memory.expose(&it)).map(Int::from)),
        Operation::FromInteger(part) => {
            let pointer = operands.value().and_then(|number| memory.pointer_from(number.low_bits() as u64));
            return Ok(pointer.and_then(|pointer| part_of(pointer, *part)));
        }
        _ => return pure::compute(operation, operands.0, memory),
    }
    Ok(None)
}

fn pointer(operands: &mut Operands) -> Option<Pointer> {
    let (object, offset, size) = (operands.word(), operands.value().cloned(), operands.value().cloned());
    Some(Pointer { object: object.ok()?, offset, size })
}

fn part_of(pointer: Pointer, part: Part) -> Option<Int> {
    match part {
        Part::Object => Some(Int::small(pointer.object)),
        Part::Offset => pointer.offset,
        Part::Size => pointer.size,
    }
}

fn state(memory: &mut Accessor, operands: &mut Operands, scalar: Option<Scalar>) -> Option<ObjectState> {
    let object = operands.word().ok()?;
    let state = memory.heap.state(memory.layout, object)?;
    let Some(scalar) = scalar.filter(|_| state == ObjectState::Live && object != 0) else { return Some(state) };
    let is_unwritten =
        operands.value()?.to_i64().is_some_and(|offset| memory.is_unwritten(Address { object, offset }, scalar));
    Some(if is_unwritten { ObjectState::Unwritten } else { state })
}

fn may_coincide(memory: &mut Accessor, operands: &mut Operands) -> Option<Int> {
    let (left, right) = (pointer(operands), pointer(operands));
    let address = |pointer: Option<&Pointer>| {
        pointer.and_then(|it| Some(Address { object: it.object, offset: it.offset.as_ref()?.to_i64()? }))
    };
    let objects = [&left, &right].map(|pointer| pointer.as_ref().map(|it| it.object));
    let is_plain = memory.is_exact || objects.contains(&Some(0)) || objects[0].is_some() && objects[0] == objects[1];
    (is_plain || memory.surely_differ(address(left.as_ref())?, address(right.as_ref())?)).then_some(Int::ZERO)
}

fn read_bytes(memory: &mut Accessor, at: Address, count: u64) -> Result<Vec<Option<u8>>, Stop> {
    (0..count).map(|index| memory.read(at.plus(index))).collect()
}

fn source(memory: &mut Accessor, operands: &mut Operands, channel: Channel) -> Result<TextSource, Stop> {
    Ok(match channel {
        Channel::Stream => match operands.word()? {
            stream if descriptor_of(memory.layout, stream) == Some(0) => TextSource::StandardInput,
            stream => TextSource::File(stream),
        },
        Channel::Descriptor => TextSource::Descriptor(operands.word()?),
        Channel::Argument => TextSource::Argument(operands.length()?),
        Channel::Environment => TextSource::Environment(pure::name(memory, operands.address()?)?),
    })
}

fn typed(memory: &mut Accessor, operands: &mut Operands, piece: &Piece) -> Result<Typed, Stop> {
    let mut bytes = |operands: &mut Operands| {
        let bytes = read_bytes(memory, operands.address()?, operands.length()?)?;
        bytes.into_iter().collect::<Option<Vec<u8>>>().ok_or(Stop::Opaque)
    };
    Ok(match piece {
        Piece::Text => Typed::Text(bytes(operands)?),
        Piece::Word => Typed::Word(bytes(operands)?),
        Piece::Byte => match operands.word()? {
            ..0 => Typed::End,
            byte => Typed::Text(vec![byte as u8]),
        },
        Piece::Number { radix } => {
            Typed::Number { value: operands.value().ok_or(Stop::Opaque)?.clone(), radix: *radix }
        }
        Piece::Name => Typed::Name(pure::name(memory, operands.address()?)?),
    })
}

fn supply(
    memory: &mut Accessor,
    operands: &mut Operands,
    channel: Channel,
    extent: Extent,
    host: &mut impl Host,
) -> Result<Int, Stop> {
    let nothing = Ok(Int::small(-2));
    let (true, Ok(source)) = (memory.is_exact, source(memory, operands, channel)) else { return nothing };
    let (at, most) = (operands.address()?, operands.length()?);
    match host.supply(&source, extent, most) {
        Supplied::Nothing => nothing,
        Supplied::End => Ok(Int::MINUS_ONE),
        Supplied::Text(text) => {
            // The text is taken now, so no budget may stop the step. What does not fit is for a check to find.
            memory.allowance = u64::MAX;
            let room = pure::room(memory, at, 1).unwrap_or(0);
            memory.write(at, &text.iter().take(room.min(most) as usize).copied().map(Some).collect::<Vec<_>>())?;
            Ok(text.len().into())
        }
    }
}
