//! What candidates are read from: a slice's conditions, stores and counters, with temporaries replaced by their values.
//!
//! In `t := a[i]; i := i + 1; if t > most …` the condition is `a[i] > most`, as it reads at the head of the loop.
//! This is only a guess: where paths disagree on a variable, it simply stands for itself.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use pincer_ir::graph::Graph;
use pincer_ir::number::IntSet;
use pincer_ir::{BinaryOp, Expr, NodeId, Var};

use super::normal::{Normaliser, push_new, unwrapped};
use crate::limits::LIMITS;
use crate::prove::Fact;
use crate::prove::cfg::{Cfg, FAIL, START, Step};

type Values = BTreeMap<Var, Expr>;

#[derive(Default)]
pub struct Outline {
    pub normaliser: Normaliser,
    /// Arrays and indexes. Expressions here call them `Fact::cell(n)`.
    pub cells: Vec<(Var, Expr)>,
    /// Each load and store, with its cell.
    pub accesses: Vec<(NodeId, usize)>,
    /// Each with whether a branch tests it.
    pub conditions: Vec<(NodeId, Expr, bool)>,
    pub assignments: Vec<(Var, Expr)>,
    /// What some variables seem to equal.
    equations: Vec<(Var, Expr)>,
    /// Each a cell and its new value.
    pub stores: Vec<(usize, Expr)>,
    /// The arrays that are filled with zeros, or with a table.
    pub filled: Vec<Var>,
    pub loops: Vec<Loop>,
    /// The node that leads to `FAIL`.
    pub goal: Option<NodeId>,
}

pub struct Loop {
    pub nodes: RangeInclusive<NodeId>,
    /// The values with which runs come to it.
    pub entry: Values,
    pub written: Vec<Var>,
    /// The variables that it moves by constant steps, each with whether it rises.
    pub counters: Vec<(Var, bool)>,
}

impl Outline {
    pub fn new(slice: &Cfg) -> Outline {
        let (mut outline, loops) = (Outline::default(), slice.loops());
        let mut before: Vec<Option<Values>> = vec![None; slice.nodes.len()];
        before[START.index()] = Some(Values::new());
        for node in slice.node_ids() {
            let Some(mut values) = before[node.index()].take() else { continue };
            if let Some((at, nodes)) = slice.cut_point_at(node).and_then(|at| Some((at, loops[at].clone()?))) {
                let constant = |(var, set): &(Var, IntSet)| Some((*var, Expr::Const(set.as_single()?.clone())));
                let entry =
                    std::mem::replace(&mut values, slice.cut_points[at].known.iter().filter_map(constant).collect());
                let steps = slice.nodes[node.index()..=nodes.end().index()].iter();
                let written = steps.flat_map(|node| node.step.writes()).copied().collect();
                outline.loops.push(Loop { nodes, entry, written, counters: Vec::new() });
            }
            outline.note(node, &slice[node].step, &mut values);
            outline.goal = outline.goal.or(slice[node].next.contains(&FAIL).then_some(node));
            // An inlined call's constant arguments decide some of its branches.
            let tested = outline.conditions.last().filter(|it| it.0 == node && it.2);
            let untaken = tested
                .and_then(|it| it.1.evaluate(&|_| None))
                .map(|truth| slice[node].next[usize::from(!truth.is_zero())]);
            for next in slice.successors(node).filter(|&next| next > node && Some(next) != untaken) {
                before[next.index()]
                    .get_or_insert_with(|| values.clone())
                    .retain(|var, value| values.get(var) == Some(value));
            }
        }
        outline.find_equations();
        outline
    }

    fn note(&mut self, node: NodeId, step: &Step, values: &mut Values) {
        let resolved = |expr: &Expr| expr.substituted(&|var| values.get(&var).cloned());
        let value = match step {
            Step::Assign(var, value) => {
                let value = self.normaliser.normal(&resolved(value));
                self.note_counter(node, *var, &value);
                self.assignments.push((*var, value.clone()));
                Some(value)
            }
            Step::Load { array, index, .. } => Some(Expr::Var(Fact::cell(self.access(node, *array, &resolved(index))))),
            Step::Store { array, index, value } => {
                let cell = self.access(node, *array, &resolved(index));
                self.stores.push((cell, resolved(value)));
                None
            }
            Step::Fill(array, _) => return push_new(&mut self.filled, *array),
            Step::Assume(condition) | Step::Branch(condition) => {
                return self.conditions.push((
                    node,
                    self.normaliser.normal(&resolved(condition)),
                    matches!(step, Step::Branch(_)),
                ));
            }
            _ => None,
        };
        step.writes().iter().for_each(|var| _ = values.remove(var));
        let mut size = 0;
        value.iter().for_each(|value| value.walk(&mut |_| size += 1));
        values.extend(step.writes().first().copied().zip(value).filter(|_| size <= LIMITS.prove.guessed_expr_nodes));
    }

    fn access(&mut self, node: NodeId, array: Var, index: &Expr) -> usize {
        let cell = (array, self.normaliser.normal(&unwrapped(index)));
        push_new(&mut self.cells, cell.clone());
        let number = self.cells.iter().position(|other| *other == cell).unwrap_or_default();
        self.accesses.push((node, number));
        number
    }

    fn note_counter(&mut self, node: NodeId, var: Var, value: &Expr) {
        let step = self.normaliser.poly(&Expr::binary(BinaryOp::Sub, unwrapped(value), Expr::Var(var)));
        if let Some(step) = step.as_constant().filter(|step| !step.is_zero()) {
            let around = self.loops.iter_mut().filter(|it| it.nodes.contains(&node));
            around.for_each(|it| push_new(&mut it.counters, (var, step.is_positive())));
        }
    }

    /// The fact without the variables that are not live, if assignments tell their values. After `length := n + 1` and
    /// the last use of `n`, `a[n]` is `a[length - 1]`. In the same way a callee's parameter is its caller's argument.
    pub fn respelled(&self, mut fact: Fact, is_live: impl Fn(Var) -> bool) -> Option<Fact> {
        let mut tried = Vec::new();
        while let Some(dead) = { fact.vars().find(|&var| !is_live(var)) } {
            tried.push(dead);
            let values =
                self.equations.iter().filter(|(var, value)| *var == dead && !value.mentions(|it| tried.contains(&it)));
            let (_, value) = values
                .min_by_key(|(_, value)| value.mentions(|var| !is_live(var)))
                .filter(|_| tried.len() <= LIMITS.prove.respellings)?;
            fact =
                fact.map(|expr| self.normaliser.normal(&expr.substituted(&|var| (var == dead).then(|| value.clone()))));
        }
        Some(fact)
    }

    /// Solves each assignment to a variable that has no other, for each of its variables.
    fn find_equations(&mut self) {
        let is_alone = |var: Var| self.assignments.iter().filter(|it| it.0 == var).count() == 1;
        for (var, value) in self.assignments.iter().filter(|(var, value)| is_alone(*var) && !has_cells(value)) {
            let difference = self.normaliser.poly(&Expr::Var(*var)) - self.normaliser.poly(&unwrapped(value));
            for unknown in value.vars().into_iter().chain([*var]) {
                let Some((factor, rest)) = difference.isolate(self.normaliser.symbol(Expr::Var(unknown))) else {
                    continue;
                };
                let multiple = self.normaliser.expr(&if factor.is_negative() { rest } else { -rest });
                self.equations.push((unknown, Expr::binary(BinaryOp::DivFloor, multiple, Expr::Const(factor.abs()))));
            }
        }
    }
}

pub fn has_cells(expr: &Expr) -> bool {
    expr.mentions(|var| Fact::cell_number(var).is_some())
}
