//! The interpreter. It defines what the IR means, serves `pincer run`, and judges every witness.

mod evaluate;
mod machine;
mod memory;
mod witness;

use std::fmt;

pub use evaluate::evaluate;
pub use machine::Machine;
pub use witness::{InputList, Run, Witness};

use crate::budget::Budget;
use crate::number::{Int, IntSet};
use crate::{CheckId, InputId, Point, Program};

/// The size of the largest number that a run may compute.
pub const MAX_NUMBER_BITS: usize = 100_000;

pub const MAX_CALL_DEPTH: usize = 100_000;

/// The memory of a run, counted in variables, written array elements and words of big numbers.
pub const MAX_CELLS: usize = 1 << 22;

/// No witness takes longer than this to replay.
pub const MAX_REPLAY_STEPS: u64 = 20_000_000;

/// What surrounds a run.
pub trait Host {
    /// The next input, or `None` when there is no more. A value outside `allowed` discards the run.
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int>;

    /// `None` is an opaque value.
    fn print(&mut self, _value: Option<&Int>) {}

    /// Called before each step, the failing one too.
    #[inline]
    fn observe(&mut self, _machine: &Machine) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Ended,
    Failed(CheckId),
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

/// A host that gives these inputs in order and does nothing else.
pub struct Inputs<I>(pub I);

impl<I: Iterator<Item = Int>> Host for Inputs<I> {
    fn input(&mut self, _input: InputId, _allowed: &IntSet) -> Option<Int> {
        self.0.next()
    }
}
