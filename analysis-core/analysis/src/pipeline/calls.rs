//! The calls that break what a function of a linked library needs.
//!
//! A library's own report allows for any arguments, so it hides `t[i]` as its callers' business. The alarm for `get(9)`
//! therefore belongs to the file that has the call. It takes a run that is evidence, and that the callee alone is not.

use std::sync::Arc;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Inputs, MAX_REPLAY_STEPS, Witness};
use pincer_ir::{CheckId, CheckKind, FunctionId, Point, Program};

use super::{Basis, Findings, Pipeline};
use crate::over::Status;
use crate::precondition::Harness;
use crate::under::{Claims, Contradiction, Query, Searcher};

impl Pipeline {
    pub(super) fn seek_broken_calls(&mut self, findings: &mut Findings, cancel: &Cancel) -> Result<(), Contradiction> {
        let program = findings.program().clone();
        let is_in_library = |&function: &FunctionId| {
            program.written_in(function).and_then(|file| program.linked_file(file)).is_some_and(|it| it.is_library)
        };
        let is_open = |&check: &CheckId| {
            matches!(findings.invariants.status(check), Status::Open | Status::AlwaysFails)
                && program.check(check).kind != CheckKind::MemoryLeak
        };
        let checks = program.function_ids().filter(is_in_library).flat_map(|function| program.checks_of(function));
        let checks: Vec<_> = checks.filter(is_open).collect();
        let is_caller =
            |function| program.function(function).is_reported() || program.function(function).file.is_none();
        for (check, run) in self.searcher.seek_evidence(findings.query(cancel), &checks, is_caller) {
            let Some(call) = last_own_call(&program, run.calls.iter().copied()) else { continue };
            if fails_by_itself(findings, call, check, cancel) != Some(false) {
                continue;
            }
            let (call, basis) = self.confirmed(findings, check, cancel)?.unwrap_or((call, Basis::Suggested(run)));
            findings.bases.insert(check, basis);
            findings.broken_calls.insert(check, call);
        }
        Ok(())
    }

    fn confirmed(
        &mut self,
        findings: &Findings,
        check: CheckId,
        cancel: &Cancel,
    ) -> Result<Option<(Point, Basis)>, Contradiction> {
        let with_call = |witness: Arc<Witness>| {
            let mut machine = witness.machine(findings.program());
            machine.run(&mut Inputs(witness.values()), &mut Budget::new(MAX_REPLAY_STEPS, cancel));
            Some((last_own_call(findings.program(), machine.call_stack())?, Basis::Fails(witness)))
        };
        Ok(self.confirm(findings, &[check], cancel)?.into_iter().find_map(with_call))
    }
}

/// Of calls in progress, outermost first.
fn last_own_call(program: &Program, calls: impl DoubleEndedIterator<Item = Point>) -> Option<Point> {
    calls.rev().find(|&call| program.function(call.function).is_reported() && !program.span(call).is_empty())
}

/// Whether the callee's own code is evidence for the failure, so that its own file shows it. `None` if it is too large.
fn fails_by_itself(findings: &Findings, call: Point, check: CheckId, cancel: &Cancel) -> Option<bool> {
    let program = findings.program();
    let harness = Harness::new(program, program.callee(program.op(call).callee()?), &findings.settings, cancel)?;
    let (invariants, effort) = (&harness.solve(&[])?, findings.settings.effort);
    let checks: Vec<_> = invariants.program().check_ids().filter(|&it| harness.origin(it) == check).collect();
    let query = Query { program: invariants.program(), invariants, claims: &NoClaims, effort, cancel };
    Some(!Searcher::default().seek_evidence(query, &checks, |_| true).is_empty())
}

struct NoClaims;

impl Claims for NoClaims {
    fn is_safe(&self, _: CheckId) -> bool {
        false
    }

    fn is_dead(&self, _: Point) -> bool {
        false
    }
}
