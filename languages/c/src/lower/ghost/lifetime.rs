//! What proofs know of when objects begin and end.

use pincer_ir::{Filling, ObjectState, Operation, SITE_STRIDE, SiteId, Storage, Var};

use super::{Case, Identity, Keeper};
use crate::lower::Lowerer;
use crate::lower::pointer::Pointer;
use crate::lower::value::Value;
use crate::points_to::ENDLESS;

/// Hover says whether a pointer dangles if it has at most this many sites.
const MAX_DESCRIBED_SITES: usize = 4;

impl Lowerer<'_> {
    /// Before a site has made any object.
    pub(in crate::lower) fn ghost_start(&mut self, site: SiteId) {
        let Some(ghosts) = self.ghosts(site).filter(|ghosts| ghosts.newest.is_some()) else { return };
        ghosts.newest.into_iter().for_each(|newest| self.set(newest, Value::constant(site.0)));
        ghosts.is_dead.into_iter().chain(ghosts.some_older_is_dead).for_each(|flag| self.set(flag, 0));
        for (all, written) in ghosts.regions.iter().filter_map(|it| it.older_are_written.zip(it.written)) {
            self.set(all, 1);
            self.set(written, ENDLESS);
        }
    }

    /// Any object may have been made or ended meanwhile.
    pub(in crate::lower) fn forget_lifetimes(&mut self) {
        let ghosts: Vec<_> = (0..self.layout.plans.len()).filter_map(|site| self.ghosts(SiteId::new(site))).collect();
        for ghosts in ghosts {
            let of_regions = ghosts.regions.iter().flat_map(|it| [it.written, it.older_are_written]);
            let vars = [ghosts.newest, ghosts.is_dead, ghosts.some_older_is_dead].into_iter().chain(of_regions);
            vars.flatten().for_each(|var| self.forget(var));
        }
    }

    /// The object ends, but lives on in a run. So no proof may take it for live, not even one by trying every run.
    pub(in crate::lower) fn doubt_lifetime(&mut self, pointer: &Pointer) {
        let mortal = pointer.sites().into_iter().filter(|site| self.layout.plans[site.index()].can_die);
        let flags: Vec<_> = mortal.filter_map(|site| self.ghosts(site)?.is_dead).collect();
        self.intrinsic(Operation::Unspecified, None, [0.into()]);
        self.ghostly(|this| flags.into_iter().for_each(|flag| this.forget(flag)));
    }

    /// `object` has just got the number of a new object, unless that is fixed.
    pub(in crate::lower) fn ghost_allocate(&mut self, site: SiteId, object: Option<Var>, filling: Filling) {
        let (plan, ghosts) = (&self.layout.plans[site.index()], self.ghosts(site));
        match (object, ghosts.as_ref().and_then(|it| it.newest)) {
            (Some(object), Some(newest)) if plan.keeper == Keeper::Program => {
                self.set(newest, self.get(newest).plus(SITE_STRIDE));
                self.set(object, self.get(newest));
            }
            // Other calls make objects there too, so this one knows only that its number is new.
            (Some(object), newest) => {
                let last = newest.map_or(Value::constant(site.0), |it| self.get(it));
                self.assume(last.below(self.get(object)));
                if plan.identity == Identity::Current || plan.keeper == Keeper::Nobody {
                    self.assume(self.is_of_site(&self.get(object), site));
                }
                newest.into_iter().for_each(|newest| self.set(newest, self.get(object)));
            }
            (None, _) => {}
        }
        let Some(ghosts) = ghosts else { return };
        if let Some((older, own)) = ghosts.some_older_is_dead.zip(ghosts.is_dead) {
            self.set(older, self.get(older).or(self.get(own)));
        }
        ghosts.is_dead.into_iter().for_each(|flag| self.set(flag, 0));
        for (region, own) in self.layout.effects.points_to().sites[site.index()].regions.iter().zip(&ghosts.regions) {
            if let Some((all, written)) = own.older_are_written.zip(own.written) {
                self.set(all, self.get(all).and(Value::from(region.first + region.bytes).at_most(self.get(written))));
            }
        }
        self.ghost_reset(site, filling);
    }

    /// The pointer's object is freed, or its scope ends. It is not null.
    pub(in crate::lower) fn ghost_release(&mut self, pointer: &Pointer) {
        self.for_each_case(pointer, |this, case| match case {
            Case::Newest(_, ghosts) => ghosts.is_dead.into_iter().for_each(|flag| this.set(flag, 1)),
            Case::Older(_, ghosts) => ghosts.some_older_is_dead.into_iter().for_each(|flag| this.set(flag, 1)),
            Case::Other(sites) => this.forget_others(&sites, pointer),
        });
    }

    /// After a write to one of these sites' objects that is not among the pointer's other cases.
    pub(super) fn forget_others(&mut self, sites: &[SiteId], pointer: &Pointer) {
        let has_case =
            |site: &SiteId| self.cases(pointer).iter().any(|(_, it)| matches!(it, Case::Newest(own, _) if own == site));
        self.forget_sites(&sites.iter().copied().filter(|site| !has_case(site)).collect::<Vec<_>>());
    }

    /// Sets `state` to the `ObjectState` of the pointer's object, where that is known.
    pub(in crate::lower) fn ghost_lifetime(&mut self, pointer: &Pointer, state: Var) {
        let plans = &self.layout.plans;
        self.for_each_case(pointer, |this, case| match case {
            Case::Newest(site, _) | Case::Older(site, _) if plans[site.index()].has_unmarked_end => {}
            Case::Newest(site, ghosts) => {
                let bad = if plans[site.index()].storage == Storage::Heap {
                    ObjectState::Freed
                } else {
                    ObjectState::OutOfScope
                };
                this.set(state, ghosts.is_dead.map_or(0.into(), |flag| this.get(flag).times(bad as i64)));
            }
            Case::Older(_, ghosts) => {
                let are_live = ghosts.some_older_is_dead.map_or(1.into(), |flag| this.get(flag).equals(0));
                this.when(are_live, |this| this.set(state, 0));
            }
            Case::Other(sites) if sites.iter().all(|site| !plans[site.index()].can_die) => this.set(state, 0),
            Case::Other(_) => {}
        });
    }

    /// Sets `result` to whether the pointer's object is live and on the heap, where that is known.
    pub(in crate::lower) fn ghost_is_on_heap(&mut self, pointer: &Pointer, result: Var) {
        let plans = &self.layout.plans;
        self.for_each_case(pointer, |this, case| match case {
            Case::Newest(site, _) if plans[site.index()].storage != Storage::Heap => this.set(result, 0),
            Case::Newest(_, ghosts) => {
                this.set(result, ghosts.is_dead.map_or(1.into(), |flag| this.get(flag).equals(0)))
            }
            Case::Older(site, ghosts) => {
                let is_of_heap = plans[site.index()].storage == Storage::Heap;
                let are_live = ghosts.some_older_is_dead.map_or(1.into(), |flag| this.get(flag).equals(0));
                this.when(are_live.and(i64::from(is_of_heap)), |this| this.set(result, 1));
            }
            Case::Other(_) => {}
        });
    }

    /// That the pointer leads to no live object on the heap, as far as ghost variables show it.
    pub(in crate::lower) fn owns_nothing(&self, pointer: &Pointer) -> Value {
        let is_harmless = |(test, case): (Value, Case)| match case {
            Case::Newest(site, _) if self.layout.plans[site.index()].storage != Storage::Heap => Some(test),
            Case::Newest(_, ghosts) => Some(test.and(self.get(ghosts.is_dead?))),
            _ => None,
        };
        self.cases(pointer).into_iter().filter_map(is_harmless).fold(pointer.object.equals(0), |any, test| any.or(test))
    }

    /// Whether the pointer's object may be dead. `None` when ghost variables do not say.
    pub(in crate::lower) fn dangles(&self, pointer: &Pointer) -> Option<Value> {
        let mortal: Vec<_> =
            pointer.sites().into_iter().filter(|site| self.layout.plans[site.index()].can_die).collect();
        mortal.iter().try_fold(Value::from(0), |any, &site| {
            let ghosts = self
                .ghosts(site)
                .filter(|_| mortal.len() <= MAX_DESCRIBED_SITES && !self.layout.plans[site.index()].has_unmarked_end)?;
            let (newest, some_older) = (self.get(ghosts.newest?), self.get(ghosts.some_older_is_dead?));
            let is_older = pointer.object.differs(&newest).and(self.is_of_site(&pointer.object, site));
            // Of the older objects only some may be dead, so this half is never surely true.
            let is_in_doubt = is_older.and(some_older).and(self.get(self.layout.unknown_flag?));
            Some(any.or(pointer.object.equals(newest).and(self.get(ghosts.is_dead?))).or(is_in_doubt))
        })
    }
}
