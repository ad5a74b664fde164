//! The over-approximation: at each point, a state that holds every run that gets there.
//!
//! This is the first stage. `order` lays out a graph, `body` and `loops` iterate over it with `transfer`, `contexts`
//! ties functions together, `reuse` takes from an earlier solution what an edit has left alone, and `validate` checks
//! the result in debug builds. docs/over-approximation.md gives the whole picture.

mod body;
mod bypass;
mod contexts;
mod invariants;
mod loops;
mod order;
mod patch;
mod peel;
mod recursion;
mod reuse;
mod skip;
mod summary;
#[cfg(test)]
mod tests;
mod thresholds;
mod transfer;
mod validate;

use std::sync::Arc;

pub use bypass::bypassing;
pub use invariants::{Invariants, Status, Version};
use smallvec::SmallVec;

use crate::domains::{Guarded, Product, Scope, State};
use crate::limits::{LIMITS, is_large};
use crate::settings::Settings;
use contexts::Task;
use invariants::{Solved, Tables};
use peel::Peeling;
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
    /// A round that the setting `unroll` has peeled off.
    Unrolled,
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
    let previous = previous.map(|previous| &previous.solved).filter(|solved| solved.settings() == settings);
    run(Task { program, settings, cancel, records_iterates: false, peeling: None }, previous)
}

/// The iterates at the loop heads, function by function, in the order in which they were computed.
pub fn iterates(program: &Arc<Program>, settings: &Settings) -> Vec<Iterate> {
    let task = Task { program, settings, cancel: &Cancel::default(), records_iterates: true, peeling: None };
    run(task, None).map_or(Vec::new(), |invariants| invariants.solved.iterates())
}

fn run(task: Task, previous: Option<&Solved>) -> Result<Invariants, Cancelled> {
    let solved = match &task.settings.domains {
        None => Solved::Auto(run_on(task, Guarded::default(), previous.and_then(Solved::auto))?),
        Some(names) => {
            let (previous, rounds) = (previous.and_then(Solved::listed), task.settings.unroll);
            let earlier = previous.and_then(|tables| tables.peeling.as_deref());
            let peeling = (rounds > 0).then(|| Arc::new(Peeling::new(task.program, rounds, earlier)));
            let program = peeling.as_ref().map_or(task.program, |peeling| &peeling.peeled);
            Solved::Listed(run_on(Task { program, peeling: peeling.as_ref(), ..task }, Product::of(names), previous)?)
        }
    };
    Ok(Invariants { solved, is_withdrawn: false, constant_tables: Default::default() })
}

fn run_on<S: Solvable>(task: Task, top: S, previous: Option<&Tables<S>>) -> Result<Tables<S>, Cancelled> {
    debug_assert_eq!(task.program.verify(), Ok(()), "the IR is malformed:\n{}", task.program.text);
    let previous = previous.filter(|old| is_large(&old.program) == is_large(task.program));
    let tables = contexts::solve(task, top, previous)?;
    debug_assert_eq!(tables.validate(), Ok(()), "no fixpoint with {:?}:\n{}", task.settings, task.program);
    Ok(tables)
}

/// In ascending order.
type FrameVars = SmallVec<[Var; 4]>;

/// A state that the solver runs on.
trait Solvable: State {
    /// The variables in whose values alone the two states differ, if a step that never mentions them leaves them as
    /// they are (the frame rule).
    fn frame(&self, other: &Self) -> Option<FrameVars>;
    /// This state with these variables as they are in `from`.
    fn with_frame(&self, vars: &[Var], from: &Self) -> Self;
    /// May drop what relates these variables to others, since no step reads them any more. Hover reads their values.
    fn retire(&mut self, _vars: &[Var], _scope: &Scope) {}
}

impl Solvable for Guarded {
    fn frame(&self, other: &Guarded) -> Option<FrameVars> {
        self.apart_in_values(other, LIMITS.over.frame_variables)
    }

    fn with_frame(&self, vars: &[Var], from: &Guarded) -> Guarded {
        let mut state = self.clone();
        state.copy_values(vars, from);
        state
    }

    #[inline]
    fn retire(&mut self, vars: &[Var], scope: &Scope) {
        vars.iter().for_each(|&var| self.unrelate(var, scope));
    }
}

/// A relational part may tie any variable to those of a step, so the frame is empty.
impl Solvable for Product {
    fn frame(&self, other: &Product) -> Option<FrameVars> {
        (self == other).then(FrameVars::new)
    }

    fn with_frame(&self, _: &[Var], _: &Product) -> Product {
        self.clone()
    }
}
