//! Symbolic execution (King, "Symbolic Execution and Program Testing", 1976). A state's variables are polynomials in
//! symbols, and each solution of its path condition is a run that gets there. So a state may always be dropped or
//! restricted. After `x := ?; y := x + 1; assume y > 3` it has `x = s`, `y = s + 1` and `s ≥ 3`.

mod accelerate;
mod array;
mod assume;
mod explore;
mod fingerprint;
mod heap;
mod inputs;
mod iterations;
mod merge;
mod path;
mod slice;
mod state;
mod step;

pub use assume::{Decision, Origin, Origins};
pub use explore::{Cutoffs, Explorer, Strategy};
pub use heap::ObjectId;
pub use inputs::InputReader;
pub use path::Path;
pub use slice::NoSolution;
pub use state::{State, Store, Value};
pub use step::Stepper;

use pincer_ir::budget::Budget;
use pincer_solver::Terms;

use super::flow::Flow;
use super::runs::CachedLoops;

/// What all the states of one exploration share.
pub struct Engine<'a> {
    pub flow: &'a Flow<'a>,
    pub terms: Terms,
    pub budget: Budget,
    pub cached_loops: CachedLoops<'a>,
    /// For the loops that go to the interpreter.
    pub replay_budget: Budget,
    /// With less budget left, loops that only compute go to the interpreter, and the states inside them are not seen.
    pub skips_loops_below: u64,
    /// Only what can decide a branch or a check is of interest.
    pub seeks_failures: bool,
    /// Runs were given up for reasons other than opaque values. This only sets the effort of the other methods.
    pub has_lost_runs: bool,
    /// `Some` if runs may assume what is unknown.
    pub origins: Option<Origins>,
}
