//! Linear facts about products: whatever is at least 0 stays so when multiplied by something else that is.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Monomial, Poly, Symbol};

use super::Case;
use crate::domains::Empty;
use crate::prove::ideal::{compare, divide};

/// The most monomials, and the most products of two inequalities, that a case takes on.
const MAX_COLUMNS: usize = 40;
const MAX_PRODUCTS: usize = 40;
/// A factor with larger numbers, such as the bound of a machine type, makes slow rows that prove little.
const MAX_FACTOR_BITS: usize = 30;

impl Case {
    /// Ties each monomial that is new since the last call to its factors.
    pub fn multiply_out(&mut self, budget: &mut Budget) -> Result<(), Empty> {
        if !self.columns[self.multiplied..].iter().any(|column| column.len() > 1) {
            return Ok(());
        }
        let mut next = self.multiplied;
        while next < self.columns.len() && self.columns.len() < MAX_COLUMNS {
            for (factor, rest) in splits(&self.columns[next].clone()) {
                self.column(&Monomial::from_slice(&[factor]));
                self.column(&rest);
            }
            next += 1;
        }
        let mut products: Vec<_> =
            self.columns[self.multiplied..next].iter().filter(|it| it.len() > 1).cloned().collect();
        products.sort_by(|a, b| compare(a, b));
        let mut factors: Vec<Poly> =
            self.rows.iter().filter(|row| is_factor(row) && row.terms().len() > 1).cloned().collect();
        let mut known: Vec<(Monomial, Vec<Poly>)> = Vec::new();
        for monomial in &products {
            self.bound_square(monomial, budget)?;
            for (factor, rest) in splits(monomial) {
                let [first, second] = [Monomial::from_slice(&[factor]), rest].map(|part| {
                    if !known.iter().any(|(other, _)| *other == part) {
                        known.push((part.clone(), self.bounds_of(&part, budget)));
                    }
                    known.iter().find(|(other, _)| *other == part).map(|(_, bounds)| bounds.clone()).unwrap_or_default()
                });
                for (a, b) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))) {
                    self.add_row(&(a * b), budget)?;
                }
            }
        }
        let relations = factors.len();
        factors.extend(known.into_iter().filter(|(part, _)| part.len() == 1).flat_map(|(_, bounds)| bounds));
        for product in self.pair_up(&factors, relations) {
            self.add_row(&product, budget)?;
        }
        self.multiplied = self.columns.len();
        Ok(())
    }

    /// The monomial's distances from its bounds.
    fn bounds_of(&mut self, monomial: &Monomial, budget: &mut Budget) -> Vec<Poly> {
        let poly = Poly::monomial(monomial);
        let distance = |side: Poly| {
            let form = self.form(&side);
            Some(Poly::int(self.simplex.maximum(&form, budget)?) - side).filter(|it| it.bits() <= MAX_FACTOR_BITS)
        };
        [-&poly, poly].into_iter().filter_map(distance).collect()
    }

    /// An integer's square is at least its magnitude, and `x·x + y·y` is at least `±2·x·y`.
    fn bound_square(&mut self, monomial: &Monomial, budget: &mut Budget) -> Result<(), Empty> {
        let mut roots = Vec::new();
        if monomial.chunks(2).all(|pair| pair.len() == 2 && pair[0] == pair[1]) {
            roots.push(Poly::monomial(&monomial.iter().step_by(2).copied().collect::<Monomial>()));
        } else if let [x, y] = monomial[..]
            && self.has_product(x, x)
            && self.has_product(y, y)
        {
            roots.extend([Poly::symbol(x) + Poly::symbol(y), Poly::symbol(x) - Poly::symbol(y)]);
        }
        for root in roots {
            let square = &root * &root;
            self.add_row(&(&square + &root), budget)?;
            self.add_row(&(square - root), budget)?;
        }
        Ok(())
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
        pairs.into_iter().take(MAX_PRODUCTS).map(|(_, first, second)| first * second).collect()
    }
}

fn is_factor(row: &Poly) -> bool {
    row.degree() == 1 && row.constant().abs() < Int::power_of_two(MAX_FACTOR_BITS)
}

/// The ways to write a monomial as one symbol times the rest.
fn splits(monomial: &Monomial) -> impl Iterator<Item = (Symbol, Monomial)> + '_ {
    let firsts = monomial.chunk_by(|a, b| a == b).map(|power| power[0]);
    let count = match monomial.len() {
        0 | 1 => 0,
        2 => 1,
        _ => monomial.len(),
    };
    firsts.take(count).filter_map(|factor| Some((factor, divide(monomial, &[factor])?)))
}
