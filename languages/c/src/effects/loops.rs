//! The loops that plainly end: a counter moves by one toward a bound.

use pincer_ir::BinaryOp;

use crate::ast::{Expr, ExprKind, Loop, Object, ObjectId, Type};

/// The loop ends if nothing but its step changes these locals.
pub fn counters(parts: &Loop, locals: &[Object], signed_wraps: bool) -> Option<Vec<usize>> {
    let test = parts.condition.as_ref()?;
    if test.constant().is_some_and(|truth| truth.is_zero()) {
        return Some(Vec::new());
    }
    let (ExprKind::Binary(comparison, counter, bound), ExprKind::Step { op, target, .. }) =
        (&test.kind, &parts.step.as_ref()?.kind)
    else {
        return None;
    };
    let (Type::Int(ty), ExprKind::Object(ObjectId::Local(stepped))) = (&target.ty, &target.kind) else { return None };
    // A counter can pass the end of its type only by overflowing, which is a check.
    let may_be_equal = ty.signed && ty.bits >= 32 && !signed_wraps;
    let approaches = match (op, comparison) {
        (BinaryOp::Add, BinaryOp::Lt) | (BinaryOp::Sub, BinaryOp::Gt) => true,
        (BinaryOp::Add, BinaryOp::Le) | (BinaryOp::Sub, BinaryOp::Ge) => may_be_equal,
        _ => false,
    };
    let mut read = Vec::new();
    let is_counted = approaches
        && matches!(counter.kind, ExprKind::Object(ObjectId::Local(tested)) if tested == *stepped)
        && is_arithmetic(bound, &mut read)
        && !read.contains(stepped);
    read.push(*stepped);
    (is_counted && read.iter().all(|&local| locals.get(local).is_some_and(|it| !it.is_volatile))).then_some(read)
}

/// Whether the value depends on nothing but locals, which are added to `read`.
fn is_arithmetic(expr: &Expr, read: &mut Vec<usize>) -> bool {
    expr.ty.int().is_some()
        && match &expr.kind {
            ExprKind::Object(ObjectId::Local(local)) => {
                read.push(*local);
                true
            }
            ExprKind::Const(..) | ExprKind::Cast(_) | ExprKind::Negate(_) | ExprKind::Binary(..) => {
                expr.operands().all(|operand| is_arithmetic(operand, read))
            }
            _ => false,
        }
}
