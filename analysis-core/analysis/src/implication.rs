//! Picks, of some facts, a few that imply a condition, so that a reason given for it is known to be enough.
//!
//! It is an unsat core by deletion. Of `i <= m`, `m = n` and `n >= 1`, the condition `i <= n` needs the first two.

use std::sync::{LazyLock, Mutex, PoisonError};

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::number::{IntSet, Interval};
use pincer_ir::{Expr, Var};
use pincer_solver::{Constraint, Encoder, Poly, Terms};
use rustc_hash::FxHashMap;

use crate::limits::LIMITS;

/// The expression has a value of the set, or without a set it is not 0.
pub type Fact = (Expr, Option<IntSet>);

/// The facts, the condition, and the values that the type of each of their variables allows.
type Question = (Vec<Fact>, Expr, Vec<(Var, IntSet)>);

/// After an edit nearly every message asks what it asked before.
static ANSWERS: LazyLock<Mutex<FxHashMap<Question, Option<Vec<Fact>>>>> = LazyLock::new(Mutex::default);

/// The facts that are needed, the later ones being left out first. `None` unless the facts and the variables' types
/// are shown to imply the condition.
pub fn needed_facts(facts: Vec<Fact>, condition: &Expr, type_of: impl Fn(Var) -> IntSet) -> Option<Vec<Fact>> {
    let vars = facts.iter().map(|fact| &fact.0).chain([condition]).flat_map(Expr::vars);
    let types = vars.map(|var| (var, type_of(var))).collect();
    let (question, answers) =
        ((facts, condition.clone(), types), || ANSWERS.lock().unwrap_or_else(PoisonError::into_inner));
    if let Some(answer) = answers().get(&question) {
        return answer.clone();
    }
    let (answer, mut answers) = (unsat_core(&question), answers());
    if answers.len() == LIMITS.details.kept_implications {
        answers.clear();
    }
    answers.insert(question, answer.clone());
    answer
}

fn unsat_core((facts, condition, types): &Question) -> Option<Vec<Fact>> {
    let (mut terms, mut symbols) = (Terms::default(), FxHashMap::default());
    for (var, values) in types {
        symbols.entry(*var).or_insert_with(|| Poly::symbol(terms.fresh(Interval::from(values))));
    }
    let mut encode = |(expr, set): &Fact| {
        let mut encoder = terms.encoder(|var| symbols.get(&var).cloned());
        set.as_ref().map_or(encoder.condition(expr), |set| Some(member(&encoder.value(expr)?, set)))
    };
    let refutation = encode(&(condition.clone(), None))?.negated();
    let facts = facts.iter().take(LIMITS.details.implication_facts).cloned();
    let mut facts: Vec<_> = facts.filter_map(|fact| Some((encode(&fact)?, fact))).collect();
    let imply = |facts: &[(Constraint, Fact)], but: Option<usize>| {
        let kept = facts.iter().enumerate().filter(|(index, _)| Some(*index) != but).map(|(_, fact)| fact.0.clone());
        let constraints: Vec<_> = kept.chain([refutation.clone()]).collect();
        terms.solve(&constraints, &mut Budget::new(LIMITS.details.implication_steps, &Cancel::default())).is_unsat()
    };
    if !imply(&facts, None) {
        return None;
    }
    for index in (0..facts.len()).rev() {
        if imply(&facts, Some(index)) {
            facts.remove(index);
        }
    }
    Some(facts.into_iter().map(|(_, fact)| fact).collect())
}

pub(crate) fn member(poly: &Poly, set: &IntSet) -> Constraint {
    let in_class = Constraint::multiple(poly - Poly::int(set.residue().clone()), set.modulus());
    if set.as_single().is_some() {
        in_class
    } else {
        Constraint::all([Constraint::within(poly, &set.into()), in_class])
    }
}
