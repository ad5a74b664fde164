//! Calls by context: a function is solved once for each entry that it is called with, up to a limit.

use std::sync::Arc;

use pincer_ir::budget::{Cancel, Cancelled};
use pincer_ir::number::Int;
use pincer_ir::{FunctionId, Program};
use rustc_hash::FxHashMap;

use super::Solvable;
use super::body::{Body, Callees, Solution, callee_at};
use super::call_graph::{CallGraph, Component};
use super::interface::{Growing, Interface, Summary};
use super::invariants::Tables;
use super::plan::Plan;
use super::reuse::Previous;
use crate::domains::Scope;
use crate::settings::Settings;

/// A function gets as many contexts as fit this many nodes, with its callees inlined.
const INLINED_NODES: u64 = 16_384;
/// Or else as many as fit this many of its own nodes, within these bounds.
const OWN_NODES: u64 = 2_048;
const MIN_CONTEXTS: u64 = 2;
const MAX_CONTEXTS: u64 = 12;
/// Once all contexts together hold this many nodes, and this many more for each node of the program, functions get
/// the least number and no recursion is unrolled. Tiny functions hold out some times as long.
const TOTAL_NODES: u64 = 40_000;
const TOTAL_PER_NODE: u64 = 3;
const TINY_NODES: u64 = 64;
const TINY_FACTOR: u64 = 3;
/// The most recursive calls with constant arguments that are followed one by one.
const MAX_UNROLLED: u64 = 100;

/// The stack that one body needs at most, and how much is added when less is left.
const STACK_MARGIN: usize = 256 << 10;
const STACK_STEP: usize = 4 << 20;

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub program: &'a Arc<Program>,
    pub settings: &'a Settings,
    pub cancel: &'a Cancel,
    pub records_iterates: bool,
}

/// All that stays the same while a program is solved.
pub struct Setting<'a, S> {
    pub task: Task<'a>,
    pub graph: &'a CallGraph,
    plans: &'a [Arc<Plan>],
    top: &'a S,
    previous: Option<&'a Previous<'a, S>>,
}

/// One solved body, or those of a recursion that were solved together, sorted by function.
pub struct Context<S> {
    pub bodies: Vec<(FunctionId, Arc<Solution<S>>)>,
    /// The contexts that the final states call.
    pub callees: Vec<usize>,
}

#[derive(Clone)]
pub struct Answer {
    pub context: usize,
    pub summary: Summary,
}

/// How a component has used up its contexts.
#[derive(Clone, Default)]
struct Usage {
    contexts: u64,
    unrolled: u64,
    /// The context in which each member starts with nothing known.
    catch_all: Option<usize>,
}

pub struct Contexts<'a, S> {
    pub setting: &'a Setting<'a, S>,
    pub contexts: Vec<Context<S>>,
    /// `None` while an unrolled call is being solved.
    answers: FxHashMap<(FunctionId, Arc<Interface>), Option<Answer>>,
    usage: Vec<Usage>,
    /// The nodes of all contexts so far, and their limit.
    nodes: u64,
    node_limit: u64,
    /// By function: the entry that stands in for all those past the limit.
    general: FxHashMap<FunctionId, Growing>,
}

pub fn solve<S: Solvable>(task: Task, top: S, previous: Option<&Tables<S>>) -> Result<Tables<S>, Cancelled> {
    let program = task.program;
    let graph = CallGraph::new(program);
    let previous = previous.and_then(|tables| Previous::new(program, &graph, tables));
    let plan = |id| {
        let kept = previous.as_ref().and_then(|previous| previous.plan(id));
        task.cancel.poll().map(|()| kept.unwrap_or_else(|| Arc::new(Plan::new(program.function(id)))))
    };
    let plans = program.function_ids().map(plan).collect::<Result<Vec<_>, _>>()?;
    let setting = Setting { task, graph: &graph, plans: &plans, top: &top, previous: previous.as_ref() };
    let nodes: u64 = graph.components.iter().map(|component| component.nodes).sum();
    let mut solver = Contexts {
        setting: &setting,
        contexts: Vec::new(),
        answers: FxHashMap::default(),
        usage: vec![Usage::default(); graph.components.len()],
        nodes: 0,
        node_limit: task.settings.effort.scale(TOTAL_NODES + TOTAL_PER_NODE * nodes),
        general: FxHashMap::default(),
    };
    let roots = program.entries.iter().map(|entry| Ok(solver.answer(entry.function, &Arc::default())?.context));
    let mut pending = roots.collect::<Result<Vec<_>, _>>()?;

    // Contexts that only an intermediate iterate asked for say nothing of the program.
    let contexts = solver.contexts;
    let mut is_live = vec![false; contexts.len()];
    while let Some(context) = pending.pop() {
        if !std::mem::replace(&mut is_live[context], true) {
            pending.extend(&contexts[context].callees);
        }
    }
    let mut live = vec![Vec::new(); program.functions.len()];
    let mut all = FxHashMap::with_capacity_and_hasher(contexts.len(), Default::default());
    for (context, is_live) in contexts.into_iter().zip(is_live) {
        for (function, solution) in context.bodies {
            live[function.index()].extend(is_live.then(|| solution.clone()));
            all.insert((function, solution.entry.clone()), solution);
        }
    }
    drop(previous);
    Ok(Tables { program: program.clone(), settings: task.settings.clone(), top, graph, plans, live, all })
}

impl<S: Solvable> Setting<'_, S> {
    pub fn solve_body(
        &self,
        id: FunctionId,
        entry: &Arc<Interface>,
        callees: &mut Callees,
    ) -> Result<Arc<Solution<S>>, Cancelled> {
        let (function, plan) = (self.task.program.function(id), &*self.plans[id.index()]);
        stacker::maybe_grow(STACK_MARGIN, STACK_STEP, || {
            if let Some(previous) = self.previous
                && let Some(solution) = previous.whole(id, entry, plan, callees)?
            {
                return Ok(solution);
            }
            let body = Body {
                task: self.task,
                function,
                plan,
                graph: self.graph,
                scope: Scope::new(self.task.program, id, self.task.settings),
                top: self.top,
                callees: &mut |callee, entry| callees(callee, entry),
                solution: Solution::empty(entry, plan),
                is_stale: vec![false; plan.places.len()],
                has_looped: vec![false; plan.places.len()],
                steps_left: 0,
            };
            body.solve(id, self.previous.and_then(|previous| previous.earlier(id, entry, plan))).map(Arc::new)
        })
    }

    /// The callee and the entry of each call that the final states make.
    pub fn final_calls<'s>(&self, id: FunctionId, solution: &'s Solution<S>) -> Vec<(FunctionId, &'s Arc<Interface>)> {
        let callee = |position| callee_at(self.task.program.function(id), &self.plans[id.index()], position);
        solution.final_calls().into_iter().map(|call| (callee(call.position), &call.entry)).collect()
    }
}

impl<S: Solvable> Contexts<'_, S> {
    pub fn answer(&mut self, callee: FunctionId, entry: &Arc<Interface>) -> Result<Answer, Cancelled> {
        let key = (callee, entry.clone());
        let is_open = match self.answers.get(&key) {
            Some(Some(answer)) => return Ok(answer.clone()),
            open => open.is_some(),
        };
        let answer = if !is_open && self.unrolls(callee, entry) {
            self.answers.insert(key.clone(), None);
            self.solve_alone(callee, entry)?
        } else {
            self.solve_within_limit(callee, entry)?
        };
        self.answers.insert(key, Some(answer.clone()));
        Ok(answer)
    }

    /// Counts the call if it is a recursive one that is followed as if it were not.
    fn unrolls(&mut self, callee: FunctionId, entry: &Interface) -> bool {
        let (task, index) = (self.setting.task, self.setting.graph.component_of(callee));
        let (component, usage) = (&self.setting.graph.components[index], &mut self.usage[index]);
        let unrolls = component.is_recursive
            && task.settings.domains.is_none()
            && self.nodes < self.node_limit
            && usage.unrolled < task.settings.effort.scale((OWN_NODES / component.nodes).min(MAX_UNROLLED))
            && entry.is_constant(task.program.function(callee).parameters.len());
        if unrolls {
            usage.unrolled += 1;
            self.nodes += component.nodes;
        }
        unrolls
    }

    fn context_limit(&self, component: &Component) -> u64 {
        if self.nodes >= self.node_limit * if component.inlined_nodes <= TINY_NODES { TINY_FACTOR } else { 1 } {
            return MIN_CONTEXTS;
        }
        let limit = (INLINED_NODES / component.inlined_nodes).max((OWN_NODES / component.nodes).min(MAX_CONTEXTS));
        self.setting.task.settings.effort.scale(limit).max(MIN_CONTEXTS)
    }

    fn solve_within_limit(&mut self, callee: FunctionId, entry: &Arc<Interface>) -> Result<Answer, Cancelled> {
        let index = self.setting.graph.component_of(callee);
        let component = &self.setting.graph.components[index];
        let (used, limit) = (self.usage[index].contexts, self.context_limit(component));
        let mut entry = entry.clone();
        if used >= limit {
            let general = self.general.entry(callee).or_default();
            general.take_in(&entry, &[Int::MINUS_ONE, Int::ZERO, Int::ONE], limit.min(MAX_CONTEXTS) as u32);
            entry = general.value.clone().unwrap_or_default();
            if let Some(Some(answer)) = self.answers.get(&(callee, entry.clone())) {
                return Ok(answer.clone());
            }
        }
        self.usage[index].contexts += 1;
        self.nodes += component.nodes;
        let answer = match self.usage[index].catch_all {
            _ if !component.is_recursive => self.solve_alone(callee, &entry)?,
            // Each member has a general entry of its own, so a large component needs a limit on those too.
            _ if used <= limit + MAX_CONTEXTS => {
                let context = self.solve_recursion(&[callee], &entry)?;
                self.answer_in(context, callee)
            }
            Some(context) => self.answer_in(context, callee),
            None => {
                let context = self.solve_recursion(&component.members, &Arc::default())?;
                self.usage[index].catch_all = Some(context);
                self.answer_in(context, callee)
            }
        };
        if used >= limit {
            self.answers.insert((callee, entry), Some(answer.clone()));
        }
        Ok(answer)
    }

    fn answer_in(&self, context: usize, function: FunctionId) -> Answer {
        let bodies = &self.contexts[context].bodies;
        let index = bodies.partition_point(|body| body.0 < function);
        Answer { context, summary: bodies[index].1.summary.clone() }
    }

    fn solve_alone(&mut self, id: FunctionId, entry: &Arc<Interface>) -> Result<Answer, Cancelled> {
        let setting = self.setting;
        let solution = setting.solve_body(id, entry, &mut |callee, entry| Ok(self.answer(callee, entry)?.summary))?;
        let calls = setting.final_calls(id, &solution).into_iter();
        let callees = calls.map(|(callee, entry)| Ok(self.answer(callee, entry)?.context)).collect::<Result<_, _>>()?;
        self.contexts.push(Context { bodies: vec![(id, solution)], callees });
        Ok(self.answer_in(self.contexts.len() - 1, id))
    }
}
