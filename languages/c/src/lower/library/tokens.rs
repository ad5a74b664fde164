//! `strtok`. A run keeps the rest of the string in an object of the library. To proofs the string has escaped, each call
//! may write to all that has, and the result is an unknown pointer.

use pincer_ir::{Operation, Scalar, Sought};

use super::Call;
use super::strings::{INDEX, onward};
use crate::lower::Lowerer;
use crate::lower::layout::BYTE;
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::rvalue::Rvalue;
use crate::lower::value::Value;
use crate::points_to::OUTSIDE;

impl Lowerer<'_> {
    pub(super) fn tokenise(&mut self, call: &Call) -> Rvalue {
        let [string, delimiters] = [0, 1].map(|position| self.pointer_argument(call, position));
        let count = self.read_string(&delimiters, 1, None);
        let kept = self.token_slots();
        let result = onward(&kept, &i64::from(self.layout.file.pointer_bytes).into(), 1);
        self.when(string.pointer.object.differs(0), |this| {
            this.read_string(&string, 1, None);
            this.store_raw_pointer(kept.address(), &string.pointer);
        });
        let rest = self.load_raw_pointer(&kept);
        // The caller of an entry may have given a string before.
        self.bar_if(rest.object.equals(0));
        let limit = Value::constant(NATURAL.max());
        let length =
            self.compute(Operation::StringLength { width: 1 }, NATURAL, rest.address().into_iter().chain([limit]));
        let search = |this: &mut Self, sought, from: &Pointer, length: Value| {
            let operands =
                [&from.address()[..], &[length], &delimiters.pointer.address(), std::slice::from_ref(&count)];
            this.compute(Operation::Search { width: 1, sought }, INDEX, operands.concat())
        };
        // It also writes the 0 that is there already, so that no run goes on with a literal.
        let cut = |this: &mut Self, at: Pointer, skipped: i64| {
            this.intrinsic(Operation::Store(Scalar::int(BYTE)), None, at.address().into_iter().chain([0.into()]));
            this.store_raw_pointer(kept.address(), &onward(&at, &skipped.into(), 1));
        };
        let (start, end) = (search(self, Sought::NotAmong, &rest, length.clone()), onward(&rest, &length, 1));
        let none = |this: &mut Self| {
            this.store_raw_pointer(result.address(), &Pointer::null());
            cut(this, end.clone(), 0);
        };
        self.either(start.below(0), none, |this| {
            let token = onward(&rest, &start, 1);
            this.store_raw_pointer(result.address(), &token);
            let stop = search(this, Sought::Among, &token, length.minus(&start));
            this.either(stop.below(0), |this| cut(this, end.clone(), 0), |this| cut(this, onward(&token, &stop, 1), 1));
        });
        self.model(|this| this.forget_sites(&[OUTSIDE]));
        Rvalue::Pointer(self.load_raw_pointer(&result).leading_to(self.layout.effects.points_to().targets(call.expr)))
    }
}
