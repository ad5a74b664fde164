//! The methods that only run the interpreter.

mod branch_distance;
mod exhaustive;
mod loop_cache;
mod partition;
mod random;
mod replay;
mod shrink;

pub use branch_distance::minimise_branch_distance;
pub use exhaustive::{Enumeration, Observer, enumerate_failures};
pub use loop_cache::{CachedLoops, LoopCache, Passage};
pub use random::test_randomly;
pub use replay::{Replay, Replayer};
pub use shrink::shrink;

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{Host, Machine, Outcome, Witness};
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{InputId, Program};

/// What starting a run costs beyond its steps.
const START_STEPS: u64 = 24;

/// Taking an input costs this many steps more than another step.
const INPUT_STEPS: u64 = 10;

/// A run on proposed inputs, which are moved into their ranges.
struct Attempt {
    outcome: Outcome,
    inputs: Vec<(InputId, Int)>,
    steps: u64,
}

impl Attempt {
    /// Takes at most `limit` steps, and pays for them.
    fn run(
        program: &Program,
        entry: usize,
        limit: u64,
        budget: &mut Budget,
        propose: impl FnMut(usize, InputId, &IntSet) -> Int,
        observe: impl FnMut(&Machine),
    ) -> Attempt {
        let mut host = Proposing { propose, observe, inputs: Vec::new() };
        let mut machine = Machine::new(program, entry);
        let outcome = budget.lend(limit, |budget| machine.run(&mut host, budget));
        budget.charge(START_STEPS + machine.fork_cost() + INPUT_STEPS * host.inputs.len() as u64);
        Attempt { outcome, inputs: host.inputs, steps: machine.steps() }
    }

    fn values(&self) -> Vec<Int> {
        self.inputs.iter().map(|(_, value)| value.clone()).collect()
    }

    fn witness(&self, entry: usize) -> Witness {
        Witness { entry, inputs: self.inputs.iter().cloned().collect() }
    }
}

/// Proposes these values, and then 0.
fn listed(values: &[Int]) -> impl FnMut(usize, InputId, &IntSet) -> Int + '_ {
    |position, _, _| values.get(position).cloned().unwrap_or_default()
}

struct Proposing<P, O> {
    propose: P,
    observe: O,
    inputs: Vec<(InputId, Int)>,
}

impl<P: FnMut(usize, InputId, &IntSet) -> Int, O: FnMut(&Machine)> Host for Proposing<P, O> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        let value = Interval::from(allowed).clamp((self.propose)(self.inputs.len(), input, allowed));
        self.inputs.push((input, value.clone()));
        Some(value)
    }

    #[inline]
    fn observe(&mut self, machine: &Machine) {
        (self.observe)(machine);
    }
}
