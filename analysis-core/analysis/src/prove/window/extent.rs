//! Which code a window holds, and how it grows when a slice reads a value from code that was omitted.
//!
//! In `assume i < n; …; a[i] := 0` with a thousand unrelated lines between, the first window has only the end. Its
//! slice takes `i` and `n` from the window's edge, so the next one adds the chunk that tests them. The lines between
//! become a gap, which changes only what they write.

use std::ops::Range;

use pincer_ir::{Body, FunctionId, NodeId, Point, Var};

use super::Window;
use crate::prove::chunks::Chunks;

#[derive(Clone, PartialEq, Eq)]
pub struct Extent {
    pub function: FunctionId,
    /// The function's nodes that the window holds, in ascending order.
    pub(super) ranges: Vec<Range<usize>>,
    /// Whether runs are followed through the omitted code. Otherwise they leave, and enter again with any values.
    pub(super) has_gaps: bool,
    /// The calls that are inlined even if the window is full.
    pub(super) inlined: Vec<Point>,
}

impl Extent {
    /// The point's chunk and the one before it.
    pub fn near(point: Point, chunks: &Chunks) -> Extent {
        let index = chunks.index_of(point.node);
        let range = chunks.nodes(index.saturating_sub(1)).start..chunks.nodes(index).end;
        Extent { function: point.function, ranges: vec![range], has_gaps: false, inlined: Vec::new() }
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        self.ranges.clone().into_iter().flatten().map(NodeId::new)
    }

    /// The node's index among `nodes`.
    pub(super) fn offset(&self, node: NodeId) -> Option<usize> {
        let index = self.ranges.iter().position(|range| range.contains(&node.index()))?;
        Some(self.ranges[..index].iter().map(Range::len).sum::<usize>() + node.index() - self.ranges[index].start)
    }

    /// Tells whether any of the calls is new.
    pub fn inline(&mut self, calls: impl Iterator<Item = Point>) -> bool {
        let before = self.inlined.len();
        self.inlined.extend(calls);
        self.inlined.sort_unstable();
        self.inlined.dedup();
        self.inlined.len() > before
    }

    /// Takes in code that may tell more about these variables, each of which gets its value at an omitted part of the
    /// window. Tells whether there is any.
    pub fn refine(&mut self, window: &Window, omitted: &[(NodeId, Var)], of: (&Body, &Chunks), goal: NodeId) -> bool {
        let ((body, chunks), mut calls, mut added) = (of, Vec::new(), Vec::new());
        for &(node, var) in omitted {
            let origin = window.origins[node.index()];
            if let Some(call) = origin.before {
                calls.push(Point { function: window.frames[origin.frame].function, node: call });
            } else if let Some(var) = window.program_var(node, var) {
                added.extend(self.sources(body, goal, var).map(|node| chunks.nodes(chunks.index_of(node))));
            }
        }
        let is_longer = !added.is_empty() || !self.has_gaps && calls.len() < omitted.len();
        self.has_gaps |= is_longer;
        self.ranges.append(&mut added);
        self.ranges.sort_unstable_by_key(|range| range.start);
        self.ranges.dedup();
        self.inline(calls.into_iter()) || is_longer
    }

    /// Among the omitted nodes: the last before the goal that writes the variable and the last that tests it, and the
    /// first that writes it later in a loop around the goal.
    fn sources(&self, body: &Body, goal: NodeId, var: Var) -> impl Iterator<Item = NodeId> + use<> {
        let (loops, position) = (body.loops(), body.loops().position(goal).unwrap_or(0));
        let end = loops.loops.iter().find(|it| it.range.contains(&position)).map_or(position, |it| it.range.end);
        let omitted =
            |range: Range<usize>| loops.order[range].iter().copied().filter(|&node| self.offset(node).is_none());
        let writes = |node: &NodeId| body.nodes[*node].target() == Some(var);
        let tests = |node: &NodeId| body.nodes[*node].condition().is_some_and(|it| it.mentions(|other| other == var));
        [omitted(0..position).rfind(writes), omitted(0..position).rfind(tests), omitted(position..end).find(writes)]
            .into_iter()
            .flatten()
    }
}
