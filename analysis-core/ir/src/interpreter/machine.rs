//! A run in progress.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use smallvec::SmallVec;

use super::evaluate::{Scope, TooBig};
use super::heap::{Heap, ObjectView};
use super::memory::{Array, Memory, Slot};
use super::{Host, Limit, MAX_CALL_DEPTH, MAX_CELLS, Outcome};
use crate::budget::Budget;
use crate::number::{Int, IntSet};
use crate::{Body, CheckId, Expr, FunctionId, InputId, InputIndex, Instr, NodeId, Op, Point, Program, Var};

/// Slots that can be cleared or copied in the time of one step.
const SLOTS_PER_STEP: usize = 8;

/// A call that waits for its callee.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Caller {
    call: Point,
    offset: usize,
    target: Option<Var>,
    next: NodeId,
}

/// Stops before the step that it cannot take. So a run that is out of inputs or steps can go on later, and a clone
/// is a fork of it.
#[derive(Clone, Debug)]
pub struct Machine<'p> {
    pub(super) program: &'p Program,
    nodes: &'p [Op],
    pub(super) point: Point,
    pub(super) memory: Memory,
    pub(super) heap: Arc<Heap>,
    callers: Vec<Caller>,
    steps: u64,
    inputs_taken: usize,
    /// Work on big numbers, frames and objects that the next step pays for.
    pub(super) debt: u64,
    pub(super) tracing_steps: u64,
    pub(super) is_excused: bool,
    pub(super) is_unspecified: bool,
    last_check: Option<CheckId>,
    /// The first failure of each check that has not ended the run.
    pub(super) failures: BTreeMap<CheckId, Moment>,
    doubted: BTreeSet<CheckId>,
}

/// How far a run had come.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    pub steps: u64,
    pub inputs: usize,
}

/// Equal runs of one program go on alike, however they got here. The same checks have failed or been doubted in them.
impl PartialEq for Machine<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.point == other.point
            && self.callers == other.callers
            && self.memory == other.memory
            && self.heap == other.heap
            && (self.is_excused, self.is_unspecified) == (other.is_excused, other.is_unspecified)
            && self.doubted == other.doubted
            && self.failures.keys().eq(other.failures.keys())
    }
}

impl Eq for Machine<'_> {}

impl Hash for Machine<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.point, &self.memory, &self.heap).hash(hasher);
    }
}

impl<'p> Machine<'p> {
    /// About to start `Program::entries[entry]`.
    pub fn new(program: &'p Program, entry: usize) -> Machine<'p> {
        let id = program.entries[entry].function;
        let body = program.body(id);
        Machine {
            program,
            nodes: &body.nodes,
            point: Point { function: id, node: Body::START },
            memory: Memory::new(program.globals.len(), body.locals.len()),
            heap: Arc::default(),
            callers: Vec::new(),
            steps: 0,
            inputs_taken: 0,
            debt: 0,
            tracing_steps: 0,
            is_excused: false,
            is_unspecified: false,
            last_check: None,
            failures: BTreeMap::new(),
            doubted: BTreeSet::new(),
        }
    }

    /// Lets a failure of this check end the run as a fatal one does.
    pub fn stop_at(&mut self, check: CheckId) {
        self.last_check = Some(check);
    }

    /// The checks that have failed without ending the run, and without an excuse.
    pub fn failed(&self) -> impl ExactSizeIterator<Item = CheckId> + '_ {
        self.failures.keys().copied()
    }

    /// The checks that the run has passed though they may have failed: they are not fatal, and their condition was
    /// opaque, their failure was excused, or `Operation::IsLost` was in doubt.
    pub fn doubted(&self) -> impl ExactSizeIterator<Item = CheckId> + '_ {
        self.doubted.iter().copied()
    }

    /// Whether the run has taken a step that is `Operation::Unspecified`.
    pub fn is_unspecified(&self) -> bool {
        self.is_unspecified
    }

    /// Whether a failure would now be no witness. See `Operation::Excuse`.
    pub fn is_excused(&self) -> bool {
        self.is_excused
    }

    /// `None` for null, and for a number that is no object yet.
    pub fn object(&self, object: i64) -> Option<ObjectView> {
        self.heap.view(&self.program.memory, object)
    }

    /// The live objects that the run has made or used, in ascending order.
    pub fn live_objects(&self) -> Vec<i64> {
        self.heap.live_objects()
    }

    /// The function of each call in progress and where its locals start, innermost first.
    pub(super) fn frames(&self) -> impl Iterator<Item = (FunctionId, usize)> + '_ {
        let callers = self.callers.iter().rev().map(|caller| (caller.call.function, caller.offset));
        std::iter::once((self.point.function, self.memory.offset)).chain(callers)
    }

    pub(super) fn moment(&self) -> Moment {
        Moment { steps: self.steps, inputs: self.inputs_taken }
    }

    /// The step that comes next.
    #[inline]
    pub fn point(&self) -> Point {
        self.point
    }

    /// How many steps were taken.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// How many calls are in progress.
    #[inline]
    pub fn depth(&self) -> usize {
        self.callers.len()
    }

    /// The `Call` nodes in progress, outermost first.
    pub fn call_stack(&self) -> impl DoubleEndedIterator<Item = Point> + ExactSizeIterator + '_ {
        self.callers.iter().map(|caller| caller.call)
    }

    /// `None` when the variable is opaque, has no value yet, or is an array.
    #[inline]
    pub fn value(&self, var: Var) -> Option<&Int> {
        match self.memory.get(var) {
            Slot::Number(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_unset(&self, var: Var) -> bool {
        matches!(self.memory.get(var), Slot::Unset)
    }

    pub fn element(&self, array: Var, index: &Int) -> Option<Int> {
        self.memory.load(array, index)
    }

    /// In the innermost call. `None` when the value is opaque, undefined or too big.
    pub fn evaluate(&self, expr: &Expr) -> Option<Int> {
        self.evaluate_at(self.depth(), expr)
    }

    /// In the call at that depth; 0 is the entry.
    pub fn evaluate_at(&self, depth: usize, expr: &Expr) -> Option<Int> {
        Scope { memory: &self.memory, offset: self.offset_at(depth) }.evaluate(expr, &mut 0).ok().flatten()
    }

    pub fn is_unset_at(&self, depth: usize, var: Var) -> bool {
        matches!(self.memory.get_in(self.offset_at(depth), var), Slot::Unset)
    }

    pub fn element_at(&self, depth: usize, array: Var, index: &Int) -> Option<Int> {
        self.array_at(depth, array)?.get(index)
    }

    /// One more than the greatest index that has been given a value of its own.
    pub fn extent_at(&self, depth: usize, array: Var) -> usize {
        self.array_at(depth, array).map_or(0, Array::extent)
    }

    /// The live stack objects that the call at that depth has made, oldest first.
    pub fn stack_objects(&self, depth: usize) -> impl DoubleEndedIterator<Item = i64> + '_ {
        self.heap.frame(depth)
    }

    fn array_at(&self, depth: usize, array: Var) -> Option<&Array> {
        if let Slot::Array(array) = self.memory.get_in(self.offset_at(depth), array) { Some(array) } else { None }
    }

    fn offset_at(&self, depth: usize) -> usize {
        self.callers.get(depth).map_or(self.memory.offset, |caller| caller.offset)
    }

    /// The memory that a clone may come to hold on its own, in cells.
    pub fn size(&self) -> u64 {
        (self.memory.cells() + self.heap.cells() + 2 * self.callers.len()) as u64
    }

    /// What a clone costs at first, in steps.
    pub(super) fn fork_cost(&self) -> u64 {
        let findings = self.failures.len() + self.doubted.len();
        ((self.memory.slot_count() + self.callers.len() + findings) / SLOTS_PER_STEP) as u64
    }

    pub fn run(&mut self, host: &mut impl Host, budget: &mut Budget) -> Outcome {
        loop {
            if let Some(outcome) = self.run_until(host, budget, |_| false) {
                return outcome;
            }
        }
    }

    /// `None` when it has come to a point at which to pause.
    pub fn run_until(
        &mut self,
        host: &mut impl Host,
        budget: &mut Budget,
        mut pauses: impl FnMut(Point) -> bool,
    ) -> Option<Outcome> {
        while !pauses(self.point) {
            if !budget.spend(1 + self.debt) {
                return Some(Outcome::Limit(Limit::Steps));
            }
            self.debt = 0;
            host.observe(self);
            match self.word_step().map_or_else(|| self.step(host, budget), Ok) {
                Ok(next) => self.point.node = next,
                Err(outcome) => return Some(outcome),
            }
            self.steps += 1;
        }
        None
    }

    /// The commonest steps, where all numbers fit a word and the run goes on. `None` has changed nothing.
    #[inline(always)]
    fn word_step(&mut self) -> Option<NodeId> {
        let scope = Scope { memory: &self.memory, offset: self.memory.offset };
        match &self.nodes[self.point.node.index()] {
            Op::Branch { condition, yes, no } => Some(if scope.word(condition)? == 0 { *no } else { *yes }),
            Op::Step(Instr::Assign(var, expr), next) => {
                let value = scope.word(expr)?;
                self.memory.replace_word(*var, value).then_some(*next)
            }
            Op::Step(Instr::Check(_, condition), next) => (scope.word(condition)? != 0).then_some(*next),
            Op::Step(Instr::Skip, next) => Some(*next),
            _ => None,
        }
    }

    #[inline(never)]
    fn step(&mut self, host: &mut impl Host, budget: &mut Budget) -> Result<NodeId, Outcome> {
        let (instr, next) = match &self.nodes[self.point.node.index()] {
            Op::Step(instr, next) => (instr, *next),
            Op::Branch { condition, yes, no } => return Ok(if self.known(condition)?.is_zero() { *no } else { *yes }),
            Op::Return(value) => return self.leave(value.as_ref()),
            Op::Halt => return Err(Outcome::Ended),
        };
        match instr {
            Instr::Skip => {}
            Instr::Assign(var, expr) => {
                let value = self.compute(expr)?;
                self.write(*var, value.into())?;
            }
            Instr::Input { target, input, range } => self.read(host, *target, *input, range.as_deref())?,
            Instr::Initialise(var, input) => {
                if self.is_unset(*var) {
                    self.read(host, *var, *input, None)?;
                }
            }
            Instr::Unset(var) => self.memory.set(*var, Slot::Unset),
            Instr::Havoc(var) => self.forget(*var),
            Instr::Clobber(id) => {
                let vars = &self.program.body(self.point.function).clobbers[*id];
                self.debt += (vars.len() / SLOTS_PER_STEP) as u64;
                vars.iter().for_each(|var| self.forget(*var));
            }
            Instr::Barrier => return Err(Outcome::Opaque(self.point)),
            Instr::Intrinsic(intrinsic) => return self.intrinsic(intrinsic, next, host, budget),
            Instr::Assume(condition) => {
                if self.known(condition)?.is_zero() {
                    return Err(Outcome::Discarded(self.point));
                }
            }
            Instr::Check(index, condition) => {
                self.check(CheckId { function: self.point.function, index: *index }, condition, host)?;
            }
            Instr::Print(expr) => host.print(self.compute(expr)?.as_ref()),
            Instr::Fill(array, contents) => {
                self.memory.set(*array, Slot::Array(Arc::new(Array::new(contents.clone()))));
            }
            Instr::Load { target, array, index } => {
                let index = self.known(index)?;
                self.write(*target, self.memory.load(*array, &index).into())?;
            }
            Instr::Store { array, index, value } => {
                let (index, value) = (self.known(index)?, self.compute(value)?);
                self.debt += (self.memory.store(*array, index, value) / SLOTS_PER_STEP) as u64;
                self.reserve(0)?;
            }
            Instr::Call { target, callee, arguments } => {
                return self.enter(self.program.callee(*callee), arguments, *target, next);
            }
        }
        Ok(next)
    }

    fn check(&mut self, check: CheckId, condition: &Expr, host: &mut impl Host) -> Result<(), Outcome> {
        let is_fatal = self.program.check(check).kind.is_fatal();
        match self.compute(condition)?.map(|value| !value.is_zero()) {
            Some(true) => {}
            None if is_fatal => return Err(Outcome::Opaque(self.point)),
            Some(false) if is_fatal && self.is_excused => return Err(Outcome::Excused(check)),
            None => self.doubt(check),
            Some(false) if self.is_excused => self.doubt(check),
            Some(false) if is_fatal || self.last_check == Some(check) => return Err(Outcome::Failed(check)),
            Some(false) if self.failures.contains_key(&check) => {}
            Some(false) => {
                self.failures.insert(check, self.moment());
                host.fail(self, check);
            }
        }
        Ok(())
    }

    pub(super) fn doubt(&mut self, check: CheckId) {
        self.doubted.insert(check);
    }

    #[inline(always)]
    pub(super) fn compute(&mut self, expr: &Expr) -> Result<Option<Int>, Outcome> {
        let scope = Scope { memory: &self.memory, offset: self.memory.offset };
        scope.evaluate(expr, &mut self.debt).map_err(|TooBig| Outcome::Limit(Limit::NumberSize))
    }

    #[inline(always)]
    fn known(&mut self, expr: &Expr) -> Result<Int, Outcome> {
        self.compute(expr)?.ok_or(Outcome::Opaque(self.point))
    }

    #[inline(always)]
    pub(super) fn write(&mut self, var: Var, slot: Slot) -> Result<(), Outcome> {
        self.memory.set(var, slot);
        self.reserve(0)
    }

    #[inline(always)]
    pub(super) fn reserve(&self, cells: usize) -> Result<(), Outcome> {
        if self.memory.cells() + self.heap.cells() + cells > MAX_CELLS {
            Err(Outcome::Limit(Limit::Memory))
        } else {
            Ok(())
        }
    }

    fn read(
        &mut self,
        host: &mut impl Host,
        target: Var,
        index: InputIndex,
        range: Option<&(Expr, Expr)>,
    ) -> Result<(), Outcome> {
        let discarded = Outcome::Discarded(self.point);
        let variable = self.program.variable(self.point.function, target);
        let allowed = match range {
            None => variable.values(),
            Some((low, high)) => {
                let range = IntSet::range(Some(self.known(low)?), Some(self.known(high)?)).ok_or(discarded)?;
                if variable.ty.is_none() { range } else { range.intersect(&variable.values()).ok_or(discarded)? }
            }
        };
        let value = host
            .input(InputId { function: self.point.function, index }, &allowed)
            .ok_or(Outcome::OutOfInputs(self.point))?;
        self.inputs_taken += 1;
        if allowed.contains(&value) { self.write(target, Slot::Number(value)) } else { Err(discarded) }
    }

    fn enter(
        &mut self,
        callee: FunctionId,
        arguments: &[Expr],
        target: Option<Var>,
        next: NodeId,
    ) -> Result<NodeId, Outcome> {
        if self.callers.len() >= MAX_CALL_DEPTH {
            return Err(Outcome::Limit(Limit::CallDepth));
        }
        let body = self.program.body(callee);
        self.reserve(body.locals.len())?;
        let mut values = SmallVec::<[Slot; 4]>::new();
        for argument in arguments {
            values.push(self.compute(argument)?.into());
        }
        self.callers.push(Caller { call: self.point, offset: self.memory.offset, target, next });
        self.memory.push_frame(body.locals.len());
        for (parameter, value) in body.parameters.iter().zip(values) {
            self.memory.set(*parameter, value);
        }
        self.debt += (body.locals.len() / SLOTS_PER_STEP) as u64;
        self.point.function = callee;
        self.nodes = &body.nodes;
        Ok(Body::START)
    }

    fn leave(&mut self, result: Option<&Expr>) -> Result<NodeId, Outcome> {
        let result = result.map_or(Ok(None), |expr| self.compute(expr))?;
        let caller = self.callers.pop().ok_or(Outcome::Ended)?;
        let (depth, point) = (self.depth() + 1, self.point);
        if self.heap.has_frame(depth) {
            self.heap_mut().end_frame(depth, point);
        }
        self.memory.pop_frame(caller.offset);
        self.point.function = caller.call.function;
        self.nodes = &self.program.body(caller.call.function).nodes;
        if let Some(target) = caller.target {
            self.memory.set(target, result.into());
        }
        Ok(caller.next)
    }
}
