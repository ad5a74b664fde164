//! The stage that proves what the first one could not. A function's answer is kept for as long as all that the prover
//! read for it is unchanged, so an edit costs only the functions whose proofs it could affect.

use std::cell::OnceCell;
use std::sync::Arc;

use pincer_ir::budget::Cancel;
use pincer_ir::{CheckId, CheckIndex, EntryKind, FunctionId, NodeId, Point, Program, Symbol};
use rustc_hash::FxHashMap;

use super::{Basis, Findings, Pipeline};
use crate::over::{Invariants, Version};
use crate::parallel;
use crate::prove::{Answer, Goal, Priority, Proof};

/// A goal within its function.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LocalGoal {
    Check(CheckIndex),
    Unreachable(NodeId),
}

/// The prover's answer for one function, and what it rests on.
pub struct Remembered {
    goals: Vec<(LocalGoal, Priority)>,
    /// Of the goals that were proved.
    proofs: Vec<(LocalGoal, Arc<Proof>)>,
    consulted: Vec<Consulted>,
}

struct Consulted {
    /// As it was then. An edit may have renumbered the functions since.
    function: FunctionId,
    version: Version,
    is_recursive: bool,
    /// If the prover asked who calls it: what `Context::callers` gave.
    callers: Option<Vec<Caller>>,
}

type Caller = (Symbol, Option<EntryKind>);

/// The present program, with tables that are made when first needed.
struct Context<'a> {
    program: &'a Program,
    invariants: &'a Invariants,
    by_version: OnceCell<FxHashMap<Version, FunctionId>>,
    entry_kinds: OnceCell<Vec<Option<EntryKind>>>,
}

impl Pipeline {
    /// Goes on even after every run was tried, since an invariant explains more than a count of runs.
    pub(super) fn prove(&mut self, findings: &mut Findings, cancel: &Cancel) {
        findings.has_doubts = false;
        if findings.settings.domains.is_some() {
            return;
        }
        let (invariants, open) = (findings.invariants.clone(), findings.worth_proving());
        let program = &**invariants.program();
        let context =
            Context { program, invariants: &invariants, by_version: OnceCell::new(), entry_kinds: OnceCell::new() };
        if self.tables != *invariants.constant_tables() {
            (self.tables, self.proofs) = (invariants.constant_tables().clone(), Default::default());
        }
        self.proofs.start(program.functions.len());
        let (mut open, mut proofs, mut jobs) = (open.into_iter().peekable(), Vec::new(), Vec::new());
        for (function, own) in program.function_ids().zip(findings.goals.iter()) {
            let checks = std::iter::from_fn(|| open.next_if(|it| it.function == function));
            let unseen = own.doubtful.iter().filter(|&&node| !findings.seen.contains(&Point { function, node }));
            let goals = checks.map(|it| LocalGoal::Check(it.index)).chain(unseen.copied().map(LocalGoal::Unreachable));
            let goals: Vec<_> = goals.map(|goal| (goal, findings.priority(goal.within(function)))).collect();
            if goals.is_empty() {
                continue;
            }
            let known = self.proofs.get(invariants.version(function)).filter(|known| known.goals == goals);
            match known.and_then(|known| context.recall(known)) {
                Some(known) => proofs.push((function, known)),
                None => jobs.push((function, goals)),
            }
        }
        let answers = parallel::map(&jobs, &mut self.prover, |prover, jobs| {
            let mut session = prover.session(program, &invariants, &findings.settings, cancel);
            let answer = |(function, goals): &(FunctionId, Vec<(LocalGoal, Priority)>)| {
                cancel.poll().ok()?;
                let asked: Vec<_> = goals.iter().map(|&(goal, priority)| (goal.within(*function), priority)).collect();
                Some(session.prove(&asked)).filter(|_| !cancel.is_raised())
            };
            jobs.iter().map(answer).collect()
        });
        for ((function, goals), answer) in jobs.into_iter().zip(answers).filter_map(|(job, it)| Some((job, it?))) {
            let remembered = context.remember(goals, answer);
            proofs.push((function, remembered.proofs.clone()));
            self.proofs.insert(invariants.version(function), remembered);
        }
        let mut with_dead_code = Vec::new();
        for (function, proofs) in proofs {
            for (goal, proof) in proofs {
                match goal.within(function) {
                    Goal::Check(check) => _ = findings.bases.insert(check, Basis::ByProof(proof)),
                    Goal::Unreachable(point) => {
                        findings.dead_proofs.insert(point, proof);
                        with_dead_code.push(function);
                    }
                }
            }
        }
        with_dead_code.dedup();
        findings.reachability.refine(&invariants, with_dead_code, |point| !findings.dead_proofs.contains_key(&point));
    }
}

impl LocalGoal {
    fn within(self, function: FunctionId) -> Goal {
        match self {
            LocalGoal::Check(index) => Goal::Check(CheckId { function, index }),
            LocalGoal::Unreachable(node) => Goal::Unreachable(Point { function, node }),
        }
    }
}

impl Context<'_> {
    /// The function itself and then the caller at each of its call sites, each with whether it is an entry.
    fn callers(&self, function: FunctionId) -> impl Iterator<Item = Caller> {
        let kinds = self.entry_kinds.get_or_init(|| {
            let mut kinds = vec![None; self.program.functions.len()];
            self.program.entries.iter().rev().for_each(|entry| kinds[entry.function.index()] = Some(entry.kind));
            kinds
        });
        let callers = self.program.call_graph().sites(function).iter().map(|site| site.function);
        std::iter::once(function).chain(callers).map(|id| (self.program.function(id).name, kinds[id.index()]))
    }

    fn is_recursive(&self, function: FunctionId) -> bool {
        self.program.call_graph().component(function).is_recursive
    }

    fn remember(&self, goals: Vec<(LocalGoal, Priority)>, answer: Answer) -> Remembered {
        let proofs = goals.iter().zip(answer.proofs).filter_map(|(goal, proof)| Some((goal.0, Arc::new(proof?))));
        let proofs = proofs.collect();
        let mut functions = [&answer.consulted[..], &answer.consulted_callers].concat();
        functions.sort_unstable();
        functions.dedup();
        let consulted = functions.into_iter().map(|function| Consulted {
            function,
            version: self.invariants.version(function),
            is_recursive: self.is_recursive(function),
            callers: answer.consulted_callers.binary_search(&function).ok().map(|_| self.callers(function).collect()),
        });
        Remembered { goals, proofs, consulted: consulted.collect() }
    }

    /// The function that has this version now, if any.
    fn find(&self, old: &Consulted) -> Option<FunctionId> {
        let versions = || self.program.function_ids().map(|id| (self.invariants.version(id), id)).collect();
        let has_stayed =
            old.function.index() < self.program.functions.len() && self.invariants.version(old.function) == old.version;
        if has_stayed { Some(old.function) } else { self.by_version.get_or_init(versions).get(&old.version).copied() }
    }

    /// The proofs with the functions' present numbers, if the prover would find them again.
    fn recall(&self, known: &Remembered) -> Option<Vec<(LocalGoal, Arc<Proof>)>> {
        let holds = |old: &Consulted| {
            self.find(old).is_some_and(|function| {
                self.is_recursive(function) == old.is_recursive
                    && old.callers.as_ref().is_none_or(|callers| self.callers(function).eq(callers.iter().copied()))
            })
        };
        let renumbered = |(goal, proof): &(LocalGoal, Arc<Proof>)| {
            let mut proof = Proof::clone(proof);
            for point in proof.facts.iter_mut().map(|it| &mut it.0).chain(proof.contents.iter_mut().map(|it| &mut it.0))
            {
                point.function = self.find(known.consulted.iter().find(|old| old.function == point.function)?)?;
            }
            Some((*goal, Arc::new(proof)))
        };
        if known.consulted.iter().all(holds) { known.proofs.iter().map(renumbered).collect() } else { None }
    }
}
