//! Builds a body and its source map together, in source order. Each edge is joined up once its target exists.
//!
//! `if c { a }` is `let (yes, no) = branch(c)`, `join([yes])`, `step(a)`, `join([no])`.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::text::Span;
use crate::{
    Body, Check, CheckIndex, CheckSite, Expr, FileId, Function, Input, InputIndex, Instr, NodeId, Op, SourceMap,
    Symbol, Var, Variable,
};

/// An edge that has no target yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// Of a step, or the `yes` of a branch.
    First(NodeId),
    Second(NodeId),
    /// No run takes it, but one would under another configuration. It ends up in `Builder::ghosts`, not in the graph.
    Ghost(NodeId),
}

pub type Edges = SmallVec<[Edge; 2]>;

#[derive(Default)]
pub struct Builder {
    pub body: Body,
    pub source: SourceMap,
    /// The source and the target of each `Edge::Ghost`.
    pub ghosts: Vec<(NodeId, NodeId)>,
    /// The span of the nodes to come.
    pub span: Span,
    /// The edges that lead to the next node.
    open: Edges,
    /// Something refers to the state before the next node, so that node must come before any jump or join.
    is_watched: bool,
}

impl Builder {
    pub fn next_id(&self) -> NodeId {
        NodeId::new(self.body.nodes.len())
    }

    /// The node whose state is the present one. A `Skip` becomes that node if a jump or a join comes first.
    pub fn here(&mut self) -> NodeId {
        self.is_watched = true;
        self.next_id()
    }

    /// Like `here`, for a node that later edges may lead to.
    pub fn target(&mut self) -> NodeId {
        self.settle();
        self.here()
    }

    fn settle(&mut self) {
        if self.is_watched {
            self.step(Instr::Skip);
        }
    }

    /// Adds a node, and leaves no edge open.
    pub fn push(&mut self, op: Op) -> NodeId {
        self.push_at(op, self.span)
    }

    fn push_at(&mut self, op: Op, span: Span) -> NodeId {
        let (id, open) = (self.next_id(), std::mem::take(&mut self.open));
        self.connect(open, id);
        self.body.nodes.push(op);
        self.source.nodes.push(span);
        self.is_watched = false;
        id
    }

    pub fn step(&mut self, instr: Instr) -> NodeId {
        self.step_at(instr, self.span)
    }

    pub fn step_at(&mut self, instr: Instr, span: Span) -> NodeId {
        let id = self.push_at(Op::Step(instr, NodeId::default()), span);
        self.open.push(Edge::First(id));
        id
    }

    /// Gives the edges on which the condition holds and does not, and leaves none open.
    pub fn branch(&mut self, condition: Expr, span: Span) -> (Edge, Edge) {
        let id = self.push_at(Op::Branch { condition, yes: NodeId::default(), no: NodeId::default() }, span);
        (Edge::First(id), Edge::Second(id))
    }

    /// A branch that stands for no test in the text, which explanations leave out.
    pub fn hidden_branch(&mut self, condition: Expr) -> (Edge, Edge) {
        self.branch(condition, Span::default())
    }

    /// A branch that the configuration decides.
    pub fn decided_branch(&mut self, truth: bool) -> (Edge, Edge) {
        let id = self.push(Op::Step(Instr::Skip, NodeId::default()));
        if truth { (Edge::First(id), Edge::Ghost(id)) } else { (Edge::Ghost(id), Edge::First(id)) }
    }

    /// Turns a branch into a step, if all that follows it is a line of harmless steps.
    pub fn dissolve(&mut self, branch: NodeId, is_harmless: impl Fn(&Instr) -> bool) -> bool {
        let last = NodeId::new(self.body.nodes.len() - 1);
        let is_in_line = |id: u32| match &self.body.nodes[NodeId(id)] {
            Op::Step(instr, next) => is_harmless(instr) && (id == last.0 || next.0 == id + 1),
            _ => false,
        };
        let can_dissolve = self.open.len() == 1 && (branch.0 + 1..=last.0).all(is_in_line);
        if can_dissolve {
            self.body.nodes[branch] = Op::Step(Instr::Skip, NodeId(branch.0 + 1));
            self.open[0] = Edge::First(last);
        }
        can_dissolve
    }

    /// Takes the open edges, for a jump.
    pub fn leave(&mut self) -> Edges {
        self.settle();
        std::mem::take(&mut self.open)
    }

    /// Goes on from `edges`, and gives those that were open.
    pub fn switch_to(&mut self, edges: Edges) -> Edges {
        self.settle();
        std::mem::replace(&mut self.open, edges)
    }

    /// Lets more edges lead to the next node.
    pub fn join(&mut self, edges: impl IntoIterator<Item = Edge>) {
        for edge in edges {
            self.settle();
            self.open.push(edge);
        }
    }

    /// Leads the open edges to a node that exists already.
    pub fn jump(&mut self, target: NodeId) {
        let open = self.leave();
        self.connect(open, target);
    }

    pub fn connect(&mut self, edges: impl IntoIterator<Item = Edge>, target: NodeId) {
        for edge in edges {
            match edge {
                Edge::Ghost(node) => self.ghosts.push((node, target)),
                Edge::First(node) | Edge::Second(node) => match &mut self.body.nodes[node] {
                    Op::Branch { no, .. } if edge == Edge::Second(node) => *no = target,
                    Op::Step(_, next) | Op::Branch { yes: next, .. } => *next = target,
                    Op::Return(_) | Op::Halt => {}
                },
            }
        }
    }

    /// Whether no edge leads to the next node.
    pub fn is_cut_off(&self) -> bool {
        self.open.is_empty()
    }

    /// The last step, if nothing else leads to the next node.
    pub fn last_step(&mut self) -> Option<(NodeId, &mut Instr)> {
        let id = NodeId::new(self.body.nodes.len() - 1);
        match &mut self.body.nodes[id] {
            Op::Step(instr, _) if self.open[..] == [Edge::First(id)] => Some((id, instr)),
            _ => None,
        }
    }

    pub fn add_local(&mut self, variable: Variable, scope: Option<Span>) -> Var {
        self.body.locals.push(variable);
        self.source.scopes.push(scope);
        Var::new(self.body.locals.len() - 1)
    }

    pub fn add_check(&mut self, check: Check, site: CheckSite) -> CheckIndex {
        self.body.checks.push(check);
        self.source.checks.push(site);
        CheckIndex::new(self.body.checks.len() - 1)
    }

    pub fn add_input(&mut self, input: Input, span: Span) -> InputIndex {
        self.body.inputs.push(input);
        self.source.inputs.push(span);
        InputIndex::new(self.body.inputs.len() - 1)
    }

    pub fn finish(mut self, name: Symbol, file: Option<FileId>, span: Span) -> Function {
        let statements = self.source.statements.iter().filter(|statement| !statement.quiet);
        self.body.statement_starts = statements.map(|statement| statement.node).collect();
        Function::new(name, file, span, Arc::new(self.body), self.source)
    }
}
