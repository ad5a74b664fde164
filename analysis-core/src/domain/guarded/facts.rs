//! A short list of linear facts, and how it follows assignments.

use std::sync::Arc;

use smallvec::SmallVec;

use super::linear::{Form, Linear, Range, bit};
use crate::domain::{Empty, Scope};
use crate::ir::{BinaryOp, Expr, Var, VariableKind};

/// The most facts that a state holds. A new one pushes out an old one.
pub const MAX_FACTS: usize = 16;

/// A primitive form lies in the range; or, for a hole, is not the range's one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fact {
    pub form: Form,
    pub range: Range,
    pub hole: bool,
}

pub type FactList = SmallVec<[Fact; MAX_FACTS + 1]>;

/// Oldest first. Invariant: a form has at most one range, and only a hole may be about a single variable.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    list: Option<Arc<[Fact]>>,
    /// The bits of all variables in the list.
    mask: u64,
}

impl Fact {
    /// `None` when it says nothing.
    #[inline]
    pub fn new(form: Form, range: Range, hole: bool) -> Result<Option<Fact>, Empty> {
        let (form, scale) = form.primitive();
        if form == Form::ZERO {
            let holds = if hole { range != Range::ZERO } else { Range::ZERO.within(range) };
            return if holds { Ok(None) } else { Err(Empty) };
        }
        Ok(match range.over(scale) {
            Err(Empty) if hole => None,
            range => Some(Fact { form, range: range?, hole }),
        }
        .filter(|fact| if hole { range.as_single().is_some() } else { fact.range != Range::ALL }))
    }

    pub fn is_equality(&self) -> bool {
        !self.hole && self.range.as_single().is_some()
    }

    /// The fact with `value` in the place of the variable.
    fn substituted(&self, var: Var, value: &Linear) -> Option<Fact> {
        let factor = self.form.factor(var);
        let change = value.form.combine(1, &Form::var(var), -1)?;
        let form = if change == Form::ZERO { self.form } else { self.form.combine(1, &change, factor)? };
        let fact = Fact::new(form, self.range.plus(-factor, value.offset), self.hole).ok()??;
        (fact.hole || fact.form.len() > 1).then_some(fact)
    }

    pub fn conditions(&self) -> impl Iterator<Item = Expr> {
        let Range { min, max } = self.range;
        let bounds = match () {
            () if self.hole => [Some((BinaryOp::Ne, min)), None],
            () if min == max => [Some((BinaryOp::Eq, min)), None],
            () => [(min != i64::MIN).then_some((BinaryOp::Ge, min)), (max != i64::MAX).then_some((BinaryOp::Le, max))],
        };
        bounds.into_iter().flatten().map(|(op, bound)| self.form.condition(op, bound))
    }
}

impl PartialEq for Facts {
    #[inline]
    fn eq(&self, other: &Facts) -> bool {
        std::ptr::eq(self.list(), other.list()) || self.list() == other.list()
    }
}

impl Facts {
    /// Drops facts beyond `MAX_FACTS`: first those of temporaries, and last those of array lengths.
    pub fn new(mut list: FactList, scope: &Scope) -> Facts {
        while list.len() > MAX_FACTS {
            let worth = |fact: &Fact| {
                let has = |kind| fact.form.terms().any(|(var, _)| scope.variable(var).is_some_and(|v| v.kind == kind));
                i8::from(has(VariableKind::Length)) - i8::from(has(VariableKind::Temporary))
            };
            let older = 0..list.len() - MAX_FACTS / 4;
            list.remove(older.min_by_key(|&index| worth(&list[index])).unwrap_or(0));
        }
        let mask = list.iter().fold(0, |mask, fact| mask | fact.form.mask());
        Facts { list: (!list.is_empty()).then(|| Arc::from(&list[..])), mask }
    }

    #[inline]
    pub fn list(&self) -> &[Fact] {
        self.list.as_deref().unwrap_or(&[])
    }

    /// False only if no fact has any of these variables.
    #[inline]
    pub fn may_mention(&self, mask: u64) -> bool {
        self.mask & mask != 0
    }

    #[inline]
    pub fn mentions(&self, var: Var) -> bool {
        self.may_mention(bit(var)) && self.list().iter().any(|fact| fact.form.factor(var) != 0)
    }

    #[inline]
    pub fn range_of(&self, form: &Form) -> Option<Range> {
        self.list().iter().find(|fact| fact.form == *form && !fact.hole).map(|fact| fact.range)
    }

    pub fn holes_of(&self, form: &Form) -> impl Iterator<Item = Range> {
        self.list().iter().filter(move |fact| fact.hole && fact.form == *form).map(|fact| fact.range)
    }

    pub fn add(&mut self, fact: Fact, scope: &Scope) {
        let mut list = FactList::from_slice(self.list());
        insert(&mut list, fact);
        *self = Facts::new(list, scope);
    }

    /// Puts `value` in the variable's place in every fact, or else drops those facts; and then adds one.
    pub fn rewrite(&mut self, var: Var, value: Option<&Linear>, added: Option<Fact>, scope: &Scope) {
        let mut list = FactList::new();
        let mut rewritten = FactList::new();
        for fact in self.list() {
            match fact.form.factor(var) {
                0 => list.push(*fact),
                _ => rewritten.extend(value.and_then(|value| fact.substituted(var, value))),
            }
        }
        rewritten.into_iter().chain(added).for_each(|fact| insert(&mut list, fact));
        *self = Facts::new(list, scope);
    }

    /// The variable in terms of others, if an equality gives that.
    pub fn definition(&self, var: Var) -> Option<Linear> {
        let fact = self.list().iter().rfind(|fact| fact.is_equality() && fact.form.factor(var).abs() == 1)?;
        let sign = fact.form.factor(var);
        Some(Linear { form: Form::var(var).combine(1, &fact.form, -sign)?, offset: fact.range.times(sign) })
    }
}

pub fn insert(list: &mut FactList, fact: Fact) {
    match list.iter_mut().find(|old| **old == fact || (old.form == fact.form && !old.hole && !fact.hole)) {
        Some(old) => old.range = old.range.meet(fact.range).unwrap_or(fact.range),
        None => list.push(fact),
    }
}
