//! Linear equations and inequalities over the integers.
//!
//! Equations go first, by changes of variables. Then the columns get values in turn, each as near to 0 as its rows
//! allow. Two rows that leave a column no value are combined into a row about earlier columns, so only the needed
//! part of a Fourier–Motzkin elimination is ever done. Where they leave room but no integer, the cases of the
//! Omega test apply.

use std::cmp::Reverse;

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;

use super::row::{Failure, Reasons, Row, first_solution, nearest_quotient};

/// A form with at most this many values is split into one equation for each.
const FEW_VALUES: i64 = 4;

/// What a call costs before it does any arithmetic.
const SETUP_STEPS: u64 = 16;

pub struct System {
    pub columns: usize,
    pub equations: Vec<Row>,
    /// Each is at least 0.
    pub inequalities: Vec<Row>,
}

pub fn pay(budget: &mut Budget, steps: u64) -> Result<(), Failure> {
    if budget.spend(steps) { Ok(()) } else { Err(Failure::GaveUp) }
}

impl System {
    pub fn solve(mut self, depth: usize, budget: &mut Budget) -> Result<Vec<Int>, Failure> {
        pay(budget, SETUP_STEPS + self.columns as u64 + 2 * self.inequalities.iter().map(Row::cost).sum::<u64>())?;
        let changes = self.eliminate_equations(budget)?;
        let order = self.reorder();
        let found = Search::new(self)?.run(depth, budget)?;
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
    fn eliminate_equations(&mut self, budget: &mut Budget) -> Result<Vec<(usize, Row)>, Failure> {
        let mut changes = Vec::new();
        while let Some(mut equation) = self.equations.pop() {
            if !equation.tighten() {
                return Err(Failure::Refuted(equation.why));
            }
            let Some((column, mut change)) = equation.reduction(|_| true) else { continue };
            let pivot = equation.coefficient(column).cloned().unwrap_or(Int::ONE);
            if pivot.abs().is_one() {
                change = if pivot.is_one() { equation.negated() } else { equation };
            } else {
                change.constant = -nearest_quotient(&equation.constant, &pivot);
                self.equations.push(equation);
            }
            let mut steps = 0;
            for row in self.equations.iter_mut().chain(&mut self.inequalities) {
                steps += if row.shift_column(column, &change) { 3 * row.cost() } else { 1 };
            }
            pay(budget, steps)?;
            changes.push((column, change));
        }
        Ok(changes)
    }

    /// Puts columns with large coefficients first: one whose coefficients are all ±1 never meets a gap, so it can
    /// follow any values of the others. Returns the old column at each place.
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

struct Search {
    /// The inequalities, by their last column.
    levels: Vec<Vec<Row>>,
}

/// The solutions give `row` a value from 0 to `width`.
struct Strip {
    row: Row,
    width: Int,
    why: Reasons,
}

impl Search {
    fn new(system: System) -> Result<Search, Failure> {
        let mut search = Search { levels: vec![Vec::new(); system.columns] };
        for row in system.inequalities {
            search.add(row)?;
        }
        Ok(search)
    }

    fn add(&mut self, row: Row) -> Result<(), Failure> {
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
            let [mut low, mut high]: [Option<(Int, &Row)>; 2] = [None, None];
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
    fn split(&self, lower: &Row, upper: &Row, depth: usize, budget: &mut Budget) -> Result<Vec<Int>, Failure> {
        let (a, b) = (last_coefficient(lower), -last_coefficient(upper));
        pay(budget, self.levels.iter().map(|level| level.len().pow(2) as u64).sum())?;
        let narrowest = self.narrowest_strip();
        if let Some(strip) = &narrowest
            && let Some(width) = strip.width.to_i64().filter(|width| *width < FEW_VALUES)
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
        let opposite = |a: &Row, b: &Row| {
            a.terms.len() == b.terms.len() && a.terms.iter().zip(&b.terms).all(|(a, b)| a.0 == b.0 && a.1 == -&b.1)
        };
        let pairs = self.levels.iter().flat_map(|level| {
            let lowers = level.iter().filter(|row| last_coefficient(row).is_positive());
            lowers.filter_map(|lower| Some((lower, level.iter().find(|upper| opposite(lower, upper))?)))
        });
        let (lower, upper) = pairs.min_by_key(|(lower, upper)| &lower.constant + &upper.constant)?;
        Some(Strip { row: lower.clone(), width: &lower.constant + &upper.constant, why: lower.why | upper.why })
    }

    fn with(&self, equations: Vec<Row>, more: impl IntoIterator<Item = Row>) -> System {
        let inequalities = self.levels.iter().flatten().cloned().chain(more).collect();
        System { columns: self.levels.len(), equations, inequalities }
    }
}

fn last_coefficient(row: &Row) -> &Int {
    &row.terms[row.terms.len() - 1].1
}
