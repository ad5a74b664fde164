//! What surrounds a run: its inputs, its output, and those who watch it.

use super::Machine;
use crate::number::{Int, IntSet};
use crate::{CheckId, Extent, InputId};

pub trait Host {
    /// The next input, or `None` when there is no more. A value outside `allowed` discards the run.
    fn input(&mut self, input: InputId, allowed: &IntSet) -> Option<Int>;

    /// `None` is an opaque value.
    fn print(&mut self, _value: Option<&Int>) {}

    /// Called before each step, the failing one too.
    #[inline]
    fn observe(&mut self, _machine: &Machine) {}

    /// Called at the first failure of each check that does not end the run, unless it is excused.
    fn fail(&mut self, _machine: &Machine, _check: CheckId) {}

    /// Whether the run takes what is `Operation::Unportable` as one machine might. It is then no witness.
    fn is_exact(&self) -> bool {
        false
    }

    /// Whether the run traces the heap to find leaks, which slows it down.
    fn finds_leaks(&self) -> bool {
        !self.is_exact()
    }

    /// What the program writes to a descriptor or a standard stream. An opaque part is `?`.
    fn output(&mut self, _descriptor: u64, _bytes: &[u8]) {}

    /// At most `most` bytes of real text. Only an exact run asks.
    fn supply(&mut self, _source: &TextSource, _extent: Extent, _most: u64) -> Supplied {
        Supplied::Nothing
    }

    /// Text that inputs have made up.
    fn typed(&mut self, _source: &TextSource, _typed: Typed) {}
}

/// A `Channel` with its arguments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TextSource {
    /// The stream `stdin`.
    StandardInput,
    /// Any other stream, by its object.
    File(i64),
    Descriptor(i64),
    Argument(u64),
    Environment(Vec<u8>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Supplied {
    /// Inputs are to make up the text.
    Nothing,
    End,
    Text(Vec<u8>),
}

/// A `Piece` with its arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Typed {
    Text(Vec<u8>),
    End,
    Number { value: Int, radix: u8 },
    Word(Vec<u8>),
    Name(Vec<u8>),
}

/// A host that gives these inputs in order and does nothing else.
pub struct Inputs<I>(pub I);

impl<I: Iterator<Item = Int>> Host for Inputs<I> {
    fn input(&mut self, _input: InputId, _allowed: &IntSet) -> Option<Int> {
        self.0.next()
    }
}
