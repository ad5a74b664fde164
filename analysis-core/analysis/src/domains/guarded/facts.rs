//! A short list of linear facts, and how it follows assignments: `i := i + 1` turns `i - n ≤ -1` into `i - n ≤ 0`.

use std::cmp::Reverse;
use std::fmt;
use std::sync::Arc;

use pincer_ir::{BinaryOp, Expr, Var, VariableKind};
use smallvec::SmallVec;

use super::linear::{Form, Linear, bit};
use crate::domains::range::Range;
use crate::domains::{Empty, Scope};
use crate::limits::LIMITS;

/// A primitive form lies in the range; or, for a disequality, is not the range's one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fact {
    pub form: Form,
    pub range: Range,
    pub is_disequality: bool,
    /// Its form came from substituting a sum for a variable. A loop would make ever new ones, so a join drops those
    /// that are not equalities.
    pub derived: bool,
}

/// A linked list from the newest fact to the oldest, so that the states of a loop share all that is older than it.
///
/// Invariant: a form has at most one range, and only a disequality may be about a single variable.
#[derive(Clone, Default)]
pub struct Facts(Option<Arc<Cell>>);

pub struct Cell {
    pub fact: Fact,
    /// The number of facts from this one on.
    pub count: u32,
    /// The bits of its own variables, and of those of the facts from this one on.
    pub own_mask: u64,
    mask: u64,
    older: Facts,
}

impl Fact {
    /// `None` when it says nothing.
    #[inline]
    pub fn new(form: Form, range: Range, is_disequality: bool) -> Result<Option<Fact>, Empty> {
        let (form, scale) = form.primitive();
        if form == Form::ZERO {
            let holds = if is_disequality { range != Range::ZERO } else { Range::ZERO.within(range) };
            return if holds { Ok(None) } else { Err(Empty) };
        }
        Ok(match range.over(scale) {
            Err(Empty) if is_disequality => None,
            range => Some(Fact { form, range: range?, is_disequality, derived: false }),
        }
        .filter(|fact| if is_disequality { range.as_single().is_some() } else { fact.range != Range::ALL }))
    }

    pub fn is_equality(&self) -> bool {
        !self.is_disequality && self.range.as_single().is_some()
    }

    /// The fact with `value` in the place of the variable.
    fn substituted(&self, var: Var, value: &Linear) -> Option<Fact> {
        let factor = self.form.factor(var);
        let range = self.range.plus(-factor, value.offset);
        if value.form == Form::var(var) && !self.is_disequality {
            return (range != Range::ALL).then_some(Fact { range, ..*self });
        }
        let change = value.form.combine(1, &Form::var(var), -1)?;
        let fact = Fact::new(self.form.combine(1, &change, factor)?, range, self.is_disequality).ok()??;
        (fact.is_disequality || fact.form.len() > 1)
            .then_some(Fact { derived: self.derived || value.form.len() > 1, ..fact })
    }

    pub fn conditions(&self) -> impl Iterator<Item = Expr> {
        let Range { min, max } = self.range;
        let bounds = match () {
            () if self.is_disequality => [Some((BinaryOp::Ne, min)), None],
            () if min == max => [Some((BinaryOp::Eq, min)), None],
            () => [(min != i64::MIN).then_some((BinaryOp::Ge, min)), (max != i64::MAX).then_some((BinaryOp::Le, max))],
        };
        bounds.into_iter().flatten().map(|(op, bound)| self.form.condition(op, bound))
    }
}

impl PartialEq for Facts {
    #[inline]
    fn eq(&self, other: &Facts) -> bool {
        let mut unshared = self.cells().zip(other.cells()).take_while(|(a, b)| !std::ptr::eq(*a, *b));
        self.count() == other.count() && unshared.all(|(a, b)| a.fact == b.fact)
    }
}

impl fmt::Debug for Facts {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}

impl Facts {
    #[inline]
    fn cells(&self) -> impl Iterator<Item = &Cell> {
        std::iter::successors(self.0.as_deref(), |cell| cell.older.0.as_deref())
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &Fact> {
        self.cells().map(|cell| &cell.fact)
    }

    #[inline]
    fn count(&self) -> u32 {
        self.0.as_ref().map_or(0, |cell| cell.count)
    }

    /// The facts that may have one of these variables, the newest first.
    #[inline]
    pub fn near(&self, mask: u64) -> impl Iterator<Item = &Cell> {
        self.cells().take_while(move |cell| cell.mask & mask != 0).filter(move |cell| cell.own_mask & mask != 0)
    }

    /// False only if no fact has any of these variables.
    #[inline]
    pub fn may_mention(&self, mask: u64) -> bool {
        self.0.as_ref().is_some_and(|cell| cell.mask & mask != 0)
    }

    #[inline]
    pub fn about(&self, var: Var) -> impl Iterator<Item = &Fact> {
        self.near(bit(var)).map(|cell| &cell.fact).filter(move |fact| fact.form.factor(var) != 0)
    }

    #[inline]
    pub fn mentions(&self, var: Var) -> bool {
        self.about(var).next().is_some()
    }

    #[inline]
    fn of_form(&self, form: &Form) -> impl Iterator<Item = &Fact> {
        let mask = form.mask();
        self.cells()
            .take_while(move |cell| cell.mask & mask == mask)
            .map(|cell| &cell.fact)
            .filter(move |fact| fact.form == *form)
    }

    #[inline]
    pub fn contains(&self, fact: &Fact) -> bool {
        self.of_form(&fact.form).any(|own| (own.range, own.is_disequality) == (fact.range, fact.is_disequality))
    }

    #[inline]
    pub fn range_of(&self, form: &Form) -> Option<Range> {
        self.of_form(form).find(|fact| !fact.is_disequality).map(|fact| fact.range)
    }

    #[inline]
    pub fn excluded_values(&self, form: &Form) -> impl Iterator<Item = Range> {
        self.of_form(form).filter(|fact| fact.is_disequality).map(|fact| fact.range)
    }

    /// How many of the oldest facts the two lists hold in the same cells.
    #[inline]
    pub fn shared_with(&self, other: &Facts) -> u32 {
        let most = self.count().min(other.count());
        let [these, those] = [self, other].map(|facts| facts.cells().skip((facts.count() - most) as usize));
        these.zip(those).find(|(a, b)| std::ptr::eq(*a, *b)).map_or(0, |(cell, _)| cell.count)
    }

    /// All but that many oldest facts.
    #[inline]
    pub fn newer_than(&self, count: u32) -> impl Iterator<Item = &Fact> {
        self.iter().take((self.count() - count) as usize)
    }

    /// Replaces or drops each fact but that many oldest ones.
    pub fn map_newer_than(&self, count: u32, mut change: impl FnMut(&Fact) -> Option<Fact>) -> Facts {
        self.edited(&|cell| cell.count > count, &mut change).unwrap_or_else(|| self.clone())
    }

    fn pushed(self, fact: Fact) -> Facts {
        let own_mask = fact.form.mask();
        let mask = self.0.as_ref().map_or(0, |cell| cell.mask) | own_mask;
        Facts(Some(Arc::new(Cell { fact, count: self.count() + 1, own_mask, mask, older: self })))
    }

    /// Goes from the oldest fact within reach to the newest. `None` when none changes.
    fn edited(&self, reach: &impl Fn(&Cell) -> bool, change: &mut impl FnMut(&Fact) -> Option<Fact>) -> Option<Facts> {
        let cell = self.0.as_deref().filter(|cell| reach(cell))?;
        let (older, fact) = (cell.older.edited(reach, change), change(&cell.fact));
        if older.is_none() && fact == Some(cell.fact) {
            return None;
        }
        Some(fact.into_iter().fold(older.unwrap_or_else(|| cell.older.clone()), Facts::pushed))
    }

    fn remove(&mut self, mask: u64, mut is_removed: impl FnMut(&Fact) -> bool) {
        if let Some(rest) =
            self.edited(&|cell| cell.mask & mask != 0, &mut |fact| Some(*fact).filter(|fact| !is_removed(fact)))
        {
            *self = rest;
        }
    }

    pub fn add(&mut self, mut fact: Fact, scope: &Scope) {
        match self.range_of(&fact.form).filter(|_| !fact.is_disequality) {
            Some(old) if old.within(fact.range) => return,
            Some(old) => {
                fact.range = old.meet(fact.range).unwrap_or(fact.range);
                self.remove(fact.form.mask(), |old| !old.is_disequality && old.form == fact.form);
            }
            None if fact.is_disequality && self.contains(&fact) => return,
            None => {}
        }
        if self.count() == LIMITS.domains.facts {
            self.evict(scope);
        }
        *self = std::mem::take(self).pushed(fact);
    }

    /// Keeps the newest few; then facts of array lengths before others, and those of temporaries last.
    fn evict(&mut self, scope: &Scope) {
        let worth = |cell: &Cell| {
            let has =
                |kind| cell.fact.form.terms().any(|(var, _)| scope.variable(var).is_some_and(|it| it.kind == kind));
            (
                cell.count + LIMITS.domains.fresh_facts > LIMITS.domains.facts,
                has(VariableKind::Length),
                !has(VariableKind::Temporary),
            )
        };
        let mut kept: Vec<_> = self.cells().map(|cell| (Reverse(worth(cell)), cell)).collect();
        kept.sort_by_key(|(worth, _)| *worth);
        kept.truncate(LIMITS.domains.kept_facts);
        kept.sort_by_key(|(_, cell)| cell.count);
        *self = kept.iter().map(|(_, cell)| cell.fact).fold(Facts::default(), Facts::pushed);
    }

    /// Puts `value` in the variable's place in every fact, or else drops those facts.
    pub fn substitute(&mut self, var: Var, value: Option<&Linear>) {
        let mut rewritten = SmallVec::<[Fact; 4]>::new();
        self.remove(bit(var), |fact| {
            let has_var = fact.form.factor(var) != 0;
            rewritten.extend(value.filter(|_| has_var).and_then(|value| fact.substituted(var, value)));
            has_var
        });
        // The list does not grow, so nothing is evicted.
        rewritten.into_iter().for_each(|fact| self.add(fact, &Scope::default()));
    }

    /// The variable in terms of others, if an equality gives that.
    pub fn definition(&self, var: Var) -> Option<Linear> {
        let fact = self.about(var).find(|fact| fact.is_equality() && fact.form.factor(var).abs() == 1)?;
        let sign = fact.form.factor(var);
        Some(Linear { form: Form::var(var).combine(1, &fact.form, -sign)?, offset: fact.range.times(sign) })
    }
}
