//! The predicates over a slice's numbers that invariants are made of: its own comparisons, and its constants.

use pincer_ir::{BinaryOp, Expr, Notation, UnaryOp, Var};
use pincer_solver::{Symbol, Writer};

use super::is_constant;
use super::normal::push_new;
use super::outline::{Outline, has_cells};
use crate::prove::cfg::{Cfg, Step};
use crate::prove::search::Lemmas;

/// Those of the conditions nearest to the goal come first.
pub fn predicates(slice: &Cfg, outline: &Outline) -> Vec<Expr> {
    let (mut tests, mut predicates) = (Vec::new(), Vec::new());
    let plain = slice.nodes.iter().filter_map(|node| node.step.condition());
    let stored = outline.assignments.iter().map(|(_, value)| value).filter(|value| is_test(value));
    stored
        .chain(plain)
        .chain(outline.conditions.iter().map(|it| &it.1))
        .rev()
        .for_each(|it| comparisons(it, &mut tests));
    for (var, value) in &outline.assignments {
        if let Expr::Binary(BinaryOp::ModFloor | BinaryOp::RemTrunc, _, divisor) = value {
            tests.push((BinaryOp::Lt, Expr::Var(*var), (**divisor).clone()));
        }
    }
    // A counter that is tested for a limit stays on one side of it.
    let counts =
        |expr: &Expr| outline.loops.iter().flat_map(|it| &it.counters).any(|it| expr.mentions(|var| var == it.0));
    tests.extend(
        tests
            .clone()
            .into_iter()
            .filter(|test| test.0 == BinaryOp::Eq && counts(&test.1))
            .map(|test| (BinaryOp::Lt, test.1, test.2)),
    );
    for (op, left, right) in &tests {
        variants(*op, left, right).into_iter().for_each(|predicate| push_new(&mut predicates, predicate));
    }
    constants(slice, &tests).into_iter().for_each(|predicate| push_new(&mut predicates, predicate));
    predicates.retain(|predicate| !has_cells(predicate));
    predicates
}

pub fn is_test(expr: &Expr) -> bool {
    matches!(expr, Expr::Unary(UnaryOp::Not, _))
        || matches!(expr, Expr::Binary(op, ..) if op.is_comparison() || matches!(op, BinaryOp::And | BinaryOp::Or))
}

/// Adds those that the condition is made of. One with a constant has it on the right, and the others are `=` or `<`.
pub fn comparisons(condition: &Expr, found: &mut Vec<(BinaryOp, Expr, Expr)>) {
    match condition {
        Expr::Const(_) | Expr::Unary(UnaryOp::Fits(_), _) => {}
        Expr::Unary(UnaryOp::Not, inner) => comparisons(inner, found),
        Expr::Binary(BinaryOp::And | BinaryOp::Or, left, right) => {
            [left, right].into_iter().for_each(|it| comparisons(it, found))
        }
        Expr::Binary(op, left, right) if op.is_comparison() => {
            let (left, right) = if is_constant(left) { (right, left) } else { (left, right) };
            let op = if matches!(op, BinaryOp::Eq | BinaryOp::Ne) { BinaryOp::Eq } else { BinaryOp::Lt };
            match is_test(left) && is_constant(right) {
                true => comparisons(left, found),
                false => push_new(found, (op, (**left).clone(), (**right).clone())),
            }
        }
        _ => push_new(found, (BinaryOp::Eq, condition.clone(), Expr::int(0))),
    }
}

/// With their negations, these say all that a test of the two sides can.
pub fn variants(op: BinaryOp, left: &Expr, right: &Expr) -> Vec<Expr> {
    let ops: &[BinaryOp] = match op {
        BinaryOp::Eq if is_constant(right) => &[BinaryOp::Eq],
        BinaryOp::Eq => &[BinaryOp::Eq, BinaryOp::Lt, BinaryOp::Le],
        _ => &[BinaryOp::Lt, BinaryOp::Le],
    };
    ops.iter().map(|&op| Expr::binary(op, left.clone(), right.clone())).collect()
}

/// `x = c` for each constant that is given to, or tested against, a variable that `x` is copied from, to or compared with.
fn constants(slice: &Cfg, tests: &[(BinaryOp, Expr, Expr)]) -> Vec<Expr> {
    let assigned = slice
        .nodes
        .iter()
        .filter_map(|node| if let Step::Assign(var, value) = &node.step { Some((*var, value)) } else { None });
    let tested = tests
        .iter()
        .filter_map(|test| if let (BinaryOp::Eq, Expr::Var(var), value) = test { Some((*var, value)) } else { None });
    let mut classes: Vec<usize> = (0..slice.variables.len()).collect();
    let pairs: Vec<(Var, &Expr)> =
        tested.chain(assigned).filter(|(var, value)| var.local().is_some() && !has_cells(value)).collect();
    for (var, value) in &pairs {
        if let Expr::Var(other) = value {
            let (kept, merged) = (classes[var.index()], classes[other.index()]);
            classes.iter_mut().filter(|class| **class == merged).for_each(|class| *class = kept);
        }
    }
    let mut predicates = Vec::new();
    for (var, value) in pairs.into_iter().filter(|(_, value)| is_constant(value)) {
        let members = (0..classes.len()).filter(|&other| classes[other] == classes[var.index()]);
        predicates.extend(members.map(|other| Expr::binary(BinaryOp::Eq, Expr::Var(Var::new(other)), value.clone())));
    }
    predicates
}

/// Whether it has a value in every state, so that its negation says just the opposite.
pub fn is_total(predicate: &Expr) -> bool {
    let mut is_total = true;
    predicate.walk(&mut |part| {
        is_total &= !matches!(part, Expr::Binary(op, _, right) if (op.is_division() || op.is_shift()) && !is_constant(right));
    });
    is_total
}

/// The linear ones, as expressions.
pub fn written(lemmas: &Lemmas) -> Vec<Vec<Expr>> {
    let writer = Writer { var_of: |symbol: Symbol| Some(Var(symbol.0)), notation: Notation::C };
    let write = |lemma: &pincer_solver::Constraint| {
        let mut degree = 0;
        lemma.for_each_poly(&mut |poly| degree = degree.max(poly.degree()));
        writer.condition(lemma).filter(|_| degree == 1)
    };
    lemmas.iter().map(|lemmas| lemmas.iter().filter_map(write).collect()).collect()
}
