//! Removes dead code.

use super::{Fix, Intent};
use crate::ir::Program;
use crate::syntax::Edit;
use crate::syntax::document::{Document, Parsed};
use crate::syntax::format::line_end_at;
use crate::syntax::lexer::is_blank;
use crate::syntax::token::Kind;
use crate::syntax::tree::{StmtKind, TermKind};
use crate::text::Span;

/// The tokens `first..end`: statements that follow one another in `parent`.
#[derive(Clone, Copy)]
struct Run {
    parent: usize,
    first: u32,
    end: u32,
}

impl Document {
    /// Removes the statements within `region`, which no run may reach. An `if` or a `while` with nothing else to do
    /// goes too, unless its condition takes an input or can fail.
    pub fn remove_dead(&self, region: Span) -> Option<Fix> {
        let (source, program) = (self.parsed(), self.lower());
        let runs = runs_within(source, region);
        let mut forms = Vec::new();
        if let [run] = runs[..] {
            if let Some(whole) = emptied_part(source, &program, run) {
                forms.push(vec![deletion(source, whole)]);
            }
            if fills_bare_body(source, run) {
                forms.push(vec![skip(source, run)]);
            }
        }
        forms.push(runs.iter().map(|&run| deletion(source, run)).collect());
        forms.push(runs.iter().map(|&run| skip(source, run)).collect());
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
            // An indented body takes in the `;` after it, which a region need not.
            let last = (statement.first..statement.end).rfind(|&token| source.kind(token) != Kind::Semicolon);
            let bare = source.span(statement.first, last.map_or(statement.first, |last| last + 1));
            let is_dead = region.covers(bare) && statement.kind != StmtKind::Body;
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

fn fills_bare_body(source: &Parsed, run: Run) -> bool {
    run.parent > 0 && source.statement(run.parent).kind == StmtKind::Body && fills(source, run)
}

/// The `else` part, or the whole statement, that has no purpose without the run.
fn emptied_part(source: &Parsed, program: &Program, run: Run) -> Option<Run> {
    let path = source.path_to(run.first);
    let depth = path.iter().position(|&index| index == run.parent)?;
    let is_list = matches!(source.statement(run.parent).kind, StmtKind::Body | StmtKind::Block);
    let depth = if is_list { depth.checked_sub(1).filter(|_| fills(source, run))? } else { depth };
    let (holder, arm) = (source.statement(path[depth]), source.statement(*path.get(depth + 1)?));
    if !matches!(holder.kind, StmtKind::If | StmtKind::While) || !holder.clean {
        return None;
    } else if path[depth + 1] != path[depth] + 1 {
        return Some(Run { first: arm.first - 1, end: arm.end, ..run });
    }
    let test = source.term_span(holder.expression());
    let has_effect = program.inputs.iter().any(|input| test.covers(input.span))
        || program.checks.iter().any(|check| test.covers(check.at))
        || (holder.terms as usize..=holder.expression()).any(|term| source.term(term).kind == TermKind::Call);
    let has_else = source.tree.children(path[depth]).count() > 1;
    (!has_effect && !has_else).then_some(Run { first: holder.first, end: holder.end, ..run })
}

fn skip(source: &Parsed, run: Run) -> Edit {
    let end =
        (run.first..run.end).rfind(|&token| source.kind(token) != Kind::Semicolon).map_or(run.end, |last| last + 1);
    (source.span(run.first, end), "skip".into())
}

/// Takes the `;` after the run too, and lines that it has to itself go whole, with a comment at their end.
fn deletion(source: &Parsed, run: Run) -> Edit {
    let text = &source.text;
    let has_semicolon = source.kind(run.end) == Kind::Semicolon && !source.token(run.end).first;
    let is_else = source.kind(run.first) == Kind::Else;
    let mut span = source.span(run.first, run.end + u32::from(has_semicolon && !is_else));
    let last_line = source.line_around(span.end);
    let rest = Span { start: span.end, ..last_line }.of(text).trim_start_matches(is_blank);
    if source.indentation(span.start).is_some() && (rest.is_empty() || rest.starts_with("//") || rest.starts_with('#'))
    {
        let line_end =
            if last_line.end as usize == text.len() { "" } else { line_end_at(&text[last_line.end as usize..]) };
        span = Span { start: source.line_around(span.start).start, end: last_line.end + line_end.len() as u32 };
    } else if source.token(run.first).first {
        span.end = last_line.end - rest.len() as u32;
    } else {
        span.start = text[..span.start as usize].trim_end_matches([' ', '\t']).len() as u32;
    }
    (span, String::new())
}
