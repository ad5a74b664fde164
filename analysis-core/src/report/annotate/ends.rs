//! Gives the end of each branch and loop body a node of its own, so that it has a state to show.
//!
//! Only `annotate` wants those states, so it adds the nodes to a copy of the program, and no edit pays for them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{Body, Function, FunctionId, Instr, NodeId, Op, Point, Program, Statement, StatementKind};

/// The point that runs reach by falling off the end of a body.
pub(super) struct End {
    pub(super) point: Point,
    /// The start of the `if` or the loop.
    pub(super) owner: Point,
    /// `then`, `else` or `body`.
    pub(super) part: &'static str,
    /// The body's last statement.
    pub(super) last: Span,
}

/// The ends are in source order, an inner one before the one around it.
pub(super) fn with_ends(program: &Program) -> (Program, Vec<End>) {
    let mut ends = Vec::new();
    let functions = program.function_ids().map(|id| add_ends(program, id, &mut ends)).collect();
    ends.sort_by_key(|end: &End| end.last.end);
    (program.with_functions(functions), ends)
}

fn add_ends(program: &Program, id: FunctionId, ends: &mut Vec<End>) -> Function {
    let function = program.function(id);
    let (mut body, mut source) = (Body::clone(&function.body), function.source().clone());
    let mut bodies = BTreeMap::new();
    for (index, statement) in
        source.statements.iter().enumerate().filter(|(_, it)| !is_in_header(&source.statements, it))
    {
        statement
            .parent
            .iter()
            .for_each(|&parent| bodies.entry((parent, statement.arm)).or_insert([index; 2])[1] = index);
    }
    let starts: BTreeSet<_> = source.statements.iter().map(|statement| statement.node).collect();
    let end_labels: Vec<_> = source.labels.iter().filter(|it| !starts.contains(&it.node)).map(|it| it.span).collect();
    // For each node, the old one that it is or that it follows.
    let mut places: Vec<_> = (0..body.nodes.len()).collect();
    let mut added = Vec::new();
    for ((parent, arm), [first, last]) in bodies.into_iter().rev() {
        let (owner, last) = (&source.statements[parent as usize], &source.statements[last]);
        let part = match owner.kind {
            StatementKind::Loop { .. } => "body",
            StatementKind::Conditional if owner.keyword.of(&program.text) != "switch" => ["then", "else"][arm as usize],
            _ => continue,
        };
        let next = source
            .statements
            .get(source.statements.partition_point(|it| it.span.start < last.span.end))
            .map(|it| it.span.start);
        let after = Span { start: last.span.end, end: owner.span.end.min(next.unwrap_or(u32::MAX)) };
        let has_label = end_labels.iter().any(|&label| after.covers(label));
        let Some((edges, place)) = falling_edges(program, id, first, last.span.end).filter(|_| !has_label) else {
            continue;
        };
        let end = NodeId::new(body.nodes.len());
        let mut target = end;
        for (mut node, mut side) in edges {
            // The edge may already lead through the ends of inner bodies.
            while let Some(inner) = body.nodes[node]
                .successors()
                .nth(side)
                .filter(|&it| (function.body.nodes.len()..end.index()).contains(&it.index()))
            {
                (node, side) = (inner, 0);
            }
            for next in body.nodes[node].successors_mut().nth(side).filter(|next| **next != end).into_iter() {
                target = std::mem::replace(next, end);
            }
        }
        body.nodes.push(Op::Step(Instr::Skip, target));
        source.nodes.push(Span { start: last.span.end, ..last.span });
        places.push(place);
        added.push((end, owner.node, part, last.span));
    }

    // The analyses expect nodes in source order.
    let mut order: Vec<_> = (0..places.len()).collect();
    order.sort_by_key(|&node| places[node]);
    let mut numbers = vec![Body::START; order.len()];
    order.iter().enumerate().for_each(|(new, &old)| numbers[old] = NodeId::new(new));
    (body.nodes, source.nodes) = order.iter().map(|&old| (body.nodes[old].clone(), source.nodes[old])).unzip();
    (body.nodes.iter_mut().flat_map(Op::successors_mut).chain(&mut body.statement_starts))
        .chain(source.statements.iter_mut().map(|it| &mut it.node))
        .chain(source.labels.iter_mut().map(|it| &mut it.node))
        .chain(source.mentions.iter_mut().map(|it| &mut it.node))
        .for_each(|node| *node = numbers[node.index()]);
    let at = |node: NodeId| Point { function: id, node: numbers[node.index()] };
    ends.extend(added.into_iter().map(|(end, owner, part, last)| End { point: at(end), owner: at(owner), part, last }));
    Function::new(function.name, function.file, function.span, Arc::new(body), source)
}

/// Whether it is the first clause of a C `for`.
pub(super) fn is_in_header(statements: &[Statement], statement: &Statement) -> bool {
    let parent = statement.parent.map(|parent| statements[parent as usize].kind);
    matches!(parent, Some(StatementKind::Loop { header }) if header.covers(statement.span))
}

/// The edges that leave a body other than by a jump, each as a node and a side, and the body's last node. The body
/// runs from the statement `first` to the offset `end`.
fn falling_edges(program: &Program, id: FunctionId, first: usize, end: u32) -> Option<(Vec<(NodeId, usize)>, usize)> {
    let (body, source) = (program.body(id), program.source(id));
    let inner = &source.statements[first..source.statements.partition_point(|it| it.span.start < end)];
    let (extent, start) = (Span { end, ..inner[0].span }, inner.iter().map(|it| it.node.index()).min()?);
    let spans = source.nodes.iter().enumerate().skip(start).filter(|(_, span)| !span.is_empty());
    let last = spans.take_while(|(_, span)| extent.covers(**span)).last()?.0;
    let keyword = |statement: &Statement| statement.keyword.of(&program.text);
    let stays_inside = |jump: &Statement| {
        let around = std::iter::successors(jump.parent, |&it| source.statements[it as usize].parent);
        let mut around = around.take_while(|&it| it as usize >= first).map(|it| &source.statements[it as usize]);
        keyword(jump) == "break"
            && around.any(|it| matches!(it.kind, StatementKind::Loop { .. }) || keyword(it) == "switch")
    };
    let jumps: Vec<_> = inner.iter().filter(|it| it.kind == StatementKind::Jump && !stays_inside(it)).collect();
    // A loop without a test may have its head inside its body.
    let head = inner[0].parent.map(|parent| source.statements[parent as usize].node);
    let leaves = |next: NodeId| !(start..=last).contains(&next.index()) || Some(next) == head;
    let (mut edges, mut targets) = (Vec::new(), Vec::new());
    for node in (start..=last).map(NodeId::new) {
        for (side, next) in body.nodes[node].successors().enumerate().filter(|it| leaves(it.1)) {
            // A jump without a node of its own has that of its target.
            if !jumps.iter().any(|jump| jump.node == node || jump.node == next) {
                edges.push((node, side));
                targets.push(next);
            }
        }
    }
    // A macro may hide a jump.
    targets.dedup();
    (targets.len() == 1).then_some((edges, last))
}
