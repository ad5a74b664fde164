//! Linearisation: reads any expression as a linear form plus a number within bounds. `2 * x + y mod 4` is
//! `2x + [0, 3]`.

use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, UnaryOp, Var};
use pincer_solver::{Poly, Symbol};

use super::{Packed, Shape};
use crate::domains::{Empty, Scope, Stride, Value};
use crate::limits::LIMITS;

/// A polynomial of degree at most 1, in which `Symbol(v)` is `Var(v)`.
pub type Linear = Poly;

impl<S: Shape> Packed<S> {
    /// By this domain, and by what the scope knows of each variable.
    pub(super) fn bounds(&self, form: &Linear, scope: &Scope) -> Result<Interval, Empty> {
        let own = Interval { low: self.least(form)?, high: self.least(&-form)?.map(|least| -least) };
        let both = own.meet(&form.bounds(|symbol| Interval::from(&scope.known(&Expr::Var(Var(symbol.0))))));
        if both.is_empty() { Err(Empty) } else { Ok(both) }
    }

    pub(super) fn linearise(&self, expr: &Expr, scope: &Scope) -> Result<(Linear, Interval), Empty> {
        let exact = |form| Ok((form, Interval::single(Int::ZERO)));
        let values = |(form, rest): &(Linear, Interval)| {
            let sum = self.bounds(form, scope)?.add(rest);
            IntSet::range(sum.low, sum.high).map(|set| Stride::from_set(&set)).ok_or(Empty)
        };
        let scaled = |(form, rest): &(Linear, Interval), factor: &Int| (form.scale(factor), rest.scale(factor));
        let sum = |a: &(Linear, Interval), b: (Linear, Interval)| (&a.0 + b.0, a.1.add(&b.1));
        let result = match expr {
            Expr::Const(value) => return exact(value.clone().into()),
            Expr::Var(var) => return exact(Symbol(var.0).into()),
            Expr::Unary(op, operand) => {
                let operand = self.linearise(operand, scope)?;
                match op {
                    UnaryOp::Neg => return Ok(scaled(&operand, &Int::MINUS_ONE)),
                    UnaryOp::Wrap(ty) if values(&operand)?.to_set().is_subset(&ty.values()) => return Ok(operand),
                    _ => Stride::unary(*op, &values(&operand)?),
                }
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.linearise(left, scope)?, self.linearise(right, scope)?);
                let difference = || sum(&left, scaled(&right, &Int::MINUS_ONE));
                let (a, b) = match op {
                    BinaryOp::Add => return Ok(sum(&left, right)),
                    BinaryOp::Sub => return Ok(difference()),
                    _ if op.is_comparison() => (values(&difference())?, Stride::constant(&Int::ZERO)),
                    _ => (values(&left)?, values(&right)?),
                };
                let product = match (op, a.to_set().as_single(), b.to_set().as_single()) {
                    (BinaryOp::Mul, _, Some(factor)) => Some((&left, factor.clone())),
                    (BinaryOp::Mul, Some(factor), _) => Some((&right, factor.clone())),
                    (BinaryOp::Shl, _, Some(amount)) => op.apply(&Int::ONE, amount).map(|factor| (&left, factor)),
                    _ => None,
                };
                if let Some((operand, factor)) =
                    product.filter(|it| it.0.0.bits() + it.1.bits() <= LIMITS.domains.factor_bits)
                {
                    return Ok(scaled(operand, &factor));
                }
                // A run may stop short of an undefined operand of `and` or `or`, so undefined is not empty.
                Stride::binary(*op, &a, &b).unwrap_or(Stride::TOP)
            }
        };
        let set = result.to_set();
        Ok((Poly::ZERO, Interval::from(&set.intersect(&scope.known(expr)).unwrap_or(set))))
    }
}
