//! Keeps track of the rounds that a state makes in its loops, and decides when to leap.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use pincer_ir::CheckId;
use pincer_ir::interpreter::MAX_REPLAY_STEPS;
use pincer_ir::number::{Int, Interval};
use pincer_solver::{Constraint, Poly};
use rustc_hash::FxHasher;

use super::Engine;
use super::leap::{Quality, Refusal};
use super::script::Script;
use super::state::{Move, State, Store, Value};
use super::step::{SETTLE_STEPS, Stepper};
use crate::under::persistent::List;
use crate::under::runs::Passage;

/// A cycle has at most this many rounds, and this many moves.
const MAX_PERIOD: usize = 32;
const MAX_CYCLE_MOVES: usize = 1000;

/// The longest cycle that is looked for in the history, rather than asked for by a remainder.
const MAX_SEEN_PERIOD: usize = 8;

/// After so many refusals in a row, tries get rarer, and the interpreter is asked to finish the loop.
const FREE_MISSES: u32 = 6;

/// On entry, the interpreter gets this many steps for a loop that only computes.
const SHORT_LOOP_STEPS: u64 = 100_000;

/// What a state was at a loop's head.
#[derive(Clone)]
pub struct Mark {
    pub store: Store,
    pub script: Script,
    log: List<Move>,
}

/// One round, or one leap.
#[derive(Clone)]
struct Stretch {
    /// Equal for stretches that take the same branches.
    shape: u64,
    before: Mark,
}

#[derive(Clone)]
pub struct Lap {
    id: usize,
    /// Of the round under way.
    start: Mark,
    history: List<Stretch>,
    misses: u32,
    /// The rounds to go before the next try.
    wait: u32,
    /// How many rounds the last refusal asked for.
    period: usize,
    /// The shapes of a cycle whose repeats the state already stands for, and how far it has followed them again.
    covered: Option<(Arc<[u64]>, usize)>,
    /// The interpreter was asked to finish the loop.
    was_offered: bool,
}

pub enum Arrival {
    GoesOn,
    /// The state is now at the loop's exit.
    Skipped,
    /// The state holds nothing that it did not hold one cycle ago.
    Covered,
    /// The state has leapt, but does not stand for all of this one, which has not.
    Forks(Box<State>),
    /// Every run of the state fails further on in the loop.
    Fails(CheckId),
}

impl Mark {
    pub fn of(state: &State) -> Mark {
        Mark { store: state.store.clone(), script: state.script.clone(), log: state.log.clone() }
    }
}

/// To be called once whenever the state has moved to a node.
pub fn arrive(engine: &mut Engine, state: &mut State) -> Arrival {
    let (loops, node) = (engine.flow.loops(state.point.function), state.point.node);
    while state.laps.top().is_some_and(|lap| !loops.contains(lap.id, node)) {
        state.laps.pop();
        state.open_loops -= 1;
        if state.open_loops == 0 {
            state.log = List::default();
        }
    }
    let Some(id) = loops.headed_by(node) else { return Arrival::GoesOn };
    let _ = engine.budget.spend(20);
    if let Some(lap) = state.laps.top().filter(|lap| lap.id == id).cloned() {
        state.laps.pop();
        return lap.finish_round(engine, state);
    }
    if state.open_loops == 0
        && engine.budget.left() < engine.skips_loops_below
        && let Some(arrival) = skip(engine, state, SHORT_LOOP_STEPS)
    {
        return arrival;
    }
    let (start, history) = (Mark::of(state), List::default());
    state.laps.push(Lap { id, start, history, misses: 0, wait: 0, period: 1, covered: None, was_offered: false });
    state.open_loops += 1;
    Arrival::GoesOn
}

/// Lets the interpreter take the state through the loop. The log would miss that, so no outer loop may be open.
fn skip(engine: &mut Engine, state: &mut State, limit: u64) -> Option<Arrival> {
    let value = |var| state.path.simplify(&engine.terms, state.store.number(var)?).as_constant().cloned();
    Some(match engine.skipper.pass(state.point, value, limit, &mut engine.replay_budget)? {
        Passage::Leaves { to, values, steps } => {
            values.into_iter().for_each(|(var, value)| state.store.set(var, Value::Number(value.into())));
            (state.point.node, state.steps) = (to, state.steps + steps);
            Arrival::Skipped
        }
        Passage::Fails { check, steps } => {
            state.steps += steps;
            Arrival::Fails(check)
        }
    })
}

impl Lap {
    /// Leaps were tried in vain.
    pub fn is_stubborn(&self) -> bool {
        self.misses >= FREE_MISSES
    }

    fn finish_round(mut self, engine: &mut Engine, state: &mut State) -> Arrival {
        let mut hasher = FxHasher::default();
        let moves = state.log.len() - self.start.log.len();
        state.log.iter().take(moves.min(MAX_CYCLE_MOVES)).for_each(|made| hash_shape(made, &mut hasher));
        let shape = hasher.finish();
        self.history.push(Stretch { shape, before: self.start.clone() });
        if let Some((cycle, followed)) = self.covered.take().filter(|(cycle, followed)| cycle[*followed] == shape) {
            if followed + 1 == cycle.len() {
                return Arrival::Covered;
            }
            self.covered = Some((cycle, followed + 1));
        } else if self.is_stubborn() && state.open_loops == 1 && !std::mem::replace(&mut self.was_offered, true) {
            let limit = if engine.seeks_failures { MAX_REPLAY_STEPS / 5 } else { SHORT_LOOP_STEPS };
            let arrival = skip(engine, state, limit);
            self.start_round(state);
            return arrival.unwrap_or(Arrival::GoesOn);
        } else if self.wait > 0 {
            self.wait -= 1;
        } else if let Some((leapt, quality)) = self.try_leaps(engine, state) {
            let mut plain = std::mem::replace(state, leapt);
            if quality > Quality::Partial {
                return Arrival::GoesOn;
            }
            self.miss(2);
            self.start_round(&mut plain);
            return Arrival::Forks(Box::new(plain));
        }
        self.start_round(state);
        Arrival::GoesOn
    }

    fn start_round(mut self, state: &mut State) {
        self.start = Mark::of(state);
        state.laps.push(self);
    }

    fn miss(&mut self, weight: u32) {
        self.misses += weight;
        self.wait = (1 << self.misses.saturating_sub(FREE_MISSES).min(20)) - 1;
    }

    fn try_leaps(&mut self, engine: &mut Engine, state: &State) -> Option<(State, Quality)> {
        if self.history.len() < self.period {
            return None;
        }
        let shapes: Vec<u64> = self.history.iter().take(2 * MAX_PERIOD).map(|stretch| stretch.shape).collect();
        let repeats = |period: &usize| shapes.len() >= 2 * period && shapes[..*period] == shapes[*period..2 * period];
        let varies = |period: &usize| shapes[..*period].iter().any(|shape| *shape != shapes[0]);
        // Rounds that look alike may still swap values or flip a flag.
        let seen =
            (2..=MAX_SEEN_PERIOD).filter(repeats).find(varies).or((self.misses >= 2).then_some(2).filter(repeats));
        let asked = std::mem::replace(&mut self.period, 1);
        let periods = match seen {
            _ if asked > 1 => [Some(asked), None],
            Some(period) if varies(&period) => [Some(period), Some(1)],
            _ => [Some(1), seen],
        };
        for period in periods.into_iter().flatten() {
            match self.leap(engine, state, &shapes[..period]) {
                Ok(leapt) => return Some(leapt),
                Err(Refusal::Period(factor)) => {
                    (self.period, self.wait) = (period * factor, (period * (factor - 1) - 1) as u32);
                    return None;
                }
                Err(_) => {}
            }
        }
        self.miss(1);
        None
    }

    /// Over repeats of the last stretches, whose shapes are given from the latest back.
    fn leap(&self, engine: &mut Engine, state: &State, shapes: &[u64]) -> Result<(State, Quality), Refusal> {
        let mut lap = self.clone();
        (1..shapes.len()).for_each(|_| lap.history.pop());
        let before = lap.history.top().ok_or(Refusal::Unsolved)?.before.clone();
        if state.log.len() - before.log.len() > MAX_CYCLE_MOVES {
            return Err(Refusal::Unsolved);
        }
        let cycle: Arc<[Move]> = state.log.since(before.log.len()).into();
        let mut leapt = state.clone();
        let mut stepper = Stepper::new(engine, &mut leapt);
        let count = stepper.fresh(Interval::at_least(1), Int::ONE);
        let quality = stepper.leap(&before, &cycle, count, MAX_PERIOD / shapes.len())?;
        let again = Constraint::at_most(&Poly::int(2), &count.into());
        let Engine { terms, budget, .. } = engine;
        budget.lend(SETTLE_STEPS, |budget| leapt.path.with(terms, again, budget)).map_err(|_| Refusal::Unsolved)?;

        let mut hasher = FxHasher::default();
        shapes.hash(&mut hasher);
        (leapt.log, leapt.leaps) = (before.log.clone(), state.leaps + 1);
        leapt.log.push(Move::Leap(cycle, count));
        lap.history.pop();
        lap.history.push(Stretch { shape: hasher.finish(), before });
        if quality == Quality::Complete {
            (lap.covered, lap.misses) = (Some((shapes.iter().rev().copied().collect(), 0)), 0);
        } else {
            lap.miss(1);
        }
        lap.start_round(&mut leapt);
        Ok((leapt, quality))
    }
}

fn hash_shape(made: &Move, hasher: &mut FxHasher) {
    match made {
        Move::Step(_) | Move::Input(..) => {}
        Move::Branch(point, truth) => (point, truth).hash(hasher),
        Move::Leap(cycle, _) => {
            cycle.len().hash(hasher);
            cycle.iter().for_each(|made| hash_shape(made, hasher));
        }
    }
}
