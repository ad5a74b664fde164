//! A conjunction of constraints over the integers, made ready for many questions.
//!
//! Linear equations are solved, in a way that keeps what they say of divisibility. Other equations go to an ideal.
//! Inequalities go to a simplex with one column for each monomial. Disjunctions wait until they are decided or split.
//! Out of steps, a case forgets constraints: every answer stays true.

mod products;

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use pincer_solver::{Constraint, Monomial, Poly, Symbol, solve};
use pincer_solver::{Form, Simplex};

use super::ideal::{Ideal, cost};
use crate::domains::Empty;

/// How often one finding may lead to the next.
const MAX_ROUNDS: usize = 8;
/// What the exact solver may spend on a case that the simplex cannot refute.
const SOLVER_STEPS: u64 = 8_000;
/// How many of our steps one of the exact solver's takes.
const SOLVER_STEP: u64 = 2;
/// A coefficient of more bits is the modulus of a machine type.
const WRAP_BITS: usize = 16;
const MAX_SPLIT_DEPTH: usize = 40;

#[derive(Clone, Debug)]
pub struct Case {
    /// No image mentions a solved symbol.
    solved: Vec<(Symbol, Poly)>,
    ideal: Ideal,
    /// Each is at least 0.
    rows: Vec<Poly>,
    /// Disjunctions and disequalities.
    open: Vec<Constraint>,
    columns: Vec<Monomial>,
    simplex: Simplex,
    next_symbol: u32,
    /// How many columns `multiply_out` has seen.
    multiplied: usize,
}

impl Case {
    /// The constraints, and all later questions, use only symbols below `symbols`.
    pub fn new<'a>(
        constraints: impl IntoIterator<Item = &'a Constraint>,
        symbols: u32,
        budget: &mut Budget,
    ) -> Result<Case, Empty> {
        let mut case = Case {
            solved: Vec::new(),
            ideal: Ideal::default(),
            rows: Vec::new(),
            open: Vec::new(),
            columns: Vec::new(),
            simplex: Simplex::default(),
            next_symbol: symbols,
            multiplied: 0,
        };
        let constraints: Vec<Constraint> = constraints.into_iter().cloned().collect();
        let _ = budget.spend(30 + 6 * constraints.len() as u64);
        case.assume(constraints, budget)?;
        Ok(case)
    }

    pub fn assume(&mut self, mut news: Vec<Constraint>, budget: &mut Budget) -> Result<(), Empty> {
        for _ in 0..MAX_ROUNDS {
            self.absorb(std::mem::take(&mut news), budget)?;
            self.round_quotients(budget)?;
            for constraint in std::mem::take(&mut self.open) {
                match self.simplify(&constraint, budget) {
                    decided if decided.as_constant() == Some(true) => {}
                    open @ Constraint::Any(_) => self.open.push(open),
                    certain => news.push(certain),
                }
            }
            self.find_equations(&mut news, budget);
            if news.is_empty() {
                break;
            }
        }
        if news.is_empty() { Ok(()) } else { self.absorb(news, budget) }
    }

    fn absorb(&mut self, mut news: Vec<Constraint>, budget: &mut Budget) -> Result<(), Empty> {
        let (mut equations, mut rows) = (Vec::new(), Vec::new());
        news.reverse();
        while let Some(constraint) = news.pop() {
            match constraint {
                Constraint::Zero(poly) => equations.extend((!poly.is_zero()).then_some(poly)),
                Constraint::NonNegative(poly) => rows.push(poly),
                Constraint::Multiple(poly, modulus) => equations.push(poly - self.fresh().scale(&modulus)),
                Constraint::NotMultiple(poly, modulus) => {
                    let rest = poly - self.fresh().scale(&modulus);
                    rows.extend([&rest - Poly::int(1), Poly::int(modulus - Int::ONE) - rest]);
                }
                Constraint::All(parts) => news.extend(parts.iter().rev().cloned()),
                Constraint::NonZero(poly) if poly.is_zero() => return Err(Empty),
                Constraint::NonZero(_) | Constraint::Any(_) => self.open.push(constraint),
            }
        }
        if !equations.is_empty() {
            self.solve_all(equations, budget)?;
            rows.splice(0..0, std::mem::take(&mut self.rows));
            (self.columns, self.simplex, self.multiplied) = (Vec::new(), Simplex::default(), 0);
            for member in self.ideal.clone().members() {
                let form = self.form(member);
                let feasible = self.simplex.add_row(form.negated(), budget) && self.simplex.add_row(form, budget);
                feasible.then_some(()).ok_or(Empty)?;
            }
        }
        rows.iter().try_for_each(|row| self.add_row(row, budget))
    }

    fn fresh(&mut self) -> Poly {
        self.next_symbol += 1;
        Symbol(self.next_symbol - 1).into()
    }

    fn solve_all(&mut self, mut equations: Vec<Poly>, budget: &mut Budget) -> Result<(), Empty> {
        while !equations.is_empty() && !budget.is_empty() {
            let mut curved: Vec<Poly> = std::mem::take(&mut self.ideal).members().cloned().collect();
            for equation in std::mem::take(&mut equations) {
                match self.substitute(&equation, budget) {
                    linear if linear.degree() <= 1 => self.solve(linear, budget)?,
                    other => curved.push(other),
                }
            }
            for equation in curved {
                let equation = self.substitute(&equation, budget);
                self.ideal.insert(equation, &mut equations, budget);
            }
        }
        Ok(())
    }

    /// Euclid's algorithm on the coefficients, by changes of variable that keep all values integers.
    fn solve(&mut self, mut equation: Poly, budget: &mut Budget) -> Result<(), Empty> {
        while budget.spend(cost(&equation) * (2 + self.solved.len() as u64 / 2)) {
            let Constraint::Zero(poly) = Constraint::zero(equation) else { return Err(Empty) };
            let smallest = poly.terms().iter().rev().min_by_key(|(_, factor)| factor.abs());
            let Some((monomial, factor)) = smallest else { break };
            let symbol = monomial[0];
            let others = poly.terms().iter().filter(|term| term.0 != *monomial);
            let shift = Poly::from_terms(others.map(|(other, its)| (other.clone(), -its.div_floor(factor))));
            let mut image = shift.with_constant(-poly.constant().div_floor(factor));
            if !factor.abs().is_one() {
                image = image + self.fresh();
            }
            for (_, earlier) in self.solved.iter_mut().filter(|(_, earlier)| earlier.mentions(symbol)) {
                *earlier = earlier.replace(symbol, &image);
            }
            equation = if factor.abs().is_one() { Poly::ZERO } else { poly.replace(symbol, &image) };
            self.solved.push((symbol, image));
            if equation.is_zero() {
                break;
            }
        }
        Ok(())
    }

    /// In terms of symbols that the linear equations leave free.
    pub fn substitute(&self, poly: &Poly, budget: &mut Budget) -> Poly {
        let image = |symbol| self.solved.iter().find(|(solved, _)| *solved == symbol).map(|(_, image)| image);
        compose(poly, image, budget).unwrap_or_else(|| poly.clone())
    }

    /// `(rest, scale)` with `rest = scale·poly` in this case. The rest is 0 for what the equations imply.
    pub fn reduce(&self, poly: &Poly, budget: &mut Budget) -> (Poly, Int) {
        let poly = self.substitute(poly, budget);
        if self.ideal.is_empty() || poly.degree() <= 1 { (poly, Int::ONE) } else { self.ideal.reduce(&poly, budget) }
    }

    fn column(&mut self, monomial: &Monomial) -> usize {
        self.columns.iter().position(|column| column == monomial).unwrap_or_else(|| {
            self.columns.push(monomial.clone());
            self.simplex.add_column();
            self.columns.len() - 1
        })
    }

    fn form(&mut self, poly: &Poly) -> Form {
        let terms = poly.terms().iter().map(|(monomial, factor)| (self.column(monomial), factor.clone())).collect();
        Form { terms, constant: poly.constant().clone() }
    }

    fn add_row(&mut self, poly: &Poly, budget: &mut Budget) -> Result<(), Empty> {
        let row = match Constraint::non_negative(self.reduce(poly, budget).0) {
            Constraint::NonNegative(row) => row,
            decided => return if decided == Constraint::TRUE { Ok(()) } else { Err(Empty) },
        };
        let is_implied = |other: &Poly| other.constant() <= row.constant() && other.terms() == row.terms();
        if !budget.spend(6 + self.rows.len() as u64 / 4) || self.rows.iter().any(is_implied) {
            return Ok(());
        }
        let form = self.form(&row);
        self.rows.push(row);
        self.simplex.add_row(form, budget).then_some(()).ok_or(Empty)
    }

    /// Rounds the bounds of each symbol that has a coefficient other than ±1. This decides most quotients and wraps.
    fn round_quotients(&mut self, budget: &mut Budget) -> Result<(), Empty> {
        let terms = self.rows.iter().flat_map(Poly::terms);
        let scaled = terms.filter(|(monomial, factor)| monomial.len() == 1 && factor.bits() > 1);
        let mut symbols: Vec<Symbol> = scaled.map(|(monomial, _)| monomial[0]).collect();
        symbols.sort_unstable();
        symbols.dedup();
        for poly in symbols.into_iter().map(Poly::symbol).flat_map(|symbol| [-&symbol, symbol]) {
            let form = self.form(&poly);
            if let Some(most) = self.simplex.maximum(&form, budget)
                && self.simplex.integer(form.terms[0].0).is_none()
            {
                self.add_row(&(Poly::int(most) - poly), budget)?;
            }
        }
        Ok(())
    }

    /// Finds the inequalities that are equations.
    fn find_equations(&mut self, news: &mut Vec<Constraint>, budget: &mut Budget) {
        for index in 0..self.rows.len() {
            let row = self.rows[index].clone();
            let form = self.form(&row);
            if !self.simplex.may_reach(&form, &Int::ONE, budget) {
                news.push(Constraint::Zero(row));
            }
        }
    }

    /// Without the parts that are true, or false, all over this case. Disequalities become disjunctions.
    fn simplify(&mut self, constraint: &Constraint, budget: &mut Budget) -> Constraint {
        constraint.map_atoms(&mut |atom| match atom {
            Constraint::NonNegative(poly) => self.simplify_row(poly, budget),
            Constraint::Zero(poly) | Constraint::NonZero(poly) => {
                let sides = match Constraint::zero(self.reduce(poly, budget).0) {
                    Constraint::Zero(poly) => [-&poly, poly].map(|side| self.simplify_row(&side, budget)),
                    _ => [Constraint::FALSE; 2],
                };
                let zero = Constraint::all(sides);
                if matches!(atom, Constraint::Zero(_)) { zero } else { zero.negated() }
            }
            _ => atom.map(&mut |poly| self.substitute(poly, budget)),
        })
    }

    fn simplify_row(&mut self, poly: &Poly, budget: &mut Budget) -> Constraint {
        let constraint = Constraint::non_negative(self.reduce(poly, budget).0);
        let Constraint::NonNegative(row) = &constraint else { return constraint };
        let form = self.form(row);
        if !self.simplex.may_reach(&form, &Int::ZERO, budget) {
            Constraint::FALSE
        } else if !self.simplex.may_reach(&form.negated(), &Int::ONE, budget) {
            Constraint::TRUE
        } else {
            constraint
        }
    }

    /// Whether the constraint holds all over this case, as far as can be told without splitting it.
    pub fn implies(&mut self, constraint: &Constraint, budget: &mut Budget) -> bool {
        self.simplify(constraint, budget) == Constraint::TRUE
    }

    /// A number that the polynomial is never below.
    pub fn least(&mut self, poly: &Poly, budget: &mut Budget) -> Result<Option<Int>, Empty> {
        let (rest, scale) = self.reduce(poly, budget);
        if rest.as_constant().is_some() {
            return Ok(Some(rest.constant().div_ceil(&scale)));
        }
        if rest.degree() > 1 {
            self.form(&rest);
            self.multiply_out(budget)?;
        }
        let content = rest.content();
        let form = self.form(&rest.with_constant(Int::ZERO).divide(&content)).negated();
        Ok(self.simplex.maximum(&form, budget).map(|most| (rest.constant() - most * content).div_ceil(&scale)))
    }

    pub fn rows(&self) -> &[Poly] {
        &self.rows
    }

    pub fn is_curved(&self) -> bool {
        self.columns.iter().any(|column| column.len() > 1)
    }

    /// Bounds the products, if that may show that a machine integer does not wrap around.
    pub fn settle_wraps(&mut self, budget: &mut Budget) -> Result<(), Empty> {
        let wraps = self.rows.iter().flat_map(Poly::terms).any(|(_, factor)| factor.bits() > WRAP_BITS);
        if wraps && self.is_curved() {
            self.multiply_out(budget)?;
            self.assume(Vec::new(), budget)?;
        }
        Ok(())
    }

    /// The case in at most `limit` parts, each with fewer disjunctions.
    pub fn split(mut self, limit: usize, parts: &mut Vec<Case>, budget: &mut Budget) {
        let fits = |open: &Constraint| matches!(open, Constraint::Any(ways) if ways.len() <= limit);
        let Some(Constraint::Any(ways)) = self.open.iter().rposition(fits).map(|index| self.open.remove(index)) else {
            return parts.push(self);
        };
        for way in ways.iter() {
            if let Ok(part) = self.with(way, budget) {
                part.split(limit / ways.len(), parts, budget);
            }
        }
    }

    fn with(&self, constraint: &Constraint, budget: &mut Budget) -> Result<Case, Empty> {
        let _ = budget.spend((8 + 2 * self.rows.len() + self.columns.len().pow(2) / 2) as u64);
        let mut case = self.clone();
        case.assume(vec![constraint.clone()], budget)?;
        Ok(case)
    }

    /// True only if no integers satisfy the case.
    pub fn refute(self, budget: &mut Budget) -> bool {
        self.refute_at(0, budget)
    }

    fn refute_at(mut self, depth: usize, budget: &mut Budget) -> bool {
        if budget.is_empty() || depth > MAX_SPLIT_DEPTH {
            return false;
        }
        if let Some(Constraint::Any(ways)) = self.open.pop() {
            return ways
                .iter()
                .all(|way| self.with(way, budget).map_or(true, |part| part.refute_at(depth + 1, budget)));
        }
        if self.is_solved() {
            return false;
        }
        let rows = self.rows.iter().cloned().map(Constraint::NonNegative);
        let constraints: Vec<_> = rows.chain(self.ideal.members().cloned().map(Constraint::Zero)).collect();
        if self.is_curved() && self.use_products(budget).is_err() {
            return true;
        }
        let before = budget.left();
        let solution = budget.lend(SOLVER_STEPS, |budget| solve(&constraints, budget));
        let _ = budget.spend((before - budget.left()) * (SOLVER_STEP - 1));
        solution.is_unsat()
    }

    /// Whether the simplex stands on integers whose products are right.
    fn is_solved(&self) -> bool {
        let value = |symbol: &Symbol| self.simplex.integer(self.columns.iter().position(|it| it[..] == [*symbol])?);
        self.columns.iter().enumerate().all(|(column, monomial)| {
            let product = monomial.iter().try_fold(Int::ONE, |product, symbol| Some(product * value(symbol)?));
            product.is_some() && product == self.simplex.integer(column)
        })
    }

    fn use_products(&mut self, budget: &mut Budget) -> Result<(), Empty> {
        let (mut ideal, mut equations) = (self.ideal.clone(), Vec::new());
        ideal.complete(&mut equations, budget);
        if !equations.is_empty() || !ideal.members().eq(self.ideal.members()) {
            equations.extend(ideal.members().cloned());
            self.assume(equations.into_iter().map(Constraint::Zero).collect(), budget)?;
        }
        self.multiply_out(budget)?;
        self.round_quotients(budget)
    }
}

/// The polynomial with its symbols replaced by those images that there are. `None` when out of steps.
pub fn compose<'a>(poly: &Poly, image: impl Fn(Symbol) -> Option<&'a Poly>, budget: &mut Budget) -> Option<Poly> {
    let (mut size, mut changes) = (0u64, false);
    for (monomial, _) in poly.terms() {
        let images = monomial.iter().filter_map(|&symbol| image(symbol)).inspect(|_| changes = true);
        size = size.saturating_add(images.fold(1, |size, image| image.terms().len() as u64 * size + size).min(1 << 20));
    }
    if !changes {
        return budget.spend(1).then(|| poly.clone());
    }
    budget.spend(4 * size + cost(poly)).then_some(())?;
    let mut terms: Vec<(Monomial, Int)> = vec![(Monomial::new(), poly.constant().clone())];
    for (monomial, factor) in poly.terms() {
        let whole = |symbol: &Symbol| image(*symbol).cloned().unwrap_or_else(|| Poly::symbol(*symbol));
        if monomial.iter().all(|&symbol| image(symbol).is_none()) {
            terms.push((monomial.clone(), factor.clone()));
        } else if let Some(product) = monomial.iter().map(whole).reduce(|a, b| a * b) {
            terms.extend(product.terms().iter().map(|(monomial, its)| (monomial.clone(), its * factor)));
            terms[0].1 += product.constant() * factor;
        }
    }
    Some(Poly::from_terms(terms))
}
