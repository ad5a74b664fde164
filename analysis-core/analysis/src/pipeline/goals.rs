//! What the first stage leaves open in each function, kept for as long as the function and its states are unchanged.

use std::sync::Arc;

use pincer_ir::{Body, CheckIndex, FunctionId, Instr, NodeId, Op, Point};
use rustc_hash::FxHashMap;

use crate::over::{Invariants, Status, Version};
use crate::settings::Settings;

#[derive(Debug, Default)]
pub struct Goals {
    /// The checks that are neither proved nor unreachable.
    pub checks: Vec<CheckIndex>,
    /// Where code may be dead for a reason that the first stage misses: the first statement of each body, and each
    /// statement after one that can stop a run.
    pub doubtful: Vec<NodeId>,
    /// Whether the first stage alone has found a dead statement that is worth a warning.
    pub has_dead_code: bool,
}

impl Goals {
    fn new(invariants: &Invariants, function: FunctionId, settings: &Settings) -> Goals {
        let (program, body) = (invariants.program(), invariants.program().body(function));
        let is_open = |status| matches!(status, Status::Open | Status::AlwaysFails);
        let checks = program.checks_of(function).filter(|&check| is_open(invariants.status(check)));
        let is_reachable = |&node: &NodeId| invariants.is_reachable(Point { function, node });
        let starts = body.statement_starts.iter().copied();
        let doubtful = starts.clone().filter(|&start| settings.domains.is_none() && follows_a_test(body, start));
        Goals {
            checks: checks.map(|check| check.index).collect(),
            doubtful: doubtful.filter(is_reachable).collect(),
            has_dead_code: !starts.clone().all(|start| is_reachable(&start)),
        }
    }
}

fn follows_a_test(body: &Body, start: NodeId) -> bool {
    let is_test = |&node: &NodeId| matches!(body.nodes[node], Op::Branch { .. } | Op::Step(Instr::Assume(_), _));
    let mut from_outside = body.predecessors(start).iter().filter(|&&node| node < start).peekable();
    from_outside.peek().is_some() && from_outside.all(is_test)
}

/// Results by the version of their function. Those of earlier versions stay for a while, since typing through a syntax
/// error and out of it again brings those versions back.
pub struct ByVersion<T> {
    /// Each with the last analysis that used it.
    entries: FxHashMap<Version, (T, u64)>,
    analysis: u64,
}

impl<T> Default for ByVersion<T> {
    fn default() -> Self {
        ByVersion { entries: FxHashMap::default(), analysis: 0 }
    }
}

impl<T> ByVersion<T> {
    /// Starts an analysis of so many functions, and forgets the older half when there are too many results.
    pub fn start(&mut self, functions: usize) {
        self.analysis += 1;
        if self.entries.len() > 4 * functions {
            let mut uses: Vec<_> = self.entries.values().map(|entry| entry.1).collect();
            let oldest = *uses.select_nth_unstable(self.entries.len() / 2).1;
            self.entries.retain(|_, entry| entry.1 > oldest || entry.1 + 1 == self.analysis);
        }
    }

    pub fn get(&mut self, version: Version) -> Option<&T> {
        let entry = self.entries.get_mut(&version)?;
        entry.1 = self.analysis;
        Some(&entry.0)
    }

    pub fn insert(&mut self, version: Version, result: T) {
        self.entries.insert(version, (result, self.analysis));
    }
}

#[derive(Default)]
pub struct GoalCache {
    known: ByVersion<Arc<Goals>>,
    new_functions: usize,
}

impl GoalCache {
    /// For each function. One that is not reported has none.
    pub fn of(&mut self, invariants: &Invariants, settings: &Settings) -> Vec<Arc<Goals>> {
        let (program, none) = (invariants.program(), Arc::new(Goals::default()));
        self.known.start(program.functions.len());
        self.new_functions = 0;
        let goals = |function| match self.known.get(invariants.version(function)) {
            _ if !program.function(function).is_reported() => none.clone(),
            Some(goals) => goals.clone(),
            None => {
                let goals = Arc::new(Goals::new(invariants, function, settings));
                self.new_functions += usize::from(!goals.doubtful.is_empty());
                self.known.insert(invariants.version(function), goals.clone());
                goals
            }
        };
        program.function_ids().map(goals).collect()
    }

    /// How many functions with doubtful code the last call had not seen before.
    pub fn new_functions(&self) -> usize {
        self.new_functions
    }
}
