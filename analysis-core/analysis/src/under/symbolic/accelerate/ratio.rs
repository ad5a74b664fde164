//! Polynomials with rational coefficients, summed by Newton's forward differences: the sum of `j` is `j(j - 1)/2`.

use pincer_ir::number::Int;
use pincer_solver::{Poly, Symbol};

/// In lowest terms, with a positive denominator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ratio {
    pub numerator: Poly,
    pub denominator: Int,
}

impl From<Poly> for Ratio {
    fn from(numerator: Poly) -> Ratio {
        Ratio { numerator, denominator: Int::ONE }
    }
}

impl Ratio {
    fn new(numerator: Poly, denominator: Int) -> Ratio {
        if denominator.is_one() {
            return numerator.into();
        }
        let common = numerator.content().gcd(numerator.constant()).gcd(&denominator);
        let common = if denominator.is_negative() { -common } else { common };
        Ratio { numerator: numerator.divide(&common), denominator: denominator.div_trunc(&common) }
    }

    pub fn as_poly(&self) -> Option<&Poly> {
        self.denominator.is_one().then_some(&self.numerator)
    }

    pub fn add(&self, other: &Ratio) -> Ratio {
        let numerator = self.numerator.scale(&other.denominator).add_scaled(&other.numerator, &self.denominator);
        Ratio::new(numerator, &self.denominator * &other.denominator)
    }

    pub fn multiply(&self, other: &Ratio) -> Ratio {
        Ratio::new(&self.numerator * &other.numerator, &self.denominator * &other.denominator)
    }

    /// By a number other than 0.
    pub fn divide(&self, divisor: &Int) -> Ratio {
        Ratio::new(self.numerator.clone(), &self.denominator * divisor)
    }

    pub fn at(&self, round: Symbol, value: &Poly) -> Ratio {
        Ratio::new(self.numerator.replace(round, value), self.denominator.clone())
    }

    /// What it has gained since round 0.
    pub fn growth(&self, round: Symbol) -> Ratio {
        let moving = self.numerator.keep_terms(|monomial, _| monomial.contains(&round));
        Ratio::new(moving.with_constant(Int::ZERO), self.denominator.clone())
    }

    /// The repeated differences at round 0. Each times its binomial coefficient, they add up to this.
    fn differences(&self, round: Symbol) -> impl Iterator<Item = Ratio> {
        let next = move |poly: &Poly| poly.mentions(round).then(|| difference(poly, round));
        std::iter::successors(Some(self.numerator.clone()), next)
            .map(move |poly| Ratio::new(poly.replace(round, &Poly::ZERO), self.denominator.clone()))
    }

    /// Whether it is an integer in every round, whatever the other symbols are.
    pub fn is_integral(&self, round: Symbol) -> bool {
        self.differences(round).all(|difference| difference.denominator.is_one())
    }

    /// The sum over all rounds before the present one.
    pub fn sum(&self, round: Symbol) -> Ratio {
        let (mut sum, mut binomial) = (Ratio::from(Poly::ZERO), Ratio::from(Poly::int(1)));
        for (order, difference) in self.differences(round).enumerate() {
            binomial = binomial.multiply(&(Poly::symbol(round) - Poly::int(order)).into()).divide(&(order + 1).into());
            sum = sum.add(&binomial.multiply(&difference));
        }
        sum
    }
}

/// From one round to the next.
pub fn difference(poly: &Poly, round: Symbol) -> Poly {
    poly.replace(round, &(Poly::symbol(round) + Poly::int(1))) - poly
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_a_polynomial() {
        let (round, j) = (Symbol(0), Poly::symbol(Symbol(0)));
        let sum = Ratio::from(&j * &j * &j + Poly::int(2)).sum(round);
        let expected: i64 = (0..10).map(|j| j * j * j + 2).sum();
        assert_eq!(sum.at(round, &Poly::int(10)), Poly::int(expected).into());
        assert!(sum.is_integral(round) && !sum.divide(&2.into()).is_integral(round));
    }
}
