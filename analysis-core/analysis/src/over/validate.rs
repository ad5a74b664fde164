//! Checks, without iterating, that the solved states are a fixpoint: the entries are covered, each edge holds what
//! its step gives, each node what its edges bring, and each call what its callee does.
//!
//! It shares the transfer functions with the solver, and nothing of its widening, contexts or reuse.

use pincer_ir::{Body, Expr, FunctionId, Instr, NodeId, Op, Point};

use super::body::{Solution, gather, summarise};
use super::invariants::Tables;
use super::summary::{CallSummary, Returned};
use super::{Solvable, transfer};
use crate::domains::{Scope, assume, refutes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Start,
    Join,
    LoopEntry,
    BackEdge,
    Step,
    Check,
    Call,
    Return,
}

fn require(holds: bool, flaw: Flaw) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(flaw) }
}

impl<S: Solvable> Tables<S> {
    pub fn validate(&self) -> Result<(), (Flaw, Point)> {
        let at = |function, node: NodeId| move |flaw| (flaw, Point { function, node });
        for entry in &self.program.entries {
            let is_covered = self.covering(entry.function, &CallSummary::default()).next().is_some();
            require(is_covered || self.skipped.skips(entry.function), Flaw::Start)
                .map_err(at(entry.function, Body::START))?;
        }
        for (function, table) in self.program.function_ids().zip(&self.functions) {
            for solution in &table.live {
                self.validate_ends(function, solution).map_err(at(function, Body::START))?;
                for (position, vertex) in table.order.vertices.iter().enumerate() {
                    let outcome = self.validate_inputs(function, solution, position);
                    outcome
                        .and_then(|()| self.validate_step(function, solution, position))
                        .map_err(at(function, vertex.node))?;
                }
            }
        }
        Ok(())
    }

    /// The live solutions of a function whose entries hold this one.
    fn covering(&self, function: FunctionId, entry: &CallSummary) -> impl Iterator<Item = &Solution<S>> {
        self.functions[function.index()].live.iter().map(|it| &**it).filter(|solution| entry.leq(&solution.entry))
    }

    fn validate_ends(&self, function: FunctionId, solution: &Solution<S>) -> Result<(), Flaw> {
        let (body, scope) = (self.program.body(function), self.scope(function));
        require(solution.slots[0] == solution.entry.enter(&self.top, body, &scope).ok(), Flaw::Start)?;
        let summary = summarise(solution, body, self.program.call_graph().mod_ref(function), &scope);
        require(summary.as_ref() == solution.summary.as_deref(), Flaw::Return)
    }

    fn validate_inputs(&self, function: FunctionId, solution: &Solution<S>, position: usize) -> Result<(), Flaw> {
        let (vertex, scope) = (&self.functions[function.index()].order.vertices[position], self.scope(function));
        let (state, forward) = (&solution.slots[position], &solution.slots[vertex.forward_inputs()]);
        if vertex.head_of().is_none() {
            return require(forward.is_empty() || *state == gather(forward, &scope), Flaw::Join);
        }
        // A join of facts is not associative, so the edges may be covered one by one or together.
        let are_covered = |edges: &[Option<S>]| {
            edges.iter().all(|edge| covers(state, edge, &scope)) || covers(state, &gather(edges, &scope), &scope)
        };
        require(are_covered(forward), Flaw::LoopEntry)?;
        require(are_covered(&solution.slots[vertex.back_inputs()]), Flaw::BackEdge)
    }

    fn validate_step(&self, function: FunctionId, solution: &Solution<S>, position: usize) -> Result<(), Flaw> {
        let (table, scope) = (&self.functions[function.index()], self.scope(function));
        let vertex = &table.order.vertices[position];
        for (side, edge) in vertex.edges().iter().enumerate() {
            let Some(mut state) = solution.slots[position].clone() else { continue };
            let goes_on = match &table.body.nodes[vertex.node] {
                Op::Branch { condition, .. } => assume(&mut state, condition, side == 0, &scope).is_ok(),
                Op::Step(Instr::Check(_, condition), _) if !solution.may_fail[position] => {
                    require(transfer::proves(&state, condition, &scope), Flaw::Check).map(|()| true)?
                }
                Op::Step(Instr::Call { target, callee, arguments }, _) => {
                    let callee = self.program.callee(*callee);
                    let mod_ref = self.program.call_graph().mod_ref(callee);
                    let Ok(entry) = CallSummary::at_call(&state, arguments, (&self.program, callee), &scope) else {
                        continue;
                    };
                    let used = &solution.final_call_at(position).ok_or(Flaw::Call)?.summary;
                    let is_covered = match self.skipped.skips(callee) {
                        true => *used == Some(Default::default()),
                        false => self.covering(callee, &entry).any(|it| returns_within(&it.summary, used)),
                    };
                    require(is_covered, Flaw::Call)?;
                    used.as_ref().is_some_and(|it| it.resume(&mut state, *target, arguments, mod_ref, &scope).is_ok())
                }
                Op::Step(instr, _) => transfer::step(&mut state, instr, &table.body, &scope).is_ok(),
                Op::Return(_) | Op::Halt => false,
            };
            state.retire(table.order.last_uses(position), &scope);
            require(solution.slots[edge.slot as usize] == goes_on.then_some(state), Flaw::Step)?;
        }
        Ok(())
    }
}

fn returns_within(real: &Returned, assumed: &Returned) -> bool {
    real.as_ref().is_none_or(|real| assumed.as_ref().is_some_and(|assumed| real.leq(assumed)))
}

/// `leq` need not see through a state that is not reduced, so two other sufficient tests follow it: that joining and
/// widening adds nothing, and that the state entails all that the cover says.
fn covers<S: Solvable>(cover: &Option<S>, state: &Option<S>, scope: &Scope) -> bool {
    let (Some(cover), Some(state)) = (cover, state) else { return state.is_none() };
    let entails = || {
        let mut vars = Vec::new();
        state.differences(cover, &mut vars);
        let is_within = |var: &Expr| match (state.value(var, scope), cover.value(var, scope)) {
            (Ok(inner), Ok(outer)) => inner.is_subset(&outer),
            (inner, _) => inner.is_err(),
        };
        vars.into_iter().all(|var| is_within(&Expr::Var(var)))
            && cover.relations().iter().all(|relation| refutes(state, relation, false, scope))
    };
    state.leq(cover) || cover.widen(&cover.join(state, scope), &[], scope).leq(cover) || entails()
}
