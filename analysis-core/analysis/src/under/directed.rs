//! Directed symbolic execution: states go first where an open check is near, after the shortest-distance strategy of
//! Ma, Phang, Foster and Hicks, "Directed Symbolic Execution" (2011).
//!
//! At `assert 3 * x != 21` it adds `3s = 21` to the path condition, and the interpreter replays the solution, 7. The
//! state goes on with `3s ≠ 21`, so one path serves every check along it.

use std::collections::BTreeMap;

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::MAX_REPLAY_STEPS;
use pincer_ir::{CheckId, EntryKind, Point};
use pincer_solver::{Constraint, Terms};

use super::flow::Distances;
use super::runs::{CachedLoops, LoopCache, Replay, Replayer};
use super::search::{Depth, Search};
use super::symbolic::{Cutoffs, Engine, Explorer, InputReader, NoSolution, State, Strategy};
use crate::limits::LIMITS;

/// Returns whether it seems to have seen all that can be seen.
pub fn explore(search: &mut Search, cache: &mut LoopCache, depth: Depth) -> bool {
    let (flow, effort, cancel, limits) = (search.flow, search.query.effort, search.query.cancel, &LIMITS.under);
    let checks = search.wanted.len() as u64;
    if checks == 0 {
        return true;
    }
    let size = limits.steps_per_node * flow.size as u64 + limits.steps_per_check * checks;
    let patience = effort.scale(limits.patience[depth as usize]) + if depth == Depth::Quick { 0 } else { size / 4 };
    let visits =
        if depth == Depth::Quick && flow.size > limits.small_cone_nodes { limits.quick_visits } else { u32::MAX };
    let engine = Engine {
        flow,
        terms: Terms::default(),
        budget: Budget::new(2 * patience + size.max(effort.scale(size)), cancel),
        cached_loops: CachedLoops::new(flow, cache, cancel),
        replay_budget: Budget::new(effort.scale(limits.loop_steps).max(MAX_REPLAY_STEPS), cancel),
        skips_loops_below: u64::MAX,
        seeks_failures: true,
        has_lost_runs: false,
        origins: None,
    };
    let directed = Directed {
        distances: Distances::to(flow, search.wanted.iter().copied()),
        pursued: search.wanted.iter().map(|check| (*check, Setbacks::default())).collect(),
        aimed_at: search.wanted.len(),
        has_setbacks: false,
        query_steps: patience / 2 / checks,
        inputs_left: effort.scale(limits.total_inputs),
        reader: InputReader::default(),
        replayer: Replayer::new(search.budget(limits.replay_steps)),
        search,
    };
    let mut explorer = Explorer::new(engine, directed);
    let main_count = flow.entries.partition_point(|entry| flow.program.entries[*entry].kind == EntryKind::Main);
    for entries in <[_; 2]>::from(flow.entries.split_at(main_count)) {
        explorer.explore(entries, &Cutoffs { patience, visits });
    }
    let progress = &mut explorer.strategy.search.progress;
    (progress.paths, progress.steps) = (progress.paths + explorer.paths, progress.steps + explorer.steps);
    !explorer.engine.has_lost_runs && !explorer.strategy.has_setbacks
}

#[derive(Default)]
struct Setbacks {
    /// Queries that the solver could not decide. Each halves the steps for the next.
    undecided: u32,
    failed_replays: u32,
}

struct Directed<'s, 'a> {
    search: &'s mut Search<'a>,
    /// The checks that are neither confirmed nor given up.
    pursued: BTreeMap<CheckId, Setbacks>,
    distances: Distances,
    /// How many checks were pursued when the distances were computed.
    aimed_at: usize,
    has_setbacks: bool,
    query_steps: u64,
    inputs_left: u64,
    reader: InputReader,
    replayer: Replayer<'a>,
}

impl Directed<'_, '_> {
    fn retire(&mut self, check: CheckId) {
        let flow = self.search.flow;
        let is_due = flow.size <= LIMITS.under.small_cone_nodes || self.pursued.len() <= self.aimed_at / 8 + 1;
        if self.pursued.remove(&check).is_some() && !self.pursued.is_empty() && is_due {
            (self.distances, self.aimed_at) = (Distances::to(flow, self.pursued.keys().copied()), self.pursued.len());
        }
    }
}

impl<'e, 'a: 'e> Strategy<'e> for Directed<'_, 'a> {
    fn distance(&self, point: Point) -> Option<u32> {
        self.distances.from(self.search.flow, point)
    }

    fn is_done(&self) -> bool {
        self.pursued.is_empty() || self.inputs_left == 0
    }

    fn visit(&mut self, state: &State) {
        self.search.monitor.reach(state.point);
    }

    fn examine(&mut self, engine: &mut Engine<'e>, state: &State, check: CheckId, failure: Constraint) -> bool {
        let Some(setbacks) = self.pursued.get_mut(&check) else { return false };
        let Engine { terms, budget, .. } = engine;
        let steps = (self.query_steps >> setbacks.undecided.min(16)).max(LIMITS.under.min_query_steps);
        let mut path = match budget.lend(steps, |budget| state.path.with(terms, failure.clone(), budget)) {
            Ok(path) => path,
            Err(NoSolution::Unsat) => return false,
            Err(NoSolution::Unknown) => {
                (setbacks.undecided, self.has_setbacks) = (setbacks.undecided + 1, true);
                return false;
            }
        };
        path.minimise(terms, &failure, budget);
        let read = self.reader.read(state, &path, terms);
        let is_replayed = read.is_ok();
        let replay = read.map_or_else(Replay::TooLong, |(inputs, unchanged)| {
            budget.charge(100);
            self.inputs_left = self.inputs_left.saturating_sub(inputs.len() as u64);
            self.replayer.replay(self.search, (state.entry, check), inputs, unchanged)
        });
        setbacks.failed_replays += 1;
        // A second replay of full length would cost more than it promises.
        let gives_up = setbacks.failed_replays >= LIMITS.under.failed_replays
            || is_replayed && matches!(replay, Replay::TooLong(_));
        match replay {
            Replay::Failed(failed) => failed.into_iter().for_each(|check| self.retire(check)),
            Replay::TooLong(steps) => {
                let known = self.search.too_long.entry(check).or_insert_with(|| steps.clone());
                *known = steps.min(known.clone());
            }
            Replay::Passed => {}
        }
        if gives_up {
            self.retire(check);
        }
        let is_confirmed = !self.search.wanted.contains(&check);
        self.has_setbacks |= !is_confirmed;
        is_confirmed
    }
}
