//! Sources of input. An outcome that proofs must allow for, but that a witness could not ask for, leads to a `Barrier`.

use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{
    self as ir, BinaryOp, Channel, Extent, Input, InputIndex, InputKind, Instr, IntType, Operation, Piece,
};

use super::Lowerer;
use super::access::Blame;
use super::layout::BYTE;
use super::library::{Argument, INDEX};
use super::place::{Place, Storage};
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Expr, FunctionIndex, Site, Type};
use crate::format::{Directive, Next, Scanning};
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

    pub(super) fn source_of_input(
        &mut self,
        model: Model,
        name: &Arc<str>,
        call: &Expr,
        ty: IntType,
        stream: Option<Value>,
    ) -> Value {
        let has_short_rand = self.layout.file.triple.contains("windows") || self.layout.int.bits == 16;
        let range = match model {
            Model::Random => Some((0, if has_short_rand && &**name == "rand" { i16::MAX.into() } else { i32::MAX })),
            Model::Character => Some((-1, 255)),
            _ => None,
        };
        let input = self.new_input(InputKind::Read, name, call.site.span);
        let value = self.take(input, ty, range.map(|(min, max)| (min.into(), max.into())));
        self.equalise(&value);
        stream.into_iter().for_each(|stream| self.typed(&stream, Piece::Byte, &value));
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
            self.scramble(effects.changed_by_unknown(self.source));
        }
        let reads = matches!(effects.model(function), Model::Character | Model::Scan(_))
            || matches!(effects.model(function), Model::Library(it) if it.reads_stream());
        if reads && !effects.reads_free_text(function, arguments) {
            self.graph.step(Instr::Barrier);
        }
    }

    /// Whether no text has this byte after a directive, or else after the last read. A negative one is `EOF`.
    pub(super) fn is_excluded(&self, before: Option<Directive>, byte: &Value) -> Value {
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

    fn typed(&mut self, stream: &Value, piece: Piece, value: &Value) {
        self.intrinsic(Operation::Typed(Channel::Stream, piece), None, [stream.clone(), value.clone()]);
    }

    /// A `scanf` whose conversions are all understood. `None`, with nothing lowered, for any other.
    pub(super) fn scan(
        &mut self,
        call: &Expr,
        function: FunctionIndex,
        arguments: &[Expr],
        format: usize,
        is_used: bool,
    ) -> Option<Rvalue> {
        let Scanning { directives, targets } = Scanning::of(arguments, format, self.layout.file)?;
        let name = &self.layout.file.functions[function].name;
        let blame =
            |argument: &Expr| Blame { site: call.site, operand: argument.site.span, function: Some(name.clone()) };
        let stream = match arguments[..format].first() {
            Some(expr) => {
                let value = self.value(expr);
                let stream = Argument::new(self.as_pointer(value), blame(expr));
                self.require_not_null(&stream.reach(0, false));
                self.spill_pointer(stream.pointer).object
            }
            None => self.standard_input(),
        };
        let needs_keeping = targets.len() > 1 || self.layout.effects.has_foreign_stream(function, arguments);
        let ends = (0..directives.len()).filter(|&position| directives[position].is_conversion());
        let places = targets.iter().zip(ends).map(|(target, end)| {
            let succeed = |this: &mut Self| {
                this.start_scan(function, arguments);
                this.type_match(&stream, &directives[..=end]);
            };
            self.scan_target(target, blame(target.0), needs_keeping, &succeed)
        });
        let places: Vec<_> = places.collect();
        let count = call.ty.int().filter(|_| is_used).map(|ty| (self.temporary(ty), ty));
        self.start_scan(function, arguments);
        // A variable in cells may be anything after a read, which covers a failure too.
        let may_fail = count.is_some() || places.iter().any(|place| !matches!(place.storage, Storage::Cells(..)));
        let mut reading = Reading {
            call,
            name,
            stream,
            is_counted: count.is_some(),
            failed: may_fail.then(Vec::new),
            directives: &directives,
        };
        let mut conversions = places.iter();
        for (position, &directive) in directives.iter().enumerate() {
            let before = position.checked_sub(1).map(|before| directives[before]);
            match (directive, directive.is_conversion().then(|| conversions.next()).flatten()) {
                (Directive::Literal(byte), _) => {
                    self.bar_if(self.is_excluded(before, &Value::constant(u32::from(byte))));
                    self.typed(&reading.stream, Piece::Byte, &Value::constant(u32::from(byte)));
                }
                (Directive::Text { width, is_word }, Some(place)) => {
                    self.scan_text(&mut reading, place, before, width, is_word)
                }
                (_, Some(place)) => self.scan_number(&mut reading, place, before, directive),
                _ => {}
            }
        }
        self.leave_stream(directives.last().map_or(Next::Anything, |last| last.next()));
        let Some(failed) = reading.failed else { return Some(Rvalue::Opaque) };
        count.into_iter().for_each(|(count, _)| self.set(count, Value::constant(places.len())));
        let succeeded = self.graph.switch_to(failed.into_iter().collect());
        self.graph.step(Instr::Barrier);
        // What a failed call leaves is input too: as opaque values, they would hide the alarms that follow.
        let input = self.new_input(InputKind::Read, name, call.site.span);
        for place in &places[..places.len() - 1] {
            match (&place.storage, place.ty.int()) {
                (Storage::Memory(address), _) => self.forget_sites(&address.pointer.sites()),
                (storage, ty) => {
                    let value = ty.map_or(Rvalue::Opaque, |ty| Rvalue::Int(self.take(input, ty, None)));
                    self.write(&Place::new(place.ty.clone(), storage.clone(), Site::default()), value, 0, false);
                }
            }
        }
        let range = Some(Arc::new((ir::Expr::int(-1), ir::Expr::int(places.len() - 1))));
        count
            .into_iter()
            .for_each(|(count, _)| _ = self.graph.step(Instr::Input { target: count, input, range: range.clone() }));
        self.graph.join(succeeded);
        Some(count.map_or(Rvalue::Opaque, |(count, ty)| {
            Rvalue::Int(Value::var(count, ty).within(Int::MINUS_ONE, places.len().into()))
        }))
    }

    fn start_scan(&mut self, function: FunctionIndex, arguments: &[Expr]) {
        self.use_stream(function, arguments);
        if let Some(last) = self.layout.next_in_stream {
            self.bar_if(has_ended(last));
        }
    }

    /// Gives the stream some text that the directives match, for a run that fails whatever they read.
    fn type_match(&mut self, stream: &Value, directives: &[Directive]) {
        for (position, directive) in directives.iter().enumerate() {
            let before = position.checked_sub(1).map(|before| directives[before]);
            let bytes = match *directive {
                Directive::Space => vec![],
                Directive::Literal(byte) => vec![byte],
                Directive::Character => vec![b'Z'],
                Directive::Text { is_word: true, .. } => vec![b' ', b'Z'],
                Directive::Text { is_word: false, .. } => return self.bar_if(true.into()),
                Directive::Number { .. } | Directive::Real { .. } => {
                    self.typed(stream, Piece::Number { radix: 10 }, &Value::constant(0));
                    continue;
                }
            };
            if let [byte] = bytes[..] {
                self.bar_if(self.is_excluded(before, &Value::constant(u32::from(byte))));
            }
            bytes.into_iter().for_each(|byte| self.typed(stream, Piece::Byte, &Value::constant(u32::from(byte))));
        }
    }

    fn scan_target(
        &mut self,
        target: &(&Expr, Type),
        blame: Blame,
        needs_keeping: bool,
        succeed: &dyn Fn(&mut Self),
    ) -> Place {
        let mut place = match Scanning::borrowed(target) {
            Some(place) => self.place_to_fill(place, succeed),
            None => {
                let value = self.value(target.0);
                let pointer = self.as_pointer(value);
                self.pointee(pointer, &target.1, Site { is_written: false, ..blame.site }, target.0)
            }
        };
        if let Storage::Memory(address) = &mut place.storage {
            address.blame = blame;
        }
        if needs_keeping {
            self.keep_index(&mut place);
        }
        place
    }

    fn scan_number(&mut self, reading: &mut Reading, place: &Place, before: Option<Directive>, directive: Directive) {
        // A witness types only whole numbers.
        let ty = place.ty.int().unwrap_or(self.layout.int);
        let input = self.new_input(InputKind::Read, reading.name, reading.call.site.span);
        if let Storage::Cells(var, None) = place.storage {
            self.graph.body.inputs[input].name = Some(self.variable(var).name.clone());
        }
        let value = match reading.failed.as_mut().filter(|failed| failed.is_empty()) {
            // The one value past the type stands for a read that fails, so a witness lists only what is read.
            Some(failed) => {
                let value = self.take(
                    input,
                    IntType { bits: ty.bits + 2, signed: true },
                    Some((ty.min(), ty.max() + Int::ONE)),
                );
                let (yes, no) =
                    self.graph.hidden_branch(value.clone().binary(BinaryOp::Gt, Value::constant(ty.max())).expr);
                failed.push(yes);
                self.graph.join([no]);
                value.within(ty.min(), ty.max())
            }
            None => self.take(input, ty, None),
        };
        if directive == Directive::Character {
            let is_excluded = self.is_excluded(before, &value.clone().wrapped(BYTE));
            // With the count in use, this is the path on which the directive before has surely matched.
            if reading.is_counted && matches!(before.map(Directive::next), Some(Next::NoSpace | Next::NoDigit)) {
                self.graph.step(Instr::Assume(is_excluded.not().expr));
            } else {
                self.bar_if(is_excluded);
            }
        }
        self.equalise_text(matches!(reading.directives, [Directive::Number { radix: 10, .. }]));
        self.equalise(&value);
        let (piece, typed) = match directive {
            Directive::Character => (Piece::Byte, value.clone().wrapped(BYTE)),
            Directive::Number { radix: radix @ (8 | 16), .. } => (Piece::Number { radix }, value.clone()),
            _ => (Piece::Number { radix: 10 }, value.clone()),
        };
        let is_real = matches!(directive, Directive::Real { .. });
        let value = if is_real { self.compute(Operation::Unspecified, ty, [value]) } else { value };
        // The write may take over the input's temporary, so the text is told of afterwards.
        let is_variable = matches!(place.storage, Storage::Cells(_, None)) && !is_real;
        if !is_variable {
            self.typed(&reading.stream, piece.clone(), &typed);
        }
        if let (Rvalue::Int(written), true) =
            (self.write(place, Rvalue::Int(value), reading.call.site.span.end, false), is_variable)
        {
            self.typed(
                &reading.stream,
                piece.clone(),
                &if piece == Piece::Byte { written.wrapped(BYTE) } else { written },
            );
        }
    }

    fn scan_text(
        &mut self,
        reading: &mut Reading,
        place: &Place,
        before: Option<Directive>,
        width: Option<u32>,
        is_word: bool,
    ) {
        let Storage::Memory(address) = &place.storage else { return };
        self.equalise_text(false);
        let most = width.map(Value::constant);
        let target = Argument::new(address.pointer.clone(), address.blame.clone());
        if !is_word && before.is_none() {
            return self.scan_line(reading, &target, most);
        }
        // The rest of a line is made up as a word is, so it has no space for the format to have skipped.
        self.bar_if((!is_word && before != Some(Directive::Space)).into());
        let length = self.read_text(Channel::Stream, Extent::Word, reading.stream.clone(), most.as_ref());
        let (ended, read) = self.graph.hidden_branch(length.below(0).expr);
        reading.failed.get_or_insert_default().push(ended);
        self.graph.join([read]);
        self.deliver(&target, &length, true);
        if !is_word {
            self.typed(&reading.stream, Piece::Byte, &i64::from(b'\n').into());
            // That newline is still to be read, which the next read would not know.
            self.leave_stream(Next::Nothing);
        }
    }

    /// A `%[^\n]` that starts its format.
    fn scan_line(&mut self, reading: &mut Reading, target: &Argument, most: Option<Value>) {
        let (length, read) = (
            self.temporary(INDEX),
            self.read_text(Channel::Stream, Extent::Line, reading.stream.clone(), most.as_ref()),
        );
        self.set(length, read);
        self.drop_newline(length);
        let (is_empty, has_text) = self.graph.hidden_branch(self.get(length).at_most(0).expr);
        reading.failed.get_or_insert_default().push(is_empty);
        self.graph.join([has_text]);
        self.deliver(target, &self.get(length), true);
        // The newline is still to be read, which no later read would know.
        self.bar_if((reading.directives.len() > 1).into());
        self.leave_stream(Next::Nothing);
    }
}

/// A `scanf` under way.
struct Reading<'r> {
    call: &'r Expr,
    name: &'r Arc<str>,
    directives: &'r [Directive],
    stream: Value,
    is_counted: bool,
    /// The paths on which it has failed, if those matter.
    failed: Option<Vec<ir::Edge>>,
}

/// How `Layout::next_in_stream` holds it.
fn code(next: Next) -> Value {
    Value::constant(next as u32)
}

pub fn has_ended(last: ir::Var) -> Value {
    Value::var(last, BYTE).binary(BinaryOp::Eq, code(Next::Nothing))
}
