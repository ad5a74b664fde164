//! How the two approximations get to their states, step by step.

use pincer_analysis::over::{self, IterateKind};
use pincer_analysis::under::iterate_boxes;
use pincer_ir::number::IntSet;
use pincer_ir::{Point, Var};

use super::{Names, plain_value};
use crate::report::Analysis;
use crate::report::words::count;

impl Analysis {
    pub(super) fn iterate_lines(&self, names: &Names) -> Vec<String> {
        let mut rows = Vec::new();
        for iterate in over::iterates(&self.program, &self.settings) {
            let (point, span) = (iterate.point, self.program.span(iterate.point));
            let (name, offset) =
                names.get(&point).cloned().unwrap_or((format!("line {}", self.line_of(span)), span.start));
            let visible = self.visible(point.function, offset);
            let value = |var| iterate.values.iter().find(|value| value.0 == var).cloned();
            let values = visible.iter().map(|&var| value(var).unwrap_or((var, self.variable(point, var).values())));
            let mut relations = iterate.relations.clone();
            relations.retain(|relation| !relation.mentions(|var| !visible.contains(&var)));
            let phase = match iterate.kind {
                IterateKind::Unrolled => "  unrolled",
                IterateKind::Join if iterate.is_first => "  entry",
                IterateKind::Join => "⊔ join",
                IterateKind::Widening => "∇ widening",
                IterateKind::Narrowing => "Δ narrowing",
            };
            rows.push((name, format!("{phase:<11}  {}", self.environment(point, values.collect(), relations))));
        }
        let width = rows.iter().map(|row| row.0.chars().count()).fold(4, usize::max);
        let lines: Vec<_> = rows.iter().map(|(name, row)| format!("{name:<width$} {row}")).collect();
        if lines.is_empty() { vec!["(no loop is reached)".to_owned()] } else { lines }
    }

    pub(super) fn box_lines(&self, names: &Names) -> Vec<String> {
        let (arrivals, is_stable) = iterate_boxes(&self.program, &self.settings, |point| names.contains_key(&point));
        let width = arrivals.iter().map(|it| names[&it.point].0.chars().count()).max().unwrap_or(0);
        let mut lines = Vec::new();
        for round in arrivals.chunk_by(|a, b| a.round == b.round) {
            lines.push(format!("Round {}", round[0].round));
            let mut round: Vec<_> = round.iter().collect();
            round.sort_by_key(|arrival| names[&arrival.point].1);
            for arrival in round {
                let (name, offset) = &names[&arrival.point];
                let show = |sides| self.show_box(arrival.point, *offset, sides);
                let join = arrival.joined.as_ref().map(|[old, new]| format!("{} ⊔* {} = ", show(old), show(new)));
                lines.push(format!("  {name:<width$}  {}{}", join.unwrap_or_default(), show(&arrival.sides)));
            }
        }
        lines.push(match is_stable {
            true => "No box grows any more.".to_owned(),
            false => {
                let rounds = count(arrivals.last().map_or(0, |last| last.round), "round");
                format!("Stopped after {rounds}. The iteration may stop at any time, since no box holds a false state.")
            }
        });
        lines
    }

    fn show_box(&self, point: Point, offset: u32, sides: &[(Var, IntSet)]) -> String {
        let visible = self.visible(point.function, offset);
        let sides = sides.iter().filter(|side| visible.contains(&side.0));
        let sides: Vec<_> =
            sides.map(|(var, set)| format!("{} ↦ {}", self.name(point, *var), plain_value(set))).collect();
        format!("{{{}}}", sides.join(", "))
    }
}
