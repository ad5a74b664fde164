//! Analyses one function apart from its callers: a program whose only entry is a copy of it that first assumes some
//! conditions. Its arguments and the globals may otherwise be anything, but for the globals that never change.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use pincer_ir::budget::Cancel;
use pincer_ir::graph::reachable;
use pincer_ir::{
    Body, CheckId, CheckKind, Contents, Entry, EntryKind, Expr, FunctionId, Instr, NodeId, Op, Operation, Program, Var,
    VariableKind,
};

use super::lifetime::Lifetimes;
use crate::limits::LIMITS;
use crate::over::{self, Invariants, Status};
use crate::prove::{Goal, Priority, Prover};
use crate::settings::Settings;

/// The copy, in each program that `solve` makes.
pub const ROOT: FunctionId = FunctionId(0);

pub struct Harness<'a> {
    program: &'a Program,
    settings: &'a Settings,
    cancel: &'a Cancel,
    /// For each function of the harness, the one that it stands for. A recursive one is there beside its copy.
    origins: Vec<FunctionId>,
    constants: Vec<Instr>,
    /// How many more checks the prover may be given.
    attempts: usize,
}

impl<'a> Harness<'a> {
    /// `None` if it would be too large.
    pub fn new(program: &'a Program, root: FunctionId, settings: &'a Settings, cancel: &'a Cancel) -> Option<Self> {
        let callees = |id| program.call_graph().calls(FunctionId::new(id)).iter().map(|call| call.1.index());
        let is_called = reachable(program.functions.len(), callees(root.index()), callees);
        let origins: Vec<_> =
            [root].into_iter().chain(program.function_ids().filter(|it| is_called[it.index()])).collect();
        let nodes: usize = origins.iter().map(|&it| program.body(it).nodes.len()).sum();
        let attempts = LIMITS.precondition.proof_attempts;
        (nodes <= LIMITS.precondition.nodes).then(|| Harness {
            program,
            settings,
            cancel,
            origins,
            constants: constants(program, root),
            attempts,
        })
    }

    /// The check of the whole program that one of the harness stands for.
    pub fn origin(&self, check: CheckId) -> CheckId {
        CheckId { function: self.origins[check.function.index()], ..check }
    }

    /// As the whole program has them.
    pub fn checks(&self) -> impl Iterator<Item = CheckId> {
        self.origins.iter().flat_map(|&function| self.program.checks_of(function))
    }

    /// Those that the first stage allows a run to get to.
    pub fn reached_checks(&self, invariants: &Invariants) -> impl Iterator<Item = CheckId> {
        let checks = invariants.program().check_ids();
        checks.filter(|&check| invariants.status(check) != Status::Unreachable).map(|check| self.origin(check))
    }

    pub fn calls_unknown_code(&self) -> bool {
        let mut intrinsics = self.origins.iter().flat_map(|&it| &self.program.body(it).nodes).filter_map(Op::intrinsic);
        intrinsics.any(|it| matches!(it.operation, Operation::Announce(_)))
    }

    /// The first stage's states for the calls that satisfy the conditions. `None` when cancelled.
    pub fn solve(&self, conditions: &[Expr]) -> Option<Invariants> {
        let root = self.program.function(self.origins[0]);
        let mut body = Body::clone(&root.body);
        // The new steps go last, so that all other nodes keep their numbers.
        let next = |body: &Body| NodeId::new(body.nodes.len() + 1);
        let prologue = Op::Step(Instr::Skip, NodeId::new(body.nodes.len()));
        let first = std::mem::replace(&mut body.nodes[Body::START], prologue);
        if first.intrinsic().is_some_and(|it| it.ghost_nodes > 0) {
            return None;
        }
        for instr in self.constants.iter().cloned().chain(conditions.iter().cloned().map(Instr::Assume)) {
            body.nodes.push(Op::Step(instr, next(&body)));
        }
        body.nodes.push(first);
        let mut copy = root.with_body(body);
        copy.name = "function under its precondition".into();
        let callees = self.origins[1..].iter().map(|&it| self.program.function(it).clone());
        let mut program = self.program.with_functions([copy].into_iter().chain(callees).collect());
        program.entries = vec![Entry { function: ROOT, kind: EntryKind::Unknown }];
        over::solve(&Arc::new(program), self.settings, None, self.cancel).ok()
    }

    /// The checks that are not proved, but for the `settled` ones. The prover tries the `aims` first.
    pub fn open_checks(
        &mut self,
        invariants: &Invariants,
        live_pointers: &[Var],
        aims: &BTreeSet<CheckId>,
        settled: &BTreeSet<CheckId>,
    ) -> BTreeSet<CheckId> {
        let program = &**invariants.program();
        let is_open = |check: &CheckId| {
            matches!(invariants.status(*check), Status::Open | Status::AlwaysFails)
                && !settled.contains(&self.origin(*check))
        };
        let mut checks: Vec<_> = program.check_ids().filter(is_open).collect();
        checks.sort_by_key(|&check| !aims.contains(&self.origin(check)));
        let (lifetimes, mut prover) = (Lifetimes::new(invariants, live_pointers), Prover::default());
        let mut session = prover.session(program, invariants, self.settings, self.cancel);
        let mut attempts = self.attempts.min(LIMITS.precondition.proof_attempts_per_case);
        let mut open = BTreeSet::new();
        for check in checks {
            let (kind, mut intrinsics) =
                (program.check(check).kind, program.body(check.function).nodes.iter().filter_map(Op::intrinsic));
            // Without a clause, something is known only of the objects that the function makes.
            let is_hopeless = kind.is_about_memory()
                && !aims.contains(&self.origin(check))
                && !intrinsics.any(|it| matches!(it.operation, Operation::Allocate(..)));
            let is_proved = match kind {
                CheckKind::UseAfterFree | CheckKind::UseAfterScope if lifetimes.is_live_at(check) => true,
                _ if is_hopeless => false,
                _ if attempts == 0 => false,
                _ => {
                    (attempts, self.attempts) = (attempts - 1, self.attempts - 1);
                    matches!(session.prove(&[(Goal::Check(check), Priority::Normal)]).proofs[..], [Some(_)])
                }
            };
            open.extend((!is_proved).then(|| self.origin(check)));
        }
        open
    }
}

/// The steps that give their values to the globals which the function names and which only start-up code writes, all
/// in the same way.
fn constants(program: &Program, root: FunctionId) -> Vec<Instr> {
    let graph = program.call_graph();
    let is_constant = |var: Var| {
        program.variable(root, var).kind != VariableKind::Temporary
            && program
                .function_ids()
                .all(|it| program.function(it).file.is_none() || !graph.mod_ref(it).written.contains(var))
    };
    let mut writes: BTreeMap<Var, Vec<Option<&Instr>>> =
        graph.mod_ref(root).named.iter().filter(|&var| is_constant(var)).map(|var| (var, Vec::new())).collect();
    for body in program.functions.iter().filter(|it| it.file.is_none()).map(|it| &it.body) {
        for op in &body.nodes {
            let instr = op.instr().filter(|instr| {
                matches!(instr, Instr::Assign(_, Expr::Const(_)) | Instr::Fill(_, Contents::Zeros | Contents::Table(_)))
            });
            op.writes(body).for_each(|var| writes.get_mut(&var).into_iter().for_each(|all| all.push(instr)));
        }
    }
    let only = |all: Vec<Option<&Instr>>| all.first()?.filter(|_| all.iter().all(|it| *it == all[0])).cloned();
    writes.into_values().filter_map(only).collect()
}
