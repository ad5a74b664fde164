//! Pure expressions with the bounds that their types give, which tell when a `Wrap` or a check is needless.

use pincer_ir::number::{Int, Interval};
use pincer_ir::{BinaryOp, Expr, IntType, UnaryOp, Var};

/// Past these a value moves into a temporary. The depth leaves room below the IR's limit for a check around it.
const MAX_DEPTH: u32 = 32;
const MAX_SIZE: u32 = 200;

#[derive(Clone)]
pub struct Value {
    pub expr: Expr,
    bounds: Interval,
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
            bounds: Interval::single(value),
            is_configured: false,
            depth: 1,
            size: 1,
        }
    }

    pub fn var(var: Var, ty: IntType) -> Value {
        Value { expr: Expr::Var(var), bounds: Interval::of_type(ty).clone(), is_configured: false, depth: 1, size: 1 }
    }

    pub fn unbounded(var: Var) -> Value {
        Value { expr: Expr::Var(var), bounds: Interval::ALL, is_configured: false, depth: 1, size: 1 }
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
        self.bounds.contains(value)
    }

    pub fn may_exceed(&self, value: &Int) -> bool {
        !self.bounds.is_at_most(value)
    }

    pub fn may_be_negative(&self) -> bool {
        !self.bounds.is_at_least(&Int::ZERO)
    }

    /// Whether it is other than 0, when the bounds tell.
    pub fn truth(&self) -> Option<bool> {
        self.bounds.truth()
    }

    pub fn fits(&self, ty: IntType) -> bool {
        self.bounds.is_subset(Interval::of_type(ty))
    }

    /// The value after a check has kept it in these bounds. When none is, no run goes on and any value serves.
    pub fn within(self, min: Int, max: Int) -> Value {
        match self.bounds.intersect(&Interval::between(min.clone(), max)) {
            Some(bounds) => Value { bounds, ..self },
            None => Value::constant(min.max(Int::ZERO)),
        }
    }

    /// The value, given that it equals one of these two.
    pub fn one_of(self, a: &Value, b: &Value) -> Value {
        let bounds = self.bounds.intersect(&a.bounds.hull(&b.bounds)).unwrap_or(self.bounds);
        Value { bounds, ..self }
    }

    fn unary(self, op: UnaryOp) -> Value {
        if let Some(value) = self.as_constant() {
            return Value::constant(op.apply(value)).configured(self.is_configured);
        }
        let bounds = self.bounds.apply_unary(op);
        Value { expr: Expr::unary(op, self.expr), bounds, depth: self.depth + 1, size: self.size + 1, ..self }
    }

    pub fn negated(self) -> Value {
        self.unary(UnaryOp::Neg)
    }

    pub fn wrapped(self, ty: IntType) -> Value {
        if self.fits(ty) { self } else { self.unary(UnaryOp::Wrap(ty)) }
    }

    pub fn fit_test(self, ty: IntType) -> Value {
        self.unary(UnaryOp::Fits(ty))
    }

    pub fn not(self) -> Value {
        if let Expr::Binary(op, left, right) = &self.expr
            && let Some(op) = op.negated()
        {
            let bounds = self.bounds.apply_unary(UnaryOp::Not);
            return Value { expr: Expr::Binary(op, left.clone(), right.clone()), bounds, ..self };
        }
        self.unary(UnaryOp::Not)
    }

    /// 1 unless it is 0.
    pub fn boolean(self) -> Value {
        if self.bounds.is_subset(&Interval::between(0, 1)) {
            self
        } else {
            self.binary(BinaryOp::Ne, Value::constant(0))
        }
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
            (Mul | DivTrunc | DivFloor, ..) if is(&right, 1) => self,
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
                let bounds = self.bounds.apply_binary(op, &right.bounds).unwrap_or(Interval::ZERO);
                let (depth, size) = (self.depth.max(right.depth) + 1, self.size + right.size + 1);
                Value { expr: Expr::binary(op, self.expr, right.expr), bounds, is_configured, depth, size }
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

impl From<i64> for Value {
    fn from(value: i64) -> Value {
        Value::constant(value)
    }
}

impl From<i32> for Value {
    fn from(value: i32) -> Value {
        Value::constant(value)
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Value {
        Value::constant(value)
    }
}

impl From<&Value> for Value {
    fn from(value: &Value) -> Value {
        value.clone()
    }
}

/// Shorthands for the code that the lowering makes up. They leave out what the bounds settle.
impl Value {
    fn settled(&self, op: BinaryOp, other: impl Into<Value>) -> Value {
        let result = self.clone().binary(op, other.into());
        result.truth().map_or(result, Value::constant)
    }

    pub fn plus(&self, other: impl Into<Value>) -> Value {
        let other = other.into();
        if let (Expr::Binary(BinaryOp::Add, base, first), Some(second)) = (&self.expr, other.as_constant())
            && let Expr::Const(first) = &**first
        {
            let expr = if (first + second).is_zero() {
                (**base).clone()
            } else {
                Expr::Binary(BinaryOp::Add, base.clone(), Expr::Const(first + second).shared())
            };
            return Value { expr, bounds: self.bounds.shifted(second), ..*self };
        }
        // Constants move outward, where they meet.
        if let (Expr::Binary(BinaryOp::Add, _, first), None) = (&self.expr, other.as_constant())
            && let Expr::Const(first) = &**first
        {
            return self.plus(Value::constant(-first)).plus(other).plus(Value::constant(first.clone()));
        }
        self.clone().binary(BinaryOp::Add, other)
    }

    pub fn minus(&self, other: impl Into<Value>) -> Value {
        let other = other.into();
        match other.as_constant() {
            Some(number) => self.plus(Value::constant(-number)),
            None if other.expr == self.expr => 0.into(),
            None => self.clone().binary(BinaryOp::Sub, other),
        }
    }

    pub fn times(&self, other: impl Into<Value>) -> Value {
        let other = other.into();
        match (self.as_constant(), other.as_constant()) {
            (Some(_), None) => other.times(self),
            (_, Some(factor)) if factor.is_zero() => 0.into(),
            _ => self.clone().binary(BinaryOp::Mul, other),
        }
    }

    pub fn equals(&self, other: impl Into<Value>) -> Value {
        let other = other.into();
        if other.expr == self.expr { 1.into() } else { self.settled(BinaryOp::Eq, other) }
    }

    pub fn differs(&self, other: impl Into<Value>) -> Value {
        self.equals(other).not()
    }

    pub fn below(&self, other: impl Into<Value>) -> Value {
        let other = other.into();
        if other.expr == self.expr { 0.into() } else { self.settled(BinaryOp::Lt, other) }
    }

    pub fn at_most(&self, other: impl Into<Value>) -> Value {
        let other = other.into();
        if other.expr == self.expr { 1.into() } else { self.settled(BinaryOp::Le, other) }
    }

    pub fn and(&self, other: impl Into<Value>) -> Value {
        self.settled(BinaryOp::And, other)
    }

    pub fn or(&self, other: impl Into<Value>) -> Value {
        self.settled(BinaryOp::Or, other)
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
