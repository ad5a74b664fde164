//! The search for invariants. Nothing here is trusted: it only decides what the checker is shown.

pub mod candidate;
pub mod equalities;
pub mod houdini;
pub mod hull;
mod partitions;
mod strategy;
pub mod system;
pub mod templates;
pub mod unsat_core;

#[cfg(test)]
pub use strategy::submit;
pub use strategy::{Lemmas, Outcome, Proved, decide, lemmas};
