//! What certainly occurs at each point, after Kwon: an analysis whose every intermediate result is already true.
//!
//! It keeps real states, and cuts sets and boxes from inside them when asked.

mod boxes;
mod cut;
mod sets;
#[cfg(test)]
mod tests;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{MAX_REPLAY_STEPS, Machine};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{FunctionId, Point, Program, Var, Variable, VariableKind};
use pincer_solver::Terms;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::Flow;
use super::runs::{CachedLoops, Enumeration, LoopCache, Observer};
use super::symbolic::{Cutoffs, Engine, Explorer, Path, State, Store, Strategy};
use crate::over::Invariants;
use crate::settings::Settings;
use cut::Cutter;

/// How many values the attempt to list every state may look at.
const LISTED_VALUES: u64 = 1_000_000;

/// With more states at one point, the list would be slow to ask, and symbolic states do better.
const MAX_LISTED_STATES: usize = 3000;

const SYMBOLIC_STEPS: u64 = 500_000;
const STEPS_PER_NODE: u64 = 150;
const MAX_VISITS: u32 = 200;

/// How many symbolic states are kept in all, unless that is less than the least for each point.
const KEPT_STATES: usize = 40_000;
const STATES_PER_POINT: std::ops::RangeInclusive<usize> = 1..=40;

/// Every value and every point of a box is met on some run. A variable that has no value there is left out.
pub struct Occurrences {
    shown: Shown,
    states: States,
}

enum States {
    /// All there are, with a value or none for each shown variable.
    Listed(FxHashMap<Point, FxHashSet<Box<[Option<Int>]>>>),
    Symbolic(Terms, FxHashMap<Point, Vec<Kept>>),
}

struct Kept {
    store: Store,
    path: Path,
    accelerations: u32,
}

/// The variables that users can see.
struct Shown {
    globals: Vec<Var>,
    locals: Vec<Vec<Var>>,
}

impl Shown {
    fn new(program: &Program) -> Shown {
        let of = |var: fn(usize) -> Var, variables: &[Variable]| {
            let is_shown = |index: &usize| matches!(variables[*index].kind, VariableKind::Named | VariableKind::Length);
            (0..variables.len()).filter(is_shown).map(var).collect()
        };
        let locals = program.functions.iter().map(|function| of(Var::new, &function.body.locals));
        Shown { globals: of(Var::global, &program.globals), locals: locals.collect() }
    }

    fn of(&self, function: FunctionId) -> impl Iterator<Item = Var> + '_ {
        self.locals[function.index()].iter().chain(&self.globals).copied()
    }
}

impl Occurrences {
    pub fn compute(program: &Program, invariants: &Invariants, settings: &Settings, cancel: &Cancel) -> Occurrences {
        let shown = Shown::new(program);
        let width = shown.globals.len() + shown.locals.iter().map(Vec::len).max().unwrap_or(0);
        let mut budget = Budget::new(settings.effort.scale(LISTED_VALUES) / (width as u64 + 2), cancel);
        let mut lister =
            Lister { shown: &shown, states: FxHashMap::default(), last: Vec::new(), room: MAX_LISTED_STATES };
        match Enumeration::run(&Flow::new(program, invariants), &mut lister, &mut budget) {
            Some(_) if lister.states.values().all(|states| states.len() <= MAX_LISTED_STATES) => {
                Occurrences { states: States::Listed(lister.states), shown }
            }
            _ => Occurrences::explore(program, invariants, settings, cancel),
        }
    }

    fn explore(program: &Program, invariants: &Invariants, settings: &Settings, cancel: &Cancel) -> Occurrences {
        let (flow, mut cache) = (Flow::new(program, invariants), LoopCache::default());
        let (patience, size) = (settings.effort.scale(SYMBOLIC_STEPS), STEPS_PER_NODE * flow.size as u64);
        let engine = Engine {
            flow: &flow,
            terms: Terms::default(),
            budget: Budget::new(patience + 2 * size, cancel),
            cached_loops: CachedLoops::new(&flow, &mut cache, cancel),
            replay_budget: Budget::new(MAX_REPLAY_STEPS, cancel),
            skips_loops_below: size,
            seeks_failures: false,
            has_lost_runs: false,
        };
        let room = (KEPT_STATES / flow.size.max(1)).clamp(*STATES_PER_POINT.start(), *STATES_PER_POINT.end());
        let mut explorer = Explorer::new(engine, Collector { flow: &flow, states: FxHashMap::default(), room });
        explorer.explore(&flow.entries, &Cutoffs { patience: patience + size, visits: MAX_VISITS });
        Occurrences {
            shown: Shown::new(program),
            states: States::Symbolic(explorer.engine.terms, explorer.strategy.states),
        }
    }

    /// A few sets, in ascending order. It is one set whenever what was found can be written as one.
    pub fn occurs(&self, point: Point, var: Var) -> Vec<IntSet> {
        let found = match &self.states {
            States::Listed(states) => {
                let Some(position) = self.shown.of(point.function).position(|shown| shown == var) else {
                    return Vec::new();
                };
                let values = states.get(&point).into_iter().flatten().filter_map(|state| state[position].clone());
                values.map(IntSet::single).collect()
            }
            States::Symbolic(terms, states) => {
                Cutter::new(terms).values(states.get(&point).map_or(&[], Vec::as_slice), var)
            }
        };
        sets::largest(sets::union(found))
    }

    /// A few boxes, the largest first.
    pub fn boxes(&self, point: Point) -> Vec<Vec<(Var, IntSet)>> {
        let vars: Vec<Var> = self.shown.of(point.function).collect();
        boxes::few(match &self.states {
            States::Listed(states) => {
                let sides = |state: &[Option<Int>]| {
                    vars.iter()
                        .zip(state)
                        .filter_map(|(var, value)| Some((*var, IntSet::single(value.clone()?))))
                        .collect()
                };
                let mut states: Vec<_> = states.get(&point).into_iter().flatten().collect();
                states.sort_unstable();
                states.into_iter().map(|state| sides(state)).collect()
            }
            States::Symbolic(terms, states) => {
                Cutter::new(terms).boxes(states.get(&point).map_or(&[], Vec::as_slice), &vars)
            }
        })
    }
}

struct Lister<'a> {
    shown: &'a Shown,
    states: FxHashMap<Point, FxHashSet<Box<[Option<Int>]>>>,
    last: Vec<Option<Int>>,
    /// A point with more states than this gets no further ones.
    room: usize,
}

impl Observer for Lister<'_> {
    const READS_VALUES: bool = true;

    fn step(&mut self, machine: &Machine) {
        self.last.clear();
        self.last.extend(self.shown.of(machine.point().function).map(|var| machine.value(var).cloned()));
        let states = self.states.entry(machine.point()).or_default();
        if states.len() <= self.room && !states.contains(&self.last[..]) {
            states.insert(self.last[..].into());
        }
    }
}

struct Collector<'a> {
    flow: &'a Flow<'a>,
    states: FxHashMap<Point, Vec<Kept>>,
    room: usize,
}

impl Strategy<'_> for Collector<'_> {
    fn distance(&self, point: Point) -> Option<u32> {
        self.flow.invariants.is_reachable(point).then_some(0)
    }

    fn is_done(&self) -> bool {
        false
    }

    /// When there is no room, a state that was accelerated more often takes the place of one that is no longer among the
    /// first, since it tends to stand for more.
    fn visit(&mut self, state: &State) {
        let kept = || Kept { store: state.store.clone(), path: state.path.clone(), accelerations: state.accelerations };
        let states = self.states.entry(state.point).or_default();
        if states.len() < self.room {
            states.reserve_exact(usize::from(states.is_empty()));
            states.push(kept());
        } else if let Some(least) = states[self.room / 2..].iter_mut().rev().min_by_key(|kept| kept.accelerations)
            && least.accelerations < state.accelerations
        {
            *least = kept();
        }
    }
}
