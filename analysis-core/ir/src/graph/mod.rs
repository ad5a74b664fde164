//! Algorithms on control-flow graphs, for bodies and for the graphs that the analyses make of them.

mod dataflow;
mod dominators;
mod lists;
mod loops;
mod order;
#[cfg(test)]
mod tests;

pub use dataflow::Liveness;
pub use dominators::Dominators;
pub use lists::Lists;
pub use loops::{Loop, LoopForest};
pub use order::{DepthFirst, reachable};

use crate::NodeId;

/// A directed graph that starts at node 0. It may be irreducible, and have nodes that nothing leads to.
pub trait Graph {
    fn node_count(&self) -> usize;

    fn successors(&self, node: NodeId) -> impl DoubleEndedIterator<Item = NodeId> + Clone;

    fn node_ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + Clone + use<Self> {
        (0..self.node_count()).map(NodeId::new)
    }

    /// The predecessors of each node, in ascending order.
    fn reverse(&self) -> Lists<NodeId> {
        let edges = self.node_ids().flat_map(|from| self.successors(from).map(move |to| (to.index(), from)));
        Lists::new(self.node_count(), edges)
    }
}
