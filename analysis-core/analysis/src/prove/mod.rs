//! Stronger methods for the goals that the cheap pass leaves open, and the relations that hover shows.
//!
//! A goal gets a `window` of the program around it and a `slice` of that. The slice becomes a `system` of paths
//! between loop heads. `strategy` proposes invariants, and `induction` keeps those that every path preserves.

mod cache;
mod calls;
mod case;
mod chunks;
mod curves;
mod flow;
mod guess;
mod hull;
mod ideal;
mod induction;
mod key;
mod lattice;
mod lesson;
mod paths;
mod relations;
mod samples;
mod session;
mod slice;
mod strategy;
mod system;
mod templates;
#[cfg(test)]
mod tests;
mod window;

pub use relations::Relations;

use pincer_ir::budget::Cancel;
use pincer_ir::{CheckId, Expr, Point, Program};

use crate::over::Invariants;
use crate::settings::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Goal {
    /// No run fails the check.
    Check(CheckId),
    /// No run gets to the point.
    Unreachable(Point),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    /// Completes "The proof uses …".
    pub method: &'static str,
    /// The few invariants that the last step of the proof needs. Each holds on every run through its point.
    pub facts: Vec<(Point, Expr)>,
}

/// Keeps, from one edit to the next, what it found out about the code that has not changed.
#[derive(Default)]
pub struct Prover {
    cache: cache::Cache,
}

impl Prover {
    /// One answer for each goal. It depends neither on the other goals nor on earlier calls.
    pub fn prove(
        &mut self,
        program: &Program,
        invariants: &Invariants,
        goals: &[Goal],
        settings: &Settings,
        cancel: &Cancel,
    ) -> Vec<Option<Proof>> {
        if goals.is_empty() || settings.domains.is_some() {
            return vec![None; goals.len()];
        }
        let mut session = session::Session::new(program, invariants, settings.effort, cancel, &mut self.cache);
        let proofs = goals.iter().map(|&goal| session.prove(goal).filter(|_| !cancel.is_raised())).collect();
        drop(session);
        if !cancel.is_raised() {
            self.cache.drop_unused();
        }
        proofs
    }
}
