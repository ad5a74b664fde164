//! Holds both logics against the interpreter's arithmetic, on seeded random expressions.

use fastrand::Rng;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::evaluate;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};

use super::{Bit, Integers, Logic, Words};
use BinaryOp::*;

const LINEAR: [BinaryOp; 10] = [Add, Add, Sub, Sub, Lt, Le, Eq, Ne, And, Or];
const ALL: [BinaryOp; 20] = [
    Add, Sub, Mul, DivFloor, ModFloor, DivTrunc, RemTrunc, BitAnd, BitOr, BitXor, Shl, Shr, Eq, Ne, Lt, Le, Gt, Ge,
    And, Or,
];

fn budget() -> Budget {
    Budget::new(20_000_000, &Cancel::default())
}

fn expr(random: &mut Rng, ops: &[BinaryOp], depth: u8) -> Expr {
    let ty = IntType { bits: [3, 8, 32][random.usize(..3)], signed: random.bool() };
    match random.u8(if depth == 0 { 0..3 } else { 2..14 }) {
        0 => Expr::int(random.i32(-4..=9)),
        1 | 2 => Expr::Var(Var(random.u32(..3))),
        3 | 4 => {
            let op = [UnaryOp::Neg, UnaryOp::Not, UnaryOp::Wrap(ty), UnaryOp::Wrap(ty), UnaryOp::Fits(ty)]
                [random.usize(..5)];
            Expr::unary(op, expr(random, ops, depth - 1))
        }
        _ => Expr::binary(ops[random.usize(..ops.len())], expr(random, ops, depth - 1), expr(random, ops, depth - 1)),
    }
}

fn range(low: i64, high: i64) -> IntSet {
    IntSet::range(Some(low.into()), Some(high.into())).unwrap()
}

/// With the variables pinned to random members of their sets: whether the expression can have its true value, and
/// whether it can have another.
fn outcomes<L: Logic>(seed: u64) -> Option<[bool; 2]> {
    let (mut random, mut logic) = (Rng::with_seed(seed), L::default());
    let (mut points, mut values, mut pins) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..3 {
        let (size, step) = (1 << [1, 3, 7, 31][random.usize(..4)], random.i64(1..=4));
        let low = [0, -size, random.i64(-size..size)][random.usize(..3)];
        let set = IntSet::new(Some(low.into()), Some((low + step * size).into()), step.into(), low.into()).unwrap();
        let point = Int::from(low + step * [0, size, random.i64(0..=size)][random.usize(..3)]);
        let (value, constant) = (logic.choose(&set).unwrap(), logic.constant(&point));
        pins.push(logic.equal(&value, &constant));
        points.push(point);
        values.push(value);
    }
    let expr = expr(&mut random, &ALL, 3);
    let mut is_defined = true;
    expr.walk(&mut |part| is_defined &= evaluate(part, &points[..]).is_some());
    let truth = logic.constant(&evaluate(&expr, &points[..]).filter(|_| is_defined)?);
    let value = logic.value(&expr, &|var| Some(values[var.index()].clone()))?;
    let is_right = logic.equal(&value, &truth);
    let mut can = |bit: Bit| logic.solve(&[&pins[..], &[bit]].concat(), &mut budget());
    Some([can(is_right)?, can(!is_right)?])
}

#[test]
fn words_compute_exactly_what_the_interpreter_does() {
    let decided =
        (0..1500).filter_map(|seed| outcomes::<Words>(seed).inspect(|it| assert_eq!(*it, [true, false], "{seed}")));
    assert!(decided.count() > 900);
}

#[test]
fn integers_never_rule_out_what_the_interpreter_computes() {
    let decided = (0..1500).filter_map(|seed| outcomes::<Integers>(seed).inspect(|it| assert!(it[0], "{seed}")));
    assert!(decided.filter(|[_, can_be_wrong]| !can_be_wrong).count() > 700);
}

/// Many questions go to one solver, so this covers what it learns and takes back.
fn agrees_with_enumeration<L: Logic>() {
    let mut counts = [0; 2];
    for seed in 0..150 {
        let (mut random, mut logic) = (Rng::with_seed(seed), L::default());
        let values = [0; 3].map(|_| logic.choose(&range(-3, 4)).unwrap());
        for _ in 0..8 {
            let tests = [0; 4].map(|_| expr(&mut random, &LINEAR, 3));
            let bits =
                tests.each_ref().map(|test| logic.holds(test, &|var| Some(values[var.index()].clone())).unwrap());
            let can_hold = |is_used: [bool; 4]| {
                let mut points = (0..512).map(|code| [code % 8, code / 8 % 8, code / 64].map(|it| Int::from(it - 3)));
                points.any(|at| (0..4).all(|it| !is_used[it] || !evaluate(&tests[it], &at[..]).unwrap().is_zero()))
            };
            let answer = logic.solve(&bits, &mut budget()).unwrap();
            assert_eq!(answer, can_hold([true; 4]), "{seed}");
            assert!(answer || !can_hold(bits.map(|bit| logic.circuit().is_in_core(bit))), "{seed}");
            counts[usize::from(answer)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 200), "{counts:?}");
}

#[test]
fn small_linear_problems_are_decided_with_a_true_core() {
    agrees_with_enumeration::<Integers>();
    agrees_with_enumeration::<Words>();
}

#[test]
fn a_hard_problem_stops_with_its_steps() {
    let mut words = Words::default();
    let [x, y, z] = [0; 3].map(|_| words.choose(&range(0, 1 << 30)).unwrap());
    let mut product = |a, b, c| {
        let first = words.arithmetic(Mul, a, b).unwrap();
        words.arithmetic(Mul, &first, c).unwrap()
    };
    let (left, right) = (product(&x, &y, &z), product(&y, &z, &x));
    let is_equal = words.equal(&left, &right);
    assert_eq!(words.solve(&[!is_equal], &mut Budget::new(2_000_000, &Cancel::default())), None);
}
