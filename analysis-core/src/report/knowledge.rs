//! What the debugger shows of the analysis, beside the values of one run.

use pincer_ir::{Expr, Point, VariableKind};

use super::Analysis;
use super::memory::{is_pointer, nullness};

impl Analysis {
    /// What holds on every run, of each number and pointer in scope at `offset`, and then the relations: `n` with
    /// `in [0, 9]`, `p` with `not null`, `i < n` with `true`.
    pub fn knowledge(&self, point: Point, offset: u32) -> Vec<(String, String)> {
        let named = self.in_scope(point.function, offset, |variable| variable.kind == VariableKind::Named);
        let mut vars = self.visible(point.function, offset);
        vars.extend(named.into_iter().filter(|&var| is_pointer(self.variable(point, var))));
        vars.sort_unstable();
        let values = vars.into_iter().filter_map(|var| {
            let variable = self.variable(point, var);
            let words = match self.best_value(point, var)? {
                _ if is_pointer(variable) => {
                    nullness(&self.proven_value(point, &Expr::Var(var))?).trim_start_matches("is ").to_owned()
                }
                set if set == variable.values() => "any value".to_owned(),
                set => set.as_single().map_or_else(|| format!("in {set}"), |value| value.to_string()),
            };
            Some((variable.name.to_string(), words))
        });
        let relations = self.state_at(point, offset).relations.into_iter();
        values.chain(relations.map(|relation| (relation, "true".to_owned()))).collect()
    }
}
