//! Maximal regions of statements that no run reaches, and what cuts each one off.

use std::collections::VecDeque;

use pincer_ir::number::IntSet;
use pincer_ir::text::Span;
use pincer_ir::{Body, Expr, Function, FunctionId, Instr, Op, Point, Statement, StatementKind};
use rustc_hash::FxHashSet;

use super::Analysis;
use super::words::{listed, membership, quote};

/// How many dead nodes are searched for the step that cuts a region off.
const CAUSE_SEARCH_NODES: usize = 4096;

/// How many values a one-line message names.
const VALUES_IN_MESSAGE: usize = 4;

#[derive(Clone, Debug)]
pub struct DeadRegion {
    /// Whole statements of one body, with the labels of the first.
    pub span: Span,
    /// A `pincer: ignore` comment silences the warning.
    pub suppressed: bool,
    pub(super) start: Point,
}

/// A step that runs reach, and never leave toward a dead region.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub(super) point: Point,
    /// The dead node that follows it.
    pub(super) toward: Point,
}

impl Analysis {
    pub(super) fn find_dead_regions(&self) -> Vec<DeadRegion> {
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
            holds_live[index] |=
                statement.kind == StatementKind::Broken || self.is_live(Point { function: id, node: statement.node });
            if let (true, Some(parent)) = (holds_live[index], statement.parent) {
                holds_live[parent as usize] = true;
            }
        }
        let mut last_dead: Option<&Statement> = None;
        for (statement, &live) in statements.iter().zip(&holds_live) {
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
                    regions.push(DeadRegion { span, suppressed: self.is_silenced(span), start });
                }
            }
        }
    }

    /// The steps that cut off a dead point, nearest first.
    pub(super) fn cuts(&self, start: Point) -> Vec<Cut> {
        let body = self.program.body(start.function);
        let mut seen = FxHashSet::from_iter([start.node]);
        let (mut work, mut cuts) = (VecDeque::from([start]), Vec::new());
        while let Some(toward) = work.pop_front().filter(|_| seen.len() < CAUSE_SEARCH_NODES) {
            for &node in body.predecessors(toward.node) {
                let point = Point { node, ..start };
                if self.is_live(point) {
                    cuts.push(Cut { point, toward });
                } else if seen.insert(node) {
                    work.push_back(point);
                }
            }
        }
        cuts
    }

    /// One line: ``Dead code: `x < 0` is never true, since x ∈ [1, 9]``.
    pub fn dead_message(&self, region: &DeadRegion) -> String {
        format!("Dead code: {}", self.why_unreachable(region.start))
    }

    pub(super) fn why_unreachable(&self, point: Point) -> String {
        let cuts = self.cuts(point);
        if !cuts.is_empty() {
            return cuts.iter().take(2).map(|&cut| self.describe_cut(cut)).collect::<Vec<_>>().join("; ");
        }
        let function = self.program.function(point.function);
        if !self.is_live(Point { node: Body::START, ..point }) {
            return format!("no run calls `{}`", function.name);
        }
        let offset = self.program.span(point).start;
        let earlier =
            &function.source().statements[..function.source().statements.partition_point(|it| it.span.start < offset)];
        match earlier.iter().rev().find(|statement| statement.span.end <= offset) {
            Some(last) if last.kind == StatementKind::Jump || last.kind == StatementKind::Simple => {
                format!("no run goes on after {}", quote(self.text(), last.span))
            }
            _ => "no path leads here".to_owned(),
        }
    }

    pub(super) fn describe_cut(&self, cut: Cut) -> String {
        let (op, node_span) = (self.program.op(cut.point), self.program.span(cut.point));
        let text = quote(self.text(), node_span);
        let claim = match op {
            Op::Branch { yes, .. } if *yes == cut.toward.node => format!("{text} is never true"),
            Op::Branch { .. } => format!("{text} is never false"),
            Op::Step(Instr::Check(check, _), _) => {
                return format!(
                    "every run that gets to {} fails there",
                    quote(self.text(), self.program.function(cut.point.function).check_site(*check).span)
                );
            }
            Op::Step(Instr::Call { callee, .. }, _) => {
                return format!("the call of `{}` never returns", callee);
            }
            _ => format!("no run gets past {text}"),
        };
        let reasons = self.reasons(cut);
        if reasons.is_empty() { claim } else { format!("{claim}, since {}", listed(&reasons)) }
    }

    /// The values and relations that rule out a step's condition.
    fn reasons(&self, cut: Cut) -> Vec<String> {
        let vars = self.vars_read(cut.point);
        if self.invariants.is_reachable(cut.toward) {
            let facts = self.dead_proof(cut.toward).map(|proof| self.proof_facts(proof)).unwrap_or_default();
            let mut reasons: Vec<_> = facts.into_iter().map(|step| step.1).take(VALUES_IN_MESSAGE).collect();
            if reasons.is_empty() {
                reasons.extend(
                    self.findings.all_runs(cut.point.function).map(|_| "every possible run was tried".to_owned()),
                );
            }
            return reasons;
        }
        let values = vars.iter().filter_map(|&var| {
            let variable = self.program.variable(cut.point.function, var);
            let set = self.proven_value(cut.point, &Expr::Var(var))?;
            (!variable.name.is_empty() && set != IntSet::ALL).then(|| membership(&variable.name, &set))
        });
        values.chain(self.proven_relations(cut.point)).take(VALUES_IN_MESSAGE).collect()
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
