//! Writes constraints as conditions that people read easily: `3t - d ≥ 0` becomes `d <= 3 * t`.

use std::cmp::Reverse;

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Expr, Notation, UnaryOp, Var};

use super::{Constraint, Monomial, Poly, Symbol};

pub struct Writer<F> {
    pub var_of: F,
    pub notation: Notation,
}

impl<F: Fn(Symbol) -> Option<Var>> Writer<F> {
    /// `None` when the program has no name for one of the symbols.
    pub fn condition(&self, constraint: &Constraint) -> Option<Expr> {
        let joined = |op, parts: &[Constraint]| {
            let parts = parts.iter().map(|part| self.condition(part)).collect::<Option<Vec<_>>>()?;
            parts.into_iter().reduce(|left, right| Expr::binary(op, left, right))
        };
        match constraint {
            Constraint::Zero(poly) => self.comparison(poly, [BinaryOp::Eq; 2]),
            Constraint::NonZero(poly) => self.comparison(poly, [BinaryOp::Ne; 2]),
            Constraint::NonNegative(poly) if poly.terms().len() > 1 && *poly.constant() == Int::MINUS_ONE => {
                self.comparison(&poly.with_constant(Int::ZERO), [BinaryOp::Gt, BinaryOp::Lt])
            }
            Constraint::NonNegative(poly) => self.comparison(poly, [BinaryOp::Ge, BinaryOp::Le]),
            Constraint::Multiple(poly, modulus) => self.class(poly, modulus, BinaryOp::Eq),
            Constraint::NotMultiple(poly, modulus) => self.class(poly, modulus, BinaryOp::Ne),
            Constraint::All(parts) => joined(BinaryOp::And, parts),
            Constraint::Any(parts) => joined(BinaryOp::Or, parts),
        }
    }

    /// Puts terms on the side where they are positive, and a lone number on the right. Otherwise the left is the
    /// smaller side, or in an equation the one with the lower degree, or else with the first symbol.
    fn comparison(&self, poly: &Poly, [op, mirrored]: [BinaryOp; 2]) -> Option<Expr> {
        let side = |poly: &Poly| poly.keep_terms(|_, factor| factor.is_positive()).with_constant(Int::ZERO);
        let rank = |side: &Poly, is_larger: bool| (side.is_zero(), is_larger, side.degree(), side.symbols().min());
        let (poly, op) = if rank(&side(poly), op != mirrored) <= rank(&side(&-poly), false) {
            (poly.clone(), op)
        } else {
            (-poly, mirrored)
        };
        let left = side(&poly);
        Some(Expr::binary(op, self.sum(&left)?, self.sum(&(&left - &poly))?))
    }

    /// C's `%` has the dividend's sign, so there the residue goes inside.
    fn class(&self, poly: &Poly, modulus: &Int, op: BinaryOp) -> Option<Expr> {
        let poly = if poly.terms().iter().all(|(_, factor)| factor.is_negative()) { -poly } else { poly.clone() };
        let residue = (-poly.constant()).mod_floor(modulus);
        let (remainder, inside, outside) = match self.notation {
            Notation::While => (BinaryOp::ModFloor, Int::ZERO, residue),
            Notation::C => (BinaryOp::RemTrunc, -residue, Int::ZERO),
        };
        let dividend = self.sum(&poly.with_constant(inside))?;
        Some(Expr::binary(op, Expr::binary(remainder, dividend, Expr::Const(modulus.clone())), Expr::Const(outside)))
    }

    /// The positive terms first, each kind from the highest degree down.
    pub fn sum(&self, poly: &Poly) -> Option<Expr> {
        let mut terms = poly.terms().to_vec();
        terms.sort_by_key(|(monomial, factor)| (factor.is_negative(), Reverse(monomial.len())));
        terms.extend(
            (!poly.constant().is_zero() || terms.is_empty()).then(|| (Monomial::new(), poly.constant().clone())),
        );
        let mut sum = None;
        for (monomial, factor) in terms {
            let term = self.product(&monomial, factor.abs())?;
            sum = Some(match (sum, factor.is_negative()) {
                (None, _) if monomial.is_empty() => Expr::Const(factor),
                (None, true) => Expr::unary(UnaryOp::Neg, term),
                (None, false) => term,
                (Some(sum), is_negative) => {
                    Expr::binary(if is_negative { BinaryOp::Sub } else { BinaryOp::Add }, sum, term)
                }
            });
        }
        sum
    }

    fn product(&self, monomial: &[Symbol], factor: Int) -> Option<Expr> {
        let variables =
            monomial.iter().map(|&symbol| (self.var_of)(symbol).map(Expr::Var)).collect::<Option<Vec<_>>>()?;
        let number = (!factor.is_one() || variables.is_empty()).then_some(Expr::Const(factor));
        number.into_iter().chain(variables).reduce(|left, right| Expr::binary(BinaryOp::Mul, left, right))
    }
}
