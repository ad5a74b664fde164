//! Polynomials with integer coefficients, in a normal form: equal polynomials compare equal.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use smallvec::{SmallVec, smallvec};

use super::limits;

/// An unknown integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub u32);

/// A product of symbols, in ascending order, with repeats for powers.
pub type Monomial = SmallVec<[Symbol; 4]>;

type Term = (Monomial, Int);

/// Cloned without allocation.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Poly {
    /// Sorted, and never empty; no monomial is empty and no coefficient is 0.
    terms: Option<Arc<[Term]>>,
    constant: Int,
}

impl Poly {
    pub const ZERO: Poly = Poly { terms: None, constant: Int::ZERO };

    pub fn int(value: impl Into<Int>) -> Poly {
        Poly { terms: None, constant: value.into() }
    }

    pub fn symbol(symbol: Symbol) -> Poly {
        Poly { terms: Some(Arc::new([(smallvec![symbol], Int::ONE)])), constant: Int::ZERO }
    }

    /// The sum of terms in any order. Each monomial is sorted; an empty one is 1.
    pub fn from_terms(terms: impl IntoIterator<Item = (Monomial, Int)>) -> Poly {
        let mut terms: Vec<Term> = terms.into_iter().collect();
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += &next.1;
            }
            same
        });
        let constant = terms.first().filter(|term| term.0.is_empty()).map_or(Int::ZERO, |term| term.1.clone());
        terms.retain(|(monomial, coefficient)| !monomial.is_empty() && !coefficient.is_zero());
        Poly { terms: (!terms.is_empty()).then(|| terms.into()), constant }
    }

    /// All but the constant.
    #[inline]
    pub fn terms(&self) -> &[(Monomial, Int)] {
        self.terms.as_deref().unwrap_or_default()
    }

    #[inline]
    pub fn constant(&self) -> &Int {
        &self.constant
    }

    pub fn with_constant(&self, constant: Int) -> Poly {
        Poly { terms: self.terms.clone(), constant }
    }

    #[inline]
    pub fn as_constant(&self) -> Option<&Int> {
        self.terms.is_none().then_some(&self.constant)
    }

    /// `(x, a)` when this is `a·x + constant`.
    pub fn as_single_symbol(&self) -> Option<(Symbol, &Int)> {
        match self.terms() {
            [(monomial, coefficient)] if monomial.len() == 1 => Some((monomial[0], coefficient)),
            _ => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_none() && self.constant.is_zero()
    }

    pub fn degree(&self) -> usize {
        self.terms().iter().map(|(monomial, _)| monomial.len()).max().unwrap_or(0)
    }

    /// The size of the largest coefficient.
    pub fn bits(&self) -> usize {
        self.terms().iter().map(|(_, coefficient)| coefficient.bits()).fold(self.constant.bits(), usize::max)
    }

    /// The steps that one pass over it takes.
    pub(crate) fn cost(&self) -> u64 {
        (4 + 3 * self.terms().len() as u64) * (1 + self.bits() as u64 / 64)
    }

    /// With repeats.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> + '_ {
        self.terms().iter().flat_map(|(monomial, _)| monomial.iter().copied())
    }

    pub fn mentions(&self, symbol: Symbol) -> bool {
        self.symbols().any(|other| other == symbol)
    }

    /// `(a, rest)` when this is `a·symbol + rest`, `a` is a number other than 0, and `rest` lacks the symbol.
    pub fn isolate(&self, symbol: Symbol) -> Option<(Int, Poly)> {
        let mut with = self.terms().iter().filter(|(monomial, _)| monomial.contains(&symbol));
        let (monomial, coefficient) = with.next()?;
        (monomial.len() == 1 && with.next().is_none())
            .then(|| (coefficient.clone(), self.keep_terms(|other, _| other != monomial)))
    }

    /// The constant and the terms that pass the test.
    pub fn keep_terms(&self, mut keep: impl FnMut(&Monomial, &Int) -> bool) -> Poly {
        let terms: Vec<Term> = self.terms().iter().filter(|term| keep(&term.0, &term.1)).cloned().collect();
        Poly { terms: (!terms.is_empty()).then(|| terms.into()), constant: self.constant.clone() }
    }

    /// The greatest common divisor of the coefficients, without the constant.
    pub fn content(&self) -> Int {
        let mut gcd = Int::ZERO;
        for (_, coefficient) in self.terms() {
            gcd = coefficient.gcd(&gcd);
            if gcd.is_one() {
                break;
            }
        }
        gcd
    }

    /// Without the factor that all its numbers share.
    pub fn primitive(&self) -> Poly {
        if self.is_zero() { Poly::ZERO } else { self.divide(&self.content().gcd(&self.constant)) }
    }

    /// 0 when the monomial does not occur. That of the empty monomial is the constant.
    pub fn coefficient(&self, monomial: &[Symbol]) -> Int {
        match self.terms().iter().find(|term| term.0[..] == *monomial) {
            Some((_, coefficient)) => coefficient.clone(),
            None if monomial.is_empty() => self.constant.clone(),
            None => Int::ZERO,
        }
    }

    pub fn scale(&self, factor: &Int) -> Poly {
        match factor.to_i64() {
            Some(0) => Poly::ZERO,
            Some(1) => self.clone(),
            _ => self.map_numbers(|number| number * factor),
        }
    }

    /// The divisor must divide `content()`. The constant is rounded down.
    pub fn divide(&self, divisor: &Int) -> Poly {
        if divisor.is_one() { self.clone() } else { self.map_numbers(|number| number.div_floor(divisor)) }
    }

    fn map_numbers(&self, map: impl Fn(&Int) -> Int) -> Poly {
        let terms = self.terms.as_ref().map(|terms| terms.iter().map(|term| (term.0.clone(), map(&term.1))).collect());
        Poly { terms, constant: map(&self.constant) }
    }

    /// `self + factor·other`.
    pub fn add_scaled(&self, other: &Poly, factor: &Int) -> Poly {
        let constant = &self.constant + &other.constant * factor;
        if other.terms.is_none() || factor.is_zero() {
            return self.with_constant(constant);
        }
        if self.terms.is_none() {
            return Poly { constant, ..other.scale(factor) };
        }
        let (mut left, mut right) = (self.terms(), other.terms());
        let mut terms = SmallVec::<[Term; 6]>::new();
        while let (Some(a), Some(b)) = (left.first(), right.first()) {
            let order = a.0.cmp(&b.0);
            let term = match order {
                Ordering::Less => a.clone(),
                Ordering::Greater => (b.0.clone(), &b.1 * factor),
                Ordering::Equal => (a.0.clone(), &a.1 + &b.1 * factor),
            };
            if !term.1.is_zero() {
                terms.push(term);
            }
            left = &left[usize::from(order.is_le())..];
            right = &right[usize::from(order.is_ge())..];
        }
        terms.extend(left.iter().cloned().chain(right.iter().map(|b| (b.0.clone(), &b.1 * factor))));
        Poly { terms: (!terms.is_empty()).then(|| terms.into_vec().into()), constant }
    }

    fn multiply(&self, other: &Poly) -> Poly {
        for (a, b) in [(self, other), (other, self)] {
            if let Some(factor) = a.as_constant() {
                return b.scale(factor);
            }
        }
        let all = |poly: &Poly| [poly.terms(), &[(Monomial::new(), poly.constant.clone())]].concat();
        let (left, right) = (all(self), all(other));
        Poly::from_terms(left.iter().flat_map(|a| {
            right.iter().map(move |b| {
                let mut monomial: Monomial = a.0.iter().chain(&b.0).copied().collect();
                monomial.sort_unstable();
                (monomial, &a.1 * &b.1)
            })
        }))
    }

    pub fn evaluate(&self, mut value: impl FnMut(Symbol) -> Int) -> Int {
        self.terms().iter().fold(self.constant.clone(), |sum, (monomial, coefficient)| {
            sum + monomial.iter().fold(coefficient.clone(), |product, symbol| product * value(*symbol))
        })
    }

    /// Holds every value that this takes while the symbols stay in their bounds.
    pub fn bounds(&self, mut of: impl FnMut(Symbol) -> Interval) -> Interval {
        let mut sum = Interval::single(self.constant.clone());
        for (monomial, coefficient) in self.terms() {
            let powers = monomial.chunk_by(|a, b| a == b).map(|power| of(power[0]).power(power.len()));
            sum = powers.reduce(|a, b| a.multiply(&b)).map_or(Interval::ALL, |term| sum.add(&term.scale(coefficient)));
        }
        sum
    }

    /// Replaces, all at once, each symbol for which there is an image.
    pub fn substitute(&self, mut image: impl FnMut(Symbol) -> Option<Poly>) -> Poly {
        let (mut terms, mut changed) = (vec![(Monomial::new(), self.constant.clone())], false);
        for (monomial, coefficient) in self.terms() {
            let images: SmallVec<[Option<Poly>; 2]> = monomial.iter().map(|symbol| image(*symbol)).collect();
            if images.iter().all(Option::is_none) {
                terms.push((monomial.clone(), coefficient.clone()));
                continue;
            }
            let factors = images.into_iter().zip(monomial).map(|(new, old)| new.unwrap_or_else(|| (*old).into()));
            let product = factors.reduce(|a, b| a * b).unwrap_or_default();
            terms.extend(product.terms().iter().map(|(monomial, factor)| (monomial.clone(), factor * coefficient)));
            terms[0].1 += product.constant * coefficient;
            changed = true;
        }
        if changed { Poly::from_terms(terms) } else { self.clone() }
    }

    /// `substitute`, with its cost paid beforehand. `None` when out of steps.
    pub fn compose<'a>(&self, image: impl Fn(Symbol) -> Option<&'a Poly>, budget: &mut Budget) -> Option<Poly> {
        if self.symbols().all(|symbol| image(symbol).is_none()) {
            return budget.spend(1).then(|| self.clone());
        }
        let expanded = |(monomial, _): &Term| {
            let sizes = monomial.iter().filter_map(|&symbol| Some(image(symbol)?.terms().len() as u64 + 1));
            sizes.fold(4, u64::saturating_mul)
        };
        budget.pay(self.terms().iter().map(expanded).fold(self.cost(), u64::saturating_add))?;
        Some(self.substitute(|symbol| image(symbol).cloned()))
    }

    pub fn replace(&self, symbol: Symbol, by: &Poly) -> Poly {
        self.substitute(|other| (other == symbol).then(|| by.clone()))
    }

    /// `None` when powers of the symbol would make too many terms.
    pub fn try_replace(&self, symbol: Symbol, by: &Poly) -> Option<Poly> {
        let powers =
            self.terms().iter().map(|(monomial, _)| monomial.iter().filter(|factor| **factor == symbol).count());
        let terms = (by.terms().len() + 1).saturating_pow(powers.max().unwrap_or(0) as u32);
        (terms <= limits::EXPANSION).then(|| self.replace(symbol, by))
    }

    /// The monomial must not be empty.
    pub fn monomial(monomial: &[Symbol]) -> Poly {
        Poly { terms: Some(Arc::new([(monomial.into(), Int::ONE)])), constant: Int::ZERO }
    }
}

impl From<Symbol> for Poly {
    fn from(symbol: Symbol) -> Poly {
        Poly::symbol(symbol)
    }
}

impl From<Int> for Poly {
    fn from(value: Int) -> Poly {
        Poly::int(value)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $body:expr) => {
        operator!($name, $method, $body, &Poly, &Poly);
        operator!($name, $method, $body, &Poly, Poly);
        operator!($name, $method, $body, Poly, &Poly);
        operator!($name, $method, $body, Poly, Poly);
    };
    ($name:ident, $method:ident, $body:expr, $left:ty, $right:ty) => {
        impl $name<$right> for $left {
            type Output = Poly;
            #[inline]
            fn $method(self, other: $right) -> Poly {
                let body: fn(&Poly, &Poly) -> Poly = $body;
                body(&self, &other)
            }
        }
    };
}

operator!(Add, add, |a, b| a.add_scaled(b, &Int::ONE));
operator!(Sub, sub, |a, b| a.add_scaled(b, &Int::MINUS_ONE));
operator!(Mul, mul, Poly::multiply);

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        self.map_numbers(|number| -number)
    }
}

impl Neg for Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        -&self
    }
}

impl fmt::Debug for Poly {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for (monomial, coefficient) in self.terms() {
            write!(formatter, "{coefficient}")?;
            monomial.iter().try_for_each(|symbol| write!(formatter, "·s{}", symbol.0))?;
            formatter.write_str(" + ")?;
        }
        write!(formatter, "{}", self.constant)
    }
}
