//! Records the rounds that a state makes in its loops, and picks the cycles to accelerate.
//!
//! A cycle is the last round, or the last few if their branches repeat: in
//! `while … { if i mod 2 = 0 { … }; i := i + 1 }` rounds take the arms in turn, so the cycle has two rounds. After
//! refusals, tries back off exponentially.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use pincer_ir::CheckId;
use pincer_ir::number::{Int, Interval};
use pincer_solver::{Constraint, Poly};
use rustc_hash::FxHasher;

use super::Engine;
use super::accelerate::{Quality, Refusal};
use super::inputs::InputTrace;
use super::state::{Move, State, Store, Value};
use super::step::Stepper;
use crate::limits::LIMITS;
use crate::persistent::List;
use crate::under::runs::Passage;

/// What a state was at a loop's head.
#[derive(Clone)]
pub struct Snapshot {
    pub store: Store,
    pub trace: InputTrace,
    log: List<Move>,
}

/// One round, or one accelerated cycle.
#[derive(Clone)]
struct Stretch {
    /// Equal for stretches that take the same branches.
    shape: u64,
    before: Snapshot,
}

/// A loop that a state is in.
#[derive(Clone)]
pub struct OpenLoop {
    id: usize,
    /// Of the round under way.
    start: Snapshot,
    history: List<Stretch>,
    misses: u32,
    /// The rounds to go before the next try.
    wait: u32,
    /// How many rounds the last refusal asked for.
    period: usize,
    /// The shapes of a cycle whose repeats the state already stands for, and how far it has followed them again.
    covered: Option<(Arc<[u64]>, usize)>,
    /// The interpreter was asked to finish the loop.
    was_interpreted: bool,
}

pub enum Arrival {
    GoesOn,
    /// The state is now at the loop's exit.
    Skipped,
    /// The state holds nothing that it did not hold one cycle ago.
    Covered,
    /// The state was accelerated and lost runs by it. This is the state as it was, which goes on round by round.
    Forks(Box<State>),
    /// Every run of the state fails further on in the loop.
    Fails(CheckId),
}

impl Snapshot {
    pub fn of(state: &State) -> Snapshot {
        Snapshot { store: state.store.clone(), trace: state.trace.clone(), log: state.log.clone() }
    }
}

/// To be called once whenever the state has moved to a node.
pub fn arrive(engine: &mut Engine, state: &mut State) -> Arrival {
    let (loops, node) = (engine.flow.loops(state.point.function), state.point.node);
    while state.loops.top().is_some_and(|open| !loops.contains(open.id, node)) {
        state.loops.pop();
        state.loop_depth -= 1;
        if state.loop_depth == 0 {
            state.log = List::default();
        }
    }
    let Some(id) = loops.headed_by(node) else { return Arrival::GoesOn };
    engine.budget.charge(20);
    if let Some(open) = state.loops.top().filter(|open| open.id == id).cloned() {
        state.loops.pop();
        return open.finish_round(engine, state);
    }
    if state.loop_depth == 0
        && engine.budget.left() < engine.skips_loops_below
        && let Some(arrival) = skip(engine, state, LIMITS.under.short_loop_steps)
    {
        return arrival;
    }
    let (start, history) = (Snapshot::of(state), List::default());
    state.loops.push(OpenLoop {
        id,
        start,
        history,
        misses: 0,
        wait: 0,
        period: 1,
        covered: None,
        was_interpreted: false,
    });
    state.loop_depth += 1;
    Arrival::GoesOn
}

/// Lets the interpreter take the state through the loop. The log would miss that, so no outer loop may be open.
fn skip(engine: &mut Engine, state: &mut State, limit: u64) -> Option<Arrival> {
    let value = |var| state.path.simplify(&engine.terms, state.store.number(var)?).as_constant().cloned();
    Some(match engine.cached_loops.pass(state.point, value, limit, &mut engine.replay_budget)? {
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

impl OpenLoop {
    /// Acceleration was tried in vain.
    pub fn resists_acceleration(&self) -> bool {
        self.misses >= LIMITS.under.free_misses
    }

    fn finish_round(mut self, engine: &mut Engine, state: &mut State) -> Arrival {
        let mut hasher = FxHasher::default();
        let moves = state.log.len() - self.start.log.len();
        state.log.iter().take(moves.min(LIMITS.under.cycle_moves)).for_each(|made| hash_shape(made, &mut hasher));
        let shape = hasher.finish();
        self.history.push(Stretch { shape, before: self.start.clone() });
        if let Some((cycle, followed)) = self.covered.take().filter(|(cycle, followed)| cycle[*followed] == shape) {
            if followed + 1 == cycle.len() {
                return Arrival::Covered;
            }
            self.covered = Some((cycle, followed + 1));
        } else if self.resists_acceleration()
            && state.loop_depth == 1
            && !std::mem::replace(&mut self.was_interpreted, true)
        {
            let limit =
                if engine.seeks_failures { LIMITS.under.long_loop_steps } else { LIMITS.under.short_loop_steps };
            let arrival = skip(engine, state, limit);
            self.start_round(state);
            return arrival.unwrap_or(Arrival::GoesOn);
        } else if self.wait > 0 {
            self.wait -= 1;
        } else if let Some((accelerated, quality)) = self.try_accelerating(engine, state) {
            let mut plain = std::mem::replace(state, accelerated);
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
        self.start = Snapshot::of(state);
        state.loops.push(self);
    }

    fn miss(&mut self, weight: u32) {
        self.misses += weight;
        self.wait = (1 << self.misses.saturating_sub(LIMITS.under.free_misses).min(20)) - 1;
    }

    fn try_accelerating(&mut self, engine: &mut Engine, state: &State) -> Option<(State, Quality)> {
        if self.history.len() < self.period {
            return None;
        }
        let shapes: Vec<u64> =
            self.history.iter().take(2 * LIMITS.under.cycle_rounds).map(|stretch| stretch.shape).collect();
        let repeats = |period: &usize| shapes.len() >= 2 * period && shapes[..*period] == shapes[*period..2 * period];
        let varies = |period: &usize| shapes[..*period].iter().any(|shape| *shape != shapes[0]);
        // Rounds that look alike may still swap values or flip a flag.
        let seen = (2..=LIMITS.under.seen_cycle_rounds)
            .filter(repeats)
            .find(varies)
            .or((self.misses >= 2).then_some(2).filter(repeats));
        let asked = std::mem::replace(&mut self.period, 1);
        let periods = match seen {
            _ if asked > 1 => [Some(asked), None],
            Some(period) if varies(&period) => [Some(period), Some(1)],
            _ => [Some(1), seen],
        };
        for period in periods.into_iter().flatten() {
            match self.accelerate(engine, state, &shapes[..period]) {
                Ok(accelerated) => return Some(accelerated),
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

    /// Accelerates the cycle that consists of the last stretches, whose shapes are given from the latest back.
    fn accelerate(&self, engine: &mut Engine, state: &State, shapes: &[u64]) -> Result<(State, Quality), Refusal> {
        let mut open = self.clone();
        (1..shapes.len()).for_each(|_| open.history.pop());
        let before = open.history.top().ok_or(Refusal::Unsolved)?.before.clone();
        if state.log.len() - before.log.len() > LIMITS.under.cycle_moves {
            return Err(Refusal::Unsolved);
        }
        let cycle: Arc<[Move]> = state.log.since(before.log.len()).into();
        let mut accelerated = state.clone();
        let mut stepper = Stepper::new(engine, &mut accelerated);
        let count = stepper.fresh(Interval::at_least(1), Int::ONE);
        let quality = stepper.accelerate(&before, &cycle, count, LIMITS.under.cycle_rounds / shapes.len())?;
        let again = Constraint::at_most(&Poly::int(2), &count.into());
        let Engine { terms, budget, .. } = engine;
        budget
            .lend(LIMITS.under.branch_query_steps, |budget| accelerated.path.with(terms, again, budget))
            .map_err(|_| Refusal::Unsolved)?;

        let mut hasher = FxHasher::default();
        shapes.hash(&mut hasher);
        (accelerated.log, accelerated.accelerations) = (before.log.clone(), state.accelerations + 1);
        accelerated.log.push(Move::Repeat(cycle, count));
        open.history.pop();
        open.history.push(Stretch { shape: hasher.finish(), before });
        if quality == Quality::Complete {
            (open.covered, open.misses) = (Some((shapes.iter().rev().copied().collect(), 0)), 0);
        } else {
            open.miss(1);
        }
        open.start_round(&mut accelerated);
        Ok((accelerated, quality))
    }
}

fn hash_shape(made: &Move, hasher: &mut FxHasher) {
    match made {
        Move::Step(_) | Move::Input(..) | Move::Store(..) => {}
        Move::Branch(point, truth) => (point, truth).hash(hasher),
        Move::Repeat(cycle, _) => {
            cycle.len().hash(hasher);
            cycle.iter().for_each(|made| hash_shape(made, hasher));
        }
    }
}
