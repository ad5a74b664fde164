//! What each instruction does to a symbolic state.

use pincer_ir::interpreter::MAX_CALL_DEPTH;
use pincer_ir::number::{Int, Interval};
use pincer_ir::{
    Body, Check, CheckId, CheckKind, Contents, Expr, FunctionId, InputId, InputIndex, Instr, NodeId, Point, Var,
};
use pincer_solver::{Constraint, Definition, Encoder, Poly, Symbol, Terms};

use super::Engine;
use super::accelerate::Trial;
use super::array::{Array, Write};
use super::assume::Origin;
use super::heap::Address;
use super::inputs::Event;
use super::slice::NoSolution;
use super::state::{Caller, Move, State, Value};
use crate::limits::LIMITS;
use crate::under::evidence::Subject;

pub struct Stepper<'s, 'a> {
    pub engine: &'s mut Engine<'a>,
    pub state: &'s mut State,
    /// In a trial, conditions are collected and not assumed.
    pub trial: Option<&'s mut Trial>,
    /// What was assumed only to keep the state simple.
    pub restrictions: Vec<Constraint>,
    /// Where the step under way has stored a scalar.
    pub stored: Option<Address>,
}

impl Encoder for Stepper<'_, '_> {
    fn terms(&mut self) -> &mut Terms {
        &mut self.engine.terms
    }

    /// A run that may assume keeps the symbols that have only one value left, since they say where a value is from.
    fn variable(&mut self, var: Var) -> Option<Poly> {
        if matches!(self.state.store.get(var), Value::Opaque) {
            return self.assume_variable(var, self.state.point, (self.state.point, Subject::Variable(var)));
        }
        let value = self.state.store.number(var)?;
        let cost = 1 + 4 * value.terms().len() as u64 + (value.constant().bits() / 64) as u64;
        self.engine.budget.spend(cost).then(|| if self.engine.assumes() { value.clone() } else { self.simplify(value) })
    }

    fn bounds(&mut self, poly: &Poly) -> Interval {
        self.state.path.bounds(&self.engine.terms, poly)
    }

    fn fix(&mut self, poly: &Poly) -> Option<Int> {
        let value = self.state.path.valuation(&self.engine.terms).of(poly);
        self.restrict(Constraint::equal(poly, &value.clone().into())).map(|()| value)
    }

    fn define(&mut self, definition: Definition) -> Option<Poly> {
        let symbol = self.engine.terms.define(definition);
        self.pay(60 + 12 * self.engine.terms.meaning(symbol).map_or(0, Constraint::size))?;
        let poly = self.simplify(self.engine.terms.poly(symbol));
        let terms = &self.engine.terms;
        if terms.depth(symbol) > LIMITS.under.definition_depth || terms.degree(symbol) > LIMITS.under.definition_degree
        {
            self.fix(&poly).map(Poly::int)
        } else {
            Some(poly)
        }
    }
}

impl<'s, 'a> Stepper<'s, 'a> {
    pub fn new(engine: &'s mut Engine<'a>, state: &'s mut State) -> Stepper<'s, 'a> {
        Stepper { engine, state, trial: None, restrictions: Vec::new(), stored: None }
    }

    pub fn pay(&mut self, steps: u64) -> Option<()> {
        self.engine.budget.pay(steps)
    }

    pub fn simplify(&self, poly: &Poly) -> Poly {
        self.state.path.simplify(&self.engine.terms, poly)
    }

    pub fn prune(&self, constraint: &Constraint) -> Constraint {
        self.state.path.prune(&self.engine.terms, constraint)
    }

    /// `None` when it is unknown.
    pub fn test(&mut self, expr: &Expr) -> Option<Constraint> {
        let condition = self.condition(expr)?;
        let simple = self.engine.assumes().then(|| self.prune(&condition.map(&mut |poly| self.simplify(poly))));
        Some(simple.filter(|simple| simple.as_constant().is_some()).unwrap_or_else(|| self.prune(&condition)))
    }

    /// After `None` the state is of no more use, and `is_lost` says so.
    pub fn assume(&mut self, constraint: Constraint) -> Option<()> {
        if constraint.as_constant() == Some(true) {
            return Some(());
        }
        let assumed = match &mut self.trial {
            Some(trial) => trial.guard(constraint),
            None => {
                let (path, Engine { terms, budget, has_lost_runs, .. }) = (&mut self.state.path, &mut *self.engine);
                path.assume(terms, constraint, budget).and_then(|()| {
                    budget.lend(LIMITS.under.branch_query_steps, |budget| {
                        path.settle(budget).map_err(|cause| *has_lost_runs |= cause == NoSolution::Unknown).ok()
                    })
                })
            }
        };
        self.state.is_lost |= assumed.is_none();
        assumed
    }

    /// Concretises: keeps only the runs that satisfy the constraint. The state's solution must be one of them.
    pub fn restrict(&mut self, constraint: Constraint) -> Option<()> {
        if constraint.as_constant().is_none() {
            self.restrictions.push(constraint.clone());
            self.engine.has_lost_runs = true;
        }
        self.assume(constraint)
    }

    /// A new free symbol, whose value in the solution is as near to that one as its bounds allow.
    pub fn fresh(&mut self, bounds: Interval, value: Int) -> Symbol {
        let symbol = self.engine.terms.fresh(bounds.clone());
        self.state.path.declare(symbol, bounds, value);
        symbol
    }

    /// Takes the step, as a run does that passes it. In a trial, `original` is the input that the real round took.
    pub fn execute(&mut self, instr: &Instr, mut next: NodeId, original: Option<Symbol>) -> Option<Move> {
        let point = self.state.point;
        let mut made = Move::Step(point);
        match instr {
            Instr::Skip | Instr::Print(_) => {}
            Instr::Assign(var, expr) => {
                let value = self.value(expr);
                self.state.store.set(*var, value.into());
                self.state.ledger.forget_call();
            }
            Instr::Input { target, input, range } => made = self.read(*target, *input, range.as_deref(), original)?,
            Instr::Initialise(var, input) if matches!(self.state.store.get(*var), Value::Unset) => {
                made = self.read(*var, *input, None, original)?;
            }
            Instr::Initialise(..) => {}
            Instr::Unset(var) => self.state.store.set(*var, Value::Unset),
            Instr::Havoc(var) => self.make_opaque(*var, Point { node: next, ..point }),
            Instr::Clobber(id) => {
                let vars = &self.engine.flow.program.body(point.function).clobbers[id.index()];
                self.pay(vars.len() as u64)?;
                vars.iter().for_each(|var| self.state.store.set(*var, Value::Opaque));
            }
            Instr::Barrier => self.assume_return()?,
            Instr::Intrinsic(intrinsic) => {
                next = intrinsic.resumes_at(point.node, next);
                self.intrinsic(intrinsic, Point { node: next, ..point })?;
                made = self.stored.take().map_or(made, |address| Move::Store(point, address));
            }
            Instr::Check(index, _) if !self.is_stopped_by(CheckId { function: point.function, index: *index }) => {}
            Instr::Assume(condition) | Instr::Check(_, condition) => {
                let condition = self.test(condition)?;
                self.assume(condition)?;
            }
            Instr::Fill(array, contents) => self.state.store.set(*array, Value::Array(Array::new(contents.clone()))),
            Instr::Load { target, array, index } => {
                let value = self.value(index).and_then(|index| self.load_element(*array, &index));
                self.state.store.set(*target, value.into());
            }
            Instr::Store { array, index, value } => {
                let written = self.value(index).map_or(Value::Unknown, |index| {
                    let mut contents = self.array(*array);
                    contents.write(Write::One { index, value: self.value(value) });
                    Value::Array(contents)
                });
                self.pay(20)?;
                self.state.store.set(*array, written);
            }
            Instr::Call { target, callee, arguments } => {
                let callee = self.engine.flow.program.callee(*callee);
                if !self.engine.assumes() || self.can_follow(callee) {
                    self.enter(callee, arguments, *target, next)?;
                    return (!self.state.is_lost).then_some(made);
                }
                self.trial
                    .is_none()
                    .then(|| self.assume_call(callee, arguments, *target, Point { node: next, ..point }))??;
            }
        }
        self.state.point.node = next;
        (!self.state.is_lost).then_some(made)
    }

    /// Whether the check may end some of the state's runs.
    pub fn is_stopped_by(&mut self, check: CheckId) -> bool {
        self.engine.flow.program.check(check).kind.is_fatal() && self.may_fail(check)
    }

    /// A live object that the run assumes is as large as the run needs, and starts where it is freed.
    pub fn may_fail(&mut self, check: CheckId) -> bool {
        let flow = self.engine.flow;
        if flow.is_proved(check.function, check.index) {
            return false;
        }
        let Check { kind, access, .. } = flow.program.check(check);
        let is_about_extent = self.engine.assumes() && matches!(kind, CheckKind::OutOfBounds | CheckKind::InvalidFree);
        let object = access.as_ref().filter(|_| is_about_extent).and_then(|access| self.value(&access.object));
        !object.and_then(|it| self.object_in_solution(&it)).is_some_and(|id| id.is_assumed() && self.live(id).is_some())
    }

    fn can_follow(&self, callee: FunctionId) -> bool {
        let mut active = self.state.callers.iter().map(|caller| caller.call).chain([self.state.point]);
        self.engine.flow.has_function(callee) && active.all(|point| point.function != callee)
    }

    /// A run that may assume fills in an element that is opaque, or whose index it assumes.
    fn load_element(&mut self, var: Var, index: &Poly) -> Option<Poly> {
        let (mut array, index) = (self.array(var), self.simplify(index));
        let is_forgotten = matches!(self.state.store.get(var), Value::Unknown);
        let known = if self.engine.is_assumed(&index) { array.written_at(&index) } else { self.load(&array, &index) };
        known.or_else(|| {
            let value = self.assume_number(Interval::ALL).filter(|_| !is_forgotten && !array.has_forgotten)?;
            array.write(Write::One { index, value: Some(value.clone()) });
            self.state.store.set(var, Value::Array(array));
            Some(value)
        })
    }

    fn array(&self, var: Var) -> Array {
        match self.state.store.get(var) {
            Value::Array(array) => array.clone(),
            _ => Array::new(Contents::Opaque),
        }
    }

    fn read(
        &mut self,
        target: Var,
        index: InputIndex,
        range: Option<&(Expr, Expr)>,
        original: Option<Symbol>,
    ) -> Option<Move> {
        let mut bounds = Interval::from(&self.engine.flow.program.variable(self.state.point.function, target).values());
        let range = match range {
            Some((low, high)) => Some((self.value(low)?, self.value(high)?)),
            None => None,
        };
        if let Some((low, high)) = &range {
            bounds = bounds.meet(&Interval { low: low.as_constant().cloned(), high: high.as_constant().cloned() });
        }
        self.pay(30).filter(|()| !bounds.is_empty())?;
        let symbol = self.choice(bounds, original, false)?;
        let (point, value) = (self.state.point, self.simplify(self.engine.terms.poly(symbol)));
        let input = InputId { function: point.function, index };
        self.note_symbol(symbol, Origin::Input(input), point, Subject::Input(input));
        if let Some((low, high)) = range.filter(|(low, high)| low.degree() + high.degree() > 0) {
            self.assume(Constraint::all([Constraint::at_most(&low, &value), Constraint::at_most(&value, &high)]))?;
        }
        self.state.trace.push(Event::Input(value.clone()), &self.engine.terms);
        self.state.store.set(target, Value::Number(value));
        Some(Move::Input(self.state.point, symbol))
    }

    fn enter(&mut self, callee: FunctionId, arguments: &[Expr], target: Option<Var>, next: NodeId) -> Option<()> {
        self.pay(30).filter(|()| self.state.callers.len() < MAX_CALL_DEPTH)?;
        let values: Vec<Value> = arguments.iter().map(|argument| self.value(argument).into()).collect();
        let state = &mut *self.state;
        let locals = std::mem::take(&mut state.store.locals);
        let resume = Point { node: next, ..state.point };
        let (loops, stack_height) = (std::mem::take(&mut state.loops), state.store.heap.stack_height());
        state.callers.push(Caller { resume, target, locals, loops, call: state.point, stack_height });
        for (parameter, value) in self.engine.flow.program.body(callee).parameters.iter().zip(values) {
            state.store.set(*parameter, value);
        }
        state.point = Point { function: callee, node: Body::START };
        Some(())
    }

    /// `None` when the run ends.
    pub fn leave(&mut self, result: Option<&Expr>) -> Option<Move> {
        let (made, caller) = (Move::Step(self.state.point), self.state.callers.top()?.clone());
        let (result, layout) = (result.map_or(Value::Opaque, |expr| self.value(expr).into()), self.layout());
        let state = &mut *self.state;
        state.store.heap.unwind(layout, caller.stack_height);
        state.callers.pop();
        (state.point, state.store.locals, state.loops) = (caller.resume, caller.locals, caller.loops);
        if let Some(target) = caller.target {
            state.store.set(target, result);
        }
        (!state.is_lost).then_some(made)
    }
}
