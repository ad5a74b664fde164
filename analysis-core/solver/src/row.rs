//! Linear forms over numbered columns, and the case splits that each one rests on.

use std::cmp::Ordering;
use std::ops::{BitOr, BitOrAssign};

use pincer_ir::number::Int;
use smallvec::SmallVec;

/// A set of depths of case splits. A refutation that does not rest on a split spares its other cases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reasons(u64);

impl Reasons {
    pub const NONE: Reasons = Reasons(0);

    /// All depths from here on share one bit.
    const DEEPEST: usize = 63;

    pub fn split(depth: usize) -> Reasons {
        Reasons(1 << depth.min(Reasons::DEEPEST))
    }
}

impl BitOr for Reasons {
    type Output = Reasons;
    fn bitor(self, other: Reasons) -> Reasons {
        Reasons(self.0 | other.0)
    }
}

impl BitOrAssign for Reasons {
    fn bitor_assign(&mut self, other: Reasons) {
        self.0 |= other.0;
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Refuted(Reasons),
    GaveUp,
}

/// How deep case splits may nest.
pub const MAX_SPLITS: usize = 256;

/// Tries cases that between them cover every solution, provided that `cover` holds.
pub fn first_solution<C, T>(
    depth: usize,
    cover: Reasons,
    cases: impl IntoIterator<Item = C>,
    mut attempt: impl FnMut(C, Reasons) -> Result<T, Failure>,
) -> Result<T, Failure> {
    if depth >= MAX_SPLITS {
        return Err(Failure::GaveUp);
    }
    let split = Reasons::split(depth);
    let mut refuted = Some(cover);
    for case in cases {
        match attempt(case, split) {
            Err(Failure::Refuted(why)) if why.0 & split.0 == 0 => return Err(Failure::Refuted(why)),
            Err(Failure::Refuted(why)) => {
                let rest = if depth > Reasons::DEEPEST { why } else { Reasons(why.0 & !split.0) };
                refuted = refuted.map(|earlier| earlier | rest);
            }
            Err(Failure::GaveUp) => refuted = None,
            solution => return solution,
        }
    }
    Err(refuted.map_or(Failure::GaveUp, Failure::Refuted))
}

/// `Σ coefficient·column + constant`, which as a constraint is at least 0 or is 0.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// By ascending column, without coefficients of 0.
    pub terms: SmallVec<[(usize, Int); 3]>,
    pub constant: Int,
    pub why: Reasons,
}

impl Row {
    /// The terms may come in any order, and repeat columns.
    pub fn new(terms: impl IntoIterator<Item = (usize, Int)>, constant: Int, why: Reasons) -> Row {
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
        Row { terms, constant, why }
    }

    pub fn coefficient(&self, column: usize) -> Option<&Int> {
        self.terms.iter().find(|term| term.0 == column).map(|term| &term.1)
    }

    pub fn evaluate(&self, values: &[Int]) -> Int {
        self.terms.iter().fold(self.constant.clone(), |sum, (column, factor)| sum + factor * &values[*column])
    }

    pub fn negated(&self) -> Row {
        let terms = self.terms.iter().map(|(column, factor)| (*column, -factor)).collect();
        Row { terms, constant: -&self.constant, why: self.why }
    }

    /// The same form plus a number, for other reasons.
    pub fn shifted(&self, by: &Int, why: Reasons) -> Row {
        Row { terms: self.terms.clone(), constant: &self.constant + by, why }
    }

    /// `a·self + b·other`; neither factor is 0.
    pub fn combine(&self, a: &Int, other: &Row, b: &Int) -> Row {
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
        Row { terms, constant: &self.constant * a + &other.constant * b, why: self.why | other.why }
    }

    /// Divides by the coefficients' common factor, rounding the constant down. Returns whether that was exact.
    pub fn tighten(&mut self) -> bool {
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

    /// The steps that one operation on this row takes.
    pub fn cost(&self) -> u64 {
        let words = |number: &Int| if number.to_i64().is_some() { 1 } else { 4 + (number.bits() as u64 / 64).pow(2) };
        self.terms.iter().map(|term| words(&term.1)).sum::<u64>() + words(&self.constant)
    }

    /// One step of Euclid's algorithm on the coefficients: `(column, change)` such that putting `column + change`
    /// for that column leaves all other coefficients smaller than its own. It maps the integer points one to one.
    pub fn reduction(&self, movable: impl Fn(usize) -> bool) -> Option<(usize, Row)> {
        let terms = || self.terms.iter().filter(|term| movable(term.0));
        let (pivot, smallest) = terms().rev().min_by_key(|term| term.1.abs())?;
        let others = terms().filter(|term| term.0 != *pivot).map(|term| (term.0, -nearest_quotient(&term.1, smallest)));
        Some((*pivot, Row::new(others, Int::ZERO, Reasons::NONE)))
    }

    /// Puts `column + change` for the column. Returns whether the row had it.
    pub fn shift_column(&mut self, column: usize, change: &Row) -> bool {
        let Some(coefficient) = self.coefficient(column) else { return false };
        *self = self.combine(&Int::ONE, change, coefficient);
        true
    }
}

pub fn nearest_quotient(dividend: &Int, divisor: &Int) -> Int {
    (dividend + dividend + divisor).div_floor(&(divisor + divisor))
}
