//! The nodes of a control-flow graph. Graphs may be arbitrary: irreducible, and with nodes that nothing leads to.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::index::index_type;
use crate::number::Int;
use crate::{Body, CheckIndex, ClobberId, Expr, InputIndex, Intrinsic, Symbol, Var};

index_type! {
    /// An index into `Body::nodes`. Front ends number nodes in source order, so an edit changes one stretch.
    NodeId => Op
}

/// One step of a run. "The state at a node" is the state before its step.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Instr {
    Skip,
    Assign(Var, Expr),
    /// Takes the run's next input. The run is discarded unless it lies in the variable's type and in `range`,
    /// which is evaluated first.
    Input {
        target: Var,
        input: InputIndex,
        range: Option<Arc<(Expr, Expr)>>,
    },
    /// Takes the run's next input if the variable has no value yet. Precedes every read that may be the first.
    /// To an over-approximation it does nothing: a variable without a value already holds any value.
    Initialise(Var, InputIndex),
    /// Leaves the variable without a value, as it is when its function starts.
    Unset(Var),
    /// Gives the variable an opaque value: any of its type, and none that a witness may depend on.
    Havoc(Var),
    /// Makes every variable and array of `Body::clobbers[id]` opaque.
    Clobber(ClobberId),
    /// Something unknown that may never return. To an over-approximation it does nothing; no witness passes it.
    Barrier,
    /// Discards the run when the condition is 0.
    Assume(Expr),
    /// Fails when the condition is 0, which ends the run if the kind is fatal. Several nodes of one function may share a
    /// check.
    Check(CheckIndex, Expr),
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
        callee: Symbol,
        arguments: Arc<[Expr]>,
    },
    Intrinsic(Arc<Intrinsic>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Contents {
    Zeros,
    /// The first elements. Any others are 0; a table with such others ends in a 0, so it holds every value.
    Table(Arc<[Int]>),
    Opaque,
}

impl Op {
    /// Each once, in the order of the text.
    pub fn vars_read(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.for_each_expr(|expr| {
            expr.for_each_var(|var| {
                if !vars.contains(&var) {
                    vars.push(var);
                }
            });
        });
        vars
    }

    /// For a branch, `yes` and then `no`.
    pub fn successors(&self) -> impl DoubleEndedIterator<Item = NodeId> + Clone + use<> {
        let successors = match *self {
            Op::Step(_, next) => [Some(next), None],
            Op::Branch { yes, no, .. } => [Some(yes), Some(no)],
            Op::Return(_) | Op::Halt => [None, None],
        };
        successors.into_iter().flatten()
    }

    pub fn successors_mut(&mut self) -> impl Iterator<Item = &mut NodeId> {
        let successors = match self {
            Op::Step(_, next) => [Some(next), None],
            Op::Branch { yes, no, .. } => [Some(yes), Some(no)],
            Op::Return(_) | Op::Halt => [None, None],
        };
        successors.into_iter().flatten()
    }

    /// Calls `visit` on each expression that the step evaluates.
    pub fn for_each_expr<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        self.for_each_operand(|operand| {
            if let Operand::Expr(expr) = operand {
                visit(expr);
            }
        });
    }

    /// Calls `visit` on each variable and array that the step reads, but for the globals that a callee does.
    pub fn reads(&self, mut visit: impl FnMut(Var)) {
        self.for_each_operand(|operand| match operand {
            Operand::Expr(expr) => expr.for_each_var(&mut visit),
            Operand::Array(array) => visit(array),
        });
    }

    /// The variables and arrays that the step writes, but for the globals that a callee does.
    pub fn writes<'a>(&self, body: &'a Body) -> impl Iterator<Item = Var> + use<'a> {
        let clobbered = if let Op::Step(Instr::Clobber(id), _) = self { &body.clobbers[*id][..] } else { &[] };
        self.target().into_iter().chain(clobbered.iter().copied())
    }

    /// Calls `visit` on what the step reads, and on its target.
    pub fn for_each_named(&self, mut visit: impl FnMut(Var)) {
        self.reads(&mut visit);
        self.target().into_iter().for_each(visit);
    }

    /// The variable or array that the step names as its target.
    #[inline]
    pub fn target(&self) -> Option<Var> {
        self.instr()?.target()
    }

    /// The target, if nothing of its old value is left after the step.
    pub fn overwritten(&self) -> Option<Var> {
        self.target().filter(|_| !matches!(self, Op::Step(Instr::Store { .. }, _)))
    }

    #[inline]
    pub fn instr(&self) -> Option<&Instr> {
        if let Op::Step(instr, _) = self { Some(instr) } else { None }
    }

    #[inline]
    pub fn callee(&self) -> Option<Symbol> {
        if let Op::Step(Instr::Call { callee, .. }, _) = self { Some(*callee) } else { None }
    }

    #[inline]
    pub fn intrinsic(&self) -> Option<&Intrinsic> {
        if let Op::Step(Instr::Intrinsic(intrinsic), _) = self { Some(intrinsic) } else { None }
    }

    #[inline]
    pub fn check(&self) -> Option<CheckIndex> {
        if let Op::Step(Instr::Check(check, _), _) = self { Some(*check) } else { None }
    }

    /// What a branch, an `Assume` or a check tests.
    pub fn condition(&self) -> Option<&Expr> {
        match self {
            Op::Branch { condition, .. } | Op::Step(Instr::Assume(condition) | Instr::Check(_, condition), _) => {
                Some(condition)
            }
            _ => None,
        }
    }

    /// The one statement of what each step reads. It has no wildcard, so a new instruction must be added here.
    #[inline]
    fn for_each_operand<'a>(&'a self, mut visit: impl FnMut(Operand<'a>)) {
        let instr = match self {
            Op::Branch { condition: expr, .. } | Op::Return(Some(expr)) => return visit(Operand::Expr(expr)),
            Op::Return(None) | Op::Halt => return,
            Op::Step(instr, _) => instr,
        };
        match instr {
            Instr::Assign(_, expr) | Instr::Assume(expr) | Instr::Check(_, expr) | Instr::Print(expr) => {
                visit(Operand::Expr(expr))
            }
            Instr::Load { array, index, .. } => {
                [Operand::Expr(index), Operand::Array(*array)].into_iter().for_each(visit)
            }
            Instr::Store { index, value, .. } => [index, value].map(Operand::Expr).into_iter().for_each(visit),
            Instr::Input { range: Some(range), .. } => {
                [&range.0, &range.1].map(Operand::Expr).into_iter().for_each(visit)
            }
            Instr::Call { arguments, .. } => arguments.iter().map(Operand::Expr).for_each(visit),
            Instr::Intrinsic(intrinsic) => intrinsic.arguments.iter().map(Operand::Expr).for_each(visit),
            Instr::Skip | Instr::Input { range: None, .. } | Instr::Initialise(..) | Instr::Unset(_) => {}
            Instr::Havoc(_) | Instr::Clobber(_) | Instr::Barrier | Instr::Fill(..) => {}
        }
    }
}

enum Operand<'a> {
    Expr(&'a Expr),
    Array(Var),
}

impl Instr {
    /// The one statement of what each step writes by name. `Clobber` and `Call` may change more.
    pub fn target(&self) -> Option<Var> {
        match *self {
            Instr::Assign(var, _) | Instr::Unset(var) | Instr::Havoc(var) | Instr::Fill(var, _) => Some(var),
            Instr::Input { target, .. } | Instr::Load { target, .. } => Some(target),
            Instr::Store { array, .. } => Some(array),
            Instr::Call { target, .. } => target,
            Instr::Intrinsic(ref intrinsic) => intrinsic.target,
            Instr::Skip | Instr::Initialise(..) | Instr::Clobber(_) | Instr::Barrier => None,
            Instr::Assume(_) | Instr::Check(..) | Instr::Print(_) => None,
        }
    }
}
