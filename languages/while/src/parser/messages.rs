//! Syntax errors in a learner's words.

use pincer_ir::SourceError;
use pincer_ir::text::Span;

use super::Builder;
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
    Variable,
    Type,
    UpperBound,
    LessNesting,
}

impl Builder<'_> {
    pub fn token(&self, index: u32) -> Token {
        self.tokens[(index as usize).min(self.tokens.len() - 1)]
    }

    pub fn spelling(&self, index: u32) -> &str {
        self.token(index).span.of(self.text)
    }

    pub fn quoted(&self, index: u32) -> String {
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
        let error = SourceError::new;
        if want == Want::LessNesting {
            return error(found.span, format!("this is nested more than {MAX_NESTING} deep, which is Pincer's limit"));
        }
        if found.kind == Kind::OpenComment {
            let opener = Span { end: found.span.start + 2, ..found.span };
            return error(opener, "this comment is never closed: expected `*/`".into());
        }
        // What is missing at the end of a line is shown there, not on the line after.
        let line_ended = at > 0 && found.first && (at > first || found.kind.ends_list());
        if let Some(slip) = self.known_slip(fault, first, line_ended) {
            return slip;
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
        SourceError { related: related.map(|span| (span, "the bracket opens here".into())), ..error(span, message) }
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
            Want::Variable => "a variable's name",
            Want::Type => "`int`, the only type",
            Want::UpperBound => "`,` and an upper bound, as in `[0, 10]`",
            Want::NoChain | Want::LessNesting => "something simpler",
        }
        .into()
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
            Kind::End => "`begin`, `do` or `then`",
            Kind::CloseParen => "`(`",
            _ => "`{`",
        };
        let advice = match self.token(at).kind {
            Kind::Else if !self.tree.dialect.closed => {
                "expected one statement before it, or a block, or an indented body"
            }
            _ => "expected a statement",
        };
        let message = format!("this {} has no {opener} to belong to: {advice}", self.quoted(at));
        SourceError::new(self.token(at).span, message)
    }

    /// The body that `opener` began runs into the token `at`.
    pub fn describe_unclosed(&self, header: u32, opener: Kind, at: u32) -> SourceError {
        if let Some(ladder) = (opener == Kind::Then).then(|| self.short_ladder(header)).flatten() {
            return ladder;
        }
        let thief = self.closer_thief(header, opener);
        let (header, at) = thief.unwrap_or((header, at));
        let closer = match opener {
            Kind::Do | Kind::Then if self.tree.dialect.closes_with_end => "end",
            Kind::Do => "od",
            Kind::Then => "fi",
            Kind::Begin => "end",
            Kind::OpenParen => ")",
            _ => "}",
        };
        let mut message = format!("this {} is never closed: expected `{closer}`", self.quoted(header));
        if matches!(opener, Kind::Do | Kind::Then) {
            message += " (in a file that closes any `do` or `then`, each needs its own closer)";
        }
        let related = match thief {
            Some(_) => format!("this {} lines up with an outer statement", self.quoted(at)),
            None => format!("expected `{closer}` before {}", self.quoted(at)),
        };
        SourceError::new(self.token(header).span, message).with_related(self.token(at).span, related)
    }

    /// An inner statement that lacks its closer takes that of the outer one. The layout gives it away: its header and
    /// that closer.
    fn closer_thief(&self, header: u32, opener: Kind) -> Option<(u32, u32)> {
        let inner = self.tree.statements.iter().rev().take_while(|statement| statement.first > header);
        let compound = inner.filter(|statement| matches!(statement.kind, StmtKind::If | StmtKind::While));
        let thieves = compound.filter(|statement| statement.end > statement.first).filter(|statement| {
            let closer = self.token(statement.end - 1);
            let fits = Some(closer.kind) == opener.closer() || (closer.kind == Kind::End && !opener.opens_block());
            fits && closer.first && closer.indent < self.token(statement.first).indent
        });
        thieves.map(|statement| (statement.first, statement.end - 1)).min_by_key(|&(_, closer)| closer)
    }
}
