//! Lists of statements, and the compound statements in their three styles: brackets, closers and indentation.

use super::expression::Grammar;
use super::messages::{Fault, Want};
use super::{Builder, Input, Opened, position};
use crate::limits::with_stack;
use crate::token::{Kind, Token};
use crate::tree::{Damage, Stmt, StmtKind, TermKind};

/// How many lines with only a label in a row a body goes on through.
pub const MAX_EMPTY_LINES: usize = 4;

pub struct Statements<'a: 'parse, 'parse: 'b, 'b> {
    pub input: &'b mut Input<'a, 'parse>,
    grammar: &'b Grammar<'a>,
    pub tokens: &'a [Token],
    /// The closers that the enclosing statements wait for, as a set of `Kind`s.
    awaited: u128,
    /// Where the last statement without its closer ended. All that end with it are just as open.
    pub unclosed_at: Option<u32>,
    /// Headers without a body, whose closers may yet turn up.
    pub bodiless: usize,
}

/// Where a list of statements ends.
#[derive(Clone, Copy)]
pub enum Until {
    /// At a closer that some statement awaits.
    Closer,
    /// At any closer, or a line that is indented no deeper than this.
    Dedent(u32),
}

impl<'a, 'parse, 'b> Statements<'a, 'parse, 'b> {
    pub fn new(input: &'b mut Input<'a, 'parse>, grammar: &'b Grammar<'a>) -> Self {
        let tokens = input.state().tokens;
        Statements { input, grammar, tokens, awaited: 1 << Kind::Eof as u8, unclosed_at: None, bodiless: 0 }
    }

    pub fn file(mut self) {
        self.body_until(Until::Closer);
    }

    pub fn lone_expression(mut self) {
        let body = self.open(StmtKind::Body);
        let result = self.open(StmtKind::Result);
        self.expression(result);
        if self.next().kind != Kind::Eof {
            self.fail(Want::Separator);
        }
        self.finish(result);
        self.finish(body);
    }

    pub fn builder(&mut self) -> &mut Builder<'a> {
        self.input.state()
    }

    pub fn at(&self) -> u32 {
        position(self.input)
    }

    pub fn token(&self, index: u32) -> Token {
        self.tokens[(index as usize).min(self.tokens.len() - 1)]
    }

    pub fn next(&self) -> Token {
        self.token(self.at())
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.next().kind == kind;
        if found {
            self.input.skip();
        }
        found
    }

    pub fn awaits(&self, kind: Kind) -> bool {
        self.awaited & (1 << kind as u8) != 0
    }

    fn fail(&mut self, want: Want) {
        let at = self.at();
        self.builder().fail(at, want);
    }

    pub fn open(&mut self, kind: StmtKind) -> Opened {
        let (first, in_parens) = (self.at(), self.awaits(Kind::CloseParen));
        self.builder().open(kind, first, in_parens)
    }

    pub fn opened(&mut self, opened: Opened) -> &mut Stmt {
        &mut self.builder().tree.statements[opened.index]
    }

    pub fn finish(&mut self, opened: Opened) {
        let end = self.at();
        let unclosed = self.unclosed_at == Some(end);
        let builder: &mut Builder = self.builder();
        let size = (builder.tree.statements.len() - opened.index) as u32;
        let statement = &mut builder.tree.statements[opened.index];
        (statement.end, statement.size) = (end, size);
        statement.clean = builder.error_count == opened.errors;
        statement.height = (builder.deepest - builder.depth) as u16;
        if unclosed && !matches!(statement.kind, StmtKind::Body | StmtKind::Label) {
            statement.damage = Damage::Unclosed;
        }
        builder.deepest = builder.deepest.max(opened.deepest);
    }

    fn count_terms(&mut self, opened: Opened) {
        let terms = self.builder().tree.terms.len() as u32;
        let statement = self.opened(opened);
        statement.term_count = terms - statement.terms;
    }

    fn expression(&mut self, opened: Opened) {
        self.input.parse(&self.grammar.expression).ok();
        self.count_terms(opened);
    }

    fn list(&mut self, until: Until) {
        while self.builder().too_deep.is_none() {
            while self.eat(Kind::Semicolon) {}
            let next = self.next();
            let ended = match until {
                Until::Closer => self.awaits(next.kind),
                Until::Dedent(indent) => next.kind.ends_list() || (next.first && self.indent_at(self.at()) <= indent),
            };
            if ended {
                return;
            } else if next.kind.ends_list() {
                self.stray();
                continue;
            }
            let (first, errors) = (self.at(), self.builder().error_count);
            if !self.reuse() {
                self.statement(false);
            }
            let at = self.at();
            let separated =
                self.at_statement_end() || matches!(self.token(at - 1).kind, Kind::Semicolon | Kind::CloseBrace);
            if !separated && self.next().kind.starts_statement() && self.builder().error_count == errors {
                self.builder().report(|builder| builder.describe(Fault { at, want: Want::Separator }, first));
            }
        }
    }

    fn at_statement_end(&self) -> bool {
        let next = self.next();
        next.first || matches!(next.kind, Kind::Semicolon | Kind::Mark) || next.kind.ends_list()
    }

    fn list_awaiting(&mut self, closers: &[Kind]) {
        let outer = self.awaited;
        self.awaited = closers.iter().fold(outer, |set, &closer| set | 1 << closer as u8);
        self.list(Until::Closer);
        self.awaited = outer;
    }

    pub fn body_until(&mut self, until: Until) {
        let body = self.open(StmtKind::Body);
        self.list(until);
        self.finish(body);
    }

    /// `is_body`: it is all that follows a `do`, `then` or `else`, so a label takes the next line with it.
    pub fn statement(&mut self, is_body: bool) {
        let at = self.at();
        if self.builder().too_deep.is_some() || !self.builder().descend(at) {
            return;
        }
        with_stack(self.builder().depth, || match self.next().kind {
            Kind::If => self.compound(StmtKind::If),
            Kind::While => self.compound(StmtKind::While),
            Kind::Function => self.compound(StmtKind::Function),
            Kind::Name if self.token(at + 1).kind == Kind::Colon => self.label(is_body),
            Kind::Mark => self.label(is_body),
            Kind::OpenBracket => self.tagged_statement(),
            kind if kind.opens_block() => self.block(at),
            _ => self.simple(false),
        });
        self.builder().depth -= 1;
    }

    fn label(&mut self, is_body: bool) {
        let label = self.open(StmtKind::Label);
        self.input.skip();
        self.eat(Kind::Colon);
        let next = self.next();
        if !(next.kind.ends_list() || next.kind == Kind::Semicolon || (next.first && !is_body)) {
            self.statement(is_body);
        }
        self.finish(label);
    }

    /// `[x := 0]^1`.
    fn tagged_statement(&mut self) {
        let label = self.open(StmtKind::Label);
        self.input.skip();
        self.simple(true);
        if self.eat(Kind::CloseBracket) && self.is_tag(self.at()) {
            self.input.skip();
        }
        self.finish(label);
    }

    fn is_tag(&self, at: u32) -> bool {
        !self.token(at).first && matches!(self.token(at).kind, Kind::Tag | Kind::Mark | Kind::Number)
    }

    /// The token after the mark that starts at `at`, if one does.
    fn past_mark(&self, at: u32) -> u32 {
        if self.token(at).kind == Kind::Mark { at + 1 + u32::from(self.token(at + 1).kind == Kind::Colon) } else { at }
    }

    /// That of the line that starts at `at`. An empty line of a listing, which has only its number, goes with the next.
    fn indent_at(&self, at: u32) -> u32 {
        let next_line = |&at: &u32| {
            let after = if self.token(at).kind == Kind::Number { at + 1 } else { self.past_mark(at) };
            (after > at && self.token(after).first).then_some(after)
        };
        let lines = std::iter::successors(Some(at), next_line).take(MAX_EMPTY_LINES + 1);
        lines.map(|at| self.token(at).indent).max().unwrap_or(0)
    }

    pub fn skip_to(&mut self, token: u32) {
        (self.at()..token).for_each(|_| self.input.skip());
    }

    /// With the label that it may have: `② x > 0` or `[x > 0]^2`.
    fn condition(&mut self, opened: Opened) {
        self.skip_to(self.past_mark(self.at()));
        let (start, mut depth) = (self.at(), 0);
        let end = (start..).find(|&at| {
            use Kind::*;
            let kind = self.token(at).kind;
            depth += i32::from(kind == OpenBracket) - i32::from(kind == CloseBracket);
            depth <= 0 || matches!(kind, If | While | Then | Do | OpenBrace | CloseBrace | Eof)
        });
        let is_tagged = depth == 0 && end.is_some_and(|end| self.is_tag(end + 1)) && self.eat(Kind::OpenBracket);
        self.expression(opened);
        if is_tagged && self.builder().fault.is_none() {
            if self.eat(Kind::CloseBracket) { self.input.skip() } else { self.fail(Want::CloseBracket) }
        }
    }

    fn simple(&mut self, in_brackets: bool) {
        let (start, opened) = (self.input.save(), self.open(StmtKind::Junk));
        let kind = self.input.parse(&self.grammar.simple_statement).unwrap_or(StmtKind::Junk);
        let next = self.next();
        if in_brackets {
            if next.kind != Kind::CloseBracket {
                self.fail(Want::CloseBracket);
            }
        } else if !self.at_statement_end() || (next.kind == Kind::CloseParen && !next.first && !self.awaits(next.kind))
        {
            self.fail(Want::Separator);
        }
        if self.builder().fault.is_some() {
            self.input.rewind(start);
            self.recover(opened);
        } else {
            self.opened(opened).kind = kind;
            self.count_terms(opened);
        }
        self.finish(opened);
    }

    fn compound(&mut self, kind: StmtKind) {
        let (start, header, opened) = (self.input.save(), self.at(), self.open(kind));
        self.input.skip();
        let (word, want) = match kind {
            StmtKind::If => (Some(Kind::Then), Want::ThenOrBlock),
            StmtKind::While => (Some(Kind::Do), Want::DoOrBlock),
            _ => (None, Want::Block),
        };
        if kind == StmtKind::Function {
            self.input.parse(&self.grammar.signature).ok();
        } else {
            self.condition(opened);
        }
        let (opener, tree) = (self.next().kind, &self.builder().tree);
        // As in C, a condition in brackets needs no word after it.
        let is_bracketed = word.is_some() && tree.terms.last().is_some_and(|term| term.kind == TermKind::Parens);
        let is_bare = is_bracketed && !tree.dialect.closed && opener.starts_statement();
        if !opener.opens_block() && Some(opener) != word && !is_bare {
            self.fail(want);
        }
        if self.builder().fault.is_some() {
            self.input.rewind(start);
            self.recover(opened);
        } else {
            self.bodies(header, kind == StmtKind::If);
        }
        self.finish(opened);
    }

    /// From the end of the condition on. `header` is the statement's first token.
    pub fn bodies(&mut self, header: u32, takes_else: bool) {
        let opener = self.next().kind;
        if opener.opens_block() {
            self.block(header);
            if takes_else && self.eat_else(self.at()) {
                self.statement(false);
            }
            return;
        }
        let closed = self.builder().tree.dialect.closed;
        let is_loop = self.eat(Kind::Do) || (!self.eat(Kind::Then) && !takes_else);
        if is_loop {
            self.body(header, &[Kind::Od]);
        } else {
            self.body(header, &[Kind::Fi, Kind::Else]);
            let at = self.at() + u32::from(self.next().kind == Kind::Semicolon);
            let next = self.token(self.past_mark(at));
            let is_outer = (next.first || self.token(at).first) && next.indent < self.token(header).indent;
            if (closed || !is_outer) && self.eat_else(at) {
                self.body(header, &[Kind::Fi]);
            } else if next.kind == Kind::Else {
                self.eat(Kind::Semicolon);
            }
        }
        // The `fi` after an `elif` is that of its `if`.
        if closed && !self.builder().is_elif(header) {
            self.close(header, opener);
        }
    }

    /// Goes past the `else` at `at`. A mark before it numbers its line, and names no point.
    fn eat_else(&mut self, at: u32) -> bool {
        let at = self.past_mark(at);
        let found = self.token(at).kind == Kind::Else;
        if found {
            self.skip_to(at + 1);
        }
        found
    }

    fn body(&mut self, header: u32, closers: &[Kind]) {
        let (dialect, indent) = (self.builder().tree.dialect, self.token(header).indent);
        let start = if self.next().first { self.at() } else { self.past_mark(self.at()) };
        if dialect.closed {
            let (body, outer) = (self.open(StmtKind::Body), self.awaited);
            self.awaited |= u128::from(dialect.closes_with_end) << Kind::End as u8;
            self.list_awaiting(closers);
            self.awaited = outer;
            self.finish(body);
        } else if self.token(start).first && self.indent_at(start) > indent {
            self.body_until(Until::Dedent(indent));
        } else {
            self.statement(true);
        }
    }

    pub fn block(&mut self, header: u32) {
        let (opener, block) = (self.next().kind, self.open(StmtKind::Block));
        self.input.skip();
        self.list_awaiting(opener.closer().as_slice());
        self.close(header, opener);
        self.finish(block);
    }

    fn close(&mut self, header: u32, opener: Kind) {
        let takes_end = !opener.opens_block() && self.builder().tree.dialect.closes_with_end;
        if !(opener.closer().is_some_and(|closer| self.eat(closer)) || (takes_end && self.eat(Kind::End))) {
            self.unclosed(header, opener);
        }
    }
}
