//! Short linear forms, in machine words. What does not fit is given up.

use pincer_ir::{BinaryOp, Expr, Var};

use crate::domains::range::{Range, gcd};
use crate::limits::LIMITS;

/// A sum of multiples of variables. Invariant: sorted by variable, and padded with `UNUSED`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form([(Var, i32); LIMITS.domains.fact_terms]);

const UNUSED: (Var, i32) = (Var(u32::MAX), 0);

/// A form plus some member of a range.
#[derive(Clone, Copy, Debug)]
pub struct Linear {
    pub form: Form,
    pub offset: Range,
}

/// One of 64 bits for a variable, so that most tests for it are one `&`.
#[inline]
pub fn bit(var: Var) -> u64 {
    1 << (var.0 % 64)
}

impl Form {
    pub const ZERO: Form = Form([UNUSED; LIMITS.domains.fact_terms]);

    #[inline]
    pub fn var(var: Var) -> Form {
        let mut form = Form::ZERO;
        form.0[0] = (var, 1);
        form
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.iter().filter(|term| term.1 != 0).count()
    }

    #[inline]
    pub fn terms(&self) -> impl Iterator<Item = (Var, i64)> {
        self.0.iter().take_while(|term| term.1 != 0).map(|&(var, factor)| (var, factor.into()))
    }

    #[inline]
    pub fn factor(&self, var: Var) -> i64 {
        self.0.iter().find(|term| term.0 == var).map_or(0, |term| term.1.into())
    }

    #[inline]
    pub fn mask(&self) -> u64 {
        self.terms().fold(0, |mask, (var, _)| mask | bit(var))
    }

    /// `a·self + b·other`.
    #[inline]
    pub fn combine(&self, a: i64, other: &Form, b: i64) -> Option<Form> {
        let (mut sum, mut len, mut i, mut j) = (Form::ZERO, 0, 0, 0);
        loop {
            let (left, right) = (*self.0.get(i).unwrap_or(&UNUSED), *other.0.get(j).unwrap_or(&UNUSED));
            let var = left.0.min(right.0);
            if var == UNUSED.0 {
                return Some(sum);
            }
            let part =
                |term: (Var, i32), times: i64| if term.0 == var { times.checked_mul(term.1.into()) } else { Some(0) };
            let factor = part(left, a)?.checked_add(part(right, b)?)?;
            if factor != 0 {
                *sum.0.get_mut(len)? = (var, i32::try_from(factor).ok().filter(|factor| *factor != i32::MIN)?);
                len += 1;
            }
            (i, j) = (i + usize::from(left.0 == var), j + usize::from(right.0 == var));
        }
    }

    /// `(form, k)` with `self = k·form`, where the form's factors have no common divisor and the first is positive.
    #[inline]
    pub fn primitive(&self) -> (Form, i64) {
        let size = self.terms().fold(0, |size, (_, factor)| gcd(size, factor.abs())).max(1);
        let scale = if self.0[0].1 < 0 { -size } else { size };
        let divided = |factor: i32| if size == 1 { factor * scale as i32 } else { factor / scale as i32 };
        (Form(self.0.map(|(var, factor)| (var, divided(factor)))), scale)
    }

    /// `self op bound`, with no negative factor on either side.
    pub fn condition(&self, op: BinaryOp, bound: i64) -> Expr {
        let side = |sign: i64| {
            let terms = self.terms().filter(|term| term.1.signum() == sign).map(|(var, factor)| match factor.abs() {
                1 => Expr::Var(var),
                size => Expr::binary(BinaryOp::Mul, Expr::int(size), Expr::Var(var)),
            });
            terms.reduce(|sum, term| Expr::binary(BinaryOp::Add, sum, term))
        };
        let left = side(1).unwrap_or(Expr::int(0));
        match (op, bound, side(-1)) {
            (_, _, None) => Expr::binary(op, left, Expr::int(bound)),
            (BinaryOp::Le, -1, Some(right)) => Expr::binary(BinaryOp::Lt, left, right),
            (BinaryOp::Ge, 1, Some(right)) => Expr::binary(BinaryOp::Gt, left, right),
            (_, 0, Some(right)) => Expr::binary(op, left, right),
            (_, _, Some(right)) => {
                let sign = if bound < 0 { BinaryOp::Sub } else { BinaryOp::Add };
                Expr::binary(op, left, Expr::binary(sign, right, Expr::int(bound.unsigned_abs())))
            }
        }
    }
}

impl Linear {
    #[inline]
    pub fn var(var: Var) -> Linear {
        Linear { form: Form::var(var), offset: Range::ZERO }
    }

    #[inline]
    pub fn opaque(offset: Range) -> Linear {
        Linear { form: Form::ZERO, offset }
    }

    /// `self + factor·other`.
    #[inline]
    pub fn plus(&self, factor: i64, other: &Linear) -> Option<Linear> {
        let form = if other.form == Form::ZERO { self.form } else { self.form.combine(1, &other.form, factor)? };
        Some(Linear { form, offset: self.offset.plus(factor, other.offset) })
    }

    pub fn times(&self, factor: i64) -> Option<Linear> {
        Linear::opaque(Range::ZERO).plus(factor, self)
    }
}
