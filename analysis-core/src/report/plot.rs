//! Two variables at a label, as shapes to draw.

use std::sync::Arc;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, Expr, Var};

use super::relations::linear;
use super::{Analysis, VariableState};

#[derive(Clone, Debug)]
pub struct Plot {
    pub label: String,
    pub span: Span,
    pub reachable: bool,
    /// The variables to choose from.
    pub variables: Vec<Arc<str>>,
    /// The two that are plotted and their sets; `None` at a dead label, or with fewer than two in scope.
    pub axes: Option<[(Arc<str>, IntSet); 2]>,
    /// With the axes' sets, these outline the over-approximation.
    pub half_planes: Vec<HalfPlane>,
    /// The relations between the two, as text; those that are not linear too.
    pub relations: Vec<String>,
    /// Every point of each is met on some run.
    pub boxes: Vec<[IntSet; 2]>,
}

/// `x·first + y·second ≤ bound`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HalfPlane {
    pub x: Int,
    pub y: Int,
    pub bound: Int,
}

impl Analysis {
    /// The plot at the label nearest to `offset`. A name that is missing or not in scope is replaced by one that is.
    pub fn plot(&self, offset: usize, x: Option<&str>, y: Option<&str>) -> Option<Plot> {
        let named = self.labels().near(offset, self.lines().span(self.lines().line(offset as u32))?)?;
        let point = named.point;
        let visible = self.visible(point.function, named.span.start);
        let mut plot = Plot {
            label: named.name(),
            span: named.span,
            reachable: self.is_live(point),
            variables: visible.iter().map(|&var| self.name(point, var).clone()).collect(),
            axes: None,
            half_planes: Vec::new(),
            relations: Vec::new(),
            boxes: Vec::new(),
        };
        let find = |name: Option<&str>| visible.iter().copied().find(|&var| Some(&**self.name(point, var)) == name);
        let mut suggestions = self.vars_read(point);
        suggestions.retain(|var| visible.contains(var));
        suggestions.extend(&visible);
        let suggest = |other: Option<Var>| suggestions.iter().copied().find(|&var| Some(var) != other);
        let x = find(x).or_else(|| suggest(find(y)));
        let (Some(x), Some(y)) = (x, find(y).or_else(|| suggest(x))) else { return Some(plot) };
        let axis = |var| Some((self.name(point, var).clone(), self.best_value(point, var)?));
        let (Some(first), Some(second)) = (axis(x), axis(y)) else { return Some(plot) };
        plot.axes = Some([first, second]);
        let relations = self.relations_among(point, &[x, y]);
        plot.relations = relations.iter().map(|relation| self.show(point, relation)).collect();
        plot.half_planes = relations.iter().flat_map(|relation| half_planes(relation, [x, y])).collect();
        // A variable against itself lies on the diagonal, which no box of two sides describes.
        for sides in self.occurrences().filter(|_| x != y).map(|it| it.boxes(point)).unwrap_or_default() {
            let side = |wanted| sides.iter().find(|(var, _)| *var == wanted).map(|(_, set)| set.clone());
            plot.boxes.extend(side(x).zip(side(y)).map(<[IntSet; 2]>::from));
        }
        Some(plot)
    }

    /// What to draw on a line, where that label has just one variable.
    pub fn plot_line(&self, offset: usize) -> Option<VariableState> {
        let named = self.labels().near(offset, self.lines().span(self.lines().line(offset as u32))?)?;
        let [only] = self.visible(named.point.function, named.span.start)[..] else { return None };
        self.variable_state(named.point, only)
    }
}

/// Empty unless `relation` is a linear comparison of the two axes alone.
fn half_planes(relation: &Expr, axes: [Var; 2]) -> Vec<HalfPlane> {
    let Expr::Binary(op, left, right) = relation else { return Vec::new() };
    let form = linear(&Expr::Binary(BinaryOp::Sub, left.clone(), right.clone()), &axes);
    let Some([x, y, constant]) = form.and_then(|form| <[Int; 3]>::try_from(form).ok()) else { return Vec::new() };
    let at_most = |slack: i64| HalfPlane { x: x.clone(), y: y.clone(), bound: Int::small(slack) - &constant };
    let at_least = |slack: i64| HalfPlane { x: -&x, y: -&y, bound: Int::small(slack) + &constant };
    match op {
        BinaryOp::Le => vec![at_most(0)],
        BinaryOp::Lt => vec![at_most(-1)],
        BinaryOp::Ge => vec![at_least(0)],
        BinaryOp::Gt => vec![at_least(-1)],
        BinaryOp::Eq => vec![at_most(0), at_least(0)],
        _ => Vec::new(),
    }
}
