//! Syntax errors in a learner's words.

use pincer_ir::SourceError;
use pincer_ir::text::Span;

use super::Builder;
use crate::lexer::starts_name;
use crate::limits::MAX_NESTING;
use crate::token::{Kind, Token};
use crate::tree::StmtKind;

/// The first token at which a statement cannot go on.
#[derive(Clone, Copy)]
pub struct Fault {
    pub at: u32,
    pub want: Want,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Statement,
    Separator,
    Value,
    Becomes,
    CloseParen,
    CommaOrParen,
    CloseBracket,
    NoChain,
    LetName,
    LetSign,
    In,
    Then,
    Else,
    ThenOrBlock,
    DoOrBlock,
    Block,
    ArrayName,
    Length,
    FunctionName,
    Parameters,
    Parameter,
    LessNesting,
}

impl Builder<'_> {
    fn token(&self, index: u32) -> Token {
        self.tokens[(index as usize).min(self.tokens.len() - 1)]
    }

    fn spelling(&self, index: u32) -> &str {
        self.token(index).span.of(self.text)
    }

    fn quoted(&self, index: u32) -> String {
        const LONGEST: usize = 40;
        let spelling = self.spelling(index);
        match spelling.char_indices().nth(LONGEST) {
            _ if self.token(index).kind == Kind::Eof => "the end of the file".into(),
            Some((cut, _)) => format!("`{}…`", &spelling[..cut]),
            None => format!("`{spelling}`"),
        }
    }

    /// `first` is the statement's first token.
    pub fn describe(&self, fault: Fault, first: u32) -> SourceError {
        let Fault { at, want } = fault;
        let found = self.token(at);
        let error = |span, message| SourceError { span, message, related: None };
        if want == Want::LessNesting {
            return error(found.span, format!("this is nested more than {MAX_NESTING} deep, which is Pincer's limit"));
        }
        if found.kind == Kind::OpenComment {
            let opener = Span { end: found.span.start + 2, ..found.span };
            return error(opener, "this comment is never closed: expected `*/`".into());
        }
        // What is missing at the end of a line is shown there, not on the line after.
        let line_ended = at > 0 && found.first && (at > first || found.kind.ends_list());
        if let Some((at, message)) = self.known_slip(fault, first, line_ended) {
            return error(self.token(at).span, message);
        }
        let expected = self.expected(fault, first);
        let (span, message) = if line_ended {
            (self.token(at - 1).span, format!("expected {expected}"))
        } else {
            (found.span, format!("expected {expected}, but found {}", self.quoted(at)))
        };
        let related = match want {
            Want::CloseParen | Want::CommaOrParen => self.unmatched(first, at, Kind::OpenParen, Kind::CloseParen),
            Want::CloseBracket => self.unmatched(first, at, Kind::OpenBracket, Kind::CloseBracket),
            _ => None,
        };
        SourceError { span, message, related: related.map(|span| (span, "the bracket opens here".into())) }
    }

    fn expected(&self, Fault { at, want }: Fault, first: u32) -> String {
        let before = at.saturating_sub(1);
        match want {
            Want::Value if matches!(self.token(before).kind, Kind::If | Kind::While | Kind::Assert | Kind::Assume) => {
                return format!("a condition after {}, such as `x < 10`", self.quoted(before));
            }
            Want::Value => return format!("a value after {}, such as a number or a variable", self.quoted(before)),
            Want::Becomes if before == first => return format!("`:=` and a value after {}", self.quoted(first)),
            Want::Statement if at > 0 && matches!(self.token(before).kind, Kind::Do | Kind::Then | Kind::Else) => {
                return format!("a statement after {} (`skip` does nothing)", self.quoted(before));
            }
            Want::Becomes => "`:=` and the value to store",
            Want::Statement => "a statement, such as `x := 1`",
            Want::Separator => "`;` or a new line to end the statement",
            Want::CloseParen => "`)` to close the `(`",
            Want::CommaOrParen => "`,` or `)` to close the list",
            Want::CloseBracket => "`]` to close the `[`",
            Want::LetName => "a name after `let`, as in `let x = 1 in x + x`",
            Want::LetSign => "`=` and a value, as in `let x = 1 in x + x`",
            Want::In => "`in` and the expression that uses the name, as in `let x = 1 in x + x`",
            Want::Then => "`then` after the condition",
            Want::Else => "`else` and a second value, since this `if` stands for a value",
            Want::ThenOrBlock => "`then` or `{` after the condition",
            Want::DoOrBlock => "`do` or `{` after the condition",
            Want::Block => "`{` and the function's body",
            Want::ArrayName => "the array's name, as in `array a[10]`",
            Want::Length => "`[` and the array's length, as in `array a[10]`",
            Want::FunctionName => "the function's name, as in `function f(a, b) { … }`",
            Want::Parameters => "`(` and the parameters, as in `function f(a, b) { … }`",
            Want::Parameter => "a parameter's name",
            Want::NoChain | Want::LessNesting => "something simpler",
        }
        .into()
    }

    /// Mistakes that have a better answer than what the grammar expected, with the token to show it at.
    fn known_slip(&self, Fault { at, want }: Fault, first: u32, line_ended: bool) -> Option<(u32, String)> {
        let (found, after) = (self.token(at), self.token(at + 1));
        let is_keyword = |index| self.token(index).kind != Kind::Name && self.spelling(index).starts_with(starts_name);
        let reserved = |index| Some((index, format!("{} is a keyword: expected another name", self.quoted(index))));
        let name = self.spelling(first);
        if want == Want::NoChain {
            return Some((at, "comparisons cannot be chained: join them with `and`, as in `a < b and b < c`".into()));
        } else if is_keyword(first) && self.token(first + 1).kind == Kind::Assign {
            return reserved(first);
        } else if matches!(name, "for" | "repeat") && matches!(want, Want::Becomes | Want::CommaOrParen) {
            return Some((first, format!("there is no `{name}`: expected a `while` loop")));
        } else if want == Want::Becomes && at == first + 1 && (line_ended || found.kind != Kind::Unknown) {
            let message = match (name, found.kind, after.kind) {
                (_, Kind::Plus | Kind::Minus | Kind::Times | Kind::Divide, Kind::Eq)
                | (_, Kind::Plus, Kind::Plus)
                | (_, Kind::Minus, Kind::Minus) => {
                    let (sign, amount) = (self.spelling(at), if after.kind == Kind::Eq { "…" } else { "1" });
                    format!("expected `:=`: write `{name} := {name} {sign} {amount}`")
                }
                (_, Kind::Lt, Kind::Minus) => "expected `:=`: an assignment is written `x := 1`".into(),
                ("int" | "var" | "const", Kind::Name, _) => {
                    "expected an assignment such as `x := 1`: variables need no declaration".into()
                }

                ("elif" | "elsif" | "elseif", ..) => format!("there is no `{name}`: expected `else if`"),
                ("def" | "fun" | "fn" | "func" | "proc", Kind::Name, _) => {
                    format!("there is no `{name}`: expected `function`")
                }
                ("read", Kind::Name, _) => "there is no `read`: expected an assignment such as `x := readInt`".into(),
                ("write", ..) => "there is no `write`: expected `print`".into(),
                _ => return None,
            };
            return Some((if name.len() > 1 && !message.starts_with("expected `:=`") { first } else { at }, message));
        } else if line_ended {
            return None;
        }
        match (want, found.kind) {
            (_, Kind::Reserved) => reserved(at),
            (_, Kind::Unknown) => Some((at, unknown_character(self.spelling(at)))),
            (Want::LetName | Want::ArrayName | Want::FunctionName | Want::Parameter, _) if is_keyword(at) => {
                reserved(at)
            }
            (Want::ThenOrBlock | Want::DoOrBlock, Kind::Assign) => {
                Some((at, format!("{} assigns: expected `=` to compare", self.quoted(at))))
            }
            (Want::Value, Kind::Not) => Some((at, "expected a value: put brackets around `not …` here".into())),
            (Want::Separator, Kind::CloseParen | Kind::CloseBracket) => {
                Some((at, format!("this {} closes nothing: expected the statement to end", self.quoted(at))))
            }
            (Want::Separator, Kind::Name | Kind::OpenParen)
                if self.token(at - 1).kind == Kind::Number && self.token(at - 1).span.end == found.span.start =>
            {
                Some((at, format!("expected an operator before {}: a product is written `2 * x`", self.quoted(at))))
            }
            _ => None,
        }
    }

    /// The last opener before `at` that is still open.
    fn unmatched(&self, first: u32, at: u32, opener: Kind, closer: Kind) -> Option<Span> {
        let mut open = 0;
        let is_unmatched = |token: &Token| {
            open += i32::from(token.kind == opener) - i32::from(token.kind == closer);
            open > 0
        };
        (first..at).rev().map(|index| self.token(index)).find(is_unmatched).map(|token| token.span)
    }

    pub fn describe_stray(&self, at: u32) -> SourceError {
        let opener = match self.token(at).kind {
            Kind::Od => "`while … do`",
            Kind::Fi | Kind::Else => "`if … then`",
            Kind::End => "`begin`",
            Kind::CloseParen => "`(`",
            _ => "`{`",
        };
        let advice = match self.token(at).kind {
            Kind::End => "expected `od` to close a `do`, or `fi` to close a `then`",
            Kind::Else if !self.tree.closed => "expected one statement before it, or a block, or an indented body",
            _ => "expected a statement",
        };
        let message = format!("this {} has no {opener} to belong to: {advice}", self.quoted(at));
        SourceError { span: self.token(at).span, message, related: None }
    }

    /// The body that `opener` began runs into the token `at`.
    pub fn describe_unclosed(&self, header: u32, opener: Kind, at: u32) -> SourceError {
        let thief = self.closer_thief(header, opener);
        let (header, at) = thief.unwrap_or((header, at));
        let closer = match opener {
            Kind::Do => "od",
            Kind::Then => "fi",
            Kind::Begin => "end",
            Kind::OpenParen => ")",
            _ => "}",
        };
        let mut message = format!("this {} is never closed: expected `{closer}`", self.quoted(header));
        if matches!(opener, Kind::Do | Kind::Then) {
            message += " (in a file with any `od` or `fi`, every `do` and `then` needs its own)";
        }
        let related = match thief {
            Some(_) => format!("this {} lines up with an outer statement", self.quoted(at)),
            None => format!("expected `{closer}` before {}", self.quoted(at)),
        };
        let related = (self.token(at).span, related);
        SourceError { span: self.token(header).span, message, related: Some(related) }
    }

    /// An inner statement that lacks its closer takes that of the outer one. The layout gives it away: its header and
    /// that closer.
    fn closer_thief(&self, header: u32, opener: Kind) -> Option<(u32, u32)> {
        let inner = self.tree.statements.iter().rev().take_while(|statement| statement.first > header);
        let compound = inner.filter(|statement| matches!(statement.kind, StmtKind::If | StmtKind::While));
        let thieves = compound.filter(|statement| statement.end > statement.first).filter(|statement| {
            let closer = self.token(statement.end - 1);
            Some(closer.kind) == opener.closer() && closer.first && closer.indent < self.token(statement.first).indent
        });
        thieves.map(|statement| (statement.first, statement.end - 1)).min_by_key(|&(_, closer)| closer)
    }
}

fn unknown_character(spelling: &str) -> String {
    let character = spelling.chars().next().unwrap_or_default();
    let advice = match character {
        '&' => "expected `and` or `&&`",
        '|' => "expected `or` or `||`",
        '^' => "expected a product such as `x * x`",
        '.' => "numbers are whole, and statements end with `;` or a new line",
        '"' | '\'' | '“' | '”' | '‘' | '’' => "there are no strings, only whole numbers",
        '–' | '—' | '‐' | '‑' => "expected the minus sign `-`",
        '\u{fffd}' => "the file may be in another encoding than UTF-8",
        '\0' => "the file may be binary, or UTF-16 without a byte-order mark",
        _ => "expected a name, a number or an operator",
    };
    let visible = character.is_ascii_graphic() || character.escape_debug().len() == 1 && !character.is_control();
    match (visible, character.is_ascii()) {
        (true, true) => format!("`{character}` is not part of While: {advice}"),
        (true, false) => format!("`{character}` (U+{:04X}) is not part of While: {advice}", u32::from(character)),
        (false, _) => format!("the invisible character U+{:04X} is not part of While: {advice}", u32::from(character)),
    }
}
