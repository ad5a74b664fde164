//! Expressions. Effects and checks become nodes, and what is left is a pure value, to be used before anything that
//! it reads is written again.

use pincer_ir::{BinaryOp, CheckKind, Edge, Edges, FloatOp, Instr, IntType, VariableKind};

use super::Lowerer;
use super::access::Blame;
use super::place::{Place, Storage, WIDE};
use super::pointer::Pointer;
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Expr, ExprKind, Site, Type};
use crate::points_to::Origin;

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

    pub(super) fn effect(&mut self, expr: &Expr) {
        self.evaluate(expr, false);
    }

    /// A pointer gets its targets here, whatever has made it.
    fn evaluate(&mut self, expr: &Expr, is_used: bool) -> Rvalue {
        let value = self.operation(expr, is_used);
        let is_call = matches!(&expr.kind, ExprKind::Call(callee, _) if self.may_give_ownership(callee));
        if !expr.ty.is_pointer() || !(is_used || is_call && matches!(value, Rvalue::Pointer(_))) {
            return value;
        }
        let pointer = self.as_pointer(value).leading_to(self.layout.effects.points_to().targets(expr));
        if is_used {
            self.mention_pointer(expr.site, &pointer);
        } else {
            self.require_not_lost(&pointer, &[], &Blame { site: expr.site, operand: expr.site.span, function: None });
        }
        Rvalue::Pointer(pointer)
    }

    fn operation(&mut self, expr: &Expr, is_used: bool) -> Rvalue {
        let result = match (&expr.kind, &expr.ty) {
            (ExprKind::Const(value, is_configured), ty) => {
                return self.convert(Rvalue::Int(Value::constant(value.clone()).configured(*is_configured)), ty);
            }
            (ExprKind::Real(bits), &Type::Float(ty)) => Rvalue::Float(Value::constant(bits.clone()), ty),
            (ExprKind::LongReal(digits), &Type::Float(ty)) => {
                Rvalue::Float(self.float(ty, FloatOp::Literal(digits.clone()), ty, []), ty)
            }
            _ if expr.is_place() => {
                let place = self.place(expr, !matches!(expr.ty, Type::Void));
                return if matches!(expr.ty, Type::Void) { Rvalue::Opaque } else { self.read(&place, is_used) };
            }
            (ExprKind::Address(place) | ExprKind::Decay(place), _) => {
                let Storage::Memory(address) = self.place(place, false).storage else { return Rvalue::Opaque };
                return Rvalue::Pointer(address.pointer);
            }
            (ExprKind::Function(index), _) => {
                let site = self.layout.effects.points_to().site(Origin::Function(*index));
                let site = site.filter(|_| !self.layout.file.functions[*index].attributes.is_weak);
                return site.map_or(Rvalue::Opaque, |site| Rvalue::Pointer(Pointer::fixed(site, 0)));
            }
            (ExprKind::Cast(operand), Type::Void) => {
                self.effect(operand);
                Rvalue::Opaque
            }
            (ExprKind::Cast(operand), ty) => {
                // The bounds of an opaque operand's type carry over.
                let value = match operand.ty.int().filter(|_| ty.int().is_some()) {
                    Some(from) => Rvalue::Int(self.int(operand, from)),
                    None => self.value(operand),
                };
                if operand.site.span == expr.site.span {
                    self.require_lossless(&value, ty, operand.site);
                }
                self.convert(value, ty)
            }
            (ExprKind::SizeOfLocal(local, bytes), ty) => {
                let size = self.size_of(*local, *bytes);
                self.convert(size, ty)
            }
            (ExprKind::Negate(operand), &Type::Float(ty)) => {
                let value = self.value(operand);
                let bits = self.as_float(value, ty);
                Rvalue::Float(self.float(ty, FloatOp::Negate, ty, [bits]), ty)
            }
            (ExprKind::Negate(operand) | ExprKind::Complement(operand), _) => {
                let Some(ty) = expr.ty.int() else { return self.opaque_of(expr) };
                let value = self.int(operand, ty);
                Rvalue::Int(match expr.kind {
                    ExprKind::Negate(_) => self.result(value.negated(), ty, expr.site),
                    _ => Value::constant(ty.min() + ty.max()).binary(BinaryOp::Sub, value),
                })
            }
            (ExprKind::Not(_) | ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..), ty) if ty.int().is_some() => {
                return Rvalue::Int(self.truth_value(expr));
            }
            (ExprKind::Binary(op, left, right), _) => self.binary(*op, left, right, expr),
            (ExprKind::Assign(op, target, source), _) => return self.assign(*op, target, source, expr, is_used),
            (ExprKind::Step { op, is_postfix, target }, _) => self.step(*op, *is_postfix, target, expr, is_used),
            (ExprKind::Comma(first, second), _) => {
                self.effect(first);
                return self.evaluate(second, is_used);
            }
            (ExprKind::Choice(test, yes, no), ty) => self.choice(test, yes.as_deref(), no, ty, is_used),
            (ExprKind::Call(callee, arguments), ty) => {
                let result = self.call(expr, callee, arguments, is_used);
                self.convert(result, ty)
            }
            (ExprKind::NextArgument(list), ty) => {
                let list = self.value(list);
                let list = self.as_pointer(list);
                self.next_argument(&list, ty)
            }
            (ExprKind::Assert(test), _) => return self.assertion(test, expr.site),
            (ExprKind::Block(statements), ty) => return self.statement_expression(statements, ty, expr.site),
            (ExprKind::Writing(_), _) => {
                self.opaque_of(expr);
                self.clobber_memory();
                Rvalue::Opaque
            }
            _ => self.opaque_of(expr),
        };
        if let (Rvalue::Int(value), true) = (&result, is_used) {
            self.mention_value(expr.site, value);
        }
        result
    }

    fn opaque_of(&mut self, expr: &Expr) -> Rvalue {
        self.lose(expr.operands());
        Rvalue::Opaque
    }

    /// Evaluates operands whose values go where nothing follows them.
    pub(super) fn lose<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) {
        let operands: Vec<_> = operands.into_iter().collect();
        for (value, operand) in self.values(operands.iter().copied()).iter().zip(&operands) {
            self.pin(value, &operand.ty);
        }
    }

    /// For an implicit conversion, if the user has asked for that.
    pub(super) fn require_lossless(&mut self, value: &Rvalue, ty: &Type, site: Site) {
        if let (Rvalue::Int(value), Type::Int(ty)) = (value, ty)
            && self.layout.enabled.contains(&CheckKind::LossyConversion)
            && !value.fits(*ty)
        {
            self.require(CheckKind::LossyConversion, site, value.clone().fit_test(*ty), (value, site.span), None);
        }
    }

    fn binary(&mut self, op: BinaryOp, left: &Expr, right: &Expr, whole: &Expr) -> Rvalue {
        for (tested, zero) in [(left, right), (right, left)] {
            if op.is_comparison() && zero.constant().is_some_and(|it| it.is_zero()) {
                self.signs_only.insert(tested.id());
            }
        }
        let (a, b) = self.value_pair(left, right);
        match (&left.ty, &right.ty, left.ty.int().zip(right.ty.int()), whole.ty.int()) {
            (.., Some((left_type, right_type)), Some(ty)) => {
                let (a, b) = (self.as_int(a, left_type), self.as_int(b, right_type));
                Rvalue::Int(self.operate(op, (a, left.site.span), (b, right.site.span), ty, whole.site))
            }
            (Type::Pointer(_), _, _, None) if whole.ty.is_pointer() => {
                let index = self.as_int(b, right.ty.int().unwrap_or(WIDE));
                self.advance(a, &left.ty, op, index)
            }
            (Type::Pointer(_), _, _, Some(ty)) | (_, Type::Pointer(_), _, Some(ty)) => {
                let (a, b) = (self.as_pointer(a), self.as_pointer(b));
                self.relate(op, &a, &b, &left.ty, ty)
            }
            (&Type::Float(ty), Type::Float(_), ..) => self.float_binary(op, ty, a, b),
            (.., Some(_)) if op.is_comparison() => Rvalue::Int(self.opaque(super::layout::FLAG)),
            _ => Rvalue::Opaque,
        }
    }

    fn assign(&mut self, op: Option<BinaryOp>, target: &Expr, source: &Expr, whole: &Expr, is_used: bool) -> Rvalue {
        let (mut place, mut value) = self.place_and_value(target, true, source);
        self.note_access(target);
        self.access(&mut place, op.is_none());
        if let Some(op) = op {
            value = self.combine(op, &place, (target, source), value, whole);
        }
        let old = (op.is_none() && !self.is_first_filling(&place)).then(|| self.owner_in(&place)).flatten();
        let written = self.write(
            &place,
            value,
            whole.site.span.end,
            is_used || old.is_some() || target.ty.is_pointer() && target.site.is_written && op.is_none(),
        );
        if let Rvalue::Pointer(new) = &written {
            let new = if op.is_none() {
                new.clone().leading_to(self.layout.effects.points_to().targets(source))
            } else {
                return written;
            };
            self.mention_pointer(target.site, &new);
            let blame = Blame { site: whole.site, operand: target.site.span, function: None };
            old.into_iter().for_each(|old| self.require_not_lost(&old, std::slice::from_ref(&new.object), &blame));
        }
        written
    }

    /// The result of a compound assignment. Clang has converted the right side to the type of the arithmetic, except for
    /// a shift.
    fn combine(
        &mut self,
        op: BinaryOp,
        place: &Place,
        (target, source): (&Expr, &Expr),
        value: Rvalue,
        whole: &Expr,
    ) -> Rvalue {
        let ty =
            if matches!(op, BinaryOp::Shl | BinaryOp::Shr) { self.layout.promoted(&place.ty) } else { source.ty.int() };
        let old = self.fetch(place);
        match (&place.ty, &source.ty, place.ty.int().zip(source.ty.int()).zip(ty)) {
            (.., Some(((left_type, right_type), ty))) => {
                let right = self.as_int(value, right_type);
                let left = (self.as_int(old, left_type).wrapped(ty), target.site.span);
                let result = self.operate(op, left, (right, source.site.span), ty, whole.site);
                self.mention_value(whole.site, &result);
                self.require_lossless(&Rvalue::Int(result.clone()), &place.ty, whole.site);
                Rvalue::Int(result)
            }
            (Type::Pointer(_), ..) => {
                let index = self.as_int(value, source.ty.int().unwrap_or(WIDE));
                self.advance(old, &place.ty, op, index)
            }
            (Type::Other | Type::Vector, ..) | (_, Type::Other | Type::Vector, _) => Rvalue::Opaque,
            (_, &Type::Float(ty), _) | (&Type::Float(ty), ..) => self.float_binary(op, ty, old, value),
            _ => Rvalue::Opaque,
        }
    }

    fn step(&mut self, op: BinaryOp, is_postfix: bool, target: &Expr, whole: &Expr, is_used: bool) -> Rvalue {
        let mut place = self.place(target, true);
        self.access(&mut place, false);
        let old = self.fetch(&place);
        let (Some(own), Some(ty)) = (place.ty.int(), self.layout.promoted(&place.ty)) else {
            let old = if is_postfix && is_used { self.kept(old, &place.ty) } else { old };
            let new = match place.ty {
                Type::Pointer(_) => self.advance(old.clone(), &place.ty, op, 1.into()),
                Type::Float(ty) => self.float_binary(op, ty, old.clone(), Rvalue::Int(1.into())),
                _ => Rvalue::Opaque,
            };
            let new = self.write(&place, new, 0, is_used && !is_postfix);
            return if is_postfix { old } else { new };
        };
        let mut old = self.as_int(old, own);
        // Undoing the step gives the old value without a temporary, which would hide it from conditions.
        let is_private = |var: pincer_ir::Var| !var.is_global() && self.variable(var).kind == VariableKind::Named;
        let is_plain = matches!(place.storage, Storage::Cells(var, None) if is_private(var));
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
        let (mut shared, result) = (None, self.temporary_place(if is_used { ty } else { &Type::Void }));
        let (to_yes, to_no) = match yes {
            Some(_) => self.branch(test),
            None => {
                let value = self.value(test);
                let value = test.ty.int().map_or(value.clone(), |ty| Rvalue::Int(self.as_int(value, ty)));
                let truth = self.truth_of(shared.insert(value).clone());
                let (yes, no) = self.split(truth, test.site.span);
                (Edges::from_slice(&[yes]), Edges::from_slice(&[no]))
            }
        };
        let (mut ends, mut values) = (Vec::new(), Vec::new());
        for (start, arm) in [(to_yes, yes), (to_no, Some(no))] {
            let is_possible = start.iter().any(|exit| !matches!(exit, Edge::Ghost(_)));
            self.graph.join(start);
            let value = match arm {
                Some(arm) if is_used => self.value(arm),
                Some(arm) => self.evaluate(arm, false),
                None => shared.take().unwrap_or(Rvalue::Opaque),
            };
            let value = self.convert(value, &result.ty);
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
