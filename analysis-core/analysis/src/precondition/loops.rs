//! From the cubes at a loop's head, in any round, to those at its entry.
//!
//! A counter gets a closed form in the number of rounds `k`, and `k` is then eliminated. In
//! `for (i = a; i < n; i++) t[i]` with 8 slots, `8 <= i < n` at the head is `8 <= i + k < n` at the entry, and so
//! `9 <= n && i < n`. The forms are guesses: they ignore wrap-around, and take a variable without a fixed step to move
//! toward the loop's end, as the bounds of a binary search do.

use std::collections::BTreeMap;

use pincer_ir::graph::reachable;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, Instr, NodeId, Point, UnaryOp, Var};
use pincer_solver::{Constraint, Poly, Symbol};

use super::cube::{Cube, Space};
use crate::limits::LIMITS;
use crate::over::Invariants;

/// How a variable changes in one round.
enum Motion {
    By(Int),
    /// By this step or not at all.
    AtMostBy(Int),
    /// In the direction of this sign.
    Toward(Int),
    Unknown,
}

/// The bounds of a set, without those so far out that no code would count on them.
pub fn telling_bounds(values: Option<IntSet>) -> Interval {
    let telling = |bound: Option<&Int>| bound.filter(|it| it.bits() <= LIMITS.precondition.telling_bits).cloned();
    values.map_or(Interval::ALL, |set| Interval { low: telling(set.min()), high: telling(set.max()) })
}

pub fn before_loop(
    space: &mut Space,
    invariants: &Invariants,
    head: Point,
    index: usize,
    cubes: Vec<Cube>,
) -> Vec<Cube> {
    let (rounds, failures): (Vec<_>, Vec<_>) = cubes.into_iter().partition(|cube| cube.check.is_none());
    // What holds at the head whenever the run goes round again.
    let shared = rounds.first().into_iter().flat_map(|it| &it.atoms).map(|it| it.constraint.clone());
    let stays: Vec<_> = shared.filter(|atom| rounds.iter().all(|it| it.has(atom))).collect();
    let motions = motions(space, head, index, &stays);

    let count = space.terms.fresh(Interval::ALL);
    let in_round = |round: Poly| {
        let motions = &motions;
        move |symbol: Symbol| match motions.get(&symbol)? {
            Motion::By(step) => Some(Poly::symbol(symbol) + round.scale(step)),
            _ => None,
        }
    };
    let (mut passed, mut wrong_starts) = (Vec::new(), Vec::new());
    for stay in &stays {
        let mut is_exact = true;
        stay.for_each_symbol(|it| is_exact &= matches!(motions.get(&it), None | Some(Motion::By(_))));
        let change = |poly: &Poly| poly.substitute(in_round(Poly::int(1))) - poly;
        // `i != n` is meant as `i < n`, and a start beyond `n` is a failure of its own.
        let stay = match stay {
            Constraint::NonZero(poly) if let Some(step) = change(poly).as_constant().filter(|it| !it.is_zero()) => {
                let distance = if step.is_negative() { poly.clone() } else { -poly };
                wrong_starts.push(Constraint::negative(distance.clone()));
                Constraint::positive(distance)
            }
            _ => stay.clone(),
        };
        let last = in_round(Poly::symbol(count) - Poly::int(1));
        passed.extend(is_exact.then(|| stay.map(&mut |poly| poly.substitute(&last))));
        passed.push(stay);
    }

    let mut cubes = Vec::new();
    for cube in failures {
        let moving: Vec<_> = motions.iter().filter(|(symbol, _)| cube.mentions(**symbol)).collect();
        if moving.is_empty() {
            cubes.push(cube);
            continue;
        }
        if cube.goals().any(|goal| moving.iter().any(|(symbol, _)| goal.mentions(**symbol))) {
            let empty = Cube { check: cube.check, atoms: Vec::new() };
            wrong_starts.iter().for_each(|start| cubes.extend(space.conjoin(&empty, start, true)));
        }
        let (mut later, mut counts) = (vec![cube.clone()], Vec::new());
        for (&symbol, motion) in moving {
            let (Motion::AtMostBy(step) | Motion::Toward(step)) = motion else {
                if let (Motion::Unknown, Some((_, var))) = (motion, space.var(symbol)) {
                    let bounds = telling_bounds(invariants.value(head, &Expr::Var(var)));
                    later = later.iter().flat_map(|it| space.forget(it, symbol, &bounds)).collect();
                }
                continue;
            };
            let own = space.terms.fresh(Interval::ALL);
            let value = Poly::symbol(symbol) + Poly::symbol(own).scale(step);
            let most = matches!(motion, Motion::AtMostBy(_)).then(|| Constraint::at_most(&own.into(), &count.into()));
            let moved =
                |it: &Cube| it.substituted(|it| (it == symbol).then(|| value.clone())).with(most.clone(), false);
            later = later.iter().map(moved).collect();
            counts.push((own, Interval::at_least(0)));
        }
        later = later.iter().map(|it| it.substituted(in_round(count.into())).with(passed.clone(), false)).collect();
        for (symbol, bounds) in counts.into_iter().chain([(count, Interval::at_least(1))]) {
            later = later.iter().flat_map(|it| space.eliminate(it, symbol, &bounds)).collect();
        }
        if cube.goals().next().is_some() && later.iter().any(|it| it.goals().next().is_none()) {
            space.lose(&cube);
        }
        cubes.extend(later.into_iter().chain([cube]));
    }
    // For a loop around this one, the run may get past it from any state.
    let forest = space.program.body(head.function).loops();
    cubes.extend((!forest.loops[index].is_outermost).then_some(Cube { check: None, atoms: Vec::new() }));
    cubes
}

/// Of all that the loop writes.
fn motions(space: &mut Space, head: Point, index: usize, stays: &[Constraint]) -> BTreeMap<Symbol, Motion> {
    let (program, body) = (space.program, space.program.body(head.function));
    let forest = body.loops();
    let mut writes = BTreeMap::<Var, Vec<NodeId>>::new();
    for &node in &forest.order[forest.loops[index].range.clone()] {
        let op = &body.nodes[node];
        let by_callee =
            op.callee().into_iter().flat_map(|it| program.call_graph().mod_ref(program.callee(it)).written.iter());
        op.writes(body).chain(by_callee).for_each(|var| writes.entry(var).or_default().push(node));
    }
    space.budget.charge(forest.loops[index].range.len() as u64);
    let is_in_every_round = |write: NodeId| {
        let onward = |node: usize| {
            let successors = body.nodes[node].successors().filter(move |_| node != write.index());
            successors.filter(|&next| forest.contains(index, next)).map(NodeId::index)
        };
        !reachable(body.nodes.len(), onward(head.node.index()), onward)[head.node.index()]
    };
    let mut motions = BTreeMap::new();
    // `*p++` goes through a copy.
    let is_copy = |copy: Var, of: Var| match writes.get(&copy).map(Vec::as_slice) {
        Some(&[node]) => body.nodes[node].instr() == Some(&Instr::Assign(copy, Expr::Var(of))),
        _ => false,
    };
    for (&var, nodes) in &writes {
        let symbol = space.symbol(head.function, var);
        let step_at = |&node: &NodeId| match body.nodes[node].instr()? {
            Instr::Assign(_, value) => step_of(&|own| own == var || is_copy(own, var), value),
            _ => None,
        };
        let is_nested = |node| forest.nest(index).skip(1).any(|inner| forest.contains(inner, node));
        let toward_end = stays.iter().find_map(|stay| match stay {
            Constraint::NonNegative(poly) => Some(poly.isolate(symbol)?.0.is_negative()),
            _ => None,
        });
        let toward = |is_up| Motion::Toward(if is_up { Int::ONE } else { Int::MINUS_ONE });
        let motion = match nodes.iter().map(step_at).collect::<Option<Vec<_>>>().as_deref() {
            Some([step]) if !is_nested(nodes[0]) && is_in_every_round(nodes[0]) => Motion::By(step.clone()),
            Some([step]) if !is_nested(nodes[0]) => Motion::AtMostBy(step.clone()),
            Some(steps) if steps.iter().all(Int::is_positive) => toward(true),
            Some(steps) if steps.iter().all(Int::is_negative) => toward(false),
            _ => toward_end.map_or(Motion::Unknown, toward),
        };
        motions.insert(symbol, motion);
    }
    motions
}

/// The number that the value is more than the variable.
fn step_of(is_var: &impl Fn(Var) -> bool, value: &Expr) -> Option<Int> {
    match value {
        Expr::Var(own) if is_var(*own) => Some(Int::ZERO),
        Expr::Unary(UnaryOp::Wrap(_), inner) => step_of(is_var, inner),
        Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => match (&**left, &**right) {
            (_, Expr::Const(step)) => op.apply(&step_of(is_var, left)?, step),
            (Expr::Const(step), _) if *op == BinaryOp::Add => Some(step_of(is_var, right)? + step),
            _ => None,
        },
        _ => None,
    }
}
