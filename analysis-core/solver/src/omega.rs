//! Decides linear equations and inequalities over the integers, after Pugh's Omega test.
//!
//! Equations go first, by changes of variables. Then the columns get values in turn, each as near to 0 as its rows
//! allow. Two rows that leave a column no value are combined into a row about earlier columns. So, unlike in the Omega
//! test, only the needed part of the Fourier–Motzkin elimination is done. Where two rows leave room for a real value
//! but for no integer, the search splits into the dark shadow and the splinters.
//!
//! For `y ≥ x + 1` and `y ≤ 2x - 2`, the choice `x = 0` leaves no `y`. The rows combine to `x ≥ 3`, which gives (3, 4).

use std::cmp::Reverse;

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;

use super::LinearForm;
use super::backjump::{Failure, Reasons, first_solution, pay};
use super::limits;

/// What a call costs before it does any arithmetic.
const SETUP_STEPS: u64 = 16;

pub struct IntegerSystem {
    pub columns: usize,
    pub equations: Vec<LinearForm>,
    /// Each is at least 0.
    pub inequalities: Vec<LinearForm>,
}

impl IntegerSystem {
    pub fn solve(mut self, depth: usize, budget: &mut Budget) -> Result<Vec<Int>, Failure> {
        pay(
            budget,
            SETUP_STEPS + self.columns as u64 + 2 * self.inequalities.iter().map(LinearForm::cost).sum::<u64>(),
        )?;
        let changes = self.eliminate_equations(budget)?;
        let order = self.reorder();
        let found = Elimination::new(self)?.run(depth, budget)?;
        let mut values = vec![Int::ZERO; order.len()];
        for (column, value) in order.into_iter().zip(found) {
            values[column] = value;
        }
        for (column, change) in changes.iter().rev() {
            values[*column] = change.evaluate(&values) + &values[*column];
        }
        Ok(values)
    }

    /// Returns each `(column, change)` for which `column + change` was put in the column's place.
    fn eliminate_equations(&mut self, budget: &mut Budget) -> Result<Vec<(usize, LinearForm)>, Failure> {
        let mut changes = Vec::new();
        while let Some(mut equation) = self.equations.pop() {
            if !equation.tighten() {
                return Err(Failure::Refuted(equation.why));
            }
            let Some((column, change)) = equation.elimination() else { continue };
            self.equations.extend(change.coefficient(column).is_none().then_some(equation));
            let mut steps = 0;
            for row in self.equations.iter_mut().chain(&mut self.inequalities) {
                steps += if row.shift_column(column, &change) { 3 * row.cost() } else { 1 };
            }
            pay(budget, steps)?;
            changes.push((column, change));
        }
        Ok(changes)
    }

    /// Puts columns with large coefficients first. A column whose coefficients are all ±1 has an integer value
    /// whenever it has a real one, so it is best chosen last. Returns the old column at each place.
    fn reorder(&mut self) -> Vec<usize> {
        let mut size = vec![1; self.columns];
        for row in &mut self.inequalities {
            row.tighten();
            row.terms.iter().for_each(|(column, factor)| size[*column] = size[*column].max(factor.bits()));
        }
        let mut order: Vec<usize> = (0..self.columns).collect();
        if !size.is_sorted_by_key(Reverse) {
            order.sort_by_key(|column| Reverse(size[*column]));
            let mut place = size;
            order.iter().enumerate().for_each(|(new, old)| place[*old] = new);
            for row in &mut self.inequalities {
                row.terms.iter_mut().for_each(|term| term.0 = place[term.0]);
                row.terms.sort_unstable_by_key(|term| term.0);
            }
        }
        order
    }
}

struct Elimination {
    /// The inequalities, by their last column.
    levels: Vec<Vec<LinearForm>>,
}

/// The solutions give `row` a value from 0 to `width`.
struct Strip {
    row: LinearForm,
    width: Int,
    why: Reasons,
}

impl Elimination {
    fn new(system: IntegerSystem) -> Result<Elimination, Failure> {
        let mut elimination = Elimination { levels: vec![Vec::new(); system.columns] };
        for row in system.inequalities {
            elimination.add(row)?;
        }
        Ok(elimination)
    }

    fn add(&mut self, row: LinearForm) -> Result<(), Failure> {
        let Some((last, _)) = row.terms.last() else {
            return if row.constant.is_negative() { Err(Failure::Refuted(row.why)) } else { Ok(()) };
        };
        let level = &mut self.levels[*last];
        match level.iter_mut().find(|other| other.terms == row.terms) {
            Some(other) if other.constant <= row.constant => {}
            Some(other) => *other = row,
            None => level.push(row),
        }
        Ok(())
    }

    fn run(mut self, depth: usize, budget: &mut Budget) -> Result<Vec<Int>, Failure> {
        let mut values = vec![Int::ZERO; self.levels.len()];
        let mut column = 0;
        while column < values.len() {
            values[column] = Int::ZERO;
            let [mut low, mut high]: [Option<(Int, &LinearForm)>; 2] = [None, None];
            for row in &self.levels[column] {
                pay(budget, row.cost())?;
                let (rest, factor) = (row.evaluate(&values), last_coefficient(row));
                if factor.is_positive() {
                    let bound = -rest.div_floor(factor);
                    if low.as_ref().is_none_or(|low| bound > low.0) {
                        low = Some((bound, row));
                    }
                } else {
                    let bound = rest.div_floor(&-factor);
                    if high.as_ref().is_none_or(|high| bound < high.0) {
                        high = Some((bound, row));
                    }
                }
            }
            match (low, high) {
                (Some((low, lower)), Some((high, upper))) if low > high => {
                    let mut shadow = lower.combine(&-last_coefficient(upper), upper, last_coefficient(lower));
                    pay(budget, 4 * shadow.cost())?;
                    shadow.tighten();
                    if !shadow.evaluate(&values).is_negative() {
                        return self.split(lower, upper, depth, budget);
                    }
                    column = shadow.terms.last().map_or(0, |term| term.0);
                    self.add(shadow)?;
                    continue;
                }
                (Some((low, _)), _) if low.is_positive() => values[column] = low,
                (_, Some((high, _))) if high.is_negative() => values[column] = high,
                _ => {}
            }
            column += 1;
        }
        Ok(values)
    }

    /// The two rows leave room for a real value of their last column, but for no integer.
    fn split(
        &self,
        lower: &LinearForm,
        upper: &LinearForm,
        depth: usize,
        budget: &mut Budget,
    ) -> Result<Vec<Int>, Failure> {
        let (a, b) = (last_coefficient(lower), -last_coefficient(upper));
        pay(budget, self.levels.iter().map(|level| level.len().pow(2) as u64).sum())?;
        let narrowest = self.narrowest_strip();
        if let Some(strip) = &narrowest
            && let Some(width) = strip.width.to_i64().filter(|width| *width < limits::ENUMERATED_VALUES)
        {
            return first_solution(depth, strip.why, 0..=width, |value, why| {
                self.with(vec![strip.row.shifted(&Int::small(-value), why)], []).solve(depth + 1, budget)
            });
        }
        // `b·lower + a·upper` is the room between the rows. From `enough` on it holds an integer; with less, each
        // row is close to 0.
        let room = lower.combine(&b, upper, a);
        let enough = (a - Int::ONE) * (&b - Int::ONE);
        let (row, weight) = if *a <= b { (lower, &b) } else { (upper, a) };
        let tight = Strip { row: row.clone(), width: (&enough - Int::ONE).div_floor(weight), why: room.why };
        let strip = narrowest.filter(|strip| strip.width < tight.width).unwrap_or(tight);
        let middle = strip.width.shift_right(1);
        let cases = [None, Some((Int::ZERO, middle.clone())), Some((middle + Int::ONE, strip.width.clone()))];
        first_solution(depth, strip.why, cases, |case, why| {
            let system = match case {
                None => self.with(Vec::new(), [room.shifted(&-&enough, why)]),
                Some((from, to)) => {
                    let scarce = room.negated().shifted(&(&enough - Int::ONE), why);
                    self.with(
                        Vec::new(),
                        [scarce, strip.row.shifted(&-from, why), strip.row.negated().shifted(&to, why)],
                    )
                }
            };
            system.solve(depth + 1, budget)
        })
    }

    fn narrowest_strip(&self) -> Option<Strip> {
        let opposite = |a: &LinearForm, b: &LinearForm| {
            a.terms.len() == b.terms.len() && a.terms.iter().zip(&b.terms).all(|(a, b)| a.0 == b.0 && a.1 == -&b.1)
        };
        let pairs = self.levels.iter().flat_map(|level| {
            let lowers = level.iter().filter(|row| last_coefficient(row).is_positive());
            lowers.filter_map(|lower| Some((lower, level.iter().find(|upper| opposite(lower, upper))?)))
        });
        let (lower, upper) = pairs.min_by_key(|(lower, upper)| &lower.constant + &upper.constant)?;
        Some(Strip { row: lower.clone(), width: &lower.constant + &upper.constant, why: lower.why | upper.why })
    }

    fn with(&self, equations: Vec<LinearForm>, more: impl IntoIterator<Item = LinearForm>) -> IntegerSystem {
        let inequalities = self.levels.iter().flatten().cloned().chain(more).collect();
        IntegerSystem { columns: self.levels.len(), equations, inequalities }
    }
}

fn last_coefficient(row: &LinearForm) -> &Int {
    &row.terms[row.terms.len() - 1].1
}
