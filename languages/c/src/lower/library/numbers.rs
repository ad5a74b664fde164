//! `math.h`, `ctype.h` and the builtins on bits.

use std::ops::RangeInclusive;

use pincer_ir::{BinaryOp, BitOp, FloatOp, IntType, Operation};

use super::Call;
use crate::ast::Type;
use crate::library::math_stem;
use crate::lower::Lowerer;
use crate::lower::rvalue::Rvalue;
use crate::lower::value::Value;

/// The classes of the "C" locale, in the order of their bits in glibc's table.
pub const CLASSES: [(&str, &[RangeInclusive<u8>]); 12] = [
    ("isupper", &[b'A'..=b'Z']),
    ("islower", &[b'a'..=b'z']),
    ("isalpha", &[b'A'..=b'Z', b'a'..=b'z']),
    ("isdigit", &[b'0'..=b'9']),
    ("isxdigit", &[b'0'..=b'9', b'A'..=b'F', b'a'..=b'f']),
    ("isspace", crate::format::SPACES),
    ("isprint", &[b' '..=b'~']),
    ("isgraph", &[b'!'..=b'~']),
    ("isblank", &[b'\t'..=b'\t', b' '..=b' ']),
    ("iscntrl", &[0..=0x1f, 0x7f..=0x7f]),
    ("ispunct", &[b'!'..=b'/', b':'..=b'@', b'['..=b'`', b'{'..=b'~']),
    ("isalnum", &[b'0'..=b'9', b'A'..=b'Z', b'a'..=b'z']),
];

fn is_in_class(character: &Value, name: &str) -> Value {
    let ranges = CLASSES.iter().filter(|(own, _)| *own == name).flat_map(|(_, ranges)| *ranges);
    let is_in = |it: &RangeInclusive<u8>| {
        character.range_test(i64::from(*it.start()).into(), BinaryOp::Le, i64::from(*it.end()).into())
    };
    ranges.fold(0.into(), |any: Value, range| any.or(is_in(range)))
}

impl Lowerer<'_> {
    pub(super) fn math(&mut self, call: &Call) -> Rvalue {
        let Type::Float(ty) = call.expr.ty else { return Rvalue::Opaque };
        let name = self.name_of(call);
        let name = math_stem(name).unwrap_or(name);
        let operands: Vec<_> = call.values.iter().map(|value| self.as_float(value.clone(), ty)).collect();
        Rvalue::Float(self.float(ty, FloatOp::Math(name.into()), ty, operands), ty)
    }

    /// Another locale may have more letters, and any result but 0 means yes.
    pub(super) fn classify(&mut self, call: &Call) -> Rvalue {
        let (character, case) = (self.int_argument(call, 0, self.layout.int), i64::from(b'a' - b'A'));
        let (name, is_signs_only) = (self.name_of(call), self.signs_only.contains(&call.expr.id()));
        let result = match name {
            "tolower" => character.plus(is_in_class(&character, "isupper").times(case)),
            "toupper" => character.minus(is_in_class(&character, "islower").times(case)),
            "isdigit" | "isxdigit" if is_signs_only => return Rvalue::Int(is_in_class(&character, name)),
            _ if is_signs_only => is_in_class(&character, name),
            _ => {
                return Rvalue::Int(self.compute(
                    Operation::Unportable,
                    self.layout.int,
                    [is_in_class(&character, name)],
                ));
            }
        };
        self.unspecified(call, result)
    }

    pub(super) fn bits(&mut self, call: &Call, op: BitOp) -> Rvalue {
        let (Some(own), Some(result)) = (call.arguments[0].ty.int(), call.expr.ty.int()) else { return Rvalue::Opaque };
        let ty = IntType { signed: false, ..own };
        let operand = self.int_argument(call, 0, ty);
        let count = self.compute(Operation::Bits(ty, op), result, [operand.clone()]);
        let between = |low: i64, high: u8| count.range_test(low.into(), BinaryOp::Le, i64::from(high).into());
        self.ghostly(|this| match op {
            BitOp::LeadingZeros | BitOp::TrailingZeros => {
                this.when(operand.differs(0), |this| this.assume(between(0, ty.bits - 1)))
            }
            BitOp::Ones => this.either(
                operand.equals(0),
                |this| this.assume(between(0, 0)),
                |this| this.assume(between(1, ty.bits)),
            ),
            BitOp::SwapBytes => {}
        });
        Rvalue::Int(count)
    }

    pub(super) fn network_order(&mut self, call: &Call) -> Rvalue {
        match call.expr.ty.int() {
            Some(ty) if self.layout.file.is_big_endian() => Rvalue::Int(self.int_argument(call, 0, ty)),
            _ => self.bits(call, BitOp::SwapBytes),
        }
    }
}
