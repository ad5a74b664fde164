//! Expressions. Effects and checks become nodes, and what is left is a pure value, to be used before anything that
//! it reads is written again.

use pincer_ir::{BinaryOp, Edge, Edges, Instr, IntType, VariableKind};

use super::Lowerer;
use super::arithmetic::converted;
use super::place::Storage;
use super::value::Value;
use crate::ast::{Expr, ExprKind, Type};

/// What an expression gives.
#[derive(Clone)]
pub enum Rvalue {
    Int(Value),
    /// By cell, with `None` for an opaque one.
    Record(Vec<Option<Value>>),
    /// A pointer that is known to be null, or known not to be.
    Pointer {
        is_null: bool,
    },
    /// Any value. It gets a temporary only when one is needed.
    Opaque,
}

impl Rvalue {
    pub fn converted(self, ty: &Type) -> Rvalue {
        match (self, ty) {
            (Rvalue::Int(value), _) if ty.int().is_some() => Rvalue::Int(converted(value, ty)),
            (Rvalue::Int(value), Type::Pointer) if value.truth() == Some(false) => Rvalue::Pointer { is_null: true },
            (Rvalue::Pointer { is_null }, Type::Bool) => Rvalue::Int(Value::constant(!is_null)),
            (same @ Rvalue::Pointer { .. }, Type::Pointer) => same,
            (Rvalue::Record(cells), Type::Record(record)) if cells.len() == record.cells => Rvalue::Record(cells),
            _ => Rvalue::Opaque,
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> Rvalue {
        let value = self.evaluate(expr, true);
        let is_large = matches!(&value, Rvalue::Int(value) if value.is_large());
        if is_large { self.kept(value, &expr.ty) } else { value }
    }

    /// The value of an expression of the integer type `ty`.
    pub(super) fn int(&mut self, expr: &Expr, ty: IntType) -> Value {
        let value = self.value(expr);
        self.as_int(value, ty)
    }

    pub(super) fn as_int(&mut self, value: Rvalue, ty: IntType) -> Value {
        match value {
            Rvalue::Int(value) => value.wrapped(ty),
            _ => self.opaque(ty),
        }
    }

    pub(super) fn effect(&mut self, expr: &Expr) {
        self.evaluate(expr, false);
    }

    /// The same value, safe from later writes.
    pub(super) fn kept(&mut self, value: Rvalue, ty: &Type) -> Rvalue {
        match (value, ty.int()) {
            (Rvalue::Int(value), Some(ty)) => Rvalue::Int(self.spill(value, ty)),
            (Rvalue::Record(cells), _) => {
                let cells = cells.into_iter().zip(super::layout::scalar_cells(ty));
                Rvalue::Record(cells.map(|(value, ty)| Some(self.spill(value?, ty?))).collect())
            }
            (other, _) => other,
        }
    }

    fn evaluate(&mut self, expr: &Expr, is_used: bool) -> Rvalue {
        let result = match &expr.kind {
            ExprKind::Const(value, is_configured) => {
                return Rvalue::Int(Value::constant(value.clone()).configured(*is_configured)).converted(&expr.ty);
            }
            ExprKind::Text(_)
            | ExprKind::Object(_)
            | ExprKind::Literal(..)
            | ExprKind::Member(..)
            | ExprKind::Index(..)
            | ExprKind::Memory(_) => {
                let place = self.place(expr, true);
                return self.read(&place);
            }
            ExprKind::Address(place) | ExprKind::Decay(place) => return self.address(place),
            ExprKind::Function(_) => return Rvalue::Opaque,
            ExprKind::Cast(operand) if matches!(expr.ty, Type::Void) => {
                self.evaluate(operand, false).converted(&expr.ty)
            }
            // The bounds of an opaque operand's type carry over.
            ExprKind::Cast(operand) => match operand.ty.int().filter(|_| expr.ty.int().is_some()) {
                Some(from) => Rvalue::Int(self.int(operand, from)).converted(&expr.ty),
                None => self.value(operand).converted(&expr.ty),
            },
            ExprKind::SizeOfLocal(local, bytes) => self.size_of(*local, *bytes).converted(&expr.ty),
            ExprKind::Negate(operand) | ExprKind::Complement(operand) => {
                let Some(ty) = expr.ty.int() else { return self.opaque_of(expr) };
                let value = self.int(operand, ty);
                Rvalue::Int(match expr.kind {
                    ExprKind::Negate(_) => self.result(value.negated(), ty, expr.site),
                    _ => Value::constant(ty.min() + ty.max()).binary(BinaryOp::Sub, value),
                })
            }
            ExprKind::Not(_) | ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..) if expr.ty.int().is_some() => {
                return Rvalue::Int(self.truth_value(expr));
            }
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right, expr),
            ExprKind::Assign(op, target, source) => return self.assign(*op, target, source, expr, is_used),
            ExprKind::Step { op, is_postfix, target } => self.step(*op, *is_postfix, target, expr, is_used),
            ExprKind::Comma(first, second) => {
                self.effect(first);
                return self.evaluate(second, is_used);
            }
            ExprKind::Choice(test, yes, no) => self.choice(test, yes.as_deref(), no, &expr.ty, is_used),
            ExprKind::Call(callee, arguments) => self.call(expr, callee, arguments, is_used).converted(&expr.ty),
            ExprKind::Assert(test) => return self.assertion(test, expr.site),
            ExprKind::Block(statements) => return self.statement_expression(statements, &expr.ty),
            ExprKind::Not(_) | ExprKind::Opaque(_) => self.opaque_of(expr),
            ExprKind::Writing(_) => {
                self.opaque_of(expr);
                self.clobber_memory();
                Rvalue::Opaque
            }
        };
        if let (Rvalue::Int(value), true) = (&result, is_used) {
            self.mention_value(expr.site, value);
        }
        result
    }

    fn opaque_of(&mut self, expr: &Expr) -> Rvalue {
        self.values(expr.operands());
        Rvalue::Opaque
    }

    fn address(&mut self, place: &Expr) -> Rvalue {
        self.place(place, false);
        // A static may be a weak symbol that nothing defines.
        match place.root().kind {
            ExprKind::Text(_) | ExprKind::Object(crate::ast::ObjectId::Local(_)) => Rvalue::Pointer { is_null: false },
            _ => Rvalue::Opaque,
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr, whole: &Expr) -> Rvalue {
        let (Some(left_type), Some(right_type), Some(ty)) = (left.ty.int(), right.ty.int(), whole.ty.int()) else {
            self.opaque_of(whole);
            let is_test = op.is_comparison() && whole.ty.int().is_some();
            return if is_test { Rvalue::Int(self.opaque(super::layout::FLAG)) } else { Rvalue::Opaque };
        };
        let (a, b) = self.value_pair(left, right);
        let (a, b) = (self.as_int(a, left_type), self.as_int(b, right_type));
        Rvalue::Int(self.operate(op, (a, left.site.span), (b, right.site.span), ty, whole.site))
    }

    fn assign(&mut self, op: Option<BinaryOp>, target: &Expr, source: &Expr, whole: &Expr, is_used: bool) -> Rvalue {
        let (place, mut value) = self.place_and_value(target, true, source);
        self.note_access(target);
        if let Some(op) = op {
            // Clang has converted the right side to the type of the arithmetic, except for a shift.
            let ty = if matches!(op, BinaryOp::Shl | BinaryOp::Shr) {
                self.layout.promoted(&place.ty)
            } else {
                source.ty.int()
            };
            value = match (place.ty.int(), source.ty.int(), ty) {
                (Some(left_type), Some(right_type), Some(ty)) => {
                    let (right, left) = (self.as_int(value, right_type), self.fetch(&place));
                    let left = (self.as_int(left, left_type).wrapped(ty), target.site.span);
                    let result = self.operate(op, left, (right, source.site.span), ty, whole.site);
                    self.mention_value(whole.site, &result);
                    Rvalue::Int(result)
                }
                _ => Rvalue::Opaque,
            };
        }
        self.write(&place, value, whole.site.span.end, is_used)
    }

    fn step(&mut self, op: BinaryOp, is_postfix: bool, target: &Expr, whole: &Expr, is_used: bool) -> Rvalue {
        let place = self.place(target, true);
        let (Some(own), Some(ty)) = (place.ty.int(), self.layout.promoted(&place.ty)) else {
            return self.write(&place, Rvalue::Opaque, 0, false);
        };
        let old = self.fetch(&place);
        let mut old = self.as_int(old, own);
        // Undoing the step gives the old value without a temporary, which would hide it from conditions.
        let is_private = |var: pincer_ir::Var| !var.is_global() && self.variable(var).kind == VariableKind::Named;
        let is_plain = matches!(place.storage, Storage::Cells(var, None) if is_private(var) && !place.is_addressed);
        let can_undo = is_plain && own == ty && ty.signed && !self.layout.signed_wraps && self.racing.is_clear();
        if is_postfix && is_used && !can_undo {
            old = self.spill(old, own);
        }
        let span = target.site.span;
        let new = self.operate(op, (old.clone(), span), (Value::constant(1), span), ty, whole.site);
        match self.write(&place, Rvalue::Int(new), whole.site.span.end, is_used && (can_undo || !is_postfix)) {
            Rvalue::Int(new) if is_postfix && can_undo => Rvalue::Int(
                new.binary(if op == BinaryOp::Add { BinaryOp::Sub } else { BinaryOp::Add }, Value::constant(1)),
            ),
            _ if is_postfix => Rvalue::Int(old),
            new => new,
        }
    }

    fn choice(&mut self, test: &Expr, yes: Option<&Expr>, no: &Expr, ty: &Type, is_used: bool) -> Rvalue {
        let mut shared = None;
        let (to_yes, to_no) = match yes {
            Some(_) => self.branch(test),
            None => {
                let value = self.value(test);
                let value = test.ty.int().map_or(Rvalue::Opaque, |ty| Rvalue::Int(self.as_int(value, ty)));
                let truth = self.truth_of(shared.insert(value).clone());
                let (yes, no) = self.split(truth, test.site.span);
                (Edges::from_slice(&[yes]), Edges::from_slice(&[no]))
            }
        };
        let result = self.temporary_place(if is_used { ty } else { &Type::Void });
        let (mut ends, mut values) = (Vec::new(), Vec::new());
        for (start, arm) in [(to_yes, yes), (to_no, Some(no))] {
            let is_possible = start.iter().any(|exit| !matches!(exit, Edge::Ghost(_)));
            self.graph.join(start);
            let value = match arm {
                Some(arm) if is_used => self.value(arm),
                Some(arm) => self.evaluate(arm, false),
                None => shared.take().unwrap_or(Rvalue::Opaque),
            };
            let value = value.converted(ty);
            values.extend(is_possible.then(|| value.clone()));
            self.write(&result, value, 0, false);
            ends.extend(self.graph.leave());
        }
        self.graph.join(ends);
        match (self.fetch(&result), &values[..]) {
            (_, [Rvalue::Int(only)]) if only.as_constant().is_some() => Rvalue::Int(only.clone().configured(true)),
            (Rvalue::Int(either), [Rvalue::Int(a), Rvalue::Int(b)]) => Rvalue::Int(either.one_of(a, b)),
            (value, _) => value,
        }
    }

    /// `abs`, which overflows on the least value.
    pub(super) fn absolute(&mut self, value: Value, ty: IntType, call: &Expr) -> Value {
        let result = self.temporary(ty);
        let negated = self.result(value.clone().negated(), ty, call.site);
        let is_negative = value.clone().binary(BinaryOp::Lt, Value::constant(0));
        let (negative, natural) = self.graph.hidden_branch(is_negative.expr);
        let mut ends = Vec::new();
        for (start, value) in [(negative, negated), (natural, value)] {
            self.graph.join([start]);
            self.graph.step(Instr::Assign(result, value.expr));
            ends.extend(self.graph.leave());
        }
        self.graph.join(ends);
        let result = Value::var(result, ty);
        if self.layout.signed_wraps { result } else { result.within(0.into(), ty.max()) }
    }
}
