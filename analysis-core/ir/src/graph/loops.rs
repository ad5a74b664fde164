//! The loop nesting forest of Havlak, "Nesting of Reducible and Irreducible Loops", laid out as a weak topological
//! order (Bourdoncle): each loop is one stretch that starts at its head, and every edge that goes back leads to the
//! head of a loop around its source.
//!
//! A head's loop is those of its depth-first descendants that lead back to it. For
//! `a; while b { while c { d }; e }; f` the order is `a (b (c d) e) f`.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{DepthFirst, Graph, Lists};
use crate::NodeId;

const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub struct LoopForest {
    /// The nodes that a path from the start leads to, in weak topological order.
    pub order: Vec<NodeId>,
    /// In the order of their heads.
    pub loops: Vec<Loop>,
    /// For each node, its index in `order`, and the index of the loop that it heads.
    places: Vec<(u32, u32)>,
}

#[derive(Clone, Debug)]
pub struct Loop {
    /// Its stretch of the order.
    pub range: Range<usize>,
    /// How many levels of loops it has, its own included.
    pub height: u32,
    pub is_outermost: bool,
    /// Whether an edge from outside leads past the head.
    pub is_irreducible: bool,
}

impl LoopForest {
    pub fn new(graph: &impl Graph, predecessors: &Lists<NodeId>) -> LoopForest {
        let search = DepthFirst::new(graph);
        let nesting = Nesting::new(graph.node_count(), predecessors, &search);

        // Reverse postorder, with room left after each head for its loop.
        let mut places = vec![(NONE, NONE); graph.node_count()];
        let mut order = vec![NodeId(0); search.postorder.len()];
        let (mut cursors, mut outermost) = (vec![0; graph.node_count()], 0);
        for &node in search.postorder.iter().rev() {
            let member = &nesting.members[node.index()];
            let cursor = cursors.get_mut(member.head as usize).unwrap_or(&mut outermost);
            let position = *cursor;
            *cursor += member.size;
            (places[node.index()].0, cursors[node.index()], order[position as usize]) = (position, position + 1, node);
        }

        let mut loops = Vec::with_capacity(search.heads.len());
        for (position, node) in order.iter().enumerate() {
            let Member { head, size, height, .. } = nesting.members[node.index()];
            if height > 0 {
                places[node.index()].1 = loops.len() as u32;
                let (range, is_irreducible) =
                    (position..position + size as usize, nesting.side_entries.contains_key(node));
                loops.push(Loop { range, height, is_outermost: head == NONE, is_irreducible });
            }
        }
        LoopForest { order, loops, places }
    }

    /// The index in `order`. `None` when no path leads to the node.
    #[inline]
    pub fn position(&self, node: NodeId) -> Option<usize> {
        Some(self.places[node.index()].0).filter(|position| *position != NONE).map(|position| position as usize)
    }

    /// The index of the loop of which the node is the head.
    #[inline]
    pub fn headed_by(&self, node: NodeId) -> Option<usize> {
        Some(self.places[node.index()].1).filter(|index| *index != NONE).map(|index| index as usize)
    }

    #[inline]
    pub fn contains(&self, index: usize, node: NodeId) -> bool {
        self.loops[index].range.contains(&(self.places[node.index()].0 as usize))
    }

    /// The indexes of a loop and of all loops within it.
    pub fn nest(&self, index: usize) -> Range<usize> {
        let end = self.loops[index].range.end;
        index..index + self.loops[index..].iter().take_while(|inner| inner.range.start < end).count()
    }
}

struct Nesting {
    members: Vec<Member>,
    /// For a head, the sources of the edges that enter its loop elsewhere.
    side_entries: FxHashMap<NodeId, Vec<NodeId>>,
}

#[derive(Clone)]
struct Member {
    /// The head of the innermost loop around this node, its own aside.
    head: u32,
    /// The union-find link toward the outermost head that is known so far.
    link: u32,
    /// For a head, the nodes and the levels of its loop; else 1 and 0.
    size: u32,
    height: u32,
}

impl Nesting {
    fn new(count: usize, predecessors: &Lists<NodeId>, search: &DepthFirst) -> Nesting {
        let members = vec![Member { head: NONE, link: NONE, size: 1, height: 0 }; count];
        let mut nesting = Nesting { members, side_entries: FxHashMap::default() };
        let mut sources = Vec::new();
        for &head in &search.heads {
            nesting.members[head.index()].height = 1;
            sources.extend(predecessors.of(head.index()).iter().filter(|&&source| search.descends(source, head)));
            while let Some(source) = sources.pop() {
                let node = nesting.outermost(source);
                if node == head || !search.is_reached(node) {
                    continue;
                }
                if !search.descends(node, head) {
                    nesting.side_entries.entry(head).or_default().push(source);
                    continue;
                }
                let inner = &mut nesting.members[node.index()];
                (inner.head, inner.link) = (head.0, head.0);
                let (size, height) = (inner.size, inner.height);
                let outer = &mut nesting.members[head.index()];
                (outer.size, outer.height) = (outer.size + size, outer.height.max(height + 1));
                sources.extend(predecessors.of(node.index()));
                sources.extend(nesting.side_entries.get_mut(&node).map(std::mem::take).unwrap_or_default());
            }
        }
        nesting
    }

    fn outermost(&mut self, node: NodeId) -> NodeId {
        let mut root = node.0;
        while self.members[root as usize].link != NONE {
            root = self.members[root as usize].link;
        }
        let mut step = node.0;
        while step != root {
            step = std::mem::replace(&mut self.members[step as usize].link, root);
        }
        NodeId(root)
    }
}
