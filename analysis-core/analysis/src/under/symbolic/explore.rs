//! The order in which symbolic states are followed. States wait at forks, and the next is taken from the point with
//! the least product of visits and log distance to a goal. So `while ? { … }; assert c` leaves the loop after no round,
//! then after one, and neither the loop nor the code after it starves the other.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use pincer_ir::{Body, CheckId, Expr, Instr, NodeId, Op, Point};
use pincer_solver::Constraint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Engine;
use super::assume::Decision;
use super::fingerprint::fingerprint;
use super::iterations::{Arrival, OpenLoop, arrive};
use super::merge::Diamond;
use super::slice::NoSolution;
use super::state::{Move, State};
use super::step::Stepper;
use crate::limits::LIMITS;

/// What one step costs beyond its arithmetic, and what a fork costs.
const STEP_COST: u64 = 8;
const FORK_COST: u64 = 60;

/// What an exploration is after.
pub trait Strategy<'a> {
    /// `None` where nothing of interest lies ahead.
    fn distance(&self, point: Point) -> Option<u32>;

    fn is_done(&self) -> bool;

    /// Called before each step.
    fn visit(&mut self, state: &State);

    /// The state's runs that satisfy `failure` fail the check. Returns whether that brought progress.
    fn examine(&mut self, _engine: &mut Engine<'a>, _state: &State, _check: CheckId, _failure: Constraint) -> bool {
        false
    }

    /// Some of the state's runs have passed the check that it is at.
    fn pass(&mut self, _engine: &mut Engine<'a>, _state: &State, _check: CheckId) {}
}

pub struct Cutoffs {
    /// How much of the budget may pass without progress or a new point.
    pub patience: u64,
    /// How often a point is started from.
    pub visits: u32,
}

struct Waiting {
    state: State,
    /// Still to be assumed.
    condition: Constraint,
    /// `arrive` was already called at this point.
    has_arrived: bool,
}

pub struct Explorer<'a, P> {
    pub engine: Engine<'a>,
    pub strategy: P,
    pub paths: u64,
    pub steps: u64,
    /// A state was given up outside any loop.
    pub has_dropped_states: bool,
    waiting: FxHashMap<Point, VecDeque<Waiting>>,
    /// Each point where a state waits, by priority and distance.
    points: BinaryHeap<Reverse<(u64, u32, Point)>>,
    /// States whose conditions were too hard. They get a second try when nothing else is left.
    hard: VecDeque<Waiting>,
    visits: Vec<u32>,
    seen: FxHashSet<u64>,
    /// What was left of the budget at the last progress.
    left_at_progress: u64,
}

impl<'a, P: Strategy<'a>> Explorer<'a, P> {
    pub fn new(engine: Engine<'a>, strategy: P) -> Self {
        Explorer {
            visits: vec![0; engine.flow.index_count()],
            left_at_progress: engine.budget.left(),
            engine,
            strategy,
            paths: 0,
            steps: 0,
            has_dropped_states: false,
            waiting: FxHashMap::default(),
            points: BinaryHeap::new(),
            hard: VecDeque::new(),
            seen: FxHashSet::default(),
        }
    }

    pub fn explore(&mut self, entries: &[usize], cutoffs: &Cutoffs) {
        let flow = self.engine.flow;
        self.explore_from(entries.iter().map(|&entry| State::start(entry, flow.start(entry))), cutoffs);
    }

    pub fn explore_from(&mut self, states: impl IntoIterator<Item = State>, cutoffs: &Cutoffs) {
        let (flow, is_outside_loops) = (self.engine.flow, |waiting: &Waiting| waiting.state.loop_depth == 0);
        for state in states {
            self.paths += 1;
            self.enqueue(state, Constraint::TRUE, false);
        }
        while !self.strategy.is_done() {
            let left = self.engine.budget.left();
            if left == 0 || self.left_at_progress - left > cutoffs.patience {
                self.engine.has_lost_runs = true;
                self.has_dropped_states |= left == 0 || self.waiting.values().flatten().any(is_outside_loops);
                break;
            }
            let Some(Reverse((_, _, point))) = self.points.pop() else {
                let Some(next) = self.hard.pop_front() else { break };
                self.resume(next, 0, Some(cutoffs.patience / 2));
                continue;
            };
            let visits = &mut self.visits[flow.index(point)];
            let visit = std::mem::replace(visits, *visits + 1);
            let Some(queue) = self.waiting.get_mut(&point) else { continue };
            // The oldest state is the simplest; the newest goes deepest.
            let next = if visit.is_multiple_of(2) { queue.pop_front() } else { queue.pop_back() };
            self.has_dropped_states |= visit + 1 >= cutoffs.visits && queue.iter().chain(&next).any(is_outside_loops);
            if queue.is_empty() || visit + 1 >= cutoffs.visits || !self.schedule(point) {
                self.waiting.remove(&point);
            }
            if visit == 0 {
                self.left_at_progress = left;
            }
            if let Some(next) = next.filter(|_| visit < cutoffs.visits) {
                self.resume(next, visit, None);
            }
        }
    }

    /// Returns whether the point is of interest.
    fn schedule(&mut self, point: Point) -> bool {
        let Some(distance) = self.strategy.distance(point) else { return false };
        let visits = self.visits[self.engine.flow.index(point)];
        self.points.push(Reverse((u64::from(visits) * u64::from((distance + 4).ilog2()), distance, point)));
        true
    }

    fn enqueue(&mut self, state: State, condition: Constraint, has_arrived: bool) {
        let point = state.point;
        if self.waiting.contains_key(&point) || self.schedule(point) {
            let queue = self.waiting.entry(point).or_default();
            if queue.len() >= LIMITS.under.waiting_states {
                queue.remove(LIMITS.under.waiting_states / 2);
            }
            queue.push_back(Waiting { state, condition, has_arrived });
        }
    }

    /// Follows a state until it forks, gives way or ends. `second_try` is the solver's budget for a hard condition.
    fn resume(
        &mut self,
        Waiting { mut state, condition, mut has_arrived }: Waiting,
        visit: u32,
        second_try: Option<u64>,
    ) -> Option<()> {
        let (flow, start) = (self.engine.flow, self.steps);
        self.strategy.distance(state.point)?;
        if condition.as_constant() != Some(true) {
            let Engine { terms, budget, .. } = &mut self.engine;
            match budget.lend(second_try.unwrap_or(LIMITS.under.branch_query_steps), |budget| {
                state.path.with(terms, condition.clone(), budget)
            }) {
                Ok(path) => state.path = path,
                Err(NoSolution::Unsat) => return None,
                Err(NoSolution::Unknown) => {
                    self.engine.has_lost_runs = true;
                    if second_try.is_none() && self.hard.len() < LIMITS.under.waiting_states {
                        self.hard.push_back(Waiting { state, condition, has_arrived });
                    }
                    return None;
                }
            }
        }
        // States that differ only in what they have assumed are different evidence.
        if visit >= LIMITS.under.compared_from
            && !self.engine.assumes()
            && fingerprint(&mut self.engine, &state).is_some_and(|print| !self.seen.insert(print))
        {
            return None;
        }
        loop {
            self.steps += 1;
            self.engine.budget.pay(STEP_COST).filter(|()| flow.contains(state.point))?;
            if !std::mem::take(&mut has_arrived) {
                let is_head = || flow.loops(state.point.function).headed_by(state.point.node).is_some();
                let is_call = state.point.node == Body::START;
                if self.steps - start > LIMITS.under.turn_steps && (is_call || (state.loop_depth > 0 && is_head())) {
                    self.enqueue(state, Constraint::TRUE, false);
                    return Some(());
                }
                match arrive(&mut self.engine, &mut state) {
                    Arrival::GoesOn => {}
                    Arrival::Skipped => continue,
                    Arrival::Covered => return None,
                    Arrival::Forks(plain) => self.enqueue(*plain, Constraint::TRUE, true),
                    Arrival::Fails(check) => return self.examine(&state, check, Constraint::TRUE),
                }
            }
            self.strategy.visit(&state);
            let mut stepper = Stepper::new(&mut self.engine, &mut state);
            let made = match flow.program.op(stepper.state.point) {
                Op::Branch { condition, yes, no } => {
                    let condition = stepper.test(condition).filter(|_| !state.is_lost);
                    self.has_dropped_states |= condition.is_none();
                    let condition = condition?;
                    let Some(truth) = condition.as_constant() else {
                        if let Some(diamond) = self.diamond_to_merge(&state, *yes, *no) {
                            let made = Stepper::new(&mut self.engine, &mut state).merge(&condition, &diamond)?;
                            state.record(made);
                            continue;
                        }
                        self.fork(state, [(true, *yes, condition.clone()), (false, *no, condition.negated())]);
                        return Some(());
                    };
                    if self.engine.assumes() && state.outermost_call(flow.program).is_none() {
                        state.ledger.settled.push((state.point, truth));
                    }
                    state.branch(truth, if truth { *yes } else { *no });
                    self.strategy.distance(state.point)?;
                    continue;
                }
                Op::Step(Instr::Check(index, condition), next) => {
                    let check = CheckId { function: stepper.state.point.function, index: *index };
                    let made = Move::Step(stepper.state.point);
                    if stepper.may_fail(check) {
                        self.check(&mut state, check, condition, *next)?;
                    } else if !flow.is_proved(check.function, check.index) {
                        self.strategy.pass(&mut self.engine, &state, check);
                    }
                    state.point.node = *next;
                    self.strategy.distance(state.point).map(|_| made)
                }
                Op::Step(instr @ (Instr::Load { .. } | Instr::Intrinsic(_)), next) => {
                    let before = stepper.state.clone();
                    let made = stepper.execute(instr, *next, None);
                    let restrictions = stepper.restrictions;
                    self.enqueue_alternatives(before, restrictions);
                    made
                }
                Op::Step(instr, next) => stepper.execute(instr, *next, None),
                Op::Return(result) => stepper.leave(result.as_ref()),
                Op::Halt => None,
            };
            state.record(made?);
        }
    }

    /// Examines the runs that fail the check, and keeps those that go on.
    fn check(&mut self, state: &mut State, check: CheckId, condition: &Expr, next: NodeId) -> Option<()> {
        let is_fatal = self.engine.flow.program.check(check).kind.is_fatal();
        let Some(condition) = Stepper::new(&mut self.engine, state).test(condition) else {
            return (!state.is_lost && (!is_fatal || self.engine.assumes())).then_some(());
        };
        if condition.as_constant() != Some(true) && !state.is_lost {
            self.examine(state, check, condition.negated())?;
        }
        self.strategy.distance(Point { node: next, ..state.point })?;
        if is_fatal {
            Stepper::new(&mut self.engine, state).assume(condition.clone())?;
        }
        if condition.as_constant() != Some(false) {
            self.strategy.pass(&mut self.engine, state, check);
        }
        (!state.is_lost).then_some(())
    }

    /// Lets the state take its step again for the runs that the restrictions have left out. Those that break the first
    /// are a state of their own, since they are most unlike the others: an index outside its object, say.
    fn enqueue_alternatives(&mut self, state: State, mut restrictions: Vec<Constraint>) {
        restrictions.retain(|restriction| {
            let mut is_assumed = false;
            restriction.for_each_poly(&mut |poly| is_assumed |= self.engine.is_assumed(poly));
            !is_assumed
        });
        let Some((first, others)) = restrictions.split_first() else { return };
        if !others.is_empty() {
            let others = Constraint::all(others.iter().cloned()).negated();
            self.enqueue(state.clone(), Constraint::all([first.clone(), others]), true);
        }
        self.enqueue(state, first.negated(), true);
    }

    /// The conditional to merge, once both arms were visited often. Forks come first,
    /// since their states are simpler and can be accelerated.
    fn diamond_to_merge(&self, state: &State, yes: NodeId, no: NodeId) -> Option<Diamond<'a>> {
        let flow = self.engine.flow;
        let visits = |node| self.visits[flow.index(Point { node, ..state.point })];
        let cannot_accelerate = state.loop_depth == 0 || state.loops.top().is_some_and(OpenLoop::resists_acceleration);
        let is_crowded = self.engine.seeks_failures
            && !self.engine.assumes()
            && visits(yes).min(visits(no)) >= LIMITS.under.merged_from;
        (is_crowded && cannot_accelerate).then(|| Diamond::at(flow, state.point, &state.store, yes, no))?
    }

    /// `None` when the exploration is over.
    fn examine(&mut self, state: &State, check: CheckId, failure: Constraint) -> Option<()> {
        if !state.store.heap.is_excused && self.strategy.examine(&mut self.engine, state, check, failure) {
            self.left_at_progress = self.engine.budget.left();
        }
        if self.strategy.is_done() { None } else { Some(()) }
    }

    fn fork(&mut self, state: State, sides: [(bool, NodeId, Constraint); 2]) {
        self.engine.budget.charge(FORK_COST);
        self.paths += 1;
        for (mut state, (truth, to, condition)) in [state.clone(), state].into_iter().zip(sides) {
            if self.engine.assumes() {
                let (point, call) = (state.point, state.outermost_call(self.engine.flow.program));
                state.ledger.decisions.push(Decision { point, truth, call, condition: condition.clone() });
            }
            state.branch(truth, to);
            self.enqueue(state, condition, false);
        }
    }
}
