//! Strided intervals: an interval and a congruence in one value, such as `[1, 9] ∩ 1 + 4Z`. The first stage keeps one
//! for each variable.
//!
//! Nearly all values fit a few machine words. Those are stored inline, and the commonest operations work on them
//! directly. Everything else goes through `Wide`, with which these shortcuts agree exactly.

mod wide;

use std::sync::{Arc, OnceLock};

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, IntType, UnaryOp};

use super::range::{Range, gcd};
use super::{Congruence, Empty, Value};
use wide::{Wide, is_ordering};

/// Finite bounds below this size add and subtract without overflow.
const WORD_LIMIT: i64 = 1 << 62;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stride(Repr);

/// Invariant: `Wide` never holds what fits `Words`.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Repr {
    /// One value has modulus 0 and residue 0.
    Words {
        range: Range,
        modulus: u16,
        residue: u16,
    },
    Wide(Arc<Wide>),
}

/// A value in words, with its residue or else its one value as the member.
#[derive(Clone, Copy)]
struct Words {
    range: Range,
    modulus: i64,
    member: i64,
}

impl Words {
    /// The bounds must be in the class.
    #[inline]
    fn packed(self) -> Option<Stride> {
        let Words { range, modulus, member } = self;
        let fits = |end: i64, infinity: i64| end == infinity || (-WORD_LIMIT < end && end < WORD_LIMIT);
        let modulus = if range.min == range.max { 0 } else { u16::try_from(modulus).ok()? };
        let residue = if modulus > 1 { member.rem_euclid(modulus.into()) as u16 } else { 0 };
        (fits(range.min, i64::MIN) && fits(range.max, i64::MAX)).then_some(Stride(Repr::Words {
            range,
            modulus,
            residue,
        }))
    }

    /// The members that lie in the range.
    #[inline]
    fn within(self, range: Range) -> Result<Option<Stride>, Empty> {
        let mut range = self.range.meet(range)?;
        if self.modulus > 1 {
            if range.min != self.range.min {
                range.min += (self.member - range.min).rem_euclid(self.modulus);
            }
            if range.max != self.range.max {
                range.max -= (range.max - self.member).rem_euclid(self.modulus);
            }
        }
        Ok(Words { range: range.meet(Range::ALL)?, ..self }.packed())
    }
}

impl Stride {
    #[inline]
    fn words(&self) -> Option<Words> {
        let Repr::Words { range, modulus, residue } = self.0 else { return None };
        Some(Words { range, modulus: modulus.into(), member: if modulus == 0 { range.min } else { residue.into() } })
    }

    fn wide(&self) -> Wide {
        match &self.0 {
            Repr::Wide(wide) => (**wide).clone(),
            Repr::Words { range, modulus, residue } => {
                let residue = Int::small(if *modulus == 0 { range.min } else { (*residue).into() });
                Wide { bounds: range.interval(), class: Congruence { residue, modulus: Int::small((*modulus).into()) } }
            }
        }
    }

    fn of_wide(wide: Wide) -> Stride {
        let range = Range::of(&wide.bounds);
        let class =
            wide.class.modulus.to_i64().zip(wide.class.residue.to_i64()).filter(|_| range.interval() == wide.bounds);
        let packed = class.and_then(|(modulus, member)| Words { range, modulus, member }.packed());
        packed.unwrap_or_else(|| Stride(Repr::Wide(Arc::new(wide))))
    }

    #[inline]
    pub(super) fn of_range(range: Range) -> Stride {
        Words { range, modulus: 1, member: 0 }.packed().unwrap_or_else(|| Stride::from_set(&range.interval().to_set()))
    }

    /// The bounds, rounded outward.
    #[inline]
    pub(super) fn range(&self) -> Range {
        match &self.0 {
            Repr::Words { range, .. } => *range,
            Repr::Wide(wide) => Range::of(&wide.bounds),
        }
    }

    #[inline]
    pub(super) fn is_single(&self) -> bool {
        match &self.0 {
            Repr::Words { modulus, .. } => *modulus == 0,
            Repr::Wide(wide) => wide.class.as_single().is_some(),
        }
    }

    #[inline]
    pub(super) fn is_natural(&self) -> bool {
        self.range().min >= 0
    }

    pub(super) fn contains(&self, value: i64) -> bool {
        Stride::constant(&Int::small(value)).leq(self)
    }
}

impl Value for Stride {
    const TOP: Stride = Stride(Repr::Words { range: Range::ALL, modulus: 1, residue: 0 });

    fn from_set(set: &IntSet) -> Stride {
        Stride::of_wide(Wide::from_set(set))
    }

    fn to_set(&self) -> IntSet {
        self.wide().to_set()
    }

    #[inline]
    fn constant(value: &Int) -> Stride {
        let words = value.to_i64().map(|at| Words { range: Range { min: at, max: at }, modulus: 0, member: at });
        words.and_then(Words::packed).unwrap_or_else(|| Stride::of_wide(Wide::constant(value)))
    }

    /// From a table, since the values of wide types live on the heap.
    #[inline]
    fn of_type(ty: IntType) -> Stride {
        static TYPES: [[OnceLock<Stride>; 2]; 129] = [const { [const { OnceLock::new() }; 2] }; 129];
        TYPES[usize::from(ty.bits)][usize::from(ty.signed)].get_or_init(|| Stride::of_wide(Wide::of_type(ty))).clone()
    }

    #[inline]
    fn leq(&self, other: &Stride) -> bool {
        let (Some(a), Some(b)) = (self.words(), other.words()) else { return self.wide().leq(&other.wide()) };
        a.range.within(b.range)
            && (b.modulus <= 1 || (a.modulus % b.modulus == 0 && (a.member - b.member) % b.modulus == 0))
    }

    #[inline]
    fn join(&self, other: &Stride) -> Stride {
        let join = |(a, b): (Words, Words)| {
            let modulus = gcd((a.member - b.member).abs(), gcd(a.modulus, b.modulus));
            Words { range: a.range.hull(b.range), modulus, member: a.member }.packed()
        };
        self.words()
            .zip(other.words())
            .and_then(join)
            .unwrap_or_else(|| Stride::of_wide(self.wide().join(&other.wide())))
    }

    #[inline]
    fn meet(&self, other: &Stride) -> Result<Stride, Empty> {
        let quick = match (self.words(), other.words()) {
            (Some(a), Some(b)) if b.modulus <= 1 || (a.modulus, a.member) == (b.modulus, b.member) => {
                a.within(b.range)?
            }
            (Some(a), Some(b)) if a.modulus <= 1 => b.within(a.range)?,
            _ => None,
        };
        quick.map_or_else(|| self.wide().meet(&other.wide()).map(Stride::of_wide), Ok)
    }

    fn widen(&self, next: &Stride, thresholds: &[Int]) -> Stride {
        Stride::of_wide(self.wide().widen(&next.wide(), thresholds))
    }

    fn unary(op: UnaryOp, operand: &Stride) -> Stride {
        Stride::of_wide(Wide::unary(op, &operand.wide()))
    }

    #[inline]
    fn binary(op: BinaryOp, left: &Stride, right: &Stride) -> Result<Stride, Empty> {
        if let (BinaryOp::Add | BinaryOp::Sub, Some(a), Some(b)) = (op, left.words(), right.words()) {
            let sign = if op == BinaryOp::Add { 1 } else { -1 };
            let (range, modulus) = (a.range.plus(sign, b.range), gcd(a.modulus, b.modulus));
            if let Some(sum) = (Words { range, modulus, member: a.member + sign * b.member }).packed() {
                return Ok(sum);
            }
        }
        Wide::binary(op, &left.wide(), &right.wide()).map(Stride::of_wide)
    }

    fn backward_unary(op: UnaryOp, operand: &Stride, result: &Stride) -> Result<Stride, Empty> {
        Wide::backward_unary(op, &operand.wide(), &result.wide()).map(Stride::of_wide)
    }

    #[inline]
    fn backward_binary(
        op: BinaryOp,
        left: &Stride,
        right: &Stride,
        result: &Stride,
    ) -> Result<(Stride, Stride), Empty> {
        if let (true, Some(1), Some(a), Some(b)) =
            (is_ordering(op), result.range().as_single(), left.words(), right.words())
        {
            let gap = Range::satisfying(op);
            if let Some(shrunk) = a.within(b.range.plus(1, gap))?.zip(b.within(a.range.plus(-1, gap))?) {
                return Ok(shrunk);
            }
        }
        let (left, right) = Wide::backward_binary(op, &left.wide(), &right.wide(), &result.wide())?;
        Ok((Stride::of_wide(left), Stride::of_wide(right)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcuts_agree_with_wide_arithmetic() {
        let ends = [-WORD_LIMIT, 1 - WORD_LIMIT, -3, 0, 8, WORD_LIMIT - 1, i64::MAX].map(|end| Some(Int::small(end)));
        let ends = [&ends[..], &[None]].concat();
        let mut sets = Vec::new();
        for (min, max) in ends.iter().flat_map(|min| ends.iter().map(move |max| (min, max))) {
            let classes = [(1, 0), (4, 1), (6, 2), (65_536, 8)];
            sets.extend(
                classes.into_iter().filter_map(|(m, r)| IntSet::new(min.clone(), max.clone(), m.into(), r.into())),
            );
        }
        let both = |(a, b)| (Stride::of_wide(a), Stride::of_wide(b));
        for (x, y) in sets.iter().flat_map(|x| sets.iter().map(move |y| (x, y))) {
            let ([a, b], [c, d]) = ([x, y].map(Stride::from_set), [x, y].map(Wide::from_set));
            assert_eq!((a.to_set(), a.leq(&b), a.join(&b)), (x.clone(), c.leq(&d), Stride::of_wide(c.join(&d))));
            assert_eq!(a.meet(&b), c.meet(&d).map(Stride::of_wide), "{x} and {y}");
            for op in [BinaryOp::Add, BinaryOp::Sub] {
                assert_eq!(Stride::binary(op, &a, &b), Wide::binary(op, &c, &d).map(Stride::of_wide), "{x} and {y}");
            }
            for op in [BinaryOp::Lt, BinaryOp::Ge] {
                let wide = Wide::backward_binary(op, &c, &d, &Wide::constant(&Int::ONE));
                assert_eq!(Stride::backward_binary(op, &a, &b, &Stride::constant(&Int::ONE)), wide.map(both));
            }
        }
    }
}
