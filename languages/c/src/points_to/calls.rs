//! The constraints of calls: of the file's functions, of the library by its contracts, and of unknown code.

use pincer_ir::{Filling, SiteId};

use super::constraints::{Constraints, Place};
use super::solver::{Content, NULL, Node, OUTSIDE, Solver, Use};
use super::{Class, Offsets, Origin, Shift, class};
use crate::ast::{Expr, ExprKind, File, FunctionIndex, ObjectId, Position, Type};
use crate::effects::streams;
use crate::format::{self, Scanning};
use crate::library::{self, Contract, Destination, LibraryVariable, Model, Role};

const POINTER_TYPE: Type = Type::Pointer(None);

#[derive(Clone)]
pub(super) struct Call<'a> {
    expr: &'a Expr,
    caller: Option<FunctionIndex>,
    /// `None` when the library makes the call, with pointers alone.
    arguments: Option<&'a [Expr]>,
    values: Vec<Option<Node>>,
    result: Node,
}

impl<'a> Call<'a> {
    fn typed_values(&self) -> impl Iterator<Item = (Option<Node>, &'a Type)> + '_ {
        let ty = |position: usize| self.arguments.map_or(&POINTER_TYPE, |all| &all[position].ty);
        self.values.iter().enumerate().map(move |(position, value)| (*value, ty(position)))
    }

    fn constant(&self, position: usize) -> Option<i64> {
        self.arguments?.get(position)?.constant()?.to_i64().filter(|it| (0..super::ENDLESS).contains(it))
    }

    fn product(&self, from: usize) -> Option<i64> {
        (from..self.values.len()).try_fold(1i64, |product, position| product.checked_mul(self.constant(position)?))
    }
}

/// Whether the text goes to a standard stream.
fn is_for_people(to: Destination, arguments: &[Expr], file: &File) -> bool {
    to == Destination::StandardOutput
        || to == Destination::Stream
            && arguments.first().is_some_and(|stream| streams::standard(file, stream).is_some())
}

impl<'a> Constraints<'a, '_> {
    pub fn call(&mut self, expr: &'a Expr, callee: &'a Expr, arguments: &'a [Expr]) -> Option<Node> {
        let values = arguments.iter().map(|argument| self.value(argument)).collect();
        let call = Call { expr, caller: self.function, arguments: Some(arguments), values, result: self.solver.node() };
        let result = call.result;
        match callee.kind {
            ExprKind::Function(function) => self.run(&call, function),
            _ => {
                let pointer = self.value(callee).unwrap_or(Solver::UNKNOWN);
                self.call_through(pointer, call);
            }
        }
        Some(result)
    }

    fn call_through(&mut self, pointer: Node, call: Call<'a>) {
        self.calls.push(call);
        self.solver.require(pointer, Use::Call(self.calls.len() - 1));
    }

    pub fn resolve(&mut self, call: usize, callee: SiteId) {
        let call = self.calls[call].clone();
        match self.sites[callee.index()].origin {
            Origin::Function(function) => self.run(&call, function),
            _ => self.run_unknown(&call),
        }
    }

    fn run(&mut self, call: &Call<'a>, function: FunctionIndex) {
        let (file, model) = (self.premises.file, self.premises.models[function]);
        match call.arguments.map_or(model.for_callback(), |arguments| model.for_call(arguments)) {
            Model::Defined => self.enter(call, function),
            Model::Library(contract) => self.fulfil(call, function, contract),
            Model::Scan(at) => {
                let arguments = call.arguments.unwrap_or_default();
                for position in at + 1..arguments.len() {
                    let role = library::scanned(arguments.get(at), arguments.get(position));
                    self.play(call.values[position], role, 1, None);
                }
                for (position, (_, ty)) in
                    Scanning::of(arguments, at, file).iter().flat_map(|it| it.targets.iter().enumerate())
                {
                    call.values[at + 1 + position].into_iter().for_each(|it| self.touch(it, ty, Position::default()));
                }
            }
            Model::Identity => {
                call.values.first().copied().flatten().into_iter().for_each(|it| self.solver.flow(it, call.result))
            }
            Model::System | Model::Foreign | Model::Input => {
                self.run_unknown(call);
                // The body stands for the code that is called, and so it is an entry.
                if file.functions[function].body().is_some() {
                    self.call_from_outside(function);
                }
            }
            _ => self.solver.flow(Solver::UNKNOWN, call.result),
        }
    }

    fn run_unknown(&mut self, call: &Call<'a>) {
        call.typed_values().for_each(|(value, ty)| self.release(value, ty));
        self.solver.flow(Solver::UNKNOWN, call.result);
    }

    fn parameters(&mut self, function: FunctionIndex) -> Vec<(Place, &'a Type)> {
        let body = self.premises.file.functions[function].body();
        let locals = body.iter().flat_map(|body| &body.locals[..body.parameters]).enumerate();
        locals.map(|(index, it)| (self.object((Some(function), ObjectId::Local(index))), &it.ty)).collect()
    }

    fn enter(&mut self, call: &Call<'a>, function: FunctionIndex) {
        let (file, mut values) = (self.premises.file, call.typed_values());
        for (place, ty) in self.parameters(function) {
            let (value, source) = values.next().unwrap_or((None, &Type::Void));
            self.write(place, ty, Position::default(), value, source);
        }
        for (value, ty) in values.filter(|_| file.functions[function].is_variadic) {
            // `va_arg` may read the one as the other, which C forbids and compilers allow.
            let (value, ty) =
                if file.may_hold_address(ty) { (Some(Solver::UNKNOWN), &POINTER_TYPE) } else { (value, ty) };
            if value.is_none() {
                continue;
            }
            let slots = match file.has_array_va_list() && ty.is_pointer() {
                true => self.variadic_slots(function),
                false => Solver::UNKNOWN,
            };
            self.write(Place::At(slots, false), ty, Position::default(), value, ty);
        }
        let (place, ty) = (self.result(function), &file.functions[function].result);
        match self.read(place, ty, Position::default()) {
            Some(value) if ty.is_pointer() == call.expr.ty.is_pointer() => self.solver.flow(value, call.result),
            value => {
                self.release(value, ty);
                self.solver.flow(Solver::UNKNOWN, call.result);
            }
        }
    }

    fn variadic_slots(&mut self, function: FunctionIndex) -> Node {
        let site = self.site(Origin::Variadic(function), None);
        self.solver.constant(site, Offsets { outer: class(0, pincer_ir::ARGUMENT_BYTES), member: None })
    }

    pub fn call_from_outside(&mut self, function: FunctionIndex) {
        let it = &self.premises.file.functions[function];
        if it.body().is_none() {
            return;
        }
        for (place, ty) in self.parameters(function) {
            self.write(place, ty, Position::default(), ty.has_pointers().then_some(Solver::UNKNOWN), ty);
        }
        if it.is_variadic {
            let slots = self.variadic_slots(function);
            self.solver.require(slots, Use::Store(Solver::UNKNOWN));
        }
        let place = self.result(function);
        let value = self.read(place, &it.result, Position::default());
        self.release(value, &it.result);
    }

    pub fn call_main(&mut self, main: FunctionIndex) {
        for (position, (place, ty)) in self.parameters(main).into_iter().enumerate().filter(|(_, it)| it.1.is_pointer())
        {
            let mut value = Solver::UNKNOWN;
            if position == 1 {
                value = self.start_of(Origin::Arguments, None);
                let slots = self.solver.shifted(value, Shift::Moved(class(0, self.premises.file.pointer_bytes.into())));
                let string = self.start_of(Origin::Argument, None);
                self.solver.require(slots, Use::Store(string));
            }
            self.write(place, ty, Position::default(), Some(value), ty);
        }
    }

    /// `bytes` is how many the function reads or writes, if that is a constant.
    fn play(&mut self, pointer: Option<Node>, role: Role, width: i64, bytes: Option<i64>) {
        let Some(pointer) = pointer else { return };
        let access = match role {
            Role::ReadsString | Role::WritesString => Some((Content::Character, width, None)),
            Role::Sends => Some((Content::ToOutside, 1, bytes)),
            Role::Receives => Some((Content::FromOutside, 1, bytes)),
            _ => None,
        };
        if let Some((content, width, bytes)) = access {
            let all = if bytes.is_some() { pointer } else { self.solver.shifted(pointer, Shift::Onward(width)) };
            self.solver.require(all, Use::Access(content, bytes.unwrap_or(width)));
        }
        if role.writes() {
            self.solver.require(pointer, if role == Role::Frees { Use::Freed } else { Use::Written });
        }
    }

    fn fulfil(&mut self, call: &Call<'a>, function: FunctionIndex, contract: Contract) {
        let (file, arguments) = (self.premises.file, call.arguments.unwrap_or_default());
        let width = i64::from(library::character_bytes(file, &file.functions[function]));
        let bytes = match contract {
            Contract::Copy { .. } | Contract::Send | Contract::Receive => call.constant(2).map(|count| count * width),
            Contract::ReadBlock | Contract::WriteBlock => {
                call.constant(1).zip(call.constant(2)).and_then(|(a, b)| a.checked_mul(b))
            }
            _ => None,
        };
        for (position, &value) in call.values.iter().enumerate() {
            let own = match (contract, arguments.get(position)) {
                (Contract::Print { format, .. }, Some(_)) if position > usize::from(format) => {
                    format::string_width(arguments.get(usize::from(format)), position - usize::from(format) - 1, file)
                }
                _ => width,
            };
            self.play(value, contract.role(position, arguments), own, bytes);
        }
        let pointer = |position: usize| call.values.get(position).copied().flatten().unwrap_or(Solver::UNKNOWN);
        let further = |this: &mut Self, position: usize, by: i64| {
            this.solver.shifted(pointer(position), Shift::Moved(Class::new(0, by)))
        };
        let result = match contract {
            Contract::Allocate { .. }
            | Contract::Reallocate
            | Contract::Duplicate { .. }
            | Contract::AllocateOnStack => self.allocation(call, function, contract, width),
            Contract::Copy { gives_end } => {
                self.solver.copy(pointer(0), pointer(1), bytes);
                if gives_end { further(self, 0, width) } else { pointer(0) }
            }
            Contract::CopyArguments => {
                return self.solver.copy(pointer(0), pointer(1), Some(file.pointer_bytes.into()));
            }
            Contract::StartArguments => {
                let slots = call.caller.filter(|_| file.has_array_va_list()).map(|it| self.variadic_slots(it));
                return self.solver.require(pointer(0), Use::Store(slots.unwrap_or(Solver::UNKNOWN)));
            }
            Contract::CopyString { gives_end: true, .. } | Contract::Find(_) => further(self, 0, width),
            Contract::Set | Contract::CopyString { .. } | Contract::ReadLine => pointer(0),
            Contract::Tokenise => {
                self.release(Some(pointer(0)), &POINTER_TYPE);
                self.solver.shifted(Solver::UNKNOWN, Shift::Moved(Class::ALL))
            }
            Contract::Parse => {
                let end = further(self, 0, 1);
                return call
                    .values
                    .get(1)
                    .copied()
                    .flatten()
                    .into_iter()
                    .for_each(|it| self.solver.require(it, Use::Store(end)));
            }
            // An address that is printed to a string or a file can be read back.
            Contract::Print { to, format, takes_list } if !is_for_people(to, arguments, file) => {
                let (text, printed) =
                    (arguments.get(usize::from(format)), call.typed_values().skip(usize::from(format) + 1));
                let addresses = printed.enumerate().filter(|(position, _)| match takes_list {
                    true => format::may_convert(text, b'p'),
                    false => format::may_print_address(text, *position),
                });
                return addresses.for_each(|(_, (value, ty))| self.release(value, ty));
            }
            Contract::Sort | Contract::Bisect => {
                let array = usize::from(contract == Contract::Bisect);
                let size = call.constant(array + 2).filter(|size| *size > 0);
                let element = further(self, array, size.unwrap_or(1));
                let values = vec![Some(if array == 0 { element } else { pointer(0) }), Some(element)];
                let result = self.solver.node();
                self.call_through(pointer(array + 3), Call { arguments: None, values, result, ..call.clone() });
                if contract == Contract::Sort {
                    self.solver.copy(element, element, size);
                }
                element
            }
            Contract::Open => self.start_of(Origin::Stream(None), Some(0)),
            Contract::Environment => self.start_of(Origin::Environment, None),
            Contract::Variable(LibraryVariable::Errno) => {
                self.start_of(Origin::Library(LibraryVariable::Errno), Some((file.int().bits / 8).into()))
            }
            Contract::Variable(variable) => {
                let entry = library::table_entry_bytes(variable);
                let (own, table) = (
                    self.start_of(Origin::Library(variable), Some(file.pointer_bytes.into())),
                    self.site(Origin::Table(variable), Some(384 * entry)),
                );
                let start = self.solver.constant(table, Offsets { outer: class(128 * entry, 0), member: None });
                self.solver.require(own, Use::Store(start));
                return self.solver.flow(own, call.result);
            }
            _ if call.expr.ty.has_pointers() => return self.run_unknown(call),
            _ => return,
        };
        self.solver.flow(result, call.result);
        self.solver.add(call.result, super::Location { site: NULL, offsets: Offsets::ZERO });
    }

    fn allocation(&mut self, call: &Call<'a>, allocator: FunctionIndex, contract: Contract, width: i64) -> Node {
        let Some(function) = call.caller else { return Solver::UNKNOWN };
        let (origin, first) = match contract {
            Contract::AllocateOnStack => (Origin::Alloca { call: call.expr.id(), function }, Some(0)),
            Contract::Allocate { first, .. } => {
                (Origin::Heap { call: call.expr.id(), function, allocator }, Some(first.into()))
            }
            _ => (
                Origin::Heap { call: call.expr.id(), function, allocator },
                (contract == Contract::Reallocate).then_some(1),
            ),
        };
        let site = self.site(origin, first.and_then(|first| call.product(first)).map(|size| size as u64));
        let block = self.solver.constant(site, Offsets::ZERO);
        match contract {
            Contract::Duplicate { .. } => self.play(Some(block), Role::WritesString, width, None),
            Contract::Allocate { filling: Filling::Zeros, .. } => {}
            _ => self.sites[site.index()].may_be_unwritten |= site != OUTSIDE,
        }
        if let (Contract::Reallocate, Some(old)) = (contract, call.values[0]) {
            self.solver.copy(block, old, None);
        }
        block
    }
}
