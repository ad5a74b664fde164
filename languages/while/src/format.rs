//! The formatter. It sets the indentation and the spaces, and neither joins nor splits lines, so that each comment
//! stays with its code.

use pincer_ir::SourceError;
use pincer_ir::text::Span;

use super::document::{Document, Parsed};
use super::lexer::{BYTE_ORDER_MARK, indent_width, is_blank, starts_name};
use super::token::Kind;
use super::tree::{StmtKind, TermKind};

const INDENT: u32 = 2;
const CONTINUATION: u32 = 4;
/// Between code and the comment at the end of its line.
const COMMENT_GAP: usize = 2;
/// A longer line does not push out the comments of its neighbours.
const MAX_ALIGNED_WIDTH: usize = 60;

/// How a token is set.
#[derive(Clone, Copy, Default)]
struct Setting {
    /// If it starts a line, that is indented by `extra` more than the line of this token.
    anchor: Option<u32>,
    extra: u32,
    no_space_before: bool,
    no_space_after: bool,
}

#[derive(Default)]
struct Line<'a> {
    code: String,
    comment: Option<&'a str>,
}

impl Document {
    /// Fails with the first error if the text does not parse.
    pub fn format(&self) -> Result<String, SourceError> {
        let source = self.parsed();
        if let Some(error) = source.tree.errors.iter().min_by_key(|error| error.span) {
            return Err(error.clone());
        }
        let settings = settings(source);
        let indented = Printer::new(source, &settings, true).print();
        let reread = Document::new(indented.as_str().into());
        if reread.parsed().tree.errors.is_empty() && reread.parsed().outline() == source.outline() {
            // A lone statement that is now indented has become a list, which may be set otherwise.
            let has_new_lists = reread.parsed().tree.statements.len() > source.tree.statements.len();
            return if has_new_lists { reread.format() } else { Ok(indented) };
        }
        // Some layouts, such as a body that starts in the middle of a line, mean what they do only as they stand.
        Ok(Printer::new(source, &settings, false).print())
    }
}

fn settings(source: &Parsed) -> Vec<Setting> {
    let mut settings = vec![Setting::default(); source.lexed.tokens.len()];
    // For each statement: the token from whose line it is indented, by how much, and for a block its header.
    let mut places = vec![(None, 0, None); source.tree.statements.len()];
    for (index, statement) in source.tree.statements.iter().enumerate() {
        let (anchor, extra, header) = places[index];
        let own =
            if statement.kind == StmtKind::Block { header.or(Some(statement.first)) } else { Some(statement.first) };
        let mut set = |tokens: std::ops::Range<u32>| {
            for token in tokens {
                let kind = source.kind(token);
                (settings[token as usize].anchor, settings[token as usize].extra) = match statement.kind {
                    StmtKind::Body => (anchor, extra),
                    _ if token == statement.first => (anchor, extra),
                    _ if kind.ends_list()
                        && statement.size == 1
                        && statement.kind != StmtKind::Block
                        && kind != Kind::CloseParen =>
                    {
                        (own, CONTINUATION)
                    }
                    _ if kind.ends_list() || matches!(kind, Kind::Do | Kind::CloseBracket) => (own, 0),
                    StmtKind::If if kind == Kind::Then => (own, 0),
                    StmtKind::Block | StmtKind::If if kind == Kind::Semicolon => (own, INDENT),
                    _ => (own, CONTINUATION),
                };
            }
        };
        let mut next = statement.first;
        for child in source.tree.children(index) {
            let inner = source.statement(child);
            set(next..inner.first);
            next = inner.end;
            places[child] = match (statement.kind, inner.kind) {
                (StmtKind::Body, _) | (StmtKind::Label, _) => (anchor, extra, None),
                (StmtKind::Block, _) => (own, INDENT, None),
                (_, StmtKind::Block) => (own, 0, own.filter(|_| !source.token(inner.first).first)),
                _ => (own, INDENT, None),
            };
        }
        set(next..statement.end);
        if statement.kind == StmtKind::Function {
            settings[statement.first as usize + 1].no_space_after = true;
        }
    }
    for term in &source.tree.terms {
        // The sign of an infinite bound.
        settings[term.first as usize].no_space_after |= term.kind == TermKind::Number && term.first < term.token;
        let is_word = source.spelling(term.token).starts_with(starts_name);
        settings[term.token as usize].no_space_after |=
            term.kind == TermKind::Call || (term.kind == TermKind::Prefix && !is_word);
    }
    for (index, pair) in source.lexed.tokens.windows(2).enumerate() {
        use Kind::*;
        settings[index + 1].no_space_before = match (pair[0].kind, pair[1].kind) {
            // `(* and` would start a comment.
            (OpenParen, Question) if pair[1].spelt == Times => source.kind(index as u32 + 2) == CloseParen,
            (OpenParen | OpenBracket, _) | (OpenBrace, CloseBrace) | (Name, OpenBracket) | (Read, OpenParen) => true,
            (_, Semicolon | Comma | Colon | CloseParen | CloseBracket | Tag) | (CloseBracket, Number) => true,
            // Both `assert(x)` and `assert (x + 1) / 2` are right.
            (Assert | Assume | Print, OpenParen) => pair[0].span.end == pair[1].span.start,
            _ => false,
        };
    }
    settings
}

struct Printer<'a> {
    source: &'a Parsed,
    settings: &'a [Setting],
    /// Otherwise each line keeps its indentation.
    indents: bool,
    /// The new indentation of the line of each token so far.
    placed: Vec<u32>,
    lines: Vec<Line<'a>>,
    /// The indentation of the last line.
    indent: u32,
    /// Where the last token or comment ended.
    offset: u32,
    /// Where the line of the token after the last comment on a line of its own starts.
    next_line: usize,
    line_end: Option<&'static str>,
}

impl<'a> Printer<'a> {
    fn new(source: &'a Parsed, settings: &'a [Setting], indents: bool) -> Self {
        Printer {
            source,
            settings,
            indents,
            placed: vec![],
            lines: vec![],
            indent: 0,
            offset: 0,
            next_line: 0,
            line_end: None,
        }
    }

    fn print(mut self) -> String {
        let source = self.source;
        let mut comments = source.lexed.comments.iter().copied().peekable();
        // After which token a line's indentation goes, if the line has its label in the margin.
        let mut margin_end = None;
        for (index, token) in source.lexed.tokens.iter().enumerate() {
            let mut after_comment = false;
            while let Some(comment) = comments.next_if(|comment| comment.start < token.span.start) {
                let following = comments.peek().map_or(token.span.start, |next| next.start.min(token.span.start));
                self.comment(comment, index, following);
                after_comment = true;
            }
            let setting = self.settings[index];
            let starts_line = self.break_lines(token.span);
            if token.kind == Kind::Eof {
                break;
            } else if starts_line {
                margin_end = self.start_code_line(index);
            } else if after_comment || !(setting.no_space_before || self.settings[index - 1].no_space_after) {
                self.push(" ");
            }
            self.push(token.span.of(&source.text));
            if margin_end == Some(index) {
                self.push(&" ".repeat(self.indent as usize));
            }
            self.placed.push(self.indent);
        }
        self.join()
    }

    /// A mark that stands in the margin, as a line number does, stays there. Gives its last token.
    fn start_code_line(&mut self, first: usize) -> Option<usize> {
        let tokens = &self.source.lexed.tokens;
        let rest = first + 1 + usize::from(tokens[first + 1].kind == Kind::Colon);
        let is_marked = tokens[first].kind == Kind::Mark && !tokens[first + 1].first && !tokens[rest].first;
        let indent = self.indent_of(if is_marked && tokens[rest].kind.ends_list() { rest } else { first });
        let written = || indent_width(&self.source.text[self.line_start(tokens[first].span.start)..]);
        let in_margin = is_marked && written() < INDENT;
        self.start_line(if in_margin { 0 } else { indent });
        self.indent = indent;
        in_margin.then(|| rest - 1)
    }

    fn indent_of(&self, token: usize) -> u32 {
        let Setting { anchor, extra, .. } = self.settings[token];
        match anchor {
            _ if !self.indents => self.source.lexed.tokens[token].indent,
            Some(anchor) => self.placed[anchor as usize] + extra,
            None => 0,
        }
    }

    /// Passes the blanks before `span`, keeps one empty line of any, and says whether `span` starts a line.
    fn break_lines(&mut self, span: Span) -> bool {
        let gap = Span { start: self.offset, end: span.start }.of(&self.source.text);
        self.offset = span.end;
        let Some(first) = gap.find(['\n', '\r']) else { return self.lines.is_empty() };
        let line_end = line_end_at(&gap[first..]);
        self.line_end.get_or_insert(line_end);
        if gap[first + line_end.len()..].contains(['\n', '\r']) && !self.lines.is_empty() && !span.is_empty() {
            self.lines.push(Line::default());
        }
        true
    }

    fn start_line(&mut self, indent: u32) {
        self.indent = indent;
        self.lines.push(Line { code: " ".repeat(indent as usize), comment: None });
    }

    fn push(&mut self, text: &str) {
        if let Some(line) = self.lines.last_mut() {
            line.code.push_str(text);
        }
    }

    /// `next` is the next token, and `following` is where the next token or comment starts.
    fn comment(&mut self, span: Span, next: usize, following: u32) {
        let text: &'a str = &self.source.text;
        let comment = span.of(text).trim_end_matches(is_blank);
        let ends_line =
            following as usize == text.len() || text[span.end as usize..following as usize].contains(['\n', '\r']);
        let last_break = comment.rfind(['\n', '\r']);
        if self.break_lines(span) {
            let indent = self.comment_indent(span, next);
            self.start_line(indent);
        } else if let (true, None, Some(line)) = (ends_line, last_break, self.lines.last_mut()) {
            line.comment = Some(comment);
            return;
        } else {
            self.push(" ");
        }
        self.push(comment);
        if let Some(at) = last_break {
            self.indent = indent_width(&comment[at + 1..]);
        }
    }

    /// A comment on a line of its own goes with the next line, unless it is plainly the last of a body.
    fn comment_indent(&mut self, span: Span, next: usize) -> u32 {
        let (text, token) = (&self.source.text, self.source.token(next as u32));
        if self.next_line <= span.start as usize {
            self.next_line = self.line_start(token.span.start);
        }
        let written = indent_width(&text[self.line_start(span.start)..]);
        let is_last = token.kind == Kind::Eof;
        let leads_token = !is_last && self.next_line <= span.start as usize;
        let is_deeper = written > if is_last { 0 } else { indent_width(&text[self.next_line..]) };
        let indent = self.indent_of(next);
        match token.kind {
            _ if !self.indents => written,
            _ if leads_token => indent,
            Kind::Else if !is_deeper => indent,
            Kind::Eof if !is_deeper => 0,
            kind if kind.ends_list() && kind != Kind::Eof => indent + INDENT,
            _ if is_deeper => indent.max(self.placed.last().copied().unwrap_or(0)),
            _ => indent,
        }
    }

    /// Where the line of `offset` starts, not counting the line ends inside comments.
    fn line_start(&self, mut offset: u32) -> usize {
        let (text, comments) = (&self.source.text, &self.source.lexed.comments);
        loop {
            let start = text[..offset as usize].rfind(['\n', '\r']).map_or(0, |at| at + 1);
            match comments[..comments.partition_point(|comment| (comment.start as usize) < start)].last() {
                Some(comment) if comment.contains(start) => offset = comment.start,
                _ => return start,
            }
        }
    }

    /// Lines up the comments of lines that follow one another.
    fn join(self) -> String {
        let mut text = String::with_capacity(self.source.text.len());
        text.extend(self.source.text.chars().next().filter(|&c| c == BYTE_ORDER_MARK));
        let width = |line: &Line| line.code.chars().rev().take_while(|c| !matches!(c, '\n' | '\r')).count();
        for run in self.lines.chunk_by(|a, b| a.comment.is_some() && b.comment.is_some()) {
            let column = run.iter().map(width).filter(|&width| width <= MAX_ALIGNED_WIDTH).max().unwrap_or(0);
            for line in run {
                text.push_str(&line.code);
                if let Some(comment) = line.comment {
                    text.extend(std::iter::repeat_n(' ', column.saturating_sub(width(line)) + COMMENT_GAP));
                    text.push_str(comment);
                }
                text.push_str(self.line_end.unwrap_or("\n"));
            }
        }
        text
    }
}

/// The line end that `text` starts with.
pub fn line_end_at(text: &str) -> &'static str {
    ["\r\n", "\r"].into_iter().find(|line_end| text.starts_with(line_end)).unwrap_or("\n")
}
