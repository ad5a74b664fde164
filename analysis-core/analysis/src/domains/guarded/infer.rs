//! What follows from the facts: bounds on linear forms, and tighter values for variables.
//!
//! A bound comes from a few steps of Fourier–Motzkin elimination. `a - b ≤ 0` and `b - c ≤ -1` give `a - c ≤ -1`.

use pincer_ir::{Expr, Var};
use smallvec::SmallVec;

use super::Guarded;
use super::facts::{Cell, Fact};
use super::linear::{Form, Linear, bit};
use crate::domains::env::Shrunk;
use crate::domains::range::{Range, gcd};
use crate::domains::{Empty, Scope, Stride, Value};
use crate::limits::LIMITS;

impl Guarded {
    #[inline]
    pub(super) fn range(&self, var: Var, scope: &Scope) -> Range {
        match self.values.0.get(var) {
            Some(value) => value.range(),
            None => scope.type_of(var).map_or(Range::ALL, |ty| Stride::of_type(ty).range()),
        }
    }

    /// By the variables' bounds alone.
    #[inline]
    pub(super) fn plain_bound(&self, form: &Form, scope: &Scope) -> Range {
        form.terms().fold(Range::ZERO, |sum, (var, factor)| sum.plus(factor, self.range(var, scope)))
    }

    /// By the facts as well. The search stops once the bound is within `enough`.
    #[inline]
    pub(super) fn bound(&self, form: &Form, enough: Range, scope: &Scope) -> Result<Range, Empty> {
        let mut best = self.plain_bound(form, scope);
        if form.len() < 2 || best.within(enough) || !self.facts.may_mention(form.mask()) {
            return Ok(best);
        }
        let is_free = |(var, _)| !self.facts.may_mention(bit(var)) && self.range(var, scope) == Range::ALL;
        if best == Range::ALL && form.terms().any(is_free) {
            return Ok(best);
        }
        let (primitive, scale) = form.primitive();
        if let Some(range) = self.facts.range_of(&primitive) {
            best = best.meet(range.times(scale))?;
            if best.within(enough) || best.as_single().is_some() {
                return Ok(best);
            }
        }
        let mut elimination = Elimination { state: self, scope, enough, best, tries: scope.chains };
        elimination.eliminate(1, &Linear { form: *form, offset: Range::ZERO }, 0)?;
        self.facts.excluded_values(&primitive).try_fold(elimination.best, |best, excluded| {
            let excluded = excluded.times(scale);
            if excluded.as_single().is_some() { best.without(excluded) } else { Ok(best) }
        })
    }

    /// Whether the primitive form is never the one value of `point`.
    pub(super) fn excludes(&self, form: &Form, point: Range, scope: &Scope) -> bool {
        if self.facts.excluded_values(form).any(|excluded| excluded == point) {
            return true;
        }
        match form.terms().next() {
            Some((var, _)) if form.len() == 1 => !self.values.get(var, scope).contains(point.min),
            _ => !self.bound(form, Range::NONE, scope).is_ok_and(|bound| point.within(bound)),
        }
    }

    /// The relations of the variable to one other that still have a bound once it is given this value.
    pub(super) fn outlasting(&self, var: Var, value: &Linear, scope: &Scope) -> SmallVec<[Fact; 2]> {
        let change = value.form.combine(1, &Form::var(var), -1);
        let renewed = |fact: &Fact| {
            let factor = fact.form.factor(var);
            let form = fact.form.combine(1, &change?, factor)?;
            let bound =
                self.bound(&form, Range::NONE, scope).ok().filter(|bound| *bound != self.plain_bound(&form, scope))?;
            Fact::new(fact.form, bound.plus(factor, value.offset), false).ok()?
        };
        self.facts.about(var).filter(|fact| !fact.is_disequality && fact.form.len() == 2).filter_map(renewed).collect()
    }

    /// Passes the shrinking of these variables on to those that share a fact with them.
    #[inline]
    pub(super) fn propagate(&mut self, mut shrunk: Shrunk, scope: &Scope) -> Result<(), Empty> {
        if !shrunk.iter().any(|&var| self.facts.mentions(var)) {
            return Ok(());
        }
        let (facts, mut done) = (self.facts.clone(), 0);
        while let Some(&var) = shrunk.get(done).filter(|_| done < LIMITS.domains.propagations) {
            done += 1;
            for Fact { form, range, is_disequality, .. } in facts.about(var) {
                if !is_disequality {
                    self.confine(form, *range, Some(var), scope, &mut shrunk)?;
                } else if range.within(self.plain_bound(form, scope)) {
                    self.confine(form, self.plain_bound(form, scope).without(*range)?, None, scope, &mut shrunk)?;
                }
            }
        }
        Ok(())
    }

    /// Shrinks each variable of the form but one to what lets the form lie in the range.
    pub(super) fn confine(
        &mut self,
        form: &Form,
        range: Range,
        but: Option<Var>,
        scope: &Scope,
        shrunk: &mut Shrunk,
    ) -> Result<(), Empty> {
        for (var, factor) in form.terms().filter(|term| Some(term.0) != but) {
            let others = form.terms().filter(|term| term.0 != var);
            let allowed = others.fold(range, |rest, (other, factor)| rest.plus(-factor, self.range(other, scope)));
            let allowed = allowed.over(factor)?;
            if !self.range(var, scope).within(allowed) {
                self.values.refine(&Expr::Var(var), &Stride::of_range(allowed), scope, shrunk)?;
            }
        }
        Ok(())
    }
}

/// Bounds a form by adding multiples of facts to it, so that variables cancel.
struct Elimination<'a> {
    state: &'a Guarded,
    scope: &'a Scope<'a>,
    enough: Range,
    best: Range,
    tries: u32,
}

impl Elimination<'_> {
    /// `scale` times the form equals `rest`, by the facts whose bits are in `used`.
    fn eliminate(&mut self, scale: i64, rest: &Linear, used: u32) -> Result<(), Empty> {
        let unused = self
            .state
            .facts
            .near(rest.form.mask())
            .filter(|cell| !cell.fact.is_disequality && used >> cell.count & 1 == 0);
        for Cell { fact, count, .. } in unused {
            let mut last = (0, 0);
            for (own, other) in
                rest.form.terms().map(|(var, own)| (own, fact.form.factor(var))).filter(|pair| pair.1 != 0)
            {
                if self.tries == 0 || self.best.within(self.enough) || self.best.as_single().is_some() {
                    return Ok(());
                }
                let common = gcd(own.abs(), other.abs());
                let (times, facts) =
                    if common == 1 { (other.abs(), own) } else { (other.abs() / common, own / common) };
                let multiples = (times, facts * other.signum());
                if std::mem::replace(&mut last, multiples) != multiples {
                    self.subtract(scale, rest, fact, multiples, used | 1 << count)?;
                }
            }
        }
        Ok(())
    }

    /// Goes on with `times · rest - facts · fact`, in which a variable has cancelled.
    fn subtract(
        &mut self,
        scale: i64,
        rest: &Linear,
        fact: &Fact,
        (times, facts): (i64, i64),
        used: u32,
    ) -> Result<(), Empty> {
        let offset = rest.offset.times(times).plus(facts, fact.range);
        let form = rest.form.combine(times, &fact.form, -facts).filter(|form| form.len() <= rest.form.len().max(3));
        let (Some(form), Some(scale), false) = (form, scale.checked_mul(times), offset == Range::ALL) else {
            return Ok(());
        };
        self.tries -= 1;
        self.best = self.best.meet(offset.plus(1, self.state.plain_bound(&form, self.scope)).over(scale)?)?;
        if form.len() > 1 && used.count_ones() < LIMITS.domains.chain_length {
            self.eliminate(scale, &Linear { form, offset }, used)?;
        }
        Ok(())
    }
}
