//! Walks back from a step to the assignments, conditions, joins and widenings that shaped the values it reads.

use std::collections::VecDeque;

use pincer_analysis::DETAILS;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Body, Expr, Instr, Mentioned, Notation, Op, Point, Sort, Var};
use rustc_hash::FxHashSet;

use super::Step;
use super::missing::Gap;
use crate::report::Analysis;
use crate::report::memory::{is_numeric, is_pointer};
use crate::report::words::{listed, membership, quote};

/// How many assignments in a row are followed.
const ASSIGNMENT_DEPTH: u8 = 3;

const FACTS_IN_CHAIN: usize = 10;
const JOINED_PARTS: usize = 4;

#[derive(Default)]
pub(super) struct Chain {
    /// In source order.
    pub(super) steps: Vec<Step>,
    /// The likeliest first.
    pub(super) gaps: Vec<Gap>,
}

/// The value of `var` at `point` is yet to be accounted for.
#[derive(Clone, Copy)]
struct Question {
    point: Point,
    var: Var,
    depth: u8,
}

impl Analysis {
    /// Accounts for the values of these variables at these points.
    pub(super) fn chain(&self, asked: Vec<(Point, Var)>, seeks_gaps: bool) -> Chain {
        let (mut seen, mut chain) = (FxHashSet::default(), Chain::default());
        chain.gaps.extend(asked.first().and_then(|&(point, _)| self.relation_gap(point)));
        let mut work: VecDeque<_> = asked.into_iter().map(|(point, var)| Question { point, var, depth: 0 }).collect();
        while let Some(question) = work.pop_front().filter(|_| seen.len() < DETAILS.explained_nodes) {
            let Question { point, var, depth } = question;
            if !seen.insert((point, var)) {
                continue;
            }
            let body = self.program.body(point.function);
            let sources = body.predecessors(point.node).iter().map(|&node| Point { node, ..point });
            let sources: Vec<_> = sources.filter(|&source| self.is_live(source)).collect();
            if let Some((text, gap)) =
                (seeks_gaps && sources.len() > 1).then(|| self.merge(question, &sources)).flatten()
            {
                chain.steps.push(Step::new(self.program.span(point), text));
                chain.gaps.push(gap);
            }
            if point.node == Body::START {
                chain.steps.extend(self.origin(question));
            }
            for source in sources {
                let op = self.program.op(source);
                if !op.writes(body).any(|written| written == var) {
                    chain.steps.extend(self.filtering(source, question));
                    work.push_back(Question { point: source, ..question });
                    continue;
                }
                // What the ghost nodes leave of an intrinsic's result is told where they end.
                let is_interim = op.intrinsic().is_some_and(|it| it.ghost_nodes > 0);
                let is_unknown = op.target().is_none() || matches!(op.instr(), Some(Instr::Havoc(_)));
                chain.steps.extend(self.definition(source, question, is_unknown).filter(|_| !is_interim));
                chain.gaps.extend(is_unknown.then_some(Gap::Unknown));
                chain.gaps.extend(self.relation_gap(source).filter(|_| depth == 0 && op.overwritten().is_some()));
                let depth = depth + u8::from(!self.name(point, var).is_empty());
                op.reads(|var| {
                    if self.variable(source, var).is_array() && self.is_wide(source, var) {
                        chain.gaps.push(Gap::Contents { array: self.name(source, var).to_string() });
                    }
                    work.extend((depth < ASSIGNMENT_DEPTH).then_some(Question { point: source, var, depth }));
                });
                if op.target() != op.overwritten() {
                    work.push_back(Question { point: source, ..question });
                }
            }
        }
        // The steps nearest to the question were found first.
        let mut told = FxHashSet::default();
        chain.steps.retain(|step| told.len() < FACTS_IN_CHAIN && told.insert((step.span, step.text.clone())));
        chain.steps.sort_by_key(|step| step.span.start);
        chain.gaps.sort_by_key(Gap::rank);
        chain
    }

    /// That a pointer stands at the start of its object goes without saying.
    fn is_at_start(&self, point: Point, var: Var, set: &IntSet) -> bool {
        self.variable(point, var).sort == Sort::Offset && set.as_single().is_some_and(Int::is_zero)
    }

    fn is_wide(&self, point: Point, var: Var) -> bool {
        self.proven_value(point, &Expr::Var(var)).is_some_and(|set| set.as_single().is_none())
    }

    /// If the step combines values of which each has several.
    fn relation_gap(&self, point: Point) -> Option<Gap> {
        let vars = self
            .vars_read(point)
            .into_iter()
            .filter(|&var| is_numeric(self.variable(point, var)) && self.is_wide(point, var));
        let names: Vec<_> = vars.filter_map(|var| self.narrator().term(point, var)).collect();
        (names.len() > 1).then_some(Gap::Relation { names })
    }

    /// The value on the edge from `source` to the question's point.
    fn arriving(&self, source: Point, question: Question) -> Option<IntSet> {
        self.invariants.value_after(source, question.point.node, &Expr::Var(question.var))
    }

    fn subject_name(&self, question: Question) -> Option<String> {
        let variable = self.program.variable(question.point.function, question.var);
        (!variable.name.is_empty() && (is_numeric(variable) || is_pointer(variable)))
            .then(|| format!("{}{}", variable.name, if variable.is_array() { "[·]" } else { "" }))
    }

    fn definition(&self, source: Point, question: Question, is_unknown: bool) -> Option<Step> {
        let (op, span) = (self.program.op(source), self.program.span(source));
        let (text, set) = (quote(self.text(), span), self.arriving(source, question)?);
        let is_any = set == self.variable(source, question.var).values();
        if self.is_at_start(source, question.var, &set) {
            return None;
        }
        let fact = |name: &str| self.state_of(source, question.var, name, &set);
        let text = match self.subject_name(question) {
            Some(name) if is_unknown && self.program.notation == Notation::While => {
                format!("this does not parse, and may change `{name}`")
            }
            Some(name) if is_unknown => format!("{text} is not modelled, and may change `{name}`"),
            Some(name) if is_any && is_numeric(self.variable(source, question.var)) => {
                format!("after {text}, nothing is known of `{name}`")
            }
            Some(name) if is_pointer(self.variable(source, question.var)) => {
                format!("after {text}, {}", fact(&format!("`{name}`"))?)
            }
            Some(name) => format!("{text} gives {}", fact(&name)?),
            None => fact(&format!(
                "the result of `{}`",
                op.callee().filter(|&it| self.program.function(self.program.callee(it)).file.is_some())?
            ))?,
        };
        Some(Step::new(span, text))
    }

    fn filtering(&self, source: Point, question: Question) -> Option<Step> {
        let (op, node_span) = (self.program.op(source), self.step_span(source));
        op.condition().filter(|condition| condition.mentions(|var| var == question.var))?;
        let lead_in = match op {
            _ if self.program.body(source.function).is_ghost(source.node) => return None,
            Op::Branch { .. } if !self.is_written_test(source) => return None,
            Op::Branch { yes, .. } if *yes == question.point.node => "holds",
            Op::Branch { .. } => "does not hold",
            _ => "is passed",
        };
        let after = self.arriving(source, question)?;
        let fact = self.state_of(source, question.var, &self.subject_name(question)?, &after)?;
        (self.proven_value(source, &Expr::Var(question.var))? != after)
            .then(|| Step::new(node_span, format!("where {} {lead_in}, {fact}", quote(self.text(), node_span))))
    }

    /// A variable that keeps the value it had when its function started.
    fn origin(&self, question: Question) -> Option<Step> {
        let function = self.program.function(question.point.function);
        let (name, set) = (self.subject_name(question)?, self.proven_value(question.point, &Expr::Var(question.var))?);
        if self.is_at_start(question.point, question.var, &set) {
            return None;
        }
        let text = if function.body.parameters.contains(&question.var) || question.var.is_global() {
            format!(
                "over all calls of `{}`, {}",
                function.name,
                self.state_of(question.point, question.var, &name, &set)?
            )
        } else {
            format!("`{name}` starts without a value, so it may be anything")
        };
        let mut uses = function
            .source()
            .mentions
            .iter()
            .filter(|mention| matches!(mention.what, Mentioned::Variable(var) if var == question.var));
        Some(Step::new(uses.next().map_or(function.span, |mention| mention.span), text))
    }

    /// What a join or a widening adds to the values that arrive, if it surely adds something or opens a side.
    fn merge(&self, question: Question, sources: &[Point]) -> Option<(String, Gap)> {
        let Question { point, var, .. } = question;
        if !is_numeric(self.variable(point, var)) {
            return None;
        }
        let (name, joined) = (self.subject_name(question)?, self.proven_value(point, &Expr::Var(var))?);
        let mut parts: Vec<_> = sources.iter().filter_map(|&source| self.arriving(source, question)).collect();
        parts.dedup();
        let (all, fact) = (self.variable(point, var).values(), membership(&name, &joined));
        let is_opened = |end: fn(&IntSet) -> Option<&_>| end(&joined) == end(&all) && end(&parts[0]) != end(&all);
        if self.invariants.was_widened(point, var) {
            let is_open = !parts.is_empty() && (is_opened(IntSet::min) || is_opened(IntSet::max));
            return is_open.then(|| (format!("at this loop's head, widening gives {fact}"), Gap::Bound { name }));
        }
        if parts.len() < 2 || !self.has_gap(&parts, &joined) {
            return None;
        }
        let parts: Vec<_> = parts
            .iter()
            .take(JOINED_PARTS)
            .map(IntSet::to_string)
            .chain((parts.len() > JOINED_PARTS).then(|| "others".into()))
            .collect();
        let line = self.line_of(self.program.span(point));
        Some((
            format!("where paths meet before this, joining {} gives {fact}", listed(&parts)),
            Gap::CaseSplit { line, name },
        ))
    }

    /// Whether the join has a member that no part has. One is looked for next to the parts' ends.
    fn has_gap(&self, parts: &[IntSet], joined: &IntSet) -> bool {
        let ends =
            parts.iter().flat_map(|part| [part.min().cloned(), part.max().cloned(), Some(part.nearest_to_zero())]);
        let mut nearby = ends.flatten().flat_map(|end| [&end - joined.modulus(), &end + joined.modulus()]);
        nearby.any(|value| joined.contains(&value) && !parts.iter().any(|part| part.contains(&value)))
    }
}
