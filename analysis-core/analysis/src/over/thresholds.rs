//! Widening with thresholds, as in Astrée: a growing bound stops at the next constant that the loop compares the
//! variable with, before it goes to infinity.
//!
//! In `while ? { if x != 40 { x := x + 1 } }` the thresholds of `x` are 39 to 41, so from 0 it widens to [0, 40].

use std::ops::Range;

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Body, Expr, Instr, Op, UnaryOp, Var};
use smallvec::SmallVec;

use super::order::Wto;
use crate::domains::{OwnThresholds, Scope, State};
use crate::limits::LIMITS;

/// What the text of one loop says of its variables. All lists are sorted by variable.
#[derive(Debug, Default)]
pub struct Thresholds {
    /// Each variable with a constant or another variable, and the amounts to add to that.
    limits: Vec<(Var, Expr, [i64; 2])>,
    /// The variables that are computed from themselves.
    stepped: Vec<Var>,
    pub written: Vec<Var>,
}

/// The expression without the conversions around it.
fn bare(expr: &Expr) -> &Expr {
    if let Expr::Unary(UnaryOp::Wrap(_), operand) = expr { bare(operand) } else { expr }
}

/// The expression as a variable plus a small constant.
fn shifted_var(expr: &Expr) -> Option<(Var, i64)> {
    match bare(expr) {
        Expr::Var(var) => Some((*var, 0)),
        Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
            let (Expr::Var(var), Expr::Const(amount)) = (bare(left), &**right) else { return None };
            let amount = i64::from(i32::try_from(amount.to_i64()?).ok()?);
            Some((*var, if *op == BinaryOp::Add { amount } else { -amount }))
        }
        _ => None,
    }
}

impl Thresholds {
    pub fn new(body: &Body, order: &Wto, index: usize) -> Thresholds {
        let mut thresholds = Thresholds::default();
        // The loop whose head has been passed with no branch since.
        let mut entered = None;
        for vertex in &order.vertices[order.loops[index].range.clone()] {
            entered = vertex.head_of().or(entered);
            let op = &body.nodes[vertex.node];
            match op {
                Op::Branch { condition: Expr::Const(_), .. } | Op::Return(_) | Op::Halt => {}
                Op::Branch { condition, .. } => {
                    let range = entered.take().map(|index| &order.loops[index].range);
                    let leaves = |range: &Range<usize>| {
                        vertex.edges().iter().any(|edge| !range.contains(&(edge.target as usize)))
                    };
                    thresholds.read_condition(condition, range.is_some_and(leaves));
                }
                Op::Step(instr, _) => {
                    thresholds.written.extend(op.writes(body));
                    thresholds.read_instr(instr);
                }
            }
        }
        for vars in [&mut thresholds.written, &mut thresholds.stepped] {
            vars.sort_unstable();
            vars.dedup();
        }
        let is_written = |var| thresholds.written.binary_search(&var).is_ok();
        thresholds.limits.retain(|(_, limit, _)| !limit.mentions(is_written));
        let constant = |limit: &Expr| if let Expr::Const(value) = limit { Some(value.clone()) } else { None };
        thresholds.limits.sort_by_cached_key(|(var, limit, _)| (*var, constant(limit)));
        thresholds.limits.dedup();
        thresholds
    }

    fn read_instr(&mut self, instr: &Instr) {
        match instr {
            Instr::Assume(condition) | Instr::Check(_, condition) => self.read_condition(condition, false),
            Instr::Assign(var, value) => {
                self.stepped.extend(value.mentions(|read| read == *var).then_some(*var));
                match bare(value) {
                    Expr::Const(_) => self.add_limit(*var, value, [0, 0]),
                    Expr::Binary(BinaryOp::ModFloor | BinaryOp::RemTrunc, _, by) => self.add_limit(*var, by, [-1, -1]),
                    Expr::Binary(BinaryOp::BitAnd, _, mask) => self.add_limit(*var, mask, [0, 0]),
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// A guard that every round passes needs no threshold for an inequality: narrowing finds that bound.
    fn read_condition(&mut self, condition: &Expr, is_guard: bool) {
        match condition {
            Expr::Unary(UnaryOp::Not, operand) => self.read_condition(operand, is_guard),
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                [left, right].into_iter().for_each(|side| self.read_condition(side, is_guard && *op == BinaryOp::And));
            }
            Expr::Binary(op, left, right) if op.is_comparison() => {
                // The last value on one side of the test and the first on the other, as seen from the left operand.
                let (below, above) = match op {
                    BinaryOp::Eq | BinaryOp::Ne => (-1, 1),
                    _ if is_guard => return,
                    BinaryOp::Lt | BinaryOp::Ge => (-1, 0),
                    _ => (0, 1),
                };
                for (side, limit, amounts) in [(left, right, [below, above]), (right, left, [-above, -below])] {
                    if let Some((var, shift)) = shifted_var(side) {
                        self.add_limit(var, limit, amounts.map(|amount| amount - shift));
                    }
                }
            }
            _ => {}
        }
    }

    fn add_limit(&mut self, var: Var, limit: &Expr, amounts: [i64; 2]) {
        self.limits.push((var, limit.clone(), amounts));
    }

    /// The thresholds of each variable on the way to `next`. With `spare_copies`, a variable that is not computed
    /// from itself at first stays as it is in `next`, since it is likely to settle once its sources have.
    pub fn toward<S: State>(
        &self,
        vars: &[Var],
        next: &S,
        round: u32,
        spare_copies: bool,
        scope: &Scope,
    ) -> Vec<OwnThresholds> {
        let own = |&var: &Var| {
            let mut thresholds = SmallVec::from_elem(Int::ZERO, 1);
            let mut add = |limit: &Expr, [low, high]: [i64; 2]| {
                let Ok(set) = next.value(limit, scope) else { return };
                for end in [set.min(), set.max().filter(|_| set.as_single().is_none())].into_iter().flatten() {
                    thresholds.extend((low..=high).map(|amount| end + Int::small(amount)));
                }
            };
            let limits = &self.limits[self.limits.partition_point(|limit| limit.0 < var)..];
            let limits = &limits[..limits.partition_point(|limit| limit.0 == var)];
            let (lowest, rest) = limits.split_at(limits.len().min(LIMITS.over.thresholds_per_end));
            lowest
                .iter()
                .chain(rest.iter().rev().take(LIMITS.over.thresholds_per_end))
                .for_each(|(_, limit, amounts)| add(limit, *amounts));
            if spare_copies && round < LIMITS.over.sparing_rounds && self.stepped.binary_search(&var).is_err() {
                add(&Expr::Var(var), [0, 0]);
            }
            thresholds.sort_unstable();
            thresholds.dedup();
            if round >= LIMITS.over.stepping_rounds && thresholds.len() > 2 {
                thresholds.drain(1..thresholds.len() - 1);
            }
            (var, thresholds)
        };
        vars.iter().map(own).collect()
    }
}
