//! A normal form for the expressions of candidates, so that equal guesses are tried once: `(4 * (k - 1) + 4) / 4` is `k`.

use std::cell::RefCell;

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Expr, Notation, UnaryOp, Var};
use pincer_solver::{Poly, Symbol, Writer};

/// `Symbol(n)` stands for its `n`th expression: a variable, or an operation that no polynomial has.
#[derive(Default)]
pub struct Normaliser(RefCell<Vec<Expr>>);

/// For an index, which hardly ever wraps around.
pub fn unwrapped(expr: &Expr) -> Expr {
    match expr {
        Expr::Const(_) | Expr::Var(_) => expr.clone(),
        Expr::Unary(UnaryOp::Wrap(_), operand) => unwrapped(operand),
        Expr::Unary(op, operand) => Expr::unary(*op, unwrapped(operand)),
        Expr::Binary(op, left, right) => Expr::binary(*op, unwrapped(left), unwrapped(right)),
    }
}

pub fn push_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

impl Normaliser {
    pub fn normal(&self, expr: &Expr) -> Expr {
        self.expr(&self.poly(expr))
    }

    pub fn plus(&self, expr: &Expr, number: impl Into<Int>) -> Expr {
        self.expr(&(self.poly(expr) + Poly::int(number)))
    }

    pub fn expr(&self, poly: &Poly) -> Expr {
        let sum = Writer { var_of: |symbol: Symbol| Some(Var(symbol.0)), notation: Notation::While }.sum(poly);
        sum.unwrap_or(Expr::int(0)).substituted(&|var| Some(self.meaning(Symbol(var.0))))
    }

    pub fn meaning(&self, symbol: Symbol) -> Expr {
        self.0.borrow()[symbol.0 as usize].clone()
    }

    pub fn symbol(&self, expr: Expr) -> Symbol {
        let mut known = self.0.borrow_mut();
        let index = known.iter().position(|other| *other == expr).unwrap_or(known.len());
        if index == known.len() {
            known.push(expr);
        }
        Symbol(index as u32)
    }

    pub fn poly(&self, expr: &Expr) -> Poly {
        match expr {
            Expr::Const(value) => value.clone().into(),
            Expr::Var(_) => self.symbol(expr.clone()).into(),
            Expr::Unary(op, operand) => match (op, self.poly(operand)) {
                (UnaryOp::Neg, operand) => -operand,
                (_, operand) if operand.as_constant().is_some() => op.apply(operand.constant()).into(),
                (_, operand) => self.symbol(Expr::unary(*op, self.expr(&operand))).into(),
            },
            Expr::Binary(op, left, right) => self.operation(*op, self.poly(left), self.poly(right)),
        }
    }

    fn operation(&self, op: BinaryOp, left: Poly, right: Poly) -> Poly {
        let other = |left: &Poly| Poly::symbol(self.symbol(Expr::binary(op, self.expr(left), self.expr(&right))));
        match (op, left.as_constant(), right.as_constant()) {
            (_, Some(a), Some(b)) => op.apply(a, b).unwrap_or_default().into(),
            (BinaryOp::Add, ..) => left + right,
            (BinaryOp::Sub, ..) => left - right,
            (BinaryOp::Mul, ..) if left.degree() + right.degree() <= 2 => &left * &right,
            (BinaryOp::DivFloor, _, Some(divisor)) if divisor.is_positive() => {
                let rest = left
                    .keep_terms(|_, factor| !divisor.divides(factor))
                    .with_constant(left.constant().mod_floor(divisor));
                (&left - &rest).divide(divisor) + if rest.as_constant().is_some() { Poly::ZERO } else { other(&rest) }
            }
            _ => other(&left),
        }
    }
}
