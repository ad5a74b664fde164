//! What an array holds at a point, for hover: `a[0..i) = 0`. It is worked out for each question.

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::{Point, Var};

use super::Relations;
use crate::prove::Fact;
use crate::prove::cfg::START;
use crate::prove::formulas::Formulas;
use crate::prove::slice::Slicer;
use crate::prove::window::{Extent, Window};

impl Relations {
    /// Facts about ranges of the array that hold on every run through the point. None follows from the others.
    pub fn contents(&self, point: Point, array: Var) -> Vec<Fact> {
        self.find_contents(point, array).unwrap_or_default()
    }

    fn find_contents(&self, point: Point, array: Var) -> Option<Vec<Fact>> {
        let window = Window::new(&self.program, &self.invariants, Extent::near(point, &self.chunks(point.function).0));
        let (node, never) = (window.node_of(&[], point.node)?, Cancel::default());
        let own =
            (0..window.cfg.variables.len()).map(Var::new).find(|&var| window.program_var(START, var) == Some(array))?;
        let is_named = |var| {
            window
                .program_var(START, var)
                .is_some_and(|var| !self.program.variable(point.function, var).name.is_empty())
        };
        let ask = &mut |question| window.answer(question, &self.invariants);
        let (slice, variables, at) = Slicer::for_contents(&window, node, own, is_named, ask)?;
        let steps = self.steps * crate::limits::LIMITS.prove.formula_share;
        let facts = Formulas::new(&slice, steps, &never).contents(at, &mut Budget::new(steps, &never))?;
        let renamed =
            facts.iter().filter_map(|fact| fact.renamed(|var| window.program_var(START, variables[var.index()])));
        Some(renamed.filter(|fact| fact.cells.iter().any(|cell| cell.0 == array)).collect())
    }
}
