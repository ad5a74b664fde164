//! One call of the prover: finds each goal's windows, in its own function and then in those that call it.

use std::sync::Arc;

use pincer_ir::budget::Cancel;
use pincer_ir::{CheckKind, FunctionId, Point, Program};
use pincer_solver::{Symbol, Writer};
use rustc_hash::FxHashMap;

use super::cache::{Cache, Finding, Memo, Task};
use super::calls::informative_sites;
use super::chunks::Chunks;
use super::flow::Flow;
use super::key::Key;
use super::slice::{Reach, Slicer};
use super::strategy::{self, Outcome};
use super::window::Window;
use super::{Goal, Proof};
use crate::over::Invariants;
use crate::settings::Effort;

/// The steps for one goal in one window, in a program of up to `SMALL_PROGRAM` nodes.
const GOAL_STEPS: u64 = 1_200_000;
const SMALL_PROGRAM: usize = 1500;
/// What the steps are divided by: in a larger program, for a check of machine arithmetic, and for dead code.
const LARGE_PROGRAM_SHARE: u64 = 20;
const OVERFLOW_SHARE: u64 = 4;
const DEAD_CODE_SHARE: u64 = 16;
/// No share is less than what a simple loop takes.
const LEAST_STEPS: u64 = 25_000;

/// With fewer steps, a goal is tried further afield only when a failing run shows that its near slice lacks something.
const LEAST_STEPS_TO_INSIST: u64 = 400_000;

/// How far up the callers a goal is taken, and into how many contexts.
const MAX_CALL_DEPTH: usize = 4;
const MAX_CONTEXTS: usize = 32;
const MAX_OPEN_WINDOWS: usize = 64;

pub struct Session<'a> {
    program: &'a Program,
    invariants: &'a Invariants,
    cancel: &'a Cancel,
    cache: &'a mut Cache,
    steps: u64,
    effort: Effort,
    chunks: FxHashMap<FunctionId, Chunks>,
    open: Vec<Open<'a>>,
}

struct Open<'a> {
    /// The function and the chunk.
    name: (FunctionId, usize),
    window: Window<'a>,
    key: Key,
    memo: Memo,
    flow: Option<Flow>,
}

/// A goal at one node.
struct Aim {
    point: Point,
    is_check: bool,
    steps: u64,
    contexts_left: usize,
}

impl<'a> Session<'a> {
    pub fn new(
        program: &'a Program,
        invariants: &'a Invariants,
        effort: Effort,
        cancel: &'a Cancel,
        cache: &'a mut Cache,
    ) -> Session<'a> {
        let size: usize = program.functions.iter().map(|function| function.body.nodes.len()).sum();
        let steps = if size <= SMALL_PROGRAM { GOAL_STEPS } else { GOAL_STEPS / LARGE_PROGRAM_SHARE };
        Session { program, invariants, cancel, cache, steps, effort, chunks: FxHashMap::default(), open: Vec::new() }
    }

    pub fn prove(&mut self, goal: Goal) -> Option<Proof> {
        let (points, share) = match goal {
            Goal::Unreachable(point) => (vec![point], DEAD_CODE_SHARE),
            Goal::Check(id) => {
                let check = self.program.check(id);
                let points = self.program.check_points(id);
                (
                    points.collect(),
                    if matches!(check.kind, CheckKind::SignedOverflow | CheckKind::InvalidShift) {
                        OVERFLOW_SHARE
                    } else {
                        1
                    },
                )
            }
        };
        let mut proof = Proof { method: strategy::CONDITIONS, facts: Vec::new() };
        for point in points.into_iter().filter(|&point| self.invariants.is_reachable(point)) {
            let is_check = matches!(goal, Goal::Check(_));
            let steps = self.effort.scale(LEAST_STEPS.max(self.steps / share));
            let mut aim = Aim { point, is_check, steps, contexts_left: MAX_CONTEXTS };
            self.prove_through(&mut aim, &[], &mut proof)?;
        }
        Some(proof)
    }

    /// Proves the goal for the runs that get to it through these calls, the outermost first.
    fn prove_through(&mut self, aim: &mut Aim, calls: &[Point], proof: &mut Proof) -> Option<()> {
        self.cancel.poll().ok()?;
        let outermost = *calls.first().unwrap_or(&aim.point);
        let open = self.window_at(outermost);
        let place = self.open[open].window.place_of(calls, aim.point.node)?;
        match &*self.finding(open, Task { place, is_check: aim.is_check, steps: aim.steps })? {
            Finding::Proved { method, facts, slots } => {
                let window = &self.open[open].window;
                for (place, fact) in facts {
                    let var_of = |symbol: Symbol| window.var_at(*place, *slots.get(symbol.0 as usize)?);
                    let fact =
                        window.point(*place).zip(Writer { var_of, notation: self.program.notation }.condition(fact));
                    proof.facts.extend(fact.filter(|fact| !proof.facts.contains(fact)));
                }
                if proof.method == strategy::CONDITIONS {
                    proof.method = method;
                }
                Some(())
            }
            Finding::Open { callers_may_help: true } if calls.len() < MAX_CALL_DEPTH => {
                let sites = informative_sites(self.program, outermost.function)?;
                let sites = sites.filter(|&site| self.invariants.is_reachable(site)).take(MAX_CONTEXTS + 1);
                let sites: Vec<Point> = sites.collect();
                aim.contexts_left = aim.contexts_left.checked_sub(sites.len())?;
                sites.into_iter().try_for_each(|site| self.prove_through(aim, &[&[site], calls].concat(), proof))
            }
            Finding::Open { .. } => None,
        }
    }

    fn window_at(&mut self, Point { function, node }: Point) -> usize {
        let chunks = self.chunks.entry(function).or_insert_with(|| Chunks::new(self.program.body(function)));
        let name = (function, chunks.index_of(node));
        if let Some(index) = self.open.iter().rposition(|open| open.name == name) {
            return index;
        }
        let window = Window::new(self.program, self.invariants, function, chunks.window(name.1));
        if self.open.len() == MAX_OPEN_WINDOWS {
            self.close_windows();
        }
        let key = window.key();
        let memo = self.cache.take_memo(&key, |question| window.answer(question, self.invariants));
        self.open.push(Open { name, window, key, memo, flow: None });
        self.open.len() - 1
    }

    fn close_windows(&mut self) {
        self.open.drain(..).rev().for_each(|open| self.cache.put_memo(open.key, open.memo));
    }

    /// `None` when cancelled.
    fn finding(&mut self, open: usize, task: Task) -> Option<Arc<Finding>> {
        let Open { window, memo, flow, .. } = &mut self.open[open];
        if let Some(finding) = memo.findings.get(&task) {
            return Some(finding.clone());
        }
        let flow = flow.get_or_insert_with(|| Flow::new(window));
        let mut ask =
            |asked| memo.answers.entry(asked).or_insert_with(|| window.answer(asked, self.invariants)).clone();
        let (mut finding, mut steps, mut tried) = (Finding::Open { callers_may_help: false }, task.steps, None);
        for reach in [Reach::NEAR, Reach::FAR] {
            let (slice, anchors) = Slicer::for_goal((window, flow), (task.place, task.is_check), reach, &mut ask);
            if tried.replace((slice.variables, slice.nodes.len())) == Some((slice.variables, slice.nodes.len())) {
                break;
            }
            let outcome = self.cache.outcome(Key::of(&(&slice, steps)), || {
                let outcome = strategy::decide(&slice, steps, self.cancel);
                self.cancel.poll().ok().map(|()| outcome)
            })?;
            finding = Finding::Open { callers_may_help: anchors.reads_arguments };
            match &*outcome {
                Outcome::Proved(method, facts) => {
                    let facts = facts.iter().map(|(head, fact)| (anchors.places[*head], fact.clone())).collect();
                    finding = Finding::Proved { method, facts, slots: anchors.slots };
                    break;
                }
                Outcome::Refuted => {}
                // With no sign that something is missing, a larger slice or a caller is mostly just harder.
                Outcome::Unknown if task.steps < LEAST_STEPS_TO_INSIST => {
                    finding = Finding::Open { callers_may_help: false };
                    break;
                }
                Outcome::Unknown => steps /= 4,
            }
        }
        Some(memo.findings.entry(task).or_insert(Arc::new(finding)).clone())
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        self.close_windows();
    }
}
