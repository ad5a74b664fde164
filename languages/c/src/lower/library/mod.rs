//! Calls of the C library, built from their contracts. Each check stands at the call.

mod heap;
mod numbers;
mod print;
mod promises;
mod sort;
mod strings;
mod text;
mod tokens;

use pincer_ir::{IntType, Operation};

pub use self::numbers::CLASSES;
pub use self::strings::INDEX;
pub use self::text::Helpers;
use super::Lowerer;
use super::access::{Blame, Reach};
use super::pointer::Pointer;
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Expr, FunctionIndex, Type};
use crate::library::{self, Contract, LibraryVariable, Model};
use crate::points_to::Origin;

/// A call whose arguments have been evaluated.
pub struct Call<'e> {
    pub expr: &'e Expr,
    pub callee: FunctionIndex,
    pub arguments: &'e [Expr],
    pub values: Vec<Rvalue>,
    pub is_used: bool,
}

/// A pointer that a call is given.
pub struct Argument {
    pub pointer: Pointer,
    pub blame: Blame,
    /// For a string literal, the bytes of a character, and how many come before the first 0.
    literal: Option<(u64, usize)>,
}

impl Argument {
    pub fn new(pointer: Pointer, blame: Blame) -> Argument {
        Argument { pointer, blame, literal: None }
    }

    pub fn reach(&self, bytes: impl Into<Value>, is_write: bool) -> Reach<'_> {
        Reach { pointer: &self.pointer, bytes: bytes.into(), is_write, blame: &self.blame }
    }
}

impl<'a> Lowerer<'a> {
    fn name_of(&self, call: &Call) -> &'a str {
        library::plain_name(&self.layout.file.functions[call.callee])
    }

    fn width_of(&self, call: &Call) -> u8 {
        library::character_bytes(self.layout.file, &self.layout.file.functions[call.callee])
    }

    pub(super) fn pointer_argument(&mut self, call: &Call, position: usize) -> Argument {
        let (expr, pointer) = (&call.arguments[position], self.as_pointer(call.values[position].clone()));
        let name = self.name_of(call);
        let function = Some(name.strip_prefix("__").and_then(|it| it.strip_suffix("_chk")).unwrap_or(name).into());
        let letters = |(bytes, width): (&[u8], u64)| {
            (width, bytes.chunks(width as usize).take_while(|it| it.iter().any(|&byte| byte != 0)).count())
        };
        Argument {
            pointer,
            blame: Blame { site: call.expr.site, operand: expr.site.span, function },
            literal: expr.literal().map(letters),
        }
    }

    fn size_type(&self) -> IntType {
        IntType { bits: 8 * self.layout.file.pointer_bytes, signed: false }
    }

    fn int_argument(&mut self, call: &Call, position: usize, ty: IntType) -> Value {
        let value = self.as_int(call.values[position].clone(), ty);
        if matches!(value.expr, pincer_ir::Expr::Var(_)) { value } else { self.spill(value, ty) }
    }

    fn size_argument(&mut self, call: &Call, position: usize) -> Value {
        self.int_argument(call, position, self.size_type())
    }

    /// Checks a stretch that the call reads or writes. An empty one needs no object.
    pub(super) fn require_stretch(&mut self, argument: &Argument, bytes: &Value, is_write: bool) {
        self.when(bytes.differs(0), |this| this.require_reach(&argument.reach(bytes, is_write)));
    }

    /// Checks a `FILE *`, and gives its object.
    pub(super) fn stream_argument(&mut self, call: &Call, position: usize) -> Value {
        let stream = self.pointer_argument(call, position);
        self.require_not_null(&stream.reach(0, false));
        stream.pointer.object
    }

    /// The run gets the value, as one of those that the library may give.
    fn unspecified(&mut self, call: &Call, value: Value) -> Rvalue {
        let ty = call.expr.ty.int().filter(|_| call.is_used);
        ty.map_or(Rvalue::Opaque, |ty| Rvalue::Int(self.compute(Operation::Unspecified, ty, [value.wrapped(ty)])))
    }

    /// The pointer, or null unless a condition holds.
    fn null_unless(&mut self, condition: Value, pointer: Pointer) -> Rvalue {
        let result = self.temporary_place(&Type::Pointer(None));
        let give = |this: &mut Self, pointer| _ = this.write(&result, Rvalue::Pointer(pointer), 0, false);
        self.either(condition, |this| give(this, pointer), |this| give(this, Pointer::null()));
        self.fetch(&result)
    }

    pub(super) fn fulfil(&mut self, call: &Call, contract: Contract) -> Rvalue {
        match contract {
            Contract::Allocate { first, filling } => self.allocate_block(call, first.into(), filling),
            Contract::AllocateOnStack => self.allocate_on_stack(call),
            Contract::Reallocate => self.reallocate(call),
            Contract::Free => self.free(call),
            Contract::Duplicate { is_bounded } => self.duplicate(call, is_bounded),
            Contract::Copy { gives_end } => self.copy_memory(call, gives_end),
            Contract::Set => self.set_memory(call, Some(1), 2),
            Contract::Clear => self.set_memory(call, None, 1),
            Contract::CopyString { appends, is_bounded, gives_end } => {
                self.copy_string(call, appends, is_bounded, gives_end)
            }
            Contract::Length { is_bounded } => {
                let (string, most) = (self.pointer_argument(call, 0), is_bounded.then(|| self.size_argument(call, 1)));
                Rvalue::Int(self.read_string(&string, self.width_of(call), most.as_ref()))
            }
            Contract::Compare { of_strings, is_bounded, ignores_case } => {
                self.compare(call, of_strings, is_bounded, ignores_case)
            }
            Contract::Find(finding) => self.find(call, finding),
            Contract::Tokenise => self.tokenise(call),
            Contract::Parse => self.parse(call),
            Contract::Print { to, format, takes_list } => self.print(call, to, format.into(), takes_list),
            Contract::ScanString => self.scan_string(call),
            Contract::PutString | Contract::PutByte | Contract::WriteBlock | Contract::Send => self.put(call, contract),
            Contract::ReadLine => self.read_line(call),
            Contract::ReadBlock => self.read_block(call),
            Contract::Receive => self.receive(call),
            Contract::Open => self.open(call),
            Contract::Socket { gives_descriptor, .. } => {
                self.touch_arguments(call, contract);
                self.use_socket(call, gives_descriptor)
            }
            Contract::Environment => self.environment(call),
            Contract::Sort => self.sort(call),
            Contract::Bisect => self.bisect(call),
            Contract::Math => self.math(call),
            Contract::Bits(op) => self.bits(call, op),
            Contract::NetworkOrder => self.network_order(call),
            Contract::Character => self.classify(call),
            Contract::Variable(variable) => self.library_variable(variable),
            Contract::StartArguments | Contract::CopyArguments => {
                self.start_arguments(call, contract == Contract::CopyArguments)
            }
            Contract::Other { .. } => {
                self.touch_arguments(call, contract);
                // The result may be one of the arguments.
                let arguments = call.values.iter().zip(call.arguments).filter(|_| call.expr.ty.has_pointers());
                arguments.for_each(|(value, argument)| self.pin(value, &argument.ty));
                Rvalue::Opaque
            }
        }
    }

    fn library_variable(&mut self, variable: LibraryVariable) -> Rvalue {
        let points_to = self.layout.effects.points_to();
        let site = points_to.site(Origin::Library(variable));
        site.map_or(Rvalue::Opaque, |site| {
            Rvalue::Pointer(Pointer::fixed(site, points_to.sites[site.index()].size.unwrap_or(0)))
        })
    }

    /// Does to each argument what its role says, where no more is known.
    fn touch_arguments(&mut self, call: &Call, contract: Contract) {
        for position in (0..call.arguments.len()).filter(|&position| call.arguments[position].ty.is_pointer()) {
            match contract.role(position, call.arguments) {
                library::Role::ReadsString => {
                    let string = self.pointer_argument(call, position);
                    self.read_string(&string, 1, None);
                }
                role if role.writes() => self.spoil(call, position),
                _ => {}
            }
        }
    }

    /// The call may write through an argument, unless that is null: one scalar, or else all that follows. A format may
    /// ask for more than the type of a variadic argument has.
    pub(super) fn spoil(&mut self, call: &Call, position: usize) {
        let (target, expr) = (self.pointer_argument(call, position), &call.arguments[position]);
        let has_format =
            matches!(self.layout.effects.model(call.callee), Model::Scan(_) | Model::Library(Contract::Print { .. }));
        let is_scalar = !has_format && expr.pointee().is_some_and(|place| place.ty.scalar(None, false).is_some());
        let bytes = if let (Type::Pointer(Some(bytes)), true) = (&expr.ty, is_scalar) {
            Some(Value::constant(*bytes))
        } else {
            None
        };
        self.count_unchecked(bytes.is_none() && target.pointer.object.truth() != Some(false), call.expr.site);
        self.when(target.pointer.object.differs(0), |this| match bytes {
            Some(bytes) => {
                this.require_reach(&target.reach(&bytes, true));
                this.blot(&target.pointer, bytes);
            }
            None => {
                let rest = target.pointer.size.minus(&target.pointer.offset);
                this.intrinsic(
                    Operation::Refill(pincer_ir::Filling::Opaque),
                    None,
                    target.pointer.address().into_iter().chain([rest]),
                );
                this.ghostly(|this| this.forget_sites(&target.pointer.sites()));
            }
        });
    }
}
