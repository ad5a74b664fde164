//! The combinators for expressions and simple statements. Each adds its terms to the builder.
//!
//! Terms are added by `map_with`, which chumsky skips where an output is ignored. So no rule with terms may stand under
//! `ignore_then`, `to`, `count` or their like.

use chumsky::input::MapExtra;
use chumsky::prelude::*;
use chumsky::primitive::select;

use super::messages::Want;
use super::{Extra, Input, Tokens, position};
use crate::limits::with_stack;
use crate::token::{Kind, Token};
use crate::tree::{StmtKind, Term, TermKind};

type Rule<'a, Output> = Boxed<'a, 'a, Tokens<'a>, Output, Extra<'a>>;
type Context<'a, 'b> = MapExtra<'a, 'b, Tokens<'a>, Extra<'a>>;

/// Where an expression starts, among the tokens and among the terms.
#[derive(Clone, Copy)]
pub struct Start {
    token: u32,
    term: u32,
}

pub struct Grammar<'a> {
    pub expression: Rule<'a, Start>,
    pub simple_statement: Rule<'a, StmtKind>,
    /// What follows `function`, up to the block.
    pub signature: Rule<'a, ()>,
}

/// One token that passes the test.
fn token_if<'a>(test: impl Fn(Token) -> bool + Copy) -> impl Parser<'a, Tokens<'a>, Start, Extra<'a>> + Copy {
    select(move |token: Token, context: &mut Context<'a, '_>| {
        (test(token) && context.state().fault.is_none())
            .then(|| Start { token: context.span().start as u32, term: context.state().tree.terms.len() as u32 })
    })
}

fn token<'a>(kind: Kind) -> impl Parser<'a, Tokens<'a>, Start, Extra<'a>> + Copy {
    token_if(move |token| token.kind == kind)
}

/// Notes a fault here, and succeeds.
fn missing<'a>(want: Want) -> impl Parser<'a, Tokens<'a>, Start, Extra<'a>> + Copy {
    custom(move |input: &mut Input<'a, '_>| {
        let token = position(input);
        input.state().fail(token, want);
        Ok(Start { token, term: input.state().tree.terms.len() as u32 })
    })
}

fn expect<'a>(kind: Kind, want: Want) -> impl Parser<'a, Tokens<'a>, Start, Extra<'a>> + Copy {
    token(kind).or(missing(want))
}

/// Adds the term that reaches from `start` to here.
fn add(kind: TermKind, start: Start, token: Start, context: &mut Context) -> Start {
    let end = context.span().end as u32;
    let terms = &mut context.state().tree.terms;
    terms.push(Term { kind, token: token.token, first: start.token, end, size: terms.len() as u32 - start.term + 1 });
    start
}

/// Counts toward the limit on nesting.
fn nested<'a>(inner: impl Parser<'a, Tokens<'a>, Start, Extra<'a>> + 'a) -> Rule<'a, Start> {
    custom(move |input: &mut Input<'a, '_>| {
        let token = position(input);
        if !input.state().descend(token) {
            return Ok(Start { token, term: input.state().tree.terms.len() as u32 });
        }
        let start = with_stack(input.state().depth, || input.parse(&inner));
        input.state().depth -= 1;
        start
    })
    .boxed()
}

/// Operands joined by operators that group to the left.
fn chain<'a>(operand: Rule<'a, Start>, is_operator: fn(Kind) -> bool) -> Rule<'a, Start> {
    let rest = token_if(move |token| is_operator(token.kind)).then(operand.clone()).repeated();
    operand.foldl_with(rest, |left, (operator, _), context| add(TermKind::Binary, left, operator, context)).boxed()
}

/// An operand after any number of prefix operators.
fn prefixed<'a>(operand: Rule<'a, Start>, is_operator: fn(Kind) -> bool) -> Rule<'a, Start> {
    let level = |inner| {
        let applied = token_if(move |token| is_operator(token.kind)).then(nested(inner));
        let applied = applied.map_with(|(operator, _), context| add(TermKind::Prefix, operator, operator, context));
        applied.or(operand.clone()).boxed()
    };
    // Unrolled once, so that an operand without a prefix does not pay for the recursion.
    level(recursive(|this| level(this.boxed())).boxed())
}

/// What follows the `(` of a list.
fn listed<'a>(item: Rule<'a, Start>) -> Rule<'a, ()> {
    let more = token(Kind::Comma).then(item.clone()).repeated();
    let items = item.foldl(more, |first, _| first).then(expect(Kind::CloseParen, Want::CommaOrParen));
    token(Kind::CloseParen).map(drop).or(items.map(drop)).boxed()
}

/// `[E]`, giving the `[`.
fn index<'a>(expression: Rule<'a, Start>) -> Rule<'a, Start> {
    let rest = expression.then(expect(Kind::CloseBracket, Want::CloseBracket));
    token(Kind::OpenBracket).then(rest).map(|(bracket, _)| bracket).boxed()
}

fn atom<'a>(inner: Rule<'a, Start>) -> Rule<'a, Start> {
    let leaf = |kind| move |start, context: &mut Context<'a, '_>| add(kind, start, start, context);
    let arguments = token_if(|token| token.kind == Kind::OpenParen && !token.first).then(listed(inner.clone()));
    let suffix = arguments.clone().map(|_| None).or(index(inner.clone()).map(Some));
    let named = token(Kind::Name).then(suffix.or_not()).map_with(|(name, suffix), context| match suffix {
        None => add(TermKind::Variable, name, name, context),
        Some(None) => add(TermKind::Call, name, name, context),
        Some(Some(bracket)) => add(TermKind::Load, name, bracket, context),
    });
    let number = token_if(|token| matches!(token.kind, Kind::Number | Kind::True | Kind::False));
    let read = token(Kind::ReadInt).then(arguments.or_not()).map_with(|(word, arguments), context| {
        add(if arguments.is_some() { TermKind::Call } else { TermKind::Input }, word, word, context)
    });
    let then = |sign: Rule<'a, Start>| sign.then(inner.clone()).map(drop).boxed();
    let parens = token(Kind::OpenParen).then(inner.clone().then(expect(Kind::CloseParen, Want::CloseParen)));
    let bound = expect(Kind::Name, Want::LetName).then(then(becomes(Want::LetSign).boxed()));
    let binding = token(Kind::Let).then(bound.then(then(expect(Kind::In, Want::In).boxed())));
    let arms = then(expect(Kind::Then, Want::Then).boxed()).then(then(expect(Kind::Else, Want::Else).boxed()));
    let choose = token(Kind::If).then(inner.clone().then(arms));
    let infinity = |sign: Rule<'a, Start>| {
        let bound = sign.then(token(Kind::Infinity));
        bound.map_with(|(sign, token), context| add(TermKind::Number, sign, token, context))
    };
    let low = infinity(token(Kind::Minus).boxed()).or(inner.clone());
    let high = infinity(token(Kind::Plus).or(token(Kind::Infinity).rewind()).boxed()).or(inner.clone());
    let comma = token(Kind::Semicolon).or(expect(Kind::Comma, Want::UpperBound));
    let range =
        token(Kind::OpenBracket).then(low.then(comma).then(high).then(expect(Kind::CloseBracket, Want::CloseBracket)));
    choice((
        named.boxed(),
        number.map_with(leaf(TermKind::Number)).boxed(),
        parens.map(|(start, _)| start).map_with(leaf(TermKind::Parens)).boxed(),
        token(Kind::Question).map_with(leaf(TermKind::Input)).boxed(),
        read.boxed(),
        binding.map(|(start, _)| start).map_with(leaf(TermKind::Let)).boxed(),
        choose.map(|(start, _)| start).map_with(leaf(TermKind::Choose)).boxed(),
        range.map(|(start, _)| start).map_with(leaf(TermKind::Input)).boxed(),
        missing(Want::Value),
    ))
    .boxed()
}

fn becomes<'a>(want: Want) -> impl Parser<'a, Tokens<'a>, Start, Extra<'a>> + Copy {
    token_if(|token| matches!(token.kind, Kind::Assign | Kind::Eq)).or(missing(want))
}

fn expression<'a>() -> Rule<'a, Start> {
    recursive(|this| {
        let signed = prefixed(atom(nested(this)), |kind| matches!(kind, Kind::Minus | Kind::Plus | Kind::Bang));
        let product = chain(signed, |kind| matches!(kind, Kind::Times | Kind::Divide | Kind::Mod));
        let sum = chain(product, |kind| matches!(kind, Kind::Plus | Kind::Minus));
        let comparing = token_if(|token| token.kind.is_comparison());
        let chained = comparing.rewind().then(missing(Want::NoChain)).or_not();
        let compared = comparing.then(sum.clone().then(chained)).or_not();
        let comparison = sum.then(compared).map_with(|(left, compared), context| match compared {
            Some((operator, _)) => add(TermKind::Binary, left, operator, context),
            None => left,
        });
        let negation = prefixed(comparison.boxed(), |kind| kind == Kind::Not);
        chain(chain(negation, |kind| kind == Kind::And), |kind| kind == Kind::Or)
    })
    .boxed()
}

fn simple_statement<'a>(value: Rule<'a, Start>) -> Rule<'a, StmtKind> {
    let bare = select! {
        Token { kind: Kind::Skip, .. } => StmtKind::Skip,
        Token { kind: Kind::Break, .. } => StmtKind::Break,
        Token { kind: Kind::Continue, .. } => StmtKind::Continue,
        Token { kind: Kind::Fail, .. } => StmtKind::Fail,
        Token { kind: Kind::Halt, .. } => StmtKind::Halt,
    };
    let keyword = select! {
        Token { kind: Kind::Assert, .. } => StmtKind::Assert,
        Token { kind: Kind::Assume, .. } => StmtKind::Assume,
        Token { kind: Kind::Print, .. } => StmtKind::Print,
        Token { kind: Kind::Return, .. } => StmtKind::Return,
    };
    let element = |(name, bracket), context: &mut Context<'a, '_>| add(TermKind::Load, name, bracket, context);
    let length = index(value.clone()).or(missing(Want::Length));
    let array = token(Kind::Array).then(expect(Kind::Name, Want::ArrayName).then(length).map_with(element));
    let call = token(Kind::Name).then(token(Kind::OpenParen).then(listed(value.clone())));
    let call = call.map_with(|(name, _), context| add(TermKind::Call, name, name, context));
    let place = token(Kind::Name).then(index(value.clone())).map_with(element).map(|_| StmtKind::Store);
    let target = place.or(token(Kind::Name).to(StmtKind::Assign));
    let name = |kind| move |name, context: &mut Context<'a, '_>| add(kind, name, name, context);
    let variable = expect(Kind::Name, Want::Variable).map_with(name(TermKind::Variable));
    let bracketed = token(Kind::OpenParen).then(variable).then(expect(Kind::CloseParen, Want::CloseParen));
    let read = token(Kind::Read).then(bracketed.map(drop).or(variable.map(drop)));
    let typed = token(Kind::Colon).then(token_if(|token| token.spelt == Kind::Var).or(missing(Want::Type)));
    let initialised = token_if(|token| matches!(token.kind, Kind::Assign | Kind::Eq)).then(value.clone());
    let declarator = expect(Kind::Name, Want::Variable).then(typed.or_not().then(initialised.or_not()));
    let declarator = declarator.map(|(name, _)| name).map_with(name(TermKind::Declarator)).boxed();
    let declarators = declarator.clone().foldl(token(Kind::Comma).then(declarator).repeated(), |first, _| first);
    choice((
        call.map(|_| StmtKind::Call).boxed(),
        target.then(becomes(Want::Becomes).then(value.clone())).map(|(kind, _)| kind).boxed(),
        keyword.then(value).map(|(kind, _)| kind).boxed(),
        bare,
        array.map(|_| StmtKind::Array).boxed(),
        read.map(|_| StmtKind::Read).boxed(),
        token(Kind::Var).then(declarators).map(|_| StmtKind::Declare).boxed(),
        missing(Want::Statement).to(StmtKind::Junk),
    ))
    .boxed()
}

impl Grammar<'_> {
    pub fn new() -> Self {
        let expression = expression();
        let parameters = listed(expect(Kind::Name, Want::Parameter).boxed());
        let signature = expect(Kind::Name, Want::FunctionName).then(expect(Kind::OpenParen, Want::Parameters));
        Grammar {
            simple_statement: simple_statement(expression.clone()),
            signature: signature.ignore_then(parameters).boxed(),
            expression,
        }
    }
}
