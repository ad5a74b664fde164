//! Explores one function, and keeps for each check how its runs failed and whether any passed.

use std::collections::BTreeMap;
use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::{Body, CheckId, CheckKind, FunctionId, InputKind, Point, Sort, Var, Variable, VariableKind};
use pincer_solver::{Constraint, Encoder, Poly, Terms};

use super::branches::{Branch, Failures};
use super::judge::{Cause, Failure};
use super::{AssumedRun, Runs};
use crate::limits::LIMITS;
use crate::under::Query;
use crate::under::flow::Flow;
use crate::under::runs::{CachedLoops, LoopCache};
use crate::under::symbolic::{Cutoffs, Engine, Explorer, Origins, State, Stepper, Strategy, Value};

/// With `is_main`, the statics start with their first values.
pub fn explore(query: Query, flow: &Flow, loops: &mut LoopCache, function: FunctionId, is_main: bool) -> Runs {
    let limits = &LIMITS.under;
    // The entry that calls `main` stands for it.
    let own = if is_main { flow.size } else { flow.program.body(function).nodes.len() };
    let nodes = own + (flow.size - own) / limits.callee_nodes_per_node;
    let steps = limits.evidence_steps + limits.evidence_steps_per_node * nodes as u64;
    let reads_text =
        flow.functions.iter().flat_map(|id| &flow.program.body(*id).inputs).any(|it| it.kind == InputKind::Text);
    let steps = steps + if reads_text { limits.evidence_steps_for_text } else { 0 };
    let steps = query.effort.scale(steps.min(limits.most_evidence_steps));
    let engine = Engine {
        flow,
        terms: Terms::default(),
        budget: Budget::new(steps, query.cancel),
        cached_loops: CachedLoops::new(flow, loops, query.cancel),
        replay_budget: Budget::new(steps, query.cancel),
        skips_loops_below: u64::MAX,
        seeks_failures: true,
        has_lost_runs: false,
        origins: Some(Origins::default()),
    };
    let mut start = State::start(0, Point { function, node: Body::START });
    start.store.heap.has_opaque_statics = !is_main;
    flow.program.body(function).parameters.iter().for_each(|parameter| start.store.set(*parameter, Value::Opaque));
    // Globals without a name are the front end's own notes, such as how the last read of a stream ended.
    let is_note = |var: &Var| {
        let Variable { name, kind, sort, .. } = flow.program.variable(function, *var);
        !is_main && name.is_empty() && *kind == VariableKind::Temporary && matches!(sort, Sort::Integer | Sort::Mode)
    };
    let named = flow.functions.iter().flat_map(|id| flow.program.body(*id).outline().mod_ref.named.iter());
    named.filter(is_note).for_each(|note| start.store.set(note, Value::Number(Poly::ZERO)));
    let mut explorer = Explorer::new(engine, Seeker { flow, function, places: BTreeMap::new() });
    explorer.explore_from([start], &Cutoffs { patience: steps / 2, visits: limits.evidence_visits });
    let (spent, is_complete) = (steps - explorer.engine.budget.left(), !explorer.has_dropped_states);
    tracing::debug!(function = %flow.program.function(function).name, nodes = flow.size, spent, is_complete);
    let mut runs = Runs::new();
    for ((check, _), place) in explorer.strategy.places {
        let run = place.sure.or_else(|| place.own?.judge(flow, check, place.has_passed, is_complete));
        run.into_iter().for_each(|run| _ = runs.entry(check).or_insert_with(|| Arc::new(run)));
    }
    runs
}

/// What has happened at one check, under one call of the first function.
#[derive(Default)]
struct Place {
    queries: u32,
    has_passed: bool,
    /// A run that is evidence by itself.
    sure: Option<AssumedRun>,
    /// The runs in which the bad value is the code's own.
    own: Option<Failures>,
}

struct Seeker<'a> {
    flow: &'a Flow<'a>,
    function: FunctionId,
    places: BTreeMap<(CheckId, Option<Point>), Place>,
}

impl<'a> Strategy<'a> for Seeker<'_> {
    fn distance(&self, point: Point) -> Option<u32> {
        self.flow.invariants.is_reachable(point).then_some(0)
    }

    fn is_done(&self) -> bool {
        false
    }

    fn visit(&mut self, _: &State) {}

    fn examine(&mut self, engine: &mut Engine<'a>, state: &State, check: CheckId, condition: Constraint) -> bool {
        let place = self.places.entry((check, state.outermost_call(self.flow.program))).or_default();
        if place.sure.is_some() || place.queries >= LIMITS.under.evidence_queries {
            return false;
        }
        let Some(mut failure) = Failure::new(engine, state, check, condition) else { return false };
        let cause = failure.cause();
        place.queries += u32::from(failure.has_queried);
        let Some(cause) = cause else { return false };
        let run = failure.run(self.function, cause.evidence());
        if let Cause::Own(_) = cause {
            let branches = Branch::all_of(engine, state);
            place.own.get_or_insert_with(|| Failures::new(run, branches.clone())).add(&branches);
        } else {
            place.sure = Some(run);
        }
        false
    }

    fn pass(&mut self, engine: &mut Engine<'a>, state: &State, check: CheckId) {
        let place = self.places.entry((check, state.outermost_call(self.flow.program))).or_default();
        place.has_passed = place.has_passed || !has_nothing_to_lose(engine, state, check);
    }
}

/// A check for a leak of null says nothing of the runs that have an object.
fn has_nothing_to_lose(engine: &mut Engine, state: &State, check: CheckId) -> bool {
    let check = engine.flow.program.check(check);
    check.access.as_ref().filter(|_| check.kind == CheckKind::MemoryLeak).is_some_and(|access| {
        let mut state = state.clone();
        let mut stepper = Stepper::new(engine, &mut state);
        stepper.value(&access.object).is_some_and(|object| stepper.simplify(&object).is_zero())
    })
}
