//! The backward operators on intervals: from a result to the operands that can give it, or `None` if there are none.
//!
//! From `x + y = [0, 3]` with `y` in `[1, 2]`, it follows that `x` is in `[-2, 2]`.

use pincer_ir::number::{Int, Interval};
use pincer_ir::{BinaryOp, UnaryOp};

pub(super) fn unary(op: UnaryOp, operand: &Interval, result: &Interval) -> Option<Interval> {
    let result = result.intersect(&operand.apply_unary(op))?;
    match (op, result.as_single().map(Int::is_one)) {
        (UnaryOp::Neg, _) => operand.intersect(&result.negate()),
        (UnaryOp::Not, Some(true)) => operand.intersect(&Interval::ZERO),
        (UnaryOp::Not, Some(false)) => operand.without(&Int::ZERO),
        (UnaryOp::Fits(ty), Some(true)) => operand.intersect(Interval::of_type(ty)),
        (UnaryOp::Fits(ty), Some(false)) => {
            let range = Interval::of_type(ty);
            let outside = [below(&range.low, true), above(&range.high, true)];
            Interval::hull_of(outside.iter().flat_map(|side| operand.intersect(side)))
        }
        (UnaryOp::Not | UnaryOp::Fits(_), None) => Some(operand.clone()),
        (UnaryOp::Wrap(ty), _) => match &operand.periods(ty)[..] {
            [] => Some(operand.clone()),
            periods => {
                Interval::hull_of(periods.iter().flat_map(|(part, shift)| part.intersect(&result.shifted(&-shift))))
            }
        },
    }
}

#[inline]
pub(super) fn binary(
    op: BinaryOp,
    left: &Interval,
    right: &Interval,
    result: &Interval,
) -> Option<(Interval, Interval)> {
    if let Some(negated) = op.negated() {
        return match (result.contains(&Int::ZERO), result.contains(&Int::ONE)) {
            (false, false) => None,
            (false, true) => compare(op, left, right),
            (true, false) => compare(negated, left, right),
            (true, true) => Some((left.clone(), right.clone())),
        };
    }
    let result = &result.intersect(&left.apply_binary(op, right)?)?;
    Some(match op {
        BinaryOp::Add => (left.intersect(&result.add(&right.negate()))?, right.intersect(&result.add(&left.negate()))?),
        BinaryOp::Sub => (left.intersect(&result.add(right))?, right.intersect(&left.add(&result.negate()))?),
        BinaryOp::Mul => (left.factors_of(result, right)?, right.factors_of(result, left)?),
        BinaryOp::DivFloor | BinaryOp::DivTrunc => (dividend(op, left, right, result)?, right.without(&Int::ZERO)?),
        BinaryOp::ModFloor | BinaryOp::RemTrunc => of_remainder(op, left, right, result)?,
        BinaryOp::Shl => (left.factors_of(result, &right.powers_of_two()?)?, right.intersect(&Interval::SHIFTS)?),
        BinaryOp::Shr => {
            (dividend(BinaryOp::DivFloor, left, &right.powers_of_two()?, result)?, right.intersect(&Interval::SHIFTS)?)
        }
        BinaryOp::BitAnd if !result.contains(&Int::ZERO) => (left.without(&Int::ZERO)?, right.without(&Int::ZERO)?),
        BinaryOp::BitOr if result.is_at_least(&Int::ZERO) => {
            let within = result.hull(&Interval::ZERO);
            (left.intersect(&within)?, right.intersect(&within)?)
        }
        _ => (left.clone(), right.clone()),
    })
}

#[inline]
fn below(bound: &Option<Int>, strictly: bool) -> Interval {
    Interval { low: None, high: bound.as_ref().map(|at| at - Int::from(strictly)) }
}

#[inline]
fn above(bound: &Option<Int>, strictly: bool) -> Interval {
    Interval { low: bound.as_ref().map(|at| at + Int::from(strictly)), high: None }
}

#[inline]
fn compare(op: BinaryOp, left: &Interval, right: &Interval) -> Option<(Interval, Interval)> {
    let strictly = matches!(op, BinaryOp::Lt | BinaryOp::Gt);
    let unlike =
        |this: &Interval, other: &Interval| other.as_single().map_or(Some(this.clone()), |at| this.without(at));
    Some(match op {
        BinaryOp::Lt | BinaryOp::Le => {
            (left.intersect(&below(&right.high, strictly))?, right.intersect(&above(&left.low, strictly))?)
        }
        BinaryOp::Gt | BinaryOp::Ge => {
            (left.intersect(&above(&right.low, strictly))?, right.intersect(&below(&left.high, strictly))?)
        }
        BinaryOp::Eq => (left.intersect(right)?, left.intersect(right)?),
        _ => (unlike(left, right)?, unlike(right, left)?),
    })
}

/// A dividend is its quotient times its divisor, plus a remainder.
fn dividend(op: BinaryOp, left: &Interval, right: &Interval, quotient: &Interval) -> Option<Interval> {
    let rest = if op == BinaryOp::DivFloor { BinaryOp::ModFloor } else { BinaryOp::RemTrunc };
    let within = |dividends: &Interval, divisors: Interval| {
        let quotient = quotient.intersect(&dividends.apply_binary(op, &divisors)?)?;
        dividends.intersect(&quotient.multiply(&divisors).add(&dividends.apply_binary(rest, &divisors)?))
    };
    let signs = [left.intersect(&Interval::NEGATIVE), left.intersect(&Interval::NATURAL)];
    Interval::hull_of(
        signs.iter().flatten().flat_map(|part| right.nonzero_parts().flat_map(move |by| within(part, by))),
    )
}

/// A remainder is smaller than its divisor in size, and takes its sign from one operand.
fn of_remainder(op: BinaryOp, left: &Interval, right: &Interval, rest: &Interval) -> Option<(Interval, Interval)> {
    let right = right.without(&Int::ZERO)?;
    let beyond = |strictly| match () {
        () if rest.is_subset(&Interval::POSITIVE) => above(&rest.low, strictly),
        () if rest.is_subset(&Interval::NEGATIVE) => below(&rest.high, strictly),
        () => Interval::ALL,
    };
    Some(if op == BinaryOp::ModFloor {
        (left.clone(), right.intersect(&beyond(true))?)
    } else {
        (left.intersect(&beyond(false))?, right)
    })
}
