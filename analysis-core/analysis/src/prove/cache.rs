//! What is kept across edits. Every result is a function of its key, so a cached one equals the fresh one.

use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::Arc;

use pincer_ir::number::IntSet;
use pincer_ir::{NodeId, Var};
use rustc_hash::FxHashMap;

use super::cfg::Cfg;
use super::runs::Coverage;
use super::search::{Outcome, Proved};
use super::slice::{Anchors, Target};
use super::window::Question;
use crate::limits::LIMITS;

/// Keeps, from one edit to the next, what it found out about the code that has not changed.
#[derive(Default)]
pub struct Prover {
    /// The windows of long functions. Those with the same code but other answers stand side by side.
    windows: Generations<Arc<Cfg>, VecDeque<Memo>>,
    /// By the slice and its steps, with the steps that were used. This still helps when an edit changes a window but
    /// not a goal's slice.
    slices: Generations<(Arc<Cfg>, u64), (Outcome, u64)>,
}

/// The results for one window. They stand for as long as the first stage gives the same answers.
#[derive(Default)]
pub(super) struct Memo {
    pub answers: FxHashMap<Question, Option<IntSet>>,
    pub coverage: Option<Coverage>,
    pub findings: FxHashMap<Task, Arc<Finding>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Task {
    pub target: Target,
    /// `None` when the goal is known to fail in this window, and the question is only what the window lacks.
    pub steps: Option<u64>,
    /// How many slices to try, each reaching further than the last.
    pub slices: usize,
    /// Whether to stop at a slice that reads from omitted code, since a larger window comes next.
    pub is_refining: bool,
}

pub(super) enum Finding {
    Proved(Arc<Proved>, Anchors),
    Open(Needs),
}

/// What might help a goal that its window does not prove.
#[derive(Clone, Default)]
pub(super) struct Needs {
    pub callers: bool,
    /// The nodes that stand for omitted code, each with a variable that the slice takes from it.
    pub omitted: Vec<(NodeId, Var)>,
    /// The steps that the failed attempt took.
    pub cost: u64,
}

impl Prover {
    /// Takes out a memo for this code whose answers still stand, or makes an empty one.
    pub(super) fn take_memo(&mut self, window: &Arc<Cfg>, answer: impl Fn(Question) -> Option<IntSet>) -> Memo {
        let stands = |memo: &Memo| memo.answers.iter().all(|(&question, old)| answer(question) == *old);
        let found = [&mut self.windows.young, &mut self.windows.old].into_iter().find_map(|generation| {
            let variants = generation.get_mut(window)?;
            variants.remove(variants.iter().take(LIMITS.prove.window_variants).position(stands)?)
        });
        found.unwrap_or_default()
    }

    pub(super) fn put_memo(&mut self, window: Arc<Cfg>, memo: Memo) {
        self.windows.nodes += window.nodes.len();
        self.windows.young.entry(window).or_default().push_front(memo);
    }

    /// `decide` gives `None` when it was cancelled.
    pub(super) fn outcome(
        &mut self,
        key: (Arc<Cfg>, u64),
        decide: impl FnOnce() -> Option<(Outcome, u64)>,
    ) -> Option<(Outcome, u64)> {
        if let Some(outcome) = self.slices.young.get(&key) {
            return Some(outcome.clone());
        }
        let outcome = self.slices.old.remove(&key).or_else(decide)?;
        self.slices.nodes += key.0.nodes.len();
        self.slices.young.insert(key, outcome.clone());
        Some(outcome)
    }

    pub(super) fn end_session(&mut self) {
        self.windows.age();
        self.slices.age();
    }
}

/// A cache that forgets without a scan: what is used moves to the young generation, and when that is full the old
/// one goes.
struct Generations<K, V> {
    young: FxHashMap<K, V>,
    old: FxHashMap<K, V>,
    /// The size of what was put in the young one.
    nodes: usize,
}

impl<K, V> Default for Generations<K, V> {
    fn default() -> Self {
        Generations { young: FxHashMap::default(), old: FxHashMap::default(), nodes: 0 }
    }
}

impl<K: Hash + Eq, V> Generations<K, V> {
    fn age(&mut self) {
        if self.nodes > LIMITS.prove.cached_nodes {
            (self.old, self.nodes) = (std::mem::take(&mut self.young), 0);
        }
    }
}
