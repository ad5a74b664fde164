//! Calls, and what unknown code may do.

use pincer_ir::{Edges, Instr, Op, Operation, UnknownCall};

use super::Lowerer;
use super::access::{Address, Blame};
use super::layout::{cells, offset};
use super::library::{Argument, Call};
use super::place::{Place, Storage};
use super::pointer::Pointer;
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Expr, ExprKind, FunctionIndex, Init, ObjectId, Site, Type};
use crate::effects::Objects;
use crate::format;
use crate::library::{self, Contract, Hazard, Model};
use crate::points_to::Origin;

impl Lowerer<'_> {
    pub(super) fn call(&mut self, expr: &Expr, callee: &Expr, arguments: &[Expr], is_used: bool) -> Rvalue {
        // A result that is not used may still be the last pointer to its object.
        let is_used = is_used
            || expr.ty.is_pointer()
                && self.may_give_ownership(callee)
                && self.may_lead_to_heap(self.layout.effects.points_to().targets(expr));
        let ExprKind::Function(index) = callee.kind else { return self.call_through(expr, callee, arguments, is_used) };
        match (self.layout.effects.model(index).for_call(arguments), arguments) {
            (Model::Unevaluated, _) => return Rvalue::Opaque,
            (Model::Assert, [test]) => return self.assertion(test, expr.site),
            (Model::Assume, [test]) => return self.assumption(test),
            (Model::Scan(format), _) => {
                if let Some(count) = self.scan(expr, index, arguments, format, is_used) {
                    return count;
                }
            }
            (Model::Library(Contract::Set), _) if !is_used => {
                if let Some(ExprKind::Object(id)) =
                    library::cleared(arguments, self.layout.file).map(|place| &place.kind)
                {
                    self.initialise(&self.object(*id, Site::default()), &Init::default(), Vec::new());
                    return Rvalue::Opaque;
                }
            }
            _ => {}
        }
        let values = self.values(arguments);
        self.scramble(&self.racing.clone());
        let result = self.apply(&Call { expr, callee: index, arguments, values, is_used });
        self.note_failure_path(index, arguments);
        result
    }

    /// Whether the result may be the only pointer to its object, and not just an argument again.
    pub(super) fn may_give_ownership(&self, callee: &Expr) -> bool {
        let ExprKind::Function(index) = callee.kind else { return true };
        match self.layout.effects.model(index) {
            Model::Library(contract) => {
                matches!(contract, Contract::Allocate { .. } | Contract::Reallocate | Contract::Duplicate { .. })
            }
            model => model == Model::Defined,
        }
    }

    fn apply(&mut self, call: &Call) -> Rvalue {
        let (index, site) = (call.callee, call.expr.site);
        let (function, model) =
            (&self.layout.file.functions[index], self.layout.effects.model(index).for_call(call.arguments));
        self.use_stream(index, call.arguments);
        self.require_promised(call);
        let first = call.values.first().cloned().unwrap_or(Rvalue::Opaque);
        match (model, call.expr.ty.int()) {
            (Model::Defined, _) => {
                let types = call.arguments.iter().map(|argument| &argument.ty);
                self.enter(index, call.values.iter().cloned().zip(types).collect(), call.is_used)
            }
            (Model::Library(contract), _) => self.fulfil(call, contract),
            (Model::Fail, _) => self.failure(site),
            (Model::Abort, _) => self.abort(),
            (Model::Exit, _) => {
                self.graph.push(Op::Halt);
                Rvalue::Opaque
            }
            (Model::Input | Model::Random | Model::Character, ty) => {
                self.clobber_as(call, model);
                let Some(ty) = ty else { return Rvalue::Opaque };
                let stream = (model == Model::Character).then(|| self.source_stream(call));
                Rvalue::Int(self.source_of_input(model, &function.name, call.expr, ty, stream))
            }
            (Model::Abs, Some(ty)) if ty.signed => {
                let value = self.as_int(first, ty);
                Rvalue::Int(self.absolute(value, ty, call.expr))
            }
            (Model::Identity, _) => first,
            (Model::Scan(format), _) => {
                (format + 1..call.arguments.len()).for_each(|position| self.spoil(call, position));
                self.equalise_text(false);
                self.leave_stream(format::next_after_any(call.arguments.get(format)));
                Rvalue::Opaque
            }
            (Model::Abs, _) => Rvalue::Opaque,
            _ => {
                let size = self.promised_size(call);
                let handed = self.states_of_arguments(call);
                self.announce(Some(index), call.arguments, &call.values);
                self.unknown_call(index);
                self.require_live_arguments(handed);
                self.promised_result(call, size)
            }
        }
    }

    /// The object of the stream that `getc` or `getchar` reads.
    fn source_stream(&mut self, call: &Call) -> Value {
        if call.values.is_empty() { self.standard_input() } else { self.stream_argument(call, 0) }
    }

    fn call_through(&mut self, expr: &Expr, callee: &Expr, arguments: &[Expr], is_used: bool) -> Rvalue {
        let mut values = self.values(expr.operands());
        let pointer = self.as_pointer(values.remove(0));
        self.scramble(&self.racing.clone());
        let function = Argument::new(pointer, Blame { site: expr.site, operand: callee.site.span, function: None });
        self.dispatch(callee, &function, if is_used { &expr.ty } else { &Type::Void }, |this, index| match index {
            Some(callee) => this.apply(&Call { expr, callee, arguments, values: values.clone(), is_used }),
            None => {
                this.announce(None, arguments, &values);
                this.unknown_code();
                Rvalue::Opaque
            }
        })
    }

    /// The library calls a function with these pointers, and gets an `int`.
    pub(super) fn call_back(&mut self, callee: &Expr, function: &Argument, values: Vec<Rvalue>) -> Rvalue {
        self.dispatch(callee, function, &Type::Int(self.layout.int), |this, index| {
            match index.filter(|&index| this.layout.effects.model(index).for_callback() == Model::Defined) {
                Some(index) => {
                    this.enter(index, values.iter().map(|it| (it.clone(), &Type::Pointer(None))).collect(), true)
                }
                None => {
                    this.unknown_code();
                    Rvalue::Opaque
                }
            }
        })
    }

    /// Calls `run` with each function that a pointer may lead to, and with `None` for unknown code.
    fn dispatch(
        &mut self,
        callee: &Expr,
        function: &Argument,
        ty: &Type,
        mut run: impl FnMut(&mut Self, Option<FunctionIndex>) -> Rvalue,
    ) -> Rvalue {
        let points_to = self.layout.effects.points_to();
        let ((known, may_be_unknown), result, mut ends) =
            (points_to.callees(callee), self.temporary_place(ty), Edges::new());
        self.require_not_null(&function.reach(0, false));
        let had_aborted = self.flow.has_aborted;
        for (index, site) in
            known.into_iter().filter_map(|index| Some((index, points_to.site(Origin::Function(index))?)))
        {
            let (is_it, is_other) =
                self.graph.hidden_branch(function.pointer.object.equals(Value::constant(site.0)).expr);
            self.graph.join([is_it]);
            let value = run(self, Some(index));
            self.write(&result, value, 0, false);
            ends.extend(self.graph.switch_to([is_other].into_iter().collect()));
        }
        self.flow.has_aborted = had_aborted;
        if may_be_unknown {
            let value = run(self, None);
            self.write(&result, value, 0, false);
        } else {
            // Only a pointer that was never written is left, or one that has been overwritten.
            self.graph.step(Instr::Barrier);
            let stop = self.graph.push(Op::Halt);
            ends.extend(ends.is_empty().then_some(pincer_ir::Edge::Ghost(stop)));
        }
        self.graph.join(ends);
        self.fetch(&result)
    }

    /// Calls a function of this file. A missing argument is opaque.
    pub(super) fn enter(&mut self, index: FunctionIndex, values: Vec<(Rvalue, &Type)>, is_used: bool) -> Rvalue {
        let function = &self.layout.file.functions[index];
        let (Some(callee), Some(body)) = (self.layout.ids[index], function.body()) else { return Rvalue::Opaque };
        let (mut values, mut arguments) = (values.into_iter(), Vec::new());
        for parameter in &body.locals[..body.parameters] {
            let value = self.convert(values.next().map_or(Rvalue::Opaque, |(value, _)| value), &parameter.ty);
            arguments.extend(self.pass(value, &parameter.ty));
        }
        let slots = function.is_variadic.then(|| self.pack_arguments(values.collect()));
        arguments.extend(slots.iter().flat_map(Pointer::parts));
        let is_scalar = function.result.scalar(None, false).is_some();
        let result = (is_used && is_scalar).then(|| self.allocate(cells(&function.result, ""), None));
        let arguments = arguments.into_iter().map(|argument| argument.expr).collect();
        let node = self.graph.step(Instr::Call { target: result, callee: self.layout.names[index], arguments });
        self.flow.calls.extend((!self.flow.is_quiet).then_some((node, callee)));
        if function.attributes.never_returns {
            // If it does return, the compiler has no code for what follows.
            self.graph.step(Instr::Barrier);
        }
        for (part, carrier) in self
            .layout
            .result_offset
            .filter(|_| function.result.is_pointer())
            .into_iter()
            .flat_map(|it| [(1, it), (2, offset(it, 1))])
        {
            result.into_iter().for_each(|first| self.set(offset(first, part), self.get(carrier)));
            // What is left there would tell the contexts of later calls apart.
            self.forget(carrier);
        }
        slots.into_iter().for_each(|slots| self.intrinsic(Operation::Release, None, [slots.object]));
        self.clobber_own_ghosts(index);
        match result {
            Some(first) => Rvalue::of_cells(
                &(0..function.result.cells()).map(|it| Some(self.get(offset(first, it)))).collect::<Vec<_>>(),
                &function.result,
            ),
            None if is_used => {
                let value = self.fetch(&self.result_place(index));
                self.kept(value, &function.result)
            }
            None => Rvalue::Opaque,
        }
    }

    /// The arguments for one parameter. A bulky struct is passed by its address, and the callee copies it.
    fn pass(&mut self, value: Rvalue, ty: &Type) -> Vec<Value> {
        let values = match value {
            Rvalue::Stored(address) if ty.is_bulky() && !address.is_racing && !address.is_volatile => {
                return address.pointer.parts().into();
            }
            _ if ty.is_bulky() => {
                let copy = self.temporary_place(ty);
                self.write(&copy, Rvalue::Opaque, 0, false);
                return if let Storage::Memory(address) = copy.storage {
                    address.pointer.parts().into()
                } else {
                    Pointer::null().parts().into()
                };
            }
            Rvalue::Stored(address) => self.load_cells(&address, ty),
            value => value.into_cells(ty),
        };
        let known = |(value, cell): (Option<Value>, pincer_ir::Variable)| {
            value.unwrap_or_else(|| {
                let var = self.temporary_as(cell.ty, cell.sort);
                self.forget(var);
                self.get(var)
            })
        };
        values.into_iter().zip(cells(ty, "")).map(known).collect()
    }

    /// Where a function leaves a struct.
    pub(super) fn result_place(&self, index: FunctionIndex) -> Place {
        let (ty, points_to) = (self.layout.file.functions[index].result.clone(), self.layout.effects.points_to());
        let object = points_to
            .site(Origin::Result(index))
            .and_then(|site| Some(Pointer::fixed(site, points_to.sites[site.index()].size?)));
        match (self.layout.results[index], object.filter(|_| ty.is_bulky())) {
            (Some(first), _) => Place::new(ty, Storage::Cells(first, None), Site::default()),
            (None, Some(object)) => Place::at(ty, Address::direct(object, Site::default())),
            (None, None) => Place::new(ty, Storage::Opaque, Site::default()),
        }
    }

    /// What a function may do when it stands for an input: what its body does, and anything through its arguments.
    fn clobber_as(&mut self, call: &Call, model: Model) {
        let (effects, summary) = (&self.layout.effects, &self.layout.effects.summaries[call.callee]);
        self.scramble(&summary.writes);
        let may_point = |argument: &Expr| {
            argument.ty.has_pointers() && argument.constant().is_none() && argument.literal().is_none()
        };
        if summary.writes_memory || model == Model::Input && call.arguments.iter().any(may_point) {
            call.values.iter().zip(call.arguments).for_each(|(value, argument)| self.pin(value, &argument.ty));
            self.scramble(effects.changed_by_unknown(Some(call.callee)));
        }
    }

    /// Tells a run that assumes its way past an unknown call what that call is given.
    fn announce(&mut self, callee: Option<FunctionIndex>, arguments: &[Expr], values: &[Rvalue]) {
        let function = callee.map(|index| &self.layout.file.functions[index]);
        let (mut objects, mut only_reads) = (Vec::new(), Vec::new());
        for (position, (value, argument)) in values.iter().zip(arguments).enumerate() {
            let own = match value {
                Rvalue::Pointer(pointer) => vec![pointer.object.clone()],
                Rvalue::Stored(address) => vec![address.pointer.object.clone()],
                _ => self.objects_in(value, &argument.ty),
            };
            let is_constant = function.is_some_and(|it| {
                it.attributes.writes_nothing || position < 64 && it.promises.read_only >> position & 1 == 1
            });
            only_reads.extend(own.iter().map(|_| is_constant));
            objects.extend(own);
        }
        self.intrinsic(
            Operation::Announce(UnknownCall { name: function.map(|it| it.name.clone()), only_reads }),
            None,
            objects,
        );
    }

    fn unknown_call(&mut self, index: FunctionIndex) {
        let (effects, attributes) = (&self.layout.effects, self.layout.file.functions[index].attributes);
        if attributes.writes_nothing || attributes.never_returns {
            self.graph.step(Instr::Barrier);
        } else {
            self.unknown_code();
        }
        if effects.hazard(index) == Some(Hazard::ReturnsTwice) {
            // The second return may come from anywhere later.
            let locals: Objects = (0..self.objects.len()).map(|local| self.bit(ObjectId::Local(local))).collect();
            self.clobber(&(&locals | &effects.mutable));
            self.forget_lifetimes();
        }
        if attributes.never_returns {
            self.graph.push(Op::Halt);
        }
    }

    /// Code that may change all that is within its reach, and may not return.
    pub(super) fn unknown_code(&mut self) {
        self.graph.step(Instr::Barrier);
        self.clobber(self.layout.effects.changed_by_unknown(self.source));
    }
}
