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
        let mut results = Vec::new();
        for mut checks in clusters(program, open) {
            if overlap_much(&checks) {
                let found = self.search_cone(query, &cone(&checks), &checks, depth)?;
                checks = found.open.iter().map(|(check, _)| *check).collect();
                let is_final = depth == Depth::Quick || found.exhaustive.is_some() || overlap_much(&checks);
                results.push(found);
                if is_final {
                    continue;
                }
            }
            for own in checks.chunk_by(same_function).take_while(|_| !query.cancel.is_raised()) {
                results.push(self.search_cone(query, &cone(own), own, depth)?);
            }
        }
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

    fn search_cone(
        &mut self,
        query: Query,
        cone: &Cone,
        checks: &[CheckId],
        depth: Depth,
    ) -> Result<Arc<Found>, Contradiction> {
        let Query { program, invariants, effort, .. } = query;
        let functions = cone.functions.iter().map(|&(id, _)| (id, program.function(id).name, invariants.version(id)));
        let entries = cone.entries.iter().map(|&index| (index, program.entries[index].clone()));
        let key =
            Key { depth, effort, checks: checks.to_vec(), functions: functions.collect(), entries: entries.collect() };
        if let Some((found, used)) = self.results.get_mut(&key) {
            *used = self.calls;
            // The prover may have claimed more since.
            let refuted = found.other_failures.iter().find_map(|witness| Contradiction::of_failure(query, witness));
            return refuted.map_or(Ok(found.clone()), Err);
        }
        let flow = Flow::within(program, invariants, cone);
        tracing::debug!(function = %program.function(checks[0].function).name, checks = checks.len(), cone = flow.size);
        let found = Arc::new(Search::new(query, &flow, checks).run(&mut self.loops, depth)?);
        if !query.cancel.is_raised() {
            self.results.insert(key, (found.clone(), self.calls));
        }
        Ok(found)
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
