//! Depth-first search.

use std::ops::Range;

use super::Graph;
use crate::NodeId;

const UNSEEN: u32 = u32::MAX;

/// A search that takes the successor with the higher number first, so that reverse postorder follows the source.
pub struct DepthFirst {
    /// The nodes that a path from the start leads to.
    pub postorder: Vec<NodeId>,
    /// The targets of back edges, in postorder: an inner one comes before those around it.
    pub(super) heads: Vec<NodeId>,
    /// For each node, the preorder numbers of itself and its descendants.
    subtrees: Vec<Range<u32>>,
}

impl DepthFirst {
    pub fn new(graph: &impl Graph) -> DepthFirst {
        let mut subtrees = vec![UNSEEN..UNSEEN; graph.node_count()];
        let mut is_head = vec![false; graph.node_count()];
        let (mut postorder, mut stack, mut count) = (Vec::with_capacity(subtrees.len()), vec![NodeId(0)], 1);
        subtrees[0].start = 0;
        while let Some(&node) = stack.last() {
            if let Some(next) = graph.successors(node).filter(|next| subtrees[next.index()].start == UNSEEN).max() {
                subtrees[next.index()].start = count;
                count += 1;
                stack.push(next);
            } else {
                graph.successors(node).for_each(|next| is_head[next.index()] |= subtrees[next.index()].end == UNSEEN);
                subtrees[node.index()].end = count;
                postorder.extend(stack.pop());
            }
        }
        let heads = postorder.iter().copied().filter(|node| is_head[node.index()]).collect();
        DepthFirst { postorder, heads, subtrees }
    }

    pub fn is_reached(&self, node: NodeId) -> bool {
        self.subtrees[node.index()].start != UNSEEN
    }

    pub(super) fn descends(&self, node: NodeId, ancestor: NodeId) -> bool {
        self.subtrees[ancestor.index()].contains(&self.subtrees[node.index()].start)
    }
}

/// Which of `count` vertices a path from a root leads to.
pub fn reachable<I: IntoIterator<Item = usize>>(
    count: usize,
    roots: impl IntoIterator<Item = usize>,
    mut successors: impl FnMut(usize) -> I,
) -> Vec<bool> {
    let (mut seen, mut work) = (vec![false; count], Vec::from_iter(roots));
    while let Some(vertex) = work.pop() {
        if !std::mem::replace(&mut seen[vertex], true) {
            work.extend(successors(vertex));
        }
    }
    seen
}
