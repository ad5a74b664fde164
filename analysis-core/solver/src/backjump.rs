//! Case splits with conflict-directed backjumping: each fact carries the splits that it rests on.
//!
//! After a split into `x < 0` and `x > 0`, a refutation of the first case that never uses `x < 0` also refutes the
//! second, which is then not tried.

use std::ops::{BitOr, BitOrAssign};

use pincer_ir::budget::Budget;

use super::limits;

/// The open case splits that a fact rests on, by their depth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reasons(u64);

impl Reasons {
    pub const NONE: Reasons = Reasons(0);

    /// All depths from here on share one bit.
    const DEEPEST: usize = 63;

    pub fn split(depth: usize) -> Reasons {
        Reasons(1 << depth.min(Reasons::DEEPEST))
    }
}

impl BitOr for Reasons {
    type Output = Reasons;
    fn bitor(self, other: Reasons) -> Reasons {
        Reasons(self.0 | other.0)
    }
}

impl BitOrAssign for Reasons {
    fn bitor_assign(&mut self, other: Reasons) {
        self.0 |= other.0;
    }
}

/// Why there is no solution to return.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Refuted(Reasons),
    GaveUp,
}

/// Tries cases that between them cover every solution, provided that `cover` holds.
pub fn first_solution<C, T>(
    depth: usize,
    cover: Reasons,
    cases: impl IntoIterator<Item = C>,
    mut attempt: impl FnMut(C, Reasons) -> Result<T, Failure>,
) -> Result<T, Failure> {
    if depth >= limits::SPLIT_DEPTH {
        return Err(Failure::GaveUp);
    }
    let split = Reasons::split(depth);
    let mut refuted = Some(cover);
    for case in cases {
        match attempt(case, split) {
            Err(Failure::Refuted(why)) if why.0 & split.0 == 0 => return Err(Failure::Refuted(why)),
            Err(Failure::Refuted(why)) => {
                let rest = if depth > Reasons::DEEPEST { why } else { Reasons(why.0 & !split.0) };
                refuted = refuted.map(|earlier| earlier | rest);
            }
            Err(Failure::GaveUp) => refuted = None,
            solution => return solution,
        }
    }
    Err(refuted.map_or(Failure::GaveUp, Failure::Refuted))
}

pub fn pay(budget: &mut Budget, steps: u64) -> Result<(), Failure> {
    budget.pay(steps).ok_or(Failure::GaveUp)
}
