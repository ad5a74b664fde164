//! What is kept across edits. Every entry is a function of its key, so a cached result equals the fresh one.

use std::collections::VecDeque;
use std::sync::Arc;

use pincer_ir::number::IntSet;
use pincer_solver::Constraint;
use rustc_hash::FxHashMap;

use super::key::Key;
use super::strategy::Outcome;
use super::window::{Place, Question, Slot};

/// An entry goes when it has not been used for this many complete runs. More than one, so that undoing is quick.
const MAX_IDLE_RUNS: u64 = 3;
/// Windows with the same code are kept side by side, and this many of the latest are looked at.
const MAX_VARIANTS: usize = 8;

#[derive(Default)]
pub struct Cache {
    run: u64,
    windows: FxHashMap<Key, VecDeque<(u64, Memo)>>,
    /// By the slice and its steps. This still helps when an edit changes a window but not a goal's slice.
    slices: FxHashMap<Key, (u64, Arc<Outcome>)>,
}

/// The results for one window. They stand for as long as the cheap pass gives the same answers.
#[derive(Default)]
pub struct Memo {
    pub answers: FxHashMap<Question, Option<IntSet>>,
    pub findings: FxHashMap<Task, Arc<Finding>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Task {
    pub place: Place,
    /// Otherwise the goal is that no run gets to the place.
    pub is_check: bool,
    pub steps: u64,
}

pub enum Finding {
    /// The constraints are over symbols that stand for the slots.
    Proved {
        method: &'static str,
        facts: Vec<(Place, Constraint)>,
        slots: Vec<Slot>,
    },
    Open {
        callers_may_help: bool,
    },
}

impl Cache {
    /// Takes out a memo for this code whose answers still stand, or makes an empty one.
    pub fn take_memo(&mut self, key: &Key, answer: impl Fn(Question) -> Option<IntSet>) -> Memo {
        let Some(variants) = self.windows.get_mut(key) else { return Memo::default() };
        let stands = |(_, memo): &(u64, Memo)| memo.answers.iter().all(|(&question, old)| answer(question) == *old);
        variants
            .iter()
            .take(MAX_VARIANTS)
            .position(stands)
            .and_then(|index| variants.remove(index))
            .unwrap_or_default()
            .1
    }

    pub fn put_memo(&mut self, key: Key, memo: Memo) {
        self.windows.entry(key).or_default().push_front((self.run, memo));
    }

    /// `decide` gives `None` when it was cancelled.
    pub fn outcome(&mut self, key: Key, decide: impl FnOnce() -> Option<Outcome>) -> Option<Arc<Outcome>> {
        if let Some((used, outcome)) = self.slices.get_mut(&key) {
            *used = self.run;
            return Some(outcome.clone());
        }
        let outcome = Arc::new(decide()?);
        self.slices.insert(key, (self.run, outcome.clone()));
        Some(outcome)
    }

    pub fn drop_unused(&mut self) {
        self.run += 1;
        let is_fresh = |used: u64| used + MAX_IDLE_RUNS >= self.run;
        self.windows.retain(|_, variants| {
            variants.retain(|(used, _)| is_fresh(*used));
            !variants.is_empty()
        });
        self.slices.retain(|_, (used, _)| is_fresh(*used));
    }
}
