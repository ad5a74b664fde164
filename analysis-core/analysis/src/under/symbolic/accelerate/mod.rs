//! Loop acceleration: one new symbol stands for how often a cycle is repeated. As in Kroening, Lewis and Weissenbacher,
//! "Under-Approximating Loops in C Programs for Fast Counterexample Detection" (2013), it takes one path through the
//! loop.
//!
//! A *trial* follows the cycle once more with a placeholder for each value that changes, which gives its effect and its
//! guards. `closed_forms` finds each placeholder's value in round `j`, and `guards` makes the guards hold for every `j`
//! below the count. So `x := 1; while x < y { x := x + 2 }` after `k` rounds has `x = 1 + 2k` and `2k - 1 < y`.
//! Whatever is guessed on the way becomes a guard, so a bad guess only loses runs.

mod closed_forms;
mod effect;
mod guards;
mod ratio;
mod stores;

use pincer_ir::number::{Int, Interval};
use pincer_ir::{Expr, Instr, Op, Point, Program, Var};
use pincer_solver::{Constraint, Poly, Symbol};
use rustc_hash::FxHashMap;

use super::heap::{Address, ObjectId, Source};
use super::inputs::{Event, InputTrace};
use super::iterations::Snapshot;
use super::state::{Move, State, Value};
use super::step::Stepper;
use crate::limits::LIMITS;
use crate::persistent::List;
use closed_forms::{ClosedForms, Placeholder};
use stores::Store;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Unsolved,
    /// A value's form depends on itself.
    Circular,
    /// The cycle taken so many times would do.
    Period(usize),
}

/// How much an accelerated state stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quality {
    /// It has forgotten values, or ties the inputs of all rounds together.
    Partial,
    /// All that the state did before, but not all repeats of the cycle.
    Phase,
    Complete,
}

/// What a trial collects.
#[derive(Default)]
pub struct Trial {
    guards: Vec<Constraint>,
    placeholders: FxHashMap<Symbol, Placeholder>,
    nesting: usize,
    /// To objects that it has not made itself.
    stores: Vec<Store>,
    made: Vec<ObjectId>,
}

impl Trial {
    pub fn note_write(&mut self, address: Address, bytes: Poly, source: Source) {
        if !self.has_made(address.object) {
            self.stores.push(Store { address, bytes, source });
        }
    }

    pub fn note_object(&mut self, object: ObjectId) {
        self.made.push(object);
    }

    pub fn has_made(&self, object: ObjectId) -> bool {
        self.made.contains(&object)
    }

    pub fn guard(&mut self, constraint: Constraint) -> Option<()> {
        match &constraint {
            Constraint::All(parts) => self.guards.extend_from_slice(parts),
            _ if constraint.as_constant().is_none() => self.guards.push(constraint.clone()),
            _ => {}
        }
        if constraint.as_constant() == Some(false) { None } else { Some(()) }
    }
}

impl Stepper<'_, '_> {
    /// A value that the run chooses: an input, or how often an inner cycle is repeated.
    pub fn choice(&mut self, bounds: Interval, original: Option<Symbol>, is_count: bool) -> Option<Symbol> {
        if self.trial.is_none() {
            return Some(self.fresh(bounds, Int::ZERO));
        }
        let value = self.state.path.valuation(&self.engine.terms).symbol(original?);
        let (first, symbol) = (self.simplify(&original?.into()), self.fresh(bounds.clone(), value));
        let trial = self.trial.as_mut()?;
        trial.placeholders.insert(symbol, Placeholder::Choice { first, is_count });
        trial.guard(Constraint::within(&symbol.into(), &bounds)).map(|()| symbol)
    }

    /// The state has made the cycle once since `before`; afterwards it has made it `count` times, which is at least
    /// once. After a refusal the state is of no more use.
    pub fn accelerate(
        &mut self,
        before: &Snapshot,
        cycle: &[Move],
        count: Symbol,
        max_period: usize,
    ) -> Result<Quality, Refusal> {
        let (program, head) = (self.engine.flow.program, self.state.point);
        let mut trial = Trial { nesting: self.trial.as_ref().map_or(0, |outer| outer.nesting + 1), ..Trial::default() };
        self.pay(200).filter(|()| trial.nesting < LIMITS.under.nested_accelerations).ok_or(Refusal::Unsolved)?;
        let mut written = Written::default();
        written.scan(program, cycle, 0);
        written.vars.sort_unstable();
        written.vars.dedup();

        let first = self.engine.terms.next_symbol();
        let mut trial_end = State {
            store: before.store.clone(),
            trace: InputTrace::default(),
            callers: List::default(),
            ..self.state.clone()
        };
        let mut stepper = Stepper { trial: Some(&mut trial), ..Stepper::new(self.engine, &mut trial_end) };
        let mut carried = Vec::new();
        for &var in &written.vars {
            let placeholder = before.store.number(var).map(|start| {
                let start = stepper.simplify(start);
                let value = stepper.state.path.valuation(&stepper.engine.terms).of(&start);
                (stepper.fresh(stepper.bounds_at(head, var, &value), value), start)
            });
            if !matches!(before.store.get(var), Value::Opaque) {
                stepper.state.store.set(var, placeholder.as_ref().map(|(symbol, _)| Poly::symbol(*symbol)).into());
            }
            carried.push((var, placeholder));
        }
        let (cells, new_places) = stepper.carry_cells(cycle);
        stepper.trial.iter_mut().for_each(|trial| trial.stores.clear());
        stepper.follow(cycle).filter(|_| stepper.state.point == head).ok_or(Refusal::Unsolved)?;
        let stores = std::mem::take(&mut trial.stores);
        if stores.iter().any(|store| new_places.contains(&(store.address.object, store.address.offset.clone()))) {
            return Err(Refusal::Unsolved);
        }
        for cell in &cells {
            let placeholder = Placeholder::Variable { start: cell.start.clone(), next: cell.next(&stores) };
            trial.placeholders.insert(cell.placeholder, placeholder);
        }
        for (var, placeholder) in &carried {
            if matches!(trial_end.store.get(*var), Value::Unset) && !matches!(before.store.get(*var), Value::Unset) {
                return Err(Refusal::Unsolved);
            }
            if let Some((symbol, start)) = placeholder {
                let next = trial_end.store.number(*var).cloned();
                trial.placeholders.insert(*symbol, Placeholder::Variable { start: start.clone(), next });
            }
        }

        let round = self.engine.terms.fresh(Interval::at_least(0));
        let mut forms = ClosedForms::new(self, &trial_end, trial, (first, round, count), max_period);
        forms.discharge()?;
        let body = trial_end.trace.events().map(|event| forms.event(&event)).collect::<Result<_, _>>()?;
        let mut values = Vec::new();
        for (var, placeholder) in carried {
            let old = (!written.refilled.contains(&var)).then(|| before.store.get(var));
            values.push((var, forms.final_value(var, placeholder.map(|(symbol, _)| symbol), old)?));
        }
        let writes = forms.final_stores(&stores, &cells)?;
        let (guards, quality) = forms.finish()?;
        self.assume(Constraint::all(guards)).filter(|()| !self.state.is_lost).ok_or(Refusal::Unsolved)?;
        values.into_iter().for_each(|(var, value)| self.state.store.set(var, value));
        let mut writes = writes.into_iter();
        writes.try_for_each(|it| self.write(&it.address, it.bytes, it.source)).ok_or(Refusal::Unsolved)?;
        self.state.trace = before.trace.clone();
        let repeat = Event::Repeat { count: count.into(), round, body, steps: cycle.len() as u64 };
        self.state.trace.push(repeat, &self.engine.terms);
        Ok(quality)
    }

    /// Of a variable at a loop's head. Within its invariant a counter does not wrap around, which spares a case.
    fn bounds_at(&self, head: Point, var: Var, value: &Int) -> Interval {
        let (variable, invariants) =
            (self.engine.flow.program.variable(head.function, var), self.engine.flow.invariants);
        let known = variable.ty.and_then(|_| invariants.value(head, &Expr::Var(var))).filter(|it| it.contains(value));
        let of_type = Interval::from(&variable.values());
        Some(known.map_or(Interval::ALL, |it| (&it).into()).meet(&of_type))
            .filter(|it| it.as_single().is_none())
            .unwrap_or(of_type)
    }

    /// Makes the moves again in a trial. Returns them with the trial's own symbols.
    fn follow(&mut self, moves: &[Move]) -> Option<Vec<Move>> {
        let program = self.engine.flow.program;
        let follow_one = |made: &Move| {
            self.pay(12)?;
            let original = match made {
                Move::Input(_, symbol) => Some(*symbol),
                _ => None,
            };
            match (made, program.op(self.state.point)) {
                (Move::Repeat(cycle, count), _) => {
                    let before = Snapshot::of(self.state);
                    let cycle = self.follow(cycle)?;
                    let count = self.choice(Interval::at_least(1), Some(*count), true)?;
                    self.accelerate(&before, &cycle, count, 1).ok()?;
                    Some(Move::Repeat(cycle.into(), count))
                }
                (Move::Branch(_, truth), Op::Branch { condition, yes, no }) => {
                    let condition = self.test(condition)?;
                    self.assume(if *truth { condition } else { condition.negated() })?;
                    self.state.point.node = if *truth { *yes } else { *no };
                    Some(made.clone())
                }
                (Move::Step(_) | Move::Input(..) | Move::Store(..), Op::Step(instr, next)) => self
                    .execute(instr, *next, original)
                    .filter(|again| matches!(again, Move::Input(..)) == original.is_some()),
                (Move::Step(_), Op::Return(result)) => self.leave(result.as_ref()),
                _ => None,
            }
        };
        moves.iter().map(follow_one).collect()
    }
}

/// What a cycle writes, of the variables that its loop can see.
#[derive(Default)]
struct Written {
    vars: Vec<Var>,
    /// Those that are written whole, which for an array loses its elements.
    refilled: Vec<Var>,
}

impl Written {
    fn scan(&mut self, program: &Program, moves: &[Move], mut depth: usize) {
        for made in moves {
            let point = match made {
                Move::Step(point) | Move::Input(point, _) | Move::Store(point, _) => *point,
                Move::Branch(..) => continue,
                Move::Repeat(cycle, _) => {
                    self.scan(program, cycle, depth);
                    continue;
                }
            };
            let op = program.op(point);
            let first_read = match (op.instr(), made) {
                (Some(Instr::Initialise(var, _)), Move::Input(..)) => Some(*var),
                _ => None,
            };
            for var in
                op.writes(program.body(point.function)).chain(first_read).filter(|var| depth == 0 || var.is_global())
            {
                self.vars.push(var);
                if (op.target() != Some(var) || op.overwritten().is_some())
                    && program.variable(point.function, var).is_array()
                {
                    self.refilled.push(var);
                }
            }
            depth = (depth + usize::from(op.callee().is_some())).saturating_sub(usize::from(op.instr().is_none()));
        }
    }
}
