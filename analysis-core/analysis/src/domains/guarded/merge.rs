//! The facts that survive a join or a widening, and those that a join discovers. Joining `i = 0, j = 0` with
//! `i = 1, j = 2` discovers `2i - j = 0`.

use pincer_ir::Var;
use smallvec::SmallVec;

use super::Guarded;
use super::facts::{Fact, Facts};
use super::linear::Form;
use crate::domains::range::Range;
use crate::domains::{Scope, State};
use crate::limits::LIMITS;

impl Guarded {
    /// The part of the fact that holds in this state too.
    fn weaken(&self, fact: &Fact, scope: &Scope) -> Option<Fact> {
        if self.facts.contains(fact) {
            return Some(*fact);
        }
        if fact.is_disequality {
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
        let is_worth_keeping = |fact: &Fact| match fact.is_disequality {
            true => !plain.excludes(&fact.form, fact.range, scope),
            false if fact.derived && !fact.is_equality() => false,
            false => !plain.plain_bound(&fact.form, scope).within(fact.range),
        };
        let shared = self.facts.shared_with(&other.facts);
        let mut facts = self.facts.map_newer_than(shared, |fact| match other.facts.contains(fact) {
            true => Some(*fact),
            false => other.weaken(fact, scope).filter(is_worth_keeping),
        });
        let others: SmallVec<[_; 8]> =
            other.facts.newer_than(shared).filter(|fact| !self.facts.contains(fact)).collect();
        let weakened = others.into_iter().rev().filter_map(|fact| self.weaken(fact, scope));
        weakened.chain(discover(self, other)).filter(is_worth_keeping).for_each(|fact| facts.add(fact, scope));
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

/// What the values of both sides satisfy and their join forgets: that a variable is not 0, and how two variables
/// move away from constants, which ties the counters of a loop together.
fn discover(left: &Guarded, right: &Guarded) -> SmallVec<[Fact; 4]> {
    let mut found = SmallVec::new();
    let mut moved = SmallVec::<[(Var, [Range; 2]); 4]>::new();
    left.values.0.for_each_difference(&right.values.0, |var, a, b| {
        let (Some(a), Some(b)) = (a, b) else { return };
        if (a.is_single() || b.is_single()) && moved.len() < LIMITS.domains.discovered_variables {
            moved.push((var, [a.range(), b.range()]));
        }
        if a.is_natural() != b.is_natural()
            && found.len() < LIMITS.domains.discovered_variables
            && !a.contains(0)
            && !b.contains(0)
        {
            found.push(Fact { form: Form::var(var), range: Range::ZERO, is_disequality: true, derived: false });
        }
    });
    for (index, &x) in moved.iter().enumerate() {
        found.extend(moved[index + 1..].iter().flat_map(|&y| relate(x, y)));
    }
    found
}

/// When one side is a point, the lines from it to the ends of the other side: one line if that is a point too.
fn relate((x, xs): (Var, [Range; 2]), (y, ys): (Var, [Range; 2])) -> impl Iterator<Item = Fact> {
    let from = (0..2).find(|&side| xs[side].as_single().and(ys[side].as_single()).is_some());
    let directions = from.map_or([None; 2], |from| {
        let [dx, dy] = [xs, ys].map(|sides| sides[1 - from].plus(-1, sides[from]));
        match (dx.as_single(), dy.as_single()) {
            (Some(dx), Some(dy)) => [Some((dx, dy)), None],
            (None, None) => [Some((1, 1)), None],
            _ => [Some((dx.min, dy.min)), Some((dx.max, dy.max))],
        }
    });
    directions.into_iter().flatten().filter_map(move |(dx, dy)| {
        let form = Form::var(x).combine(dy, &Form::var(y), dx.checked_neg()?).filter(|form| form.len() == 2)?;
        let [first, second] = [0, 1].map(|side| xs[side].times(dy).plus(-dx, ys[side]));
        Fact::new(form, first.hull(second), false).ok()?
    })
}
