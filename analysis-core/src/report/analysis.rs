//! The result of analysing one version of a text, and the questions that every view asks of it.

use std::sync::{Arc, OnceLock};

use pincer_analysis::over::Invariants;
use pincer_analysis::pipeline::Findings;
use pincer_analysis::prove::{Proof, Relations};
use pincer_analysis::settings::Settings;
use pincer_analysis::under::Occurrences;
use pincer_ir::budget::{Cancel, Cancelled};
use pincer_ir::number::IntSet;
use pincer_ir::text::{Lines, Span};
use pincer_ir::{CheckId, Expr, FunctionId, Point, Program, SiteId, SourceError};
use rustc_hash::FxHashMap;

use super::dead::{DeadRegion, Failures};
use super::labels::Labels;
use super::precondition::Preconditions;
use super::relations::Usage;
use super::verdict::{CheckReport, Verdict};

pub struct Analysis {
    pub(super) program: Arc<Program>,
    pub(super) settings: Settings,
    pub(super) invariants: Arc<Invariants>,
    pub(super) findings: Findings,
    /// Those of the text, and a fault of Pincer's own.
    pub(super) errors: Vec<SourceError>,
    pub(super) checks: Vec<CheckReport>,
    pub(super) dead: Vec<DeadRegion>,
    /// `None` when no code is dead, or no alarm is shown.
    pub(super) failures: Option<Failures>,
    pub(super) steady: bool,
    pub(super) lazy: Lazy,
    pub(super) preconditions: Preconditions,
}

/// What only some views need.
#[derive(Default)]
pub(super) struct Lazy {
    lines: OnceLock<Lines>,
    labels: OnceLock<Labels>,
    failing_runs: OnceLock<u64>,
    pub(super) allocations: OnceLock<FxHashMap<SiteId, Point>>,
    /// By function.
    usages: OnceLock<Vec<OnceLock<Usage>>>,
    relations: OnceLock<Relations>,
    occurrences: OnceLock<Occurrences>,
}

/// Suppressed and hidden alarms count under those names alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub proved: usize,
    pub confirmed: usize,
    pub possible: usize,
    pub unreachable: usize,
    pub suppressed: usize,
    pub hidden: usize,
    pub dead: usize,
}

impl Analysis {
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    pub fn text(&self) -> &str {
        &self.program.text
    }

    pub fn lines(&self) -> &Lines {
        self.lazy.lines.get_or_init(|| Lines::new(self.text()))
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn errors(&self) -> &[SourceError] {
        &self.errors
    }

    /// About text that is likely misread. Those that a comment silences are left out.
    pub fn warnings(&self) -> impl Iterator<Item = &SourceError> {
        self.program.warnings.iter().filter(|warning| !self.is_silenced(warning.span))
    }

    /// Every check of the file, in source order.
    pub fn checks(&self) -> &[CheckReport] {
        &self.checks
    }

    /// In source order.
    pub fn dead(&self) -> &[DeadRegion] {
        &self.dead
    }

    /// Whether its diagnostics can replace those of the last analysis without one blinking out and back. An early
    /// analysis that is not steady still answers hovers. A final one is always steady.
    pub fn is_steady(&self) -> bool {
        self.steady
    }

    pub fn counts(&self) -> Counts {
        let mut counts = Counts { dead: self.dead.iter().filter(|dead| !dead.suppressed).count(), ..Counts::default() };
        for check in &self.checks {
            *match check.verdict() {
                Verdict::Proved => &mut counts.proved,
                Verdict::Unreachable => &mut counts.unreachable,
                _ if !check.is_alarm() => continue,
                _ if check.suppressed => &mut counts.suppressed,
                _ if check.hidden => &mut counts.hidden,
                Verdict::Confirmed => &mut counts.confirmed,
                Verdict::Possible => &mut counts.possible,
            } += 1;
        }
        counts
    }

    /// Computes the relations and the values that certainly occur. From then on hovers, hints, states and plots
    /// include them; verdicts and diagnostics do not change. Other threads may keep asking meanwhile.
    pub fn add_details(&self, cancel: &Cancel) -> Result<(), Cancelled> {
        let _span = tracing::debug_span!("details").entered();
        if self.findings.fault.is_some() {
            return Ok(());
        }
        if self.settings.domains.is_none() && self.lazy.relations.get().is_none() {
            let relations = Relations::compute(&self.program, &self.invariants, &self.settings, cancel);
            cancel.poll()?;
            self.lazy.relations.get_or_init(|| relations);
        }
        if self.settings.under && self.lazy.occurrences.get().is_none() {
            let occurrences = Occurrences::compute(&self.program, &self.invariants, &self.settings, cancel);
            cancel.poll()?;
            self.lazy.occurrences.get_or_init(|| occurrences);
        }
        Ok(())
    }

    pub(super) fn labels(&self) -> &Labels {
        self.lazy.labels.get_or_init(|| Labels::new(&self.program))
    }

    pub(super) fn detailed_relations(&self) -> Option<&Relations> {
        self.lazy.relations.get()
    }

    pub(super) fn occurrences(&self) -> Option<&Occurrences> {
        self.lazy.occurrences.get()
    }

    pub(super) fn dead_proof(&self, point: Point) -> Option<&Proof> {
        self.findings.dead_proof(point)
    }

    pub(super) fn usage(&self, function: FunctionId) -> &Usage {
        let usages = self.lazy.usages.get_or_init(|| self.program.function_ids().map(|_| OnceLock::new()).collect());
        usages[function.index()].get_or_init(|| Usage::new(self.program.body(function)))
    }

    pub(super) fn failing_runs(&self) -> u64 {
        let count = || self.checks.iter().filter(|check| check.failing_run().is_some()).count() as u64;
        *self.lazy.failing_runs.get_or_init(count)
    }

    pub(super) fn is_live(&self, point: Point) -> bool {
        self.findings.is_live(point)
    }

    /// What the over-approximation alone says, so that messages do not depend on whether details have arrived.
    pub(super) fn proven_value(&self, point: Point, expr: &Expr) -> Option<IntSet> {
        self.is_live(point).then(|| self.invariants.value(point, expr)).flatten()
    }

    /// The nodes of a check that some run may reach.
    pub(super) fn check_points(&self, check: CheckId) -> impl Iterator<Item = Point> {
        self.program.check_points(check).filter(|&point| self.is_live(point))
    }

    pub(super) fn line_of(&self, span: Span) -> usize {
        self.lines().line(span.start)
    }

    /// Whether a `pincer: ignore` comment is on the line of `span`'s start, or alone on the line above.
    pub(super) fn is_silenced(&self, span: Span) -> bool {
        let comments = &self.program.ignore_comments;
        if comments.is_empty() {
            return false;
        }
        let (lines, line) = (self.lines(), self.line_of(span));
        let first_near = comments.partition_point(|comment| lines.line(comment.end) + 1 < line);
        comments[first_near..].iter().take_while(|&&comment| self.line_of(comment) <= line).any(|&comment| {
            let start = lines.span(self.line_of(comment)).map_or(0, |line| line.start);
            let stands_alone = Span { start, end: comment.start }.of(self.text()).trim().is_empty();
            self.line_of(comment) == line || stands_alone
        })
    }
}
