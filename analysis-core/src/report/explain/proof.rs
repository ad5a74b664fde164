//! All that a proof rests on: its invariants, the first stage's values beside them, and the conditions between there
//! and the goal. The prover starts from just these, so together they are enough.

use std::collections::{BTreeMap, BTreeSet};

use pincer_analysis::DETAILS;
use pincer_analysis::prove::Proof;
use pincer_ir::{Body, Expr, Instr, NodeId, Op, Point, Var};

use super::{Explanation, Step};
use crate::report::Analysis;
use crate::report::words::{listed, quote};

impl Analysis {
    /// `goals` are the nodes of a check, or the step that cuts off dead code.
    pub(super) fn explain_proof(&self, proof: &Proof, goals: &[Point], explanation: &mut Explanation) {
        let mut facts: BTreeMap<Point, Vec<String>> = BTreeMap::new();
        self.proof_facts(proof)
            .into_iter()
            .for_each(|(point, fact)| facts.entry(point).or_default().push(format!("`{fact}`")));
        let mut steps = Vec::new();
        let way = self.way_back(goals);
        for (&point, vars) in &way.starts {
            let values = self.value_facts(&self.invariants, point, &vars.iter().copied().collect::<Vec<_>>());
            facts.entry(point).or_default().extend(values.iter().map(|fact| self.show_fact(point, fact, "`")));
        }
        for (point, facts) in facts.into_iter().filter(|(_, facts)| !facts.is_empty()) {
            let is_start = point.node == Body::START && self.program.span(point).is_empty();
            let span = if is_start { self.program.function(point.function).span } else { self.program.span(point) };
            steps.push(Step::new(span, format!("on every run through here, {}", listed(&facts))));
        }
        steps.extend(way.steps.iter().filter_map(|&(point, next)| self.tell_passing(point, next)));
        steps.sort_by_key(|step| step.span.start);
        steps.dedup();
        explanation.summary.push(format!("Bounds alone do not settle this. The proof uses {}.", proof.method));
        explanation.heading = if proof.facts.is_empty() && proof.contents.is_empty() {
            "What it starts from"
        } else {
            "The invariants that prove it"
        };
        explanation.steps.extend(steps);
        let is_whole = way.is_whole && self.proof_facts(proof).len() == proof.facts.len() + proof.contents.len();
        if !is_whole {
            explanation.notes.push("The proof also rests on facts that are not shown here.".to_owned());
        }
    }

    /// Walks back from the goals to the nearest loop heads, and keeps what bears on the variables that they read.
    fn way_back(&self, goals: &[Point]) -> Way {
        let Some(&Point { function, .. }) = goals.first() else { return Way::default() };
        let (body, at) = (self.program.body(function), |node| Point { function, node });
        let is_start = |node| node == Body::START || body.loops().headed_by(node).is_some();
        let mut nodes: BTreeSet<_> = goals.iter().map(|goal| goal.node).collect();
        let mut work: Vec<_> = nodes.iter().copied().collect();
        let mut edges = Vec::new();
        while let Some(node) = work.pop().filter(|_| nodes.len() < DETAILS.explained_nodes) {
            for &source in body.predecessors(node).iter().filter(|&&it| !is_start(node) && self.is_live(at(it))) {
                edges.push((source, node));
                work.extend(nodes.insert(source).then_some(source));
            }
        }
        edges.sort_unstable();
        let mut vars: BTreeSet<_> = goals.iter().flat_map(|&goal| self.vars_read(goal)).collect();
        let reads_nothing = vars.is_empty();
        // `y := x + 1; assume y > 0` tells of x as much as `assume x >= 0` does.
        let bears = |vars: &BTreeSet<Var>, node: NodeId| {
            let (op, mut is_named) = (&body.nodes[node], false);
            op.for_each_named(|var| is_named |= vars.contains(&var));
            match op.condition() {
                Some(_) => is_named || reads_nothing,
                None => is_named && op.overwritten().is_some_and(|var| !self.variable(at(node), var).is_array()),
            }
        };
        loop {
            let known = vars.len();
            for &(source, _) in edges.iter().rev() {
                if bears(&vars, source) {
                    body.nodes[source].for_each_named(|var| _ = vars.insert(var));
                }
            }
            if vars.len() == known {
                break;
            }
        }
        // A branch says nothing if both its sides lead to a goal.
        let decided = edges.chunk_by(|a, b| a.0 == b.0).filter(|sides| sides.len() == 1).map(|sides| sides[0]);
        let steps =
            decided.filter(|&(source, _)| bears(&vars, source)).map(|(source, next)| (at(source), next)).collect();
        vars.retain(|&var| {
            !self.name(at(Body::START), var).is_empty() && !self.variable(at(Body::START), var).is_array()
        });
        let starts = nodes.iter().filter(|&&node| is_start(node)).map(|&node| (at(node), vars.clone())).collect();
        Way { starts, steps, is_whole: nodes.len() < DETAILS.explained_nodes }
    }

    /// What the proof takes from a step that goes on to `next`.
    fn tell_passing(&self, point: Point, next: NodeId) -> Option<Step> {
        let (op, span) = (self.program.op(point), self.step_span(point));
        let text = quote(self.text(), span);
        let text = match (op, op.condition(), op.callee()) {
            (_, Some(_), _) if self.program.body(point.function).is_ghost(point.node) => return None,
            (Op::Branch { .. }, ..) if !self.is_written_test(point) => return None,
            (.., Some(callee)) if self.program.function(self.program.callee(callee)).file.is_none() => return None,
            (Op::Branch { yes, .. }, ..) => format!("the proof follows the runs in which {text} is {}", *yes == next),
            (_, Some(condition), _) if condition.vars().is_empty() => return None,
            (_, Some(_), _) => format!("the proof follows the runs that get past {text}"),
            (.., Some(callee)) => format!("the proof uses what `{callee}` returns"),
            (Op::Step(Instr::Assign(target, _), _), ..) => {
                self.narrator().term(point, *target).map(|_| format!("the proof uses {text}"))?
            }
            _ => {
                let target = op.target()?;
                let set = self.invariants.value_after(point, next, &Expr::Var(target))?;
                let term = self.narrator().term(Point { node: next, ..point }, target)?;
                let is_news = set != self.variable(point, target).values();
                is_news
                    .then(|| self.state_of(point, target, &format!("`{term}`"), &set))?
                    .map(|fact| format!("this gives {fact}"))?
            }
        };
        Some(Step::new(span, text))
    }
}

#[derive(Default)]
struct Way {
    /// The loop heads and the function's start, with the variables that matter.
    starts: BTreeMap<Point, BTreeSet<Var>>,
    /// The steps that matter, each with the node that it goes on to.
    steps: Vec<(Point, NodeId)>,
    is_whole: bool,
}
