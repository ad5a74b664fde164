//! Solves one function for one calling context.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use pincer_ir::budget::Cancelled;
use pincer_ir::{Body, FunctionId, Instr, ModRef, Op, Symbol, Var};
use smallvec::SmallVec;

use super::contexts::Task;
use super::order::{Edge, Wto};
use super::reuse::Earlier;
use super::summary::{CallSummary, Returned};
use super::{IterateKind, Solvable, transfer};
use crate::domains::{Scope, assume};

/// Holds no number of a node, a check or a function, so it stays right when an edit elsewhere shifts those.
#[derive(Clone, Debug)]
pub struct Solution<S> {
    pub entry: Arc<CallSummary>,
    pub summary: Returned,
    /// By the order's slots. `None` is unreachable.
    pub slots: Vec<Option<S>>,
    /// By position: whether a check there is not proved.
    pub may_fail: Vec<bool>,
    /// Every question to a callee, in order, those of intermediate iterates too.
    pub calls: Vec<Call>,
    final_calls: Vec<usize>,
    /// By loop: the variables that its last iteration widened.
    pub widened: Vec<SmallVec<[Var; 4]>>,
    pub iterates: Vec<Recorded<S>>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub position: usize,
    pub callee: Symbol,
    pub entry: Arc<CallSummary>,
    pub summary: Returned,
}

#[derive(Clone, Debug)]
pub struct Recorded<S> {
    pub position: usize,
    pub kind: IterateKind,
    pub is_first: bool,
    pub state: S,
}

/// Answers what a callee returns. The same question gets the same answer for as long as one body is being solved.
pub type Callees<'a> = dyn FnMut(FunctionId, &Arc<CallSummary>) -> Result<Returned, Cancelled> + 'a;

pub struct Iteration<'a, S> {
    pub task: Task<'a>,
    pub function: FunctionId,
    pub body: &'a Body,
    pub order: &'a Wto,
    pub scope: Scope<'a>,
    pub top: &'a S,
    pub callees: &'a mut Callees<'a>,
    pub solution: Solution<S>,
    /// By position: whether a forward edge into it, or a back edge, has changed since it was last looked at.
    pub is_stale: Vec<bool>,
    pub has_looped: Vec<bool>,
    /// What the outermost loop may still spend.
    pub steps_left: u64,
}

impl<S> Solution<S> {
    pub fn empty(entry: &Arc<CallSummary>, order: &Wto) -> Solution<S> {
        Solution {
            entry: entry.clone(),
            summary: None,
            slots: std::iter::repeat_with(|| None).take(order.slot_count).collect(),
            may_fail: vec![false; order.vertices.len()],
            calls: Vec::new(),
            final_calls: Vec::new(),
            widened: vec![SmallVec::new(); order.loops.len()],
            iterates: Vec::new(),
        }
    }

    /// The calls that the final states make, in the order of their positions.
    pub fn final_calls(&self) -> impl Iterator<Item = &Call> {
        self.final_calls.iter().map(|&index| &self.calls[index])
    }

    pub fn final_call_at(&self, position: usize) -> Option<&Call> {
        let index = self.final_calls.binary_search_by_key(&position, |&index| self.calls[index].position).ok()?;
        Some(&self.calls[self.final_calls[index]])
    }

    fn find_final_calls(&mut self) {
        let position = |index: &usize| self.calls[*index].position;
        let mut calls: Vec<_> = (0..self.calls.len()).rev().filter(|it| self.slots[position(it)].is_some()).collect();
        calls.sort_by_key(position);
        calls.dedup_by_key(|index| position(index));
        self.final_calls = calls;
    }
}

/// The join of some slots. It goes by halves: neighbours differ little, so many edges cost no more than sorting.
pub fn gather<S: Solvable>(slots: &[Option<S>], scope: &Scope) -> Option<S> {
    fn join<'s, S: Solvable>(slots: &'s [Option<S>], scope: &Scope) -> Option<Cow<'s, S>> {
        if slots.len() < 2 {
            return slots.first()?.as_ref().map(Cow::Borrowed);
        }
        let (first, second) = slots.split_at(slots.len().div_ceil(2));
        match (join(first, scope), join(second, scope)) {
            (Some(first), Some(second)) => Some(Cow::Owned(first.join(&second, scope))),
            (first, second) => first.or(second),
        }
    }
    join(slots, scope).map(Cow::into_owned)
}

/// What the states at a body's returns tell its callers.
pub fn summarise<S: Solvable>(
    solution: &Solution<S>,
    body: &Body,
    mod_ref: &ModRef,
    scope: &Scope,
) -> Option<CallSummary> {
    let returns = body.outline().returns.iter().filter_map(|&node| {
        let state = solution.slots[body.loops().position(node)?].as_ref()?;
        let Op::Return(result) = &body.nodes[node] else { return None };
        CallSummary::at_return(state, result.as_ref(), body, mod_ref, scope).ok()
    });
    Some(returns.reduce(|joined, next| joined.join(&next))?.news_since(&solution.entry))
}

impl<'a, S: Solvable> Iteration<'a, S> {
    pub fn solve(mut self, earlier: Option<Earlier<S>>) -> Result<Solution<S>, Cancelled> {
        self.solution.slots[0] = self.solution.entry.enter(self.top, self.body, &self.scope).ok();
        let (mut position, mut misses) = (0, 0usize);
        while let Some(vertex) = self.order.vertices.get(position) {
            self.task.cancel.poll()?;
            let is_reused = match &earlier {
                // Comparing costs time too, so a long run of misses makes the tries ever rarer.
                Some(earlier) if misses.is_multiple_of((misses / 32).next_power_of_two()) => {
                    self.reuse(position, earlier)?
                }
                _ => false,
            };
            misses = if is_reused { 0 } else { misses + 1 };
            match vertex.head_of() {
                _ if is_reused => {}
                Some(index) => self.solve_outermost_loop(index)?,
                None => self.visit(position)?,
            }
            position = vertex.head_of().map_or(position + 1, |index| self.order.loops[index].range.end);
        }
        let mod_ref = self.task.program.call_graph().mod_ref(self.function);
        self.solution.summary = summarise(&self.solution, self.body, mod_ref, &self.scope).map(Arc::new);
        self.solution.find_final_calls();
        Ok(self.solution)
    }

    #[inline]
    pub fn op(&self, position: usize) -> &'a Op {
        &self.body.nodes[self.order.vertices[position].node]
    }

    #[inline]
    pub fn gather(&self, slots: Range<usize>) -> Option<S> {
        gather(&self.solution.slots[slots], &self.scope)
    }

    /// Puts a state on an edge. One that is the same as before leaves the target at rest.
    #[inline]
    pub fn write(&mut self, source: usize, edge: Edge, state: Option<S>) {
        let (slot, target) = (&mut self.solution.slots[edge.slot as usize], edge.target as usize);
        if *slot != state {
            *slot = state;
            if target > source { self.is_stale[target] = true } else { self.has_looped[target] = true }
        }
    }

    /// Brings a node's state up to date, unless it is a head, and then the states on its edges, but for exits.
    pub fn visit(&mut self, position: usize) -> Result<(), Cancelled> {
        let vertex = &self.order.vertices[position];
        self.is_stale[position] = false;
        if vertex.head_of().is_none() && !vertex.forward_inputs().is_empty() {
            self.solution.slots[position] = self.gather(vertex.forward_inputs());
        }
        self.record_if_peeled(position);
        match self.op(position) {
            Op::Step(instr, _) => {
                let mut after = self.execute(position, instr)?;
                after.iter_mut().for_each(|state| state.retire(self.order.last_uses(position), &self.scope));
                self.write(position, vertex.edges()[0], after);
            }
            Op::Branch { .. } => {
                (0..2).filter(|&side| !vertex.edges()[side].is_exit).for_each(|side| self.branch(position, side))
            }
            Op::Return(_) | Op::Halt => {}
        }
        Ok(())
    }

    /// Follows a branch to `yes`, which is side 0, or to `no`.
    pub fn branch(&mut self, position: usize, side: usize) {
        let Op::Branch { condition, .. } = self.op(position) else { return };
        let mut state = self.solution.slots[position].clone();
        state.take_if(|state| assume(state, condition, side == 0, &self.scope).is_err());
        state.iter_mut().for_each(|state| state.retire(self.order.last_uses(position), &self.scope));
        self.write(position, self.order.vertices[position].edges()[side], state);
    }

    fn execute(&mut self, position: usize, instr: &Instr) -> Result<Option<S>, Cancelled> {
        self.solution.may_fail[position] = false;
        let Some(mut state) = self.solution.slots[position].clone() else { return Ok(None) };
        let outcome = match instr {
            Instr::Check(_, condition) if transfer::proves(&state, condition, &self.scope) => Ok(()),
            Instr::Call { target, callee, arguments } => {
                let id = self.task.program.callee(*callee);
                let (program, mod_ref) = (&**self.task.program, self.task.program.call_graph().mod_ref(id));
                let Ok(entry) = CallSummary::at_call(&state, arguments, (program, id), &self.scope).map(Arc::new)
                else {
                    return Ok(None);
                };
                let summary = (self.callees)(id, &entry)?;
                self.solution.calls.push(Call { position, callee: *callee, entry, summary: summary.clone() });
                let Some(summary) = summary else { return Ok(None) };
                summary.resume(&mut state, *target, arguments, mod_ref, &self.scope)
            }
            _ => {
                self.solution.may_fail[position] = matches!(instr, Instr::Check(..));
                transfer::step(&mut state, instr, self.body, &self.scope)
            }
        };
        Ok(outcome.ok().map(|()| state))
    }
}
