//! The rule of signs, with all eight: ⊥ (as `Empty`), <0, =0, >0, ≤0, ≥0, ≠0 and ⊤. `<0` times `≥0` is `≤0`.

use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, UnaryOp};

use super::{Empty, Value};

/// A non-empty set of the three basic signs, one bit each. Operators take these in turn, as intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sign(u8);

static BASIC: [(u8, Interval); 3] = [(1, Interval::NEGATIVE), (2, Interval::ZERO), (4, Interval::POSITIVE)];

impl Sign {
    fn new(bits: u8) -> Result<Sign, Empty> {
        if bits == 0 { Err(Empty) } else { Ok(Sign(bits)) }
    }

    fn of(interval: &Interval) -> Sign {
        Sign(BASIC.iter().filter(|(_, sign)| sign.intersect(interval).is_some()).map(|(bit, _)| bit).sum())
    }

    fn parts(self) -> impl Iterator<Item = &'static (u8, Interval)> {
        BASIC.iter().filter(move |(bit, _)| self.0 & bit != 0)
    }

    /// Each pair of basic signs for which the operator is defined, with the sign of its result.
    fn table(op: BinaryOp, left: Sign, right: Sign) -> impl Iterator<Item = (u8, u8, Sign)> {
        left.parts().flat_map(move |(left, a)| {
            right
                .parts()
                .filter_map(move |(right, b)| Some((*left, *right, Sign::of(&Interval::binary(op, a, b).ok()?))))
        })
    }
}

impl Value for Sign {
    const TOP: Sign = Sign(7);

    fn from_set(set: &IntSet) -> Sign {
        let sign = Sign::of(&Interval::from_set(set));
        if set.contains(&Int::ZERO) { sign } else { Sign(sign.0 & !2) }
    }

    fn to_set(&self) -> IntSet {
        Interval::hull_of(self.parts().map(|(_, part)| part.clone())).map_or(IntSet::ALL, |hull| hull.to_set())
    }

    fn leq(&self, other: &Sign) -> bool {
        self.0 & !other.0 == 0
    }

    fn join(&self, other: &Sign) -> Sign {
        Sign(self.0 | other.0)
    }

    fn meet(&self, other: &Sign) -> Result<Sign, Empty> {
        Sign::new(self.0 & other.0)
    }

    fn widen(&self, next: &Sign, _: &[Int]) -> Sign {
        self.join(next)
    }

    fn unary(op: UnaryOp, operand: &Sign) -> Sign {
        Sign(operand.parts().fold(0, |bits, (_, part)| bits | Sign::of(&Interval::unary(op, part)).0))
    }

    fn binary(op: BinaryOp, left: &Sign, right: &Sign) -> Result<Sign, Empty> {
        Sign::new(Sign::table(op, *left, *right).fold(0, |bits, (_, _, result)| bits | result.0))
    }

    fn backward_unary(op: UnaryOp, operand: &Sign, result: &Sign) -> Result<Sign, Empty> {
        let gives_result = |bit: &u8| Sign::unary(op, &Sign(*bit)).meet(result).is_ok();
        Sign::new(operand.parts().map(|(bit, _)| *bit).filter(gives_result).sum())
    }

    fn backward_binary(op: BinaryOp, left: &Sign, right: &Sign, result: &Sign) -> Result<(Sign, Sign), Empty> {
        let rows = Sign::table(op, *left, *right).filter(|(_, _, given)| given.meet(result).is_ok());
        let (left, right) = rows.fold((0, 0), |(lefts, rights), (left, right, _)| (lefts | left, rights | right));
        Ok((Sign::new(left)?, Sign::new(right)?))
    }
}
