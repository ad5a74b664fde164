//! Carries the last analysis's alarms over an edit, so that an early analysis shows what the final one will.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::interpreter::Witness;
use pincer_ir::{CheckId, EntryKind, Program};

use super::Analysis;
use super::verdict::{Basis, CheckReport};

/// The one stretch in which two texts differ.
struct Edit {
    start: usize,
    old_end: usize,
    new_end: usize,
}

impl Edit {
    fn between(old: &str, new: &str) -> Edit {
        let (old, new) = (old.as_bytes(), new.as_bytes());
        let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
        let same_end = old[start..].iter().rev().zip(new[start..].iter().rev()).take_while(|(a, b)| a == b).count();
        Edit { start, old_end: old.len() - same_end, new_end: new.len() - same_end }
    }

    /// The offsets that what was at `offset` may have moved to.
    fn moved(&self, offset: u32) -> std::ops::RangeInclusive<usize> {
        match offset as usize {
            offset if offset < self.start => offset..=offset,
            offset if offset >= self.old_end => {
                offset - self.old_end + self.new_end..=offset - self.old_end + self.new_end
            }
            _ => self.start..=self.new_end,
        }
    }
}

/// Gives each pending check of `early` the alarm that it had in `last`, where that is still true, and returns
/// whether no diagnostic of `last` is in danger of blinking out and back.
pub(super) fn carry_over(last: &Analysis, early: &mut Analysis, budget: &mut Budget) -> bool {
    let edit = Edit::between(last.text(), early.text());
    // Only the last stage finds the calls that break a linked function.
    let mut steady = last.findings.broken_calls().next().is_none();
    for old in last.checks.iter().filter(|check| check.is_alarm()) {
        let place = edit.moved(old.at.start);
        let first = early.checks.partition_point(|check| (check.at.start as usize) < *place.start());
        let near = early.checks[first..].iter_mut().take_while(|check| place.contains(&(check.at.start as usize)));
        for new in near.filter(|check| check.kind == old.kind && matches!(check.basis, Basis::Pending)) {
            match carried(old, new.id, &early.program, budget) {
                Some(basis) => (new.basis, new.hidden) = (basis, old.hidden),
                None => steady &= old.hidden,
            }
        }
    }
    let was_subtle = |region: &&super::DeadRegion| last.invariants.is_reachable(region.start);
    steady && !last.dead.iter().any(|region| was_subtle(&region))
}

/// A possible alarm claims nothing. A confirmed one is a claim about the new text, so its run is replayed.
fn carried(old: &CheckReport, check: CheckId, program: &Program, budget: &mut Budget) -> Option<Basis> {
    let Some(witness) = old.failing_run() else { return Some(Basis::Undecided(None)) };
    let kind = program.entries.get(witness.entry())?.kind;
    let replayed = (kind == EntryKind::Main)
        .then(|| Witness::confirm_at(program, witness.entry(), check, witness.values(), budget));
    match replayed.flatten() {
        Some(witness) => Some(Basis::Fails(Arc::new(witness))),
        None => matches!(old.basis, Basis::FailsForSomeCall(_)).then_some(Basis::Undecided(None)),
    }
}
