//! The state at a point as users see it: named variables in scope, from both approximations.

use std::sync::Arc;

use pincer_analysis::prove::Proof;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, Expr, FunctionId, Point, Var, VariableKind};
use rustc_hash::FxHashMap;

use super::Analysis;
use super::labels::NamedPoint;
use super::words::membership;

const SMALL_CONSTANT: Int = Int::small(4);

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
        if self.occurs.iter().any(|part| self.set.is_subset(part)) {
            return true;
        }
        // A small set may be covered by several parts together.
        let occurs = |value: Int| self.occurs.iter().any(|part| part.contains(&value));
        self.set.members(256).is_some_and(|mut members| members.all(occurs))
    }
}

impl Analysis {
    /// The state at every label, in source order. Call `add_details` first for relations and what occurs.
    pub fn states(&self) -> impl Iterator<Item = LabelState> {
        self.labels().all().iter().map(|named| self.label_state(named))
    }

    fn label_state(&self, named: &NamedPoint) -> LabelState {
        let (point, mut state) = (named.point, self.over_state(named.name(), named.span, named.point));
        let Some(occurrences) = self.occurrences().filter(|_| state.reachable) else { return state };
        let visible = self.visible(point.function, named.span.start);
        let values = visible.iter().filter_map(|&var| self.variable_state(point, var));
        state.values = values.filter(|value| value.set != IntSet::ALL || !value.occurs.is_empty()).collect();
        for sides in occurrences.boxes(point) {
            let sides = sides.into_iter().filter(|(var, _)| visible.binary_search(var).is_ok());
            let sides: Vec<_> = sides.map(|(var, set)| (self.name(point, var).clone(), set)).collect();
            if !sides.is_empty() && !state.boxes.contains(&sides) {
                state.boxes.push(sides);
            }
        }
        state
    }

    /// Only what holds on every run, which is far cheaper than what occurs.
    pub(super) fn over_state(&self, name: String, span: Span, point: Point) -> LabelState {
        let (reachable, (values, relations, boxes)) = (self.is_live(point), Default::default());
        let mut state = LabelState { name, span, reachable, values, relations, boxes };
        if reachable {
            let visible = self.visible(point.function, span.start);
            let sets = visible.iter().filter_map(|&var| Some((var, self.best_value(point, var)?)));
            let value = |(var, set)| VariableState { name: self.name(point, var).clone(), set, occurs: Vec::new() };
            state.values = sets.filter(|(_, set)| *set != IntSet::ALL).map(value).collect();
            state.relations = self.relations_among(point, &visible).collect();
        }
        state
    }

    /// `vars` is globals first.
    pub(super) fn relations_among(&self, point: Point, vars: &[Var]) -> impl Iterator<Item = String> {
        let relations = self.relations(point).into_iter();
        let among = relations.filter(|relation| relation.vars().iter().all(|var| vars.binary_search(var).is_ok()));
        among.map(move |relation| self.show(point, &relation))
    }

    /// The variables that a name can mean at `offset`, globals first.
    pub(super) fn visible(&self, function: FunctionId, offset: u32) -> Vec<Var> {
        let mut innermost: FxHashMap<&str, (usize, Var)> = FxHashMap::default();
        for var in self.program.vars(function) {
            let (variable, scope) = (self.program.variable(function, var), self.program.scope(function, var));
            if variable.kind == VariableKind::Named && scope.is_none_or(|it| it.contains(offset as usize)) {
                let extent = scope.map_or(usize::MAX, Span::len);
                let chosen = innermost.entry(&variable.name).or_insert((extent, var));
                if extent <= chosen.0 {
                    *chosen = (extent, var);
                }
            }
        }
        let mut vars: Vec<_> = innermost.into_values().map(|(_, var)| var).collect();
        vars.sort_unstable_by_key(|var| (var.local(), *var));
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

    /// The relations at a point that name no temporary.
    pub(super) fn relations(&self, point: Point) -> Vec<Expr> {
        let detailed = self.detailed_relations().map(|relations| relations.at(point)).unwrap_or_default();
        let mut relations = if detailed.is_empty() { self.invariants.relations(point) } else { detailed };
        relations.retain(|relation| self.is_presentable(point, relation) && !self.is_accidental(point, relation));
        relations
    }

    /// Whether an inequality only shaves a corner off its variables' bounds, as `a <= b + 63` does: they are all
    /// bounded, and it has a constant that is neither small nor next to one of the program's.
    fn is_accidental(&self, point: Point, relation: &Expr) -> bool {
        let is_inequality =
            matches!(relation, Expr::Binary(BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge, ..));
        let is_bounded = |&var: &Var| {
            let all = self.program.variable(point.function, var).values();
            self.best_value(point, var).is_some_and(|set| set.count().is_some() && set.max() != all.max())
        };
        if !is_inequality || !relation.vars().iter().all(is_bounded) {
            return false;
        }
        let mut is_strange = false;
        relation.for_each_constant(|value| {
            let is_written = |step: i64| self.constants().contains(&(value.abs() + Int::small(step)));
            is_strange |= value.abs() > SMALL_CONSTANT && ![-1, 0, 1].into_iter().any(is_written);
        });
        is_strange
    }

    /// What the over-approximation knows of how the variables that a step reads relate: its relations among them,
    /// or else the difference between the sides of each comparison.
    pub(super) fn proven_relations(&self, point: Point) -> Vec<String> {
        let vars = self.vars_read(point);
        let mut relations = self.invariants.relations(point);
        relations.retain(|it| self.is_presentable(point, it) && it.vars().iter().all(|var| vars.contains(var)));
        let mut facts: Vec<_> = relations.iter().map(|relation| self.show(point, relation)).collect();
        if facts.is_empty() {
            let op = self.program.op(point);
            op.for_each_expr(|expr| expr.walk(&mut |part| facts.extend(self.difference_fact(point, part))));
        }
        facts
    }

    /// Nothing when the sides' own values tell as much.
    fn difference_fact(&self, point: Point, comparison: &Expr) -> Option<String> {
        let Expr::Binary(op, left, right) = comparison else { return None };
        if !op.is_comparison() || !self.is_presentable(point, comparison) {
            return None;
        }
        let difference = Expr::Binary(BinaryOp::Sub, left.clone(), right.clone());
        let (set, left, right) =
            (self.proven_value(point, &difference)?, self.proven_value(point, left)?, self.proven_value(point, right)?);
        let apart = |a: Option<&Int>, b: Option<&Int>| Some(a? - b?);
        let by_bounds = IntSet::range(apart(left.min(), right.max()), apart(left.max(), right.min()))?;
        let is_tighter = (set.min(), set.max()) != (by_bounds.min(), by_bounds.max());
        is_tighter.then(|| membership(&self.show(point, &difference), &set))
    }

    /// The invariants of a proof, each with the place where it holds.
    pub(super) fn proof_facts(&self, proof: &Proof) -> Vec<(Span, String)> {
        let facts = proof.facts.iter().filter(|(point, fact)| self.is_presentable(*point, fact));
        facts.map(|(point, fact)| (self.program.span(*point), self.show(*point, fact))).collect()
    }

    /// The variables that a node's step reads.
    pub(super) fn vars_read(&self, point: Point) -> Vec<Var> {
        let mut vars = Vec::new();
        self.program.op(point).for_each_expr(|expr| {
            expr.for_each_var(|var| {
                if !vars.contains(&var) {
                    vars.push(var);
                }
            });
        });
        vars
    }

    pub(super) fn name(&self, point: Point, var: Var) -> &Arc<str> {
        &self.program.variable(point.function, var).name
    }

    pub(super) fn show(&self, point: Point, expr: &Expr) -> String {
        self.program.show(point.function, expr)
    }

    fn is_presentable(&self, point: Point, expr: &Expr) -> bool {
        expr.vars().iter().all(|&var| !self.name(point, var).is_empty())
    }
}
