//! Gathers what code does by itself, without what it calls.

use fixedbitset::FixedBitSet;
use pincer_ir::BinaryOp;

use super::{Access, Calls, Objects, loops};
use crate::ast::{Expr, ExprKind, File, FunctionIndex, Init, Length, Loop, Mark, Object, ObjectId, Operand};
use crate::ast::{Stmt, StmtKind, Type};
use crate::format::Scanning;
use crate::library::{self, Contract, Model, Role};
use crate::points_to::{NULL, OUTSIDE, Origin, Residence};

#[derive(Default)]
pub struct Findings<'a> {
    pub access: Access,
    /// The objects that must lie in memory, by the bits that they would have in cells.
    pub addressed: Objects,
    /// The arrays of variable length whose lengths are not known.
    pub unmeasured: Vec<usize>,
    /// With their arguments.
    pub calls: Vec<(FunctionIndex, &'a [Expr])>,
    /// The functions that are named other than in a call.
    pub named_functions: Vec<FunctionIndex>,
    pub unordered: Vec<Vec<Operand<'a>>>,
    pub has_statements: bool,
    pub jumps: bool,
}

impl Findings<'_> {
    pub fn callees(&self) -> Vec<FunctionIndex> {
        let mut callees: Vec<_> = self.calls.iter().map(|&(callee, _)| callee).collect();
        callees.sort_unstable();
        callees.dedup();
        callees
    }
}

pub struct Walk<'c, 'a> {
    calls: &'c Calls<'c>,
    found: Findings<'a>,
    function: Option<FunctionIndex>,
    /// Both are empty unless a whole function is walked.
    locals: &'a [Object],
    fresh: &'c [usize],
    /// The locals on which the end of a counted loop rests.
    counters: Objects,
    passed_labels: FixedBitSet,
}

impl<'c, 'a> Walk<'c, 'a> {
    fn new(calls: &'c Calls<'c>, function: Option<FunctionIndex>) -> Walk<'c, 'a> {
        let (found, counters, passed_labels) = Default::default();
        Walk { calls, found, function, locals: &[], fresh: &[], counters, passed_labels }
    }

    pub fn function(calls: &'c Calls<'c>, file: &'a File, index: FunctionIndex) -> Findings<'a> {
        let Some(body) = file.functions[index].body() else { return Findings::default() };
        let fresh = calls.fresh.get(index).map_or(&[][..], Vec::as_slice);
        let mut walk = Walk { locals: &body.locals, fresh, ..Walk::new(calls, Some(index)) };
        let bulky = (0..body.parameters).filter(|&local| body.locals[local].ty.is_bulky());
        walk.found.addressed.extend(bulky.map(|local| calls.local_bit(local)));
        walk.stmt(&body.statement);
        walk.found.access.may_stop |= !walk.counters.is_disjoint(&walk.found.addressed);
        walk.found
    }

    pub fn statics(calls: &'c Calls<'c>, file: &'a File) -> Findings<'a> {
        let mut walk = Walk::new(calls, None);
        let items = file.statics.iter().filter_map(|object| object.init.as_ref()).flat_map(|init| &init.items);
        items.for_each(|item| walk.value(&item.value));
        walk.found
    }

    pub fn operand(calls: &'c Calls<'c>, function: FunctionIndex, operand: Operand<'a>) -> Findings<'a> {
        let mut walk = Walk::new(calls, Some(function));
        match operand {
            Operand::Value(expr) => walk.value(expr),
            Operand::Place(place) => walk.locate(place),
        }
        walk.found
    }

    /// The bit that the object of a place has, or would have, in cells.
    fn bit(&self, place: &Expr) -> Option<usize> {
        Some(match object_of(place)? {
            ObjectId::Static(index) => index,
            ObjectId::Local(index) => self.calls.local_bit(index),
        })
    }

    /// The bits of all that a place may be part of.
    fn bits(&self, place: &Expr) -> Vec<usize> {
        let variable = object_of(place).map(|id| (self.function.filter(|_| matches!(id, ObjectId::Local(_))), id));
        match (&place.root().kind, variable, &self.calls.points_to) {
            (ExprKind::Deref(pointer, _), ..) => self.pointee_bits(pointer),
            (ExprKind::Memory(_), _, Some(_)) => vec![self.calls.site_bit(OUTSIDE)],
            (_, Some(variable), Some(points_to)) if self.calls.residences.of(variable) == Residence::Memory => {
                points_to.site(Origin::Variable(variable)).map(|site| self.calls.site_bit(site)).into_iter().collect()
            }
            _ => self.bit(place).into_iter().collect(),
        }
    }

    fn pointee_bits(&self, pointer: &Expr) -> Vec<usize> {
        let mut base = pointer.without_casts();
        while let ExprKind::Binary(_, inner, _) = &base.kind {
            base = inner.without_casts();
        }
        let is_fresh = matches!(base.kind, ExprKind::Object(ObjectId::Local(local)) if self.fresh.contains(&local));
        let targets =
            self.calls.points_to.iter().filter(|_| !is_fresh).flat_map(|points_to| points_to.targets(pointer));
        targets.filter(|it| it.site != NULL).map(|it| self.calls.site_bit(it.site)).collect()
    }

    fn touch(&mut self, bits: Vec<usize>, is_write: bool) {
        let access = &mut self.found.access;
        let is_unknown = self.calls.points_to.is_some() && bits.contains(&self.calls.site_bit(OUTSIDE));
        *(if is_write { &mut access.writes_memory } else { &mut access.reads_memory }) |= is_unknown;
        (if is_write { &mut access.writes } else { &mut access.reads }).extend(bits);
    }

    /// What a function of the library does through an argument.
    fn play(&mut self, pointer: &Expr, role: Role) {
        if role != Role::None && pointer.ty.is_pointer() {
            let bits = self.pointee_bits(pointer);
            self.found.access.in_calls.extend(bits.iter().copied());
            self.found.access.may_fail |= pointer.literal().is_none();
            self.touch(bits, role.writes());
        }
    }

    fn note_unordered(&mut self, operands: Vec<Operand<'a>>) {
        let busy = operands.iter().filter(|operand| !operand.expr().is_atom());
        if busy.count() > 1 && operands.iter().any(|operand| operand.expr().has_effect) {
            self.found.access.has_unordered = true;
            self.found.unordered.push(operands);
        }
    }

    fn note_operands(&mut self, expr: &'a Expr) {
        self.found.access.may_fail |= may_be_checked(expr);
        if expr.has_effect {
            self.note_unordered(expr.unordered_operands());
        }
    }

    fn values(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        let operands: Vec<_> = exprs.into_iter().map(Operand::Value).collect();
        operands.iter().for_each(|operand| self.value(operand.expr()));
        self.note_unordered(operands);
    }

    fn locate(&mut self, place: &'a Expr) {
        if !place.is_place() {
            return self.value(place);
        }
        self.note_operands(place);
        match &place.kind {
            ExprKind::Member(base, _) => self.locate(base),
            ExprKind::Literal(_, init) if copies_bulk(init) => {
                self.found.addressed.extend(self.bit(place));
                place.operands().for_each(|operand| self.value(operand));
            }
            ExprKind::Index(array, index) => {
                self.locate(array);
                self.value(index);
            }
            _ => place.operands().for_each(|operand| self.value(operand)),
        }
    }

    fn write(&mut self, place: &Expr) {
        self.touch(self.bits(place), true);
    }

    /// A call, or an atomic operation, that may write to all that has escaped.
    fn write_anywhere(&mut self) {
        self.found.access.writes_memory = true;
        self.found.access.in_calls.extend(self.calls.points_to.as_ref().map(|_| self.calls.site_bit(OUTSIDE)));
    }

    fn unknown(&mut self) {
        (self.found.access.writes_memory, self.found.access.calls_unknown) = (true, true);
    }

    fn value(&mut self, expr: &'a Expr) {
        self.expr(expr, true);
    }

    fn expr(&mut self, expr: &'a Expr, is_used: bool) {
        if expr.is_place() {
            self.found.addressed.extend(self.bit(expr).filter(|_| expr.ty.is_bulky()));
            self.touch(self.bits(expr), false);
            return self.locate(expr);
        }
        self.note_operands(expr);
        match &expr.kind {
            ExprKind::Function(index) => self.found.named_functions.push(*index),
            ExprKind::Address(place) | ExprKind::Decay(place) => {
                self.found.addressed.extend(self.bit(place));
                self.locate(place);
            }
            ExprKind::Assign(_, target, _) | ExprKind::Step { target, .. } => {
                self.write(target);
                expr.operands().for_each(|operand| self.value(operand));
            }
            ExprKind::NextArgument(list) => {
                self.play(list, Role::WritesBytes);
                self.value(list);
            }
            ExprKind::Cast(operand) => self.expr(operand, !matches!(expr.ty, Type::Void)),
            ExprKind::Call(callee, arguments) => self.call(expr, callee, arguments, is_used),
            ExprKind::Block(statements) => {
                self.found.has_statements = true;
                for (position, statement) in statements.iter().enumerate() {
                    match &statement.kind {
                        StmtKind::Expr(last) if position + 1 == statements.len() => self.value(last),
                        _ => self.stmt(statement),
                    }
                }
            }
            _ => {
                if let ExprKind::Writing(_) = expr.kind {
                    self.write_anywhere();
                }
                self.found.access.may_stop |= matches!(expr.kind, ExprKind::Assert(_));
                expr.operands().for_each(|operand| self.value(operand));
            }
        }
    }

    fn call(&mut self, call: &'a Expr, callee: &'a Expr, arguments: &'a [Expr], is_used: bool) {
        let ExprKind::Function(index) = callee.kind else {
            self.call_through(callee, Some(arguments));
            return call.operands().for_each(|operand| self.value(operand));
        };
        let model = self.calls.models[index].for_call(arguments);
        let borrowed: Vec<_> = match model {
            Model::Scan(format) => {
                let targets = Scanning::of(arguments, format, self.calls.file).map(|it| it.targets).unwrap_or_default();
                targets.iter().filter_map(Scanning::borrowed).collect()
            }
            Model::Library(Contract::Set) if !is_used => {
                library::cleared(arguments, self.calls.file).into_iter().collect()
            }
            Model::Unevaluated => return,
            _ => Vec::new(),
        };
        self.run(index, Some(arguments));
        for argument in arguments {
            match argument.pointee().filter(|place| borrowed.iter().any(|it| it.id() == place.id())) {
                Some(place) => {
                    self.write(place);
                    self.locate(place);
                }
                None => self.value(argument),
            }
        }
    }

    fn call_through(&mut self, pointer: &Expr, arguments: Option<&'a [Expr]>) {
        let (known, may_be_unknown) = self.calls.points_to.as_ref().map(|it| it.callees(pointer)).unwrap_or_default();
        known.into_iter().for_each(|callee| self.run(callee, arguments));
        self.found.access.may_fail = true;
        if may_be_unknown {
            self.unknown();
        }
    }

    /// There are no arguments when the library makes the call.
    fn run(&mut self, index: FunctionIndex, arguments: Option<&'a [Expr]>) {
        let (own, function) = (self.calls.models[index], &self.calls.file.functions[index]);
        let (model, arguments) =
            (arguments.map_or(own.for_callback(), |all| own.for_call(all)), arguments.unwrap_or_default());
        self.found.calls.push((index, arguments));
        for (position, argument) in arguments.iter().enumerate() {
            match model {
                Model::Library(contract) if contract.callback() == Some(position) => self.call_through(argument, None),
                Model::Library(contract) => self.play(argument, contract.role(position, arguments)),
                Model::Scan(format) if position > format => self.play(argument, Role::WritesBytes),
                Model::Input if argument.ty.has_pointers() => self.write_anywhere(),
                _ => {}
            }
        }
        if model == Model::Library(Contract::Tokenise) {
            self.write_anywhere();
        }
        if model.is_unknown() && !function.attributes.writes_nothing || self.calls.has_foreign_stream(index, arguments)
        {
            self.unknown();
        }
        let access = &mut self.found.access;
        let stops = matches!(model, Model::Assert | Model::Assume | Model::Fail | Model::Abort | Model::Exit);
        let reads_text = matches!(model, Model::Library(it) if it.reads_stream() || it == Contract::Receive);
        access.reads_memory |= model.is_unknown();
        access.may_stop |= stops || function.attributes.never_returns;
        access.may_fail |= matches!(model, Model::Assert | Model::Fail | Model::Abs) || function.promises.nonnull != 0;
        access.scans |= matches!(model, Model::Scan(_)) || reads_text;
        access.reads_character |= model == Model::Character || reads_text;
        access.takes_input |= matches!(model, Model::Input | Model::Random);
    }

    fn repetition(&mut self, parts: &'a Loop) {
        parts.init.iter().for_each(|init| self.stmt(init));
        let before = std::mem::take(&mut self.found.access.writes);
        self.stmt(&parts.body);
        let counters = loops::counters(parts, self.locals, self.calls.signed_wraps);
        let counters: Option<Objects> =
            counters.map(|all| all.into_iter().map(|it| self.calls.local_bit(it)).collect());
        match counters.filter(|counters| counters.is_disjoint(&self.found.access.writes)) {
            Some(counters) => self.counters.union_with(&counters),
            None => self.found.access.may_stop = true,
        }
        self.found.access.writes.union_with(&before);
        parts.condition.iter().chain(&parts.step).for_each(|expr| self.value(expr));
    }

    fn stmt(&mut self, stmt: &'a Stmt) {
        use StmtKind::*;
        self.found.jumps |= matches!(
            stmt.kind,
            Goto(_) | ComputedGoto(_) | Assembly(_, true) | Break | Continue | Return(_) | Marked(..)
        );
        match &stmt.kind {
            Empty | Break | Continue | Return(None) => {}
            Goto(label) => self.found.access.may_stop |= self.passed_labels.contains(*label),
            Expr(expr) => self.expr(expr, false),
            ComputedGoto(expr) | Return(Some(expr)) => {
                self.found.access.may_stop |= matches!(stmt.kind, ComputedGoto(_));
                self.value(expr);
            }
            Declare(declarations) => {
                for declaration in declarations {
                    let ty = self.locals.get(declaration.local).map(|it| &it.ty);
                    let is_variable = ty.is_some_and(|ty| ty.dimensions().any(|it| it == Length::Variable));
                    self.found
                        .unmeasured
                        .extend((is_variable && declaration.lengths.is_empty()).then_some(declaration.local));
                    if declaration.init.as_ref().is_some_and(copies_bulk) {
                        self.found.addressed.grow_and_insert(self.calls.local_bit(declaration.local));
                    }
                    self.values(&declaration.lengths);
                    self.values(declaration.init.iter().flat_map(|init| &init.items).map(|item| &item.value));
                    if let Some(cleanup) = declaration.cleanup {
                        self.found.addressed.grow_and_insert(self.calls.local_bit(declaration.local));
                        self.found.named_functions.push(cleanup);
                        self.unknown();
                    }
                }
            }
            Block(statements) => statements.iter().for_each(|statement| self.stmt(statement)),
            If(test, yes, no) => {
                self.value(test);
                [yes].into_iter().chain(no).for_each(|arm| self.stmt(arm));
            }
            Loop(parts) => self.repetition(parts),
            Switch(value, _, body) => {
                self.value(value);
                self.stmt(body);
            }
            Marked(marks, inner) => {
                let labels =
                    marks.iter().filter_map(|mark| if let Mark::Label(it, ..) = mark { Some(*it) } else { None });
                self.passed_labels.extend(labels);
                match (&marks[..], &inner.kind) {
                    // It may be the last of a statement expression, and so have its value used.
                    ([Mark::Label(..), ..], Expr(expr)) => self.value(expr),
                    _ => self.stmt(inner),
                }
            }
            Assembly(operands, _) => {
                self.unknown();
                self.values(operands);
            }
        }
    }
}

/// Whether the operation itself may have a check that can fail.
fn may_be_checked(expr: &Expr) -> bool {
    use BinaryOp::*;
    // What is narrower than `int` is promoted to a signed type.
    let may_overflow = expr.ty.int().is_some_and(|ty| ty.signed || ty.bits < 32);
    let is_positive = |operand: &Expr| operand.constant().is_some_and(|it| !it.is_zero() && !it.is_negative());
    match &expr.kind {
        ExprKind::Index(..) | ExprKind::Deref(..) | ExprKind::Assert(_) => true,
        ExprKind::Negate(operand) => may_overflow && !is_positive(operand),
        ExprKind::Step { .. } => may_overflow,
        ExprKind::Binary(op, _, right) | ExprKind::Assign(Some(op), _, right) if expr.ty.int().is_some() => match op {
            Add | Sub | Mul => may_overflow || right.ty.int().is_some_and(|ty| ty.signed),
            DivTrunc | RemTrunc => !is_positive(right),
            Shl | Shr => true,
            _ => false,
        },
        _ => false,
    }
}

fn object_of(place: &Expr) -> Option<ObjectId> {
    match place.root().kind {
        ExprKind::Object(id) => Some(id),
        ExprKind::Literal(index, _) => Some(ObjectId::Local(index)),
        _ => None,
    }
}

/// Whether it sets a part from a struct that is passed around in memory.
fn copies_bulk(init: &Init) -> bool {
    init.items.iter().any(|item| item.value.ty.is_bulky())
}
