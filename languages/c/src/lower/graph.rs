//! Builds a control-flow graph in source order.

use pincer_ir::text::Span;
use pincer_ir::{Expr, Instr, Node, NodeId, Op};

/// An edge that has no target yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    /// Of a step, or the `yes` of a branch.
    First(NodeId),
    Second(NodeId),
    /// No run takes it, but one would under another configuration. What only such edges reach is not worth a warning.
    Ghost(NodeId),
}

pub type Exits = Vec<Exit>;

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub ghosts: Vec<(NodeId, NodeId)>,
    /// The span of the nodes to come.
    pub span: Span,
    /// The edges that lead to the next node.
    open: Exits,
    /// Something refers to the state before the next node, so that node must come before any jump or join.
    is_watched: bool,
}

impl Graph {
    pub fn next_id(&self) -> NodeId {
        NodeId::new(self.nodes.len())
    }

    /// The node whose state is the present one.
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
        let (id, open) = (self.next_id(), std::mem::take(&mut self.open));
        self.connect(open, id);
        self.nodes.push(Node { op, span: self.span });
        self.is_watched = false;
        id
    }

    pub fn step(&mut self, instr: Instr) -> NodeId {
        let id = self.push(Op::Step(instr, NodeId::default()));
        self.open.push(Exit::First(id));
        id
    }

    pub fn branch(&mut self, condition: Expr, span: Span) -> (Exit, Exit) {
        let id = self.push(Op::Branch { condition, yes: NodeId::default(), no: NodeId::default() });
        self.nodes[id.index()].span = span;
        (Exit::First(id), Exit::Second(id))
    }

    /// A branch that stands for no test in the text, which explanations leave out.
    pub fn hidden_branch(&mut self, condition: Expr) -> (Exit, Exit) {
        self.branch(condition, Span::default())
    }

    /// A branch that the configuration decides.
    pub fn decided_branch(&mut self, truth: bool) -> (Exit, Exit) {
        let id = self.push(Op::Step(Instr::Skip, NodeId::default()));
        if truth { (Exit::First(id), Exit::Ghost(id)) } else { (Exit::Ghost(id), Exit::First(id)) }
    }

    /// Turns a branch into a step, if all that follows it is a line of harmless steps.
    pub fn dissolve(&mut self, branch: NodeId, is_harmless: impl Fn(&Instr) -> bool) -> bool {
        let last = NodeId::new(self.nodes.len() - 1);
        let is_in_line = |id: u32| match &self.nodes[id as usize].op {
            Op::Step(instr, next) => is_harmless(instr) && (id == last.0 || next.0 == id + 1),
            _ => false,
        };
        let can_dissolve = self.open.len() == 1 && (branch.0 + 1..=last.0).all(is_in_line);
        if can_dissolve {
            self.nodes[branch.index()].op = Op::Step(Instr::Skip, NodeId(branch.0 + 1));
            self.open = vec![Exit::First(last)];
        }
        can_dissolve
    }

    /// Takes the open edges, for a jump.
    pub fn leave(&mut self) -> Exits {
        self.settle();
        std::mem::take(&mut self.open)
    }

    /// Lets more edges lead to the next node.
    pub fn join(&mut self, exits: impl IntoIterator<Item = Exit>) {
        for exit in exits {
            self.settle();
            self.open.push(exit);
        }
    }

    pub fn connect(&mut self, exits: Exits, target: NodeId) {
        for exit in exits {
            match exit {
                Exit::Ghost(node) => self.ghosts.push((node, target)),
                Exit::First(node) | Exit::Second(node) => match &mut self.nodes[node.index()].op {
                    Op::Branch { no, .. } if exit == Exit::Second(node) => *no = target,
                    Op::Step(_, next) | Op::Branch { yes: next, .. } => *next = target,
                    Op::Return(_) | Op::Halt => {}
                },
            }
        }
    }

    pub fn is_cut_off(&self) -> bool {
        self.open.is_empty()
    }

    /// The last step, if nothing else leads to the next node.
    pub fn last_step(&mut self) -> Option<(NodeId, &mut Instr)> {
        let id = NodeId::new(self.nodes.len() - 1);
        match &mut self.nodes[id.index()].op {
            Op::Step(instr, _) if self.open == [Exit::First(id)] => Some((id, instr)),
            _ => None,
        }
    }
}
