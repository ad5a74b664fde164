//! The dominator tree and the dominance frontiers, after Cooper, Harvey and Kennedy, "A Simple, Fast Dominance
//! Algorithm".
//!
//! In `a; if c { b }; d`, the test dominates `b` and `d`, and `d` is the frontier of `b`.

use super::{DepthFirst, Lists};
use crate::{Body, NodeId, Op};

pub struct Dominators {
    /// `None` for a node that nothing reaches; the start is its own.
    parents: Vec<Option<NodeId>>,
    pub children: Lists<NodeId>,
    /// The nodes that more than one reachable edge leads to, other than from nodes that they dominate.
    is_merge: Vec<bool>,
}

impl Dominators {
    pub fn new(body: &Body) -> Dominators {
        let order = DepthFirst::new(body).postorder;
        let mut ranks = vec![0; body.nodes.len()];
        order.iter().enumerate().for_each(|(rank, node)| ranks[node.index()] = rank);
        let mut parents = vec![None; body.nodes.len()];
        parents[Body::START.index()] = Some(Body::START);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &node in order.iter().rev().skip(1) {
                let common = |mut a: NodeId, mut b: NodeId| {
                    while a != b {
                        let lower = if ranks[a.index()] < ranks[b.index()] { &mut a } else { &mut b };
                        *lower = parents[lower.index()].unwrap_or(Body::START);
                    }
                    a
                };
                // Going from the last source, each search starts near where the one before ended.
                let sources = body.predecessors(node).iter().rev().copied();
                let parent = sources.filter(|source| parents[source.index()].is_some()).reduce(common);
                has_changed |= std::mem::replace(&mut parents[node.index()], parent) != parent;
            }
        }
        let is_merge = (0..parents.len()).map(|node| {
            let is_before = |source: &&NodeId| parents[source.index()].is_some() && ranks[source.index()] > ranks[node];
            body.predecessors(NodeId::new(node)).iter().filter(is_before).count() > 1
        });
        let edges = parents.iter().enumerate().skip(1);
        let edges = edges.filter_map(|(node, parent)| Some(((*parent)?.index(), NodeId::new(node))));
        Dominators { children: Lists::new(parents.len(), edges), is_merge: is_merge.collect(), parents }
    }

    /// Whether the node's dominator is a branch, of which the node is on one side.
    pub fn is_chosen_by_parent(&self, body: &Body, node: NodeId) -> bool {
        let is_branch = |parent: NodeId| matches!(body.nodes[parent], Op::Branch { .. });
        !self.is_merge[node.index()] && self.parents[node.index()].is_some_and(is_branch)
    }

    /// Calls `visit` with each node, each join on its dominance frontier, and any branch that decides there whether
    /// the join is reached through the node. `None` when the steps run out.
    pub fn for_each_frontier(
        &self,
        body: &Body,
        steps: &mut usize,
        mut visit: impl FnMut(NodeId, NodeId, Option<NodeId>),
    ) -> Option<()> {
        let mut last_join = vec![Body::START; self.parents.len()];
        for (join, &parent) in self.parents.iter().enumerate().map(|(join, parent)| (NodeId::new(join), parent)) {
            let sources = body.predecessors(join);
            for &source in sources.iter().filter(|source| sources.len() > 1 && self.parents[source.index()].is_some()) {
                let mut node = source;
                if matches!(body.nodes[node], Op::Branch { .. }) && Some(node) != parent {
                    visit(node, join, Some(node));
                }
                while Some(node) != parent && std::mem::replace(&mut last_join[node.index()], join) != join {
                    *steps = steps.checked_sub(1)?;
                    let above = self.parents[node.index()]?;
                    // What decides whether a loop is entered does not decide how often it repeats.
                    let decides = node != join && (self.is_chosen_by_parent(body, node) || Some(above) == parent);
                    visit(node, join, decides.then_some(above));
                    node = above;
                }
            }
        }
        Some(())
    }
}
