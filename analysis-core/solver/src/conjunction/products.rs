//! Linear facts about a conjunction's products: McCormick envelopes, and products of two of its inequalities, as in the
//! reformulation-linearisation technique of Sherali and Adams. From `x ≥ 0` and `y ≥ z` it gets `x·y ≥ x·z`.

use pincer_ir::budget::Budget;
use pincer_ir::number::Interval;

use super::{Conjunction, Infeasible};
use crate::envelope::{distances, mccormick, square_cuts};
use crate::ideal::{compare_monomials, divide_monomials};
use crate::{Monomial, Poly, Symbol, limits};

impl Conjunction {
    /// Ties each monomial that is new since the last call to its factors.
    pub fn bound_products(&mut self, budget: &mut Budget) -> Result<(), Infeasible> {
        if !self.columns[self.bounded_columns..].iter().any(|column| column.len() > 1) {
            return Ok(());
        }
        let mut next = self.bounded_columns;
        while next < self.columns.len() && self.columns.len() < limits::MONOMIALS {
            for (factor, rest) in splits(&self.columns[next].clone()) {
                self.column(&Monomial::from_slice(&[factor]));
                self.column(&rest);
            }
            next += 1;
        }
        let mut products: Vec<_> =
            self.columns[self.bounded_columns..next].iter().filter(|it| it.len() > 1).cloned().collect();
        products.sort_by(|a, b| compare_monomials(a, b));
        let is_factor = |row: &&Poly| {
            row.degree() == 1 && row.terms().len() > 1 && row.constant().bits() <= self.vocabulary.constant_bits
        };
        let mut factors: Vec<Poly> = self.rows.iter().filter(is_factor).cloned().collect();
        let mut known: Vec<(Monomial, Vec<Poly>)> = Vec::new();
        for monomial in &products {
            self.bound_square(monomial, budget)?;
            for (factor, rest) in splits(monomial) {
                let [first, second] = [Monomial::from_slice(&[factor]), rest].map(|part| {
                    known.iter().position(|(other, _)| *other == part).unwrap_or_else(|| {
                        known.push((part.clone(), self.distances_of(&part, budget)));
                        known.len() - 1
                    })
                });
                mccormick(&known[first].1, &known[second].1).iter().try_for_each(|row| self.add_row(row, budget))?;
            }
        }
        let relations = factors.len();
        factors.extend(known.into_iter().filter(|(part, _)| part.len() == 1).flat_map(|(_, bounds)| bounds));
        for product in self.pair_up(&factors, relations) {
            self.add_row(&product, budget)?;
        }
        self.bounded_columns = self.columns.len();
        Ok(())
    }

    /// The monomial's distances from its bounds.
    fn distances_of(&mut self, monomial: &Monomial, budget: &mut Budget) -> Vec<Poly> {
        let poly = Poly::monomial(monomial);
        let form = self.form(&poly);
        let low = self.simplex.maximum(&form.negated(), budget).map(|most| -most);
        let bounds = Interval { low, high: self.simplex.maximum(&form, budget) };
        distances(&poly, &bounds.limited_to(self.vocabulary.constant_bits))
    }

    /// An integer's square is at least its magnitude, and `x·x + y·y` is at least `±2·x·y`.
    fn bound_square(&mut self, monomial: &Monomial, budget: &mut Budget) -> Result<(), Infeasible> {
        let mut roots = Vec::new();
        if monomial.chunks(2).all(|pair| pair.len() == 2 && pair[0] == pair[1]) {
            roots.push(Poly::monomial(&monomial.iter().step_by(2).copied().collect::<Monomial>()));
        } else if let [x, y] = monomial[..]
            && self.has_product(x, x)
            && self.has_product(y, y)
        {
            roots.extend([Poly::symbol(x) + Poly::symbol(y), Poly::symbol(x) - Poly::symbol(y)]);
        }
        roots.iter().flat_map(square_cuts).try_for_each(|row| self.add_row(&row, budget))
    }

    fn has_product(&self, x: Symbol, y: Symbol) -> bool {
        self.columns.iter().any(|column| column[..] == [x.min(y), x.max(y)])
    }

    /// The products of one of the first `relations` factors with any other that bring in at most one new monomial.
    fn pair_up(&self, factors: &[Poly], relations: usize) -> Vec<Poly> {
        let mut pairs = Vec::new();
        for (index, first) in factors[..relations].iter().enumerate() {
            for second in &factors[index..] {
                let products = first.symbols().flat_map(|x| second.symbols().map(move |y| (x, y)));
                let mut missing = products.filter(|&(x, y)| !self.has_product(x, y));
                match missing.next() {
                    None => pairs.push((0, first, second)),
                    Some((x, y)) if self.has_product(x, x) && self.has_product(y, y) => {
                        pairs.extend(missing.all(|other| other == (y, x)).then_some((1, first, second)));
                    }
                    Some(_) => {}
                }
            }
        }
        pairs.sort_by_key(|&(missing, ..)| missing);
        pairs.into_iter().take(limits::INEQUALITY_PRODUCTS).map(|(_, first, second)| first * second).collect()
    }
}

/// The ways to write a monomial as one symbol times the rest.
fn splits(monomial: &Monomial) -> impl Iterator<Item = (Symbol, Monomial)> + '_ {
    let firsts = monomial.chunk_by(|a, b| a == b).map(|power| power[0]);
    let count = match monomial.len() {
        0 | 1 => 0,
        2 => 1,
        _ => monomial.len(),
    };
    firsts.take(count).filter_map(|factor| Some((factor, divide_monomials(monomial, &[factor])?)))
}
