//! Tries every run, when there are few. The result is used as a proof, so any doubt makes it `None`.

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{Host, Machine, Outcome, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{CheckId, EntryKind, InputId, NodeId, Point, Program};
use rustc_hash::{FxHashMap, FxHashSet};

use super::partition::{Choices, Uses};
use super::{INPUT_STEPS, START_STEPS};
use crate::limits::LIMITS;
use crate::under::search::Search;

#[derive(Clone, Copy, Debug, Default)]
pub struct Exhaustive {
    pub runs: u64,
    /// Some run stood for several.
    pub merged: bool,
}

pub trait Observer {
    /// Whether it looks at the variables, rather than only at where the runs go.
    const READS_VALUES: bool;

    fn step(&mut self, machine: &Machine);

    fn fail(&mut self, _check: CheckId, _witness: impl FnOnce() -> Witness) {}
}

/// Marks what is reached and offers what fails, unless nothing is left to learn.
pub fn enumerate_failures(search: &mut Search) -> Option<Exhaustive> {
    let flow = search.flow;
    let mut points = flow.program.function_ids().flat_map(|function| {
        (0..flow.program.body(function).nodes.len()).map(move |node| Point { function, node: NodeId::new(node) })
    });
    let has_goal = search.undecided().next().is_some();
    let has_doubt =
        || points.any(|point| !search.reached[flow.layout.index(point)] && flow.invariants.is_reachable(point));
    let mut budget = search.budget(if has_goal {
        LIMITS.under.enumeration_steps
    } else {
        LIMITS.under.enumeration_steps / LIMITS.under.trial_share
    });
    if !has_goal && (search.left() > 0 || !{ has_doubt }()) {
        return None;
    }
    Enumeration::run(flow.program, search, &mut budget)
}

impl Observer for Search<'_> {
    const READS_VALUES: bool = false;

    #[inline]
    fn step(&mut self, machine: &Machine) {
        self.reach(machine.point());
    }

    fn fail(&mut self, check: CheckId, witness: impl FnOnce() -> Witness) {
        if self.wants(check) {
            self.offer(check, witness());
        }
    }
}

/// A run that waits for an input, and how many of its values were taken up.
struct Fork<'p> {
    machine: Machine<'p>,
    input: InputId,
    choices: Choices,
    taken: u64,
    /// Of the inputs so far, counting each place once.
    combinations: f64,
}

pub struct Enumeration<'p> {
    program: &'p Program,
    forks: Vec<Fork<'p>>,
    seen: FxHashSet<Machine<'p>>,
    uses: FxHashMap<Point, Uses>,
    exhaustive: Exhaustive,
    steps: u64,
}

impl<'p> Enumeration<'p> {
    /// `Some` if the observer has seen every step of every run.
    pub fn run(program: &'p Program, observer: &mut impl Observer, budget: &mut Budget) -> Option<Exhaustive> {
        if program.entries.is_empty() || program.entries.iter().any(|entry| entry.kind == EntryKind::Unknown) {
            return None;
        }
        let mut this = Enumeration {
            program,
            forks: Vec::new(),
            seen: FxHashSet::default(),
            uses: FxHashMap::default(),
            exhaustive: Exhaustive::default(),
            steps: budget.left(),
        };
        (0..program.entries.len()).try_for_each(|entry| this.explore(entry, observer, budget))?;
        Some(this.exhaustive)
    }

    fn explore<O: Observer>(&mut self, entry: usize, observer: &mut O, budget: &mut Budget) -> Option<()> {
        let mut next = Some((Machine::new(self.program, entry), None));
        while let Some((mut machine, value)) = next {
            budget.pay(START_STEPS + INPUT_STEPS + machine.fork_cost())?;
            let mut host = OneInput { value, request: None, observer };
            let outcome = budget.lend(self.allowance(budget), |budget| machine.run(&mut host, budget));
            match (outcome, host.request) {
                (Outcome::OutOfInputs(_), Some((input, allowed))) => {
                    self.fork::<O>(machine, input, &allowed, budget)?
                }
                (Outcome::Ended | Outcome::Discarded(_), _) => self.exhaustive.runs += 1,
                (Outcome::Failed(check), _) => {
                    self.exhaustive.runs += 1;
                    let inputs =
                        || self.forks.iter().map(|fork| (fork.input, fork.choices.get(fork.taken - 1))).collect();
                    observer.fail(check, || Witness { entry, inputs: inputs() });
                }
                (Outcome::OutOfInputs(_) | Outcome::Opaque(_) | Outcome::Limit(_), _) => return None,
            }
            while self.forks.pop_if(|fork| fork.taken == fork.choices.len()).is_some() {}
            next = self.forks.last_mut().map(|fork| {
                fork.taken += 1;
                (fork.machine.clone(), Some(fork.choices.get(fork.taken - 1)))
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
        machine: Machine<'p>,
        input: InputId,
        allowed: &IntSet,
        budget: &mut Budget,
    ) -> Option<()> {
        let (program, point) = (self.program, machine.point());
        let is_new = !self.forks.iter().rev().take(64).any(|fork| fork.input == input);
        if !is_new || self.forks.len() >= LIMITS.under.merge_depth {
            budget.pay(START_STEPS + machine.size())?;
            if !self.seen.insert(machine.clone()) {
                self.exhaustive.merged = true;
                return Some(());
            }
        }
        let uses = || if O::READS_VALUES { Uses::EVERY_VALUE } else { Uses::after(program, point) };
        let choices = self.uses.entry(point).or_insert_with(uses).choices(allowed)?;
        self.exhaustive.merged |= allowed.count() != Some(choices.len().into());
        let before = self.forks.last().map_or(1.0, |fork| fork.combinations);
        let combinations = if is_new { before * choices.len() as f64 } else { before };
        if combinations > LIMITS.under.combinations || choices.len() * START_STEPS > budget.left() {
            return None;
        }
        self.forks.push(Fork { machine, input, choices, taken: 0, combinations });
        Some(())
    }
}

/// Gives one input, and notes what the run asks for next.
struct OneInput<'a, O> {
    value: Option<Int>,
    request: Option<(InputId, IntSet)>,
    observer: &'a mut O,
}

impl<O: Observer> Host for OneInput<'_, O> {
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int> {
        if self.value.is_none() {
            self.request = Some((input, allowed.clone()));
        }
        self.value.take()
    }

    #[inline]
    fn observe(&mut self, machine: &Machine) {
        self.observer.step(machine);
    }
}
