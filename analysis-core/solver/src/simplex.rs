//! An incremental simplex for few variables and many constraints.
//!
//! It keeps one feasible point, as the place where as many constraints are tight as there are variables, and the
//! matrix that gives the variables in terms of those constraints' slacks. All entries share one denominator, and
//! each is a determinant of the input (Bareiss), so a pivot needs no gcd and numbers stay small.

use pincer_ir::budget::Budget;
use pincer_ir::number::Int;
use smallvec::SmallVec;

const WIDE_BITS: usize = 40;

/// `constant + Σ coefficient · column`.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub terms: SmallVec<[(usize, Int); 3]>,
    pub constant: Int,
}

#[derive(Clone, Debug)]
pub struct Simplex {
    /// Each is at least 0.
    rows: Vec<Form>,
    /// For each axis, the row whose slack it is. The others may move either way.
    axes: Vec<Option<usize>>,
    /// `directions[axis][column]`: how the column moves along the axis.
    directions: Vec<Vec<Int>>,
    point: Vec<Int>,
    /// Positive.
    denominator: Int,
    /// Whether a row has a coefficient whose products outgrow a machine word, which makes every step slower.
    is_wide: bool,
}

enum Climb {
    Top,
    HighEnough,
    Endless(usize),
    OutOfSteps,
}

impl Form {
    pub fn negated(&self) -> Form {
        Form {
            terms: self.terms.iter().map(|(column, factor)| (*column, -factor)).collect(),
            constant: -&self.constant,
        }
    }

    #[inline]
    fn along(&self, vector: &[Int]) -> Int {
        let mut sum = Int::ZERO;
        for (column, factor) in &self.terms {
            if !vector[*column].is_zero() {
                sum += factor * &vector[*column];
            }
        }
        sum
    }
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

    pub fn add_column(&mut self) {
        self.directions.iter_mut().for_each(|direction| direction.push(Int::ZERO));
        let mut direction = vec![Int::ZERO; self.point.len()];
        direction.push(self.denominator.clone());
        self.directions.push(direction);
        self.axes.push(None);
        self.point.push(Int::ZERO);
    }

    /// Requires `row ≥ 0`. False when no point is left. Out of steps, it leaves the row out.
    #[must_use]
    pub fn add_row(&mut self, row: Form, budget: &mut Budget) -> bool {
        self.is_wide |= row.terms.iter().any(|(_, factor)| factor.bits() > WIDE_BITS);
        match self.climb(&row, Some(&Int::ZERO), budget) {
            Climb::Top => return false,
            Climb::OutOfSteps => {}
            Climb::HighEnough => self.rows.push(row),
            Climb::Endless(axis) => {
                self.rows.push(row);
                self.pivot(axis, self.rows.len() - 1);
            }
        }
        true
    }

    /// The greatest value, rounded down. `None` when there is none, or when out of steps.
    pub fn maximum(&mut self, form: &Form, budget: &mut Budget) -> Option<Int> {
        matches!(self.climb(form, None, budget), Climb::Top).then(|| self.floor(form))
    }

    /// False only if the form stays below `level` everywhere.
    pub fn may_reach(&mut self, form: &Form, level: &Int, budget: &mut Budget) -> bool {
        !matches!(self.climb(form, Some(level), budget), Climb::Top)
    }

    /// The form's value at the current point, rounded down.
    pub fn floor(&self, form: &Form) -> Int {
        self.scaled(form).div_floor(&self.denominator)
    }

    /// The column's value at the current point, if that is an integer.
    pub fn integer(&self, column: usize) -> Option<Int> {
        self.denominator.divides(&self.point[column]).then(|| self.point[column].div_trunc(&self.denominator))
    }

    #[inline]
    fn scaled(&self, form: &Form) -> Int {
        form.along(&self.point) + &form.constant * &self.denominator
    }

    /// Moves uphill. Free axes go first and never come back; among slacks, Bland's rule prevents cycles.
    fn climb(&mut self, form: &Form, enough: Option<&Int>, budget: &mut Budget) -> Climb {
        loop {
            if enough.is_some_and(|level| self.scaled(form) >= level * &self.denominator) {
                return Climb::HighEnough;
            }
            let size = self.axes.len() as u64;
            let width = 1 + self.denominator.bits() as u64 / 32 + if self.is_wide { 5 } else { 0 };
            if !budget.spend(2 + size / 2) {
                return Climb::OutOfSteps;
            }
            let mut best: Option<(usize, bool)> = None;
            for (axis, row) in self.axes.iter().enumerate() {
                if best.is_none_or(|(other, _)| *row < self.axes[other]) {
                    let slope = form.along(&self.directions[axis]);
                    if slope.is_positive() || row.is_none() && slope.is_negative() {
                        best = Some((axis, slope.is_negative()));
                    }
                }
            }
            let Some((axis, backward)) = best else { return Climb::Top };
            if backward {
                self.directions[axis].iter_mut().for_each(|entry| *entry = -&*entry);
            }
            if !budget.spend((self.rows.len() as u64 + size * size / 4) * width) {
                return Climb::OutOfSteps;
            }
            match self.first_wall(axis) {
                Some(row) => self.pivot(axis, row),
                None => return Climb::Endless(axis),
            }
        }
    }

    /// The first row that becomes tight along the axis.
    fn first_wall(&self, axis: usize) -> Option<usize> {
        let mut first: Option<(usize, Int, Int)> = None;
        for (index, row) in self.rows.iter().enumerate() {
            let rate = row.along(&self.directions[axis]);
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
        let mut rate = form.along(&direction);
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
            let height = form.along(other);
            level(other, height);
        }
        let height = form.along(&self.point) + &form.constant * denominator;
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
            let form = |vector: &[Int]| Form {
                terms: vector[..columns].iter().cloned().enumerate().collect(),
                constant: vector[columns].clone(),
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
            let endless = corners.lines.iter().any(|line| !height(line).is_zero())
                || rays.into_iter().any(|ray| height(ray).is_positive());
            let best = points.iter().map(|point| height(point).div_floor(&point[columns])).max().filter(|_| !endless);
            assert_eq!(simplex.maximum(&form(&objective), budget), best, "{rows:?} {objective:?}");
            outcomes[1 + usize::from(endless)] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
    }
}
