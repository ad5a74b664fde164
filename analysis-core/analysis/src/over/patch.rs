//! The commonest edit changes nothing that crosses a call: the edited function makes the same calls and returns the
//! same as before. A fresh solution would then differ in that function's table alone, so no other is looked at.
//!
//! This is early cutoff, as in build systems. Changing `t := 1` to `t := 2` in a function that returns `n + 1` leaves
//! its thousands of callers and siblings as they are.

use std::sync::Arc;

use pincer_ir::budget::Cancelled;
use pincer_ir::{FunctionId, Program};
use rustc_hash::FxHashMap;

use super::Solvable;
use super::body::{Call, Solution};
use super::contexts::{Setting, context_limit, shares_exported_context};
use super::invariants::{FunctionTable, Tables};
use super::summary::{CallSummary, Returned};

type Patches<S> = Vec<(FunctionId, FunctionTable<S>)>;

/// The new tables of the edited functions. `None` if the edit may reach further.
pub fn new_tables<S: Solvable>(setting: &Setting<S>, old: &Tables<S>) -> Result<Option<Patches<S>>, Cancelled> {
    let program = setting.task.program;
    let Some(edited) = edited_functions(program, &old.program).filter(|_| has_same_limits(setting, old)) else {
        return Ok(None);
    };
    let mut tables = Vec::new();
    for id in edited {
        let mut solutions = Vec::new();
        for (before, is_live) in &old.functions[id.index()].solutions {
            let answers: FxHashMap<(FunctionId, Arc<CallSummary>), &Returned> = before
                .calls
                .iter()
                .map(|call| ((program.callee(call.callee), call.entry.clone()), &call.summary))
                .collect();
            let mut answer =
                |callee, entry: &Arc<CallSummary>| Ok(answers.get(&(callee, entry.clone())).and_then(|&it| it.clone()));
            let after = setting.solve_body(id, &before.entry, &mut answer)?;
            if !looks_the_same(&after, before) {
                return Ok(None);
            }
            solutions.push((after, *is_live));
        }
        tables.push((id, FunctionTable::new(&program.function(id).body, setting.order(id), solutions)));
    }
    Ok(Some(tables))
}

/// `None` unless the call graph and what each function touches are as before, and no edited function is recursive.
fn edited_functions(new: &Program, old: &Program) -> Option<Vec<FunctionId>> {
    let edited =
        new.edited_within_call_graph(old).filter(|_| new.entries == old.entries && new.globals == old.globals)?;
    let is_plain = |&id: &FunctionId| {
        new.body(id).parameters.len() == old.body(id).parameters.len() && !new.call_graph().component(id).is_recursive
    };
    edited.iter().all(is_plain).then_some(edited)
}

/// A function's limit on contexts depends on its size and its callees', but matters only if it is reached.
fn has_same_limits<S>(setting: &Setting<S>, old: &Tables<S>) -> bool {
    setting.graph.components.iter().zip(&old.program.call_graph().components).all(|(new, before)| {
        (new.nodes, new.inlined_nodes) == (before.nodes, before.inlined_nodes) || {
            let [limit, old_limit] = [new, before].map(|it| context_limit(it, setting.task));
            let used = |member: &FunctionId| old.functions[member.index()].solutions.len() as u64;
            let [shares, shared] = [new, before].map(|it| shares_exported_context(it, setting.task.settings));
            let is_unreached = || !new.is_recursive && new.members.iter().all(|it| used(it) < limit.min(old_limit));
            shares == shared && (limit == old_limit || is_unreached())
        }
    })
}

/// Whether its caller and its callees cannot tell the two solutions apart.
fn looks_the_same<S>(new: &Solution<S>, old: &Solution<S>) -> bool {
    let question = |call: &Call| (call.callee, call.entry.clone());
    new.summary == old.summary
        && new.calls.iter().map(question).eq(old.calls.iter().map(question))
        && new.final_calls().map(question).eq(old.final_calls().map(question))
}
