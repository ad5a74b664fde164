//! Local search on branch distance, by the alternating variable method of Korel, "Automated Software Test Data
//! Generation" (1990): one input at a time moves, in ever longer strides, so that the run comes closer to failing.
//!
//! A run that gets to `assert f(x) != 55` with `f(x) = 34` is 21 away. That needs no formula, so it helps with deep
//! recursion and with arithmetic that the solver cannot follow.

use fastrand::Rng;
use pincer_ir::budget::Budget;
use pincer_ir::interpreter::Machine;
use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, CheckId, Expr, InputKind, Op, Point, UnaryOp};

use super::{attempt, listed};
use crate::limits::LIMITS;
use crate::under::flow::{Distances, Flow};
use crate::under::search::{Depth, Search};

pub fn minimise_branch_distance(search: &mut Search, depth: Depth) {
    let checks: Vec<CheckId> = search.undecided().take(LIMITS.under.local_search_checks).collect();
    let mut budget = search.budget(LIMITS.under.local_search_steps[depth as usize]);
    for (index, &check) in checks.iter().enumerate() {
        let share = budget.left() / (checks.len() - index) as u64;
        budget.lend(share, |budget| {
            let flow = search.flow;
            if !search.wanted.contains(&check) || !budget.spend(2 * flow.size as u64) {
                return;
            }
            let distances = Distances::to(flow, [check].into_iter());
            let nearest =
                flow.entries.iter().filter_map(|&entry| Some((distances.from(flow, flow.start(entry))?, entry)));
            if let Some((_, entry)) = nearest.min() {
                LocalSearch { search, check, entry, distances, limit: share / LIMITS.under.min_local_runs, budget }
                    .run();
            }
        });
    }
}

/// How many nodes a run stayed away from the check, and the branch distance there. Less is better.
type Fitness = (u32, Int);

struct LocalSearch<'a, 'h> {
    search: &'a mut Search<'h>,
    check: CheckId,
    entry: usize,
    distances: Distances,
    limit: u64,
    budget: &'a mut Budget,
}

impl LocalSearch<'_, '_> {
    fn run(&mut self) {
        for restart in 0..LIMITS.under.restarts {
            let mut rng = Rng::with_seed(restart);
            let start: Vec<Int> = (0..LIMITS.under.moved_inputs).map(|_| rng.u64(1..=1 << restart).into()).collect();
            let Some(mut best) = self.measure(&start).filter(|best| !best.1.is_empty()) else { return };
            let mut improved = true;
            while std::mem::take(&mut improved) {
                for position in best.1.len().saturating_sub(LIMITS.under.moved_inputs)..best.1.len() {
                    while let Some(better) = self.best_move(&best, position) {
                        (best, improved) = (better, true);
                    }
                }
            }
        }
    }

    /// Tries ever longer strides both ways, across plateaus, until the run gets worse.
    fn best_move(&mut self, from: &(Fitness, Vec<Int>), position: usize) -> Option<(Fitness, Vec<Int>)> {
        for direction in [Int::ONE, Int::MINUS_ONE] {
            let (mut best, mut last) = (from.clone(), from.1.get(position)?.clone());
            for bits in 0..LIMITS.under.stride_bits {
                let mut values = from.1.clone();
                values[position] += direction.shift_left(bits);
                let Some(next) = self.measure(&values).filter(|next| next.0 <= best.0) else { break };
                let Some(taken) = next.1.get(position).filter(|taken| **taken != last) else { break };
                last = taken.clone();
                if next.0 < best.0 {
                    best = next;
                }
            }
            if best.0 < from.0 {
                return Some(best);
            }
        }
        None
    }

    /// With the inputs that the run took. `None` when it was cut off, or the search is over.
    fn measure(&mut self, values: &[Int]) -> Option<(Fitness, Vec<Int>)> {
        if self.budget.is_empty() || !self.search.wanted.contains(&self.check) {
            return None;
        }
        let (flow, distances) = (self.search.flow, &self.distances);
        let (mut least, mut measured): (Fitness, u64) = ((u32::MAX, Int::ZERO), 0);
        let observe = |machine: &Machine| {
            if let Some(distance) = distances.from(flow, machine.point()).filter(|distance| *distance <= least.0) {
                measured += 1;
                least = std::mem::take(&mut least)
                    .min((distance, distance_at(flow, distances, machine, distance).unwrap_or_default()));
            }
        };
        let mut listed = listed(values);
        let is_allocation = |input| flow.program.input(input).kind == InputKind::Allocation;
        let propose =
            |input, allowed: &_| Some(listed(input, allowed)).filter(|_| !is_allocation(input)).unwrap_or_default();
        let (run, is_cut_off) = attempt(self.search, (self.entry, self.limit), self.budget, propose, observe);
        self.budget.charge(4 * measured);
        (!is_cut_off).then(|| (least, run.inputs().values().collect()))
    }
}

/// How far the step is from going on toward the check, or at the check from failing.
fn distance_at(flow: &Flow, distances: &Distances, machine: &Machine, distance: u32) -> Option<Int> {
    let (point, op) = (machine.point(), flow.program.op(machine.point()));
    let truth = match op {
        Op::Branch { yes, .. } => distances.from(flow, Point { node: *yes, ..point }).is_some_and(|it| it < distance),
        _ => distance > 0,
    };
    branch_distance(machine, op.condition()?, truth)
}

/// How far the condition is from having that truth. `None` when it is opaque.
fn branch_distance(machine: &Machine, condition: &Expr, truth: bool) -> Option<Int> {
    let (op, difference) = match condition {
        Expr::Unary(UnaryOp::Not, operand) => return branch_distance(machine, operand, !truth),
        Expr::Unary(UnaryOp::Fits(ty), operand) if !truth => {
            let value = machine.evaluate(operand)?;
            return Some(((&value - ty.min()).min(ty.max() - value) + Int::ONE).max(Int::ZERO));
        }
        Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
            let (left, right) = (branch_distance(machine, left, truth)?, branch_distance(machine, right, truth)?);
            return Some(if truth == (*op == BinaryOp::And) { left + right } else { left.min(right) });
        }
        Expr::Binary(op, left, right) if op.is_comparison() => {
            (*op, machine.evaluate(left)? - machine.evaluate(right)?)
        }
        _ => (BinaryOp::Ne, machine.evaluate(condition)?),
    };
    let excess = match if truth { op } else { op.negated()? } {
        BinaryOp::Eq => difference.abs(),
        BinaryOp::Ne => difference.is_zero().into(),
        BinaryOp::Lt => difference + Int::ONE,
        BinaryOp::Le => difference,
        BinaryOp::Gt => Int::ONE - difference,
        _ => -difference,
    };
    Some(excess.max(Int::ZERO))
}
