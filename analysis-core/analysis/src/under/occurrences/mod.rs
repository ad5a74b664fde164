//! What certainly occurs at each point, after Kwon: an analysis whose every intermediate result is already true.
//!
//! It keeps real states, and cuts sets and boxes from inside them when asked. `iteration` is the thesis's own method.

mod boxes;
mod cut;
mod iteration;
mod sets;
#[cfg(test)]
mod tests;
mod transfer;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{MAX_REPLAY_STEPS, Machine};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{FunctionId, Point, Program, Sort, Var, Variable, VariableKind};
use pincer_solver::Terms;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::Flow;
use super::runs::{CachedLoops, Enumeration, LoopCache, Observer};
use super::symbolic::{Cutoffs, Engine, Explorer, Path, State, Store, Strategy};
use crate::limits::LIMITS;
use crate::over::Invariants;
use crate::settings::Settings;
use cut::Cutter;

pub use iteration::iterate_boxes;
pub use sets::as_one;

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
            let is_shown = |index: &usize| {
                let Variable { kind, sort, .. } = variables[*index];
                matches!(kind, VariableKind::Named | VariableKind::Length) && sort == Sort::Integer
            };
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
        let mut budget = Budget::new(settings.effort.scale(LIMITS.details.listed_values) / (width as u64 + 2), cancel);
        let mut lister = Lister {
            shown: &shown,
            states: FxHashMap::default(),
            last: Vec::new(),
            room: LIMITS.details.listed_states,
        };
        match Enumeration::run(&Flow::new(program, invariants), &mut lister, &mut budget) {
            Some(_) if lister.states.values().all(|states| states.len() <= LIMITS.details.listed_states) => {
                Occurrences { states: States::Listed(lister.states), shown }
            }
            _ => Occurrences::explore(program, invariants, settings, cancel),
        }
    }

    fn explore(program: &Program, invariants: &Invariants, settings: &Settings, cancel: &Cancel) -> Occurrences {
        let (flow, mut cache) = (Flow::new(program, invariants), LoopCache::default());
        let (patience, size) = (
            settings.effort.scale(LIMITS.details.symbolic_steps),
            LIMITS.details.symbolic_steps_per_node * flow.size as u64,
        );
        let engine = Engine {
            flow: &flow,
            terms: Terms::default(),
            budget: Budget::new(patience + 2 * size, cancel),
            cached_loops: CachedLoops::new(&flow, &mut cache, cancel),
            replay_budget: Budget::new(MAX_REPLAY_STEPS, cancel),
            skips_loops_below: size,
            seeks_failures: false,
            has_lost_runs: false,
            origins: None,
        };
        let mut explorer = Explorer::new(engine, Collector { flow: &flow, states: FxHashMap::default() });
        explorer.explore(&flow.entries, &Cutoffs { patience: patience + size, visits: LIMITS.details.visits });
        Occurrences {
            shown: Shown::new(program),
            states: States::Symbolic(explorer.engine.terms, explorer.strategy.states),
        }
    }

    /// A few disjoint sets, in ascending order. It is one set whenever what was found can be written as one.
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
        sets::few(sets::union(found))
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
        let nodes = self.flow.invariants.program().body(state.point.function).nodes.len();
        let room = (LIMITS.details.states_per_function / nodes).clamp(1, LIMITS.details.states_per_point);
        let states = self.states.entry(state.point).or_default();
        if states.len() < room {
            states.reserve_exact(usize::from(states.is_empty()));
            states.push(kept());
        } else if let Some(least) = states[room / 2..].iter_mut().rev().min_by_key(|kept| kept.accelerations)
            && least.accelerations < state.accelerations
        {
            *least = kept();
        }
    }
}
