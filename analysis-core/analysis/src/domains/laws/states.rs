//! The laws of a `State`: random operations are done to an abstract state and to a set of concrete ones alike.

use fastrand::Rng;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var, Variable, VariableKind};

use super::{random_condition, random_expr};
use crate::domains::{Product, Scope, State, assume, refutes, restrict};
use crate::settings::DomainName;

const VARS: [Var; 4] = [Var(0), Var(1), Var(2), Var(3)];
const MAX_POINTS: usize = 12;

type Assignment = [Int; VARS.len()];

/// Invariant: the state allows all of the points.
#[derive(Clone)]
struct Sample<S> {
    state: S,
    points: Vec<Assignment>,
}

fn evaluate(expr: &Expr, point: &Assignment) -> Option<Int> {
    match expr {
        Expr::Const(value) => Some(value.clone()),
        Expr::Var(var) => Some(point[var.index()].clone()),
        Expr::Unary(op, operand) => Some(op.apply(&evaluate(operand, point)?)),
        Expr::Binary(op, left, right) => op.apply(&evaluate(left, point)?, &evaluate(right, point)?),
    }
}

fn random_value(var: Var, random: &mut Rng, scope: &Scope) -> Int {
    let value = Int::small(random.i64(-4..=5));
    scope.type_of(var).map_or(value.clone(), |ty| ty.wrap(&value))
}

impl<S: State> Sample<S> {
    fn new(top: &S, random: &mut Rng, scope: &Scope) -> Sample<S> {
        let points = (0..MAX_POINTS).map(|_| VARS.map(|var| random_value(var, random, scope))).collect();
        Sample { state: top.clone(), points }
    }

    /// One random operation. `None` when no point is left.
    fn changed(mut self, other: &Sample<S>, random: &mut Rng, scope: &Scope) -> Option<Sample<S>> {
        let (var, depth, before) = (random.choice(VARS)?, random.u32(..3), self.state.clone());
        let mut expr = random_expr(random, &VARS, depth);
        let kind = random.u32(..12);
        let outcome = match kind {
            0..=3 => {
                expr = scope.type_of(var).map_or(expr.clone(), |ty| Expr::unary(UnaryOp::Wrap(ty), expr));
                self.points
                    .retain_mut(|point| evaluate(&expr, point).map(|value| point[var.index()] = value).is_some());
                self.state.assign(var, &expr, scope)
            }
            4..=7 => {
                expr = random_condition(random, &VARS);
                let truth = !evaluate(&expr, &self.points[0])?.is_zero();
                self.points.retain(|point| evaluate(&expr, point).is_some_and(|value| value.is_zero() != truth));
                assume(&mut self.state, &expr, truth, scope)
            }
            8 => {
                self.points.iter_mut().for_each(|point| point[var.index()] = random_value(var, random, scope));
                self.state.forget(var);
                Ok(())
            }
            9 => {
                self.points.retain(|point| evaluate(&expr, point).is_some());
                let set = self.points.iter().filter_map(|point| evaluate(&expr, point)).map(IntSet::single);
                restrict(&mut self.state, &expr, &set.reduce(|a, b| a.hull(&b))?, scope)
            }
            _ => {
                let joined = self.state.join(&other.state, scope);
                let next = if random.bool() { &joined } else { &other.state };
                self.state =
                    if kind == 10 { joined } else { self.state.widen(next, &[Int::ZERO, Int::small(4)], scope) };
                self.points.extend_from_slice(&other.points);
                Ok(())
            }
        };
        self.points.first()?;
        let story = || format!("operation {kind} on {var:?} with {expr:?}\nfrom {before:?}\nand {:?}", other.state);
        assert!(outcome.is_ok(), "{} loses {:?}", story(), self.points);
        random.shuffle(&mut self.points);
        self.points.truncate(MAX_POINTS);
        if let Some(fault) = fault(&self.state, &self.points, random, scope) {
            panic!("{}\ngives {:?}\n{fault}", story(), self.state);
        }
        Some(self)
    }
}

/// Something that the state claims and a point refutes.
fn fault<S: State>(state: &S, points: &[Assignment], random: &mut Rng, scope: &Scope) -> Option<String> {
    for expr in VARS.map(Expr::Var).into_iter().chain([random_expr(random, &VARS, 2), random_condition(random, &VARS)])
    {
        let set = state.value(&expr, scope);
        let is_left_out = |value: Int| !set.as_ref().is_ok_and(|set| set.contains(&value));
        if let Some(point) = points.iter().find(|point| evaluate(&expr, point).is_some_and(is_left_out)) {
            return Some(format!("{expr:?} is not in {set:?} at {point:?}"));
        }
    }
    let breaks =
        |relation: &Expr| points.iter().any(|point| evaluate(relation, point).is_none_or(|value| value.is_zero()));
    let equal = |var: Var| Expr::binary(BinaryOp::Eq, Expr::Var(var), Expr::Const(points[0][var.index()].clone()));
    let first_point = VARS.map(equal).into_iter().reduce(|all, next| Expr::binary(BinaryOp::And, all, next))?;
    let broken = state.relations().into_iter().find(breaks).map(|relation| format!("{relation:?} fails in {points:?}"));
    broken.or_else(|| refutes(state, &first_point, true, scope).then(|| format!("{:?} is ruled out", points[0])))
}

/// Calls `visit` on pairs of samples that random operations lead to, with and without types and switches.
fn explore<S: State>(top: &S, mut visit: impl FnMut(&Sample<S>, &Sample<S>, &mut Rng, &Scope)) {
    let variable = |ty| Variable::new("".into(), ty, VariableKind::Named);
    let typed =
        [None, Some(IntType { bits: 3, signed: true }), Some(IntType { bits: 64, signed: false })].map(variable);
    let seeds = std::env::var("PINCER_TEST_SEEDS").map_or(120, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let mut scope = Scope::over(&[], if seed % 3 == 0 { &typed } else { &[] });
        (scope.backward, scope.reduce) = (seed % 7 != 0, seed % 5 != 0);
        let mut samples = vec![Sample::new(top, random, &scope)];
        for _ in 0..40 {
            let [this, other] =
                [3, 8].map(|reach| &samples[samples.len() - 1 - random.usize(..samples.len().min(reach))]);
            visit(this, other, random, &scope);
            samples.extend(this.clone().changed(other, random, &scope));
        }
    }
}

pub fn state_laws<S: State>(top: S) {
    explore(&top, |a, b, random, scope| {
        assert!(a.state.leq(&a.state) && a.state.leq(&top) && a.state == a.state.clone(), "{:?}", a.state);
        assert!(a.state.join(&a.state, scope).leq(&a.state), "{:?} ⊔ itself", a.state);
        if a.state.leq(&b.state) {
            assert_eq!(fault(&b.state, &a.points, random, scope), None, "{:?} ⊑ {:?}", a.state, b.state);
        }
        let mut vars = Vec::new();
        a.state.differences(&b.state, &mut vars);
        assert!(!vars.is_empty() || (a.state.leq(&b.state) && b.state.leq(&a.state)), "{:?}, {:?}", a.state, b.state);
    });
    widening_ends(&top);
}

/// Loops of random assignments, from random states.
fn widening_ends<S: State>(top: &S) {
    explore(top, |start, _, random, scope| {
        if random.u32(..16) > 0 {
            return;
        }
        let body = [Var(0), Var(3)].map(|var| (var, random_expr(random, &VARS, 2)));
        let mut head = start.state.clone();
        let is_stable = (0..60).any(|_| {
            let mut back = head.clone();
            if body.iter().any(|(var, value)| back.assign(*var, value, scope).is_err()) {
                return true;
            }
            let next = head.widen(&head.join(&back, scope), &[Int::ZERO, Int::small(10)], scope);
            next.leq(&std::mem::replace(&mut head, next.clone()))
        });
        assert!(is_stable, "{body:?} from {:?}", start.state);
    });
}

#[test]
fn reducing_before_a_join_is_never_worse_than_joining_part_by_part() {
    use DomainName::{Congruence, Interval, Pentagon, Sign};
    let mut gains = 0;
    for names in [&[Interval, Pentagon][..], &[Sign, Interval, Congruence, Pentagon]] {
        explore(&Product::of(names), |a, b, random, scope| {
            let [plain, reduced] = [false, true].map(|reduce| {
                let mut scope = *scope;
                scope.reduce = reduce;
                a.state.join(&b.state, &scope)
            });
            assert_eq!(fault(&reduced, &[&a.points[..], &b.points].concat(), random, scope), None);
            assert!(reduced.leq(&plain), "{:?} ⊔ {:?}", a.state, b.state);
            gains += u32::from(!plain.leq(&reduced));
        });
    }
    assert!(gains > 0);
}
