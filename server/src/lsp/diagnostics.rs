//! Syntax errors, alarms and dead code as diagnostics.

use pincer_core::report::{CheckReport, Step, Subject, Verdict};
use pincer_ir::CheckKind;
use pincer_ir::text::Span;
use tower_lsp::lsp_types::notification::PublishDiagnostics;
use tower_lsp::lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, NumberOrString,
    PublishDiagnosticsParams, Range, Url,
};

use super::capabilities::Capabilities;
use super::extensions::Counts;
use super::revision::{Snapshot, View};
use super::transport::Frame;

/// How many diagnostics carry the steps of their explanation, confirmed alarms first. The code action explains any.
const EXPLAINED_DIAGNOSTICS: usize = 32;

/// Of a longer explanation, the first and the last steps are kept.
const RELATED_STEPS: usize = 24;

const DEAD_CODE: &str = "dead-code";

pub fn frame(view: &View, client: &Capabilities) -> Frame {
    let snapshot = &view.snapshot;
    let related = |step: Step| DiagnosticRelatedInformation { location: view.locate(&step), message: step.text };

    let mut subjects: Vec<_> = view.shown_subjects().collect();
    subjects.sort_by_key(|&subject| !view.is_confirmed(subject));
    let findings = subjects.into_iter().enumerate().map(|(rank, subject)| {
        let mut diagnostic = view.diagnostic(subject, client);
        if client.related_information && rank < EXPLAINED_DIAGNOSTICS {
            let mut steps = view.analysis.related(subject);
            if let Some(excess) = steps.len().checked_sub(RELATED_STEPS).filter(|&excess| excess > 0) {
                steps.drain(RELATED_STEPS / 2..RELATED_STEPS / 2 + excess);
                steps[RELATED_STEPS / 2].text.insert_str(0, "… ");
            }
            let steps: Vec<_> = steps.into_iter().map(related).collect();
            diagnostic.related_information = Some(steps).filter(|steps| !steps.is_empty());
        }
        diagnostic
    });

    let mut diagnostics: Vec<_> = super::slips::diagnostics(view, client).chain(findings).collect();
    diagnostics.sort_by_cached_key(|diagnostic| diagnostic.range.start);
    let params = PublishDiagnosticsParams::new(snapshot.file.uri.clone(), diagnostics, Some(snapshot.version));
    Frame::notification::<PublishDiagnostics>(&params)
}

pub fn cleared(uri: &Url, version: Option<i32>) -> Frame {
    Frame::notification::<PublishDiagnostics>(&PublishDiagnosticsParams::new(uri.clone(), Vec::new(), version))
}

/// The one diagnostic of a text that has no program. It stands on the first line.
pub fn not_analysed(snapshot: &Snapshot, message: String) -> Frame {
    let source = snapshot.source();
    let only =
        diagnostic(source.range(source.line_at(0)), DiagnosticSeverity::ERROR, "not-analysed".to_owned(), message);
    let params = PublishDiagnosticsParams::new(snapshot.file.uri.clone(), vec![only], Some(snapshot.version));
    Frame::notification::<PublishDiagnostics>(&params)
}

fn diagnostic(range: Range, severity: DiagnosticSeverity, code: String, message: String) -> Diagnostic {
    let (code, source) = (Some(NumberOrString::String(code)), Some("pincer".to_owned()));
    Diagnostic { range, severity: Some(severity), code, source, message, ..Diagnostic::default() }
}

pub fn counts(view: &View) -> Counts {
    let all = view.analysis.counts();
    let revealed = if view.config.hidden { all.hidden } else { 0 };
    Counts {
        proved: all.proved,
        confirmed: all.confirmed,
        possible: all.possible + revealed,
        unreachable: all.unreachable,
        hidden: all.suppressed + all.hidden - revealed,
        dead: all.dead,
        errors: view.analysis.errors().len(),
    }
}

impl View {
    /// The alarms and then the dead regions that have a diagnostic.
    pub fn shown_subjects(&self) -> impl Iterator<Item = Subject> {
        let checks = (0..self.analysis.checks().len()).map(Subject::Check);
        checks.chain((0..self.analysis.dead().len()).map(Subject::Dead)).filter(|&subject| self.is_shown(subject))
    }

    pub fn is_shown(&self, subject: Subject) -> bool {
        match subject {
            Subject::Check(index) => {
                let check = &self.analysis.checks()[index];
                check.is_alarm() && !check.suppressed && (self.config.hidden || !check.hidden)
            }
            Subject::Dead(index) => !self.analysis.dead()[index].suppressed,
        }
    }

    pub fn check(&self, subject: Subject) -> Option<&CheckReport> {
        match subject {
            Subject::Check(index) => self.analysis.checks().get(index),
            Subject::Dead(_) => None,
        }
    }

    pub fn is_confirmed(&self, subject: Subject) -> bool {
        self.check(subject).is_some_and(|check| check.verdict() == Verdict::Confirmed)
    }

    pub fn code(&self, subject: Subject) -> String {
        self.check(subject).map_or(DEAD_CODE.to_owned(), CheckReport::code)
    }

    /// What to underline. It starts at the check's position, and takes in the condition, divisor or index.
    pub fn span(&self, subject: Subject) -> Span {
        match subject {
            Subject::Check(index) => {
                let check = &self.analysis.checks()[index];
                let is_about_result = matches!(check.kind, CheckKind::SignedOverflow);
                if is_about_result { check.at } else { Span { end: check.span.end.max(check.at.end), ..check.at } }
            }
            Subject::Dead(index) => self.analysis.dead()[index].span,
        }
    }

    /// Without related information.
    pub fn diagnostic(&self, subject: Subject, client: &Capabilities) -> Diagnostic {
        let severity = if self.is_confirmed(subject) { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
        let (message, is_dead) = match subject {
            Subject::Check(index) => (self.analysis.message(&self.analysis.checks()[index]), false),
            Subject::Dead(index) => (self.analysis.dead_message(&self.analysis.dead()[index]), true),
        };
        Diagnostic {
            tags: (is_dead && client.unnecessary_tag).then(|| vec![DiagnosticTag::UNNECESSARY]),
            ..self.bare_diagnostic(self.span(subject), severity, self.code(subject), message)
        }
    }

    pub fn bare_diagnostic(
        &self,
        span: Span,
        severity: DiagnosticSeverity,
        code: String,
        message: String,
    ) -> Diagnostic {
        diagnostic(self.snapshot.source().range(span), severity, code, message)
    }
}
