//! Expressions.

use clang_sys::*;
use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, FloatType};

use super::opaque::{addressed, any_truth, opaque, perhaps, through_pointer};
use super::types::field_name;
use super::{MALFORMED, Reader, Reading, exactly};
use crate::ast::{Expr, ExprKind, Length, Object, ObjectId, Site, StmtKind, Type};
use crate::clang::Cursor;
use crate::{library, scan};

/// Each operator, its compound assignment, and the spelling of the latter.
const OPERATORS: &[(CXBinaryOperatorKind, CXBinaryOperatorKind, BinaryOp, &str)] = &[
    (CXBinaryOperator_Add, CXBinaryOperator_AddAssign, BinaryOp::Add, "+="),
    (CXBinaryOperator_Sub, CXBinaryOperator_SubAssign, BinaryOp::Sub, "-="),
    (CXBinaryOperator_Mul, CXBinaryOperator_MulAssign, BinaryOp::Mul, "*="),
    (CXBinaryOperator_Div, CXBinaryOperator_DivAssign, BinaryOp::DivTrunc, "/="),
    (CXBinaryOperator_Rem, CXBinaryOperator_RemAssign, BinaryOp::RemTrunc, "%="),
    (CXBinaryOperator_Shl, CXBinaryOperator_ShlAssign, BinaryOp::Shl, "<<="),
    (CXBinaryOperator_Shr, CXBinaryOperator_ShrAssign, BinaryOp::Shr, ">>="),
    (CXBinaryOperator_And, CXBinaryOperator_AndAssign, BinaryOp::BitAnd, "&="),
    (CXBinaryOperator_Or, CXBinaryOperator_OrAssign, BinaryOp::BitOr, "|="),
    (CXBinaryOperator_Xor, CXBinaryOperator_XorAssign, BinaryOp::BitXor, "^="),
];

const TESTS: &[(CXBinaryOperatorKind, BinaryOp, &str)] = &[
    (CXBinaryOperator_EQ, BinaryOp::Eq, "=="),
    (CXBinaryOperator_NE, BinaryOp::Ne, "!="),
    (CXBinaryOperator_LT, BinaryOp::Lt, "<"),
    (CXBinaryOperator_LE, BinaryOp::Le, "<="),
    (CXBinaryOperator_GT, BinaryOp::Gt, ">"),
    (CXBinaryOperator_GE, BinaryOp::Ge, ">="),
    (CXBinaryOperator_LAnd, BinaryOp::And, "&&"),
    (CXBinaryOperator_LOr, BinaryOp::Or, "||"),
];

impl<'u> Reader<'u> {
    pub(super) fn expr(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        self.nested(|reader| match cursor.kind() {
            CXCursor_DeclRefExpr => reader.name(cursor),
            CXCursor_IntegerLiteral | CXCursor_CharacterLiteral => Ok(reader.literal(cursor)),
            CXCursor_ParenExpr => reader.parenthesised(cursor),
            CXCursor_UnexposedExpr => reader.unexposed(cursor),
            CXCursor_BinaryOperator | CXCursor_CompoundAssignOperator => reader.binary(cursor),
            CXCursor_UnaryOperator => reader.unary(cursor),
            CXCursor_MemberRefExpr => reader.member(cursor),
            CXCursor_ArraySubscriptExpr => reader.subscript(cursor),
            CXCursor_GenericSelectionExpr => reader.selection(cursor),
            _ => reader.other(cursor),
        })
    }

    pub(super) fn exprs(&mut self, cursors: impl IntoIterator<Item = Cursor<'u>>) -> Reading<Vec<Expr>> {
        cursors.into_iter().map(|cursor| self.expr(cursor)).collect()
    }

    fn boxed(&mut self, cursor: Cursor<'u>) -> Reading<Box<Expr>> {
        self.expr(cursor).map(Box::new)
    }

    /// The value that clang has for an expression without effects, or else an opaque one.
    pub(super) fn folded(&mut self, cursor: Cursor<'u>, is_configured: bool) -> ExprKind {
        let value = self.ty(cursor.ty()).int().filter(|ty| ty.bits <= 64).and_then(|_| cursor.evaluate());
        let value = value.filter(|_| !self.encoding.affects(cursor));
        value.map_or(ExprKind::Opaque(Vec::new()), |value| ExprKind::Const(value, is_configured))
    }

    fn literal(&mut self, cursor: Cursor<'u>) -> Expr {
        let site = self.site(cursor);
        let text = site.span.of(self.text);
        let is_written = text.starts_with(|c: char| c.is_ascii_digit()) || text.ends_with('\'');
        Expr::new(self.folded(cursor, !is_written), self.ty(cursor.ty()), site)
    }

    fn name(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let declaration = cursor.referenced().ok_or(MALFORMED)?;
        Ok(match declaration.kind() {
            CXCursor_FunctionDecl => {
                let index = self.function(declaration);
                let site = self.named_site(cursor, &self.file.functions[index].name);
                Expr::new(ExprKind::Function(index), Type::Pointer(None), site)
            }
            CXCursor_EnumConstantDecl => Expr::new(self.folded(cursor, true), self.ty(cursor.ty()), self.site(cursor)),
            _ => {
                let id = self.variable(declaration)?;
                for (local, is_named) in &mut self.frame.initialising {
                    *is_named |= id == ObjectId::Local(*local);
                }
                let Object { name, ty, .. } = self.object(id);
                let expr = Expr::new(ExprKind::Object(id), ty.clone(), self.named_site(cursor, name));
                if matches!(id, ObjectId::Static(index) if self.file.statics[index].is_alias) {
                    through_pointer(expr)
                } else {
                    expr
                }
            }
        })
    }

    fn parenthesised(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let [inner] = exactly(cursor.operands())?;
        self.standing_for(cursor, inner)
    }

    /// Reads `inner`, and gives it the text of `outer`.
    fn standing_for(&mut self, outer: Cursor<'u>, inner: Cursor<'u>) -> Reading<Expr> {
        let mut expr = self.expr(inner)?;
        let site = self.site(outer);
        if site.span.covers(expr.site.span) && site.token.of(self.text) == "(" {
            expr.site.span = site.span;
        }
        Ok(expr)
    }

    /// libclang has no kind for implicit conversions, nor for several built-in forms.
    fn unexposed(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let operands = cursor.operands();
        let ty = self.value_type(cursor);
        let kind = match operands[..] {
            [operand]
                if operand.kind() == CXCursor_FloatingLiteral
                    && ty.int().is_some()
                    && operand.location() == cursor.location() =>
            {
                self.folded(cursor, false)
            }
            [operand] if operand.location() == cursor.location() => {
                let operand = self.expr(operand)?;
                return Ok(converted(operand, ty, cursor.ty().kind() == CXType_Pointer));
            }
            [test, shared, _, otherwise] if shared.extent() == test.extent() => {
                ExprKind::Choice(self.boxed(test)?, None, self.boxed(otherwise)?)
            }
            [test, first, second] if cursor.first_token() == "__builtin_choose_expr" => {
                return self.expr(if test.evaluate().ok_or(MALFORMED)?.is_zero() { second } else { first });
            }
            _ => match &*cursor.first_token() {
                "__builtin_types_compatible_p" => self.folded(cursor, true),
                "__builtin_va_arg" => {
                    let mut evaluated = self.exprs(operands.last().copied())?;
                    evaluated.extend(self.type_effect(cursor)?);
                    match evaluated.len() == 1 && self.file.has_array_va_list() {
                        true => ExprKind::NextArgument(Box::new(evaluated.remove(0))),
                        false => ExprKind::Writing(evaluated.into_iter().map(addressed).collect()),
                    }
                }
                "__builtin_offsetof" => match self.folded(cursor, true) {
                    constant @ ExprKind::Const(..) if !self.exprs(operands.clone())?.iter().any(|it| it.has_effect) => {
                        constant
                    }
                    _ => ExprKind::Opaque(self.exprs(operands)?),
                },
                name if name.starts_with("__atomic_") || name.starts_with("__c11_atomic_") => {
                    ExprKind::Writing(self.exprs(operands)?)
                }
                _ if operands.is_empty() => self.folded(cursor, true),
                _ => self.unknown_expr(operands)?,
            },
        };
        Ok(Expr::new(kind, ty, self.site(cursor)))
    }

    fn binary(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let [left, right] = exactly(cursor.operands())?;
        let (left, right, operator) = (self.boxed(left)?, self.boxed(right)?, cursor.binary_operator());
        let after = left.site.span.end;
        let arithmetic = OPERATORS.iter().find(|(plain, compound, ..)| operator == *plain || operator == *compound);
        let (kind, spelling) = match (arithmetic, TESTS.iter().find(|(test, ..)| operator == *test)) {
            (Some(&(plain, _, op, spelling)), _) if operator == plain => {
                let (left, right) =
                    if right.ty.is_pointer() && left.ty.int().is_some() { (right, left) } else { (left, right) };
                (ExprKind::Binary(op, left, right), spelling.trim_end_matches('='))
            }
            (Some(&(_, _, op, spelling)), _) => (ExprKind::Assign(Some(op), left, right), spelling),
            (_, Some(&(_, BinaryOp::Or, _))) if self.is_assertion_failure(&right) => (ExprKind::Assert(left), "assert"),
            (_, Some(&(_, op, spelling))) => (ExprKind::Binary(op, left, right), spelling),
            _ if operator == CXBinaryOperator_Assign => (ExprKind::Assign(None, left, right), "="),
            _ if operator == CXBinaryOperator_Comma => (ExprKind::Comma(left, right), ","),
            _ => return Err(MALFORMED),
        };
        Ok(Expr::new(kind, self.value_type(cursor), self.with_token(self.site(cursor), after, spelling)))
    }

    fn unary(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let [operand] = exactly(cursor.operands())?;
        let operator = cursor.unary_operator();
        if operator == CXUnaryOperator_Extension {
            return self.expr(operand);
        }
        let (target, site) = (self.boxed(operand)?, self.site(cursor));
        let is_postfix = matches!(operator, CXUnaryOperator_PostInc | CXUnaryOperator_PostDec);
        let after = if is_postfix { target.site.span.end } else { site.span.start };
        let mut ty = self.value_type(cursor);
        let (kind, spelling) = match operator {
            CXUnaryOperator_PostInc | CXUnaryOperator_PreInc => {
                (ExprKind::Step { op: BinaryOp::Add, is_postfix, target }, "++")
            }
            CXUnaryOperator_PostDec | CXUnaryOperator_PreDec => {
                (ExprKind::Step { op: BinaryOp::Sub, is_postfix, target }, "--")
            }
            CXUnaryOperator_AddrOf if operand.ty().is_function() => return Ok(*target),
            CXUnaryOperator_Deref if cursor.ty().is_function() => return Ok(*target),
            CXUnaryOperator_AddrOf => (ExprKind::Address(target), "&"),
            CXUnaryOperator_Deref => {
                ty = self.ty(cursor.ty());
                (dereferenced(*target, cursor.ty().is_volatile()), "*")
            }
            CXUnaryOperator_Plus => (ExprKind::Cast(target), "+"),
            CXUnaryOperator_Minus => (ExprKind::Negate(target), "-"),
            CXUnaryOperator_Not => (ExprKind::Complement(target), "~"),
            CXUnaryOperator_LNot => (ExprKind::Not(target), "!"),
            // `__real__` and `__imag__`.
            _ => return Ok(Expr { ty, site, ..through_pointer(*target) }),
        };
        Ok(Expr::new(kind, ty, self.with_token(site, after, spelling)))
    }

    fn member(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let [base] = exactly(cursor.operands())?;
        let (mut place, field) = (self.expr(base)?, cursor.referenced().ok_or(MALFORMED)?);
        let (name, mut site) = (field_name(field), self.site(cursor));
        if let Some(name) = name.as_ref().filter(|name| site.span.of(self.text).ends_with(*name)) {
            site = self.with_token(site, site.span.end - name.len() as u32, name);
        }
        if !matches!(place.ty, Type::Record(_)) {
            let record = base.ty().pointee();
            let ty = self.ty(if record.kind() == CXType_Record { record } else { field.parent().ty() });
            place = Expr::new(dereferenced(place, record.is_volatile()), ty, site);
        }
        // libclang shows only some of the anonymous members on the way, so all are found by the name at the end.
        let Some(name) = name else { return Ok(place) };
        let Type::Record(record) = &place.ty else { return Err(MALFORMED) };
        for index in record.path_to(&name).ok_or(MALFORMED)? {
            let Type::Record(record) = &place.ty else { return Err(MALFORMED) };
            let ty = record.fields[index].ty.clone();
            place = Expr::new(ExprKind::Member(Box::new(place), index), ty, site);
        }
        Ok(place)
    }

    fn subscript(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let [left, right] = exactly(cursor.operands())?;
        let (left, right) = (self.expr(left)?, self.expr(right)?);
        let site = self.with_token(self.site(cursor), left.site.span.end, "[");
        let (base, index) = if left.ty.int().is_some() { (right, left) } else { (left, right) };
        let kind = match base.kind {
            ExprKind::Decay(array) => {
                let Type::Array(shape) = &array.ty else { return Err(MALFORMED) };
                let ty = shape.element.clone();
                return Ok(Expr::new(ExprKind::Index(array, Box::new(index)), ty, site));
            }
            _ if base.ty.is_pointer() => {
                let (ty, sum) = (base.ty.clone(), ExprKind::Binary(BinaryOp::Add, Box::new(base), Box::new(index)));
                dereferenced(Expr::new(sum, ty, Site { is_written: false, ..site }), cursor.ty().is_volatile())
            }
            _ => ExprKind::Memory(vec![addressed(base), index]),
        };
        Ok(Expr::new(kind, self.ty(cursor.ty()), site))
    }

    /// libclang does not say which arm of a `_Generic` is chosen, so it is any of those that have the result's type.
    fn selection(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let before_arms = usize::from(self.printed().selects_by_expressions);
        let arms = cursor.operands().into_iter().skip(before_arms).filter(|arm| arm.ty() == cursor.ty());
        let (mut arms, site) = (self.exprs(arms)?, self.site(cursor));
        let ty = arms.first().ok_or(MALFORMED)?.ty.clone();
        if arms.len() == 1 {
            return Ok(arms.remove(0));
        }
        let may_be_place = arms.iter().any(Expr::is_place);
        if !may_be_place
            && !arms.iter().any(|arm| arm.has_effect)
            && let constant @ ExprKind::Const(..) = self.folded(cursor, true)
        {
            return Ok(Expr::new(constant, ty, site));
        }
        let either = |first: Expr, second: Expr| {
            let ty = if may_be_place { Type::Pointer(None) } else { ty.clone() };
            Expr::new(ExprKind::Choice(Box::new(any_truth()), Some(Box::new(first)), Box::new(second)), ty, site)
        };
        let chosen = arms.into_iter().map(addressed).reduce(either).ok_or(MALFORMED)?;
        Ok(if may_be_place { Expr::new(ExprKind::Memory(vec![chosen]), ty, site) } else { chosen })
    }

    fn other(&mut self, cursor: Cursor<'u>) -> Reading<Expr> {
        let (mut ty, mut site) = (self.value_type(cursor), self.site(cursor));
        let kind = match cursor.kind() {
            CXCursor_CallExpr => {
                let mut operands = self.exprs(cursor.operands())?.into_iter();
                let callee = operands.next().ok_or(MALFORMED)?;
                site = Site { span: site.span, ..callee.site };
                if matches!(callee.kind, ExprKind::Function(it) if &*self.file.functions[it].name == "__builtin_addressof")
                {
                    return operands.next().map(addressed).ok_or(MALFORMED);
                }
                let mut arguments: Vec<_> = operands.collect();
                // Compilers need not evaluate the expected value.
                if matches!(callee.kind, ExprKind::Function(it) if &*self.file.functions[it].name == "__builtin_expect")
                    && let Some(expected) = arguments.pop_if(|expected| expected.has_effect)
                {
                    arguments.push(perhaps(vec![expected]));
                }
                ExprKind::Call(Box::new(callee), arguments)
            }
            CXCursor_CStyleCastExpr => match (self.type_effect(cursor)?, cursor.operands().pop().ok_or(MALFORMED)?) {
                (Some(lengths), operand) => return Ok(opaque(vec![lengths, self.expr(operand)?], ty, site)),
                (None, operand) if operand.kind() == CXCursor_FloatingLiteral && ty.int().is_some() => {
                    self.folded(cursor, false)
                }
                (None, operand) => ExprKind::Cast(self.boxed(operand)?),
            },
            CXCursor_ConditionalOperator => {
                let [test, yes, no] = exactly(cursor.operands())?;
                let (test, yes, no) = (self.boxed(test)?, self.boxed(yes)?, self.boxed(no)?);
                site = self.with_token(site, test.site.span.end, "?");
                match self.asserted_truth(Some(&yes), Some(&no)) {
                    Some(truth) => return Ok(assertion(*test, truth, site)),
                    None => ExprKind::Choice(test, Some(yes), no),
                }
            }
            CXCursor_StringLiteral if self.encoding.affects(cursor) => {
                ty = self.array(cursor.ty(), Length::Unknown);
                ExprKind::Text(None)
            }
            CXCursor_StringLiteral => {
                ty = self.ty(cursor.ty());
                ExprKind::Text(self.literal_bytes(&cursor.name(), &ty))
            }
            CXCursor_UnaryExpr => self.size(cursor)?,
            CXCursor_CompoundLiteralExpr => {
                ty = self.ty(cursor.ty());
                let init = self.init(&ty, cursor.operands().pop().ok_or(MALFORMED)?)?;
                if self.frame.function.is_none() {
                    let object = self.unnamed_static(ty.clone(), init, cursor.ty().is_volatile());
                    return Ok(Expr::new(ExprKind::Object(object), ty, site));
                }
                let local = self.unnamed_local(ty.clone(), site.span, cursor.ty().is_volatile());
                let literal = Expr::new(ExprKind::Literal(local, init), ty.clone(), site);
                let Some(lengths) = self.type_effect(cursor)? else { return Ok(literal) };
                ExprKind::Memory(vec![lengths, addressed(literal)])
            }
            CXCursor_StmtExpr => {
                let [block] = exactly(cursor.children())?;
                let mut statements = self.block(block)?;
                // The value is that of the last statement that is not empty.
                while statements.pop_if(|last| matches!(last.kind, StmtKind::Empty)).is_some() {}
                ExprKind::Block(statements)
            }
            CXCursor_FloatingLiteral => real(cursor, &ty).unwrap_or_else(|| long_real(&cursor.first_token())),
            CXCursor_AddrLabelExpr | CXCursor_ImaginaryLiteral | CXCursor_FixedPointLiteral => {
                ExprKind::Opaque(Vec::new())
            }
            CXCursor_CXXNullPtrLiteralExpr => ExprKind::Const(Int::ZERO, true),
            CXCursor_CXXBoolLiteralExpr => self.folded(cursor, true),
            // It has code of its own, which runs at other times.
            CXCursor_BlockExpr => return Err(MALFORMED),
            _ => self.unknown_expr(cursor.operands())?,
        };
        Ok(Expr::new(kind, ty, site))
    }

    fn literal_bytes(&self, spelling: &str, ty: &Type) -> Option<Vec<u8>> {
        let (Type::Array(array), Some(width @ (2 | 4))) = (ty, ty.innermost_stride()) else {
            return scan::string_bytes(spelling);
        };
        let units =
            scan::wide_units(spelling).filter(|units| units.iter().all(|&unit| u64::from(unit) >> (8 * width) == 0))?;
        let bytes = units.iter().flat_map(|unit| unit.to_le_bytes().into_iter().take(width as usize));
        (!self.file.is_big_endian() && array.element.int().is_some()).then(|| bytes.collect())
    }

    /// When the arms of a test are those of an `assert` macro, the outcome that it asserts.
    pub(super) fn asserted_truth(&self, yes: Option<&Expr>, no: Option<&Expr>) -> Option<bool> {
        let fails = |arm: Option<&Expr>| arm.is_some_and(|arm| self.is_assertion_failure(arm));
        let passes = |arm: Option<&Expr>| arm.is_none_or(|arm| matches!(arm.without_casts().kind, ExprKind::Const(..)));
        (passes(yes) && fails(no)).then_some(true).or((fails(yes) && passes(no)).then_some(false))
    }

    fn is_assertion_failure(&self, expr: &Expr) -> bool {
        match &expr.without_casts().kind {
            ExprKind::Comma(first, second) => self.is_assertion_failure(first) && !second.has_effect,
            ExprKind::Call(callee, arguments) => {
                let is_handler = |index: usize| library::is_assertion_handler(&self.file.functions[index]);
                !callee.site.is_written
                    && matches!(callee.kind, ExprKind::Function(index) if is_handler(index))
                    && !arguments.iter().any(|argument| argument.has_effect)
            }
            _ => false,
        }
    }
}

pub fn assertion(test: Expr, truth: bool, site: Site) -> Expr {
    let test_site = Site { is_written: false, ..test.site };
    let test = if truth { test } else { Expr::new(ExprKind::Not(Box::new(test)), Type::Bool, test_site) };
    Expr::new(ExprKind::Assert(Box::new(test)), Type::Void, site)
}

/// The value of a `float` or a `double` that clang can fold.
pub fn real(cursor: Cursor, ty: &Type) -> Option<ExprKind> {
    match ty {
        Type::Float(FloatType::Single) => Some(ExprKind::Real((cursor.evaluate_real()? as f32).to_bits().into())),
        Type::Float(FloatType::Double) => Some(ExprKind::Real(cursor.evaluate_real()?.to_bits().into())),
        _ => None,
    }
}

fn long_real(token: &str) -> ExprKind {
    let digits = token.strip_suffix(['l', 'L']).filter(|it| it.starts_with(|c: char| c.is_ascii_digit() || c == '.'));
    digits.map_or(ExprKind::Opaque(Vec::new()), |digits| ExprKind::LongReal(digits.replace('\'', "").into()))
}

fn dereferenced(pointer: Expr, is_volatile: bool) -> ExprKind {
    if pointer.ty.is_pointer() {
        ExprKind::Deref(Box::new(pointer), is_volatile)
    } else {
        ExprKind::Memory(vec![pointer])
    }
}

/// An implicit conversion. Reading a place needs no node of its own.
fn converted(operand: Expr, ty: Type, is_true_pointer: bool) -> Expr {
    let site = Site { is_written: false, ..operand.site };
    match (&operand.ty, &ty) {
        (Type::Array(_), _) if is_true_pointer => Expr::new(ExprKind::Decay(Box::new(operand)), ty, site),
        (Type::Int(from), Type::Int(to)) if from == to => operand,
        (Type::Float(from), Type::Float(to)) if from == to => operand,
        (Type::Pointer(_), Type::Pointer(_)) | (Type::Record(_), Type::Record(_)) | (Type::Bool, Type::Bool) => operand,
        _ => Expr::new(ExprKind::Cast(Box::new(operand)), ty, site),
    }
}
