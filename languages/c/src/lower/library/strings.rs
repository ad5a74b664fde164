//! `string.h` and `wchar.h`.

use pincer_ir::{BinaryOp, CheckKind, IntType, Operation, Parsed, Sought};

use super::{Argument, Call};
use crate::ast::Type;
use crate::library::Finding;
use crate::lower::Lowerer;
use crate::lower::access::{Address, is_inside};
use crate::lower::ghost::character;
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::rvalue::Rvalue;
use crate::lower::value::Value;
use crate::points_to::{Class, Shift};

/// Holds any length, and -1.
pub const INDEX: IntType = IntType { bits: 64, signed: true };

pub fn onward(pointer: &Pointer, characters: &Value, width: u8) -> Pointer {
    let by = characters
        .as_constant()
        .and_then(|it| it.to_i64()?.checked_mul(width.into()))
        .map_or(Class::new(0, width.into()), Class::exactly);
    pointer.moved(characters.times(i64::from(width)), &[Shift::Moved(by)])
}

/// The same pointer, with the offsets of all the characters from there on.
fn as_string(pointer: &Pointer, width: u8) -> Pointer {
    pointer.moved(0, &[Shift::Onward(width.into())])
}

impl Lowerer<'_> {
    pub(super) fn least(&mut self, a: &Value, b: &Value) -> Value {
        if let Some(is_first) = a.at_most(b).truth() {
            return if is_first { a.clone() } else { b.clone() };
        }
        let least = self.temporary(self.size_type());
        self.either(a.at_most(b), |this| this.set(least, a), |this| this.set(least, b));
        // The join keeps these only as facts of their own.
        self.model(|this| [a, b].into_iter().for_each(|it| this.assume(this.get(least).at_most(it))));
        self.get(least).one_of(a, b)
    }

    /// Checks that a string ends inside its object, unless it has `most` characters there. Gives its length.
    pub(super) fn read_string(&mut self, string: &Argument, width: u8, most: Option<&Value>) -> Value {
        if let Some((_, length)) = string.literal.filter(|(own, _)| *own == u64::from(width)) {
            return most.map_or(Value::constant(length), |most| self.least(&Value::constant(length), most));
        }
        let (length, bytes) = (self.temporary(NATURAL), i64::from(width));
        let pointer = &as_string(&string.pointer, width);
        let string = &Argument { pointer: pointer.clone(), blame: string.blame.clone(), literal: None };
        self.set(length, 0);
        self.when(most.map_or(1.into(), |most| most.differs(0)), |this| {
            this.require_object(&string.reach(bytes, false));
            let whole = this.get(length).plus(1).times(bytes);
            let check = this.new_memory_check(CheckKind::OutOfBounds, &string.reach(&whole, false));
            this.check_value(check, is_inside(pointer, &bytes.into()));
            let limit = most.map_or(Value::constant(NATURAL.max()), Value::clone);
            this.intrinsic(
                Operation::StringLength { width },
                Some(length),
                pointer.address().into_iter().chain([limit]),
            );
            this.ghostly(|this| {
                this.assume(is_inside(pointer, &this.get(length).times(bytes)));
                this.ghost_string_length(pointer, width, length);
                most.into_iter().for_each(|most| {
                    this.when(most.below(this.get(length)), |this| this.set(length, most.clone().wrapped(NATURAL)))
                });
            });
            let is_cut = most.map_or(0.into(), |most| this.get(length).equals(most));
            this.require_written(&string.reach(whole.minus(is_cut.times(bytes)), false), character(width));
            this.check_value(check, is_cut.or(pointer.offset.plus(&whole).at_most(&pointer.size)));
        });
        self.get(length)
    }

    /// Copies so many characters, none of them 0, and puts a 0 after them.
    pub(super) fn write_string(&mut self, to: &Pointer, from: &Pointer, width: u8, length: &Value) {
        let bytes = length.times(i64::from(width));
        self.intrinsic(
            Operation::Copy,
            None,
            [&to.address()[..], &from.address(), std::slice::from_ref(&bytes)].concat(),
        );
        self.terminate(to, width, length, length.clone());
    }

    /// Puts a 0 after so many characters that a run has just written, of which the first `letters` are not 0.
    pub(super) fn terminate(&mut self, to: &Pointer, width: u8, length: &Value, letters: Value) {
        self.intrinsic(
            Operation::Store(character(width)),
            None,
            onward(to, length, width).address().into_iter().chain([0.into()]),
        );
        let filled = crate::lower::ghost::Filled {
            text: Some((width, letters)),
            ..crate::lower::ghost::Filled::unknown(length.plus(1).times(i64::from(width)))
        };
        self.ghostly(|this| this.ghost_fill(to, &filled));
    }

    pub(super) fn copy_memory(&mut self, call: &Call, gives_end: bool) -> Rvalue {
        let ([to, from], count) =
            ([0, 1].map(|position| self.pointer_argument(call, position)), self.size_argument(call, 2));
        let bytes = count.times(i64::from(self.width_of(call)));
        self.when(count.differs(0), |this| {
            this.require_reach(&from.reach(&bytes, false));
            this.require_reach(&to.reach(&bytes, true));
            this.copy_bytes(&to.pointer, &from.pointer, bytes.clone(), None);
        });
        Rvalue::Pointer(if gives_end { onward(&to.pointer, &bytes, 1) } else { to.pointer })
    }

    /// The positions are those of the character, which is otherwise 0, and of the count.
    pub(super) fn set_memory(&mut self, call: &Call, character: Option<usize>, count: usize) -> Rvalue {
        let (to, count, width) = (self.pointer_argument(call, 0), self.size_argument(call, count), self.width_of(call));
        let character =
            character.map_or(0.into(), |it| self.int_argument(call, it, IntType { bits: 8 * width, signed: false }));
        self.when(count.differs(0), |this| {
            this.require_reach(&to.reach(count.times(i64::from(width)), true));
            this.set_characters(&to.pointer, width, character, count.clone());
        });
        Rvalue::Pointer(to.pointer)
    }

    pub(super) fn copy_string(&mut self, call: &Call, appends: bool, is_bounded: bool, gives_end: bool) -> Rvalue {
        let ([mut to, from], width) =
            ([0, 1].map(|position| self.pointer_argument(call, position)), self.width_of(call));
        let (start, most, bytes) =
            (to.pointer.clone(), is_bounded.then(|| self.size_argument(call, 2)), i64::from(width));
        let length = self.read_string(&from, width, most.as_ref());
        if appends {
            to.pointer = onward(&start, &self.read_string(&to, width, None), width);
        }
        match most.filter(|_| !appends) {
            // `strncpy` fills the rest with zeros, if there is any.
            Some(count) => self.when(count.differs(0), |this| {
                this.require_reach(&to.reach(count.times(bytes), true));
                this.intrinsic(
                    Operation::Set { width },
                    None,
                    to.pointer.address().into_iter().chain([0.into(), count.clone()]),
                );
                this.intrinsic(
                    Operation::Copy,
                    None,
                    [&to.pointer.address()[..], &from.pointer.address(), &[length.times(bytes)]].concat(),
                );
                let filled = crate::lower::ghost::Filled {
                    text: Some((width, length.clone())),
                    ..crate::lower::ghost::Filled::unknown(count.times(bytes))
                };
                this.ghostly(|this| this.ghost_fill(&to.pointer, &filled));
            }),
            None => {
                let reach = to.reach(length.plus(1).times(bytes), true);
                if appends {
                    self.require_inside(&reach)
                } else {
                    self.require_reach(&reach)
                }
                self.write_string(&to.pointer, &from.pointer, width, &length);
            }
        }
        Rvalue::Pointer(if gives_end { onward(&start, &length, width) } else { start })
    }

    pub(super) fn compare(&mut self, call: &Call, of_strings: bool, is_bounded: bool, ignores_case: bool) -> Rvalue {
        let ([a, b], width) = ([0, 1].map(|position| self.pointer_argument(call, position)), self.width_of(call));
        let most = is_bounded.then(|| self.size_argument(call, 2));
        for side in [&a, &b] {
            match &most {
                Some(count) if !of_strings => self.require_stretch(side, &count.times(i64::from(width)), false),
                _ => _ = self.read_string(side, width, most.as_ref()),
            }
        }
        let (ty, result) = (self.layout.int, self.temporary(self.layout.int));
        let most = most.unwrap_or(Value::constant(NATURAL.max()));
        self.either(
            most.equals(0),
            |this| this.set(result, 0),
            |this| {
                let arguments = [&a.pointer.address()[..], &b.pointer.address(), std::slice::from_ref(&most)].concat();
                this.intrinsic(
                    Operation::Compare { width, stops_at_zero: of_strings, ignores_case },
                    Some(result),
                    arguments,
                );
            },
        );
        // Only the sign is the same in every library.
        let difference = Value::var(result, ty);
        if self.signs_only.contains(&call.expr.id()) {
            Rvalue::Int(difference)
        } else {
            self.unspecified(call, difference)
        }
    }

    pub(super) fn find(&mut self, call: &Call, finding: Finding) -> Rvalue {
        let (text, width) = (self.pointer_argument(call, 0), self.width_of(call));
        let length = match finding {
            Finding::Byte => {
                let count = self.size_argument(call, 2);
                self.when(count.differs(0), |this| this.require_reach(&text.reach(i64::from(width), false)));
                // It stops at the first match, so only the bytes before that must be there.
                let rest =
                    text.pointer.size.minus(&text.pointer.offset).binary(BinaryOp::DivFloor, i64::from(width).into());
                self.least(&count, &rest.wrapped(NATURAL))
            }
            _ => self.read_string(&text, width, None),
        };
        let (sought, operands, searched) = match finding {
            Finding::Byte | Finding::FirstCharacter | Finding::LastCharacter => {
                let wanted = self.int_argument(call, 1, IntType { bits: 8 * width, signed: false });
                let sought = if finding == Finding::LastCharacter { Sought::Last } else { Sought::First };
                (sought, vec![wanted], length.plus(i64::from(finding != Finding::Byte)))
            }
            _ => {
                let other = self.pointer_argument(call, 1);
                let count = self.read_string(&other, width, None);
                let sought = match finding {
                    Finding::Substring => Sought::Text,
                    Finding::SpanOf => Sought::NotAmong,
                    _ => Sought::Among,
                };
                (sought, other.pointer.address().into_iter().chain([count]).collect(), length.clone())
            }
        };
        let index = self.temporary(INDEX);
        self.intrinsic(
            Operation::Search { width, sought },
            Some(index),
            [&text.pointer.address()[..], std::slice::from_ref(&searched), &operands].concat(),
        );
        // A letter is never found at the final 0, and an empty text is found at the start.
        let may_be_at_end =
            finding == Finding::Substring || searched.expr != length.expr && operands[0].truth() != Some(true);
        let last = length.minus(i64::from(!may_be_at_end));
        self.ghostly(|this| this.assume(this.get(index).range_test((-1).into(), BinaryOp::Le, last)));
        let is_found = Value::from(0).at_most(self.get(index));
        if matches!(finding, Finding::SpanOf | Finding::SpanWithout) {
            self.when(is_found.not(), |this| this.set(index, &length));
            self.model(|this| this.assume(this.get(index).at_most(&length)));
            return Rvalue::Int(self.get(index).within(0.into(), NATURAL.max()));
        }
        if finding == Finding::Byte {
            let bytes = self.size_argument(call, 2).times(i64::from(width));
            self.when(is_found.clone().not(), |this| this.require_stretch(&text, &bytes, false));
        }
        self.null_unless(is_found, onward(&text.pointer, &self.get(index), width))
    }

    pub(super) fn parse(&mut self, call: &Call) -> Rvalue {
        let text = self.pointer_argument(call, 0);
        let length = self.read_string(&text, 1, None);
        let base = if call.values.len() > 2 { self.int_argument(call, 2, self.layout.int) } else { 10.into() };
        let arguments: Vec<_> = text.pointer.address().into_iter().chain([base]).collect();
        let is_real = matches!(call.expr.ty, Type::Float(_));
        if call.values.len() > 1 {
            let end = self.pointer_argument(call, 1);
            self.when(end.pointer.object.differs(0), |this| {
                let used = this.compute(
                    Operation::Parse(if is_real { Parsed::FloatLength } else { Parsed::IntLength }),
                    NATURAL,
                    arguments.clone(),
                );
                this.ghostly(|this| this.assume(used.at_most(&length)));
                let mut address = Address {
                    is_direct: false,
                    blame: end.blame.clone(),
                    ..Address::direct(end.pointer.clone(), call.expr.site)
                };
                this.validate(&mut address, &Type::Pointer(None), true);
                this.store(&address, &Type::Pointer(None), &Rvalue::Pointer(onward(&text.pointer, &used, 1)));
            });
        }
        match (&call.expr.ty, call.expr.ty.int()) {
            (&Type::Float(ty), _) => {
                let var = self.temporary_as(Some(ty.bits()), pincer_ir::Sort::Float(ty));
                self.intrinsic(Operation::Parse(Parsed::Float(ty)), Some(var), arguments);
                Rvalue::Float(self.get(var), ty)
            }
            // `atoi` gives what `strtol` does, converted.
            (_, Some(ty)) if self.name_of(call) == "atoi" && self.layout.file.pointer_bytes == 8 => {
                Rvalue::Int(self.compute(Operation::Parse(Parsed::Int(INDEX)), INDEX, arguments).wrapped(ty))
            }
            (_, Some(ty)) => Rvalue::Int(self.compute(Operation::Parse(Parsed::Int(ty)), ty, arguments)),
            _ => Rvalue::Opaque,
        }
    }
}
