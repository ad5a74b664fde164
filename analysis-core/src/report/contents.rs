//! What arrays hold, for hover and for explanations: `a[0..i) = 0`.

use pincer_analysis::prove::{Fact, Proof};
use pincer_ir::{Expr, Point, Var, VariableKind};

use super::Analysis;

const FACTS_OF_ARRAY: usize = 5;

impl Analysis {
    /// With the variables that are in scope at `offset`, and with arrays and their lengths.
    pub(super) fn contents_of(&self, point: Point, array: Var, offset: u32) -> Vec<String> {
        let visible = self.visible(point.function, offset);
        let is_known = |var: Var| {
            let variable = self.variable(point, var);
            visible.contains(&var) || variable.is_array() || variable.kind == VariableKind::Length
        };
        let facts = self.detailed_relations().map(|relations| relations.contents(point, array)).unwrap_or_default();
        let known = facts.iter().filter(|fact| fact.vars().all(is_known));
        known.filter_map(|fact| self.show_contents(point, fact)).take(FACTS_OF_ARRAY).collect()
    }

    pub(super) fn proof_contents(&self, proof: &Proof) -> impl Iterator<Item = (Point, String)> {
        proof.contents.iter().filter_map(|(point, fact)| Some((*point, self.show_contents(*point, fact)?)))
    }

    /// `None` if it names a temporary.
    fn show_contents(&self, point: Point, fact: &Fact) -> Option<String> {
        let is_presentable = fact.vars().all(|var| self.is_presentable(point, &Expr::Var(var)));
        is_presentable.then(|| fact.show(&self.program, point.function))
    }
}
