//! Intervals in two machine words, for the hot paths of the first stage. Unlike `Interval` they are `Copy`. What does
//! not fit is rounded outward: `[0, 2⁶⁴]` becomes `[0, +∞)`.

use pincer_ir::BinaryOp;
use pincer_ir::number::{Int, Interval};

use super::Empty;

/// The integers from `min` to `max`. A `min` of `i64::MIN` and a `max` of `i64::MAX` are infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub min: i64,
    pub max: i64,
}

/// Of two numbers that are not negative.
#[inline]
pub fn gcd(mut a: i64, mut b: i64) -> i64 {
    while b > 1 {
        (a, b) = (b, a % b);
    }
    if b == 1 { 1 } else { a }
}

impl Range {
    pub const ALL: Range = Range { min: i64::MIN, max: i64::MAX };
    pub const ZERO: Range = Range { min: 0, max: 0 };
    /// The empty range. As the `enough` of a search for a bound, it makes the search go on to the end.
    pub const NONE: Range = Range { min: 1, max: 0 };

    /// `None` is infinite. A finite end stays clear of the other end's infinity, also when it is negated.
    #[inline]
    fn rounded(min: Option<i128>, max: Option<i128>) -> Range {
        const LIMIT: i128 = i64::MAX as i128 - 1;
        Range {
            min: min.filter(|min| *min >= -LIMIT).map_or(i64::MIN, |min| min.min(LIMIT) as i64),
            max: max.filter(|max| *max <= LIMIT).map_or(i64::MAX, |max| max.max(-LIMIT) as i64),
        }
    }

    #[inline]
    fn ends(self) -> (Option<i128>, Option<i128>) {
        ((self.min != i64::MIN).then_some(self.min.into()), (self.max != i64::MAX).then_some(self.max.into()))
    }

    #[inline]
    pub fn of(interval: &Interval) -> Range {
        let end = |bound: &Option<Int>| {
            let beyond = |at: &Int| if at.is_negative() { i128::MIN } else { i128::MAX };
            bound.as_ref().map(|at| at.to_i64().map_or_else(|| beyond(at), i128::from))
        };
        Range::rounded(end(&interval.low), end(&interval.high))
    }

    /// The values of `left - right` for which the comparison holds. `Ne` allows all.
    #[inline]
    pub fn satisfying(op: BinaryOp) -> Range {
        match op {
            BinaryOp::Lt => Range { max: -1, ..Range::ALL },
            BinaryOp::Le => Range { max: 0, ..Range::ALL },
            BinaryOp::Gt => Range { min: 1, ..Range::ALL },
            BinaryOp::Ge => Range { min: 0, ..Range::ALL },
            BinaryOp::Eq => Range::ZERO,
            _ => Range::ALL,
        }
    }

    #[inline]
    pub fn interval(self) -> Interval {
        let end = |at: i64, infinite: i64| (at != infinite).then(|| Int::small(at));
        Interval { low: end(self.min, i64::MIN), high: end(self.max, i64::MAX) }
    }

    #[inline]
    pub fn as_single(self) -> Option<i64> {
        (self.min == self.max).then_some(self.min)
    }

    #[inline]
    pub fn within(self, other: Range) -> bool {
        other.min <= self.min && self.max <= other.max
    }

    #[inline]
    pub fn hull(self, other: Range) -> Range {
        Range { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    #[inline]
    pub fn meet(self, other: Range) -> Result<Range, Empty> {
        Range { min: self.min.max(other.min), max: self.max.min(other.max) }.inhabited()
    }

    #[inline]
    fn inhabited(self) -> Result<Range, Empty> {
        if self.min <= self.max { Ok(self) } else { Err(Empty) }
    }

    /// Leaves out the one value of `point`, if it is an end.
    pub fn without(self, point: Range) -> Result<Range, Empty> {
        let (min, max) = self.ends();
        let step = |end: Option<i128>, by| end.map(|end| if end == point.min.into() { end + by } else { end });
        Range::rounded(step(min, 1), step(max, -1)).inhabited()
    }

    /// `self + factor·other`.
    #[inline]
    pub fn plus(self, factor: i64, other: Range) -> Range {
        if factor == 0 || other == Range::ZERO {
            return self;
        }
        let ((min, max), (low, high)) = (self.ends(), other.ends());
        let (low, high) = if factor < 0 { (high, low) } else { (low, high) };
        let sum = |end: Option<i128>, other: Option<i128>| Some(end? + i128::from(factor) * other?);
        Range::rounded(sum(min, low), sum(max, high))
    }

    #[inline]
    pub fn times(self, factor: i64) -> Range {
        Range::ZERO.plus(factor, self)
    }

    /// The x with `x·factor` in this range. The factor is not 0.
    #[inline]
    pub fn over(self, factor: i64) -> Result<Range, Empty> {
        let (range, size) = (if factor < 0 { self.times(-1) } else { self }, factor.abs());
        if size == 1 {
            return Ok(range);
        }
        let min = if range.min == i64::MIN { range.min } else { -(-range.min).div_euclid(size) };
        let max = if range.max == i64::MAX { range.max } else { range.max.div_euclid(size) };
        Range { min, max }.inhabited()
    }
}
