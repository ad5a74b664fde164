//! The reduced product of an interval and a congruence, in one value.

use super::interval::Bound;
use super::{Congruence, Empty, Interval, Value};
use crate::ir::{BinaryOp, IntType, UnaryOp};
use crate::number::{Int, IntSet};

/// Invariant: both bounds are members of the class, and one value is a constant in both halves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stride {
    pub(super) bounds: Interval,
    class: Congruence,
}

impl Stride {
    #[inline]
    fn reduced(bounds: Interval, class: Congruence) -> Result<Stride, Empty> {
        if class.is_top() {
            return Ok(Stride::of_bounds(bounds));
        }
        if let Some(value) = class.as_single() {
            return if bounds.contains(value) { Ok(Stride::constant(value)) } else { Err(Empty) };
        }
        let Congruence { residue, modulus } = &class;
        let min = bounds.min.map(|min| (residue - min).mod_floor(modulus) + min);
        let max = bounds.max.map(|max| max - (max - residue).mod_floor(modulus));
        let bounds = Interval::new(min, max)?;
        Ok(if bounds.as_single().is_some() { Stride::of_bounds(bounds) } else { Stride { bounds, class } })
    }

    #[inline]
    pub(super) fn of_bounds(bounds: Interval) -> Stride {
        Stride { class: bounds.as_single().map_or(Congruence::TOP, Congruence::constant), bounds }
    }

    #[inline]
    pub fn as_single(&self) -> Option<&Int> {
        self.class.as_single()
    }

    pub fn contains(&self, value: &Int) -> bool {
        self.bounds.contains(value) && self.class.contains(value)
    }

    /// The same value with bounds that lie within its own.
    #[inline]
    fn tightened(&self, bounds: Interval) -> Result<Stride, Empty> {
        if bounds == self.bounds { Ok(self.clone()) } else { Stride::reduced(bounds, self.class.clone()) }
    }
}

/// Where the two roundings agree, the flooring operator, of which classes say more.
fn floored(op: BinaryOp, left: &Stride, right: &Stride) -> BinaryOp {
    let agree = || !left.bounds.min.is_negative() && right.bounds.min >= Bound::At(Int::ZERO);
    match op {
        BinaryOp::DivTrunc if agree() => BinaryOp::DivFloor,
        BinaryOp::RemTrunc if agree() => BinaryOp::ModFloor,
        _ => op,
    }
}

fn is_ordering(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge)
}

impl Value for Stride {
    const TOP: Stride = Stride { bounds: Interval::TOP, class: Congruence::TOP };

    fn from_set(set: &IntSet) -> Stride {
        Stride::reduced(Interval::from_set(set), Congruence::from_set(set)).unwrap_or(Stride::TOP)
    }

    fn to_set(&self) -> IntSet {
        let (min, max) = (self.bounds.min.finite().cloned(), self.bounds.max.finite().cloned());
        IntSet::new(min, max, self.class.modulus.clone(), self.class.residue.clone()).unwrap_or(IntSet::ALL)
    }

    #[inline]
    fn constant(value: &Int) -> Stride {
        Stride { bounds: Interval::constant(value), class: Congruence::constant(value) }
    }

    #[inline]
    fn of_type(ty: IntType) -> Stride {
        Stride { bounds: Interval::of_type(ty), class: Congruence::TOP }
    }

    #[inline]
    fn leq(&self, other: &Stride) -> bool {
        self.bounds.leq(&other.bounds) && self.class.leq(&other.class)
    }

    #[inline]
    fn join(&self, other: &Stride) -> Stride {
        Stride { bounds: self.bounds.join(&other.bounds), class: self.class.join(&other.class) }
    }

    #[inline]
    fn meet(&self, other: &Stride) -> Result<Stride, Empty> {
        if other.leq(self) {
            return Ok(other.clone());
        }
        Stride::reduced(self.bounds.meet(&other.bounds)?, self.class.meet(&other.class)?)
    }

    /// The reduction only moves a threshold onto the class, and classes ascend finitely, so this still ends.
    fn widen(&self, next: &Stride, thresholds: &[Int]) -> Stride {
        Stride::reduced(self.bounds.widen(&next.bounds, thresholds), self.class.join(&next.class))
            .unwrap_or(Stride::TOP)
    }

    fn unary(op: UnaryOp, operand: &Stride) -> Stride {
        if let UnaryOp::Wrap(ty) = op
            && let periods @ [_, ..] = &operand.bounds.periods(ty)[..]
        {
            let wrap = |(part, shift): &(Interval, Int)| {
                Stride::binary(BinaryOp::Add, &operand.tightened(part.clone())?, &Stride::constant(shift))
            };
            return periods.iter().flat_map(wrap).reduce(|a, b| a.join(&b)).unwrap_or(Stride::TOP);
        }
        Stride::reduced(Interval::unary(op, &operand.bounds), Congruence::unary(op, &operand.class))
            .unwrap_or(Stride::TOP)
    }

    #[inline]
    fn binary(op: BinaryOp, left: &Stride, right: &Stride) -> Result<Stride, Empty> {
        if let (Some(a), Some(b)) = (left.as_single(), right.as_single()) {
            return Ok(Stride::constant(&op.apply(a, b).ok_or(Empty)?));
        }
        let op = floored(op, left, right);
        let bounds = Interval::binary(op, &left.bounds, &right.bounds)?;
        // A remainder that is the dividend less a constant keeps all of the dividend's class.
        if op == BinaryOp::ModFloor
            && right.as_single().is_some()
            && let Some(quotient) = Interval::binary(BinaryOp::DivFloor, &left.bounds, &right.bounds)?.as_single()
        {
            return Stride::binary(
                BinaryOp::Sub,
                left,
                &Stride::binary(BinaryOp::Mul, right, &Stride::constant(quotient))?,
            );
        }
        Stride::reduced(bounds, Congruence::binary(op, &left.class, &right.class)?)
    }

    fn backward_unary(op: UnaryOp, operand: &Stride, result: &Stride) -> Result<Stride, Empty> {
        if matches!(op, UnaryOp::Wrap(ty) if operand.bounds.leq(&Interval::of_type(ty))) {
            return operand.meet(result);
        }
        let bounds = Interval::backward_unary(op, &operand.bounds, &result.bounds)?;
        Stride::reduced(bounds, Congruence::backward_unary(op, &operand.class, &result.class)?)
    }

    #[inline]
    fn backward_binary(
        op: BinaryOp,
        left: &Stride,
        right: &Stride,
        result: &Stride,
    ) -> Result<(Stride, Stride), Empty> {
        let op = floored(op, left, right);
        let bounds = Interval::backward_binary(op, &left.bounds, &right.bounds, &result.bounds)?;
        if is_ordering(op) {
            return Ok((left.tightened(bounds.0)?, right.tightened(bounds.1)?));
        }
        let classes = Congruence::backward_binary(op, &left.class, &right.class, &result.class)?;
        Ok((Stride::reduced(bounds.0, classes.0)?, Stride::reduced(bounds.1, classes.1)?))
    }
}
