//! Which variables can still influence a branch or a check: the slice of the state that a search must tell apart.

use pincer_ir::{Expr, FunctionId, Instr, NodeId, Op, Var};

use super::Flow;

/// Larger tables are not worth their time.
const MAX_WORDS: usize = 1 << 18;
const MAX_PASSES: usize = 12;

pub struct Liveness {
    /// A row of bits for each node.
    bits: Vec<u64>,
    words: usize,
}

impl Liveness {
    pub fn new(flow: &Flow, function: FunctionId) -> Option<Liveness> {
        let nodes = &flow.program.function(function).nodes;
        let words = flow.program.variable_count(function).div_ceil(64).max(1);
        let mut bits = vec![0u64; Some(nodes.len() * words).filter(|size| *size <= MAX_WORDS)?];
        let mut live = vec![0; words];
        for _ in 0..MAX_PASSES {
            let mut changed = false;
            for (index, node) in nodes.iter().enumerate().rev() {
                live.fill(0);
                for next in node.op.successors() {
                    live.iter_mut().zip(&bits[next.index() * words..]).for_each(|(word, after)| *word |= after);
                }
                step_back(flow, &node.op, &mut live);
                let row = &mut bits[index * words..][..words];
                changed |= *row != *live;
                row.copy_from_slice(&live);
            }
            if !changed {
                return Some(Liveness { bits, words });
            }
        }
        None
    }

    pub fn is_live(&self, node: NodeId, var: Var) -> bool {
        has(&self.bits[node.index() * self.words..], var)
    }
}

fn has(live: &[u64], var: Var) -> bool {
    live[var.index() / 64] >> (var.index() % 64) & 1 == 1
}

fn step_back(flow: &Flow, op: &Op, live: &mut [u64]) {
    let matters = |var: Var| has(live, var) || flow.program.is_global(var);
    let (reads, array) = match op {
        Op::Step(Instr::Assign(target, _) | Instr::Store { array: target, .. }, _) => (matters(*target), None),
        Op::Step(Instr::Load { target, array, .. }, _) => (matters(*target), Some(*array)),
        Op::Step(Instr::Check(check, _), _) => (!flow.is_proved(*check), None),
        Op::Step(Instr::Print(_), _) => (false, None),
        _ => (true, None),
    };
    if let Op::Step(instr, _) = op
        && let (Some(target), false) = (instr.target(), matches!(instr, Instr::Store { .. }))
    {
        live[target.index() / 64] &= !(1 << (target.index() % 64));
    }
    if reads {
        let mut read = |var: Var| live[var.index() / 64] |= 1 << (var.index() % 64);
        array.into_iter().for_each(&mut read);
        op.for_each_expr(|expr: &Expr| expr.for_each_var(&mut read));
    }
}
