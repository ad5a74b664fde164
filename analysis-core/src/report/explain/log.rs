//! What a failing run reads and prints.

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, MAX_REPLAY_STEPS, Machine, Outcome, TextSource, Typed};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{InputId, InputKind};

use super::{Explanation, Step};
use crate::report::witness::{literal, tell_typed};
use crate::report::{Analysis, CheckReport};

/// How many inputs and printed values a replay lists.
const REPLAY_EVENTS: usize = 200;

struct Log<'a, I> {
    analysis: &'a Analysis,
    inputs: I,
    /// Of the last step that has a text.
    span: Span,
    steps: Vec<Step>,
    left_out: usize,
}

impl Analysis {
    /// Runs the program on the alarm's inputs, and tells what it read, what it printed and how it failed.
    pub fn log_replay(&self, check: &CheckReport) -> Option<Explanation> {
        let witness = check.failing_run()?;
        let mut log =
            Log { analysis: self, inputs: witness.values(), span: Span::default(), steps: Vec::new(), left_out: 0 };
        let (mut machine, mut budget) =
            (witness.machine(&self.program), Budget::new(MAX_REPLAY_STEPS, &Cancel::default()));
        if machine.run(&mut log, &mut budget) != Outcome::Failed(check.id) {
            return None;
        }
        let Log { mut steps, left_out, .. } = log;
        let failure =
            self.narrator().memory_failure(check.id, &machine).unwrap_or_else(|| check.kind.words().failure.to_owned());
        steps
            .push(Step::new(check.at, format!("{}: {failure}", if check.kind.is_fatal() { "stops" } else { "fails" })));
        let notes = (left_out > 0).then(|| format!("{left_out} later inputs and printed values are left out."));
        Some(Explanation {
            title: self.message(check),
            span: check.at,
            summary: Vec::new(),
            replay: self.replay(check),
            heading: "What the run reads and prints",
            steps,
            call_stack: Vec::new(),
            notes: notes.into_iter().collect(),
        })
    }
}

impl<I> Log<'_, I> {
    fn note(&mut self, span: Span, text: impl FnOnce() -> String) {
        if self.steps.len() < REPLAY_EVENTS {
            self.steps.push(Step::new(span, text()));
        } else {
            self.left_out += 1;
        }
    }
}

impl<I: Iterator<Item = Int>> Host for Log<'_, I> {
    fn input(&mut self, id: InputId, _allowed: &IntSet) -> Option<Int> {
        let (value, analysis) = (self.inputs.next()?, self.analysis);
        let (input, span) = (analysis.program.input(id), analysis.program.input_span(id));
        match input.kind {
            InputKind::Allocation if !value.is_zero() => self.note(span, || format!("`{}` fails", input.source)),
            InputKind::Allocation | InputKind::Text => {}
            _ => self.note(span, || {
                format!(
                    "reads {} for `{}`",
                    analysis.spell_input(id, &value),
                    input.name.as_ref().unwrap_or(&input.source)
                )
            }),
        }
        Some(value)
    }

    fn typed(&mut self, source: &TextSource, typed: Typed) {
        if let Some(text) = tell_typed(source, &typed) {
            self.note(self.span, || text);
        }
    }

    fn print(&mut self, value: Option<&Int>) {
        self.note(self.span, || value.map_or("prints an unknown value".to_owned(), |value| format!("prints {value}")));
    }

    fn output(&mut self, _descriptor: u64, bytes: &[u8]) {
        self.note(self.span, || format!("prints {}", literal(bytes)));
    }

    fn observe(&mut self, machine: &Machine) {
        self.span = Some(self.analysis.program.span(machine.point())).filter(|it| !it.is_empty()).unwrap_or(self.span);
    }
}
