//! The large callees in other files that the first stage does not solve.
//!
//! A program of fifty lines that calls `deflate` would have all of it solved, only to learn that it returns a small
//! number. Such a call instead returns any value, and changes all that the callee may write. Runs still go through it.

use fixedbitset::FixedBitSet;
use pincer_ir::graph::reachable;
use pincer_ir::{FunctionId, Program};

use crate::limits::{LIMITS, is_large};
use crate::settings::Settings;

/// By function. Both are empty if nothing is skipped.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Skipped {
    callees: FixedBitSet,
    /// Those and all that they call. Some may be solved for other callers, but no state holds all their runs.
    reached: FixedBitSet,
}

impl Skipped {
    pub fn of(program: &Program, settings: &Settings) -> Skipped {
        if !is_large(program) {
            return Skipped::default();
        }
        let (graph, leads_to_report) = (program.call_graph(), program.leads_to_report());
        let is_skipped = |&id: &FunctionId| {
            program.function(id).file.is_some()
                && !leads_to_report[id.index()]
                && graph.component(id).inlined_nodes > settings.effort.scale(LIMITS.over.skipped_nodes)
        };
        let callees: FixedBitSet = program.function_ids().filter(is_skipped).map(FunctionId::index).collect();
        let calls = |id| graph.calls(FunctionId::new(id)).iter().map(|call| call.1.index());
        let reached = reachable(program.functions.len(), callees.ones(), calls);
        Skipped { callees, reached: (0..reached.len()).filter(|&id| reached[id]).collect() }
    }

    #[inline]
    pub fn skips(&self, callee: FunctionId) -> bool {
        self.callees.contains(callee.index())
    }

    #[inline]
    pub fn reaches(&self, function: FunctionId) -> bool {
        self.reached.contains(function.index())
    }
}
