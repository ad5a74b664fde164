//! Evidence for alarms that no witness can show, since their runs start at an unknown caller or pass unknown code.
//!
//! Each function is explored on its own by symbolic runs that may assume. Nearly every check fails in some such run:
//! `p->x` does if the caller passes null. As in Infer's Pulse (Le et al., "Finding Real Bugs in Big Programs with
//! Incorrectness Logic", 2022), that is latent, and no alarm. A failure counts only if the code itself suggests it:
//! `judge` looks at where the bad value is from, and `branches` at what else the run had to assume.

mod branches;
mod explore;
mod judge;
mod run;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use pincer_ir::graph::reachable;
use pincer_ir::{Body, CheckId, EntryKind, FunctionId, Point, Program, Symbol};
pub use run::{Assumed, AssumedRun, Assumption, Evidence, Subject};

use super::flow::{Cone, Flow};
use super::runs::LoopCache;
use super::{Query, Searcher};
use crate::limits::LIMITS;
use crate::over::Version;
use crate::parallel;
use crate::settings::Effort;

/// At most one for each check.
pub type Runs = BTreeMap<CheckId, Arc<AssumedRun>>;

/// All that the search of one function depends on, but for the globals and the sites.
#[derive(PartialEq, Eq, Hash)]
pub struct Key {
    effort: Effort,
    is_main: bool,
    /// The function, and then those that it follows calls into.
    functions: Vec<(FunctionId, Symbol, Version)>,
    /// The others that those call, which may write globals.
    unfollowed: Vec<(Symbol, Version)>,
}

impl Searcher {
    /// The checks are in ascending order. A run from a check's own function goes before one from a caller. Runs
    /// start only in the functions that `is_start` accepts.
    pub fn seek_evidence(&mut self, query: Query, checks: &[CheckId], is_start: impl Fn(FunctionId) -> bool) -> Runs {
        let (program, mut runs) = (query.program, Runs::new());
        if checks.is_empty() {
            return runs;
        }
        self.start(program);
        let callers = |id| program.call_graph().sites(FunctionId::new(id)).iter().map(|site| site.function.index());
        let leads_to_check = reachable(program.functions.len(), checks.iter().map(|it| it.function.index()), callers);
        let main_entries: Vec<_> =
            program.entries.iter().filter(|it| it.kind == EntryKind::Main).map(|it| it.function).collect();
        let is_root = |&function: &FunctionId| {
            // The entry that calls `main` has its arguments, and stands for it.
            let is_entry =
                |site: &Point| main_entries.contains(&site.function) && program.function(site.function).file.is_none();
            leads_to_check[function.index()]
                && is_start(function)
                && query.invariants.is_reachable(Point { function, node: Body::START })
                && !matches!(program.call_graph().sites(function), [site] if is_entry(site))
                && (main_entries.contains(&function) || program.function(function).file.is_some())
        };
        let keys =
            program.function_ids().filter(is_root).map(|root| Key::new(query, root, main_entries.contains(&root)));
        for (root, found) in self.evidence_from(query, keys.collect()) {
            for (check, run) in found.iter().filter(|(check, _)| checks.binary_search(check).is_ok()) {
                if check.function == root || !runs.contains_key(check) {
                    runs.insert(*check, run.clone());
                }
            }
        }
        runs
    }

    /// The runs from the first function of each key, unless the work is cancelled.
    fn evidence_from(&mut self, query: Query, keys: Vec<Key>) -> Vec<(FunctionId, Arc<Runs>)> {
        let explore = |loops: &mut LoopCache, key: &Key| {
            query.cancel.poll().ok()?;
            let mut functions: Vec<_> = key.functions.iter().map(|function| (function.0, None)).collect();
            functions.sort_unstable_by_key(|function| function.0);
            let flow = Flow::within(query.program, query.invariants, &Cone { functions, entries: Vec::new() });
            let runs = explore::explore(query, &flow, loops, key.functions[0].0, key.is_main);
            query.cancel.poll().ok().map(|()| Arc::new(runs))
        };
        let jobs: Vec<_> = keys.iter().filter(|key| !self.evidence.contains_key(key)).collect();
        let explore_all = |loops: &mut _, keys: &[&Key]| keys.iter().map(|key| explore(loops, key)).collect();
        let mut new = parallel::map(&jobs, &mut self.loops, explore_all).into_iter();
        let result = |key: Key| {
            let root = key.functions[0].0;
            let runs = self.evidence.get(&key).map(|(runs, _)| runs.clone()).or_else(|| new.next()?)?;
            self.evidence.insert(key, (runs.clone(), self.calls));
            Some((root, runs))
        };
        keys.into_iter().filter_map(result).collect()
    }
}

impl Key {
    fn new(Query { program, invariants, effort, .. }: Query, root: FunctionId, is_main: bool) -> Key {
        let (followed, unfollowed) = callees(program, root);
        Key {
            effort,
            is_main,
            functions: followed.iter().map(|&id| (id, program.function(id).name, invariants.version(id))).collect(),
            unfollowed: unfollowed.iter().map(|&id| (program.function(id).name, invariants.version(id))).collect(),
        }
    }
}

/// The function with the nearest callees that fit the limit, and all its other callees. What a front end has made up
/// always fits: it stands for the library.
fn callees(program: &Program, root: FunctionId) -> (Vec<FunctionId>, Vec<FunctionId>) {
    let (mut followed, mut others, mut room) = (vec![root], Vec::new(), LIMITS.under.followed_nodes);
    let (mut pending, mut seen) = (VecDeque::from([(root, true)]), rustc_hash::FxHashSet::from_iter([root]));
    while let Some((caller, is_followed)) = pending.pop_front() {
        for &(_, callee) in program.call_graph().calls(caller).iter().filter(|call| seen.insert(call.1)) {
            let is_free = program.function(callee).file.is_none() || program.function(caller).file.is_none();
            let left =
                room.checked_sub(if is_free { 0 } else { program.body(callee).nodes.len() }).filter(|_| is_followed);
            room = left.unwrap_or(room);
            (if left.is_some() { &mut followed } else { &mut others }).push(callee);
            pending.push_back((callee, left.is_some()));
        }
    }
    (followed, others)
}
