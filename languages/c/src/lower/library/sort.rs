//! `qsort` and `bsearch`. A run follows one algorithm, and proofs allow for any calls on the array's elements.

use pincer_ir::{BinaryOp, Operation};

use super::strings::INDEX;
use super::{Argument, Call};
use crate::ast::Type;
use crate::lower::Lowerer;
use crate::lower::ghost::Filled;
use crate::lower::layout::FLAG;
use crate::lower::pointer::{NATURAL, Pointer};
use crate::lower::rvalue::Rvalue;
use crate::lower::value::Value;
use crate::points_to::{Class, Shift};

struct Array {
    start: Argument,
    count: Value,
    size: Value,
}

impl Lowerer<'_> {
    fn array_argument(&mut self, call: &Call, position: usize, is_write: bool) -> Array {
        let mut start = self.pointer_argument(call, position);
        start.pointer = self.spill_pointer(start.pointer);
        let [count, size] =
            [1, 2].map(|later| self.size_argument(call, position + later)).map(|it| self.spill(it, self.size_type()));
        self.require_stretch(&start, &count.times(&size), is_write);
        Array { start, count, size }
    }

    /// The run gets the element at this index, and proofs any.
    fn some_element(&mut self, array: &Array, index: Value) -> Pointer {
        let index = self.compute(Operation::Unspecified, NATURAL, [index.wrapped(NATURAL)]);
        self.ghostly(|this| this.assume(index.below(&array.count)));
        let stride = array.size.as_constant().and_then(|size| size.to_i64()).filter(|size| *size > 0).unwrap_or(1);
        array.start.pointer.moved(index.times(&array.size), &[Shift::Moved(Class::new(0, stride))])
    }

    /// Repeats `body` while a run has the condition, and for proofs any number of times.
    fn repeat(&mut self, condition: impl FnOnce(&mut Self) -> Value, body: impl FnOnce(&mut Self)) {
        let head = self.graph.target();
        self.graph.step(pincer_ir::Instr::Skip);
        let condition = condition(self);
        let goes_on = self.compute(Operation::Unspecified, FLAG, [condition]);
        let (yes, no) = self.graph.hidden_branch(goes_on.expr);
        self.graph.join([yes]);
        body(self);
        self.graph.jump(head);
        self.graph.join([no]);
    }

    /// A failure in the comparison is a witness only if every algorithm makes that call.
    fn compare_by(&mut self, call: &Call, operands: [Pointer; 2], is_inevitable: Value) -> Value {
        let position = call.values.len() - 1;
        let function = self.pointer_argument(call, position);
        self.intrinsic(
            Operation::Excuse,
            None,
            [is_inevitable.not().or(self.layout.is_excused.map_or(0.into(), |it| self.get(it)))],
        );
        let order = self.call_back(&call.arguments[position], &function, operands.map(Rvalue::Pointer).into());
        let order = self.as_int(order, self.layout.int);
        self.intrinsic(Operation::Excuse, None, [self.layout.is_excused.map_or(0.into(), |it| self.get(it))]);
        order
    }

    /// Insertion sort, which is stable as glibc's is.
    pub(super) fn sort(&mut self, call: &Call) -> Rvalue {
        let array = self.array_argument(call, 0, true);
        self.when(Value::from(1).below(&array.count).and(array.size.differs(0)), |this| {
            let temporaries = this.layout.effects.points_to().temporaries;
            let spare =
                this.allocate_object(temporaries, array.size.clone().wrapped(NATURAL), pincer_ir::Filling::Unwritten);
            let [sorted, at] = [(); 2].map(|()| this.temporary(INDEX));
            let filled = Filled { is_optional: true, ..Filled::unknown(array.count.times(&array.size)) };
            [sorted, at].into_iter().for_each(|var| this.set(var, 1));
            this.repeat(
                |this| this.get(sorted).below(&array.count),
                |this| {
                    let [left, right] = [1, 0].map(|back| this.some_element(&array, this.get(at).minus(back)));
                    let order = this.compare_by(call, [left.clone(), right.clone()], array.count.equals(2));
                    let is_misplaced = Value::from(0).below(order);
                    this.when(is_misplaced.clone(), |this| {
                        for (to, from) in [(&spare, &left), (&left, &right), (&right, &spare)] {
                            this.intrinsic(
                                Operation::Copy,
                                None,
                                [&to.address()[..], &from.address(), std::slice::from_ref(&array.size)].concat(),
                            );
                        }
                        this.ghostly(|this| this.ghost_permute(&array.start.pointer, &filled));
                    });
                    this.either(
                        is_misplaced.and(Value::from(1).below(this.get(at))),
                        |this| this.set(at, this.get(at).minus(1)),
                        |this| {
                            this.set(sorted, this.get(sorted).plus(1).wrapped(INDEX));
                            this.set(at, this.get(sorted));
                        },
                    );
                },
            );
            this.intrinsic(Operation::Release, None, [spare.object]);
            this.doubt_comparisons(call);
        });
        Rvalue::Opaque
    }

    /// Another algorithm makes other calls, so no witness may rest on what they do besides.
    fn doubt_comparisons(&mut self, call: &Call) {
        let effects = &self.layout.effects;
        let (functions, _) = effects.points_to().callees(&call.arguments[call.arguments.len() - 1]);
        for summary in functions.into_iter().map(|function| &effects.summaries[function]) {
            self.scramble(&summary.writes);
            self.bar_if(
                (summary.writes_memory || summary.takes_input || summary.scans || summary.reads_character).into(),
            );
        }
    }

    /// Unwritten bytes may move too.
    fn ghost_permute(&mut self, array: &Pointer, filled: &Filled) {
        self.ghost_fill(array, filled);
        self.ghost_unwrite_partly(array, &filled.bytes);
    }

    pub(super) fn bisect(&mut self, call: &Call) -> Rvalue {
        let (key, array) = (self.pointer_argument(call, 0).pointer, self.array_argument(call, 1, false));
        let (key, found) = (self.spill_pointer(key), self.temporary_place(&Type::Pointer(None)));
        let [low, high] = [(); 2].map(|()| self.temporary(self.size_type()));
        self.write(&found, Rvalue::Pointer(Pointer::null()), 0, false);
        self.set(low, 0);
        self.set(high, &array.count);
        self.repeat(
            |this| this.get(low).below(this.get(high)),
            |this| {
                let middle = this
                    .spill(this.get(low).plus(this.get(high)).binary(BinaryOp::DivFloor, 2.into()), this.size_type());
                let element = this.some_element(&array, middle.clone());
                let order = this.compare_by(call, [key, element.clone()], array.count.equals(1));
                this.when(order.at_most(0), |this| this.set(high, &middle));
                this.when(Value::from(0).at_most(&order), |this| {
                    this.set(low, middle.plus(1).wrapped(this.size_type()))
                });
                this.when(order.equals(0), |this| _ = this.write(&found, Rvalue::Pointer(element), 0, false));
            },
        );
        self.fetch(&found)
    }
}
