//! Intervals of unbounded integers, and their arithmetic. The front ends, the solver and the domains all use this one.
//!
//! Every operation holds all the results of its operands' members: `[1, 3] · [-2, +∞)` is `[-6, +∞)`.

mod bits;
mod operators;

use std::sync::OnceLock;

use super::{Int, IntSet};
use crate::IntType;

/// A missing bound is infinite. It is empty when `low > high`; arithmetic expects operands that are not.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Interval {
    pub low: Option<Int>,
    pub high: Option<Int>,
}

impl Interval {
    pub const ALL: Interval = Interval { low: None, high: None };
    pub const ZERO: Interval = Interval { low: Some(Int::ZERO), high: Some(Int::ZERO) };
    pub const NEGATIVE: Interval = Interval { low: None, high: Some(Int::MINUS_ONE) };
    pub const POSITIVE: Interval = Interval { low: Some(Int::ONE), high: None };
    pub const NATURAL: Interval = Interval { low: Some(Int::ZERO), high: None };

    /// From a table, since the bounds of wide types live on the heap.
    #[inline]
    pub fn of_type(ty: IntType) -> &'static Interval {
        static RANGES: [[OnceLock<Interval>; 2]; 129] = [const { [const { OnceLock::new() }; 2] }; 129];
        RANGES[usize::from(ty.bits)][usize::from(ty.signed)].get_or_init(|| Interval::between(ty.min(), ty.max()))
    }

    pub fn between(low: impl Into<Int>, high: impl Into<Int>) -> Interval {
        Interval { low: Some(low.into()), high: Some(high.into()) }
    }

    pub fn at_least(low: impl Into<Int>) -> Interval {
        Interval { low: Some(low.into()), high: None }
    }

    pub fn at_most(high: impl Into<Int>) -> Interval {
        Interval { low: None, high: Some(high.into()) }
    }

    #[inline]
    pub fn single(value: Int) -> Interval {
        Interval::between(value.clone(), value)
    }

    #[inline]
    pub fn as_single(&self) -> Option<&Int> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low > high)
    }

    #[inline]
    pub fn is_at_least(&self, value: &Int) -> bool {
        self.low.as_ref().is_some_and(|low| low >= value)
    }

    #[inline]
    pub fn is_at_most(&self, value: &Int) -> bool {
        self.high.as_ref().is_some_and(|high| high <= value)
    }

    #[inline]
    pub fn contains(&self, value: &Int) -> bool {
        self.low.as_ref().is_none_or(|low| low <= value) && self.high.as_ref().is_none_or(|high| value <= high)
    }

    #[inline]
    pub fn is_subset(&self, other: &Interval) -> bool {
        other.low.as_ref().is_none_or(|low| self.is_at_least(low))
            && other.high.as_ref().is_none_or(|high| self.is_at_most(high))
    }

    /// Whether the members are other than 0, if they agree on that.
    pub fn truth(&self) -> Option<bool> {
        if self.contains(&Int::ZERO) { self.as_single().map(|_| false) } else { Some(true) }
    }

    /// `high - low`.
    pub fn width(&self) -> Option<Int> {
        Some(self.high.as_ref()? - self.low.as_ref()?)
    }

    /// The largest absolute value.
    pub fn magnitude(&self) -> Option<Int> {
        Some(self.low.as_ref()?.abs().max(self.high.as_ref()?.abs()))
    }

    /// The member nearest to the value.
    pub fn clamp(&self, value: Int) -> Int {
        match (&self.low, &self.high) {
            (Some(low), _) if value < *low => low.clone(),
            (_, Some(high)) if value > *high => high.clone(),
            _ => value,
        }
    }

    /// The common members, which may be none.
    #[inline]
    pub fn meet(&self, other: &Interval) -> Interval {
        Interval {
            low: self.low.iter().chain(&other.low).max().cloned(),
            high: self.high.iter().chain(&other.high).min().cloned(),
        }
    }

    /// The common members, if there are any.
    #[inline]
    pub fn intersect(&self, other: &Interval) -> Option<Interval> {
        Some(self.meet(other)).filter(|common| !common.is_empty())
    }

    /// Leaves the value out if it is an end. `None` when nothing is left.
    pub fn without(&self, value: &Int) -> Option<Interval> {
        let step = |end: &Option<Int>, by: Int| end.clone().map(|end| if end == *value { end + by } else { end });
        Some(Interval { low: step(&self.low, Int::ONE), high: step(&self.high, Int::MINUS_ONE) })
            .filter(|rest| !rest.is_empty())
    }

    /// The negative members and the positive ones.
    pub fn nonzero_parts(&self) -> impl Iterator<Item = Interval> + use<> {
        [self.intersect(&Interval::NEGATIVE), self.intersect(&Interval::POSITIVE)].into_iter().flatten()
    }

    /// `None` when there are no parts.
    pub fn hull_of(parts: impl IntoIterator<Item = Interval>) -> Option<Interval> {
        parts.into_iter().reduce(|hull, part| hull.hull(&part))
    }

    /// Makes each bound with more bits infinite.
    pub fn limited_to(self, bits: usize) -> Interval {
        Interval { low: self.low.filter(|low| low.bits() <= bits), high: self.high.filter(|high| high.bits() <= bits) }
    }

    #[inline]
    pub fn hull(&self, other: &Interval) -> Interval {
        Interval {
            low: both(&self.low, &other.low, |a, b| a.min(b).clone()),
            high: both(&self.high, &other.high, |a, b| a.max(b).clone()),
        }
    }

    #[inline]
    pub fn add(&self, other: &Interval) -> Interval {
        Interval { low: both(&self.low, &other.low, |a, b| a + b), high: both(&self.high, &other.high, |a, b| a + b) }
    }

    pub fn shifted(&self, by: &Int) -> Interval {
        Interval { low: self.low.as_ref().map(|low| low + by), high: self.high.as_ref().map(|high| high + by) }
    }

    pub fn scale(&self, factor: &Int) -> Interval {
        if factor.is_zero() {
            return Interval::ZERO;
        }
        let [low, high] = [&self.low, &self.high].map(|bound| bound.as_ref().map(|bound| bound * factor));
        if factor.is_negative() { Interval { low: high, high: low } } else { Interval { low, high } }
    }

    pub fn negate(&self) -> Interval {
        Interval { low: self.high.as_ref().map(|high| -high), high: self.low.as_ref().map(|low| -low) }
    }

    pub fn multiply(&self, other: &Interval) -> Interval {
        // The products with an infinite end are those with a finite member, stretched away from 0.
        let inside = other.clamp(Int::ZERO);
        let [low, high] = [&other.low, &other.high].map(|end| self.scale(end.as_ref().unwrap_or(&inside)));
        let mut product = low.hull(&high);
        let (negative, positive) = (!self.is_at_least(&Int::ZERO), !self.is_at_most(&Int::ZERO));
        if (other.high.is_none() && positive) || (other.low.is_none() && negative) {
            product.high = None;
        }
        if (other.high.is_none() && negative) || (other.low.is_none() && positive) {
            product.low = None;
        }
        product
    }

    /// The exponent is at least 1.
    pub fn power(self, exponent: usize) -> Interval {
        if exponent == 1 {
            return self;
        }
        let base = if exponent.is_multiple_of(2) {
            Interval { low: Some(self.clamp(Int::ZERO).abs()), high: self.magnitude() }
        } else {
            self
        };
        let raise = |end: Option<Int>| end.map(|end| (1..exponent).fold(end.clone(), |power, _| power * &end));
        Interval { low: raise(base.low), high: raise(base.high) }
    }

    /// The quotients, rounded down, by a divisor other than 0.
    pub fn divide(&self, divisor: &Int) -> Interval {
        let [low, high] = [&self.low, &self.high].map(|bound| bound.as_ref().map(|bound| bound.div_floor(divisor)));
        if divisor.is_negative() { Interval { low: high, high: low } } else { Interval { low, high } }
    }
}

impl From<&IntSet> for Interval {
    fn from(set: &IntSet) -> Interval {
        Interval { low: set.min().cloned(), high: set.max().cloned() }
    }
}

fn both(a: &Option<Int>, b: &Option<Int>, combine: impl FnOnce(&Int, &Int) -> Int) -> Option<Int> {
    Some(combine(a.as_ref()?, b.as_ref()?))
}
