//! The operators on intervals.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, IntType, MAX_SHIFT, UnaryOp};
use smallvec::SmallVec;

use super::{Bound, Interval};
use crate::domains::{Empty, Value, bits};

pub(super) const SHIFTS: Interval = Interval::small(0, MAX_SHIFT as i64);

pub(super) fn unary(op: UnaryOp, operand: &Interval) -> Interval {
    match op {
        UnaryOp::Neg => operand.negated(),
        UnaryOp::Not => {
            let (zero, nonzero) = operand.truths();
            Interval::of_truths(nonzero, zero)
        }
        UnaryOp::Fits(ty) => {
            let range = Interval::of_type(ty);
            Interval::of_truths(!operand.leq(&range), operand.meet(&range).is_ok())
        }
        UnaryOp::Wrap(ty) => match &operand.periods(ty)[..] {
            [(_, shift)] => operand.shifted(shift),
            _ => Interval::of_type(ty),
        },
    }
}

#[inline]
pub(super) fn binary(op: BinaryOp, left: &Interval, right: &Interval) -> Result<Interval, Empty> {
    Ok(match op {
        BinaryOp::Add => add(left, right),
        BinaryOp::Sub => add(left, &right.negated()),
        BinaryOp::Mul => multiply(left, right),
        BinaryOp::DivFloor | BinaryOp::DivTrunc => divide(op, left, right)?,
        BinaryOp::ModFloor => Interval::hull(right.nonzero_parts().map(|part| match part.min.is_negative() {
            true => modulo(&left.negated(), &part.negated()).negated(),
            false => modulo(left, &part),
        }))?,
        BinaryOp::RemTrunc => remainder(left, right)?,
        BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => bits::bounds(op, left, right)?,
        BinaryOp::Shl => multiply(left, &powers_of_two(right)?),
        BinaryOp::Shr => divide(BinaryOp::DivFloor, left, &powers_of_two(right)?)?,
        BinaryOp::Lt => Interval::of_truths(left.max >= right.min, left.min < right.max),
        BinaryOp::Le => Interval::of_truths(left.max > right.min, left.min <= right.max),
        BinaryOp::Gt => Interval::of_truths(right.max >= left.min, right.min < left.max),
        BinaryOp::Ge => Interval::of_truths(right.max > left.min, right.min <= left.max),
        BinaryOp::Eq | BinaryOp::Ne => {
            let (equal, unequal) = (left.meet(right).is_ok(), left.as_single().is_none() || left != right);
            if op == BinaryOp::Eq { Interval::of_truths(unequal, equal) } else { Interval::of_truths(equal, unequal) }
        }
        BinaryOp::And | BinaryOp::Or => {
            let ((left_fails, left_holds), (right_fails, right_holds)) = (left.truths(), right.truths());
            match op {
                BinaryOp::And => Interval::of_truths(left_fails || right_fails, left_holds && right_holds),
                _ => Interval::of_truths(left_fails && right_fails, left_holds || right_holds),
            }
        }
    })
}

impl Interval {
    /// The stretches within which wrapping adds one constant, each with that constant. None if there are over two.
    pub(in crate::domains) fn periods(&self, ty: IntType) -> SmallVec<[(Interval, Int); 2]> {
        let range = Interval::of_type(ty);
        if self.leq(&range) {
            return [(self.clone(), Int::ZERO)].into_iter().collect();
        }
        let (Some(min), Some(max)) = (self.min.finite(), self.max.finite()) else { return SmallVec::new() };
        let mut shifts = SmallVec::from_buf([min, max].map(|end| ty.wrap(end) - end));
        if &shifts[0] - &shifts[1] > ty.modulus() {
            return SmallVec::new();
        }
        shifts.dedup();
        shifts.into_iter().filter_map(|shift| Some((self.meet(&range.shifted(&-&shift)).ok()?, shift))).collect()
    }
}

#[inline]
pub(super) fn add(left: &Interval, right: &Interval) -> Interval {
    let sum = |a: &Bound, b: &Bound| a.finite().map_or_else(|| a.clone(), |a| b.map(|b| a + b));
    Interval { min: sum(&left.min, &right.min), max: sum(&left.max, &right.max) }
}

/// The hull of an operator that is monotone in each operand.
fn corners(left: &Interval, right: &Interval, op: impl Fn(&Bound, &Bound) -> Bound) -> Interval {
    let [a, b, c, d] =
        [(&left.min, &right.min), (&left.min, &right.max), (&left.max, &right.min), (&left.max, &right.max)]
            .map(|(left, right)| op(left, right));
    Interval { min: (&a).min(&b).min(&c).min(&d).clone(), max: a.max(b).max(c).max(d) }
}

fn infinity_of_product(a: &Bound, b: &Bound) -> Bound {
    if a.is_negative() == b.is_negative() { Bound::Above } else { Bound::Below }
}

pub(super) fn multiply(left: &Interval, right: &Interval) -> Interval {
    corners(left, right, |a, b| match (a.finite(), b.finite()) {
        (Some(a), Some(b)) => Bound::At(a * b),
        (Some(factor), _) | (_, Some(factor)) if factor.is_zero() => Bound::At(Int::ZERO),
        _ => infinity_of_product(a, b),
    })
}

pub(super) fn divide(op: BinaryOp, left: &Interval, right: &Interval) -> Result<Interval, Empty> {
    let floors = op == BinaryOp::DivFloor;
    let quotient = |a: &Bound, b: &Bound| match (a.finite(), b.finite()) {
        (Some(a), Some(b)) => Bound::At(if floors { a.div_floor(b) } else { a.div_trunc(b) }),
        (None, Some(_)) => infinity_of_product(a, b),
        // The divisor outgrows any one dividend.
        (dividend, None) => {
            let rounds_down = floors && a.is_negative() != b.is_negative() && !dividend.is_some_and(Int::is_zero);
            Bound::At(if rounds_down { Int::MINUS_ONE } else { Int::ZERO })
        }
    };
    Interval::hull(right.nonzero_parts().map(|part| corners(left, &part, quotient)))
}

/// The flooring remainder by a positive divisor.
fn modulo(left: &Interval, right: &Interval) -> Interval {
    let mut max = right.max.map(|max| max - Int::ONE);
    if !left.min.is_negative() {
        max = max.min(left.max.clone());
    }
    let range = Interval { min: Bound::At(Int::ZERO), max };
    let quotient = divide(BinaryOp::DivFloor, left, right).ok().filter(|quotient| quotient.as_single().is_some());
    quotient.and_then(|quotient| add(left, &multiply(&quotient, right).negated()).meet(&range).ok()).unwrap_or(range)
}

fn remainder(left: &Interval, right: &Interval) -> Result<Interval, Empty> {
    let size =
        Interval::hull(right.nonzero_parts().map(|part| if part.min.is_negative() { part.negated() } else { part }))?;
    let negative = left.meet(&Interval::NEGATIVE).map(|part| modulo(&part.negated(), &size).negated());
    let natural = left.meet(&Interval::NATURAL).map(|part| modulo(&part, &size));
    Interval::hull([negative, natural].into_iter().flatten())
}

pub(super) fn powers_of_two(amounts: &Interval) -> Result<Interval, Empty> {
    let amounts = amounts.meet(&SHIFTS)?;
    let power = |amount: &Int| Int::power_of_two(amount.to_usize().unwrap_or(0));
    Ok(Interval { min: amounts.min.map(power), max: amounts.max.map(power) })
}
