//! Walks back from a step to the assignments, conditions, joins and widenings that shaped the values it reads.

use std::collections::VecDeque;

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Body, Expr, Instr, Mentioned, Op, Point, Var};
use rustc_hash::FxHashSet;

use super::Step;
use crate::report::Analysis;
use crate::report::words::{listed, membership, quote};

/// How many steps of the program are looked at, for all the variables together.
const WALK_LENGTH: usize = 256;

/// How many assignments in a row are followed.
const ASSIGNMENT_DEPTH: u8 = 3;

const FACTS_IN_CHAIN: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Concern {
    Facts,
    /// The facts, and the places where precision was lost.
    Losses,
}

#[derive(Default)]
pub(super) struct Chain {
    /// In source order.
    pub(super) steps: Vec<Step>,
    pub(super) lost_precision: bool,
}

/// The value of `var` at `point` is yet to be accounted for.
#[derive(Clone, Copy)]
struct Question {
    point: Point,
    var: Var,
    depth: u8,
}

impl Analysis {
    pub(super) fn chain(&self, from: impl Iterator<Item = Point>, concern: Concern) -> Chain {
        let ask = |point, depth| self.vars_read(point).into_iter().map(move |var| Question { point, var, depth });
        let mut work: VecDeque<_> = from.flat_map(|point| ask(point, 0)).collect();
        let together: Vec<_> = work.iter().map(|question| question.var).collect();
        let (mut seen, mut chain) = (FxHashSet::default(), Chain::default());
        while let Some(question) = work.pop_front() {
            let Question { point, var, depth } = question;
            if seen.len() >= WALK_LENGTH || chain.steps.len() >= FACTS_IN_CHAIN {
                break;
            }
            if !seen.insert((point, var)) {
                continue;
            }
            let predecessors = self.program.body(point.function).predecessors(point.node);
            let sources = || predecessors.iter().map(|&node| Point { node, ..point }).filter(|&it| self.is_live(it));
            if predecessors.len() > 1 && concern == Concern::Losses {
                let loss = self.loss_at(question, &sources().collect::<Vec<_>>(), &together);
                chain.lost_precision |= loss.is_some();
                chain.steps.extend(loss);
            }
            if point.node == Body::START {
                chain.steps.extend(self.origin(question));
            }
            for source in sources() {
                let Op::Step(instr, _) = self.program.op(source) else {
                    chain.steps.extend(self.narrowing(source, question));
                    work.push_back(Question { point: source, ..question });
                    continue;
                };
                if instr.target() == Some(var) {
                    chain.steps.extend(self.definition(source, question));
                    let cost = u8::from(!self.name(point, var).is_empty());
                    work.extend(ask(source, depth + cost).filter(|next| next.depth < ASSIGNMENT_DEPTH));
                    if let Instr::Load { array, .. } = *instr {
                        work.push_back(Question { point: source, var: array, depth });
                    }
                    if !matches!(instr, Instr::Store { .. }) {
                        continue;
                    }
                } else if let Instr::Clobber(id) = instr
                    && self.program.body(point.function).clobbers[id.index()].contains(&var)
                {
                    let text = format!("this is not modelled, and may change `{}`", self.name(point, var));
                    chain.steps.push(Step::new(self.program.span(source), text));
                    chain.lost_precision = true;
                    continue;
                } else {
                    chain.steps.extend(self.narrowing(source, question));
                }
                work.push_back(Question { point: source, ..question });
            }
        }
        chain.steps.sort_by(|a, b| (a.span.start, &a.text).cmp(&(b.span.start, &b.text)));
        chain.steps.dedup();
        chain
    }

    /// The value on the edge from `source` to the question's point.
    fn arriving(&self, source: Point, question: Question) -> Option<IntSet> {
        self.invariants.value_after(source, question.point.node, &Expr::Var(question.var))
    }

    fn subject_name(&self, question: Question) -> Option<String> {
        let variable = self.program.variable(question.point.function, question.var);
        (!variable.name.is_empty())
            .then(|| format!("{}{}", variable.name, if variable.is_array() { "[·]" } else { "" }))
    }

    fn definition(&self, source: Point, question: Question) -> Option<Step> {
        let (op, node_span) = (self.program.op(source), self.program.span(source));
        let (text, set) = (quote(self.text(), node_span), self.arriving(source, question)?);
        let text = match (self.subject_name(question), op) {
            (Some(name), Op::Step(Instr::Havoc(_), _)) => {
                format!("{text} is not modelled, so {}", membership(&name, &set))
            }
            (Some(name), Op::Step(Instr::Assign(..), _)) if set == IntSet::ALL => {
                format!("{text} sets `{name}`, to no known bounds")
            }
            (Some(name), _) => format!("{text} gives {}", membership(&name, &set)),
            (None, Op::Step(Instr::Call { callee, .. }, _)) => membership(&format!("the result of `{}`", callee), &set),
            (None, _) => return None,
        };
        Some(Step::new(node_span, text))
    }

    fn narrowing(&self, source: Point, question: Question) -> Option<Step> {
        let (op, node_span) = (self.program.op(source), self.program.span(source));
        let lead_in = match op {
            Op::Branch { yes, .. } if *yes == question.point.node => "holds",
            Op::Branch { .. } => "does not hold",
            Op::Step(Instr::Assume(_) | Instr::Check(..), _) => "is passed",
            _ => return None,
        };
        // A test of one variable can narrow another, but asking at every test costs too much in a long file.
        if !self.is_small() && !self.vars_read(source).contains(&question.var) {
            return None;
        }
        let after = self.arriving(source, question)?;
        let fact = membership(&self.subject_name(question)?, &after);
        (self.proven_value(source, &Expr::Var(question.var))? != after)
            .then(|| Step::new(node_span, format!("where {} {lead_in}, {fact}", quote(self.text(), node_span))))
    }

    /// A variable that keeps the value it had when its function started.
    fn origin(&self, question: Question) -> Option<Step> {
        let function = self.program.function(question.point.function);
        let (name, set) = (self.subject_name(question)?, self.proven_value(question.point, &Expr::Var(question.var))?);
        let text = if function.body.parameters.contains(&question.var) || question.var.is_global() {
            format!("over all calls of `{}`, {}", function.name, membership(&name, &set))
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

    fn loss_at(&self, question: Question, sources: &[Point], together: &[Var]) -> Option<Step> {
        let Question { point, var, .. } = question;
        let (name, joined) = (self.subject_name(question)?, self.proven_value(point, &Expr::Var(var))?);
        let step = |text| Some(Step::new(self.program.span(point), text));
        if self.invariants.was_widened(point, var) {
            return step(format!(
                "precision is lost at this loop's head: widening gives {}",
                membership(&name, &joined)
            ));
        }
        let mut parts: Vec<_> = sources.iter().filter_map(|&source| self.arriving(source, question)).collect();
        parts.dedup();
        if parts.len() < 2 {
            return None;
        }
        if !covers(&mut parts, &joined) {
            let parts: Vec<_> = parts.iter().take(4).map(IntSet::to_string).collect();
            let joined = membership(&name, &joined);
            return step(format!(
                "precision is lost where paths meet before this: joining {} gives {joined}",
                listed(&parts)
            ));
        }
        let differs = |other: Var| {
            let mut values =
                sources.iter().filter_map(|&source| self.arriving(source, Question { var: other, ..question }));
            let first = values.next();
            values.any(|value| Some(value) != first)
        };
        let other =
            together.iter().find(|&&other| other > var && !self.name(point, other).is_empty() && differs(other))?;
        step(format!(
            "precision is lost where paths meet before this: the join forgets which values of `{name}` go with which \
             of `{}`",
            self.name(point, *other)
        ))
    }
}

/// Whether the parts leave no member of their hull out, as far as a look at their ends can tell.
fn covers(parts: &mut [IntSet], hull: &IntSet) -> bool {
    if parts.iter().any(|part| hull.is_subset(part)) {
        return true;
    }
    parts.sort_by(|a, b| a.min().cmp(&b.min()));
    let is_dense = |part: &IntSet| part.as_single().is_some() || part.modulus() == hull.modulus();
    let mut reach: Option<Int> = parts[0].max().cloned();
    parts.iter().all(|part| {
        let adjoins = reach.as_ref().zip(part.min()).is_none_or(|(reach, min)| *min <= reach + hull.modulus());
        reach = reach.take().zip(part.max()).map(|(reach, max)| reach.max(max.clone()));
        adjoins && is_dense(part)
    })
}
