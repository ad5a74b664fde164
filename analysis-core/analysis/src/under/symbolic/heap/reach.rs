//! What leads to an object: the mark phase of a garbage collector, for leaks and for what unknown code can get at.

use std::sync::Arc;

use pincer_ir::{FunctionId, SiteId, Sort, Storage};
use pincer_solver::Poly;
use rustc_hash::FxHashSet;

use super::{Contents, ObjectId, Source};
use crate::limits::LIMITS;
use crate::persistent::VarMap;
use crate::under::symbolic::state::Value;
use crate::under::symbolic::step::Stepper;

impl Stepper<'_, '_> {
    pub fn object_in_solution(&self, object: &Poly) -> Option<ObjectId> {
        self.state.path.valuation(&self.engine.terms).of(object).to_i64().map(ObjectId)
    }

    fn pointees(&mut self, contents: &Contents) -> Option<Vec<ObjectId>> {
        let (mut found, mut steps) = (Vec::new(), LIMITS.under.traced_writes);
        contents.for_each_pointee(&mut steps, &mut |object| found.extend(self.object_in_solution(object)))?;
        self.pay(4 + 2 * (LIMITS.under.traced_writes - steps)).map(|()| found)
    }

    /// The live objects that the roots lead to, themselves too.
    fn closure(&mut self, mut pending: Vec<ObjectId>) -> Option<Vec<ObjectId>> {
        let (mut seen, mut reached) = (FxHashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            if seen.insert(id)
                && let Some(object) = self.live(id)
            {
                pending.extend(self.pointees(&object.contents)?);
                reached.push(id);
            }
        }
        Some(reached)
    }

    /// Adds the objects that the `Owner` variables hold. Returns whether all of them are known.
    fn owned(&self, function: FunctionId, values: &VarMap<Arc<Value>>, objects: &mut Vec<ObjectId>) -> bool {
        let mut is_known = true;
        values.for_each(|var, value| {
            if self.engine.flow.program.variable(function, var).sort == Sort::Owner {
                match &**value {
                    Value::Number(object) => objects.extend(self.object_in_solution(object)),
                    other => is_known &= !matches!(other, Value::Unknown),
                }
            }
        });
        is_known
    }

    /// The objects that are there whatever the variables hold.
    fn lasting_objects(&mut self, is_root: impl Fn(Option<Storage>) -> bool) -> Option<Vec<ObjectId>> {
        let (mut objects, layout) = (self.state.store.heap.live_objects(), self.layout());
        self.pay(20 + 2 * objects.len() as u64)?;
        objects.retain(|(id, object)| object.has_escaped || is_root(id.storage(layout)));
        Some(objects.into_iter().map(|(id, _)| id).collect())
    }

    pub fn is_lost(&mut self, id: ObjectId) -> Option<bool> {
        if id.storage(self.layout()) != Some(Storage::Heap) || self.live(id).is_none() {
            return Some(false);
        }
        let mut roots = self.lasting_objects(|storage| storage != Some(Storage::Heap))?;
        let state = &*self.state;
        let own = [&state.store.globals, &state.store.locals].map(|values| (state.point.function, values));
        let frames = state.callers.iter().map(|caller| (caller.resume.function, &caller.locals)).chain(own);
        let doubts = frames.filter(|(function, values)| !self.owned(*function, values, &mut roots)).count();
        // Without assumptions a replay follows, and it judges.
        let is_in_doubt = self.engine.assumes() && (doubts > 0 || state.store.heap.has_forgotten_pointers);
        self.pay(10 * self.state.callers.len() as u64)?;
        Some(!is_in_doubt && !roots.contains(&id) && !self.closure(roots)?.contains(&id))
    }

    /// From now on unknown code may hold pointers to these objects, and to all that they lead to.
    pub fn escape(&mut self, roots: Vec<ObjectId>) -> Option<Vec<ObjectId>> {
        let (mut reached, layout) = (self.closure(roots)?, self.layout());
        reached.retain(|id| id.storage(layout) != Some(Storage::ReadOnly));
        reached.iter().try_for_each(|id| self.state.store.heap.update(layout, *id, |it| it.has_escaped = true))?;
        Some(reached)
    }

    pub fn escape_from(&mut self, contents: &Contents) -> Option<()> {
        let pointees = self.pointees(contents)?;
        self.escape(pointees).map(drop)
    }

    /// Makes opaque all memory that unknown code can get at.
    pub fn scramble_escaped(&mut self) -> Option<()> {
        let mut roots = self.lasting_objects(|storage| matches!(storage, None | Some(Storage::Static)))?;
        self.owned(self.state.point.function, &self.state.store.globals, &mut roots);
        self.state.store.heap.has_opaque_statics = true;
        self.escape(roots)?.into_iter().try_for_each(|id| self.scramble(id))
    }

    /// After an unknown call, what has really escaped is known better than by the sites.
    pub fn scramble_sites(&mut self, sites: &[SiteId]) -> Option<()> {
        if self.state.ledger.is_in_call() {
            return Some(());
        }
        self.pay(sites.len() as u64)?;
        let made = self.state.store.heap.live_objects().into_iter().map(|(id, _)| id);
        let mut objects: Vec<_> = made.filter(|id| sites.contains(&id.site())).collect();
        objects.extend(sites.iter().map(|site| ObjectId::new(*site, 0)));
        self.escape(objects.clone())?;
        objects.retain(|id| self.live(*id).is_some());
        objects.into_iter().try_for_each(|id| self.scramble(id))
    }

    pub fn scramble(&mut self, id: ObjectId) -> Option<()> {
        let layout = self.layout();
        self.pay(10)?;
        self.state.store.heap.update(layout, id, |object| object.contents = Contents::new(Source::Opaque))
    }
}
