//! What the first stage leaves open in each function, kept for as long as the function and its states are unchanged.

use std::sync::Arc;

use pincer_ir::{CheckIndex, FunctionId, NodeId, Point};

use super::ByVersion;
use super::doubts::doubtful_starts;
use crate::over::{Invariants, Status};
use crate::settings::Settings;

#[derive(Debug, Default)]
pub struct Goals {
    /// The checks that are neither proved nor unreachable.
    pub checks: Vec<CheckIndex>,
    /// Where code may be dead for a reason that the first stage misses.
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
        Goals {
            checks: checks.map(|check| check.index).collect(),
            doubtful: if settings.domains.is_none() { doubtful_starts(invariants, function) } else { Vec::new() },
            has_dead_code: !body.statement_starts.iter().all(is_reachable),
        }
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
