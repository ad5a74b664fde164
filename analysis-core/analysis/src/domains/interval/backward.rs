//! The backward operators on intervals: from a result to the operands that can give it.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, UnaryOp};

use super::forward::{self, SHIFTS, add, divide, multiply, powers_of_two};
use super::{Bound, Interval};
use crate::domains::{Empty, Value};

pub(super) fn unary(op: UnaryOp, operand: &Interval, result: &Interval) -> Result<Interval, Empty> {
    let result = result.meet(&forward::unary(op, operand))?;
    match (op, result.as_single().map(Int::is_one)) {
        (UnaryOp::Neg, _) => operand.meet(&result.negated()),
        (UnaryOp::Not, Some(true)) => operand.meet(&Interval::ZERO),
        (UnaryOp::Not, Some(false)) => operand.without(&Int::ZERO),
        (UnaryOp::Fits(ty), Some(true)) => operand.meet(&Interval::of_type(ty)),
        (UnaryOp::Fits(ty), Some(false)) => {
            let range = Interval::of_type(ty);
            let outside = [below(&range.min, true), above(&range.max, true)];
            Interval::hull(outside.iter().flat_map(|side| operand.meet(side)))
        }
        (UnaryOp::Not | UnaryOp::Fits(_), None) => Ok(operand.clone()),
        (UnaryOp::Wrap(ty), _) => match &operand.periods(ty)[..] {
            [] => Ok(operand.clone()),
            periods => Interval::hull(periods.iter().flat_map(|(part, shift)| part.meet(&result.shifted(&-shift)))),
        },
    }
}

#[inline]
pub(super) fn binary(
    op: BinaryOp,
    left: &Interval,
    right: &Interval,
    result: &Interval,
) -> Result<(Interval, Interval), Empty> {
    if let Some(negated) = op.negated() {
        return match (result.contains(&Int::ZERO), result.contains(&Int::ONE)) {
            (false, false) => Err(Empty),
            (false, true) => compare(op, left, right),
            (true, false) => compare(negated, left, right),
            (true, true) => Ok((left.clone(), right.clone())),
        };
    }
    let result = &result.meet(&forward::binary(op, left, right)?)?;
    Ok(match op {
        BinaryOp::Add => (left.meet(&add(result, &right.negated()))?, right.meet(&add(result, &left.negated()))?),
        BinaryOp::Sub => (left.meet(&add(result, right))?, right.meet(&add(left, &result.negated()))?),
        BinaryOp::Mul => (factor(left, right, result)?, factor(right, left, result)?),
        BinaryOp::DivFloor | BinaryOp::DivTrunc => (dividend(op, left, right, result)?, right.without(&Int::ZERO)?),
        BinaryOp::ModFloor | BinaryOp::RemTrunc => of_remainder(op, left, right, result)?,
        BinaryOp::Shl => (factor(left, &powers_of_two(right)?, result)?, right.meet(&SHIFTS)?),
        BinaryOp::Shr => (dividend(BinaryOp::DivFloor, left, &powers_of_two(right)?, result)?, right.meet(&SHIFTS)?),
        BinaryOp::BitAnd if !result.contains(&Int::ZERO) => (left.without(&Int::ZERO)?, right.without(&Int::ZERO)?),
        BinaryOp::BitOr if !result.min.is_negative() => {
            let within = Interval { min: Bound::At(Int::ZERO), max: result.max.clone() };
            (left.meet(&within)?, right.meet(&within)?)
        }
        _ => (left.clone(), right.clone()),
    })
}

#[inline]
fn below(bound: &Bound, strictly: bool) -> Interval {
    Interval { min: Bound::Below, max: bound.map(|at| at - Int::from(strictly)) }
}

#[inline]
fn above(bound: &Bound, strictly: bool) -> Interval {
    Interval { min: bound.map(|at| at + Int::from(strictly)), max: Bound::Above }
}

#[inline]
fn compare(op: BinaryOp, left: &Interval, right: &Interval) -> Result<(Interval, Interval), Empty> {
    let strictly = matches!(op, BinaryOp::Lt | BinaryOp::Gt);
    let unlike = |this: &Interval, other: &Interval| other.as_single().map_or(Ok(this.clone()), |at| this.without(at));
    Ok(match op {
        BinaryOp::Lt | BinaryOp::Le => {
            (left.meet(&below(&right.max, strictly))?, right.meet(&above(&left.min, strictly))?)
        }
        BinaryOp::Gt | BinaryOp::Ge => {
            (left.meet(&above(&right.min, strictly))?, right.meet(&below(&left.max, strictly))?)
        }
        BinaryOp::Eq => (left.meet(right)?, left.meet(right)?),
        _ => (unlike(left, right)?, unlike(right, left)?),
    })
}

/// The part of `this` whose product with a member of `other` can be in `product`.
fn factor(this: &Interval, other: &Interval, product: &Interval) -> Result<Interval, Empty> {
    let may_vanish = product.contains(&Int::ZERO);
    if may_vanish && other.contains(&Int::ZERO) {
        return Ok(this.clone());
    }
    // The quotient is exact, so it equals both its floor and its ceiling.
    let exact = |part: Interval| {
        let ceiling = divide(BinaryOp::DivFloor, &product.negated(), &part)?.negated();
        let quotient = this.meet(&divide(BinaryOp::DivFloor, product, &part)?)?.meet(&ceiling)?;
        if may_vanish { Ok(quotient) } else { quotient.without(&Int::ZERO) }
    };
    Interval::hull(other.nonzero_parts().flat_map(exact))
}

/// A dividend is its quotient times its divisor, plus a remainder.
fn dividend(op: BinaryOp, left: &Interval, right: &Interval, quotient: &Interval) -> Result<Interval, Empty> {
    let rest = if op == BinaryOp::DivFloor { BinaryOp::ModFloor } else { BinaryOp::RemTrunc };
    let within = |dividends: &Interval, divisors: Interval| {
        let quotient = quotient.meet(&divide(op, dividends, &divisors)?)?;
        dividends.meet(&add(&multiply(&quotient, &divisors), &forward::binary(rest, dividends, &divisors)?))
    };
    let signs = [left.meet(&Interval::NEGATIVE), left.meet(&Interval::NATURAL)];
    Interval::hull(signs.iter().flatten().flat_map(|part| right.nonzero_parts().flat_map(move |by| within(part, by))))
}

/// A remainder is smaller than its divisor in size, and takes its sign from one operand.
fn of_remainder(
    op: BinaryOp,
    left: &Interval,
    right: &Interval,
    rest: &Interval,
) -> Result<(Interval, Interval), Empty> {
    let right = right.without(&Int::ZERO)?;
    let beyond = |strictly| match () {
        () if rest.leq(&Interval::POSITIVE) => above(&rest.min, strictly),
        () if rest.leq(&Interval::NEGATIVE) => below(&rest.max, strictly),
        () => Interval::TOP,
    };
    Ok(if op == BinaryOp::ModFloor {
        (left.clone(), right.meet(&beyond(true))?)
    } else {
        (left.meet(&beyond(false))?, right)
    })
}
