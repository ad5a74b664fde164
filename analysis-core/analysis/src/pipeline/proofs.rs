//! The stage that proves what the first one could not.

use std::sync::Arc;

use pincer_ir::Point;
use pincer_ir::budget::Cancel;

use super::{Basis, Findings, Pipeline};
use crate::prove::Goal;

impl Pipeline {
    /// Goes on even after every run was tried, since an invariant explains more than a count of runs.
    pub(super) fn prove(&mut self, findings: &mut Findings, cancel: &Cancel) {
        let (program, invariants) = (findings.program().clone(), findings.invariants.clone());
        let mut goals: Vec<_> = findings.open().into_iter().map(Goal::Check).collect();
        for (function, own) in program.function_ids().zip(findings.goals.iter()) {
            let doubtful = own.doubtful.iter().map(|&node| Point { function, node });
            goals.extend(doubtful.filter(|point| !findings.seen.contains(point)).map(Goal::Unreachable));
        }
        goals.sort_by_key(|goal| goal.function());
        let mut session = self.prover.session(&program, &invariants, &findings.settings, cancel);
        let by_function = goals.chunk_by(|a, b| a.function() == b.function());
        let proofs: Vec<_> = by_function.flat_map(|goals| session.prove(goals).proofs).collect();
        drop(session);
        for (goal, proof) in goals.into_iter().zip(proofs) {
            match (goal, proof.map(Arc::new)) {
                (Goal::Check(check), Some(proof)) => _ = findings.bases.insert(check, Basis::ByProof(proof)),
                (Goal::Unreachable(point), Some(proof)) => _ = findings.dead_proofs.insert(point, proof),
                (_, None) => {}
            }
        }
        let mut functions: Vec<_> = findings.dead_proofs.keys().map(|point| point.function).collect();
        functions.sort_unstable();
        functions.dedup();
        findings.reachability.refine(&invariants, functions, |point| !findings.dead_proofs.contains_key(&point));
        findings.has_doubts = false;
    }
}
