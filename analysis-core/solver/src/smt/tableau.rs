//! The simplex of Dutertre and de Moura, as a theory of the SAT solver. Each literal is a bound on one column, and a row
//! that cannot meet its bounds is a clause to learn. Unlike `Simplex`, it takes bounds back when the solver does.
//!
//! With the row `s = x - y`, the literals `s ≥ 1`, `x ≤ 3` and `y ≥ 3` are such a conflict.
//!
//! Rows have integer coefficients and one denominator each. A column that is not basic always holds an integer.

use batsat::{Lit, Theory, TheoryArg};
use pincer_ir::number::{Int, Interval};

use crate::LinearForm;

/// With the literal that set it, unless it always holds.
type Bound = Option<(Int, Option<Lit>)>;

const LOW: usize = 0;
const HIGH: usize = 1;

struct Column {
    bounds: [Bound; 2],
    /// If it is basic.
    row: Option<usize>,
}

/// `denominator · basic = form`.
struct Row {
    basic: usize,
    denominator: Int,
    form: LinearForm,
}

#[derive(Default)]
pub struct Tableau {
    columns: Vec<Column>,
    /// For a basic column, times its row's denominator.
    values: Vec<Int>,
    rows: Vec<Row>,
    /// For a variable of the solver: it says that this column is at least this.
    atoms: Vec<Option<(usize, Int)>>,
    /// The bounds that were replaced, with their columns and sides.
    trail: Vec<(usize, usize, Bound)>,
    /// For each decision level, the length of `trail` and `asserted` at its start.
    levels: Vec<(usize, usize)>,
    /// How many of the solver's literals have been taken in.
    asserted: usize,
    /// Whether a basic column may be outside its bounds.
    is_stale: bool,
    /// At 0 it finds no more conflicts.
    pub steps_left: u64,
}

impl Tableau {
    pub fn add_column(&mut self, bounds: &Interval) -> usize {
        let fixed = |end: &Option<Int>| end.clone().map(|end| (end, None));
        self.columns.push(Column { bounds: [fixed(&bounds.low), fixed(&bounds.high)], row: None });
        self.values.push(bounds.clamp(Int::ZERO));
        self.columns.len() - 1
    }

    /// A new column that equals the sum.
    pub fn add_sum(&mut self, terms: &[(usize, Int)]) -> usize {
        let basic = self.add_column(&Interval::ALL);
        let mut row = Row { basic, denominator: Int::ONE, form: LinearForm::new(terms.iter().cloned(), Int::ZERO) };
        for index in terms.iter().filter_map(|(column, _)| self.columns[*column].row) {
            row.eliminate(&self.rows[index]);
        }
        self.values[basic] = row.form.slope(&self.values);
        self.columns[basic].row = Some(self.rows.len());
        self.rows.push(row);
        basic
    }

    pub fn add_atom(&mut self, literal: Lit, column: usize, least: Int) {
        let index = literal.var().idx() as usize;
        self.atoms.resize(self.atoms.len().max(index + 1), None);
        self.atoms[index] = Some((column, least));
        // The solver may have fixed the literal already.
        self.asserted = 0;
    }

    /// If the column's value is no integer, the next one above.
    pub fn rounded_up(&self, column: usize) -> Option<Int> {
        let (value, denominator) = (&self.values[column], &self.rows[self.columns[column].row?].denominator);
        (!denominator.divides(value)).then(|| value.div_ceil(denominator))
    }

    fn spend(&mut self, steps: usize) {
        self.steps_left = self.steps_left.saturating_sub(steps as u64);
    }

    /// The error lists literals that cannot all hold.
    fn assert(&mut self, literal: Lit) -> Result<(), Vec<Lit>> {
        let Some(Some((column, least))) = self.atoms.get(literal.var().idx() as usize) else { return Ok(()) };
        let (column, side, end) =
            if literal.sign() { (*column, LOW, least.clone()) } else { (*column, HIGH, least - Int::ONE) };
        self.spend(3);
        let bounds = &mut self.columns[column].bounds;
        if bounds[side].as_ref().is_some_and(|(old, _)| !is_beyond(side, old, &end)) {
            return Ok(());
        }
        if let Some((_, reason)) = bounds[1 - side].as_ref().filter(|(other, _)| is_beyond(side, other, &end)) {
            return Err(reason.iter().copied().chain([literal]).collect());
        }
        self.trail.push((column, side, bounds[side].replace((end.clone(), Some(literal)))));
        if self.is_outside(column, side) {
            self.is_stale = true;
            if self.columns[column].row.is_none() {
                self.set(column, end);
            }
        }
        Ok(())
    }

    fn is_outside(&self, column: usize, side: usize) -> bool {
        let (Column { bounds, row }, value) = (&self.columns[column], &self.values[column]);
        bounds[side].as_ref().is_some_and(|(end, _)| match row {
            Some(row) => is_beyond(side, value, &(end * &self.rows[*row].denominator)),
            None => is_beyond(side, value, end),
        })
    }

    /// For a column that is not basic.
    fn set(&mut self, column: usize, value: Int) {
        self.spend(self.rows.len() / 4);
        let change = &value - &self.values[column];
        self.values[column] = value;
        for row in &self.rows {
            if let Some(factor) = row.form.coefficient(column) {
                self.values[row.basic] += factor * &change;
            }
        }
    }

    /// Pivots, by Bland's rule, until every column is within its bounds.
    fn repair(&mut self) -> Result<(), Vec<Lit>> {
        while self.is_stale && self.steps_left > 0 {
            self.spend(self.rows.len() / 2);
            let sides =
                self.rows.iter().enumerate().flat_map(|(index, row)| [LOW, HIGH].map(|it| (row.basic, it, index)));
            let Some((basic, side, index)) = sides.filter(|&(basic, side, _)| self.is_outside(basic, side)).min()
            else {
                self.is_stale = false;
                break;
            };
            // For each column of the row, the bound that it would have to move towards.
            let ways = self.rows[index].form.terms.iter().map(|(column, factor)| {
                (*column, &self.columns[*column].bounds[if factor.is_positive() { 1 - side } else { side }])
            });
            let can_move =
                |(column, bound): &(usize, &Bound)| bound.as_ref().is_none_or(|(end, _)| *end != self.values[*column]);
            let own = &self.columns[basic].bounds[side];
            match (ways.clone().find(can_move), own) {
                (Some((entering, _)), Some((end, _))) => self.pivot(index, entering, end.clone()),
                _ => return Err(ways.map(|way| way.1).chain([own]).filter_map(|bound| bound.as_ref()?.1).collect()),
            }
        }
        Ok(())
    }

    /// Makes the column basic in this row, whose basic column gets the value.
    fn pivot(&mut self, index: usize, entering: usize, value: Int) {
        let Row { basic: leaving, denominator, form } = &self.rows[index];
        let (leaving, factor) = (*leaving, form.coefficient(entering).cloned().unwrap_or_default());
        let others = form.terms.iter().filter(|term| term.0 != entering).cloned();
        let form = LinearForm::new(others.chain([(leaving, -denominator)]), Int::ZERO);
        let form = if factor.is_positive() { form.negated() } else { form };
        let (new, mut steps) = (Row { basic: entering, denominator: factor.abs(), form }, self.rows.len() as u64 / 4);
        (self.columns[leaving].row, self.columns[entering].row) = (None, Some(index));
        self.values[leaving] = value;
        self.values[entering] = new.form.slope(&self.values);
        for row in self.rows.iter_mut().filter(|row| row.basic != leaving) {
            if row.eliminate(&new) {
                self.values[row.basic] = row.form.slope(&self.values);
                steps += 4 + 2 * row.form.cost();
            }
        }
        self.rows[index] = new;
        self.spend(steps as usize);
    }

    fn take_in(&mut self, literals: &[Lit]) -> Result<(), Vec<Lit>> {
        for &literal in &literals[self.asserted..] {
            self.assert(literal)?;
            self.asserted += 1;
        }
        self.repair()
    }
}

/// Whether the value breaks the bound on that side.
fn is_beyond(side: usize, value: &Int, end: &Int) -> bool {
    if side == LOW { value < end } else { value > end }
}

impl Row {
    /// Puts the other row in the place of its basic column. Tells whether this row had that.
    fn eliminate(&mut self, other: &Row) -> bool {
        let Some(position) = self.form.terms.iter().position(|term| term.0 == other.basic) else { return false };
        let (_, factor) = self.form.terms.remove(position);
        self.form = self.form.combine(&other.denominator, &other.form, &factor);
        self.denominator *= &other.denominator;
        if !self.denominator.is_one() {
            let common = self.form.terms.iter().fold(self.denominator.clone(), |common, term| common.gcd(&term.1));
            self.form.terms.iter_mut().for_each(|term| term.1 = term.1.div_trunc(&common));
            self.denominator = self.denominator.div_trunc(&common);
        }
        true
    }
}

impl Theory for Tableau {
    fn partial_check(&mut self, solver: &mut TheoryArg) {
        // Once out of steps it says nothing, since a late conflict need not involve the last decision.
        if self.steps_left > 0
            && let Err(literals) = self.take_in(solver.model())
            && !literals.is_empty()
        {
            solver.raise_conflict(&literals.into_iter().map(|literal| !literal).collect::<Vec<_>>(), false);
        }
    }

    fn final_check(&mut self, solver: &mut TheoryArg) {
        self.partial_check(solver);
    }

    fn create_level(&mut self) {
        self.levels.push((self.trail.len(), self.asserted));
    }

    fn pop_levels(&mut self, count: usize) {
        let Some((kept, asserted)) = self.levels.drain(self.levels.len() - count..).next() else { return };
        for (column, side, old) in self.trail.drain(kept..).rev() {
            self.columns[column].bounds[side] = old;
        }
        self.asserted = asserted;
    }

    fn n_levels(&self) -> usize {
        self.levels.len()
    }

    /// It propagates nothing.
    fn explain_propagation(&mut self, _: Lit) -> &[Lit] {
        &[]
    }
}
