//! Equivalence partitioning: the values of an input that stand for all. If `x` is only used in `x < 5`, then -1, 0, 1,
//! 4, 5 and 6 do. Exhaustive enumeration proves checks by this, so a use that is in doubt needs every value.

use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Body, Expr, Instr, NodeId, Op, Point, Program, UnaryOp, Var};
use rustc_hash::FxHashSet;

use crate::limits::LIMITS;

/// What the steps after an input can tell about its value.
pub struct Uses {
    /// Outside these bounds, a value is only ever compared with the constants. `None`: that is so of all values.
    exact: Option<Interval>,
    constants: Vec<Int>,
}

/// A list of values that need not be spelled out.
pub struct Choices {
    first: Int,
    consecutive: u64,
    others: Vec<Int>,
}

impl Choices {
    pub fn len(&self) -> u64 {
        self.consecutive + self.others.len() as u64
    }

    pub fn get(&self, index: u64) -> Int {
        match index.checked_sub(self.consecutive) {
            None => &self.first + Int::from(index),
            Some(other) => self.others[other as usize].clone(),
        }
    }
}

impl Uses {
    /// For an observer that looks at the values themselves.
    pub const EVERY_VALUE: Uses = Uses { exact: Some(Interval::ALL), constants: Vec::new() };

    /// The point is that of an `Input` or an `Initialise`.
    pub fn after(program: &Program, point: Point) -> Uses {
        let (Op::Step(Instr::Input { target: var, .. }, next) | Op::Step(Instr::Initialise(var, _), next)) =
            program.op(point)
        else {
            return Uses::EVERY_VALUE;
        };
        let body = program.body(point.function);
        match (!var.is_global()).then(|| compared_constants(body, *next, *var)).flatten() {
            Some(constants) => Uses { exact: None, constants },
            None => assumed_bounds(body, *next, *var),
        }
    }

    /// `None` when there are too many.
    pub fn choices(&self, allowed: &IntSet) -> Option<Choices> {
        let allowed = Interval::from(allowed);
        let exact = self.exact.as_ref().map(|exact| exact.meet(&allowed)).filter(|exact| !exact.is_empty());
        let consecutive = match &exact {
            Some(exact) => u64::from(u32::try_from(exact.width()?.to_i64()?).ok()?) + 1,
            None => 0,
        };
        // Each stretch between the constants that has an allowed value has one of these.
        let around = self.constants.iter().flat_map(|constant| [-1, 0, 1].map(|step| constant + Int::small(step)));
        let mut others: Vec<Int> = around.map(|value| allowed.clamp(value)).collect();
        others.retain(|value| exact.as_ref().is_none_or(|exact| !exact.contains(value)));
        others.sort_by_key(|value| (value.abs(), value.is_negative()));
        others.dedup();
        Some(Choices { first: exact.and_then(|exact| exact.low).unwrap_or_default(), consecutive, others })
    }
}

/// `Some` if the variable is only compared with constants until it is overwritten.
fn compared_constants(body: &Body, start: NodeId, var: Var) -> Option<Vec<Int>> {
    let (mut constants, mut pending, mut seen) = (vec![Int::ZERO], vec![start], FxHashSet::default());
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        let op = &body.nodes[node];
        let mut is_compared = seen.len() <= LIMITS.under.input_use_nodes;
        let as_truth = op.condition().is_some();
        op.for_each_expr(|expr| is_compared &= only_compares(expr, var, as_truth, &mut constants));
        if !is_compared {
            return None;
        }
        if op.target() != Some(var) {
            pending.extend(op.successors());
        }
    }
    Some(constants)
}

fn constant(expr: &Expr) -> Option<Int> {
    match expr {
        Expr::Const(value) => Some(value.clone()),
        Expr::Unary(op, operand) => Some(op.apply(&constant(operand)?)),
        _ => None,
    }
}

/// `(op, c)` when the expression means `var op c`.
fn comparison(expr: &Expr, var: Var) -> Option<(BinaryOp, Int)> {
    let Expr::Binary(op, left, right) = expr else { return None };
    let mirrored = match op {
        BinaryOp::Lt => BinaryOp::Gt,
        BinaryOp::Le => BinaryOp::Ge,
        BinaryOp::Gt => BinaryOp::Lt,
        BinaryOp::Ge => BinaryOp::Le,
        BinaryOp::Eq | BinaryOp::Ne => *op,
        _ => return None,
    };
    let (op, _, other) =
        [(*op, left, right), (mirrored, right, left)].into_iter().find(|side| **side.1 == Expr::Var(var))?;
    Some((op, constant(other)?))
}

/// A use as a truth value is a comparison with 0, which the caller has listed.
fn only_compares(expr: &Expr, var: Var, as_truth: bool, constants: &mut Vec<Int>) -> bool {
    if let Some((_, constant)) = comparison(expr, var) {
        constants.push(constant);
        return true;
    }
    match expr {
        Expr::Const(_) => true,
        Expr::Var(other) => *other != var || as_truth,
        Expr::Unary(op, operand) => only_compares(operand, var, *op == UnaryOp::Not, constants),
        Expr::Binary(op, left, right) => {
            let as_truth = matches!(op, BinaryOp::And | BinaryOp::Or);
            only_compares(left, var, as_truth, constants) && only_compares(right, var, as_truth, constants)
        }
    }
}

/// The bounds outside of which the assumptions that follow in a straight line discard the run.
fn assumed_bounds(body: &Body, mut node: NodeId, var: Var) -> Uses {
    let (mut bounds, mut constants) = (Interval::ALL, vec![Int::ZERO]);
    for _ in 0..LIMITS.under.input_use_nodes {
        let op @ Op::Step(instr, next) = &body.nodes[node] else { break };
        let mut is_compared = op.callee().is_none() && op.writes(body).all(|written| written != var);
        op.for_each_expr(|expr| is_compared &= only_compares(expr, var, false, &mut constants));
        if !is_compared {
            break;
        }
        if let Instr::Assume(condition) = instr {
            bounds = bounds.meet(&implied_bounds(condition, var));
        }
        node = *next;
    }
    Uses { exact: Some(bounds), constants }
}

fn implied_bounds(condition: &Expr, var: Var) -> Interval {
    match (condition, comparison(condition, var)) {
        (Expr::Binary(BinaryOp::And, left, right), _) => implied_bounds(left, var).meet(&implied_bounds(right, var)),
        (Expr::Binary(BinaryOp::Or, left, right), _) => implied_bounds(left, var).hull(&implied_bounds(right, var)),
        (_, Some((BinaryOp::Eq, value))) => Interval::single(value),
        (_, Some((BinaryOp::Lt, value))) => Interval::at_most(value - Int::ONE),
        (_, Some((BinaryOp::Le, value))) => Interval::at_most(value),
        (_, Some((BinaryOp::Gt, value))) => Interval::at_least(value + Int::ONE),
        (_, Some((BinaryOp::Ge, value))) => Interval::at_least(value),
        _ => Interval::ALL,
    }
}
