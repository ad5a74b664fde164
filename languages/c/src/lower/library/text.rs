//! Text from outside: streams, descriptors, the arguments and the environment.
//!
//! A witness makes up each piece of text from a few inputs, in one of three forms: a number, a run of one letter, or
//! byte by byte. So the searches find `10` for `atoi`, or 256 letters for `strcpy`, as they find any integer. The
//! code for that is in helper functions, which leave the text in one buffer. Proofs know only its length.

use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{self as ir, BinaryOp, Channel, Extent, Filling, Image, InputKind, Instr, IntType, ObjectState, Op};
use pincer_ir::{Operation, Piece, Program, Scalar, SiteId, Sort, Storage, Symbol, TextForm};

use super::strings::INDEX;
use super::{Argument, Call};
use crate::format::{self, Next};
use crate::lower::Lowerer;
use crate::lower::ghost::Filled;
use crate::lower::layout::{BYTE, FLAG, Layout};
use crate::lower::pointer::{NATURAL, PARTS, Pointer};
use crate::lower::rvalue::Rvalue;
use crate::lower::value::Value;
use crate::points_to::{Origin, POINTER};

/// The longest piece in a run. Linux allows no longer argument.
const MAX_TEXT_BYTES: i64 = (1 << 17) - 2;

/// `MSG_TRUNC` on Linux and on the BSDs, with which `recv` gives the length of a packet that does not fit.
const TRUNCATION_FLAGS: i64 = 0x20 | 0x10;

/// What `Operation::Supply` gives when inputs must make up the text.
const NOT_SUPPLIED: i64 = -2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Helper {
    /// From two arguments for the channel and the most bytes, to the length or -1.
    Text(Channel, Extent),
    /// Fills in the element of `argv` at an address, unless it has been.
    Argument,
    /// Fills in an object that holds the value of the variable with the name at an address, unless it has been.
    Environment,
}

/// What the functions of a file have asked for so far.
#[derive(Clone, Default, PartialEq)]
pub struct Helpers {
    wanted: Vec<Helper>,
    buffer: Option<SiteId>,
    token_slots: Option<SiteId>,
    /// For each name, the object that holds its value.
    variables: Vec<(Vec<u8>, SiteId)>,
}

impl Helper {
    fn name(self) -> Symbol {
        Symbol::from(&*match self {
            Helper::Text(channel, extent) => format!("text of {channel:?}, {extent:?}").to_lowercase(),
            _ => (if self == Helper::Argument { "element of argv" } else { "environment variable" }).to_owned(),
        })
    }
}

impl Helpers {
    pub fn add_to(&mut self, layout: &Layout, program: &mut Program) {
        let mut done = 0;
        while let Some(&helper) = self.wanted.get(done) {
            let mut lowerer = Lowerer::new(layout, program, self, None);
            let parameters = [Sort::Object, Sort::Offset, Sort::Integer].map(|sort| lowerer.temporary_as(None, sort));
            lowerer.graph.body.parameters = parameters.into();
            let parameters = parameters.map(Value::unbounded);
            let result = match helper {
                Helper::Text(channel, extent) => lowerer.text_body(channel, extent, &parameters),
                Helper::Argument => lowerer.argument_body(&parameters),
                Helper::Environment => lowerer.environment_body(&parameters),
            };
            lowerer.graph.push(Op::Return(Some(result.expr)));
            lowerer.add_function(helper.name());
            done += 1;
        }
    }
}

impl Lowerer<'_> {
    fn call_helper(&mut self, helper: Helper, arguments: [Value; 3]) -> Value {
        self.helpers.wanted.extend((!self.helpers.wanted.contains(&helper)).then_some(helper));
        let target = self.temporary(INDEX);
        self.graph.step(Instr::Call {
            target: Some(target),
            callee: helper.name(),
            arguments: arguments.map(|it| it.expr).into(),
        });
        self.get(target)
    }

    fn zeros(&mut self, size: u64) -> SiteId {
        self.add_site(Storage::Library, Image { size, bytes: Some(Vec::new()), pointers: Vec::new() })
    }

    fn buffer(&mut self) -> Pointer {
        let site = self.helpers.buffer.unwrap_or_else(|| self.zeros(MAX_TEXT_BYTES as u64 + 2));
        Pointer::fixed(*self.helpers.buffer.insert(site), MAX_TEXT_BYTES as u64 + 2).leading_to(&[])
    }

    /// Two pointers for `strtok`: to the rest of its string, and its result.
    pub(super) fn token_slots(&mut self) -> Pointer {
        let size = 2 * u64::from(self.layout.file.pointer_bytes);
        let site = self.helpers.token_slots.unwrap_or_else(|| self.zeros(size));
        Pointer::fixed(*self.helpers.token_slots.insert(site), size).leading_to(&[])
    }

    fn choose(&mut self, ty: IntType, low: impl Into<Value>, high: impl Into<Value>) -> Value {
        let (input, target) = (self.new_input(InputKind::Text, &"text".into(), Span::default()), self.temporary(ty));
        self.graph.step(Instr::Input { target, input, range: Some(Arc::new((low.into().expr, high.into().expr))) });
        self.get(target)
    }

    /// Writes a text of at most so many bytes to the buffer. It has no byte that would end it early.
    fn make_up(&mut self, is_binary: bool, extent: Extent, most: &Value) -> Value {
        let (buffer, length, form) =
            (self.buffer(), self.temporary(INDEX), self.choose(BYTE, 0, TextForm::Bytes as i64));
        let number = |this: &mut Self| {
            let number = this.choose(INDEX, Value::constant(INDEX.min()), Value::constant(INDEX.max()));
            this.intrinsic(Operation::Decimal, Some(length), buffer.address().into_iter().chain([number]));
            this.assume(this.get(length).at_most(most));
        };
        let letters = |this: &mut Self| {
            let count = this.choose(INDEX, 1, most);
            this.set(length, &count);
            this.intrinsic(
                Operation::Set { width: 1 },
                None,
                buffer.address().into_iter().chain([i64::from(b'A').into(), count]),
            );
        };
        let bytes = |this: &mut Self| {
            this.set(length, 0);
            let (head, end) = (this.graph.target(), -i64::from(is_binary));
            let (has_room, is_full) = this.graph.hidden_branch(this.get(length).below(most).expr);
            this.graph.join([has_room]);
            let byte = this.choose(IntType { bits: 16, signed: true }, end, 255);
            let (goes_on, ends) = this.graph.hidden_branch(byte.differs(end).expr);
            this.graph.join([goes_on]);
            let stoppers: &[_] = match extent {
                Extent::Line => &[b'\n'..=b'\n'],
                Extent::Word => format::SPACES,
                Extent::All => &[],
            };
            stoppers.iter().for_each(|it| {
                this.assume(byte.below(i64::from(*it.start())).or(Value::from(i64::from(*it.end())).below(&byte)))
            });
            this.intrinsic(
                Operation::Store(Scalar::int(BYTE)),
                None,
                [buffer.object.clone(), this.get(length), byte.within(0.into(), 255.into())],
            );
            this.set(length, this.get(length).plus(1));
            this.graph.jump(head);
            this.graph.join([is_full, ends]);
        };
        self.either(form.equals(TextForm::Number as i64), number, |this| {
            this.either(form.equals(TextForm::Letters as i64), letters, bytes)
        });
        self.get(length)
    }

    fn text_body(&mut self, channel: Channel, extent: Extent, [key, key_offset, most]: &[Value; 3]) -> Value {
        let (buffer, length, room) = (self.buffer(), self.temporary(INDEX), self.temporary(INDEX));
        let keys =
            if channel == Channel::Environment { vec![key.clone(), key_offset.clone()] } else { vec![key.clone()] };
        let with_keys = |rest: &[Value]| [&keys[..], rest].concat();
        self.either(
            most.below(MAX_TEXT_BYTES),
            |this| this.set(room, most.clone().wrapped(INDEX)),
            |this| this.set(room, MAX_TEXT_BYTES),
        );
        let room = self.get(room);
        self.intrinsic(
            Operation::Supply(channel, extent),
            Some(length),
            with_keys(&[&buffer.address()[..], std::slice::from_ref(&room)].concat()),
        );
        let end = |this: &mut Self| {
            this.set(length, -1);
            if matches!(channel, Channel::Stream | Channel::Environment) {
                this.intrinsic(Operation::Typed(channel, Piece::Byte), None, with_keys(&[(-1).into()]));
            }
            if channel == Channel::Stream {
                this.leave_stream(Next::Nothing);
            }
        };
        let text = |this: &mut Self| {
            let made = this.make_up(
                matches!((channel, extent), (Channel::Stream | Channel::Descriptor, Extent::All)),
                extent,
                &room,
            );
            this.set(length, &made);
            if extent == Extent::Line {
                this.when(made.below(&room), |this| {
                    this.intrinsic(
                        Operation::Store(Scalar::int(BYTE)),
                        None,
                        [buffer.object.clone(), made.clone(), i64::from(b'\n').into()],
                    );
                    this.set(length, made.plus(1));
                });
            }
            if matches!(channel, Channel::Stream | Channel::Descriptor) {
                this.assume(Value::from(0).below(this.get(length)));
            }
            if channel == Channel::Stream {
                this.follow_in_stream(extent, &buffer, this.get(length).below(&room));
            }
            let piece = if extent == Extent::Word { Piece::Word } else { Piece::Text };
            this.intrinsic(
                Operation::Typed(channel, piece),
                None,
                with_keys(&[&buffer.address()[..], &[this.get(length)]].concat()),
            );
        };
        self.when(self.get(length).equals(NOT_SUPPLIED), |this| {
            let has_ended = if channel == Channel::Argument { 0.into() } else { this.choose(FLAG, 0, 1) };
            this.either(has_ended, end, text);
        });
        self.get(length)
    }

    /// Discards a text that cannot come after the last read, and notes how this one ends.
    fn follow_in_stream(&mut self, extent: Extent, buffer: &Pointer, is_short: Value) {
        let Some(last) = self.layout.next_in_stream else { return };
        self.bar_if(crate::lower::input::has_ended(last));
        let endings = &self.layout.effects.streams.endings;
        if extent == Extent::Word {
            self.bar_if(self.get(last).equals(Next::Unknown as i64));
        } else if endings.iter().any(|next| !matches!(next, Next::Anything | Next::Nothing)) {
            self.when(self.get(last).differs(Next::Anything as i64), |this| {
                let first = this.compute(Operation::Load(Scalar::int(BYTE)), BYTE, buffer.address());
                this.bar_if(this.is_excluded(None, &first));
            });
        }
        match extent {
            Extent::Line => self.leave_stream(Next::Anything),
            Extent::Word => self.leave_stream(Next::OnlySpace),
            Extent::All => {
                self.either(is_short, |this| this.leave_stream(Next::Nothing), |this| this.leave_stream(Next::Anything))
            }
        }
    }

    /// Makes a string of what the buffer holds, and stores a pointer to it.
    fn store_text(&mut self, origin: Origin, length: &Value, slot: [Value; 2]) {
        let (buffer, Some(site)) = (self.buffer(), self.layout.effects.points_to().site(origin)) else { return };
        let string = self.allocate_object(site, length.plus(1).wrapped(NATURAL), Filling::Zeros);
        self.intrinsic(
            Operation::Copy,
            None,
            [&string.address()[..], &buffer.address(), std::slice::from_ref(length)].concat(),
        );
        self.store_raw_pointer(slot, &string);
    }

    fn argument_body(&mut self, [object, offset, size]: &[Value; 3]) -> Value {
        let (step, slot) = (i64::from(self.layout.file.pointer_bytes), [object.clone(), offset.clone()]);
        let Some(site) = self.layout.effects.points_to().site(Origin::Arguments) else { return 0.into() };
        self.when(object.equals(ir::SITE_STRIDE + i64::from(site.0)), |this| {
            let state = this.compute(Operation::State(Some(POINTER)), crate::lower::access::STATE, slot.clone());
            let null = |this: &mut Self| this.store_raw_pointer(slot.clone(), &Pointer::null());
            this.when(state.equals(ObjectState::Unwritten as i64), |this| {
                this.either(offset.plus(step).equals(size), null, |this| {
                    let index = offset.clone().binary(BinaryOp::DivFloor, step.into());
                    let length = this.call_helper(
                        Helper::Text(Channel::Argument, Extent::All),
                        [index, 0.into(), MAX_TEXT_BYTES.into()],
                    );
                    this.store_text(Origin::Argument, &length, slot.clone());
                });
            });
        });
        0.into()
    }

    /// A witness has only those arguments that its run looks at.
    pub(in crate::lower) fn make_argument(&mut self, slot: &Pointer) {
        let site = self.layout.effects.points_to().site(Origin::Arguments);
        if site.is_some_and(|site| slot.targets.iter().any(|it| it.site == site)) {
            self.call_helper(Helper::Argument, slot.parts());
        }
    }

    fn environment_body(&mut self, [name, name_offset, holder]: &[Value; 3]) -> Value {
        let flag = [holder.clone(), i64::from(self.layout.file.pointer_bytes).into()];
        let is_known = self.compute(Operation::Load(Scalar::int(BYTE)), BYTE, flag.clone());
        self.when(is_known.equals(0), |this| {
            this.intrinsic(Operation::Store(Scalar::int(BYTE)), None, flag.into_iter().chain([1.into()]));
            let length = this.call_helper(
                Helper::Text(Channel::Environment, Extent::All),
                [name.clone(), name_offset.clone(), MAX_TEXT_BYTES.into()],
            );
            this.when(Value::from(0).at_most(&length), |this| {
                this.store_text(Origin::Environment, &length, [holder.clone(), 0.into()])
            });
        });
        0.into()
    }

    pub(super) fn environment(&mut self, call: &Call) -> Rvalue {
        let name = self.pointer_argument(call, 0);
        self.read_string(&name, 1, None);
        let text = call.arguments[0].text();
        let known = self.helpers.variables.iter().find(|(known, _)| Some(&known[..]) == text).map(|&(_, site)| site);
        let holder = known.unwrap_or_else(|| self.zeros(u64::from(self.layout.file.pointer_bytes) + 1));
        match text {
            Some(text) => self.helpers.variables.extend(known.is_none().then(|| (text.to_vec(), holder))),
            // Another call may ask for the same name.
            None => _ = self.graph.step(Instr::Barrier),
        }
        let [object, offset] = name.pointer.address();
        self.call_helper(Helper::Environment, [object, offset, Value::constant(holder.0)]);
        let value = self
            .load_raw_pointer(&Pointer::fixed(holder, 0))
            .leading_to(self.layout.effects.points_to().targets(call.expr));
        Rvalue::Pointer(self.with_room_for_terminator(Pointer { offset: 0.into(), ..value }))
    }

    /// To memory that has no ghost variables and needs no check.
    pub(super) fn store_raw_pointer(&mut self, address: [Value; 2], pointer: &Pointer) {
        self.intrinsic(Operation::Store(POINTER), None, address.into_iter().chain(pointer.parts()));
    }

    /// From such memory.
    pub(in crate::lower) fn load_raw_pointer(&mut self, from: &Pointer) -> Pointer {
        let first = self.pointer_cells();
        for (index, part) in PARTS.into_iter().enumerate() {
            self.intrinsic(
                Operation::Load(Scalar::Pointer(part)),
                Some(crate::lower::layout::offset(first, index)),
                from.address(),
            );
        }
        Pointer::in_cells(first)
    }

    /// Gives the length of the next piece, or -1 at the end. `most` is positive.
    pub(in crate::lower) fn read_text(
        &mut self,
        channel: Channel,
        extent: Extent,
        key: Value,
        most: Option<&Value>,
    ) -> Value {
        let limit = most.map_or(MAX_TEXT_BYTES.into(), Value::clone);
        let made = self.call_helper(Helper::Text(channel, extent), [key, 0.into(), limit]);
        let length = self.compute(Operation::Unspecified, INDEX, [made]);
        self.ghostly(|this| {
            this.assume(Value::from(-1).at_most(&length).and(length.differs(0)));
            most.into_iter().for_each(|most| this.assume(length.at_most(most)));
        });
        length
    }

    /// Puts the piece that was read where the program wants it, with a 0 after it if it is a string.
    pub(in crate::lower) fn deliver(&mut self, to: &Argument, length: &Value, is_string: bool) {
        let (buffer, length) = (self.buffer(), length.clone().within(0.into(), NATURAL.max()));
        self.require_reach(&to.reach(length.plus(i64::from(is_string)), true));
        self.intrinsic(
            Operation::Copy,
            None,
            [&to.pointer.address()[..], &buffer.address(), std::slice::from_ref(&length)].concat(),
        );
        if is_string {
            let letters = self.temporary(NATURAL);
            self.ghostly(|this| {
                this.forget(letters);
                this.assume(this.get(letters).at_most(&length));
            });
            self.terminate(&to.pointer, 1, &length, self.get(letters));
        } else {
            self.ghostly(|this| this.ghost_fill(&to.pointer, &Filled::unknown(length)));
        }
    }

    /// The object of `stdin`.
    pub(in crate::lower) fn standard_input(&self) -> Value {
        Value::constant(self.layout.effects.points_to().standard_input.0)
    }

    /// Shortens the line that was read by its newline, if it has one.
    pub(in crate::lower) fn drop_newline(&mut self, length: ir::Var) {
        let buffer = self.buffer();
        self.when(Value::from(0).below(self.get(length)), |this| {
            let last = [buffer.object, this.get(length).minus(1)];
            let last = this.compute(Operation::Load(Scalar::int(BYTE)), BYTE, last);
            this.when(last.equals(i64::from(b'\n')), |this| this.set(length, this.get(length).minus(1)));
        });
    }

    pub(super) fn read_line(&mut self, call: &Call) -> Rvalue {
        let (line, is_bounded) = (self.pointer_argument(call, 0), call.values.len() > 2);
        let stream = if is_bounded { self.stream_argument(call, 2) } else { self.standard_input() };
        let (most, length) =
            (is_bounded.then(|| self.int_argument(call, 1, self.layout.int).minus(1)), self.temporary(INDEX));
        let no_room = |this: &mut Self| {
            // It may give an empty string, or null.
            this.graph.step(Instr::Barrier);
            this.forget(length);
            this.assume(this.get(length).at_most(most.clone().unwrap_or(0.into())));
        };
        self.either(most.as_ref().map_or(0.into(), |most| most.at_most(0)), no_room, |this| {
            let read = this.read_text(Channel::Stream, Extent::Line, stream, most.as_ref());
            this.set(length, read);
        });
        let is_read = Value::from(0).at_most(self.get(length));
        self.when(is_read.clone(), |this| {
            if !is_bounded {
                this.drop_newline(length);
            }
            this.deliver(&line, &this.get(length), true);
        });
        if call.is_used { self.null_unless(is_read, line.pointer) } else { Rvalue::Opaque }
    }

    /// Gives how many bytes came, which is 0 at the end.
    fn read_bytes(&mut self, channel: Channel, key: Value, to: &Argument, most: &Value) -> Value {
        let count = self.temporary(INDEX);
        self.set(count, 0);
        self.when(most.differs(0), |this| {
            let length = this.read_text(channel, Extent::All, key, Some(most));
            this.when(Value::from(0).below(&length), |this| {
                this.deliver(to, &length, false);
                this.set(count, &length);
            });
        });
        self.model(|this| this.assume(this.get(count).at_most(most)));
        self.get(count).within(0.into(), INDEX.max())
    }

    pub(super) fn read_block(&mut self, call: &Call) -> Rvalue {
        let (block, stream) = (self.pointer_argument(call, 0), self.stream_argument(call, 3));
        let (size, count) = (self.size_argument(call, 1), self.size_argument(call, 2));
        let (bytes, items) =
            (self.read_bytes(Channel::Stream, stream, &block, &size.times(&count)), self.temporary(NATURAL));
        self.either(
            size.equals(0),
            |this| this.set(items, 0),
            |this| this.set(items, bytes.binary(BinaryOp::DivFloor, size.clone()).wrapped(NATURAL)),
        );
        self.model(|this| this.assume(this.get(items).at_most(&count)));
        Rvalue::Int(self.get(items))
    }

    pub(super) fn receive(&mut self, call: &Call) -> Rvalue {
        let (descriptor, block, most) =
            (self.int_argument(call, 0, self.layout.int), self.pointer_argument(call, 1), self.size_argument(call, 2));
        // A stream may have read ahead, and a flag may leave the bytes to be read again.
        let flags = if call.values.len() > 3 { self.int_argument(call, 3, self.layout.int) } else { 0.into() };
        self.bar_if(
            descriptor
                .equals(0)
                .and(i64::from(self.layout.effects.streams.is_any_read))
                .or(descriptor.below(0))
                .or(flags.differs(0)),
        );
        let (count, result) = (self.read_bytes(Channel::Descriptor, descriptor, &block, &most), self.temporary(INDEX));
        self.set(result, &count);
        // Proofs also allow for an error.
        self.model(|this| {
            this.when(count.equals(0), |this| {
                let has_failed = this.opaque(FLAG);
                this.set(result, has_failed.negated());
            });
            this.assume(this.get(result).at_most(&most));
            this.when(flags.binary(BinaryOp::BitAnd, TRUNCATION_FLAGS.into()).differs(0), |this| {
                this.forget(result);
                this.assume(Value::from(-1).at_most(this.get(result)));
            });
        });
        Rvalue::Int(self.get(result))
    }
}
