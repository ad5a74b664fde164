//! Why no run gets to a point: the steps that cut it off, or the statement before it that never goes on.

use std::collections::VecDeque;

use pincer_analysis::DETAILS;
use pincer_analysis::implication::Fact;
use pincer_ir::{Body, Op, Point, Statement, StatementKind};
use rustc_hash::FxHashSet;

use crate::report::Analysis;
use crate::report::words::{count, listed, quote};

/// How many cuts a one-line message names.
const CUTS_IN_MESSAGE: usize = 3;

/// A step that runs reach, and never leave toward a dead region.
#[derive(Clone, Copy)]
pub(in crate::report) struct Cut {
    pub(in crate::report) point: Point,
    /// The dead node that follows it.
    pub(in crate::report) toward: Point,
}

impl Analysis {
    /// The steps that cut off a dead point, nearest first. None when a failure alone does.
    pub(in crate::report) fn cuts(&self, start: Point) -> Vec<Cut> {
        let body = self.program.body(start.function);
        let mut seen = FxHashSet::from_iter([start.node]);
        let (mut work, mut cuts) =
            (VecDeque::from_iter(Some(start).filter(|&it| !self.counts_as_live(it))), Vec::new());
        while let Some(toward) = work.pop_front().filter(|_| seen.len() < DETAILS.cut_search_nodes) {
            for &node in body.predecessors(toward.node) {
                let point = Point { node, ..start };
                if self.counts_as_live(point) {
                    cuts.push(Cut { point, toward });
                } else if seen.insert(node) {
                    work.push_back(point);
                }
            }
        }
        cuts
    }

    /// Completes "No run gets here: …".
    pub(in crate::report) fn why_unreachable(&self, point: Point) -> String {
        if let Some(check) = self.failure_before(point) {
            let site = self.program.check_site(check);
            let (text, line) = (quote(self.text(), site.span), self.line_of(site.at));
            return format!("every run that would get here fails earlier (see {text} on line {line})");
        }
        let mut reasons: Vec<_> = self.cuts(point).into_iter().rev().map(|cut| self.describe_cut(cut)).collect();
        reasons.dedup();
        if reasons.len() > CUTS_IN_MESSAGE {
            let others = reasons.split_off(CUTS_IN_MESSAGE - 1).len();
            reasons.push(format!("and no run takes the {} here", count(others as u64, "other way")));
        }
        if !reasons.is_empty() {
            return reasons.join("; ");
        }
        if !self.counts_as_live(Point { node: Body::START, ..point }) {
            return format!("no run calls `{}`", self.program.function(point.function).name);
        }
        self.last_live_statement(point).map_or("no path leads here".to_owned(), |last| self.describe_stop(point, last))
    }

    /// The live statement that the dead ones around the point follow.
    fn last_live_statement(&self, point: Point) -> Option<&Statement> {
        let (statements, span) = (&self.program.source(point.function).statements, self.program.span(point));
        let is_live = |statement: &Statement| self.counts_as_live(Point { node: statement.node, ..point });
        let own = statements.iter().position(|it| it.node == point.node);
        let mut index = own.or_else(|| statements.iter().rposition(|it| it.span.covers(span)))?;
        while let Some(parent) = statements[index].parent.filter(|&parent| !is_live(&statements[parent as usize])) {
            index = parent as usize;
        }
        let place = (statements[index].parent, statements[index].arm);
        statements[..index].iter().rfind(|it| (it.parent, it.arm) == place && is_live(it))
    }

    fn describe_stop(&self, point: Point, last: &Statement) -> String {
        let statements = &self.program.source(point.function).statements;
        match last.kind {
            StatementKind::Loop { header } => {
                let mut inside = statements.iter().filter(|it| last.span.covers(it.span));
                let is_left =
                    inside.any(|it| matches!(it.keyword.of(self.text()), "return" | "goto" | "exit" | "abort"));
                format!(
                    "no run gets past the {}loop {}",
                    if is_left { "" } else { "endless " },
                    quote(self.text(), header)
                )
            }
            StatementKind::Conditional => {
                let keyword = quote(self.text(), last.keyword);
                format!("no branch of the {keyword} on line {} goes on to here", self.line_of(last.span))
            }
            _ => format!("no run goes on after {}", quote(self.text(), last.span)),
        }
    }

    pub(in crate::report) fn describe_cut(&self, cut: Cut) -> String {
        let (op, span) = (self.program.op(cut.point), self.program.span(cut.point));
        if let Some(check) = self.program.check_at(cut.point) {
            return format!(
                "every run that gets to {} fails there",
                quote(self.text(), self.program.check_site(check).span)
            );
        }
        if let Some(callee) = op.callee() {
            return format!("the call of `{callee}` never returns");
        }
        let text = quote(self.text(), span);
        let claim = match op {
            _ if span.is_empty() => return "no run takes the path that leads here".to_owned(),
            Op::Branch { yes, .. } if *yes == cut.toward.node => format!("{text} is never true"),
            Op::Branch { .. } if self.is_only_exit(cut) => format!("the loop never ends: {text} is never false"),
            Op::Branch { .. } => format!("{text} is never false"),
            _ => format!("no run gets past {text}"),
        };
        let facts = self.cut_facts(cut).unwrap_or_default();
        let reasons: Vec<_> = facts.iter().map(|fact| self.show_fact(cut.point, fact, "")).collect();
        let invariant = self.dead_proof(cut.toward).and_then(|proof| self.proof_facts(proof).into_iter().next());
        match invariant {
            _ if !reasons.is_empty() && text.trim_matches('`') != reasons.concat() => {
                format!("{claim}, since {}", listed(&reasons))
            }
            Some((at, fact)) => {
                format!(
                    "{claim}, by a proof that uses the invariant `{fact}` of line {}",
                    self.line_of(self.program.span(at))
                )
            }
            None => claim,
        }
    }

    /// Whether the cut is the one way out of a loop in which no run can stop.
    fn is_only_exit(&self, cut: Cut) -> bool {
        let body = self.program.body(cut.point.function);
        let Some(index) = body.loops().headed_by(cut.point.node) else { return false };
        body.loops().order[body.loops().loops[index].range.clone()].iter().skip(1).all(|&node| {
            let op = &body.nodes[node];
            let may_stop = op.callee().is_some() || op.instr().is_some() && op.condition().is_some();
            !may_stop && op.successors().all(|next| body.loops().contains(index, next))
        })
    }

    /// Facts that imply that a run at the cut does not go on toward the dead node.
    pub(in crate::report) fn cut_facts(&self, cut: Cut) -> Option<Vec<Fact>> {
        let op = self.program.op(cut.point);
        let condition = op.condition()?;
        let claim =
            if op.successors().next() == Some(cut.toward.node) { condition.negated() } else { condition.clone() };
        let bypassed = self.failures.as_ref().filter(|_| !self.is_live(cut.point)).map(|it| &it.bypassed);
        self.reasons(bypassed.unwrap_or(&self.invariants), cut.point, &claim)
    }
}
