//! The last pass over a graph: drops the steps that do nothing, and puts `Initialise` before each first read.

use std::collections::BTreeSet;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use pincer_ir::text::Span;
use pincer_ir::{
    CheckIndex, Expr, FileId, InputKind, Instr, Mentioned, NodeId, Op, Operation, Program, Symbol, Var, VariableKind,
};
use rustc_hash::FxHashMap;

use super::Lowerer;
use super::elements::Followers;
use super::reuse::Lowered;

impl<'a> Lowerer<'a> {
    /// Adds a function that has no text to the program.
    pub(super) fn add_function(self, name: Symbol) {
        let (lowered, program) = self.into_parts(name, None, Span::default());
        program.unchecked_accesses += lowered.unchecked_accesses;
        program.functions.push(lowered.function);
    }

    pub(super) fn finish(self, name: Symbol, file: FileId, span: Span) -> Lowered {
        self.into_parts(name, Some(file), span).0
    }

    fn into_parts(mut self, name: Symbol, file: Option<FileId>, span: Span) -> (Lowered, &'a mut Program) {
        let calls = self.hush();
        let mut incoming = vec![0u32; self.graph.body.nodes.len()];
        self.graph.body.nodes.iter().flat_map(Op::successors).for_each(|next| incoming[next.index()] += 1);
        let repeated = self.repeated_checks(&incoming);
        self.skip_checks(&repeated);
        self.drop_unread_temporaries();
        let mut followers = self.copy_elements();
        let needless = &repeated | &self.settle_reads(&incoming, &mut followers);
        self.drop_checks(&needless);
        let first_reads = self.first_reads(&incoming);
        let is_dropped = self.needless_skips(&incoming);
        self.renumber(&first_reads, followers, &is_dropped);
        let function = self.graph.finish(name, file, span);
        (Lowered { function, calls, unchecked_accesses: self.unchecked_accesses }, self.program)
    }

    fn drop_unread_temporaries(&mut self) {
        let mut reads = vec![0u32; self.next_var().index()];
        let mut count = |expr: &Expr| expr.for_each_var(|var| var.local().into_iter().for_each(|it| reads[it] += 1));
        self.graph.body.nodes.iter().for_each(|op| op.for_each_expr(&mut count));
        self.graph.body.checks.iter().filter_map(|check| check.operand.as_ref()).for_each(&mut count);
        let accesses = self.graph.body.checks.iter().filter_map(|check| check.access.as_deref());
        accesses.flat_map(|it| [&it.object, &it.offset, &it.size, &it.bytes]).for_each(&mut count);
        self.reads.iter().filter_map(|read| read.guard.as_ref()).for_each(|guard| count(&guard.expr));
        for mention in &self.graph.source.mentions {
            match &mention.what {
                Mentioned::Value { value, .. } => count(value),
                Mentioned::Pointer { value, .. } => {
                    [&value.object, &value.offset, &value.size].into_iter().for_each(&mut count)
                }
                Mentioned::Variable(_) | Mentioned::Target { .. } => {}
            }
        }
        for index in (0..self.graph.body.nodes.len()).rev() {
            let op = &self.graph.body.nodes[index];
            let is_pure = matches!(op, Op::Step(Instr::Havoc(_) | Instr::Assign(..) | Instr::Load { .. }, _))
                || op.intrinsic().is_some_and(|it| {
                    it.ghost_nodes == 0 && matches!(it.operation, Operation::Load(_) | Operation::Float(..))
                });
            if let (true, Some(var), &Op::Step(_, next)) = (is_pure, op.target(), op)
                && var.local().is_some_and(|local| reads[local] == 0)
                && self.variable(var).kind == VariableKind::Temporary
                && self.variable(var).sort != pincer_ir::Sort::Owner
            {
                op.for_each_expr(|expr| expr.for_each_var(|var| var.local().into_iter().for_each(|it| reads[it] -= 1)));
                self.graph.body.nodes[index] = Op::Step(Instr::Skip, next);
            }
        }
    }

    /// Takes away the nodes of checks that the whole graph shows to be needless.
    fn skip_checks(&mut self, needless: &FixedBitSet) {
        for op in
            self.graph.body.nodes.iter_mut().filter(|op| op.check().is_some_and(|it| needless.contains(it.index())))
        {
            *op = Op::Step(Instr::Skip, op.successors().next().unwrap_or_default());
        }
    }

    /// Takes away the checks themselves.
    fn drop_checks(&mut self, needless: &FixedBitSet) {
        self.skip_checks(needless);
        let body = &mut self.graph.body;
        let kept: Vec<_> = (0..body.checks.len()).filter(|&index| !needless.contains(index)).collect();
        for op in &mut body.nodes {
            if let Op::Step(Instr::Check(check, _), _) = op {
                *check = CheckIndex::new(kept.partition_point(|&index| index < check.index()));
            }
        }
        body.checks = kept.iter().map(|&index| body.checks[index].clone()).collect();
        self.graph.source.checks = kept.iter().map(|&index| self.graph.source.checks[index]).collect();
    }

    /// A skip that a table refers to can go only when the next node has the same state.
    fn needless_skips(&self, incoming: &[u32]) -> Vec<bool> {
        let (source, nodes) = (&self.graph.source, &self.graph.body.nodes);
        let mut is_watched = vec![false; nodes.len()];
        let watched = source.statements.iter().map(|it| it.node).chain(source.labels.iter().map(|it| it.node));
        watched.chain(source.mentions.iter().map(|it| it.node)).for_each(|node| is_watched[node.index()] = true);
        // The node after ghost nodes must stay right after them.
        let mut resume = 0;
        let is_needless = |(index, op): (usize, &Op)| match *op {
            Op::Step(Instr::Intrinsic(ref intrinsic), _) if intrinsic.ghost_nodes > 0 => {
                resume = index + 1 + intrinsic.ghost_nodes as usize;
                false
            }
            Op::Step(Instr::Skip, next) if index > 0 && next.index() > index => {
                let is_adjacent = index != resume || next.index() == index + 1 && incoming[next.index()] == 1;
                let can_go = is_adjacent && (!is_watched[index] || incoming[next.index()] == 1);
                resume += usize::from(can_go && index == resume);
                is_watched[next.index()] |= can_go && is_watched[index];
                can_go
            }
            _ => false,
        };
        nodes.iter().enumerate().map(is_needless).collect()
    }

    fn renumber(&mut self, first_reads: &BTreeSet<(NodeId, Var)>, mut followers: Followers, is_dropped: &[bool]) {
        let (old, spans) = (std::mem::take(&mut self.graph.body.nodes), std::mem::take(&mut self.graph.source.nodes));
        let reads_at = |index| first_reads.range((NodeId::new(index), Var(0))..(NodeId::new(index + 1), Var(0)));
        // For each old node, the new number of what is put before it, and its own.
        let (mut numbers, mut count) = (Vec::with_capacity(old.len()), 0);
        for (index, &is_dropped) in is_dropped.iter().enumerate() {
            let own = count + reads_at(index).count();
            numbers.push((NodeId::new(count), NodeId::new(own)));
            count = own + usize::from(!is_dropped) + followers.get(&index).map_or(0, Vec::len);
        }
        for (index, op) in old.iter().enumerate().rev().filter(|(index, _)| is_dropped[*index]) {
            op.successors().for_each(|next| numbers[index] = numbers[next.index()]);
        }
        // Without labels a loop is entered only at its head, so the first reads there can stay outside it.
        let hoists = self.flow.marks == 0;
        let mut inputs = FxHashMap::default();
        let mut nodes = Vec::with_capacity(count);
        for (index, mut op) in old.into_iter().enumerate().filter(|(index, _)| !is_dropped[*index]) {
            for &(_, var) in reads_at(index) {
                let name = self.variable(var).name.clone();
                let input =
                    *inputs.entry(var).or_insert_with(|| self.new_input(InputKind::Uninitialised, &name, spans[index]));
                push_step(&mut nodes, Instr::Initialise(var, input), spans[index]);
            }
            let redirect = |next: &mut NodeId| {
                let (before, own) = numbers[next.index()];
                *next = if hoists && next.index() <= index { own } else { before };
            };
            match &mut op {
                Op::Step(instr, next) => {
                    if let Instr::Intrinsic(intrinsic) = instr
                        && intrinsic.ghost_nodes > 0
                    {
                        let resume = numbers[index + 1 + intrinsic.ghost_nodes as usize].0;
                        Arc::make_mut(intrinsic).ghost_nodes = resume.0 - numbers[index].1.0 - 1;
                    }
                    for follower in followers.remove(&index).unwrap_or_default() {
                        push_step(&mut nodes, std::mem::replace(instr, follower), spans[index]);
                    }
                    redirect(next);
                }
                Op::Branch { yes, no, .. } => [yes, no].into_iter().for_each(redirect),
                Op::Return(_) | Op::Halt => {}
            }
            nodes.push((op, spans[index]));
        }
        let source = &mut self.graph.source;
        source.statements.iter_mut().for_each(|it| it.node = numbers[it.node.index()].1);
        source.labels.iter_mut().for_each(|it| it.node = numbers[it.node.index()].1);
        source.mentions.iter_mut().for_each(|it| it.node = numbers[it.node.index()].1);
        (self.graph.body.nodes, source.nodes) = nodes.into_iter().unzip();
    }
}

/// Adds a step that leads to the node after it.
fn push_step(nodes: &mut Vec<(Op, Span)>, instr: Instr, span: Span) {
    nodes.push((Op::Step(instr, NodeId::new(nodes.len() + 1)), span));
}
