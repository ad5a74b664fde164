//! Reads and writes of memory, with their checks.

use std::rc::Rc;
use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{
    self as ir, Check, CheckIndex, CheckKind, CheckSite, IntType, ObjectState, Operation, Part, Scalar, Sort,
};

use super::Lowerer;
use super::ghost::Filled;
use super::layout::offset;
use super::pointer::{PARTS, Pointer};
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Position, Site, Type};
use crate::points_to::{Location, OUTSIDE, Origin, Shift, class};

pub const STATE: IntType = IntType { bits: 2, signed: false };

/// A place in memory.
#[derive(Clone)]
pub struct Address {
    pub pointer: Pointer,
    /// It is part of an object that the text names, and each index on the way has been checked.
    pub is_direct: bool,
    pub is_volatile: bool,
    /// An operand beside this one may write it.
    pub is_racing: bool,
    /// For a bit-field.
    pub bit: Option<u8>,
    pub blame: Blame,
}

/// Where the checks of an access stand.
#[derive(Clone, Default)]
pub struct Blame {
    pub site: Site,
    /// The text of the pointer.
    pub operand: Span,
    pub function: Option<Arc<str>>,
}

impl Address {
    pub fn direct(pointer: Pointer, site: Site) -> Address {
        let blame = Blame { site, operand: site.span, function: None };
        Address { pointer, is_direct: true, is_volatile: false, is_racing: false, bit: None, blame }
    }

    /// That of a part of what lies here.
    pub fn at(&self, position: Position) -> Address {
        let pointer = self.pointer.moved(Value::constant(position.byte), &[Shift::Within(class(position.byte, 0))]);
        Address { pointer, bit: position.bit, ..self.clone() }
    }
}

/// So many bytes that are read or written through a pointer.
pub struct Reach<'r> {
    pub pointer: &'r Pointer,
    pub bytes: Value,
    pub is_write: bool,
    pub blame: &'r Blame,
}

impl Lowerer<'_> {
    pub(super) fn new_memory_check(
        &mut self,
        kind: CheckKind,
        Reach { pointer, bytes, is_write, blame }: &Reach,
    ) -> CheckIndex {
        let [object, offset, size] = pointer.parts().map(|part| part.expr);
        let (bytes, function) = (bytes.expr.clone(), blame.function.clone());
        let access = Some(Arc::new(ir::Access { object, offset, size, bytes, is_write: *is_write, function }));
        let site = CheckSite { at: blame.site.token, span: blame.site.span, operand: Some(blame.operand) };
        self.graph.add_check(Check { kind, operand: None, limit: None, access }, site)
    }

    pub(super) fn require_of(&mut self, kind: CheckKind, reach: &Reach, condition: Value) {
        let check = self.new_memory_check(kind, reach);
        self.check_value(check, condition);
    }

    pub(super) fn require_not_null(&mut self, reach: &Reach) {
        if reach.pointer.object.as_constant().is_none_or(|object| object.is_zero()) {
            self.require_of(CheckKind::NullDereference, reach, reach.pointer.object.differs(0));
        }
    }

    /// Checks that there is an object, and that it is live.
    pub(super) fn require_object(&mut self, reach: &Reach) {
        self.require_not_null(reach);
        let (pointer, layout) = (reach.pointer, self.layout);
        let mortal: Vec<_> = pointer.sites().into_iter().filter(|site| layout.plans[site.index()].can_die).collect();
        if mortal.is_empty() {
            return;
        }
        let state = self.temporary(STATE);
        self.intrinsic(Operation::State(None), Some(state), pointer.address());
        self.ghostly(|this| this.ghost_lifetime(pointer, state));
        let is_on_heap = |site: &ir::SiteId| layout.plans[site.index()].storage == ir::Storage::Heap;
        let may_be_freed = mortal.iter().any(|site| *site == OUTSIDE || is_on_heap(site));
        let may_have_ended =
            mortal.iter().any(|site| if *site == OUTSIDE { layout.has_escaped_stack } else { !is_on_heap(site) });
        let kinds = [
            (may_be_freed, CheckKind::UseAfterFree, ObjectState::Freed),
            (may_have_ended, CheckKind::UseAfterScope, ObjectState::OutOfScope),
        ];
        for (_, kind, bad) in kinds.into_iter().filter(|(is_needed, ..)| *is_needed) {
            self.require_of(kind, reach, Value::var(state, STATE).differs(bad as i64));
        }
    }

    pub(super) fn require_inside(&mut self, reach: &Reach) {
        self.require_of(CheckKind::OutOfBounds, reach, is_inside(reach.pointer, &reach.bytes));
    }

    pub(super) fn require_reach(&mut self, reach: &Reach) {
        self.require_object(reach);
        self.require_inside(reach);
    }

    pub(super) fn may_be_unwritten(&self, pointer: &Pointer) -> bool {
        pointer.sites().iter().any(|&site| self.layout.effects.points_to().sites[site.index()].may_be_unwritten)
    }

    /// Checks that what is read has been written. A run looks at the first scalar, and stops at any other that is not.
    pub(super) fn require_written(&mut self, reach: &Reach, scalar: Scalar) {
        if self.may_be_unwritten(reach.pointer) {
            let state = self.temporary(STATE);
            self.intrinsic(Operation::State(Some(scalar)), Some(state), reach.pointer.address());
            self.ghostly(|this| this.ghost_written(reach.pointer, scalar, &reach.bytes, &|this| this.set(state, 0)));
            self.require_of(
                CheckKind::UninitialisedRead,
                reach,
                Value::var(state, STATE).differs(ObjectState::Unwritten as i64),
            );
        }
    }

    /// Checks an access to a value of this type, which from then on counts as direct.
    pub(super) fn validate(&mut self, address: &mut Address, ty: &Type, is_write: bool) {
        if address.is_racing {
            self.clobber(&self.racing.clone());
        }
        if !std::mem::replace(&mut address.is_direct, true) {
            let bytes = self.bytes_at(address, ty).unwrap_or(0);
            self.require_reach(&Reach {
                pointer: &address.pointer,
                bytes: Value::constant(bytes),
                is_write,
                blame: &address.blame,
            });
        }
    }

    fn scalar_at(&self, address: &Address, ty: &Type) -> Option<Scalar> {
        self.layout.file.scalar(ty, Position { byte: 0, bit: address.bit })
    }

    fn bytes_at(&self, address: &Address, ty: &Type) -> Option<u64> {
        let of_scalar = self.scalar_at(address, ty).map(|it| it.bytes(self.layout.file.pointer_bytes).into());
        of_scalar.or_else(|| self.layout.file.bytes(ty))
    }

    /// Reads from a checked address. To copy is no use of a value.
    pub(super) fn load(&mut self, address: &Address, ty: &Type, is_use: bool) -> Rvalue {
        let Some(scalar) = self.scalar_at(address, ty) else {
            return if matches!(ty, Type::Record(_)) {
                Rvalue::Stored(Box::new(address.clone()))
            } else {
                Rvalue::Opaque
            };
        };
        let pointer = &address.pointer;
        let is_steady = !address.is_volatile
            && !address.is_racing
            && !pointer.sites().iter().any(|it| self.layout.plans[it.index()].is_shared);
        if ty.is_pointer() {
            self.make_argument(pointer);
        }
        if is_use && is_steady {
            let bytes = Value::constant(u64::from(scalar.bytes(self.layout.file.pointer_bytes)));
            self.require_written(&Reach { pointer, bytes, is_write: false, blame: &address.blame }, scalar);
        }
        let (ty, sort) = match scalar {
            Scalar::Pointer(_) => return Rvalue::Pointer(self.load_pointer(pointer, is_steady)),
            Scalar::Int { ty, .. } => (ty, Sort::Integer),
            Scalar::Float(ty) => (ty.bits(), Sort::Float(ty)),
        };
        let var = self.temporary_as(Some(ty), sort);
        self.intrinsic(Operation::Load(scalar), Some(var), pointer.address());
        if is_steady {
            self.ghostly(|this| this.ghost_load(pointer, scalar, &[Some(var)]));
        } else {
            self.intrinsic(Operation::Unportable, Some(var), [Value::var(var, ty)]);
        }
        if let Sort::Float(float) = sort {
            Rvalue::Float(Value::var(var, ty), float)
        } else {
            Rvalue::Int(Value::var(var, ty))
        }
    }

    /// Where the pointers that lie there may lead.
    pub(super) fn stored_at(&self, pointer: &Pointer) -> Rc<[Location]> {
        self.layout.effects.points_to().stored_at(&pointer.targets)
    }

    /// An offset or a size that all targets share is not loaded. That holds for older objects too, which have no cells.
    fn load_pointer(&mut self, from: &Pointer, is_steady: bool) -> Pointer {
        let (first, targets, sites) =
            (self.pointer_cells(), self.stored_at(from), &self.layout.effects.points_to().sites);
        let mut loaded = Pointer::in_cells(first).leading_to(&targets);
        let mut sizes = loaded.sites().into_iter().map(|site| sites[site.index()].size);
        let size = sizes.next().flatten().filter(|&size| is_steady && sizes.all(|other| other == Some(size)));
        let is_at_start = is_steady
            && !targets.is_empty()
            && targets.iter().all(|it| it.site != OUTSIDE && it.offsets.exact() == Some(0));
        let wanted = [true, !is_at_start, size.is_none()];
        let vars: Vec<_> = (0..3).map(|part| wanted[part].then(|| offset(first, part))).collect();
        for (var, part) in vars.iter().zip(PARTS).filter(|(var, _)| var.is_some()) {
            self.intrinsic(Operation::Load(Scalar::Pointer(part)), *var, from.address());
        }
        if !is_steady {
            self.intrinsic(Operation::Unportable, Some(first), [loaded.object.clone()]);
            return loaded;
        }
        self.ghostly(|this| this.ghost_load(from, Scalar::Pointer(Part::Object), &vars));
        if is_at_start {
            loaded.offset = 0.into();
        }
        match size {
            Some(size) => Pointer { size: Value::constant(size), ..loaded },
            None => self.with_room_for_terminator(loaded),
        }
    }

    /// Tells proofs that a string of the library has at least its final 0. Null is given that size too.
    pub(super) fn with_room_for_terminator(&mut self, pointer: Pointer) -> Pointer {
        let sites = pointer.sites();
        let origin = |site: ir::SiteId| self.layout.effects.points_to().sites[site.index()].origin;
        if sites.is_empty()
            || !sites.into_iter().all(|site| matches!(origin(site), Origin::Argument | Origin::Environment))
        {
            return pointer;
        }
        let var = self.temporary_as(Some(super::pointer::NATURAL), Sort::Size);
        self.set(var, pointer.size.plus(pointer.size.equals(0)).wrapped(super::pointer::NATURAL));
        let size = Value::var(var, super::pointer::NATURAL);
        self.model(|this| this.assume(Value::from(1).at_most(&size)));
        Pointer { size, ..pointer }
    }

    /// Writes to a checked address a value that has the type.
    pub(super) fn store(&mut self, address: &Address, ty: &Type, value: &Rvalue) {
        let to = &address.pointer;
        let parts = match value {
            Rvalue::Int(number) | Rvalue::Float(number, _) => vec![number.clone()],
            Rvalue::Pointer(pointer) => pointer.parts().into(),
            Rvalue::Stored(from) => {
                let bytes = Value::constant(self.bytes_at(address, ty).unwrap_or(0));
                if from.is_racing || from.is_volatile {
                    return self.blot(to, bytes);
                }
                return self.copy_bytes(to, &from.pointer, bytes, None);
            }
            Rvalue::Record(cells) => {
                for leaf in ty.leaves() {
                    let value = Rvalue::of_cells(&cells[leaf.cell..], &leaf.ty);
                    self.store(&address.at(leaf.position), &leaf.ty, &value);
                }
                // A compiler may copy the padding, or leave it.
                for gap in self.layout.file.padding(ty) {
                    let start = address.at(Position { byte: gap.start, bit: None });
                    self.blot(&start.pointer, Value::constant(gap.end - gap.start));
                }
                return;
            }
            Rvalue::Opaque => Vec::new(),
        };
        let parts = match (self.scalar_at(address, ty), parts.is_empty()) {
            (Some(Scalar::Int { ty, .. }), true) => vec![self.opaque(ty)],
            _ => parts,
        };
        match self.scalar_at(address, ty).filter(|_| !parts.is_empty()) {
            Some(scalar) => {
                self.intrinsic(Operation::Store(scalar), None, to.address().into_iter().chain(parts.clone()));
                self.ghostly(|this| this.ghost_store(to, scalar, &parts));
            }
            None => {
                let bytes = self.bytes_at(address, ty).map_or_else(|| to.size.minus(&to.offset), Value::constant);
                self.blot(to, bytes);
            }
        }
    }

    /// Makes so many bytes opaque.
    pub(super) fn blot(&mut self, to: &Pointer, bytes: Value) {
        self.intrinsic(Operation::Refill(ir::Filling::Opaque), None, to.address().into_iter().chain([bytes.clone()]));
        self.ghostly(|this| this.ghost_fill(to, &Filled::unknown(bytes)));
    }

    /// `text` has a width, and how many characters of the source come before a 0.
    pub(super) fn copy_bytes(&mut self, to: &Pointer, from: &Pointer, bytes: Value, text: Option<(u8, Value)>) {
        self.intrinsic(
            Operation::Copy,
            None,
            [&to.address()[..], &from.address(), std::slice::from_ref(&bytes)].concat(),
        );
        self.ghostly(|this| {
            this.ghost_fill(to, &Filled { source: text.is_none().then_some(from), text, ..Filled::unknown(bytes) })
        });
    }

    /// Sets `count` characters of a width.
    pub(super) fn set_characters(&mut self, to: &Pointer, width: u8, character: Value, count: Value) {
        self.intrinsic(
            Operation::Set { width },
            None,
            to.address().into_iter().chain([character.clone(), count.clone()]),
        );
        let text = character.truth().map(|is_letter| (width, if is_letter { count.clone() } else { 0.into() }));
        let filled = Filled {
            is_zero: character.truth() == Some(false),
            text,
            ..Filled::unknown(count.times(i64::from(width)))
        };
        self.ghostly(|this| this.ghost_fill(to, &filled));
    }

    /// The cells of a struct that lies at a checked address.
    pub(super) fn load_cells(&mut self, address: &Address, ty: &Type) -> Vec<Option<Value>> {
        let mut cells = vec![None; ty.cells()];
        for leaf in ty.leaves() {
            let value = self.load(&address.at(leaf.position), &leaf.ty, false);
            cells[leaf.cell..][..leaf.ty.cells()].clone_from_slice(&value.into_cells(&leaf.ty));
        }
        cells
    }
}

pub fn is_inside(pointer: &Pointer, bytes: &Value) -> Value {
    Value::from(0).at_most(&pointer.offset).and(pointer.offset.plus(bytes).at_most(&pointer.size))
}
