//! Quick fixes for alarms in C.

use pincer_core::report::CheckReport;
use pincer_ir::text::Span;
use pincer_ir::{CheckKind, Expr, Fix, Program, StatementKind};

use super::position::Source;

/// A block comment, which every C standard has.
const SILENCER: &str = "/* pincer: ignore */";

/// The comment goes at the end of the line, unless that may lie in a block comment or before a continued line.
pub fn silence(source: &Source, offset: u32) -> Fix {
    let line = source.line_at(offset);
    let rest = Span { start: offset, ..line }.of(&source.text).trim_end();
    let edit = if rest.rfind("/*") > rest.rfind("*/") || rest.ends_with('\\') {
        (Span { start: offset, end: offset }, format!("{SILENCER} "))
    } else {
        (Span { start: offset + rest.len() as u32, ..line }, format!(" {SILENCER}"))
    };
    Fix { title: format!("Silence this with `{SILENCER}`"), edits: vec![edit] }
}

/// Puts the statement under the test that it lacks: `if (d != 0) q = n / d;`. Offered only where that changes nothing
/// for the runs that do not fail, so the statement must declare nothing and make its check unconditionally.
pub fn guard(program: &Program, check: &CheckReport) -> Option<Fix> {
    let statements = &program.source(check.id.function).statements;
    let statement = statements.iter().rfind(|it| it.span.covers(check.span))?;
    let (span, text) = (statement.span, statement.span.of(&program.text));
    let before = Span { start: 0, end: span.start }.of(&program.text).trim_end();
    let is_conditional = ["?", "&&", "||"].iter().any(|operator| text.contains(operator));
    let is_in_header = statement.parent.is_some_and(
        |parent| matches!(statements[parent as usize].kind, StatementKind::Loop { header } if header.covers(span)),
    );
    if statement.kind != StatementKind::Simple || !is_expression(text) || is_conditional || is_in_header {
        return None;
    }
    let condition = condition(program, check)?;
    // As the body of an `if`, a bare `if` would take the `else`.
    let is_body = statement.parent.is_some() && (before.ends_with(')') || before.ends_with("else"));
    let guarded = if is_body { format!("{{ if ({condition}) {text} }}") } else { format!("if ({condition}) {text}") };
    Some(Fix { title: format!("Guard with `{condition}`"), edits: vec![(span, guarded)] })
}

fn condition(program: &Program, check: &CheckReport) -> Option<String> {
    let operand = program.check_site(check.id).operand?.of(&program.text);
    if !is_pure(operand) {
        return None;
    }
    let is_name = operand.split("->").flat_map(|part| part.split('.')).all(|part| part.chars().all(is_word));
    let operand = if is_name { operand.to_owned() } else { format!("({operand})") };
    let info = program.check(check.id);
    match (check.kind, &info.operand, &info.limit) {
        (_, Some(Expr::Const(_)), _) => None,
        (CheckKind::NullDereference, ..) => Some(operand),
        (CheckKind::DivisionByZero, ..) => Some(format!("{operand} != 0")),
        (CheckKind::IndexOutOfBounds, _, Some(Expr::Const(length))) => {
            Some(format!("{operand} >= 0 && {operand} < {length}"))
        }
        _ => None,
    }
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Whether evaluating it twice does no harm: it has no call, no assignment and no comment.
fn is_pure(operand: &str) -> bool {
    let has_call = operand
        .match_indices('(')
        .any(|(at, _)| operand[..at].trim_end().ends_with(|letter| is_word(letter) || matches!(letter, ')' | ']')));
    !has_call && !["=", "++", "--", "/*", "//", "\n"].iter().any(|part| operand.contains(part))
}

/// A declaration starts with a type, which another word or a `*` follows. So does `return x`.
fn is_expression(statement: &str) -> bool {
    let rest = statement.trim_start_matches(is_word);
    let starts_with_name = rest.len() < statement.len();
    let rest = rest.trim_start();
    let declares =
        rest.starts_with(is_word) || rest.starts_with('*') && !rest.starts_with("*=") || rest.starts_with("(*");
    statement.ends_with(';') && !(starts_with_name && declares)
}
