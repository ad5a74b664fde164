//! The linear relaxation of a polynomial problem: each monomial is a column of its own.
//!
//! Interval propagation bounds the columns, and McCormick envelopes tie each product to its factors. So `x·y = 12` with
//! `x ≥ 5` and `y ≥ 3` is refuted, since the column of `x·y` is at least 15.

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use rustc_hash::FxHashMap;

use super::backjump::{Failure, Reasons, pay};
use super::envelope::{distances, mccormick, square_cuts};
use super::limits;
use super::omega::IntegerSystem;
use super::{Constraint, LinearForm, Monomial, Poly, Symbol};

/// Three columns, of which the first is the product of the others.
#[derive(Clone, Copy)]
pub struct Product {
    pub result: usize,
    pub left: usize,
    pub right: usize,
}

pub struct Relaxation {
    /// What each column stands for. The multiplier of a congruence has an empty monomial.
    pub monomials: Vec<Monomial>,
    pub columns: FxHashMap<Monomial, usize>,
    /// Each after those of its factors.
    pub products: Vec<Product>,
    equations: Vec<LinearForm>,
    inequalities: Vec<LinearForm>,
    /// Filled by `propagate`.
    pub bounds: Vec<(Interval, Reasons)>,
}

impl Relaxation {
    /// Leaves out disequalities and disjunctions.
    pub fn new(facts: &[(Constraint, Reasons)]) -> Relaxation {
        let mut this = Relaxation {
            monomials: Vec::new(),
            columns: FxHashMap::default(),
            products: Vec::new(),
            equations: Vec::new(),
            inequalities: Vec::with_capacity(facts.len()),
            bounds: Vec::new(),
        };
        for (constraint, why) in facts {
            match constraint {
                Constraint::Zero(poly) => {
                    let row = this.row(poly, None, *why);
                    this.equations.push(row);
                }
                Constraint::NonNegative(poly) => {
                    let row = this.row(poly, None, *why);
                    this.inequalities.push(row);
                }
                Constraint::Multiple(poly, modulus) => {
                    let row = this.row(poly, Some(modulus), *why);
                    this.equations.push(row);
                }
                Constraint::NotMultiple(poly, modulus) => {
                    let rest = this.row(poly, Some(modulus), *why);
                    this.inequalities.push(rest.negated().shifted(&(modulus - Int::ONE), *why));
                    this.inequalities.push(rest.shifted(&Int::MINUS_ONE, *why));
                }
                Constraint::NonZero(_) | Constraint::All(_) | Constraint::Any(_) => {}
            }
        }
        this
    }

    /// The polynomial, less any multiple of the modulus.
    fn row(&mut self, poly: &Poly, modulus: Option<&Int>, why: Reasons) -> LinearForm {
        let multiple = modulus.map(|modulus| {
            self.monomials.push(Monomial::new());
            (self.monomials.len() - 1, -modulus)
        });
        let terms = poly.terms().iter().map(|(monomial, factor)| (self.column(monomial), factor.clone()));
        LinearForm { why, ..LinearForm::new(terms.chain(multiple), poly.constant().clone()) }
    }

    fn column(&mut self, monomial: &[Symbol]) -> usize {
        if let Some(column) = self.columns.get(monomial) {
            return *column;
        }
        let factors = (monomial.len() > 1).then(|| {
            let power = monomial.iter().take_while(|symbol| **symbol == monomial[0]).count();
            let (left, right) = monomial.split_at(if power == monomial.len() { power / 2 } else { power });
            (self.column(left), self.column(right))
        });
        let result = self.monomials.len();
        self.monomials.push(monomial.into());
        self.columns.insert(monomial.into(), result);
        self.products.extend(factors.map(|(left, right)| Product { result, left, right }));
        result
    }

    pub fn take_system(&mut self) -> IntegerSystem {
        IntegerSystem {
            columns: self.monomials.len(),
            equations: std::mem::take(&mut self.equations),
            inequalities: std::mem::take(&mut self.inequalities),
        }
    }

    /// Finds bounds for the columns, and adds the rows that follow for the products.
    pub fn propagate(&mut self, budget: &mut Budget) -> Result<(), Failure> {
        self.bounds = vec![(Interval::ALL, Reasons::NONE); self.monomials.len()];
        let opposites: Vec<LinearForm> = self.equations.iter().map(LinearForm::negated).collect();
        for _ in 0..limits::PROPAGATION_ROUNDS {
            let mut propagation = Propagation { bounds: &mut self.bounds, changed: false };
            for row in self.inequalities.iter().chain(&self.equations).chain(&opposites) {
                pay(budget, 3 * row.cost())?;
                propagation.apply_row(row)?;
            }
            for product in &self.products {
                let bits = propagation.bounds[product.result].0.magnitude().map_or(0, |size| size.bits());
                pay(budget, if bits < 64 { 24 } else { 200 })?;
                propagation.apply_product(*product)?;
            }
            if !propagation.changed {
                break;
            }
        }
        for product in self.products.clone() {
            self.add_envelope(product);
        }
        Ok(())
    }

    fn add_envelope(&mut self, Product { result, left, right }: Product) {
        let [result_ends, left_ends, right_ends] = [result, left, right].map(|column| {
            let (bounds, why) = &self.bounds[column];
            (distances(&Poly::monomial(&self.monomials[column]), bounds), *why)
        });
        let mut groups = vec![(mccormick(&left_ends.0, &right_ends.0), left_ends.1 | right_ends.1)];
        if left == right && self.bounds[left].0.contains(&Int::ZERO) {
            groups.push((square_cuts(&Poly::monomial(&self.monomials[left])).into(), Reasons::NONE));
        }
        for (polys, why) in groups.into_iter().chain([result_ends, left_ends, right_ends]) {
            let rows: Vec<_> = polys.iter().map(|poly| self.row(poly, None, why)).collect();
            self.inequalities.extend(rows);
        }
    }
}

struct Propagation<'a> {
    bounds: &'a mut [(Interval, Reasons)],
    changed: bool,
}

impl Propagation<'_> {
    fn narrow(&mut self, column: usize, by: Interval, why: Reasons) -> Result<(), Failure> {
        let (bounds, reasons) = &mut self.bounds[column];
        let narrowed = bounds.meet(&by.limited_to(limits::PROPAGATED_BOUND_BITS));
        if narrowed != *bounds {
            (*bounds, self.changed) = (narrowed, true);
            *reasons |= why;
        }
        if bounds.is_empty() { Err(Failure::Refuted(*reasons)) } else { Ok(()) }
    }

    fn apply_row(&mut self, row: &LinearForm) -> Result<(), Failure> {
        let largest = |bounds: &Interval, factor: &Int| {
            if factor.is_positive() { &bounds.high } else { &bounds.low }.as_ref().map(|end| end * factor)
        };
        let (mut total, mut unbounded, mut why) = (row.constant.clone(), 0, row.why);
        for (column, factor) in &row.terms {
            why |= self.bounds[*column].1;
            match largest(&self.bounds[*column].0, factor) {
                Some(value) => total += value,
                None => unbounded += 1,
            }
        }
        for (column, factor) in &row.terms {
            let rest = match (largest(&self.bounds[*column].0, factor), unbounded) {
                (Some(own), 0) => &total - own,
                (None, 1) => total.clone(),
                _ => continue,
            };
            let end = rest.div_floor(&factor.abs());
            self.narrow(
                *column,
                if factor.is_positive() { Interval::at_least(-end) } else { Interval::at_most(end) },
                why,
            )?;
        }
        Ok(())
    }

    fn apply_product(&mut self, Product { result, left, right }: Product) -> Result<(), Failure> {
        let why = self.bounds[result].1 | self.bounds[left].1 | self.bounds[right].1;
        if left == right {
            self.narrow(result, self.bounds[left].0.clone().power(2), why)?;
            return self.narrow(left, roots(&self.bounds[result].0, &self.bounds[left].0), why);
        }
        self.narrow(result, self.bounds[left].0.multiply(&self.bounds[right].0), why)?;
        for (factor, other) in [(left, right), (right, left)] {
            let factors = self.bounds[factor].0.factors_of(&self.bounds[result].0, &self.bounds[other].0);
            self.narrow(factor, factors.ok_or(Failure::Refuted(why))?, why)?;
        }
        Ok(())
    }
}

/// Holds each member of `base` whose square lies in `square`, which has no negative member.
fn roots(square: &Interval, base: &Interval) -> Interval {
    let outer = square.high.as_ref().map(square_root).map_or(Interval::ALL, |root| Interval::between(-&root, root));
    let Some(hole) = square.low.as_ref().filter(|low| low.is_positive()).map(|low| square_root(&(low - Int::ONE)))
    else {
        return outer;
    };
    if base.is_at_least(&-&hole) {
        outer.meet(&Interval::at_least(hole + Int::ONE))
    } else if base.is_at_most(&hole) {
        outer.meet(&Interval::at_most(-hole - Int::ONE))
    } else {
        outer
    }
}

/// Rounded down.
fn square_root(value: &Int) -> Int {
    if let Some(small) = value.to_i64() {
        return Int::small(small.max(0).isqrt());
    }
    let mut root = Int::power_of_two(value.bits().div_ceil(2));
    loop {
        let next = (value.div_floor(&root) + &root).shift_right(1);
        if next >= root {
            return root;
        }
        root = next;
    }
}
