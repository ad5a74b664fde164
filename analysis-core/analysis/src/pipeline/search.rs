//! The stages that look for failing runs: a quick probe before the prover, and a thorough search after it.

use std::sync::Arc;

use pincer_ir::Point;
use pincer_ir::budget::Cancel;

use super::{AllRuns, Basis, Findings, Pipeline};
use crate::under::Finding;

impl Pipeline {
    /// Comes before the prover because a failing run is cheap to find, and a false check is dear to give up on.
    pub(super) fn probe(&mut self, findings: &mut Findings, cancel: &Cancel) {
        if !findings.settings.under {
            return;
        }
        let (program, invariants) = (findings.program().clone(), findings.invariants.clone());
        let probe = self.searcher.probe(&program, &invariants, &findings.open(), &findings.settings, cancel);
        for (check, witness) in &probe.witnesses {
            findings.bases.insert(*check, findings.basis_of_failure(*check, witness.clone()));
        }
        for (function, goals) in program.function_ids().zip(findings.goals.iter()) {
            let doubtful = goals.doubtful.iter().map(|&node| Point { function, node });
            findings.seen.extend(doubtful.filter(|&point| probe.reached(point)));
        }
        if let (Some(runs), None) = (probe.exhaustive, &findings.settings.domains) {
            let all_runs = if probe.merged { AllRuns::Merged } else { AllRuns::Counted(runs) };
            findings.all_runs.extend(program.function_ids().map(|function| (function, all_runs)));
            findings.reachability.refine(&invariants, program.function_ids(), |point| probe.reached(point));
        }
    }

    pub(super) fn search(&mut self, findings: &mut Findings, cancel: &Cancel) {
        let mut open = findings.open();
        open.retain(|check| findings.all_runs(check.function).is_none());
        if !findings.settings.under || open.is_empty() {
            return;
        }
        let found = self.searcher.search(findings.program(), &findings.invariants, &open, &findings.settings, cancel);
        for (check, finding) in open.into_iter().zip(found) {
            let basis = match finding {
                Finding::Witness(witness) => findings.basis_of_failure(check, witness),
                Finding::Open(progress) => Basis::Undecided(Some(Arc::new(progress))),
            };
            findings.bases.insert(check, basis);
        }
    }
}
