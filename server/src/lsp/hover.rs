//! Hover, as markdown or as plain text.

use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use pincer_core::report::{self, Analysis, Block};
use pincer_ir::budget::Cancel;
use tokio::sync::Mutex;
use tokio::time::timeout;
use tower_lsp::lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, Position, Url};

use super::revision::{Stage, View};
use super::workspace::Workspace;
use super::{faults, in_background, off_thread};

/// How long a hover in a small text waits for the cheap pass. Only the first compilation of a C file comes near it.
const CHEAP_PASS_PATIENCE: Duration = Duration::from_secs(2);

/// How long a hover in a large text waits for its details.
const DETAILS_PATIENCE: Duration = Duration::from_micros(800);

/// How long the first hover on a function's name waits for its precondition.
const PRECONDITION_PATIENCE: Duration = Duration::from_secs(1);

const NOT_READY: &str = "Pincer is still analysing this text.";

/// Never waits for the search. In a large text it waits for nothing, and never speaks of an older text.
pub async fn hover(workspace: &Workspace, uri: &Url, position: Position) -> Option<Hover> {
    let revision = workspace.revision(uri)?;
    let markdown = workspace.client().markdown;
    let not_ready = || Some(Hover { contents: contents(&[Block::Text(NOT_READY.to_owned())], markdown), range: None });
    if !revision.snapshot.is_small() && revision.progress.borrow().stage < Stage::Early {
        return not_ready();
    }
    let Ok(view) = timeout(CHEAP_PASS_PATIENCE, workspace.view(uri, Stage::Early)).await else { return not_ready() };
    let view = view.ok()??;
    // Only a complete analysis has details.
    let may_be_slow = !revision.snapshot.is_small() && revision.progress.borrow().stage == Stage::Complete;
    off_thread(move || {
        let source = view.snapshot.source();
        faults::inject("hover", &source.text, &Cancel::default());
        let offset = source.offset(position);
        await_precondition(&view, offset, &revision.cancel);
        let hover = if may_be_slow { prompt_hover(&view, offset) } else { view.analysis.hover(offset) }?;
        Some(Hover { contents: contents(&hover.blocks, markdown), range: Some(source.range(hover.span)) })
    })
    .await
}

/// What lets the hovers of one analysis answer promptly.
#[derive(Default)]
pub struct Shortcut {
    plain: OnceLock<Analysis>,
    /// One hover at a time works out details, which is enough for a person.
    busy: Arc<Mutex<()>>,
    /// Hovers that need a precondition take turns.
    seeking: Arc<Mutex<()>>,
}

/// If that takes too long, the work goes on for the next hover, until an edit cancels it.
fn await_precondition(view: &View, offset: usize, cancel: &Cancel) {
    if view.analysis.lacks_precondition(offset) {
        let seeking = view.shortcut.seeking.clone();
        let (analysis, cancel, (sender, done)) = (view.analysis.clone(), cancel.clone(), mpsc::channel());
        tokio::task::spawn_blocking(move || {
            let _turn = seeking.blocking_lock();
            analysis.add_precondition(offset, &cancel);
            let _ = sender.send(());
        });
        let _ = done.recv_timeout(PRECONDITION_PATIENCE);
    }
}

/// In a large text the details of a point are worked out at its first hover. If that is slow, it goes on in the
/// background for the next hover, and this one leaves them out.
fn prompt_hover(view: &View, offset: usize) -> Option<report::Hover> {
    let (start, (sender, detailed)) = (Instant::now(), mpsc::channel());
    if let Ok(turn) = view.shortcut.busy.clone().try_lock_owned() {
        let view = view.clone();
        in_background(move || {
            faults::inject("details", &view.snapshot.source().text, &Cancel::default());
            let hover = view.analysis.hover(offset);
            drop(turn);
            let _ = sender.send(hover);
        });
    } else {
        drop(sender);
    }
    let plain = view.shortcut.plain.get_or_init(|| view.analysis.without_details()).hover(offset);
    detailed.recv_timeout(DETAILS_PATIENCE.saturating_sub(start.elapsed())).unwrap_or(plain)
}

fn contents(blocks: &[Block], markdown: bool) -> HoverContents {
    let parts = blocks.iter().map(|block| match block {
        Block::Code(code) if markdown => fenced(code),
        Block::Text(text) if markdown => paragraph(text),
        Block::Code(text) | Block::Text(text) => text.clone(),
    });
    let kind = if markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    HoverContents::Markup(MarkupContent { kind, value: parts.collect::<Vec<_>>().join("\n\n") })
}

fn fenced(code: &str) -> String {
    let longest_run = code.split(|letter| letter != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("{fence}text\n{code}\n{fence}")
}

/// What the report puts between backticks stays a code span. Nothing else can become markup.
fn paragraph(text: &str) -> String {
    let text = text.replace(['\n', '\r'], " ");
    let pieces: Vec<_> = text.split('`').collect();
    // Two backticks in a row would be one delimiter.
    if pieces.len() % 2 == 0 || text.contains("``") {
        return escape(&text);
    }
    let piece = |(index, piece): (usize, &&str)| if index % 2 == 0 { escape(piece) } else { format!("`{piece}`") };
    pieces.iter().enumerate().map(piece).collect()
}

/// Escapes only what could act as markup where it stands, since some clients show the backslashes.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (index, letter) in text.char_indices() {
        let (before, after) = (text[..index].chars().next_back(), text[index + letter.len_utf8()..].chars().next());
        let is_between = |fits: fn(char) -> bool| before.is_some_and(fits) && after.is_some_and(fits);
        let is_markup = match letter {
            '\\' | '`' | '~' => true,
            '*' => !is_between(char::is_whitespace),
            '_' => !is_between(char::is_alphanumeric),
            '<' | '&' => !matches!(after, Some(' ' | '=')),
            ']' => matches!(after, Some('(' | '[' | ':')),
            '#' | '>' | '-' | '+' => index == 0,
            _ => false,
        };
        escaped.extend(is_markup.then_some('\\').into_iter().chain([letter]));
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn program_text_stays_text() {
        assert_eq!(paragraph("`a*b*<i>` ∈ [0, 9], n_1 <= 2 * k"), "`a*b*<i>` ∈ [0, 9], n_1 <= 2 * k");
        assert_eq!(paragraph("_x_ a*b* <img> a[i](j) &lt;"), r"\_x\_ a\*b\* \<img> a[i\](j) \&lt;");
        assert_eq!(paragraph("`a` `<b>\n# c"), r"\`a\` \`\<b> # c");
        assert_eq!(paragraph("`<a>``<b>`"), r"\`\<a>\`\`\<b>\`");
        assert_eq!(fenced("```\n[a](b)"), "````text\n```\n[a](b)\n````");
    }
}
