//! Tokens to a tree, with chumsky.
//!
//! Expressions and simple statements are combinators. Where a body ends depends on the layout and on the rest of the
//! file, so compound statements are a `custom` parser that calls them. Nothing backtracks: a parser that is committed
//! notes a `Fault` instead of failing, after which none consumes a token until the statement has recovered.

mod expression;
mod messages;
mod recovery;
mod reuse;
mod slips;
mod statement;

use chumsky::extra::SimpleState;
use chumsky::input::InputRef;
use chumsky::prelude::*;

use self::expression::Grammar;
use self::messages::{Fault, Want};
pub use self::reuse::Previous;
use self::statement::Statements;
use super::lexer::Lexed;
use super::limits::{MAX_ERRORS, MAX_NESTING};
use super::token::Token;
use super::tree::{Damage, Stmt, StmtKind, Tree};
use pincer_ir::SourceError;

type Tokens<'a> = &'a [Token];
type Extra<'a> = extra::Full<EmptyErr, SimpleState<Builder<'a>>, ()>;
type Input<'a, 'parse> = InputRef<'a, 'parse, Tokens<'a>, Extra<'a>>;

/// The tree so far.
struct Builder<'a> {
    text: &'a str,
    tokens: Tokens<'a>,
    tree: Tree,
    previous: Option<Previous<'a>>,
    /// What went wrong in the statement at hand.
    fault: Option<Fault>,
    /// Counts those past `MAX_ERRORS` too.
    error_count: usize,
    depth: usize,
    /// The greatest depth within the statement at hand.
    deepest: usize,
    /// The token at which the nesting passed its limit, which ends the parse.
    too_deep: Option<u32>,
}

/// `Err` when the nesting is past its limit.
pub fn parse<'a>(text: &'a str, lexed: &'a Lexed, previous: Option<Previous<'a>>) -> Result<Tree, SourceError> {
    let (grammar, tokens) = (Grammar::new(), &lexed.tokens);
    let mut file = Builder::new(text, lexed, previous);
    file.tree.statements.reserve(tokens.len() / 4);
    file.tree.terms.reserve(tokens.len() / 2);
    let mut file = file.run(|input| Statements::new(input, &grammar).file());
    if file.error_count > 0 {
        let lone = Builder::new(text, lexed, None).run(|input| Statements::new(input, &grammar).lone_expression());
        match (lone.fault, file.tree.errors.first_mut()) {
            (None, _) => return Ok(lone.tree),
            // It starts as only an expression can.
            (Some(fault), Some(error))
                if fault.at > 0 && !tokens[0].kind.starts_statement() && fault.want != Want::Separator =>
            {
                *error = lone.describe(fault, 0);
            }
            _ => {}
        }
    }
    match file.too_deep {
        Some(at) => Err(file.describe(Fault { at, want: Want::LessNesting }, at)),
        None => Ok(file.tree),
    }
}

impl<'a> Builder<'a> {
    fn new(text: &'a str, lexed: &'a Lexed, previous: Option<Previous<'a>>) -> Builder<'a> {
        let previous = previous.filter(|previous| previous.tree.dialect == lexed.dialect);
        let (tokens, tree) = (&lexed.tokens, Tree { dialect: lexed.dialect, ..Tree::default() });
        Builder { text, tokens, tree, previous, fault: None, error_count: 0, depth: 0, deepest: 0, too_deep: None }
    }

    fn run(self, parser: impl Fn(&mut Input<'a, '_>)) -> Builder<'a> {
        let tokens = self.tokens;
        let mut state = SimpleState(self);
        let whole = custom(|input| {
            parser(input);
            Ok(())
        });
        // The outcome is in the state; the result says only that `Eof` was left unread.
        whole.parse_with_state(tokens, &mut state);
        state.0
    }

    fn fail(&mut self, at: u32, want: Want) {
        self.fault.get_or_insert(Fault { at, want });
    }

    fn report(&mut self, error: impl FnOnce(&Self) -> SourceError) {
        self.error_count += 1;
        if self.tree.errors.len() < MAX_ERRORS {
            self.tree.errors.push(error(self));
        }
    }

    /// Goes one level deeper, unless that is past the limit.
    fn descend(&mut self, at: u32) -> bool {
        if self.depth >= MAX_NESTING {
            self.too_deep.get_or_insert(at);
            self.error_count += 1;
            self.fail(at, Want::LessNesting);
            return false;
        }
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        true
    }

    /// Adds a statement that `Statements::finish` completes.
    fn open(&mut self, kind: StmtKind, first: u32, in_parens: bool) -> Opened {
        let terms = self.tree.terms.len() as u32;
        let opened = Opened { index: self.tree.statements.len(), errors: self.error_count, deepest: self.deepest };
        self.deepest = self.depth;
        self.tree.statements.push(Stmt {
            kind,
            damage: Damage::None,
            clean: true,
            in_parens,
            height: 0,
            first,
            end: first,
            size: 1,
            terms,
            term_count: 0,
        });
        opened
    }
}

/// A statement being parsed, with the builder's counters as they were before it.
#[derive(Clone, Copy)]
struct Opened {
    index: usize,
    errors: usize,
    deepest: usize,
}

/// The index of the next token.
fn position(input: &Input) -> u32 {
    *input.cursor().inner() as u32
}
