//! A body in weak topological order, as the fixpoint iteration of Bourdoncle walks it.
//!
//! The solver speaks of a node by its position in this order. It keeps states in slots: one for each position, and
//! then one for each edge into a join or a head. In `a; while b { c }; d` the positions are 0 to 3, and the edges from
//! `a` and from `c` into `b` have the slots 4 and 5.

use std::ops::Range;
use std::sync::OnceLock;

use pincer_ir::graph::{self, Lists};
use pincer_ir::{Body, NodeId, Op, Var, VariableKind};
use smallvec::SmallVec;

use super::thresholds::Thresholds;
use crate::limits::LIMITS;

const NONE: u32 = u32::MAX;

#[derive(Debug)]
pub struct Wto {
    pub vertices: Vec<Vertex>,
    /// With the indexes of `LoopForest::loops`.
    pub loops: Vec<Loop>,
    pub slot_count: usize,
    /// By position: the temporaries that no later step names.
    last_uses: Lists<Var>,
}

#[derive(Clone, Debug)]
pub struct Vertex {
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
    pub is_irreducible: bool,
    /// The position and the index of each exit edge of its own iteration.
    pub exits: SmallVec<[(u32, u8); 2]>,
    pub thresholds: OnceLock<Thresholds>,
}

impl Vertex {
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

impl Wto {
    pub fn new(body: &Body) -> Wto {
        let forest = body.loops();
        let vertices = Vec::with_capacity(forest.order.len());
        let mut order = Wto { vertices, loops: Vec::new(), slot_count: 0, last_uses: last_uses(body) };
        // The loops around the present position that have an iteration of their own.
        let mut iterations: Vec<usize> = Vec::new();
        for (position, &node) in forest.order.iter().enumerate() {
            while iterations.pop_if(|index| order.loops[*index].range.end <= position).is_some() {}
            let head_of = forest.headed_by(node);
            if let Some(graph::Loop { range, height, is_outermost, is_irreducible }) =
                head_of.map(|it| forest.loops[it].clone())
            {
                let is_restarted = is_outermost || height <= LIMITS.over.restarted_height;
                iterations.extend(is_restarted.then_some(order.loops.len()));
                let (exits, thresholds) = Default::default();
                order.loops.push(Loop { range, is_outermost, is_restarted, is_irreducible, exits, thresholds });
            }
            let (in_loop, head_of) = (!iterations.is_empty(), head_of.map_or(NONE, |index| index as u32));
            let mut vertex =
                Vertex { node, in_loop, head_of, inputs: [0; 3], edges: Default::default(), edge_count: 0 };
            let op = &body.nodes[node];
            for target in op.successors().filter_map(|successor| forest.position(successor)) {
                let edge = &mut vertex.edges[usize::from(vertex.edge_count)];
                edge.target = target as u32;
                if let (Op::Branch { .. }, Some(&index)) = (op, iterations.last())
                    && !order.loops[index].range.contains(&target)
                {
                    edge.is_exit = true;
                    order.loops[index].exits.push((position as u32, vertex.edge_count));
                }
                vertex.edge_count += 1;
            }
            order.vertices.push(vertex);
        }
        order.assign_slots();
        order
    }

    #[inline]
    pub fn last_uses(&self, position: usize) -> &[Var] {
        self.last_uses.of(position)
    }

    fn assign_slots(&mut self) {
        let side = |source: usize, edge: &Edge| usize::from(edge.target as usize <= source);
        let mut cursors = vec![[0u32; 2]; self.vertices.len()];
        for (source, vertex) in self.vertices.iter().enumerate() {
            vertex.edges().iter().for_each(|edge| cursors[edge.target as usize][side(source, edge)] += 1);
        }
        let mut next = self.vertices.len() as u32;
        for (position, (vertex, cursor)) in self.vertices.iter_mut().zip(&mut cursors).enumerate() {
            let [forward, back] = *cursor;
            if forward + back > 1 {
                (vertex.inputs, *cursor) = ([next, next + forward, next + forward + back], [next, next + forward]);
                next += forward + back;
            } else {
                (vertex.inputs, *cursor) = ([next; 3], [position as u32; 2]);
            }
        }
        self.slot_count = next as usize;
        for (source, vertex) in self.vertices.iter_mut().enumerate() {
            for edge in &mut vertex.edges[..vertex.edge_count.into()] {
                let cursor = &mut cursors[edge.target as usize][side(source, edge)];
                edge.slot = *cursor;
                *cursor += 1;
            }
        }
    }
}

/// The end of each temporary's live interval, as in linear-scan register allocation. One that is set before a loop and
/// read in it has none.
fn last_uses(body: &Body) -> Lists<Var> {
    let forest = body.loops();
    let mut intervals = vec![None; body.locals.len()];
    let mut open: Vec<&Range<usize>> = Vec::new();
    let has_temporaries = body.locals.iter().any(|local| local.kind == VariableKind::Temporary);
    for (position, &node) in forest.order.iter().enumerate().take_while(|_| has_temporaries) {
        while open.pop_if(|range| range.end <= position).is_some() {}
        open.extend(forest.headed_by(node).map(|index| &forest.loops[index].range));
        body.nodes[node].for_each_named(|var| {
            if let Some(local) = var.local().filter(|&local| body.locals[local].kind == VariableKind::Temporary) {
                let (first, last) = intervals[local].get_or_insert((position, None));
                *last = open.last().is_none_or(|range| range.start <= *first).then_some(position);
            }
        });
    }
    let ends =
        intervals.iter().enumerate().filter_map(|(local, interval)| Some((interval.as_ref()?.1?, Var::new(local))));
    Lists::new(forest.order.len(), ends)
}
