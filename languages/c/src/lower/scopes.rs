//! When objects begin and end, and where the last pointer to one may be lost.

use pincer_ir::{CheckKind, Filling, Instr, Operation, SiteId, Sort, Storage as SiteStorage, Var};

use super::Lowerer;
use super::access::{Address, Blame, Reach};
use super::ghost::Identity;
use super::layout::{FLAG, Home, offset};
use super::place::{Place, Storage};
use super::pointer::{NATURAL, Pointer};
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{ObjectId, Position, Site, Type};
use crate::points_to::{Location, Offsets, Origin, POINTER};

/// A run that takes more than this from the stack may overflow it, so it is no witness.
pub const MAX_STACK_BYTES: i64 = 1 << 20;

/// The pointers in one object that are checked for leaks when it ends.
const MAX_OWNED: usize = 4;

impl Lowerer<'_> {
    /// Makes the next object of a site.
    pub(super) fn allocate_object(&mut self, site: SiteId, size: Value, filling: Filling) -> Pointer {
        let is_fixed = self.layout.plans[site.index()].identity == Identity::Fixed;
        let object = (!is_fixed).then(|| self.temporary_as(Some(NATURAL), Sort::Object));
        self.intrinsic(Operation::Allocate(site, filling), object, [size.clone()]);
        self.ghostly(|this| this.ghost_allocate(site, object, filling));
        Pointer::to(site, object.map_or(Value::constant(site.0), |var| self.get(var)), size)
    }

    /// An object for a value that is in no variable. It lasts until the function returns.
    pub(super) fn temporary_object(&mut self, bytes: u64) -> Pointer {
        self.allocate_object(self.layout.effects.points_to().temporaries, Value::constant(bytes), Filling::Unwritten)
    }

    pub(super) fn site_of_local(&self, local: usize) -> Option<SiteId> {
        let variable = (self.source, ObjectId::Local(local));
        let is_in_memory = self.layout.effects.residence(variable) == crate::points_to::Residence::Memory;
        self.layout.effects.points_to().site(Origin::Variable(variable)).filter(|_| is_in_memory)
    }

    fn may_be_skipped(&self, local: usize) -> bool {
        self.source.is_some_and(|function| self.layout.effects.points_to().scopes[function].may_be_skipped(local))
    }

    /// Whether a local's object is made when its function starts, since a run may not pass a declaration of it.
    pub(super) fn begins_early(&self, local: usize) -> bool {
        let object = &self.objects[local];
        self.layout.file.bytes(&object.ty).is_some() && (self.may_be_skipped(local) || object.name.is_empty())
    }

    /// Makes the object of a local that lies in memory.
    pub(super) fn begin(&mut self, local: usize) {
        let (Some(site), ty) = (self.site_of_local(local), &self.objects[local].ty) else { return };
        let size = match self.layout.file.bytes(ty) {
            Some(bytes) => Value::constant(bytes),
            None => {
                let stride = Value::constant(ty.innermost_stride().unwrap_or(1));
                let lengths = self.locals[local].lengths.clone();
                let is_proper =
                    lengths.iter().fold(Value::from(1), |all, length| all.and(Value::from(0).at_most(length)));
                let (bytes, size) = (
                    lengths.iter().fold(stride, |product, length| product.times(length)),
                    self.temporary_as(Some(NATURAL), Sort::Size),
                );
                self.either(
                    is_proper.and(bytes.clone().fit_test(NATURAL)),
                    |this| this.set(size, &bytes),
                    |this| this.forget(size),
                );
                self.excuse_if(Value::from(MAX_STACK_BYTES).below(self.get(size)));
                self.get(size)
            }
        };
        let pointer = self.allocate_object(site, size, Filling::Unwritten);
        if self.layout.plans[site.index()].has_unmarked_end {
            self.doubt_lifetime(&pointer);
        }
        self.named_objects.insert(site, pointer.object.clone());
        self.locals[local].home = Home::Memory(pointer);
    }

    /// From here on, a failure is no witness.
    pub(super) fn excuse_if(&mut self, condition: Value) {
        self.when(condition, |this| {
            this.intrinsic(Operation::Excuse, None, [1.into()]);
            this.layout.is_excused.into_iter().for_each(|flag| this.set(flag, 1));
        });
    }

    /// A run leaves the scopes of these locals. `kept` has the objects of a value that outlasts them.
    pub(super) fn end_scopes(&mut self, locals: &[usize], is_return: bool, kept: &[Value], site: Site) {
        let is_end_of_program = is_return
            && self.source == self.layout.effects.main
            && self.source.is_some_and(|it| !self.layout.effects.called.contains(it));
        if is_end_of_program {
            return;
        }
        let mut dropped = Vec::new();
        for &local in locals.iter().rev() {
            let name = Blame { site, operand: self.objects[local].span, function: None };
            match self.locals[local].home.clone() {
                Home::Cells(first) => {
                    dropped.extend(self.drop_cells(local, first).into_iter().map(|it| (it, name.clone())))
                }
                Home::Memory(pointer) => {
                    let can_die = pointer.sites().iter().any(|site| self.layout.plans[site.index()].can_die);
                    if !is_return && self.begins_early(local) {
                        self.doubt_lifetime(&pointer);
                        continue;
                    }
                    let owned = self.owned_by(&pointer);
                    if !is_return || can_die || !owned.is_empty() {
                        self.intrinsic(Operation::Release, None, [pointer.object.clone()]);
                        self.ghostly(|this| this.ghost_release(&pointer));
                    }
                    dropped.extend(owned.into_iter().map(|it| (it, name.clone())));
                }
                _ => {}
            }
        }
        self.ending = locals.to_vec();
        dropped.iter().for_each(|(pointer, blame)| self.require_not_lost(pointer, kept, blame));
        self.ending.clear();
    }

    /// Whether the end of the local's scope needs any step.
    pub(super) fn has_end(&self, local: usize) -> bool {
        let effects = &self.layout.effects;
        match self.site_of_local(local) {
            Some(site) if self.begins_early(local) => {
                self.layout.plans[site.index()].can_die
                    || effects.points_to().sites[site.index()].is_escaped
                    || self.objects[local].ty.has_pointers()
            }
            Some(_) => true,
            None => self.may_lead_to_heap(&effects.points_to().held_by((self.source, ObjectId::Local(local)))),
        }
    }

    /// Before a jump to a label. It surely leaves a block that has no label, and may leave any other.
    pub(super) fn leave_by_goto(&mut self, site: Site) {
        let left: Vec<_> = self.flow.live.iter().copied().filter(|&local| !self.may_be_skipped(local)).collect();
        self.end_scopes(&left, false, &[], site);
        self.doubt_scopes(|local| !left.contains(&local));
    }

    /// The scopes of these locals may end here.
    pub(super) fn doubt_scopes(&mut self, is_meant: impl Fn(usize) -> bool) {
        for local in self.flow.live.clone().into_iter().filter(|&local| is_meant(local)) {
            let can_die = self.site_of_local(local).is_some_and(|site| self.layout.plans[site.index()].can_die);
            if let (Home::Memory(pointer), true) = (self.locals[local].home.clone(), can_die) {
                self.doubt_lifetime(&pointer);
            }
        }
    }

    pub(super) fn may_lead_to_heap(&self, targets: &[Location]) -> bool {
        targets.iter().any(|it| self.layout.plans[it.site.index()].storage == SiteStorage::Heap)
    }

    /// Takes the pointers out of a local's cells.
    fn drop_cells(&mut self, local: usize, first: Var) -> Vec<Pointer> {
        if self.locals[local].is_untouched {
            return Vec::new();
        }
        let targets = self.layout.effects.points_to().held_by((self.source, ObjectId::Local(local)));
        let leaves = self.objects[local].ty.leaves().into_iter().filter(|leaf| leaf.ty.is_pointer()).take(MAX_OWNED);
        let take = |leaf: crate::ast::Leaf| {
            let cell = offset(first, leaf.cell);
            let object = self.spill_as(self.get(cell), Some(NATURAL), Sort::Object);
            self.graph.step(Instr::Unset(cell));
            Pointer { object, ..Pointer::null() }.leading_to(&targets)
        };
        leaves.map(take).collect()
    }

    /// The pointers to the heap that lie at fixed offsets of a live object.
    pub(super) fn owned_by(&mut self, pointer: &Pointer) -> Vec<Pointer> {
        let (points_to, mut offsets) = (self.layout.effects.points_to(), Vec::new());
        for site in pointer.sites() {
            let regions =
                points_to.sites[site.index()].regions.iter().filter(|it| it.step == 0 && it.scalar == Some(POINTER));
            let at = |region: &crate::points_to::Region| Offsets {
                outer: crate::points_to::Class::exactly(region.first),
                member: None,
            };
            offsets.extend(
                regions
                    .filter(|it| self.may_lead_to_heap(&points_to.stored_in(site, at(it))))
                    .map(|it| it.first as u64),
            );
        }
        offsets.sort_unstable();
        offsets.dedup();
        let start = Pointer { offset: 0.into(), ..pointer.clone() };
        let start = start.leading_to(
            &pointer.sites().into_iter().map(|site| Location { site, offsets: Offsets::ZERO }).collect::<Vec<_>>(),
        );
        let slot = |byte| Address::direct(start.clone(), Site::default()).at(Position { byte, bit: None }).pointer;
        offsets.into_iter().take(MAX_OWNED).map(|byte| self.owner_at(&slot(byte))).collect()
    }

    /// The object of the pointer that lies there, if any does.
    fn owner_at(&mut self, slot: &Pointer) -> Pointer {
        let object = self.temporary_as(Some(NATURAL), Sort::Object);
        let load = |this: &mut Self| {
            this.intrinsic(Operation::Load(POINTER), Some(object), slot.address());
            this.ghostly(|this| this.ghost_load_owner(slot, object));
        };
        let is_inside = super::access::is_inside(slot, &i64::from(self.layout.file.pointer_bytes).into());
        self.either(is_inside, load, |this| this.set(object, 0));
        Pointer { object: self.get(object), ..Pointer::null() }.leading_to(&self.stored_at(slot))
    }

    /// Whether this is the first write in the text to a field of a new object, which is taken to replace nothing.
    pub(super) fn is_first_filling(&mut self, place: &Place) -> bool {
        let (Storage::Memory(address), Some(function)) = (&place.storage, self.source) else { return false };
        let holds_it = |&local: &usize| matches!(self.locals[local].home, Home::Cells(it) if address.pointer.object.expr == pincer_ir::Expr::Var(it));
        let (pincer_ir::Expr::Var(object), true) =
            (&address.pointer.object.expr, self.layout.effects.fresh_locals(function).iter().any(holds_it))
        else {
            return false;
        };
        self.filled.insert((
            *object,
            address
                .pointer
                .targets
                .iter()
                .find(|it| it.site != crate::points_to::NULL)
                .and_then(|it| it.offsets.exact()),
        ))
    }

    /// The pointer to the heap that a checked place holds, before it is overwritten.
    pub(super) fn owner_in(&mut self, place: &Place) -> Option<Pointer> {
        match (&place.storage, place.variable) {
            _ if !place.ty.is_pointer() => None,
            (Storage::Memory(address), _) => {
                self.may_lead_to_heap(&self.stored_at(&address.pointer)).then(|| self.owner_at(&address.pointer))
            }
            (_, Some((_, ObjectId::Local(local)))) if self.locals[local].is_untouched => None,
            (Storage::Cells(first, None), Some(variable)) => {
                let targets = self.layout.effects.points_to().held_by(variable);
                let object = self
                    .may_lead_to_heap(&targets)
                    .then(|| self.spill_as(self.get(*first), Some(NATURAL), Sort::Object))?;
                Some(Pointer { object, ..Pointer::null() }.leading_to(&targets))
            }
            _ => None,
        }
    }

    /// A pointer is gone. `kept` has objects that others still lead to.
    pub(super) fn require_not_lost(&mut self, pointer: &Pointer, kept: &[Value], blame: &Blame) {
        if !self.may_lead_to_heap(&pointer.targets) {
            return;
        }
        let is_lost = self.temporary(FLAG);
        self.intrinsic(Operation::IsLost, Some(is_lost), [pointer.object.clone()]);
        let others = kept.iter().cloned().chain(self.owners_in_scope(pointer)).take(MAX_OWNED);
        let is_safe = others.fold(self.owns_nothing(pointer), |any, it| any.or(pointer.object.equals(it)));
        self.ghostly(|this| this.when(is_safe, |this| this.set(is_lost, 0)));
        let check =
            self.new_memory_check(CheckKind::MemoryLeak, &Reach { pointer, bytes: 0.into(), is_write: false, blame });
        match self.late_leak {
            Some((flag, None)) => {
                self.set(flag, self.get(is_lost));
                self.late_leak = Some((flag, Some(check)));
            }
            _ => self.check_value(check, self.get(is_lost).equals(0)),
        }
    }

    /// The objects of the other variables that may lead where this pointer does.
    fn owners_in_scope(&self, pointer: &Pointer) -> Vec<Value> {
        let (sites, points_to) = (pointer.sites(), self.layout.effects.points_to());
        let owner = |&local: &usize| match self.locals[local].home {
            Home::Cells(object)
                if self.objects[local].ty.is_pointer()
                    && !self.ending.contains(&local)
                    && !self.locals[local].is_untouched =>
            {
                let held = points_to.held_by((self.source, ObjectId::Local(local)));
                held.iter().any(|it| sites.contains(&it.site)).then(|| self.get(object))
            }
            _ => None,
        };
        self.flow.live.iter().filter_map(owner).collect()
    }

    /// Lowers a call of `free` and the statement after it. If that uses what was freed, the use is the fault to show, and
    /// not the leak of what it was to fetch.
    pub(super) fn with_late_leak(&mut self, free: impl FnOnce(&mut Self), next: impl FnOnce(&mut Self)) {
        let flag = self.temporary(FLAG);
        self.set(flag, 0);
        let outer = self.late_leak.replace((flag, None));
        free(self);
        let check = std::mem::replace(&mut self.late_leak, outer).and_then(|(_, check)| check);
        next(self);
        check.into_iter().for_each(|check| self.check_value(check, self.get(flag).equals(0)));
    }

    /// The objects of the pointers in a value.
    pub(super) fn objects_in(&self, value: &Rvalue, ty: &Type) -> Vec<Value> {
        match value {
            _ if !self.layout.has_heap => Vec::new(),
            Rvalue::Pointer(pointer) => {
                (pointer.object.as_constant().is_none()).then(|| pointer.object.clone()).into_iter().collect()
            }
            Rvalue::Record(cells) => {
                ty.leaves().iter().filter(|it| it.ty.is_pointer()).filter_map(|it| cells[it.cell].clone()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Keeps the objects from being lost while they are in no variable.
    pub(super) fn hold(&mut self, objects: Vec<Value>) -> Vec<Var> {
        let hold = |object| {
            let owner = self.temporary_as(Some(NATURAL), Sort::Owner);
            self.set(owner, object);
            owner
        };
        objects.into_iter().map(hold).collect()
    }

    /// The pointers in a value go where no run follows them, so their objects are never lost.
    pub(super) fn pin(&mut self, value: &Rvalue, ty: &Type) {
        for object in self.objects_in(value, ty) {
            self.intrinsic(Operation::ToInteger, None, [object, 0.into()]);
        }
    }
}
