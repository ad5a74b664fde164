//! Bounds on bit operations over intervals, by the method of Warren's Hacker's Delight: `[4, 5] | [1, 2]` is `[5, 7]`.

use super::Interval;
use crate::BinaryOp;
use crate::number::Int;

/// Bounds with more bits count as infinite here, so that the work fits `i128`.
const MAX_WIDTH: usize = 120;

/// The first and last of some integers that all have one sign.
type Stretch = (i128, i128);

/// The least interval that holds `left op right`, but for `BitXor` and past `MAX_WIDTH`, where it may be larger.
pub(super) fn bounds(op: BinaryOp, left: &Interval, right: &Interval) -> Option<Interval> {
    let ends = [&left.low, &left.high, &right.low, &right.high];
    let width = ends.into_iter().flatten().map(Int::bits).max().unwrap_or(0).min(MAX_WIDTH);
    let parts = |all: &Interval| {
        [Interval::NEGATIVE, Interval::NATURAL].map(|sign| Some(stretch(&all.intersect(&sign)?, width)))
    };
    let (lefts, rights) = (parts(left), parts(right));
    let pairs = lefts.into_iter().flatten().flat_map(|a| rights.into_iter().flatten().map(move |b| (a, b)));
    Interval::hull_of(pairs.map(|(a, b)| {
        let (min, max) = match op {
            BinaryOp::BitAnd => and(a, b),
            BinaryOp::BitOr => or(a, b),
            _ => xor(a, b),
        };
        let finite = -(1i128 << width)..1i128 << width;
        let low = (min >= finite.start).then(|| min.min(finite.end).into());
        let high = (max < finite.end).then(|| max.max(finite.start - 1).into());
        Interval { low, high }
    }))
}

/// Two bits above `width` stand for all higher ones: they can be set in neither, one or both operands, or apart.
fn stretch(part: &Interval, width: usize) -> Stretch {
    let narrow = |end: &Option<Int>| end.as_ref().filter(|at| at.bits() <= width).and_then(to_i128);
    let (near, far) = ((1i128 << width) - 1, 4i128 << width);
    match part.is_at_most(&Int::MINUS_ONE) {
        true => (narrow(&part.low).unwrap_or(-far), narrow(&part.high).unwrap_or(!near)),
        false => (narrow(&part.low).unwrap_or(near), narrow(&part.high).unwrap_or(far - 1)),
    }
}

fn to_i128(value: &Int) -> Option<i128> {
    value.to_i64().map(i128::from).or_else(|| {
        let (high, low) = (value.shift_right(62).to_i64()?, (value & Int::small((1 << 62) - 1)).to_i64()?);
        Some(i128::from(high) << 62 | i128::from(low))
    })
}

fn not((min, max): Stretch) -> Stretch {
    (!max, !min)
}

/// The set bits of `mask`, highest first, among those that vary within either stretch.
fn varying(mask: i128, a: Stretch, b: Stretch) -> impl Iterator<Item = i128> {
    let width = 128 - ((a.0 ^ a.1) | (b.0 ^ b.1)).leading_zeros();
    (0..width).rev().map(|place| 1i128 << place).filter(move |bit| mask & bit != 0)
}

fn or(a: Stretch, b: Stretch) -> Stretch {
    // Setting in one operand a bit that the other has already costs nothing, and clears all of its lower bits.
    let raised = varying(a.0 ^ b.0, a, b).find_map(|bit| {
        let (lacking, having) = if a.0 & bit == 0 { (a, b) } else { (b, a) };
        Some((lacking.0 | bit) & -bit).filter(|raised| *raised <= lacking.1).map(|raised| raised | having.0)
    });
    // Clearing in one operand a bit that both have loses nothing, and sets all lower bits.
    let traded = varying(a.1 & b.1, a, b).find(|bit| [a, b].iter().any(|(min, max)| (max - bit) | (bit - 1) >= *min));
    (raised.unwrap_or(a.0 | b.0), a.1 | b.1 | traded.map_or(0, |bit| bit - 1))
}

fn and(a: Stretch, b: Stretch) -> Stretch {
    not(or(not(a), not(b)))
}

fn xor(a: Stretch, b: Stretch) -> Stretch {
    match (a.0 < 0, b.0 < 0) {
        (true, _) => not(xor(not(a), b)),
        (_, true) => not(xor(a, not(b))),
        _ => or(and(a, not(b)), and(not(a), b)),
    }
}
