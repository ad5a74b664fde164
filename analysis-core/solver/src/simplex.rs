//! An incremental simplex over the rationals, for few variables and many constraints.
//!
//! It keeps one feasible point, where as many constraints are tight as there are variables, and the matrix that gives
//! the variables in terms of those constraints' slacks. Pivoting is fraction-free (Bareiss): all entries share one
//! denominator and each is a determinant of the input, so a pivot needs no gcd. Bland's rule prevents cycles.
//!
//! After the rows `x ≥ 0` and `7 - 2x ≥ 0`, the `maximum` of `x` is 3, which is 7/2 rounded down.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;

use super::LinearForm;

/// The products of wider coefficients outgrow a machine word, so a step on them is charged more.
const WIDE_BITS: usize = 40;

#[derive(Clone, Debug)]
pub struct Simplex {
    /// Each is at least 0.
    rows: Vec<LinearForm>,
    /// For each axis, the row whose slack it is. The others may move either way.
    axes: Vec<Option<usize>>,
    /// `directions[axis][column]`: how the column moves along the axis.
    directions: Vec<Vec<Int>>,
    point: Vec<Int>,
    /// Positive.
    denominator: Int,
    /// Whether a row has a coefficient of more than `WIDE_BITS`.
    is_wide: bool,
}

enum Ascent {
    Optimal,
    HighEnough,
    Unbounded(usize),
    OutOfSteps,
}

impl Default for Simplex {
    fn default() -> Simplex {
        Simplex {
            rows: Vec::new(),
            axes: Vec::new(),
            directions: Vec::new(),
            point: Vec::new(),
            denominator: Int::ONE,
            is_wide: false,
        }
    }
}

impl Simplex {
    pub fn with_columns(count: usize) -> Simplex {
        let mut simplex = Simplex::default();
        (0..count).for_each(|_| simplex.add_column());
        simplex
    }

    pub(crate) fn add_column(&mut self) {
        self.directions.iter_mut().for_each(|direction| direction.push(Int::ZERO));
        let mut direction = vec![Int::ZERO; self.point.len()];
        direction.push(self.denominator.clone());
        self.directions.push(direction);
        self.axes.push(None);
        self.point.push(Int::ZERO);
    }

    /// Requires `row ≥ 0`. False when no point is left. Out of steps, it leaves the row out.
    #[must_use]
    pub fn add_row(&mut self, row: LinearForm, budget: &mut Budget) -> bool {
        self.is_wide |= row.terms.iter().any(|(_, factor)| factor.bits() > WIDE_BITS);
        match self.ascend(&row, Some(&Int::ZERO), budget) {
            Ascent::Optimal => return false,
            Ascent::OutOfSteps => {}
            Ascent::HighEnough => self.rows.push(row),
            Ascent::Unbounded(axis) => {
                self.rows.push(row);
                self.pivot(axis, self.rows.len() - 1);
            }
        }
        true
    }

    /// The greatest value, rounded down. `None` when there is none, or when out of steps.
    pub fn maximum(&mut self, form: &LinearForm, budget: &mut Budget) -> Option<Int> {
        matches!(self.ascend(form, None, budget), Ascent::Optimal)
            .then(|| self.scaled(form).div_floor(&self.denominator))
    }

    /// False only if the form stays below `level` everywhere.
    pub(crate) fn may_reach(&mut self, form: &LinearForm, level: &Int, budget: &mut Budget) -> bool {
        !matches!(self.ascend(form, Some(level), budget), Ascent::Optimal)
    }

    /// The column's value at the current point, if that is an integer.
    pub(crate) fn integer(&self, column: usize) -> Option<Int> {
        self.denominator.divides(&self.point[column]).then(|| self.point[column].div_trunc(&self.denominator))
    }

    #[inline]
    fn scaled(&self, form: &LinearForm) -> Int {
        form.slope(&self.point) + &form.constant * &self.denominator
    }

    /// Pivots until the form is greatest, or at least `enough`. Free axes go before slacks, and never come back.
    fn ascend(&mut self, form: &LinearForm, enough: Option<&Int>, budget: &mut Budget) -> Ascent {
        loop {
            if enough.is_some_and(|level| self.scaled(form) >= level * &self.denominator) {
                return Ascent::HighEnough;
            }
            let size = self.axes.len() as u64;
            let width = 1 + self.denominator.bits() as u64 / 32 + if self.is_wide { 5 } else { 0 };
            if !budget.spend(2 + size / 2) {
                return Ascent::OutOfSteps;
            }
            let mut best: Option<(usize, bool)> = None;
            for (axis, row) in self.axes.iter().enumerate() {
                if best.is_none_or(|(other, _)| *row < self.axes[other]) {
                    let slope = form.slope(&self.directions[axis]);
                    if slope.is_positive() || row.is_none() && slope.is_negative() {
                        best = Some((axis, slope.is_negative()));
                    }
                }
            }
            let Some((axis, backward)) = best else { return Ascent::Optimal };
            if backward {
                self.directions[axis].iter_mut().for_each(|entry| *entry = -&*entry);
            }
            if !budget.spend((self.rows.len() as u64 + size * size / 4) * width) {
                return Ascent::OutOfSteps;
            }
            match self.blocking_row(axis) {
                Some(row) => self.pivot(axis, row),
                None => return Ascent::Unbounded(axis),
            }
        }
    }

    /// The ratio test: the first row that becomes tight along the axis.
    fn blocking_row(&self, axis: usize) -> Option<usize> {
        let mut first: Option<(usize, Int, Int)> = None;
        for (index, row) in self.rows.iter().enumerate() {
            let rate = row.slope(&self.directions[axis]);
            if rate.is_negative() {
                let slack = self.scaled(row);
                if slack.is_zero() {
                    return Some(index);
                }
                if first.as_ref().is_none_or(|(_, least, its_rate)| &slack * its_rate > least * &rate) {
                    first = Some((index, slack, rate));
                }
            }
        }
        first.map(|(index, ..)| index)
    }

    /// Moves along the axis until the row is tight, and makes the row's slack that axis.
    fn pivot(&mut self, axis: usize, row: usize) {
        let form = &self.rows[row];
        let mut direction = std::mem::take(&mut self.directions[axis]);
        let mut rate = form.slope(&direction);
        if rate.is_negative() {
            direction.iter_mut().for_each(|entry| *entry = -&*entry);
            rate = -rate;
        }
        let denominator = &self.denominator;
        let level = |vector: &mut Vec<Int>, height: Int| {
            if height.is_zero() && rate == *denominator {
                return;
            }
            for (entry, step) in vector.iter_mut().zip(&direction) {
                if !(entry.is_zero() && step.is_zero()) {
                    let scaled = &*entry * &rate - step * &height;
                    *entry = if denominator.is_one() { scaled } else { scaled.div_trunc(denominator) };
                }
            }
        };
        for other in self.directions.iter_mut().filter(|other| !other.is_empty()) {
            let height = form.slope(other);
            level(other, height);
        }
        let height = form.slope(&self.point) + &form.constant * denominator;
        level(&mut self.point, height);
        self.directions[axis] = direction;
        self.axes[axis] = Some(row);
        self.denominator = rate;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cone;
    use pincer_ir::budget::Cancel;

    /// The double description method finds the corners by other means, and the best corner is the optimum.
    #[test]
    fn the_optimum_is_the_best_corner() {
        let mut random = fastrand::Rng::with_seed(1);
        let budget = &mut Budget::new(u64::MAX, &Cancel::default());
        let mut outcomes = [0; 3];
        for _ in 0..1500 {
            let columns = random.usize(1..=4);
            let count = random.usize(1..=9);
            let mut vector = || (0..=columns).map(|_| Int::from(random.i32(-3..=4))).collect::<Vec<_>>();
            let form = |vector: &[Int]| {
                LinearForm::new(vector[..columns].iter().cloned().enumerate(), vector[columns].clone())
            };
            let (rows, objective): (Vec<_>, _) = ((0..count).map(|_| vector()).collect(), vector());
            let corners = Cone { lines: Vec::new(), rays: rows.clone() }.generators(columns, budget).unwrap();
            let mut simplex = Simplex::with_columns(columns);
            let feasible = rows.iter().all(|row| simplex.add_row(form(row), budget));
            assert_eq!(feasible, corners.has_point(), "{rows:?}");
            if !feasible {
                outcomes[0] += 1;
                continue;
            }
            let height = |vector: &Vec<Int>| crate::dot(vector, &objective);
            let (rays, points): (Vec<_>, Vec<_>) = corners.rays.iter().partition(|ray| ray[columns].is_zero());
            let unbounded = corners.lines.iter().any(|line| !height(line).is_zero())
                || rays.into_iter().any(|ray| height(ray).is_positive());
            let best = points.iter().map(|point| height(point).div_floor(&point[columns])).max().filter(|_| !unbounded);
            assert_eq!(simplex.maximum(&form(&objective), budget), best, "{rows:?} {objective:?}");
            outcomes[1 + usize::from(unbounded)] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
    }
}
