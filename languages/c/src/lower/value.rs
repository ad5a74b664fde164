//! Pure expressions with the bounds that their types give, which tell when a `Wrap` or a check is needless.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};

/// Past these a value moves into a temporary. The depth leaves room below the IR's limit for a check around it.
const MAX_DEPTH: u32 = 32;
const MAX_SIZE: u32 = 200;

#[derive(Clone)]
pub struct Value {
    pub expr: Expr,
    pub min: Int,
    pub max: Int,
    /// A constant from a macro, an enum or `sizeof` is part of it.
    pub is_configured: bool,
    depth: u32,
    size: u32,
}

impl Value {
    pub fn constant(value: impl Into<Int>) -> Value {
        let value = value.into();
        Value {
            expr: Expr::Const(value.clone()),
            min: value.clone(),
            max: value,
            is_configured: false,
            depth: 1,
            size: 1,
        }
    }

    pub fn var(var: Var, ty: IntType) -> Value {
        Value { expr: Expr::Var(var), min: ty.min(), max: ty.max(), is_configured: false, depth: 1, size: 1 }
    }

    pub fn configured(self, is_configured: bool) -> Value {
        Value { is_configured: self.is_configured || is_configured, ..self }
    }

    /// The value after it has been assigned to `var`.
    pub fn held_in(self, var: Var) -> Value {
        if self.as_constant().is_some() { self } else { Value { expr: Expr::Var(var), depth: 1, size: 1, ..self } }
    }

    pub fn as_constant(&self) -> Option<&Int> {
        match &self.expr {
            Expr::Const(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_large(&self) -> bool {
        self.depth > MAX_DEPTH || self.size > MAX_SIZE
    }

    pub fn may_be(&self, value: &Int) -> bool {
        self.min <= *value && *value <= self.max
    }

    /// Whether it is other than 0, when the bounds tell.
    pub fn truth(&self) -> Option<bool> {
        if self.may_be(&Int::ZERO) { (self.min == self.max).then_some(false) } else { Some(true) }
    }

    pub fn fits(&self, ty: IntType) -> bool {
        ty.holds(&self.min) && ty.holds(&self.max)
    }

    /// The value after a check has kept it in these bounds. When none is, no run goes on and any value serves.
    pub fn within(self, min: Int, max: Int) -> Value {
        let (low, high) = (self.min.clone().max(min.clone()), self.max.clone().min(max));
        if low <= high { Value { min: low, max: high, ..self } } else { Value::constant(min.max(Int::ZERO)) }
    }

    fn unary(self, op: UnaryOp, (min, max): (Int, Int)) -> Value {
        match self.as_constant() {
            Some(value) => Value::constant(op.apply(value)).configured(self.is_configured),
            None => {
                Value { expr: Expr::unary(op, self.expr), min, max, depth: self.depth + 1, size: self.size + 1, ..self }
            }
        }
    }

    pub fn negated(self) -> Value {
        let bounds = (-&self.max, -&self.min);
        self.unary(UnaryOp::Neg, bounds)
    }

    pub fn wrapped(self, ty: IntType) -> Value {
        if self.fits(ty) { self } else { self.unary(UnaryOp::Wrap(ty), (ty.min(), ty.max())) }
    }

    pub fn fit_test(self, ty: IntType) -> Value {
        let bounds = truth_bounds(self.fits(ty).then_some(true));
        self.unary(UnaryOp::Fits(ty), bounds)
    }

    pub fn not(self) -> Value {
        let (min, max) = truth_bounds(self.truth().map(|truth| !truth));
        if let Expr::Binary(op, left, right) = &self.expr
            && let Some(op) = op.negated()
        {
            return Value { expr: Expr::Binary(op, left.clone(), right.clone()), min, max, ..self };
        }
        self.unary(UnaryOp::Not, (min, max))
    }

    /// 1 unless it is 0.
    pub fn boolean(self) -> Value {
        if self.min.is_negative() || self.max > Int::ONE { self.binary(BinaryOp::Ne, Value::constant(0)) } else { self }
    }

    /// A divisor or a shift amount has had its check.
    pub fn binary(self, op: BinaryOp, right: Value) -> Value {
        use BinaryOp::*;
        let is_configured = self.is_configured || right.is_configured;
        let is = |value: &Value, number: i64| value.as_constant().and_then(Int::to_i64) == Some(number);
        let result = match (op, self.as_constant(), right.as_constant()) {
            (_, Some(a), Some(b)) => Value::constant(op.apply(a, b).unwrap_or(Int::ZERO)),
            (DivTrunc | RemTrunc, ..) if is(&right, 0) => right,
            (Add | Sub | Shl | Shr, ..) if is(&right, 0) => self,
            (Mul | DivTrunc, ..) if is(&right, 1) => self,
            (Add, ..) if is(&self, 0) => right,
            (Shl, _, Some(amount)) => {
                let factor = Shl.apply(&Int::ONE, amount).unwrap_or(Int::ZERO);
                self.binary(Mul, Value::constant(factor))
            }
            (And | Or, Some(known), _) | (And | Or, _, Some(known)) if known.is_zero() == (op == And) => {
                Value::constant(op == Or)
            }
            (And | Or, Some(_), _) => right.boolean(),
            (And | Or, _, Some(_)) => self.boolean(),
            _ => {
                let (min, max) = bounds(op, &self, &right);
                let (depth, size) = (self.depth.max(right.depth) + 1, self.size + right.size + 1);
                Value { expr: Expr::binary(op, self.expr, right.expr), min, max, is_configured, depth, size }
            }
        };
        result.configured(is_configured)
    }

    /// The test `low <= self && self <= high`, or `< high`, without a half that the bounds settle.
    pub fn range_test(&self, low: Value, upper: BinaryOp, high: Value) -> Value {
        let halves = [low.binary(BinaryOp::Le, self.clone()), self.clone().binary(upper, high)];
        let open = halves.into_iter().filter(|half| half.truth() != Some(true));
        open.reduce(|low, high| low.binary(BinaryOp::And, high)).unwrap_or(Value::constant(1))
    }
}

fn truth_bounds(truth: Option<bool>) -> (Int, Int) {
    (truth.unwrap_or(false).into(), truth.unwrap_or(true).into())
}

fn bounds(op: BinaryOp, a: &Value, b: &Value) -> (Int, Int) {
    use BinaryOp::*;
    let corners = || {
        let values = [&a.min, &a.max].map(|a| [&b.min, &b.max].map(|b| op.apply(a, b).unwrap_or(Int::ZERO)));
        let values = values.as_flattened();
        (values.iter().min().cloned().unwrap_or_default(), values.iter().max().cloned().unwrap_or_default())
    };
    let magnitude = |value: &Value| value.min.abs().max(value.max.abs());
    let is_natural = |value: &Value| !value.min.is_negative();
    match op {
        Add | Sub | Mul | Shl | Shr | Lt | Le | Gt | Ge => corners(),
        DivTrunc | DivFloor if !b.may_be(&Int::ZERO) => corners(),
        DivTrunc | DivFloor if is_natural(a) && is_natural(b) => (Int::ZERO, a.max.clone()),
        DivTrunc | DivFloor => (-magnitude(a), magnitude(a)),
        ModFloor => (-magnitude(b), magnitude(b)),
        RemTrunc => {
            let limit = (magnitude(b) - Int::ONE).max(Int::ZERO);
            (a.min.clone().min(Int::ZERO).max(-&limit), a.max.clone().max(Int::ZERO).min(limit))
        }
        BitAnd if is_natural(a) || is_natural(b) => {
            (Int::ZERO, [a, b].iter().filter(|it| is_natural(it)).map(|it| it.max.clone()).min().unwrap_or_default())
        }
        BitAnd | BitOr | BitXor => {
            let width = |bound: &Int| if bound.is_negative() { (bound + Int::ONE).abs().bits() } else { bound.bits() };
            let limit = Int::power_of_two([&a.min, &a.max, &b.min, &b.max].map(width).into_iter().max().unwrap_or(0));
            (if is_natural(a) && is_natural(b) { Int::ZERO } else { -&limit }, limit - Int::ONE)
        }
        Eq | Ne => truth_bounds((a.max < b.min || b.max < a.min).then_some(op == Ne)),
        And | Or => {
            let (decisive, truths) = (Some(op == Or), [a.truth(), b.truth()]);
            truth_bounds(if truths.contains(&decisive) { decisive } else { truths[0].and(truths[1]) })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_hold_every_result() {
        use BinaryOp::*;
        let ranges: Vec<_> = (-5..=5i64).flat_map(|min| (min..=5).step_by(2).map(move |max| min..=max)).collect();
        let value = |range: &std::ops::RangeInclusive<i64>| {
            Value::var(Var(0), IntType { bits: 8, signed: true }).within((*range.start()).into(), (*range.end()).into())
        };
        for op in [Add, Sub, Mul, DivTrunc, RemTrunc, BitAnd, BitOr, BitXor, Shl, Shr, Eq, Ne, Lt, Le, Gt, Ge, And, Or]
        {
            for (left, right) in ranges.iter().flat_map(|left| ranges.iter().map(move |right| (left, right))) {
                if matches!(op, Shl | Shr) && *right.start() < 0 {
                    continue;
                }
                let result = value(left).binary(op, value(right));
                for (a, b) in left.clone().flat_map(|a| right.clone().map(move |b| (a, b))) {
                    let exact = op.apply(&a.into(), &b.into());
                    assert!(exact.is_none_or(|exact| result.may_be(&exact)), "{a} {op:?} {b} in {left:?}, {right:?}");
                }
            }
        }
    }
}
