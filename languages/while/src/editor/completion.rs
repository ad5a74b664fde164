//! Completion: the names in scope, and the keywords and snippets that fit the place and the file's style.

use pincer_ir::text::Span;
use rustc_hash::FxHashSet;

use super::names::{NameKind, Names, Role};
use crate::document::{Document, Parsed};
use crate::lexer::starts_name;
use crate::outline::Style;
use crate::token::Kind;
use crate::tree::{Damage, StmtKind};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub kind: CompletionKind,
    pub detail: String,
    /// What to insert instead of the label, in the protocol's snippet syntax.
    pub snippet: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Keyword,
    Snippet,
    Name(NameKind),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Expected {
    Statement,
    Operand,
    /// After a whole operand on the same line.
    Operator,
}

/// Where the cursor is.
struct Cursor {
    /// The word being typed, or else the next token.
    token: u32,
    is_in_word: bool,
    place: Expected,
    /// The statements around it, from the whole file inward.
    path: Vec<usize>,
}

fn keyword((label, detail): (&str, &str)) -> Completion {
    Completion { label: label.into(), kind: CompletionKind::Keyword, detail: detail.into(), snippet: None }
}

fn snippet(label: &str, detail: &str, body: String) -> Completion {
    Completion { label: label.into(), kind: CompletionKind::Snippet, detail: detail.into(), snippet: Some(body) }
}

impl Document {
    /// The likeliest first. They are not filtered by the word typed so far.
    pub fn completions(&self, offset: usize) -> Vec<Completion> {
        let source = self.parsed();
        let Some(cursor) = Cursor::at(source, offset) else { return vec![] };
        let mut found = if cursor.place == Expected::Operator { vec![] } else { names_in_scope(source, &cursor) };
        match cursor.place {
            Expected::Statement => {
                found.extend(statement_words(source, &cursor).map(keyword));
                found.extend(statement_snippets(source, &cursor));
            }
            Expected::Operand => {
                let builtin = |it| Completion { kind: CompletionKind::Name(NameKind::Builtin), ..it };
                found.push(builtin(keyword(("readInt", "an input: any integer"))));
                found.push(builtin(snippet("input", "an input: any integer", "input()".into())));
                found.push(builtin(snippet("rand", "an input from low to high", "rand(${1:low}, ${2:high})".into())));
                found.extend([("true", "1"), ("false", "0"), ("not", "1 for 0, else 0")].map(keyword));
                found.push(snippet("let", "let … = … in …", "let ${1:name} = ${2:value} in $0".into()));
                found.push(snippet("if", "if … then … else …", "if ${1:condition} then ${2:value} else $0".into()));
            }
            Expected::Operator => {
                let words = ["and", "or", "mod", "then", "do", "else", "in"];
                let closers = ["od", "fi"].into_iter().filter(|_| source.tree.dialect.closed);
                found.extend(words.into_iter().chain(closers).map(|word| keyword((word, ""))));
            }
        }
        found
    }
}

impl Cursor {
    /// `None` in a comment or a number, and where a new name is being made up.
    fn at(source: &Parsed, offset: usize) -> Option<Cursor> {
        let text = &source.text;
        let is_within = |span: &Span| {
            (span.start as usize) < offset
                && offset
                    < span.end as usize
                        + usize::from(!span.of(text).starts_with("/*") && !span.of(text).starts_with("(*"))
        };
        if source.refused || source.lexed.comments.iter().any(is_within) {
            return None;
        }
        let next = source.token_from(offset);
        let touched = next.checked_sub(1).filter(|&it| offset <= source.token(it).span.end as usize);
        if touched.is_some_and(|it| matches!(source.kind(it), Kind::Number | Kind::OpenComment)) {
            return None;
        }
        let word = touched.filter(|&it| source.spelling(it).starts_with(starts_name));
        let token = word.unwrap_or(next);
        let Some(previous) = token.checked_sub(1) else {
            return Some(Cursor { token, is_in_word: word.is_some(), place: Expected::Statement, path: vec![0] });
        };
        let on_new_line =
            Span::new(source.token(previous).span.end as usize, offset.min(text.len())).of(text).contains(['\n', '\r']);
        let mut path = source.path_to(previous);
        let last = source.statement(path[path.len() - 1]);
        let in_expression = last.size == 1 && !matches!(last.kind, StmtKind::Block | StmtKind::If | StmtKind::While);
        use Kind::*;
        let place = match source.kind(previous) {
            Function | Let | Array if !on_new_line => return None,
            Name | OpenParen | Comma if last.kind == StmtKind::Function && !on_new_line => return None,
            OpenParen if last.kind == StmtKind::Block => Expected::Statement,
            Then | Else if in_expression && !source.kind(last.first).ends_list() && source.kind(last.first) != If => {
                Expected::Operand
            }
            Semicolon | Colon | OpenBrace | CloseBrace | Begin | End | Do | Od | Then | Else | Fi => {
                Expected::Statement
            }
            Mark if last.kind == StmtKind::Label => Expected::Statement,
            kind if kind.ends_operand() || matches!(kind, Skip | Break | Continue | Fail | Halt | Type | Tag) => {
                if on_new_line {
                    Expected::Statement
                } else {
                    Expected::Operator
                }
            }
            _ => Expected::Operand,
        };
        // A statement that its closer has ended is no longer around the cursor.
        let has_ended = |&index: &usize| {
            let statement = source.statement(index);
            index > 0 && statement.end == token && statement.damage == Damage::None && source.kind(previous).ends_list()
        };
        if let Some(ended) = path.iter().position(has_ended).filter(|_| place == Expected::Statement) {
            path.truncate(ended);
        }
        Some(Cursor { token, is_in_word: word.is_some(), place, path })
    }

    fn innermost(&self, source: &Parsed, kind: StmtKind) -> Option<usize> {
        self.path.iter().copied().rfind(|&index| source.statement(index).kind == kind)
    }
}

fn names_in_scope(source: &Parsed, cursor: &Cursor) -> Vec<Completion> {
    let names = Names::new(source);
    let owner = cursor.innermost(source, StmtKind::Function).unwrap_or(0);
    let is_only_typed = |uses, definition| cursor.is_in_word && uses == 1 && definition == cursor.token;
    let mut visible: Vec<_> = names.bindings.iter().filter(|it| !is_only_typed(it.uses, it.definition)).collect();
    visible.retain(|binding| match (binding.kind, &binding.scope) {
        (NameKind::Label | NameKind::Builtin, _) => false,
        (NameKind::Function, _) => binding.role == Role::Declare,
        (_, Some(scope)) => cursor.place == Expected::Operand && (scope.start..=scope.end).contains(&cursor.token),
        (_, None) => binding.owner == owner,
    });
    visible.sort_by_key(|it| {
        (it.kind == NameKind::Function, std::cmp::Reverse(it.scope.as_ref().map(|scope| scope.start)))
    });
    let mut seen = FxHashSet::default();
    visible.retain(|it| seen.insert((it.kind == NameKind::Function, source.spelling(it.definition))));

    let completions = visible.into_iter().map(|binding| {
        let name = source.spelling(binding.definition);
        let (detail, snippet) = match binding.kind {
            NameKind::Function => {
                let definition = source.tree.statements.partition_point(|it| it.first < binding.definition) - 1;
                let holes = source.parameters(definition).zip(1..);
                let holes: Vec<_> =
                    holes.map(|(token, hole)| format!("${{{hole}:{}}}", source.spelling(token))).collect();
                (
                    format!("function {name}{}", source.parameter_list(definition)),
                    Some(format!("{name}({})", holes.join(", "))),
                )
            }
            NameKind::Array => ("array".into(), Some(format!("{name}[${{1:index}}]"))),
            NameKind::Parameter => ("parameter".into(), None),
            _ => ("variable".into(), None),
        };
        // Brackets that are there already are not wanted twice.
        let has_brackets =
            cursor.is_in_word && matches!(source.kind(cursor.token + 1), Kind::OpenParen | Kind::OpenBracket);
        Completion {
            label: name.into(),
            kind: CompletionKind::Name(binding.kind),
            detail,
            snippet: snippet.filter(|_| !has_brackets),
        }
    });
    completions.collect()
}

fn statement_words(source: &Parsed, cursor: &Cursor) -> impl Iterator<Item = (&'static str, &'static str)> {
    let inside = |kind| cursor.innermost(source, kind).is_some();
    let (in_loop, in_if) = (inside(StmtKind::While), inside(StmtKind::If));
    let words = [
        ("assert", "fail here unless the condition holds", true),
        ("assume", "keep only the runs in which the condition holds", true),
        ("print", "write a value", true),
        ("skip", "do nothing", true),
        ("break", "leave the loop", in_loop),
        ("continue", "go to the loop's next test", in_loop),
        ("return", "leave the function with a value", inside(StmtKind::Function)),
        ("else", "", in_if || source.kind(cursor.token.saturating_sub(1)) == Kind::CloseBrace),
        ("fi", "close the `if`", in_if && source.style() != Style::Braces),
        ("od", "close the `while`", in_loop && source.style() != Style::Braces),
    ];
    words.into_iter().filter(|word| word.2).map(|word| (word.0, word.1))
}

/// In the file's own style: a first `od` would make an error of every body that has none.
fn statement_snippets(source: &Parsed, cursor: &Cursor) -> Vec<Completion> {
    let (then, otherwise, fi, begin, od) = match source.style() {
        Style::Closers => ("then", "else", "\nfi", "do", "\nod"),
        Style::Braces => ("{", "} else {", "\n}", "{", "\n}"),
        Style::Indentation => ("then", "else", "", "do", ""),
    };
    let counted = format!("${{1:i}} := 0\nwhile $1 < ${{2:n}} {begin}\n\t$0\n\t$1 := $1 + 1{od}");
    let mut snippets = vec![
        snippet("if", "a branch", format!("if ${{1:condition}} {then}\n\t$0{fi}")),
        snippet("if else", "two branches", format!("if ${{1:condition}} {then}\n\t$2\n{otherwise}\n\t$0{fi}")),
        snippet("while", "a loop", format!("while ${{1:condition}} {begin}\n\t$0{od}")),
        snippet("for", "a `while` that counts from 0", counted),
        snippet("array", "an array of zeros", "array ${1:name}[${2:length}]".into()),
    ];
    if cursor.innermost(source, StmtKind::Function).is_none() {
        snippets.push(snippet("function", "a function", "function ${1:name}(${2:parameters}) {\n\t$0\n}".into()));
    }
    snippets
}
