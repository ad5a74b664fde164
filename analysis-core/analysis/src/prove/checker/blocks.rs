//! What a slice means, as formulas: the large-block encoding of Beyer, Cimatti, Griggio, Keremoglu and Sebastiani.
//!
//! A block is all the paths from the start, or from one cut point, to the next ones that carry invariants. Where paths
//! meet their states are merged, so twelve `if`s in a row make twelve selections, and not 4,096 paths. A loop whose head
//! carries no invariant is unrolled until no run goes round it again.

use std::collections::BTreeMap;

use pincer_ir::budget::Budget;
use pincer_ir::number::{IntSet, Interval};
use pincer_ir::{Expr, NodeId, Var};
use pincer_solver::smt::{Bit, Logic};

use super::arrays::{Array, Arrays};
use crate::limits::LIMITS;
use crate::prove::cfg::{Cfg, FAIL, Node, START, STOP, Step};

#[derive(Clone, PartialEq)]
pub(super) enum Content<V> {
    /// Any value.
    Unset,
    Number(V),
    /// Its version.
    Array(usize),
}

#[derive(Clone)]
pub struct State<V> {
    /// Whether the run gets here. Of the states that wait at nodes, and those that have arrived, it gets to at most one.
    pub is_reached: Bit,
    pub(super) values: Vec<Content<V>>,
}

pub struct Block<'a, L: Logic> {
    pub(super) slice: &'a Cfg,
    pub logic: L,
    pub(super) arrays: Arrays<L>,
    pub(super) start: State<L::Value>,
    /// By the cut point.
    pub arrivals: BTreeMap<usize, State<L::Value>>,
    /// Whether the run gets to `FAIL`.
    pub failure: Bit,
}

impl<V: Clone> State<V> {
    pub(super) fn number(&self, var: Var) -> Option<V> {
        if let Content::Number(value) = self.values.get(var.local()?)? { Some(value.clone()) } else { None }
    }

    pub(super) fn array(&self, var: Var) -> Option<usize> {
        if let Content::Array(version) = self.values.get(var.local()?)? { Some(*version) } else { None }
    }
}

impl<'a, L: Logic> Block<'a, L> {
    /// `ends` tells, for each cut point, whether blocks end there. `None` when out of steps or of rounds, or when the
    /// logic cannot hold a value.
    pub fn new(slice: &'a Cfg, from: Option<usize>, ends: &[bool], budget: &mut Budget) -> Option<Self> {
        let start = State { is_reached: Bit::TRUE, values: vec![Content::Unset; slice.variables.len()] };
        let (logic, arrays, arrivals) = (L::default(), Arrays::new(), BTreeMap::new());
        let mut block = Block { slice, logic, arrays, start, arrivals, failure: Bit::FALSE };
        for (var, set) in from.iter().flat_map(|&from| &slice.cut_points[from].known) {
            block.start.values[var.index()] = block.choose(*var, set)?;
        }
        block.walk(from.map_or(START, |from| slice.cut_points[from].node), ends, budget)?;
        Some(block)
    }

    /// Takes the nodes in their order, which merges the most states. Any order would cover every run.
    fn walk(&mut self, first: NodeId, ends: &[bool], budget: &mut Budget) -> Option<()> {
        let (slice, loops) = (self.slice, self.slice.loops());
        let (mut waiting, mut next_rounds) = (BTreeMap::from([(first, self.start.clone())]), BTreeMap::new());
        let (mut rounds, mut feasible) = (0..LIMITS.prove.unrolled_rounds, Bit::TRUE);
        loop {
            let is_over =
                |&&head: &&usize| loops[head].clone().is_none_or(|nodes| waiting.range(nodes).next().is_none());
            if let Some(head) = next_rounds.keys().rfind(is_over).copied() {
                let state: State<L::Value> = next_rounds.remove(&head)?;
                if state.is_reached == feasible || self.logic.solve(&[state.is_reached], budget)? {
                    (_, feasible) = (rounds.next()?, state.is_reached);
                    self.merge(&mut waiting, slice.cut_points[head].node, state)?;
                }
                continue;
            }
            let Some((node, state)) = waiting.pop_first() else { return Some(()) };
            budget.pay(8 + state.values.len() as u64)?;
            for (state, next) in self.step(&slice[node], state)?.into_iter().zip(slice[node].next) {
                match slice.cut_point_at(next) {
                    _ if next == STOP || state.is_reached == Bit::FALSE => {}
                    _ if next == FAIL => self.failure = self.logic.circuit().or(self.failure, state.is_reached),
                    Some(to) if ends[to] => {
                        let mut arrivals = std::mem::take(&mut self.arrivals);
                        self.merge(&mut arrivals, to, state)?;
                        self.arrivals = arrivals;
                    }
                    head if next <= node => self.merge(&mut next_rounds, head?, state)?,
                    _ => self.merge(&mut waiting, next, state)?,
                }
            }
            self.logic.circuit().pay(budget)?;
        }
    }

    fn merge<K: Ord>(
        &mut self,
        states: &mut BTreeMap<K, State<L::Value>>,
        at: K,
        mut new: State<L::Value>,
    ) -> Option<()> {
        if let Some(old) = states.remove(&at) {
            for (value, old) in new.values.iter_mut().zip(old.values).filter(|(value, old)| **value != *old) {
                *value = match (&*value, old) {
                    (Content::Number(yes), Content::Number(no)) => {
                        Content::Number(self.logic.select(new.is_reached, yes, &no))
                    }
                    (Content::Array(yes), Content::Array(no)) => {
                        Content::Array(self.arrays.add(Array::Either(new.is_reached, *yes, no))?)
                    }
                    _ => Content::Unset,
                };
            }
            new.is_reached = self.logic.circuit().or(new.is_reached, old.is_reached);
        }
        states.insert(at, new);
        Some(())
    }

    /// The states in which runs take the node's first way, and perhaps its second.
    fn step(&mut self, node: &Node, mut state: State<L::Value>) -> Option<Vec<State<L::Value>>> {
        let slice = self.slice;
        let known = |var: Var| {
            node.known
                .iter()
                .find(|it| it.0 == var)
                .map_or_else(|| slice.variables[var.index()].values(), |it| it.1.clone())
        };
        let (mut reads, mut other) = (Vec::new(), None);
        node.step.reads(|var| reads.push(var));
        for var in reads {
            if state.values[var.index()] == Content::Unset {
                state.values[var.index()] = self.choose(var, &slice.variables[var.index()].values())?;
            }
        }
        match &node.step {
            Step::Skip | Step::Claim(_) | Step::Exit => {}
            Step::Havoc(vars, _) => {
                for &var in vars.iter() {
                    state.values[var.index()] = self.choose(var, &known(var))?;
                }
            }
            Step::Assign(var, expr) => {
                let value = self.value(expr, &state).or_else(|| self.logic.choose(&known(*var)))?;
                self.assign(&mut state, *var, value, node);
            }
            Step::Between(var, low, high) => {
                let (low, high, value) =
                    (self.value(low, &state)?, self.value(high, &state)?, self.logic.choose(&known(*var))?);
                let inside = [state.is_reached, !self.logic.less(&value, &low), !self.logic.less(&high, &value)];
                (state.is_reached, state.values[var.index()]) =
                    (self.logic.circuit().all(inside), Content::Number(value));
            }
            Step::Load { target, array, index } => {
                let index = self.value(index, &state)?;
                let element = self.arrays.read(&mut self.logic, state.array(*array)?, &index)?;
                self.assign(&mut state, *target, element, node);
            }
            Step::Store { array, index, value } => {
                let (before, index, value) =
                    (state.array(*array)?, self.value(index, &state)?, self.value(value, &state)?);
                state.values[array.index()] =
                    Content::Array(self.arrays.add(Array::Stored { before, index, value })?);
            }
            Step::Fill(array, table) => {
                state.values[array.index()] = Content::Array(self.arrays.add(Array::Table(table.clone()))?)
            }
            Step::Assume(_) | Step::Branch(_) | Step::Choice | Step::Call(_) => {
                let holds = node.step.condition().and_then(|it| self.logic.holds(it, &|var| state.number(var)));
                let circuit = self.logic.circuit();
                let holds = holds.unwrap_or_else(|| circuit.input());
                other = Some(State { is_reached: circuit.and(state.is_reached, !holds), values: state.values.clone() });
                state.is_reached = circuit.and(state.is_reached, holds);
                // A recursive call has no summary here.
                if let Step::Call(call) = &node.step {
                    state.values[call.target.index()] = self.choose(call.target, &known(call.target))?;
                }
            }
        }
        Some([state].into_iter().chain(other).collect())
    }

    /// Runs go on only with a value that the first stage allows, and no run gives a variable one outside its type.
    fn assign(&mut self, state: &mut State<L::Value>, var: Var, mut value: L::Value, node: &Node) {
        for bounds in node.known.iter().map(|(_, set)| Interval::from(set)) {
            let inside = self.logic.within(&value, &bounds);
            state.is_reached = self.logic.circuit().and(state.is_reached, inside);
            value = self.logic.narrow(value, &bounds);
        }
        let of_type = self.slice.variables[var.index()].ty.map_or(&Interval::ALL, Interval::of_type);
        state.values[var.index()] = Content::Number(self.logic.narrow(value, of_type));
    }

    fn value(&mut self, expr: &Expr, state: &State<L::Value>) -> Option<L::Value> {
        self.logic.value(expr, &|var| state.number(var))
    }

    fn choose(&mut self, var: Var, set: &IntSet) -> Option<Content<L::Value>> {
        let info = self.slice.variables[var.index()];
        Some(match info.is_array {
            true => Content::Array(self.arrays.add(Array::Unknown(info.values()))?),
            false => Content::Number(self.logic.choose(set)?),
        })
    }
}
