//! The code in which the twin of an entry tries operands before the ones that are lowered ahead of them.

use std::ops::Range;

use pincer_ir::{Edge, Expr, Instr, NodeId, Op, Var};

use super::Lowerer;
use super::layout::FLAG;
use crate::order::Trial;

impl Lowerer<'_> {
    /// Adds a node that does nothing and is always kept, for edges from later nodes that close no loop.
    pub(super) fn landing(&mut self) -> NodeId {
        self.graph.step(Instr::Assume(Expr::int(1)))
    }

    /// Leads the twin through a trial of each range of nodes, and then to the operands' `start`.
    pub(super) fn add_trials(&mut self, is_twin: Var, twin: Edge, trials: &[(Trial, Range<u32>)], start: NodeId) {
        let done = self.graph.leave();
        self.graph.join([twin]);
        let is_rehearsal = |(trial, _): &&(Trial, Range<u32>)| matches!(trial, Trial::Rehearsal { .. });
        // The choices come first, and a rehearsal that may stop last, so that none hides another.
        let (rehearsals, choices): (Vec<_>, Vec<_>) = trials.iter().partition(is_rehearsal);
        for (trial, nodes) in choices.into_iter().chain(rehearsals.into_iter().rev()) {
            if let Trial::Rehearsal { is_provisional } = *trial {
                self.provisionally(is_provisional, |this| this.copy(nodes));
                continue;
            }
            let choice = self.opaque(FLAG);
            let (tried, passed) = self.graph.hidden_branch(choice.expr);
            self.graph.join([tried]);
            // The entry itself does not get here, so the twin stands for both from now on.
            let first = self.graph.step(Instr::Havoc(is_twin));
            if *trial == Trial::Fork {
                self.copy(nodes);
                let last = self.graph.push(Op::Halt);
                self.forks.push(first.0..last.0 + 1);
            } else {
                self.graph.jump(NodeId(nodes.start));
            }
            self.graph.join([passed]);
        }
        self.graph.jump(start);
        self.graph.join(done);
    }

    /// Goes on through a copy of some nodes, which are entered at the first and left for the one after the last.
    fn copy(&mut self, nodes: &Range<u32>) {
        let entrance = self.graph.leave();
        let is_shared = |id: &u32| self.forks.iter().any(|fork| nodes.start < fork.start && fork.contains(id));
        let copied: Vec<_> = nodes.clone().filter(|id| !is_shared(id)).chain([nodes.end]).collect();
        let first = self.graph.next_id();
        let renumber = |id: &mut NodeId| {
            if let Ok(position) = copied.binary_search(&id.0) {
                *id = NodeId(first.0 + position as u32);
            }
        };
        for &id in &copied[..copied.len() - 1] {
            let (mut op, span) = (self.graph.body.nodes[NodeId(id)].clone(), self.graph.source.nodes[id as usize]);
            match &mut op {
                Op::Step(_, next) => renumber(next),
                Op::Branch { yes, no, .. } => [yes, no].into_iter().for_each(renumber),
                Op::Return(_) | Op::Halt => {}
            }
            self.graph.body.nodes.push(op);
            self.graph.source.nodes.push(span);
        }
        self.graph.step(Instr::Skip);
        self.graph.connect(entrance, first);
    }
}
