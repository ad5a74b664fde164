//! The interval domain (Cousot and Cousot), with widening thresholds. Its forward operators are the IR's.
//!
//! With the thresholds 0 and 100, `[0, 1]` widened by `[0, 2]` is `[0, 100]`, and that by `[0, 101]` is `[0, +∞)`.

mod backward;

use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, IntType, UnaryOp};

use super::{Empty, Value};
use crate::limits::LIMITS;

/// Moves each bound with too many bits outward. One that faces 0 stays finite, to keep the sign.
#[inline]
fn limited(interval: Interval) -> Interval {
    let limit = |end: Option<Int>, sign: Int| match end {
        Some(end) if end.to_i64().is_none() && end.bits() > LIMITS.domains.bound_bits => {
            (end.is_negative() == sign.is_negative()).then(|| sign.shift_left(LIMITS.domains.bound_bits - 1))
        }
        end => end,
    };
    Interval { low: limit(interval.low, Int::ONE), high: limit(interval.high, Int::MINUS_ONE) }
}

impl Value for Interval {
    const TOP: Interval = Interval::ALL;

    fn from_set(set: &IntSet) -> Interval {
        limited(set.into())
    }

    fn to_set(&self) -> IntSet {
        IntSet::range(self.low.clone(), self.high.clone()).unwrap_or(IntSet::ALL)
    }

    #[inline]
    fn constant(value: &Int) -> Interval {
        limited(Interval::single(value.clone()))
    }

    #[inline]
    fn of_type(ty: IntType) -> Interval {
        Interval::of_type(ty).clone()
    }

    #[inline]
    fn leq(&self, other: &Interval) -> bool {
        self.is_subset(other)
    }

    #[inline]
    fn join(&self, other: &Interval) -> Interval {
        self.hull(other)
    }

    #[inline]
    fn meet(&self, other: &Interval) -> Result<Interval, Empty> {
        self.intersect(other).ok_or(Empty)
    }

    fn widen(&self, next: &Interval, thresholds: &[Int]) -> Interval {
        Interval {
            low: self
                .low
                .as_ref()
                .and_then(|low| thresholds.iter().chain([low]).rfind(|it| next.is_at_least(it)))
                .cloned(),
            high: self
                .high
                .as_ref()
                .and_then(|high| [high].into_iter().chain(thresholds).find(|it| next.is_at_most(it)))
                .cloned(),
        }
    }

    fn unary(op: UnaryOp, operand: &Interval) -> Interval {
        operand.apply_unary(op)
    }

    #[inline]
    fn binary(op: BinaryOp, left: &Interval, right: &Interval) -> Result<Interval, Empty> {
        left.apply_binary(op, right).map(limited).ok_or(Empty)
    }

    fn backward_unary(op: UnaryOp, operand: &Interval, result: &Interval) -> Result<Interval, Empty> {
        backward::unary(op, operand, result).ok_or(Empty)
    }

    #[inline]
    fn backward_binary(op: BinaryOp, left: &Self, right: &Self, result: &Self) -> Result<(Self, Self), Empty> {
        let (new_left, new_right) = backward::binary(op, left, right, result).ok_or(Empty)?;
        let within = |new: Interval, old: &Interval| if new == *old { Some(new) } else { limited(new).intersect(old) };
        within(new_left, left).zip(within(new_right, right)).ok_or(Empty)
    }
}
