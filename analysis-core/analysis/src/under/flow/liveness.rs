//! Which variables can still influence a branch or a check. Before `y := x; print y`, `x` is live but not strongly
//! live.

use fixedbitset::FixedBitSet;
use pincer_ir::graph::{Graph, Liveness};
use pincer_ir::{FunctionId, Instr, Op, Operation, Sink, Sort};

use super::{Flow, Runs};
use crate::limits::LIMITS;

/// Strong liveness of the locals: what only flows into dead variables, prints and proved checks is dead.
pub fn strong_liveness(flow: &Flow, function: FunctionId) -> Option<Liveness> {
    let body = flow.program.body(function);
    let owners: FixedBitSet = (0..body.locals.len()).filter(|&local| body.locals[local].sort == Sort::Owner).collect();
    (body.nodes.len() * body.locals.len().div_ceil(64) <= LIMITS.under.liveness_words).then(|| {
        Liveness::solve(&Runs(body), &Runs(body).reverse(), body.locals.len(), |node, live| {
            let op = &body.nodes[node];
            let reads_matter = match op {
                Op::Step(
                    Instr::Assign(target, _) | Instr::Store { array: target, .. } | Instr::Load { target, .. },
                    _,
                ) => target.local().is_none_or(|local| live[local]),
                Op::Step(Instr::Intrinsic(intrinsic), _) if !changes_state(&intrinsic.operation) => {
                    intrinsic.target.is_some_and(|target| target.local().is_none_or(|local| live[local]))
                }
                Op::Step(Instr::Check(index, _), _) => !flow.is_proved(function, *index),
                Op::Step(Instr::Print(_), _) => false,
                _ => true,
            };
            if matches!(op.intrinsic(), Some(intrinsic) if intrinsic.operation == Operation::IsLost) {
                live.union_with(&owners);
            }
            op.overwritten().and_then(|var| var.local()).into_iter().for_each(|local| live.remove(local));
            if reads_matter {
                op.reads(|var| live.extend(var.local()));
            }
        })
    })
}

/// Whether it matters though nothing reads its result.
pub fn changes_state(operation: &Operation) -> bool {
    use Operation::*;
    match operation {
        Allocate(..) | Release | Store(_) | Copy | Set { .. } | Refill(_) | Scramble(_) | Decimal | Scan => true,
        ToInteger | Excuse | Announce(_) => true,
        Format { sink, .. } => *sink == Sink::Memory,
        Model | State(_) | IsOnHeap | IsLost | Load(_) | StringLength { .. } | Compare { .. } | Search { .. } => false,
        Parse(_) | Write | Put | Supply(..) | Typed(..) | Float(..) | Bits(..) | MayCoincide | FromInteger(_) => false,
        Unportable | Unspecified | ScannedBytes(_) => false,
    }
}
