//! The over-approximation: at each point, a state that holds every run that gets there.
//!
//! `plan` orders a graph, `body` iterates over it with `transfer`, `contexts` ties functions together, and `reuse`
//! takes from an earlier solution what an edit has left alone. docs/over-approximation.md gives the whole picture.

mod body;
mod call_graph;
mod contexts;
mod interface;
mod invariants;
mod loops;
mod plan;
mod recursion;
mod reuse;
#[cfg(test)]
mod tests;
mod thresholds;
mod transfer;

use std::sync::Arc;

pub use invariants::{Invariants, Status};
use smallvec::SmallVec;

use crate::domains::{Guarded, Product, State};
use crate::settings::Settings;
use contexts::Task;
use invariants::Solved;
use pincer_ir::budget::{Cancel, Cancelled};
use pincer_ir::number::IntSet;
use pincer_ir::{Expr, Point, Program, Var};

/// One value that a loop head took on the way to its fixpoint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Iterate {
    pub point: Point,
    pub kind: IterateKind,
    /// Whether the loop was entered anew, as an inner loop is in each round of the outer one.
    pub is_first: bool,
    /// In ascending order. A variable that is left out can be anything.
    pub values: Vec<(Var, IntSet)>,
    pub relations: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IterateKind {
    Join,
    Widening,
    Narrowing,
}

/// Solves the program. `previous` may be of any program: it changes the time taken, and never the result.
pub fn solve(
    program: &Arc<Program>,
    settings: &Settings,
    previous: Option<&Invariants>,
    cancel: &Cancel,
) -> Result<Invariants, Cancelled> {
    let previous = previous.map(Invariants::solved).filter(|solved| solved.settings() == settings);
    run(Task { program, settings, cancel, records_iterates: false }, previous)
}

/// The iterates at the loop heads, function by function, in the order in which they were computed.
pub fn iterates(program: &Arc<Program>, settings: &Settings) -> Vec<Iterate> {
    let task = Task { program, settings, cancel: &Cancel::default(), records_iterates: true };
    run(task, None).map_or(Vec::new(), |invariants| invariants.solved().iterates())
}

fn run(task: Task, previous: Option<&Solved>) -> Result<Invariants, Cancelled> {
    let solved = match &task.settings.domains {
        None => Solved::Auto(contexts::solve(task, Guarded::default(), previous.and_then(Solved::auto))?),
        Some(names) => Solved::Listed(contexts::solve(task, Product::of(names), previous.and_then(Solved::listed))?),
    };
    Ok(Invariants::new(solved))
}

/// In ascending order.
type Bystanders = SmallVec<[Var; 4]>;

/// Past this many, solving anew is about as quick as copying each of them into every state.
const MAX_BYSTANDERS: usize = 8;

/// A state that the solver runs on.
trait Solvable: State {
    /// The variables whose values alone set the states apart, where a step that never mentions them carries them
    /// through untouched.
    fn bystanders(&self, other: &Self) -> Option<Bystanders>;
    /// This state with the bystanders as they are in `from`.
    fn with_bystanders(&self, vars: &[Var], from: &Self) -> Self;
}

impl Solvable for Guarded {
    fn bystanders(&self, other: &Guarded) -> Option<Bystanders> {
        self.apart_in_values(other, MAX_BYSTANDERS)
    }

    fn with_bystanders(&self, vars: &[Var], from: &Guarded) -> Guarded {
        let mut state = self.clone();
        state.copy_values(vars, from);
        state
    }
}

/// A relational part may tie any variable to those of a step, so none stands by.
impl Solvable for Product {
    fn bystanders(&self, other: &Product) -> Option<Bystanders> {
        (self == other).then(Bystanders::new)
    }

    fn with_bystanders(&self, _: &[Var], _: &Product) -> Product {
        self.clone()
    }
}
