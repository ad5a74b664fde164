//! What each instruction does to a symbolic state.

use pincer_ir::interpreter::MAX_CALL_DEPTH;
use pincer_ir::number::{Int, Interval};
use pincer_ir::{Body, Contents, Expr, FunctionId, Instr, NodeId, Point, Var};
use pincer_solver::{Constraint, Definition, Encoder, Poly, Symbol, Terms};

use super::Engine;
use super::accelerate::Trial;
use super::array::{Array, Write};
use super::inputs::Event;
use super::slice::NoSolution;
use super::state::{Caller, Move, State, Value};
use crate::limits::LIMITS;

pub struct Stepper<'s, 'a> {
    pub engine: &'s mut Engine<'a>,
    pub state: &'s mut State,
    /// In a trial, conditions are collected and not assumed.
    pub trial: Option<&'s mut Trial>,
    /// What was assumed only to keep the state simple.
    pub restrictions: Vec<Constraint>,
}

impl Encoder for Stepper<'_, '_> {
    fn terms(&mut self) -> &mut Terms {
        &mut self.engine.terms
    }

    fn variable(&mut self, var: Var) -> Option<Poly> {
        let value = self.state.store.number(var)?;
        let cost = 1 + 4 * value.terms().len() as u64 + (value.constant().bits() / 64) as u64;
        self.engine.budget.spend(cost).then(|| self.simplify(value))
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
        Stepper { engine, state, trial: None, restrictions: Vec::new() }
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
        self.condition(expr).map(|condition| self.prune(&condition))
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
    pub fn execute(&mut self, instr: &Instr, next: NodeId, original: Option<Symbol>) -> Option<Move> {
        let point = self.state.point;
        let mut made = Move::Step(point);
        match instr {
            Instr::Skip | Instr::Print(_) => {}
            Instr::Assign(var, expr) => {
                let value = self.value(expr);
                self.state.store.set(*var, value.into());
            }
            Instr::Input { target, range, .. } => made = self.read(*target, range.as_deref(), original)?,
            Instr::Initialise(var, _) if matches!(self.state.store.get(*var), Value::Unset) => {
                made = self.read(*var, None, original)?;
            }
            Instr::Initialise(..) => {}
            Instr::Unset(var) => self.state.store.set(*var, Value::Unset),
            Instr::Havoc(var) => self.state.store.set(*var, Value::Unknown),
            Instr::Clobber(id) => {
                let vars = &self.engine.flow.program.body(point.function).clobbers[id.index()];
                self.pay(vars.len() as u64)?;
                vars.iter().for_each(|var| self.state.store.set(*var, Value::Unknown));
            }
            Instr::Barrier | Instr::Intrinsic(_) => return None,
            Instr::Check(check, _) if self.engine.flow.is_proved(self.state.point.function, *check) => {}
            Instr::Assume(condition) | Instr::Check(_, condition) => {
                let condition = self.test(condition)?;
                self.assume(condition)?;
            }
            Instr::Fill(array, contents) => self.state.store.set(*array, Value::Array(Array::new(contents.clone()))),
            Instr::Load { target, array, index } => {
                let value = self.value(index).and_then(|index| self.load(&self.array(*array), &index));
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
                self.enter(self.engine.flow.program.callee(*callee), arguments, *target, next)?;
                return (!self.state.is_lost).then_some(made);
            }
        }
        self.state.point.node = next;
        (!self.state.is_lost).then_some(made)
    }

    fn array(&self, var: Var) -> Array {
        match self.state.store.get(var) {
            Value::Array(array) => array.clone(),
            _ => Array::new(Contents::Opaque),
        }
    }

    fn read(&mut self, target: Var, range: Option<&(Expr, Expr)>, original: Option<Symbol>) -> Option<Move> {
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
        let value = self.simplify(self.engine.terms.poly(symbol));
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
        state.callers.push(Caller { resume, target, locals, loops: std::mem::take(&mut state.loops) });
        for (parameter, value) in self.engine.flow.program.body(callee).parameters.iter().zip(values) {
            state.store.set(*parameter, value);
        }
        state.point = Point { function: callee, node: Body::START };
        Some(())
    }

    /// `None` when the run ends.
    pub fn leave(&mut self, result: Option<&Expr>) -> Option<Move> {
        let (made, caller) = (Move::Step(self.state.point), self.state.callers.top()?.clone());
        let result = result.and_then(|expr| self.value(expr));
        let state = &mut *self.state;
        state.callers.pop();
        (state.point, state.store.locals, state.loops) = (caller.resume, caller.locals, caller.loops);
        if let Some(target) = caller.target {
            state.store.set(target, result.into());
        }
        (!state.is_lost).then_some(made)
    }
}
