//! The steps that stand for calls and returns.
//!
//! A recursive function has one frame. A call of it from inside is a jump to its start, for the runs that do not come
//! back in time, beside a step over the call, for those that do. The second learns from the first: what holds
//! whenever the frame is left is the function's summary.

use std::sync::LazyLock;

use pincer_ir::{BinaryOp, Body, Expr, FunctionId, Instr, IntType, NodeId, Op, Var};

use super::build::{Builder, Forgotten};
use super::{List, Origin, Owner, Place, STOP, Slot, SlotInfo, Step, Term};

/// Calls are inlined, the outer ones first, while the window stays below this many nodes.
const MAX_NODES: usize = 1600;
const MAX_CALLEE_NODES: usize = 400;

/// The shapes of the terms that the program does not spell.
static COPY: Expr = Expr::Var(Var(0));
static SAME: LazyLock<Expr> = LazyLock::new(|| Expr::binary(BinaryOp::Eq, COPY.clone(), COPY.clone()));

/// What a `Call` instruction says, and where it stands.
#[derive(Clone, Copy)]
pub(super) struct Site<'p> {
    pub at: Origin,
    pub target: Option<Var>,
    pub callee: FunctionId,
    pub arguments: &'p [Expr],
    pub next: NodeId,
}

impl<'p> Builder<'p, '_> {
    /// The first of the steps that stand for a call.
    pub fn call(&mut self, site: Site<'p>) -> Place {
        let frames = &self.window.frames;
        let mut outward = std::iter::successors(Some(site.at.frame), |&it| frames[it as usize].caller.map(|it| it.0));
        let size = self.program.body(site.callee).nodes.len();
        match outward.find(|&frame| frames[frame as usize].function == site.callee) {
            None if size <= MAX_CALLEE_NODES && self.window.nodes.len() + size <= MAX_NODES => self.inline(site),
            None | Some(0) => self.pass_over(site),
            Some(frame) => self.recall(frame, site),
        }
    }

    pub fn leave(&mut self, frame: u32, value: Option<&'p Expr>) -> (Step<'p>, [Place; 2]) {
        let Some((outer, call)) = self.window.frames[frame as usize].caller else { return (Step::Skip, [STOP; 2]) };
        let Op::Step(instr, next) = &self.function(outer).nodes[call] else { unreachable!("not a call") };
        let (target, next) = match self.window.frames[frame as usize].exit {
            Some((exit, slots)) => (self.window.list(slots).last().copied(), exit),
            None => (instr.target().map(|target| self.slot(outer, target)), self.place(outer, *next)),
        };
        let step = match (target, value) {
            (None, _) => Step::Skip,
            (Some(target), None) => Step::Forget(self.list([target])),
            (Some(target), Some(value)) => Step::Assign(target, self.term(frame, value)),
        };
        (step, [next, STOP])
    }

    fn pass_over(&mut self, Site { at, target, callee, next, .. }: Site) -> Place {
        let place = self.push(Step::Skip, [self.place(at.frame, next), STOP], Origin { after: true, ..at });
        let changed = Forgotten::Called(callee, target.map(|target| self.slot(at.frame, target)));
        self.forgotten.push((place, changed));
        place
    }

    fn inline(&mut self, site: Site<'p>) -> Place {
        let Site { at, .. } = site;
        let frame = self.add_frame(site.callee, Some((at.frame, at.node)));
        if !self.needs_summary(site.callee) {
            let arguments: Vec<_> = site.arguments.iter().map(|argument| self.term(at.frame, argument)).collect();
            return self.enter(frame, &arguments, at);
        }
        let held = self.argument_slots(site.callee);
        let body = self.function(frame);
        let mut slots = Vec::new();
        for &parameter in &body.parameters {
            slots.push(if changes(body, parameter) {
                self.spare_slot(self.program.variable(site.callee, parameter).ty)
            } else {
                self.slot(frame, parameter)
            });
        }
        let (result, inside) = (self.spare_slot(None), Origin { before: false, ..at });
        // Of all the calls that end at the exit, the caller sees only one with its own arguments.
        let mut first = self.place(at.frame, site.next);
        if let Some(target) = site.target {
            let step = Step::Assign(self.slot(at.frame, target), self.copy(result));
            first = self.push(step, [first, STOP], inside);
        }
        for (&slot, &argument) in slots.iter().zip(&held) {
            let step = Step::Assume(Term { expr: &SAME, slots: self.list([slot, argument]) });
            first = self.push(step, [first, STOP], inside);
        }
        let slots = self.list(slots.into_iter().chain([result]));
        self.window.frames[frame as usize].exit = Some((self.push(Step::Exit(slots), [first, STOP], inside), slots));
        let start = self.enter_holding(frame, &held, at);
        self.hold(&held, site, start)
    }

    fn recall(&mut self, frame: u32, site: Site<'p>) -> Place {
        let Site { at, .. } = site;
        let held = self.argument_slots(site.callee);
        let again = self.enter_holding(frame, &held, at);
        let fork = match (self.window.frames[frame as usize].exit, site.target) {
            (Some((exit, _)), Some(target)) => {
                let after = Origin { node: site.next, before: false, ..at };
                let onward = self.push(Step::Skip, [self.place(at.frame, site.next), STOP], after);
                self.forgotten.push((onward, Forgotten::Called(site.callee, None)));
                let step = Step::Recall(self.slot(at.frame, target), self.list(held.clone()), exit);
                self.push(step, [onward, again], Origin { after: true, ..at })
            }
            (None, _) if frame == at.frame && self.is_tail_call(self.function(frame), site.target, site.next) => again,
            _ => {
                let onward = self.pass_over(site);
                self.push(Step::Choice, [again, onward], at)
            }
        };
        self.hold(&held, site, fork)
    }

    /// A function whose only recursion is by its own tail calls is a plain loop.
    fn needs_summary(&self, function: FunctionId) -> bool {
        let body = self.program.body(function);
        let mut own_calls = body.nodes.iter().filter_map(|node| match node {
            Op::Step(Instr::Call { target, callee, .. }, next) if self.program.callee(*callee) == function => {
                Some((*target, *next))
            }
            _ => None,
        });
        self.program.call_graph().component(function).is_recursive
            && (own_calls.clone().next().is_none()
                || own_calls.any(|(target, next)| !self.is_tail_call(body, target, next)))
    }

    fn is_tail_call(&self, body: &Body, target: Option<Var>, next: NodeId) -> bool {
        let returned = if let Op::Return(Some(Expr::Var(var))) = body.nodes[next] { Some(var) } else { None };
        returned.is_some_and(|var| Some(var) == target && !var.is_global())
    }

    fn spare_slot(&mut self, ty: Option<IntType>) -> Slot {
        self.window.slots.push(SlotInfo { var: Var(0), owner: Owner::Nobody, ty });
        self.window.slots.len() as Slot - 1
    }

    fn argument_slots(&mut self, callee: FunctionId) -> Vec<Slot> {
        let parameters = self.program.body(callee).parameters.iter();
        parameters.map(|&parameter| self.spare_slot(self.program.variable(callee, parameter).ty)).collect()
    }

    fn copy(&mut self, slot: Slot) -> Term<'p> {
        Term { expr: &COPY, slots: self.list([slot]) }
    }

    /// Evaluates the arguments into the slots, and goes on to `next`.
    fn hold(&mut self, held: &[Slot], site: Site<'p>, next: Place) -> Place {
        held.iter().zip(site.arguments).fold(next, |next, (&slot, argument)| {
            let step = Step::Assign(slot, self.term(site.at.frame, argument));
            self.push(step, [next, STOP], site.at)
        })
    }

    fn enter_holding(&mut self, frame: u32, held: &[Slot], at: Origin) -> Place {
        let arguments: Vec<_> = held.iter().map(|&slot| self.copy(slot)).collect();
        self.enter(frame, &arguments, Origin { before: false, ..at })
    }

    /// Clears the frame, sets its parameters and starts it.
    fn enter(&mut self, frame: u32, arguments: &[Term<'p>], at: Origin) -> Place {
        let mut first = self.place(frame, Body::START);
        let kept = self.window.frames[frame as usize].exit.map_or(List::default(), |(_, slots)| slots);
        for (index, (&parameter, &argument)) in self.function(frame).parameters.iter().zip(arguments).enumerate().rev()
        {
            let parameter = self.slot(frame, parameter);
            let copy = self.window.list(kept).get(index).copied().filter(|&copy| copy != parameter);
            for slot in copy.into_iter().chain([parameter]) {
                first = self.push(Step::Assign(slot, argument), [first, STOP], at);
            }
        }
        first = self.push(Step::Skip, [first, STOP], at);
        self.forgotten.push((first, Forgotten::Locals(frame)));
        first
    }
}

fn changes(body: &Body, var: Var) -> bool {
    body.outline().kept_parameters.iter().all(|kept| kept.1 != var)
}
