//! One property suite for every domain: the lattice laws, and each operation against concrete sets.

mod operators;
mod states;
mod values;

use fastrand::Rng;
use pincer_ir::number::{Int, Interval};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};

use super::{Congruence, Constant, Env, Guarded, Product, Sign, StrictOrder, Stride};
use crate::settings::DomainName;
use states::state_laws;
use values::value_laws;

#[test]
fn value_domains_obey_the_laws() {
    value_laws::<Constant>();
    value_laws::<Sign>();
    value_laws::<Interval>();
    value_laws::<Congruence>();
    value_laws::<Stride>();
}

#[test]
fn state_domains_obey_the_laws() {
    state_laws(Env::<Stride>::default());
    state_laws(StrictOrder::default());
    state_laws(Guarded::default());
}

/// A domain joins this test by having a name in the settings.
#[test]
fn each_named_domain_obeys_the_laws() {
    DomainName::ALL.iter().for_each(|&(_, name)| state_laws(Product::of(&[name])));
}

#[test]
fn the_product_of_all_domains_obeys_the_laws() {
    state_laws(Product::of(&DomainName::ALL.iter().map(|named| named.1).collect::<Vec<_>>()));
}

const COMPARISONS: [BinaryOp; 6] = [BinaryOp::Eq, BinaryOp::Ne, BinaryOp::Lt, BinaryOp::Le, BinaryOp::Gt, BinaryOp::Ge];

fn binary_ops() -> Vec<BinaryOp> {
    use BinaryOp::*;
    let others = [Add, Sub, Mul, DivFloor, ModFloor, DivTrunc, RemTrunc, BitAnd, BitOr, BitXor, Shl, Shr, And, Or];
    [&others[..], &COMPARISONS].concat()
}

fn unary_ops() -> Vec<UnaryOp> {
    let types =
        [(1, false), (2, true), (3, false), (3, true), (64, false)].map(|(bits, signed)| IntType { bits, signed });
    [UnaryOp::Neg, UnaryOp::Not].into_iter().chain(types.map(UnaryOp::Wrap)).chain(types.map(UnaryOp::Fits)).collect()
}

/// Mostly linear, as programs are, and now and then with a number at the end of a machine word.
pub(crate) fn random_expr(random: &mut Rng, vars: &[Var], depth: u32) -> Expr {
    let operand = |random: &mut Rng| random_expr(random, vars, depth - 1);
    match random.u32(..if depth == 0 { 4 } else { 12 }) {
        0 if random.u32(..20) == 0 => {
            let end = Int::power_of_two(random.choice([31, 63]).unwrap()) + Int::small(random.i64(-2..=1));
            Expr::Const(if random.bool() { end } else { -end })
        }
        0 => Expr::int(random.i64(-3..=4)),
        1..=3 => Expr::Var(vars[random.usize(..vars.len())]),
        4..=7 => {
            Expr::binary(if random.bool() { BinaryOp::Add } else { BinaryOp::Sub }, operand(random), operand(random))
        }
        8 => Expr::binary(BinaryOp::Mul, Expr::int(random.i64(-3..=3)), operand(random)),
        9 => Expr::unary(random.choice(unary_ops()).unwrap(), operand(random)),
        _ => Expr::binary(random.choice(binary_ops()).unwrap(), operand(random), operand(random)),
    }
}

pub(crate) fn random_condition(random: &mut Rng, vars: &[Var]) -> Expr {
    match random.u32(..10) {
        0 => random_expr(random, vars, 2),
        1 => Expr::binary(BinaryOp::And, random_condition(random, vars), random_condition(random, vars)),
        2 => Expr::binary(BinaryOp::Or, random_condition(random, vars), random_condition(random, vars)),
        _ => {
            let (op, depths) = (random.choice(COMPARISONS).unwrap(), [random.u32(..3), random.u32(..2)]);
            let [left, right] = depths.map(|depth| random_expr(random, vars, depth));
            Expr::binary(op, left, right)
        }
    }
}
