//! Maximal regions of statements that no run reaches.

mod cause;
mod failures;

use std::cell::OnceCell;
use std::sync::{Arc, OnceLock};

use pincer_ir::text::Span;
use pincer_ir::{Function, FunctionId, Notation, Point, Statement, StatementKind};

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
    /// Shared with the later reports that keep the region. `None` within if it may name a line.
    message: Arc<OnceLock<Option<String>>>,
}

impl DeadRegion {
    pub(super) fn moved(&self, function: FunctionId, by: i32) -> DeadRegion {
        DeadRegion { span: self.span.moved(by), start: Point { function, ..self.start }, ..self.clone() }
    }
}

impl Analysis {
    fn dead_regions(&self) -> Vec<DeadRegion> {
        let (definitions, mut regions) = (OnceCell::new(), Vec::new());
        self.program.function_ids().for_each(|function| self.add_dead_regions(function, &definitions, &mut regions));
        self.arrange(&mut regions);
        regions
    }

    /// Puts the regions in source order, and marks those that a comment silences.
    pub(super) fn arrange(&self, regions: &mut [DeadRegion]) {
        regions.sort_by_key(|region| region.span);
        regions.iter_mut().for_each(|region| region.suppressed = self.is_silenced(region.span));
    }

    /// `definitions` keeps where the functions start, since a region does not reach across one.
    pub(super) fn add_dead_regions(
        &self,
        id: FunctionId,
        definitions: &OnceCell<Vec<u32>>,
        regions: &mut Vec<DeadRegion>,
    ) {
        if !self.findings.may_have_dead_code(id) {
            return;
        }
        let definitions = || {
            definitions.get_or_init(|| {
                let mut starts: Vec<_> = self.program.functions.iter().map(|function| function.span.start).collect();
                starts.sort_unstable();
                starts
            })
        };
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
                let definitions_before = |offset| definitions().partition_point(|&start| start < offset);
                (last.parent, last.arm) == (statement.parent, statement.arm)
                    && definitions_before(last.span.end) == definitions_before(statement.span.start)
            });
            let is_quiet = statement.quiet || self.is_only_untested(Point { function: id, node: statement.node });
            if continues || !is_quiet {
                last_dead = Some(statement);
            }
            match regions.last_mut() {
                Some(region) if continues => region.span = region.span.to(statement.span),
                _ if is_quiet => {}
                _ => {
                    let span = with_labels(function, statement, self.text());
                    let start = Point { function: id, node: statement.node };
                    regions.push(DeadRegion {
                        span,
                        suppressed: false,
                        start,
                        statement: index,
                        message: Arc::default(),
                    });
                }
            }
        }
    }

    /// A C program without input is mostly a test of its functions. That its data misses a branch is no fault of theirs.
    fn is_only_untested(&self, point: Point) -> bool {
        self.findings.has_only_fixed_runs()
            && self.program.notation == Notation::C
            && &*self.program.function(point.function).name != "main"
            && self.invariants.is_reachable(point)
    }

    /// Whether a run may get there, or only a failure on the way stops it.
    pub(super) fn counts_as_live(&self, point: Point) -> bool {
        self.is_live(point) || self.failure_before(point).is_some()
    }

    /// One line: ``Dead code: `x < 0` is never true, since x ∈ [1, 9]``.
    pub fn dead_message(&self, region: &DeadRegion) -> String {
        let message = || format!("Dead code: {}", self.why_unreachable(region.start));
        // Cuts that the first stage found speak only of their own function's text and states.
        let is_local = self.failures.is_none() && self.findings.is_settled_by_first_stage(region.start.function);
        let kept = is_local.then(|| region.message.get_or_init(|| (!self.cuts(region.start).is_empty()).then(message)));
        kept.cloned().flatten().unwrap_or_else(message)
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
