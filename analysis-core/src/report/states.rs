//! The state at a point as users see it: named variables in scope, from both approximations.

use std::sync::Arc;

use pincer_analysis::prove::Proof;
use pincer_analysis::under::as_one;
use pincer_ir::number::IntSet;
use pincer_ir::text::Span;
use pincer_ir::{Expr, FunctionId, Op, Point, Sort, Var, Variable, VariableKind};
use rustc_hash::FxHashMap;

use super::Analysis;
use super::labels::NamedPoint;
use super::memory::is_numeric;

pub(super) const VARIABLES_IN_STATE: usize = 24;

#[derive(Clone, Debug)]
pub struct LabelState {
    pub name: String,
    /// The written label, or an empty span at the start of the statement.
    pub span: Span,
    pub reachable: bool,
    /// A variable that is left out can be anything.
    pub values: Vec<VariableState>,
    /// Conditions that hold on every run through the label.
    pub relations: Vec<String>,
    /// Every point of each box is met on some run.
    pub boxes: Vec<Vec<(Arc<str>, IntSet)>>,
}

#[derive(Clone, Debug)]
pub struct VariableState {
    pub name: Arc<str>,
    /// Holds the variable's value on every run.
    pub set: IntSet,
    /// Each member is the variable's value on some run.
    pub occurs: Vec<IntSet>,
}

impl VariableState {
    /// Whether the two approximations meet.
    pub fn is_exact(&self) -> bool {
        as_one(&self.occurs).is_some_and(|all| self.set.is_subset(&all))
    }
}

impl Analysis {
    /// The state at every label, in source order. Call `add_details` first for relations and what occurs.
    pub fn states(&self) -> impl Iterator<Item = LabelState> {
        self.labels().all().iter().map(|named| self.label_state(named))
    }

    fn label_state(&self, named: &NamedPoint) -> LabelState {
        LabelState { name: named.name(), span: named.span, ..self.state_at(named.point, named.span.start) }
    }

    /// The state at any point, in the names that are in scope at `offset`. It has no name.
    pub fn state_at(&self, point: Point, offset: u32) -> LabelState {
        let reachable = self.is_live(point);
        let visible = if reachable { self.visible(point.function, offset) } else { Vec::new() };
        let values = visible.iter().filter_map(|&var| self.variable_state(point, var));
        let values = values.filter(|value| value.set != IntSet::ALL || !value.occurs.is_empty()).collect();
        let relatable = if reachable { self.relatable(point.function, offset) } else { Vec::new() };
        let relations = self.relations_among(point, &relatable).iter().map(|it| self.show(point, it)).collect();
        let mut boxes = Vec::new();
        for sides in self.occurrences().filter(|_| reachable).map(|it| it.boxes(point)).unwrap_or_default() {
            let sides = sides.into_iter().filter(|(var, _)| visible.binary_search(var).is_ok());
            let sides: Vec<_> = sides.map(|(var, set)| (self.name(point, var).clone(), set)).collect();
            if !sides.is_empty() && !boxes.contains(&sides) {
                boxes.push(sides);
            }
        }
        LabelState {
            name: String::new(),
            span: Span { start: offset, end: offset },
            reachable,
            values,
            relations,
            boxes,
        }
    }

    /// As many of these variables as a reader can take in. Those that the step reads are kept first.
    pub(super) fn foremost(&self, point: Point, vars: &[Var]) -> Vec<Var> {
        let (mut shown, read) = (vars.to_vec(), self.vars_read(point));
        if shown.len() > VARIABLES_IN_STATE {
            shown.sort_by_key(|var| !read.contains(var));
            shown.truncate(VARIABLES_IN_STATE);
        }
        shown
    }

    /// The integer variables that a name can mean at `offset`, in ascending order.
    pub(super) fn visible(&self, function: FunctionId, offset: u32) -> Vec<Var> {
        let mut vars = self.in_scope(function, offset, |variable| variable.kind == VariableKind::Named);
        vars.retain(|&var| self.program.variable(function, var).sort == Sort::Integer);
        vars
    }

    /// Those, and the offsets, sizes and lengths of strings that a relation may name.
    pub(super) fn relatable(&self, function: FunctionId, offset: u32) -> Vec<Var> {
        let is_wanted = |it: &Variable| matches!(it.kind, VariableKind::Named | VariableKind::Ghost);
        let mut vars = self.in_scope(function, offset, is_wanted);
        vars.retain(|&var| is_numeric(self.program.variable(function, var)));
        vars
    }

    pub(super) fn in_scope(
        &self,
        function: FunctionId,
        offset: u32,
        is_wanted: impl Fn(&Variable) -> bool,
    ) -> Vec<Var> {
        let mut innermost: FxHashMap<&str, (usize, Var)> = FxHashMap::default();
        for var in self.program.vars(function) {
            let (variable, scope) = (self.program.variable(function, var), self.program.scope(function, var));
            if is_wanted(variable) && scope.is_none_or(|it| it.contains(offset as usize)) {
                let extent = scope.map_or(usize::MAX, Span::len);
                let chosen = innermost.entry(&variable.name).or_insert((extent, var));
                if extent <= chosen.0 {
                    *chosen = (extent, var);
                }
            }
        }
        let mut vars: Vec<_> = innermost.into_values().map(|(_, var)| var).collect();
        vars.sort_unstable();
        vars
    }

    pub(super) fn variable_state(&self, point: Point, var: Var) -> Option<VariableState> {
        let set = self.best_value(point, var)?;
        let occurs = self.occurrences().map(|occurrences| occurrences.occurs(point, var)).unwrap_or_default();
        Some(VariableState { name: self.name(point, var).clone(), set, occurs })
    }

    pub(super) fn best_value(&self, point: Point, var: Var) -> Option<IntSet> {
        let proven = self.proven_value(point, &Expr::Var(var))?;
        let relational = self.detailed_relations().and_then(|relations| relations.value(point, var));
        Some(relational.and_then(|set| set.intersect(&proven)).unwrap_or(proven))
    }

    /// The invariants of a proof, each with the place where it holds.
    pub(super) fn proof_facts(&self, proof: &Proof) -> Vec<(Point, String)> {
        let facts = proof.facts.iter().filter(|(point, fact)| self.is_presentable(*point, fact));
        facts.map(|(point, fact)| (*point, self.show(*point, fact))).chain(self.proof_contents(proof)).collect()
    }

    /// The variables that a node's step reads.
    pub(super) fn vars_read(&self, point: Point) -> Vec<Var> {
        self.program.op(point).vars_read()
    }

    /// What to quote for a step: for a check its operation, else the statement or the condition.
    pub(super) fn step_span(&self, point: Point) -> Span {
        self.program.check_at(point).map_or_else(|| self.program.span(point), |it| self.program.check_site(it).span)
    }

    /// Whether the step is a branch on a condition of the text, rather than one that lowering has added.
    pub(super) fn is_written_test(&self, point: Point) -> bool {
        let is_branch = matches!(self.program.op(point), Op::Branch { .. });
        is_branch && !self.program.body(point.function).is_ghost(point.node) && !self.program.span(point).is_empty()
    }

    pub(super) fn variable(&self, point: Point, var: Var) -> &Variable {
        self.program.variable(point.function, var)
    }

    pub(super) fn name(&self, point: Point, var: Var) -> &Arc<str> {
        &self.program.variable(point.function, var).name
    }

    pub(super) fn show(&self, point: Point, expr: &Expr) -> String {
        self.program.show(point.function, expr)
    }

    /// Whether it names no temporary, and nothing that is not a number to a reader.
    pub(super) fn is_presentable(&self, point: Point, expr: &Expr) -> bool {
        // The program with its failing checks bypassed has temporaries that this one lacks.
        let exists = |var: Var| var.is_global() || var.index() < self.program.body(point.function).locals.len();
        expr.vars()
            .iter()
            .all(|&var| exists(var) && !self.name(point, var).is_empty() && is_numeric(self.variable(point, var)))
    }
}
