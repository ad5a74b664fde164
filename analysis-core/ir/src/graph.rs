//! The nodes of a control-flow graph. Graphs may be arbitrary: irreducible, and with nodes that nothing leads to.

use std::sync::Arc;

use super::{CheckId, ClobberId, Expr, FunctionId, InputId, Var, index_type};
use crate::number::Int;
use crate::text::Span;

index_type! {
    /// An index into `Function::nodes`. Front ends number nodes in source order, so an edit changes one stretch.
    NodeId
}

/// One step of a run. "The state at a node" is the state before its step.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Node {
    pub op: Op,
    /// What to quote for this step: the statement, or for a branch its condition.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Op {
    Step(Instr, NodeId),
    /// Goes to `yes` when the condition is not 0.
    Branch {
        condition: Expr,
        yes: NodeId,
        no: NodeId,
    },
    /// `None` leaves the caller's target opaque.
    Return(Option<Expr>),
    /// Ends the whole run without a failure.
    Halt,
}

/// Every value written to a variable lies in that variable's type: front ends add the `Wrap` or the check.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Instr {
    Skip,
    Assign(Var, Expr),
    /// Takes the run's next input. The run is discarded unless it lies in the variable's type and in `range`,
    /// which is evaluated first.
    Input {
        target: Var,
        input: InputId,
        range: Option<Arc<(Expr, Expr)>>,
    },
    /// Takes the run's next input if the variable has no value yet. Precedes every read that may be the first.
    /// To an over-approximation it does nothing: a variable without a value already holds any value.
    Initialise(Var, InputId),
    /// Leaves the variable without a value, as it is when its function starts.
    Unset(Var),
    /// Gives the variable an opaque value: any of its type, and none that a witness may depend on.
    Havoc(Var),
    /// Makes every variable and array of `Function::clobbers[id]` opaque.
    Clobber(ClobberId),
    /// Something unknown that may never return. To an over-approximation it does nothing; no witness passes it.
    Barrier,
    /// Discards the run when the condition is 0.
    Assume(Expr),
    /// Fails the run when the condition is 0. Several nodes of one function may share a check.
    Check(CheckId, Expr),
    Print(Expr),
    /// Sets every element. Arrays have no length of their own: a `Check` guards each access.
    Fill(Var, Contents),
    Load {
        target: Var,
        array: Var,
        index: Expr,
    },
    Store {
        array: Var,
        index: Expr,
        value: Expr,
    },
    /// One argument for each parameter. The callee may change globals, and no local of the caller but `target`.
    Call {
        target: Option<Var>,
        callee: FunctionId,
        arguments: Arc<[Expr]>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Contents {
    Zeros,
    /// The first elements. Any others are 0; a table with such others ends in a 0, so it holds every value.
    Table(Arc<[Int]>),
    Opaque,
}

impl Op {
    /// For a branch, `yes` and then `no`.
    pub fn successors(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        let successors = match *self {
            Op::Step(_, next) => [Some(next), None],
            Op::Branch { yes, no, .. } => [Some(yes), Some(no)],
            Op::Return(_) | Op::Halt => [None, None],
        };
        successors.into_iter().flatten()
    }

    /// Calls `visit` on each expression that the step evaluates.
    pub fn for_each_expr<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        match self {
            Op::Branch { condition: expr, .. } | Op::Return(Some(expr)) => visit(expr),
            Op::Return(None) | Op::Halt => {}
            Op::Step(instr, _) => match instr {
                Instr::Assign(_, expr) | Instr::Assume(expr) | Instr::Check(_, expr) | Instr::Print(expr) => {
                    visit(expr)
                }
                Instr::Load { index, .. } => visit(index),
                Instr::Store { index, value, .. } => [index, value].into_iter().for_each(visit),
                Instr::Input { range: Some(range), .. } => [&range.0, &range.1].into_iter().for_each(visit),
                Instr::Call { arguments, .. } => arguments.iter().for_each(visit),
                Instr::Skip | Instr::Input { .. } | Instr::Initialise(..) | Instr::Unset(_) | Instr::Havoc(_) => {}
                Instr::Clobber(_) | Instr::Barrier | Instr::Fill(..) => {}
            },
        }
    }
}

impl Instr {
    /// The variable or array that the step names as its target. `Clobber` and `Call` may change others.
    pub fn target(&self) -> Option<Var> {
        match *self {
            Instr::Assign(var, _) | Instr::Unset(var) | Instr::Havoc(var) | Instr::Fill(var, _) => Some(var),
            Instr::Input { target, .. } | Instr::Load { target, .. } => Some(target),
            Instr::Store { array, .. } => Some(array),
            Instr::Call { target, .. } => target,
            Instr::Skip | Instr::Initialise(..) | Instr::Clobber(_) | Instr::Barrier => None,
            Instr::Assume(_) | Instr::Check(..) | Instr::Print(_) => None,
        }
    }
}

/// The edges of a graph, reversed.
#[derive(Debug)]
pub struct Predecessors {
    starts: Vec<u32>,
    sources: Vec<NodeId>,
}

impl Predecessors {
    pub fn new(nodes: &[Node]) -> Predecessors {
        let mut starts = vec![0u32; nodes.len() + 1];
        for successor in nodes.iter().flat_map(|node| node.op.successors()) {
            starts[successor.index()] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut sources = vec![NodeId::default(); total as usize];
        for (index, node) in nodes.iter().enumerate().rev() {
            for successor in node.op.successors() {
                starts[successor.index()] -= 1;
                sources[starts[successor.index()] as usize] = NodeId::new(index);
            }
        }
        Predecessors { starts, sources }
    }

    /// In ascending order.
    pub fn of(&self, node: NodeId) -> &[NodeId] {
        &self.sources[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}
