//! One search on one cone: the order of its methods, and what they share.

use std::collections::{BTreeMap, BTreeSet};

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{Machine, Outcome, Run, Witness};
use pincer_ir::number::Int;
use pincer_ir::{CheckId, EntryKind, InputKind, Point};

use super::flow::Flow;
use super::monitor::{Contradiction, Monitor};
use super::runs::{self, Enumeration, Exhaustive, LoopCache, Observer};
use super::{Query, directed};
use crate::limits::LIMITS;

/// A search is quick before the prover, to spare it what plainly fails, and thorough after it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Depth {
    Quick,
    Thorough,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Found {
    pub witnesses: Vec<Witness>,
    /// The checks without one. They are safe if every run was tried, unless they are in doubt.
    pub open: Vec<(CheckId, Progress)>,
    pub exhaustive: Option<Exhaustive>,
    /// The checks that may have failed in a run without that making a witness.
    pub doubted: BTreeSet<CheckId>,
    /// Of checks that it was not asked about.
    pub other_failures: Vec<Witness>,
    /// The points after a test that it got to. The prover need not ask whether they are dead.
    pub reached: Vec<Point>,
}

/// How far a search went without confirming a check.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// Symbolic paths, each of which stands for many runs.
    pub paths: u64,
    pub runs: u64,
    /// The steps of the program, on all paths and runs together.
    pub steps: u64,
    /// A failing run was found, of about this many steps, and could not be replayed within the limits.
    pub too_long: Option<Int>,
}

pub struct Search<'a> {
    pub query: Query<'a>,
    pub flow: &'a Flow<'a>,
    pub monitor: Monitor<'a>,
    /// But for `too_long`.
    pub progress: Progress,
    /// The checks that have no witness yet.
    pub wanted: BTreeSet<CheckId>,
    pub too_long: BTreeMap<CheckId, Int>,
    /// In ascending order.
    checks: &'a [CheckId],
    witnesses: BTreeMap<CheckId, Witness>,
    doubted: BTreeSet<CheckId>,
}

impl<'a> Search<'a> {
    pub fn new(query: Query<'a>, flow: &'a Flow<'a>, checks: &'a [CheckId]) -> Search<'a> {
        // Without checks it covers the whole program after every edit, which leaves no time for values.
        let monitor = Monitor::new(query, flow, !checks.is_empty());
        let (progress, too_long, witnesses, doubted) = Default::default();
        Search {
            query,
            flow,
            monitor,
            progress,
            wanted: checks.iter().copied().collect(),
            too_long,
            checks,
            witnesses,
            doubted,
        }
    }

    pub fn run(mut self, loops: &mut LoopCache, depth: Depth) -> Result<Found, Contradiction> {
        if depth == Depth::Quick {
            runs::test_randomly(&mut self, depth);
        }
        let saw_all = directed::explore(&mut self, loops, depth);
        let has_goal = self.undecided().next().is_some();
        let exhaustive = if has_goal { self.enumerate(LIMITS.under.enumeration_steps) } else { None };
        match depth {
            _ if exhaustive.is_some() => {}
            Depth::Quick if saw_all => {}
            Depth::Quick => runs::minimise_branch_distance(&mut self, depth),
            Depth::Thorough => {
                let depth = if saw_all { Depth::Quick } else { depth };
                runs::solve_for_bits(&mut self);
                runs::minimise_branch_distance(&mut self, depth);
                runs::test_randomly(&mut self, depth);
            }
        }
        self.finish(exhaustive)
    }

    pub fn enumerate(&mut self, steps: u64) -> Option<Exhaustive> {
        let mut budget = self.budget(steps + LIMITS.under.enumeration_steps_per_node * self.flow.size as u64);
        Enumeration::run(self.flow, self, &mut budget)
    }

    /// So many steps at normal effort.
    pub fn budget(&self, steps: u64) -> Budget {
        Budget::new(self.query.effort.scale(steps), self.query.cancel)
    }

    /// The wanted checks of which no failing run is known at all.
    pub fn undecided(&self) -> impl Iterator<Item = CheckId> + '_ {
        self.wanted.iter().copied().filter(|check| !self.too_long.contains_key(check))
    }

    /// Runs that are no caller's fault come first, then those in which no allocation fails, then those with few inputs.
    fn rank(&self, witness: &Witness) -> (bool, bool, bool, usize) {
        let program = self.flow.program;
        let is_refusal =
            |(input, value): &(_, Int)| program.input(*input).kind == InputKind::Allocation && !value.is_zero();
        let lacks_memory = witness.inputs().iter().any(is_refusal);
        let is_argument = witness.inputs().iter().any(|input| program.input(input.0).kind == InputKind::Argument);
        (program.entries[witness.entry()].kind != EntryKind::Main, is_argument, lacks_memory, witness.inputs().len())
    }

    /// Shrinks the witnesses.
    pub fn finish(mut self, exhaustive: Option<Exhaustive>) -> Result<Found, Contradiction> {
        let (query, checks, mut witnesses) = (self.query, self.checks, Vec::new());
        let progress = |check| Progress { too_long: self.too_long.get(check).cloned(), ..self.progress.clone() };
        let mut open: Vec<_> = self.wanted.iter().map(|check| (*check, progress(check))).collect();
        let (mut budget, mut left) = (self.budget(LIMITS.under.shrink_steps), checks.len() - open.len());
        for check in checks {
            let Some(witness) = self.witnesses.get(check).cloned() else { continue };
            let share = budget.left() / left.max(3) as u64;
            witnesses.push(budget.lend(share, |budget| runs::shrink(&mut self, witness, budget)));
            left = left.saturating_sub(1);
        }
        // Shrinking may have failed at one of these by chance.
        open.retain(|(check, _)| witnesses.binary_search_by_key(check, Witness::check).is_err());
        witnesses.iter().for_each(|witness| _ = self.witnesses.remove(&witness.check()));
        let other_failures: Vec<_> = self.witnesses.into_values().collect();
        let failed_proof = || other_failures.iter().find_map(|witness| Contradiction::of_failure(query, witness));
        if let Some(contradiction) = self.monitor.contradiction.or_else(failed_proof) {
            return Err(contradiction);
        }
        let mut reached = self.monitor.reached;
        reached.retain(|point| {
            let body = query.program.body(point.function);
            body.predecessors(point.node).iter().any(|&node| body.nodes[node].condition().is_some())
        });
        Ok(Found { witnesses, open, exhaustive, doubted: self.doubted, other_failures, reached })
    }
}

impl Observer for Search<'_> {
    const READS_VALUES: bool = false;

    #[inline]
    fn step(&mut self, machine: &Machine) {
        self.monitor.step(machine);
    }

    /// Keeps the best witness of each check that fails.
    fn stop(&mut self, run: &Run, outcome: Option<Outcome>) {
        self.monitor.stop(run, outcome);
        let machine = run.machine();
        // A run that waits comes here again, with the failures that it has had.
        let is_waiting = matches!(outcome, Some(Outcome::OutOfInputs(_)));
        let is_news = !is_waiting || machine.failed().any(|check| !self.witnesses.contains_key(&check));
        for witness in run.witnesses().take_while(|_| is_news) {
            if self.witnesses.get(&witness.check()).is_none_or(|known| self.rank(&witness) < self.rank(known)) {
                self.wanted.remove(&witness.check());
                self.witnesses.insert(witness.check(), witness);
            }
        }
        self.doubted.extend(machine.doubted());
        if let Some(Outcome::Excused(check)) = outcome {
            self.doubted.insert(check);
        }
    }
}
