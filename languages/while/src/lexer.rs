//! Text to tokens, afresh or around an edit.

use std::ops::Range;

use chumsky::prelude::*;
use pincer_ir::text::Span;

use super::limits::MAX_TOKENS;
use super::token::{Kind, Token};

pub const BYTE_ORDER_MARK: char = '\u{feff}';
const TAB_STOP: u32 = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lexed {
    /// Ends with `Kind::Eof`, unless there are more than `MAX_TOKENS`.
    pub tokens: Vec<Token>,
    pub comments: Vec<Span>,
}

/// The one stretch in which two sequences differ: `start..old_end` became `start..new_end`.
#[derive(Clone, Copy, Debug)]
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
    c.is_alphanumeric() || matches!(c, '_' | '\'' | '\u{300}'..='\u{36f}')
}

/// Blanks, and then one token or comment.
fn lexeme<'a>() -> impl Parser<'a, &'a str, (Kind, SimpleSpan)> {
    let run = |test: fn(char) -> bool| any().filter(move |&c| test(c)).repeated();
    let word = any().filter(|&c| starts_name(c)).then(run(continues_name)).to_slice().map(Kind::of_word);
    let number = run(|c| c.is_ascii_digit()).at_least(1).to(Kind::Number);
    let lone_sign = select! {
        ';' => Kind::Semicolon, ',' => Kind::Comma, '?' => Kind::Question, '←' => Kind::Assign,
        '(' => Kind::OpenParen, ')' => Kind::CloseParen, '{' => Kind::OpenBrace, '}' => Kind::CloseBrace,
        '[' => Kind::OpenBracket, ']' => Kind::CloseBracket,
        '+' => Kind::Plus, '-' | '−' => Kind::Minus, '*' | '×' => Kind::Times, '÷' => Kind::Divide, '%' => Kind::Mod,
        '≠' => Kind::Ne, '≤' => Kind::Le, '≥' => Kind::Ge, '∧' => Kind::And, '∨' => Kind::Or, '¬' => Kind::Not,
    };
    let line_comment = just("//").or(just("#")).then(run(|c| c != '\n' && c != '\r')).to(Kind::Comment);
    let comment_end = just("*/").to(Kind::Comment).or(end().to(Kind::OpenComment));
    let block_comment = just("/*").then(any().and_is(just("*/").not()).repeated()).ignore_then(comment_end);
    let pairs = [
        (":=", Kind::Assign),
        ("==", Kind::Eq),
        ("<=", Kind::Le),
        (">=", Kind::Ge),
        ("!=", Kind::Ne),
        ("<>", Kind::Ne),
        ("&&", Kind::And),
        ("||", Kind::Or),
    ];
    let pair = choice(pairs.map(|(spelling, kind)| just(spelling).to(kind)));
    let other = select! {
        '=' => Kind::Eq, '<' => Kind::Lt, '>' => Kind::Gt, ':' => Kind::Colon, '!' => Kind::Bang, '/' => Kind::Divide,
        _ => Kind::Unknown,
    };
    let token = choice((lone_sign, word, number, pair, line_comment, block_comment, other));
    run(is_blank).ignore_then(token.map_with(|kind, extra| (kind, extra.span())))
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
        let mut lexed = Lexed { tokens: Vec::with_capacity((text.len() / 2).min(MAX_TOKENS) + 1), comments: vec![] };
        lexed.extend(text, |_, _| false);
        lexed
    }

    /// The tokens of `text`, which `edit` made of this one's text, and which tokens changed.
    pub fn edited(&self, text: &str, edit: Change) -> (Lexed, Change) {
        // A token depends on the character after it, and a closer on the token after it.
        let start = self.tokens.partition_point(|token| (token.span.end as usize) < edit.start).saturating_sub(1);

        let kept_until = start.checked_sub(1).map_or(0, |last| self.tokens[last].span.end);
        let mut tokens = Vec::with_capacity(self.tokens.len() + 64);
        tokens.extend_from_slice(&self.tokens[..start]);
        let comments = self.comments[..self.comments.partition_point(|comment| comment.start < kept_until)].to_vec();
        let mut lexed = Lexed { tokens, comments };

        let shift = (edit.new_end as u32).wrapping_sub(edit.old_end as u32);
        let mut old_end = self.tokens.len();
        lexed.extend(text, |line_start, token_start| {
            let old_start = (token_start as u32).wrapping_sub(shift);
            let found = self.tokens.binary_search_by_key(&old_start, |token| token.span.start);
            let rejoined = found.ok().filter(|&index| line_start > edit.new_end && self.tokens[index].first);
            rejoined.inspect(|&index| old_end = index).is_some()
        });

        let change = Change { start, old_end, new_end: lexed.tokens.len() };
        if let Some(rejoined) = self.tokens.get(old_end) {
            let moved = |span: Span| Span { start: span.start.wrapping_add(shift), end: span.end.wrapping_add(shift) };
            lexed.tokens.extend(self.tokens[old_end..].iter().map(|token| Token { span: moved(token.span), ..*token }));
            let later = self.comments.partition_point(|comment| comment.start < rejoined.span.start);
            lexed.comments.extend(self.comments[later..].iter().map(|&comment| moved(comment)));
        }
        (lexed, change)
    }

    /// Lexes on from the last token. `stop` sees where each new line and its first token start.
    fn extend(&mut self, text: &str, mut stop: impl FnMut(usize, usize) -> bool) {
        let from = self.tokens.last().map_or(0, |token| token.span.end as usize);
        let take = std::cell::RefCell::new(|kind: Kind, range: Range<usize>| {
            let span = Span::new(range.start, range.end);
            if kind == Kind::Comment {
                self.comments.push(span);
                return true;
            }
            let previous = self.tokens.last();
            let gap_start = previous.map_or(0, |token| token.span.end as usize);
            let line_end = text.as_bytes()[gap_start..range.start].iter().rposition(|b| matches!(b, b'\n' | b'\r'));
            let (first, indent) = match (line_end, previous) {
                _ if kind == Kind::Eof => (true, 0),
                (None, Some(previous)) => (false, previous.indent),
                _ => {
                    let line_start = line_end.map_or(0, |at| gap_start + at + 1);
                    if stop(line_start, range.start) {
                        return false;
                    }
                    (true, indent_width(&text[line_start..]))
                }
            };
            if let Some(closer) = self.tokens.last_mut().filter(|it| matches!(it.kind, Kind::Od | Kind::Fi | Kind::End))
                && !first
                && kind.follows_operand()
            {
                closer.kind = Kind::Reserved;
            }
            self.tokens.push(Token { kind, first, indent, span });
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
