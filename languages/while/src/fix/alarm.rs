//! Fixes for an alarm, given the position of its check.

use pincer_ir::text::Span;

use super::precondition::Site;
use super::{Fix, Intent, insertion};
use crate::Edit;
use crate::document::{Document, Parsed};
use crate::outline::Style;
use crate::token::Kind;
use crate::tree::{StmtKind, TermKind};

impl Document {
    /// Lets a division or an array access happen only when it cannot fail.
    pub fn guard(&self, at: Span) -> Option<Fix> {
        let (source, site) = (self.parsed(), Site::find(self.parsed(), at)?);
        let (operation, condition) = (site.operation?, site.precondition()?);
        let statement = source.statement(site.statement);
        let title = format!("Guard with `{condition}`");
        if !site.is_unconditional() || matches!(statement.kind, StmtKind::Result | StmtKind::Array) {
            let span = source.term_span(operation);
            let edits = vec![insertion(span.start, format!("(if {condition} then ")), insertion(span.end, " else 0)")];
            return Some(Fix { title: format!("{title}, and give 0 otherwise"), edits });
        }
        if matches!(statement.kind, StmtKind::If | StmtKind::While) {
            let test = source.term(statement.expression());
            let span = source.term_span(statement.expression());
            let is_loose = test.kind == TermKind::Binary && source.kind(test.token) == Kind::Or;
            let mut edits = vec![insertion(span.start, format!("{condition} and {}", if is_loose { "(" } else { "" }))];
            if source.token(statement.first).span.end == span.start {
                edits[0].1.insert(0, ' ');
            }
            edits.extend(is_loose.then(|| insertion(span.end, ")")));
            return Some(Fix { title, edits });
        }
        self.first_sound(title, wrappings(source, site.statement, &condition), Intent::Wrap(statement.first))
    }

    /// Discards just the runs that would fail the check, with an `assume` before its statement.
    pub fn assume(&self, at: Span) -> Option<Fix> {
        let (source, site) = (self.parsed(), Site::find(self.parsed(), at)?);
        let assume = format!("assume {}", site.precondition().filter(|_| site.is_unconditional() && site.is_steady())?);
        let title = format!("Insert `{assume}`");
        // The labels stay with their statement: on a loop, they name its head.
        let labelled =
            site.path.iter().rev().skip(1).take_while(|&&index| source.statement(index).kind == StmtKind::Label);
        let span = source.statement_span(labelled.last().copied().unwrap_or(site.statement));
        let own_line = |indentation| insertion(span.start, format!("{assume}{}{indentation}", source.line_end()));
        if source.statement(site.statement).kind == StmtKind::Result {
            let edits = vec![insertion(span.start, format!("{assume}{}result := ", source.line_end()))];
            return Some(Fix { title, edits });
        }
        let mut forms = Vec::from_iter(source.indentation(span.start).map(|indentation| vec![own_line(indentation)]));
        forms.push(vec![insertion(span.start, format!("{assume}; "))]);
        forms.push(vec![insertion(span.start, format!("{{ {assume}; ")), insertion(span.end, " }")]);
        self.first_sound(title, forms, Intent::Keep)
    }

    /// Adds the comment that silences the alarms and the dead code that start on this line.
    pub fn silence(&self, at: Span) -> Option<Fix> {
        let source = self.parsed();
        let line = source.line_around(source.token(source.token_from(at.start as usize)).span.start);
        let comments = &source.lexed.comments;
        let last = comments[..comments.partition_point(|comment| comment.start < line.end)].last();
        let edit = match last.filter(|comment| comment.end > line.end) {
            Some(comment) => insertion(comment.start, "/* pincer: ignore */ "),
            None => {
                let code = line.of(&source.text).trim_end();
                (Span { start: line.start + code.len() as u32, ..line }, "  // pincer: ignore".into())
            }
        };
        (!source.refused).then(|| Fix { title: "Silence this with `// pincer: ignore`".into(), edits: vec![edit] })
    }
}

/// Ways to put a simple statement into an `if`.
fn wrappings(source: &Parsed, statement: usize, condition: &str) -> Vec<Vec<Edit>> {
    let span = source.statement_span(statement);
    let (opener, closer) = match source.style() {
        Style::Closers => ("then", "fi"),
        Style::Braces => ("{", "}"),
        Style::Indentation => ("then", ""),
    };
    let mut forms = Vec::new();
    let end = source.statement(statement).end;
    let next = source.token(end + u32::from(source.kind(end) == Kind::Semicolon));
    let line = source.line_around(span.end);
    let ends_in_comment =
        source.lexed.comments.iter().any(|comment| comment.start < line.end && line.end < comment.end);
    if let Some(indentation) = source.indentation(span.start).filter(|_| next.first && !ends_in_comment) {
        let new_line = format!("{}{indentation}", source.line_end());
        let mut edits =
            vec![insertion(span.start, format!("if {condition} {opener}{new_line}{}", source.indent_step()))];
        edits.extend((!closer.is_empty()).then(|| insertion(line.end, format!("{new_line}{closer}"))));
        forms.push(edits);
    }
    // A `;` keeps an `else` that follows from attaching to the new `if`.
    for (opener, closer) in [(opener, closer), ("{", "}"), ("{", "};")] {
        let mut edits = vec![insertion(span.start, format!("if {condition} {opener} "))];
        edits.extend((!closer.is_empty()).then(|| insertion(span.end, format!(" {closer}"))));
        forms.push(edits);
    }
    forms
}
