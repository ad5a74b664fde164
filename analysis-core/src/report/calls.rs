//! The two places of a call that breaks what its callee needs: the call, and the check that fails.

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Inputs, MAX_REPLAY_STEPS, Outcome, Witness};
use pincer_ir::text::Span;
use pincer_ir::{CheckId, FileId, Point};

use super::explain::Step;
use super::verdict::{Basis, CheckReport};
use super::{Analysis, failure};

/// Of more calls in progress, the innermost ones and the outermost are named.
const NAMED_CALLS: usize = 4;

impl Analysis {
    /// The places that an alarm is about besides its own. For one in a function with parameters, those are the calls
    /// that lead there, innermost first. An alarm at a call into a linked file has the failing check before them.
    pub fn other_places(&self, check: &CheckReport) -> Vec<Step> {
        let is_at_call = self.findings.broken_calls().any(|(id, _)| id == check.id);
        let mut calls = match &check.basis {
            _ if !is_at_call && self.program.body(check.id.function).parameters.is_empty() => Vec::new(),
            Basis::Fails(witness) | Basis::FailsForSomeCall(witness) => self.calls_of_run(witness),
            Basis::Suggested(run) => self.calls_as_written(&run.calls),
            _ => Vec::new(),
        };
        if is_at_call {
            calls.truncate(calls.iter().position(|call| call.file == FileId::MAIN).unwrap_or(0));
        }
        calls.dedup_by_key(|call| (call.file, call.span));
        if calls.len() > NAMED_CALLS {
            calls.drain(NAMED_CALLS - 1..calls.len() - 1);
        }
        calls.iter_mut().for_each(|call| call.text.insert_str(0, "in the call "));
        let name = self.program.function(check.id.function).name;
        let failing = is_at_call.then(|| self.step_at_check(check.id, format!("{} in `{name}`", failure(check.kind))));
        failing.into_iter().chain(calls).collect()
    }

    fn calls_of_run(&self, witness: &Witness) -> Vec<Step> {
        let (mut machine, budget) =
            (witness.machine(&self.program), &mut Budget::new(MAX_REPLAY_STEPS, &Cancel::default()));
        let has_failed = witness.steps() <= self.replay_steps()
            && machine.run(&mut Inputs(witness.values()), budget) == Outcome::Failed(witness.check());
        if has_failed { self.tell_calls(&machine) } else { Vec::new() }
    }

    /// From calls in progress, outermost first, to steps, innermost first.
    pub(super) fn calls_as_written(&self, calls: &[Point]) -> Vec<Step> {
        let step = |&call: &Point| {
            let (file, span) = (self.program.written_in(call.function)?, self.program.written_span(call));
            (!span.is_empty()).then(|| Step { file, ..Step::new(span, self.narrator().quote(call.function, span)) })
        };
        calls.iter().rev().filter_map(step).collect()
    }

    /// In whichever file the check is written.
    pub(super) fn step_at_check(&self, check: CheckId, text: String) -> Step {
        let file = self.program.written_in(check.function).unwrap_or(FileId::MAIN);
        Step { file, ..Step::new(self.program.written_check_site(check).at, text) }
    }

    /// The alarms of linked libraries' checks, which stand at the callee's name in the call.
    pub(super) fn broken_call_reports(&self) -> impl Iterator<Item = CheckReport> {
        self.findings.broken_calls().map(|(id, call)| {
            let span = self.program.span(call);
            let name = self.program.op(call).callee().map(|name| name.to_string()).unwrap_or_default();
            let start = span.of(self.text()).find(&name).map(|offset| span.start as usize + offset);
            let at = start.map_or(span, |start| Span::new(start, start + name.len()));
            let (kind, basis) = (self.program.check(id).kind, self.findings.basis(id));
            CheckReport { id, kind, at, span, suppressed: self.is_silenced(at), hidden: false, basis }
        })
    }

    /// ``in `get` on line 3 of table.c, ``, for an alarm that stands at a call.
    pub(super) fn callee_prefix(&self, check: CheckId) -> String {
        let function = self.program.function(check.function);
        let Some(file) = self.program.written_in(check.function).filter(|_| !function.is_reported()) else {
            return String::new();
        };
        format!("in `{}`{}, ", function.name, self.narrator().on_line(file, self.program.written_check_site(check).at))
    }
}
