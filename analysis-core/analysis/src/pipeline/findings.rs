//! What the stages have found about one program.

use std::collections::BTreeMap;
use std::sync::Arc;

use pincer_ir::interpreter::Witness;
use pincer_ir::{
    BinaryOp, CheckId, CheckIndex, CheckKind, EntryKind, Expr, FunctionId, InputKind, Point, Program, UnaryOp,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::goals::Goals;
use super::reachability::Reachability;
use crate::limits::{LIMITS, is_large};
use crate::over::{Invariants, Status};
use crate::prove::Proof;
use crate::settings::Settings;
use crate::taint::{Taint, Taints};
use crate::under::{AssumedRun, Progress};

/// Why a check has its verdict.
#[derive(Clone, Debug)]
pub enum Basis {
    Unreachable,
    ByInvariants,
    ByProof(Arc<Proof>),
    ByAllRuns,
    Fails(Arc<Witness>),
    /// A run from a library entry fails, but other arguments may not.
    FailsForSomeCall(Arc<Witness>),
    /// A run fails if it may assume what is unknown, and the code itself is evidence for it. It is possible, and shown.
    Suggested(Arc<AssumedRun>),
    Undecided(Option<Arc<Progress>>),
    /// In early findings only: the costly stages have yet to look at it.
    Pending,
}

/// How the under-approximation came to cover every run.
#[derive(Clone, Copy, Debug)]
pub enum AllRuns {
    Counted(u64),
    /// One run stood for all that met in a state.
    Merged,
}

/// A real run has contradicted a claim, which only a bug in Pincer can cause.
#[derive(Clone, Debug)]
pub struct Fault {
    pub point: Point,
    /// Completes "a run …".
    pub description: String,
}

#[derive(Clone)]
pub struct Findings {
    pub invariants: Arc<Invariants>,
    pub settings: Settings,
    /// When there is one, nothing is proved and nothing is dead.
    pub fault: Option<Fault>,
    /// By function.
    pub(super) goals: Arc<[Arc<Goals>]>,
    /// Of the checks that the first stage left open.
    pub(super) bases: BTreeMap<CheckId, Basis>,
    /// The doubtful points that need no prover: a run was seen there, or they are given up.
    pub(super) seen: FxHashSet<Point>,
    /// Whether the prover has yet to look at the other doubtful points.
    pub(super) has_doubts: bool,
    pub(super) dead_proofs: FxHashMap<Point, Arc<Proof>>,
    pub(super) reachability: Reachability,
    /// The functions of which every run was tried.
    pub(super) all_runs: FxHashMap<FunctionId, AllRuns>,
    /// Every run of the program was tried, and none depends on more than whether an allocation fails.
    pub(super) has_only_fixed_runs: bool,
    /// The checks that may have failed in some run, without a witness. Trying every run does not prove them.
    pub(super) doubted: FxHashSet<CheckId>,
    /// The leaks whose witnesses are better told by another alarm.
    pub(super) consequences: FxHashSet<CheckId>,
    /// For the checks of linked libraries that have an alarm, the call in the reported file that leads to it.
    pub(super) broken_calls: BTreeMap<CheckId, Point>,
    pub(super) taints: Arc<Taints>,
    /// Whether the program is large, or has so many tainted checks that they are given up.
    pub(super) is_crowded: bool,
}

impl Findings {
    pub(super) fn new(invariants: Arc<Invariants>, settings: &Settings, goals: Vec<Arc<Goals>>) -> Findings {
        let program = invariants.program();
        let open = program.function_ids().zip(&goals).flat_map(|(function, goals)| {
            goals.checks.iter().map(move |&index| (CheckId { function, index }, Basis::Pending))
        });
        let bases: BTreeMap<_, _> = open.collect();
        let doubts: usize = goals.iter().map(|goals| goals.doubtful.len()).sum();
        // Broken text taints every function for a keystroke or two, which says nothing of their branches.
        let has_many_doubts = doubts as u64 > settings.effort.scale(LIMITS.prove.tainted_doubts);
        let needs_taints = !bases.is_empty() || has_many_doubts && program.errors.is_empty();
        Findings {
            taints: Arc::new(if needs_taints { Taints::compute(&invariants) } else { Taints::default() }),
            has_doubts: doubts > 0,
            is_crowded: is_large(program),
            settings: settings.clone(),
            fault: None,
            goals: goals.into(),
            bases,
            seen: FxHashSet::default(),
            dead_proofs: FxHashMap::default(),
            reachability: Reachability::default(),
            all_runs: FxHashMap::default(),
            has_only_fixed_runs: false,
            doubted: FxHashSet::default(),
            consequences: FxHashSet::default(),
            broken_calls: BTreeMap::new(),
            invariants,
        }
    }

    /// These findings for a program in which only comments and layout differ.
    pub(super) fn taken_over(&self, invariants: &Arc<Invariants>, settings: &Settings) -> Option<Findings> {
        let (old, new) = (self.program(), invariants.program());
        let is_same = |id| {
            let [old_place, new_place] = [old, new].map(|it| (it.function(id).name, it.function(id).file));
            old_place == new_place && self.invariants.version(id) == invariants.version(id)
        };
        let has_same_parts = (old.functions.len(), &old.entries, &old.globals)
            == (new.functions.len(), &new.entries, &new.globals)
            && old.memory == new.memory
            && old.linked.iter().map(|it| it.is_library).eq(new.linked.iter().map(|it| it.is_library));
        (self.fault.is_none() && self.settings == *settings && has_same_parts && new.function_ids().all(is_same))
            .then(|| Findings { invariants: invariants.clone(), ..self.clone() })
    }

    pub fn program(&self) -> &Arc<Program> {
        self.invariants.program()
    }

    pub fn basis(&self, check: CheckId) -> Basis {
        let is_cut_off = || self.reachability.is_refined(check.function) && !self.is_reached(check);
        match self.invariants.status(check) {
            Status::Unreachable => Basis::Unreachable,
            _ if is_cut_off() => Basis::Unreachable,
            Status::Proved => Basis::ByInvariants,
            Status::Open | Status::AlwaysFails => self.bases.get(&check).cloned().unwrap_or(Basis::Undecided(None)),
        }
    }

    pub fn broken_calls(&self) -> impl Iterator<Item = (CheckId, Point)> {
        self.broken_calls.iter().map(|(check, call)| (*check, *call))
    }

    /// Whether nothing in the code suggests a possible alarm.
    pub fn is_hidden(&self, check: CheckId, basis: &Basis) -> bool {
        match basis {
            Basis::FailsForSomeCall(_) => true,
            Basis::Undecided(_) => {
                if self.program().check(check).kind.is_about_memory() {
                    return self.invariants.status(check) != Status::AlwaysFails;
                }
                self.taints.of(check) != Taint::Plain || self.only_counts(check)
            }
            _ => false,
        }
    }

    /// Whether it is the overflow of a wide integer by a small step. The search confirms that of an input, so what is
    /// left open is mostly a counter, which would take billions of rounds.
    fn only_counts(&self, check: CheckId) -> bool {
        let is_small = |step: &Expr| matches!(step, Expr::Const(it) if it.bits() <= LIMITS.under.counter_step_bits);
        let is_count = |point| match self.program().op(point).condition() {
            Some(Expr::Unary(UnaryOp::Fits(ty), result)) if ty.bits >= LIMITS.under.counter_bits => {
                matches!(&**result, Expr::Binary(BinaryOp::Add | BinaryOp::Sub, a, b) if is_small(a) || is_small(b))
            }
            _ => false,
        };
        self.invariants.status(check) != Status::AlwaysFails && self.program().check_points(check).all(is_count)
    }

    /// Whether a run may get there.
    pub fn is_live(&self, point: Point) -> bool {
        self.reachability.is_reached(&self.invariants, point)
    }

    /// When this is false, every statement of the function that is worth a warning is live.
    pub fn may_have_dead_code(&self, function: FunctionId) -> bool {
        self.goals[function.index()].has_dead_code || self.reachability.is_refined(function)
    }

    /// Whether the later stages have nothing to add about the function.
    pub fn is_settled_by_first_stage(&self, function: FunctionId) -> bool {
        let first = CheckId { function, index: CheckIndex(0) };
        let has_open_check = self.bases.range(first..).next().is_some_and(|(check, _)| check.function == function);
        self.fault.is_none() && !has_open_check && !self.reachability.is_refined(function)
    }

    /// Why a point is dead that the first stage allows.
    pub fn dead_proof(&self, point: Point) -> Option<&Proof> {
        self.dead_proofs.get(&point).map(|proof| &**proof)
    }

    pub fn all_runs(&self, function: FunctionId) -> Option<AllRuns> {
        self.all_runs.get(&function).copied()
    }

    pub fn has_only_fixed_runs(&self) -> bool {
        self.has_only_fixed_runs
    }

    /// The checks that are still to be decided, and that a run may reach.
    pub(super) fn open(&self) -> Vec<CheckId> {
        let pending = self.bases.iter().filter(|(_, basis)| matches!(basis, Basis::Pending)).map(|(check, _)| *check);
        pending.filter(|&check| self.is_reached(check)).collect()
    }

    pub(super) fn is_settled(&self) -> bool {
        self.fault.is_some() || !self.has_doubts && self.open().is_empty()
    }

    fn is_reached(&self, check: CheckId) -> bool {
        self.program().check_points(check).any(|point| self.is_live(point))
    }

    pub(super) fn basis_of_failure(&self, check: CheckId, witness: Witness) -> Basis {
        let program = self.program();
        let is_callers_business = program.entries[witness.entry()].kind == EntryKind::Library
            && witness.inputs().iter().any(|(input, _)| program.input(*input).kind == InputKind::Argument)
            && (self.invariants.status(check) != Status::AlwaysFails || program.marks_unreachable(check));
        if is_callers_business { Basis::FailsForSomeCall(Arc::new(witness)) } else { Basis::Fails(Arc::new(witness)) }
    }

    /// Takes back every proof, invariant and dead region. Witnesses stay, since they rest on the interpreter alone.
    pub(super) fn withdraw(&mut self, fault: Fault) {
        tracing::error!(?fault, "a run contradicts a claim");
        self.invariants = Arc::new(self.invariants.withdrawn());
        self.bases.retain(|_, basis| matches!(basis, Basis::Fails(_) | Basis::FailsForSomeCall(_)));
        self.broken_calls.retain(|check, _| self.bases.contains_key(check));
        (self.dead_proofs, self.reachability, self.all_runs) = Default::default();
        self.taints = Arc::new(Taints::compute(&self.invariants));
        self.fault = Some(fault);
    }

    /// Whether it has passed in every run, given that all were tried. A run may miss a leak.
    pub(super) fn has_always_passed(&self, check: CheckId) -> bool {
        !self.doubted.contains(&check) && self.program().check(check).kind != CheckKind::MemoryLeak
    }

    /// Spends no more on the check, if it is still open.
    pub(super) fn give_up(&mut self, check: CheckId) {
        let is_safe = self.all_runs.contains_key(&check.function) && self.has_always_passed(check);
        if let Some(basis @ Basis::Pending) = self.bases.get_mut(&check) {
            *basis = if is_safe { Basis::ByAllRuns } else { Basis::Undecided(None) };
        }
    }

    pub(super) fn settle_the_rest(&mut self) {
        let pending = self.bases.iter().filter(|(_, basis)| matches!(basis, Basis::Pending));
        pending.map(|(check, _)| *check).collect::<Vec<_>>().into_iter().for_each(|check| self.give_up(check));
        for (check, basis) in &self.bases {
            tracing::trace!(function = %self.program().function(check.function).name, check = check.index.0, ?basis);
        }
    }
}
