//! Solves one function for one calling context.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use pincer_ir::budget::Cancelled;
use pincer_ir::{Function, FunctionId, Instr, Op, Var};
use smallvec::SmallVec;

use super::call_graph::CallGraph;
use super::contexts::Task;
use super::interface::{Interface, Summary};
use super::plan::{Edge, Plan};
use super::reuse::Earlier;
use super::{IterateKind, Solvable, transfer};
use crate::domains::{Scope, assume};

/// Holds no number of a node, a check or a function, so it stays right when an edit elsewhere shifts those.
#[derive(Debug)]
pub struct Solution<S> {
    pub entry: Arc<Interface>,
    pub summary: Summary,
    /// By the plan's slots. `None` is unreachable.
    pub slots: Vec<Option<S>>,
    /// By position: whether a check there is not proved.
    pub may_fail: Vec<bool>,
    /// Every question to a callee, in order, those of intermediate iterates too.
    pub calls: Vec<Call>,
    /// By loop: the variables that its last iteration widened.
    pub widened: Vec<SmallVec<[Var; 4]>>,
    pub iterates: Vec<Recorded<S>>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub position: usize,
    pub entry: Arc<Interface>,
    pub summary: Summary,
}

#[derive(Debug)]
pub struct Recorded<S> {
    pub position: usize,
    pub kind: IterateKind,
    pub is_first: bool,
    pub state: S,
}

/// Answers what a callee returns. The same question gets the same answer for as long as one body is being solved.
pub type Callees<'a> = dyn FnMut(FunctionId, &Arc<Interface>) -> Result<Summary, Cancelled> + 'a;

pub struct Body<'a, S> {
    pub task: Task<'a>,
    pub function: &'a Function,
    pub plan: &'a Plan,
    pub graph: &'a CallGraph,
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
    pub fn empty(entry: &Arc<Interface>, plan: &Plan) -> Solution<S> {
        Solution {
            entry: entry.clone(),
            summary: None,
            slots: std::iter::repeat_with(|| None).take(plan.slot_count).collect(),
            may_fail: vec![false; plan.places.len()],
            calls: Vec::new(),
            widened: vec![SmallVec::new(); plan.loops.len()],
            iterates: Vec::new(),
        }
    }

    /// The calls that the final states make, in the order of their positions.
    pub fn final_calls(&self) -> Vec<&Call> {
        let mut calls: Vec<_> = self.calls.iter().rev().filter(|call| self.slots[call.position].is_some()).collect();
        calls.sort_by_key(|call| call.position);
        calls.dedup_by_key(|call| call.position);
        calls
    }
}

pub fn callee_at(function: &Function, plan: &Plan, position: usize) -> FunctionId {
    match function.nodes[plan.places[position].node.index()].op {
        Op::Step(Instr::Call { callee, .. }, _) => callee,
        _ => unreachable!("calls are recorded at calls"),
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

impl<'a, S: Solvable> Body<'a, S> {
    pub fn solve(mut self, id: FunctionId, earlier: Option<Earlier<S>>) -> Result<Solution<S>, Cancelled> {
        self.solution.slots[0] = self.solution.entry.enter(self.top, self.function, &self.scope).ok();
        let (mut position, mut misses) = (0, 0usize);
        while let Some(place) = self.plan.places.get(position) {
            self.task.cancel.poll()?;
            let is_reused = match &earlier {
                // Comparing costs time too, so a long run of misses makes the tries ever rarer.
                Some(earlier) if misses.is_multiple_of((misses / 32).next_power_of_two()) => {
                    self.reuse(position, earlier)?
                }
                _ => false,
            };
            misses = if is_reused { 0 } else { misses + 1 };
            match place.head_of() {
                _ if is_reused => {}
                Some(index) => self.solve_outermost_loop(index)?,
                None => self.visit(position)?,
            }
            position = place.head_of().map_or(position + 1, |index| self.plan.loops[index].range.end);
        }
        self.solution.summary = self.summarise(id).map(Arc::new);
        Ok(self.solution)
    }

    fn summarise(&self, id: FunctionId) -> Option<Interface> {
        let returns = self.graph.outline(id).returns.iter().filter_map(|&node| {
            let state = self.solution.slots[self.plan.position(node)?].as_ref()?;
            let Op::Return(result) = &self.function.nodes[node.index()].op else { return None };
            Interface::at_return(state, result.as_ref(), self.graph, id, &self.scope).ok()
        });
        Some(returns.reduce(|joined, next| joined.join(&next))?.news_since(&self.solution.entry))
    }

    #[inline]
    pub fn op(&self, position: usize) -> &'a Op {
        &self.function.nodes[self.plan.places[position].node.index()].op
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
        let place = &self.plan.places[position];
        self.is_stale[position] = false;
        if place.head_of().is_none() && !place.forward_inputs().is_empty() {
            self.solution.slots[position] = self.gather(place.forward_inputs());
        }
        match self.op(position) {
            Op::Step(instr, _) => {
                let after = self.execute(position, instr)?;
                self.write(position, place.edges()[0], after);
            }
            Op::Branch { .. } => {
                (0..2).filter(|&side| !place.edges()[side].is_exit).for_each(|side| self.branch(position, side))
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
        self.write(position, self.plan.places[position].edges()[side], state);
    }

    fn execute(&mut self, position: usize, instr: &Instr) -> Result<Option<S>, Cancelled> {
        self.solution.may_fail[position] = false;
        let Some(mut state) = self.solution.slots[position].clone() else { return Ok(None) };
        let outcome = match instr {
            Instr::Check(_, condition) if transfer::proves(&state, condition, &self.scope) => Ok(()),
            Instr::Call { target, callee, arguments } => {
                let footprint = self.graph.footprint(*callee);
                let Ok(entry) = Interface::at_call(&state, arguments, footprint, &self.scope).map(Arc::new) else {
                    return Ok(None);
                };
                let summary = (self.callees)(*callee, &entry)?;
                self.solution.calls.push(Call { position, entry, summary: summary.clone() });
                let Some(summary) = summary else { return Ok(None) };
                summary.resume(&mut state, *target, arguments, footprint, &self.scope)
            }
            _ => {
                self.solution.may_fail[position] = matches!(instr, Instr::Check(..));
                transfer::step(&mut state, instr, self.function, &self.scope)
            }
        };
        Ok(outcome.ok().map(|()| state))
    }
}
