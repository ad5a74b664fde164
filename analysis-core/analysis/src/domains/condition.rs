//! Filters any state by any condition. It takes the logic apart, so that domains see only comparisons: `x < 0 or
//! x > 9` is the join of two filtered states.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, UnaryOp};

use super::{Empty, Scope, State};

/// Whether the expression gives only 0 and 1.
pub(crate) fn is_condition(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(op, _) => matches!(op, UnaryOp::Not | UnaryOp::Fits(_)),
        Expr::Binary(op, ..) => op.is_comparison() || matches!(op, BinaryOp::And | BinaryOp::Or),
        Expr::Const(_) | Expr::Var(_) => false,
    }
}

/// Keeps the runs in which the condition has this truth.
pub fn assume<S: State>(state: &mut S, condition: &Expr, truth: bool, scope: &Scope) -> Result<(), Empty> {
    match condition {
        Expr::Const(value) if value.is_zero() == truth => Err(Empty),
        Expr::Const(_) => Ok(()),
        Expr::Unary(UnaryOp::Not, operand) => assume(state, operand, !truth, scope),
        Expr::Unary(UnaryOp::Wrap(ty), operand) if ty.bits > 1 && is_condition(operand) => {
            assume(state, operand, truth, scope)
        }
        Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
            if (*op == BinaryOp::And) == truth {
                assume(state, left, truth, scope)?;
                return assume(state, right, truth, scope);
            }
            let mut other = state.clone();
            match (assume(state, left, truth, scope), assume(&mut other, right, truth, scope)) {
                (Ok(()), Ok(())) => *state = state.join(&other, scope),
                (Err(Empty), Ok(())) => *state = other,
                (left, Err(Empty)) => left?,
            }
            Ok(())
        }
        Expr::Binary(op, left, right) if op.is_comparison() => {
            let op = op.negated().filter(|_| !truth).unwrap_or(*op);
            match (op, &**right) {
                (BinaryOp::Eq | BinaryOp::Ne, Expr::Const(bit))
                    if is_condition(left) && bit.bits() <= 1 && !bit.is_negative() =>
                {
                    assume(state, left, (op == BinaryOp::Eq) == bit.is_one(), scope)
                }
                _ => state.assume(op, left, right, scope),
            }
        }
        _ => state.assume(if truth { BinaryOp::Ne } else { BinaryOp::Eq }, condition, &Expr::int(0), scope),
    }
}

/// Whether the state rules out that the condition has this truth.
pub fn refutes<S: State>(state: &S, condition: &Expr, truth: bool, scope: &Scope) -> bool {
    match condition {
        // Each alternative must be ruled out, and their join is of no interest.
        Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) if (*op == BinaryOp::And) != truth => {
            refutes(state, right, truth, scope) && refutes(state, left, truth, scope)
        }
        _ => assume(&mut state.clone(), condition, truth, scope).is_err(),
    }
}

/// Keeps the runs in which the expression has a value of the set.
pub fn restrict<S: State>(state: &mut S, expr: &Expr, set: &IntSet, scope: &Scope) -> Result<(), Empty> {
    if let Expr::Var(var) = expr {
        let known = |asked: &Expr| if asked == expr { set.clone() } else { scope.known(asked) };
        return state.learn(&[*var], &scope.knowing(&known));
    }
    let before = state.value(expr, scope)?;
    let after = before.intersect(set).ok_or(Empty)?;
    if is_condition(expr) {
        return match [Int::ZERO, Int::ONE].map(|bit| set.contains(&bit)) {
            [true, true] => Ok(()),
            [_, truth] => assume(state, expr, truth, scope),
        };
    }
    for (op, old, new) in [(BinaryOp::Ge, before.min(), after.min()), (BinaryOp::Le, before.max(), after.max())] {
        if let Some(bound) = new.filter(|_| new != old) {
            state.assume(op, expr, &Expr::Const(bound.clone()), scope)?;
        }
    }
    Ok(())
}
