//! Pointers as values: their arithmetic, comparisons and conversions.

use std::rc::Rc;
use std::sync::Arc;

use pincer_ir::{BinaryOp, Expr, Instr, IntType, Mentioned, Operation, Part, PointerValue, SiteId, Sort, Var};

use super::Lowerer;
use super::layout::{FLAG, cells, offset};
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Site, Type};
use crate::points_to::{Location, NULL, OUTSIDE, Offsets, Origin, Shift, UNKNOWN};

/// Of an object's number, and of a size.
pub const NATURAL: IntType = IntType { bits: 63, signed: false };

pub const PARTS: [Part; 3] = [Part::Object, Part::Offset, Part::Size];

#[derive(Clone)]
pub struct Pointer {
    pub object: Value,
    pub offset: Value,
    pub size: Value,
    pub targets: Rc<[Location]>,
}

impl Pointer {
    pub fn null() -> Pointer {
        Pointer::to(NULL, 0.into(), 0.into())
    }

    /// To the start of an object of a site.
    pub fn to(site: SiteId, object: Value, size: Value) -> Pointer {
        Pointer { object, offset: 0.into(), size, targets: [Location { site, offsets: Offsets::ZERO }].into() }
    }

    /// To the one object of a site.
    pub fn fixed(site: SiteId, size: u64) -> Pointer {
        Pointer::to(site, Value::constant(site.0), Value::constant(size))
    }

    pub fn in_cells(first: Var) -> Pointer {
        let (object, size) = (Value::var(first, NATURAL), Value::var(offset(first, 2), NATURAL));
        Pointer::of([object, Value::unbounded(offset(first, 1)), size])
    }

    pub fn of([object, offset, size]: [Value; 3]) -> Pointer {
        Pointer { object, offset, size, targets: UNKNOWN.into() }
    }

    pub fn parts(&self) -> [Value; 3] {
        [self.object.clone(), self.offset.clone(), self.size.clone()]
    }

    pub fn address(&self) -> [Value; 2] {
        [self.object.clone(), self.offset.clone()]
    }

    pub fn leading_to(self, targets: &[Location]) -> Pointer {
        Pointer { targets: targets.into(), ..self }
    }

    pub fn moved(&self, bytes: impl Into<Value>, shifts: &[Shift]) -> Pointer {
        let shifted =
            |it: &Location| Location { offsets: shifts.iter().fold(it.offsets, |at, &by| at.shifted(by)), ..*it };
        Pointer { offset: self.offset.plus(bytes), targets: self.targets.iter().map(shifted).collect(), ..self.clone() }
    }

    /// The sites of its objects, each once.
    pub fn sites(&self) -> Vec<SiteId> {
        let mut sites: Vec<_> = self.targets.iter().map(|it| it.site).filter(|&site| site != NULL).collect();
        sites.sort_unstable();
        sites.dedup();
        sites
    }

    /// Null with an offset, as `&p->field` gives, is not null.
    pub fn is_null(&self) -> Value {
        let may_be_displaced = self.targets.iter().any(|it| it.site <= OUTSIDE && it.offsets != Offsets::ZERO);
        let has_no_object = self.object.equals(0);
        if may_be_displaced { has_no_object.and(self.offset.equals(0)) } else { has_no_object }
    }

    fn is_null_constant(&self) -> bool {
        self.object.truth() == Some(false) && self.offset.truth() == Some(false)
    }
}

impl Lowerer<'_> {
    pub(super) fn pointer_cells(&mut self) -> Var {
        self.allocate(cells(&Type::Pointer(None), ""), None)
    }

    pub(super) fn as_pointer(&mut self, value: Rvalue) -> Pointer {
        if let Rvalue::Pointer(pointer) = self.convert(value, &Type::Pointer(None)) {
            return pointer;
        }
        let first = self.pointer_cells();
        (0..3).for_each(|part| _ = self.graph.step(Instr::Havoc(offset(first, part))));
        Pointer::in_cells(first)
    }

    /// The same pointer, safe from later writes.
    pub(super) fn spill_pointer(&mut self, pointer: Pointer) -> Pointer {
        let object = self.spill_as(pointer.object, Some(NATURAL), Sort::Object);
        let offset = self.spill_as(pointer.offset, None, Sort::Offset);
        Pointer { object, offset, size: self.spill_as(pointer.size, Some(NATURAL), Sort::Size), ..pointer }
    }

    pub(super) fn mention_pointer(&mut self, site: Site, pointer: &Pointer) {
        if site.is_written {
            let (mut sites, dangles) = (pointer.sites(), self.dangles(pointer).map(|it| it.expr));
            let may_be_unknown = sites.first() == Some(&OUTSIDE);
            sites.retain(|&site| site != OUTSIDE);
            let [object, offset, size] = pointer.parts().map(|part| part.expr);
            let value = Arc::new(PointerValue { object, offset, size, sites, may_be_unknown, dangles });
            self.mention(site, Mentioned::Pointer { value, whole: site.span });
        }
    }

    /// `pointer + index` or `pointer - index`, where the pointer has the type `ty`.
    pub(super) fn advance(&mut self, pointer: Rvalue, ty: &Type, op: BinaryOp, index: Value) -> Rvalue {
        let Type::Pointer(Some(stride)) = *ty else {
            self.pin(&pointer, ty);
            return Rvalue::Opaque;
        };
        let (pointer, bytes) = (self.as_pointer(pointer), index.times(Value::constant(stride)));
        let offset = if op == BinaryOp::Sub { pointer.offset.minus(bytes) } else { pointer.offset.plus(bytes) };
        let offset = if offset.is_large() { self.spill_as(offset, None, Sort::Offset) } else { offset };
        Rvalue::Pointer(Pointer { offset, ..pointer })
    }

    /// Whether the two have one object, which goes without saying if there is but one that they can have.
    fn share_object(&self, a: &Pointer, b: &Pointer) -> Value {
        let is_alone = |it: &Pointer| it.targets.iter().all(|target| target.site == a.targets[0].site);
        let is_sure = !a.targets.is_empty()
            && !b.targets.is_empty()
            && is_alone(a)
            && is_alone(b)
            && self.has_one_object(a.targets[0].site);
        if is_sure { 1.into() } else { a.object.equals(&b.object) }
    }

    /// A comparison, or a difference, of pointers that have the type `ty`.
    pub(super) fn relate(&mut self, op: BinaryOp, a: &Pointer, b: &Pointer, ty: &Type, result: IntType) -> Rvalue {
        if matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            let are_equal = self.are_equal(a, b);
            return Rvalue::Int(if op == BinaryOp::Eq { are_equal } else { are_equal.not() });
        }
        let (within, ty) = match (op, ty) {
            (BinaryOp::Sub, Type::Pointer(Some(stride @ 1..))) => {
                (a.offset.minus(&b.offset).binary(BinaryOp::DivFloor, Value::constant(*stride)), result)
            }
            _ if op.is_comparison() => (a.offset.clone().binary(op, b.offset.clone()), FLAG),
            _ => return Rvalue::Opaque,
        };
        let share = self.share_object(a, b);
        Rvalue::Int(match share.truth() {
            Some(true) => within.wrapped(ty),
            // Where objects lie is the machine's choice.
            _ if op.is_comparison() => {
                let across = self.opaque(FLAG);
                share.and(within).or(share.clone().not().and(across))
            }
            _ => {
                let distance = self.temporary(ty);
                self.either(
                    share,
                    |this| this.set(distance, within.wrapped(ty)),
                    |this| {
                        // Adding it would lead from one object into the other, so a witness must not get past it. Unlike a
                        // barrier, a test of the opaque value lets the runs go on that may assume.
                        this.forget(distance);
                        this.graph.step(Instr::Assume(Expr::binary(
                            BinaryOp::Eq,
                            Expr::Var(distance),
                            Expr::Var(distance),
                        )));
                    },
                );
                Value::var(distance, ty)
            }
        })
    }

    fn are_equal(&mut self, a: &Pointer, b: &Pointer) -> Value {
        if let Some(other) =
            [(a, b), (b, a)].into_iter().find_map(|(null, other)| null.is_null_constant().then_some(other))
        {
            return other.is_null();
        }
        let share = self.share_object(a, b);
        let are_same = share.and(a.offset.equals(&b.offset));
        let sites = &self.layout.effects.points_to().sites;
        let all =
            |it: &Pointer, test: fn(Origin) -> bool| it.sites().iter().all(|&site| test(sites[site.index()].origin));
        let is_function = |origin| matches!(origin, Origin::Function(_) | Origin::Stream(_));
        if share.truth() == Some(true) || all(a, is_function) && all(b, is_function) {
            return are_same;
        }
        // The end of one object may be the start of the next, literals may share bytes, and memory is used again.
        let is_settled = |it: &Pointer| it.sites().iter().all(|&site| !self.layout.plans[site.index()].can_die);
        let has_no_literal = |it: &Pointer| all(it, |origin| !matches!(origin, Origin::Literal(_)));
        let is_inside = |it: &Pointer| Value::from(0).at_most(&it.offset).and(it.offset.below(&it.size));
        let mut differ = share.or(a.object.equals(0)).or(b.object.equals(0));
        if is_settled(a) && is_settled(b) && (has_no_literal(a) || has_no_literal(b)) {
            differ = differ.or(is_inside(a).and(is_inside(b)));
        }
        let coincide = self.temporary(FLAG);
        self.intrinsic(Operation::MayCoincide, Some(coincide), [a.parts(), b.parts()].concat());
        self.ghostly(|this| this.when(differ, |this| this.set(coincide, 0)));
        are_same.or(Value::var(coincide, FLAG))
    }

    pub(super) fn pointer_to_integer(&mut self, pointer: &Pointer, ty: IntType) -> Value {
        if pointer.object.truth() == Some(false) {
            return pointer.offset.clone().wrapped(ty);
        }
        let whole = IntType { bits: 8 * self.layout.file.pointer_bytes, signed: false };
        self.compute(Operation::ToInteger, whole, pointer.address()).wrapped(ty)
    }

    pub(super) fn pointer_from_integer(&mut self, number: Value) -> Pointer {
        if number.truth() == Some(false) {
            return Pointer::null();
        }
        let (first, number) =
            (self.pointer_cells(), number.wrapped(IntType { bits: 8 * self.layout.file.pointer_bytes, signed: false }));
        for (index, part) in PARTS.into_iter().enumerate() {
            self.intrinsic(Operation::FromInteger(part), Some(offset(first, index)), [number.clone()]);
        }
        Pointer::in_cells(first)
    }
}
