//! A conjunction of constraints over the integers, prepared for many questions.
//!
//! Linear equations are solved over the integers, which keeps what they say of divisibility. Other equations go to an
//! ideal. Inequalities go to a simplex with one column for each monomial. Disjunctions wait until they are decided or
//! split. From `x = 2y` and `x ≥ 1` it gets `y ≥ 1`, so the least `x` is 2.
//!
//! Out of steps, it forgets constraints. That makes its answers weaker, and leaves them true.

mod products;

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;

use super::ideal::Ideal;
use super::{Constraint, LinearForm, Monomial, Poly, Simplex, Symbol, limits, solve};

/// No integers satisfy the constraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Infeasible;

/// What the caller's constraints are made of.
#[derive(Clone, Copy, Debug)]
pub struct Vocabulary {
    /// The constraints, and all later questions, use only symbols below this.
    pub symbols: u32,
    /// A constant with more bits comes from the range of a machine type. Multiplying such bounds proves little.
    pub constant_bits: usize,
}

#[derive(Clone, Debug)]
pub struct Conjunction {
    /// No image mentions a solved symbol.
    solved: Vec<(Symbol, Poly)>,
    ideal: Ideal,
    /// Each is at least 0.
    rows: Vec<Poly>,
    /// Disjunctions and disequalities.
    open: Vec<Constraint>,
    columns: Vec<Monomial>,
    simplex: Simplex,
    /// Its symbols grow by those that solving equations brings in.
    vocabulary: Vocabulary,
    /// How many columns `bound_products` has seen.
    bounded_columns: usize,
}

impl Conjunction {
    pub fn new<'a>(
        constraints: impl IntoIterator<Item = &'a Constraint>,
        vocabulary: Vocabulary,
        budget: &mut Budget,
    ) -> Result<Conjunction, Infeasible> {
        let mut case = Conjunction {
            solved: Vec::new(),
            ideal: Ideal::default(),
            rows: Vec::new(),
            open: Vec::new(),
            columns: Vec::new(),
            simplex: Simplex::default(),
            vocabulary,
            bounded_columns: 0,
        };
        let constraints: Vec<Constraint> = constraints.into_iter().cloned().collect();
        budget.charge(30 + 6 * constraints.len() as u64);
        case.assume(constraints, budget)?;
        Ok(case)
    }

    pub fn assume(&mut self, mut pending: Vec<Constraint>, budget: &mut Budget) -> Result<(), Infeasible> {
        for _ in 0..limits::DEDUCTION_ROUNDS {
            self.absorb(std::mem::take(&mut pending), budget)?;
            self.round_quotients(budget)?;
            for constraint in std::mem::take(&mut self.open) {
                match self.simplify(&constraint, budget) {
                    decided if decided.as_constant() == Some(true) => {}
                    open @ Constraint::Any(_) => self.open.push(open),
                    certain => pending.push(certain),
                }
            }
            self.find_equations(&mut pending, budget);
            if pending.is_empty() {
                break;
            }
        }
        if pending.is_empty() { Ok(()) } else { self.absorb(pending, budget) }
    }

    fn absorb(&mut self, mut pending: Vec<Constraint>, budget: &mut Budget) -> Result<(), Infeasible> {
        let (mut equations, mut rows) = (Vec::new(), Vec::new());
        pending.reverse();
        while let Some(constraint) = pending.pop() {
            match constraint {
                Constraint::Zero(poly) => equations.extend((!poly.is_zero()).then_some(poly)),
                Constraint::NonNegative(poly) => rows.push(poly),
                Constraint::Multiple(poly, modulus) => equations.push(poly - self.fresh().scale(&modulus)),
                Constraint::NotMultiple(poly, modulus) => {
                    let rest = poly - self.fresh().scale(&modulus);
                    rows.extend([&rest - Poly::int(1), Poly::int(modulus - Int::ONE) - rest]);
                }
                Constraint::All(parts) => pending.extend(parts.iter().rev().cloned()),
                Constraint::NonZero(poly) if poly.is_zero() => return Err(Infeasible),
                Constraint::NonZero(_) | Constraint::Any(_) => self.open.push(constraint),
            }
        }
        if !equations.is_empty() {
            self.solve_all(equations, budget)?;
            rows.splice(0..0, std::mem::take(&mut self.rows));
            (self.columns, self.simplex, self.bounded_columns) = (Vec::new(), Simplex::default(), 0);
            for member in self.ideal.clone().members() {
                let form = self.form(member);
                if !(self.simplex.add_row(form.negated(), budget) && self.simplex.add_row(form, budget)) {
                    return Err(Infeasible);
                }
            }
        }
        rows.iter().try_for_each(|row| self.add_row(row, budget))
    }

    fn fresh(&mut self) -> Poly {
        self.vocabulary.symbols += 1;
        Symbol(self.vocabulary.symbols - 1).into()
    }

    fn solve_all(&mut self, mut equations: Vec<Poly>, budget: &mut Budget) -> Result<(), Infeasible> {
        while !equations.is_empty() && !budget.is_empty() {
            let mut nonlinear: Vec<Poly> = std::mem::take(&mut self.ideal).members().cloned().collect();
            for equation in std::mem::take(&mut equations) {
                match self.substitute(&equation, budget) {
                    linear if linear.degree() <= 1 => self.solve(linear, budget)?,
                    other => nonlinear.push(other),
                }
            }
            for equation in nonlinear {
                let equation = self.substitute(&equation, budget);
                self.ideal.insert(equation, &mut equations, budget);
            }
        }
        Ok(())
    }

    fn solve(&mut self, mut equation: Poly, budget: &mut Budget) -> Result<(), Infeasible> {
        while !equation.is_zero() && budget.spend(equation.cost() * (2 + self.solved.len() as u64 / 2)) {
            let Constraint::Zero(poly) = Constraint::zero(equation) else { return Err(Infeasible) };
            let terms = poly.terms().iter().map(|(monomial, factor)| (monomial[0].0 as usize, factor.clone()));
            let Some((column, change)) = LinearForm::new(terms, poly.constant().clone()).elimination() else { break };
            let symbol = Symbol(column as u32);
            let others = change.terms.iter().filter(|term| term.0 != column);
            let others = others.map(|(other, factor)| (Monomial::from_slice(&[Symbol(*other as u32)]), factor.clone()));
            let mut image = Poly::from_terms(others).with_constant(change.constant.clone());
            equation = Poly::ZERO;
            if change.coefficient(column).is_none() {
                image = image + self.fresh();
                equation = poly.replace(symbol, &image);
            }
            for (_, earlier) in self.solved.iter_mut().filter(|(_, earlier)| earlier.mentions(symbol)) {
                *earlier = earlier.replace(symbol, &image);
            }
            self.solved.push((symbol, image));
        }
        Ok(())
    }

    /// In terms of symbols that the linear equations leave free.
    pub fn substitute(&self, poly: &Poly, budget: &mut Budget) -> Poly {
        let image = |symbol| self.solved.iter().find(|(solved, _)| *solved == symbol).map(|(_, image)| image);
        poly.compose(image, budget).unwrap_or_else(|| poly.clone())
    }

    /// `(rest, scale)` with `rest = scale·poly` on all solutions. The rest is 0 for what the equations imply.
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

    fn form(&mut self, poly: &Poly) -> LinearForm {
        let terms = poly.terms().iter().map(|(monomial, factor)| (self.column(monomial), factor.clone()));
        LinearForm::new(terms, poly.constant().clone())
    }

    fn add_row(&mut self, poly: &Poly, budget: &mut Budget) -> Result<(), Infeasible> {
        let row = match Constraint::non_negative(self.reduce(poly, budget).0) {
            Constraint::NonNegative(row) => row,
            decided => return if decided == Constraint::TRUE { Ok(()) } else { Err(Infeasible) },
        };
        let is_implied = |other: &Poly| other.constant() <= row.constant() && other.terms() == row.terms();
        if !budget.spend(6 + self.rows.len() as u64 / 4) || self.rows.iter().any(is_implied) {
            return Ok(());
        }
        let form = self.form(&row);
        self.rows.push(row);
        if self.simplex.add_row(form, budget) { Ok(()) } else { Err(Infeasible) }
    }

    /// Rounds the bounds of each symbol that has a coefficient other than ±1. This decides most quotients and wraps.
    fn round_quotients(&mut self, budget: &mut Budget) -> Result<(), Infeasible> {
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

    /// Finds the inequalities that hold only as equations.
    fn find_equations(&mut self, pending: &mut Vec<Constraint>, budget: &mut Budget) {
        for index in 0..self.rows.len() {
            let row = self.rows[index].clone();
            let form = self.form(&row);
            if !self.simplex.may_reach(&form, &Int::ONE, budget) {
                pending.push(Constraint::Zero(row));
            }
        }
    }

    /// Without the parts that are true, or false, on all solutions. Disequalities become disjunctions.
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

    /// Whether the constraint holds on all solutions, as far as can be told without a case split.
    pub fn implies(&mut self, constraint: &Constraint, budget: &mut Budget) -> bool {
        self.simplify(constraint, budget) == Constraint::TRUE
    }

    /// True only if the constraint holds on all solutions. Unlike `implies`, this splits cases where it must.
    pub fn entails(&mut self, constraint: &Constraint, budget: &mut Budget) -> bool {
        let is_plain = match constraint {
            Constraint::NonNegative(poly) => {
                self.least(poly, budget).map_or(true, |least| least.is_some_and(|least| !least.is_negative()))
            }
            _ => self.implies(constraint, budget),
        };
        is_plain || self.with(&constraint.negated(), budget).map_or(true, |rest| rest.is_unsat(budget))
    }

    /// A number that the polynomial is never below.
    pub fn least(&mut self, poly: &Poly, budget: &mut Budget) -> Result<Option<Int>, Infeasible> {
        let (rest, scale) = self.reduce(poly, budget);
        if rest.as_constant().is_some() {
            return Ok(Some(rest.constant().div_ceil(&scale)));
        }
        if rest.degree() > 1 {
            self.form(&rest);
            self.bound_products(budget)?;
        }
        let content = rest.content();
        let form = self.form(&rest.with_constant(Int::ZERO).divide(&content)).negated();
        Ok(self.simplex.maximum(&form, budget).map(|most| (rest.constant() - most * content).div_ceil(&scale)))
    }

    /// Each is at least 0, and has only symbols that the linear equations leave free.
    pub fn inequalities(&self) -> &[Poly] {
        &self.rows
    }

    fn is_nonlinear(&self) -> bool {
        self.columns.iter().any(|column| column.len() > 1)
    }

    /// At most `limit` cases that cover the conjunction, each with fewer disjunctions.
    pub fn cases(mut self, limit: usize, budget: &mut Budget) -> Vec<Conjunction> {
        let mut cases = Vec::new();
        if self.decide_wraps(budget).is_ok() {
            self.split(limit, &mut cases, budget);
        }
        cases
    }

    /// Bounds the products, if that may show that a machine integer does not wrap around.
    fn decide_wraps(&mut self, budget: &mut Budget) -> Result<(), Infeasible> {
        let wraps = self.rows.iter().flat_map(Poly::terms).any(|(_, factor)| factor.bits() > limits::MODULUS_BITS);
        if wraps && self.is_nonlinear() {
            self.bound_products(budget)?;
            self.assume(Vec::new(), budget)?;
        }
        Ok(())
    }

    fn split(mut self, limit: usize, cases: &mut Vec<Conjunction>, budget: &mut Budget) {
        let fits = |open: &Constraint| matches!(open, Constraint::Any(ways) if ways.len() <= limit);
        let Some(Constraint::Any(ways)) = self.open.iter().rposition(fits).map(|index| self.open.remove(index)) else {
            return cases.push(self);
        };
        for way in ways.iter() {
            if let Ok(case) = self.with(way, budget) {
                case.split(limit / ways.len(), cases, budget);
            }
        }
    }

    fn with(&self, constraint: &Constraint, budget: &mut Budget) -> Result<Conjunction, Infeasible> {
        budget.charge((8 + 2 * self.rows.len() + self.columns.len().pow(2) / 2) as u64);
        let mut case = self.clone();
        case.assume(vec![constraint.clone()], budget)?;
        Ok(case)
    }

    /// True only if no integers satisfy the conjunction.
    pub fn is_unsat(self, budget: &mut Budget) -> bool {
        self.refute_at(0, budget)
    }

    fn refute_at(mut self, depth: usize, budget: &mut Budget) -> bool {
        if budget.is_empty() || depth > limits::DISJUNCTION_DEPTH {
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
        if self.is_nonlinear() && self.use_products(budget).is_err() {
            return true;
        }
        let before = budget.left();
        let solution = budget.lend(limits::FALLBACK_STEPS, |budget| solve(&constraints, budget));
        // A step of `solve` takes about as long as two here.
        budget.charge(before - budget.left());
        solution.is_unsat()
    }

    /// Whether the simplex's point is a solution: it is integral, and each monomial's column is its factors' product.
    fn is_solved(&self) -> bool {
        let value = |symbol: &Symbol| self.simplex.integer(self.columns.iter().position(|it| it[..] == [*symbol])?);
        self.columns.iter().enumerate().all(|(column, monomial)| {
            let product = monomial.iter().try_fold(Int::ONE, |product, symbol| Some(product * value(symbol)?));
            product.is_some() && product == self.simplex.integer(column)
        })
    }

    fn use_products(&mut self, budget: &mut Budget) -> Result<(), Infeasible> {
        let (mut ideal, mut equations) = (self.ideal.clone(), Vec::new());
        ideal.complete(&mut equations, budget);
        if !equations.is_empty() || !ideal.members().eq(self.ideal.members()) {
            equations.extend(ideal.members().cloned());
            self.assume(equations.into_iter().map(Constraint::Zero).collect(), budget)?;
        }
        self.bound_products(budget)?;
        self.round_quotients(budget)
    }
}
