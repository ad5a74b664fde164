//! Text to tokens, afresh or around an edit.

use std::ops::Range;

use chumsky::prelude::*;
use pincer_ir::text::Span;

use super::dialect::{Dialect, Evidence, settle};
use super::limits::MAX_TOKENS;
use super::token::{Kind, Token};

pub const BYTE_ORDER_MARK: char = '\u{feff}';
const TAB_STOP: u32 = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lexed {
    /// Ends with `Kind::Eof`, unless there are more than `MAX_TOKENS`.
    pub tokens: Vec<Token>,
    pub comments: Vec<Span>,
    pub evidence: Evidence,
    pub dialect: Dialect,
}

/// The one stretch in which two sequences differ: `start..old_end` became `start..new_end`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    pub start: usize,
    pub old_end: usize,
    pub new_end: usize,
}

pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, BYTE_ORDER_MARK | '\u{1c}'..='\u{1f}')
}

pub fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub fn continues_name(c: char) -> bool {
    // The range holds the combining accents, which some keyboards and file systems keep apart from their letters.
    c.is_alphanumeric() || matches!(c, '_' | '\'' | '′' | '\u{300}'..='\u{36f}')
}

/// Blanks, and then one token or comment.
fn lexeme<'a>() -> impl Parser<'a, &'a str, (Kind, SimpleSpan)> {
    let run = |test: fn(char) -> bool| any().filter(move |&c| test(c)).repeated();
    let spaces = run(|c| c == ' ' || c == '\t').at_least(1);
    let word = any().filter(|&c| starts_name(c)).then(run(continues_name)).to_slice();
    let number = run(|c| c.is_ascii_digit()).at_least(1).to(Kind::Number);
    // Some words make one token with the next, as in `end while` and `line 3`.
    let second_word = spaces.ignore_then(word.or(number.to_slice()));
    let word = custom(move |input| {
        let first: &str = input.parse(word)?;
        if first.eq_ignore_ascii_case("end") || first.eq_ignore_ascii_case("line") {
            let checkpoint = input.save();
            match input.parse(second_word).ok().and_then(|second| phrase(first, second)) {
                Some(kind) => return Ok(kind),
                None => input.rewind(checkpoint),
            }
        }
        Ok(Kind::of_word(first))
    });
    let index = run(char::is_alphanumeric).at_least(1);
    let tag = just('^').then(index.delimited_by(just('{'), just('}')).or(index)).ignored();
    let tag = tag.or(one_of("⁰¹²³⁴⁵⁶⁷⁸⁹").repeated().at_least(1)).to(Kind::Tag);
    let braced_mark = number.delimited_by(just('{'), just('}')).to(Kind::Mark);
    let dot = just('.').then(number.not());
    let numeral = number.ignore_then(dot.or_not()).map(|dot| if dot.is_some() { Kind::Mark } else { Kind::Number });
    let lone_sign = select! {
        ';' => Kind::Semicolon, ',' => Kind::Comma, '?' => Kind::Question, '←' | '⟵' | '≔' => Kind::Assign,
        ')' => Kind::CloseParen, '}' => Kind::CloseBrace, '[' => Kind::OpenBracket, ']' => Kind::CloseBracket,
        '+' => Kind::Plus, '-' | '−' | '–' => Kind::Minus, '*' | '×' | '∗' | '⋆' | '·' | '⋅' => Kind::Times,
        '÷' | '∕' => Kind::Divide, '%' => Kind::Mod, '∞' => Kind::Infinity,
        '≠' => Kind::Ne, '≤' | '⩽' | '≦' => Kind::Le, '≥' | '⩾' | '≧' => Kind::Ge,
        '∧' => Kind::And, '∨' => Kind::Or, '¬' | '~' | '∼' | '˜' => Kind::Not,
        '①'..='⑳' | '⓪' | '㉑'..='㉟' | '❶'..='➓' | '•' => Kind::Mark,
    };
    let line_comment = just("//").or(just("#")).then(run(|c| c != '\n' && c != '\r')).to(Kind::Comment);
    let comment_until = |closer: &'static str| {
        let ending = just(closer).to(Kind::Comment).or(end().to(Kind::OpenComment));
        any().and_is(just(closer).not()).repeated().ignore_then(ending)
    };
    // Only before a word, since `(*)` is a condition.
    let ml_opener = just("(*").then(spaces).then(any().filter(|c: &char| c.is_alphanumeric()));
    let block_comment = just("/*").ignore_then(comment_until("*/")).or(ml_opener.ignore_then(comment_until("*)")));
    let pairs = [
        (":=", Kind::Assign),
        ("==", Kind::Eq),
        ("<=", Kind::Le),
        (">=", Kind::Ge),
        ("!=", Kind::Ne),
        ("<>", Kind::Ne),
        ("&&", Kind::And),
        ("||", Kind::Or),
        ("::=", Kind::Assign),
        ("/\\", Kind::And),
        ("\\/", Kind::Or),
        // A PDF draws `≠` as a stroke and a sign, in either order.
        ("=\u{338}", Kind::Ne),
        ("\u{338}=", Kind::Ne),
    ];
    let pair = choice(pairs.map(|(spelling, kind)| just(spelling).to(kind)));
    let other = select! {
        '=' => Kind::Eq, '<' => Kind::Lt, '>' => Kind::Gt, ':' => Kind::Colon, '!' => Kind::Bang, '/' => Kind::Divide,
        '(' => Kind::OpenParen, '{' => Kind::OpenBrace, _ => Kind::Unknown,
    };
    let token = choice((lone_sign, word, numeral, pair, line_comment, block_comment, braced_mark, tag, other));
    run(is_blank).ignore_then(token.map_with(|kind, extra| (kind, extra.span())))
}

fn phrase(first: &str, second: &str) -> Option<Kind> {
    match (&*first.to_ascii_lowercase(), &*second.to_ascii_lowercase()) {
        ("end", "while") => Some(Kind::Od),
        ("end", "if") => Some(Kind::Fi),
        ("line", _) if !second.starts_with(starts_name) => Some(Kind::Mark),
        _ => None,
    }
}

pub fn indent_width(line: &str) -> u32 {
    line.chars().take_while(|&c| is_blank(c)).fold(0, |width, c| match c {
        '\t' => (width / TAB_STOP + 1) * TAB_STOP,
        BYTE_ORDER_MARK => width,
        _ => width + 1,
    })
}

impl Lexed {
    pub fn new(text: &str) -> Lexed {
        Lexed::part(text, Span::new(0, text.len()), Evidence::default())
    }

    /// The tokens of one part of a text, whose other parts give the evidence `outside`.
    pub fn part(text: &str, part: Span, outside: Evidence) -> Lexed {
        let tokens = Vec::with_capacity((part.len() / 2).min(MAX_TOKENS) + 1);
        let mut lexed = Lexed { tokens, ..Lexed::default() };
        lexed.extend(&text[..part.end as usize], part.start as usize, |_, _| false);
        lexed.settle(text, outside);
        lexed
    }

    /// Gives a range that holds the tokens whose reading changed.
    fn settle(&mut self, text: &str, outside: Evidence) -> Option<Range<usize>> {
        let (evidence, changed) = settle(text, &mut self.tokens, outside);
        (self.evidence, self.dialect) = (evidence, (evidence + outside).dialect());
        changed
    }

    /// The tokens of `text`, which `edit` made of this one's text, and which tokens changed.
    pub fn edited(&self, text: &str, edit: Change) -> (Lexed, Change) {
        // An edit can join up to three tokens before it, as in `^{1}`. Those of a line share its indentation.
        let touched = self.tokens.partition_point(|token| (token.span.end as usize) < edit.start).saturating_sub(3);
        let start = self.tokens[..=touched].iter().rposition(|token| token.first).unwrap_or(0);

        let kept_until = start.checked_sub(1).map_or(0, |last| self.tokens[last].span.end);
        let mut tokens = Vec::with_capacity(self.tokens.len() + 64);
        tokens.extend_from_slice(&self.tokens[..start]);
        let comments = self.comments[..self.comments.partition_point(|comment| comment.start < kept_until)].to_vec();
        let mut lexed = Lexed { tokens, comments, ..Lexed::default() };

        let shift = (edit.new_end as u32).wrapping_sub(edit.old_end as u32);
        let mut old_end = self.tokens.len();
        lexed.extend(text, kept_until as usize, |line_start, token_start| {
            let old_start = (token_start as u32).wrapping_sub(shift);
            let found = self.tokens.binary_search_by_key(&old_start, |token| token.span.start);
            let rejoined = found.ok().filter(|&index| line_start > edit.new_end && self.tokens[index].first);
            rejoined.inspect(|&index| old_end = index).is_some()
        });

        let mut change = Change { start, old_end, new_end: lexed.tokens.len() };
        if let Some(rejoined) = self.tokens.get(old_end) {
            let moved = |span: Span| Span { start: span.start.wrapping_add(shift), end: span.end.wrapping_add(shift) };
            lexed.tokens.extend(self.tokens[old_end..].iter().map(|token| Token { span: moved(token.span), ..*token }));
            let later = self.comments.partition_point(|comment| comment.start < rejoined.span.start);
            lexed.comments.extend(self.comments[later..].iter().map(|&comment| moved(comment)));
        }
        if let Some(reread) = lexed.settle(text, Evidence::default()) {
            let further = reread.end.saturating_sub(change.new_end);
            change = Change {
                start: start.min(reread.start),
                old_end: old_end + further,
                new_end: change.new_end + further,
            };
        }
        (lexed, change)
    }

    /// Lexes on from the offset `from`. `stop` sees where each new line and its first token start.
    fn extend(&mut self, text: &str, from: usize, mut stop: impl FnMut(usize, usize) -> bool) {
        let take = std::cell::RefCell::new(|kind: Kind, range: Range<usize>| {
            let span = Span::new(range.start, range.end);
            if kind == Kind::Comment {
                self.comments.push(span);
                return true;
            }
            let previous = self.tokens.last();
            let gap_start = previous.map_or(from, |token| token.span.end as usize);
            let line_end = text.as_bytes()[gap_start..range.start].iter().rposition(|b| matches!(b, b'\n' | b'\r'));
            let (first, indent) = match (line_end, previous) {
                _ if kind == Kind::Eof => (true, 0),
                (None, Some(previous)) => (false, previous.indent),
                _ => {
                    let line_start = line_end.map_or(from, |at| gap_start + at + 1);
                    if stop(line_start, range.start) {
                        return false;
                    }
                    (true, indent_width(&text[line_start..]))
                }
            };
            let keyword = if kind == Kind::Name { Kind::of_soft_word(span.of(text)) } else { None };
            let (spelt, soft) = (keyword.unwrap_or(kind), keyword.is_some());
            self.tokens.push(Token { kind, spelt, soft, first, indent, span });
            self.tokens.len() <= MAX_TOKENS
        });
        let lexeme = lexeme();
        let lexemes = custom(|input| {
            let take = &mut *take.borrow_mut();
            while let Ok((kind, span)) = input.parse(&lexeme) {
                if !take(kind, from + span.start..from + span.end) {
                    return Ok(());
                }
            }
            take(Kind::Eof, text.len()..text.len());
            Ok(())
        });
        // Fails only in that it leaves the rest unread when told to stop.
        lexemes.parse(&text[from..]);
    }
}
