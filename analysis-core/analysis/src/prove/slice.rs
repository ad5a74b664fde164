//! A slice: the steps of a window that bear on one goal, or on one pack of variables, as a small program of its own.
//!
//! Slicing only ever adds runs. A slice holds all that is known of it, so equal slices have equal proofs.

mod emit;
mod select;

use pincer_ir::number::IntSet;
use pincer_ir::{Expr, Var};

use super::window::{Place, Slot};

pub use select::{Reach, Slicer};

/// Sets of a slice's variables are single words.
pub const MAX_VARIABLES: usize = 64;

/// Runs start at the first node, and read no variable before they write it.
#[derive(Debug, Hash)]
pub struct Slice {
    pub nodes: Vec<Node>,
    /// Every cycle passes one, and few paths lead from one to the next. Outer and earlier ones come first.
    pub heads: Vec<Head>,
    /// The variables are `Var(0)` and up, those nearest to the goal first.
    pub variables: usize,
}

#[derive(Debug, Hash)]
pub enum Node {
    Do(Vec<Action>, usize),
    /// Without a condition, goes either way.
    Branch(Option<Expr>, usize, usize),
    /// An index into `Slice::heads`.
    Head(usize),
    Call(Box<Call>),
    /// The goal is to show that no run gets here.
    Fail,
    Stop,
}

/// A recursive call. A run goes on to `next` with a result that the invariant at `exit` allows, or to `restart`.
#[derive(Debug, Hash)]
pub struct Call {
    pub target: Var,
    pub values: IntSet,
    /// The node of a head, and what each variable there stands for here. Any others may be anything.
    pub exit: usize,
    pub roles: Vec<(Var, Role)>,
    pub next: usize,
    pub restart: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Result,
    Variable(Var),
}

#[derive(Debug, Hash)]
pub enum Action {
    Assign(Var, Expr),
    Choose(Var, IntSet),
    Between(Var, Expr, Expr),
    /// Discards the run unless the variable has one of these values.
    Within(Var, IntSet),
    Assume(Expr),
}

#[derive(Debug, Hash)]
pub struct Head {
    pub next: usize,

    /// The variables that matter from here on, with the values that the cheap pass allows.
    pub values: Vec<(Var, IntSet)>,
}

/// What ties a slice to its window.
#[derive(Debug, Default)]
pub struct Anchors {
    /// For each variable.
    pub slots: Vec<Slot>,
    /// For each head.
    pub places: Vec<Place>,
    /// For each place of a pack, the node before which the variables are as they are before the place.
    pub nodes: Vec<Option<usize>>,
    /// Whether the slice reads a value that the function's caller provides.
    pub reads_arguments: bool,
}

impl Slice {
    pub fn successors(&self, node: usize) -> impl Iterator<Item = usize> + use<> {
        let successors = match self.nodes[node] {
            Node::Do(_, next) => [Some(next), None],
            Node::Branch(_, yes, no) => [Some(yes), Some(no)],
            Node::Head(head) => [Some(self.heads[head].next), None],
            Node::Call(ref call) => [Some(call.next), Some(call.restart)],
            Node::Fail | Node::Stop => [None, None],
        };
        successors.into_iter().flatten()
    }

    pub fn for_each_expr<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        for node in &self.nodes {
            match node {
                Node::Branch(Some(condition), ..) => visit(condition),
                Node::Do(actions, _) => actions.iter().for_each(|action| match action {
                    Action::Assign(_, expr) | Action::Assume(expr) => visit(expr),
                    Action::Between(_, low, high) => [low, high].into_iter().for_each(&mut visit),
                    Action::Choose(..) | Action::Within(..) => {}
                }),
                Node::Branch(None, ..) | Node::Head(_) | Node::Call(_) | Node::Fail | Node::Stop => {}
            }
        }
    }
}
