//! From the pipeline's findings to a report, for each version of one document.

use std::cell::OnceCell;
use std::sync::Arc;

use pincer_analysis::over::Invariants;
use pincer_analysis::pipeline::{Basis, Findings, Pipeline};
use pincer_analysis::settings::Settings;
use pincer_ir::budget::{Budget, Cancel, Cancelled};
use pincer_ir::{CheckId, CheckSite, Notation, Program, SourceError};

use super::analysis::{Analysis, Lazy};
use super::carry::carry_over;
use super::unchanged::Parts;
use super::verdict::CheckReport;

/// The steps that replaying the last analysis's witnesses may hold up an early one.
const CARRY_STEPS: u64 = 100_000;

/// Analyses the versions of one document. What it remembers saves time, and never changes a final result.
#[derive(Default)]
pub struct Analyzer {
    pipeline: Pipeline,
    /// For C that does not compile. That is not linked and loses track of pointers, so few functions stay the same, and
    /// typing through an error would otherwise solve all twice.
    pipeline_for_errors: Pipeline,
    last: Option<Arc<Analysis>>,
    parts: Parts,
    /// The last solution of the program with its failing checks bypassed.
    bypassed: Option<Arc<Invariants>>,
}

impl Analyzer {
    /// `early` gets the cheap results if costly ones are still to come.
    pub fn analyze(
        &mut self,
        program: Arc<Program>,
        settings: &Settings,
        cancel: &Cancel,
        early: Option<&mut dyn FnMut(Analysis)>,
    ) -> Result<Arc<Analysis>, Cancelled> {
        let is_broken_c = program.notation == Notation::C && !program.errors.is_empty();
        let pipeline = if is_broken_c { &mut self.pipeline_for_errors } else { &mut self.pipeline };
        let findings = pipeline.run(program, settings, cancel, |findings| {
            if let Some(early) = early {
                let mut analysis = Analysis::new(findings.clone(), &mut self.parts);
                if let Some(last) = &self.last {
                    analysis.steady = carry_over(last, &mut analysis, &mut Budget::new(CARRY_STEPS, cancel));
                }
                let found = analysis.dead.len();
                if analysis.drop_dead_code_after_failures(&mut self.bypassed, cancel).is_ok() {
                    // A region that an open check holds back may be one that is on the screen.
                    let shown = self.last.as_ref().map_or(0, |last| last.dead.len());
                    analysis.steady &=
                        analysis.dead.len() >= shown.min(found) || !analysis.checks.iter().any(CheckReport::is_pending);
                    early(analysis.without_disabled_checks());
                }
            }
        })?;
        let mut analysis = Analysis::new(findings, &mut self.parts);
        analysis.drop_dead_code_after_failures(&mut self.bypassed, cancel)?;
        Ok(self.last.insert(Arc::new(analysis.without_disabled_checks())).clone())
    }
}

impl Analysis {
    fn new(findings: Findings, parts: &mut Parts) -> Analysis {
        let _span = tracing::debug_span!("report").entered();
        let program = findings.program().clone();
        let fault = findings.fault.as_ref().map(|fault| SourceError {
            span: program.span(fault.point),
            message: format!(
                "Pincer has a fault: a run {}. It has withdrawn its proofs about this file. Please report this",
                fault.description
            ),
            related: None,
            fixes: Vec::new(),
        });
        let mut analysis = Analysis {
            errors: program.errors.iter().cloned().chain(fault).collect(),
            settings: findings.settings.clone(),
            invariants: findings.invariants.clone(),
            program,
            findings,
            checks: Vec::new(),
            dead: Vec::new(),
            failures: None,
            steady: true,
            lazy: Lazy::default(),
            preconditions: Default::default(),
        };
        let definitions = OnceCell::new();
        let (mut checks, mut dead) = parts.gather(&analysis.findings, |function, checks, dead| {
            checks.extend(analysis.program.checks_of(function).map(|id| analysis.check_report(id)));
            analysis.add_dead_regions(function, &definitions, dead);
        });
        checks.extend(analysis.broken_call_reports());
        checks.sort_by_key(|check| check.at.start);
        analysis.checks = checks;
        dead.retain(|_| analysis.settings.dead_code);
        analysis.arrange(&mut dead);
        analysis.dead = dead;
        analysis
    }

    /// They go last, since the code that their failures leave dead still gets no warning.
    fn without_disabled_checks(mut self) -> Analysis {
        self.checks.retain(|check| self.settings.kinds.contains(&check.kind));
        self
    }

    fn check_report(&self, id: CheckId) -> CheckReport {
        let (CheckSite { at, span, .. }, basis) = (self.program.check_site(id), self.findings.basis(id));
        let is_safe = matches!(basis, Basis::Unreachable | Basis::ByInvariants | Basis::ByProof(_) | Basis::ByAllRuns);
        let (suppressed, hidden) = (!is_safe && self.is_silenced(at), self.findings.is_hidden(id, &basis));
        CheckReport { id, kind: self.program.check(id).kind, at, span, suppressed, hidden, basis }
    }
}
