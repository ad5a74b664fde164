//! Calls by context: a function is solved once for each entry that it is called with, up to a limit.
//!
//! This is the functional approach of Sharir and Pnueli, with a table from entries to summaries. `f(1)` and `f(2)`
//! get a solution each. Past the function's limit, further calls share one entry that is widened to hold them all.

use std::cell::OnceCell;
use std::sync::Arc;

use pincer_ir::budget::{Cancel, Cancelled};
use pincer_ir::graph::{Lists, reachable};
use pincer_ir::number::Int;
use pincer_ir::{CallGraph, Component, Entry, EntryKind, FunctionId, Program};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Solvable;
use super::body::{Callees, Iteration, Solution};
use super::invariants::{FunctionTable, Tables};
use super::order::Wto;
use super::patch;
use super::peel::Peeling;
use super::reuse::Previous;
use super::skip::Skipped;
use super::summary::{CallSummary, Growing, Returned};
use crate::domains::Scope;
use crate::limits::{LIMITS, is_large};
use crate::settings::Settings;

/// The stack that one body needs at most, and how much is added when less is left.
const STACK_MARGIN: usize = 256 << 10;
const STACK_STEP: usize = 4 << 20;

/// The context of a skipped callee, which has no bodies.
const NO_CONTEXT: usize = 0;

#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub program: &'a Arc<Program>,
    pub settings: &'a Settings,
    pub cancel: &'a Cancel,
    pub records_iterates: bool,
    /// How `program` came about, if loops were peeled.
    pub peeling: Option<&'a Arc<Peeling>>,
}

/// All that stays the same while a program is solved.
pub struct Setting<'a, S> {
    pub task: Task<'a>,
    pub graph: &'a CallGraph,
    pub skipped: &'a Skipped,
    orders: Vec<OnceCell<Arc<Wto>>>,
    top: &'a S,
    previous: &'a Previous<'a, S>,
}

/// One solved body, or those of a recursion that were solved together, sorted by function.
pub struct Context<S> {
    pub bodies: SmallVec<[(FunctionId, Arc<Solution<S>>); 1]>,
    /// The contexts that the final states call.
    pub callees: SmallVec<[usize; 2]>,
}

#[derive(Clone)]
pub struct Answer {
    pub context: usize,
    pub summary: Returned,
}

/// How a component has used up its contexts.
#[derive(Clone, Default)]
struct Usage {
    contexts: u64,
    unrolled: u64,
    /// The nodes of the bodies that were solved in its recursions.
    iterated_nodes: u64,
    /// The context in which each member starts with nothing known.
    catch_all: Option<usize>,
}

pub struct Contexts<'a, S> {
    pub setting: &'a Setting<'a, S>,
    pub contexts: Vec<Context<S>>,
    /// `None` while an unrolled call is being solved.
    answers: FxHashMap<(FunctionId, Arc<CallSummary>), Option<Answer>>,
    usage: Vec<Usage>,
    /// By function: the entry that stands in for all those past the limit.
    general: FxHashMap<FunctionId, Growing>,
    /// For some exported functions, the entry that unknown callers give them.
    exported: FxHashMap<FunctionId, Arc<CallSummary>>,
}

pub fn solve<S: Solvable>(task: Task, top: S, old: Option<&Tables<S>>) -> Result<Tables<S>, Cancelled> {
    let (program, previous) = (task.program, &Previous::new(task.program, old));
    let orders = program.function_ids().map(|_| OnceCell::new()).collect();
    let skipped = Skipped::of(program, task.settings);
    let setting = Setting { task, graph: program.call_graph(), skipped: &skipped, orders, top: &top, previous };
    let patchable = old.filter(|old| old.skipped == skipped);
    let patches = patchable.map(|old| patch::new_tables(&setting, old)).transpose()?.flatten();
    let (functions, earlier) = match old.zip(patches) {
        Some((old, patches)) => {
            let (mut functions, mut earlier) = (old.functions.clone(), old.earlier.clone());
            for (id, table) in patches {
                (functions[id.index()], earlier[id.index()]) = (Arc::new(table), None);
            }
            (functions, earlier)
        }
        None => solve_from_entries(&setting)?.into_iter().unzip(),
    };
    let (peeling, settings) = (task.peeling.cloned(), task.settings.clone());
    Ok(Tables { program: program.clone(), peeling, settings, top, skipped, functions, earlier })
}

/// A function's table, and the one that its body had before in other contexts.
type Versions<S> = (Arc<FunctionTable<S>>, Option<Arc<FunctionTable<S>>>);

fn solve_from_entries<S: Solvable>(setting: &Setting<S>) -> Result<Vec<Versions<S>>, Cancelled> {
    let (program, count) = (setting.task.program, setting.orders.len());
    let mut solver = Contexts {
        setting,
        contexts: vec![Context { bodies: SmallVec::new(), callees: SmallVec::new() }],
        answers: FxHashMap::with_capacity_and_hasher(count, Default::default()),
        usage: vec![Usage::default(); setting.graph.components.len()],
        general: FxHashMap::default(),
        exported: FxHashMap::default(),
    };
    // Callees go first, so that an exported function has its broadest context before any other.
    let mut entries: Vec<_> = program.entries.iter().collect();
    entries.sort_by_key(|entry| exported_by(entry, setting.graph).map(|it| setting.graph.component_index(it)));
    let roots = entries.into_iter().map(|entry| solver.start(entry));
    let roots = roots.collect::<Result<Vec<_>, _>>()?;

    // Contexts that only an intermediate iterate asked for say nothing of the program.
    let contexts = solver.contexts;
    let is_live = reachable(contexts.len(), roots, |context| contexts[context].callees.iter().copied());
    let solutions = contexts.iter().zip(is_live).flat_map(|(context, is_live)| {
        context.bodies.iter().map(move |(function, solution)| (function.index(), (solution, is_live)))
    });
    let solutions = Lists::new(count, solutions.collect::<Vec<_>>().iter().copied());
    let versions = |id: FunctionId| {
        let solutions = solutions.of(id.index());
        let (old, older) = setting.previous.unchanged(id).unzip();
        Ok(match (old, older.flatten()) {
            (Some(old), older) if old.has_solutions(solutions) => (old.clone(), older.cloned()),
            (_, Some(older)) if older.has_solutions(solutions) => (older.clone(), old.cloned()),
            _ => {
                setting.task.cancel.poll()?;
                let solutions = solutions.iter().map(|&(solution, is_live)| (solution.clone(), is_live)).collect();
                (Arc::new(FunctionTable::new(&program.function(id).body, setting.order(id), solutions)), old.cloned())
            }
        })
    };
    program.function_ids().map(versions).collect()
}

/// The function that an entry lets unknown code call.
fn exported_by(entry: &Entry, graph: &CallGraph) -> Option<FunctionId> {
    graph.calls(entry.function).last().filter(|_| entry.kind != EntryKind::Main).map(|call| call.1)
}

pub fn context_limit(component: &Component, Task { program, settings, .. }: Task) -> u64 {
    let limits = &LIMITS.over;
    let inlined_nodes = if is_large(program) { limits.large_program_nodes } else { limits.inlined_nodes };
    let own = (limits.own_nodes / component.nodes).min(limits.max_contexts);
    settings.effort.scale((inlined_nodes / component.inlined_nodes).max(own)).max(limits.min_contexts)
}

/// Whether a context for unknown callers stands for the others. They would only sharpen what the callers learn.
pub fn shares_exported_context(component: &Component, settings: &Settings) -> bool {
    !component.is_recursive && component.nodes >= settings.effort.scale(LIMITS.over.exported_nodes)
}

impl<S: Solvable> Setting<'_, S> {
    pub fn order(&self, id: FunctionId) -> &Arc<Wto> {
        self.orders[id.index()].get_or_init(|| match self.previous.unchanged(id) {
            Some((table, _)) => table.order.clone(),
            None => Arc::new(Wto::new(self.task.program.body(id))),
        })
    }

    pub fn solve_body(
        &self,
        id: FunctionId,
        entry: &Arc<CallSummary>,
        callees: &mut Callees,
    ) -> Result<Arc<Solution<S>>, Cancelled> {
        stacker::maybe_grow(STACK_MARGIN, STACK_STEP, || {
            if let Some(solution) = self.previous.whole(id, entry, callees)? {
                return Ok(solution);
            }
            let order = &**self.order(id);
            tracing::trace!(function = %self.task.program.function(id).name, nodes = order.vertices.len(), "solving");
            let iteration = Iteration {
                task: self.task,
                function: id,
                body: self.task.program.body(id),
                order,
                scope: Scope::new(self.task.program, id, self.task.settings),
                top: self.top,
                callees: &mut |callee, entry| callees(callee, entry),
                solution: Solution::empty(entry, order),
                is_stale: vec![false; order.vertices.len()],
                has_looped: vec![false; order.vertices.len()],
                steps_left: 0,
            };
            iteration.solve(self.previous.earlier(id, entry, order)).map(Arc::new)
        })
    }

    /// The callee and the entry of each call that the final states make.
    pub fn final_calls<'s>(
        &self,
        solution: &'s Solution<S>,
    ) -> impl Iterator<Item = (FunctionId, &'s Arc<CallSummary>)> {
        solution.final_calls().map(|call| (self.task.program.callee(call.callee), &call.entry))
    }
}

impl<S: Solvable> Contexts<'_, S> {
    /// Gives the entry's context.
    fn start(&mut self, entry: &Entry) -> Result<usize, Cancelled> {
        let (setting, context) = (self.setting, self.answer(entry.function, &Arc::default())?.context);
        let shares = |it: &FunctionId| shares_exported_context(setting.graph.component(*it), setting.task.settings);
        if let Some(function) = exported_by(entry, setting.graph).filter(shares) {
            let mut calls = self.contexts[context].bodies.iter().flat_map(|body| setting.final_calls(&body.1));
            if let Some((_, broadest)) = calls.find(|call| call.0 == function) {
                self.exported.entry(function).or_insert_with(|| broadest.clone());
            }
        }
        Ok(context)
    }

    pub fn can_iterate(&self, component: usize) -> bool {
        let needed = LIMITS.over.recursion_rounds * self.setting.graph.components[component].nodes;
        self.usage[component].iterated_nodes + needed
            <= self.setting.task.settings.effort.scale(LIMITS.over.recursion_nodes)
    }

    pub fn count_iteration(&mut self, function: FunctionId) {
        let nodes = self.setting.task.program.body(function).nodes.len() as u64;
        self.usage[self.setting.graph.component_index(function)].iterated_nodes += nodes;
    }

    pub fn answer(&mut self, callee: FunctionId, entry: &Arc<CallSummary>) -> Result<Answer, Cancelled> {
        if self.setting.skipped.skips(callee) {
            return Ok(Answer { context: NO_CONTEXT, summary: Some(Arc::default()) });
        }
        let entry = &self.exported.get(&callee).filter(|broadest| entry.leq(broadest)).unwrap_or(entry).clone();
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
    fn unrolls(&mut self, callee: FunctionId, entry: &CallSummary) -> bool {
        let (task, index) = (self.setting.task, self.setting.graph.component_index(callee));
        let (component, usage) = (&self.setting.graph.components[index], &mut self.usage[index]);
        let unrolls = component.is_recursive
            && task.settings.domains.is_none()
            && usage.unrolled
                < task.settings.effort.scale((LIMITS.over.own_nodes / component.nodes).min(LIMITS.over.unrolled_calls))
            && entry.is_constant(task.program.body(callee).parameters.len());
        usage.unrolled += u64::from(unrolls);
        unrolls
    }

    fn solve_within_limit(&mut self, callee: FunctionId, entry: &Arc<CallSummary>) -> Result<Answer, Cancelled> {
        let index = self.setting.graph.component_index(callee);
        let component = &self.setting.graph.components[index];
        let (used, limit) = (self.usage[index].contexts, context_limit(component, self.setting.task));
        let mut entry = entry.clone();
        if used >= limit {
            let general = self.general.entry(callee).or_default();
            general.take_in(&entry, &[Int::MINUS_ONE, Int::ZERO, Int::ONE], limit.min(LIMITS.over.max_contexts) as u32);
            entry = general.value.clone().unwrap_or_default();
            if let Some(Some(answer)) = self.answers.get(&(callee, entry.clone())) {
                return Ok(answer.clone());
            }
        }
        self.usage[index].contexts += 1;
        let answer = match self.usage[index].catch_all {
            _ if !component.is_recursive => self.solve_alone(callee, &entry)?,
            // Each member has a general entry of its own, so a large component needs a limit on those too.
            _ if used <= limit + LIMITS.over.max_contexts && self.can_iterate(index) => {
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

    fn solve_alone(&mut self, id: FunctionId, entry: &Arc<CallSummary>) -> Result<Answer, Cancelled> {
        let setting = self.setting;
        let solution = setting.solve_body(id, entry, &mut |callee, entry| Ok(self.answer(callee, entry)?.summary))?;
        let calls = setting.final_calls(&solution);
        let callees = calls.map(|(callee, entry)| Ok(self.answer(callee, entry)?.context)).collect::<Result<_, _>>()?;
        self.contexts.push(Context { bodies: smallvec![(id, solution)], callees });
        Ok(self.answer_in(self.contexts.len() - 1, id))
    }
}
