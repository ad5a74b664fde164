//! The operators on congruence classes: `(1 + 4Z) · (2 + 4Z)` is `2 + 4Z`.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, UnaryOp};

use super::Congruence;
use crate::domains::{Empty, Value};

pub(super) fn unary(op: UnaryOp, operand: &Congruence) -> Congruence {
    if let Some(value) = operand.as_single() {
        return Congruence::constant(&op.apply(value));
    }
    match op {
        UnaryOp::Neg => Congruence::new(-&operand.residue, operand.modulus.clone()),
        UnaryOp::Not if !operand.contains(&Int::ZERO) => Congruence::constant(&Int::ZERO),
        UnaryOp::Wrap(ty) if !operand.is_top() => match operand.modulus.gcd(&ty.modulus()) {
            modulus if modulus == ty.modulus() => Congruence::constant(&ty.wrap(&operand.residue)),
            modulus => Congruence::new(operand.residue.clone(), modulus),
        },
        UnaryOp::Not | UnaryOp::Fits(_) | UnaryOp::Wrap(_) => Congruence::TOP,
    }
}

#[inline]
pub(super) fn binary(op: BinaryOp, left: &Congruence, right: &Congruence) -> Result<Congruence, Empty> {
    if let (Some(a), Some(b)) = (left.as_single(), right.as_single()) {
        return Ok(Congruence::constant(&op.apply(a, b).ok_or(Empty)?));
    }
    let (Congruence { residue: c1, modulus: m1 }, Congruence { residue: c2, modulus: m2 }) = (left, right);
    Ok(match op {
        BinaryOp::Add | BinaryOp::Sub if left.is_top() || right.is_top() => Congruence::TOP,
        BinaryOp::Add => Congruence::new(c1 + c2, m1.gcd(m2)),
        BinaryOp::Sub => Congruence::new(c1 - c2, m1.gcd(m2)),
        BinaryOp::Mul => Congruence::new(c1 * c2, (c1 * m2).gcd(&(m1 * c2)).gcd(&(m1 * m2))),
        _ if op.is_division() && right.is_zero() => return Err(Empty),
        BinaryOp::DivFloor | BinaryOp::DivTrunc => divide(op == BinaryOp::DivFloor, left, right),
        BinaryOp::ModFloor | BinaryOp::RemTrunc => remainder(op == BinaryOp::ModFloor, left, right),
        BinaryOp::Shl => binary(BinaryOp::Mul, left, &powers_of_two(right)?)?,
        BinaryOp::Shr => divide(true, left, &powers_of_two(right)?),
        BinaryOp::BitAnd if left.is_zero() || right.is_zero() => Congruence::constant(&Int::ZERO),
        BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => bitwise(op, left, right),
        BinaryOp::Eq | BinaryOp::Ne if left.meet(right).is_err() => Congruence::constant(&(op == BinaryOp::Ne).into()),
        BinaryOp::And | BinaryOp::Or => {
            let truth = |value: &Congruence| (value.is_zero() || !value.contains(&Int::ZERO)).then(|| !value.is_zero());
            let decisive = op == BinaryOp::Or;
            match [truth(left), truth(right)] {
                truths if truths.contains(&Some(decisive)) => Congruence::constant(&decisive.into()),
                [Some(_), Some(_)] => Congruence::constant(&(!decisive).into()),
                _ => Congruence::TOP,
            }
        }
        BinaryOp::Eq | BinaryOp::Ne | BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge => Congruence::TOP,
    })
}

pub(super) fn powers_of_two(amounts: &Congruence) -> Result<Congruence, Empty> {
    let least = BinaryOp::Shl.apply(&Int::ONE, &amounts.residue).ok_or(Empty)?;
    Ok(if amounts.as_single().is_some() { Congruence::constant(&least) } else { Congruence::new(Int::ZERO, least) })
}

/// Whether the dividend is one value, which every divisor leaves whole as the remainder.
fn is_all_remainder(floors: bool, left: &Congruence, right: &Congruence) -> bool {
    left.is_zero() || (!floors && left.as_single().is_some_and(|dividend| dividend.abs() < right.least_size()))
}

fn divide(floors: bool, left: &Congruence, right: &Congruence) -> Congruence {
    match right.as_single() {
        // Truncation rounds the two signs apart, unless there is nothing to round.
        Some(divisor) if divisor.divides(&left.modulus) && (floors || divisor.divides(&left.residue)) => {
            Congruence::new(left.residue.div_floor(divisor), left.modulus.div_floor(divisor))
        }
        None if is_all_remainder(floors, left, right) => Congruence::constant(&Int::ZERO),
        _ => Congruence::TOP,
    }
}

fn remainder(floors: bool, left: &Congruence, right: &Congruence) -> Congruence {
    match right.as_single() {
        Some(divisor) if divisor.divides(&left.modulus) && (floors || divisor.divides(&left.residue)) => {
            Congruence::constant(&left.residue.mod_floor(divisor))
        }
        None if is_all_remainder(floors, left, right) => left.clone(),
        _ => Congruence::new(left.residue.clone(), left.modulus.gcd(&right.residue).gcd(&right.modulus)),
    }
}

fn bitwise(op: BinaryOp, left: &Congruence, right: &Congruence) -> Congruence {
    let ((zeros1, ones1), (zeros2, ones2)) = (left.low_bits(), right.low_bits());
    match op {
        BinaryOp::BitAnd => Congruence::of_low_bits(zeros1 | zeros2, ones1 & ones2),
        BinaryOp::BitOr => Congruence::of_low_bits(zeros1 & zeros2, ones1 | ones2),
        _ => Congruence::of_low_bits((zeros1 & zeros2) | (ones1 & ones2), (zeros1 & ones2) | (ones1 & zeros2)),
    }
}
