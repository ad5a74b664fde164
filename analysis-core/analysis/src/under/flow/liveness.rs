//! Which variables can still influence a branch or a check. Before `y := x; print y`, `x` is live but not strongly
//! live.

use pincer_ir::graph::Liveness;
use pincer_ir::{FunctionId, Instr, Op};

use super::Flow;
use crate::limits::LIMITS;

/// Strong liveness of the locals: what only flows into dead variables, prints and proved checks is dead.
pub fn strong_liveness(flow: &Flow, function: FunctionId) -> Option<Liveness> {
    let body = flow.program.body(function);
    (body.nodes.len() * body.locals.len().div_ceil(64) <= LIMITS.under.liveness_words).then(|| {
        Liveness::solve(body, body.reversed(), body.locals.len(), |node, live| {
            let op = &body.nodes[node];
            let reads_matter = match op {
                Op::Step(
                    Instr::Assign(target, _) | Instr::Store { array: target, .. } | Instr::Load { target, .. },
                    _,
                ) => target.local().is_none_or(|local| live[local]),
                Op::Step(Instr::Check(index, _), _) => !flow.is_proved(function, *index),
                Op::Step(Instr::Print(_), _) => false,
                _ => true,
            };
            op.overwritten().and_then(|var| var.local()).into_iter().for_each(|local| live.remove(local));
            if reads_matter {
                op.reads(|var| live.extend(var.local()));
            }
        })
    })
}
