//! The linear relaxation of a problem: each monomial is a column, tied to its factors by bounds and tangents.

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, Interval};
use rustc_hash::FxHashMap;

use super::linear::{System, pay};
use super::row::{Failure, Reasons, Row};
use super::{Constraint, Monomial, Poly, Symbol};

const PROPAGATION_ROUNDS: usize = 6;

/// Propagation that diverges stops at bounds of this size.
const MAX_BOUND_BITS: usize = 320;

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
    equations: Vec<Row>,
    inequalities: Vec<Row>,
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
    fn row(&mut self, poly: &Poly, modulus: Option<&Int>, why: Reasons) -> Row {
        let multiple = modulus.map(|modulus| {
            self.monomials.push(Monomial::new());
            (self.monomials.len() - 1, -modulus)
        });
        let terms = poly.terms().iter().map(|(monomial, factor)| (self.column(monomial), factor.clone()));
        Row::new(terms.chain(multiple), poly.constant().clone(), why)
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

    pub fn take_system(&mut self) -> System {
        System {
            columns: self.monomials.len(),
            equations: std::mem::take(&mut self.equations),
            inequalities: std::mem::take(&mut self.inequalities),
        }
    }

    /// Finds bounds for the columns, and adds the rows that follow for the products.
    pub fn propagate(&mut self, budget: &mut Budget) -> Result<(), Failure> {
        self.bounds = vec![(Interval::ALL, Reasons::NONE); self.monomials.len()];
        let opposites: Vec<Row> = self.equations.iter().map(Row::negated).collect();
        for _ in 0..PROPAGATION_ROUNDS {
            let mut store = Store { bounds: &mut self.bounds, changed: false };
            for row in self.inequalities.iter().chain(&self.equations).chain(&opposites) {
                pay(budget, 3 * row.cost())?;
                store.apply_row(row)?;
            }
            for product in &self.products {
                let bits = store.bounds[product.result].0.magnitude().map_or(0, |size| size.bits());
                pay(budget, if bits < 64 { 24 } else { 200 })?;
                store.apply_product(*product)?;
            }
            if !store.changed {
                break;
            }
        }
        for product in self.products.clone() {
            self.add_tangents(product);
        }
        Ok(())
    }

    /// Each bound of a factor times each bound of the other: `(x - a)(y - b) ≥ 0` is linear in `x·y`.
    fn add_tangents(&mut self, Product { result, left, right }: Product) {
        let ends = |column: usize| {
            let (bounds, why) = self.bounds[column].clone();
            [(bounds.low, Int::ONE), (bounds.high, Int::MINUS_ONE)]
                .into_iter()
                .filter_map(move |(end, sign)| Some((end?, sign, why)))
        };
        let mut rows = Vec::new();
        let mut tangent = |a: &Int, b: &Int, sign: Int, why| {
            let terms = [(result, sign.clone()), (left, -b * &sign), (right, -a * &sign)];
            rows.push(Row::new(terms, a * b * sign, why));
        };
        for (a, left_sign, left_why) in ends(left) {
            for (b, right_sign, right_why) in ends(right) {
                tangent(&a, &b, &left_sign * right_sign, left_why | right_why);
            }
        }
        if left == right && self.bounds[left].0.contains(&Int::ZERO) {
            // No integer lies between 0 and ±1.
            tangent(&Int::ZERO, &Int::ONE, Int::ONE, Reasons::NONE);
            tangent(&Int::ZERO, &Int::MINUS_ONE, Int::ONE, Reasons::NONE);
        }
        for column in [result, left, right] {
            rows.extend(ends(column).map(|(end, sign, why)| Row::new([(column, sign.clone())], -end * sign, why)));
        }
        self.inequalities.extend(rows);
    }
}

struct Store<'a> {
    bounds: &'a mut [(Interval, Reasons)],
    changed: bool,
}

impl Store<'_> {
    fn narrow(&mut self, column: usize, mut by: Interval, why: Reasons) -> Result<(), Failure> {
        by.low.take_if(|low| low.bits() > MAX_BOUND_BITS);
        by.high.take_if(|high| high.bits() > MAX_BOUND_BITS);
        let (bounds, reasons) = &mut self.bounds[column];
        let narrowed = bounds.meet(&by);
        if narrowed != *bounds {
            (*bounds, self.changed) = (narrowed, true);
            *reasons |= why;
        }
        if bounds.is_empty() { Err(Failure::Refuted(*reasons)) } else { Ok(()) }
    }

    fn apply_row(&mut self, row: &Row) -> Result<(), Failure> {
        let largest = |bounds: &Interval, factor: &Int| {
            if factor.is_positive() { &bounds.high } else { &bounds.low }.as_ref().map(|end| end * factor)
        };
        let (mut total, mut endless, mut why) = (row.constant.clone(), 0, row.why);
        for (column, factor) in &row.terms {
            why |= self.bounds[*column].1;
            match largest(&self.bounds[*column].0, factor) {
                Some(value) => total += value,
                None => endless += 1,
            }
        }
        for (column, factor) in &row.terms {
            let rest = match (largest(&self.bounds[*column].0, factor), endless) {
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
        self.narrow(left, cofactors(&self.bounds[result].0, &self.bounds[right].0), why)?;
        self.narrow(right, cofactors(&self.bounds[result].0, &self.bounds[left].0), why)
    }
}

/// Holds each number whose product with some factor lies in `product`.
fn cofactors(product: &Interval, factor: &Interval) -> Interval {
    if factor.is_at_most(&Int::MINUS_ONE) {
        return cofactors(&product.negate(), &factor.negate());
    }
    let Some(least) = factor.low.as_ref().filter(|low| low.is_positive()) else {
        let size = product.magnitude().filter(|_| !product.contains(&Int::ZERO));
        return size.map_or(Interval::ALL, |size| Interval::between(-&size, size));
    };
    let largest = |top: &Int| match &factor.high {
        _ if !top.is_negative() => top.div_floor(least),
        Some(greatest) => top.div_floor(greatest),
        None => Int::MINUS_ONE,
    };
    Interval { low: product.low.as_ref().map(|low| -largest(&-low)), high: product.high.as_ref().map(largest) }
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
