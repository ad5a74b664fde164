//! Runs the inputs that the directed search proposes. They mostly begin like the last ones, so it keeps forks of the
//! last run: after 0, 0, 5, the inputs 0, 0, 0, 7 go on from where the third input was asked for.

use pincer_ir::CheckId;
use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{Limit, MAX_REPLAY_STEPS, Outcome, Run};
use pincer_ir::number::Int;

use super::{INPUT_COST, resume};
use crate::limits::LIMITS;
use crate::under::search::Search;

pub enum Replay {
    /// The checks that have failed.
    Failed(Vec<CheckId>),
    /// With about the steps that it needs.
    TooLong(Int),
    Passed,
}

pub struct Replayer<'a> {
    /// Each waits for an input.
    forks: Vec<Run<'a>>,
    budget: Budget,
}

impl<'a> Replayer<'a> {
    pub fn new(budget: Budget) -> Replayer<'a> {
        Replayer { forks: Vec::new(), budget }
    }

    /// The entry and the first `unchanged` inputs are those of the last call, unless that number is 0.
    pub fn replay(
        &mut self,
        search: &mut Search<'a>,
        (entry, check): (usize, CheckId),
        inputs: &[Int],
        unchanged: usize,
    ) -> Replay {
        let (flow, limits, before) = (search.flow, &LIMITS.under, self.budget.left());
        while self.forks.pop_if(|run| unchanged == 0 || run.inputs().len() > unchanged).is_some() {}
        let mut run = self.forks.last().cloned().unwrap_or_else(|| Run::new(flow.program, entry));
        run.stop_at(check);
        self.budget.charge(run.fork_cost() + INPUT_COST * (inputs.len() - run.inputs().len()) as u64);
        let (forks, mut value, start) = (&mut self.forks, None, run.machine().steps());
        let mut next_fork = start + limits.fork_interval;
        // A step that asks for an input is begun twice.
        let steps = MAX_REPLAY_STEPS.saturating_sub(start) + inputs.len() as u64;
        let outcome = self.budget.lend(steps, |budget| {
            loop {
                let outcome = resume(flow, &mut run, search, budget, |_, _| value.take(), |_| {});
                value = inputs.get(run.inputs().len()).cloned();
                if value.is_none() || !matches!(outcome, Some(Outcome::OutOfInputs(_))) {
                    break outcome;
                }
                let (steps, size) = (run.machine().steps(), run.machine().size());
                if steps >= next_fork && size <= limits.fork_cells {
                    next_fork = steps + limits.fork_interval + size / 2 + run.fork_cost();
                    keep_fork(forks, &run);
                }
            }
        });
        if run.witness().is_some() || run.witness_of(check).is_some() {
            return Replay::Failed(run.witnesses().map(|witness| witness.check()).collect());
        }
        self.budget.charge(limits.failed_replay_penalty * (before - self.budget.left()));
        let is_too_long =
            outcome == Some(Outcome::Limit(Limit::Steps)) && run.machine().steps() >= MAX_REPLAY_STEPS / 2;
        if is_too_long { Replay::TooLong(run.machine().steps().into()) } else { Replay::Passed }
    }
}

/// Old forks are thinned out, since most inputs that change are recent ones.
fn keep_fork<'a>(forks: &mut Vec<Run<'a>>, run: &Run<'a>) {
    if forks.len() >= LIMITS.under.replay_forks {
        let mut index = 0;
        forks.retain(|_| {
            index += 1;
            index % 2 == 0 || index > LIMITS.under.replay_forks * 3 / 4
        });
    }
    forks.push(run.clone());
}
