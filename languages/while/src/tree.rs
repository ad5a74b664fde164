//! The syntax tree, in two flat arrays that refer to tokens by index: cheap to build, to copy in part and to drop.

use std::ops::Range;

use pincer_ir::SourceError;
use smallvec::SmallVec;

use super::dialect::Dialect;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tree {
    /// Each before those inside it. The first is the `Body` of the whole file.
    pub statements: Vec<Stmt>,
    /// The expressions' nodes, each after those inside it.
    pub terms: Vec<Term>,
    pub errors: Vec<SourceError>,
    pub dialect: Dialect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stmt {
    pub kind: StmtKind,
    pub damage: Damage,
    /// No error lies inside.
    pub clean: bool,
    /// It stands in a `( … )` block, which decides how a `)` after it is read.
    pub in_parens: bool,
    /// How deeply its insides nest.
    pub height: u16,
    /// Its tokens are `first..end`.
    pub first: u32,
    pub end: u32,
    /// The count of statements in its subtree, itself included.
    pub size: u32,
    /// Its own terms are the `term_count` from `terms` on; those of its children follow.
    pub terms: u32,
    pub term_count: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StmtKind {
    Skip,
    Break,
    Continue,
    Assert,
    Assume,
    Print,
    Return,
    Assign,
    /// Has two expressions: a `Load` for the place, and the value.
    Store,
    /// Its expression is a `Load` whose index is the length.
    Array,
    Call,
    /// `input(x)`. Its expression is the variable.
    Read,
    /// Has a `Declarator` for each variable.
    Declare,
    Fail,
    Halt,
    /// A file that is one expression.
    Result,
    /// Its children are its one or two arms.
    If,
    While,
    /// Its child is its block.
    Function,
    /// Its child, if any, is the statement that follows at once, or the one in the brackets of `[skip]^1`.
    Label,
    /// Statements in brackets, which are among its tokens.
    Block,
    /// Statements without brackets of their own.
    Body,
    /// Text that is no statement. Its children are what look like its bodies.
    Junk,
}

/// How much is unknown about a statement that did not parse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    None,
    /// A simple statement with a broken expression: it writes nothing but what it names.
    Contained,
    /// It may mean anything, but its extent is plain.
    Wild,
    /// A header without a body, which may be meant to govern the statements after it.
    Bodiless,
    /// Its closer is missing, so its body holds statements that may be meant to follow it.
    Unclosed,
    /// A closer or an `else` whose header is missing.
    Stray,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub kind: TermKind,
    /// The operator, the `[`, or else the first token.
    pub token: u32,
    /// Its tokens are `first..end`.
    pub first: u32,
    pub end: u32,
    /// The count of terms in its subtree, itself included.
    pub size: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermKind {
    /// Also `true`, `false`, and `∞` as a bound.
    Number,
    Variable,
    /// `?`, `readInt` without brackets, or `[low, high]` with its bounds as operands.
    Input,
    /// Of a function, or of `rand`, `input` or `readInt`.
    Call,
    Load,
    Prefix,
    Binary,
    Parens,
    /// The name is the token after `let`.
    Let,
    Choose,
    /// A name that is declared. Its operand, if any, is its first value.
    Declarator,
}

impl Tree {
    pub fn children(&self, parent: usize) -> impl Iterator<Item = usize> + Clone + use<'_> {
        let end = parent + self.statements[parent].size as usize;
        let within = move |child: usize| (child < end).then_some(child);
        std::iter::successors(within(parent + 1), move |&child| within(child + self.statements[child].size as usize))
    }

    /// The term that ends just before the subtree of `term`: its left sibling.
    pub fn before(&self, term: usize) -> usize {
        term - self.terms[term].size as usize
    }

    /// The term and all inside it.
    pub fn subtree(&self, term: usize) -> Range<usize> {
        term + 1 - self.terms[term].size as usize..term + 1
    }

    /// Left to right.
    pub fn operands(&self, term: usize) -> SmallVec<[usize; 4]> {
        let start = self.subtree(term).start;
        let mut operands = SmallVec::new();
        let mut end = term;
        while end > start {
            operands.push(end - 1);
            end -= self.terms[end - 1].size as usize;
        }
        operands.reverse();
        operands
    }

    pub fn without_parens(&self, mut term: usize) -> usize {
        while self.terms[term].kind == TermKind::Parens {
            term -= 1;
        }
        term
    }
}

impl Stmt {
    pub fn own_terms(&self) -> Range<usize> {
        self.terms as usize..(self.terms + self.term_count) as usize
    }

    /// The root of its last expression.
    pub fn expression(&self) -> usize {
        self.own_terms().end - 1
    }
}
