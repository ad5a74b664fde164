//! Intervals over unbounded integers.

mod backward;
mod forward;

use std::sync::OnceLock;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, IntType, UnaryOp};

use super::{Empty, MAX_BITS, Value};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bound {
    Below,
    At(Int),
    Above,
}

/// Invariant: `min ≤ max`, `min` is not `Above` and `max` is not `Below`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interval {
    pub(super) min: Bound,
    pub(super) max: Bound,
}

impl Bound {
    #[inline]
    pub fn finite(&self) -> Option<&Int> {
        if let Bound::At(value) = self { Some(value) } else { None }
    }

    /// An infinity stays what it is.
    #[inline]
    pub fn map(&self, change: impl FnOnce(&Int) -> Int) -> Bound {
        self.finite().map_or_else(|| self.clone(), |value| Bound::At(change(value)))
    }

    fn negated(&self) -> Bound {
        match self {
            Bound::Below => Bound::Above,
            Bound::At(value) => Bound::At(-value),
            Bound::Above => Bound::Below,
        }
    }

    pub fn is_negative(&self) -> bool {
        *self < Bound::At(Int::ZERO)
    }

    /// The lower bound that stands in for this one when it has too many bits.
    fn limited_below(self) -> Bound {
        match &self {
            Bound::At(value) if value.bits() > MAX_BITS => match value.is_negative() {
                true => Bound::Below,
                false => Bound::At(Int::power_of_two(MAX_BITS - 1)),
            },
            _ => self,
        }
    }
}

impl Interval {
    pub(super) const NEGATIVE: Interval = Interval { min: Bound::Below, max: Bound::At(Int::MINUS_ONE) };
    pub(super) const ZERO: Interval = Interval::small(0, 0);
    pub(super) const POSITIVE: Interval = Interval { min: Bound::At(Int::ONE), max: Bound::Above };
    pub(super) const NATURAL: Interval = Interval { min: Bound::At(Int::ZERO), max: Bound::Above };

    pub(super) const fn small(min: i64, max: i64) -> Interval {
        Interval { min: Bound::At(Int::small(min)), max: Bound::At(Int::small(max)) }
    }

    #[inline]
    pub(super) fn new(min: Bound, max: Bound) -> Result<Interval, Empty> {
        if min <= max { Ok(Interval { min, max }) } else { Err(Empty) }
    }

    #[inline]
    pub fn as_single(&self) -> Option<&Int> {
        self.min.finite().filter(|_| self.min == self.max)
    }

    pub fn contains(&self, value: &Int) -> bool {
        self.min.finite().is_none_or(|min| min <= value) && self.max.finite().is_none_or(|max| value <= max)
    }

    pub(super) fn negated(&self) -> Interval {
        Interval { min: self.max.negated(), max: self.min.negated() }
    }

    #[inline]
    fn shifted(&self, by: &Int) -> Interval {
        Interval { min: self.min.map(|min| min + by), max: self.max.map(|max| max + by) }
    }

    /// An interval can leave a value out only at its ends.
    fn without(&self, value: &Int) -> Result<Interval, Empty> {
        let step = |bound: &Bound, by: Int| bound.map(|at| if at == value { at + by } else { at.clone() });
        Interval::new(step(&self.min, Int::ONE), step(&self.max, Int::MINUS_ONE))
    }

    /// The negative and the positive members.
    fn nonzero_parts(&self) -> impl Iterator<Item = Interval> {
        [self.meet(&Interval::NEGATIVE), self.meet(&Interval::POSITIVE)].into_iter().flatten()
    }

    /// Whether it holds 0, and whether it holds anything else.
    fn truths(&self) -> (bool, bool) {
        (self.contains(&Int::ZERO), *self != Interval::ZERO)
    }

    fn of_truths(may_fail: bool, may_hold: bool) -> Interval {
        Interval::small((!may_fail).into(), may_hold.into())
    }

    pub(super) fn hull(parts: impl IntoIterator<Item = Interval>) -> Result<Interval, Empty> {
        parts.into_iter().reduce(|hull, part| hull.join(&part)).ok_or(Empty)
    }

    #[inline]
    fn limited(self) -> Interval {
        let is_large = |bound: &Bound| bound.finite().is_some_and(|at| at.to_i64().is_none() && at.bits() > MAX_BITS);
        if !is_large(&self.min) && !is_large(&self.max) {
            return self;
        }
        Interval { min: self.min.limited_below(), max: self.max.negated().limited_below().negated() }
    }
}

impl Value for Interval {
    const TOP: Interval = Interval { min: Bound::Below, max: Bound::Above };

    fn from_set(set: &IntSet) -> Interval {
        let bound = |bound: Option<&Int>, infinity| bound.cloned().map_or(infinity, Bound::At);
        Interval { min: bound(set.min(), Bound::Below), max: bound(set.max(), Bound::Above) }.limited()
    }

    fn to_set(&self) -> IntSet {
        IntSet::range(self.min.finite().cloned(), self.max.finite().cloned()).unwrap_or(IntSet::ALL)
    }

    #[inline]
    fn constant(value: &Int) -> Interval {
        Interval { min: Bound::At(value.clone()), max: Bound::At(value.clone()) }.limited()
    }

    /// From a table, since the bounds of wide types live on the heap.
    #[inline]
    fn of_type(ty: IntType) -> Interval {
        static RANGES: [[OnceLock<Interval>; 2]; 129] = [const { [const { OnceLock::new() }; 2] }; 129];
        RANGES[usize::from(ty.bits)][usize::from(ty.signed)].get_or_init(|| Interval::from_set(&ty.values())).clone()
    }

    #[inline]
    fn leq(&self, other: &Interval) -> bool {
        other.min <= self.min && self.max <= other.max
    }

    #[inline]
    fn join(&self, other: &Interval) -> Interval {
        Interval { min: (&self.min).min(&other.min).clone(), max: (&self.max).max(&other.max).clone() }
    }

    #[inline]
    fn meet(&self, other: &Interval) -> Result<Interval, Empty> {
        Interval::new((&self.min).max(&other.min).clone(), (&self.max).min(&other.max).clone())
    }

    fn widen(&self, next: &Interval, thresholds: &[Int]) -> Interval {
        let steps = || thresholds.iter().cloned().map(Bound::At);
        let lower = || steps().rfind(|step| *step <= next.min).unwrap_or(Bound::Below);
        let higher = || steps().find(|step| *step >= next.max).unwrap_or(Bound::Above);
        Interval {
            min: if next.min < self.min { lower() } else { self.min.clone() },
            max: if next.max > self.max { higher() } else { self.max.clone() },
        }
    }

    fn unary(op: UnaryOp, operand: &Interval) -> Interval {
        forward::unary(op, operand)
    }

    #[inline]
    fn binary(op: BinaryOp, left: &Interval, right: &Interval) -> Result<Interval, Empty> {
        forward::binary(op, left, right).map(Interval::limited)
    }

    fn backward_unary(op: UnaryOp, operand: &Interval, result: &Interval) -> Result<Interval, Empty> {
        backward::unary(op, operand, result)
    }

    #[inline]
    fn backward_binary(op: BinaryOp, left: &Self, right: &Self, result: &Self) -> Result<(Self, Self), Empty> {
        let (new_left, new_right) = backward::binary(op, left, right, result)?;
        let limited = |new: Interval, old: &Interval| if new == *old { Ok(new) } else { new.limited().meet(old) };
        Ok((limited(new_left, left)?, limited(new_right, right)?))
    }
}
