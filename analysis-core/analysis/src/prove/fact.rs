//! Invariants as expressions, which may speak of the elements of arrays.
//!
//! "`b[k] = a[k]` for all `k` from 0 to below `i`" has the range `(0, i)`, the cells `b[k]` and `a[k]`, and the condition
//! that its first cell equals its second.

use pincer_ir::number::Int;
use pincer_ir::{Expr, FunctionId, Program, Var};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fact {
    /// The condition holds for each `INDEX` from the first to below the second.
    pub range: Option<(Expr, Expr)>,
    /// Each an array and an index. The condition calls them `cell(0)`, `cell(1)` and so on.
    pub cells: Vec<(Var, Expr)>,
    pub condition: Expr,
}

/// No program has so many variables.
const FIRST_CELL: u32 = u32::MAX / 2;

impl Fact {
    pub const INDEX: Var = Var(FIRST_CELL - 1);

    pub fn cell(number: usize) -> Var {
        Var(FIRST_CELL + number as u32)
    }

    pub fn cell_number(var: Var) -> Option<usize> {
        Some(var.0.checked_sub(FIRST_CELL)? as usize)
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let ends = self.range.iter().flat_map(|(low, high)| [low, high]);
        ends.chain(self.cells.iter().map(|(_, index)| index)).chain([&self.condition])
    }

    /// The arrays and the numbers that it speaks of, with repeats.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        let numbers = self.exprs().flat_map(Expr::vars).filter(|&var| var < Fact::INDEX);
        self.cells.iter().map(|(array, _)| *array).chain(numbers)
    }

    /// Whether the condition holds at this index, in a state with these numbers and elements. `None` if one is missing.
    pub(super) fn holds_at(
        &self,
        index: &Int,
        number: &impl Fn(Var) -> Option<Int>,
        element: &impl Fn(Var, &Int) -> Option<Int>,
    ) -> Option<bool> {
        let plain = |var| if var == Fact::INDEX { Some(index.clone()) } else { number(var) };
        let cell = |(array, at): &(Var, Expr)| element(*array, &at.evaluate(&plain)?);
        let value = self
            .condition
            .evaluate(&|var| Fact::cell_number(var).map_or_else(|| plain(var), |it| cell(self.cells.get(it)?)))?;
        Some(!value.is_zero())
    }

    /// `b[0..i) = a[0..i)`, or `a[k] = 2*k for k in [0..i)` if the index matters.
    pub fn show(&self, program: &Program, function: FunctionId) -> String {
        let name = |var: Var| &*program.variable(function, var).name;
        let index =
            ["k", "j", "k'"].into_iter().find(|index| self.vars().all(|var| name(var) != *index)).unwrap_or("_");
        let mut names = vec![(Fact::INDEX, index.to_owned())];
        let show = |expr: &Expr, names: &[_]| program.show_with(function, expr, names);
        let range = self.range.as_ref().map(|(low, high)| format!("[{}..{})", show(low, &[]), show(high, &[])));
        let is_plain = |expr: &&Expr| **expr == Expr::Var(Fact::INDEX) || !expr.mentions(|var| var == Fact::INDEX);
        let short = range.as_ref().filter(|_| self.exprs().all(|expr| is_plain(&expr)));
        for (number, (array, at)) in self.cells.iter().enumerate() {
            let at = short
                .filter(|_| *at == Expr::Var(Fact::INDEX))
                .cloned()
                .unwrap_or_else(|| format!("[{}]", show(at, &names)));
            names.push((Fact::cell(number), format!("{}{at}", name(*array))));
        }
        match (show(&self.condition, &names), &range) {
            (condition, Some(range)) if short.is_none() => format!("{condition} for {index} in {range}"),
            (condition, _) => condition,
        }
    }

    pub(super) fn map(&self, mut change: impl FnMut(&Expr) -> Expr) -> Fact {
        Fact {
            range: self.range.as_ref().map(|(low, high)| (change(low), change(high))),
            cells: self.cells.iter().map(|(array, index)| (*array, change(index))).collect(),
            condition: change(&self.condition),
        }
    }

    /// `None` if one of its variables has no new name.
    pub(super) fn renamed(&self, name: impl Fn(Var) -> Option<Var>) -> Option<Fact> {
        let mut rename = |var| if var < Fact::INDEX { name(var).unwrap_or(var) } else { var };
        let mut fact = self.map(|expr| expr.renamed(&mut rename));
        fact.cells.iter_mut().for_each(|(array, _)| *array = rename(*array));
        self.vars().all(|var| name(var).is_some()).then_some(fact)
    }
}

impl From<Expr> for Fact {
    fn from(condition: Expr) -> Fact {
        Fact { range: None, cells: Vec::new(), condition }
    }
}
