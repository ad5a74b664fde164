//! Which variables feed a check, so that a failing run shows only the assignments that matter.

use std::collections::BTreeSet;

use pincer_ir::graph::Graph;
use pincer_ir::{CheckId, FunctionId, Instr, Op, Operation, Program, Var};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where a value may be kept.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Global(Var),
    Local(FunctionId, Var),
    Result(FunctionId),
    /// Any object.
    Memory,
    Check,
}

pub(super) struct Relevance(FxHashSet<Holder>);

impl Relevance {
    /// Follows the flow of data backward through these functions, whatever the order of the statements. A check that reads no variable
    /// fails because of the path to it, so then the conditions count.
    pub(super) fn new(
        program: &Program,
        functions: &BTreeSet<FunctionId>,
        check: CheckId,
        reads_variables: bool,
    ) -> Relevance {
        let mut sources: FxHashMap<Holder, Vec<Holder>> = FxHashMap::default();
        for &id in functions {
            let mut flow = |from: Holder, to: Holder| sources.entry(to).or_default().push(from);
            let body = program.body(id);
            for op in body.node_ids().filter(|&node| !body.is_ghost(node)).map(|node| &body.nodes[node]) {
                if let Some((intrinsic, target)) = op.intrinsic().zip(op.target())
                    && matches!(intrinsic.operation, Operation::Load(_))
                {
                    flow(Holder::Memory, holder(id, target));
                }
                let receiver = match op {
                    _ if op.intrinsic().is_some_and(|it| matches!(it.operation, Operation::Store(_))) => {
                        Some(Holder::Memory)
                    }
                    Op::Return(_) => Some(Holder::Result(id)),
                    Op::Branch { .. } => (!reads_variables).then_some(Holder::Check),
                    _ if id == check.function && op.check() == Some(check.index) => Some(Holder::Check),
                    Op::Step(Instr::Call { target, callee, arguments }, _) => {
                        let callee = program.callee(*callee);
                        for (&parameter, argument) in program.body(callee).parameters.iter().zip(&**arguments) {
                            argument.for_each_var(|var| flow(holder(id, var), Holder::Local(callee, parameter)));
                        }
                        target.iter().for_each(|&target| flow(Holder::Result(callee), holder(id, target)));
                        None
                    }
                    _ => op.target().map(|target| holder(id, target)),
                };
                receiver.into_iter().for_each(|receiver| op.reads(|var| flow(holder(id, var), receiver)));
            }
        }
        let (mut holders, mut work) = (FxHashSet::default(), vec![Holder::Check]);
        while let Some(holder) = work.pop() {
            if holders.insert(holder) {
                work.extend(sources.remove(&holder).unwrap_or_default());
            }
        }
        Relevance(holders)
    }

    pub(super) fn includes_memory(&self) -> bool {
        self.0.contains(&Holder::Memory)
    }

    pub(super) fn includes(&self, function: FunctionId, var: Var) -> bool {
        self.0.contains(&holder(function, var))
    }
}

fn holder(function: FunctionId, var: Var) -> Holder {
    if var.is_global() { Holder::Global(var) } else { Holder::Local(function, var) }
}
