//! The methods that take all paths between two loops as one formula: for bits, for many cases, and for arrays.
//!
//! Nothing here is trusted. It decides which loops are unrolled and what is claimed at the others, and
//! `checker::formulas` judges that.

mod fitted;
mod guesses;
mod houdini;
mod normal;
mod outline;
mod pdr;
mod predicates;
mod segments;
mod system;

use std::ops::RangeInclusive;
use std::sync::Arc;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::{BinaryOp, Expr, NodeId, Var};
use pincer_solver::smt::{Integers, Logic, Words};

use super::cfg::{Cfg, Node, Step};
use super::checker::Rejection;
use super::checker::formulas::check;
use super::runs::Sampler;
use super::search::{Lemmas, Outcome, Proved, lemmas};
use super::{Fact, Method};
use crate::limits::LIMITS;
use guesses::Guesses;
use segments::Breadth;
use system::System;

/// For each cut point.
type Invariants = Vec<Option<Vec<Fact>>>;

pub struct Formulas<'a> {
    slice: &'a Cfg,
    loops: Vec<Option<RangeInclusive<NodeId>>>,
    pub has_arrays: bool,
    /// Whether `&`, `|` or `^` combines two unknowns.
    pub has_masks: bool,
    /// Whether it has any operation on bits.
    has_bits: bool,
    /// What a budget has at first.
    steps: u64,
    cancel: &'a Cancel,
}

fn has_operation<'a>(
    steps: impl IntoIterator<Item = &'a Step>,
    is_wanted: impl Fn(BinaryOp, &Expr, &Expr) -> bool,
) -> bool {
    let mut found = false;
    for expr in steps.into_iter().flat_map(Step::exprs) {
        expr.walk(&mut |part| found |= matches!(part, Expr::Binary(op, left, right) if is_wanted(*op, left, right)));
    }
    found
}

/// The assignments among the nodes that compute the variable from itself, perhaps by way of one other.
fn updates(nodes: &[Node], var: Var) -> Vec<&Step> {
    let flows = |from: Var, to: Var| {
        let steps = nodes.iter().map(|node| &node.step);
        steps.filter(
            move |step| matches!(step, Step::Assign(target, value) if *target == to && value.mentions(|it| it == from)),
        )
    };
    let sources =
        nodes.iter().filter(|node| node.step.writes() == [var]).flat_map(|node| node.step.exprs()).flat_map(Expr::vars);
    sources
        .filter(|&other| flows(var, other).next().is_some())
        .flat_map(|other| flows(var, other).chain(flows(other, var)))
        .collect()
}

fn is_constant(expr: &Expr) -> bool {
    matches!(expr, Expr::Const(_))
}

impl<'a> Formulas<'a> {
    pub fn new(slice: &'a Cfg, steps: u64, cancel: &'a Cancel) -> Self {
        let all = || slice.nodes.iter().map(|node| &node.step);
        Formulas {
            slice,
            loops: slice.loops(),
            has_arrays: slice.variables.iter().any(|variable| variable.is_array),
            has_masks: has_operation(all(), |op, left, right| {
                op.is_bitwise() && !is_constant(left) && !is_constant(right)
            }),
            has_bits: has_operation(all(), |op, _, _| op.is_bitwise() || op.is_shift()),
            steps,
            cancel,
        }
    }

    /// Whether the methods that go path by path would be slower than these, or blind to what matters.
    pub fn come_first(&self) -> bool {
        self.has_arrays || self.has_many_paths() || self.has_masks && self.loops.is_empty()
    }

    fn has_many_paths(&self) -> bool {
        self.loops.contains(&None)
    }

    /// The steps that these methods get. Real code has many large slices, and few of their goals can be proved.
    pub fn steps(&self) -> u64 {
        let limits = &LIMITS.prove;
        match self.loops.iter().flatten().count() > limits.formula_loops {
            true => self.steps / 4,
            false if self.steps >= limits.steps_to_insist => self.steps * limits.formula_share,
            false => self.steps,
        }
    }

    /// A goal with few steps gets only the methods that its slice calls for. `lemmas` gives known invariants.
    pub fn decide(&self, lemmas: impl FnOnce() -> Lemmas, budget: &mut Budget) -> Option<Outcome> {
        let divides =
            has_operation(self.slice.nodes.iter().map(|it| &it.step), |op, _, by| op.is_division() && !is_constant(by));
        let is_called_for =
            self.come_first() || self.has_masks || divides || self.steps >= LIMITS.prove.steps_to_insist;
        if !is_called_for && !self.has_bits && !(0..self.loops.len()).any(|at| self.is_short(at)) {
            return None;
        }
        let has_loops = self.loops.iter().any(Option::is_some);
        self.without_invariants(budget)
            .or_else(|| (is_called_for && has_loops).then(|| self.with_invariants(&lemmas(), budget))?)
    }

    /// Knows at each loop only what the first stage does, or unrolls it.
    fn without_invariants(&self, budget: &mut Budget) -> Option<Outcome> {
        let ends = |unrolls: bool| -> Invariants {
            let is_end = |at: usize| self.loops[at].is_some() && !(unrolls && self.is_short(at));
            (0..self.loops.len()).map(|at| is_end(at).then(Vec::new)).collect()
        };
        let mut attempts = vec![(ends(false), Method::AllPaths), (ends(true), Method::Unrolling)];
        attempts.dedup_by(|a, b| a.0 == b.0);
        for (invariants, method) in attempts {
            for &uses_bits in if self.has_bits { &[true, false][..] } else { &[false] } {
                let has_loops = self.loops.iter().any(Option::is_some);
                let share = if has_loops { budget.left() / 4 } else { budget.left() / 4 * 3 };
                match budget.lend(share, |budget| check(self.slice, &invariants, uses_bits, budget)) {
                    Ok(checked) => {
                        let method = if uses_bits && method == Method::AllPaths { Method::Bits } else { method };
                        return Some(Outcome::Proved(Arc::new(Proved {
                            method,
                            facts: Vec::new(),
                            formulas: Vec::new(),
                            checked,
                        })));
                    }
                    Err(Rejection::OutOfSteps) => {}
                    // No invariant could rule this failure out, and the formula is exact.
                    Err(_)
                        if invariants.iter().all(Option::is_none)
                            && (uses_bits || !self.has_bits)
                            && !self.has_products() =>
                    {
                        return Some(Outcome::Refuted);
                    }
                    Err(_) => break,
                }
            }
        }
        None
    }

    fn has_products(&self) -> bool {
        let is_product = |op: BinaryOp, left: &Expr, right: &Expr| {
            (op.is_division() || op == BinaryOp::Mul && !is_constant(left)) && !is_constant(right)
        };
        self.slice.nodes.iter().any(|node| matches!(node.step, Step::Call(_)))
            || has_operation(self.slice.nodes.iter().map(|node| &node.step), is_product)
    }

    /// Whether the cut point heads a loop that seems to end soon: a way out of it tests a variable that has few values,
    /// or that loses bits in each round.
    fn is_short(&self, at: usize) -> bool {
        let Some(range) = &self.loops[at] else { return false };
        let nodes = &self.slice.nodes[range.start().index()..=range.end().index()];
        let exits = nodes
            .iter()
            .filter(|node| matches!(node.step, Step::Branch(_)) && node.next.iter().any(|it| !range.contains(it)));
        let tested: Vec<Var> = exits.flat_map(|node| node.step.exprs()).flat_map(Expr::vars).collect();
        self.slice.cut_points[at].known.iter().filter(|(var, _)| tested.contains(var)).any(|(var, set)| {
            let updates = updates(nodes, *var);
            let loses_bits = |op: BinaryOp, left: &Expr, right: &Expr| match op {
                BinaryOp::DivFloor | BinaryOp::DivTrunc | BinaryOp::Mul => {
                    is_constant(right) || op == BinaryOp::Mul && is_constant(left)
                }
                _ => op.is_shift() || op == BinaryOp::BitAnd,
            };
            set.count().is_some_and(|count| match count <= LIMITS.prove.unrolled_rounds.into() {
                true => !updates.is_empty(),
                false => has_operation(updates, loses_bits),
            })
        })
    }

    fn with_invariants(&self, lemmas: &Lemmas, budget: &mut Budget) -> Option<Outcome> {
        let guesses = Guesses::new(self.slice, self.loops.iter().map(Option::is_some).collect(), lemmas, budget)?;
        if self.has_arrays {
            return [Breadth::Goal, Breadth::Conditions, Breadth::Order].into_iter().find_map(|breadth| {
                let mut system =
                    System::<Integers>::new(self.slice, guesses.candidates(Some(breadth), budget)?, budget)?;
                system.keep_inductive(budget)?;
                tracing::trace!(?breadth, left = budget.left(), "segments");
                self.submit(system.needed(budget)?, false, Method::Segments)
            });
        }
        let share = if self.has_bits { budget.left() / 3 * 2 } else { budget.left() };
        match budget.lend(share, |budget| self.combine::<Integers>(&guesses, budget)) {
            Some(invariants) => self.submit(invariants, false, Method::Predicates),
            None => {
                self.submit(self.has_bits.then(|| self.combine::<Words>(&guesses, budget))??, true, Method::Predicates)
            }
        }
    }

    /// The facts about ranges that hold at the cut point. They do not pass through the checker.
    pub fn contents(&self, at: usize, budget: &mut Budget) -> Option<Vec<Fact>> {
        let lemmas = budget.lend(budget.left() / 4, |budget| lemmas(self.slice, &Sampler::new(self.slice), budget));
        let ends = (0..self.loops.len()).map(|other| other == at || self.loops[other].is_some()).collect();
        let guesses = Guesses::new(self.slice, ends, &lemmas, budget)?;
        let mut system =
            System::<Integers>::new(self.slice, guesses.candidates(Some(Breadth::Conditions), budget)?, budget)?;
        system.keep_inductive(budget)?;
        system.independent_ranges(at, budget)
    }

    /// Looks for a conjunction of the candidates, and then for any Boolean combination of the predicates.
    fn combine<L: Logic>(&self, guesses: &Guesses, budget: &mut Budget) -> Option<Invariants> {
        let mut system = System::<L>::new(self.slice, guesses.candidates(None, budget)?, budget)?;
        system.keep_inductive(budget)?;
        tracing::trace!(left = budget.left(), "conjunctions");
        system.needed(budget).or_else(|| {
            pdr::strengthen(&mut system, &guesses.predicates(), budget)?;
            system.needed(budget)
        })
    }

    /// The checker's solver starts afresh, and may miss what the search's found. So a rejection is no sign of a fault.
    fn submit(&self, invariants: Invariants, uses_bits: bool, method: Method) -> Option<Outcome> {
        let budget = &mut Budget::new(self.steps * LIMITS.prove.checker_share, self.cancel);
        let verdict = check(self.slice, &invariants, uses_bits, budget);
        let checked =
            verdict.inspect_err(|rejection| tracing::debug!(?rejection, "the checker rejects a proof")).ok()?;
        let located = invariants.into_iter().enumerate();
        let formulas =
            located.flat_map(|(at, facts)| facts.into_iter().flatten().map(move |fact| (at, fact))).collect();
        Some(Outcome::Proved(Arc::new(Proved { method, facts: Vec::new(), formulas, checked })))
    }
}
