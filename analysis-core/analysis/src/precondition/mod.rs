//! What a function needs of its arguments: a condition on them under which its checks, and its callees', cannot fail.
//!
//! It guesses and then checks. `backward` carries each check's failure back to the function's start, `clauses` negates
//! what arrives there, and `harness` has the first stage and the prover analyse the function under that condition.
//! Only their proofs make the claim, so the guess may be careless. For `int get(int i) { return t[i - 1]; }` with 8
//! slots, the failures arrive as `i < 1` and `i > 8`, and all checks are then proved under `1 <= i <= 8`.

mod backward;
mod clauses;
mod cube;
mod harness;
mod lifetime;
mod loops;

use std::collections::BTreeSet;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::number::Int;
use pincer_ir::{CheckId, CheckKind, Expr, FunctionId, Program, Var};

use self::clauses::Case;
use self::cube::Space;
pub(crate) use self::harness::Harness;
use crate::limits::LIMITS;
use crate::settings::Settings;

/// It speaks of the function's parameters and of globals, as they are when it is called.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Precondition {
    /// Some arguments satisfy them all.
    pub clauses: Vec<Clause>,
    /// The checks that are proved under the clauses, and were not without them.
    pub covered: Vec<CheckId>,
    /// The checks that may fail all the same. No other does in a call that satisfies the clauses.
    pub open: Vec<CheckId>,
    /// Whether the function or a callee has any check.
    pub has_checks: bool,
    /// Whether it may call code that Pincer does not see.
    pub calls_unknown_code: bool,
}

/// The need must be met if all that is `given` holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clause {
    pub given: Vec<Expr>,
    pub need: Need,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Need {
    Holds(Expr),
    Between {
        low: Int,
        value: Expr,
        high: Int,
    },
    /// The pointer leads into a live object, which has at least so many bytes from there on.
    Room {
        pointer: Var,
        bytes: Expr,
    },
}

/// `None` for a function that is too large with its callees, and when cancelled.
pub fn find(program: &Program, function: FunctionId, settings: &Settings, cancel: &Cancel) -> Option<Precondition> {
    let limits = &LIMITS.precondition;
    let mut harness = Harness::new(program, function, settings, cancel)?;
    let invariants = harness.solve(&[])?;
    let unaided = harness.open_checks(&invariants, &[], &BTreeSet::new(), &BTreeSet::new());

    let mut space = Space::new(invariants.program(), Budget::new(settings.effort.scale(limits.backward_steps), cancel));
    let failures = backward::failures(&mut space, &invariants, &harness, &unaided);
    space.budget = Budget::new(settings.effort.scale(limits.clause_steps), cancel);
    let mut candidates = clauses::candidates(&mut space, failures);

    let mut best = (Vec::new(), unaided.clone());
    for _ in 0..limits.rounds {
        let chosen = clauses::choose(&mut space, &candidates);
        if chosen.is_empty() {
            break;
        }
        let (aims, mut open, mut reached) = (candidates.keys().copied().collect(), BTreeSet::new(), BTreeSet::new());
        for case in clauses::cases(&mut space, &chosen)? {
            let invariants = harness.solve(&case.conditions)?;
            let settled = harness.checks().filter(|it| open.contains(it) || !unaided.contains(it)).collect();
            open.extend(harness.open_checks(&invariants, &case.live_pointers, &aims, &settled));
            reached.extend(harness.reached_checks(&invariants));
        }
        // `n <= 0` makes any loop safe. Only an assertion may mean that no call is to get there.
        let unreached = aims.difference(&reached).filter(|&&it| program.check(it).kind != CheckKind::Assertion);
        let mut evasive = Vec::new();
        for &check in unreached.take(limits.evasions) {
            let is_reached = |case: &Case| {
                harness.solve(&case.conditions).is_some_and(|it| harness.reached_checks(&it).any(|own| own == check))
            };
            evasive.extend((!clauses::cases(&mut space, &candidates[&check])?.iter().any(is_reached)).then_some(check));
        }
        if !evasive.is_empty() {
            candidates.retain(|check, _| !evasive.contains(check));
            continue;
        }
        // A clause that proves nothing would only mislead.
        let count = candidates.len();
        candidates.retain(|check, _| !open.contains(check));
        if !candidates.is_empty() {
            best = (clauses::written(&space, &chosen)?, open);
        }
        if candidates.len() == count {
            break;
        }
    }
    let (clauses, open) = best;
    cancel.poll().ok()?;
    Some(Precondition {
        clauses,
        covered: unaided.difference(&open).copied().collect(),
        open: open.into_iter().collect(),
        has_checks: harness.checks().next().is_some(),
        calls_unknown_code: harness.calls_unknown_code(),
    })
}
