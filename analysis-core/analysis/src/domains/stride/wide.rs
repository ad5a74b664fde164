//! The reduced product of an interval and a congruence, on integers of any size.

use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, IntType, UnaryOp};

use crate::domains::{Congruence, Empty, Value};

/// Invariant: both bounds are members of the class, and one value is a constant in both halves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wide {
    pub bounds: Interval,
    pub class: Congruence,
}

impl Wide {
    #[inline]
    fn reduced(bounds: Interval, class: Congruence) -> Result<Wide, Empty> {
        if class.is_top() {
            return Ok(Wide::of_bounds(bounds));
        }
        if let Some(value) = class.as_single() {
            return if bounds.contains(value) { Ok(Wide::constant(value)) } else { Err(Empty) };
        }
        let Congruence { residue, modulus } = &class;
        let low = bounds.low.map(|low| (residue - &low).mod_floor(modulus) + low);
        let high = bounds.high.map(|high| &high - (&high - residue).mod_floor(modulus));
        let bounds = Interval { low, high };
        if bounds.is_empty() {
            return Err(Empty);
        }
        Ok(if bounds.as_single().is_some() { Wide::of_bounds(bounds) } else { Wide { bounds, class } })
    }

    #[inline]
    fn of_bounds(bounds: Interval) -> Wide {
        Wide { class: bounds.as_single().map_or(Congruence::TOP, Congruence::constant), bounds }
    }

    #[inline]
    fn as_single(&self) -> Option<&Int> {
        self.class.as_single()
    }

    /// The same value with bounds that lie within its own.
    #[inline]
    fn tightened(&self, bounds: Interval) -> Result<Wide, Empty> {
        if bounds == self.bounds { Ok(self.clone()) } else { Wide::reduced(bounds, self.class.clone()) }
    }
}

/// Where the two roundings agree, the flooring operator, of which classes say more.
fn floored(op: BinaryOp, left: &Wide, right: &Wide) -> BinaryOp {
    let agree = || left.bounds.is_at_least(&Int::ZERO) && right.bounds.is_at_least(&Int::ZERO);
    match op {
        BinaryOp::DivTrunc if agree() => BinaryOp::DivFloor,
        BinaryOp::RemTrunc if agree() => BinaryOp::ModFloor,
        _ => op,
    }
}

pub fn is_ordering(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge)
}

impl Value for Wide {
    const TOP: Wide = Wide { bounds: Interval::TOP, class: Congruence::TOP };

    fn from_set(set: &IntSet) -> Wide {
        Wide::reduced(Interval::from_set(set), Congruence::from_set(set)).unwrap_or(Wide::TOP)
    }

    fn to_set(&self) -> IntSet {
        let (min, max) = (self.bounds.low.clone(), self.bounds.high.clone());
        IntSet::new(min, max, self.class.modulus.clone(), self.class.residue.clone()).unwrap_or(IntSet::ALL)
    }

    #[inline]
    fn constant(value: &Int) -> Wide {
        Wide { bounds: Interval::constant(value), class: Congruence::constant(value) }
    }

    #[inline]
    fn of_type(ty: IntType) -> Wide {
        Wide { bounds: Interval::of_type(ty).clone(), class: Congruence::TOP }
    }

    #[inline]
    fn leq(&self, other: &Wide) -> bool {
        self.bounds.leq(&other.bounds) && self.class.leq(&other.class)
    }

    #[inline]
    fn join(&self, other: &Wide) -> Wide {
        Wide { bounds: self.bounds.join(&other.bounds), class: self.class.join(&other.class) }
    }

    #[inline]
    fn meet(&self, other: &Wide) -> Result<Wide, Empty> {
        if other.leq(self) {
            return Ok(other.clone());
        }
        Wide::reduced(self.bounds.intersect(&other.bounds).ok_or(Empty)?, self.class.meet(&other.class)?)
    }

    /// The reduction only moves a threshold onto the class, and classes ascend finitely, so this still ends.
    fn widen(&self, next: &Wide, thresholds: &[Int]) -> Wide {
        Wide::reduced(self.bounds.widen(&next.bounds, thresholds), self.class.join(&next.class)).unwrap_or(Wide::TOP)
    }

    fn unary(op: UnaryOp, operand: &Wide) -> Wide {
        if let UnaryOp::Wrap(ty) = op
            && let periods @ [_, ..] = &operand.bounds.periods(ty)[..]
        {
            let wrap = |(part, shift): &(Interval, Int)| {
                Wide::binary(BinaryOp::Add, &operand.tightened(part.clone())?, &Wide::constant(shift))
            };
            return periods.iter().flat_map(wrap).reduce(|a, b| a.join(&b)).unwrap_or(Wide::TOP);
        }
        Wide::reduced(Interval::unary(op, &operand.bounds), Congruence::unary(op, &operand.class)).unwrap_or(Wide::TOP)
    }

    #[inline]
    fn binary(op: BinaryOp, left: &Wide, right: &Wide) -> Result<Wide, Empty> {
        if let (Some(a), Some(b)) = (left.as_single(), right.as_single()) {
            return Ok(Wide::constant(&op.apply(a, b).ok_or(Empty)?));
        }
        let op = floored(op, left, right);
        let bounds = Interval::binary(op, &left.bounds, &right.bounds)?;
        // A remainder that is the dividend less a constant keeps all of the dividend's class.
        if op == BinaryOp::ModFloor
            && right.as_single().is_some()
            && let Some(quotient) = Interval::binary(BinaryOp::DivFloor, &left.bounds, &right.bounds)?.as_single()
        {
            return Wide::binary(BinaryOp::Sub, left, &Wide::binary(BinaryOp::Mul, right, &Wide::constant(quotient))?);
        }
        Wide::reduced(bounds, Congruence::binary(op, &left.class, &right.class)?)
    }

    fn backward_unary(op: UnaryOp, operand: &Wide, result: &Wide) -> Result<Wide, Empty> {
        if matches!(op, UnaryOp::Wrap(ty) if operand.bounds.leq(Interval::of_type(ty))) {
            return operand.meet(result);
        }
        let bounds = Interval::backward_unary(op, &operand.bounds, &result.bounds)?;
        Wide::reduced(bounds, Congruence::backward_unary(op, &operand.class, &result.class)?)
    }

    #[inline]
    fn backward_binary(op: BinaryOp, left: &Wide, right: &Wide, result: &Wide) -> Result<(Wide, Wide), Empty> {
        let op = floored(op, left, right);
        let bounds = Interval::backward_binary(op, &left.bounds, &right.bounds, &result.bounds)?;
        if is_ordering(op) {
            return Ok((left.tightened(bounds.0)?, right.tightened(bounds.1)?));
        }
        let classes = Congruence::backward_binary(op, &left.class, &right.class, &result.class)?;
        Ok((Wide::reduced(bounds.0, classes.0)?, Wide::reduced(bounds.1, classes.1)?))
    }
}
