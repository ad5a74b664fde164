//! Interval arithmetic, for cheap answers before the solver is asked.

use pincer_ir::number::{Int, IntSet};

/// A missing bound is infinite. Arithmetic expects bounds that are not empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub low: Option<Int>,
    pub high: Option<Int>,
}

impl Bounds {
    pub const ALL: Bounds = Bounds { low: None, high: None };

    pub fn between(low: impl Into<Int>, high: impl Into<Int>) -> Bounds {
        Bounds { low: Some(low.into()), high: Some(high.into()) }
    }

    pub fn at_least(low: impl Into<Int>) -> Bounds {
        Bounds { low: Some(low.into()), high: None }
    }

    pub fn at_most(high: impl Into<Int>) -> Bounds {
        Bounds { low: None, high: Some(high.into()) }
    }

    pub fn single(value: Int) -> Bounds {
        Bounds::between(value.clone(), value)
    }

    pub fn as_single(&self) -> Option<&Int> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low > high)
    }

    pub fn is_at_least(&self, value: &Int) -> bool {
        self.low.as_ref().is_some_and(|low| low >= value)
    }

    pub fn is_at_most(&self, value: &Int) -> bool {
        self.high.as_ref().is_some_and(|high| high <= value)
    }

    pub fn contains(&self, value: &Int) -> bool {
        self.low.as_ref().is_none_or(|low| low <= value) && self.high.as_ref().is_none_or(|high| value <= high)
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

    pub fn meet(&self, other: &Bounds) -> Bounds {
        Bounds {
            low: self.low.iter().chain(&other.low).max().cloned(),
            high: self.high.iter().chain(&other.high).min().cloned(),
        }
    }

    pub fn hull(&self, other: &Bounds) -> Bounds {
        Bounds {
            low: both(&self.low, &other.low, |a, b| a.min(b).clone()),
            high: both(&self.high, &other.high, |a, b| a.max(b).clone()),
        }
    }

    pub fn add(&self, other: &Bounds) -> Bounds {
        Bounds { low: both(&self.low, &other.low, |a, b| a + b), high: both(&self.high, &other.high, |a, b| a + b) }
    }

    pub fn scale(&self, factor: &Int) -> Bounds {
        if factor.is_zero() {
            return Bounds::single(Int::ZERO);
        }
        let [low, high] = [&self.low, &self.high].map(|bound| bound.as_ref().map(|bound| bound * factor));
        if factor.is_negative() { Bounds { low: high, high: low } } else { Bounds { low, high } }
    }

    pub fn negate(&self) -> Bounds {
        self.scale(&Int::MINUS_ONE)
    }

    pub fn multiply(&self, other: &Bounds) -> Bounds {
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
    pub fn power(self, exponent: usize) -> Bounds {
        if exponent == 1 {
            return self;
        }
        let base = if exponent.is_multiple_of(2) {
            Bounds { low: Some(self.clamp(Int::ZERO).abs()), high: self.magnitude() }
        } else {
            self
        };
        let raise = |end: Option<Int>| end.map(|end| (1..exponent).fold(end.clone(), |power, _| power * &end));
        Bounds { low: raise(base.low), high: raise(base.high) }
    }

    /// The quotients, rounded down, by a divisor other than 0.
    pub fn divide(&self, divisor: &Int) -> Bounds {
        let [low, high] = [&self.low, &self.high].map(|bound| bound.as_ref().map(|bound| bound.div_floor(divisor)));
        if divisor.is_negative() { Bounds { low: high, high: low } } else { Bounds { low, high } }
    }
}

impl From<&IntSet> for Bounds {
    fn from(set: &IntSet) -> Bounds {
        Bounds { low: set.min().cloned(), high: set.max().cloned() }
    }
}

fn both(a: &Option<Int>, b: &Option<Int>, combine: impl FnOnce(&Int, &Int) -> Int) -> Option<Int> {
    Some(combine(a.as_ref()?, b.as_ref()?))
}
