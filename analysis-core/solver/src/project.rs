//! Finds a box inside the values that some polynomials take together under constraints.
//!
//! Each column is a distance from one known solution, so fixing a symbol is deleting its column. Symbols are eliminated
//! by the dark shadow of Pugh's Omega test, which keeps only points that extend to an integer solution.
//!
//! Under `0 ≤ x ≤ y ≤ 9`, with the solution (2, 5), the box for `x` and `y` is `[0, 5] × [5, 9]`.

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet};
use rustc_hash::FxHashSet;

use super::backjump::Reasons;
use super::limits;
use super::{Constraint, LinearForm, Poly, Symbol};

/// One set for each polynomial, such that every combination of their members comes from some solution. `value` is a
/// solution, whose combination is among them. The first polynomials get the most room.
pub fn inner_box(
    constraints: &[Constraint],
    polys: &[Poly],
    value: &mut impl FnMut(Symbol) -> Int,
    budget: &mut Budget,
) -> Option<Vec<IntSet>> {
    let mut atoms = Vec::new();
    constraints.iter().for_each(|constraint| true_atoms(constraint, value, &mut atoms));
    let mut fixed = FxHashSet::default();
    let mut linearise = |poly: &Poly| fix_factors(poly, &mut fixed);
    polys.iter().for_each(&mut linearise);
    atoms.iter().for_each(|atom| atom.for_each_poly(&mut linearise));

    let mut columns: Vec<Option<Symbol>> = Vec::new();
    let mut row = |poly: &Poly, modulus: Option<&Int>| {
        let linear = poly.substitute(|symbol| fixed.contains(&symbol).then(|| value(symbol).into()));
        let mut column = |symbol: Option<Symbol>| {
            columns.iter().position(|known| symbol.is_some() && *known == symbol).unwrap_or_else(|| {
                columns.push(symbol);
                columns.len() - 1
            })
        };
        let multiple = modulus.map(|modulus| (column(None), -modulus));
        let terms = linear.terms().iter().map(|(monomial, factor)| (column(Some(monomial[0])), factor.clone()));
        let here = poly.evaluate(&mut *value);
        LinearForm::new(terms.chain(multiple), modulus.map_or(here.clone(), |modulus| here.mod_floor(modulus)))
    };
    let mut system =
        Projection { outputs: polys.iter().map(|poly| row(poly, None)).collect(), ..Projection::default() };
    for atom in &atoms {
        match atom {
            Constraint::Zero(poly) => system.equations.push(row(poly, None)),
            Constraint::Multiple(poly, modulus) => system.equations.push(row(poly, Some(modulus))),
            Constraint::NonNegative(poly) => system.inequalities.push(row(poly, None)),
            Constraint::NotMultiple(poly, modulus) => {
                let rest = row(poly, Some(modulus));
                system.inequalities.push(rest.negated().shifted(&(modulus - Int::ONE), Reasons::NONE));
                system.inequalities.push(rest.shifted(&Int::MINUS_ONE, Reasons::NONE));
            }
            Constraint::NonZero(_) | Constraint::All(_) | Constraint::Any(_) => return None,
        }
    }
    let is_solution = system.equations.iter().all(|row| row.constant.is_zero())
        && system.inequalities.iter().all(|row| !row.constant.is_negative());
    if !is_solution {
        return None;
    }
    system.solve_equations(budget)?;
    let axes = system.separate_outputs(budget)?;
    for column in (0..columns.len()).rev().filter(|column| !axes.contains(column)) {
        system.eliminate(column, budget)?;
    }
    system.grow()
}

/// Atoms without disequalities that hold at the solution and imply the constraint.
fn true_atoms(constraint: &Constraint, value: &mut impl FnMut(Symbol) -> Int, atoms: &mut Vec<Constraint>) {
    match constraint {
        Constraint::All(parts) => parts.iter().for_each(|part| true_atoms(part, value, atoms)),
        Constraint::Any(parts) => match parts.iter().find(|part| part.holds(value)) {
            Some(part) => true_atoms(part, value, atoms),
            None => atoms.push(constraint.clone()),
        },
        Constraint::NonZero(poly) if poly.evaluate(&mut *value).is_negative() => {
            atoms.push(Constraint::negative(poly.clone()))
        }
        Constraint::NonZero(poly) => atoms.push(Constraint::positive(poly.clone())),
        _ => atoms.push(constraint.clone()),
    }
    atoms.pop_if(|last| last.as_constant() == Some(true));
}

/// Leaves at most one free factor in each monomial.
fn fix_factors(poly: &Poly, fixed: &mut FxHashSet<Symbol>) {
    for (monomial, _) in poly.terms() {
        let free: Vec<Symbol> = monomial.iter().copied().filter(|symbol| !fixed.contains(symbol)).collect();
        fixed.extend(&free[..free.len().saturating_sub(1)]);
    }
}

/// The columns are distances from the solution.
#[derive(Default)]
struct Projection {
    equations: Vec<LinearForm>,
    /// Each is at least 0.
    inequalities: Vec<LinearForm>,
    outputs: Vec<LinearForm>,
}

impl Projection {
    fn rows(&mut self) -> impl Iterator<Item = &mut LinearForm> {
        self.equations.iter_mut().chain(&mut self.inequalities).chain(&mut self.outputs)
    }

    fn shift(&mut self, column: usize, change: &LinearForm, budget: &mut Budget) -> Option<()> {
        let steps = self.rows().map(|row| if row.shift_column(column, change) { 3 * row.cost() } else { 1 }).sum();
        budget.pay(steps)
    }

    fn fix(&mut self, column: usize) {
        self.rows().for_each(|row| row.terms.retain(|term| term.0 != column));
    }

    fn solve_equations(&mut self, budget: &mut Budget) -> Option<()> {
        while let Some(equation) = self.equations.last() {
            match equation.reduction(|_| true) {
                Some((column, change)) if equation.terms.len() > 1 => self.shift(column, &change, budget)?,
                Some((column, _)) => self.fix(column),
                None => _ = self.equations.pop(),
            }
        }
        Some(())
    }

    /// Changes the columns until each output depends on at most one, which is its own. Returns those.
    fn separate_outputs(&mut self, budget: &mut Budget) -> Option<Vec<usize>> {
        let mut axes = Vec::new();
        for index in 0..self.outputs.len() {
            let own = loop {
                match self.outputs[index].reduction(|column| !axes.contains(&column)) {
                    Some((column, change)) if !change.terms.is_empty() => self.shift(column, &change, budget)?,
                    last => break last.map(|(column, _)| column),
                }
            };
            for (axis, factor) in self.outputs[index].terms.clone().into_iter().filter(|term| Some(term.0) != own) {
                let Some(own) = own else {
                    self.fix(axis);
                    continue;
                };
                // Along the earlier axis, take only steps that the own column can make up for.
                let stride = self.outputs[index].coefficient(own)?.clone();
                let common = factor.gcd(&stride);
                let wider = LinearForm::new([(axis, stride.div_trunc(&common) - Int::ONE)], Int::ZERO);
                self.shift(axis, &wider, budget)?;
                self.shift(own, &LinearForm::new([(axis, -factor.div_trunc(&common))], Int::ZERO), budget)?;
            }
            axes.extend(own);
        }
        Some(axes)
    }

    fn eliminate(&mut self, column: usize, budget: &mut Budget) -> Option<()> {
        self.inequalities.iter_mut().for_each(|row| _ = row.tighten());
        let side = |is_lower: bool| {
            self.inequalities.iter().filter_map(move |row| {
                Some((row, row.coefficient(column).filter(|factor| factor.is_positive() == is_lower)?.abs()))
            })
        };
        let shadows = side(true).flat_map(|(lower, a)| {
            side(false).map(move |(upper, b)| {
                lower.combine(&b, upper, &a).shifted(&-((&a - Int::ONE) * (&b - Int::ONE)), Reasons::NONE)
            })
        });
        let shadows: Vec<LinearForm> = shadows.take(limits::SHADOW_ROWS + 1).collect();
        budget.pay(self.inequalities.len() as u64 + shadows.iter().map(|row| 4 * row.cost()).sum::<u64>())?;
        if shadows.len() > limits::SHADOW_ROWS || shadows.iter().any(|row| row.constant.is_negative()) {
            self.fix(column);
        } else {
            self.inequalities.retain(|row| row.coefficient(column).is_none());
            self.inequalities.extend(shadows.into_iter().filter(|row| !row.terms.is_empty()));
        }
        Some(())
    }

    /// Each output in turn takes all the room that the inequalities still have.
    fn grow(mut self) -> Option<Vec<IntSet>> {
        let side = |output: &LinearForm| {
            let Some((column, stride)) = output.terms.first() else {
                return Some(IntSet::single(output.constant.clone()));
            };
            let reach = |upward: bool| {
                let against =
                    self.inequalities.iter().filter_map(|row| {
                        Some(row.constant.div_floor(
                            &row.coefficient(*column).filter(|factor| factor.is_negative() == upward)?.abs(),
                        ))
                    });
                against.min()
            };
            let (down, up) = (reach(false), reach(true));
            for row in &mut self.inequalities {
                if let Some(factor) = row.coefficient(*column) {
                    row.constant =
                        &row.constant - factor.abs() * if factor.is_negative() { &up } else { &down }.as_ref()?;
                }
            }
            let (below, above) = if stride.is_negative() { (up, down) } else { (down, up) };
            let (centre, stride) = (&output.constant, stride.abs());
            let (min, max) = (below.map(|steps| centre - steps * &stride), above.map(|steps| centre + steps * &stride));
            IntSet::new(min, max, stride, centre.clone())
        };
        self.outputs.iter().map(side).collect()
    }
}
