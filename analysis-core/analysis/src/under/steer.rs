//! The symbolic search for failing runs: where it goes, and what it does at a check.

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::MAX_REPLAY_STEPS;
use pincer_ir::{CheckId, EntryKind, Point};
use pincer_solver::{Constraint, Terms};
use rustc_hash::FxHashMap;

use super::flow::Distances;
use super::hunt::{Depth, Hunt};
use super::runs::{Replay, Replayer, Shortcuts, Skipper};
use super::symbolic::{Engine, Explorer, Limits, Purpose, Reader, State};

/// The budget grows with the program, so that a long file is followed to its end.
const STEPS_PER_NODE: u64 = 120;
const STEPS_PER_CHECK: u64 = 1500;

/// The interpreter's budget, which even low effort leaves enough for one run of full length.
const REPLAY_STEPS: u64 = 3 * MAX_REPLAY_STEPS;

/// The inputs of all witnesses together. A report lists them all, so this bounds its size.
const MAX_TOTAL_INPUTS: u64 = 64_000_000;

/// What the solver may spend on a check at least.
const MIN_QUERY_STEPS: u64 = 6000;

/// A check is given up after so many failing paths whose runs were too long, or met something opaque.
const MAX_DISAPPOINTMENTS: u32 = 4;

/// Up to this many nodes, the distances are worked out anew after each witness.
const SMALL_PROGRAM_NODES: usize = 1000;

/// Returns whether it seems to have seen all that can be seen.
pub fn explore(hunt: &mut Hunt, shortcuts: &mut Shortcuts, depth: Depth) -> bool {
    let (flow, effort) = (hunt.flow, hunt.effort);
    if hunt.left() == 0 {
        return true;
    }
    let size = STEPS_PER_NODE * flow.layout.len() as u64 + STEPS_PER_CHECK * hunt.left() as u64;
    let (patience, visits) = match depth {
        Depth::Quick => (effort.scale(150_000), if flow.layout.len() <= SMALL_PROGRAM_NODES { u32::MAX } else { 4 }),
        Depth::Thorough => (effort.scale(800_000) + size / 4, u32::MAX),
    };
    let engine = Engine {
        flow,
        terms: Terms::default(),
        budget: Budget::new(2 * patience + size.max(effort.scale(size)), hunt.cancel),
        skipper: Skipper::new(flow, shortcuts, hunt.cancel),
        replay_budget: Budget::new(effort.scale(REPLAY_STEPS).max(MAX_REPLAY_STEPS), hunt.cancel),
        skips_loops_below: u64::MAX,
        seeks_failures: true,
        has_lost_runs: false,
    };
    let steer = Steer {
        distances: Distances::to(flow, hunt.wanted()),
        aimed_at: hunt.left(),
        left: hunt.left(),
        query_steps: (patience / 2 / hunt.left() as u64).max(MIN_QUERY_STEPS),
        setbacks: FxHashMap::default(),
        inputs_left: effort.scale(MAX_TOTAL_INPUTS),
        reader: Reader::default(),
        replayer: Replayer::default(),
        hunt,
    };
    let mut explorer = Explorer::new(engine, steer);
    let (main, library): (Vec<usize>, _) =
        flow.entries().into_iter().partition(|entry| flow.program.entries[*entry].kind == EntryKind::Main);
    for entries in [main, library] {
        explorer.explore(&entries, &Limits { patience, visits });
    }
    let progress = &mut explorer.purpose.hunt.progress;
    (progress.paths, progress.steps) = (progress.paths + explorer.paths, progress.steps + explorer.steps);
    !explorer.engine.has_lost_runs && explorer.purpose.setbacks.values().all(|seen| *seen == Setbacks::default())
}

#[derive(Default, PartialEq)]
struct Setbacks {
    /// Queries that the solver could not decide. Each halves the steps for the next.
    undecided: u32,
    disappointments: u32,
}

struct Steer<'s, 'a> {
    hunt: &'s mut Hunt<'a>,
    distances: Distances,
    /// How many checks were pursued when the distances were worked out, and how many are now.
    aimed_at: usize,
    left: usize,
    query_steps: u64,
    setbacks: FxHashMap<CheckId, Setbacks>,
    inputs_left: u64,
    reader: Reader,
    replayer: Replayer<'a>,
}

impl Steer<'_, '_> {
    fn pursues(&self, check: CheckId) -> bool {
        self.hunt.wants(check)
            && self.setbacks.get(&check).is_none_or(|seen| seen.disappointments < MAX_DISAPPOINTMENTS)
    }

    fn retire_one(&mut self) {
        let flow = self.hunt.flow;
        self.left -= 1;
        if self.left > 0 && (flow.layout.len() <= SMALL_PROGRAM_NODES || self.left <= self.aimed_at / 8) {
            self.distances = Distances::to(flow, self.hunt.wanted().filter(|check| self.pursues(*check)));
            self.aimed_at = self.left;
        }
    }
}

impl<'e, 'a: 'e> Purpose<'e> for Steer<'_, 'a> {
    fn distance(&self, point: Point) -> Option<u32> {
        self.distances.from(self.hunt.flow, point)
    }

    fn is_done(&self) -> bool {
        self.left == 0 || self.inputs_left == 0
    }

    fn visit(&mut self, state: &State) {
        self.hunt.reach(state.point);
    }

    fn examine(&mut self, engine: &mut Engine<'e>, state: &State, check: CheckId, failure: Constraint) -> bool {
        if !self.pursues(check) {
            return false;
        }
        let Engine { terms, budget, skipper, replay_budget, .. } = engine;
        let setbacks = self.setbacks.entry(check).or_default();
        let steps = (self.query_steps >> setbacks.undecided.min(16)).max(MIN_QUERY_STEPS);
        let mut path = match budget.lend(steps, |budget| state.path.with(terms, failure.clone(), budget)) {
            Ok(path) => path,
            Err(is_refuted) => {
                setbacks.undecided += u32::from(!is_refuted);
                return false;
            }
        };
        path.minimise(terms, &failure, budget);
        let replay = self.reader.read(state, &path, terms).map(|inputs| {
            let _ = budget.spend(100);
            let _ = replay_budget.spend(20 * (inputs.0.len() - inputs.1) as u64);
            self.replayer.replay(self.hunt.flow, skipper, state.entry, inputs, replay_budget)
        });
        match replay {
            Ok(Replay::Failed(failed, witness)) if failed == check => {
                self.inputs_left = self.inputs_left.saturating_sub(witness.inputs.len() as u64);
                self.hunt.offer(check, witness);
                self.retire_one();
                return true;
            }
            Ok(Replay::Failed(..) | Replay::Passed) => setbacks.disappointments += 1,
            Ok(Replay::TooLong(steps)) => {
                setbacks.disappointments = MAX_DISAPPOINTMENTS;
                self.hunt.note_too_long(check, steps.into());
            }
            Err(steps) => {
                setbacks.disappointments += 1;
                self.hunt.note_too_long(check, steps);
            }
        }
        if !self.pursues(check) {
            self.retire_one();
        }
        false
    }
}
