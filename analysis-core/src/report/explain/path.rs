//! The path of a failing run, told by replaying it.

use std::collections::BTreeSet;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, Inputs, MAX_REPLAY_STEPS, Machine, Outcome, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{Expr, FunctionId, InputId, InputKind, Instr, Op, Point, Program, Statement, StatementKind, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Step;
use super::fold::{Item, Rounds, Stretch};
use super::relevance::Relevance;
use crate::report::Analysis;
use crate::report::verdict::{CheckReport, failure};
use crate::report::words::{count, number, quote};

const CALLS_IN_STACK: usize = 16;

/// Deeper steps are indented no further.
const MAX_DEPTH: usize = 8;

pub(super) struct Path {
    pub(super) steps: Vec<Step>,
    pub(super) calls: Vec<Step>,
}

type Values = SmallVec<[(Var, Int); 2]>;

/// Holds numbers, not text, since nearly all of a long run's events are dropped.
struct Event {
    point: Point,
    depth: usize,
    what: Happening,
}

enum Happening {
    Input(InputId, Int),
    Write { var: Var, index: Option<Int>, value: Int },
    Branch { taken: bool, values: Values },
    Call(SmallVec<[Option<Int>; 2]>),
    Return(Int),
}

struct ActiveLoop {
    head: Point,
    span: Span,
    header: Span,
    call_depth: usize,
    rounds: Rounds<Event>,
}

struct Recorder<'a> {
    program: &'a Program,
    inputs: Box<dyn Iterator<Item = Int> + 'a>,
    relevance: Relevance,
    loop_heads: FxHashMap<Point, (Span, Span)>,
    loops: Vec<ActiveLoop>,
    run: Stretch<Event>,
    /// The step under way, and its depth.
    now: (Point, usize),
}

impl Analysis {
    /// `None` when that takes more than `steps`.
    pub(super) fn failing_path(&self, check: &CheckReport, witness: &Witness, steps: Option<u64>) -> Option<Path> {
        if steps.is_some_and(|steps| witness.steps() > steps) {
            return None;
        }
        let program = &*self.program;
        let budget = |steps: Option<u64>| Budget::new(steps.unwrap_or(MAX_REPLAY_STEPS), &Cancel::default());
        // Recording looks at all of each function that the run enters, so a plain run first finds those.
        let (mut functions, mut last, mut left) = (BTreeSet::new(), None, budget(steps));
        let outcome =
            Machine::new(program, witness.entry()).run_until(&mut Inputs(witness.values()), &mut left, |point| {
                functions.extend((last.replace(point.function) != Some(point.function)).then_some(point.function));
                false
            });
        let nodes = functions.iter().map(|&function| program.body(function).nodes.len() as u64);
        if outcome != Some(Outcome::Failed(check.id)) || steps.is_some() && !left.spend(nodes.sum()) {
            return None;
        }
        let mut machine = Machine::new(program, witness.entry());
        let reads_variables = self.check_points(check.id).any(|point| !self.vars_read(point).is_empty());
        let mut recorder = Recorder {
            program,
            inputs: Box::new(witness.values()),
            relevance: Relevance::new(program, &functions, check.id, reads_variables),
            loop_heads: loop_heads(program, &functions),
            loops: Vec::new(),
            run: Stretch::default(),
            now: (machine.point(), 0),
        };
        if machine.run(&mut recorder, &mut budget(None)) != Outcome::Failed(check.id) {
            return None;
        }
        recorder.leave_loops(|_| true);
        let mut steps: Vec<Step> = Vec::new();
        let mut entries = recorder.run.finish().peekable();
        while let Some(entry) = entries.next() {
            let next = entries.peek().and_then(|next| if let Item::Event(event) = next { Some(event) } else { None });
            let (span, depth) = next.map_or((check.at, 0), |event| (program.span(event.point), event.depth));
            steps.push(match entry {
                Item::Event(event) => self.tell(&event),
                Item::Rounds(rounds) => Step { span, depth, text: format!("… {} …", count(rounds, "more round")) },
                Item::Gap => Step { span, depth, text: "… more steps …".to_owned() },
            });
        }
        steps.push(Step { span: check.at, depth: recorder.now.1, text: self.tell_failure(check, &machine) });
        steps.retain(|step| !step.span.is_empty());
        let outermost = steps.iter().map(|step| step.depth).min().unwrap_or(0);
        steps.iter_mut().for_each(|step| step.depth = (step.depth - outermost).min(MAX_DEPTH));
        Some(Path { steps, calls: self.tell_calls(&machine) })
    }

    fn tell(&self, event: &Event) -> Step {
        let mut span = self.program.span(event.point);
        let text = match &event.what {
            Happening::Input(id, value) => {
                let (input, value) = (self.program.input(*id), self.spell_input(*id, value));
                span = self.program.input_span(*id);
                match (input.kind, input.name.as_ref().unwrap_or(&input.source)) {
                    (InputKind::Read | InputKind::Allocation | InputKind::Text, _) if input.name.is_none() => {
                        format!("`{}` gives {value}", input.source)
                    }
                    (InputKind::Read | InputKind::Allocation | InputKind::Text, name) => {
                        format!("{name} = {value} (an input)")
                    }
                    (InputKind::FreeVariable, name) => {
                        format!("{name} = {value} (an input: it has no value yet)")
                    }
                    (InputKind::Uninitialised, name) => format!("{name} = {value} (it is uninitialised)"),
                    (InputKind::Argument, name) => format!("{name} = {value} (an argument)"),
                }
            }
            Happening::Write { var, index, value } => {
                let index = index.as_ref().map(|index| format!("[{}]", number(index))).unwrap_or_default();
                format!("{}{index} = {}", self.name(event.point, *var), number(value))
            }
            Happening::Branch { taken, values } => {
                format!("{} is {taken}{}", quote(self.text(), span), self.bindings(event.point, values))
            }
            Happening::Call(arguments) => format!("call {}", self.spell_call(event.point, arguments)),
            Happening::Return(value) => {
                format!("`{}` returns {}", self.program.function(event.point.function).name, number(value))
            }
        };
        Step { span, depth: event.depth, text }
    }

    fn tell_failure(&self, check: &CheckReport, machine: &Machine) -> String {
        let values = self.failing_values(check, machine, &[]);
        format!("{}{}", failure(check.kind), values.map_or(String::new(), |values| format!(": {values}")))
    }

    fn tell_calls(&self, machine: &Machine) -> Vec<Step> {
        let calls = machine.call_stack().enumerate().rev().filter(|(_, call)| !self.program.span(*call).is_empty());
        let mut calls = calls.peekable();
        let mut steps = Vec::new();
        while let Some((depth, call)) = calls.next() {
            let (op, node_span) = (self.program.op(call), self.program.span(call));
            let mut arguments = Vec::new();
            op.for_each_expr(|argument| arguments.push(machine.evaluate_at(depth, argument)));
            // A callee may have changed a global since it was passed.
            if self.vars_read(call).iter().any(|&var| var.is_global()) {
                arguments.fill(None);
            }
            steps.push(Step::new(node_span, self.spell_call(call, &arguments)));
            if steps.len() == CALLS_IN_STACK && calls.peek().is_some() {
                steps.push(Step::new(node_span, format!("… {} …", count(calls.count() as u64, "more call"))));
                break;
            }
        }
        steps
    }

    fn spell_call(&self, call: Point, arguments: &[Option<Int>]) -> String {
        let Some(callee) = self.program.op(call).callee() else { return String::new() };
        let arguments: Vec<_> = arguments.iter().map(|value| value.as_ref().map_or("_".to_owned(), number)).collect();
        format!("`{callee}({})`", arguments.join(", "))
    }

    /// ` (x = 1, y = 2)`, or nothing.
    fn bindings(&self, point: Point, values: &Values) -> String {
        let bindings: Vec<_> =
            values.iter().map(|(var, value)| format!("{} = {}", self.name(point, *var), number(value))).collect();
        if bindings.is_empty() { String::new() } else { format!(" ({})", bindings.join(", ")) }
    }
}

impl Recorder<'_> {
    fn record(&mut self, what: Happening) {
        let (point, depth) = self.now;
        self.stretch().push(Item::Event(Event { point, depth, what }));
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
        let calls = |depth| machine.call_stack().nth(depth).map(|call| program.span(call)).unwrap_or_default();
        let (op, node_span) = (self.program.op(point), self.program.span(point));
        if !matches!(op, Op::Step(Instr::Skip, _)) {
            self.leave_loops(|active| {
                active.call_depth > call_depth || (active.call_depth == call_depth && !active.span.covers(node_span))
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

    fn happening(&self, machine: &Machine) -> Option<Happening> {
        let point = machine.point();
        let write = |var: Var, index: Option<&Expr>, value: &dyn Fn() -> Option<Int>| {
            let variable = self.program.variable(point.function, var);
            let matters = !variable.name.is_empty() && self.relevance.includes(point.function, var);
            let value = matters.then(value).flatten()?;
            Some(Happening::Write { var, index: index.and_then(|index| machine.evaluate(index)), value })
        };
        match self.program.op(point) {
            // The input or the call that gave the temporary its value has just been told.
            Op::Branch { condition: Expr::Var(var), .. }
                if self.program.variable(point.function, *var).name.is_empty() =>
            {
                None
            }
            Op::Branch { condition, .. } => Some(Happening::Branch {
                taken: !machine.evaluate(condition)?.is_zero(),
                values: values_read(self.program, machine),
            }),
            Op::Return(Some(value)) if machine.depth() > 0 => machine.evaluate(value).map(Happening::Return),
            Op::Step(Instr::Assign(var, value), _) => write(*var, None, &|| machine.evaluate(value)),
            Op::Step(Instr::Store { array, index, value }, _) => {
                write(*array, Some(index), &|| machine.evaluate(value))
            }
            Op::Step(Instr::Load { target, array, index }, _) => {
                write(*target, None, &|| machine.element(*array, &machine.evaluate(index)?))
            }
            Op::Step(Instr::Call { arguments, .. }, _) => {
                Some(Happening::Call(arguments.iter().map(|argument| machine.evaluate(argument)).collect()))
            }
            _ => None,
        }
    }
}

impl Host for Recorder<'_> {
    fn input(&mut self, input: InputId, _allowed: &IntSet) -> Option<Int> {
        let value = self.inputs.next()?;
        self.record(Happening::Input(input, value.clone()));
        Some(value)
    }

    fn observe(&mut self, machine: &Machine) {
        self.follow_loops(machine);
        if let Some(what) = self.happening(machine) {
            self.record(what);
        }
    }
}

/// The named variables that the next step reads.
fn values_read(program: &Program, machine: &Machine) -> Values {
    let (point, mut values) = (machine.point(), Values::new());
    program.op(point).for_each_expr(|expr| {
        expr.for_each_var(|var| {
            if !program.variable(point.function, var).name.is_empty() && values.iter().all(|(seen, _)| *seen != var) {
                values.extend(machine.value(var).map(|value| (var, value.clone())));
            }
        });
    });
    values
}

/// The span and the header of each loop, by its head.
fn loop_heads(program: &Program, functions: &BTreeSet<FunctionId>) -> FxHashMap<Point, (Span, Span)> {
    let statements = functions.iter().flat_map(|&id| program.source(id).statements.iter().map(move |it| (id, it)));
    let head = |(function, statement): (_, &Statement)| match statement.kind {
        StatementKind::Loop { header } => Some((Point { function, node: statement.node }, (statement.span, header))),
        _ => None,
    };
    statements.filter_map(head).collect()
}
