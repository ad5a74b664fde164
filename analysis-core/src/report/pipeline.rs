//! The stages of an analysis, cheapest first. Each looks only at what the ones before it left open.

use std::collections::BTreeMap;
use std::sync::Arc;

use pincer_analysis::over::{self, Invariants, Status};
use pincer_analysis::prove::{Goal, Proof, Prover};
use pincer_analysis::settings::Settings;
use pincer_analysis::taint::{Taint, Taints};
use pincer_analysis::under::{Finding, Searcher};
use pincer_ir::budget::{Budget, Cancel, Cancelled};
use pincer_ir::interpreter::Witness;
use pincer_ir::{CheckId, EntryKind, InputKind, Point, Program};
use rustc_hash::FxHashMap;

use super::analysis::{AllRuns, Analysis, Lazy};
use super::carry::carry_over;
use super::liveness::{Liveness, doubtful_points};
use super::verdict::{Basis, CheckReport};

/// Up to this many nodes, the costly stages also look for dead code, and at alarms that will be hidden anyway.
const SMALL_PROGRAM_NODES: u64 = 800;

const FEW_HIDDEN_CHECKS: u64 = 16;

/// The steps that replaying the last analysis's witnesses may hold up an early one.
const CARRY_STEPS: u64 = 100_000;

fn is_small(program: &Program, settings: &Settings) -> bool {
    let nodes: usize = program.functions.iter().map(|function| function.body.nodes.len()).sum();
    nodes as u64 <= settings.effort.scale(SMALL_PROGRAM_NODES)
}

/// Analyses the versions of one document. What it remembers saves time, and never changes a final result.
#[derive(Default)]
pub struct Analyzer {
    invariants: Option<Arc<Invariants>>,
    prover: Prover,
    searcher: Searcher,
    last: Option<Arc<Analysis>>,
}

/// What the stages have found so far.
struct Findings<'a> {
    program: &'a Arc<Program>,
    settings: &'a Settings,
    invariants: Arc<Invariants>,
    /// For each check.
    bases: BTreeMap<CheckId, Basis>,
    /// Points that may yet be proved unreachable.
    doubtful: Vec<Point>,
    dead_proofs: FxHashMap<Point, Arc<Proof>>,
    liveness: Liveness,
    all_runs: Option<AllRuns>,
    taints: Taints,
}

impl Analyzer {
    /// `early` gets the cheap results if costly ones are still to come.
    pub fn analyze(
        &mut self,
        mut program: Arc<Program>,
        settings: &Settings,
        cancel: &Cancel,
        early: Option<&mut dyn FnMut(Analysis)>,
    ) -> Result<Arc<Analysis>, Cancelled> {
        if let Some(invariants) = &self.invariants {
            program.share_bodies(invariants.program());
        }
        let invariants = Arc::new(over::solve(&program, settings, self.invariants.as_deref(), cancel)?);
        self.invariants = Some(invariants.clone());
        let mut findings = Findings::new(&program, settings, invariants);
        if !findings.is_settled() {
            findings.taints = Taints::compute(&program);
            match self.last.as_deref().filter(|last| last.settings == *settings && is_same(&last.program, &program)) {
                Some(last) => findings.adopt(last),
                None => findings.give_up_on_hidden(Taint::Opaque),
            }
        }
        if let Some(early) = early.filter(|_| !findings.is_settled()) {
            early(self.early_analysis(&findings, cancel));
        }
        for stage in [Analyzer::probe, Analyzer::prove, Analyzer::search] {
            if !findings.is_settled() {
                stage(self, &mut findings, cancel);
                cancel.poll()?;
            }
            // The first stage has looked for the failing call that hover shows.
            findings.give_up_on_hidden(Taint::Argument);
        }
        findings.settle_the_rest();
        Ok(self.last.insert(Arc::new(findings.analysis())).clone())
    }

    fn early_analysis(&self, findings: &Findings, cancel: &Cancel) -> Analysis {
        let mut analysis = findings.analysis();
        if let Some(last) = &self.last {
            analysis.steady = carry_over(last, &mut analysis, &mut Budget::new(CARRY_STEPS, cancel));
        }
        analysis
    }

    fn probe(&mut self, findings: &mut Findings, cancel: &Cancel) {
        if !findings.settings.under {
            return;
        }
        let Findings { program, settings, .. } = *findings;
        let probe = self.searcher.probe(program, &findings.invariants, &findings.open(), settings, cancel);
        for (check, witness) in &probe.witnesses {
            *findings.bases.get_mut(&check).unwrap() = findings.basis_of_failure(*check, witness.clone());
        }
        findings.doubtful.retain(|&point| !probe.reached(point));
        if let (Some(runs), None) = (probe.exhaustive, &settings.domains) {
            findings.all_runs = Some(if probe.merged { AllRuns::Merged } else { AllRuns::Counted(runs) });
            findings.liveness = Liveness::refine(program, &findings.invariants, |point| probe.reached(point));
        }
    }

    /// Goes on even after every run was tried, since an invariant explains more than a count of runs.
    fn prove(&mut self, findings: &mut Findings, cancel: &Cancel) {
        let Findings { program, settings, .. } = *findings;
        if settings.domains.is_some() {
            return;
        }
        let checks = findings.open().into_iter().filter(|&check| findings.is_reached(check));
        let mut goals: Vec<_> = checks.map(Goal::Check).collect();
        goals.extend(findings.doubtful.drain(..).map(Goal::Unreachable));
        let proofs = self.prover.prove(program, &findings.invariants, &goals, settings, cancel);
        for (goal, proof) in goals.into_iter().zip(proofs) {
            match (goal, proof.map(Arc::new)) {
                (Goal::Check(check), Some(proof)) => *findings.bases.get_mut(&check).unwrap() = Basis::ByProof(proof),
                (Goal::Unreachable(point), Some(proof)) => _ = findings.dead_proofs.insert(point, proof),
                (_, None) => {}
            }
        }
        if findings.all_runs.is_none() && !findings.dead_proofs.is_empty() {
            let may_reach = |point| !findings.dead_proofs.contains_key(&point);
            findings.liveness = Liveness::refine(program, &findings.invariants, may_reach);
        }
    }

    fn search(&mut self, findings: &mut Findings, cancel: &Cancel) {
        let Findings { program, settings, .. } = *findings;
        if !settings.under || findings.all_runs.is_some() {
            return;
        }
        let mut open = findings.open();
        open.retain(|&check| findings.is_reached(check));
        let found = self.searcher.search(program, &findings.invariants, &open, settings, cancel);
        for (check, finding) in open.into_iter().zip(found) {
            *findings.bases.get_mut(&check).unwrap() = match finding {
                Finding::Witness(witness) => findings.basis_of_failure(check, witness),
                Finding::Open(progress) => Basis::Undecided(Some(Arc::new(progress))),
            };
        }
    }
}

impl<'a> Findings<'a> {
    fn new(program: &'a Arc<Program>, settings: &'a Settings, invariants: Arc<Invariants>) -> Findings<'a> {
        let bases = program.check_ids().map(|check| {
            (
                check,
                match invariants.status(check) {
                    Status::Unreachable => Basis::Unreachable,
                    Status::Proved => Basis::ByInvariants,
                    Status::Open | Status::AlwaysFails if is_reported(program, check) => Basis::Pending,
                    Status::Open | Status::AlwaysFails => Basis::Undecided(None),
                },
            )
        });
        let looks_for_dead_code = settings.domains.is_none() && is_small(program, settings);
        Findings {
            program,
            settings,
            bases: bases.collect(),
            doubtful: if looks_for_dead_code { doubtful_points(program, &invariants) } else { Vec::new() },
            invariants,
            dead_proofs: FxHashMap::default(),
            liveness: Liveness::default(),
            all_runs: None,
            taints: Taints::default(),
        }
    }

    /// Takes the proofs and witnesses of a program that means the same, which new searches would only find again.
    fn adopt(&mut self, last: &Analysis) {
        last.checks.iter().for_each(|check| *self.bases.get_mut(&check.id).unwrap() = check.basis.clone());
        self.doubtful.clear();
        (self.dead_proofs, self.liveness, self.all_runs) =
            (last.dead_proofs.clone(), last.liveness.clone(), last.all_runs);
    }

    fn open(&self) -> Vec<CheckId> {
        let checks = self.program.check_ids();
        checks.filter(|check| matches!(self.bases[&check], Basis::Pending)).collect()
    }

    fn is_settled(&self) -> bool {
        self.doubtful.is_empty() && !self.bases.values().any(|basis| matches!(basis, Basis::Pending))
    }

    /// Spares the costly stages the checks of this origin, which they seldom decide and which stay hidden if they do
    /// not, unless the program is small or such checks are few. Half-typed text is not worth even a few.
    fn give_up_on_hidden(&mut self, origin: Taint) {
        let mut checks = self.open();
        checks.retain(|&check| self.taints.of(check) == origin && self.invariants.status(check) != Status::AlwaysFails);
        let affordable = if self.program.errors.is_empty() { self.settings.effort.scale(FEW_HIDDEN_CHECKS) } else { 0 };
        if checks.len() as u64 > affordable && !is_small(self.program, self.settings) {
            checks.iter().for_each(|check| *self.bases.get_mut(&check).unwrap() = Basis::Undecided(None));
        }
    }

    fn is_reached(&self, check: CheckId) -> bool {
        self.program.check_points(check).any(|point| self.liveness.is_live(&self.invariants, point))
    }

    fn basis_of_failure(&self, check: CheckId, witness: Witness) -> Basis {
        let takes_arguments =
            || witness.inputs.iter().any(|(input, _)| self.program.input(*input).kind == InputKind::Argument);
        let is_callers_business = self.program.entries[witness.entry].kind == EntryKind::Library
            && takes_arguments()
            && self.invariants.status(check) != Status::AlwaysFails;
        if is_callers_business { Basis::FailsForSomeCall(Arc::new(witness)) } else { Basis::Fails(Arc::new(witness)) }
    }

    fn settle_the_rest(&mut self) {
        for check in self.program.check_ids() {
            if !self.is_reached(check) {
                *self.bases.get_mut(&check).unwrap() = Basis::Unreachable;
            } else if matches!(self.bases[&check], Basis::Pending) {
                *self.bases.get_mut(&check).unwrap() =
                    if self.all_runs.is_some() { Basis::ByAllRuns } else { Basis::Undecided(None) };
            }
        }
    }

    fn is_hidden(&self, check: CheckId) -> bool {
        match self.bases[&check] {
            Basis::FailsForSomeCall(_) => true,
            Basis::Undecided(_) => self.taints.of(check) != Taint::Plain,
            _ => false,
        }
    }

    fn analysis(&self) -> Analysis {
        let mut analysis = Analysis {
            program: self.program.clone(),
            settings: self.settings.clone(),
            invariants: self.invariants.clone(),
            liveness: self.liveness.clone(),
            dead_proofs: self.dead_proofs.clone(),
            checks: Vec::new(),
            dead: Vec::new(),
            all_runs: self.all_runs,
            steady: true,
            is_small: is_small(self.program, self.settings),
            lazy: Lazy::default(),
        };
        let reported = self.program.check_ids().filter(|&check| is_reported(self.program, check));
        let report = |id: CheckId| {
            let (check, basis) = (self.program.check_site(id), self.bases[&id].clone());
            let is_safe =
                matches!(basis, Basis::Unreachable | Basis::ByInvariants | Basis::ByProof(_) | Basis::ByAllRuns);
            let suppressed = !is_safe && analysis.is_silenced(check.at);
            CheckReport {
                id,
                kind: self.program.check(id).kind,
                at: check.at,
                span: check.span,
                suppressed,
                hidden: self.is_hidden(id),
                basis,
            }
        };
        let mut checks: Vec<_> = reported.map(report).collect();
        checks.sort_by_key(|check| check.at.start);
        analysis.checks = checks;
        analysis.dead = analysis.find_dead_regions();
        analysis
    }
}

fn is_reported(program: &Program, check: CheckId) -> bool {
    program.function(check.function).is_reported()
}

fn is_same(old: &Program, new: &Program) -> bool {
    let mut functions = old.functions.iter().zip(&new.functions);
    (old.functions.len(), &old.globals, &old.entries) == (new.functions.len(), &new.globals, &new.entries)
        && old.errors.is_empty() == new.errors.is_empty()
        && functions.all(|(old, new)| (old.name, old.file) == (new.name, new.file) && Arc::ptr_eq(&old.body, &new.body))
}
