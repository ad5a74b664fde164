//! The methods that only run the interpreter.

mod bits;
mod branch_distance;
mod exhaustive;
mod loop_cache;
mod partition;
mod random;
mod replay;
mod shrink;

pub use bits::solve_for_bits;
pub use branch_distance::minimise_branch_distance;
pub use exhaustive::{Enumeration, Exhaustive};
pub use loop_cache::{CachedLoops, LoopCache, Passage};
use pincer_ir::InputId;
use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{Host, Limit, Machine, Outcome, Run};
use pincer_ir::number::{Int, IntSet, Interval};
pub use random::test_randomly;
pub use replay::{Replay, Replayer};
pub use shrink::shrink;

use super::flow::Flow;
use super::search::Search;

/// What starting a run and taking an input cost, in steps.
const START_COST: u64 = 24;
const INPUT_COST: u64 = 10;

pub trait Observer {
    /// Whether it needs every value of the variables, rather than only every path.
    const READS_VALUES: bool;

    fn step(&mut self, machine: &Machine);

    /// The run has ended, waits, or without an outcome has left the cone.
    fn stop(&mut self, _run: &Run, _outcome: Option<Outcome>) {}
}

/// Lets a run go on for as long as it stays in the cone.
fn resume(
    flow: &Flow,
    run: &mut Run,
    observer: &mut impl Observer,
    budget: &mut Budget,
    input: impl FnMut(InputId, &IntSet) -> Option<Int>,
    mut observe: impl FnMut(&Machine),
) -> Option<Outcome> {
    let observe = |machine: &Machine| {
        observer.step(machine);
        observe(machine);
    };
    let outcome = run.resume(&mut Closures(input, observe), budget, |point| !flow.contains(point));
    observer.stop(run, outcome);
    outcome
}

/// A run on proposed inputs, which are moved into their ranges, and whether it was cut off after `limit` steps.
fn attempt<'a>(
    search: &mut Search<'a>,
    (entry, limit): (usize, u64),
    budget: &mut Budget,
    mut propose: impl FnMut(InputId, &IntSet) -> Int,
    observe: impl FnMut(&Machine),
) -> (Run<'a>, bool) {
    let (flow, mut run) = (search.flow, Run::new(search.flow.program, entry));
    let input = |input, allowed: &IntSet| Some(Interval::from(allowed).clamp(propose(input, allowed)));
    let outcome = budget.lend(limit, |budget| resume(flow, &mut run, search, budget, input, observe));
    budget.charge(START_COST + run.fork_cost() + INPUT_COST * run.inputs().len() as u64);
    search.progress.runs += 1;
    search.progress.steps += run.machine().steps();
    (run, outcome == Some(Outcome::Limit(Limit::Steps)))
}

/// Proposes these values, and then 0.
fn listed(values: &[Int]) -> impl FnMut(InputId, &IntSet) -> Int + '_ {
    let mut values = values.iter();
    move |_, _| values.next().cloned().unwrap_or_default()
}

struct Closures<I, O>(I, O);

impl<I: FnMut(InputId, &IntSet) -> Option<Int>, O: FnMut(&Machine)> Host for Closures<I, O> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        self.0(input, allowed)
    }

    #[inline]
    fn observe(&mut self, machine: &Machine) {
        self.1(machine);
    }
}
