//! Makes objects opaque.

use pincer_ir::{ClobberId, Instr, Operation, Storage, Var};

use super::Lowerer;
use super::layout::{Home, offset};
use crate::ast::{FunctionIndex, ObjectId};
use crate::effects::Objects;
use crate::points_to::OUTSIDE;

impl Lowerer<'_> {
    /// The cells of an object, or the ghost variables of a site.
    fn changeable(&self, bit: usize) -> Vec<Var> {
        let id = match (self.layout.effects.site_of(bit), bit.checked_sub(self.layout.effects.local_bit(0))) {
            (Some(site), _) => {
                let is_constant = self.layout.plans[site.index()].storage == Storage::ReadOnly;
                return self
                    .ghosts(site)
                    .filter(|_| !is_constant)
                    .map_or(Vec::new(), |ghosts| ghosts.changeable.clone());
            }
            (None, Some(local)) => ObjectId::Local(local),
            (None, None) => ObjectId::Static(bit),
        };
        match self.object_of(id) {
            (object, Home::Cells(first)) if !object.is_const => {
                (0..object.ty.cells()).map(|cell| offset(*first, cell)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Leaves the bytes in memory alone, which is enough where no run gets to, or in ghost nodes.
    pub(super) fn clobber(&mut self, objects: &Objects) {
        if objects.is_clear() {
            return;
        }
        if !self.clobbers.contains_key(objects) {
            let vars: Vec<_> = objects.ones().flat_map(|bit| self.changeable(bit)).collect();
            let id = (!vars.is_empty()).then_some(ClobberId::new(self.graph.body.clobbers.len()));
            self.clobbers.insert(objects.clone(), id);
            self.graph.body.clobbers.extend(id.map(|_| vars));
        }
        if let Some(id) = self.clobbers[objects] {
            self.graph.step(Instr::Clobber(id));
        }
    }

    /// The same, with the bytes too.
    pub(super) fn scramble(&mut self, objects: &Objects) {
        let can_change = |site: &pincer_ir::SiteId| {
            *site > OUTSIDE
                && !matches!(
                    self.layout.plans[site.index()].storage,
                    Storage::ReadOnly | Storage::Function | Storage::Stream(_)
                )
        };
        let sites: Vec<_> =
            objects.ones().filter_map(|bit| self.layout.effects.site_of(bit)).filter(can_change).collect();
        if !sites.is_empty() {
            self.intrinsic(Operation::Scramble(sites.into()), None, []);
        }
        self.clobber(objects);
    }

    /// After a write that may be to anything that has escaped.
    pub(super) fn clobber_memory(&mut self) {
        self.scramble(&self.layout.effects.exposed);
    }

    /// After a call, forgets what the callee may have changed of the objects whose ghost variables are locals.
    pub(super) fn clobber_own_ghosts(&mut self, callee: FunctionIndex) {
        let (effects, Some(function)) = (&self.layout.effects, self.source) else { return };
        let summary = &effects.summaries[callee];
        let is_changed = |&bit: &usize| {
            summary.writes.contains(bit)
                || summary.writes_memory && effects.exposed.contains(bit)
                || summary.calls_unknown && effects.changed_by_unknown(Some(callee)).contains(bit)
        };
        self.clobber(
            &self.layout.kept_sites[function].iter().map(|&site| effects.site_bit(site)).filter(is_changed).collect(),
        );
    }
}
