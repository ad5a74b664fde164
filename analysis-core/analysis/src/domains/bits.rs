//! Bounds on bit operations over intervals, by the method of Warren's Hacker's Delight.

use pincer_ir::BinaryOp;
use pincer_ir::number::Int;

use super::interval::Bound;
use super::{Empty, Interval, Value};

/// Bounds with more bits count as infinite here, so that the work fits `i128`.
const MAX_WIDTH: usize = 120;

/// The first and last of some integers that all have one sign.
type Stretch = (i128, i128);

/// The least interval that holds `left op right`, but for `BitXor` and past `MAX_WIDTH`, where it may be larger.
pub(super) fn bounds(op: BinaryOp, left: &Interval, right: &Interval) -> Result<Interval, Empty> {
    let ends = [&left.min, &left.max, &right.min, &right.max];
    let width = ends.iter().filter_map(|end| end.finite()).map(Int::bits).max().unwrap_or(0).min(MAX_WIDTH);
    let parts = |all: &Interval| {
        [Interval::NEGATIVE, Interval::NATURAL].map(|sign| Some(stretch(&all.meet(&sign).ok()?, width)))
    };
    let (lefts, rights) = (parts(left), parts(right));
    let pairs = lefts.into_iter().flatten().flat_map(|a| rights.into_iter().flatten().map(move |b| (a, b)));
    Interval::hull(pairs.map(|(a, b)| {
        let (min, max) = match op {
            BinaryOp::BitAnd => and(a, b),
            BinaryOp::BitOr => or(a, b),
            _ => xor(a, b),
        };
        let finite = -(1i128 << width)..1i128 << width;
        let lower = if min < finite.start { Bound::Below } else { Bound::At(min.min(finite.end).into()) };
        let upper = if max >= finite.end { Bound::Above } else { Bound::At(max.max(finite.start - 1).into()) };
        Interval { min: lower, max: upper }
    }))
}

/// Two bits above `width` stand for all higher ones: they can be set in neither, one or both operands, or apart.
fn stretch(part: &Interval, width: usize) -> Stretch {
    let narrow = |end: &Bound| end.finite().filter(|at| at.bits() <= width).and_then(to_i128);
    let (near, far) = ((1i128 << width) - 1, 4i128 << width);
    match part.min.is_negative() {
        true => (narrow(&part.min).unwrap_or(-far), narrow(&part.max).unwrap_or(!near)),
        false => (narrow(&part.min).unwrap_or(near), narrow(&part.max).unwrap_or(far - 1)),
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
