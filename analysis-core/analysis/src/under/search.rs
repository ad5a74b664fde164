//! What the methods of one search share: the checks that are still wanted, and what was found.

use std::collections::BTreeSet;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::Witness;
use pincer_ir::number::Int;
use pincer_ir::{CheckId, EntryKind, InputKind, Point};
use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::{Finding, Progress, runs};
use crate::limits::LIMITS;
use crate::settings::Effort;

/// Each method runs twice: quickly before the proofs, to spare them what plainly fails, and thoroughly after them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Quick,
    Thorough,
}

pub struct Search<'a> {
    pub flow: &'a Flow<'a>,
    pub effort: Effort,
    pub cancel: &'a Cancel,
    /// But for `too_long`.
    pub progress: Progress,
    /// The nodes that real states were seen at.
    pub reached: Vec<bool>,
    open: BTreeSet<CheckId>,
    /// How many open checks have no witness.
    left: usize,
    witnesses: FxHashMap<CheckId, Witness>,
    too_long: FxHashMap<CheckId, Int>,
}

impl<'a> Search<'a> {
    pub fn new(flow: &'a Flow<'a>, open: &[CheckId], effort: Effort, cancel: &'a Cancel) -> Search<'a> {
        let open: BTreeSet<_> = open.iter().copied().collect();
        Search {
            flow,
            effort,
            cancel,
            progress: Progress::default(),
            reached: vec![false; flow.layout.len()],
            left: open.len(),
            open,
            witnesses: FxHashMap::default(),
            too_long: FxHashMap::default(),
        }
    }

    /// So many steps at normal effort.
    pub fn budget(&self, steps: u64) -> Budget {
        Budget::new(self.effort.scale(steps), self.cancel)
    }

    /// Returns whether it is new.
    #[inline]
    pub fn reach(&mut self, point: Point) -> bool {
        !std::mem::replace(&mut self.reached[self.flow.layout.index(point)], true)
    }

    pub fn left(&self) -> usize {
        self.left
    }

    pub fn wants(&self, check: CheckId) -> bool {
        self.open.contains(&check) && !self.witnesses.contains_key(&check)
    }

    pub fn wanted(&self) -> impl Iterator<Item = CheckId> + '_ {
        self.open.iter().copied().filter(|check| self.wants(*check))
    }

    /// The wanted checks of which no failing run is known at all.
    pub fn undecided(&self) -> impl Iterator<Item = CheckId> + '_ {
        self.wanted().filter(|check| !self.too_long.contains_key(check))
    }

    /// The interpreter has failed at the check on this witness. Keeps it if it is the best so far.
    pub fn offer(&mut self, check: CheckId, witness: Witness) {
        match self.witnesses.get(&check) {
            _ if !self.open.contains(&check) => return,
            Some(known) if self.rank(known) <= self.rank(&witness) => return,
            Some(_) => {}
            None => self.left -= 1,
        }
        self.witnesses.insert(check, witness);
    }

    /// Runs that are no caller's fault come first, then short ones.
    fn rank(&self, witness: &Witness) -> (bool, bool, usize) {
        let program = self.flow.program;
        let is_argument = witness.inputs.iter().any(|input| program.input(input.0).kind == InputKind::Argument);
        (program.entries[witness.entry].kind != EntryKind::Main, is_argument, witness.inputs.len())
    }

    pub fn note_too_long(&mut self, check: CheckId, steps: Int) {
        let known = self.too_long.entry(check).or_insert_with(|| steps.clone());
        *known = steps.min(known.clone());
    }

    pub fn findings(&self, open: &[CheckId]) -> Vec<Finding> {
        let mut budget = self.budget(LIMITS.under.shrink_steps);
        let mut unshrunk = self.witnesses.len() as u64;
        let finding = |check: &CheckId| match self.witnesses.get(check) {
            Some(witness) => {
                let share = budget.left() / unshrunk.max(3);
                unshrunk = unshrunk.saturating_sub(1);
                Finding::Witness(budget.lend(share, |budget| runs::shrink(self.flow.program, *check, witness, budget)))
            }
            None => Finding::Open(Progress { too_long: self.too_long.get(check).cloned(), ..self.progress.clone() }),
        };
        open.iter().map(finding).collect()
    }
}
