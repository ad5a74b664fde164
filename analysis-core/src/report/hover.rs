//! What to say about the token under the cursor.

use std::collections::BTreeSet;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{
    BinaryOp, CheckKind, Expr, Mention, Mentioned, Op, Point, Sort, StatementKind, UnaryOp, Var, VariableKind,
};

use super::Analysis;
use super::memory::is_pointer;
use super::states::{VARIABLES_IN_STATE, VariableState};
use super::verdict::{Basis, CheckReport, Verdict};
use super::words::{count, describe, listed, membership, quote, union};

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
    /// Never waits: it uses the details and the preconditions only if they are there.
    pub fn hover(&self, offset: usize) -> Option<Hover> {
        let mut hover = self.hover_mention(offset).or_else(|| self.hover_state(offset));
        if let Some(own) = self.hover_precondition(offset) {
            hover.get_or_insert_with(|| Hover { span: own.span, blocks: Vec::new() }).blocks.extend(own.blocks);
        }
        let checks_from = self.checks.partition_point(|check| check.at.start as usize <= offset);
        let checks = self.checks[..checks_from].iter().rev().take_while(|check| check.at.contains(offset));
        let is_routine = |check: &&CheckReport| {
            check.kind.is_about_memory()
                && (check.verdict() == Verdict::Proved || check.hidden && check.failing_run().is_none())
        };
        let (routine, checks): (Vec<_>, Vec<_>) = checks.partition(is_routine);
        if let Some(first) = routine.first() {
            hover.get_or_insert_with(|| Hover { span: first.at, blocks: Vec::new() });
        }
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
        hover.iter_mut().for_each(|hover| hover.blocks.extend(routine_blocks(&routine)));
        hover.filter(|hover| !hover.blocks.is_empty())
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
        found.retain(|&(point, mention)| self.is_live(self.before_checks(point, mention)));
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
        let (before, offset) = (self.before_checks(point, mention), mention.span.start);
        let held = match mention.what {
            Mentioned::Variable(var)
            | Mentioned::Target { var, .. }
            | Mentioned::Value { value: Expr::Var(var), .. } => Some(var),
            _ => None,
        };
        let blocks = match &mention.what {
            _ if held.is_some_and(|var| matches!(self.variable(point, var).sort, Sort::Float(_))) => {
                Some(vec![Block::Text("A floating-point value. Runs compute it, and proofs allow for any.".to_owned())])
            }
            Mentioned::Variable(var) if is_pointer(self.variable(point, *var)) => {
                self.nullness_blocks(before, *var, self.best_value(before, *var))
            }
            Mentioned::Target { var, .. } if is_pointer(self.variable(point, *var)) => {
                self.nullness_blocks(point, *var, self.value_written(point, *var))
            }
            Mentioned::Variable(var) => self.variable_blocks(before, *var, offset),
            Mentioned::Target { var, .. } => self.target_blocks(before, point, *var, offset),
            Mentioned::Value { value, whole } => self.value_blocks(point, value, *whole),
            Mentioned::Pointer { value, whole } => self.pointer_blocks(before, value, *whole),
        };
        blocks.unwrap_or_else(|| vec![Block::Text("No run gets past this point.".to_owned())])
    }

    /// The point before the checks that a reader meets at or after the token. The array in `a[0]` is read only once the
    /// index has passed its check, but what holds then would contradict an alarm there.
    fn before_checks(&self, point: Point, mention: &Mention) -> Point {
        let (body, statement) = (self.program.body(point.function), self.program.span(point));
        let earlier = std::iter::successors(Some(point), |later| match *body.predecessors(later.node) {
            [node] if node < later.node => Some(Point { node, ..point }),
            _ => None,
        });
        let is_inner = |&step: &Point| {
            let is_named = |var| !self.name(step, var).is_empty();
            let (op, span) = (self.program.op(step), self.step_span(step));
            op.instr().is_some() && !op.writes(body).any(is_named) && statement.to(mention.span).covers(span)
                || op.check().is_some() && span.covers(mention.span)
        };
        let is_ahead =
            |&step: &Point| self.program.op(step).check().is_some() && mention.span.start < self.step_span(step).end;
        earlier.skip(1).take_while(is_inner).filter(is_ahead).last().unwrap_or(point)
    }

    fn nullness_blocks(&self, point: Point, var: Var, objects: Option<IntSet>) -> Option<Vec<Block>> {
        let name = format!("`{}`", self.name(point, var));
        Some(vec![Block::Text(self.state_of(point, var, &name, &objects?)? + ".")])
    }

    fn variable_blocks(&self, point: Point, var: Var, offset: u32) -> Option<Vec<Block>> {
        if self.variable(point, var).is_array() {
            return self.array_blocks(point, var, &self.proven_value(point, &Expr::Var(var))?, offset);
        }
        let state = self.variable_state(point, var)?;
        let mut lines = vec![membership(&state.name, &state.set)];
        lines.extend(self.relations_of(point, var, offset));
        let mut blocks = vec![Block::Code(lines.join("\n")), Block::Text(plain_words(&state, "Here"))];
        blocks.extend(occurrence_block(&state));
        Some(blocks)
    }

    fn target_blocks(&self, before: Point, point: Point, var: Var, offset: u32) -> Option<Vec<Block>> {
        let Op::Step(_, next) = *self.program.op(point) else { return None };
        let (after, next) = (self.value_written(point, var), Point { node: next, ..point });
        if self.variable(point, var).is_array() {
            let elements = after.or_else(|| self.proven_value(before, &Expr::Var(var)))?;
            return self.array_blocks(before, var, &elements, offset);
        }
        let (name, after) = (self.name(point, var).clone(), after?);
        let mut lines = vec![
            format!("before  {}", membership(&name, &self.best_value(before, var)?)),
            format!("after   {}", membership(&name, &after)),
        ];
        let mut state = VariableState { name, set: after, occurs: Vec::new() };
        if self.only_follows(next, point) {
            lines.extend(self.relations_of(next, var, offset).map(|relation| format!("        {relation}")));
            state.occurs = self.variable_state(next, var)?.occurs;
        }
        let mut blocks = vec![Block::Code(lines.join("\n")), Block::Text(plain_words(&state, "Afterwards"))];
        blocks.extend(occurrence_block(&state));
        Some(blocks)
    }

    /// The value of `var` just after the step at `point`.
    pub(super) fn value_written(&self, point: Point, var: Var) -> Option<IntSet> {
        let Op::Step(_, node) = *self.program.op(point) else { return None };
        if let Some(intrinsic) = self.program.op(point).intrinsic().filter(|it| it.ghost_nodes > 0) {
            return self.best_value(Point { node: intrinsic.resumes_at(point.node, node), ..point }, var);
        }
        let written = self.invariants.value_after(point, node, &Expr::Var(var)).filter(|_| self.is_live(point))?;
        written.intersect(&self.best_value(Point { node, ..point }, var)?)
    }

    fn only_follows(&self, next: Point, point: Point) -> bool {
        self.program.body(point.function).predecessors(next.node) == [point.node]
    }

    fn array_blocks(&self, point: Point, array: Var, elements: &IntSet, offset: u32) -> Option<Vec<Block>> {
        let name = self.name(point, array);
        let mut lines = vec![membership(&format!("{name}[·]"), elements)];
        lines.extend(self.contents_of(point, array, offset));
        if let VariableKind::Array { length: Some(length) } = self.variable(point, array).kind {
            lines.push(membership(self.name(point, length), &self.best_value(point, length)?));
            lines.extend(self.relations_of(point, length, offset));
        }
        let words = format!("Each element of `{name}` {} {}.", verb(elements), describe(elements));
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
            _ => format!("The value {} {}.", verb(&set), describe(&set)),
        };
        Some(vec![Block::Code(membership(text.trim_matches('`'), &set)), Block::Text(words)])
    }

    /// With the variables that are in scope at `offset`, and with the lengths of arrays.
    pub(super) fn relations_of(&self, point: Point, var: Var, offset: u32) -> impl Iterator<Item = String> {
        let mut vars = self.relatable(point.function, offset);
        let is_length = |&var: &Var| self.variable(point, var).kind == VariableKind::Length;
        vars.extend(self.program.vars(point.function).filter(is_length));
        vars.extend(Some(var).filter(|&var| !self.name(point, var).is_empty()));
        let relations = self.relations_among(point, &vars).into_iter().filter(move |it| it.vars().contains(&var));
        relations.take(RELATIONS_OF_VARIABLE).map(move |relation| self.show(point, &relation))
    }

    fn hover_state(&self, offset: usize) -> Option<Hover> {
        let functions = self.program.function_ids().filter(|&id| self.program.function(id).span.contains(offset));
        functions.into_iter().find_map(|function| {
            let source = self.program.source(function);
            let label = source.labels.iter().find(|label| label.span.contains(offset));
            let statement = || source.statements.iter().find(|statement| statement.keyword.contains(offset));
            let (span, node) =
                label.map(|it| (it.span, it.node)).or_else(|| statement().map(|it| (it.keyword, it.node)))?;
            let point = Point { function, node };
            let place = match label.or_else(|| source.labels.iter().rfind(|label| label.node == node)) {
                Some(label) => format!("at `{}`", label.name),
                None if matches!(statement()?.kind, StatementKind::Loop { .. }) => {
                    "at the head of this loop".to_owned()
                }
                None => "before this statement".to_owned(),
            };
            let blocks = match self.is_live(point) {
                true => self.state_blocks(point, span.start, &place),
                false => vec![self.unreachable_block(point)],
            };
            Some(Hover { span, blocks })
        })
    }

    fn state_blocks(&self, point: Point, offset: u32, place: &str) -> Vec<Block> {
        let visible = self.visible(point.function, offset);
        let (shown, mut pointers) = (self.foremost(point, &visible), self.decided_pointers(point, offset));
        let value = |&var: &Var| {
            self.variable_state(point, var)
                .filter(|it| it.set != self.variable(point, var).values() || !it.occurs.is_empty())
        };
        let mut lines = value_table(&shown.iter().filter_map(value).collect::<Vec<_>>());
        if shown.len() < visible.len() {
            lines.push(format!("… and {}", count((visible.len() - shown.len()) as u64, "more variable")));
        }
        lines.append(&mut pointers);
        let relations = self.relations_among(point, &self.relatable(point.function, offset));
        lines.extend(relations.iter().take(VARIABLES_IN_STATE).map(|relation| self.show(point, relation)));
        if lines.is_empty() {
            return vec![Block::Text(format!("State {place}: nothing is known of any variable."))];
        }
        vec![Block::Text(format!("State {place}, on every run that gets here:")), Block::Code(lines.join("\n"))]
    }

    /// `p != NULL`, for the pointers in scope of which that or its opposite is known.
    fn decided_pointers(&self, point: Point, offset: u32) -> Vec<String> {
        let pointers = self.in_scope(point.function, offset, |it| it.kind == VariableKind::Named && is_pointer(it));
        let fact = |var| match self.best_value(point, var)? {
            set if !set.contains(&Int::ZERO) => Some(format!("{} != NULL", self.name(point, var))),
            set => set.as_single().map(|_| format!("{} == NULL", self.name(point, var))),
        };
        pointers.into_iter().filter_map(fact).take(VARIABLES_IN_STATE).collect()
    }

    fn unreachable_block(&self, point: Point) -> Block {
        Block::Text(format!("No run gets here: {}.", self.why_unreachable(point)))
    }
}

/// An access has up to five checks, so those that are proved share a sentence, and so do those that are hidden.
fn routine_blocks(checks: &[&CheckReport]) -> impl Iterator<Item = Block> {
    let kinds = |is_open| checks.iter().filter(|it| it.hidden == is_open).map(|it| it.kind).collect::<BTreeSet<_>>();
    let (open, proved) = (kinds(true), kinds(false));
    let safeties: Vec<_> = proved.difference(&open).map(|kind| kind.words().safety.to_owned()).collect();
    // Nearly every return might lose a pointer that came from a caller.
    let risks: Vec<_> =
        open.iter().filter(|&&kind| kind != CheckKind::MemoryLeak).map(|kind| kind.words().risk.to_owned()).collect();
    let proved = (!safeties.is_empty()).then(|| format!("Proved: {}.", listed(&safeties)));
    let open =
        (!risks.is_empty()).then(|| format!("Possible, though nothing in the code suggests it: {}.", listed(&risks)));
    proved.into_iter().chain(open).map(Block::Text)
}

fn plain_words(state: &VariableState, when: &str) -> String {
    format!("{when} `{}` {} {}.", state.name, verb(&state.set), describe(&state.set))
}

fn verb(set: &IntSet) -> &'static str {
    if *set == IntSet::ALL { "may be" } else { "is" }
}

fn occurrence_block(state: &VariableState) -> Option<Block> {
    if state.occurs.is_empty() {
        return None;
    }
    Some(Block::Text(match (state.is_exact(), state.set.as_single()) {
        (true, Some(_)) => "This is exact: some run gets here.".to_owned(),
        (true, None) => "This is exact: each of these values occurs on some run.".to_owned(),
        (false, _) => format!("Certainly occurs: `{}`. The others may or may not.", union(&state.occurs)),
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
