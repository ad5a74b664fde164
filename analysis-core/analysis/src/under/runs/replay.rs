//! The judge of the symbolic search. Successive witnesses mostly begin alike, so it keeps forks of the last run and
//! goes on from the latest one that the new inputs agree with.

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{Host, InputList, Limit, MAX_REPLAY_STEPS, Machine, Outcome, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{CheckId, InputId, Point};
use rustc_hash::FxHashSet;

use super::{CachedLoops, Passage};
use crate::limits::LIMITS;
use crate::under::flow::Flow;

pub enum Replay {
    Failed(CheckId, Witness),
    /// It was stopped by a limit after so many steps.
    TooLong(u64),
    Passed,
}

#[derive(Default)]
pub struct Replayer<'a> {
    /// Of the last run, each with the number of inputs that it had taken.
    forks: Vec<(usize, Machine<'a>)>,
    taken: InputList,
}

impl<'a> Replayer<'a> {
    /// The entry and the first `unchanged` inputs are those of the last call, unless that number is 0.
    pub fn replay(
        &mut self,
        flow: &Flow<'a>,
        cached_loops: &mut CachedLoops,
        entry: usize,
        (inputs, unchanged): (&[Int], usize),
        budget: &mut Budget,
    ) -> Replay {
        while self.forks.pop_if(|(taken, _)| unchanged == 0 || *taken > unchanged).is_some() {}
        let (taken, mut machine) = self.forks.last().cloned().unwrap_or_else(|| (0, Machine::new(flow.program, entry)));
        self.taken.truncate(taken);
        budget.charge(machine.fork_cost());
        let mut host = Listed { inputs, taken: &mut self.taken, may_take: false };
        let mut interpreted = FxHashSet::default();
        let mut next_fork = machine.steps() + LIMITS.under.fork_interval;
        let outcome = loop {
            let is_skippable = |point: Point| {
                let loops = flow.loops(point.function);
                loops.headed_by(point.node).is_some_and(|id| loops.loops[id].is_outermost)
                    && !interpreted.contains(&point)
            };
            let left = MAX_REPLAY_STEPS.saturating_sub(machine.steps());

            match budget.lend(left, |budget| machine.run_until(&mut host, budget, is_skippable)) {
                None => match cached_loops.pass(machine.point(), |var| machine.value(var).cloned(), left, budget) {
                    Some(Passage::Leaves { to, values, steps }) => {
                        machine.skip_to(to, values.into_iter().map(|(var, value)| (var, Some(value))), steps)
                    }
                    _ => _ = interpreted.insert(machine.point()),
                },
                Some(Outcome::OutOfInputs(_)) if host.taken.len() < inputs.len() => {
                    host.may_take = true;
                    if machine.steps() >= next_fork
                        && machine.size() <= LIMITS.under.fork_cells
                        && budget.spend(machine.fork_cost())
                    {
                        next_fork = machine.steps() + LIMITS.under.fork_interval + machine.size() / 2;
                        keep_fork(&mut self.forks, host.taken.len(), &machine);
                    }
                }
                Some(outcome) => break outcome,
            }
        };
        match outcome {
            Outcome::Failed(check) if machine.steps() <= MAX_REPLAY_STEPS => {
                Replay::Failed(check, Witness { entry, inputs: self.taken.clone() })
            }
            Outcome::Limit(Limit::Steps) if machine.steps() < MAX_REPLAY_STEPS / 2 => Replay::Passed,
            Outcome::Failed(_) | Outcome::Limit(Limit::Steps) => Replay::TooLong(machine.steps()),
            _ => Replay::Passed,
        }
    }
}

/// Old forks are thinned out, since most inputs that change are recent ones.
fn keep_fork<'a>(forks: &mut Vec<(usize, Machine<'a>)>, taken: usize, machine: &Machine<'a>) {
    if forks.len() >= LIMITS.under.replay_forks {
        let mut index = 0;
        forks.retain(|_| {
            index += 1;
            index % 2 == 0 || index > LIMITS.under.replay_forks * 3 / 4
        });
    }
    forks.push((taken, machine.clone()));
}

/// Pauses the run before each input.
struct Listed<'a> {
    inputs: &'a [Int],
    taken: &'a mut InputList,
    may_take: bool,
}

impl Host for Listed<'_> {
    fn input(&mut self, input: InputId, _allowed: &IntSet) -> Option<Int> {
        let value = self.inputs.get(self.taken.len()).filter(|_| std::mem::take(&mut self.may_take))?;
        self.taken.push((input, value.clone()));
        Some(value.clone())
    }
}
