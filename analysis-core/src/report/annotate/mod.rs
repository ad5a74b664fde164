//! The program with the state at every label, as papers print it.

mod ends;
mod equations;
mod layout;
mod steps;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use pincer_analysis::settings::DomainName;
use pincer_ir::budget::Cancel;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{BinaryOp, Expr, NodeId, Op, Point, Var};
use rustc_hash::FxHashMap;

use self::ends::{End, is_in_header, with_ends};
use self::layout::{Insertion, lay_out, past_separator};
use super::words::{listed, union};
use super::{Analysis, Analyzer};

#[derive(Clone, Copy, Debug, Default)]
pub struct AnnotateOptions {
    /// Also the system of equations whose solution the states are.
    pub equations: bool,
    /// Also each iterate at the loop heads, and each round of the under-approximation's boxes.
    pub steps: bool,
}

/// The points that have a state in the listing, each with its name and the offset at which names are looked up.
type Names = FxHashMap<Point, (String, u32)>;

impl Analysis {
    /// Every addition to the text is a label, a comment or a line break, so the annotated program still runs.
    pub fn annotate(&self, options: &AnnotateOptions) -> String {
        let ((program, ends), never) = (with_ends(&self.program), Cancel::default());
        let analysis = Analyzer::default().analyze(Arc::new(program), &self.settings, &never, None);
        let Ok(full) = analysis.and_then(|it| it.add_details(&never).map(|()| it)) else { return String::new() };
        let names = full.names(&ends);
        let mut output = full.listing(&ends, &names);
        let mut section = |heading: &str, lines: Vec<String>| {
            _ = writeln!(output, "\n// {heading}");
            lines.iter().for_each(|line| _ = writeln!(output, "//   {line}"));
        };
        if options.equations {
            section("Equations", self.equations());
        }
        if options.steps {
            section("Iterates at the loop heads", full.iterate_lines(&names));
        }
        if options.steps && self.settings.under {
            section("Boxes of the under-approximation: each point of a box occurs on some run", full.box_lines(&names));
        }
        output
    }

    /// Of several labels at one point, the first.
    fn names(&self, ends: &[End]) -> Names {
        let labels = self.labels().all().iter().rev();
        let mut names: Names = labels.map(|named| (named.point, (named.name(), named.span.start))).collect();
        for function in self.program.function_ids() {
            let statements = &self.program.source(function).statements;
            let clauses = statements.iter().filter(|it| is_in_header(statements, it));
            let starts_loop = |node| statements.iter().any(|it| it.node == node && !is_in_header(statements, it));
            clauses
                .filter(|it| !starts_loop(it.node))
                .for_each(|it| _ = names.remove(&Point { function, node: it.node }));
        }
        for end in ends {
            let owner = names.get(&end.owner).map_or("", |owner| &owner.0);
            names.insert(end.point, (format!("end({owner} {})", end.part), end.last.end.saturating_sub(1)));
        }
        if let Some(point) = self.end_of_program() {
            names.entry(point).or_insert(("end".to_owned(), self.text().len() as u32));
        }
        names
    }

    fn listing(&self, ends: &[End], names: &Names) -> String {
        let mut insertions = BTreeMap::<u32, Insertion>::new();
        for named in self.labels().all().iter().filter(|named| names.contains_key(&named.point)) {
            let statements = &self.program.source(named.point.function).statements;
            let around = statements[..statements.partition_point(|it| it.span.start <= named.span.start)].last();
            if around.is_some_and(|it| is_in_header(statements, it) && it.span.start == named.span.start) {
                continue;
            }
            // A label may also stand inside its statement, as in `[x := 1]^1`.
            let start = around.filter(|it| it.node == named.point.node).map_or(named.span.start, |it| it.span.start);
            let is_tagged = self.text()[..start as usize].ends_with('[');
            let insertion = insertions.entry(start - u32::from(is_tagged)).or_default();
            insertion.before.extend(self.state_lines(&named.name(), named.point, named.span.start));
            if !named.is_written() {
                insertion.label = format!("{}: ", named.name());
            }
        }
        let mut add_after = |statement, offset, point| {
            let (name, scope) = &names[&point];
            let lines = self.state_lines(name, point, *scope).into_iter().map(|line| (statement, line));
            insertions.entry(offset).or_default().after.extend(lines);
        };
        ends.iter().for_each(|end| add_after(end.last.start, past_separator(self.text(), end.last.end), end.point));
        self.end_of_program().into_iter().for_each(|point| add_after(0, self.text().len() as u32, point));
        lay_out(&self.program, self.lines(), insertions)
    }

    /// Where runs of a program that is one list of statements end.
    fn end_of_program(&self) -> Option<Point> {
        let function = self.program.entries.first()?.function;
        let (nodes, statements) = (&self.program.body(function).nodes, &self.program.source(function).statements);
        let last = nodes.iter().rposition(|op| matches!(op, Op::Return(_) | Op::Halt))?;
        let is_top_level = self.program.notation == pincer_ir::Notation::While && !statements.is_empty();
        is_top_level.then_some(Point { function, node: NodeId::new(last) })
    }

    /// What may be, and under it what certainly occurs.
    fn state_lines(&self, name: &str, point: Point, offset: u32) -> Vec<String> {
        if !self.is_live(point) {
            return vec![format!("{name}: ⊥")];
        }
        let visible = self.visible(point.function, offset);
        let values = visible.iter().filter_map(|&var| Some((var, self.best_value(point, var)?)));
        let state = self.environment(
            point,
            values.collect(),
            self.relations_among(point, &self.relatable(point.function, offset)),
        );
        let states = self.foremost(point, &visible).into_iter().filter_map(|var| self.variable_state(point, var));
        let (exact, partly): (Vec<_>, Vec<_>) = states.filter(|it| !it.occurs.is_empty()).partition(|it| it.is_exact());
        let exact: Vec<_> = exact.iter().map(|it| it.name.to_string()).collect();
        let exact = (!exact.is_empty()).then(|| format!("each such value of {}", listed(&exact)));
        let partly = partly.iter().map(|it| format!("{} ∈ {}", it.name, union(&it.occurs)));
        let occurs = exact.into_iter().chain(partly).collect::<Vec<_>>().join("; ");
        let occurs = (!occurs.is_empty()).then(|| format!("  certainly occurs: {occurs}"));
        [format!("{name}: {state}")].into_iter().chain(occurs).collect()
    }

    /// `{x ↦ [0, 9], y ↦ 2ℤ | x < y}`, without the variables that may be anything.
    fn environment(&self, point: Point, values: Vec<(Var, IntSet)>, mut relations: Vec<Expr>) -> String {
        let mut bindings = Vec::new();
        for (var, set) in values {
            let non_zero = Expr::binary(BinaryOp::Ne, Expr::Var(var), Expr::int(0));
            let variable = self.program.variable(point.function, var);
            if self.is_only(DomainName::Sign) && relations.contains(&non_zero) {
                relations.retain(|relation| *relation != non_zero);
                bindings.push(format!("{} ↦ ≠0", variable.name));
            } else if set != variable.values() {
                bindings.push(format!("{} ↦ {}", variable.name, self.abstract_value(&set)));
            }
        }
        let relations: Vec<_> = relations.iter().map(|relation| self.show(point, relation)).collect();
        let parts: Vec<_> =
            [bindings.join(", "), relations.join(", ")].into_iter().filter(|it| !it.is_empty()).collect();
        if parts.is_empty() { "⊤".to_owned() } else { format!("{{{}}}", parts.join(" | ")) }
    }

    fn is_only(&self, domain: DomainName) -> bool {
        self.settings.domains.as_deref() == Some(&[domain])
    }

    /// In the words of the one domain, if it has its own.
    fn abstract_value(&self, set: &IntSet) -> String {
        let is_signs = self.is_only(DomainName::Sign);
        let word = match [set.min(), set.max(), Some(set.modulus())].map(|it| it.and_then(Int::to_i64)) {
            [Some(0), Some(0), _] if is_signs => "=0",
            [Some(0), None, _] if is_signs => "≥0",
            [Some(1), None, _] if is_signs => ">0",
            [None, Some(0), _] if is_signs => "≤0",
            [None, Some(-1), _] if is_signs => "<0",
            [.., Some(2)] if self.is_only(DomainName::Parity) && set.residue().is_zero() => "even",
            [.., Some(2)] if self.is_only(DomainName::Parity) => "odd",
            _ => return plain_value(set),
        };
        word.to_owned()
    }
}

fn plain_value(set: &IntSet) -> String {
    set.as_single().map_or_else(|| set.to_string(), Int::to_string)
}
