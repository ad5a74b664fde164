//! Sparse linear forms over numbered columns, such as `3·x₀ - 2·x₄ + 7`: the rows of the simplex and of the Omega test.

use std::cmp::Ordering;

use pincer_ir::number::Int;
use smallvec::SmallVec;

use super::backjump::Reasons;

/// `Σ coefficient·column + constant`, which as a constraint is at least 0 or is 0.
#[derive(Clone, Debug, Default)]
pub struct LinearForm {
    /// By ascending column, without coefficients of 0.
    pub(crate) terms: SmallVec<[(usize, Int); 3]>,
    pub(crate) constant: Int,
    /// As a constraint, the case splits that it rests on.
    pub(crate) why: Reasons,
}

impl LinearForm {
    /// The terms may come in any order, and repeat columns.
    pub fn new(terms: impl IntoIterator<Item = (usize, Int)>, constant: Int) -> LinearForm {
        let mut terms: SmallVec<[(usize, Int); 3]> = terms.into_iter().collect();
        terms.sort_unstable_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += &next.1;
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        LinearForm { terms, constant, why: Reasons::NONE }
    }

    pub(crate) fn coefficient(&self, column: usize) -> Option<&Int> {
        self.terms.iter().find(|term| term.0 == column).map(|term| &term.1)
    }

    pub(crate) fn evaluate(&self, values: &[Int]) -> Int {
        self.slope(values) + &self.constant
    }

    /// How much the form changes along the vector.
    #[inline]
    pub(crate) fn slope(&self, vector: &[Int]) -> Int {
        let mut sum = Int::ZERO;
        for (column, factor) in self.terms.iter().filter(|(column, _)| !vector[*column].is_zero()) {
            sum += factor * &vector[*column];
        }
        sum
    }

    pub fn negated(&self) -> LinearForm {
        let terms = self.terms.iter().map(|(column, factor)| (*column, -factor)).collect();
        LinearForm { terms, constant: -&self.constant, why: self.why }
    }

    /// The same form plus a number, for other reasons.
    pub(crate) fn shifted(&self, by: &Int, why: Reasons) -> LinearForm {
        LinearForm { terms: self.terms.clone(), constant: &self.constant + by, why }
    }

    /// `a·self + b·other`; neither factor is 0.
    pub(crate) fn combine(&self, a: &Int, other: &LinearForm, b: &Int) -> LinearForm {
        let (mut left, mut right) = (&self.terms[..], &other.terms[..]);
        let mut terms = SmallVec::new();
        while let (Some(x), Some(y)) = (left.first(), right.first()) {
            let order = x.0.cmp(&y.0);
            let term = match order {
                Ordering::Less => (x.0, &x.1 * a),
                Ordering::Greater => (y.0, &y.1 * b),
                Ordering::Equal => (x.0, &x.1 * a + &y.1 * b),
            };
            if !term.1.is_zero() {
                terms.push(term);
            }
            left = &left[usize::from(order.is_le())..];
            right = &right[usize::from(order.is_ge())..];
        }
        terms.extend(left.iter().map(|x| (x.0, &x.1 * a)).chain(right.iter().map(|y| (y.0, &y.1 * b))));
        LinearForm { terms, constant: &self.constant * a + &other.constant * b, why: self.why | other.why }
    }

    /// Divides by the coefficients' common factor, rounding the constant down. Returns whether that was exact.
    pub(crate) fn tighten(&mut self) -> bool {
        let mut gcd = Int::ZERO;
        for (_, coefficient) in &self.terms {
            gcd = coefficient.gcd(&gcd);
            if gcd.is_one() {
                return true;
            }
        }
        let exact = gcd.divides(&self.constant);
        if !gcd.is_zero() {
            self.terms.iter_mut().for_each(|term| term.1 = term.1.div_trunc(&gcd));
            self.constant = self.constant.div_floor(&gcd);
        }
        exact
    }

    /// The steps that one operation on this form takes.
    pub(crate) fn cost(&self) -> u64 {
        let words = |number: &Int| if number.to_i64().is_some() { 1 } else { 4 + (number.bits() as u64 / 64).pow(2) };
        self.terms.iter().map(|term| words(&term.1)).sum::<u64>() + words(&self.constant)
    }

    /// One step of Euclid's algorithm on the coefficients: `(column, change)` such that putting `column + change`
    /// for that column leaves all other coefficients smaller than its own. It maps the integer points one to one.
    pub(crate) fn reduction(&self, movable: impl Fn(usize) -> bool) -> Option<(usize, LinearForm)> {
        let terms = || self.terms.iter().filter(|term| movable(term.0));
        let (pivot, smallest) = terms().rev().min_by_key(|term| term.1.abs())?;
        let others = terms().filter(|term| term.0 != *pivot).map(|term| (term.0, -nearest_quotient(&term.1, smallest)));
        Some((*pivot, LinearForm::new(others, Int::ZERO)))
    }

    /// One step towards solving `self = 0` over the integers, as a `reduction`. With a coefficient of ±1 the step
    /// eliminates its column, and the equation with it: `3x + y - 5 = 0` gives `y + (5 - 3x - y)` for `y`.
    pub(crate) fn elimination(&self) -> Option<(usize, LinearForm)> {
        let (column, change) = self.reduction(|_| true)?;
        let pivot = self.coefficient(column)?;
        let change = match pivot.to_i64() {
            Some(1) => self.negated(),
            Some(-1) => self.clone(),
            _ => LinearForm { constant: -nearest_quotient(&self.constant, pivot), ..change },
        };
        Some((column, change))
    }

    /// Puts `column + change` for the column. Returns whether the form had it.
    pub(crate) fn shift_column(&mut self, column: usize, change: &LinearForm) -> bool {
        let Some(coefficient) = self.coefficient(column) else { return false };
        *self = self.combine(&Int::ONE, change, coefficient);
        true
    }
}

fn nearest_quotient(dividend: &Int, divisor: &Int) -> Int {
    (dividend + dividend + divisor).div_floor(&(divisor + divisor))
}
