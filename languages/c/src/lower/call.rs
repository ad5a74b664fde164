//! Calls, and what unknown code may do.

use pincer_ir::{Instr, Op};

use super::Lowerer;
use super::expr::Rvalue;
use super::layout::scalar_cells;
use super::place::{Place, Storage};
use crate::ast::{Expr, ExprKind, FunctionIndex, Init, Site, Type};
use crate::effects::Objects;
use crate::format;
use crate::library::{Hazard, Model};

impl Lowerer<'_> {
    pub(super) fn call(&mut self, call: &Expr, callee: &Expr, arguments: &[Expr], is_used: bool) -> Rvalue {
        let ExprKind::Function(index) = callee.kind else {
            self.values(call.operands());
            self.unknown_code();
            return Rvalue::Opaque;
        };
        let (function, model) =
            (&self.layout.file.functions[index], self.layout.effects.model(index).for_call(arguments));
        match (model, arguments) {
            (Model::Unevaluated, _) => return Rvalue::Opaque,
            (Model::Assert, [test]) => return self.assertion(test, call.site),
            (Model::Assume, [test]) => return self.assumption(test),
            (Model::Scan(format), _) => {
                if let Some(count) = self.scan(call, index, arguments, format, is_used) {
                    return count;
                }
            }
            _ => {}
        }
        let values = self.values(arguments);
        self.clobber(&self.racing.clone());
        self.use_stream(index, arguments);
        if model == Model::Set && self.zero(arguments) {
            return Rvalue::Opaque;
        }
        for argument in model.written(arguments).into_iter().flatten() {
            match argument.pointee().map(|place| &place.root().kind) {
                Some(ExprKind::Object(id)) => self.clobber(&Objects::from_iter([self.bit(*id)])),
                Some(ExprKind::Literal(local, _)) => {
                    self.clobber(&Objects::from_iter([self.layout.statics.len() + local]))
                }
                _ => self.clobber_memory(),
            }
        }
        let first = values.first().cloned().unwrap_or(Rvalue::Opaque);
        match (model, call.ty.int()) {
            (Model::Defined, _) => self.enter(index, values, is_used),
            (Model::Fail, _) => self.failure(call.site),
            (Model::Abort, _) => self.abort(),
            (Model::Exit, _) => {
                self.graph.push(Op::Halt);
                Rvalue::Opaque
            }
            (Model::Input | Model::Random | Model::Character, ty) => {
                self.clobber_as(index);
                ty.map_or(Rvalue::Opaque, |ty| Rvalue::Int(self.source_of_input(model, &function.name, call, ty)))
            }
            (Model::Abs, Some(ty)) if ty.signed => {
                let value = self.as_int(first, ty);
                Rvalue::Int(self.absolute(value, ty, call))
            }
            (Model::Identity, _) => first,
            (Model::Scan(format), _) => {
                self.equalise_text(false);
                self.leave_stream(format::next_after_any(arguments.get(format)));
                Rvalue::Opaque
            }
            (Model::Returns(_) | Model::Print(..) | Model::Set | Model::Abs, _) => Rvalue::Opaque,
            _ => self.unknown_call(index),
        }
    }

    /// Calls a function of this file. A missing argument is opaque.
    pub(super) fn enter(&mut self, index: FunctionIndex, values: Vec<Rvalue>, is_used: bool) -> Rvalue {
        let function = &self.layout.file.functions[index];
        let (Some(callee), Some(body)) = (self.layout.ids[index], function.body()) else { return Rvalue::Opaque };
        let (mut values, mut arguments) = (values.into_iter(), Vec::new());
        for parameter in &body.locals[..body.parameters] {
            let value = values.next().unwrap_or(Rvalue::Opaque).converted(&parameter.ty);
            for (cell, ty) in scalar_cells(&parameter.ty).into_iter().enumerate() {
                let known = match &value {
                    Rvalue::Record(cells) => cells[cell].clone().map_or(Rvalue::Opaque, Rvalue::Int),
                    _ => value.clone(),
                };
                arguments.extend(ty.map(|ty| self.as_int(known, ty).expr));
            }
        }
        let result = function.result.int().filter(|_| is_used).map(|ty| (self.temporary(ty), ty));
        let target = result.map(|(var, _)| var);
        let node =
            self.graph.step(Instr::Call { target, callee: self.layout.names[index], arguments: arguments.into() });
        self.flow.calls.extend((!self.flow.is_quiet).then_some((node, callee)));
        if function.attributes.never_returns {
            // If it does return, the compiler has no code for what follows.
            self.graph.step(Instr::Barrier);
        }
        if self.layout.effects.summaries[index].writes_memory {
            self.clobber_with_locals(&Objects::new());
        }
        match self.layout.results[index].filter(|_| is_used) {
            Some(first) => {
                let value =
                    self.fetch(&Place::new(function.result.clone(), Storage::Cells(first, None), Site::default()));
                self.kept(value, &function.result)
            }
            None => result.map_or(Rvalue::Opaque, |(var, ty)| Rvalue::Int(super::value::Value::var(var, ty))),
        }
    }

    /// What the body of a function may do, when that stands for an input.
    fn clobber_as(&mut self, index: FunctionIndex) {
        let effects = &self.layout.effects;
        self.clobber(&effects.summaries[index].writes);
        if effects.summaries[index].writes_memory {
            self.clobber_with_locals(effects.changed_by_unknown(Some(index)));
        }
    }

    /// Lowers a `memset` that sets a whole object to 0, and tells whether it was one.
    fn zero(&mut self, arguments: &[Expr]) -> bool {
        let [target, byte, count] = arguments else { return false };
        let Some(ExprKind::Object(id)) = target.pointee().map(|place| &place.kind) else { return false };
        let size = self.object_of(self.bit(*id)).0.bytes.map(Into::into);
        let is_whole = byte.constant().is_some_and(|byte| byte.is_zero()) && size.is_some() && count.constant() == size;
        if is_whole {
            self.initialise(&self.object(*id, Site::default()), &Init::default(), Vec::new());
        }
        is_whole
    }

    fn unknown_call(&mut self, index: FunctionIndex) -> Rvalue {
        let attributes = self.layout.file.functions[index].attributes;
        if self.layout.effects.hazard(index) == Some(Hazard::ReturnsTwice) {
            // The second return may come from anywhere later.
            let locals = (0..self.objects.len()).filter(|&local| !matches!(self.objects[local].ty, Type::Pointer));
            let locals: Objects = locals.map(|local| self.layout.statics.len() + local).collect();
            self.clobber(&(&locals | &self.layout.effects.mutable));
        }
        if attributes.writes_nothing || attributes.never_returns {
            self.graph.step(Instr::Barrier);
        } else {
            self.unknown_code();
        }
        if attributes.never_returns {
            self.graph.push(Op::Halt);
        }
        Rvalue::Opaque
    }

    /// Code that may change all that is within its reach, and may not return.
    pub(super) fn unknown_code(&mut self) {
        self.graph.step(Instr::Barrier);
        self.clobber_with_locals(self.layout.effects.changed_by_unknown(self.source));
    }
}
