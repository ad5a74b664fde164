//! How analyses stop early. Budgets count steps, never seconds, so the same text always gets the same report.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// For each thread that parses or analyses, since those recurse as deep as their limits on nesting allow.
pub const STACK_BYTES: usize = 64 << 20;

/// A flag that a newer edit raises. Whatever was computed under a raised flag is thrown away, never cached.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

impl Cancel {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn poll(&self) -> Result<(), Cancelled> {
        if self.is_raised() { Err(Cancelled) } else { Ok(()) }
    }
}

/// A number of steps to spend. Cancelling empties it, so code that respects a budget needs no other polling.
#[derive(Debug)]
pub struct Budget {
    left: u64,
    cancel: Cancel,
}

impl Budget {
    pub fn new(steps: u64, cancel: &Cancel) -> Budget {
        Budget { left: steps, cancel: cancel.clone() }
    }

    /// Whether the steps could be paid for.
    #[inline]
    #[must_use]
    pub fn spend(&mut self, steps: u64) -> bool {
        let paid = self.left >= steps && !self.cancel.is_raised();
        self.left = if paid { self.left - steps } else { 0 };
        paid
    }

    /// `None` when the steps could not be paid for, so that `budget.pay(steps)?` gives up.
    #[inline]
    #[must_use]
    pub fn pay(&mut self, steps: u64) -> Option<()> {
        if self.spend(steps) { Some(()) } else { None }
    }

    /// Accounts for work that is done in any case.
    #[inline]
    pub fn charge(&mut self, steps: u64) {
        _ = self.spend(steps);
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    pub fn is_empty(&self) -> bool {
        self.left == 0
    }

    /// Runs `work` on at most `steps` of this budget, and charges what it used.
    pub fn lend<T>(&mut self, steps: u64, work: impl FnOnce(&mut Budget) -> T) -> T {
        let kept = self.left.saturating_sub(steps);
        self.left -= kept;
        let result = work(self);
        self.left += kept;
        result
    }
}
