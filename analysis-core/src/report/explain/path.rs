//! The path of a failing run, told by replaying it.

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, MAX_REPLAY_STEPS, Machine, Outcome, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{CheckKind, Expr, InputId, InputKind, Instr, Op, Point, Program, StatementKind, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Step;
use super::fold::{Entry, Rounds, Stretch};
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
    call_depth: usize,
    rounds: Rounds<Event>,
}

struct Recorder<'a> {
    program: &'a Program,
    inputs: Box<dyn Iterator<Item = Int> + 'a>,
    relevance: Relevance,
    loop_heads: FxHashMap<Point, Span>,
    loops: Vec<ActiveLoop>,
    run: Stretch<Event>,
    /// The step under way, and its depth.
    now: (Point, usize),
}

impl Analysis {
    /// `None` when the run takes more than `steps`.
    pub(super) fn failing_path(&self, check: &CheckReport, witness: &Witness, steps: u64) -> Option<Path> {
        let program = &*self.program;
        let budget = || Budget::new(steps.min(MAX_REPLAY_STEPS), &Cancel::default());
        // Recording costs as much as the program is long, so first see whether the run is short enough.
        if steps < MAX_REPLAY_STEPS && witness.replay(program, &mut budget()) != Outcome::Failed(check.id) {
            return None;
        }
        let mut machine = Machine::new(program, witness.entry());
        let reads_variables = self.check_points(check.id).any(|point| !self.vars_read(point).is_empty());
        let mut recorder = Recorder {
            program,
            inputs: Box::new(witness.values()),
            relevance: Relevance::new(program, check.id, reads_variables),
            loop_heads: loop_heads(program),
            loops: Vec::new(),
            run: Stretch::default(),
            now: (machine.point(), 0),
        };
        if machine.run(&mut recorder, &mut budget()) != Outcome::Failed(check.id) {
            return None;
        }
        recorder.leave_loops(|_| true);
        let mut steps: Vec<Step> = Vec::new();
        let mut entries = recorder.run.finish().peekable();
        while let Some(entry) = entries.next() {
            let next = entries.peek().and_then(|next| if let Entry::Event(event) = next { Some(event) } else { None });
            let (span, depth) = next.map_or((check.at, 0), |event| (program.span(event.point), event.depth));
            steps.push(match entry {
                Entry::Event(event) => self.tell(&event),
                Entry::Rounds(rounds) => Step { span, depth, text: format!("… {} …", count(rounds, "more round")) },
                Entry::Gap => Step { span, depth, text: "… more steps …".to_owned() },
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
                let input = self.program.input(*id);
                span = self.program.input_span(*id);
                match (input.kind, input.name.as_ref().unwrap_or(&input.source)) {
                    (InputKind::Read, _) if input.name.is_none() => {
                        format!("`{}` gives {}", input.source, number(value))
                    }
                    (InputKind::Read, name) => format!("{name} = {} (an input)", number(value)),
                    (InputKind::FreeVariable, name) => {
                        format!("{name} = {} (an input: it has no value yet)", number(value))
                    }
                    (InputKind::Uninitialised, name) => format!("{name} = {} (it is uninitialised)", number(value)),
                    (InputKind::Argument, name) => format!("{name} = {} (an argument)", number(value)),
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
        let (info, point) = (self.program.check(check.id), machine.point());
        let mut values = values_read(self.program(), machine);
        let mut details = Vec::new();
        if let Some((operand, text)) = info.operand.as_ref().zip(self.program.check_site(check.id).operand) {
            details.extend(
                machine.evaluate(operand).map(|value| format!("{} is {}", quote(self.text(), text), number(&value))),
            );
            values.retain(|(var, _)| *operand != Expr::Var(*var));
        }
        if let Some(limit) = &info.limit {
            let what = if check.kind == CheckKind::InvalidShift { "width" } else { "length" };
            details.extend(
                machine.evaluate(limit).map(|length| format!("the {what} is {}", number(&length.max(Int::ZERO)))),
            );
            values.retain(|(var, _)| *limit != Expr::Var(*var));
        }
        let details = if details.is_empty() { quote(self.text(), check.span) } else { details.join(" and ") };
        format!("{}: {details}{}", failure(check.kind), self.bindings(point, &values))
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
        self.stretch().push(Entry::Event(Event { point, depth, what }));
    }

    fn stretch(&mut self) -> &mut Stretch<Event> {
        self.loops.last_mut().map_or(&mut self.run, |active| &mut active.rounds.current)
    }

    fn leave_loops(&mut self, is_left: impl Fn(&ActiveLoop) -> bool) {
        while let Some(active) = self.loops.pop_if(|active| is_left(active)) {
            active.rounds.finish().for_each(|entry| self.stretch().push(entry));
        }
    }

    fn follow_loops(&mut self, point: Point, call_depth: usize) {
        let (op, node_span) = (self.program.op(point), self.program.span(point));
        if !matches!(op, Op::Step(Instr::Skip, _)) {
            self.leave_loops(|active| {
                active.call_depth > call_depth || (active.call_depth == call_depth && !active.span.covers(node_span))
            });
        }
        let head_of = self.loop_heads.get(&point).copied();
        if let Some(span) = head_of {
            let is_this = |active: &ActiveLoop| (active.head, active.call_depth) == (point, call_depth);
            self.leave_loops(|active| active.call_depth == call_depth && !active.span.covers(span));
            match self.loops.last_mut().filter(|active| is_this(active)) {
                Some(active) => active.rounds.next_round(),
                None => self.loops.push(ActiveLoop { head: point, span, call_depth, rounds: Rounds::default() }),
            }
        }
        self.now = (point, call_depth + self.loops.len() - usize::from(head_of.is_some()));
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
        self.follow_loops(machine.point(), machine.depth());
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

fn loop_heads(program: &Program) -> FxHashMap<Point, Span> {
    let statements = program.function_ids().flat_map(|id| program.source(id).statements.iter().map(move |it| (id, it)));
    let loops = statements.filter(|(_, statement)| matches!(statement.kind, StatementKind::Loop { .. }));
    loops.map(|(function, statement)| (Point { function, node: statement.node }, statement.span)).collect()
}
