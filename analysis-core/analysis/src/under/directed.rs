//! The symbolic search for failing runs: where it goes, and what it does at a check.

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::MAX_REPLAY_STEPS;
use pincer_ir::{CheckId, EntryKind, Point};
use pincer_solver::{Constraint, Terms};
use rustc_hash::FxHashMap;

use super::flow::Distances;
use super::runs::{CachedLoops, LoopCache, Replay, Replayer};
use super::search::{Depth, Search};
use super::symbolic::{Cutoffs, Engine, Explorer, InputReader, NoSolution, State, Strategy};
use crate::limits::LIMITS;

/// Up to this many nodes, the distances are worked out anew after each witness.
const SMALL_PROGRAM_NODES: usize = 1000;

/// Returns whether it seems to have seen all that can be seen.
pub fn explore(search: &mut Search, cache: &mut LoopCache, depth: Depth) -> bool {
    let (flow, effort) = (search.flow, search.effort);
    if search.left() == 0 {
        return true;
    }
    let size =
        LIMITS.under.steps_per_node * flow.layout.len() as u64 + LIMITS.under.steps_per_check * search.left() as u64;
    let (patience, visits) = match depth {
        Depth::Quick => (effort.scale(150_000), if flow.layout.len() <= SMALL_PROGRAM_NODES { u32::MAX } else { 4 }),
        Depth::Thorough => (effort.scale(800_000) + size / 4, u32::MAX),
    };
    let engine = Engine {
        flow,
        terms: Terms::default(),
        budget: Budget::new(2 * patience + size.max(effort.scale(size)), search.cancel),
        cached_loops: CachedLoops::new(flow, cache, search.cancel),
        replay_budget: Budget::new(effort.scale(LIMITS.under.interpreter_steps).max(MAX_REPLAY_STEPS), search.cancel),
        skips_loops_below: u64::MAX,
        seeks_failures: true,
        has_lost_runs: false,
    };
    let directed = Directed {
        distances: Distances::to(flow, search.wanted()),
        aimed_at: search.left(),
        left: search.left(),
        query_steps: (patience / 2 / search.left() as u64).max(LIMITS.under.min_query_steps),
        setbacks: FxHashMap::default(),
        inputs_left: effort.scale(LIMITS.under.total_inputs),
        reader: InputReader::default(),
        replayer: Replayer::default(),
        search,
    };
    let mut explorer = Explorer::new(engine, directed);
    let (main, library): (Vec<usize>, _) =
        flow.entries().into_iter().partition(|entry| flow.program.entries[*entry].kind == EntryKind::Main);
    for entries in [main, library] {
        explorer.explore(&entries, &Cutoffs { patience, visits });
    }
    let progress = &mut explorer.strategy.search.progress;
    (progress.paths, progress.steps) = (progress.paths + explorer.paths, progress.steps + explorer.steps);
    !explorer.engine.has_lost_runs && explorer.strategy.setbacks.values().all(|seen| *seen == Setbacks::default())
}

#[derive(Default, PartialEq)]
struct Setbacks {
    /// Queries that the solver could not decide. Each halves the steps for the next.
    undecided: u32,
    disappointments: u32,
}

struct Directed<'s, 'a> {
    search: &'s mut Search<'a>,
    distances: Distances,
    /// How many checks were pursued when the distances were worked out, and how many are now.
    aimed_at: usize,
    left: usize,
    query_steps: u64,
    setbacks: FxHashMap<CheckId, Setbacks>,
    inputs_left: u64,
    reader: InputReader,
    replayer: Replayer<'a>,
}

impl Directed<'_, '_> {
    fn pursues(&self, check: CheckId) -> bool {
        self.search.wants(check)
            && self.setbacks.get(&check).is_none_or(|seen| seen.disappointments < LIMITS.under.failed_replays)
    }

    fn retire_one(&mut self) {
        let flow = self.search.flow;
        self.left -= 1;
        if self.left > 0 && (flow.layout.len() <= SMALL_PROGRAM_NODES || self.left <= self.aimed_at / 8) {
            self.distances = Distances::to(flow, self.search.wanted().filter(|check| self.pursues(*check)));
            self.aimed_at = self.left;
        }
    }
}

impl<'e, 'a: 'e> Strategy<'e> for Directed<'_, 'a> {
    fn distance(&self, point: Point) -> Option<u32> {
        self.distances.from(self.search.flow, point)
    }

    fn is_done(&self) -> bool {
        self.left == 0 || self.inputs_left == 0
    }

    fn visit(&mut self, state: &State) {
        self.search.reach(state.point);
    }

    fn examine(&mut self, engine: &mut Engine<'e>, state: &State, check: CheckId, failure: Constraint) -> bool {
        if !self.pursues(check) {
            return false;
        }
        let Engine { terms, budget, cached_loops, replay_budget, .. } = engine;
        let setbacks = self.setbacks.entry(check).or_default();
        let steps = (self.query_steps >> setbacks.undecided.min(16)).max(LIMITS.under.min_query_steps);
        let mut path = match budget.lend(steps, |budget| state.path.with(terms, failure.clone(), budget)) {
            Ok(path) => path,
            Err(cause) => {
                setbacks.undecided += u32::from(cause == NoSolution::Unknown);
                return false;
            }
        };
        path.minimise(terms, &failure, budget);
        let replay = self.reader.read(state, &path, terms).map(|inputs| {
            budget.charge(100);
            replay_budget.charge(20 * (inputs.0.len() - inputs.1) as u64);
            self.replayer.replay(self.search.flow, cached_loops, state.entry, inputs, replay_budget)
        });
        match replay {
            Ok(Replay::Failed(failed, witness)) if failed == check => {
                self.inputs_left = self.inputs_left.saturating_sub(witness.inputs.len() as u64);
                self.search.offer(check, witness);
                self.retire_one();
                return true;
            }
            Ok(Replay::Failed(..) | Replay::Passed) => setbacks.disappointments += 1,
            Ok(Replay::TooLong(steps)) => {
                setbacks.disappointments = LIMITS.under.failed_replays;
                self.search.note_too_long(check, steps.into());
            }
            Err(steps) => {
                setbacks.disappointments += 1;
                self.search.note_too_long(check, steps);
            }
        }
        if !self.pursues(check) {
            self.retire_one();
        }
        false
    }
}
