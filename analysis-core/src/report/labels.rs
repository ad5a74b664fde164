//! Names for program points: the written labels, and numbered ones for the other statements.

use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{Point, Program};
use rustc_hash::FxHashSet;

pub(super) struct NamedPoint {
    written: Option<Arc<str>>,
    number: usize,
    /// The written label, or an empty span at the start of the statement.
    pub(super) span: Span,
    pub(super) point: Point,
}

impl NamedPoint {
    pub(super) fn name(&self) -> String {
        self.written.as_deref().map_or_else(|| format!("L{}", self.number), str::to_owned)
    }

    pub(super) fn is_written(&self) -> bool {
        self.written.is_some()
    }
}

/// In source order.
pub(super) struct Labels(Vec<NamedPoint>);

impl Labels {
    pub(super) fn new(program: &Program) -> Labels {
        let mut points = Vec::new();
        for id in program.function_ids().filter(|&id| program.function(id).is_reported()) {
            let function = program.function(id);
            let mut add = |written, span, node| {
                points.push(NamedPoint { written, number: 0, span, point: Point { function: id, node } });
            };
            for label in &function.source().labels {
                add(Some(label.name.clone()), label.span, label.node);
            }
            let labelled: FxHashSet<_> = function.source().labels.iter().map(|label| label.node).collect();
            for statement in function.source().statements.iter().filter(|statement| !labelled.contains(&statement.node))
            {
                add(None, Span { end: statement.span.start, ..statement.span }, statement.node);
            }
        }
        points.sort_by_key(|named| named.span.start);
        let taken: FxHashSet<usize> =
            points.iter().filter_map(|named| named.written.as_ref()?.strip_prefix('L')?.parse().ok()).collect();
        let free = (1..).filter(|number| !taken.contains(number));
        for (named, number) in points.iter_mut().filter(|named| !named.is_written()).zip(free) {
            named.number = number;
        }
        Labels(points)
    }

    pub(super) fn all(&self) -> &[NamedPoint] {
        &self.0
    }

    /// The last point that starts at or before `offset` on its line, else the next one, else the last of all.
    pub(super) fn near(&self, offset: usize, line: Span) -> Option<&NamedPoint> {
        let (before, after) = self.0.split_at(self.0.partition_point(|named| named.span.start as usize <= offset));
        before.last().filter(|named| named.span.start >= line.start).or(after.first()).or(before.last())
    }
}
