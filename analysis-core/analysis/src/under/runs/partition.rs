//! Equivalence partitioning: the values of an input that stand for all. If `x` is only used in `x < 5`, then -1, 0, 1,
//! 4, 5 and 6 do; if only in `x & 3`, then 0 to 3. Exhaustive enumeration proves checks by this, so a use that is in doubt needs every value.

use pincer_ir::graph::Graph;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Body, Expr, Instr, NodeId, Op, Point, Program, UnaryOp, Var};
use rustc_hash::FxHashSet;

use crate::limits::LIMITS;
use crate::under::flow::Runs;

/// What the steps after an input can tell about its value.
pub struct Uses {
    /// Outside these bounds, only a value's order with the constants matters, and its residue by the period. `None`: that
    /// is so of all values.
    exact: Option<Interval>,
    constants: Vec<Int>,
    period: Int,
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
    pub const EVERY_VALUE: Uses = Uses { exact: Some(Interval::ALL), constants: Vec::new(), period: Int::ONE };

    /// The point is that of an `Input` or an `Initialise`.
    pub fn after(program: &Program, point: Point) -> Uses {
        let (Op::Step(Instr::Input { target: var, .. }, next) | Op::Step(Instr::Initialise(var, _), next)) =
            program.op(point)
        else {
            return Uses::EVERY_VALUE;
        };
        let body = program.body(point.function);
        Uses::traced(body, *next, *var).unwrap_or_else(|| assumed_bounds(body, *next, *var))
    }

    /// `None` when there are too many.
    pub fn choices(&self, allowed: &IntSet) -> Option<Choices> {
        let allowed = Interval::from(allowed);
        let exact = self.exact.as_ref().map(|exact| exact.meet(&allowed)).filter(|exact| !exact.is_empty());
        let consecutive = match &exact {
            Some(exact) => u64::from(u32::try_from(exact.width()?.to_i64()?).ok()?) + 1,
            None => 0,
        };
        // Each residue that is allowed in a stretch between the constants is that of one of these.
        let period = self.period.to_i64().filter(|it| it * self.constants.len() as i64 <= LIMITS.under.input_period)?;
        let stretches = match &self.constants[..] {
            [] => {
                let last = allowed.clamp(allowed.clamp(Int::ZERO) + Int::small(period - 1));
                vec![(last, 1 - period..=0)]
            }
            constants => constants.iter().map(|constant| (allowed.clamp(constant.clone()), -period..=period)).collect(),
        };
        let around = stretches.into_iter().flat_map(|(from, steps)| steps.map(move |step| &from + Int::small(step)));
        let mut others: Vec<Int> = around.filter(|value| allowed.contains(value)).collect();
        others.retain(|value| exact.as_ref().is_none_or(|exact| !exact.contains(value)));
        others.sort_by_key(|value| (value.abs(), value.is_negative()));
        others.dedup();
        Some(Choices { first: exact.and_then(|exact| exact.low).unwrap_or_default(), consecutive, others })
    }
}

/// How a variable stands to the input.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Likeness {
    Equal,
    /// Congruent modulo 2^bits.
    Wrapped(u8),
}

impl Uses {
    /// `Some` if the variable and its copies only meet constants and remainders until they are overwritten.
    fn traced(body: &Body, start: NodeId, var: Var) -> Option<Uses> {
        let mut uses = Uses { exact: None, constants: Vec::new(), period: Int::ONE };
        let (mut pending, mut seen) = (vec![(start, var, Likeness::Equal)], FxHashSet::default());
        while let Some(visit @ (node, var, likeness)) = pending.pop() {
            if !seen.insert(visit) {
                continue;
            }
            let (op, mut is_known) =
                (&body.nodes[node], seen.len() <= LIMITS.under.input_use_nodes && !var.is_global());
            let copy = match op {
                Op::Step(Instr::Assign(target, value), _) => likeness_of(value, var, likeness).map(|it| (*target, it)),
                _ => None,
            };
            if copy.is_none() {
                op.for_each_expr(|expr| is_known &= uses.note(expr, var, likeness, op.condition().is_some()));
            }
            if !is_known || uses.period > LIMITS.under.input_period.into() {
                return None;
            }
            let kept = (op.target() != Some(var)).then_some((var, likeness));
            for next in Runs(body).successors(node) {
                pending.extend(kept.into_iter().chain(copy).map(|(var, likeness)| (next, var, likeness)));
            }
        }
        Some(uses)
    }

    /// Notes what the expression can tell of the variable. Returns `false` if that may be more than this can say.
    fn note(&mut self, expr: &Expr, var: Var, likeness: Likeness, as_truth: bool) -> bool {
        if let Some((_, constant)) = comparison(expr, var).filter(|_| likeness == Likeness::Equal) {
            self.constants.push(constant);
            return true;
        }
        match likeness_of(expr, var, likeness) {
            Some(Likeness::Wrapped(bits)) => return self.note_period(Int::power_of_two(bits.into())),
            Some(Likeness::Equal) => {
                self.constants.push(Int::ZERO);
                return as_truth;
            }
            None => {}
        }
        match expr {
            Expr::Const(_) | Expr::Var(_) => true,
            Expr::Unary(op, operand) => self.note(operand, var, likeness, *op == UnaryOp::Not),
            Expr::Binary(op, left, right) => {
                self.note_remainder(*op, [left, right], var, likeness) || {
                    let as_truth = matches!(op, BinaryOp::And | BinaryOp::Or);
                    self.note(left, var, likeness, as_truth) && self.note(right, var, likeness, as_truth)
                }
            }
        }
    }

    /// Whether it is a mask or a remainder of the variable, by a constant.
    fn note_remainder(&mut self, op: BinaryOp, mut operands: [&Expr; 2], var: Var, likeness: Likeness) -> bool {
        if op == BinaryOp::BitAnd && constant(operands[0]).is_some() {
            operands.reverse();
        }
        let by = constant(operands[1]).filter(Int::is_positive);
        let Some((likeness, by)) = likeness_of(operands[0], var, likeness).zip(by) else { return false };
        let period = match (op, likeness) {
            (BinaryOp::BitAnd, _) => Int::power_of_two(by.bits()),
            (BinaryOp::ModFloor, _) => by,
            (BinaryOp::RemTrunc, Likeness::Equal) => {
                self.constants.push(Int::ZERO);
                by
            }
            (BinaryOp::RemTrunc, _) if matches!(operands[0], Expr::Unary(UnaryOp::Wrap(ty), _) if !ty.signed) => by,
            _ => return false,
        };
        let is_kept = !matches!(likeness, Likeness::Wrapped(bits) if !period.divides(&Int::power_of_two(bits.into())));
        is_kept && self.note_period(period)
    }

    fn note_period(&mut self, period: Int) -> bool {
        self.period = period.div_trunc(&period.gcd(&self.period)) * &self.period;
        true
    }
}

/// `Some` if the expression is the variable, or a cast of it.
fn likeness_of(expr: &Expr, var: Var, likeness: Likeness) -> Option<Likeness> {
    match expr {
        Expr::Var(other) => (*other == var).then_some(likeness),
        Expr::Unary(UnaryOp::Wrap(ty), operand) => {
            Some(Likeness::Wrapped(match likeness_of(operand, var, likeness)? {
                Likeness::Equal => ty.bits,
                Likeness::Wrapped(bits) => bits.min(ty.bits),
            }))
        }
        _ => None,
    }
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

/// The bounds outside of which the assumptions that follow in a straight line discard the run.
fn assumed_bounds(body: &Body, mut node: NodeId, var: Var) -> Uses {
    let (mut bounds, mut uses) = (Interval::ALL, Uses { exact: None, constants: vec![Int::ZERO], period: Int::ONE });
    for _ in 0..LIMITS.under.input_use_nodes {
        let op @ Op::Step(instr, next) = &body.nodes[node] else { break };
        let mut is_compared =
            op.callee().is_none() && op.intrinsic().is_none() && op.writes(body).all(|written| written != var);
        op.for_each_expr(|expr| is_compared &= uses.note(expr, var, Likeness::Equal, false));
        if !is_compared || !uses.period.is_one() {
            break;
        }
        if let Instr::Assume(condition) = instr {
            bounds = bounds.meet(&implied_bounds(condition, var));
        }
        node = *next;
    }
    Uses { exact: Some(bounds), constants: uses.constants, period: Int::ONE }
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
