//! Moves one input at a time so that the run comes closer to failing. It needs no formula, so it helps with deep
//! recursion and with arithmetic that the solver cannot follow.

use fastrand::Rng;
use pincer_ir::budget::Budget;
use pincer_ir::interpreter::{Limit, Machine, Outcome};
use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, CheckId, Expr, Instr, Op, Point, UnaryOp};

use super::{Attempt, listed};
use crate::limits::LIMITS;
use crate::under::flow::{Distances, Flow};
use crate::under::search::{Depth, Search};

pub fn minimise_branch_distance(search: &mut Search, depth: Depth) {
    let checks: Vec<CheckId> = search.undecided().take(LIMITS.under.local_search_checks).collect();
    let mut budget = search.budget(if depth == Depth::Quick { 120_000 } else { 600_000 });
    for (index, &check) in checks.iter().enumerate() {
        let share = budget.left() / (checks.len() - index) as u64;
        budget.lend(share, |budget| {
            let flow = search.flow;
            if !search.wants(check) || !budget.spend(2 * flow.layout.len() as u64) {
                return;
            }
            let distances = Distances::to(flow, [check].into_iter());
            let nearest =
                flow.entries().into_iter().filter_map(|entry| Some((distances.from(flow, flow.start(entry))?, entry)));
            if let Some((_, entry)) = nearest.min() {
                LocalSearch { search, check, entry, distances, limit: share / 12, budget }.run();
            }
        });
    }
}

/// How many nodes a run stayed away from the check, and by how much the condition there missed. Less is better.
type Miss = (u32, Int);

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
    fn best_move(&mut self, from: &(Miss, Vec<Int>), position: usize) -> Option<(Miss, Vec<Int>)> {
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
    fn measure(&mut self, values: &[Int]) -> Option<(Miss, Vec<Int>)> {
        if self.budget.is_empty() || !self.search.wants(self.check) {
            return None;
        }
        let (flow, distances) = (self.search.flow, &self.distances);
        let (mut least, mut measured): (Miss, u64) = ((u32::MAX, Int::ZERO), 0);
        let observe = |machine: &Machine| {
            if let Some(distance) = distances.from(flow, machine.point()).filter(|distance| *distance <= least.0) {
                measured += 1;
                let miss = (distance, miss_at(flow, distances, machine, distance));
                if miss < least {
                    least = miss;
                }
            }
        };
        let attempt = Attempt::run(flow.program, self.entry, self.limit, self.budget, listed(values), observe);
        self.budget.charge(4 * measured);
        self.search.progress.runs += 1;
        self.search.progress.steps += attempt.steps;
        if let Outcome::Failed(check) = attempt.outcome {
            self.search.offer(check, attempt.witness(self.entry));
        }
        (attempt.outcome != Outcome::Limit(Limit::Steps)).then(|| (least, attempt.values()))
    }
}

fn miss_at(flow: &Flow, distances: &Distances, machine: &Machine, distance: u32) -> Int {
    let point = machine.point();
    let wish = match flow.program.op(point) {
        Op::Branch { condition, yes, .. } => {
            Some((condition, distances.from(flow, Point { node: *yes, ..point }).is_some_and(|next| next < distance)))
        }
        Op::Step(Instr::Check(_, condition), _) => Some((condition, distance > 0)),
        Op::Step(Instr::Assume(condition), _) => Some((condition, true)),
        _ => None,
    };
    wish.and_then(|(condition, truth)| shortfall(machine, condition, truth)).unwrap_or_default()
}

/// How far the condition is from having that truth.
fn shortfall(machine: &Machine, condition: &Expr, truth: bool) -> Option<Int> {
    let (op, difference) = match condition {
        Expr::Unary(UnaryOp::Not, operand) => return shortfall(machine, operand, !truth),
        Expr::Unary(UnaryOp::Fits(ty), operand) if !truth => {
            let value = machine.evaluate(operand)?;
            return Some(((&value - ty.min()).min(ty.max() - value) + Int::ONE).max(Int::ZERO));
        }
        Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
            let (left, right) = (shortfall(machine, left, truth)?, shortfall(machine, right, truth)?);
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
