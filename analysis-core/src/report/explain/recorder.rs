//! Watches a failing run, and keeps a digest of what happens in the text of the program.

use std::collections::BTreeSet;

use pincer_ir::interpreter::{Host, Machine, TextSource, Typed, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{
    Expr, FunctionId, InputId, InputKind, Instr, Intrinsic, Op, Operation, Point, Program, Scalar, Sort, Statement,
    StatementKind, Var,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fold::{Item, Rounds, Stretch};
use super::relevance::Relevance;
use crate::report::Analysis;
use crate::report::memory::Value;

pub(super) type Values = SmallVec<[(Var, Value); 2]>;
pub(super) type Arguments = SmallVec<[Option<Value>; 2]>;

/// Holds values, not text, since nearly all of a long run's events are dropped.
pub(super) struct Event {
    time: u64,
    pub(super) point: Point,
    pub(super) depth: usize,
    pub(super) what: Happening,
}

pub(super) enum Happening {
    Input(InputId, Int),
    Typed(TextSource, Typed),
    Write {
        var: Var,
        index: Option<Int>,
        value: Value,
    },
    /// With the object that gets it.
    Store(Value, Option<Value>),
    Branch {
        taken: bool,
        values: Values,
    },
    Call(Arguments),
    Return(Value),
    /// Of the object that the failure is about.
    Made,
    Released,
}

struct ActiveLoop {
    head: Point,
    span: Span,
    header: Span,
    call_depth: usize,
    rounds: Rounds<Event>,
}

pub(super) struct Recorder<'a> {
    analysis: &'a Analysis,
    program: &'a Program,
    inputs: Box<dyn Iterator<Item = Int> + 'a>,
    relevance: Relevance,
    loop_heads: FxHashMap<Point, (Span, Span)>,
    loops: Vec<ActiveLoop>,
    run: Stretch<Event>,
    /// The step under way, and its depth. In code that has no text, it is the call that led there.
    now: (Point, usize),
    time: u64,
    object: Option<Int>,
    /// Where that was made and released, which no digest drops.
    life: Vec<Event>,
    /// The last step, if what it gives is known only afterwards.
    awaited: Option<Point>,
}

impl<'a> Recorder<'a> {
    /// `object` is the one that the failure is about, if any.
    pub(super) fn new(
        analysis: &'a Analysis,
        witness: &'a Witness,
        functions: &BTreeSet<FunctionId>,
        relevance: Relevance,
        object: Option<Int>,
    ) -> Recorder<'a> {
        let program = &*analysis.program;
        Recorder {
            analysis,
            program,
            inputs: Box::new(witness.values()),
            relevance,
            loop_heads: loop_heads(program, functions),
            loops: Vec::new(),
            run: Stretch::default(),
            now: (witness.machine(program).point(), 0),
            time: 0,
            object,
            life: Vec::new(),
            awaited: None,
        }
    }

    /// The digest of the run with the object's life in its place, and the depth of the last step.
    pub(super) fn finish(mut self) -> (Vec<Item<Event>>, usize) {
        self.leave_loops(|_| true);
        let mut items: Vec<_> = self.run.finish().collect();
        for event in self.life {
            let later = items.iter().position(|item| matches!(item, Item::Event(other) if other.time > event.time));
            items.insert(later.unwrap_or(items.len()), Item::Event(event));
        }
        (items, self.now.1)
    }

    fn record(&mut self, what: Happening) {
        let (point, depth) = self.now;
        if !self.program.written_span(point).is_empty() || matches!(what, Happening::Input(..)) {
            let event = Event { time: self.time, point, depth, what };
            self.stretch().push(Item::Event(event));
        }
    }

    /// Whether the step is of the text, rather than one that lowering has added.
    fn is_written(&self, point: Point) -> bool {
        !self.program.body(point.function).is_ghost(point.node) && !self.program.written_span(point).is_empty()
    }

    fn stretch(&mut self) -> &mut Stretch<Event> {
        self.loops.last_mut().map_or(&mut self.run, |active| &mut active.rounds.current)
    }

    fn leave_loops(&mut self, is_left: impl Fn(&ActiveLoop) -> bool) {
        while let Some(active) = self.loops.pop_if(|active| is_left(active)) {
            active.rounds.finish().for_each(|entry| self.stretch().push(entry));
        }
    }

    fn follow_loops(&mut self, machine: &Machine) {
        let (point, call_depth, program) = (machine.point(), machine.depth(), self.program);
        let calls = |depth| machine.call_stack().nth(depth).map(|call| program.written_span(call)).unwrap_or_default();
        let (op, node_span) = (self.program.op(point), self.program.written_span(point));
        if !matches!(op, Op::Step(Instr::Skip, _)) {
            self.leave_loops(|active| {
                let is_outside = !node_span.is_empty() && !active.span.covers(node_span);
                active.call_depth > call_depth || (active.call_depth == call_depth && is_outside)
            });
        }
        let head_of = self.loop_heads.get(&point).copied();
        if let Some((span, header)) = head_of {
            let is_this = |active: &ActiveLoop| (active.head, active.call_depth) == (point, call_depth);
            self.leave_loops(|active| active.call_depth == call_depth && !active.span.covers(span));
            match self.loops.last_mut().filter(|active| is_this(active)) {
                Some(active) => active.rounds.next_round(),
                None => {
                    self.loops.push(ActiveLoop { head: point, span, header, call_depth, rounds: Rounds::default() })
                }
            }
        }
        // The test of a loop is no deeper than the loop, and neither is the way into a call in that test.
        let is_test = |active: &ActiveLoop| {
            let at = if active.call_depth < call_depth { calls(active.call_depth) } else { node_span };
            at == active.span || active.header.covers(at)
        };
        self.now = (point, call_depth + self.loops.len() - usize::from(self.loops.last().is_some_and(is_test)));
    }

    fn value(&self, machine: &Machine, sort: Sort, value: &Expr) -> Option<Value> {
        Value::of(sort, machine.evaluate(value)?, machine)
    }

    fn write(
        &self,
        machine: &Machine,
        var: Var,
        index: Option<&Expr>,
        value: impl Fn() -> Option<Int>,
    ) -> Option<Happening> {
        let (function, variable) = (machine.point().function, self.program.variable(machine.point().function, var));
        let matters = !variable.name.is_empty() && self.relevance.includes(function, var);
        let value = matters.then(value).flatten()?;
        let value = match variable.sort {
            Sort::Offset if !value.is_zero() => Value::Number(value),
            sort => Value::of(sort, value, machine)?,
        };
        Some(Happening::Write { var, index: index.and_then(|index| machine.evaluate(index)), value })
    }

    fn happening(&self, machine: &Machine) -> Option<Happening> {
        let point = machine.point();
        match self.program.op(point) {
            // The input or the call that gave the temporary its value has just been told.
            Op::Branch { condition: Expr::Var(var), .. } if self.analysis.name(point, *var).is_empty() => None,
            Op::Branch { condition, .. } if self.is_written(point) => Some(Happening::Branch {
                taken: !machine.evaluate(condition)?.is_zero(),
                values: values_read(self.program, machine),
            }),
            Op::Return(Some(value)) => {
                let call = machine.call_stack().next_back()?;
                let target = self.program.op(call).target().map(|var| self.analysis.variable(call, var).sort);
                let own =
                    if let Expr::Var(var) = value { self.analysis.variable(point, *var).sort } else { Sort::Integer };
                let is_told = target.is_some() || self.program.memory.sites.is_empty() || own != Sort::Integer;
                self.value(machine, target.unwrap_or(own), value).filter(|_| is_told).map(Happening::Return)
            }
            // A pointer that moves keeps its object.
            Op::Step(Instr::Assign(var, Expr::Var(same)), _) if var == same => None,
            Op::Step(Instr::Assign(var, value), _) => self.write(machine, *var, None, || machine.evaluate(value)),
            Op::Step(Instr::Store { array, index, value }, _) => {
                self.write(machine, *array, Some(index), || machine.evaluate(value))
            }
            Op::Step(Instr::Load { target, array, index }, _) => {
                self.write(machine, *target, None, || machine.element(*array, &machine.evaluate(index)?))
            }
            Op::Step(Instr::Call { .. }, _) => {
                arguments(self.program, machine, machine.depth(), point).map(Happening::Call)
            }
            Op::Step(Instr::Intrinsic(intrinsic), _) => self.store(machine, intrinsic),
            _ => None,
        }
    }

    fn store(&self, machine: &Machine, intrinsic: &Intrinsic) -> Option<Happening> {
        let sort = match intrinsic.operation {
            Operation::Store(Scalar::Int { .. }) => Sort::Integer,
            Operation::Store(Scalar::Float(ty)) => Sort::Float(ty),
            Operation::Store(Scalar::Pointer(_)) => Sort::Owner,
            _ => return None,
        };
        let value = intrinsic.arguments.get(2).filter(|_| self.relevance.includes_memory())?;
        Some(Happening::Store(
            self.value(machine, sort, value)?,
            self.value(machine, Sort::Object, &intrinsic.arguments[0]),
        ))
    }

    /// Takes up the result of the last step, and notes the making and the release of the object.
    fn follow_memory(&mut self, machine: &Machine) {
        let event = |what| Event { time: self.time, point: self.now.0, depth: self.now.1, what };
        let Some(last) = self.awaited.take() else { return };
        let Some(intrinsic) = self.program.op(last).intrinsic() else { return };
        let is_object = |value: Option<Int>| self.object.is_some() && value == self.object;
        match (&intrinsic.operation, intrinsic.target) {
            (Operation::Allocate(..), Some(var)) if is_object(machine.value(var).cloned()) => {
                self.life = vec![event(Happening::Made)]
            }
            (Operation::Release, _) if is_object(intrinsic.arguments.first().and_then(|it| machine.evaluate(it))) => {
                self.life.push(event(Happening::Released));
            }
            (_, Some(var)) if last == self.now.0 => {
                self.write(machine, var, None, || machine.value(var).cloned())
                    .into_iter()
                    .for_each(|it| self.record(it));
            }
            _ => {}
        }
    }
}

impl Host for Recorder<'_> {
    fn input(&mut self, input: InputId, _allowed: &IntSet) -> Option<Int> {
        let (value, kind) = (self.inputs.next()?, self.program.input(input).kind);
        if kind != InputKind::Text && !(kind == InputKind::Allocation && value.is_zero()) {
            self.record(Happening::Input(input, value.clone()));
        }
        Some(value)
    }

    fn typed(&mut self, source: &TextSource, typed: Typed) {
        self.record(Happening::Typed(source.clone(), typed));
    }

    fn observe(&mut self, machine: &Machine) {
        self.follow_memory(machine);
        let point = machine.point();
        (self.time, self.awaited) = (machine.steps(), self.program.op(point).intrinsic().map(|_| point));
        if self.program.function(point.function).file.is_none() && machine.depth() > 0 {
            return;
        }
        self.follow_loops(machine);
        if let Some(what) = self.happening(machine) {
            self.record(what);
        }
    }
}

/// Those of the call that is made at `depth`, one for each pointer. `None` for a call of code that has no text.
pub(super) fn arguments(program: &Program, machine: &Machine, depth: usize, call: Point) -> Option<Arguments> {
    let Op::Step(Instr::Call { callee, arguments, .. }, _) = program.op(call) else { return None };
    let callee = Some(program.callee(*callee)).filter(|&callee| program.function(callee).file.is_some())?;
    let sorts = program.body(callee).parameters.iter().map(|&var| program.variable(callee, var).sort);
    let whole = sorts.zip(&**arguments).filter(|(sort, _)| !matches!(sort, Sort::Offset | Sort::Size));
    Some(whole.map(|(sort, argument)| Value::of(sort, machine.evaluate_at(depth, argument)?, machine)).collect())
}

/// The named variables that the next step reads.
fn values_read(program: &Program, machine: &Machine) -> Values {
    let (point, mut values) = (machine.point(), Values::new());
    program.op(point).for_each_expr(|expr| {
        expr.for_each_var(|var| {
            let variable = program.variable(point.function, var);
            if !variable.name.is_empty() && values.iter().all(|(seen, _)| *seen != var) {
                let value = machine.value(var).and_then(|value| Value::of(variable.sort, value.clone(), machine));
                values.extend(value.filter(|it| !matches!(it, Value::Pointer(..))).map(|value| (var, value)));
            }
        });
    });
    values
}

/// The span and the header of each loop, by its head.
fn loop_heads(program: &Program, functions: &BTreeSet<FunctionId>) -> FxHashMap<Point, (Span, Span)> {
    let statements =
        functions.iter().flat_map(|&id| program.written_source(id).statements.iter().map(move |it| (id, it)));
    let head = |(function, statement): (_, &Statement)| match statement.kind {
        StatementKind::Loop { header } => Some((Point { function, node: statement.node }, (statement.span, header))),
        _ => None,
    };
    statements.filter_map(head).collect()
}
