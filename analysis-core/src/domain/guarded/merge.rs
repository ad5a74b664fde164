//! The facts that survive a join or a widening, and those that a join discovers.

use smallvec::SmallVec;

use super::Guarded;
use super::facts::{Fact, Facts};
use super::linear::Form;
use crate::domain::range::Range;
use crate::domain::{Scope, State, Stride};
use crate::ir::Var;

/// A join looks for lines through the constants of at most this many variables.
const MAX_LINE_VARS: usize = 4;

impl Guarded {
    /// The part of the fact that holds in this state too.
    fn weaken(&self, fact: &Fact, scope: &Scope) -> Option<Fact> {
        if self.facts.contains(fact) {
            return Some(*fact);
        }
        if fact.hole {
            return self.excludes(&fact.form, fact.range, scope).then_some(*fact);
        }
        let range = self.bound(&fact.form, fact.range, scope).map_or(fact.range, |own| own.hull(fact.range));
        (range != Range::ALL).then_some(Fact { range, ..*fact })
    }

    pub(super) fn implies(&self, fact: &Fact, scope: &Scope) -> bool {
        self.weaken(fact, scope) == Some(*fact)
    }

    pub(super) fn joined(&self, other: &Guarded, scope: &Scope) -> Guarded {
        let plain = Guarded { values: self.values.join(&other.values, scope), facts: Facts::default() };
        let is_new = |fact: &Fact| match fact.hole {
            true => !plain.excludes(&fact.form, fact.range, scope),
            false => !plain.plain_bound(&fact.form, scope).within(fact.range),
        };
        let shared = self.facts.shared_with(&other.facts);
        let mut facts = self.facts.map_newer_than(shared, |fact| match other.facts.contains(fact) {
            true => Some(*fact),
            false => other.weaken(fact, scope).filter(is_new),
        });
        let others: SmallVec<[_; 8]> =
            other.facts.newer_than(shared).filter(|fact| !self.facts.contains(fact)).collect();
        let weakened = others.into_iter().rev().filter_map(|fact| self.weaken(fact, scope).filter(is_new));
        weakened.chain(discover(self, other)).for_each(|fact| facts.add(fact, scope));
        Guarded { facts, ..plain }
    }

    /// Each side of each fact is kept if it is stable, and else dropped.
    pub(super) fn widened_facts(&self, next: &Guarded, scope: &Scope) -> Facts {
        self.facts.map_newer_than(self.facts.shared_with(&next.facts), |fact| {
            let (old, new) = (fact.range, next.weaken(fact, scope)?.range);
            let min = if new.min < old.min { i64::MIN } else { old.min };
            let max = if new.max > old.max { i64::MAX } else { old.max };
            Some(Fact { range: Range { min, max }, ..*fact }).filter(|fact| fact.range != Range::ALL)
        })
    }
}

/// What the values of both sides satisfy and their join forgets: that a variable is not 0, and the line through
/// two points, which ties the counters of a loop together.
fn discover(left: &Guarded, right: &Guarded) -> SmallVec<[Fact; 4]> {
    let mut found = SmallVec::new();
    let mut moved = SmallVec::<[(Var, i64, i64); MAX_LINE_VARS]>::new();
    left.values.0.for_each_difference(&right.values.0, |var, a, b| {
        let (Some(a), Some(b)) = (a, b) else { return };
        let word = |value: &Stride| i32::try_from(value.range().as_single()?).ok().map(i64::from);
        if let (Some(from), Some(to), true) = (word(a), word(b), moved.len() < MAX_LINE_VARS) {
            moved.push((var, from, to - from));
        }
        let straddle = a.is_natural() != b.is_natural();
        if straddle && found.len() < MAX_LINE_VARS && !a.contains(0) && !b.contains(0) {
            found.push(Fact { form: Form::var(var), range: Range::ZERO, hole: true });
        }
    });
    for (index, &(x, x0, dx)) in moved.iter().enumerate() {
        for &(y, y0, dy) in &moved[index + 1..] {
            let Some(form) = Form::var(x).combine(dy, &Form::var(y), -dx) else { continue };
            let at = dy * x0 - dx * y0;
            found.extend(Fact::new(form, Range { min: at, max: at }, false).ok().flatten());
        }
    }
    found
}
