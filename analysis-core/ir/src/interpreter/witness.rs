//! Failing runs. "Confirmed" rests on this file and the interpreter alone: the only way to a [`Witness`] is a [`Run`]
//! that has taken every step from an entry to the failure.

use std::sync::Arc;

use super::{Host, Inputs, Limit, MAX_REPLAY_STEPS, Machine, Outcome, run};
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
    /// Runs `Program::entries[entry]` on these values. `None` unless it fails.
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

    pub fn replay(&self, program: &Program, budget: &mut Budget) -> Outcome {
        run(program, self.entry, &mut Inputs(self.values()), budget)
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

    pub fn witness(&self) -> Option<Witness> {
        let (Some(Outcome::Failed(check)), steps) = (self.ending, self.machine.steps()) else { return None };
        (steps < MAX_REPLAY_STEPS).then(|| Witness { check, entry: self.entry, inputs: self.inputs.clone(), steps })
    }
}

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

    fn push(&mut self, input: (InputId, Int)) {
        match self.blocks.last_mut().filter(|last| last.len() < BLOCK) {
            Some(last) => Arc::make_mut(last).push(input),
            None => self.blocks.push(Arc::new(vec![input])),
        }
    }
}
