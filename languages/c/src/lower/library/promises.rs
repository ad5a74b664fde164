//! What attributes promise of a function that Pincer does not see, and variadic arguments.

use pincer_ir::{ARGUMENT_BYTES, Check, CheckKind, ObjectState, Operation, Scalar};

use super::{Argument, Call};
use crate::ast::Type;
use crate::lower::Lowerer;
use crate::lower::access::STATE;
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::rvalue::Rvalue;
use crate::lower::value::Value;
use crate::points_to::OUTSIDE;

impl Lowerer<'_> {
    /// Checks what `nonnull` and `access` ask of the arguments.
    pub(in crate::lower) fn require_promised(&mut self, call: &Call) {
        let function = &self.layout.file.functions[call.callee];
        let is_pointer = |position: usize| call.arguments.get(position).is_some_and(|it| it.ty.is_pointer());
        let declared = 0..function.parameters.unwrap_or(0).min(64);
        for position in declared.filter(|&it| function.promises.nonnull >> it & 1 == 1 && is_pointer(it)) {
            let argument = self.pointer_argument(call, position);
            self.require_not_null(&argument.reach(0, false));
        }
        for access in function
            .promises
            .accesses
            .iter()
            .filter(|it| is_pointer(it.pointer) && it.count.is_none_or(|at| at < call.values.len()))
        {
            let (argument, count) =
                (self.pointer_argument(call, access.pointer), access.count.map(|it| self.size_argument(call, it)));
            let bytes = count.clone().unwrap_or(1.into()).times(Value::constant(access.stride));
            // Without a count, null is allowed.
            self.when(argument.pointer.object.differs(0).or(i64::from(count.is_some())), |this| {
                this.require_stretch(&argument, &bytes, access.is_write)
            });
        }
    }

    /// The `ObjectState` of each pointer that this file may have freed, and that an unknown function takes as one to
    /// `const`. That says that it reads the object, where another argument may be only a key or an address to print.
    pub(in crate::lower) fn states_of_arguments(&mut self, call: &Call) -> Vec<(Argument, Value)> {
        let (function, mut states) = (&self.layout.file.functions[call.callee], Vec::new());
        let declared = if function.attributes.never_returns { 0 } else { function.parameters.unwrap_or(0).min(64) };
        for (position, (expr, value)) in call.arguments.iter().zip(&call.values).enumerate().take(declared) {
            let Rvalue::Pointer(pointer) = value else { continue };
            if function.promises.read_only >> position & 1 == 0
                || !expr.ty.is_pointer()
                || !self.may_have_freed(pointer)
            {
                continue;
            }
            let state = self.temporary(STATE);
            self.intrinsic(Operation::State(None), Some(state), pointer.address());
            // The call may do no harm, so proofs must not take it that the run ends there.
            self.ghostly(|this| {
                this.ghost_lifetime(pointer, state);
                this.when(this.get(state).differs(0), |this| this.forget(state));
            });
            states.push((self.pointer_argument(call, position), Value::var(state, STATE)));
        }
        states
    }

    fn may_have_freed(&self, pointer: &Pointer) -> bool {
        let sites = &self.layout.effects.points_to().sites;
        let frees_it = |check: &Check| {
            check.kind == CheckKind::InvalidFree
                && check.access.as_ref().is_some_and(|it| it.object == pointer.object.expr)
        };
        pointer.sites().into_iter().any(|site| site != OUTSIDE && sites[site.index()].is_freed)
            || self.graph.body.checks.iter().any(frees_it)
    }

    /// These come after the call, which no witness passes. So such an alarm is never more than possible.
    pub(in crate::lower) fn require_live_arguments(&mut self, states: Vec<(Argument, Value)>) {
        for (argument, state) in states {
            self.require_of(
                CheckKind::UseAfterFree,
                &argument.reach(0, false),
                state.differs(ObjectState::Freed as i64),
            );
        }
    }

    /// The size of the block that a call will give, by `alloc_size`.
    pub(in crate::lower) fn promised_size(&mut self, call: &Call) -> Option<Value> {
        let factors = &self.layout.file.functions[call.callee].promises.size;
        let are_given = !factors.is_empty() && factors.iter().all(|&it| it < call.values.len());
        let size = are_given
            .then(|| factors.iter().fold(Value::from(1), |product, &it| product.times(self.size_argument(call, it))))?;
        Some(self.spill(size.wrapped(NATURAL), NATURAL))
    }

    pub(in crate::lower) fn promised_result(&mut self, call: &Call, size: Option<Value>) -> Rvalue {
        let promises = &self.layout.file.functions[call.callee].promises;
        if !call.expr.ty.is_pointer() || !promises.returns_nonnull && !promises.allocates && size.is_none() {
            return Rvalue::Opaque;
        }
        let unknown = self.as_pointer(Rvalue::Opaque);
        if promises.returns_nonnull {
            self.assume(unknown.object.differs(0));
        }
        let offset = if promises.allocates || size.is_some() { 0.into() } else { unknown.offset.clone() };
        Rvalue::Pointer(Pointer { offset, size: size.unwrap_or(unknown.size.clone()), ..unknown })
    }

    /// The integers of a scalar.
    pub(in crate::lower) fn scalar_parts(&mut self, value: Rvalue, ty: &Type) -> Vec<Value> {
        match (ty, ty.int()) {
            (Type::Pointer(_), _) => self.as_pointer(value).parts().into(),
            (Type::Float(ty), _) => vec![self.as_float(value, *ty)],
            (_, ty) => ty.map(|ty| self.as_int(value, ty)).into_iter().collect(),
        }
    }

    /// Puts the variadic arguments of a call in an object. A struct is left unwritten.
    pub(in crate::lower) fn pack_arguments(&mut self, arguments: Vec<(Rvalue, &Type)>) -> Pointer {
        let slots = self.temporary_object(ARGUMENT_BYTES * arguments.len() as u64);
        for (index, (value, ty)) in arguments.into_iter().enumerate() {
            let Some(scalar) = ty.scalar(None, false) else {
                self.pin(&value, ty);
                continue;
            };
            let (slot, parts) =
                ([slots.object.clone(), Value::constant(ARGUMENT_BYTES * index as u64)], self.scalar_parts(value, ty));
            self.intrinsic(Operation::Store(scalar), None, slot.into_iter().chain(parts));
        }
        slots
    }

    /// `va_start` or `va_copy`. A list holds a pointer to the next slot.
    pub(super) fn start_arguments(&mut self, call: &Call, is_copy: bool) -> Rvalue {
        if !self.layout.file.has_array_va_list() {
            self.graph.step(pincer_ir::Instr::Barrier);
            return Rvalue::Opaque;
        }
        let list = self.pointer_argument(call, 0).pointer;
        let slots = match is_copy {
            true => {
                let other = self.pointer_argument(call, 1).pointer;
                self.load_raw_pointer(&other)
            }
            false => self.variadic.clone().unwrap_or_else(Pointer::null),
        };
        self.store_raw_pointer(list.address(), &slots);
        Rvalue::Opaque
    }

    /// `va_arg`.
    pub(in crate::lower) fn next_argument(&mut self, list: &Pointer, ty: &Type) -> Rvalue {
        let slot = self.load_raw_pointer(list);
        let next = slot.moved(Value::constant(ARGUMENT_BYTES), &[]);
        self.store_raw_pointer(list.address(), &next);
        match ty.scalar(None, false) {
            Some(Scalar::Pointer(_)) => Rvalue::Pointer(self.load_raw_pointer(&slot)),
            Some(scalar @ Scalar::Int { ty, .. }) => {
                Rvalue::Int(self.compute(Operation::Load(scalar), ty, slot.address()))
            }
            Some(scalar @ Scalar::Float(ty)) => {
                let var = self.temporary_as(Some(ty.bits()), pincer_ir::Sort::Float(ty));
                self.intrinsic(Operation::Load(scalar), Some(var), slot.address());
                Rvalue::Float(self.get(var), ty)
            }
            None => Rvalue::Opaque,
        }
    }
}
