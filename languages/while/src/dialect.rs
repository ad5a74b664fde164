//! Decides what the words and signs with two readings mean where they stand.
//!
//! Books have more keywords than While reserves: `endwhile`, `output`, `SKIP`. Each is a soft keyword: it is a name
//! wherever a name could stand. So `output x` prints and `output := x` assigns.

use std::ops::{Add, Range, Sub};

use super::lexer::{indent_width, is_blank};
use super::token::{Kind, Token};

/// The habits of a file, each of which holds in all of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dialect {
    /// Every `do` and `then` needs its closer.
    pub closed: bool,
    /// An `end` may be that closer.
    pub closes_with_end: bool,
    /// A function is named like a soft keyword, so such a word before `(` is a call.
    soft_calls: bool,
    /// It declares its variables with `var`, so `random`, `brandom` and `input` are none.
    declares: bool,
}

/// The counts that decide the dialect. Those of a text are the sums of those of its parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Evidence {
    closers: i32,
    /// Less the `begin`s.
    ends: i32,
    soft_functions: i32,
    declarations: i32,
}

impl Evidence {
    pub fn dialect(self) -> Dialect {
        Dialect {
            closed: self.closers > 0 || self.ends > 0,
            closes_with_end: self.ends > 0,
            soft_calls: self.soft_functions > 0,
            declares: self.declarations > 0,
        }
    }

    fn combine(self, other: Evidence, count: fn(i32, i32) -> i32) -> Evidence {
        Evidence {
            closers: count(self.closers, other.closers),
            ends: count(self.ends, other.ends),
            soft_functions: count(self.soft_functions, other.soft_functions),
            declarations: count(self.declarations, other.declarations),
        }
    }
}

impl Add for Evidence {
    type Output = Evidence;

    fn add(self, other: Evidence) -> Evidence {
        self.combine(other, i32::add)
    }
}

impl Sub for Evidence {
    type Output = Evidence;

    fn sub(self, other: Evidence) -> Evidence {
        self.combine(other, i32::sub)
    }
}

/// What the tokens so far say about the next one. A brace resets it, so functions do not affect each other.
#[derive(Default)]
struct Cursor {
    previous: Option<Kind>,
    /// An operand is due, and not a statement or an operator.
    wants_operand: bool,
    /// What the `if` expressions so far still wait for.
    thens: u32,
    elses: u32,
    in_range: bool,
}

/// Sets the kind of each token. `outside` is the evidence in the rest of the file. Gives the evidence in the tokens,
/// and a range that holds those that changed.
pub fn settle(text: &str, tokens: &mut [Token], outside: Evidence) -> (Evidence, Option<Range<usize>>) {
    let mut found = Evidence::default();
    for pair in tokens.windows(2) {
        let (word, next) = (pair[0], pair[1]);
        found.soft_functions += i32::from(word.spelt == Kind::Function && next.soft);
        let declares = word.spelt == Kind::Var && next.plain() == Kind::Name && !next.first;
        found.declarations += i32::from(declares && word.span.of(text).eq_ignore_ascii_case("var"));
    }
    let dialect = (found + outside).dialect();
    let mut place = Cursor { wants_operand: may_be_one_expression(tokens), ..Cursor::default() };
    let (mut changed, mut line_indent) = (None::<Range<usize>>, None);
    for index in 0..tokens.len() {
        let rest = &tokens[index..];
        let kind = place.reading(text, rest, dialect);
        if rest[0].first {
            line_indent = (rest[0].soft || matches!(rest[0].spelt, Kind::Mark | Kind::Number))
                .then(|| margin(text, rest, kind, index.checked_sub(1).map_or(0, |last| tokens[last].span.end)))
                .flatten();
        }
        let settled = Token { kind, indent: line_indent.unwrap_or(rest[0].indent), ..rest[0] };
        if (settled.kind, settled.indent) != (rest[0].kind, rest[0].indent) {
            changed = Some(changed.map_or(index, |changed| changed.start)..index + 1);
            tokens[index] = settled;
        }
        found.closers += i32::from(matches!(kind, Kind::Od | Kind::Fi));
        found.ends += i32::from(kind == Kind::End) - i32::from(kind == Kind::Begin);
        place.pass(kind);
    }
    (found, changed)
}

/// Errs toward yes, which leaves more words as names.
fn may_be_one_expression(tokens: &[Token]) -> bool {
    use Kind::*;
    let before = |index: usize, by: usize| index.checked_sub(by).map_or(Eof, |at| tokens[at].plain());
    let count = |kind| tokens.iter().filter(|token| token.plain() == kind).count();
    let fits = |(index, token): (usize, &Token)| match token.plain() {
        Assign => before(index, 2) == Let,
        Name => !before(index, 1).ends_operand(),
        If | OpenParen | OpenBracket => true,
        kind => !kind.starts_statement() && !matches!(kind, Semicolon | Colon | Fi),
    };
    tokens.iter().enumerate().all(fits) && count(If) == count(Else)
}

/// The indentation of a line that may start with a mark. Listings number their lines in the margin, so the blanks
/// after a mark count too, but for one. `None` if a comment starts the line.
fn margin(text: &str, line: &[Token], kind: Kind, gap_start: u32) -> Option<u32> {
    let before = &text[gap_start as usize..line[0].span.start as usize];
    let before = &before[before.rfind(['\n', '\r']).map_or(0, |at| at + 1)..];
    let mark_length = 1 + usize::from(line.get(1).is_some_and(|next| next.spelt == Kind::Colon && !next.first));
    let gap = match line.get(mark_length) {
        Some(next) if kind == Kind::Mark && !next.first => {
            indent_width(&text[line[mark_length - 1].span.end as usize..])
        }
        _ => 0,
    };
    before.chars().all(is_blank).then(|| indent_width(before) + gap.saturating_sub(1))
}

impl Cursor {
    fn is_after_header(&self) -> bool {
        matches!(self.previous, Some(Kind::If | Kind::While))
    }

    /// The kind of the first of `rest`.
    #[inline]
    fn reading(&self, text: &str, rest: &[Token], dialect: Dialect) -> Kind {
        use Kind::*;
        let token = rest[0];
        let Some(next) = rest.get(1) else { return token.plain() };
        // Eof stands for the end of the line.
        let beside = || if next.first { Eof } else { next.plain() };
        match token.spelt {
            _ if token.soft && !self.is_keyword(text, rest, dialect) => Name,
            Read if self.wants_operand => ReadInt,
            // In `x: int`.
            Var if self.previous == Some(Name) && beside() != Name => Type,
            Od | Fi | End if !token.soft && beside().follows_operand() => Reserved,
            Number if beside() == Colon && (token.first || !self.wants_operand || self.is_after_header()) => Mark,
            // A line number, also where a half-typed line above still wants an operand.
            Number if token.first && beside() != Eof => {
                let may_follow_operand = next.soft || beside().opens_block() || beside().ends_list();
                let starts_line = beside().starts_statement() || beside().ends_list();
                if starts_line && !(self.wants_operand && may_follow_operand) { Mark } else { Number }
            }
            Times
                if self.wants_operand
                    && matches!(
                        self.previous,
                        Some(If | While | Assume | Assert | OpenParen | Assign | Eq | And | Or | Not)
                    ) =>
            {
                let stands_alone = matches!(next.spelt, Semicolon | Do | Then | OpenBrace | And | Or);
                if next.first || stands_alone || next.spelt.ends_list() { Question } else { Times }
            }
            kind => kind,
        }
    }

    /// Whether the soft keyword that starts `rest` stands where no name could.
    fn is_keyword(&self, text: &str, rest: &[Token], dialect: Dialect) -> bool {
        use Kind::*;
        let ahead = |by: usize| rest.get(by).map_or(Eof, Token::plain);
        let (is_beside, is_input) = (!rest[1].first, rest[0].span.of(text) == "input");
        let is_call = ahead(1) == OpenParen && (dialect.soft_calls || is_input);
        match rest[0].spelt {
            ReadInt => dialect.declares && ahead(1) != OpenParen,
            Infinity => self.in_range,
            Read if self.wants_operand => is_input && dialect.declares && ahead(1) != OpenParen,
            Read if is_input && ahead(1) == OpenParen => [ahead(2), ahead(3)] == [Name, CloseParen],
            Mark | Not | If if self.wants_operand => {
                is_beside && !is_call && matches!(ahead(1), Name | Number | True | False | Not | OpenParen)
            }
            _ => !self.wants_operand && !is_call && !matches!(ahead(1), Assign | Eq | OpenBracket | Colon),
        }
    }

    #[inline]
    fn pass(&mut self, kind: Kind) {
        use Kind::*;
        let take = |count: &mut u32| std::mem::replace(count, count.saturating_sub(1)) > 0;
        self.wants_operand = match kind {
            Name | Number => false,
            If => {
                self.thens += u32::from(self.wants_operand);
                self.elses += u32::from(self.wants_operand);
                true
            }
            Then => take(&mut self.thens),
            Else => take(&mut self.elses),
            OpenParen | OpenBracket => {
                self.in_range |= kind == OpenBracket && self.wants_operand;
                self.wants_operand || matches!(self.previous, Some(Name | ReadInt))
            }
            CloseBracket => {
                self.in_range = false;
                false
            }
            Mark | Colon => self.is_after_header(),
            Semicolon if self.in_range => true,
            Semicolon | OpenBrace | CloseBrace | Begin | End | Do | Od | Fi => {
                *self = Cursor::default();
                false
            }
            _ => !kind.ends_operand() && !matches!(kind, Skip | Break | Continue | Fail | Halt | Type | Tag | Unknown),
        };
        if !matches!(kind, Mark | Colon) {
            self.previous = Some(kind);
        }
    }
}
