//! Failing runs. "Confirmed" rests on this file and the interpreter alone: the only way to a [`Witness`] is a [`Run`]
//! that has taken every step from an entry to the failure.

use std::sync::Arc;

use super::machine::Moment;
use super::{Host, Inputs, Limit, MAX_REPLAY_STEPS, Machine, Outcome, TextSource, Typed};
use crate::budget::Budget;
use crate::number::{Int, IntSet};
use crate::{CheckId, InputId, Point, Program};

/// A run that has failed within `MAX_REPLAY_STEPS`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    check: CheckId,
    entry: usize,
    inputs: InputList,
    steps: u64,
}

impl Witness {
    /// Runs `Program::entries[entry]` on these values. `None` unless a fatal check fails.
    pub fn confirm(
        program: &Program,
        entry: usize,
        values: impl Iterator<Item = Int>,
        budget: &mut Budget,
    ) -> Option<Witness> {
        let mut run = Run::new(program, entry);
        run.resume(&mut Inputs(values), budget, |_| false);
        run.witness()
    }

    /// The same for one check, which need not be fatal. `None` unless that check fails.
    pub fn confirm_at(
        program: &Program,
        entry: usize,
        check: CheckId,
        values: impl Iterator<Item = Int>,
        budget: &mut Budget,
    ) -> Option<Witness> {
        let mut run = Run::new(program, entry);
        run.stop_at(check);
        run.resume(&mut Inputs(values), budget, |_| false);
        run.witness().filter(|witness| witness.check == check)
    }

    pub fn check(&self) -> CheckId {
        self.check
    }

    /// An index into `Program::entries`.
    pub fn entry(&self) -> usize {
        self.entry
    }

    /// Exactly those that it takes.
    pub fn inputs(&self) -> &InputList {
        &self.inputs
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn values(&self) -> impl Iterator<Item = Int> + '_ {
        self.inputs.values()
    }

    /// A machine that starts where the witness does, and stops at its failure.
    pub fn machine<'p>(&self, program: &'p Program) -> Machine<'p> {
        let mut machine = Machine::new(program, self.entry);
        machine.stop_at(self.check);
        machine
    }

    pub fn replay(&self, program: &Program, budget: &mut Budget) -> Outcome {
        self.machine(program).run(&mut Inputs(self.values()), budget)
    }
}

/// A run that records its inputs. A clone is a fork, so runs that begin alike need their first steps only once.
#[derive(Clone)]
pub struct Run<'p> {
    machine: Machine<'p>,
    entry: usize,
    inputs: InputList,
    /// Once it cannot go on.
    ending: Option<Outcome>,
}

impl<'p> Run<'p> {
    pub fn new(program: &'p Program, entry: usize) -> Run<'p> {
        Run { machine: Machine::new(program, entry), entry, inputs: InputList::default(), ending: None }
    }

    pub fn machine(&self) -> &Machine<'p> {
        &self.machine
    }

    pub fn entry(&self) -> usize {
        self.entry
    }

    pub fn inputs(&self) -> &InputList {
        &self.inputs
    }

    /// What a clone costs at first, in steps.
    pub fn fork_cost(&self) -> u64 {
        self.machine.fork_cost() + self.inputs.blocks.len() as u64
    }

    /// `None` when it has come to a point at which to pause. It can go on from there, or when out of inputs or steps.
    pub fn resume(
        &mut self,
        host: &mut impl Host,
        budget: &mut Budget,
        pauses: impl FnMut(Point) -> bool,
    ) -> Option<Outcome> {
        if self.ending.is_some() {
            return self.ending;
        }
        let outcome = self.machine.run_until(&mut Recording { host, inputs: &mut self.inputs }, budget, pauses);
        self.ending = outcome.filter(|it| !matches!(it, Outcome::OutOfInputs(_) | Outcome::Limit(Limit::Steps)));
        outcome
    }

    /// See `Machine::stop_at`.
    pub fn stop_at(&mut self, check: CheckId) {
        self.machine.stop_at(check);
    }

    /// The witness of the failure that has ended the run.
    pub fn witness(&self) -> Option<Witness> {
        let Some(Outcome::Failed(check)) = self.ending else { return None };
        self.witness_at(check, self.machine.moment())
    }

    /// The witness of the check's first failure, fatal or not.
    pub fn witness_of(&self, check: CheckId) -> Option<Witness> {
        match self.machine.failures.get(&check) {
            Some(&moment) => self.witness_at(check, moment),
            None => self.witness().filter(|witness| witness.check == check),
        }
    }

    /// One for each check that has failed so far. That which ended the run comes last.
    pub fn witnesses(&self) -> impl Iterator<Item = Witness> + '_ {
        self.machine.failed().filter_map(|check| self.witness_of(check)).chain(self.witness())
    }

    fn witness_at(&self, check: CheckId, Moment { steps, inputs }: Moment) -> Option<Witness> {
        (steps < MAX_REPLAY_STEPS).then(|| Witness {
            check,
            entry: self.entry,
            inputs: self.inputs.first(inputs),
            steps,
        })
    }
}

/// It is never exact, whatever its host is, since no witness may depend on one machine's ways.
struct Recording<'a, H> {
    host: &'a mut H,
    inputs: &'a mut InputList,
}

impl<H: Host> Host for Recording<'_, H> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        self.host.input(input, allowed).inspect(|value| self.inputs.push((input, value.clone())))
    }

    fn print(&mut self, value: Option<&Int>) {
        self.host.print(value);
    }

    #[inline]
    fn observe(&mut self, machine: &Machine) {
        self.host.observe(machine);
    }

    fn fail(&mut self, machine: &Machine, check: CheckId) {
        self.host.fail(machine, check);
    }

    fn output(&mut self, descriptor: u64, bytes: &[u8]) {
        self.host.output(descriptor, bytes);
    }

    fn typed(&mut self, source: &TextSource, typed: Typed) {
        self.host.typed(source, typed);
    }
}

const BLOCK: usize = 64;

/// A list whose clones share memory, since the witnesses of a long file mostly begin alike.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InputList {
    /// None is empty, and all but the last are full.
    blocks: Vec<Arc<Vec<(InputId, Int)>>>,
}

impl InputList {
    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |last| (self.blocks.len() - 1) * BLOCK + last.len())
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &(InputId, Int)> + Clone {
        self.blocks.iter().flat_map(|block| block.iter())
    }

    pub fn values(&self) -> impl Iterator<Item = Int> + '_ {
        self.iter().map(|(_, value)| value.clone())
    }

    pub fn get(&self, index: usize) -> Option<&(InputId, Int)> {
        self.blocks.get(index / BLOCK)?.get(index % BLOCK)
    }

    fn first(&self, count: usize) -> InputList {
        let mut blocks: Vec<_> = self.blocks.iter().take(count.div_ceil(BLOCK)).cloned().collect();
        let in_last = count - blocks.len().saturating_sub(1) * BLOCK;
        if let Some(last) = blocks.last_mut().filter(|last| last.len() > in_last) {
            Arc::make_mut(last).truncate(in_last);
        }
        InputList { blocks }
    }

    fn push(&mut self, input: (InputId, Int)) {
        match self.blocks.last_mut().filter(|last| last.len() < BLOCK) {
            Some(last) => Arc::make_mut(last).push(input),
            None => self.blocks.push(Arc::new(vec![input])),
        }
    }
}
