//! The inputs that a path takes, and how to turn them into numbers.

use std::sync::Arc;

use pincer_ir::interpreter::MAX_REPLAY_STEPS;
use pincer_ir::number::Int;
use pincer_solver::{Poly, Symbol, Terms};

use super::path::{Path, Valuation};
use super::state::State;
use crate::limits::LIMITS;
use crate::persistent::List;

#[derive(Clone)]
pub enum Event {
    Input(Poly),
    /// The body for each round from 0 to before `count`. A round takes `steps`, beyond those of inner repeats.
    Repeat {
        count: Poly,
        round: Symbol,
        body: Arc<[Event]>,
        steps: u64,
    },
}

/// Each event with a symbol that is newer than all that it mentions.
#[derive(Clone, Default)]
pub struct InputTrace(List<(Event, Symbol)>);

impl InputTrace {
    pub fn push(&mut self, event: Event, terms: &Terms) {
        self.0.push((event, terms.next_symbol()));
    }

    /// About how many steps the accelerated loops take in the path's solution.
    pub fn repeated_steps(&self, path: &Path, terms: &Terms) -> Int {
        let (mut rounds, mut total) =
            (Rounds { valuation: path.valuation(terms), rounds: Vec::new() }, Size::default());
        self.0.iter().for_each(|(event, _)| rounds.measure(event, &mut total));
        total.steps
    }

    pub fn events(&self) -> impl Iterator<Item = Event> {
        self.0.since(0).into_iter().map(|(event, _)| event)
    }
}

/// Reads the inputs off one state after another, redoing only what differs from the last.
#[derive(Default)]
pub struct InputReader {
    entry: Option<usize>,
    trace: InputTrace,
    path: Path,
    /// For each event of the trace: its newer symbol, and the totals up to its end.
    marks: Vec<(Symbol, Size)>,
    values: Vec<Int>,
}

#[derive(Clone, Default)]
struct Size {
    inputs: Int,
    steps: Int,
}

impl InputReader {
    /// The inputs, and how many of the first are as last time. `Err` has about the steps of a run that is too long.
    pub fn read(&mut self, state: &State, path: &Path, terms: &Terms) -> Result<(&[Int], usize), Int> {
        let shared = state.trace.0.shared_len(&self.trace.0);
        let changed = path.first_difference(&self.path);
        let kept = self.marks[..shared].partition_point(|(newer, _)| changed.is_none_or(|changed| *newer <= changed));
        let events = state.trace.0.since(kept);
        let mut rounds = Rounds { valuation: path.valuation(terms), rounds: Vec::new() };
        let before = kept.checked_sub(1).map(|last| self.marks[last].1.clone()).unwrap_or_default();
        let mut total = before.clone();
        let sizes: Vec<Int> = events
            .iter()
            .map(|(event, _)| {
                rounds.measure(event, &mut total);
                total.steps.clone()
            })
            .collect();
        let steps = total.steps + Int::from(state.steps);
        if steps > MAX_REPLAY_STEPS.into() || total.inputs > LIMITS.under.witness_inputs.into() {
            return Err(steps);
        }
        let old = self.values.split_off(before.inputs.to_usize().unwrap_or(0));
        let start = self.values.len();
        self.marks.truncate(kept);
        for ((event, newer), steps) in events.iter().zip(sizes) {
            rounds.spell(event, &mut self.values);
            self.marks.push((*newer, Size { inputs: self.values.len().into(), steps }));
        }
        let same = old.iter().zip(&self.values[start..]).take_while(|(old, new)| old == new).count();
        let is_same_entry = self.entry.replace(state.entry) == Some(state.entry);
        (self.trace, self.path) = (state.trace.clone(), path.clone());
        Ok((&self.values, if is_same_entry { start + same } else { 0 }))
    }
}

/// Values for the symbols, those that count the rounds of the enclosing repeats too.
struct Rounds<'a> {
    valuation: Valuation<'a>,
    rounds: Vec<(Symbol, Int)>,
}

impl Rounds<'_> {
    fn value(&mut self, poly: &Poly) -> Int {
        poly.evaluate(|symbol| match self.rounds.iter().find(|(round, _)| *round == symbol) {
            Some((_, value)) => value.clone(),
            None => self.valuation.symbol(symbol),
        })
    }

    /// Adds an estimate, from the middle round of each repeat.
    fn measure(&mut self, event: &Event, total: &mut Size) {
        let Event::Repeat { count, round, body, steps } = event else { return total.inputs += Int::ONE };
        let count = self.value(count).max(Int::ZERO);
        let mut each = Size { inputs: Int::ZERO, steps: (*steps).into() };
        self.rounds.push((*round, count.shift_right(1)));
        body.iter().for_each(|event| self.measure(event, &mut each));
        self.rounds.pop();
        total.inputs += each.inputs * &count;
        total.steps += each.steps * count;
    }

    fn spell(&mut self, event: &Event, values: &mut Vec<Int>) {
        match event {
            Event::Input(value) => values.push(self.value(value)),
            Event::Repeat { count, round, body, .. } if takes_inputs(event) => {
                for nth in 0..self.value(count).to_i64().unwrap_or(0) {
                    if values.len() as u64 > LIMITS.under.witness_inputs {
                        break;
                    }
                    self.rounds.push((*round, nth.into()));
                    body.iter().for_each(|event| self.spell(event, values));
                    self.rounds.pop();
                }
            }
            Event::Repeat { .. } => {}
        }
    }
}

fn takes_inputs(event: &Event) -> bool {
    match event {
        Event::Input(_) => true,
        Event::Repeat { body, .. } => body.iter().any(takes_inputs),
    }
}
