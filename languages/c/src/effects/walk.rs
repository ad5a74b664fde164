//! Gathers what code does by itself, without what it calls.

use fixedbitset::FixedBitSet;
use pincer_ir::BinaryOp;

use super::{Access, Calls, Objects, loops};
use crate::ast::{Expr, ExprKind, File, Function, FunctionIndex, Loop, Mark, Object, ObjectId, Operand};
use crate::ast::{Stmt, StmtKind, Type};
use crate::library::Model;

#[derive(Default)]
pub struct Findings<'a> {
    pub access: Access,
    pub addressed: Objects,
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
    /// Empty unless a whole function is walked.
    locals: &'a [Object],
    /// The locals on which the end of a counted loop rests.
    counters: Objects,
    passed_labels: FixedBitSet,
}

impl<'c, 'a> Walk<'c, 'a> {
    fn new(calls: &'c Calls<'c>, locals: &'a [Object]) -> Walk<'c, 'a> {
        let (found, counters, passed_labels) = Default::default();
        Walk { calls, found, locals, counters, passed_labels }
    }

    pub fn function(calls: &'c Calls<'c>, function: &'a Function) -> Findings<'a> {
        let Some(body) = function.body() else { return Findings::default() };
        let mut walk = Walk::new(calls, &body.locals);
        walk.stmt(&body.statement);
        walk.found.access.may_stop |= !walk.counters.is_disjoint(&walk.found.addressed);
        walk.found
    }

    pub fn statics(calls: &'c Calls<'c>, file: &'a File) -> Findings<'a> {
        let mut walk = Walk::new(calls, &[]);
        let items = file.statics.iter().filter_map(|object| object.init.as_ref()).flat_map(|init| &init.items);
        items.for_each(|item| walk.value(&item.value));
        walk.found
    }

    pub fn operand(calls: &'c Calls<'c>, operand: Operand<'a>) -> Findings<'a> {
        let mut walk = Walk::new(calls, &[]);
        match operand {
            Operand::Value(expr) => walk.value(expr),
            Operand::Place(place) => walk.locate(place),
        }
        walk.found
    }

    fn local_bit(&self, local: usize) -> usize {
        self.calls.file.statics.len() + local
    }

    fn bit(&self, place: &Expr) -> Option<usize> {
        match place.root().kind {
            ExprKind::Object(ObjectId::Static(index)) => Some(index),
            ExprKind::Object(ObjectId::Local(index)) | ExprKind::Literal(index, _) => Some(self.local_bit(index)),
            _ => None,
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
            ExprKind::Index(array, index) => {
                self.locate(array);
                self.value(index);
            }
            _ => place.operands().for_each(|operand| self.value(operand)),
        }
    }

    fn write(&mut self, place: Option<&Expr>) {
        match place.and_then(|place| self.bit(place)) {
            Some(bit) => self.found.access.writes.grow_and_insert(bit),
            None => self.found.access.writes_memory = true,
        }
    }

    fn unknown(&mut self) {
        (self.found.access.writes_memory, self.found.access.calls_unknown) = (true, true);
    }

    fn value(&mut self, expr: &'a Expr) {
        self.expr(expr, true);
    }

    fn expr(&mut self, expr: &'a Expr, is_used: bool) {
        if expr.is_place() {
            self.found.access.reads.extend(self.bit(expr));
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
                self.write(Some(target));
                expr.operands().for_each(|operand| self.value(operand));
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
                self.found.access.writes_memory |= matches!(expr.kind, ExprKind::Writing(_));
                self.found.access.may_stop |= matches!(expr.kind, ExprKind::Assert(_));
                expr.operands().for_each(|operand| self.value(operand));
            }
        }
    }

    fn call(&mut self, call: &'a Expr, callee: &'a Expr, arguments: &'a [Expr], is_used: bool) {
        let ExprKind::Function(index) = callee.kind else {
            self.unknown();
            return call.operands().for_each(|operand| self.value(operand));
        };
        let model = self.calls.models[index].for_call(arguments);
        let attributes = self.calls.file.functions[index].attributes;
        self.found.calls.push((index, arguments));
        model.written(arguments).into_iter().flatten().for_each(|argument| self.write(argument.pointee()));
        if model.is_unknown() && !attributes.writes_nothing || self.calls.has_foreign_stream(index, arguments) {
            self.unknown();
        }
        let access = &mut self.found.access;
        let stops = matches!(model, Model::Assert | Model::Assume | Model::Fail | Model::Abort | Model::Exit);
        access.may_stop |= stops || attributes.never_returns;
        access.may_fail |= matches!(model, Model::Assert | Model::Fail | Model::Abs);
        access.scans |= matches!(model, Model::Scan(_));
        access.reads_character |= model == Model::Character;
        access.takes_input |= matches!(model, Model::Input | Model::Random);
        let only_borrows = model.only_borrows(arguments) && !(is_used && matches!(call.ty, Type::Pointer));
        for argument in arguments {
            match argument.pointee() {
                Some(place) if only_borrows => self.locate(place),
                _ => self.value(argument),
            }
        }
    }

    fn repetition(&mut self, parts: &'a Loop) {
        parts.init.iter().for_each(|init| self.stmt(init));
        let before = std::mem::take(&mut self.found.access.writes);
        self.stmt(&parts.body);
        let counters = loops::counters(parts, self.locals, self.calls.signed_wraps);
        let counters: Option<Objects> = counters.map(|all| all.into_iter().map(|it| self.local_bit(it)).collect());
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
                    self.values(&declaration.lengths);
                    self.values(declaration.init.iter().flat_map(|init| &init.items).map(|item| &item.value));
                    if let Some(cleanup) = declaration.cleanup {
                        self.found.addressed.grow_and_insert(self.local_bit(declaration.local));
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
        ExprKind::Index(..) | ExprKind::Assert(_) => true,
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
