//! Maximal regions of statements that no run reaches.

mod cause;
mod failures;

use pincer_ir::text::Span;
use pincer_ir::{Function, FunctionId, Point, Statement, StatementKind};

pub(super) use self::failures::Failures;
use super::Analysis;

#[derive(Clone, Debug)]
pub struct DeadRegion {
    /// Whole statements of one body, with the labels of the first.
    pub span: Span,
    /// A `pincer: ignore` comment silences the warning.
    pub suppressed: bool,
    pub(super) start: Point,
    /// The index of the first statement.
    statement: usize,
}

impl Analysis {
    fn dead_regions(&self) -> Vec<DeadRegion> {
        let mut definitions: Vec<_> = self.program.functions.iter().map(|function| function.span.start).collect();
        definitions.sort_unstable();
        let mut regions = Vec::new();
        for function in self.program.function_ids().filter(|&function| self.findings.may_have_dead_code(function)) {
            self.add_dead_regions(function, &definitions, &mut regions);
        }
        regions.sort_by_key(|region| region.span);
        regions
    }

    fn add_dead_regions(&self, id: FunctionId, definitions: &[u32], regions: &mut Vec<DeadRegion>) {
        let function = self.program.function(id);
        let statements = &function.source().statements;
        // A `goto` may enter a statement that is itself never started.
        let mut holds_live = vec![false; statements.len()];
        for (index, statement) in statements.iter().enumerate().rev() {
            holds_live[index] |= statement.kind == StatementKind::Broken
                || self.counts_as_live(Point { function: id, node: statement.node });
            if let (true, Some(parent)) = (holds_live[index], statement.parent) {
                holds_live[parent as usize] = true;
            }
        }
        let mut last_dead: Option<&Statement> = None;
        for (index, (statement, &live)) in statements.iter().zip(&holds_live).enumerate() {
            if live {
                last_dead = None;
            }
            if live || statement.parent.is_some_and(|parent| !holds_live[parent as usize]) {
                continue;
            }
            let continues = last_dead.is_some_and(|last| {
                let definitions_before = |offset| definitions.partition_point(|&start| start < offset);
                (last.parent, last.arm) == (statement.parent, statement.arm)
                    && definitions_before(last.span.end) == definitions_before(statement.span.start)
            });
            if continues || !statement.quiet {
                last_dead = Some(statement);
            }
            match regions.last_mut() {
                Some(region) if continues => region.span = region.span.to(statement.span),
                _ if statement.quiet => {}
                _ => {
                    let span = with_labels(function, statement, self.text());
                    let start = Point { function: id, node: statement.node };
                    regions.push(DeadRegion { span, suppressed: self.is_silenced(span), start, statement: index });
                }
            }
        }
    }

    /// Whether a run may get there, or only a failure on the way stops it.
    fn counts_as_live(&self, point: Point) -> bool {
        self.is_live(point) || self.failure_before(point).is_some()
    }

    /// One line: ``Dead code: `x < 0` is never true, since x ∈ [1, 9]``.
    pub fn dead_message(&self, region: &DeadRegion) -> String {
        format!("Dead code: {}", self.why_unreachable(region.start))
    }
}

/// The statement's span, from the labels that stand directly before it.
fn with_labels(function: &Function, statement: &Statement, text: &str) -> Span {
    let before = &function.source().labels
        [..function.source().labels.partition_point(|label| label.span.start < statement.span.start)];
    let mut span = statement.span;
    for label in before.iter().rev().take_while(|label| label.node == statement.node) {
        let between = Span { start: label.span.end, end: span.start }.of(text);
        if !between.trim_start_matches([':', ' ', '\t']).trim().is_empty() {
            break;
        }
        span.start = label.span.start;
    }
    span
}
