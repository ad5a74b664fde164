//! Unbounded integers, intervals of them, and the evenly spaced sets that reports show.

mod int;
mod interval;
mod set;

pub use int::Int;
pub use interval::Interval;
pub use set::IntSet;
