//! Reasons that are enough: of what the first stage knows at a step, a few facts that imply a condition there.

use pincer_analysis::implication::{Fact, needed_facts};
use pincer_analysis::over::Invariants;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, Expr, Mentioned, Point, Var};

use super::Analysis;
use super::memory::{is_numeric, is_pointer};
use super::words::{listed, membership, quote};

/// A longer reason is given only if there is no shorter one.
const FACTS_IN_REASON: usize = 4;

impl Analysis {
    /// `None` when the facts that can be put into words are not shown to imply the condition.
    pub(super) fn reasons(&self, invariants: &Invariants, point: Point, condition: &Expr) -> Option<Vec<Fact>> {
        let values = |vars: &[Var]| self.value_facts(invariants, point, vars);
        let core = |facts| needed_facts(facts, condition, |var| self.variable(point, var).values());
        let read = condition.vars();
        core(values(&read)).or_else(|| {
            let (mut vars, mut relations) = (read.clone(), Vec::new());
            let mut others = invariants.relations(point);
            others.retain(|relation| self.is_presentable(point, relation));
            while let Some(next) = others.iter().position(|it| it.mentions(|var| vars.contains(&var))) {
                let relation = others.remove(next);
                vars.extend(relation.vars().into_iter().filter(|var| !vars.contains(var)).collect::<Vec<_>>());
                relations.push((relation, None));
            }
            let by_relations = core([values(&read), relations, values(&vars[read.len()..])].concat());
            if by_relations.as_ref().is_some_and(|facts| facts.len() <= FACTS_IN_REASON) {
                return by_relations;
            }
            let mut facts = values(&read);
            condition.walk(&mut |part| facts.extend(self.difference_fact(invariants, point, part)));
            core(facts).or(by_relations)
        })
    }

    /// The values of those variables that have a name or a text, where they say more than the type.
    pub(super) fn value_facts(&self, invariants: &Invariants, point: Point, vars: &[Var]) -> Vec<Fact> {
        let fact = |&var: &Var| {
            let set =
                invariants.value(point, &Expr::Var(var)).filter(|set| *set != self.variable(point, var).values())?;
            let variable = self.variable(point, var);
            let is_decided = is_pointer(variable) && (set.as_single().is_some() || !set.contains(&Int::ZERO));
            self.narrator()
                .term(point, var)
                .filter(|_| is_numeric(variable) || is_decided)
                .map(|_| (Expr::Var(var), Some(set)))
        };
        vars.iter().filter_map(fact).collect()
    }

    /// Their values, and the relations among them.
    pub(super) fn facts_about(&self, point: Point, vars: &[Var]) -> Vec<Fact> {
        let mut relations = self.invariants.relations(point);
        relations.retain(|it| self.is_presentable(point, it) && !it.mentions(|var| !vars.contains(&var)));
        [self.value_facts(&self.invariants, point, vars), relations.into_iter().map(|it| (it, None)).collect()].concat()
    }

    pub(super) fn show_facts(&self, point: Point, facts: &[Fact]) -> String {
        listed(&facts.iter().map(|fact| self.show_fact(point, fact, "`")).collect::<Vec<_>>())
    }

    /// What is known of the difference between the sides of a comparison.
    fn difference_fact(&self, invariants: &Invariants, point: Point, comparison: &Expr) -> Option<Fact> {
        let Expr::Binary(op, left, right) = comparison else { return None };
        if !op.is_comparison() || !self.is_presentable(point, comparison) {
            return None;
        }
        let difference = Expr::Binary(BinaryOp::Sub, left.clone(), right.clone());
        let set = invariants.value(point, &difference)?;
        let op = match [set.min(), set.max(), Some(set.modulus())].map(|it| it.map(Int::to_i64)) {
            [Some(Some(0)), Some(Some(0)), _] => BinaryOp::Eq,
            [None, Some(Some(0)), Some(Some(1))] => BinaryOp::Le,
            [None, Some(Some(-1)), Some(Some(1))] => BinaryOp::Lt,
            [Some(Some(0)), None, Some(Some(1))] => BinaryOp::Ge,
            [Some(Some(1)), None, Some(Some(1))] => BinaryOp::Gt,
            _ => return Some((difference, Some(set))),
        };
        Some((Expr::Binary(op, left.clone(), right.clone()), None))
    }

    /// With program text between two of `mark`.
    pub(super) fn show_fact(&self, point: Point, (expr, set): &Fact, mark: &str) -> String {
        let term = if let Expr::Var(var) = expr { self.narrator().term(point, *var) } else { None };
        let text = format!("{mark}{}{mark}", term.unwrap_or_else(|| self.show(point, expr)));
        match (expr, set) {
            (Expr::Var(var), Some(set)) => self.state_of(point, *var, &text, set).unwrap_or(text),
            (_, Some(set)) => membership(&text, set),
            (_, None) => text,
        }
    }

    /// Like `term`, for the value that the step at `point` puts in the variable.
    pub(super) fn text_read(&self, point: Point, var: Var) -> Option<String> {
        let resumes = |next| self.program.op(point).intrinsic().map_or(next, |it| it.resumes_at(point.node, next));
        let next = self.program.op(point).successors().next().map_or(point.node, resumes);
        let mentions = self.program.source(point.function).mentions.iter().filter(|it| it.node >= next);
        let first =
            mentions.filter_map(|it| Some((it.node, held_text(&it.what, var)?))).min_by_key(|it| (it.0, it.1.len()));
        match self.name(point, var) {
            name if name.is_empty() => first.map(|(_, whole)| quote(self.text(), whole).trim_matches('`').to_owned()),
            name => Some(name.to_string()),
        }
    }
}

/// The mention's text, if the variable holds its value.
pub(super) fn held_text(what: &Mentioned, var: Var) -> Option<Span> {
    match what {
        Mentioned::Value { value, whole } if *value == Expr::Var(var) => Some(*whole),
        Mentioned::Pointer { value, whole } if value.object == Expr::Var(var) => Some(*whole),
        _ => None,
    }
}
