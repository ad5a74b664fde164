//! Removes dead code.

use std::ops::Range;

use pincer_ir::Program;
use pincer_ir::text::Span;

use super::{Fix, Intent};
use crate::Edit;
use crate::document::{Document, Parsed};
use crate::format::line_end_at;
use crate::lexer::is_blank;
use crate::token::Kind;
use crate::tree::{StmtKind, TermKind};

/// The tokens `first..end`: statements that follow one another in `parent`.
#[derive(Clone, Copy)]
struct Run {
    parent: usize,
    first: u32,
    end: u32,
}

impl Document {
    /// Removes the statements within `region`, which no run may reach. An `if` or a `while` that has nothing left to
    /// decide goes too, unless its condition takes an input or can fail.
    pub fn remove_dead(&self, region: Span) -> Option<Fix> {
        let (source, program) = (self.parsed(), self.lower());
        let runs = runs_within(source, region);
        let mut forms = Vec::new();
        if let [run] = runs[..] {
            forms.extend(without_arm(source, &program, run));
        }
        forms.push(runs.iter().map(|run| deletion(source, with_semicolon(source, run.first..run.end))).collect());
        // Where a body is needed. A `skip` would be dead code again.
        forms.push(runs.iter().map(|run| (bare_span(source, run.first..run.end), "{}".into())).collect());
        // Live code may still name an array that only dead code declares.
        let is_sound = |edits: &Vec<Edit>| {
            let edited = self.tried(edits, Intent::Keep).filter(|_| !edits.is_empty());
            edited.is_some_and(|edited| edited.lower().errors.len() <= program.errors.len())
        };
        Some(Fix { title: "Remove the dead code".into(), edits: forms.into_iter().find(is_sound)? })
    }
}

fn runs_within(source: &Parsed, region: Span) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    let mut parents = vec![0];
    while let Some(parent) = parents.pop() {
        let mut extends = false;
        for child in source.tree.children(parent) {
            let (statement, span) = (source.statement(child), source.statement_span(child));
            let is_dead =
                region.covers(bare_span(source, statement.first..statement.end)) && statement.kind != StmtKind::Body;
            match runs.last_mut() {
                Some(run) if is_dead && extends => run.end = statement.end,
                _ if is_dead => runs.push(Run { parent, first: statement.first, end: statement.end }),
                _ if span.start < region.end && region.start < span.end => parents.push(child),
                _ => {}
            }
            extends = is_dead && matches!(source.statement(parent).kind, StmtKind::Body | StmtKind::Block);
        }
    }
    runs.sort_by_key(|run| run.first);
    runs
}

fn fills(source: &Parsed, run: Run) -> bool {
    source.tree.children(run.parent).all(|child| (run.first..run.end).contains(&source.statement(child).first))
}

/// Without the `;` that an indented body takes in at its end.
fn bare_span(source: &Parsed, tokens: Range<u32>) -> Span {
    let last = tokens.clone().rfind(|&token| source.kind(token) != Kind::Semicolon);
    source.span(tokens.start, last.map_or(tokens.start, |last| last + 1))
}

fn with_semicolon(source: &Parsed, tokens: Range<u32>) -> Range<u32> {
    let next = source.token(tokens.end);
    tokens.start..tokens.end + u32::from(next.kind == Kind::Semicolon && !next.first)
}

/// If the run is a whole arm: the edits that remove it with all that only served it.
fn without_arm(source: &Parsed, program: &Program, run: Run) -> Option<Vec<Edit>> {
    let path = source.path_to(run.first);
    let depth = path.iter().position(|&index| index == run.parent)?;
    let is_list = matches!(source.statement(run.parent).kind, StmtKind::Body | StmtKind::Block);
    let depth = if is_list { depth.checked_sub(1).filter(|_| fills(source, run))? } else { depth };
    let (holder, arm) = (source.statement(path[depth]), source.statement(*path.get(depth + 1)?));
    if !matches!(holder.kind, StmtKind::If | StmtKind::While) || !holder.clean {
        return None;
    } else if path[depth + 1] != path[depth] + 1 {
        return Some(vec![deletion(source, arm.first - 1..arm.end)]);
    }
    let test = source.term_span(holder.expression());
    let has_effect = program.functions.iter().filter(|it| it.span.covers(test)).map(|it| it.source()).any(|source| {
        source.inputs.iter().chain(source.checks.iter().map(|check| &check.at)).any(|&span| test.covers(span))
    }) || holder.own_terms().any(|term| source.term(term).kind == TermKind::Call);
    match source.tree.children(path[depth]).nth(1).map(|otherwise| source.statement(otherwise)) {
        _ if has_effect => None,
        None => Some(vec![deletion(source, with_semicolon(source, holder.first..holder.end))]),
        Some(otherwise) => {
            let brackets = u32::from(otherwise.kind == StmtKind::Block);
            lifting(source, holder.first..holder.end, otherwise.first + brackets..otherwise.end - brackets)
        }
    }
}

/// Leaves of a statement's tokens only those that are `kept`, at the statement's own indentation.
fn lifting(source: &Parsed, whole: Range<u32>, kept: Range<u32>) -> Option<Vec<Edit>> {
    let margin = |offset| {
        let line = source.line_around(offset);
        Span { end: line.end - line.of(&source.text).trim_start_matches(is_blank).len() as u32, ..line }
    };
    let [outer, inner] = [whole.start, kept.start].map(|token| margin(source.token(token).span.start).of(&source.text));
    let header = deletion(source, whole.start..kept.start);
    let closer = (kept.end < whole.end).then(|| deletion(source, kept.end..whole.end));
    let lines = Span {
        start: header.0.end,
        end: closer.as_ref().map_or(source.span(kept.start, kept.end).end, |it| it.0.start),
    };
    let starts = source.text.get(lines.range())?.match_indices(['\n', '\r']).map(|(at, _)| lines.start + at as u32 + 1);
    let margins =
        [lines.start].into_iter().chain(starts).map(margin).filter(|&it| lines.covers(it) && it.end < lines.end);
    let mut edits = vec![header];
    edits.extend(margins.filter_map(|it| Some((it, outer.to_owned() + it.of(&source.text).strip_prefix(inner)?))));
    edits.extend(closer);
    edits.retain(|(span, text)| span.of(&source.text) != text);
    Some(edits)
}

/// Lines that the tokens have to themselves go whole, with a comment at their end.
fn deletion(source: &Parsed, tokens: Range<u32>) -> Edit {
    let text = &source.text;
    let mut span = source.span(tokens.start, tokens.end);
    let last_line = source.line_around(span.end);
    let rest = Span { start: span.end, ..last_line }.of(text).trim_start_matches(is_blank);
    if source.indentation(span.start).is_some() && (rest.is_empty() || rest.starts_with("//") || rest.starts_with('#'))
    {
        let line_end =
            if last_line.end as usize == text.len() { "" } else { line_end_at(&text[last_line.end as usize..]) };
        span = Span { start: source.line_around(span.start).start, end: last_line.end + line_end.len() as u32 };
    } else if source.token(tokens.start).first {
        span.end = last_line.end - rest.len() as u32;
    } else {
        span.start = text[..span.start as usize].trim_end_matches([' ', '\t']).len() as u32;
    }
    (span, String::new())
}
