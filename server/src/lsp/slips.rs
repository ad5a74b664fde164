//! Syntax errors and warnings about the text, as diagnostics and quick fixes.

use pincer_ir::SourceError;
use pincer_ir::text::Span;
use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity,
    Location,
};

use super::actions::workspace_edit;
use super::capabilities::Capabilities;
use super::revision::View;

/// A selection may hold any number of slips, and a menu may not.
const SLIPS_IN_MENU: usize = 4;

type Slip<'a> = (&'a SourceError, DiagnosticSeverity, &'static str);

fn slips(view: &View) -> impl Iterator<Item = Slip<'_>> {
    let errors = view.analysis.errors().iter().map(|error| (error, DiagnosticSeverity::ERROR, "syntax"));
    errors.chain(view.analysis.warnings().map(|warning| (warning, DiagnosticSeverity::WARNING, "misread")))
}

fn diagnostic(view: &View, client: &Capabilities, (slip, severity, code): Slip) -> Diagnostic {
    let related = slip.related.clone().filter(|_| client.related_information).map(|(span, message)| {
        let location = Location::new(view.snapshot.file.uri.clone(), view.snapshot.source().range(span));
        vec![DiagnosticRelatedInformation { location, message }]
    });
    let diagnostic = view.bare_diagnostic(slip.span, severity, code.to_owned(), slip.message.clone());
    Diagnostic { related_information: related, ..diagnostic }
}

pub fn diagnostics(view: &View, client: &Capabilities) -> impl Iterator<Item = Diagnostic> {
    slips(view).map(|slip| diagnostic(view, client, slip))
}

/// The fixes for what lies on the lines of `range`, the nearest first.
pub fn code_actions(view: &View, client: &Capabilities, range: Span) -> Vec<CodeActionOrCommand> {
    let lines = view.snapshot.source().line_at(range.start).to(range);
    let touches = |span: Span, other: Span| span.start <= other.end && other.start <= span.end;
    let is_near = |(slip, ..): &Slip| slip.span.start < lines.end && lines.start < slip.span.end;
    let mut near: Vec<_> = slips(view).filter(|slip| client.action_literals && is_near(slip)).collect();
    near.sort_by_key(|(slip, ..)| !touches(slip.span, range));
    let fixes = near.into_iter().take(SLIPS_IN_MENU).flat_map(|slip| slip.0.fixes.iter().map(move |fix| (slip, fix)));
    let actions = fixes.map(|(slip, fix)| CodeAction {
        title: fix.title.clone(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![diagnostic(view, client, slip)]),
        edit: Some(workspace_edit(&view.snapshot, client, fix.edits.clone())),
        is_preferred: Some(slip.0.fixes.len() == 1),
        ..CodeAction::default()
    });
    actions.map(Into::into).collect()
}
