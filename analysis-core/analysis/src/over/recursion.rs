//! Functions that call each other: one entry and one summary for each, grown together until both hold.
//!
//! In `function f(n) { if n <= 0 { return 0 }; return f(n - 1) + 1 }` the recursive call first counts as never
//! returning. The result then grows from 0 through [0, 1] to [0, +∞), where it holds.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use pincer_ir::budget::Cancelled;
use pincer_ir::number::Int;
use pincer_ir::{Body, Expr, FunctionId};
use smallvec::SmallVec;

use super::Solvable;
use super::body::Solution;
use super::contexts::{Context, Contexts};
use super::summary::{CallSummary, Growing};
use crate::limits::LIMITS;

struct Member<S> {
    entry: Growing,
    /// What its callers assume that it returns.
    summary: Growing,
    callers: BTreeSet<FunctionId>,
    thresholds: Vec<Int>,
    solution: Option<Arc<Solution<S>>>,
}

impl<S> Member<S> {
    fn new(body: &Body, with_thresholds: bool) -> Member<S> {
        let mut constants = BTreeSet::from([Int::ZERO, Int::ONE]);
        for op in &body.nodes {
            op.for_each_expr(|expr| {
                expr.walk(&mut |part| match part {
                    Expr::Binary(op, _, limit)
                        if op.is_comparison() && constants.len() < LIMITS.over.recursion_thresholds =>
                    {
                        if let Expr::Const(constant) = &**limit {
                            constants.insert(constant.clone());
                        }
                    }
                    _ => {}
                });
            });
        }
        let thresholds = constants.into_iter().filter(|_| with_thresholds).collect();
        Member {
            entry: Growing::default(),
            summary: Growing::default(),
            callers: BTreeSet::new(),
            thresholds,
            solution: None,
        }
    }
}

impl<S: Solvable> Contexts<'_, S> {
    /// Solves the calls of these functions of one component, and gives the new context.
    pub fn solve_recursion(&mut self, roots: &[FunctionId], entry: &Arc<CallSummary>) -> Result<usize, Cancelled> {
        let setting = self.setting;
        let component = setting.graph.component_index(roots[0]);
        let is_member = |function| setting.graph.component_index(function) == component;
        let new_member = |id| Member::new(setting.task.program.body(id), setting.task.settings.uses_thresholds());
        let mut members: BTreeMap<FunctionId, Member<S>> = roots.iter().map(|&id| (id, new_member(id))).collect();
        for member in members.values_mut() {
            member.entry.take_in(entry, &[], LIMITS.over.recursion_growths);
            if !self.can_iterate(component) {
                member.summary.take_in(&Arc::default(), &[], 0);
            }
        }
        let mut pending: BTreeSet<_> = roots.iter().copied().collect();
        let (mut solutions, mut last) = (0, roots[0]);
        // In rounds, so that a function that calls many others waits for all of them.
        while let Some(&id) = pending.range(FunctionId(last.0 + 1)..).next().or(pending.first()) {
            pending.remove(&id);
            self.count_iteration(id);
            (solutions, last) = (solutions + 1, id);
            let limit = if solutions > LIMITS.over.solutions_per_member * members.len() {
                0
            } else {
                LIMITS.over.recursion_growths
            };
            let entry = members[&id].entry.value.clone().unwrap_or_default();
            let solution = setting.solve_body(id, &entry, &mut |callee, entry| match is_member(callee) {
                true => Ok(members.get(&callee).and_then(|member| member.summary.value.clone())),
                false => Ok(self.answer(callee, entry)?.summary),
            })?;
            for (callee, entry) in setting.final_calls(&solution).filter(|call| is_member(call.0)) {
                let member = members.entry(callee).or_insert_with(|| new_member(callee));
                member.callers.insert(id);
                pending.extend(member.entry.take_in(entry, &member.thresholds, limit).then_some(callee));
            }
            let member = members.entry(id).or_insert_with(|| new_member(id));
            if solution.summary.as_ref().is_some_and(|next| member.summary.take_in(next, &member.thresholds, limit)) {
                pending.extend(&member.callers);
            }
            member.solution = Some(solution);
        }

        let bodies: SmallVec<[_; 1]> =
            members.into_iter().filter_map(|(id, member)| Some((id, member.solution?))).collect();
        let mut callees = SmallVec::new();
        for (_, solution) in &bodies {
            for (callee, entry) in setting.final_calls(solution).filter(|call| !is_member(call.0)) {
                callees.push(self.answer(callee, entry)?.context);
            }
        }
        self.contexts.push(Context { bodies, callees });
        Ok(self.contexts.len() - 1)
    }
}
