//! The prover: stronger methods for the goals that the first stage leaves open, and the relations that hover shows.
//!
//! A goal gets a `window` of the program around it, and a `slice` of that. Random `runs` refute most hopeless goals.
//! For the others `search` proposes invariants path by path, and then `formulas` for all paths at once. Only those
//! that the `checker` accepts make a proof.
//! docs/prover.md says what a proof rests on.

mod cache;
mod callers;
mod cfg;
mod checker;
mod chunks;
mod fact;
mod formulas;
mod relations;
mod runs;
mod search;
mod session;
mod slice;
mod tables;
#[cfg(test)]
mod tests;
mod window;

use std::fmt;

use pincer_ir::{CheckId, Expr, FunctionId, Point};

pub use cache::Prover;
pub use fact::Fact;
pub use relations::Relations;
pub use session::Session;
pub use tables::ConstantTables;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Goal {
    /// No run fails the check.
    Check(CheckId),
    /// No run gets to the point.
    Unreachable(Point),
}

/// A function's goals of each priority but the first share an allowance, after which they count as `Low`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    Normal,
    /// It is a check of C that shows nothing if it stays open.
    Hidden,
    /// It is one of many goals that mostly stay open, and then gets an alarm.
    Reduced,
    /// The same, but nothing is shown if it stays open.
    Low,
}

impl Goal {
    pub fn function(self) -> FunctionId {
        match self {
            Goal::Check(CheckId { function, .. }) | Goal::Unreachable(Point { function, .. }) => function,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    pub method: Method,
    /// The few invariants that the last step of the proof needs. Each holds on every run through its point.
    pub facts: Vec<(Point, Expr)>,
    /// The same for what arrays hold.
    pub contents: Vec<(Point, Fact)>,
    /// Only the checker makes this, so there is no proof without it.
    checked: checker::Checked,
}

/// What the prover says of the goals of one function.
#[derive(Debug, Default)]
pub struct Answer {
    /// One for each goal.
    pub proofs: Vec<Option<Proof>>,
    /// The functions whose bodies or first-stage invariants were read, in ascending order.
    pub consulted: Vec<FunctionId>,
    /// The functions whose call sites were read, in ascending order: where they are called, and whether they or
    /// their callers are entries.
    pub consulted_callers: Vec<FunctionId>,
}

/// The kind of invariant that a proof needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    PathConditions,
    Linear,
    Polynomial,
    Octagons,
    Peeling,
    Polyhedra,
    CaseSplit,
    Unrolling,
    AllPaths,
    Bits,
    Predicates,
    Segments,
}

/// Completes "The proof uses …".
impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Method::PathConditions => "the conditions on the way here",
            Method::Linear => "linear equalities, and invariants modelled on the program's own conditions",
            Method::Polynomial => "polynomial invariants",
            Method::Octagons => "octagons, which bound the sums and differences of two variables",
            Method::Peeling => "invariants that tell the first time round from the later ones",
            Method::Polyhedra => "general linear inequalities",
            Method::CaseSplit => "a split into cases, with an invariant for each",
            Method::Unrolling => "the loops unrolled to their ends",
            Method::AllPaths => "one formula for all the paths that lead here",
            Method::Bits => "the single bits of the values",
            Method::Predicates => "invariants that combine the program's own conditions",
            Method::Segments => "facts about the elements of arrays",
        })
    }
}

impl Proof {
    /// For a goal that is proved in parts, one for each of its nodes or calling contexts.
    fn and(mut self, other: Proof) -> Proof {
        let facts = other.facts.into_iter().map(|(point, fact)| (point, fact.into()));
        facts.chain(other.contents).for_each(|(point, fact)| self.add(point, fact));
        Proof { method: if self.method == Method::PathConditions { other.method } else { self.method }, ..self }
    }

    fn add(&mut self, point: Point, fact: Fact) {
        fn add_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
            list.extend(Some(item).filter(|item| !list.contains(item)));
        }
        match fact.cells.is_empty() && fact.range.is_none() {
            true => add_new(&mut self.facts, (point, fact.condition)),
            false => add_new(&mut self.contents, (point, fact)),
        }
    }
}
