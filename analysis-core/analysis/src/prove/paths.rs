//! Follows a slice symbolically, from its start or a head to the next head or to failure.

use std::sync::Arc;

use pincer_ir::budget::Budget;
use pincer_ir::number::{Int, IntSet, Interval};
use pincer_ir::{Expr, Var};
use pincer_solver::{Constraint, Definition, Encoder, Poly, Symbol, Terms};
use rustc_hash::FxHashMap;

use super::case::Case;
use super::slice::{Action, Call, Node, Role, Slice};

/// Unrolling gives up on a path with more undecided conditions than this.
const MAX_UNROLLED_GUARDS: usize = 100;
/// A value or a condition with a larger number is left unknown, so that a step stays cheap.
const MAX_BITS: usize = 512;
/// The steps that one operator of an expression costs.
const OPERATOR_STEPS: u64 = 10;

/// `Symbol(v)` is the value of `Var(v)` at the path's start. Later symbols are inputs, quotients and the like.
#[derive(Clone, Debug)]
pub struct Path {
    /// `None` is the start of the slice.
    pub from: Option<usize>,
    /// `None` is the node that was asked for, or else failure.
    pub to: Option<usize>,
    /// What the later symbols mean, and then the conditions in the order in which they are passed.
    pub guards: Vec<Constraint>,
    /// For each variable, its value at the end.
    pub values: Arc<[Poly]>,
    /// The recursive calls that it steps over: a head whose invariant holds of these values.
    pub calls: Vec<(usize, Arc<[Poly]>)>,
}

/// Where paths end, besides at failure.
#[derive(Clone, Copy)]
pub enum Until<'a> {
    Heads,
    /// Only at this node, by way of these nodes.
    Node(usize, &'a [bool]),
    /// Loops are unrolled.
    Failure,
}

#[derive(Clone)]
struct Trace {
    node: usize,
    values: Vec<Poly>,
    guards: Vec<Constraint>,
    calls: Vec<(usize, Arc<[Poly]>)>,
    /// How many of the guards are known to be satisfiable together.
    feasible: usize,
}

pub struct Walker<'a> {
    slice: &'a Slice,
    terms: Terms,
    /// The variables' bounds at the start of the paths that are being followed.
    initial: Vec<Interval>,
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

pub fn symbol(var: Var) -> Poly {
    Symbol(var.0).into()
}

pub fn within(poly: &Poly, set: &IntSet) -> Constraint {
    let class = (*set.modulus() > Int::ONE)
        .then(|| Constraint::multiple(poly - Poly::int(set.residue().clone()), set.modulus()));
    Constraint::all(class.into_iter().chain([Constraint::within(poly, &set.into())]))
}

impl<'a> Walker<'a> {
    pub fn new(slice: &'a Slice) -> Walker<'a> {
        let mut terms = Terms::default();
        (0..slice.variables).for_each(|_| _ = terms.fresh(Interval::ALL));
        Walker { slice, terms, initial: Vec::new() }
    }

    /// Greater than every symbol of the paths so far.
    pub fn symbols(&self) -> u32 {
        self.terms.next_symbol().0
    }

    /// Appends all paths from the start or from a head. `None` when out of steps.
    pub fn walk(
        &mut self,
        from: Option<usize>,
        until: Until,
        paths: &mut Vec<Path>,
        budget: &mut Budget,
    ) -> Option<()> {
        self.initial = vec![Interval::ALL; self.slice.variables];
        let values = vec![Poly::ZERO; self.slice.variables];
        let mut first = Trace { node: 0, values, guards: Vec::new(), calls: Vec::new(), feasible: 0 };
        if let Some(head) = from.map(|head| &self.slice.heads[head]) {
            first.node = head.next;
            for (var, set) in &head.values {
                self.initial[var.index()] = set.into();
                first.values[var.index()] = set.as_single().map_or_else(|| symbol(*var), |value| value.clone().into());
            }
        }
        let mut traces = vec![first];
        while let Some(mut trace) = traces.pop() {
            budget.spend(4).then_some(())?;
            let next = match (&self.slice.nodes[trace.node], until) {
                (_, Until::Node(node, _)) if node == trace.node => {
                    paths.push(self.finish(from, None, trace, u64::MAX, budget));
                    continue;
                }
                (Node::Head(_), Until::Node(..)) | (Node::Stop, _) => continue,
                (_, Until::Node(_, leads)) if !leads[trace.node] => continue,
                (Node::Fail, _) => {
                    paths.push(self.finish(from, None, trace, 0, budget));
                    continue;
                }
                (&Node::Head(head), Until::Heads) => {
                    let live = self.slice.heads[head].values.iter().fold(0, |set, (var, _)| set | 1 << var.0);
                    paths.push(self.finish(from, Some(head), trace, live, budget));
                    continue;
                }
                (&Node::Head(head), _) => {
                    (trace.guards.len() <= MAX_UNROLLED_GUARDS).then_some(())?;
                    self.is_feasible(&mut trace, budget).then_some(self.slice.heads[head].next)
                }
                (Node::Call(_), Until::Failure) => return None,
                (Node::Call(call), _) => {
                    traces.push(Trace { node: call.restart, ..trace.clone() });
                    self.step_over(call, &mut trace);
                    Some(call.next)
                }
                (Node::Do(actions, next), _) => {
                    actions.iter().all(|action| self.act(action, &mut trace, budget)).then_some(*next)
                }
                (Node::Branch(condition, yes, no), _) => {
                    let holds = condition.as_ref().and_then(|condition| self.condition(condition, &trace, budget));
                    let fails = holds.as_ref().map(Constraint::negated);
                    if fails != Some(Constraint::FALSE)
                        && budget.spend((trace.values.len() + trace.guards.len()) as u64)
                    {
                        let mut other = Trace { node: *no, ..trace.clone() };
                        traces.extend(other.pass(fails).then_some(other));
                    }
                    trace.pass(holds).then_some(*yes)
                }
            };
            traces.extend(next.map(|node| Trace { node, ..trace }));
        }
        (!budget.is_empty()).then_some(())
    }

    fn step_over(&mut self, call: &Call, trace: &mut Trace) {
        let result = self.choose(&call.values);
        if let Node::Head(head) = self.slice.nodes[call.exit] {
            let mut values = vec![Poly::ZERO; self.slice.variables];
            for (var, set) in &self.slice.heads[head].values {
                values[var.index()] = match call.roles.iter().find(|(other, _)| other == var) {
                    Some((_, Role::Result)) => result.clone(),
                    Some((_, Role::Variable(source))) => trace.values[source.index()].clone(),
                    None => self.choose(set),
                };
            }
            trace.calls.push((head, values.into()));
        }
        trace.values[call.target.index()] = result;
    }

    fn is_feasible(&self, trace: &mut Trace, budget: &mut Budget) -> bool {
        std::mem::replace(&mut trace.feasible, trace.guards.len()) == trace.guards.len()
            || Case::new(&self.finish(None, None, trace.clone(), 0, budget).guards, self.symbols(), budget).is_ok()
    }

    fn evaluator<'b>(&'b mut self, expr: &Expr, trace: &'b Trace, budget: &mut Budget) -> Option<Evaluator<'b>> {
        let mut size = 0;
        expr.walk(&mut |part| {
            let terms = if let Expr::Var(var) = part { trace.values[var.index()].terms().len() as u64 } else { 1 };
            size += OPERATOR_STEPS * terms.max(terms * terms / 4);
        });
        budget.spend(size).then_some(Evaluator {
            terms: &mut self.terms,
            initial: &self.initial,
            values: &trace.values,
        })
    }

    /// A new symbol for what cannot be written down.
    fn value(&mut self, expr: &Expr, trace: &Trace, budget: &mut Budget) -> Poly {
        let value = self.evaluator(expr, trace, budget).and_then(|mut evaluator| evaluator.value(expr));
        value.filter(|value| value.bits() <= MAX_BITS).unwrap_or_else(|| self.terms.fresh(Interval::ALL).into())
    }

    fn condition(&mut self, expr: &Expr, trace: &Trace, budget: &mut Budget) -> Option<Constraint> {
        let mut evaluator = self.evaluator(expr, trace, budget)?;
        let (condition, mut bits) = (evaluator.condition(expr)?, 0);
        condition.for_each_poly(&mut |poly| bits = bits.max(poly.bits()));
        (bits <= MAX_BITS).then_some(())?;
        Some(unfold(&condition, evaluator.terms).prune(&mut |poly| evaluator.bounds(poly)))
    }

    /// False when the run cannot go on.
    fn act(&mut self, action: &Action, trace: &mut Trace, budget: &mut Budget) -> bool {
        let (var, value) = match action {
            Action::Assign(var, expr) => (var, self.value(expr, trace, budget)),
            Action::Choose(var, set) => (var, self.choose(set)),
            Action::Between(var, low, high) => {
                let (low, high) = (self.value(low, trace, budget), self.value(high, trace, budget));
                let range = Interval { low: low.as_constant().cloned(), high: high.as_constant().cloned() };
                if range.is_empty() {
                    return false;
                }
                let value = self.terms.fresh(range.clone()).into();
                trace.pass(range.low.is_none().then(|| Constraint::at_most(&low, &value)));
                trace.pass(range.high.is_none().then(|| Constraint::at_most(&value, &high)));
                (var, value)
            }
            Action::Within(var, set) => {
                let mut evaluator = Evaluator { terms: &mut self.terms, initial: &self.initial, values: &[] };
                let guard = within(&trace.values[var.index()], set).prune(&mut |poly| evaluator.bounds(poly));
                return trace.pass(Some(guard));
            }
            Action::Assume(condition) => {
                let guard = self.condition(condition, trace, budget);
                return trace.pass(guard);
            }
        };
        trace.values[var.index()] = value;
        true
    }

    fn choose(&mut self, set: &IntSet) -> Poly {
        let residue = Poly::int(set.residue().clone());
        if set.as_single().is_some() {
            return residue;
        }
        let steps = |bound: Option<&Int>| bound.map(|bound| (bound - set.residue()).div_floor(set.modulus()));
        let count = self.terms.fresh(Interval { low: steps(set.min()), high: steps(set.max()) });
        Poly::symbol(count).scale(set.modulus()) + residue
    }

    /// Keeps the values of `live`, and the guards that can bear on something else.
    fn finish(&self, from: Option<usize>, to: Option<usize>, mut trace: Trace, live: u64, budget: &mut Budget) -> Path {
        let mut uses: FxHashMap<Symbol, usize> = FxHashMap::default();
        for (var, value) in trace.values.iter_mut().enumerate() {
            if live >> var & 1 == 0 {
                *value = Poly::ZERO;
            }
            value.symbols().for_each(|symbol| *uses.entry(symbol).or_default() += 1);
        }
        trace.guards.iter().for_each(|guard| guard.for_each_symbol(|symbol| *uses.entry(symbol).or_default() += 1));
        let passed = trace.calls.iter().flat_map(|(_, values)| values.iter()).flat_map(Poly::symbols);
        passed.for_each(|symbol| *uses.entry(symbol).or_default() += 1);
        let mut defined: Vec<Symbol> = uses.keys().copied().collect();
        while let Some(symbol) = defined.pop() {
            self.terms.meaning(symbol).into_iter().for_each(|meaning| {
                meaning.for_each_symbol(|part| {
                    defined.extend((!uses.contains_key(&part)).then_some(part));
                    *uses.entry(part).or_default() += 2;
                })
            });
        }
        // A test of an input that nothing else reads, as in `while ?`, restricts nothing.
        trace.guards.retain(|guard| match guard {
            Constraint::NonZero(poly) | Constraint::Zero(poly) => poly.as_single_symbol().is_none_or(|(symbol, _)| {
                let is_idle = symbol.0 as usize >= self.slice.variables && uses[&symbol] == 1;
                !is_idle || uses.remove(&symbol).is_none()
            }),
            _ => true,
        });
        let mut symbols: Vec<Symbol> = uses.into_keys().filter(|it| it.0 as usize >= self.slice.variables).collect();
        symbols.sort_unstable();
        let _ = budget.spend(20 * (1 + symbols.len() + trace.guards.len()) as u64);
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
    /// False when the guard is false.
    fn pass(&mut self, guard: Option<Constraint>) -> bool {
        match guard {
            None => true,
            Some(guard) => guard.as_constant().unwrap_or_else(|| {
                self.guards.push(guard);
                true
            }),
        }
    }
}

/// Turns a test of a stored truth value back into the condition that was stored.
fn unfold(condition: &Constraint, terms: &Terms) -> Constraint {
    condition.map_atoms(&mut |atom| {
        let mut symbols = Vec::new();
        atom.for_each_symbol(|symbol| symbols.push(symbol));
        let [symbol] = symbols[..] else { return atom.clone() };
        match terms.definition(symbol) {
            Some(Definition::Select(cases)) if cases.iter().all(|(_, value)| value.as_constant().is_some()) => {
                let passing = cases.iter().filter(|(_, value)| atom.holds(&mut |_| value.constant().clone()));
                Constraint::any(passing.map(|(condition, _)| condition.clone()))
            }
            _ => atom.clone(),
        }
    })
}
