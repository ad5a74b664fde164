//! From the IR's expressions to polynomials and constraints.
//!
//! Sums and products stay polynomials, and every other operator becomes a defined symbol. Wrapping `x + 1` to eight
//! unsigned bits gives the remainder of `x + 1` by 256, or just `x + 1` where the bounds of `x` show that it fits.

use pincer_ir::number::{Int, Interval};
use pincer_ir::{BinaryOp, Expr, IntType, MAX_SHIFT, UnaryOp, Var};

use super::limits;
use super::{Constraint, Definition, Poly, Terms};

/// Implementors say what the variables hold. `None` is a value that is opaque, or too large to write down.
pub trait Encoder: Sized {
    fn terms(&mut self) -> &mut Terms;

    fn variable(&mut self, var: Var) -> Option<Poly>;

    /// What is known here of the polynomial's values. Results are right where these bounds hold.
    fn bounds(&mut self, poly: &Poly) -> Interval {
        self.terms().bounds(poly)
    }

    /// Restricts the polynomial to one of its values, which only an under-approximation may do.
    fn fix(&mut self, _poly: &Poly) -> Option<Int> {
        None
    }

    fn define(&mut self, definition: Definition) -> Option<Poly> {
        let symbol = self.terms().define(definition);
        Some(self.terms().poly(symbol).clone())
    }

    fn value(&mut self, expr: &Expr) -> Option<Poly> {
        match expr {
            Expr::Const(value) => Some(value.clone().into()),
            Expr::Var(var) => self.variable(*var),
            Expr::Unary(UnaryOp::Neg, operand) => Some(-self.value(operand)?),
            Expr::Unary(UnaryOp::Wrap(ty), operand) => {
                let operand = self.value(operand)?;
                wrap(self, *ty, &operand)
            }
            Expr::Binary(op, left, right) if !is_test(*op) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                arithmetic(self, *op, &left, &right).filter(|result| result.bits() <= limits::COEFFICIENT_BITS)
            }
            _ => {
                let condition = self.condition(expr)?;
                self.choose(condition, Poly::int(1), Poly::ZERO)
            }
        }
    }

    /// Holds when the expression is not 0.
    fn condition(&mut self, expr: &Expr) -> Option<Constraint> {
        Some(match expr {
            Expr::Unary(UnaryOp::Not, operand) => self.condition(operand)?.negated(),
            Expr::Unary(UnaryOp::Fits(ty), operand) => {
                Constraint::within(&self.value(operand)?, Interval::of_type(*ty))
            }
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let decisive = Constraint::constant(*op == BinaryOp::Or);
                match [self.condition(left), self.condition(right)] {
                    parts if parts.iter().flatten().any(|part| *part == decisive) => decisive,
                    [left, right] if *op == BinaryOp::And => Constraint::all([left?, right?]),
                    [left, right] => Constraint::any([left?, right?]),
                }
            }
            Expr::Binary(op, left, right) if op.is_comparison() => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                let comparison = match op {
                    BinaryOp::Eq => Constraint::equal(&left, &right),
                    BinaryOp::Ne => Constraint::equal(&left, &right).negated(),
                    BinaryOp::Lt => Constraint::less(&left, &right),
                    BinaryOp::Le => Constraint::at_most(&left, &right),
                    BinaryOp::Gt => Constraint::less(&right, &left),
                    _ => Constraint::at_most(&right, &left),
                };
                by_cases(self.terms(), comparison)
            }
            _ => {
                let value = self.value(expr)?;
                by_cases(self.terms(), Constraint::non_zero(value))
            }
        })
    }

    fn choose(&mut self, condition: Constraint, yes: Poly, no: Poly) -> Option<Poly> {
        let otherwise = condition.negated();
        self.select(vec![(condition, yes), (otherwise, no)])
    }

    /// Exactly one of the conditions must hold, whatever the symbols are.
    fn select(&mut self, cases: Vec<(Constraint, Poly)>) -> Option<Poly> {
        let mut possible = cases
            .iter()
            .filter(|(condition, _)| condition.prune(&mut |poly| self.bounds(poly)).as_constant() != Some(false));
        let (_, first) = possible.next()?;
        if possible.all(|(_, value)| value == first) {
            return Some(first.clone());
        }
        self.define(Definition::Select(cases.into()))
    }

    /// Rounded down.
    fn quotient(&mut self, dividend: &Poly, divisor: &Poly) -> Option<Poly> {
        let Some(number) = divisor.as_constant() else {
            return self.define(Definition::Quotient(dividend.clone(), divisor.clone()));
        };
        if !number.is_positive() {
            return if number.is_zero() { Some(Poly::ZERO) } else { self.quotient(&-dividend, &-divisor) };
        }
        let rest = without_multiples(dividend, number);
        let whole = (dividend - &rest).divide(number);
        Some(match self.bounds(&rest).divide(number).as_single() {
            Some(known) => whole + Poly::int(known.clone()),
            None => whole + self.define(Definition::Quotient(rest, divisor.clone()))?,
        })
    }

    /// With the divisor's sign.
    fn remainder(&mut self, dividend: &Poly, divisor: &Poly) -> Option<Poly> {
        let Some(number) = divisor.as_constant() else {
            return self.define(Definition::Remainder(dividend.clone(), divisor.clone()));
        };
        if !number.is_positive() {
            return Some(if number.is_zero() { dividend.clone() } else { -self.remainder(&-dividend, &-divisor)? });
        }
        let rest = without_multiples(dividend, number);
        for candidate in [dividend, &rest] {
            if let Some(quotient) = self.bounds(candidate).divide(number).as_single() {
                return Some(candidate - Poly::int(quotient * number));
            }
        }
        // An inner remainder by a multiple of this divisor changes nothing.
        let terms = self.terms();
        let unwrapped = |symbol| match terms.definition(symbol)? {
            Definition::Remainder(inner, modulus) if number.divides(modulus.as_constant()?) => Some(inner.clone()),
            _ => None,
        };
        let plain = (rest.degree() == 1).then(|| without_multiples(&rest.substitute(unwrapped), number));
        match plain.filter(|plain| plain.terms().len() <= limits::TERMS && plain.bits() <= 2 * number.bits() + 1) {
            Some(plain) if plain.as_constant().is_some() => Some(plain),
            plain => self.define(Definition::Remainder(plain.unwrap_or(rest), divisor.clone())),
        }
    }

    fn product(&mut self, left: &Poly, right: &Poly) -> Option<Poly> {
        let terms = (left.terms().len() + 1) * (right.terms().len() + 1);
        let is_scaling = left.as_constant().is_some() || right.as_constant().is_some();
        if is_scaling || (terms <= limits::TERMS && left.degree() + right.degree() <= limits::DEGREE) {
            return Some(left * right);
        }
        let factor = self.fix(right)?;
        Some(left.scale(&factor))
    }

    fn bit_and(&mut self, left: &Poly, right: &Poly) -> Option<Poly> {
        match (left.as_constant(), right.as_constant()) {
            _ if left == right => Some(left.clone()),
            (Some(left), Some(right)) => Some((left & right).into()),
            (Some(mask), None) => masked(self, right, mask),
            (None, Some(mask)) => masked(self, left, mask),
            (None, None) => match self.fix(right) {
                Some(mask) => masked(self, left, &mask),
                None => self.define(Definition::BitAnd(left.min(right).clone(), left.max(right).clone())),
            },
        }
    }
}

/// A test of a selection among numbers, such as a stored comparison, is a test of which case applies.
fn by_cases(terms: &Terms, test: Constraint) -> Constraint {
    let (Constraint::Zero(poly) | Constraint::NonZero(poly) | Constraint::NonNegative(poly)) = &test else {
        return test;
    };
    let Some(Definition::Select(cases)) = poly.as_single_symbol().and_then(|(symbol, _)| terms.definition(symbol))
    else {
        return test;
    };
    if cases.iter().any(|(condition, value)| value.as_constant().is_none() || condition.size() > limits::UNFOLDED_SIZE)
    {
        return test;
    }
    let passing = cases.iter().filter(|(_, value)| test.holds(&mut |_| value.constant().clone()));
    Constraint::any(passing.map(|(condition, _)| condition.clone()))
}

fn is_test(op: BinaryOp) -> bool {
    op.is_comparison() || matches!(op, BinaryOp::And | BinaryOp::Or)
}

fn arithmetic(encoder: &mut impl Encoder, op: BinaryOp, left: &Poly, right: &Poly) -> Option<Poly> {
    if let (Some(left), Some(right)) = (left.as_constant(), right.as_constant()) {
        return op.apply(left, right).map(Poly::int);
    }
    let result = match op {
        BinaryOp::Add => left + right,
        BinaryOp::Sub => left - right,
        BinaryOp::Mul => encoder.product(left, right)?,
        BinaryOp::DivFloor => encoder.quotient(left, right)?,
        BinaryOp::ModFloor => encoder.remainder(left, right)?,
        BinaryOp::DivTrunc => truncating(encoder, left, right, Encoder::quotient)?,
        BinaryOp::RemTrunc => truncating(encoder, left, right, Encoder::remainder)?,
        BinaryOp::BitAnd => encoder.bit_and(left, right)?,
        BinaryOp::BitOr => left + right - encoder.bit_and(left, right)?,
        BinaryOp::BitXor => left + right - encoder.bit_and(left, right)?.scale(&Int::small(2)),
        BinaryOp::Shl | BinaryOp::Shr => {
            let power = power_of_two(encoder, right)?;
            if op == BinaryOp::Shl { encoder.product(left, &power)? } else { encoder.quotient(left, &power)? }
        }
        _ => return None,
    };
    if result.terms().len() <= limits::TERMS { Some(result) } else { encoder.fix(&result).map(Poly::int) }
}

/// Flooring and truncating agree when the signs do; otherwise they agree on the negated dividend.
fn truncating<E: Encoder>(
    encoder: &mut E,
    dividend: &Poly,
    divisor: &Poly,
    flooring: fn(&mut E, &Poly, &Poly) -> Option<Poly>,
) -> Option<Poly> {
    let same_sign = Constraint::any([
        Constraint::all([Constraint::non_negative(dividend.clone()), Constraint::non_negative(divisor.clone())]),
        Constraint::all([Constraint::non_negative(-dividend), Constraint::negative(divisor.clone())]),
    ]);
    let known = same_sign.prune(&mut |poly| encoder.bounds(poly)).as_constant();
    let yes = if known == Some(false) { Poly::ZERO } else { flooring(encoder, dividend, divisor)? };
    let no = if known == Some(true) { Poly::ZERO } else { -flooring(encoder, &-dividend, divisor)? };
    encoder.choose(same_sign, yes, no)
}

fn wrap(encoder: &mut impl Encoder, ty: IntType, value: &Poly) -> Option<Poly> {
    if let Some(value) = value.as_constant() {
        return Some(ty.wrap(value).into());
    }
    let least = Poly::int(ty.min());
    Some(encoder.remainder(&(value - &least), &ty.modulus().into())? + least)
}

fn power_of_two(encoder: &mut impl Encoder, exponent: &Poly) -> Option<Poly> {
    if let Some(exponent) = exponent.as_constant() {
        return BinaryOp::Shl.apply(&Int::ONE, exponent).map(Poly::int);
    }
    let bounds = encoder.bounds(exponent).meet(&Interval::SHIFTS);
    let (low, high) = (bounds.low.as_ref()?.to_usize()?, bounds.high.as_ref()?.to_usize()?);
    // The outer cases are open, so that one of them holds even where the bounds do not.
    let case = |amount: usize| {
        let range =
            Interval { low: (amount > low).then(|| amount.into()), high: (amount < high).then(|| amount.into()) };
        (Constraint::within(exponent, &range), Int::power_of_two(amount).into())
    };
    encoder.select((low..=high).map(case).collect())
}

/// `value & mask`, as a sum over the mask's runs of ones.
fn masked(encoder: &mut impl Encoder, value: &Poly, mask: &Int) -> Option<Poly> {
    if mask.is_negative() {
        return Some(value - masked(encoder, value, &(Int::MINUS_ONE - mask))?);
    }
    if mask.bits() > 2 * MAX_SHIFT {
        return None;
    }
    let (mut sum, mut inside) = (Poly::ZERO, false);
    for bit in 0..=mask.bits() {
        if (mask.shift_right(bit) & Int::ONE).is_one() != inside {
            let below = encoder.remainder(value, &Int::power_of_two(bit).into())?;
            sum = if inside { sum + below } else { sum - below };
            inside = !inside;
        }
    }
    Some(sum)
}

/// Congruent to the polynomial, with a constant from 0 to below the positive modulus.
fn without_multiples(poly: &Poly, modulus: &Int) -> Poly {
    poly.keep_terms(|_, coefficient| !modulus.divides(coefficient)).with_constant(poly.constant().mod_floor(modulus))
}
