//! Takes each goal through its windows: the code near it, then the omitted code that its slice reads, then its callers.

use std::sync::Arc;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::{CheckKind, FunctionId, NodeId, Point, Program, Var};
use pincer_solver::{Symbol, Writer};
use rustc_hash::FxHashMap;

use super::cache::{Finding, Memo, Needs, Prover, Task};
use super::callers::Callers;
use super::cfg::{Cause, Cfg};
use super::chunks::Chunks;
use super::runs::Coverage;
use super::search::{self, Outcome, Proved};
use super::slice::{Anchors, REACHES, Slicer, Target, WITH_ARRAYS};
use super::window::{Ask, Extent, Window};
use super::{Answer, Goal, Priority, Proof};
use crate::limits::LIMITS;
use crate::over::Invariants;
use crate::settings::Settings;

/// The prover at work on one version of a program.
pub struct Session<'a> {
    program: &'a Program,
    invariants: &'a Invariants,
    settings: &'a Settings,
    cancel: &'a Cancel,
    cache: &'a mut Prover,
    callers: Callers<'a>,
    chunks: FxHashMap<FunctionId, Chunks>,
    /// The windows in use, which goals and functions share.
    open: Vec<(Window, Memo)>,
    consulted: Vec<FunctionId>,
}

/// The work on a goal at one node.
struct Attempt<'a> {
    point: Point,
    is_check: bool,
    /// For each slice.
    steps: u64,
    /// What may still go into windows and slices that prove nothing.
    allowance: &'a mut Budget,
    contexts_left: usize,
}

impl Prover {
    /// Takes constant time. With a list of domains, which asks for the textbook analysis, the session proves nothing.
    pub fn session<'a>(
        &'a mut self,
        program: &'a Program,
        invariants: &'a Invariants,
        settings: &'a Settings,
        cancel: &'a Cancel,
    ) -> Session<'a> {
        let (callers, chunks) = (Callers::new(program), FxHashMap::default());
        Session {
            program,
            invariants,
            settings,
            cancel,
            cache: self,
            callers,
            chunks,
            open: Vec::new(),
            consulted: Vec::new(),
        }
    }
}

impl Session<'_> {
    /// Tries goals that all lie in one function. The answer depends only on the goals, the effort, the globals' types,
    /// the constant tables and what it lists as consulted.
    /// The goals of dead code share one allowance, and so do those of each lower priority. No others affect each other.
    pub fn prove(&mut self, goals: &[(Goal, Priority)]) -> Answer {
        if self.settings.domains.is_some() {
            return Answer { proofs: vec![None; goals.len()], ..Answer::default() };
        }
        let (limits, effort) = (&LIMITS.prove, self.settings.effort);
        let [mut for_dead_code, mut for_hidden, mut for_reduced, mut for_low] = [
            limits.dead_code_allowance,
            limits.hidden_allowance,
            limits.reduced_allowance,
            limits.low_priority_allowance,
        ]
        .map(|steps| Budget::new(effort.scale(steps), self.cancel));
        let prove = |&(goal, priority)| match priority {
            Priority::Normal => self.prove_goal(goal, &mut for_dead_code),
            Priority::Hidden if !for_hidden.is_empty() => self.try_within(goal, self.steps_for(goal), &mut for_hidden),
            Priority::Reduced if !for_reduced.is_empty() => {
                self.try_within(goal, limits.reduced_steps, &mut for_reduced)
            }
            _ => self.try_within(goal, limits.low_priority_steps, &mut for_low),
        };
        let proofs = goals.iter().map(prove).collect();
        let [consulted, consulted_callers] = [&mut self.consulted, &mut self.callers.consulted].map(|functions| {
            functions.sort_unstable();
            functions.dedup();
            std::mem::take(functions)
        });
        Answer { proofs, consulted, consulted_callers }
    }

    fn try_within(&mut self, goal: Goal, steps: u64, allowance: &mut Budget) -> Option<Proof> {
        let steps = self.settings.effort.scale(steps);
        match goal {
            _ if allowance.is_empty() => None,
            Goal::Check(check) => self.prove_points(self.program.check_points(check), true, steps, allowance),
            Goal::Unreachable(point) => self.prove_points([point], false, steps, allowance),
        }
    }

    /// For one slice, at normal effort.
    fn steps_for(&self, goal: Goal) -> u64 {
        let Goal::Check(check) = goal else { return LIMITS.prove.dead_code_steps };
        match self.program.check(check).kind {
            CheckKind::SignedOverflow | CheckKind::InvalidShift => LIMITS.prove.arithmetic_steps,
            _ => LIMITS.prove.check_steps,
        }
    }

    fn prove_goal(&mut self, goal: Goal, for_dead_code: &mut Budget) -> Option<Proof> {
        let (steps, effort) = (self.steps_for(goal), self.settings.effort);
        if let Goal::Unreachable(point) = goal {
            let steps = if for_dead_code.is_empty() { LIMITS.prove.last_dead_code_steps } else { steps };
            return self.prove_points([point], false, effort.scale(steps), for_dead_code);
        }
        self.try_within(goal, steps, &mut Budget::new(effort.scale(steps) * LIMITS.prove.failed_attempts, self.cancel))
    }

    fn prove_points(
        &mut self,
        points: impl IntoIterator<Item = Point>,
        is_check: bool,
        steps: u64,
        allowance: &mut Budget,
    ) -> Option<Proof> {
        let (points, contexts_left) = (self.reachable(points).collect::<Vec<_>>(), LIMITS.prove.contexts);
        all_of(points, |point| {
            self.prove_through(&mut Attempt { point, is_check, steps, allowance, contexts_left }, &[])
        })
    }

    fn reachable(&mut self, points: impl IntoIterator<Item = Point>) -> impl Iterator<Item = Point> {
        let points = points.into_iter().inspect(|point| self.consulted.push(point.function));
        points.filter(|&point| self.invariants.is_reachable(point))
    }

    /// Proves the goal for the runs that get to it through these calls, the outermost first.
    fn prove_through(&mut self, attempt: &mut Attempt, calls: &[Point]) -> Option<Proof> {
        let (function, node) = (self.program.function(attempt.point.function).name, attempt.point.node.0);
        let _span = tracing::debug_span!("goal", %function, node, attempt.is_check, calls = calls.len()).entered();
        let outermost = *calls.first().unwrap_or(&attempt.point);
        let body = self.program.body(outermost.function);
        let chunks = self.chunks.entry(outermost.function).or_insert_with(|| Chunks::new(body));
        let mut extent = Extent::near(outermost, chunks);
        let mut needs = Needs::default();
        for round in 0..=LIMITS.prove.refinements {
            self.cancel.poll().ok()?;
            let open = self.open(&extent);
            if round > 0 || !calls.is_empty() {
                attempt.allowance.charge(self.open[open].0.cost());
            }
            let is_larger = match self.open[open].0.node_of(calls, attempt.point.node) {
                None => extent.inline(calls.iter().copied()),
                Some(node) => {
                    match &*self.try_window(open, node, attempt, calls.len(), round > 0)? {
                        Finding::Proved(proved, anchors) => return Some(self.proof(open, proved, anchors)),
                        Finding::Open(new) => needs = new.clone(),
                    }
                    attempt.allowance.charge(needs.cost);
                    let chunks = &self.chunks[&outermost.function];
                    !attempt.allowance.is_empty()
                        && extent.refine(&self.open[open].0, &needs.omitted, (body, chunks), outermost.node)
                }
            };
            if !is_larger {
                break;
            }
        }
        if !needs.callers || calls.len() == LIMITS.prove.call_depth || attempt.allowance.is_empty() {
            return None;
        }
        let sites = self.callers.sites(outermost.function)?;
        let sites: Vec<Point> = self.reachable(sites).take(attempt.contexts_left + 1).collect();
        attempt.contexts_left = attempt.contexts_left.checked_sub(sites.len())?;
        all_of(sites, |site| self.prove_through(attempt, &[&[site], calls].concat()))
    }

    /// An index into `open`, which stands until the next call.
    fn open(&mut self, extent: &Extent) -> usize {
        let index = self.open.iter().rposition(|(window, _)| window.extent == *extent).unwrap_or_else(|| {
            if self.open.len() == LIMITS.prove.open_windows {
                self.close_windows();
            }
            let window = Window::new(self.program, self.invariants, extent.clone());
            let answer = |question| window.answer(question, self.invariants);
            let memo = if window.is_partial { self.cache.take_memo(&window.cfg, answer) } else { Memo::default() };
            self.open.push((window, memo));
            self.open.len() - 1
        });
        self.consulted.extend(&self.open[index].0.consulted);
        index
    }

    /// The window of a whole function is not kept: it is asked for again only after an edit has changed it.
    fn close_windows(&mut self) {
        let partial = self.open.drain(..).rev().filter(|(window, _)| window.is_partial);
        partial.for_each(|(window, memo)| self.cache.put_memo(window.cfg, memo));
    }

    /// `None` when the goal is hopeless, or when cancelled.
    fn try_window(
        &mut self,
        open: usize,
        node: NodeId,
        attempt: &Attempt,
        depth: usize,
        is_refining: bool,
    ) -> Option<Arc<Finding>> {
        let (window, Memo { answers, coverage, findings }) = &mut self.open[open];
        let mut ask = |asked| answers.entry(asked).or_insert_with(|| window.answer(asked, self.invariants)).clone();
        let target = Target { node, is_check: attempt.is_check };
        let slices = if attempt.allowance.is_empty() { 1 } else { REACHES.len() };
        let mut task = Task { target, steps: Some(attempt.steps), slices, is_refining };
        if let Some(cause) = coverage.get_or_insert_with(|| Coverage::new(window, &mut ask)).refutation(target) {
            let has_callers = cause != Cause::Unknowable
                && depth < LIMITS.prove.call_depth
                && self.callers.sites(window.extent.function).is_some();
            if attempt.allowance.is_empty() || !has_callers && cause != Cause::Omitted {
                return None;
            }
            task = Task { steps: None, slices: if has_callers { task.slices } else { 1 }, ..task };
        }
        if let Some(finding) = findings.get(&task) {
            return Some(finding.clone());
        }
        let finding = Arc::new(slice_and_search(window, task, &mut ask, self.cache, self.cancel)?);
        Some(findings.entry(task).or_insert(finding).clone())
    }

    /// Gives the facts in the program's terms, where they hold on every run through their point.
    fn proof(&mut self, open: usize, proved: &Proved, anchors: &Anchors) -> Proof {
        let (window, notation) = (&self.open[open].0, self.program.notation);
        let writer = Writer { var_of: |symbol: Symbol| Some(Var(symbol.0)), notation };
        let written = proved.facts.iter().filter_map(|(at, fact)| Some((*at, writer.condition(fact)?.into())));
        let mut proof =
            Proof { method: proved.method, facts: Vec::new(), contents: Vec::new(), checked: proved.checked };
        for (cut_point, fact) in written.chain(proved.formulas.iter().cloned()) {
            let node = anchors.cut_points[cut_point];
            let point = window.point(node, |function| self.callers.is_called_once(function));
            let fact = fact.renamed(|var| window.program_var(node, *anchors.variables.get(var.index())?));
            point.zip(fact).into_iter().for_each(|(point, fact)| proof.add(point, fact));
        }
        proof
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        self.close_windows();
        if !self.cancel.is_raised() {
            self.cache.end_session();
        }
    }
}

/// A proof for each of the points, as one. `None` when there are none, which is the first stage's to say.
fn all_of(points: Vec<Point>, prove: impl FnMut(Point) -> Option<Proof>) -> Option<Proof> {
    points.into_iter().map(prove).collect::<Option<Vec<_>>>()?.into_iter().reduce(Proof::and)
}

/// Tries ever larger slices of the window, and then one with its arrays. `None` when cancelled.
fn slice_and_search(
    window: &Window,
    task: Task,
    ask: &mut Ask,
    cache: &mut Prover,
    cancel: &Cancel,
) -> Option<Finding> {
    let (mut needs, mut steps, mut last_size, mut reads_elements) = (Needs::default(), task.steps, None, false);
    for (index, reach) in REACHES.iter().enumerate().take(task.slices) {
        let (slice, anchors) = Slicer::for_goal(window, task.target, reach, ask);
        let size = Some((slice.variables.len(), slice.nodes.len()));
        needs.cost += window.cost();
        if std::mem::replace(&mut last_size, size) == size {
            break;
        }
        reads_elements |= anchors.reads_elements;
        match search_slice(slice, steps, &mut needs.cost, cache, cancel)? {
            Outcome::Proved(proved) => return Some(Finding::Proved(proved, anchors)),
            // With no sign that something is missing, more code is mostly just harder.
            Outcome::Unknown if task.steps < Some(LIMITS.prove.steps_to_insist) => {
                return Some(Finding::Open(Needs { cost: needs.cost, ..Needs::default() }));
            }
            Outcome::Unknown => steps = steps.map(|steps| steps / 4),
            Outcome::Refuted => {}
        }
        needs.callers = anchors.reads_arguments;
        if index == 0 {
            needs.omitted = anchors.omitted;
        }
        if needs.callers && steps.is_none() || task.is_refining && !needs.omitted.is_empty() {
            break;
        }
    }
    if reads_elements && task.slices > 1 && !(needs.callers && steps.is_none()) {
        let (slice, anchors) = Slicer::for_goal(window, task.target, &WITH_ARRAYS, ask);
        needs.cost += window.cost();
        if let Outcome::Proved(proved) = search_slice(slice, task.steps, &mut needs.cost, cache, cancel)? {
            return Some(Finding::Proved(proved, anchors));
        }
        needs.callers |= anchors.reads_arguments;
        needs.omitted.extend(anchors.omitted.iter().filter(|(_, var)| window.cfg.variables[var.index()].is_array));
    }
    Some(Finding::Open(needs))
}

/// Without steps the slice is known to fail. Adds the steps that it takes to `cost`. `None` when cancelled.
fn search_slice(
    slice: Cfg,
    steps: Option<u64>,
    cost: &mut u64,
    cache: &mut Prover,
    cancel: &Cancel,
) -> Option<Outcome> {
    let (Some(steps), slice) = (steps, Arc::new(slice)) else { return Some(Outcome::Refuted) };
    let (outcome, spent) = cache.outcome((slice.clone(), steps), || {
        let decision = search::decide(&slice, steps, cancel);
        cancel.poll().ok().map(|()| decision)
    })?;
    tracing::debug!(nodes = slice.nodes.len(), cut_points = slice.cut_points.len(), spent, ?outcome, "slice");
    *cost += spent;
    Some(outcome)
}
