//! Shows that an argument's object, which a precondition takes to be live, is still live where it is used.
//!
//! Ghost variables know nothing of a caller's objects. So this follows the pointer back through copies and calls to
//! the parameter, and gives up at any step on the way that may end an object. In `p[0] = 1; log(); p[1] = 2` that
//! covers the first access only, since `log` may free `p`.

use pincer_ir::graph::{Graph, reachable};
use pincer_ir::{Body, CheckId, Expr, FunctionId, Instr, NodeId, Op, Operation, Point, Program, Var};
use rustc_hash::FxHashSet;

use super::harness::ROOT;
use crate::over::Invariants;

pub struct Lifetimes<'a> {
    program: &'a Program,
    invariants: &'a Invariants,
    live_parameters: &'a [Var],
    /// By function: whether a call of it that returns may have ended an object that it did not make.
    ends_objects: Vec<bool>,
}

impl<'a> Lifetimes<'a> {
    pub fn new(invariants: &'a Invariants, live_parameters: &'a [Var]) -> Self {
        let program = &**invariants.program();
        let ends_itself = |&function: &FunctionId| {
            let body = program.body(function);
            let predecessors = |node| body.predecessors(NodeId::new(node)).iter().map(|it| it.index());
            let returns = reachable(body.nodes.len(), body.outline().returns.iter().map(|it| it.index()), predecessors);
            body.nodes.iter().zip(returns).any(|(op, returns)| returns && may_end_object(body, op))
        };
        let callers = |id| program.call_graph().sites(FunctionId::new(id)).iter().map(|site| site.function.index());
        let enders = program.function_ids().filter(ends_itself).map(FunctionId::index);
        Lifetimes {
            program,
            invariants,
            live_parameters,
            ends_objects: reachable(program.functions.len(), enders, callers),
        }
    }

    /// Whether the object that the check is about is live or null on every run that gets there.
    pub fn is_live_at(&self, check: CheckId) -> bool {
        let program = self.program;
        let (function, body) = (check.function, program.body(check.function));
        let states: Vec<_> =
            program.check_points(check).filter_map(|it| program.op(it).condition()).flat_map(Expr::vars).collect();
        // The check tests what earlier steps have found the object's state to be.
        let mut pending = Vec::new();
        for (node, op) in body.node_ids().zip(&body.nodes).filter(|(node, _)| !body.is_ghost(*node)) {
            match op.intrinsic() {
                _ if !op.writes(body).any(|var| states.contains(&var)) => {}
                Some(it) if it.operation == Operation::State(None) => {
                    pending.push((Point { function, node }, it.arguments[0].clone()))
                }
                _ => return false,
            }
        }
        if pending.is_empty() || self.live_parameters.is_empty() {
            return false;
        }
        let mut seen = FxHashSet::default();
        while let Some((point, object)) = pending.pop() {
            let var = match object {
                _ if !self.invariants.is_reachable(point) => continue,
                Expr::Const(number) if number.is_zero() => continue,
                Expr::Var(var) if !var.is_global() => var,
                _ => return false,
            };
            if seen.insert((point, var)) && self.step_back(point, var, &mut pending).is_none() {
                return false;
            }
        }
        true
    }

    /// Adds what the variable was one step earlier. `None` if that is not known, or its object may have ended since.
    fn step_back(&self, point: Point, var: Var, pending: &mut Vec<(Point, Expr)>) -> Option<()> {
        let (program, body) = (self.program, self.program.body(point.function));
        if point.node == Body::START {
            if point.function == ROOT {
                return self.live_parameters.contains(&var).then_some(());
            }
            let position = body.parameters.iter().position(|&it| it == var)?;
            for &site in program.call_graph().sites(point.function) {
                let Instr::Call { arguments, .. } = program.op(site).instr()? else { return None };
                pending.push((site, arguments.get(position)?.clone()));
            }
        }
        let earlier = body.predecessors(point.node).iter().map(|&node| Point { node, ..point });
        for before in earlier.filter(|&before| self.invariants.is_taken(before, point.node)) {
            let op = program.op(before);
            if may_end_object(body, op) || op.callee().is_some_and(|it| self.ends_objects[program.callee(it).index()]) {
                return None;
            }
            pending.push(match op.instr() {
                Some(Instr::Assign(target, value)) if *target == var => (before, value.clone()),
                _ if op.writes(body).any(|it| it == var) => return None,
                _ => (before, Expr::Var(var)),
            });
        }
        Some(())
    }
}

/// An object that was there before the function was called, that is.
fn may_end_object(body: &Body, op: &Op) -> bool {
    match op.intrinsic() {
        Some(it) if it.operation == Operation::Release => !is_own_object(body, &it.arguments[0]),
        Some(it) => matches!(it.operation, Operation::Scramble(_)),
        None => op.instr() == Some(&Instr::Barrier),
    }
}

/// Whether it is a local of the function's, or a variable that only its allocations write.
fn is_own_object(body: &Body, object: &Expr) -> bool {
    let Expr::Var(var) = *object else { return matches!(object, Expr::Const(_)) };
    let allocates = |op: &Op| op.intrinsic().is_some_and(|it| matches!(it.operation, Operation::Allocate(..)));
    let mut steps = body.nodes.iter().enumerate().filter(|(node, _)| !body.is_ghost(NodeId::new(*node)));
    !var.is_global()
        && !body.parameters.contains(&var)
        && steps.all(|(_, op)| allocates(op) || op.writes(body).all(|it| it != var))
}
