//! Sources of input. An outcome that proofs must allow for, but that a witness could not ask for, leads to a `Barrier`.

use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{self as ir, BinaryOp, Input, InputIndex, InputKind, Instr, IntType};

use super::Lowerer;
use super::expr::Rvalue;
use super::layout::BYTE;
use super::place::{Place, Storage};
use super::value::Value;
use crate::ast::{Expr, FunctionIndex, Site, Type};
use crate::format::{self, Directive, Next};
use crate::library::Model;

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
        self.equalise(&value);
        if let (Model::Character, Some(next)) = (model, self.layout.next_in_stream) {
            let is_excluded = self.is_excluded(None, &value);
            self.bar_if(is_excluded);
            // Only a terminal or a growing file has more to give after its end.
            let has_ended = value.clone().binary(BinaryOp::Lt, Value::constant(0));
            if self.layout.effects.streams.are_mixed {
                let (ended, other) = self.graph.hidden_branch(has_ended.expr);
                self.graph.join([ended]);
                self.leave_stream(Next::Nothing);
                self.graph.join([other]);
            } else {
                self.graph.step(Instr::Assign(next, has_ended.binary(BinaryOp::Mul, code(Next::Nothing)).expr));
            }
        }
        value
    }

    /// Allows for what a call on a stream may do, besides what its model says.
    pub(super) fn use_stream(&mut self, function: FunctionIndex, arguments: &[Expr]) {
        let effects = &self.layout.effects;
        if effects.has_foreign_stream(function, arguments) {
            self.clobber_with_locals(effects.changed_by_unknown(self.source));
        }
        let reads = matches!(effects.model(function), Model::Character | Model::Scan(_));
        if reads && !effects.reads_free_text(function, arguments) {
            self.graph.step(Instr::Barrier);
        }
    }

    /// Whether no text has this byte after a directive, or else after the last read. A negative one is `EOF`.
    fn is_excluded(&self, before: Option<Directive>, byte: &Value) -> Value {
        let any = |tests: &mut dyn Iterator<Item = Value>| {
            tests.reduce(|a, b| a.binary(BinaryOp::Or, b)).unwrap_or(Value::constant(0))
        };
        let excludes = |next: Next| {
            let bound = |bound: &u8| Value::constant(u32::from(*bound));
            any(&mut next.excluded().iter().map(|it| byte.range_test(bound(it.start()), BinaryOp::Le, bound(it.end()))))
        };
        match (before, self.layout.next_in_stream) {
            (Some(directive), _) => excludes(directive.next()),
            (None, None) => Value::constant(0),
            (None, Some(last)) => any(&mut self.layout.effects.streams.endings.iter().map(|&next| {
                Value::var(last, BYTE).binary(BinaryOp::Eq, code(next)).binary(BinaryOp::And, excludes(next))
            })),
        }
    }

    /// Notes how a read has ended. It says nothing new once a stream is at its end, nor about other streams.
    pub(super) fn leave_stream(&mut self, next: Next) {
        let Some(last) = self.layout.next_in_stream else { return };
        let next = match self.layout.effects.streams.are_mixed {
            true if next == Next::Anything => return,
            true => next.max(Next::Unknown),
            false => next,
        };
        let (ended, other) = self.graph.hidden_branch(has_ended(last).expr);
        self.graph.join([other]);
        self.graph.step(Instr::Assign(last, code(next).expr));
        self.graph.join([ended]);
    }

    pub(super) fn bar_if(&mut self, condition: Value) {
        if condition.truth() == Some(false) {
            return;
        }
        let (yes, no) = self.graph.hidden_branch(condition.expr);
        self.graph.join([yes]);
        self.graph.step(Instr::Barrier);
        self.graph.join([no]);
    }

    /// A `scanf` that reads integers into places of their size. `None`, with nothing lowered, for any other.
    pub(super) fn scan(
        &mut self,
        call: &Expr,
        function: FunctionIndex,
        arguments: &[Expr],
        format: usize,
        is_used: bool,
    ) -> Option<Rvalue> {
        let directives = format::directives(arguments.get(format))?;
        let widths: Vec<_> = directives.iter().filter_map(|it| it.target_bits(self.layout.int.bits)).collect();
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
            let mut place = self.place(target, true);
            if targets.len() > 1 || self.layout.effects.has_foreign_stream(function, arguments) {
                self.keep_index(&mut place);
            }
            places.push(place);
        }
        let count = call.ty.int().filter(|_| is_used).map(|ty| (self.temporary(ty), ty));
        let (name, mut failed) = (&self.layout.file.functions[function].name, Vec::new());
        self.use_stream(function, arguments);
        if let Some(last) = self.layout.next_in_stream {
            self.bar_if(has_ended(last));
        }
        let mut conversions = places.iter().zip(&targets);
        for (position, &directive) in directives.iter().enumerate() {
            let before = position.checked_sub(1).map(|before| directives[before]);
            if let Directive::Literal(byte) = directive {
                self.bar_if(self.is_excluded(before, &Value::constant(u32::from(byte))));
            }
            let is_conversion = directive.target_bits(self.layout.int.bits).is_some();
            let Some((place, (_, ty))) = is_conversion.then(|| conversions.next()).flatten() else { continue };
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
            if directive == Directive::Character {
                let is_excluded = self.is_excluded(before, &value.clone().wrapped(BYTE));
                // With the count in use, this is the path on which the directive before has surely matched.
                if count.is_some() && matches!(before.map(Directive::next), Some(Next::NoSpace | Next::NoDigit)) {
                    self.graph.step(Instr::Assume(is_excluded.not().expr));
                } else {
                    self.bar_if(is_excluded);
                }
            }
            self.equalise_text(matches!(directives[..], [Directive::Number { is_decimal: true, .. }]));
            self.equalise(&value);
            self.write(place, Rvalue::Int(value), call.site.span.end, false);
        }
        self.leave_stream(directives.last().map_or(Next::Anything, |last| last.next()));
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

/// How `Layout::next_in_stream` holds it.
fn code(next: Next) -> Value {
    Value::constant(next as u32)
}

fn has_ended(last: ir::Var) -> Value {
    Value::var(last, BYTE).binary(BinaryOp::Eq, code(Next::Nothing))
}
