//! The IR's operators on intervals. All but `%` and `^` give the least interval that holds every result.

use smallvec::SmallVec;

use super::{Interval, bits};
use crate::number::Int;
use crate::{BinaryOp, IntType, MAX_SHIFT, UnaryOp};

impl Interval {
    /// The amounts for which a shift is defined.
    pub const SHIFTS: Interval = Interval { low: Some(Int::ZERO), high: Some(Int::small(MAX_SHIFT as i64)) };

    pub fn apply_unary(&self, op: UnaryOp) -> Interval {
        match op {
            UnaryOp::Neg => self.negate(),
            UnaryOp::Not => of_truth(self.truth().map(|truth| !truth)),
            UnaryOp::Fits(ty) => of_truth(self.lies_in(Interval::of_type(ty))),
            UnaryOp::Wrap(ty) => match &self.periods(ty)[..] {
                [(_, shift)] => self.shifted(shift),
                _ => Interval::of_type(ty).clone(),
            },
        }
    }

    /// Leaves out the operands for which the operator is undefined. `None` when that is all of them.
    #[inline]
    pub fn apply_binary(&self, op: BinaryOp, right: &Interval) -> Option<Interval> {
        let difference = || self.add(&right.negate());
        Some(match op {
            BinaryOp::Add => self.add(right),
            BinaryOp::Sub => difference(),
            BinaryOp::Mul => self.multiply(right),
            BinaryOp::DivFloor | BinaryOp::DivTrunc => quotient(op, self, right)?,
            BinaryOp::ModFloor => Interval::hull_of(right.nonzero_parts().map(|part| match is_negative(&part) {
                true => modulo(&self.negate(), &part.negate()).negate(),
                false => modulo(self, &part),
            }))?,
            BinaryOp::RemTrunc => remainder(self, right)?,
            BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => bits::bounds(op, self, right)?,
            BinaryOp::Shl => self.multiply(&right.powers_of_two()?),
            BinaryOp::Shr => quotient(BinaryOp::DivFloor, self, &right.powers_of_two()?)?,
            BinaryOp::Lt => of_truth(difference().lies_in(&Interval::NEGATIVE)),
            BinaryOp::Ge => of_truth(difference().lies_in(&Interval::NATURAL)),
            BinaryOp::Gt => right.apply_binary(BinaryOp::Lt, self)?,
            BinaryOp::Le => right.apply_binary(BinaryOp::Ge, self)?,
            BinaryOp::Eq => of_truth(difference().lies_in(&Interval::ZERO)),
            BinaryOp::Ne => of_truth(difference().truth()),
            BinaryOp::And | BinaryOp::Or => {
                let (decisive, truths) = (Some(op == BinaryOp::Or), [self.truth(), right.truth()]);
                of_truth(if truths.contains(&decisive) { decisive } else { truths[0].and(truths[1]) })
            }
        })
    }

    /// Whether the members lie in the other interval, if they agree on that.
    fn lies_in(&self, other: &Interval) -> Option<bool> {
        if self.is_subset(other) { Some(true) } else { self.meet(other).is_empty().then_some(false) }
    }

    /// The parts within which wrapping adds one constant, each with that constant. Empty if there are more than two.
    pub fn periods(&self, ty: IntType) -> SmallVec<[(Interval, Int); 2]> {
        let range = Interval::of_type(ty);
        if self.is_subset(range) {
            return [(self.clone(), Int::ZERO)].into_iter().collect();
        }
        let (Some(low), Some(high)) = (&self.low, &self.high) else { return SmallVec::new() };
        let mut shifts = SmallVec::from_buf([low, high].map(|end| ty.wrap(end) - end));
        if &shifts[0] - &shifts[1] > ty.modulus() {
            return SmallVec::new();
        }
        shifts.dedup();
        shifts.into_iter().filter_map(|shift| Some((self.intersect(&range.shifted(&-&shift))?, shift))).collect()
    }

    /// 2 to the power of each member that is a valid shift amount.
    pub fn powers_of_two(&self) -> Option<Interval> {
        let amounts = self.intersect(&Interval::SHIFTS)?;
        Some(Interval::between(
            Int::power_of_two(amounts.low?.to_usize()?),
            Int::power_of_two(amounts.high?.to_usize()?),
        ))
    }

    /// Holds the members whose product with a member of `other` can lie in `product`.
    pub fn factors_of(&self, product: &Interval, other: &Interval) -> Option<Interval> {
        let may_vanish = product.contains(&Int::ZERO);
        if may_vanish && other.contains(&Int::ZERO) {
            return Some(self.clone());
        }
        // The quotient is exact, so it equals both its floor and its ceiling.
        let exact = |part: Interval| {
            let ceiling = quotient(BinaryOp::DivFloor, &product.negate(), &part)?.negate();
            let factors = self.meet(&quotient(BinaryOp::DivFloor, product, &part)?).intersect(&ceiling)?;
            if may_vanish { Some(factors) } else { factors.without(&Int::ZERO) }
        };
        Interval::hull_of(other.nonzero_parts().filter_map(exact))
    }
}

fn of_truth(truth: Option<bool>) -> Interval {
    Interval::between(truth.unwrap_or(false), truth.unwrap_or(true))
}

fn is_negative(interval: &Interval) -> bool {
    interval.is_at_most(&Int::MINUS_ONE)
}

fn quotient(op: BinaryOp, dividend: &Interval, divisor: &Interval) -> Option<Interval> {
    let by_positive = |dividend: &Interval, divisor: &Interval| {
        let divide = |end: &Int, by: &Option<Int>| match by {
            Some(by) => op.apply(end, by),
            // An unbounded divisor outgrows any one dividend.
            None => Some(if op == BinaryOp::DivFloor && end.is_negative() { Int::MINUS_ONE } else { Int::ZERO }),
        };
        let Interval { low: least, high: most } = divisor;
        Interval {
            low: dividend.low.as_ref().and_then(|low| divide(low, if low.is_negative() { least } else { most })),
            high: dividend.high.as_ref().and_then(|high| divide(high, if high.is_negative() { most } else { least })),
        }
    };
    Interval::hull_of(divisor.nonzero_parts().map(|part| match is_negative(&part) {
        true => by_positive(&dividend.negate(), &part.negate()),
        false => by_positive(dividend, &part),
    }))
}

/// The flooring remainder by a positive divisor.
fn modulo(left: &Interval, right: &Interval) -> Interval {
    let mut range = Interval { low: Some(Int::ZERO), high: right.high.as_ref().map(|high| high - Int::ONE) };
    if left.is_at_least(&Int::ZERO) {
        range = range.meet(&left.hull(&Interval::ZERO));
    }
    let quotient = quotient(BinaryOp::DivFloor, left, right).filter(|quotient| quotient.as_single().is_some());
    quotient.and_then(|quotient| left.add(&quotient.multiply(right).negate()).intersect(&range)).unwrap_or(range)
}

/// The truncating remainder.
fn remainder(left: &Interval, right: &Interval) -> Option<Interval> {
    let size =
        Interval::hull_of(right.nonzero_parts().map(|part| if is_negative(&part) { part.negate() } else { part }))?;
    let negative = left.intersect(&Interval::NEGATIVE).map(|part| modulo(&part.negate(), &size).negate());
    let natural = left.intersect(&Interval::NATURAL).map(|part| modulo(&part, &size));
    Interval::hull_of(negative.into_iter().chain(natural))
}
