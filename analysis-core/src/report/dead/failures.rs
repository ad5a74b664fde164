//! One cause, one diagnostic: code that is dead only because runs fail before it gets no warning, and the alarm
//! speaks of it instead.
//!
//! To tell, the first stage solves the program again with the failing checks bypassed. In
//! `while i <= n { a[i] := 1; i := i + 1 }; print i`, the `print` is dead, and no longer is once `a[n]` does not fail.

use std::sync::Arc;

use pincer_analysis::DETAILS;
use pincer_analysis::over::{self, Invariants};
use pincer_ir::budget::{Budget, Cancel, Cancelled};
use pincer_ir::interpreter::{Inputs, Machine, Outcome};
use pincer_ir::number::Int;
use pincer_ir::{Body, CheckId, Point};
use rustc_hash::{FxHashMap, FxHashSet};

use super::DeadRegion;
use crate::report::words::quote;
use crate::report::{Analysis, CheckReport};

#[derive(Clone)]
pub(in crate::report) struct Failures {
    /// Of the program in which the failing checks stop no run.
    pub(super) bypassed: Arc<Invariants>,
    /// The points that are dead only because of a failure, with the check and the last step that runs reach.
    causes: FxHashMap<Point, (CheckId, Point)>,
    /// For a check, the last region that it leaves dead.
    regions: FxHashMap<CheckId, DeadRegion>,
}

impl Analysis {
    /// In an early analysis, any check that is still open may be such a failure. `earlier` only saves time.
    pub(in crate::report) fn drop_dead_code_after_failures(
        &mut self,
        earlier: &mut Option<Arc<Invariants>>,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let checks = self.checks.iter().take_while(|_| !self.dead.is_empty()).filter(|check| check.kind.is_fatal());
        let failing: Vec<_> = checks.filter(|check| check.is_pending() || check.is_alarm() && !check.hidden).collect();
        if failing.is_empty() {
            return Ok(());
        }
        let mut program = Arc::new(over::bypassing(&self.program, failing.iter().map(|check| check.id)));
        earlier.iter().for_each(|earlier| program.share_bodies(earlier.program()));
        let bypassed =
            Arc::new(over::solve(&program, &self.settings, earlier.as_deref().or(Some(&self.invariants)), cancel)?);
        *earlier = Some(bypassed.clone());

        let (mut causes, mut work) = (FxHashMap::default(), self.failure_edges(&failing, &bypassed));
        while let Some((point, cause)) = work.pop() {
            let is_added = point.node.index() >= self.program.body(point.function).nodes.len();
            if (is_added || !self.is_live(point)) && bypassed.is_reachable(point) && !causes.contains_key(&point) {
                causes.insert(point, cause);
                let op = program.op(point);
                let callee = op.callee().map(|name| Point { function: self.program.callee(name), node: Body::START });
                work.extend(op.successors().map(|node| Point { node, ..point }).chain(callee).map(|it| (it, cause)));
            }
        }
        let mut regions: Vec<_> =
            self.dead.iter().filter_map(|it| Some((causes.get(&it.start)?.0, it.clone()))).collect();
        regions.sort_by_key(|(check, region)| check.function == region.start.function);
        self.failures = Some(Failures { bypassed, causes, regions: regions.into_iter().collect() });
        self.dead = self.dead_regions();
        Ok(())
    }

    /// The dead points next to live ones that a failure may be the cause of, the surest last.
    fn failure_edges(&self, failing: &[&CheckReport], bypassed: &Invariants) -> Vec<(Point, (CheckId, Point))> {
        let (mut edges, mut continued) = (Vec::new(), FxHashMap::default());
        for region in &self.dead {
            let (mut cuts, mut nearest) = (self.cuts(region.start), Vec::new());
            cuts.retain(|cut| bypassed.is_reachable(cut.toward));
            nearest.extend(failing.iter().copied().take_while(|_| !cuts.is_empty()));
            nearest.sort_by_key(|check| {
                let distance = region.span.start.checked_sub(check.at.start).unwrap_or(u32::MAX);
                (check.id.function != region.start.function, distance)
            });
            for cut in cuts {
                // The first stage cannot tell for what only a proof shows to be dead, so a run must.
                let is_cause = |check: &&CheckReport| {
                    !self.invariants.is_reachable(cut.toward) || {
                        let run = continued.entry(check.id).or_insert_with(|| continued_run(check, bypassed));
                        run.passed.contains(&cut.toward)
                            || run.is_stuck && self.findings.dead_proof(cut.toward).is_none()
                    }
                };
                let cause = nearest.iter().copied().take(DETAILS.continued_runs).find(is_cause);
                edges.extend(cause.map(|check| (cut.toward, (check.id, cut.point))));
            }
        }
        for (check, point) in failing.iter().flat_map(|check| self.check_points(check.id).map(|it| (check.id, it))) {
            edges.extend(
                bypassed.program().op(point).successors().map(|node| (Point { node, ..point }, (check, point))),
            );
        }
        edges
    }

    /// The check whose failure is all that keeps runs from the point.
    pub(super) fn failure_before(&self, point: Point) -> Option<CheckId> {
        Some(self.failures.as_ref()?.causes.get(&point)?.0)
    }

    /// What an alarm adds about the code that it leaves dead: `nothing after it runs`.
    pub(in crate::report) fn consequence(&self, check: &CheckReport) -> Option<String> {
        let failures = self.failures.as_ref()?;
        let region = failures.regions.get(&check.id)?;
        let statements = &self.program.source(region.start.function).statements;
        let (first, last_step) = (&statements[region.statement], failures.causes[&region.start].1);
        let mut later = statements[region.statement..].iter().filter(|it| it.span.start >= region.span.end);
        let is_all_the_rest = region.start.function == check.id.function
            && check.at.start < region.span.start
            && later.all(|it| (it.parent, it.arm) != (first.parent, first.arm));
        let previous =
            statements[..region.statement].iter().rfind(|it| (it.parent, it.arm) == (first.parent, first.arm));
        let scope = if first.parent.is_some() { " in this block" } else { "" };
        Some(match previous.filter(|previous| is_all_the_rest && previous.span.covers(check.at)).map(|it| it.kind) {
            Some(pincer_ir::StatementKind::Loop { .. }) => format!("nothing after the loop{scope} runs"),
            Some(_) if self.program.check_at(last_step) == Some(check.id) => format!("nothing after it{scope} runs"),
            _ => format!("{} on line {} never runs", quote(self.text(), first.span), self.line_of(first.span)),
        })
    }
}

#[derive(Default)]
struct ContinuedRun {
    passed: FxHashSet<Point>,
    /// It could not go on, as after a write outside an object, so it may have missed any point.
    is_stuck: bool,
}

/// What the check's failing run does if it goes on, with 0 for each further input.
fn continued_run(check: &CheckReport, bypassed: &Invariants) -> ContinuedRun {
    let Some(witness) = check.failing_run() else { return ContinuedRun::default() };
    let (mut passed, mut budget) = (FxHashSet::default(), Budget::new(DETAILS.continued_steps, &Cancel::default()));
    let outcome = Machine::new(bypassed.program(), witness.entry()).run_until(
        &mut Inputs(witness.values().chain(std::iter::repeat(Int::ZERO))),
        &mut budget,
        |point| {
            passed.insert(point);
            false
        },
    );
    let is_stuck = check.kind.is_about_memory() && matches!(outcome, Some(Outcome::Failed(_) | Outcome::Opaque(_)));
    ContinuedRun { passed, is_stuck }
}
