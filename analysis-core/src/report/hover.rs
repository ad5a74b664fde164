//! What to say about the token under the cursor.

use pincer_ir::number::IntSet;
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, Expr, Mention, Mentioned, Op, Point, UnaryOp, Var, VariableKind};

use super::Analysis;
use super::labels::NamedPoint;
use super::states::VariableState;
use super::verdict::Basis;
use super::words::{count, describe, membership, quote, union};

const VARIABLES_IN_STATE: usize = 24;
const RELATIONS_OF_VARIABLE: usize = 5;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub span: Span,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Block {
    /// Lines to show as they are, in a fixed-width font.
    Code(String),
    /// A paragraph.
    Text(String),
}

impl Analysis {
    /// Never waits: it uses the details only if they are there.
    pub fn hover(&self, offset: usize) -> Option<Hover> {
        let mut hover = self.hover_mention(offset).or_else(|| self.hover_state(offset));
        let checks_from = self.checks.partition_point(|check| check.at.start as usize <= offset);
        let checks = self.checks[..checks_from].iter().rev().take_while(|check| check.at.contains(offset));
        for check in checks {
            let hover = hover.get_or_insert_with(|| Hover { span: check.at, blocks: Vec::new() });
            let mut message = self.message(check);
            if let (Basis::ByInvariants, Some(fact)) = (&check.basis, self.operand_fact(check)) {
                message += &format!(" ({fact})");
            }
            let block = Block::Text(message + ".");
            if !hover.blocks.contains(&block)
                && (self.check_points(check.id).next().is_some() || hover.blocks.is_empty())
            {
                hover.blocks.push(block);
            }
        }
        hover
    }

    fn hover_mention(&self, offset: usize) -> Option<Hover> {
        let mut found: Vec<(Point, &Mention)> = Vec::new();
        for function in self.program.function_ids().filter(|&id| self.program.function(id).span.contains(offset)) {
            let mentions = self.program.source(function).mentions.iter().filter(|it| it.span.contains(offset));
            found.extend(mentions.map(|mention| (Point { function, node: mention.node }, mention)));
        }
        // `x++` both reads and writes `x`; the write says more.
        let rank = |mention: &Mention| (mention.span.len(), !matches!(mention.what, Mentioned::Target { .. }));
        let best = found.iter().map(|(_, mention)| rank(mention)).min()?;
        found.retain(|(_, mention)| rank(mention) == best);
        let span = found[0].1.span;
        let dead = found[0].0;
        found.retain(|(point, _)| self.is_live(*point));
        let blocks = match found[..] {
            [] => vec![self.unreachable_block(dead)],
            [(point, mention)] => self.mention_blocks(point, mention),
            // A macro may use its argument several times; no one of the uses speaks for the others.
            _ => {
                let mut blocks = vec![Block::Text(format!("Evaluated in {}:", count(found.len() as u64, "place")))];
                blocks.extend(found.iter().flat_map(|&(point, it)| self.mention_blocks(point, it).into_iter().take(1)));
                blocks.dedup();
                blocks
            }
        };
        Some(Hover { span, blocks })
    }

    fn mention_blocks(&self, point: Point, mention: &Mention) -> Vec<Block> {
        let blocks = match &mention.what {
            Mentioned::Variable(var) => self.variable_blocks(point, *var),
            Mentioned::Target { var, .. } => self.target_blocks(point, *var),
            Mentioned::Value { value, whole } => self.value_blocks(point, value, *whole),
        };
        blocks.unwrap_or_else(|| vec![Block::Text("No run gets past this point.".to_owned())])
    }

    fn variable_blocks(&self, point: Point, var: Var) -> Option<Vec<Block>> {
        if let VariableKind::Array { length } = self.program.variable(point.function, var).kind {
            return self.array_blocks(point, var, length, &self.proven_value(point, &Expr::Var(var))?);
        }
        let state = self.variable_state(point, var)?;
        let mut lines = vec![membership(&state.name, &state.set)];
        lines.extend(self.relations_of(point, var));
        let mut blocks = vec![Block::Code(lines.join("\n")), Block::Text(plain_words(&state, "Here"))];
        blocks.extend(occurrence_block(&state));
        Some(blocks)
    }

    fn target_blocks(&self, point: Point, var: Var) -> Option<Vec<Block>> {
        let Op::Step(_, next) = *self.program.op(point) else { return None };
        let (after, next) = (self.value_written(point, var)?, Point { node: next, ..point });
        if let VariableKind::Array { length } = self.program.variable(point.function, var).kind {
            return self.array_blocks(next, var, length, &after);
        }
        let name = self.name(point, var).clone();
        let mut lines = vec![
            format!("before  {}", membership(&name, &self.best_value(point, var)?)),
            format!("after   {}", membership(&name, &after)),
        ];
        let mut state = VariableState { name, set: after, occurs: Vec::new() };
        if self.only_follows(next, point) {
            lines.extend(self.relations_of(next, var).map(|relation| format!("        {relation}")));
            state.occurs = self.variable_state(next, var)?.occurs;
        }
        let mut blocks = vec![Block::Code(lines.join("\n")), Block::Text(plain_words(&state, "Afterwards"))];
        blocks.extend(occurrence_block(&state));
        Some(blocks)
    }

    /// The value of `var` just after the step at `point`.
    pub(super) fn value_written(&self, point: Point, var: Var) -> Option<IntSet> {
        let Op::Step(_, node) = *self.program.op(point) else { return None };
        let written = self.invariants.value_after(point, node, &Expr::Var(var)).filter(|_| self.is_live(point))?;
        written.intersect(&self.best_value(Point { node, ..point }, var)?)
    }

    fn only_follows(&self, next: Point, point: Point) -> bool {
        self.program.body(point.function).predecessors(next.node) == [point.node]
    }

    fn array_blocks(&self, point: Point, array: Var, length: Option<Var>, elements: &IntSet) -> Option<Vec<Block>> {
        let name = self.name(point, array);
        let mut lines = vec![membership(&format!("{name}[·]"), elements)];
        if let Some(length) = length {
            lines.push(membership(self.name(point, length), &self.best_value(point, length)?));
            lines.extend(self.relations_of(point, length));
        }
        let words = format!("Each element of `{name}` is {}.", describe(elements));
        Some(vec![Block::Code(lines.join("\n")), Block::Text(words)])
    }

    fn value_blocks(&self, point: Point, value: &Expr, whole: Span) -> Option<Vec<Block>> {
        let set = self.proven_value(point, value)?;
        let text = quote(self.text(), whole);
        let is_condition = matches!(value, Expr::Binary(op, ..) if op.is_comparison() || matches!(op, BinaryOp::And | BinaryOp::Or))
            || matches!(value, Expr::Unary(UnaryOp::Not, _));
        let words = match set.as_single() {
            Some(truth) if is_condition => format!("This is always {}.", !truth.is_zero()),
            None if is_condition => "This may be true or false.".to_owned(),
            _ => format!("The value is {}.", describe(&set)),
        };
        Some(vec![Block::Code(membership(text.trim_matches('`'), &set)), Block::Text(words)])
    }

    fn relations_of(&self, point: Point, var: Var) -> impl Iterator<Item = String> {
        let relations = self.relations(point).into_iter().filter(move |relation| relation.vars().contains(&var));
        relations.take(RELATIONS_OF_VARIABLE).map(move |relation| self.show(point, &relation))
    }

    fn hover_state(&self, offset: usize) -> Option<Hover> {
        let functions = self.program.function_ids().filter(|&id| self.program.function(id).span.contains(offset));
        let (span, start, point) = functions.into_iter().find_map(|id| {
            let function = self.program.function(id);
            let label = function.source().labels.iter().find(|label| label.span.contains(offset));
            let (span, start, node) = label.map(|label| (label.span, label.span.start, label.node)).or_else(|| {
                let statement =
                    function.source().statements.iter().find(|statement| statement.keyword.contains(offset))?;
                Some((statement.keyword, statement.span.start, statement.node))
            })?;
            Some((span, start, Point { function: id, node }))
        })?;
        if !self.is_live(point) {
            return Some(Hover { span, blocks: vec![self.unreachable_block(point)] });
        }
        Some(Hover { span, blocks: self.state_blocks(self.labels().of(point, start)?) })
    }

    /// When the variables are too many to show, those that the statement reads come first.
    fn state_blocks(&self, named: &NamedPoint) -> Vec<Block> {
        let (point, visible) = (named.point, self.visible(named.point.function, named.span.start));
        let mut shown = visible.clone();
        if shown.len() > VARIABLES_IN_STATE {
            let read = self.vars_read(point);
            shown.sort_by_key(|var| !read.contains(var));
            shown.truncate(VARIABLES_IN_STATE);
        }
        let values = shown.iter().filter_map(|&var| self.variable_state(point, var));
        let mut lines =
            value_table(&values.filter(|it| it.set != IntSet::ALL || !it.occurs.is_empty()).collect::<Vec<_>>());
        if shown.len() < visible.len() {
            lines.push(format!("… and {}", count((visible.len() - shown.len()) as u64, "more variable")));
        }
        lines.extend(self.relations_among(point, &visible).take(VARIABLES_IN_STATE));
        if lines.is_empty() {
            return vec![Block::Text(format!("State at `{}`: every variable may be anything.", named.name()))];
        }
        let heading = format!("State at `{}`, on every run that gets here:", named.name());
        vec![Block::Text(heading), Block::Code(lines.join("\n"))]
    }

    fn unreachable_block(&self, point: Point) -> Block {
        Block::Text(format!("No run gets here: {}.", self.why_unreachable(point)))
    }
}

fn plain_words(state: &VariableState, when: &str) -> String {
    let verb = if state.set == IntSet::ALL { "may be" } else { "is" };
    format!("{when} `{}` {verb} {}.", state.name, describe(&state.set))
}

fn occurrence_block(state: &VariableState) -> Option<Block> {
    if state.occurs.is_empty() {
        return None;
    }
    Some(Block::Text(match (state.is_exact(), state.set.as_single()) {
        (true, Some(_)) => "This is exact: some run gets here.".to_owned(),
        (true, None) => "This is exact: each of these values occurs on some run.".to_owned(),
        (false, _) => format!("Certainly occurs: `{}`. The other values may occur.", union(&state.occurs)),
    }))
}

fn value_table(values: &[VariableState]) -> Vec<String> {
    let facts: Vec<_> = values.iter().map(|value| membership(&value.name, &value.set)).collect();
    let width = facts.iter().map(|fact| fact.chars().count()).max().unwrap_or(0).min(40);
    let row = |(value, fact): (&VariableState, String)| match &value.occurs[..] {
        [] => fact,
        _ if value.is_exact() => format!("{fact:width$}   exact"),
        occurs => format!("{fact:width$}   occurs: {}", union(occurs)),
    };
    values.iter().zip(facts).map(row).collect()
}
