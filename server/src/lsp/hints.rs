//! Inlay hints and code lenses.

use std::path::Path;

use pincer_c::NoteKind;
use pincer_core::report::HintKind;
use tower_lsp::lsp_types::{CodeLens, Command, InlayHint, InlayHintTooltip, Range};

use super::actions::DEBUG_TITLE;
use super::capabilities::Capabilities;
use super::diagnostics;
use super::extensions::{DEBUG, EXPLAIN, REPLAY};
use super::revision::View;

pub fn inlay_hints(view: &View, range: Range) -> Vec<InlayHint> {
    let (config, source) = (&view.config, view.snapshot.source());
    if !config.value_hints && !config.invariant_hints {
        return Vec::new();
    }
    let wanted = view.analysis.hints(source.span(range)).into_iter().filter(|hint| match hint.kind {
        HintKind::Value => config.value_hints,
        HintKind::Invariant => config.invariant_hints,
    });
    wanted
        .map(|hint| InlayHint {
            position: source.position(hint.offset),
            label: hint.text.into(),
            kind: None,
            text_edits: None,
            tooltip: hint.full.map(InlayHintTooltip::String),
            padding_left: Some(true),
            padding_right: None,
            data: None,
        })
        .collect()
}

/// The file's counts, which explain its first alarm when clicked, and a replay and a debug run for each confirmed alarm.
pub fn code_lenses(view: &View, client: &Capabilities) -> Vec<CodeLens> {
    if !view.config.code_lens {
        return Vec::new();
    }
    let counts = diagnostics::counts(view);
    let mut title =
        format!("Pincer: {} proved, {} confirmed, {} possible", counts.proved, counts.confirmed, counts.possible);
    if counts.hidden > 0 {
        title += &format!(", {} not shown", counts.hidden);
    }
    title.extend(
        view.includer.as_deref().and_then(Path::file_name).map(|name| format!(", as {} includes it", name.display())),
    );
    title.extend(view.notes.iter().map(|note| note.kind).min().map(|kind| match kind {
        NoteKind::Deviation => " (not read as the build reads it)",
        NoteKind::NoFlags => " (no compiler flags found)",
        NoteKind::GuessedFlags => " (compiler flags guessed)",
        NoteKind::Unlinked => " (not all files linked)",
    }));
    let confirmed = || view.shown_subjects().filter(|&subject| view.is_confirmed(subject));
    let summary = match confirmed().chain(view.shown_subjects()).next() {
        Some(first) => view.target(first).command(EXPLAIN, &title),
        None => Command::new(title, String::new(), None),
    };
    let replays = confirmed().flat_map(|subject| {
        let title = view.check(subject).and_then(|check| view.replay_title(check)).unwrap_or_default();
        let (range, target) = (view.snapshot.source().range(view.span(subject)), view.target(subject));
        let debug = view.can_debug(subject, client).then(|| target.command(DEBUG, DEBUG_TITLE));
        [target.command(REPLAY, &title)].into_iter().chain(debug).map(move |command| (range, command))
    });
    let lenses = [(Range::default(), summary)].into_iter().chain(replays);
    // A lens should lie on one line.
    let lens = |(range, command): (Range, _)| {
        let end = if range.end.line == range.start.line { range.end } else { range.start };
        CodeLens { range: Range { end, ..range }, command: Some(command), data: None }
    };
    lenses.map(lens).collect()
}
