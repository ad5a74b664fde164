//! Sources of input. An outcome that proofs must allow for, but that a witness could not ask for, leads to a `Barrier`.

use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{self as ir, BinaryOp, Input, InputIndex, InputKind, Instr, IntType};

use super::Lowerer;
use super::expr::Rvalue;
use super::layout::FLAG;
use super::place::{Place, Storage};
use super::value::Value;
use crate::ast::{Expr, Site, Type};
use crate::library::{self, Model};

impl Lowerer<'_> {
    pub(super) fn new_input(&mut self, kind: InputKind, source: &Arc<str>, span: Span) -> InputIndex {
        let name = (kind != InputKind::Read).then(|| source.clone());
        self.graph.add_input(Input { kind, source: source.clone(), name }, span)
    }

    pub(super) fn take(&mut self, input: InputIndex, ty: IntType, range: Option<(Int, Int)>) -> Value {
        let target = self.temporary(ty);
        let bounds = range.clone().map(|(min, max)| Arc::new((ir::Expr::Const(min), ir::Expr::Const(max))));
        self.graph.step(Instr::Input { target, input, range: bounds });
        let (min, max) = range.unwrap_or((ty.min(), ty.max()));
        Value::var(target, ty).within(min, max)
    }

    pub(super) fn source_of_input(&mut self, model: Model, name: &Arc<str>, call: &Expr, ty: IntType) -> Value {
        let has_short_rand = self.layout.file.triple.contains("windows") || self.layout.int.bits == 16;
        let range = match model {
            Model::Random => Some((0, if has_short_rand && &**name == "rand" { i16::MAX.into() } else { i32::MAX })),
            Model::Character => Some((-1, 255)),
            _ => None,
        };
        let input = self.new_input(InputKind::Read, name, call.site.span);
        let value = self.take(input, ty, range.map(|(min, max)| (min.into(), max.into())));
        if let (Model::Character, Some(has_ended)) = (model, self.layout.input_ended) {
            // Only a terminal or a growing file has more to give after its end.
            let is_end = value.clone().binary(BinaryOp::Lt, Value::constant(0));
            let is_resumed = Value::var(has_ended, FLAG).binary(BinaryOp::And, is_end.clone().not());
            self.bar_if(is_resumed);
            self.graph.step(Instr::Assign(has_ended, is_end.expr));
        }
        value
    }

    pub(super) fn bar_if(&mut self, condition: Value) {
        let (yes, no) = self.graph.hidden_branch(condition.expr);
        self.graph.join([yes]);
        self.graph.step(Instr::Barrier);
        self.graph.join([no]);
    }

    /// A `scanf` that reads integers into places of their size. `None`, with nothing lowered, for any other.
    pub(super) fn scan(
        &mut self,
        call: &Expr,
        name: &Arc<str>,
        arguments: &[Expr],
        format: usize,
        is_used: bool,
    ) -> Option<Rvalue> {
        let widths = library::scanned_widths(arguments.get(format)?.text()?, self.layout.int.bits)?;
        let targets = arguments[format + 1..].iter().map(|argument| match argument.pointee()? {
            place @ Expr { ty: Type::Int(ty), .. } => Some((place, *ty)),
            _ => None,
        });
        let targets = targets.collect::<Option<Vec<_>>>().filter(|all| all.len() == widths.len() && !all.is_empty())?;
        if call.operands().any(|it| it.has_effect) && targets.len() + format > 1
            || targets.iter().zip(widths).any(|((_, ty), width)| !width.contains(&ty.bits))
        {
            return None;
        }
        arguments[..format].iter().for_each(|stream| self.effect(stream));
        let mut places: Vec<Place> = Vec::new();
        for (target, _) in &targets {
            let mut place = self.unordered(&target.address_operands(), |this| this.place(target, true));
            if let (Storage::Cells(_, Some(index)), true) = (&mut place.storage, targets.len() > 1) {
                *index = self.spill(index.clone().wrapped(super::place::WIDE), super::place::WIDE);
            }
            places.push(place);
        }
        let count = call.ty.int().filter(|_| is_used).map(|ty| (self.temporary(ty), ty));
        let mut failed = Vec::new();
        for (place, (_, ty)) in places.iter().zip(&targets) {
            let input = self.new_input(InputKind::Read, name, call.site.span);
            if let Storage::Cells(var, None) = place.storage {
                self.graph.body.inputs[input].name = Some(self.variable(var).name.clone());
            }
            let value = match count {
                // The one value past the type stands for a read that fails, so a witness lists only what is read.
                Some(_) if failed.is_empty() => {
                    let wider = IntType { bits: ty.bits + 2, signed: true };
                    let value = self.take(input, wider, Some((ty.min(), ty.max() + Int::ONE)));
                    let is_past = value.clone().binary(BinaryOp::Gt, Value::constant(ty.max()));
                    let (yes, no) = self.graph.hidden_branch(is_past.expr);
                    failed.push(yes);
                    self.graph.join([no]);
                    value.within(ty.min(), ty.max())
                }
                _ => self.take(input, *ty, None),
            };
            self.write(place, Rvalue::Int(value), call.site.span.end, false);
        }
        let Some((count, ty)) = count else { return Some(Rvalue::Opaque) };
        self.graph.step(Instr::Assign(count, ir::Expr::int(places.len())));
        let succeeded = self.graph.leave();
        self.graph.join(failed);
        self.graph.step(Instr::Barrier);
        // What a failed call leaves is input too: as opaque values, they would hide the alarms that follow.
        let input = self.new_input(InputKind::Read, name, call.site.span);
        for (place, (_, ty)) in places.iter().zip(&targets).take(places.len() - 1) {
            let value = Rvalue::Int(self.take(input, *ty, None));
            self.write(&Place::new(place.ty.clone(), place.storage.clone(), Site::default()), value, 0, false);
        }
        let range = Some(Arc::new((ir::Expr::int(-1), ir::Expr::int(places.len() - 1))));
        self.graph.step(Instr::Input { target: count, input, range });
        self.graph.join(succeeded);
        Some(Rvalue::Int(Value::var(count, ty).within(Int::MINUS_ONE, places.len().into())))
    }
}
