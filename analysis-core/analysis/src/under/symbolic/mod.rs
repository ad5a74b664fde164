//! Symbolic execution. A state stands for a set of real states: its variables are polynomials in symbols, and each
//! solution of its constraints is a run that gets there. Dropping or restricting a state is therefore always allowed.

mod array;
mod explore;
mod fingerprint;
mod laps;
mod leap;
mod merge;
mod path;
mod script;
mod slice;
mod state;
mod step;

pub use explore::{Explorer, Limits, Purpose};
pub use path::Path;
pub use script::Reader;
pub use state::{State, Store};

use pincer_ir::budget::Budget;
use pincer_solver::Terms;

use super::flow::Flow;
use super::runs::Skipper;

/// What all the states of one exploration share.
pub struct Engine<'a> {
    pub flow: &'a Flow<'a>,
    pub terms: Terms,
    pub budget: Budget,
    pub skipper: Skipper<'a>,
    /// For the interpreter.
    pub replay_budget: Budget,
    /// With less budget left, loops that only compute go to the interpreter, and the states inside them are not seen.
    pub skips_loops_below: u64,
    /// Only what can decide a branch or a check is of interest.
    pub seeks_failures: bool,
    /// Runs were given up for reasons other than opaque values. This only steers the effort of other methods.
    pub has_lost_runs: bool,
}
