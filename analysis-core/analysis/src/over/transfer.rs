//! What each instruction does to a state.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Body, Contents, Expr, Instr, UnaryOp, Var};

use crate::domains::{Empty, Scope, State, assume, refutes, restrict};

/// Every instruction but a call, which goes through a `CallSummary`.
///
/// An array is one variable that stands for each of its elements. Only its set of values is ever read, and a store
/// adds to that set.
#[inline]
pub fn step<S: State>(state: &mut S, instr: &Instr, body: &Body, scope: &Scope) -> Result<(), Empty> {
    match instr {
        Instr::Skip | Instr::Initialise(..) | Instr::Barrier | Instr::Print(_) => {}
        Instr::Assign(var, value) => state.assign(*var, value, scope)?,
        Instr::Intrinsic(intrinsic) => intrinsic.target.into_iter().for_each(|var| state.forget(var)),
        Instr::Check(check, _) if !body.checks[*check].kind.is_fatal() => {}
        Instr::Assume(condition) | Instr::Check(_, condition) => assume(state, condition, true, scope)?,
        Instr::Input { target, range: Some(range), .. } => input(state, *target, &range.0, &range.1, scope)?,
        Instr::Input { target: var, .. } | Instr::Unset(var) | Instr::Havoc(var) => state.forget(*var),
        Instr::Clobber(id) => body.clobbers[*id].iter().for_each(|&var| state.forget(var)),
        Instr::Fill(array, Contents::Opaque) => state.forget(*array),
        Instr::Fill(array, Contents::Zeros) => overwrite(state, *array, &IntSet::single(Int::ZERO), scope)?,
        Instr::Fill(array, Contents::Table(table)) => overwrite(state, *array, &hull(table), scope)?,
        Instr::Load { target, array, .. } => {
            let elements = state.value(&Expr::Var(*array), scope)?;
            overwrite(state, *target, &elements, scope)?;
        }
        Instr::Store { array, value, .. } => {
            let elements = state.value(&Expr::Var(*array), scope)?.hull(&state.value(value, scope)?);
            overwrite(state, *array, &elements, scope)?;
        }
        Instr::Call { .. } => unreachable!("the solver handles calls"),
    }
    Ok(())
}

/// Whether no run in the state fails the check.
#[inline]
pub fn proves<S: State>(state: &S, condition: &Expr, scope: &Scope) -> bool {
    match condition {
        // The commonest check in C, which needs no copy of the state.
        Expr::Unary(UnaryOp::Fits(_), _)
            if !state.value(condition, scope).is_ok_and(|set| set.contains(&Int::ZERO)) =>
        {
            true
        }
        _ => refutes(state, condition, false, scope),
    }
}

/// Gives the variable any value of the set.
pub fn overwrite<S: State>(state: &mut S, var: Var, set: &IntSet, scope: &Scope) -> Result<(), Empty> {
    state.forget(var);
    restrict(state, &Expr::Var(var), set, scope)
}

fn input<S: State>(state: &mut S, target: Var, low: &Expr, high: &Expr, scope: &Scope) -> Result<(), Empty> {
    state.assume(BinaryOp::Le, low, high, scope)?;
    let (min, max) = (state.value(low, scope)?.min().cloned(), state.value(high, scope)?.max().cloned());
    overwrite(state, target, &IntSet::range(min, max).ok_or(Empty)?, scope)?;
    for (op, end) in [(BinaryOp::Ge, low), (BinaryOp::Le, high)] {
        if !matches!(end, Expr::Const(_)) && !end.mentions(|var| var == target) {
            state.assume(op, &Expr::Var(target), end, scope)?;
        }
    }
    Ok(())
}

fn hull(table: &[Int]) -> IntSet {
    let first = &table.first().cloned().unwrap_or_default();
    let modulus = table.iter().fold(Int::ZERO, |gcd, value| if gcd.is_one() { gcd } else { gcd.gcd(&(value - first)) });
    IntSet::new(table.iter().min().cloned(), table.iter().max().cloned(), modulus, first.clone()).unwrap_or(IntSet::ALL)
}
