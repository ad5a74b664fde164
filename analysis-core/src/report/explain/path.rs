//! The path of a failing run, told by replaying it.

use std::collections::BTreeSet;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Inputs, MAX_REPLAY_STEPS, Machine, ObjectView, Outcome, Witness};
use pincer_ir::{FileId, FunctionId, InputKind, ObjectState, Point};

use super::Step;
use super::fold::Item;
use super::recorder::{Arguments, Event, Happening, Recorder, Values, arguments};
use super::relevance::Relevance;
use crate::report::Analysis;
use crate::report::memory::Value;
use crate::report::verdict::CheckReport;
use crate::report::witness::tell_typed;
use crate::report::words::{count, number};

const CALLS_IN_STACK: usize = 16;

/// Deeper steps are indented no further.
const MAX_DEPTH: usize = 8;

/// How many steps at each end of a run stand in the related information beside the life of an object.
const RELATED_AT_EACH_END: usize = 9;

pub(super) struct Path {
    pub(super) steps: Vec<Step>,
    pub(super) calls: Vec<Step>,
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
        let mut machine = witness.machine(program);
        let outcome = machine.run_until(&mut Inputs(witness.values()), &mut left, |point| {
            functions.extend((last.replace(point.function) != Some(point.function)).then_some(point.function));
            false
        });
        let nodes = functions.iter().map(|&function| program.body(function).nodes.len() as u64);
        if outcome != Some(Outcome::Failed(check.id)) || steps.is_some() && !left.spend(nodes.sum()) {
            return None;
        }
        let object = self.narrator().checked_object(machine.point()).and_then(|object| machine.evaluate(object));
        let view = object.as_ref().and_then(|object| machine.object(object.to_i64()?));
        let reads_variables = self.check_points(check.id).any(|point| !self.vars_read(point).is_empty());
        let relevance = Relevance::new(program, &functions, check.id, reads_variables);
        let mut recorder = Recorder::new(self, witness, &functions, relevance, object);
        if witness.machine(program).run(&mut recorder, &mut budget(None)) != Outcome::Failed(check.id) {
            return None;
        }
        let (mut entries, last_depth) = recorder.finish();
        if steps.is_some() && view.is_some() {
            keep_ends_and_life(&mut entries);
        }
        let (mut entries, mut steps) = (entries.into_iter().peekable(), Vec::new());
        while let Some(entry) = entries.next() {
            let next = entries.peek().and_then(|next| if let Item::Event(event) = next { Some(event) } else { None });
            let (file, span, depth) = next.map_or((FileId::MAIN, check.at, 0), |event| {
                (self.file_of(event.point.function), program.written_span(event.point), event.depth)
            });
            steps.push(match entry {
                Item::Event(event) => self.tell(&event, view.as_ref()),
                Item::Rounds(rounds) => {
                    Step { file, span, depth, text: format!("… {} …", count(rounds, "more round")) }
                }
                Item::Gap => Step { file, span, depth, text: "… more steps …".to_owned() },
            });
        }
        steps.push(Step {
            depth: last_depth,
            ..self.step_at_check(check.id, self.narrator().failure(check.id, &machine))
        });
        steps.retain(|step| !step.span.is_empty() && !step.text.is_empty());
        let outermost = steps.iter().map(|step| step.depth).min().unwrap_or(0);
        steps.iter_mut().for_each(|step| step.depth = (step.depth - outermost).min(MAX_DEPTH));
        Some(Path { steps, calls: self.tell_calls(&machine) })
    }

    /// `object` is the one that the failure is about. What is not worth telling has no text.
    fn tell(&self, event: &Event, object: Option<&ObjectView>) -> Step {
        let (mut span, function) = (self.program.written_span(event.point), event.point.function);
        let text = match &event.what {
            Happening::Input(id, value) => {
                let (input, value) = (self.program.input(*id), self.spell_input(*id, value));
                span = self.program.written_input_span(*id);
                match (input.kind, input.name.as_ref().unwrap_or(&input.source)) {
                    (InputKind::Allocation, _) => format!("`{}` fails", input.source),
                    (InputKind::Read | InputKind::Text, _) if input.name.is_none() => {
                        format!("`{}` gives {value}", input.source)
                    }
                    (InputKind::Read | InputKind::Text, name) => {
                        format!("{name} = {value} (an input)")
                    }
                    (InputKind::FreeVariable, name) => {
                        format!("{name} = {value} (an input: it has no value yet)")
                    }
                    (InputKind::Uninitialised, name) => format!("{name} = {value} (it is uninitialised)"),
                    (InputKind::Argument, name) => format!("{name} = {value} (an argument)"),
                }
            }
            Happening::Typed(source, typed) => tell_typed(source, typed).unwrap_or_default(),
            Happening::Made | Happening::Released => {
                object.map(|it| self.tell_life(it, matches!(event.what, Happening::Made))).unwrap_or_default()
            }
            Happening::Store(value, to) => {
                let place = match to {
                    // The text that is quoted says more than "a temporary object".
                    Some(Value::Pointer(site, _)) if self.program.memory.sites[site.index()].name.is_empty() => {
                        String::new()
                    }
                    Some(Value::Pointer(site, at)) => format!(" in {}", self.narrator().object_name(*site, *at)),
                    _ => " in memory".into(),
                };
                format!("{} stores {}{place}", self.narrator().quote(function, span), self.tell_value(value))
            }
            Happening::Write { var, value: Value::Pointer(site, made_at), .. } => {
                format!("{} points to {}", self.name(event.point, *var), self.narrator().object_name(*site, *made_at))
            }
            Happening::Write { var, index, value } => {
                let index = index.as_ref().map(|index| format!("[{}]", number(index))).unwrap_or_default();
                format!("{}{index} = {}", self.name(event.point, *var), self.spell_value(value))
            }
            Happening::Branch { taken, values } => {
                format!("{} is {taken}{}", self.narrator().quote(function, span), self.bindings(event.point, values))
            }
            Happening::Call(arguments) => format!("call {}", self.spell_call(event.point, arguments)),
            Happening::Return(value) => {
                format!("`{}` returns {}", self.program.function(event.point.function).name, self.tell_value(value))
            }
        };
        Step { file: self.file_of(function), span, depth: event.depth, text }
    }

    /// The arguments of an entry stand in the main file.
    fn file_of(&self, function: FunctionId) -> FileId {
        self.program.written_in(function).unwrap_or(FileId::MAIN)
    }

    fn tell_value(&self, value: &Value) -> String {
        match value {
            Value::Pointer(site, made_at) => format!("a pointer to {}", self.narrator().object_name(*site, *made_at)),
            _ => self.spell_value(value),
        }
    }

    fn tell_life(&self, object: &ObjectView, is_start: bool) -> String {
        let name = self.narrator().object_name(object.site, None);
        match object.size {
            Some(size) if is_start => format!("{name} is made, with {}", count(size, "byte")),
            None if is_start => format!("{name} is made"),
            _ if object.state == ObjectState::OutOfScope => format!("the scope of {name} ends"),
            _ => format!("{name} is {}", self.narrator().manner_of_release(object)),
        }
    }

    pub(in crate::report) fn tell_calls(&self, machine: &Machine) -> Vec<Step> {
        let calls =
            machine.call_stack().enumerate().rev().filter(|(_, call)| !self.program.written_span(*call).is_empty());
        let mut calls = calls.peekable();
        let mut steps = Vec::new();
        while let Some((depth, call)) = calls.next() {
            let Some(mut arguments) = arguments(&self.program, machine, depth, call) else { continue };
            let step =
                |text| Step { file: self.file_of(call.function), ..Step::new(self.program.written_span(call), text) };
            // A callee may have changed a global since it was passed.
            if self.vars_read(call).iter().any(|&var| var.is_global()) {
                arguments.fill(None);
            }
            steps.push(step(self.spell_call(call, &arguments)));
            if steps.len() == CALLS_IN_STACK && calls.peek().is_some() {
                steps.push(step(format!("… {} …", count(calls.count() as u64, "more call"))));
                break;
            }
        }
        steps
    }

    fn spell_call(&self, call: Point, arguments: &Arguments) -> String {
        let Some(callee) = self.program.op(call).callee() else { return String::new() };
        let arguments: Vec<_> =
            arguments.iter().map(|value| value.as_ref().map_or("_".to_owned(), |it| self.spell_value(it))).collect();
        format!("`{callee}({})`", arguments.join(", "))
    }

    /// ` (x = 1, y = 2)`, or nothing.
    fn bindings(&self, point: Point, values: &Values) -> String {
        let bindings: Vec<_> = values
            .iter()
            .map(|(var, value)| format!("{} = {}", self.name(point, *var), self.spell_value(value)))
            .collect();
        if bindings.is_empty() { String::new() } else { format!(" ({})", bindings.join(", ")) }
    }
}

/// An editor shows only so many related steps, and those in which the object is made and released must be among them.
fn keep_ends_and_life(entries: &mut Vec<Item<Event>>) {
    let middle = RELATED_AT_EACH_END..entries.len().saturating_sub(RELATED_AT_EACH_END);
    for entry in entries.get_mut(middle).into_iter().flatten() {
        if !matches!(entry, Item::Event(Event { what: Happening::Made | Happening::Released, .. })) {
            *entry = Item::Gap;
        }
    }
    entries.dedup_by(|a, b| matches!((a, b), (Item::Gap, Item::Gap)));
}
