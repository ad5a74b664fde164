//! Short linear forms and their ranges, in machine words. What does not fit is given up or rounded outward.

use crate::domain::interval::Bound;
use crate::domain::{Empty, Interval};
use crate::ir::{BinaryOp, Expr, Var};
use crate::number::Int;

pub const MAX_TERMS: usize = 4;

/// A sum of multiples of variables. Invariant: sorted by variable, and padded with `UNUSED`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form([(Var, i32); MAX_TERMS]);

const UNUSED: (Var, i32) = (Var(u32::MAX), 0);

/// The integers from `min` to `max`. A `min` of `i64::MIN` and a `max` of `i64::MAX` are infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub min: i64,
    pub max: i64,
}

/// A form plus some member of a range.
#[derive(Clone, Copy, Debug)]
pub struct Linear {
    pub form: Form,
    pub offset: Range,
}

/// One of 64 bits for a variable, so that most tests for it are one `&`.
#[inline]
pub fn bit(var: Var) -> u64 {
    1 << (var.0 % 64)
}

impl Form {
    pub const ZERO: Form = Form([UNUSED; MAX_TERMS]);

    #[inline]
    pub fn var(var: Var) -> Form {
        let mut form = Form::ZERO;
        form.0[0] = (var, 1);
        form
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.iter().filter(|term| term.1 != 0).count()
    }

    #[inline]
    pub fn terms(&self) -> impl Iterator<Item = (Var, i64)> {
        self.0.iter().take_while(|term| term.1 != 0).map(|&(var, factor)| (var, factor.into()))
    }

    #[inline]
    pub fn factor(&self, var: Var) -> i64 {
        self.0.iter().find(|term| term.0 == var).map_or(0, |term| term.1.into())
    }

    #[inline]
    pub fn mask(&self) -> u64 {
        self.terms().fold(0, |mask, (var, _)| mask | bit(var))
    }

    /// `a·self + b·other`.
    #[inline]
    pub fn combine(&self, a: i64, other: &Form, b: i64) -> Option<Form> {
        let (mut sum, mut len, mut i, mut j) = (Form::ZERO, 0, 0, 0);
        loop {
            let (left, right) = (*self.0.get(i).unwrap_or(&UNUSED), *other.0.get(j).unwrap_or(&UNUSED));
            let var = left.0.min(right.0);
            if var == UNUSED.0 {
                return Some(sum);
            }
            let part =
                |term: (Var, i32), times: i64| if term.0 == var { times.checked_mul(term.1.into()) } else { Some(0) };
            let factor = part(left, a)?.checked_add(part(right, b)?)?;
            if factor != 0 {
                *sum.0.get_mut(len)? = (var, i32::try_from(factor).ok().filter(|factor| *factor != i32::MIN)?);
                len += 1;
            }
            (i, j) = (i + usize::from(left.0 == var), j + usize::from(right.0 == var));
        }
    }

    /// `(form, k)` with `self = k·form`, where the form's factors have no common divisor and the first is positive.
    #[inline]
    pub fn primitive(&self) -> (Form, i64) {
        let size = self.terms().fold(0, |size, (_, factor)| gcd(size, factor.abs())).max(1);
        let scale = if self.0[0].1 < 0 { -size } else { size };
        let divided = |factor: i32| if size == 1 { factor * scale as i32 } else { factor / scale as i32 };
        (Form(self.0.map(|(var, factor)| (var, divided(factor)))), scale)
    }

    /// `self op bound`, with no negative factor on either side.
    pub fn condition(&self, op: BinaryOp, bound: i64) -> Expr {
        let side = |sign: i64| {
            let terms = self.terms().filter(|term| term.1.signum() == sign).map(|(var, factor)| match factor.abs() {
                1 => Expr::Var(var),
                size => Expr::binary(BinaryOp::Mul, Expr::int(size), Expr::Var(var)),
            });
            terms.reduce(|sum, term| Expr::binary(BinaryOp::Add, sum, term))
        };
        let left = side(1).unwrap_or(Expr::int(0));
        match (op, bound, side(-1)) {
            (_, _, None) => Expr::binary(op, left, Expr::int(bound)),
            (BinaryOp::Le, -1, Some(right)) => Expr::binary(BinaryOp::Lt, left, right),
            (BinaryOp::Ge, 1, Some(right)) => Expr::binary(BinaryOp::Gt, left, right),
            (_, 0, Some(right)) => Expr::binary(op, left, right),
            (_, _, Some(right)) => {
                let sign = if bound < 0 { BinaryOp::Sub } else { BinaryOp::Add };
                Expr::binary(op, left, Expr::binary(sign, right, Expr::int(bound.unsigned_abs())))
            }
        }
    }
}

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
    /// No range is within this one. It serves only as a goal that a search never reaches.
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
        let end = |bound: &Bound| {
            let beyond = |at: &Int| if at.is_negative() { i128::MIN } else { i128::MAX };
            bound.finite().map(|at| at.to_i64().map_or_else(|| beyond(at), i128::from))
        };
        Range::rounded(end(&interval.min), end(&interval.max))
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
        let end = |at: i64, infinite: i64, infinity| if at == infinite { infinity } else { Bound::At(Int::small(at)) };
        Interval { min: end(self.min, i64::MIN, Bound::Below), max: end(self.max, i64::MAX, Bound::Above) }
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
        if factor == 0 {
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

impl Linear {
    #[inline]
    pub fn var(var: Var) -> Linear {
        Linear { form: Form::var(var), offset: Range::ZERO }
    }

    #[inline]
    pub fn opaque(values: &Interval) -> Linear {
        Linear { form: Form::ZERO, offset: Range::of(values) }
    }

    /// `self + factor·other`.
    #[inline]
    pub fn plus(&self, factor: i64, other: &Linear) -> Option<Linear> {
        let form = if other.form == Form::ZERO { self.form } else { self.form.combine(1, &other.form, factor)? };
        Some(Linear { form, offset: self.offset.plus(factor, other.offset) })
    }

    pub fn times(&self, factor: i64) -> Option<Linear> {
        Linear { form: Form::ZERO, offset: Range::ZERO }.plus(factor, self)
    }
}
