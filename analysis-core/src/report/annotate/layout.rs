//! Lays out a program with each statement on a line of its own, and with notes between the lines.
//!
//! A While body may end where its indentation does, so While is indented anew by its nesting. C keeps the indentation
//! of the lines that it has.

use std::collections::BTreeMap;
use std::fmt::Write;

use pincer_ir::text::{Lines, Span};
use pincer_ir::{Notation, Program, StatementKind};

use super::ends::is_in_header;

/// What to put in at one offset. A new line starts there.
#[derive(Default)]
pub(super) struct Insertion {
    /// Comment lines that belong after the statement which starts at the given offset, and are indented like it.
    pub(super) after: Vec<(u32, String)>,
    /// Comment lines about what follows.
    pub(super) before: Vec<String>,
    /// Goes in front of what follows, on its line.
    pub(super) label: String,
}

/// The offset past what may follow a statement on its line: a tag as in `[x := 1]^1`, a `;` and a comment.
pub(super) fn past_separator(text: &str, end: u32) -> u32 {
    let rest = &text[end as usize..];
    let is_in_tag = |letter: char| !letter.is_whitespace() && !matches!(letter, ';' | ')');
    let rest = rest.strip_prefix(']').map_or(rest, |tag| tag.trim_start_matches(is_in_tag));
    let rest = rest.trim_start_matches([' ', '\t', ';']);
    let is_comment = rest.starts_with("//") || rest.starts_with('#');
    let rest = if is_comment { rest.trim_start_matches(|letter| !matches!(letter, '\n' | '\r')) } else { rest };
    (text.len() - rest.len()) as u32
}

pub(super) fn lay_out(program: &Program, lines: &Lines, mut insertions: BTreeMap<u32, Insertion>) -> String {
    let (text, is_c) = (&*program.text, program.notation == Notation::C);
    // The definitions and the statements, each with whether it holds statements.
    let mut parts = Vec::new();
    for function in program.functions.iter().filter(|function| function.is_reported()) {
        parts.extend((!function.name.to_string().is_empty()).then_some((function.span, true)));
        let statements = &function.source().statements;
        for statement in statements.iter().filter(|statement| !is_in_header(statements, statement)) {
            parts.push((statement.span, !matches!(statement.kind, StatementKind::Simple | StatementKind::Jump)));
            insertions.entry(past_separator(text, statement.span.end)).or_default();
        }
    }
    parts.sort_by_key(|part| part.0.start);
    (1..=lines.count())
        .filter_map(|line| lines.span(line))
        .for_each(|line| _ = insertions.entry(line.start).or_default());
    let line_of = |offset| lines.span(lines.line(offset)).unwrap_or_default();
    let old_indent = |offset| {
        let blanks = line_of(offset).of(text).chars().take_while(|letter| matches!(letter, ' ' | '\t'));
        blanks.fold(0usize, |width, blank| if blank == '\t' { width / 8 * 8 + 8 } else { width + 1 })
    };

    let (mut output, mut parts, mut open) = (String::new(), parts.into_iter().peekable(), Vec::<(Span, bool)>::new());
    let (mut indents, mut depth_of_line) = (BTreeMap::new(), (Span::default(), 0));
    let piece_ends = insertions.keys().skip(1).copied().chain([text.len() as u32]);
    for ((&start, insertion), end) in insertions.iter().zip(piece_ends) {
        for (statement, note) in &insertion.after {
            let indent = indents.range(..=statement).next_back().map_or(0, |(_, indent)| *indent);
            _ = writeln!(output, "{:indent$}// {note}", "");
        }
        let (piece, line) = (Span { start, end }.of(text), line_of(start));
        if piece.trim().is_empty() && insertion.before.is_empty() {
            output.extend((!piece.is_empty() && line.start == start && line.end == end).then_some('\n'));
            continue;
        }
        let at = end - piece.trim_start().len() as u32;
        open.extend(std::iter::from_fn(|| parts.next_if(|part| part.0.start < at)));
        open.retain(|part| at < part.0.end);
        let starts_line = depth_of_line.0 != line;
        // What is no statement belongs to the part around it, as `else` and `od` do, unless it was indented further.
        let (depth, extra) = match open.last().filter(|_| insertion.before.is_empty()) {
            Some(&(part, holds_statements)) => {
                let further = if starts_line { old_indent(at).saturating_sub(old_indent(part.start)) } else { 0 };
                (open.len() - 1, if holds_statements && further > 0 { 2 } else { further })
            }
            None => (open.len(), 0),
        };
        if starts_line {
            depth_of_line = (line, depth);
        }
        let indent =
            if is_c { (old_indent(at) + 4 * depth).saturating_sub(4 * depth_of_line.1) } else { 2 * depth + extra };
        indents.insert(at, indent);
        insertion.before.iter().for_each(|note| _ = writeln!(output, "{:indent$}// {note}", ""));
        _ = writeln!(output, "{:indent$}{}{}", "", insertion.label, piece.trim());
    }
    output
}
