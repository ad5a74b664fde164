//! The steps that stand for calls and returns.
//!
//! A call is inlined if there is room, and otherwise forgets what it may change. A recursive function is inlined
//! once. Each call of it from inside then has two ways on: a jump to its start, which covers what happens during the
//! call, and a step over the call, which assumes the invariant at the function's exit as a summary. For
//! `f(n) = if n <= 0 then 0 else f(n - 1) + 2` that invariant says that the result is even.

use pincer_ir::{BinaryOp, Body, Expr, FunctionId, NodeId, Op, Point, Var};

use super::NodeOrigin;
use super::build::{Builder, Forgotten};
use crate::limits::{LIMITS, is_large};
use crate::prove::cfg::{Call, Cause, STOP, Step};

/// What a `Call` instruction says, and where it stands.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub frame: usize,
    pub node: NodeId,
    pub target: Option<Var>,
    pub callee: FunctionId,
    pub arguments: &'a [Expr],
    pub next: NodeId,
}

impl Site<'_> {
    /// For a step before which the caller's variables and the globals are as they are at the call.
    fn before(&self) -> NodeOrigin {
        NodeOrigin { before: Some(self.node), ..self.during() }
    }

    fn during(&self) -> NodeOrigin {
        NodeOrigin { frame: self.frame, before: None, after: None }
    }

    /// For a step that stands for the whole call.
    fn whole(&self) -> NodeOrigin {
        NodeOrigin { after: Some((self.next, Some(self.node))), ..self.before() }
    }
}

impl Builder<'_> {
    /// The first of the steps that stand for a call.
    pub fn call(&mut self, site: Site) -> NodeId {
        let (window, limits) = (&self.window, &LIMITS.prove);
        let size = self.program.body(site.callee).nodes.len();
        let is_wanted =
            window.extent.inlined.contains(&Point { function: window.frames[site.frame].function, node: site.node });
        let recursive_frame = window.enclosing(site.frame).find(|&frame| window.frames[frame].function == site.callee);
        let room = if is_large(self.program) { limits.large_program_window_nodes } else { limits.window_nodes };
        self.window.consulted.push(site.callee);
        match recursive_frame {
            // In a caller's window this function is inlined, and gets a summary.
            Some(0) => self.step_over(site, Cause::Argument),
            Some(frame) => self.recurse(frame, site),
            None if size <= limits.callee_nodes && self.size + size <= room => {
                self.size += size;
                self.inline(site, size)
            }
            None if is_wanted && self.cfg.nodes.len() + size <= limits.refined_window_nodes => self.inline(site, size),
            None => self.step_over(site, Cause::Omitted),
        }
    }

    pub fn leave(&mut self, frame: usize, value: Option<&Expr>) -> (Step, [NodeId; 2]) {
        let Some((outer, call)) = self.window.frames[frame].caller else { return (Step::Skip, [STOP; 2]) };
        let Op::Step(instr, next) = &self.body(outer).nodes[call] else { unreachable!("not a call") };
        let (target, next) = match &self.window.frames[frame].exit {
            Some((exit, vars)) => (vars.last().copied(), *exit),
            None => (instr.target().map(|target| self.var(outer, target)), self.target(outer, *next)),
        };
        let step = match (target, value) {
            (None, _) => Step::Skip,
            (Some(target), None) => Step::Havoc([target].into(), Cause::Unknowable),
            (Some(target), Some(value)) => Step::Assign(target, self.expr(frame, value)),
        };
        (step, [next, STOP])
    }

    fn step_over(&mut self, site: Site, cause: Cause) -> NodeId {
        let changed = Forgotten::Called(site.callee, site.target.map(|target| self.var(site.frame, target)));
        self.forget(changed, cause, self.target(site.frame, site.next), site.whole())
    }

    fn inline(&mut self, site: Site, size: usize) -> NodeId {
        let frame = self.add_frame(site.callee, Some((site.frame, site.node)), size);
        if !self.needs_summary(site.callee) {
            let arguments = site.arguments.iter().map(|argument| self.expr(site.frame, argument)).collect();
            return self.enter(frame, arguments, site.before());
        }
        let (body, held) = (self.body(frame), self.argument_vars(site.callee));
        let mut at_exit = Vec::new();
        for &parameter in &body.parameters {
            at_exit.push(match body.outline().kept_parameters.iter().any(|kept| kept.1 == parameter) {
                true => self.var(frame, parameter),
                false => self.new_var(None, self.program.variable(site.callee, parameter).ty),
            });
        }
        let (result, mut first) = (self.new_var(None, None), self.target(site.frame, site.next));
        if let Some(target) = site.target {
            let step = Step::Assign(self.var(site.frame, target), Expr::Var(result));
            first = self.push(step, first, site.during());
        }
        // Of all the calls that end at the exit, the caller sees only one with its own arguments.
        for (&parameter, &argument) in at_exit.iter().zip(&held) {
            let is_own = Expr::binary(BinaryOp::Eq, Expr::Var(parameter), Expr::Var(argument));
            first = self.push(Step::Assume(is_own), first, site.during());
        }
        at_exit.push(result);
        self.window.frames[frame].exit = Some((self.push(Step::Exit, first, site.during()), at_exit));
        let start = self.enter(frame, held.iter().copied().map(Expr::Var).collect(), site.during());
        self.evaluate_arguments(&held, site, start)
    }

    fn recurse(&mut self, frame: usize, site: Site) -> NodeId {
        let held = self.argument_vars(site.callee);
        let again = self.enter(frame, held.iter().copied().map(Expr::Var).collect(), site.during());
        let fork = match (self.window.frames[frame].exit.clone(), site.target) {
            (Some((exit, at_exit)), Some(target)) => {
                let next = self.target(site.frame, site.next);
                let onward = self.forget(Forgotten::Called(site.callee, None), Cause::Unknowable, next, site.during());
                let (result, bindings) = (at_exit.last().copied(), at_exit.into_iter().zip(held.clone()).collect());
                let call = Call { target: self.var(site.frame, target), exit, result, bindings };
                self.fork(Step::Call(Box::new(call)), [onward, again], site.whole())
            }
            (None, _) if frame == site.frame && is_tail_call(self.body(frame), site.node) => again,
            _ => {
                let onward = self.step_over(site, Cause::Unknowable);
                self.fork(Step::Choice, [again, onward], site.before())
            }
        };
        self.evaluate_arguments(&held, site, fork)
    }

    /// A function whose only recursion is by its own tail calls is a plain loop.
    fn needs_summary(&mut self, function: FunctionId) -> bool {
        let (body, graph) = (self.program.body(function), self.program.call_graph());
        let mut own_calls = graph.calls(function).iter().filter(|(_, callee)| *callee == function).peekable();
        match own_calls.peek() {
            Some(_) => own_calls.any(|(site, _)| !is_tail_call(body, site.node)),
            None => self.explore_callees(function) && graph.component(function).is_recursive,
        }
    }

    fn argument_vars(&mut self, callee: FunctionId) -> Vec<Var> {
        let parameters = self.program.body(callee).parameters.iter();
        parameters.map(|&parameter| self.new_var(None, self.program.variable(callee, parameter).ty)).collect()
    }

    /// Assigns the arguments to `held`, and goes on to `next`.
    fn evaluate_arguments(&mut self, held: &[Var], site: Site, next: NodeId) -> NodeId {
        held.iter().zip(site.arguments).fold(next, |next, (&var, argument)| {
            let step = Step::Assign(var, self.expr(site.frame, argument));
            self.push(step, next, site.before())
        })
    }

    /// Clears the frame, sets its parameters and their copies for the exit, and starts it.
    fn enter(&mut self, frame: usize, arguments: Vec<Expr>, origin: NodeOrigin) -> NodeId {
        let mut first = self.target(frame, Body::START);
        for (index, (&parameter, argument)) in self.body(frame).parameters.iter().zip(arguments).enumerate().rev() {
            let parameter = self.var(frame, parameter);
            let copy = self.window.frames[frame].exit.as_ref().map(|(_, at_exit)| at_exit[index]);
            for var in copy.filter(|&copy| copy != parameter).into_iter().chain([parameter]) {
                first = self.push(Step::Assign(var, argument.clone()), first, origin);
            }
        }
        self.forget(Forgotten::Locals(frame), Cause::Unknowable, first, origin)
    }
}

/// Whether the call's result is returned at once.
fn is_tail_call(body: &Body, call: NodeId) -> bool {
    let Op::Step(instr, next) = &body.nodes[call] else { return false };
    matches!(body.nodes[*next], Op::Return(Some(Expr::Var(var))) if instr.target() == Some(var) && !var.is_global())
}
