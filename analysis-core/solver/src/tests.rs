//! The solver and the encoder against brute force.

use fastrand::Rng;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::evaluate;
use pincer_ir::number::{Int, Interval};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};

use super::*;

const SYMBOLS: u32 = 3;
const REACH: i64 = 6;

fn budget() -> Budget {
    Budget::new(2_000_000, &Cancel::default())
}

fn symbol(index: u32) -> Poly {
    Poly::symbol(Symbol(index))
}

fn int(value: i64) -> Poly {
    Poly::int(value)
}

fn random_poly(rng: &mut Rng, degree: usize, size: i64) -> Poly {
    (0..rng.usize(1..=3)).fold(int(rng.i64(-3 * size..=3 * size)), |sum, _| {
        let coefficient = int(rng.i64(-size..=size));
        sum + (0..rng.usize(1..=degree)).fold(coefficient, |product, _| product * symbol(rng.u32(..SYMBOLS)))
    })
}

fn random_constraint(rng: &mut Rng, degree: usize, depth: usize) -> Constraint {
    let size = [2, 5, 13][rng.usize(..3)];
    let poly = random_poly(rng, degree, size);
    match rng.usize(..if depth == 0 { 9 } else { 12 }) {
        0 => Constraint::Zero(poly),
        1 => Constraint::NonZero(poly),
        2 => Constraint::Multiple(poly, rng.i64(1..7).into()),
        3 => Constraint::NotMultiple(poly, rng.i64(1..7).into()),
        4 => Constraint::within(&poly, &Interval::between(0, rng.i64(0..9))),
        5..9 => Constraint::NonNegative(poly),
        9 => Constraint::all([(); 2].map(|()| random_constraint(rng, degree, depth - 1))),
        _ => Constraint::any([(); 2].map(|()| random_constraint(rng, degree, depth - 1))),
    }
}

fn points() -> impl Iterator<Item = [i64; 3]> {
    let side = || -REACH..=REACH;
    side().flat_map(move |x| side().flat_map(move |y| side().map(move |z| [x, y, z])))
}

/// Returns how many problems were left open.
fn compare_with_brute_force(count: u64, degree: usize, boxed: bool) -> usize {
    let is_open = |seed: &u64| {
        let rng = &mut Rng::with_seed(*seed);
        let mut problem: Vec<_> = (0..rng.usize(2..=6)).map(|_| random_constraint(rng, degree, 2)).collect();
        if boxed {
            let side = Interval::between(-REACH, REACH);
            problem.extend((0..SYMBOLS).map(|index| Constraint::within(&symbol(index), &side)));
        }
        let problem = Constraint::All(problem.into());
        let steps = if boxed || degree == 1 { 2_000_000 } else { 50_000 };
        match solve(std::slice::from_ref(&problem), &mut Budget::new(steps, &Cancel::default())) {
            Solution::Sat(model) => assert!(model.satisfies(&problem), "{problem:?} is not solved by {model:?}"),
            Solution::Unsat => {
                let solution = points().find(|point| problem.holds(&mut |symbol| point[symbol.0 as usize].into()));
                assert_eq!(solution, None, "{problem:?}");
            }
            Solution::Unknown => return true,
        }
        false
    };
    (0..count).filter(is_open).count()
}

#[test]
fn decides_bounded_linear_problems() {
    assert_eq!(compare_with_brute_force(2000, 1, true), 0);
}

#[test]
fn decides_unbounded_linear_problems() {
    assert_eq!(compare_with_brute_force(2000, 1, false), 0);
}

#[test]
fn decides_bounded_polynomial_problems() {
    assert_eq!(compare_with_brute_force(1000, 3, true), 0);
}

#[test]
fn is_never_wrong_on_unbounded_polynomial_problems() {
    assert!(compare_with_brute_force(500, 2, false) < 25);
}

/// The checker of proofs rests on these answers, also on those given when the steps run out.
#[test]
fn a_conjunction_claims_only_what_holds_on_all_solutions() {
    let (mut entailed, mut refuted) = (0, 0);
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let degree = rng.usize(1..=2);
        let problem: Vec<_> = (0..rng.usize(1..=4)).map(|_| random_constraint(rng, degree, 1)).collect();
        let holds = |it: &Constraint, point: &[i64; 3]| it.holds(&mut |symbol| point[symbol.0 as usize].into());
        let solutions: Vec<_> = points().filter(|point| problem.iter().all(|it| holds(it, point))).collect();
        let budget = &mut Budget::new([300, 3_000, 100_000][rng.usize(..3)], &Cancel::default());
        let conjunction = Conjunction::new(&problem, Vocabulary { symbols: SYMBOLS, constant_bits: 64 }, budget);
        let mut cases = conjunction.map_or(Vec::new(), |whole| whole.cases(4, budget));
        for claim in [(); 4].map(|()| random_constraint(rng, degree, 0)) {
            if cases.iter_mut().all(|case| case.entails(&claim, budget)) {
                assert!(solutions.iter().all(|point| holds(&claim, point)), "{problem:?} and {claim:?}");
                entailed += usize::from(!solutions.is_empty());
            }
        }
        if cases.into_iter().all(|case| case.is_unsat(budget)) {
            assert_eq!(solutions.first(), None, "{problem:?}");
            refuted += 1;
        }
    }
    assert!(entailed > 100 && refuted > 100, "{entailed} entailed, {refuted} refuted");
}

#[test]
fn finds_the_least_solution_of_remainders() {
    let remainder = |rest, modulus: i64| Constraint::multiple(symbol(0) - int(rest), &modulus.into());
    let problem = [Constraint::less(&int(10000), &symbol(0)), remainder(3, 7), remainder(5, 11), remainder(8, 13)];
    assert_eq!(solve(&problem, &mut budget()).model().unwrap().get(Symbol(0)), 10356.into());
}

#[test]
fn solves_products_with_large_solutions() {
    let (x, y) = (symbol(0), symbol(1));
    let big = |poly: &Poly| Constraint::less(&int(1), poly);
    for equation in [
        &x * &y - int(999_983 * 1_000_003),
        &x * (&x + int(1)) - int(123_456 * 123_457),
        &x * &x * &x + &y * &y * &y - int(4104),
        &x * &x - &y * &y - int(2021),
        &x * &y + &x + &y - int(10402),
    ] {
        let problem = [Constraint::zero(equation.clone()), big(&x), big(&y)];
        let model = solve(&problem, &mut budget()).model().unwrap_or_else(|| panic!("{equation:?}"));
        assert!(problem.iter().all(|constraint| model.satisfies(constraint)));
    }
}

#[test]
fn refutes_what_signs_and_parity_rule_out() {
    let (x, y) = (symbol(0), symbol(1));
    for problem in [
        vec![Constraint::less(&(&x * &x), &x)],
        vec![Constraint::multiple(&x * &x + &x + int(1), &2.into())],
        vec![Constraint::zero(&x * &x - int(2))],
        vec![Constraint::positive(x.clone()), Constraint::positive(y.clone()), Constraint::less(&(&x * &y), &x)],
        vec![Constraint::at_most(&x, &y), Constraint::at_most(&y, &x), Constraint::non_zero(&x * &y - &x * &x)],
    ] {
        assert!(solve(&problem, &mut budget()).is_unsat(), "{problem:?}");
    }
}

fn random_expr(rng: &mut Rng, depth: usize) -> Expr {
    use BinaryOp::*;
    if depth == 0 || rng.usize(..6) == 0 {
        return if rng.bool() { Expr::Var(Var(rng.u32(..2))) } else { Expr::int(rng.i64(-9..=12)) };
    }
    let ty = IntType { bits: rng.u8(1..=4), signed: rng.bool() };
    let unary = [UnaryOp::Neg, UnaryOp::Not, UnaryOp::Wrap(ty), UnaryOp::Wrap(ty), UnaryOp::Fits(ty)];
    let arithmetic = [Add, Sub, Mul, DivFloor, ModFloor, DivTrunc, RemTrunc, BitAnd, BitOr, BitXor, Shl, Shr];
    let operand = random_expr(rng, depth - 1);
    match rng.usize(..5) {
        0 => Expr::unary(rng.choice(unary).unwrap(), operand),
        1 => Expr::binary(rng.choice([Eq, Ne, Lt, Le, Gt, Ge, And, Or]).unwrap(), operand, random_expr(rng, depth - 1)),
        _ => Expr::binary(rng.choice(arithmetic).unwrap(), operand, random_expr(rng, depth - 1)),
    }
}

#[test]
fn an_encoded_expression_has_the_value_of_the_expression() {
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let expr = random_expr(rng, 3);
        let ranges = [(); 2].map(|()| (rng.i64(-9..=4), rng.i64(0..=12))).map(|(low, width)| (low, low + width));
        let mut terms = Terms::default();
        let symbols = ranges.map(|(low, high)| terms.fresh(Interval::between(low, high)));
        let Some(poly) = terms.encoder(|var| Some(symbols[var.index()].into())).value(&expr) else { continue };
        for _ in 0..12 {
            let mut values: Vec<Int> = ranges.iter().map(|&(low, high)| rng.i64(low..=high).into()).collect();
            let Some(expected) = evaluate(&expr, &values) else { continue };
            for symbol in (2..terms.next_symbol().0).map(Symbol) {
                let value = terms.definition(symbol).unwrap().evaluate(&mut |other| values[other.0 as usize].clone());
                assert!(terms.symbol_bounds(symbol).contains(&value), "{expr:?} at {values:?}");
                values.push(value);
                assert!(terms.meaning(symbol).unwrap().holds(&mut |other| values[other.0 as usize].clone()));
            }
            assert_eq!(poly.evaluate(|symbol| values[symbol.0 as usize].clone()), expected, "{expr:?} at {values:?}");
        }
    }
}
