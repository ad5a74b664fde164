//! Spares the costly stages the goals that stem from opaque values or from an entry's arguments, when they are many.
//!
//! Real C has hundreds in a file, such as `s->count + 1` and `if (s->flags)`. Hardly any can be decided, their alarms
//! are hidden, and trying them all would take ten times as long as the rest. Assertions are always tried, and so is
//! every goal whose values the program itself decides.

use pincer_ir::{CheckId, CheckKind, Point};

use super::{Basis, Findings};
use crate::limits::LIMITS;
use crate::over::Status;
use crate::prove::{Goal, Priority};
use crate::taint::Taint;

impl Findings {
    /// Leaves alone the checks whose taint is below `least`, for which the probe may still find the failing call that
    /// hover shows. Checks of memory are counted apart, so that they do not crowd out the others.
    pub(super) fn give_up_on_tainted_checks(&mut self, least: Taint) {
        let is_hopeless = |&check: &CheckId| {
            self.taints.of(check) != Taint::Plain
                && self.program().check(check).kind != CheckKind::Assertion
                && self.invariants.status(check) != Status::AlwaysFails
        };
        let is_about_memory = |check: &CheckId| self.program().check(*check).kind.is_about_memory();
        let (of_memory, others): (Vec<_>, Vec<_>) =
            self.bases.keys().copied().filter(is_hopeless).partition(is_about_memory);
        let most = self.settings.effort.scale(LIMITS.prove.tainted_checks);
        self.is_crowded |= of_memory.len().max(others.len()) as u64 > most;
        let checks = [of_memory, others].into_iter().filter(|checks| checks.len() as u64 > most).flatten();
        let checks: Vec<_> = checks.filter(|&check| self.taints.of(check) >= least).collect();
        checks.into_iter().for_each(|check| self.give_up(check));
    }

    /// The open checks for the prover. No invariant says what still leads to an object, so it gets no leak. Among many
    /// open checks, it gets those of memory only in functions that have few: a failed proof is dear, and shows nothing.
    pub(super) fn worth_proving(&self) -> Vec<CheckId> {
        let (mut open, kind) = (self.open(), |check: &CheckId| self.program().check(*check).kind);
        open.retain(|check| kind(check) != CheckKind::MemoryLeak);
        let is_crowded = open.len() as u64 > self.settings.effort.scale(LIMITS.prove.tainted_checks);
        let most = self.settings.effort.scale(LIMITS.prove.crowded_memory_checks);
        let of_function = open.chunk_by(|a, b| a.function == b.function).flat_map(|own| {
            let has_few = own.iter().filter(|check| kind(check).is_about_memory()).count() as u64 <= most;
            own.iter().copied().filter(move |check| !is_crowded || has_few || !kind(check).is_about_memory())
        });
        of_function.collect()
    }

    pub(super) fn priority(&self, goal: Goal) -> Priority {
        let is_shown_if_open = || match goal {
            Goal::Check(check) => {
                self.program().check(check).kind == CheckKind::Assertion
                    || !self.is_hidden(check, &Basis::Undecided(None))
            }
            Goal::Unreachable(_) => false,
        };
        let may_be_hidden = matches!(goal, Goal::Check(_)) && !self.program().memory.sites.is_empty();
        match self.is_crowded {
            false if may_be_hidden && !is_shown_if_open() => Priority::Hidden,
            false => Priority::Normal,
            true if is_shown_if_open() => Priority::Reduced,
            true => Priority::Low,
        }
    }

    pub(super) fn give_up_on_tainted_doubts(&mut self) {
        let program = self.invariants.program();
        let doubts = program
            .function_ids()
            .zip(self.goals.iter())
            .flat_map(|(function, goals)| goals.doubtful.iter().map(move |&node| Point { function, node }));
        let is_tainted = |&Point { function, node }: &Point| {
            let mut tests = program.body(function).predecessors(node).iter();
            tests.any(|&node| self.taints.of_test(Point { function, node }) != Taint::Plain)
        };
        let tainted: Vec<_> = doubts.take_while(|_| !self.taints.is_empty()).filter(is_tainted).collect();
        if tainted.len() as u64 > self.settings.effort.scale(LIMITS.prove.tainted_doubts) {
            self.seen.extend(tainted);
        }
    }
}
