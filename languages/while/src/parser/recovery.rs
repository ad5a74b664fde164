//! What the parser does after an error: it reports it, finds where the broken statement ends, and says how much
//! about it is unknown.

use super::Opened;
use super::messages::{Fault, Want};
use super::statement::{Statements, Until};
use crate::limits::with_stack;
use crate::token::{Kind, Token};
use crate::tree::{Damage, StmtKind};

impl Statements<'_, '_, '_> {
    /// Reads the statement with the builder's fault once more, from its start, as broken text.
    pub fn recover(&mut self, opened: Opened) {
        let first = self.at();
        let Some(fault) = self.builder().fault.take() else { return };
        let fault = self.cut_at_next_statement(first, fault);
        self.builder().report(|builder| builder.describe(fault, first));
        let statement = self.opened(opened);
        statement.term_count = 0;
        let (kind, terms) = (statement.kind, statement.terms);
        self.builder().tree.terms.truncate(terms as usize);

        let end = self.end_of_broken_text(first, fault.at);
        self.skip_to(end);
        let damage = if end == first {
            Damage::Wild
        } else if matches!(self.next().kind, Kind::OpenBrace | Kind::Begin | Kind::Do | Kind::Then)
            && !self.next().first
        {
            self.bodies(first, kind != StmtKind::While);
            Damage::Wild
        } else if is_contained(&self.tokens[first as usize..end as usize]) {
            Damage::Contained
        } else if self.guess_bodies(first) || kind == StmtKind::Junk {
            Damage::Wild
        } else {
            self.bodiless += 1;
            Damage::Bodiless
        };
        self.opened(opened).damage = damage;
    }

    /// An `else` on a line that is indented less than the statement belongs to an outer one.
    fn is_outer_else(&self, first: u32, at: u32) -> bool {
        let token = self.token(at);
        token.kind == Kind::Else && token.first && token.indent < self.token(first).indent
    }

    /// A half-typed line takes the start of the next for its own rest, and fails only later, at that one's `:=`.
    fn cut_at_next_statement(&self, first: u32, fault: Fault) -> Fault {
        let found = self.token(fault.at).kind;
        let is_in_body =
            found == Kind::Assign || found == Kind::Colon || found.starts_statement() || fault.want == Want::Else;
        for at in first + 1..fault.at {
            if self.is_outer_else(first, at) {
                return Fault { at, want: Want::Else };
            } else if is_in_body && self.token(at).first && self.token(at).kind == Kind::If {
                return Fault { at, want: Want::Value };
            }
        }
        if !matches!(found, Kind::Assign | Kind::Colon) {
            return fault;
        }
        match (first + 1..fault.at).rfind(|&index| self.token(index).first) {
            Some(at) if matches!(self.token(at).kind, Kind::Name | Kind::OpenBracket) => {
                let want = match self.token(at - 1).kind {
                    Kind::Array => Want::ArrayName,
                    Kind::Function => Want::FunctionName,
                    _ => Want::Value,
                };
                Fault { at, want }
            }
            _ => fault,
        }
    }

    /// The first token from `fault` on that plainly starts something else: a statement, a closer or a body.
    fn end_of_broken_text(&self, first: u32, fault: u32) -> u32 {
        // What the brackets and the `if` expressions so far still wait for.
        let (mut parens, mut thens, mut elses) = (0usize, 0usize, 0usize);
        let mut at = first;
        loop {
            let token = self.token(at);
            let stops = match token.kind {
                Kind::Eof | Kind::CloseBrace | Kind::End | Kind::Od | Kind::Fi => true,
                Kind::Semicolon => parens == 0,
                Kind::CloseParen => parens == 0 && self.awaits(Kind::CloseParen),
                Kind::Else => elses == 0 || self.is_outer_else(first, at),
                Kind::Then => at > first && thens == 0,
                Kind::Do | Kind::OpenBrace | Kind::Begin => at > first,
                kind => {
                    at > first
                        && token.first
                        && (kind.starts_statement() || matches!(kind, Kind::OpenComment | Kind::Reserved))
                }
            };
            if stops && at >= fault {
                return at;
            }
            match token.kind {
                Kind::OpenParen => parens += 1,
                Kind::CloseParen => parens = parens.saturating_sub(1),
                Kind::If if at > first => (thens, elses) = (thens + 1, elses + 1),
                Kind::Then => thens = thens.saturating_sub(1),
                Kind::Else => elses = elses.saturating_sub(1),
                _ => {}
            }
            at += 1;
        }
    }

    /// Takes what the layout shows to be the bodies and the closer of a header that lacks its `do`, `then` or `{`.
    fn guess_bodies(&mut self, header: u32) -> bool {
        let Token { kind, indent, .. } = self.token(header);
        if matches!(self.next().kind, Kind::OpenBrace | Kind::Begin | Kind::Do | Kind::Then) {
            self.bodies(header, kind != Kind::While);
            return true;
        }
        if !self.indented_body(indent) {
            return false;
        }
        let is_aligned = |token: Token| token.first && token.indent == indent;
        let has_brace = is_aligned(self.next()) && self.eat(Kind::CloseBrace);
        if (has_brace || is_aligned(self.next())) && self.eat(Kind::Else) && !self.indented_body(indent) {
            self.statement(true);
        }
        if !has_brace && is_aligned(self.next()) && matches!(self.next().kind, Kind::Od | Kind::Fi | Kind::End) {
            self.input.skip();
        }
        true
    }

    fn indented_body(&mut self, indent: u32) -> bool {
        let indented = self.next().first && self.next().indent > indent;
        if indented {
            self.body_until(Until::Dedent(indent));
        }
        indented
    }

    /// A closer or an `else` that nothing awaits.
    pub fn stray(&mut self) {
        let (at, kind) = (self.at(), self.next().kind);
        let opened = self.open(StmtKind::Junk);
        if self.bodiless == 0 {
            self.builder().report(|builder| builder.describe_stray(at));
        } else {
            // The header's own error covers it.
            self.builder().error_count += 1;
            self.bodiless -= usize::from(kind != Kind::Else);
        }
        self.input.skip();
        if kind == Kind::Else && self.builder().descend(at) {
            let depth = self.builder().depth;
            with_stack(depth, || {
                if !self.guess_bodies(at) && !self.next().kind.ends_list() {
                    self.statement(true);
                }
            });
            self.builder().depth -= 1;
        }
        self.opened(opened).damage = Damage::Stray;
        self.finish(opened);
    }

    /// The closer for `opener` is not where the body ends.
    pub fn unclosed(&mut self, header: u32, opener: Kind) {
        let at = self.at();
        self.unclosed_at = Some(at);
        if self.token(at.saturating_sub(1)).kind == Kind::OpenComment {
            return;
        }
        if opener == Kind::Then && header > 0 && !self.token(header).first && self.token(header - 1).kind == Kind::Else
        {
            // The `if` that starts the ladder is as open, and its error covers this one.
            self.builder().error_count += 1;
        } else {
            self.builder().report(|builder| builder.describe_unclosed(header, opener, at));
        }
    }
}

/// Whether broken text is plainly a simple statement that goes on to the next.
fn is_contained(tokens: &[Token]) -> bool {
    use Kind::*;
    let simple = match tokens {
        [Token { kind: Name, .. }, second, ..] => matches!(second.kind, Assign | Eq | OpenBracket),
        [first, ..] => matches!(first.kind, Assert | Assume | Print | Array),
        [] => false,
    };
    let steers =
        |token: &Token| matches!(token.kind, While | Break | Continue | Return | Function | OpenComment | Reserved);
    // `read x`, `input(x)` and `var x, y = 1` write a variable with no sign of it.
    let writes = |pair: &[Token]| matches!(pair[0].spelt, Read | Var) && (pair[0].first || pair[1].plain() == Name);
    simple && !tokens.iter().any(steers) && !tokens[1..].windows(2).any(writes)
}
