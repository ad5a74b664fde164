//! Unbounded integers, and the sets of them that reports show.

mod int;
mod set;

pub use int::Int;
pub use set::IntSet;
