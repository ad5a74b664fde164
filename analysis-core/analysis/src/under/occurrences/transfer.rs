//! What a step does to a box of real states: it gives a box inside the real successors.
//!
//! Kwon's thesis assigns interval to interval, so `y := x` with x in [0, 1] invents the state x = 0, y = 1. Here a
//! variable that another is computed from is first fixed to one of its values, which gives x = 0, y = 0.

use std::collections::BTreeSet;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{
    BinaryOp, Body, Contents, Expr, FunctionId, Instr, NodeId, Op, Operation, Point, Program, UnaryOp, Var,
    VariableKind,
};
use pincer_solver::{Encoder, Poly, Terms};

use super::boxes::{self, Sides};
use super::sets;
use crate::domains::{Env, Scope, State, Stride, assume, restrict};
use crate::limits::LIMITS;

/// Each point gives the values of its variables on some run. An array is there while all its elements are 0.
#[derive(Clone, Default, PartialEq)]
pub struct RealBox {
    /// Sorted by variable.
    pub sides: Sides,
    /// Those that may have no value yet. Their first read takes an input, which can be any value of their side.
    pub unset: BTreeSet<Var>,
}

impl RealBox {
    pub fn side(&self, var: Var) -> Option<&IntSet> {
        self.sides.binary_search_by_key(&var, |side| side.0).ok().map(|index| &self.sides[index].1)
    }

    pub fn shown(&self, is_shown: impl Fn(Var) -> bool) -> Sides {
        self.sides.iter().filter(|side| is_shown(side.0) && !self.unset.contains(&side.0)).cloned().collect()
    }

    fn set(&mut self, var: Var, set: Option<IntSet>) {
        self.sides.retain(|side| side.0 != var);
        let index = self.sides.partition_point(|side| side.0 < var);
        self.sides.splice(index..index, set.map(|set| (var, set)));
    }

    fn with(&self, var: Var, set: IntSet) -> RealBox {
        let mut state = self.clone();
        state.set(var, Some(set));
        state
    }

    fn fix(&mut self, var: Var) {
        self.set(var, self.side(var).map(|set| IntSet::single(set.nearest_to_zero())));
    }
}

#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    pub program: &'a Program,
    pub function: FunctionId,
    /// Without strides every side is an interval, as in the thesis.
    pub has_strides: bool,
}

impl Transfer<'_> {
    /// The box in which the function starts, given the sides of its parameters and of the globals.
    pub fn start(&self, mut sides: Sides) -> RealBox {
        let body = self.program.body(self.function);
        let locals = body.locals.iter().enumerate().filter(|(_, local)| local.kind == VariableKind::Named);
        let locals = locals.map(|(index, local)| (Var::new(index), local.values()));
        let free: Sides = locals.filter(|side| !body.parameters.contains(&side.0)).collect();
        let unset = free.iter().map(|side| side.0).collect();
        sides.extend(free);
        sides.sort_by_key(|side| side.0);
        RealBox { sides, unset }
    }

    /// The boxes that the node passes on, into a callee too.
    pub fn step(&self, node: NodeId, state: RealBox) -> Vec<(Point, RealBox)> {
        let mut boxes = Vec::new();
        if let Some(Instr::Call { callee, arguments, .. }) = self.program.body(self.function).nodes[node].instr() {
            let callee = self.program.callee(*callee);
            boxes.push((Point { function: callee, node: Body::START }, self.enter(&state, callee, arguments)));
        }
        let next = self.follow(node, state, &mut Budget::new(LIMITS.details.box_call_steps, &Cancel::default()));
        boxes.extend(next.into_iter().map(|(node, state)| (Point { function: self.function, node }, state)));
        boxes
    }

    fn follow(&self, node: NodeId, state: RealBox, budget: &mut Budget) -> Vec<(NodeId, RealBox)> {
        match &self.program.body(self.function).nodes[node] {
            Op::Branch { condition, yes, no } => {
                let side = |(next, truth)| Some((next, self.filter(&state, condition, truth)?));
                [(*yes, true), (*no, false)].into_iter().filter_map(side).collect()
            }
            Op::Step(Instr::Call { target, callee, arguments }, next) => {
                let after = self.call(state, *target, self.program.callee(*callee), arguments, budget);
                Vec::from_iter(after.map(|state| (*next, state)))
            }
            Op::Step(instr, next) => {
                let next = if let Instr::Intrinsic(it) = instr { it.resumes_at(node, *next) } else { *next };
                Vec::from_iter(self.execute(state, node, instr).map(|state| (next, state)))
            }
            Op::Return(_) | Op::Halt => Vec::new(),
        }
    }

    fn execute(&self, mut state: RealBox, node: NodeId, instr: &Instr) -> Option<RealBox> {
        let (body, variable) = (self.program.body(self.function), |var| self.program.variable(self.function, var));
        let value = match instr {
            Instr::Check(check, _) if !body.checks[*check].kind.is_fatal() => None,
            Instr::Intrinsic(intrinsic) if intrinsic.operation == Operation::Model => None,
            Instr::Assume(condition) | Instr::Check(_, condition) => return self.filter(&state, condition, true),
            Instr::Barrier | Instr::Intrinsic(_) => return None,
            Instr::Initialise(var, _) => {
                state.unset.remove(var);
                None
            }
            Instr::Assign(target, value) => {
                let is_used_up = |var| {
                    var == *target || variable(var).kind == VariableKind::Temporary || is_last_read(body, node, var)
                };
                self.image(&mut state, value, is_used_up)
            }
            Instr::Input { target, range: Some(range), .. } => {
                let [low, high] = [&range.0, &range.1].map(|end| self.image(&mut state, end, |_| false));
                let range = IntSet::range(low?.min().cloned(), high?.max().cloned())?;
                Some(range.intersect(&variable(*target).values())?)
            }
            Instr::Input { target: var, .. } | Instr::Unset(var) => Some(variable(*var).values()),
            Instr::Fill(_, Contents::Zeros) => Some(IntSet::single(Int::ZERO)),
            Instr::Load { array, .. } => state.side(*array).cloned(),
            _ => None,
        };
        for var in body.nodes[node].writes(body) {
            state.set(var, value.clone());
            state.unset.remove(&var);
            state.unset.extend(matches!(instr, Instr::Unset(_)).then_some(var));
        }
        Some(state)
    }

    /// Shrinks the box so that the expression's values are independent of the variables in it, and gives those values.
    /// One variable that is used up may pass its whole side through a linear expression, and then leaves the box.
    fn image(&self, state: &mut RealBox, expr: &Expr, is_used_up: impl Fn(Var) -> bool) -> Option<IntSet> {
        let only_value = |state: &RealBox| {
            self.hull(state, expr)?.value(expr, &Scope::default()).ok().filter(|set| set.as_single().is_some())
        };
        self.hull(state, expr)?;
        if let Some(single) = only_value(state) {
            return Some(single);
        }
        let is_wide = |var| state.side(var).is_some_and(|set| set.as_single().is_none());
        let carried = expr.vars().into_iter().find(|&var| is_wide(var) && is_used_up(var));
        expr.vars().into_iter().filter(|&var| Some(var) != carried).for_each(|var| state.fix(var));
        if let Some(var) = carried {
            if let Some(set) = linear_image(state, expr, var).filter(|set| self.is_side(set)) {
                state.set(var, None);
                return Some(set);
            }
            state.fix(var);
        }
        only_value(state)
    }

    fn is_side(&self, set: &IntSet) -> bool {
        self.has_strides || sets::is_interval(set)
    }

    /// The box as an over-approximation sees the expression's variables. `None` if it lacks one of them.
    fn hull(&self, state: &RealBox, expr: &Expr) -> Option<Env<Stride>> {
        let mut env = Env::default();
        for var in expr.vars() {
            restrict(&mut env, &Expr::Var(var), state.side(var)?, &Scope::default()).ok()?;
        }
        Some(env)
    }

    /// A large box inside this one in which the condition has this truth everywhere.
    fn filter(&self, state: &RealBox, condition: &Expr, truth: bool) -> Option<RealBox> {
        match condition {
            Expr::Unary(UnaryOp::Not, operand) => self.filter(state, operand, !truth),
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let first = self.filter(state, left, truth);
                if (*op == BinaryOp::And) == truth {
                    return self.filter(&first?, right, truth);
                }
                match (first, self.filter(state, right, truth)) {
                    (Some(a), Some(b)) => {
                        Some(RealBox { sides: boxes::join(&a.sides, &b.sides, self.has_strides), ..a })
                    }
                    (a, b) => a.or(b),
                }
            }
            _ => self.cut(state.clone(), condition, truth, true),
        }
    }

    /// For `x < y` in `[1, 2] × [2, +∞)`, the test may fail only where y is 2, so `[1, 2] × [3, +∞)` is left. When no
    /// one side can give way like that, a side is halved or fixed first.
    fn cut(&self, mut state: RealBox, condition: &Expr, truth: bool, may_halve: bool) -> Option<RealBox> {
        let (scope, vars) = (&Scope::default(), condition.vars());
        let side_in = |env: &Env<Stride>, var| env.value(&Expr::Var(var), scope).ok();
        let mut possible = self.hull(&state, condition)?;
        assume(&mut possible, condition, truth, scope).ok()?;
        for &var in &vars {
            let side = state.side(var)?.intersect(&side_in(&possible, var)?)?;
            state.set(var, Some(if self.is_side(&side) { side } else { IntSet::single(side.nearest_to_zero()) }));
        }
        let mut wrong = self.hull(&state, condition)?;
        if assume(&mut wrong, condition, !truth, scope).is_err() {
            return Some(state);
        }
        let mut ways = Vec::new();
        for &var in &vars {
            let rest = sets::minus(state.side(var)?, &side_in(&wrong, var)?);
            ways.extend(rest.into_iter().filter(|set| self.is_side(set)).map(|set| state.with(var, set)));
        }
        if ways.is_empty() {
            let mut sides = vars.iter().filter_map(|&var| Some((var, state.side(var)?)));
            let (var, side) = sides.find(|(_, side)| side.as_single().is_none())?;
            let ends = side.min().zip(side.max());
            let middle = ends.map_or(side.nearest_to_zero(), |(min, max)| (min + max).shift_right(1));
            let halves = [IntSet::range(None, Some(middle.clone())), IntSet::range(Some(middle + Int::ONE), None)];
            let halves = halves.into_iter().filter_map(|half| side.intersect(&half?)).filter(|_| may_halve);
            let parts = halves.chain([IntSet::single(side.nearest_to_zero())]);
            ways.extend(parts.filter_map(|part| self.cut(state.with(var, part), condition, truth, false)));
        }
        ways.into_iter().rev().max_by_key(|state| boxes::size(&state.sides))
    }

    fn enter(&self, caller: &RealBox, callee: FunctionId, arguments: &[Expr]) -> RealBox {
        let (mut state, mut sides) = (caller.clone(), Sides::new());
        for (index, (&parameter, argument)) in self.program.body(callee).parameters.iter().zip(arguments).enumerate() {
            let is_used_up =
                |var: Var| !var.is_global() && !arguments[index + 1..].iter().any(|it| it.mentions(|read| read == var));
            sides.extend(self.image(&mut state, argument, is_used_up).map(|set| (parameter, set)));
        }
        sides.extend(state.sides.into_iter().filter(|side| side.0.is_global()));
        Transfer { function: callee, ..*self }.start(sides)
    }

    /// A box cannot tie a result to the arguments, so those are fixed. Then one path through the callee is followed.
    fn call(
        &self,
        mut state: RealBox,
        target: Option<Var>,
        callee: FunctionId,
        arguments: &[Expr],
        budget: &mut Budget,
    ) -> Option<RealBox> {
        budget.pay(LIMITS.details.box_call_cost)?;
        arguments.iter().flat_map(Expr::vars).for_each(|var| state.fix(var));
        let inner = Transfer { function: callee, ..*self };
        let (mut node, mut inside) = (Body::START, self.enter(&state, callee, arguments));
        let result = loop {
            budget.pay(1)?;
            if let Op::Return(result) = &self.program.body(callee).nodes[node] {
                break result.as_ref().and_then(|result| inner.image(&mut inside, result, |var| !var.is_global()));
            }
            (node, inside) = inner.follow(node, inside, budget).pop()?;
        };
        state.sides.retain(|side| !side.0.is_global());
        state.sides.extend(inside.sides.into_iter().filter(|side| side.0.is_global()));
        if let Some(target) = target {
            state.set(target, result);
            state.unset.remove(&target);
        }
        Some(state)
    }
}

/// Whether the node is in no loop, and no later one reads the local.
fn is_last_read(body: &Body, node: NodeId, var: Var) -> bool {
    let reads = |op: &Op| {
        let mut found = false;
        op.reads(|read| found |= read == var);
        found
    };
    let is_in_loop = (0..body.loops().loops.len()).any(|index| body.loops().contains(index, node));
    !var.is_global() && !is_in_loop && !body.nodes[node.index() + 1..].iter().any(reads)
}

/// The values of an expression that is linear in `var`, when its other variables have one value each.
fn linear_image(state: &RealBox, expr: &Expr, var: Var) -> Option<IntSet> {
    let (side, mut terms) = (state.side(var)?, Terms::default());
    let symbol = terms.fresh(side.into());
    let poly_of = |read| match read == var {
        true => Some(Poly::symbol(symbol)),
        false => state.side(read)?.as_single().cloned().map(Poly::int),
    };
    let poly = terms.encoder(poly_of).value(expr)?;
    let (_, factor) = poly.as_single_symbol().filter(|(found, _)| *found == symbol)?;
    let at = |value: &Int| value * factor + poly.constant();
    let (low, high) = if factor.is_negative() { (side.max(), side.min()) } else { (side.min(), side.max()) };
    IntSet::new(low.map(at), high.map(at), side.modulus() * factor, at(side.residue()))
}
