//! A function's nodes in weak topological order: each loop is one stretch that starts at its head, and every edge
//! that goes back leads to the head of a loop around its source.
//!
//! The solver speaks of a node by its position in this order. It keeps states in slots: one for each position, and
//! then one for each edge into a join or a head.

use std::ops::Range;
use std::sync::OnceLock;

use pincer_ir::{Function, NodeId, Op};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::thresholds::Hints;

/// A loop with at most this many levels, its own included, is solved anew each time that it is entered. That is
/// most precise, but exponential in the depth, so all taller loops of a nest share one iteration.
const MAX_RESTARTED_HEIGHT: u32 = 3;

const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub struct Plan {
    pub places: Vec<Place>,
    /// In the order of their heads.
    pub loops: Vec<Loop>,
    pub slot_count: usize,
    positions: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub node: NodeId,
    pub in_loop: bool,
    head_of: u32,
    /// Where the slots of the forward edges start, where those of the back edges start, and where they end. There
    /// are none when the only edge writes to this position's own slot.
    inputs: [u32; 3],
    edges: [Edge; 2],
    edge_count: u8,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    pub target: u32,
    pub slot: u32,
    /// A branch out of an iteration, which is followed only once that has ended.
    pub is_exit: bool,
}

#[derive(Debug)]
pub struct Loop {
    pub range: Range<usize>,
    pub is_outermost: bool,
    /// Whether it has an iteration of its own, or shares that of the outermost loop.
    pub is_restarted: bool,
    /// Whether an edge from outside leads past the head.
    pub is_entered_aside: bool,
    /// The position and the index of each exit edge of its own iteration.
    pub exits: SmallVec<[(u32, u8); 2]>,
    pub hints: OnceLock<Hints>,
}

impl Place {
    #[inline]
    pub fn head_of(&self) -> Option<usize> {
        (self.head_of != NONE).then_some(self.head_of as usize)
    }

    #[inline]
    pub fn forward_inputs(&self) -> Range<usize> {
        self.inputs[0] as usize..self.inputs[1] as usize
    }

    #[inline]
    pub fn back_inputs(&self) -> Range<usize> {
        self.inputs[1] as usize..self.inputs[2] as usize
    }

    /// In the order of `Op::successors`.
    #[inline]
    pub fn edges(&self) -> &[Edge] {
        &self.edges[..self.edge_count.into()]
    }
}

impl Plan {
    pub fn new(function: &Function) -> Plan {
        let search = Search::new(function);
        let forest = Forest::new(function, &search);

        // Reverse postorder, with room left after each head for its loop.
        let mut positions = vec![NONE; function.nodes.len()];
        let mut order = vec![Function::START; search.finished.len()];
        let (mut cursors, mut outermost) = (vec![0; function.nodes.len()], 0);
        for &node in search.finished.iter().rev() {
            let member = &forest.members[node.index()];
            let cursor = cursors.get_mut(member.head as usize).unwrap_or(&mut outermost);
            let position = *cursor;
            *cursor += member.size;
            (positions[node.index()], cursors[node.index()], order[position as usize]) = (position, position + 1, node);
        }

        let mut plan = Plan { places: Vec::with_capacity(order.len()), loops: Vec::new(), slot_count: 0, positions };
        plan.lay_out(function, &order, &forest);
        plan.assign_slots();
        plan
    }

    /// `None` when no path leads to the node.
    #[inline]
    pub fn position(&self, node: NodeId) -> Option<usize> {
        Some(self.positions[node.index()]).filter(|position| *position != NONE).map(|position| position as usize)
    }

    /// The loop and all loops within it.
    pub fn nest(&self, index: usize) -> Range<usize> {
        let end = self.loops[index].range.end;
        index..index + self.loops[index..].iter().take_while(|inner| inner.range.start < end).count()
    }

    fn lay_out(&mut self, function: &Function, order: &[NodeId], forest: &Forest) {
        let mut iterations: Vec<usize> = Vec::new();
        for (position, &node) in order.iter().enumerate() {
            while iterations.pop_if(|index| self.loops[*index].range.end <= position).is_some() {}
            let member = &forest.members[node.index()];
            let head_of = if member.height > 0 { self.loops.len() as u32 } else { NONE };
            if member.height > 0 {
                let is_outermost = iterations.is_empty();
                let is_restarted = is_outermost || member.height <= MAX_RESTARTED_HEIGHT;
                iterations.extend(is_restarted.then_some(self.loops.len()));
                self.loops.push(Loop {
                    range: position..position + member.size as usize,
                    is_outermost,
                    is_restarted,
                    is_entered_aside: forest.side_entries.contains_key(&node),
                    exits: SmallVec::new(),
                    hints: OnceLock::new(),
                });
            }
            let in_loop = !iterations.is_empty();
            let mut place = Place { node, in_loop, head_of, inputs: [0; 3], edges: Default::default(), edge_count: 0 };
            let op = &function.nodes[node.index()].op;
            for successor in op.successors() {
                let edge = &mut place.edges[usize::from(place.edge_count)];
                edge.target = self.positions[successor.index()];
                if let (Op::Branch { .. }, Some(&index)) = (op, iterations.last())
                    && !self.loops[index].range.contains(&(edge.target as usize))
                {
                    edge.is_exit = true;
                    self.loops[index].exits.push((position as u32, place.edge_count));
                }
                place.edge_count += 1;
            }
            self.places.push(place);
        }
    }

    fn assign_slots(&mut self) {
        let side = |source: usize, edge: &Edge| usize::from(edge.target as usize <= source);
        let mut cursors = vec![[0u32; 2]; self.places.len()];
        for (source, place) in self.places.iter().enumerate() {
            place.edges().iter().for_each(|edge| cursors[edge.target as usize][side(source, edge)] += 1);
        }
        let mut next = self.places.len() as u32;
        for (position, (place, cursor)) in self.places.iter_mut().zip(&mut cursors).enumerate() {
            let [forward, back] = *cursor;
            if forward + back > 1 {
                (place.inputs, *cursor) = ([next, next + forward, next + forward + back], [next, next + forward]);
                next += forward + back;
            } else {
                (place.inputs, *cursor) = ([next; 3], [position as u32; 2]);
            }
        }
        self.slot_count = next as usize;
        for (source, place) in self.places.iter_mut().enumerate() {
            for edge in &mut place.edges[..place.edge_count.into()] {
                let cursor = &mut cursors[edge.target as usize][side(source, edge)];
                edge.slot = *cursor;
                *cursor += 1;
            }
        }
    }
}

/// A depth-first search that takes the later successor first, so that reverse postorder follows the source.
struct Search {
    /// For each node, the range of preorder numbers of itself and its descendants.
    subtrees: Vec<Range<u32>>,
    /// In postorder.
    finished: Vec<NodeId>,
    /// The targets of back edges, in postorder: an inner one comes before those around it.
    heads: Vec<NodeId>,
}

impl Search {
    fn new(function: &Function) -> Search {
        let mut subtrees = vec![NONE..NONE; function.nodes.len()];
        let mut is_head = vec![false; function.nodes.len()];
        let (mut finished, mut stack, mut count) = (Vec::with_capacity(subtrees.len()), vec![Function::START], 1);
        subtrees[Function::START.index()].start = 0;
        while let Some(&node) = stack.last() {
            let successors = || function.nodes[node.index()].op.successors();
            if let Some(next) = successors().filter(|next| subtrees[next.index()].start == NONE).max() {
                subtrees[next.index()].start = count;
                count += 1;
                stack.push(next);
            } else {
                successors().for_each(|next| is_head[next.index()] |= subtrees[next.index()].end == NONE);
                subtrees[node.index()].end = count;
                finished.extend(stack.pop());
            }
        }
        let heads = finished.iter().copied().filter(|node| is_head[node.index()]).collect();
        Search { subtrees, finished, heads }
    }

    fn is_reached(&self, node: NodeId) -> bool {
        self.subtrees[node.index()].start != NONE
    }

    fn descends(&self, node: NodeId, ancestor: NodeId) -> bool {
        self.subtrees[ancestor.index()].contains(&self.subtrees[node.index()].start)
    }
}

/// Havlak's loop nesting forest: a head's loop is those of its descendants that lead back to it.
struct Forest {
    members: Vec<Member>,
    /// For a head, the sources of the edges that enter its loop elsewhere.
    side_entries: FxHashMap<NodeId, Vec<NodeId>>,
}

#[derive(Clone)]
struct Member {
    /// The head of the innermost loop around this node, its own aside.
    head: u32,
    /// A shortcut toward the outermost head that is known so far.
    shortcut: u32,
    /// For a head, the nodes and the levels of its loop; else 1 and 0.
    size: u32,
    height: u32,
}

impl Forest {
    fn new(function: &Function, search: &Search) -> Forest {
        let members = vec![Member { head: NONE, shortcut: NONE, size: 1, height: 0 }; function.nodes.len()];
        let mut forest = Forest { members, side_entries: FxHashMap::default() };
        let mut sources = Vec::new();
        for &head in &search.heads {
            let predecessors = function.predecessors();
            forest.members[head.index()].height = 1;
            sources.extend(predecessors.of(head).iter().filter(|&&source| search.descends(source, head)));
            while let Some(source) = sources.pop() {
                let node = forest.outermost(source);
                if node == head || !search.is_reached(node) {
                    continue;
                }
                if !search.descends(node, head) {
                    forest.side_entries.entry(head).or_default().push(source);
                    continue;
                }
                let inner = &mut forest.members[node.index()];
                (inner.head, inner.shortcut) = (head.0, head.0);
                let (size, height) = (inner.size, inner.height);
                let outer = &mut forest.members[head.index()];
                (outer.size, outer.height) = (outer.size + size, outer.height.max(height + 1));
                sources.extend(predecessors.of(node));
                sources.extend(forest.side_entries.get_mut(&node).map(std::mem::take).unwrap_or_default());
            }
        }
        forest
    }

    fn outermost(&mut self, node: NodeId) -> NodeId {
        let mut root = node.0;
        while self.members[root as usize].shortcut != NONE {
            root = self.members[root as usize].shortcut;
        }
        let mut step = node.0;
        while step != root {
            step = std::mem::replace(&mut self.members[step as usize].shortcut, root);
        }
        NodeId(root)
    }
}
