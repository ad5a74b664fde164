//! Refutes the hopeless goals of a whole window at once, by random runs that seek the edges not yet taken.
//!
//! At `x := ?; if x = 7 then …` a run changes its `x`, which nothing has read yet, to take the way that it has taken
//! less often. If a value was read before, a later run repeats this one with that input changed.

use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, NodeId, Var};

use super::{Runner, nearest_member};
use crate::limits::LIMITS;
use crate::prove::cfg::{Cause, Known, START, STOP, Step};
use crate::prove::slice::Target;
use crate::prove::window::{Ask, Question, Window};

/// Each entry says what a run that gets there rests on: the greatest `Cause` among the values that its last conditions
/// read, on the run where that is least. With `Cause::Unknowable`, more code or a caller could rule the run out only by
/// showing that an earlier point is dead, and that is another goal.
pub struct Coverage {
    /// For each node.
    reached: Vec<Option<Cause>>,
    /// For each node with a condition, the runs on which that is false and true.
    outcomes: Vec<[Option<Cause>; 2]>,
}

struct Explorer<'a, 'b> {
    window: &'a Window,
    ask: &'a mut Ask<'b>,
    runner: Runner<'a>,
    coverage: Coverage,
    /// For each node, how often its condition was false and true.
    counts: Vec<[u32; 2]>,
    /// For each node that a run has come to, what is known before it and after it. `None` within when none can.
    known: Vec<Option<Option<[Known; 2]>>>,
    /// For each variable, the greatest cause among the values that it was computed from, and after how many joins.
    causes: Vec<(Cause, usize)>,
    /// For each variable that holds a new input which nothing has read, the values that it could have had.
    unread: Vec<Option<IntSet>>,
    /// The inputs of runs that should get a condition's other outcome.
    repeats: Vec<(NodeId, bool, Vec<Int>)>,
    steps_left: usize,
}

impl Coverage {
    pub fn new(window: &Window, ask: &mut Ask) -> Coverage {
        let (nodes, variables) = (window.cfg.nodes.len(), window.cfg.variables.len());
        let mut explorer = Explorer {
            window,
            ask,
            runner: Runner::new(&window.cfg),
            coverage: Coverage { reached: vec![None; nodes], outcomes: vec![[None; 2]; nodes] },
            counts: vec![[0; 2]; nodes],
            known: vec![None; nodes],
            causes: vec![(Cause::Unknowable, 0); variables],
            unread: vec![None; variables],
            repeats: Vec::new(),
            steps_left: nodes * LIMITS.prove.coverage_steps_per_node,
        };
        let (mut idle_runs, mut covered) = (0, 0);
        while explorer.steps_left > 0 && idle_runs < LIMITS.prove.idle_coverage_runs {
            let outcomes = &explorer.coverage.outcomes;
            explorer.repeats.retain(|(node, truth, _)| outcomes[node.index()][usize::from(*truth)].is_none());
            let repeat = explorer.repeats.pop().map(|(.., inputs)| inputs);
            idle_runs += usize::from(repeat.is_none());
            explorer.run(repeat.unwrap_or_default());
            let now = explorer.coverage.outcomes.as_flattened().iter().flatten().count();
            idle_runs = if std::mem::replace(&mut covered, now) < now { 0 } else { idle_runs };
        }
        explorer.coverage
    }

    /// `None` when no run was found that violates the goal.
    pub fn refutation(&self, goal: Target) -> Option<Cause> {
        if goal.is_check { self.outcomes[goal.node.index()][0] } else { self.reached[goal.node.index()] }
    }
}

impl Explorer<'_, '_> {
    fn run(&mut self, inputs: Vec<Int>) -> Option<()> {
        let (cfg, flow, given) = (&self.window.cfg, self.window.flow(), inputs.len());
        self.runner.runs += 1;
        self.runner.restart(inputs);
        // The greatest cause among all conditions so far, and among the latest ones, between which no paths join.
        let (mut node, mut earlier, mut rests_on) = (START, Cause::Unknowable, Cause::Unknowable);
        let (mut joins, mut joins_at_condition) = (0, 0);
        for _ in 0..2 * cfg.nodes.len() {
            self.steps_left = self.steps_left.checked_sub(1)?;
            let (step, reads) = (&cfg[node].step, flow.reads.of(node.index()));
            if self.known[node.index()].is_none() {
                self.known[node.index()] = Some(self.ask_about(node));
            }
            let [before, _] =
                self.known[node.index()].as_ref()?.as_ref().filter(|[before, _]| self.runner.satisfies(before))?;
            for (var, set) in before {
                self.unread[var.index()] = self.unread[var.index()].take().and_then(|own| own.intersect(set));
            }
            note(&mut self.coverage.reached[node.index()], rests_on);
            joins += usize::from(flow.predecessors.of(node.index()).len() > 1);
            // Which value comes through a join may depend on any earlier condition.
            let cause_of = |&(cause, since): &(Cause, usize)| if since == joins { cause } else { cause.max(earlier) };
            let mut cause =
                reads.iter().map(|var| cause_of(&self.causes[var.index()])).max().unwrap_or(Cause::Unknowable);
            match step {
                Step::Assume(condition) | Step::Branch(condition) => {
                    let is_first = std::mem::replace(&mut joins_at_condition, joins) != joins;
                    (earlier, rests_on) = (earlier.max(cause), if is_first { cause } else { rests_on.max(cause) });
                    self.steer(node, condition, rests_on)?;
                }
                Step::Claim(condition) => _ = self.steer(node, condition, rests_on.max(cause)),
                Step::Havoc(_, own) => cause = *own,
                // The return puts the caller's values back.
                Step::Call(_) => {
                    earlier = self.causes.iter().fold(earlier, |earlier, (cause, _)| earlier.max(*cause));
                    self.unread.fill(None);
                }
                _ => {}
            }
            let [_, after] = self.known[node.index()].as_ref()?.as_ref()?;
            let taken = self.runner.taken;
            node = self.runner.step(node, after).filter(|&next| next != STOP)?;
            reads.iter().for_each(|var| self.unread[var.index()] = None);
            let is_new_element = matches!(step, Step::Load { .. }) && self.runner.taken > taken;
            if let (Step::Load { target, array, .. }, [(_, set)]) = (step, &after[..]) {
                let source = self.runner.sources[target.index()];
                if is_new_element {
                    // If the first stage knows nothing of the elements, other code is unlikely to tell more.
                    let is_free = *set == cfg.variables[array.index()].values();
                    cause = if is_free { Cause::Unknowable } else { self.causes[array.index()].0 };
                } else if source.is_some() {
                    let copies = self.unread.iter_mut().zip(&self.runner.sources).filter(|(_, it)| **it == source);
                    copies.for_each(|(unread, _)| *unread = None);
                }
            }
            if is_new_element || matches!(step, Step::Havoc(..)) {
                for (var, set) in after {
                    let is_new = self.runner.sources[var.index()].is_some_and(|input| input >= given);
                    (self.causes[var.index()], self.unread[var.index()]) =
                        ((cause, joins), is_new.then(|| set.clone()));
                }
            } else if let [var] = step.writes() {
                (self.causes[var.index()], self.unread[var.index()]) = ((cause, joins), None);
            }
        }
        None
    }

    /// Of the live variables: their values at the head of a loop, and those that a `Havoc` or a `Load` may give them.
    fn ask_about(&mut self, node: NodeId) -> Option<[Known; 2]> {
        let (cfg, flow) = (&self.window.cfg, self.window.flow());
        let count = if flow.loops.headed_by(node).is_some() { cfg.variables.len() } else { 0 };
        let live = (0..count).map(Var::new).filter(|var| flow.live.is_live(node, var.index()));
        let before = live.map(|var| Some((var, (self.ask)(Question::Before(node, var))?))).collect::<Option<_>>()?;
        let chosen =
            if let step @ (Step::Havoc(..) | Step::Load { .. }) = &cfg[node].step { step.writes() } else { &[] };
        let live = chosen.iter().filter(|var| flow.live.is_live(cfg[node].next[0], var.index()));
        Some([before, live.map(|&var| Some((var, (self.ask)(Question::After(node, var))?))).collect::<Option<_>>()?])
    }

    /// Notes the outcomes that the condition can have here, and leaves the run with the more useful one.
    fn steer(&mut self, node: NodeId, condition: &Expr, rests_on: Cause) -> Option<()> {
        let (index, mut truth) = (node.index(), self.runner.holds(condition)?);
        let (own, other) = (usize::from(truth), usize::from(!truth));
        note(&mut self.coverage.outcomes[index][own], rests_on);
        let ends = |truth: bool| self.window.cfg[node].next[usize::from(!truth)] == STOP;
        let is_better = !ends(!truth) && (ends(truth) || self.counts[index][other] < self.counts[index][own]);
        let is_new =
            self.coverage.outcomes[index][other].is_none() && self.counts[index][own] < LIMITS.prove.steering_tries;
        if (is_better || is_new)
            && let Some((var, input, value)) = self.flip(node, condition, !truth)
        {
            if self.unread[var.index()].is_some() {
                note(&mut self.coverage.outcomes[index][other], rests_on);
                if is_better {
                    (self.runner.values[var.index()], self.runner.inputs[input], truth) =
                        (value.clone(), value, !truth);
                }
            } else if is_new {
                let mut inputs = self.runner.inputs[..self.runner.taken].to_vec();
                inputs[input] = value;
                self.repeats.push((node, !truth, inputs));
            }
        }
        self.counts[index][usize::from(truth)] += 1;
        Some(())
    }

    /// A variable that holds an input, that input, and a value for it with which the condition has the wanted truth.
    fn flip(&mut self, node: NodeId, condition: &Expr, wanted: bool) -> Option<(Var, usize, Int)> {
        let repair = self.runner.repair(condition, wanted);
        let mut reads = self.window.flow().reads.of(node.index()).to_vec();
        reads.sort_by_key(|var| self.unread[var.index()].is_none());
        for var in reads {
            let Some(input) = self.runner.sources[var.index()] else { continue };
            let of_type = || self.window.cfg.variables[var.index()].values();
            let set = self.unread[var.index()].clone().unwrap_or_else(of_type);
            let mut wishes: Vec<Int> = repair.iter().filter(|it| it.0 == input).map(|it| it.1.clone()).collect();
            wishes.extend([Some(&Int::ZERO), Some(&Int::ONE), set.max(), set.min()].into_iter().flatten().cloned());
            condition.for_each_constant(|constant| wishes.push(constant.clone()));
            for value in wishes.into_iter().map(|wish| nearest_member(&set, wish)) {
                let old = std::mem::replace(&mut self.runner.values[var.index()], value.clone());
                let is_flipped = self.runner.holds(condition) == Some(wanted);
                self.runner.values[var.index()] = old;
                if is_flipped {
                    return Some((var, input, value));
                }
            }
        }
        None
    }
}

fn note(least: &mut Option<Cause>, cause: Cause) {
    *least = Some(least.map_or(cause, |least| least.min(cause)));
}
