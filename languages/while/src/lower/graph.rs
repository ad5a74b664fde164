//! Builds a control-flow graph in source order, joining each edge up once its target exists.

use pincer_ir::text::Span;
use pincer_ir::{Expr, Instr, Node, NodeId, Op};
use smallvec::SmallVec;

/// An edge that has no target yet.
#[derive(Clone, Copy)]
pub struct Edge {
    from: NodeId,
    is_no: bool,
}

pub type Edges = SmallVec<[Edge; 2]>;

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// These lead to the next node.
    pub open: Edges,
}

impl Graph {
    pub fn next(&self) -> NodeId {
        NodeId::new(self.nodes.len())
    }

    /// Adds a node, and leaves no edge open.
    pub fn emit(&mut self, op: Op, span: Span) -> NodeId {
        let node = self.next();
        self.jump(node);
        self.nodes.push(Node { op, span });
        node
    }

    pub fn step(&mut self, instr: Instr, span: Span) {
        let from = self.emit(Op::Step(instr, NodeId::default()), span);
        self.open.push(Edge { from, is_no: false });
    }

    /// Goes on where the condition holds, and gives the edge where it does not.
    pub fn branch(&mut self, condition: Expr, span: Span) -> Edges {
        let from = self.emit(Op::Branch { condition, yes: NodeId::default(), no: NodeId::default() }, span);
        self.open.push(Edge { from, is_no: false });
        Edges::from_slice(&[Edge { from, is_no: true }])
    }

    /// Leads the open edges to `target`.
    pub fn jump(&mut self, target: NodeId) {
        while let Some(edge) = self.open.pop() {
            match &mut self.nodes[edge.from.index()].op {
                Op::Branch { no, .. } if edge.is_no => *no = target,
                Op::Branch { yes: next, .. } | Op::Step(_, next) => *next = target,
                Op::Return(_) | Op::Halt => {}
            }
        }
    }

    /// Goes on from `edges`, and gives those that were open.
    pub fn switch_to(&mut self, edges: Edges) -> Edges {
        std::mem::replace(&mut self.open, edges)
    }

    pub fn take(&mut self) -> Edges {
        self.switch_to(Edges::new())
    }

    pub fn join(&mut self, mut edges: Edges) {
        if edges.len() > self.open.len() {
            edges = self.switch_to(edges);
        }
        self.open.extend(edges);
    }
}
