//! Seo's backward operators, and their counterparts for truncating division and machine arithmetic. From
//! `x mod 4 = 1` they get that `x` is in `1 + 4Z`.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, UnaryOp};

use super::{Congruence, forward};
use crate::domains::{Empty, Value};

pub(super) fn unary(op: UnaryOp, operand: &Congruence, result: &Congruence) -> Result<Congruence, Empty> {
    let result = result.meet(&forward::unary(op, operand))?;
    match op {
        UnaryOp::Neg => operand.meet(&forward::unary(op, &result)),
        UnaryOp::Not if !result.contains(&Int::ZERO) => {
            result.meet(&Congruence::constant(&Int::ONE))?;
            operand.meet(&Congruence::constant(&Int::ZERO))
        }
        UnaryOp::Wrap(ty) => operand.meet(&Congruence::new(result.residue, result.modulus.gcd(&ty.modulus()))),
        UnaryOp::Not | UnaryOp::Fits(_) => Ok(operand.clone()),
    }
}

pub(super) fn binary(
    op: BinaryOp,
    left: &Congruence,
    right: &Congruence,
    result: &Congruence,
) -> Result<(Congruence, Congruence), Empty> {
    let given = result.meet(&forward::binary(op, left, right)?)?;
    let sum = |a, b| forward::binary(BinaryOp::Add, a, b);
    let difference = |a, b| forward::binary(BinaryOp::Sub, a, b);
    let (first, second) = match op {
        BinaryOp::Add => (difference(result, right)?, difference(result, left)?),
        BinaryOp::Sub => (sum(result, right)?, difference(left, result)?),
        BinaryOp::Mul => (factor(right, result)?, factor(left, result)?),
        BinaryOp::Shl => (factor(&forward::powers_of_two(right)?, result)?, Congruence::TOP),
        BinaryOp::DivFloor | BinaryOp::DivTrunc => (of_quotient(left, right, result)?, Congruence::TOP),
        BinaryOp::ModFloor | BinaryOp::RemTrunc => {
            // The dividend less the remainder is a multiple of the divisor.
            let odd = difference(left, result)?.leq(&Congruence::ODD);
            (dividend(op == BinaryOp::ModFloor, right, result)?, if odd { Congruence::ODD } else { Congruence::TOP })
        }
        BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => {
            (bitwise(op, right, result), bitwise(op, left, result))
        }
        BinaryOp::Eq | BinaryOp::Ne if !given.contains(&(op == BinaryOp::Ne).into()) => (right.clone(), left.clone()),
        _ => (Congruence::TOP, Congruence::TOP),
    };
    Ok((left.meet(&first)?, right.meet(&second)?))
}

/// The x with `x·a ≡ c (mod m)`, where `a` is not 0. It is an equation when `m` is 0.
fn solve(a: &Int, c: &Int, m: &Int) -> Result<Congruence, Empty> {
    let (gcd, inverse, _) = a.extended_gcd(m);
    if !gcd.divides(c) {
        return Err(Empty);
    }
    Ok(Congruence::new(c.div_trunc(&gcd) * inverse, m.div_trunc(&gcd)))
}

/// Holds each x whose product with some member of `other` is in `product`.
fn factor(other: &Congruence, product: &Congruence) -> Result<Congruence, Empty> {
    if other.is_zero() {
        product.contains(&Int::ZERO).then_some(Congruence::TOP).ok_or(Empty)
    } else if other.residue.is_zero() {
        let times = solve(&other.modulus, &product.residue, &product.modulus)?;
        Ok(if times.leq(&Congruence::ODD) { Congruence::ODD } else { Congruence::TOP })
    } else if product.is_zero() {
        Ok(product.clone())
    } else {
        solve(&other.residue, &product.residue, &product.modulus.gcd(&other.modulus))
    }
}

/// The dividends that can give the quotient, in either rounding.
fn of_quotient(left: &Congruence, right: &Congruence, quotient: &Congruence) -> Result<Congruence, Empty> {
    if let Some(dividend) = left.as_single() {
        quotient.between(-dividend.abs(), dividend.abs()).ok_or(Empty)?;
    }
    match right.as_single() {
        Some(divisor) if divisor.abs().is_one() => forward::binary(BinaryOp::Mul, quotient, right),
        _ => Ok(Congruence::TOP),
    }
}

/// The dividends that can leave the remainder.
fn dividend(floors: bool, divisor: &Congruence, remainder: &Congruence) -> Result<Congruence, Empty> {
    if let Some(divisor) = divisor.as_single() {
        let most = divisor.abs() - Int::ONE;
        let (min, max) = match (floors, divisor.is_negative()) {
            (true, false) => (Int::ZERO, most),
            (true, true) => (-most, Int::ZERO),
            (false, _) => (-&most, most),
        };
        if let Some(only) = remainder.between(min, max).ok_or(Empty)?.as_single() {
            return Ok(Congruence::new(only.clone(), divisor.clone()));
        }
    }
    Ok(Congruence::new(remainder.residue.clone(), remainder.modulus.gcd(&divisor.residue).gcd(&divisor.modulus)))
}

/// The low bits of one operand that follow from those of the other and of the result.
fn bitwise(op: BinaryOp, other: &Congruence, result: &Congruence) -> Congruence {
    let ((other_zeros, other_ones), (zeros, ones)) = (other.low_bits(), result.low_bits());
    match op {
        BinaryOp::BitAnd => Congruence::of_low_bits(zeros & other_ones, ones),
        BinaryOp::BitOr => Congruence::of_low_bits(zeros, ones & other_zeros),
        _ => Congruence::of_low_bits(
            (zeros & other_zeros) | (ones & other_ones),
            (zeros & other_ones) | (ones & other_zeros),
        ),
    }
}
