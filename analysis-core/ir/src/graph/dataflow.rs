//! Backward dataflow over bit sets, by Kildall's iteration in postorder. Liveness, strong liveness and the variables
//! that are relevant to a slice differ only in their transfer functions.
//!
//! With the usual one, which clears what a step writes and then sets what it reads, `x := y; print x` has `y` live
//! before the assignment and `x` after it.

use fixedbitset::{Block, FixedBitSet};

use super::{DepthFirst, Graph, Lists};
use crate::NodeId;

/// The least solution: for each node, the bits that are live before its step.
#[derive(Debug)]
pub struct Liveness {
    /// The rows of all nodes in one allocation.
    blocks: Vec<Block>,
    blocks_per_row: usize,
}

impl Liveness {
    /// `step_back` turns the bits that are live after a node into those before it, and must be monotone.
    pub fn solve(
        graph: &impl Graph,
        predecessors: &Lists<NodeId>,
        bits: usize,
        mut step_back: impl FnMut(NodeId, &mut FixedBitSet),
    ) -> Liveness {
        let mut live = FixedBitSet::with_capacity(bits);
        let blocks_per_row = live.as_slice().len();
        let mut solution = Liveness { blocks: vec![0; blocks_per_row * graph.node_count()], blocks_per_row };
        let (postorder, mut is_stale) = (DepthFirst::new(graph).postorder, vec![true; graph.node_count()]);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &node in &postorder {
                if !std::mem::take(&mut is_stale[node.index()]) {
                    continue;
                }
                live.clear();
                for next in graph.successors(node) {
                    live.as_mut_slice().iter_mut().zip(solution.row(next)).for_each(|(block, more)| *block |= more);
                }
                step_back(node, &mut live);
                if solution.row(node) != live.as_slice() {
                    solution.blocks[node.index() * blocks_per_row..][..blocks_per_row].copy_from_slice(live.as_slice());
                    predecessors.of(node.index()).iter().for_each(|before| is_stale[before.index()] = true);
                    has_changed = true;
                }
            }
        }
        solution
    }

    #[inline]
    pub fn is_live(&self, node: NodeId, bit: usize) -> bool {
        let width = Block::BITS as usize;
        self.row(node)[bit / width] >> (bit % width) & 1 == 1
    }

    /// The bits that are live before a node, a word at a time.
    #[inline]
    pub fn row(&self, node: NodeId) -> &[Block] {
        &self.blocks[node.index() * self.blocks_per_row..][..self.blocks_per_row]
    }
}
