//! C leaves the order of most operands open, and a claim must hold in every order.
//!
//! The operands that may not come back are lowered first, so that a failure in the others is one in any order.
//! That order is not enough for proofs: in `a[slot(i)] = 100 / i` the division would see only what `slot` lets
//! through. So each later operand is also tried before the earlier ones, in the runs of a twin of the entry.
//!
//! A failed check ends a run too, but only one in a callee is allowed for here. To try each arithmetic check before
//! its neighbours would give nearly every program a twin.

use crate::ast::{FunctionIndex, Operand};
use crate::effects::{Access, Behaviour, Effects, Functions, Objects};

/// How to lower some operands in no fixed order.
pub struct Schedule {
    pub turns: Vec<Turn>,
    /// What two operands write, which is opaque afterwards.
    pub contested: Objects,
    /// What an operand writes beside one that may jump away. It is opaque from the start.
    pub left_in_doubt: Objects,
    /// No witness holds in every order.
    pub stops_witnesses: bool,
    /// Several operands take input. The order cannot matter to a witness whose inputs here are all the same.
    pub needs_equal_inputs: bool,
}

pub struct Turn {
    /// The operand's position.
    pub operand: usize,
    /// What the other operands may write before, during or after it.
    pub race: Objects,
    /// A failure in it is no witness, because a later operand could have kept the run from it.
    pub is_provisional: bool,
    pub trial: Option<Trial>,
    callees: Functions,
}

/// How an operand is tried before the earlier ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trial {
    /// It changes nothing, so the twin evaluates it twice. All runs of the twin can still be enumerated. A failure that
    /// only this order meets is no witness.
    Rehearsal { is_provisional: bool },
    /// The twin may evaluate it alone, and then end.
    Fork,
    /// It has labels or jumps, so it cannot be copied. The twin may skip ahead to it.
    Skip,
}

fn stops(it: &Behaviour) -> bool {
    it.access.may_stop || it.jumps
}

fn may_not_come_back(it: &Behaviour) -> bool {
    stops(it) || it.access.calls_unknown
}

fn reads_stream(access: &Access) -> bool {
    access.scans || access.reads_character
}

fn share_input(a: &Access, b: &Access) -> bool {
    a.takes_input && b.takes_input || reads_stream(a) && reads_stream(b)
}

impl Schedule {
    pub fn new(effects: &Effects, function: FunctionIndex, operands: &[Operand]) -> Schedule {
        let behaviour = |(position, operand): (usize, &Operand)| (position, effects.of(function, *operand));
        let mut all: Vec<_> = operands.iter().enumerate().map(behaviour).collect();
        let fails_inside = |it: &Behaviour| it.callees.ones().any(|callee| effects.summaries[callee].may_fail);
        // Of those that may stop, the ones with checks come last, where a failure is not provisional.
        all.sort_by_cached_key(|(_, it)| (!it.access.calls_unknown, !stops(it), fails_inside(it) == stops(it)));
        let (positions, all): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        // Constants have no part in what follows, and an initialiser may have thousands.
        let active = all.iter().enumerate().filter(|(turn, _)| operands[positions[*turn]].expr().has_effect);
        let active: Vec<_> = active.collect();
        let others = |turn: usize, are_earlier: bool| {
            let (earlier, rest) = active.split_at(active.partition_point(|(other, _)| *other < turn));
            if are_earlier { earlier } else { rest }.iter().filter(move |(other, _)| *other != turn).map(|(_, it)| *it)
        };

        let (mut written, mut contested) = (Objects::new(), Objects::new());
        for (_, Behaviour { access, .. }) in &active {
            contested.union_with(&(&written & &access.writes));
            written.union_with(&access.writes);
        }
        // It is undefined for two operands to touch one place in memory with no call around either, so they do not.
        let is_called = |bit| active.iter().any(|(_, it)| it.access.in_calls.contains(bit));
        let unsequenced: Objects =
            written.ones().filter(|&bit| effects.site_of(bit).is_some() && !is_called(bit)).collect();
        written.difference_with(&unsequenced);
        contested.difference_with(&unsequenced);
        let (mut stops_witnesses, mut needs_equal_inputs) = (false, false);
        let mut left_in_doubt = Objects::new();
        for &(turn, it) in &active {
            let own = &it.access;
            if others(turn, true).chain(others(turn, false)).any(|other| other.jumps) {
                left_in_doubt.union_with(&own.writes);
                stops_witnesses |= may_not_come_back(it) || own.takes_input || reads_stream(own);
            }
            stops_witnesses |= own.calls_unknown && own.may_fail && others(turn, false).any(may_not_come_back);
            for Behaviour { access: other, .. } in others(turn, false).filter(|other| share_input(own, &other.access)) {
                needs_equal_inputs = true;
                // The same number is not the same text to `scanf` and to `getchar`.
                stops_witnesses |=
                    reads_stream(own) && (own.scans || other.scans) && (own.reads_character || other.reads_character);
            }
        }

        let stopping = active.iter().filter(|(_, it)| stops(it));
        // A rehearsal that stops hides the rest of the twin's run, which the entry itself must then cover.
        let are_two_orders_all =
            stopping.clone().count() <= 2 && stopping.clone().all(|(_, it)| !it.access.has_unordered);
        let trial = |turn: usize, it: &Behaviour| {
            let Access { writes, writes_memory, takes_input, .. } = &it.access;
            let is_pure = writes.is_clear() && !writes_memory && !takes_input && !reads_stream(&it.access);
            let can_rehearse = is_pure && !it.has_statements && (!stops(it) || are_two_orders_all);
            let is_provisional = !stops_witnesses && it.access.may_fail;
            if !it.access.may_fail && it.callees.is_clear() && !it.has_statements {
                None
            } else if others(turn, true).any(stops) {
                let otherwise = if it.jumps { Trial::Skip } else { Trial::Fork };
                Some(if can_rehearse { Trial::Rehearsal { is_provisional } } else { otherwise })
            } else {
                // Rehearsing the same calls, as in `fib(n - 1) + fib(n - 2)`, would multiply the work at each level.
                let is_new = |other: &Behaviour| it.callees.is_clear() || !it.callees.is_subset(&other.callees);
                let is_hidden = others(turn, true).any(|other| fails_inside(other) && is_new(other));
                (is_hidden && can_rehearse).then_some(Trial::Rehearsal { is_provisional })
            }
        };
        let turn = |(turn, it): (usize, &Behaviour)| {
            let Access { reads, writes, may_fail, .. } = &it.access;
            let read = reads.intersection(&written).filter(|&object| !writes.contains(object));
            let is_in_the_way = |other: &Behaviour| may_not_come_back(other) || share_input(&it.access, &other.access);
            Turn {
                operand: positions[turn],
                race: read.chain(writes.intersection(&contested)).collect(),
                is_provisional: !stops_witnesses && *may_fail && others(turn, false).any(is_in_the_way),
                trial: trial(turn, it),
                callees: it.callees.clone(),
            }
        };
        let turns = all.iter().enumerate().map(turn).collect();
        Schedule {
            turns,
            contested,
            left_in_doubt,
            stops_witnesses,
            needs_equal_inputs: needs_equal_inputs && !stops_witnesses,
        }
    }
}

impl Turn {
    /// Whether its checks must ask if a failure is provisional.
    pub fn is_guarded(&self) -> bool {
        self.is_provisional || self.trial == Some(Trial::Rehearsal { is_provisional: true })
    }
}

/// What the schedules of a file ask of its entries and of the functions that operands call.
#[derive(Default, Hash)]
pub struct Demands {
    /// The functions that lead to a trial, and so need a twin if they are entries.
    pub twinned: Functions,
    /// Those that lead to an opaque choice in the twin.
    pub forking: Functions,
    /// The functions in which a failure may be provisional. `None` when no failure is.
    pub guarded: Option<Functions>,
    /// The functions whose inputs may have to be equal. `None` when none do.
    pub equalised: Option<Functions>,
}

impl Demands {
    pub fn new(effects: &Effects) -> Demands {
        let (mut twinned, mut forking) = (Vec::new(), Vec::new());
        let (mut guarded, mut equalised): (Option<Vec<_>>, Option<Vec<_>>) = (None, None);
        for (function, lists) in effects.unordered.iter().enumerate() {
            for schedule in lists.iter().map(|operands| Schedule::new(effects, function, operands)) {
                for turn in &schedule.turns {
                    twinned.extend(turn.trial.map(|_| function));
                    forking.extend(matches!(turn.trial, Some(Trial::Fork | Trial::Skip)).then_some(function));
                    if turn.is_guarded() {
                        guarded.get_or_insert_default().extend(turn.callees.ones());
                    }
                    if schedule.needs_equal_inputs {
                        equalised.get_or_insert_default().extend(turn.callees.ones());
                    }
                }
            }
        }
        Demands {
            twinned: effects.leading_to(twinned),
            forking: effects.leading_to(forking),
            guarded: guarded.map(|roots| effects.reached_from(roots)),
            equalised: equalised.map(|roots| effects.reached_from(roots)),
        }
    }
}
