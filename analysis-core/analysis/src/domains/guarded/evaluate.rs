//! Evaluates an expression to its values and to a linear form, in one pass. With `y` in `[0, 3]`, the form of
//! `x + y * y` is `x + [0, 9]`.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Expr, UnaryOp, Var};

use super::Guarded;
use super::facts::Fact;
use super::linear::{Form, Linear};
use crate::domains::env::apply;
use crate::domains::range::Range;
use crate::domains::{Empty, Scope, Stride, Value};

/// An expression's values, and the same expression as a linear form whose offset stands for all that is not linear.
pub struct Evaluated {
    pub value: Stride,
    pub linear: Linear,
}

impl Evaluated {
    #[inline]
    fn opaque(value: Stride) -> Evaluated {
        Evaluated { linear: Linear::opaque(value.range()), value }
    }

    #[inline]
    fn new(value: Stride, linear: Option<Linear>) -> Evaluated {
        match linear {
            Some(linear) => Evaluated { value, linear },
            None => Evaluated::opaque(value),
        }
    }

    fn as_word(&self) -> Option<i64> {
        self.value.range().as_single()
    }

    /// The linear form of a result that is at most this operand, or strictly below it: `x mod n` is `n + (-∞, -1]`.
    fn capping(&self, result: &Stride, strictly: bool) -> Option<Linear> {
        let cap = Range::satisfying(if strictly { BinaryOp::Lt } else { BinaryOp::Le });
        let gap = result.range().plus(-1, self.value.range()).meet(cap).ok()?;
        let is_useful = self.linear.form != Form::ZERO && !self.value.is_single() && !result.is_single();
        is_useful.then(|| Linear { offset: self.linear.offset.plus(1, gap), ..self.linear })
    }
}

impl Guarded {
    /// Does not apply the facts to a sum, since more of its terms may cancel in an enclosing sum. `sharp` does.
    fn evaluate(&self, expr: &Expr, scope: &Scope) -> Result<Evaluated, Empty> {
        Ok(match expr {
            Expr::Const(value) => Evaluated::opaque(Stride::constant(value)),
            Expr::Var(var) => Evaluated { value: self.values.get(*var, scope), linear: Linear::var(*var) },
            Expr::Unary(UnaryOp::Neg, operand) => {
                let operand = self.evaluate(operand, scope)?;
                Evaluated::new(Stride::unary(UnaryOp::Neg, &operand.value), operand.linear.times(-1))
            }
            Expr::Unary(op @ (UnaryOp::Wrap(ty) | UnaryOp::Fits(ty)), operand) => {
                let range = Stride::of_type(*ty);
                let mut operand = self.evaluate(operand, scope)?;
                if !operand.value.leq(&range) {
                    self.sharpen(&mut operand, scope)?;
                }
                match (op, operand.value.leq(&range)) {
                    (UnaryOp::Wrap(_), true) => operand,
                    (_, true) => Evaluated::opaque(Stride::constant(&Int::ONE)),
                    (_, false) => Evaluated::opaque(Stride::unary(*op, &operand.value)),
                }
            }
            Expr::Unary(op, operand) => Evaluated::opaque(Stride::unary(*op, &self.sharp(operand, scope)?.value)),
            Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                let (a, b) = (self.evaluate(left, scope)?, self.evaluate(right, scope)?);
                let mut value = Stride::binary(*op, &a.value, &b.value)?;
                let linear = a.linear.plus(if *op == BinaryOp::Add { 1 } else { -1 }, &b.linear);
                if let Some(linear) = linear.filter(|sum| sum.form.len() < a.linear.form.len() + b.linear.form.len()) {
                    value = value.meet(&self.stride_of(&linear, scope)?)?;
                }
                Evaluated::new(value, linear)
            }
            Expr::Binary(op, left, right) => self.evaluate_nonlinear(*op, left, right, scope)?,
        })
    }

    fn evaluate_nonlinear(&self, op: BinaryOp, left: &Expr, right: &Expr, scope: &Scope) -> Result<Evaluated, Empty> {
        let (a, b) = match (self.sharp(left, scope)?, self.sharp(right, scope)) {
            // A run may stop short of an undefined right side.
            (_, Err(Empty)) if matches!(op, BinaryOp::And | BinaryOp::Or) => {
                return Ok(Evaluated::opaque(Stride::constant(&Int::from(op == BinaryOp::Or))));
            }
            (a, b) => (a, b?),
        };
        let mut value = apply(op, (left, &a.value), (right, &b.value))?;
        if op.is_comparison()
            && !value.is_single()
            && let Some(gap) = a.linear.plus(-1, &b.linear)
        {
            let range = gap.offset.plus(1, self.bound(&gap.form, Range::NONE, scope)?);
            value = value.meet(&Stride::binary(op, &Stride::of_range(range), &Stride::of_range(Range::ZERO))?)?;
        }
        let scaled = |a: &Evaluated, b: &Evaluated| a.linear.times(b.as_word()?);
        let linear = match op {
            BinaryOp::Mul if b.linear.form == Form::ZERO => scaled(&a, &b).or_else(|| scaled(&b, &a)),
            BinaryOp::Mul => scaled(&b, &a).or_else(|| scaled(&a, &b)),
            BinaryOp::Shl => {
                b.as_word().filter(|amount| (0..31).contains(amount)).and_then(|by| a.linear.times(1 << by))
            }
            BinaryOp::ModFloor | BinaryOp::RemTrunc if b.value.is_natural() => b.capping(&value, true),
            BinaryOp::DivFloor | BinaryOp::DivTrunc | BinaryOp::Shr if a.value.is_natural() && b.value.is_natural() => {
                let halves = b.value.range().min >= if op == BinaryOp::Shr { 1 } else { 2 };
                a.capping(&value, halves && a.value.range().min > 0)
            }
            _ => None,
        };
        Ok(Evaluated::new(value, linear))
    }

    /// The values of a linear form, each variable taken once.
    fn stride_of(&self, linear: &Linear, scope: &Scope) -> Result<Stride, Empty> {
        linear.form.terms().try_fold(Stride::of_range(linear.offset), |sum, (var, factor)| {
            let term = Stride::binary(BinaryOp::Mul, &self.values.get(var, scope), &Stride::constant(&factor.into()))?;
            Stride::binary(BinaryOp::Add, &sum, &term)
        })
    }

    #[inline]
    fn sharpen(&self, evaluated: &mut Evaluated, scope: &Scope) -> Result<(), Empty> {
        let Linear { form, offset } = &evaluated.linear;
        if form.len() > 1 && !evaluated.value.is_single() && self.facts.may_mention(form.mask()) {
            let range = offset.plus(1, self.bound(form, Range::NONE, scope)?);
            evaluated.value = evaluated.value.meet(&Stride::of_range(range))?;
        }
        Ok(())
    }

    /// With all that the facts say.
    #[inline]
    pub(super) fn sharp(&self, expr: &Expr, scope: &Scope) -> Result<Evaluated, Empty> {
        let mut evaluated = self.evaluate(expr, scope)?;
        self.sharpen(&mut evaluated, scope)?;
        Ok(evaluated)
    }

    /// What an assignment says of its target, in terms of other variables.
    #[inline]
    pub(super) fn defining_fact(&self, var: Var, expr: &Expr, value: &Evaluated, scope: &Scope) -> Option<Fact> {
        if value.value.is_single() {
            return None;
        }
        let (times, Linear { form, offset }) = self.as_quotient(expr, scope).unwrap_or((1, value.linear));
        if form == Form::ZERO || form.factor(var) != 0 {
            return None;
        }
        Fact::new(Form::var(var).combine(times, &form, -1)?, offset, false).ok()?
    }

    /// For a division by a positive constant: the divisor, and what the quotient times that is.
    fn as_quotient(&self, expr: &Expr, scope: &Scope) -> Option<(i64, Linear)> {
        let Expr::Binary(op @ (BinaryOp::DivFloor | BinaryOp::DivTrunc), dividend, divisor) = expr else { return None };
        let divisor = self.evaluate(divisor, scope).ok()?.as_word().filter(|divisor| *divisor > 0)?;
        let Evaluated { value, linear } = self.sharp(dividend, scope).ok()?;
        let rounds_down = *op == BinaryOp::DivFloor || value.is_natural();
        let rounding = Range { min: 1 - divisor, max: if rounds_down { 0 } else { divisor - 1 } };
        Some((divisor, Linear { offset: linear.offset.plus(1, rounding), ..linear }))
    }
}
