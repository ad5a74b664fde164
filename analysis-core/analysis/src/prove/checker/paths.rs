//! What a slice means: its paths, by symbolic execution from the start and from each cut point.
//!
//! One round of `while i < n do i := i + 2 od` is the path with the guard `n - i - 1 ≥ 0` and the values `i + 2` and
//! `n`. A value that is too large to write down becomes a new symbol, and such a condition is left out, so the paths
//! always cover every run.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{IntSet, Interval};
use pincer_ir::{Expr, NodeId, Var};
use pincer_solver::{Conjunction, Constraint, Encoder, Infeasible, Poly, Symbol, Terms, Vocabulary};
use rustc_hash::FxHashMap;

use crate::limits::LIMITS;
use crate::prove::cfg::{Call, Cfg, CutPoint, FAIL, Node, START, STOP, Step};

/// `Symbol(v)` is the value of `Var(v)` at the path's start. Later symbols are inputs, quotients and the like.
#[derive(Clone, Debug)]
pub struct Path {
    /// A cut point. `None` is the start of the slice.
    pub from: Option<usize>,
    /// A cut point. `None` is `FAIL`, or the node that was asked for.
    pub to: Option<usize>,
    /// What the later symbols mean, and then the conditions in the order in which they are passed.
    pub guards: Vec<Constraint>,
    /// For each variable, its value at the end. 0 for one that is not live there.
    pub values: Arc<[Poly]>,
    /// The recursive calls that it steps over: for each, a cut point whose invariant holds of these values.
    pub calls: Vec<(usize, Arc<[Poly]>)>,
}

impl Path {
    /// Every cycle of paths has one that goes back. So does every cycle through the summary of a call.
    pub fn goes_back(&self) -> bool {
        self.to.is_some() && (self.from >= self.to || !self.calls.is_empty())
    }

    /// The runs along it that satisfy the premises. `summaries` has the invariant for each of `calls`.
    pub fn runs<'a>(
        &self,
        premises: impl Iterator<Item = &'a Constraint>,
        summaries: &[Constraint],
        vocabulary: Vocabulary,
        budget: &mut Budget,
    ) -> Result<Conjunction, Infeasible> {
        let calls = self.calls.iter().zip(summaries);
        let mut all: Vec<_> = calls.filter_map(|((_, values), summary)| summary.compose(values, budget)).collect();
        all.extend(self.guards.iter().cloned().chain(premises.cloned()));
        if all.contains(&Constraint::FALSE) { Err(Infeasible) } else { Conjunction::new(&all, vocabulary, budget) }
    }

    /// Into how many cases its disjunctions are worth splitting.
    pub fn case_limit(&self) -> usize {
        if self.calls.is_empty() { LIMITS.prove.path_cases } else { LIMITS.prove.path_cases_with_calls }
    }
}

/// What the first stage knows at a cut point. Paths from there have the constants among it built in.
pub fn known_facts(cut_point: &CutPoint) -> Vec<Constraint> {
    let varying = cut_point.known.iter().filter(|(_, set)| set.as_single().is_none());
    Constraint::all(varying.map(|(var, set)| Constraint::member(&Symbol(var.0).into(), set))).conjuncts().to_vec()
}

/// Where paths end, besides at `FAIL`.
#[derive(Clone, Copy)]
pub enum Until<'a> {
    CutPoints,
    /// Only at this node, and by way of the nodes that are marked.
    Node(NodeId, &'a [bool]),
    /// Nowhere: loops are unrolled.
    Failure,
}

/// A path that is still being followed.
#[derive(Clone)]
struct Trace {
    node: NodeId,
    values: Vec<Poly>,
    guards: Vec<Constraint>,
    calls: Vec<(usize, Arc<[Poly]>)>,
    /// How many of the guards were not found contradictory.
    feasible: usize,
}

pub struct Walker<'a> {
    slice: &'a Cfg,
    terms: Terms,
    /// The variables' bounds at the start of the paths that are being followed.
    initial: Vec<Interval>,
    budget: &'a mut Budget,
}

impl<'a> Walker<'a> {
    /// All paths of the slice. `None` when out of steps.
    pub fn paths(slice: &'a Cfg, until: Until, budget: &'a mut Budget) -> Option<(Vec<Path>, Vocabulary)> {
        let mut walker = Walker { slice, terms: Terms::default(), initial: Vec::new(), budget };
        // A second symbol for each variable stands for a value that no invariant speaks of.
        (0..2 * slice.variables.len()).for_each(|_| _ = walker.terms.fresh(Interval::ALL));
        let (mut paths, cut_points) = (Vec::new(), if let Until::Failure = until { 0 } else { slice.cut_points.len() });
        for from in [None].into_iter().chain((0..cut_points).map(Some)) {
            walker.walk(from, until, &mut paths)?;
        }
        Some((paths, walker.vocabulary()))
    }

    fn vocabulary(&self) -> Vocabulary {
        Vocabulary { symbols: self.terms.next_symbol().0, constant_bits: self.slice.constant_bits() }
    }

    fn walk(&mut self, from: Option<usize>, until: Until, paths: &mut Vec<Path>) -> Option<()> {
        let (slice, count) = (self.slice, self.slice.variables.len());
        let values = (count..2 * count).map(|unknown| self.terms.poly(Symbol(unknown as u32)).clone()).collect();
        let mut first = Trace { node: START, values, guards: Vec::new(), calls: Vec::new(), feasible: 0 };
        self.initial = vec![Interval::ALL; count];
        if let Some(cut_point) = from.map(|from| &slice.cut_points[from]) {
            first.node = cut_point.node;
            for (var, set) in &cut_point.known {
                self.initial[var.index()] = set.into();
                first.values[var.index()] = set.as_single().map_or(Symbol(var.0).into(), |value| value.clone().into());
            }
        }
        let (mut traces, mut is_first) = (vec![first], true);
        while let Some(mut trace) = traces.pop() {
            self.budget.pay(4)?;
            let cut_point = slice.cut_point_at(trace.node).filter(|_| !is_first);
            is_first = false;
            match (until, cut_point) {
                _ if trace.node == STOP => {}
                _ if trace.node == FAIL => paths.push(self.finish(from, None, trace, |_| false)),
                (Until::Node(node, _), _) if node == trace.node => paths.push(self.finish(from, None, trace, |_| true)),
                (Until::Node(_, leads), _) if cut_point.is_some() || !leads[trace.node.index()] => {}
                (Until::CutPoints, Some(to)) => {
                    let is_live = |var| slice.cut_points[to].known.iter().any(|(live, _)| *live == var);
                    paths.push(self.finish(from, Some(to), trace, is_live));
                }
                (Until::Failure, _) if matches!(slice[trace.node].step, Step::Call(_)) => return None,
                (Until::Failure, Some(_)) if trace.guards.len() > LIMITS.prove.unrolled_guards => return None,
                (Until::Failure, Some(_)) if !self.may_be_feasible(&mut trace) => {}
                _ => self.step(&slice[trace.node], trace, &mut traces),
            }
        }
        (!self.budget.is_empty()).then_some(())
    }

    /// Appends the ways in which the trace goes on after the node.
    fn step(&mut self, node: &Node, mut trace: Trace, traces: &mut Vec<Trace>) {
        let known = |var: Var| node.known.iter().find(|it| it.0 == var).map_or(IntSet::ALL, |it| it.1.clone());
        let mut guards = Vec::new();
        match &node.step {
            Step::Skip | Step::Claim(_) | Step::Exit | Step::Store { .. } | Step::Fill(..) => {}
            Step::Load { target, .. } => trace.values[target.index()] = self.terms.member(&known(*target)),
            Step::Havoc(vars, _) => {
                vars.iter().for_each(|&var| trace.values[var.index()] = self.terms.member(&known(var)))
            }
            Step::Assign(var, expr) => {
                trace.values[var.index()] = self.value(expr, &trace);
                guards.extend(node.known.iter().map(|(var, set)| self.member(&trace.values[var.index()], set)));
            }
            Step::Between(var, low, high) => {
                let (low, high) = (self.value(low, &trace), self.value(high, &trace));
                let range = Interval { low: low.as_constant().cloned(), high: high.as_constant().cloned() };
                if range.is_empty() {
                    return;
                }
                let value = self.terms.fresh(range.clone()).into();
                guards.extend(range.low.is_none().then(|| Constraint::at_most(&low, &value)));
                guards.extend(range.high.is_none().then(|| Constraint::at_most(&value, &high)));
                guards.push(self.member(&value, &known(*var)));
                trace.values[var.index()] = value;
            }
            Step::Assume(condition) => guards.extend(self.condition(condition, &trace)),
            Step::Branch(_) | Step::Choice | Step::Call(_) => {
                let holds = node.step.condition().and_then(|condition| self.condition(condition, &trace));
                if holds != Some(Constraint::TRUE) {
                    self.budget.charge((trace.values.len() + trace.guards.len()) as u64);
                    traces.extend(trace.clone().go(holds.as_ref().map(Constraint::negated), node.next[1]));
                }
                guards.extend(holds);
                if let Step::Call(call) = &node.step {
                    self.step_over(call, &known(call.target), &mut trace);
                }
            }
        }
        traces.extend(trace.go(guards, node.next[0]));
    }

    fn step_over(&mut self, call: &Call, results: &IntSet, trace: &mut Trace) {
        let result = self.terms.member(results);
        if let Some(exit) = self.slice.cut_point_at(call.exit) {
            let mut values = vec![Poly::ZERO; trace.values.len()];
            for (var, set) in &self.slice.cut_points[exit].known {
                values[var.index()] = match call.bindings.iter().find(|(there, _)| there == var) {
                    Some((_, here)) => trace.values[here.index()].clone(),
                    None if call.result == Some(*var) => result.clone(),
                    None => self.terms.member(set),
                };
            }
            trace.calls.push((exit, values.into()));
        }
        trace.values[call.target.index()] = result;
    }

    fn may_be_feasible(&mut self, trace: &mut Trace) -> bool {
        std::mem::replace(&mut trace.feasible, trace.guards.len()) == trace.guards.len() || {
            let path = self.finish(None, None, trace.clone(), |_| false);
            Conjunction::new(&path.guards, self.vocabulary(), self.budget).is_ok()
        }
    }

    fn evaluator<'b>(&'b mut self, expr: &Expr, trace: &'b Trace) -> Option<Evaluator<'b>> {
        let mut size = 0;
        expr.walk(&mut |part| {
            let terms = if let Expr::Var(var) = part { trace.values[var.index()].terms().len() as u64 } else { 1 };
            size += terms.max(terms * terms / 4);
        });
        self.budget.pay(10 * size)?;
        Some(Evaluator { terms: &mut self.terms, initial: &self.initial, values: &trace.values })
    }

    fn value(&mut self, expr: &Expr, trace: &Trace) -> Poly {
        let value = self.evaluator(expr, trace).and_then(|mut evaluator| evaluator.value(expr));
        let value = value.filter(|value| value.bits() <= LIMITS.prove.path_number_bits);
        value.unwrap_or_else(|| self.terms.fresh(Interval::ALL).into())
    }

    fn condition(&mut self, expr: &Expr, trace: &Trace) -> Option<Constraint> {
        let mut evaluator = self.evaluator(expr, trace)?;
        let (condition, mut bits) = (evaluator.condition(expr)?, 0);
        condition.for_each_poly(&mut |poly| bits = bits.max(poly.bits()));
        (bits <= LIMITS.prove.path_number_bits).then(|| condition.prune(&mut |poly| evaluator.bounds(poly)))
    }

    fn member(&mut self, value: &Poly, set: &IntSet) -> Constraint {
        let mut evaluator = Evaluator { terms: &mut self.terms, initial: &self.initial, values: &[] };
        Constraint::member(value, set).prune(&mut |poly| evaluator.bounds(poly))
    }

    /// Keeps the live values, and adds the meaning of each later symbol that is in use.
    fn finish(
        &mut self,
        from: Option<usize>,
        to: Option<usize>,
        mut trace: Trace,
        is_live: impl Fn(Var) -> bool,
    ) -> Path {
        let dead = trace.values.iter_mut().enumerate().filter(|(var, _)| !is_live(Var::new(*var)));
        dead.for_each(|(_, value)| *value = Poly::ZERO);
        let values = trace.values.iter().chain(trace.calls.iter().flat_map(|(_, values)| values.iter()));
        let mut pending: Vec<Symbol> = values.flat_map(Poly::symbols).collect();
        trace.guards.iter().for_each(|guard| guard.for_each_symbol(|symbol| pending.push(symbol)));
        let mut uses: FxHashMap<Symbol, usize> = FxHashMap::default();
        while let Some(symbol) = pending.pop() {
            if symbol.0 as usize >= trace.values.len()
                && *uses.entry(symbol).and_modify(|it| *it += 1).or_insert(1) == 1
            {
                self.terms.meaning(symbol).inspect(|meaning| meaning.for_each_symbol(|part| pending.push(part)));
            }
        }
        // Leaving out a guard only adds runs. A test of an input that nothing else reads, as in `while ?`, adds none.
        trace.guards.retain(|guard| {
            let (Constraint::NonZero(poly) | Constraint::Zero(poly)) = guard else { return true };
            let lone = poly.as_single_symbol().filter(|(symbol, _)| uses.get(symbol) == Some(&1));
            lone.is_none_or(|(symbol, _)| uses.remove(&symbol).is_none())
        });
        let mut symbols: Vec<Symbol> = uses.into_keys().collect();
        symbols.sort_unstable();
        self.budget.charge(20 * (1 + symbols.len() + trace.guards.len()) as u64);
        let mut guards = Vec::new();
        for symbol in symbols {
            guards.push(Constraint::within(&symbol.into(), self.terms.symbol_bounds(symbol)));
            guards.extend(self.terms.meaning(symbol).cloned());
        }
        guards.append(&mut trace.guards);
        Path { from, to, guards, values: trace.values.into(), calls: trace.calls }
    }
}

impl Trace {
    /// `None` when a guard is false.
    fn go(mut self, guards: impl IntoIterator<Item = Constraint>, node: NodeId) -> Option<Trace> {
        self.guards.extend(guards.into_iter().filter(|guard| *guard != Constraint::TRUE));
        (!self.guards[self.feasible..].contains(&Constraint::FALSE)).then_some(Trace { node, ..self })
    }
}

struct Evaluator<'a> {
    terms: &'a mut Terms,
    initial: &'a [Interval],
    values: &'a [Poly],
}

impl Encoder for Evaluator<'_> {
    fn terms(&mut self) -> &mut Terms {
        self.terms
    }

    fn variable(&mut self, var: Var) -> Option<Poly> {
        Some(self.values[var.index()].clone())
    }

    fn bounds(&mut self, poly: &Poly) -> Interval {
        poly.bounds(|symbol| self.initial.get(symbol.0 as usize).unwrap_or(self.terms.symbol_bounds(symbol)).clone())
    }
}
