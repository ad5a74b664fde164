//! Which nodes a run may reach, by all that the stages found together.
//!
//! A node that is shown to be dead takes with it all that only it leads to, the functions that only it calls too.

use pincer_ir::graph::reachable;
use pincer_ir::{Body, FunctionId, NodeId, Point};
use rustc_hash::FxHashMap;

use crate::over::Invariants;

/// Holds only what goes beyond the first stage, so it costs nothing for most functions.
#[derive(Clone, Default)]
pub struct Reachability {
    /// For each node of some functions.
    refined: FxHashMap<FunctionId, Vec<bool>>,
    /// For each function. Empty while nothing is refined.
    is_called: Vec<bool>,
}

impl Reachability {
    /// In these functions, keeps what a path from the start reaches through nodes that `may_reach` allows.
    pub fn refine(
        &mut self,
        invariants: &Invariants,
        functions: impl IntoIterator<Item = FunctionId>,
        may_reach: impl Fn(Point) -> bool,
    ) {
        let program = invariants.program();
        for function in functions {
            let nodes = &program.body(function).nodes;
            let is_allowed = |&node: &NodeId| {
                let point = Point { function, node };
                self.is_reached_within(invariants, point) && may_reach(point)
            };
            let start = Some(Body::START).filter(is_allowed).map(NodeId::index);
            let reached =
                reachable(nodes.len(), start, |it| nodes[it].successors().filter(is_allowed).map(NodeId::index));
            self.refined.insert(function, reached);
        }
        if !self.refined.is_empty() {
            let entries = program.entries.iter().map(|entry| entry.function.index());
            self.is_called = reachable(program.functions.len(), entries, |caller| {
                let calls = program.call_graph().calls(FunctionId::new(caller)).iter();
                calls.filter(|call| self.is_reached_within(invariants, call.0)).map(|call| call.1.index())
            });
        }
    }

    /// Whether it may know of more dead code in the function than the first stage does.
    pub fn is_refined(&self, function: FunctionId) -> bool {
        !self.is_called(function) || self.refined.contains_key(&function)
    }

    pub fn is_reached(&self, invariants: &Invariants, point: Point) -> bool {
        self.is_called(point.function) && self.is_reached_within(invariants, point)
    }

    fn is_called(&self, function: FunctionId) -> bool {
        self.is_called.get(function.index()).is_none_or(|is_called| *is_called)
    }

    fn is_reached_within(&self, invariants: &Invariants, point: Point) -> bool {
        self.refined
            .get(&point.function)
            .map_or_else(|| invariants.is_reachable(point), |nodes| nodes[point.node.index()])
    }
}
