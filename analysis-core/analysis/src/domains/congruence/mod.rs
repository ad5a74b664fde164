//! Granger's congruence classes `c + mZ`, with Seo's backward operators. The join of 1 and 7 is `1 + 6Z`.

mod backward;
mod forward;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, IntType, UnaryOp};

use super::{Empty, Value};
use crate::limits::LIMITS;

/// Invariant: `0 ≤ residue < modulus`, or the modulus is 0 and the residue is the one value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Congruence {
    pub(super) residue: Int,
    pub(super) modulus: Int,
}

impl Congruence {
    const ODD: Congruence = Congruence { residue: Int::ONE, modulus: Int::small(2) };

    #[inline]
    pub fn new(residue: Int, modulus: Int) -> Congruence {
        if modulus.is_one()
            || modulus.bits() > LIMITS.domains.bound_bits
            || (modulus.is_zero() && residue.bits() > LIMITS.domains.bound_bits)
        {
            return Congruence::TOP;
        }
        if modulus.is_zero() {
            return Congruence { residue, modulus };
        }
        let modulus = modulus.abs();
        Congruence { residue: residue.mod_floor(&modulus), modulus }
    }

    #[inline]
    pub fn as_single(&self) -> Option<&Int> {
        self.modulus.is_zero().then_some(&self.residue)
    }

    #[inline]
    pub fn is_top(&self) -> bool {
        self.modulus.is_one()
    }

    pub fn contains(&self, value: &Int) -> bool {
        self.modulus.divides(&(value - &self.residue))
    }

    fn is_zero(&self) -> bool {
        self.as_single().is_some_and(Int::is_zero)
    }

    fn between(&self, min: Int, max: Int) -> Option<IntSet> {
        IntSet::new(Some(min), Some(max), self.modulus.clone(), self.residue.clone())
    }

    /// The least size of a member other than 0, when there are several members.
    fn least_size(&self) -> Int {
        if self.residue.is_zero() {
            self.modulus.clone()
        } else {
            (&self.modulus - &self.residue).min(self.residue.clone())
        }
    }

    /// The low bits that all members agree on, as masks of those that are 0 and of those that are 1.
    fn low_bits(&self) -> (i64, i64) {
        const LOW: i64 = (1 << 62) - 1;
        let low = |value: &Int| (value & Int::small(LOW)).to_i64().unwrap_or(0);
        let known = (1 << low(&self.modulus).trailing_zeros().min(62)) - 1;
        (!low(&self.residue) & known, low(&self.residue) & known)
    }

    fn of_low_bits(zeros: i64, ones: i64) -> Congruence {
        Congruence::new(ones.into(), Int::small(1 << (zeros | ones).trailing_ones()))
    }
}

impl Value for Congruence {
    const TOP: Congruence = Congruence { residue: Int::ZERO, modulus: Int::ONE };

    fn from_set(set: &IntSet) -> Congruence {
        Congruence::new(set.residue().clone(), set.modulus().clone())
    }

    fn to_set(&self) -> IntSet {
        IntSet::new(None, None, self.modulus.clone(), self.residue.clone()).unwrap_or(IntSet::ALL)
    }

    #[inline]
    fn constant(value: &Int) -> Congruence {
        Congruence::new(value.clone(), Int::ZERO)
    }

    fn of_type(_: IntType) -> Congruence {
        Congruence::TOP
    }

    #[inline]
    fn leq(&self, other: &Congruence) -> bool {
        other.is_top() || (other.modulus.divides(&self.modulus) && other.contains(&self.residue))
    }

    #[inline]
    fn join(&self, other: &Congruence) -> Congruence {
        if self.is_top() || other.is_top() {
            return Congruence::TOP;
        }
        Congruence::new(self.residue.clone(), self.modulus.gcd(&other.modulus).gcd(&(&self.residue - &other.residue)))
    }

    #[inline]
    fn meet(&self, other: &Congruence) -> Result<Congruence, Empty> {
        if self.leq(other) {
            return Ok(self.clone());
        }
        if other.leq(self) {
            return Ok(other.clone());
        }
        let common = Congruence::from_set(&self.to_set().intersect(&other.to_set()).ok_or(Empty)?);
        // Top here means that the modulus grew too large.
        Ok(if common.is_top() { self.clone() } else { common })
    }

    /// Every ascending chain is finite.
    fn widen(&self, next: &Congruence, _: &[Int]) -> Congruence {
        self.join(next)
    }

    fn unary(op: UnaryOp, operand: &Congruence) -> Congruence {
        forward::unary(op, operand)
    }

    #[inline]
    fn binary(op: BinaryOp, left: &Congruence, right: &Congruence) -> Result<Congruence, Empty> {
        forward::binary(op, left, right)
    }

    fn backward_unary(op: UnaryOp, operand: &Congruence, result: &Congruence) -> Result<Congruence, Empty> {
        backward::unary(op, operand, result)
    }

    fn backward_binary(op: BinaryOp, left: &Self, right: &Self, result: &Self) -> Result<(Self, Self), Empty> {
        backward::binary(op, left, right, result)
    }
}
