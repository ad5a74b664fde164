//! Operands in no fixed order, lowered as their `Schedule` says.

use pincer_ir::{self as ir, BinaryOp, CheckIndex, Instr, IntType, Op, Var};

use super::Lowerer;
use super::layout::FLAG;
use super::place::{Place, Storage, WIDE};
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Expr, FunctionIndex, Operand};
use crate::order::{Demands, Schedule, Trial, Turn};

/// The globals through which the order of operands reaches into the functions that they call.
#[derive(Default)]
pub struct Modes {
    /// 1 in the twin of an entry.
    pub is_twin: Option<Var>,
    pub is_provisional: Option<Var>,
    pub equal_inputs: Option<EqualInputs>,
}

#[derive(Clone, Copy)]
pub struct EqualInputs {
    pub are_needed: Var,
    pub has_first: Var,
    pub first: Var,
}

impl Modes {
    pub fn new(demands: &Demands, mut global: impl FnMut(IntType) -> Var) -> Modes {
        Modes {
            is_twin: (!demands.twinned.is_clear()).then(|| global(FLAG)),
            is_provisional: demands.guarded.as_ref().map(|_| global(FLAG)),
            equal_inputs: demands.equalised.as_ref().map(|_| EqualInputs {
                are_needed: global(FLAG),
                has_first: global(FLAG),
                first: global(WIDE),
            }),
        }
    }

    /// They all start as 0.
    pub fn variables(&self) -> impl Iterator<Item = Var> {
        let inputs = self.equal_inputs.into_iter().flat_map(|it| [it.are_needed, it.has_first, it.first]);
        self.is_twin.into_iter().chain(self.is_provisional).chain(inputs)
    }
}

/// Which of the modes the code being lowered must heed.
#[derive(Clone, Copy, Default)]
pub struct Heeded {
    provisional: bool,
    equal_inputs: bool,
}

impl Heeded {
    pub fn new(demands: &Demands, function: FunctionIndex) -> Heeded {
        let has =
            |functions: &Option<crate::effects::Functions>| functions.as_ref().is_some_and(|it| it.contains(function));
        Heeded { provisional: has(&demands.guarded), equal_inputs: has(&demands.equalised) }
    }
}

enum Evaluated {
    Value(Rvalue),
    Place(Place),
}

impl Evaluated {
    fn into_value(self) -> Rvalue {
        if let Evaluated::Value(value) = self { value } else { Rvalue::Opaque }
    }
}

impl Lowerer<'_> {
    pub(super) fn values<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Rvalue> {
        let operands: Vec<_> = exprs.into_iter().map(Operand::Value).collect();
        self.unordered(&operands, true).into_iter().map(Evaluated::into_value).collect()
    }

    pub(super) fn value_pair(&mut self, left: &Expr, right: &Expr) -> (Rvalue, Rvalue) {
        if !left.has_effect && !right.has_effect {
            return (self.value(left), self.value(right));
        }
        let mut values = self.values([left, right]).into_iter();
        (values.next().unwrap_or(Rvalue::Opaque), values.next().unwrap_or(Rvalue::Opaque))
    }

    /// Finds a place, as `locate` does, and evaluates the operand beside it.
    pub(super) fn place_and_value(&mut self, place: &Expr, is_accessed: bool, value: &Expr) -> (Place, Rvalue) {
        if !place.has_effect && !value.has_effect {
            return (self.locate(place, is_accessed), self.value(value));
        }
        let mut both = self.unordered(&[Operand::Place(place), Operand::Value(value)], is_accessed);
        match (both.pop(), both.pop()) {
            (Some(Evaluated::Value(value)), Some(Evaluated::Place(place))) => (place, value),
            _ => unreachable!("each operand gives a result of its kind"),
        }
    }

    fn unordered(&mut self, operands: &[Operand], is_accessed: bool) -> Vec<Evaluated> {
        let may_matter = operands.len() > 1 && operands.iter().any(|operand| operand.expr().has_effect);
        let Some(function) = self.source.filter(|_| may_matter) else {
            return operands.iter().map(|&operand| self.operand(operand, is_accessed)).collect();
        };
        let schedule = Schedule::new(&self.layout.effects, function, operands);
        if schedule.stops_witnesses {
            self.graph.step(Instr::Barrier);
        }
        self.scramble(&schedule.left_in_doubt);
        let outer = self.heeded;
        let were_equal = schedule.needs_equal_inputs.then(|| self.start_equal_inputs()).flatten();
        let has_trials = schedule.turns.iter().any(|turn| turn.trial.is_some());
        let to_trials = self.layout.modes.is_twin.filter(|_| has_trials).map(|is_twin| {
            let (twin, own) = self.graph.hidden_branch(ir::Expr::Var(is_twin));
            self.graph.join([own]);
            (is_twin, twin, self.landing())
        });

        let has_races = schedule.turns.iter().any(|turn| !turn.race.is_clear());
        let (mut results, mut trials, mut owners) = (Vec::new(), Vec::new(), Vec::new());
        for (number, turn) in schedule.turns.iter().enumerate() {
            let (start, statements) = (turn.trial.map(|_| self.landing()), self.graph.source.statements.len());
            let (operand, mut later) = (operands[turn.operand], schedule.turns[number + 1..].iter());
            let result = self.take_turn(turn, operand, is_accessed, has_races);
            // A later call may drop the only other pointer to what this operand gives.
            if let (Evaluated::Value(value), true) =
                (&result, operand.expr().has_effect && later.any(|it| operands[it.operand].expr().has_effect))
            {
                owners.extend(self.hold(self.objects_in(value, &operand.expr().ty)));
            }
            results.push((turn.operand, result));
            if let Some((start, trial)) = start.zip(turn.trial) {
                // A copy of a statement would be taken for dead code whenever the original is.
                let trial = if self.graph.source.statements.len() == statements { trial } else { Trial::Skip };
                trials.push((trial, start.0..self.graph.step(Instr::Skip).0));
            }
        }
        if let Some((is_twin, twin, start)) = to_trials {
            self.add_trials(is_twin, twin, &trials, start);
        }
        if let Some((modes, were_equal)) = self.layout.modes.equal_inputs.zip(were_equal) {
            let has_first = Value::var(modes.has_first, FLAG).binary(BinaryOp::And, were_equal.clone());
            self.graph.step(Instr::Assign(modes.has_first, has_first.expr));
            self.graph.step(Instr::Assign(modes.are_needed, were_equal.expr));
        }
        self.heeded = outer;
        owners.into_iter().for_each(|owner| _ = self.graph.step(Instr::Unset(owner)));
        self.scramble(&schedule.contested);
        results.sort_by_key(|(position, _)| *position);
        results.into_iter().map(|(_, result)| result).collect()
    }

    fn operand(&mut self, operand: Operand, is_accessed: bool) -> Evaluated {
        match operand {
            Operand::Value(expr) => Evaluated::Value(self.value(expr)),
            Operand::Place(place) => Evaluated::Place(self.locate(place, is_accessed)),
        }
    }

    /// With races about, the result is kept safe from the other operands' writes.
    fn take_turn(&mut self, turn: &Turn, operand: Operand, is_accessed: bool, has_races: bool) -> Evaluated {
        let racing = &self.racing | &turn.race;
        let outer = (std::mem::replace(&mut self.racing, racing), self.heeded);
        self.heeded.provisional |= turn.is_guarded();
        let mut result = self.provisionally(turn.is_provisional, |this| this.operand(operand, is_accessed));
        (self.racing, self.heeded) = outer;
        match &mut result {
            _ if !has_races => {}
            Evaluated::Value(value) => *value = self.kept(value.clone(), &operand.expr().ty),
            Evaluated::Place(place) => self.keep_index(place),
        }
        result
    }

    /// Makes a place stay the same whatever is written next.
    pub(super) fn keep_index(&mut self, place: &mut Place) {
        match &mut place.storage {
            Storage::Cells(_, Some(index)) => *index = self.spill(index.clone().wrapped(WIDE), WIDE),
            Storage::Memory(address) => address.pointer = self.spill_pointer(address.pointer.clone()),
            _ => {}
        }
    }

    pub(super) fn provisionally<T>(&mut self, is_provisional: bool, lower: impl FnOnce(&mut Self) -> T) -> T {
        let Some(mode) = self.layout.modes.is_provisional.filter(|_| is_provisional) else { return lower(self) };
        let before = self.spill(Value::var(mode, FLAG), FLAG);
        self.graph.step(Instr::Assign(mode, ir::Expr::int(1)));
        let result = lower(self);
        self.graph.step(Instr::Assign(mode, before.expr));
        result
    }

    /// Adds a node for a check. A provisional failure counts for proofs, but no witness gets to it.
    pub(super) fn check(&mut self, check: CheckIndex, condition: ir::Expr) {
        let may_fail = condition != ir::Expr::int(1) && self.graph.body.checks[check].kind.is_fatal();
        if let Some(mode) = self.layout.modes.is_provisional.filter(|_| self.heeded.provisional && may_fail) {
            let (provisional, other) = self.graph.hidden_branch(ir::Expr::Var(mode));
            self.graph.join([provisional]);
            // A test of several variables would make each stem from the others, and so hide alarms.
            let (passes, zero) = (self.temporary(FLAG), ir::Expr::int(0));
            self.graph.step(Instr::Assign(passes, ir::Expr::binary(BinaryOp::Ne, condition.clone(), zero)));
            let (passed, barred) = self.graph.hidden_branch(ir::Expr::Var(passes));
            self.graph.join([barred]);
            self.graph.step(Instr::Barrier);
            self.graph.step(Instr::Check(check, condition.clone()));
            self.graph.push(Op::Halt);
            self.graph.join([passed, other]);
        }
        self.graph.step(Instr::Check(check, condition));
    }

    /// Gives whether inputs had to be equal before.
    fn start_equal_inputs(&mut self) -> Option<Value> {
        let are_needed = self.layout.modes.equal_inputs?.are_needed;
        let before = self.spill(Value::var(are_needed, FLAG), FLAG);
        self.graph.step(Instr::Assign(are_needed, ir::Expr::int(1)));
        self.heeded.equal_inputs = true;
        Some(before)
    }

    /// Equal numbers are the same text only when each is read by a plain `%d`.
    pub(super) fn equalise_text(&mut self, is_plain: bool) {
        if let Some(modes) = self.layout.modes.equal_inputs.filter(|_| self.heeded.equal_inputs && !is_plain) {
            self.bar_if(Value::var(modes.are_needed, FLAG));
        }
    }

    /// Stops the witnesses in which this input differs from the others of the same operands.
    pub(super) fn equalise(&mut self, input: &Value) {
        let Some(modes) = self.layout.modes.equal_inputs.filter(|_| self.heeded.equal_inputs) else { return };
        let differs = Value::var(modes.first, WIDE).binary(BinaryOp::Ne, input.clone().wrapped(WIDE));
        self.bar_if(Value::var(modes.has_first, FLAG).binary(BinaryOp::And, differs));
        self.graph.step(Instr::Assign(modes.first, input.clone().wrapped(WIDE).expr));
        self.graph.step(Instr::Assign(modes.has_first, ir::Expr::Var(modes.are_needed)));
    }
}
