//! Small questions about a parsed text.

use pincer_ir::text::Span;

use super::document::Parsed;
use super::token::{Kind, Token};
use super::tree::{Stmt, StmtKind, Term, TermKind};

impl Parsed {
    pub fn token(&self, index: u32) -> &Token {
        &self.lexed.tokens[index as usize]
    }

    /// `Eof` past the end too.
    pub fn kind(&self, index: u32) -> Kind {
        self.lexed.tokens.get(index as usize).map_or(Kind::Eof, |token| token.kind)
    }

    pub fn spelling(&self, index: u32) -> &str {
        self.token(index).span.of(&self.text)
    }

    /// From the start of token `first` to the end of the one before `end`.
    pub fn span(&self, first: u32, end: u32) -> Span {
        let start = self.token(first).span.start;
        Span { start, end: if end > first { self.token(end - 1).span.end } else { start } }
    }

    pub fn statement(&self, index: usize) -> &Stmt {
        &self.tree.statements[index]
    }

    pub fn statement_span(&self, index: usize) -> Span {
        match *self.statement(index) {
            // A missing statement is placed where it is due.
            Stmt { first, end, .. } if first == end && first > 0 => {
                let due = self.token(first - 1).span.end;
                Span { start: due, end: due }
            }
            Stmt { first, end, .. } => self.span(first, end),
        }
    }

    pub fn term(&self, index: usize) -> &Term {
        &self.tree.terms[index]
    }

    pub fn term_span(&self, index: usize) -> Span {
        self.span(self.term(index).first, self.term(index).end)
    }

    /// Whether its first operand decides if the others are evaluated, or what their names mean.
    pub fn decides(&self, term: &Term) -> bool {
        matches!(term.kind, TermKind::Let | TermKind::Choose) || matches!(self.kind(term.token), Kind::And | Kind::Or)
    }

    /// The functions, in source order.
    pub fn definitions(&self) -> Vec<usize> {
        (0..self.tree.statements.len()).filter(|&index| self.statement(index).kind == StmtKind::Function).collect()
    }

    /// The token that names a function.
    pub fn function_name(&self, definition: usize) -> Option<u32> {
        let statement = self.statement(definition);
        Some(statement.first + 1).filter(|&name| name < statement.end && self.kind(name) == Kind::Name)
    }

    /// The token after a compound statement's header.
    pub fn header_end(&self, index: usize) -> u32 {
        self.tree.children(index).next().map_or(self.statement(index).end, |child| self.statement(child).first)
    }

    /// The token that names the point of a label, or that of an `if` or a `while` with a label at its condition.
    pub fn label_token(&self, index: usize) -> Option<u32> {
        let statement = self.statement(index);
        let tag_after = |token: u32| {
            let is_tag = self.kind(token) == Kind::CloseBracket && token + 1 < statement.end;
            is_tag.then_some(token + 1)
        };
        match (statement.kind, self.kind(statement.first)) {
            (StmtKind::Label, Kind::OpenBracket) => tag_after(self.statement(index + 1).end),
            (StmtKind::Label, _) => Some(statement.first),
            (StmtKind::If | StmtKind::While, _) if statement.term_count > 0 => {
                let mark = Some(statement.first + 1).filter(|&token| self.kind(token) == Kind::Mark);
                mark.or_else(|| tag_after(self.term(statement.expression()).end))
            }
            _ => None,
        }
    }

    pub fn parameters(&self, definition: usize) -> impl Iterator<Item = u32> + use<'_> {
        let tokens = self.statement(definition).first + 2..self.header_end(definition);
        tokens.filter(|&token| self.kind(token) == Kind::Name)
    }

    /// The statements of the top level or of a function, without those of the functions inside it.
    pub fn own_statements(&self, root: usize) -> impl Iterator<Item = usize> + use<'_> {
        let end = root + self.statement(root).size as usize;
        let within = move |index: usize| (index < end).then_some(index);
        std::iter::successors(within(root + 1), move |&index| {
            let statement = self.statement(index);
            within(index + if statement.kind == StmtKind::Function { statement.size as usize } else { 1 })
        })
    }

    /// The token that an `array` statement declares, also in a broken one.
    pub fn declared_array(&self, index: usize) -> Option<u32> {
        let statement = self.statement(index);
        let name = statement.first + 1;
        let declares =
            matches!(statement.kind, StmtKind::Array | StmtKind::Junk) && self.kind(statement.first) == Kind::Array;
        (declares && name < statement.end && self.kind(name) == Kind::Name).then_some(name)
    }

    /// The statements that hold the token, from the whole file inward.
    pub fn path_to(&self, token: u32) -> Vec<usize> {
        let holds = |&child: &usize| (self.statement(child).first..self.statement(child).end).contains(&token);
        std::iter::successors(Some(0), |&parent| self.tree.children(parent).find(holds)).collect()
    }

    /// The first token that starts at `offset` or later.
    pub fn token_from(&self, offset: usize) -> u32 {
        let tokens = &self.lexed.tokens;
        tokens.partition_point(|token| (token.span.start as usize) < offset).min(tokens.len() - 1) as u32
    }
}
