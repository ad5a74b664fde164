//! Exhaustive enumeration: a depth-first search over the inputs, with state matching as in explicit-state model
//! checking. `x := rand(1, 6); y := rand(1, 6)` has 36 runs, and `while ? { s := (s + 3) mod 5 }` has 5 states at its
//! input.
//!
//! The result is used as a proof, so any doubt makes it `None`.

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{MAX_REPLAY_STEPS, Machine, Outcome, Run};
use pincer_ir::number::IntSet;
use pincer_ir::{InputId, Point};
use rustc_hash::{FxHashMap, FxHashSet};

use super::partition::{Choices, Uses};
use super::{INPUT_COST, Observer, START_COST, resume};
use crate::limits::LIMITS;
use crate::under::flow::Flow;

/// Every run was tried, as far as it stays in the cone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exhaustive {
    pub runs: u64,
    /// Some run stood for several: they met in one state, or differ only in what no step can tell.
    pub merged: bool,
}

/// A run that waits for an input, and how many of its values were taken up.
struct Fork<'p> {
    run: Run<'p>,
    input: InputId,
    choices: Choices,
    taken: u64,
    /// Of the inputs so far, counting each place once.
    combinations: f64,
}

pub struct Enumeration<'p> {
    flow: &'p Flow<'p>,
    forks: Vec<Fork<'p>>,
    seen: FxHashSet<Machine<'p>>,
    uses: FxHashMap<Point, Uses>,
    result: Exhaustive,
    steps: u64,
}

impl<'p> Enumeration<'p> {
    /// `Some` if the observer has seen every step that a run can take in the cone.
    pub fn run(flow: &'p Flow<'p>, observer: &mut impl Observer, budget: &mut Budget) -> Option<Exhaustive> {
        if flow.entries.is_empty() || flow.has_unknown_entry {
            return None;
        }
        let (forks, seen, uses, result) = Default::default();
        let mut this = Enumeration { flow, forks, seen, uses, result, steps: budget.left() };
        flow.entries.iter().try_for_each(|&entry| this.explore(entry, observer, budget))?;
        Some(this.result)
    }

    fn explore<O: Observer>(&mut self, entry: usize, observer: &mut O, budget: &mut Budget) -> Option<()> {
        let mut next = Some((Run::new(self.flow.program, entry), None));
        while let Some((mut run, mut value)) = next {
            budget.pay(START_COST + INPUT_COST + run.fork_cost())?;
            let mut request = None;
            let input = |input, allowed: &IntSet| {
                request = value.is_none().then(|| (input, allowed.clone()));
                value.take()
            };
            let outcome = budget
                .lend(self.allowance(budget), |budget| resume(self.flow, &mut run, observer, budget, input, |_| {}));
            match outcome {
                // Other runs are allowed too; or a failure is too late for a witness, and would go unnoticed.
                _ if run.machine().is_unspecified() || run.machine().steps() >= MAX_REPLAY_STEPS => return None,
                Some(Outcome::OutOfInputs(_)) => self.fork::<O>(run, request?, budget)?,
                Some(Outcome::Opaque(_) | Outcome::Limit(_)) => return None,
                None | Some(Outcome::Ended | Outcome::Discarded(_) | Outcome::Failed(_) | Outcome::Excused(_)) => {
                    self.result.runs += 1
                }
            }
            while self.forks.pop_if(|fork| fork.taken == fork.choices.len()).is_some() {}
            next = self.forks.last_mut().map(|fork| {
                fork.taken += 1;
                (fork.run.clone(), Some(fork.choices.get(fork.taken - 1)))
            });
        }
        Some(())
    }

    /// How many more steps it is worth, by the share of the runs that is done or under way.
    fn allowance(&self, budget: &Budget) -> u64 {
        let (mut done, mut share) = (0.0, 1.0);
        for fork in self.forks.iter().take(LIMITS.under.merge_depth) {
            share /= fork.choices.len() as f64;
            done += share * (fork.taken - 1) as f64;
        }
        let earned = ((done + share) * self.steps as f64) as u64 + self.steps / LIMITS.under.trial_share;
        earned.saturating_sub(self.steps - budget.left())
    }

    fn fork<O: Observer>(
        &mut self,
        run: Run<'p>,
        (input, allowed): (InputId, IntSet),
        budget: &mut Budget,
    ) -> Option<()> {
        let (program, point) = (self.flow.program, run.machine().point());
        let is_new = !self.forks.iter().rev().take(LIMITS.under.recent_inputs).any(|fork| fork.input == input);
        if !is_new || self.forks.len() >= LIMITS.under.merge_depth {
            budget.pay(START_COST + run.machine().size())?;
            if !self.seen.insert(run.machine().clone()) {
                self.result.merged = true;
                return Some(());
            }
        }
        let uses = || if O::READS_VALUES { Uses::EVERY_VALUE } else { Uses::after(program, point) };
        let choices = self.uses.entry(point).or_insert_with(uses).choices(&allowed)?;
        self.result.merged |= allowed.count() != Some(choices.len().into());
        let before = self.forks.last().map_or(1.0, |fork| fork.combinations);
        let combinations = if is_new { before * choices.len() as f64 } else { before };
        if combinations > LIMITS.under.combinations || choices.len() * START_COST > budget.left() {
            return None;
        }
        self.forks.push(Fork { run, input, choices, taken: 0, combinations });
        Some(())
    }
}
