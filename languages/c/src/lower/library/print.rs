//! Output, and formatted text in memory.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, IntType, Operation, Scalar, Sink};

use super::strings::INDEX;
use super::{Argument, Call};
use crate::ast::Type;
use crate::format::{Conversion, Directive, Printing, Scanning, may_fail};
use crate::library::{Contract, Destination};
use crate::lower::Lowerer;
use crate::lower::ghost::Filled;
use crate::lower::layout::{BYTE, FLAG};
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::rvalue::Rvalue;
use crate::lower::value::Value;

const STANDARD_OUTPUT: i64 = -1;

/// How many characters a number takes in a radix, with its sign.
pub fn digits(number: &Value, radix: i64) -> Value {
    let (mut count, mut power) = (number.below(0).plus(1), Int::small(radix));
    loop {
        let reaches = Value::constant(power.clone()).at_most(number).or(number.at_most(Value::constant(-&power)));
        if reaches.truth() == Some(false) || power.bits() > 64 {
            return count;
        }
        (count, power) =
            (count.plus(if reaches.truth() == Some(true) { 1.into() } else { reaches }), power * Int::small(radix));
    }
}

impl Lowerer<'_> {
    /// Checks the argument of a conversion. Gives how many characters it prints, if that is simple to say.
    fn measure(&mut self, call: &Call, format: usize, conversion: &Conversion, is_needed: bool) -> Option<Value> {
        let position = format + 1 + conversion.argument;
        let ty = &call.arguments.get(position)?.ty;
        let length = match (conversion.letter, ty.int()) {
            (b's', None) => {
                let given = conversion
                    .takes_precision
                    .then(|| self.int_argument(call, position - 1, self.layout.int).wrapped(NATURAL));
                let (string, most) =
                    (self.pointer_argument(call, position), given.or(conversion.precision.map(Value::constant)));
                let width = if conversion.is_long { self.layout.file.wide_character_bytes() } else { 1 };
                Some(self.read_string(&string, width, most.as_ref())).filter(|_| width == self.width_of(call))?
            }
            (b'n', None) => return (self.spoil(call, position), None).1,
            _ if !is_needed || conversion.takes_precision || conversion.precision.is_some() => return None,
            (b'c', _) if !conversion.is_long => 1.into(),
            (letter @ (b'd' | b'i' | b'u' | b'x' | b'X' | b'o'), Some(own))
                if conversion.is_long == (own.bits > self.layout.int.bits) =>
            {
                let number = self.int_argument(call, position, IntType { signed: b"di".contains(&letter), ..own });
                let radix = match letter {
                    b'x' | b'X' => 16,
                    b'o' => 8,
                    _ => 10,
                };
                self.spill(digits(&number, radix), NATURAL)
            }
            _ => return None,
        };
        let (padded, width) =
            ((is_needed && conversion.is_plain).then(|| self.temporary(NATURAL))?, Value::constant(conversion.width));
        self.either(length.below(&width), |this| this.set(padded, &width), |this| this.set(padded, &length));
        Some(self.get(padded))
    }

    /// Checks what the call reads. Gives the length of the text, if that is simple to say.
    fn measure_all(&mut self, call: &Call, format: usize, takes_list: bool, is_needed: bool) -> Option<Value> {
        let Some(printing) = Printing::of(call.arguments.get(format)).filter(|_| !takes_list) else {
            self.count_unchecked(call.arguments[format + 1..].iter().any(|it| it.ty.is_pointer()), call.expr.site);
            let pointers: Vec<_> =
                (format + 1..call.arguments.len()).filter(|&it| call.arguments[it].ty.is_pointer()).collect();
            // Any may be for `%n`. A run writes just what the format says.
            let sites: Vec<_> =
                pointers.into_iter().flat_map(|it| self.pointer_argument(call, it).pointer.sites()).collect();
            self.model(|this| this.forget_sites(&sites));
            return None;
        };
        let lengths: Vec<_> = printing.conversions.iter().map(|it| self.measure(call, format, it, is_needed)).collect();
        let add = |sum: Value, length: Option<Value>| Some(sum.plus(length?)).filter(|sum| !sum.is_large());
        lengths.into_iter().try_fold(Value::constant(printing.fixed), add)
    }

    /// The types of the values after a format, and their parts. A list is the address of its slots.
    fn printed_values(&mut self, call: &Call, format: usize, takes_list: bool) -> (Option<Vec<Scalar>>, Vec<Value>) {
        if takes_list {
            let list = self.pointer_argument(call, format + 1).pointer;
            let slots = if self.layout.file.has_array_va_list() {
                self.load_raw_pointer(&list)
            } else {
                self.as_pointer(Rvalue::Opaque)
            };
            return (None, slots.address().into());
        }
        let (mut types, mut parts) = (Vec::new(), Vec::new());
        for (argument, value) in call.arguments.iter().zip(&call.values).skip(format + 1) {
            let ty = if argument.ty.scalar(None, false).is_some() { &argument.ty } else { &Type::Int(self.layout.int) };
            types.extend(ty.scalar(None, false));
            parts.extend(self.scalar_parts(value.clone(), ty));
        }
        (Some(types), parts)
    }

    pub(super) fn print(&mut self, call: &Call, to: Destination, format: usize, takes_list: bool) -> Rvalue {
        let stream = match to {
            Destination::StandardOutput => Some(STANDARD_OUTPUT.into()),
            Destination::Stream => Some(self.stream_argument(call, 0)),
            _ => None,
        };
        let (text, width) = (self.pointer_argument(call, format), self.width_of(call));
        self.read_string(&text, width, None);
        let known = self.measure_all(call, format, takes_list, stream.is_none());
        let (types, values) = self.printed_values(call, format, takes_list);
        let operation = |sink| Operation::Format { width, sink, values: types.clone().map(Into::into) };
        let arguments = |sink: &[Value]| [sink, &text.pointer.address(), &values].concat();
        if let Some(stream) = stream {
            self.require_output(call, &stream, false);
            let length = call.is_used.then(|| self.temporary(NATURAL));
            self.intrinsic(operation(Sink::Stream), length, arguments(&[stream]));
            return length.map_or(Rvalue::Opaque, |length| self.unspecified(call, self.get(length)));
        }
        let has_only_letters = known.is_some() && !crate::format::may_convert(call.arguments.get(format), b'c');
        let length = known.unwrap_or_else(|| self.compute(operation(Sink::Nowhere), NATURAL, arguments(&[])));
        let (buffer, room) =
            (self.pointer_argument(call, 0), (to == Destination::BoundedString).then(|| self.size_argument(call, 1)));
        let count = room.as_ref().map_or(length.plus(1), |room| self.least(&length.plus(1), room));
        self.when(count.differs(0), |this| {
            let bytes = count.times(i64::from(width));
            this.require_reach(&buffer.reach(&bytes, true));
            this.intrinsic(
                operation(Sink::Memory),
                None,
                arguments(&[&buffer.pointer.address()[..], std::slice::from_ref(&count)].concat()),
            );
            this.ghostly(|this| {
                let letters = if has_only_letters { count.minus(1) } else { this.any_up_to(&count.minus(1)) };
                this.ghost_fill(&buffer.pointer, &Filled { text: Some((width, letters)), ..Filled::unknown(bytes) });
            });
        });
        match call.expr.ty.int().filter(|_| call.is_used) {
            // `swprintf` tells of no length that did not fit.
            Some(ty) if width > 1 => Rvalue::Int(self.compute(Operation::Unportable, ty, [length.wrapped(ty)])),
            Some(ty) => Rvalue::Int(self.printed_count(&length, ty, may_fail(call.arguments.get(format)))),
            None => Rvalue::Opaque,
        }
    }

    /// It is -1 if the length does not fit. Proofs also allow for an error that `may_fail` tells of.
    fn printed_count(&mut self, length: &Value, ty: IntType, may_fail: bool) -> Value {
        let (fits, count) = (length.at_most(Value::constant(ty.max())), self.temporary(ty));
        self.either(fits, |this| this.set(count, length.clone().wrapped(ty)), |this| this.set(count, -1));
        if may_fail {
            self.model(|this| {
                let fails = this.opaque(FLAG);
                this.when(fails, |this| this.set(count, -1));
            });
        }
        self.get(count)
    }

    /// A run takes output to succeed, so no witness may use the result of one that cannot.
    fn require_output(&mut self, call: &Call, stream: &Value, is_descriptor: bool) {
        if call.is_used {
            let fails = if is_descriptor { Value::from(0).below(stream) } else { stream.equals(self.standard_input()) };
            self.bar_if(fails);
        }
    }

    /// For ghost nodes.
    pub(super) fn any_up_to(&mut self, most: &Value) -> Value {
        let number = self.opaque(NATURAL);
        self.assume(number.at_most(most));
        number
    }

    pub(super) fn put(&mut self, call: &Call, contract: Contract) -> Rvalue {
        let position = if contract == Contract::WriteBlock { 3 } else { 1 };
        let stream = match contract {
            Contract::Send => self.int_argument(call, 0, self.layout.int).negated(),
            _ if call.values.len() > position => self.stream_argument(call, position),
            _ => STANDARD_OUTPUT.into(),
        };
        self.require_output(call, &stream, contract == Contract::Send);
        let write = |this: &mut Self, text: &Argument, bytes: &Value| {
            let arguments = [stream.clone()].into_iter().chain(text.pointer.address()).chain([bytes.clone()]);
            this.when(bytes.differs(0), |this| this.intrinsic(Operation::Write, None, arguments));
        };
        let result = match contract {
            Contract::PutByte => {
                let byte = self.int_argument(call, 0, BYTE);
                self.intrinsic(Operation::Put, None, [stream.clone(), byte.clone()]);
                byte
            }
            Contract::PutString => {
                let text = self.pointer_argument(call, 0);
                let length = self.read_string(&text, 1, None);
                write(self, &text, &length);
                if call.values.len() == 1 {
                    self.intrinsic(Operation::Put, None, [stream.clone(), i64::from(b'\n').into()]);
                }
                length.plus(1)
            }
            _ => {
                let (block, count) =
                    (self.pointer_argument(call, usize::from(contract == Contract::Send)), self.size_argument(call, 2));
                let size = if contract == Contract::Send { 1.into() } else { self.size_argument(call, 1) };
                let bytes = count.times(&size);
                self.require_stretch(&block, &bytes, false);
                write(self, &block, &bytes);
                // Nothing counts as written if the items have no size.
                let Rvalue::Int(done) = self.unspecified(call, count.times(size.differs(0))) else {
                    return Rvalue::Opaque;
                };
                self.ghostly(|this| this.assume(done.range_test((-1).into(), BinaryOp::Le, count)));
                return Rvalue::Int(done);
            }
        };
        self.unspecified(call, result)
    }

    pub(super) fn scan_string(&mut self, call: &Call) -> Rvalue {
        let [text, format] = [0, 1].map(|position| self.pointer_argument(call, position));
        let (length, _) = (self.read_string(&text, 1, None), self.read_string(&format, 1, None));
        let targets: Vec<_> = (2..call.arguments.len()).map(|position| self.pointer_argument(call, position)).collect();
        let scanning = Scanning::of_string(call.arguments, self.layout.file);
        let conversions =
            scanning.iter().flat_map(|it| it.directives.iter().filter(|it| it.is_conversion()).zip(&it.targets));
        let mut sizes: Vec<Option<Value>> = vec![None; targets.len()];
        let operands = [text.pointer.address(), format.pointer.address()].concat();
        for (position, (directive, (_, ty))) in conversions.enumerate() {
            let (size, target) = (&mut sizes[position], &targets[position]);
            *size = self.layout.file.bytes(ty).map(Value::constant);
            match (directive, &*size) {
                (_, Some(bytes)) => self.require_reach(&target.reach(bytes, true)),
                (Directive::Text { width, .. }, None) => {
                    let longest = width.map_or(length.clone(), |width| self.least(&length, &Value::constant(width)));
                    let bytes = self.compute(Operation::ScannedBytes(position as u32), NATURAL, operands.clone());
                    self.ghostly(|this| this.assume(bytes.at_most(longest.plus(1))));
                    self.require_stretch(target, &bytes, true);
                    *size = Some(longest.plus(1));
                }
                _ => {}
            }
        }
        self.count_unchecked(scanning.is_none() && !targets.is_empty(), call.expr.site);
        let addresses = [&text, &format].into_iter().chain(&targets).flat_map(|it| it.pointer.address());
        let count = self.compute(Operation::Scan, INDEX, addresses.collect::<Vec<_>>());
        self.ghostly(|this| {
            this.assume(count.range_test((-1).into(), BinaryOp::Le, Value::constant(targets.len())));
            for (done, (target, size)) in targets.iter().zip(sizes).enumerate() {
                let Some(bytes) = size else {
                    this.forget_sites(&target.pointer.sites());
                    continue;
                };
                let is_text = bytes.as_constant().is_none()
                    || scanning.as_ref().is_some_and(|it| matches!(it.targets[done].1, Type::Void));
                this.when(Value::constant(done).below(&count), |this| {
                    this.ghost_scanned(&target.pointer, bytes, is_text)
                });
            }
        });
        Rvalue::Int(count)
    }

    fn ghost_scanned(&mut self, target: &Pointer, most: Value, is_text: bool) {
        if !is_text {
            return self.ghost_fill(target, &Filled::unknown(most));
        }
        let letters = self.any_up_to(&most.minus(1));
        self.ghost_fill(target, &Filled { text: Some((1, letters.clone())), ..Filled::unknown(letters.plus(1)) });
    }
}
