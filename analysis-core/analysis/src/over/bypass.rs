//! The program as it would be if some checks did not stop the runs that fail them. Code that is dead in the real
//! program and not in this one is dead only because of those failures.
//!
//! In `x := 1 / 0; print x`, the failed check leads to a copy of the assignment that gives `x` any value.

use std::collections::BTreeMap;

use pincer_ir::{
    Body, CheckId, CheckKind, Contents, Expr, Function, Instr, NodeId, Op, Program, Var, Variable, VariableKind,
};

use crate::limits::LIMITS;

/// Every node keeps its number.
pub fn bypassing(program: &Program, checks: impl Iterator<Item = CheckId>) -> Program {
    let mut bodies = BTreeMap::new();
    for check in checks.flat_map(|check| with_later_checks_of_its_access(program, check)) {
        let body = bodies.entry(check.function).or_insert_with(|| program.body(check.function).clone());
        program.check_points(check).for_each(|point| bypass(program, body, check, point.node));
    }
    let mut functions: Vec<Function> = program.functions.clone();
    for (id, body) in bodies {
        functions[id] = program.function(id).with_body(body);
    }
    program.with_functions(functions)
}

/// A null pointer that gets past its own check would fail the check of its bounds.
fn with_later_checks_of_its_access(program: &Program, check: CheckId) -> impl Iterator<Item = CheckId> {
    let is_of_access = move |other: &CheckId| {
        program.check(*other).kind.is_about_memory() && program.check_site(*other).at == program.check_site(check).at
    };
    let all = program.checks_of(check.function).skip(check.index.index());
    let later = all.take_while(is_of_access).skip(1).filter(|other| program.check(*other).kind.is_fatal());
    std::iter::once(check).chain(later)
}

fn bypass(program: &Program, body: &mut Body, check: CheckId, node: NodeId) {
    let (original, info) = (program.body(check.function), program.check(check));
    let Op::Step(Instr::Check(_, condition), next) = original.nodes[node].clone() else { return };
    body.nodes[node] = Op::Step(Instr::Skip, next);
    // To a proof, arrays and objects have no bounds of their own, so a bad access does no harm. The other operations
    // have no result.
    let is_harmless = info.kind == CheckKind::IndexOutOfBounds || info.kind.is_about_memory();
    let Some(operand) = info.operand.as_ref().filter(|_| !is_harmless) else { return };
    let resumed = |node: NodeId| match &original.nodes[node] {
        Op::Step(Instr::Intrinsic(intrinsic), next) => Some(intrinsic.resumes_at(node, *next)),
        op => op.instr().and(op.successors().next()),
    };
    let following = std::iter::successors(Some(next), |&node| resumed(node));
    let following = following.take(LIMITS.details.guarded_nodes);
    let is_guarded = |node: NodeId| {
        let (op, mut found) = (&original.nodes[node], false);
        op.for_each_expr(|expr| expr.walk(&mut |part| found |= part == operand));
        found && op.check().is_none()
    };
    let Some(last) = following.clone().position(is_guarded) else { return };
    body.nodes[node] = Op::Branch { condition, yes: next, no: NodeId::new(body.nodes.len()) };
    for (index, node) in following.take(last + 1).enumerate() {
        let (op, after) = (&original.nodes[node], NodeId::new(body.nodes.len() + 1));
        let copy = match *op {
            Op::Step(_, next) => {
                let forget = |var| match program.variable(check.function, var).is_array() {
                    true => Instr::Fill(var, Contents::Opaque),
                    false => Instr::Havoc(var),
                };
                Op::Step(
                    op.target().map_or(Instr::Skip, forget),
                    if index == last { resumed(node).unwrap_or(next) } else { after },
                )
            }
            Op::Branch { yes, no, .. } => {
                let unknown = Var::new(body.locals.len());
                body.locals.push(Variable::new("".into(), None, VariableKind::Temporary));
                body.nodes.push(Op::Step(Instr::Havoc(unknown), after));
                Op::Branch { condition: Expr::Var(unknown), yes, no }
            }
            Op::Return(_) | Op::Halt => Op::Return(None),
        };
        body.nodes.push(copy);
    }
}
