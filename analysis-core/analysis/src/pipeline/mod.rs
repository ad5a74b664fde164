//! The stages of an analysis, cheapest first. Each looks only at what the ones before it left open.
//!
//! For `assert j = 2 * n` after a counting loop, the first stage knows only bounds and leaves the check open. The probe
//! finds no failing run, the prover finds `j = 2 * i`, and the search has nothing left to do.

mod by_version;
mod calls;
mod doubts;
mod findings;
mod goals;
mod proofs;
mod reachability;
mod search;
mod tainted;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use by_version::ByVersion;
pub use findings::{AllRuns, Basis, Fault, Findings};
use pincer_ir::budget::{Cancel, Cancelled};
use pincer_ir::{EntryKind, Program};

use crate::over::{self, Invariants};
use crate::prove::{ConstantTables, Prover};
use crate::settings::Settings;
use crate::taint::Taint;
use crate::under::Searcher;
use goals::GoalCache;

/// Analyses the versions of one document. What it remembers saves time, and never changes a final result.
#[derive(Default)]
pub struct Pipeline {
    /// Of the last analysis that got so far, which may have been cancelled later.
    invariants: Option<Arc<Invariants>>,
    last: Option<Findings>,
    goals: GoalCache,
    prover: Prover,
    proofs: ByVersion<proofs::Remembered>,
    /// Any of `proofs` may rest on these.
    tables: ConstantTables,
    searcher: Searcher,
}

type Stage = fn(&mut Pipeline, &mut Findings, &Cancel);

const COSTLY_STAGES: [(&str, Stage); 3] =
    [("probe", Pipeline::probe), ("prove", Pipeline::prove), ("search", Pipeline::search)];

impl Pipeline {
    /// `early` gets the first stage's results if it may be a while until the final ones.
    pub fn run(
        &mut self,
        mut program: Arc<Program>,
        settings: &Settings,
        cancel: &Cancel,
        early: impl FnOnce(&Findings),
    ) -> Result<Findings, Cancelled> {
        let invariants = tracing::debug_span!("first stage", functions = program.functions.len()).in_scope(|| {
            self.invariants.iter().for_each(|earlier| program.share_bodies(earlier.program()));
            over::solve(&program, settings, self.invariants.as_deref(), cancel).map(Arc::new)
        })?;
        self.invariants = Some(invariants.clone());
        if let Some(findings) = self.last.as_ref().and_then(|last| last.taken_over(&invariants, settings)) {
            tracing::debug!("no function has changed");
            return Ok(findings);
        }
        let goals = self.goals.of(&invariants, settings);
        let is_costly = goals.iter().any(|it| !it.checks.is_empty()) || self.goals.new_functions() > 1;
        let mut findings = Findings::new(invariants, settings, goals);
        // Much of what proofs cannot follow through memory is plain to a run from `main`.
        if !findings.program().entries.iter().any(|entry| entry.kind == EntryKind::Main) {
            findings.give_up_on_tainted_checks(Taint::Opaque);
        }
        findings.give_up_on_tainted_doubts();
        if is_costly {
            early(&findings);
        }
        for (name, stage) in COSTLY_STAGES {
            if !findings.is_settled() {
                let _span = tracing::debug_span!("stage", name, open = findings.open().len()).entered();
                stage(self, &mut findings, cancel);
                cancel.poll()?;
                findings.give_up_on_tainted_checks(Taint::Argument);
            }
        }
        findings.settle_the_rest();
        tracing::debug_span!("evidence").in_scope(|| self.seek_evidence(&mut findings, cancel));
        cancel.poll()?;
        Ok(self.last.insert(findings).clone())
    }
}
