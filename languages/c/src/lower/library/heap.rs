//! The heap, and the other calls that may fail for want of a resource.

use pincer_ir::{CheckKind, Filling, InputKind, Operation, SiteId};

use super::Call;
use crate::ast::Type;
use crate::lower::Lowerer;
use crate::lower::layout::FLAG;
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::rvalue::Rvalue;
use crate::lower::scopes::MAX_STACK_BYTES;
use crate::lower::value::Value;
use crate::points_to::Origin;

/// A machine may well refuse more than this, so a run that gets it is no witness.
const MAX_HEAP_BYTES: i64 = 1 << 30;

impl Lowerer<'_> {
    fn heap_site(&self, call: &Call) -> Option<SiteId> {
        self.layout.effects.points_to().site(Origin::Heap {
            call: call.expr.id(),
            function: self.source?,
            allocator: call.callee,
        })
    }

    fn product(&mut self, call: &Call, first: usize) -> Value {
        (first..call.values.len())
            .fold(1.into(), |product: Value, position| product.times(self.size_argument(call, position)))
    }

    /// Whether the call fails. Proofs always allow for that, but a witness only where the program tests the result.
    pub(super) fn may_fail(&mut self, call: &Call) -> Value {
        let input = self.new_input(InputKind::Allocation, &self.name_of(call).into(), call.expr.site.span);
        self.take(input, FLAG, None)
    }

    pub(super) fn note_failure(&mut self, call: &Call) {
        let is_wanted = self.layout.any_allocation_may_fail || self.layout.effects.tested.contains(&call.expr.id());
        self.excuse_if((!is_wanted).into());
    }

    /// Gives null, or else a new block, once `fill` has had it.
    fn attempt(
        &mut self,
        call: &Call,
        size: Value,
        filling: Filling,
        fill: impl FnOnce(&mut Self, &Pointer),
    ) -> Rvalue {
        let Some(site) = self.heap_site(call) else { return Rvalue::Opaque };
        let largest = pincer_ir::IntType { signed: true, ..self.size_type() }.max().min(NATURAL.max());
        let (fails, result) = (self.may_fail(call), self.temporary_place(&Type::Pointer(None)));
        let succeed = |this: &mut Self| {
            let size = size.clone().within(0.into(), largest.clone());
            this.excuse_if(Value::from(MAX_HEAP_BYTES).below(&size));
            let block = this.allocate_object(site, size, filling);
            fill(this, &block);
            this.write(&result, Rvalue::Pointer(block), 0, false);
        };
        self.either(fails.not().and(size.at_most(Value::constant(largest.clone()))), succeed, |this| {
            this.note_failure(call);
            // Null may have any size. With the same one on both paths, their join loses nothing.
            let size = if size.may_exceed(&largest) { 0.into() } else { size.clone() };
            this.write(&result, Rvalue::Pointer(Pointer { size, ..Pointer::null() }), 0, false);
        });
        match self.fetch(&result) {
            Rvalue::Pointer(block) => Rvalue::Pointer(Pointer { offset: 0.into(), ..block }),
            other => other,
        }
    }

    pub(super) fn allocate_block(&mut self, call: &Call, first: usize, filling: Filling) -> Rvalue {
        let size = self.product(call, first);
        self.attempt(call, size, filling, |_, _| {})
    }

    pub(super) fn allocate_on_stack(&mut self, call: &Call) -> Rvalue {
        let origin = self.source.map(|function| Origin::Alloca { call: call.expr.id(), function });
        let Some(site) = origin.and_then(|origin| self.layout.effects.points_to().site(origin)) else {
            return Rvalue::Opaque;
        };
        let asked = self.size_argument(call, 0);
        let size = asked.clone().wrapped(NATURAL);
        self.excuse_if(Value::from(MAX_STACK_BYTES).below(&asked));
        let size = self.spill_as(size, Some(NATURAL), pincer_ir::Sort::Size);
        Rvalue::Pointer(self.allocate_object(site, size, Filling::Unwritten))
    }

    fn release(&mut self, block: &Pointer) {
        self.intrinsic(Operation::Release, None, [block.object.clone()]);
        self.ghostly(|this| this.ghost_release(block));
    }

    pub(super) fn free(&mut self, call: &Call) -> Rvalue {
        let block = self.pointer_argument(call, 0);
        let (pointer, check) = (&block.pointer, self.new_memory_check(CheckKind::InvalidFree, &block.reach(0, true)));
        self.either(
            pointer.is_null(),
            |this| this.check_value(check, 1.into()),
            |this| {
                this.check_is_start_of_block(check, pointer);
                let owned = this.owned_by(pointer);
                this.release(pointer);
                owned.iter().for_each(|inner| this.require_not_lost(inner, &[], &block.blame));
            },
        );
        Rvalue::Opaque
    }

    fn check_is_start_of_block(&mut self, check: pincer_ir::CheckIndex, pointer: &Pointer) {
        let is_on_heap = self.temporary(FLAG);
        self.intrinsic(Operation::IsOnHeap, Some(is_on_heap), [pointer.object.clone()]);
        self.ghostly(|this| this.when(pointer.object.differs(0), |this| this.ghost_is_on_heap(pointer, is_on_heap)));
        self.check_value(check, self.get(is_on_heap).and(pointer.offset.equals(0)));
    }

    /// The block always moves, as it does under a sanitizer. Either way the old pointer is no longer valid.
    pub(super) fn reallocate(&mut self, call: &Call) -> Rvalue {
        let (block, size) = (self.pointer_argument(call, 0), self.product(call, 1));
        let (old, check) = (
            self.spill_pointer(block.pointer.clone()),
            self.new_memory_check(CheckKind::InvalidFree, &block.reach(0, true)),
        );
        self.either(
            old.is_null(),
            |this| this.check_value(check, 1.into()),
            |this| {
                this.check_is_start_of_block(check, &old);
                // Libraries differ on whether that frees the block.
                this.when(size.equals(0), |this| {
                    this.graph.step(pincer_ir::Instr::Barrier);
                    this.forget_sites(&old.sites());
                });
            },
        );
        self.attempt(call, size, Filling::Unwritten, |this, new| {
            this.when(old.object.differs(0), |this| {
                let kept = this.least(&old.size, &new.size);
                this.copy_bytes(new, &Pointer { offset: 0.into(), ..old.clone() }, kept, None);
                this.release(&old);
            });
        })
    }

    pub(super) fn duplicate(&mut self, call: &Call, is_bounded: bool) -> Rvalue {
        let (string, most, width) =
            (self.pointer_argument(call, 0), is_bounded.then(|| self.size_argument(call, 1)), self.width_of(call));
        let length = self.read_string(&string, width, most.as_ref());
        self.attempt(call, length.plus(1).times(i64::from(width)), Filling::Unwritten, |this, new| {
            this.write_string(new, &string.pointer, width, &length);
        })
    }

    pub(super) fn open(&mut self, call: &Call) -> Rvalue {
        let [name, mode] = [0, 1].map(|position| self.pointer_argument(call, position));
        [&name, &mode].into_iter().for_each(|string| _ = self.read_string(string, 1, None));
        let Some(site) = self.layout.effects.points_to().site(Origin::Stream(None)) else { return Rvalue::Opaque };
        let (fails, stream) = (self.may_fail(call), self.temporary_as(Some(NATURAL), pincer_ir::Sort::Object));
        let fail = |this: &mut Self| {
            this.note_failure(call);
            this.set(stream, 0);
        };
        self.either(fails, fail, |this| {
            let opened = this.allocate_object(site, 0.into(), Filling::Opaque).object;
            let arguments = [opened.clone()].into_iter().chain(name.pointer.address());
            this.intrinsic(Operation::Typed(pincer_ir::Channel::Stream, pincer_ir::Piece::Name), None, arguments);
            this.set(stream, opened);
        });
        Rvalue::Pointer(Pointer::to(site, self.get(stream), 0.into()))
    }

    pub(super) fn use_socket(&mut self, call: &Call, gives_descriptor: bool) -> Rvalue {
        /// The first descriptor after the standard streams.
        const DESCRIPTOR: i64 = 3;
        let Some(ty) = call.expr.ty.int().filter(|ty| ty.signed) else { return Rvalue::Opaque };
        let (fails, result) = (self.may_fail(call), self.temporary(ty));
        let fail = |this: &mut Self| {
            this.note_failure(call);
            this.set(result, -1);
        };
        self.either(fails, fail, |this| match gives_descriptor {
            true => {
                this.intrinsic(Operation::Unspecified, Some(result), [DESCRIPTOR.into()]);
                this.ghostly(|this| this.assume(Value::from(0).at_most(this.get(result))));
            }
            false => this.set(result, 0),
        });
        Rvalue::Int(self.get(result))
    }
}
