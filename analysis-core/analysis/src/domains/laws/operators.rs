//! Operators against brute force: every small class, and every interval of a narrow type.

use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, IntType, UnaryOp};

use super::values::{Sample, check_binary, check_unary};
use super::{binary_ops, unary_ops};
use crate::domains::{Congruence, Empty, Sign, Stride, Value};
use crate::limits::LIMITS;

/// The least value that holds the members.
fn best<V: Value>(members: impl IntoIterator<Item = Int>) -> Result<V, Empty> {
    members.into_iter().map(|member| V::constant(&member)).reduce(|a, b| a.join(&b)).ok_or(Empty)
}

fn class(residue: i64, modulus: i64) -> Congruence {
    Congruence::new(residue.into(), modulus.into())
}

/// The constants from -4 to 4 and all classes up to a modulus, with their members up to `reach` in size.
fn classes(max_modulus: i64, reach: i64) -> Vec<Sample<Congruence>> {
    let proper = (1..=max_modulus).flat_map(|modulus| (0..modulus).map(move |residue| class(residue, modulus)));
    let members = |class: &Congruence| (-reach..=reach).map(Int::small).filter(|at| class.contains(at)).collect();
    (-4..=4).map(|value| class(value, 0)).chain(proper).map(|class| (class.clone(), members(&class))).collect()
}

/// Every interval from `min` to `max`, with all of its members.
fn intervals(min: i64, max: i64) -> Vec<Sample<Interval>> {
    let from =
        |low| (low..=max).map(move |high| (Interval::between(low, high), (low..=high).map(Int::small).collect()));
    (min..=max).flat_map(from).collect()
}

fn values<V: Clone>(samples: &[Sample<V>]) -> Vec<V> {
    samples.iter().map(|sample| sample.0.clone()).collect()
}

fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    items.iter().flat_map(move |a| items.iter().map(move |b| (a, b)))
}

#[test]
fn every_congruence_operator_is_sound() {
    let classes = classes(6, 9);
    let results = values(&classes);
    unary_ops().into_iter().for_each(|op| classes.iter().for_each(|operand| check_unary(op, operand, &results)));
    binary_ops().into_iter().for_each(|op| pairs(&classes).for_each(|(a, b)| check_binary(op, a, b, &results)));
}

#[test]
fn unary_and_additive_congruence_operators_are_optimal() {
    let classes = classes(4, 26);
    for ((a, xs), (b, ys)) in pairs(&classes) {
        assert_eq!(Ok(Congruence::unary(UnaryOp::Neg, a)), best(xs.iter().map(|x| -x)));
        assert_eq!(
            Congruence::backward_unary(UnaryOp::Neg, a, b),
            best(xs.iter().filter(|x| b.contains(&-*x)).cloned())
        );
        for op in [BinaryOp::Add, BinaryOp::Sub] {
            let rows: Vec<_> =
                xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y, op.apply(x, y).unwrap()))).collect();
            assert_eq!(Congruence::binary(op, a, b), best(rows.iter().map(|row| row.2.clone())));
            for (result, _) in &classes {
                let kept = || rows.iter().filter(|row| result.contains(&row.2));
                let left = best(kept().map(|row| row.0.clone()));
                let expected = left.and_then(|left| Ok((left, best(kept().map(|row| row.1.clone()))?)));
                assert_eq!(Congruence::backward_binary(op, a, b, result), expected, "{a:?} {op:?} {b:?} = {result:?}");
            }
        }
    }
}

#[test]
fn backward_congruence_operators_give_the_rows_of_seos_table() {
    use BinaryOp::{DivFloor, ModFloor, Mul, RemTrunc};
    let (all, odd, even) = ((0, 1), (1, 2), (0, 2));
    let rows = [
        (Mul, (3, 7), (2, 6), (6, 0), Some(((3, 21), (2, 42)))),
        (Mul, all, even, (2, 4), Some((odd, even))),
        (Mul, all, odd, (0, 0), Some(((0, 0), odd))),
        (Mul, all, (0, 4), (2, 4), None),
        (DivFloor, all, (-1, 0), (1, 3), Some(((2, 3), (-1, 0)))),
        (DivFloor, (3, 0), all, (5, 10), None),
        (ModFloor, all, (-5, 0), (-2, 0), Some(((3, 5), (-5, 0)))),
        (ModFloor, all, (5, 0), (-2, 0), None),
        (ModFloor, all, (4, 0), (0, 5), Some(((0, 4), (4, 0)))),
        (ModFloor, all, (8, 0), odd, Some((odd, (8, 0)))),
        (ModFloor, all, (0, 6), (1, 3), Some(((1, 3), (0, 6)))),
        (ModFloor, even, all, odd, Some((even, odd))),
        (RemTrunc, all, (2, 0), (-1, 0), Some((odd, (2, 0)))),
    ];
    let class = |(residue, modulus)| class(residue, modulus);
    for (op, left, right, result, expected) in rows {
        let found = Congruence::backward_binary(op, &class(left), &class(right), &class(result));
        assert_eq!(found.ok(), expected.map(|(a, b)| (class(a), class(b))), "{left:?} {op:?} {right:?} = {result:?}");
    }
    assert_eq!(Congruence::binary(ModFloor, &class(odd), &class((2, 0))), Ok(class((1, 0))));
    assert_eq!(Congruence::binary(RemTrunc, &class(odd), &class((2, 0))), Ok(class(odd)));
}

#[test]
fn interval_operators_are_sound_on_three_bits_and_most_are_optimal() {
    use BinaryOp::{BitXor, ModFloor, RemTrunc};
    for operands in [intervals(-4, 3), intervals(0, 7)] {
        let results: Vec<_> = values(&intervals(-5, 8)).into_iter().step_by(5).collect();
        for (op, (a, b)) in binary_ops().into_iter().flat_map(|op| pairs(&operands).map(move |pair| (op, pair))) {
            check_binary(op, a, b, &results);
            if !matches!(op, BitXor | ModFloor | RemTrunc) {
                let exact = a.1.iter().flat_map(|x| b.1.iter().filter_map(move |y| op.apply(x, y)));
                assert_eq!(Interval::binary(op, &a.0, &b.0), best(exact), "{:?} {op:?} {:?}", a.0, b.0);
            }
        }
    }
}

#[test]
fn wrapping_and_fitting_are_optimal_on_three_bits() {
    let results = values(&intervals(-4, 7));
    for ty in [false, true].map(|signed| IntType { bits: 3, signed }) {
        for (op, operand) in intervals(-13, 17).iter().flat_map(|it| [(UnaryOp::Wrap(ty), it), (UnaryOp::Fits(ty), it)])
        {
            check_unary(op, operand, &results);
            assert_eq!(Ok(Interval::unary(op, &operand.0)), best(operand.1.iter().map(|x| op.apply(x))));
            for step in 2..=4 {
                let members: Vec<_> = operand.1.iter().step_by(step).cloned().collect();
                let stride: Stride = best(members.clone()).unwrap();
                check_unary(op, &(stride, members), &[Stride::constant(&Int::ONE), Stride::constant(&Int::small(-3))]);
            }
        }
    }
}

#[test]
fn there_are_seven_signs_and_bottom() {
    let basic = [-1, 0, 1].map(|value| Sign::constant(&value.into()));
    let nonzero = basic[0].join(&basic[2]);
    assert!(nonzero != Sign::TOP && nonzero.meet(&basic[1]).is_err());
    assert_eq!(Sign::binary(BinaryOp::Mul, &nonzero, &nonzero), Ok(nonzero));
    assert_eq!(Sign::binary(BinaryOp::Sub, &basic[2], &basic[0].join(&basic[1])), Ok(basic[2]));
    assert_eq!(Sign::binary(BinaryOp::DivFloor, &basic[0], &basic[2]), Ok(basic[0]));
    assert_eq!(Sign::binary(BinaryOp::DivTrunc, &basic[0], &basic[2]), Ok(basic[0].join(&basic[1])));
    assert_eq!(Sign::binary(BinaryOp::ModFloor, &Sign::TOP, &basic[1]), Err(Empty));
}

#[test]
fn squaring_gives_up_the_far_bound_and_keeps_the_sign() {
    let mut value = Stride::constant(&Int::small(3));
    for _ in 0..200 {
        value = Stride::binary(BinaryOp::Mul, &value, &value).unwrap();
    }
    assert_eq!(Some(value.to_set()), IntSet::range(Some(Int::power_of_two(LIMITS.domains.bound_bits - 1)), None));
}
