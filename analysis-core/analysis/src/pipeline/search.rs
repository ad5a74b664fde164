//! The stages that look for failing runs: a quick probe before the prover, and a thorough search after it.

use std::sync::Arc;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Inputs, MAX_REPLAY_STEPS, Machine, Outcome, Witness};
use pincer_ir::{CheckId, CheckKind, InputKind, Point};

use super::{AllRuns, Basis, Fault, Findings, Pipeline};
use crate::limits::LIMITS;
use crate::under::{self, Claims, Contradiction, Depth, Found, Query, Subject};

/// How many inputs of a contradicting run are quoted.
const QUOTED_INPUTS: usize = 12;

impl Pipeline {
    /// Comes before the prover because a failing run is cheap to find, and a false check is dear to give up on.
    pub(super) fn probe(&mut self, findings: &mut Findings, cancel: &Cancel) {
        if findings.settings.under
            && let Err(contradiction) = self.try_probe(findings, cancel)
        {
            findings.contradict(&contradiction);
        }
    }

    fn try_probe(&mut self, findings: &mut Findings, cancel: &Cancel) -> Result<(), Contradiction> {
        let found = self.searcher.search(findings.query(cancel), &findings.open(), Depth::Quick)?;
        findings.record(&found, Depth::Quick);
        if findings.settings.domains.is_some() {
            return Ok(());
        }
        let (whole, dead) = under::cover(findings.query(cancel), found.iter().any(|it| it.exhaustive.is_some()))?;
        findings.seen.extend(&whole.reached);
        findings.doubted.extend(&whole.doubted);
        whole.other_failures.iter().for_each(|witness| findings.record_failure(witness));
        if let Some(exhaustive) = whole.exhaustive {
            let invariants = findings.invariants.clone();
            let all_runs = if exhaustive.merged { AllRuns::Merged } else { AllRuns::Counted(exhaustive.runs) };
            findings.all_runs.extend(invariants.program().function_ids().map(|id| (id, all_runs)));
            let mut inputs = invariants.program().functions.iter().flat_map(|function| &function.body.inputs);
            findings.has_only_fixed_runs =
                inputs.all(|input| matches!(input.kind, InputKind::Allocation | InputKind::Uninitialised));
            let functions = dead.chunk_by(|a, b| a.function == b.function).map(|points| points[0].function);
            findings.reachability.refine(&invariants, functions, |point| dead.binary_search(&point).is_err());
        }
        Ok(())
    }

    pub(super) fn search(&mut self, findings: &mut Findings, cancel: &Cancel) {
        let mut open = findings.open();
        open.retain(|check| findings.all_runs(check.function).is_none());
        if !findings.settings.under || open.is_empty() {
            return;
        }
        match self.searcher.search(findings.query(cancel), &open, Depth::Thorough) {
            Ok(found) => findings.record(&found, Depth::Thorough),
            Err(contradiction) => findings.contradict(&contradiction),
        }
    }

    /// Looks for reasons to show the alarms that are hidden, and for runs past unknown code for those that are not.
    pub(super) fn seek_evidence(&mut self, findings: &mut Findings, cancel: &Cancel) {
        if !findings.settings.under || findings.fault.is_some() || !findings.program().errors.is_empty() {
            return;
        }
        // Where every run was tried, the witnesses say all.
        let has_memory = !findings.program().memory.sites.is_empty();
        let is_open = |&check: &CheckId| {
            let basis = findings.basis(check);
            findings.all_runs(check.function).is_none()
                && !findings.consequences.contains(&check)
                && (findings.is_hidden(check, &basis) || has_memory && matches!(basis, Basis::Undecided(_)))
        };
        let open: Vec<_> = findings.bases.keys().copied().filter(is_open).collect();
        let mut unsearched = Vec::new();
        for (check, run) in self.searcher.seek_evidence(findings.query(cancel), &open, |_| true) {
            let (assumes, basis) =
                (run.assumptions.iter().any(|it| !matches!(it.subject, Subject::Input(_))), findings.basis(check));
            unsearched.extend((!assumes && matches!(basis, Basis::Undecided(None))).then_some(check));
            if assumes || findings.is_hidden(check, &basis) {
                findings.bases.insert(check, Basis::Suggested(run));
            }
        }
        // These were given up among many, and have turned out to fail on inputs alone.
        let result = self.confirm(findings, &unsearched, cancel).and_then(|witnesses| {
            findings.bases.extend(witnesses.into_iter().map(|witness| (witness.check(), Basis::Fails(witness))));
            self.seek_broken_calls(findings, cancel)
        });
        if let Err(contradiction) = result {
            findings.contradict(&contradiction);
        }
    }

    /// The witnesses of a quick search that are no caller's business.
    pub(super) fn confirm(
        &mut self,
        findings: &Findings,
        checks: &[CheckId],
        cancel: &Cancel,
    ) -> Result<Vec<Arc<Witness>>, Contradiction> {
        if checks.is_empty() {
            return Ok(Vec::new());
        }
        let found = self.searcher.search(findings.query(cancel), checks, Depth::Quick)?;
        let confirming = |witness: &Witness| match findings.basis_of_failure(witness.check(), witness.clone()) {
            Basis::Fails(witness) => Some(witness),
            _ => None,
        };
        Ok(found.iter().flat_map(|found| &found.witnesses).filter_map(confirming).collect())
    }
}

impl Findings {
    pub(super) fn query<'a>(&'a self, cancel: &'a Cancel) -> Query<'a> {
        Query {
            program: self.program(),
            invariants: &self.invariants,
            claims: self,
            effort: self.settings.effort,
            cancel,
        }
    }

    fn record(&mut self, found: &[Arc<Found>], depth: Depth) {
        for found in found {
            self.seen.extend(&found.reached);
            self.doubted.extend(&found.doubted);
            // A list of domains asks for what those domains prove.
            let exhaustive = found.exhaustive.filter(|_| self.settings.domains.is_none());
            for (check, progress) in &found.open {
                // A run of a cone stands for all that begin with it.
                self.all_runs.extend(exhaustive.map(|_| (check.function, AllRuns::Merged)));
                if depth == Depth::Thorough {
                    let undecided = || Basis::Undecided(Some(Arc::new(progress.clone())));
                    let is_safe = exhaustive.is_some() && self.has_always_passed(*check);
                    self.bases.insert(*check, if is_safe { Basis::ByAllRuns } else { undecided() });
                }
            }
        }
        // A check's own search comes first, so that its witness depends on its own cone alone.
        let own = found.iter().flat_map(|found| &found.witnesses);
        own.chain(found.iter().flat_map(|found| &found.other_failures))
            .for_each(|witness| self.record_failure(witness));
    }

    fn record_failure(&mut self, witness: &Witness) {
        let check = witness.check();
        if self.is_consequence(witness) {
            self.consequences.insert(check);
        } else if self
            .bases
            .get(&check)
            .is_some_and(|basis| !matches!(basis, Basis::Fails(_) | Basis::FailsForSomeCall(_)))
        {
            self.bases.insert(check, self.basis_of_failure(check, witness.clone()));
        }
    }

    /// Whether it is a leak whose run at once goes on to read the pointer from freed memory, as in
    /// `free(p); p = p->next`. That is the alarm to give.
    fn is_consequence(&self, witness: &Witness) -> bool {
        let (program, steps) = (self.program(), witness.steps() + LIMITS.under.steps_after_leak);
        program.check(witness.check()).kind == CheckKind::MemoryLeak && {
            let budget = &mut Budget::new(MAX_REPLAY_STEPS, &Cancel::default());
            let mut machine = Machine::new(program, witness.entry());
            let mut left = steps;
            let pauses = |_| left.checked_sub(1).map(|rest| left = rest).is_none();
            let outcome = machine.run_until(&mut Inputs(witness.values()), budget, pauses);
            matches!(outcome, Some(Outcome::Failed(it)) if program.check(it).kind == CheckKind::UseAfterFree)
        }
    }

    /// Fails the tests. Users get a report without claims.
    fn contradict(&mut self, Contradiction { point, description, entry, inputs }: &Contradiction) {
        let mut quoted: Vec<String> = inputs.values().take(QUOTED_INPUTS).map(|value| value.to_string()).collect();
        quoted.extend((inputs.len() > QUOTED_INPUTS).then(|| "…".to_owned()));
        let description = match quoted.join(", ") {
            none if none.is_empty() => description.clone(),
            inputs => format!("on the inputs {inputs} {description}"),
        };
        tracing::error!(entry, ?inputs, "the contradicting run");
        if cfg!(debug_assertions) {
            panic!("a run {description}, at {point:?} of\n{}", self.program().text);
        }
        self.withdraw(Fault { point: *point, description });
    }
}

impl Claims for Findings {
    fn is_safe(&self, check: CheckId) -> bool {
        match self.basis(check) {
            Basis::Unreachable | Basis::ByInvariants | Basis::ByProof(_) | Basis::ByAllRuns => true,
            Basis::Pending => self.all_runs(check.function).is_some() && self.has_always_passed(check),
            Basis::Fails(_) | Basis::FailsForSomeCall(_) | Basis::Suggested(_) | Basis::Undecided(_) => false,
        }
    }

    fn is_dead(&self, point: Point) -> bool {
        !self.is_live(point)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;

    #[test]
    #[cfg_attr(debug_assertions, should_panic(expected = "fails a check that was proved"))]
    fn a_planted_proof_is_contradicted() {
        let (mut pipeline, cancel) = (Pipeline::default(), Cancel::default());
        let program = Arc::new(pincer_while::compile("x := ?\nassert x != 1\nassert x * x != 2 * ? * ? + 7"));
        let mut findings = pipeline.run(program.clone(), &Settings::default(), &cancel, |_| {}).unwrap();
        findings.bases = program.check_ids().zip([Basis::ByAllRuns, Basis::Pending]).collect();
        pipeline.probe(&mut findings, &cancel);
        assert!(findings.fault.is_some());
    }
}
