//! The solved states, and the questions that they answer. Every answer is joined over the calling contexts.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use pincer_ir::number::IntSet;
use pincer_ir::{Body, CheckId, CheckIndex, Expr, FunctionId, NodeId, Point, Program, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::body::{Solution, gather};
use super::order::Wto;
use super::peel::Peeling;
use super::skip::Skipped;
use super::summary::CallSummary;
use super::{Iterate, Solvable};
use crate::domains::{Guarded, Product, Scope};
use crate::prove::ConstantTables;
use crate::settings::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Unreachable,
    Proved,
    Open,
    /// Every run that gets there fails. There may be none.
    AlwaysFails,
}

/// Two functions have the same version only if they have the same body and the same states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version(u64);

#[derive(Debug)]
pub struct Invariants {
    pub(super) solved: Solved,
    /// A run has contradicted them, so they say nothing: every point may be reached, with any values.
    pub(super) is_withdrawn: bool,
    pub(super) constant_tables: OnceLock<ConstantTables>,
}

#[derive(Clone, Debug)]
pub(super) enum Solved {
    Auto(Tables<Guarded>),
    Listed(Tables<Product>),
}

#[derive(Clone, Debug)]
pub(super) struct Tables<S> {
    /// With its loops peeled, if there is a `peeling`.
    pub program: Arc<Program>,
    pub peeling: Option<Arc<Peeling>>,
    pub settings: Settings,
    pub top: S,
    pub skipped: Skipped,
    pub functions: Vec<Arc<FunctionTable<S>>>,
    /// By function: the table that its body had in other calling contexts before. A syntax error gives every function
    /// an unknown caller, and this spares solving them all each time that one comes or goes.
    pub earlier: Vec<Option<Arc<FunctionTable<S>>>>,
}

/// All that is known of one function. An edit that changes none of it keeps the table itself.
#[derive(Debug)]
pub(super) struct FunctionTable<S> {
    pub body: Arc<Body>,
    pub order: Arc<Wto>,
    /// A solution for each context in which it is called.
    pub live: SmallVec<[Arc<Solution<S>>; 1]>,
    /// All that were asked for, each with whether it is live or only an intermediate iterate asked for it.
    pub solutions: Vec<(Arc<Solution<S>>, bool)>,
    /// Indexes into `solutions`, but for the first, which is mostly the only one.
    by_entry: FxHashMap<Arc<CallSummary>, usize>,
    /// By check.
    statuses: Vec<Status>,
    pub version: Version,
}

impl<S> FunctionTable<S> {
    pub fn new(body: &Arc<Body>, order: &Arc<Wto>, solutions: Vec<(Arc<Solution<S>>, bool)>) -> FunctionTable<S> {
        static VERSIONS: AtomicU64 = AtomicU64::new(0);
        let indexed = solutions.iter().enumerate().skip(1);
        let mut table = FunctionTable {
            body: body.clone(),
            order: order.clone(),
            live: solutions.iter().filter(|(_, is_live)| *is_live).map(|(solution, _)| solution.clone()).collect(),
            by_entry: indexed.map(|(index, (solution, _))| (solution.entry.clone(), index)).collect(),
            solutions,
            statuses: Vec::new(),
            version: Version(VERSIONS.fetch_add(1, Ordering::Relaxed)),
        };
        table.statuses = (0..body.checks.len()).map(|check| table.status(CheckIndex::new(check))).collect();
        table
    }

    pub fn has_solutions(&self, solutions: &[(&Arc<Solution<S>>, bool)]) -> bool {
        let own = self.solutions.iter().map(|(solution, is_live)| (Arc::as_ptr(solution), *is_live));
        own.eq(solutions.iter().map(|&(solution, is_live)| (Arc::as_ptr(solution), is_live)))
    }

    pub fn solution(&self, entry: &Arc<CallSummary>) -> Option<&Arc<Solution<S>>> {
        let (solution, _) = self.solutions.get(self.by_entry.get(entry).copied().unwrap_or(0))?;
        (solution.entry == *entry).then_some(solution)
    }

    fn status(&self, check: CheckIndex) -> Status {
        let status = |position: usize, solution: &Solution<S>| {
            let passes = solution.slots[self.order.vertices[position].edges()[0].slot as usize].is_some();
            match (solution.may_fail[position], &solution.slots[position]) {
                (true, _) if passes => Status::Open,
                (true, _) => Status::AlwaysFails,
                (false, Some(_)) => Status::Proved,
                (false, None) => Status::Unreachable,
            }
        };
        let positions = self.body.check_nodes(check).iter().filter_map(|&node| self.body.loops().position(node));
        let statuses = positions.flat_map(|position| self.live.iter().map(move |solution| status(position, solution)));
        statuses.fold(Status::Unreachable, Status::join)
    }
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
    pub fn constant_tables(&self) -> &ConstantTables {
        self.constant_tables.get_or_init(|| ConstantTables::new(self.program()))
    }

    pub fn program(&self) -> &Arc<Program> {
        on_tables!(&self.solved, tables => tables.peeling.as_ref().map_or(&tables.program, |it| &it.original))
    }

    pub(crate) fn withdrawn(&self) -> Invariants {
        Invariants { solved: self.solved.clone(), is_withdrawn: true, constant_tables: OnceLock::new() }
    }

    pub fn version(&self, function: FunctionId) -> Version {
        let Version(number) = on_tables!(&self.solved, tables => tables.functions[function.index()].version);
        Version(2 * number + u64::from(self.skipped().reaches(function)))
    }

    pub(crate) fn skipped(&self) -> &Skipped {
        on_tables!(&self.solved, tables => &tables.skipped)
    }

    /// Whether each point of the function may be reached, with any values.
    #[inline]
    fn says_nothing_of(&self, function: FunctionId) -> bool {
        self.is_withdrawn || self.skipped().reaches(function)
    }

    pub fn is_reachable(&self, point: Point) -> bool {
        self.says_nothing_of(point.function)
            || on_tables!(&self.solved, tables => tables.states(point).next().is_some())
    }

    /// `None` when the point is unreachable. For an array, the values of its elements.
    pub fn value(&self, point: Point, expr: &Expr) -> Option<IntSet> {
        if self.says_nothing_of(point.function) {
            return Some(IntSet::ALL);
        }
        on_tables!(&self.solved, tables => tables.hull(point.function, tables.states(point), expr))
    }

    /// On the edge to `successor`, before any join. `None` when no run takes it.
    pub fn value_after(&self, point: Point, successor: NodeId, expr: &Expr) -> Option<IntSet> {
        if self.says_nothing_of(point.function) {
            return Some(IntSet::ALL);
        }
        on_tables!(&self.solved, tables => tables.hull(point.function, tables.states_after(point, successor), expr))
    }

    /// Whether a run may take the edge.
    pub fn is_taken(&self, point: Point, successor: NodeId) -> bool {
        self.says_nothing_of(point.function)
            || on_tables!(&self.solved, tables => tables.states_after(point, successor).next().is_some())
    }

    /// Conditions that hold at the point, beyond the values of single variables.
    pub fn relations(&self, point: Point) -> Vec<Expr> {
        on_tables!(&self.solved, tables => {
            let states = tables.states(point).filter(|_| !self.says_nothing_of(point.function));
            let states: Vec<_> = states.cloned().map(Some).collect();
            let joined = gather(&states, &tables.scope(point.function));
            joined.map_or(Vec::new(), |state| tables.relations(point.function, &state))
        })
    }

    pub fn status(&self, check: CheckId) -> Status {
        if self.says_nothing_of(check.function) {
            return Status::Open;
        }
        on_tables!(&self.solved, tables => tables.functions[check.function.index()].statuses[check.index.index()])
    }

    /// Whether a widening at this head lost something of the variable. Narrowing may have won it back.
    pub fn was_widened(&self, head: Point, var: Var) -> bool {
        on_tables!(&self.solved, tables => tables.program.body(head.function).loops().headed_by(head.node).is_some_and(|index| {
            tables.functions[head.function.index()].live.iter().any(|solution| solution.widened[index].contains(&var))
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
        self.functions[function.index()].live.iter().filter_map(move |solution| solution.slots[slot].as_ref())
    }

    /// Of the point and of its copies in peeled rounds.
    fn positions(&self, point: Point) -> impl Iterator<Item = usize> {
        let copies = self.peeling.as_ref().map_or(&[][..], |peeling| peeling.added(point));
        let loops = self.program.body(point.function).loops();
        std::iter::once(point.node).chain(copies.iter().copied()).filter_map(|node| loops.position(node))
    }

    fn origin(&self, copy: Point) -> Point {
        self.peeling.as_ref().map_or(copy, |peeling| peeling.origin(copy))
    }

    fn states(&self, point: Point) -> impl Iterator<Item = &S> {
        self.positions(point).flat_map(move |position| self.in_slot(point.function, position))
    }

    fn states_after(&self, point: Point, successor: NodeId) -> impl Iterator<Item = &S> {
        let order = &self.functions[point.function.index()].order;
        let edges = self.positions(point).flat_map(|position| order.vertices[position].edges());
        let taken = edges.filter(move |edge| {
            self.origin(Point { node: order.vertices[edge.target as usize].node, ..point }).node == successor
        });
        taken.flat_map(move |edge| self.in_slot(point.function, edge.slot as usize))
    }

    fn hull<'s>(&self, function: FunctionId, states: impl Iterator<Item = &'s S>, expr: &Expr) -> Option<IntSet> {
        let scope = self.scope(function);
        let mut is_reachable = false;
        let sets = states.inspect(|_| is_reachable = true).filter_map(|state| state.value(expr, &scope).ok());
        // An expression that is undefined wherever the point is reached has no value to rule out.
        sets.reduce(|hull, set| hull.hull(&set)).or_else(|| is_reachable.then_some(IntSet::ALL))
    }

    fn relations(&self, function: FunctionId, state: &S) -> Vec<Expr> {
        let mut relations = state.relations();
        relations.retain(|relation| !relation.mentions(|var| self.program.variable(function, var).is_array()));
        relations
    }

    fn iterates(&self) -> Vec<Iterate> {
        let mut iterates = Vec::new();
        for function in self.program.function_ids() {
            let (order, scope) = (&self.functions[function.index()].order, self.scope(function));
            for recorded in self.functions[function.index()].live.iter().flat_map(|solution| &solution.iterates) {
                let mut vars = Vec::new();
                recorded.state.differences(&self.top, &mut vars);
                vars.sort_unstable();
                vars.dedup();
                let value = |var| {
                    Some((var, recorded.state.value(&Expr::Var(var), &scope).ok().filter(|set| *set != IntSet::ALL)?))
                };
                let point = Point { function, node: order.vertices[recorded.position].node };
                let peeled_rounds = self.peeling.as_ref().and_then(|peeling| peeling.round(point)).unwrap_or(0);
                iterates.push(Iterate {
                    point: self.origin(point),
                    kind: recorded.kind,
                    is_first: recorded.is_first && peeled_rounds == 0,
                    values: vars.into_iter().filter_map(value).collect(),
                    relations: self.relations(function, &recorded.state),
                });
            }
        }
        iterates
    }
}
