//! The interpreter. It defines what the IR means, serves `pincer run`, and judges every witness.

mod evaluate;
mod heap;
mod host;
mod intrinsic;
mod machine;
mod memory;
pub mod pure;
#[cfg(test)]
mod tests;
mod transcript;
mod witness;

use std::fmt;

pub use evaluate::evaluate;
pub use heap::{ObjectView, Pointer};
pub use host::{Host, Inputs, Supplied, TextSource, Typed};
pub use machine::Machine;
pub use transcript::{Text, Transcriber, Transcript};
pub use witness::{InputList, Run, Witness};

use crate::budget::Budget;
use crate::{CheckId, Point, Program};

/// The size of the largest number that a run may compute.
pub const MAX_NUMBER_BITS: usize = 100_000;

pub const MAX_CALL_DEPTH: usize = 100_000;

/// The memory of a run, counted in variables, written array elements, words of big numbers and written parts of objects.
pub const MAX_CELLS: usize = 1 << 22;

/// No witness takes longer than this to replay.
pub const MAX_REPLAY_STEPS: u64 = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Ended,
    /// A fatal check has failed, or the one that `Machine::stop_at` names.
    Failed(CheckId),
    /// A fatal check has failed under `Operation::Excuse`: the run is real, but is no witness.
    Excused(CheckId),
    /// An `assume` did not hold, or an input lay outside its range.
    Discarded(Point),
    OutOfInputs(Point),
    /// What happens next depends on an opaque value, or on unknown code.
    Opaque(Point),
    Limit(Limit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Steps,
    NumberSize,
    CallDepth,
    Memory,
}

/// Completes "the run …".
impl fmt::Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Limit::Steps => write!(formatter, "takes too many steps"),
            Limit::NumberSize => write!(formatter, "computes a number of more than {MAX_NUMBER_BITS} bits"),
            Limit::CallDepth => write!(formatter, "nests more than {MAX_CALL_DEPTH} calls"),
            Limit::Memory => write!(formatter, "stores more than {MAX_CELLS} values"),
        }
    }
}

/// Runs `Program::entries[entry]`.
pub fn run(program: &Program, entry: usize, host: &mut impl Host, budget: &mut Budget) -> Outcome {
    Machine::new(program, entry).run(host, budget)
}
