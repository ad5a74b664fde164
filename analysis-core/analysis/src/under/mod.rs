//! The under-approximation: inputs that make a check fail, and states that certainly occur.
//!
//! `runs` tries concrete inputs and `symbolic` follows paths with unknown ones. Neither is trusted: only the
//! interpreter makes a witness. This file divides the open checks into searches, and caches each by the code of its
//! cone. docs/under-approximation.md gives the whole picture.

mod directed;
mod evidence;
mod flow;
mod monitor;
mod occurrences;
mod runs;
mod search;
mod symbolic;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use evidence::{Assumed, AssumedRun, Assumption, Evidence, Subject};
use flow::{Cone, Flow, clusters};
pub(crate) use monitor::{Claims, Contradiction};
pub use occurrences::{Occurrences, as_one, iterate_boxes};
use pincer_ir::budget::Cancel;
use pincer_ir::graph::Lists;
use pincer_ir::{CheckId, Entry, FunctionId, MemoryLayout, Point, Program, Symbol, Variable};
use runs::LoopCache;
use rustc_hash::FxHashMap;
pub use search::Progress;
use search::Search;
pub(crate) use search::{Depth, Found};

use crate::limits::LIMITS;
use crate::over::{Invariants, Version};
use crate::parallel;
use crate::settings::Effort;

/// What all the searches of one stage are given.
#[derive(Clone, Copy)]
pub(crate) struct Query<'a> {
    pub program: &'a Program,
    pub invariants: &'a Invariants,
    pub claims: &'a dyn Claims,
    pub effort: Effort,
    pub cancel: &'a Cancel,
}

/// Looks for failing runs in the versions of one document. What it remembers saves time and changes no result.
#[derive(Default)]
pub(crate) struct Searcher {
    loops: LoopCache,
    /// Each with the last call of `search` that used it.
    results: FxHashMap<Key, (Arc<Found>, u64)>,
    evidence: FxHashMap<evidence::Key, (Arc<evidence::Runs>, u64)>,
    calls: u64,
    /// Of the program of `results`.
    globals: Vec<Variable>,
    memory: Arc<MemoryLayout>,
}

/// All that a search depends on, but for the globals and the sites. A version stands for a body and its invariants. The ids influence
/// no search, but its witnesses hold them.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    depth: Depth,
    effort: Effort,
    checks: Vec<CheckId>,
    functions: Vec<(FunctionId, Symbol, Version)>,
    entries: Vec<(usize, Entry)>,
}

impl Searcher {
    /// Searches for the open checks, which are in ascending order. A later result for a check replaces an earlier one.
    pub fn search(&mut self, query: Query, open: &[CheckId], depth: Depth) -> Result<Vec<Arc<Found>>, Contradiction> {
        let program = query.program;
        self.start(program);
        let entries = program.entries.iter().enumerate().map(|(index, entry)| (entry.function.index(), index));
        let entries_at = Lists::new(program.functions.len(), entries);
        let cone = |checks: &[CheckId]| Cone::of(program, query.invariants, &entries_at, checks);
        let same_function = |a: &CheckId, b: &CheckId| a.function == b.function;
        // The cones of n functions that one body calls in turn add up to n²/2, so many such share one search.
        let overlap_much = |checks: &[CheckId]| {
            let functions = checks.chunk_by(same_function).count();
            functions > LIMITS.under.overlap_functions[depth as usize]
                && functions * cone(checks).size(program) > LIMITS.under.overlap_nodes[depth as usize]
        };
        let (shared, mut apart): (Vec<_>, Vec<_>) =
            clusters(program, open).into_iter().partition(|it| overlap_much(it));
        let mut results = self.search_cones(query, shared.iter().map(|checks| (cone(checks), &checks[..])), depth)?;
        for found in results.iter().filter(|found| depth == Depth::Thorough && found.exhaustive.is_none()) {
            let checks: Vec<_> = found.open.iter().map(|(check, _)| *check).collect();
            apart.extend(Some(checks).filter(|checks| !overlap_much(checks)));
        }
        let own = apart.iter().flat_map(|checks| checks.chunk_by(same_function)).map(|checks| (cone(checks), checks));
        results.extend(self.search_cones(query, own, depth)?);
        Ok(results)
    }

    fn start(&mut self, program: &Program) {
        if self.globals != program.globals || self.memory != program.memory {
            (self.globals, self.memory) = (program.globals.clone(), program.memory.clone());
            self.results.clear();
            self.evidence.clear();
        }
        self.calls += 1;
        self.results.retain(|_, (_, used)| *used + LIMITS.under.kept_searches >= self.calls);
        self.evidence.retain(|_, (_, used)| *used + LIMITS.under.kept_searches >= self.calls);
    }

    /// A result for each cone with its checks, unless the work is cancelled.
    fn search_cones<'c>(
        &mut self,
        query: Query,
        cones: impl Iterator<Item = (Cone, &'c [CheckId])>,
        depth: Depth,
    ) -> Result<Vec<Arc<Found>>, Contradiction> {
        let Query { program, invariants, effort, cancel, .. } = query;
        let (mut keys, mut jobs) = (Vec::new(), Vec::new());
        for (cone, checks) in cones.take_while(|_| !cancel.is_raised()) {
            let version = |&(id, _): &(FunctionId, _)| (id, program.function(id).name, invariants.version(id));
            let functions = cone.functions.iter().map(version).collect();
            let entries = cone.entries.iter().map(|&index| (index, program.entries[index].clone())).collect();
            let key = Key { depth, effort, checks: checks.to_vec(), functions, entries };
            jobs.extend((!self.results.contains_key(&key)).then_some((cone, checks)));
            keys.push(key);
        }
        let search = |loops: &mut LoopCache, (cone, checks): &(Cone, &[CheckId])| {
            let flow = Flow::within(program, invariants, cone);
            let function = program.function(checks[0].function).name;
            tracing::debug!(%function, checks = checks.len(), cone = flow.size);
            let found = Search::new(query, &flow, checks).run(loops, depth);
            cancel.poll().ok().map(|()| found.map(Arc::new))
        };
        let search_all = |loops: &mut _, jobs: &[_]| {
            jobs.iter().map(|job| cancel.poll().ok().and_then(|()| search(loops, job))).collect()
        };
        let (mut new, mut results) = (parallel::map(&jobs, &mut self.loops, search_all).into_iter(), Vec::new());
        for key in keys {
            let known = self.results.get(&key).map(|(found, _)| Ok(found.clone()));
            let Some(found) = known.or_else(|| new.next()?).transpose()? else { continue };
            // The prover may have claimed more since an old result was found.
            let refuted = found.other_failures.iter().find_map(|witness| Contradiction::of_failure(query, witness));
            refuted.map_or(Ok(()), Err)?;
            self.results.insert(key, (found.clone(), self.calls));
            results.push(found);
        }
        Ok(results)
    }
}

/// Tries every run of the whole program, for its dead code. If that succeeds, the points that it returns are those that
/// the invariants allow and no run gets to. `is_promising` says that there are few runs in some cone.
pub(crate) fn cover(query: Query, is_promising: bool) -> Result<(Found, Vec<Point>), Contradiction> {
    let flow = &Flow::new(query.program, query.invariants);
    let mut search = Search::new(query, flow, &[]);
    if flow.size as u64 <= LIMITS.under.random_steps[Depth::Quick as usize] / LIMITS.under.min_random_runs {
        runs::test_randomly(&mut search, Depth::Quick);
    }
    let steps = LIMITS.under.enumeration_steps / if is_promising { 1 } else { LIMITS.under.trial_share };
    let has_doubt = is_promising || search.monitor.unreached().next().is_some();
    let exhaustive = if has_doubt { search.enumerate(steps) } else { None };
    let dead = if exhaustive.is_some() { search.monitor.unreached().collect() } else { Vec::new() };
    Ok((search.finish(exhaustive)?, dead))
}
