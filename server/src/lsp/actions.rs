//! Code actions.

use std::collections::HashMap;

use pincer_core::report::Subject;
use pincer_ir::text::Span;
use pincer_while::Fix;
use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, CodeActionParams, CodeActionTriggerKind, Command, DocumentChanges,
    OneOf, OptionalVersionedTextDocumentIdentifier, TextDocumentEdit, WorkspaceEdit,
};

use super::c_fixes;
use super::capabilities::Capabilities;
use super::extensions::{DEBUG, EXPLAIN, REPLAY, REPRODUCE};
use super::revision::{Snapshot, View};

/// A selection may hold any number of alarms, and a menu may not.
const SUBJECTS_IN_MENU: usize = 4;

pub const DEBUG_TITLE: &str = "Debug this run";

pub fn code_actions(view: &View, client: &Capabilities, params: &CodeActionParams) -> Vec<CodeActionOrCommand> {
    let is_quick_fix = |kind: &CodeActionKind| [CodeActionKind::QUICKFIX, CodeActionKind::EMPTY].contains(kind);
    if params.context.only.as_ref().is_some_and(|only| !only.iter().any(is_quick_fix)) {
        return Vec::new();
    }
    let mut subjects = view.subjects_near(view.snapshot.source().span(params.range));
    // Proofs are explained only on request: a light bulb on every check would be noise.
    let is_requested = params.context.trigger_kind != Some(CodeActionTriggerKind::AUTOMATIC);
    if !is_requested || subjects.iter().any(|&subject| view.is_shown(subject)) {
        subjects.retain(|&subject| view.is_shown(subject));
    }
    subjects.truncate(SUBJECTS_IN_MENU);
    let mut actions = super::slips::code_actions(view, client, view.snapshot.source().span(params.range));
    for &subject in &subjects {
        let mut menu = Menu { view, client, subject, is_one_of_several: subjects.len() > 1, actions: &mut actions };
        menu.fill();
    }
    actions
}

/// The actions for one subject.
struct Menu<'a> {
    view: &'a View,
    client: &'a Capabilities,
    subject: Subject,
    is_one_of_several: bool,
    actions: &'a mut Vec<CodeActionOrCommand>,
}

impl Menu<'_> {
    fn fill(&mut self) {
        let (view, subject) = (self.view, self.subject);
        let check = view.check(subject);
        let is_alarm = check.is_none_or(|check| check.is_alarm());
        self.add_command(if is_alarm { "Explain this alarm" } else { "Explain why this cannot fail" }, EXPLAIN);
        if let Some(title) = check.and_then(|check| view.replay_title(check)) {
            self.add_command(&title, REPLAY);
        }
        if view.can_debug(subject, self.client) {
            self.add_command(DEBUG_TITLE, DEBUG);
        }
        if check.is_some_and(|check| crate::reproduce::is_possible(&view.analysis, check)) {
            self.add_command("Reproduce with sanitizers", REPRODUCE);
        }
        if !self.client.action_literals || !view.is_shown(subject) {
            return;
        }
        for fix in fixes(view, subject).into_iter().flatten() {
            let edit = Some(workspace_edit(&view.snapshot, self.client, fix.edits));
            self.actions.push(CodeAction { edit, ..self.action(&fix.title) }.into());
        }
    }

    fn add_command(&mut self, title: &str, name: &str) {
        let action = self.action(title);
        let command: Command = self.view.target(self.subject).command(name, &action.title);
        let is_literal = self.client.action_literals;
        self.actions.push(if is_literal {
            CodeAction { command: Some(command), ..action }.into()
        } else {
            command.into()
        });
    }

    fn action(&self, title: &str) -> CodeAction {
        let (view, subject) = (self.view, self.subject);
        let mut title = title.to_owned();
        if self.is_one_of_several {
            let (line, column) = view.analysis.lines().position(view.analysis.text(), view.span(subject).start);
            title += &format!(" ({} at {line}:{column})", view.check(subject).map_or("dead code", |it| it.kind.name()));
        }
        let diagnostics = view.is_shown(subject).then(|| vec![view.diagnostic(subject, self.client)]);
        CodeAction { title, kind: Some(CodeActionKind::QUICKFIX), diagnostics, ..CodeAction::default() }
    }
}

fn fixes(view: &View, subject: Subject) -> Vec<Option<Fix>> {
    let span = view.span(subject);
    match (view.snapshot.syntax(), view.check(subject)) {
        (None, check) => vec![
            check.and_then(|check| c_fixes::guard(view.analysis.program(), check)),
            Some(c_fixes::silence(view.snapshot.source(), span.start)),
        ],
        (Some(syntax), None) => vec![syntax.remove_dead(span), syntax.silence(span)],
        (Some(syntax), Some(check)) => {
            // An `assume` against a run without inputs would discard the program's only run.
            let has_inputs = view.analysis.replay(check).is_none_or(|replay| !replay.inputs.is_empty());
            vec![syntax.guard(check.at), syntax.assume(check.at).filter(|_| has_inputs), syntax.silence(check.at)]
        }
    }
}

/// With the version where the client takes one, so that it refuses the edit once the text has moved on.
pub fn workspace_edit(snapshot: &Snapshot, client: &Capabilities, edits: Vec<(Span, String)>) -> WorkspaceEdit {
    let (uri, edits) = (snapshot.file.uri.clone(), edits.into_iter().map(|edit| snapshot.source().edit(edit)));
    if !client.versioned_edits {
        return WorkspaceEdit::new(HashMap::from([(uri, edits.collect())]));
    }
    let text_document = OptionalVersionedTextDocumentIdentifier::new(uri, snapshot.version);
    let edit = TextDocumentEdit { text_document, edits: edits.map(OneOf::Left).collect() };
    WorkspaceEdit { document_changes: Some(DocumentChanges::Edits(vec![edit])), ..WorkspaceEdit::default() }
}
