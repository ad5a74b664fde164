//! The loops of a function and how they nest. In an irreducible graph they are a guess, which costs only power.

use pincer_ir::{Function, NodeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LoopId(u32);

struct Loop {
    head: NodeId,
    parent: Option<LoopId>,
}

/// Inner loops have smaller numbers than those around them.
pub struct Loops {
    loops: Vec<Loop>,
    innermost: Vec<Option<LoopId>>,
}

impl Loops {
    pub fn new(function: &Function) -> Loops {
        let tree = DepthFirst::new(function);
        let mut this = Loops { loops: Vec::new(), innermost: vec![None; function.nodes.len()] };
        // A union-find forest: each node leads to the head of the outermost loop found around it so far.
        let mut leader: Vec<NodeId> = (0..function.nodes.len()).map(NodeId::new).collect();
        let mut pending = Vec::new();
        for &head in tree.order.iter().rev() {
            let inside =
                |node: NodeId| function.predecessors().of(node).iter().filter(|from| tree.is_under(**from, head));
            pending.extend(inside(head));
            if pending.is_empty() {
                continue;
            }
            let id = LoopId(this.loops.len() as u32);
            this.loops.push(Loop { head, parent: None });
            this.innermost[head.index()] = Some(id);
            while let Some(node) = pending.pop() {
                let node = find(&mut leader, node);
                if node != head {
                    leader[node.index()] = head;
                    match this.innermost[node.index()] {
                        Some(inner) => this.loops[inner.0 as usize].parent = Some(id),
                        None => this.innermost[node.index()] = Some(id),
                    }
                    pending.extend(inside(node));
                }
            }
        }
        this
    }

    /// The loop of which the node is the head.
    #[inline]
    pub fn headed_by(&self, node: NodeId) -> Option<LoopId> {
        self.innermost[node.index()].filter(|id| self.loops[id.0 as usize].head == node)
    }

    pub fn is_outermost(&self, id: LoopId) -> bool {
        self.loops[id.0 as usize].parent.is_none()
    }

    #[inline]
    pub fn contains(&self, id: LoopId, node: NodeId) -> bool {
        let mut around =
            std::iter::successors(self.innermost[node.index()], |inner| self.loops[inner.0 as usize].parent);
        around.find(|inner| inner.0 >= id.0) == Some(id)
    }
}

fn find(leader: &mut [NodeId], mut node: NodeId) -> NodeId {
    while leader[node.index()] != node {
        leader[node.index()] = leader[leader[node.index()].index()];
        node = leader[node.index()];
    }
    node
}

struct DepthFirst {
    order: Vec<NodeId>,
    /// Where each node's subtree starts and ends in `order`.
    subtrees: Vec<Option<(u32, u32)>>,
}

impl DepthFirst {
    fn new(function: &Function) -> DepthFirst {
        let mut this = DepthFirst { order: Vec::new(), subtrees: vec![None; function.nodes.len()] };
        let mut stack = vec![(Function::START, true)];
        while let Some((node, entering)) = stack.pop() {
            let next = this.order.len() as u32;
            match &mut this.subtrees[node.index()] {
                Some(subtree) if !entering => subtree.1 = next,
                Some(_) => {}
                unseen => {
                    *unseen = Some((next, next));
                    this.order.push(node);
                    stack.push((node, false));
                    stack.extend(function.nodes[node.index()].op.successors().rev().map(|next| (next, true)));
                }
            }
        }
        this
    }

    fn is_under(&self, node: NodeId, ancestor: NodeId) -> bool {
        let pair = self.subtrees[node.index()].zip(self.subtrees[ancestor.index()]);
        pair.is_some_and(|((place, _), (start, end))| start <= place && place < end)
    }
}
