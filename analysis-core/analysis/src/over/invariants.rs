//! The solved states, and the questions that they answer. Every answer is joined over the calling contexts.

use std::sync::Arc;

use pincer_ir::number::IntSet;
use pincer_ir::{CheckId, Expr, FunctionId, Instr, NodeId, Op, Point, Program, Var};
use rustc_hash::FxHashMap;

use super::body::{Solution, gather};
use super::call_graph::CallGraph;
use super::interface::Interface;
use super::plan::Plan;
use super::transfer::mentions;
use super::{Iterate, Solvable};
use crate::domains::{Guarded, Product, Scope};
use crate::settings::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Unreachable,
    Proved,
    Open,
    /// Every run that gets there fails. There may be none.
    AlwaysFails,
}

#[derive(Debug)]
pub struct Invariants {
    solved: Solved,
    statuses: Vec<Status>,
    /// The nodes of all checks, sorted by check, and where those of each check start.
    check_nodes: Vec<NodeId>,
    check_starts: Vec<u32>,
}

#[derive(Debug)]
pub(super) enum Solved {
    Auto(Tables<Guarded>),
    Listed(Tables<Product>),
}

#[derive(Debug)]
pub(super) struct Tables<S> {
    pub program: Arc<Program>,
    pub settings: Settings,
    pub top: S,
    pub graph: CallGraph,
    pub plans: Vec<Arc<Plan>>,
    /// By function: a solution for each context in which it is called.
    pub live: Vec<Vec<Arc<Solution<S>>>>,
    /// With those that only an intermediate iterate asked for, which the next edit will ask for again.
    pub all: FxHashMap<(FunctionId, Arc<Interface>), Arc<Solution<S>>>,
}

/// Evaluates the same code on the tables of either kind of state.
macro_rules! on_tables {
    ($solved:expr, $tables:ident => $body:expr) => {
        match $solved {
            Solved::Auto($tables) => $body,
            Solved::Listed($tables) => $body,
        }
    };
}

impl Solved {
    pub fn auto(&self) -> Option<&Tables<Guarded>> {
        if let Solved::Auto(tables) = self { Some(tables) } else { None }
    }

    pub fn listed(&self) -> Option<&Tables<Product>> {
        if let Solved::Listed(tables) = self { Some(tables) } else { None }
    }

    pub fn settings(&self) -> &Settings {
        on_tables!(self, tables => &tables.settings)
    }

    pub fn iterates(&self) -> Vec<Iterate> {
        on_tables!(self, tables => tables.iterates())
    }
}

impl Invariants {
    pub(super) fn new(solved: Solved) -> Invariants {
        let (mut found, count) = on_tables!(&solved, tables => (tables.statuses(), tables.program.checks.len()));
        found.sort_by_key(|(check, ..)| *check);
        let (mut statuses, mut check_starts) = (vec![Status::Unreachable; count], vec![0; count + 1]);
        for &(check, _, status) in &found {
            statuses[check.index()] = statuses[check.index()].join(status);
            check_starts[check.index() + 1] += 1;
        }
        (0..count).for_each(|index| check_starts[index + 1] += check_starts[index]);
        Invariants { solved, statuses, check_nodes: found.iter().map(|(_, node, _)| *node).collect(), check_starts }
    }

    pub(super) fn solved(&self) -> &Solved {
        &self.solved
    }

    pub fn is_reachable(&self, point: Point) -> bool {
        on_tables!(&self.solved, tables => tables.states(point).next().is_some())
    }

    /// `None` when the point is unreachable. For an array, the values of its elements.
    pub fn value(&self, point: Point, expr: &Expr) -> Option<IntSet> {
        on_tables!(&self.solved, tables => tables.hull(point.function, tables.states(point), expr))
    }

    /// On the edge to `successor`, before any join. `None` when no run takes it.
    pub fn value_after(&self, point: Point, successor: NodeId, expr: &Expr) -> Option<IntSet> {
        on_tables!(&self.solved, tables => tables.hull(point.function, tables.states_after(point, successor), expr))
    }

    /// Whether a run may take the edge.
    pub fn is_taken(&self, point: Point, successor: NodeId) -> bool {
        on_tables!(&self.solved, tables => tables.states_after(point, successor).next().is_some())
    }

    /// Conditions that hold at the point, beyond the values of single variables.
    pub fn relations(&self, point: Point) -> Vec<Expr> {
        on_tables!(&self.solved, tables => {
            let states: Vec<_> = tables.states(point).cloned().map(Some).collect();
            let joined = gather(&states, &tables.scope(point.function));
            joined.map_or(Vec::new(), |state| tables.relations(point.function, &state))
        })
    }

    pub fn status(&self, check: CheckId) -> Status {
        self.statuses[check.index()]
    }

    /// In ascending order, unreachable ones too.
    pub fn check_nodes(&self, check: CheckId) -> &[NodeId] {
        &self.check_nodes[self.check_starts[check.index()] as usize..self.check_starts[check.index() + 1] as usize]
    }

    /// Whether a widening at this head lost something of the variable. Narrowing may have won it back.
    pub fn was_widened(&self, head: Point, var: Var) -> bool {
        on_tables!(&self.solved, tables => tables.loop_at(head).is_some_and(|index| {
            tables.live[head.function.index()].iter().any(|solution| solution.widened[index].contains(&var))
        }))
    }
}

impl Status {
    fn join(self, other: Status) -> Status {
        match (self, other) {
            (Status::Unreachable, status) | (status, Status::Unreachable) => status,
            _ if self == other => self,
            _ => Status::Open,
        }
    }
}

impl<S: Solvable> Tables<S> {
    pub fn scope(&self, function: FunctionId) -> Scope<'_> {
        Scope::new(&self.program, function, &self.settings)
    }

    fn in_slot(&self, function: FunctionId, slot: usize) -> impl Iterator<Item = &S> {
        self.live[function.index()].iter().filter_map(move |solution| solution.slots[slot].as_ref())
    }

    fn states(&self, point: Point) -> impl Iterator<Item = &S> {
        let position = self.plans[point.function.index()].position(point.node);
        position.into_iter().flat_map(move |position| self.in_slot(point.function, position))
    }

    fn states_after(&self, point: Point, successor: NodeId) -> impl Iterator<Item = &S> {
        let plan = &self.plans[point.function.index()];
        let edges = plan.position(point.node).into_iter().flat_map(|position| plan.places[position].edges());
        let taken = edges.filter(move |edge| plan.places[edge.target as usize].node == successor);
        taken.flat_map(move |edge| self.in_slot(point.function, edge.slot as usize))
    }

    fn hull<'s>(&self, function: FunctionId, states: impl Iterator<Item = &'s S>, expr: &Expr) -> Option<IntSet> {
        let scope = self.scope(function);
        let mut is_reachable = false;
        let sets = states.inspect(|_| is_reachable = true).filter_map(|state| state.value(expr, &scope).ok());
        // An expression that is undefined wherever the point is reached has no value to rule out.
        sets.reduce(|hull, set| hull.hull(&set)).or_else(|| is_reachable.then_some(IntSet::ALL))
    }

    fn loop_at(&self, point: Point) -> Option<usize> {
        let plan = &self.plans[point.function.index()];
        plan.places[plan.position(point.node)?].head_of()
    }

    fn relations(&self, function: FunctionId, state: &S) -> Vec<Expr> {
        let mut relations = state.relations();
        relations.retain(|relation| !mentions(relation, |var| self.program.variable(function, var).is_array()));
        relations
    }

    /// The status of each node that is a check.
    fn statuses(&self) -> Vec<(CheckId, NodeId, Status)> {
        let mut found = Vec::with_capacity(self.program.checks.len());
        for function in self.program.function_ids() {
            let plan = &self.plans[function.index()];
            for &node in &self.graph.outline(function).checks {
                let Op::Step(Instr::Check(check, _), _) = self.program.node(Point { function, node }).op else {
                    continue;
                };
                let status = |solution: &Arc<Solution<S>>| match plan.position(node) {
                    Some(position) if solution.may_fail[position] => {
                        let passes = solution.slots[plan.places[position].edges()[0].slot as usize].is_some();
                        if passes { Status::Open } else { Status::AlwaysFails }
                    }
                    Some(position) if solution.slots[position].is_some() => Status::Proved,
                    _ => Status::Unreachable,
                };
                found.push((
                    check,
                    node,
                    self.live[function.index()].iter().map(status).fold(Status::Unreachable, Status::join),
                ));
            }
        }
        found
    }

    fn iterates(&self) -> Vec<Iterate> {
        let mut iterates = Vec::new();
        for function in self.program.function_ids() {
            let (plan, scope) = (&self.plans[function.index()], self.scope(function));
            for recorded in self.live[function.index()].iter().flat_map(|solution| &solution.iterates) {
                let mut vars = Vec::new();
                recorded.state.differences(&self.top, &mut vars);
                vars.sort_unstable();
                vars.dedup();
                let value = |var| {
                    Some((var, recorded.state.value(&Expr::Var(var), &scope).ok().filter(|set| *set != IntSet::ALL)?))
                };
                iterates.push(Iterate {
                    point: Point { function, node: plan.places[recorded.position].node },
                    kind: recorded.kind,
                    is_first: recorded.is_first,
                    values: vars.into_iter().filter_map(value).collect(),
                    relations: self.relations(function, &recorded.state),
                });
            }
        }
        iterates
    }
}
