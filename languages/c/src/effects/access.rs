//! What some code may read, write and otherwise do, and the same for a call with all that it leads to.

use std::collections::BTreeSet;

use super::Objects;
use super::graph::{leads_to_recursion, reversed};
use crate::ast::FunctionIndex;

#[derive(Clone, Default, PartialEq, Hash)]
pub struct Access {
    pub reads: Objects,
    pub writes: Objects,
    /// The sites that calls touch, as opposed to the code itself.
    pub in_calls: Objects,
    /// Through an unknown pointer.
    pub reads_memory: bool,
    pub writes_memory: bool,
    pub calls_unknown: bool,
    /// It has a check, or recurses.
    pub may_fail: bool,
    /// It may end the run or go on for ever, with no undefined behaviour.
    pub may_stop: bool,
    /// It has operands in no fixed order, of which one has an effect.
    pub has_unordered: bool,
    pub scans: bool,
    pub reads_character: bool,
    /// From a source other than a stream.
    pub takes_input: bool,
}

impl Access {
    /// Whether its result can only be a constant, if it takes no arguments.
    pub fn is_self_contained(&self) -> bool {
        let Access {
            reads,
            writes,
            reads_memory,
            writes_memory,
            calls_unknown,
            scans,
            reads_character,
            takes_input,
            ..
        } = self;
        reads.is_clear()
            && writes.is_clear()
            && !(*reads_memory || *writes_memory || *calls_unknown || *scans || *reads_character || *takes_input)
    }

    pub(super) fn add(&mut self, other: &Access) {
        self.reads.union_with(&other.reads);
        self.writes.union_with(&other.writes);
        self.reads_memory |= other.reads_memory;
        self.writes_memory |= other.writes_memory;
        self.calls_unknown |= other.calls_unknown;
        self.may_fail |= other.may_fail;
        self.may_stop |= other.may_stop;
        self.has_unordered |= other.has_unordered;
        self.scans |= other.scans;
        self.reads_character |= other.reads_character;
        self.takes_input |= other.takes_input;
    }
}

pub(super) fn without_locals(access: &Access, first_local: usize) -> Access {
    let kept = |objects: &Objects| objects.ones().take_while(|&bit| bit < first_local).collect();
    Access { reads: kept(&access.reads), writes: kept(&access.writes), in_calls: Objects::new(), ..*access }
}

/// Adds to each function's own accesses those of all that it calls, but for those to its frame.
pub(super) fn summarise(
    mut summaries: Vec<Access>,
    callees: &[Vec<FunctionIndex>],
    frames: &[Vec<usize>],
) -> Vec<Access> {
    let callers = reversed(callees);
    let forget_frame = |summary: &mut Access, frame: &[usize]| {
        for bits in [&mut summary.reads, &mut summary.writes] {
            frame
                .iter()
                .filter(|&&bit| bit < bits.len())
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|&bit| bits.remove(bit));
        }
    };
    for ((summary, recurses), frame) in summaries.iter_mut().zip(leads_to_recursion(callees)).zip(frames) {
        summary.may_fail |= recurses;
        forget_frame(summary, frame);
    }
    let mut work: BTreeSet<_> = (0..summaries.len()).collect();
    while let Some(callee) = work.pop_first() {
        let added = summaries[callee].clone();
        for &caller in &callers[callee] {
            let before = summaries[caller].clone();
            summaries[caller].add(&added);
            forget_frame(&mut summaries[caller], &frames[caller]);
            if summaries[caller] != before {
                work.insert(caller);
            }
        }
    }
    summaries
}
