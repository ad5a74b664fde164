//! The program with the state at every label, as papers print it.

use std::fmt::Write;

use pincer_analysis::over::{self, IterateKind};
use pincer_analysis::settings::DomainName;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{Op, Point, VariableKind};

use super::Analysis;
use super::labels::NamedPoint;
use super::states::LabelState;

#[derive(Clone, Copy, Debug, Default)]
pub struct AnnotateOptions {
    /// Also the system of equations whose solution the states are.
    pub equations: bool,
    /// Also each iterate at the loop heads.
    pub steps: bool,
}

impl Analysis {
    /// Every addition to the text is a label or a comment, so the annotated program still runs.
    pub fn annotate(&self, options: &AnnotateOptions) -> String {
        let mut output = self.annotated_text();
        if options.equations {
            output += "\n// Equations\n";
            self.equations().iter().for_each(|equation| _ = writeln!(output, "//   {equation}"));
        }
        if options.steps {
            output += "\n// Iterates at the loop heads\n";
            self.iterate_lines().iter().for_each(|line| _ = writeln!(output, "//   {line}"));
        }
        output
    }

    fn annotated_text(&self) -> String {
        let (text, mut output) = (self.text(), String::new());
        let mut labels = self.labels().all();
        for line in (1..=self.lines().count()).filter_map(|line| self.lines().span(line)).filter(|it| !it.is_empty()) {
            let on_line;
            (on_line, labels) = labels.split_at(labels.partition_point(|named| named.span.start < line.end));
            let indent = &line.of(text)[..line.len() - line.of(text).trim_start_matches([' ', '\t']).len()];
            for named in on_line {
                _ = writeln!(
                    output,
                    "{indent}// {}",
                    self.state_line(&self.over_state(named.name(), named.span, named.point))
                );
            }
            let mut start = line.start;
            for named in on_line.iter().filter(|named| !named.is_written()) {
                _ = write!(output, "{}{}: ", Span { start, end: named.span.start }.of(text), named.name());
                start = named.span.start;
            }
            _ = writeln!(output, "{}", Span { start, end: line.end }.of(text).trim_end_matches(['\r', '\n']));
        }
        if let Some(point) = self.end_of_program() {
            let end = Span::new(text.len(), text.len());
            _ = writeln!(output, "// {}", self.state_line(&self.over_state("end".to_owned(), end, point)));
        }
        output
    }

    /// Where runs of a program that is one list of statements end.
    pub(super) fn end_of_program(&self) -> Option<Point> {
        let function = self.program.entries.first()?.function;
        let (nodes, statements) = (&self.program.body(function).nodes, &self.program.source(function).statements);
        let last = nodes.iter().rposition(|op| matches!(op, Op::Return(_) | Op::Halt))?;
        (!statements.is_empty()).then_some(Point { function, node: pincer_ir::NodeId::new(last) })
    }

    fn state_line(&self, state: &LabelState) -> String {
        if !state.reachable {
            return format!("{}: ⊥", state.name);
        }
        let values = state.values.iter().map(|value| (&*value.name, &value.set));
        format!("{}: {}", state.name, self.environment(values, &state.relations))
    }

    /// `{x ↦ [0, 9], y ↦ 2ℤ | x < y}`.
    fn environment<'a>(&self, values: impl Iterator<Item = (&'a str, &'a IntSet)>, relations: &[String]) -> String {
        let bindings: Vec<_> = values.map(|(name, set)| format!("{name} ↦ {}", self.abstract_value(set))).collect();
        let parts: Vec<_> =
            [bindings.join(", "), relations.join(", ")].into_iter().filter(|it| !it.is_empty()).collect();
        if parts.is_empty() { "⊤".to_owned() } else { format!("{{{}}}", parts.join(" | ")) }
    }

    fn abstract_value(&self, set: &IntSet) -> String {
        let is_signs = self.settings.domains.as_deref() == Some(&[DomainName::Sign]);
        let sign = match [set.min(), set.max()].map(|bound| bound.and_then(Int::to_i64)) {
            [Some(0), Some(0)] => "=0",
            [Some(0), None] => "≥0",
            [Some(1), None] => ">0",
            [None, Some(0)] => "≤0",
            [None, Some(-1)] => "<0",
            _ => "",
        };
        match set.as_single() {
            _ if is_signs && !sign.is_empty() => sign.to_owned(),
            Some(value) => value.to_string(),
            None => set.to_string(),
        }
    }

    fn iterate_lines(&self) -> Vec<String> {
        let names = self.point_names();
        let mut lines = Vec::new();
        for iterate in over::iterates(&self.program, &self.settings) {
            let point = iterate.point;
            let is_named = |var| self.program.variable(point.function, var).kind == VariableKind::Named;
            let values = iterate.values.iter().filter(|(var, set)| is_named(*var) && *set != IntSet::ALL);
            let relations = iterate.relations.iter().filter(|relation| relation.vars().into_iter().all(is_named));
            let relations: Vec<_> = relations.map(|relation| self.show(point, relation)).collect();
            let state = self.environment(values.map(|(var, set)| (&**self.name(point, *var), set)), &relations);
            let phase = match iterate.kind {
                IterateKind::Unrolled => "  unrolled",
                IterateKind::Join => "⊔ join",
                IterateKind::Widening => "∇ widening",
                IterateKind::Narrowing => "Δ narrowing",
            };
            let name = names.get(&point).map_or_else(
                || format!("line {}", self.line_of(self.program.span(point))),
                |named| NamedPoint::name(named),
            );
            if iterate.is_first && !lines.is_empty() {
                lines.push(format!("{name:<4} is entered"));
            }
            lines.push(format!("{name:<4} {phase:<11}  {state}"));
        }
        if lines.is_empty() {
            lines.push("(no loop is reached)".to_owned());
        }
        lines
    }
}
