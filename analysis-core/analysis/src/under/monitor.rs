//! Holds the concrete runs of a search against what the other stages claim: runtime verification of Pincer itself.
//!
//! If the invariants say that `x ≥ 0` at a point and a run gets there with -1, one of them is wrong, and the
//! interpreter is the definition. A point is inspected at its 1st, 2nd, 4th, 8th … visit and where a run fails, so the
//! cost is logarithmic in the steps. No budget pays for it, so debug builds can look closer and still find the same.

use fixedbitset::FixedBitSet;
use pincer_ir::interpreter::{InputList, Machine, Outcome, Run, Witness};
use pincer_ir::{Body, CheckId, Expr, Point, Sort, Var};

use super::Query;
use super::flow::Flow;
use crate::limits::LIMITS;

/// What the stages so far say of a program.
pub trait Claims: Sync {
    fn is_safe(&self, check: CheckId) -> bool;

    fn is_dead(&self, point: Point) -> bool;
}

/// A real run that refutes a claim, which only a bug in Pincer can cause.
#[derive(Clone, Debug)]
pub struct Contradiction {
    pub point: Point,
    /// Completes "a run …".
    pub description: String,
    pub entry: usize,
    pub inputs: InputList,
}

impl Contradiction {
    pub(super) fn of_failure(query: Query, witness: &Witness) -> Option<Contradiction> {
        let point =
            query.program.check_points(witness.check()).next().filter(|_| query.claims.is_safe(witness.check()))?;
        let description = "fails a check that was proved".to_owned();
        Some(Contradiction { point, description, entry: witness.entry(), inputs: witness.inputs().clone() })
    }
}

pub struct Monitor<'a> {
    query: Query<'a>,
    flow: &'a Flow<'a>,
    inspects_values: bool,
    /// By index.
    visits: Vec<u32>,
    is_reached: FixedBitSet,
    /// By a run or a symbolic state, in the order of their first visits.
    pub reached: Vec<Point>,
    /// Of the run under way.
    violation: Option<(Point, String)>,
    pub contradiction: Option<Contradiction>,
}

impl<'a> Monitor<'a> {
    pub fn new(query: Query<'a>, flow: &'a Flow<'a>, inspects_values: bool) -> Monitor<'a> {
        let (visits, is_reached) = (vec![0; flow.index_count()], FixedBitSet::with_capacity(flow.index_count()));
        Monitor {
            query,
            flow,
            inspects_values,
            visits,
            is_reached,
            reached: Vec::new(),
            violation: None,
            contradiction: None,
        }
    }

    pub fn reach(&mut self, point: Point) {
        if !self.is_reached.put(self.flow.index(point)) {
            self.reached.push(point);
        }
    }

    /// The points of the cone that the invariants allow and nothing has reached, in ascending order.
    pub fn unreached(&self) -> impl Iterator<Item = Point> {
        let (flow, invariants) = (self.flow, self.flow.invariants);
        let called =
            flow.functions.iter().filter(|&&function| invariants.is_reachable(Point { function, node: Body::START }));
        let points = called.flat_map(|&function| flow.points(function));
        let real = points.filter(|point| !flow.program.body(point.function).is_ghost(point.node));
        real.filter(|&point| !self.is_reached[flow.index(point)] && invariants.is_reachable(point))
    }

    #[inline]
    pub fn step(&mut self, machine: &Machine) {
        let visits = &mut self.visits[self.flow.index(machine.point())];
        *visits = visits.wrapping_add(1);
        if *visits & visits.wrapping_sub(1) == 0 {
            self.inspect(machine);
        }
    }

    pub fn stop(&mut self, run: &Run, outcome: Option<Outcome>) {
        if matches!(outcome, None | Some(Outcome::Failed(_) | Outcome::Excused(_))) {
            self.inspect(run.machine());
        }
        if let Some((point, description)) = self.violation.take() {
            self.contradiction =
                Some(Contradiction { point, description, entry: run.entry(), inputs: run.inputs().clone() });
        }
    }

    #[inline(never)]
    fn inspect(&mut self, machine: &Machine) {
        self.reach(machine.point());
        if self.violation.is_none() && self.contradiction.is_none() {
            self.violation = self.violation_at(machine).map(|description| (machine.point(), description));
        }
    }

    /// Looks at the variables that the step reads. Debug builds look at others and at relations too, where it matters
    /// most: at loop heads and checks.
    fn violation_at(&self, machine: &Machine) -> Option<String> {
        let (Query { program, invariants, claims, .. }, point) = (self.query, machine.point());
        if claims.is_dead(point) {
            return Some("gets to code that was found dead".to_owned());
        }
        // Null may have any size. Proofs keep the one it was stored with, and a run loads 0.
        let is_arbitrary = |var: Var| {
            program.variable(point.function, var).sort == Sort::Size
                && machine.value(var).is_some_and(|size| size.is_zero())
        };
        let mut outside = None;
        let mut test = |var: Var| {
            let Some(value) = machine.value(var).filter(|_| !is_arbitrary(var)) else { return };
            if invariants.value(point, &Expr::Var(var)).is_none_or(|values| !values.contains(value)) {
                let name = &program.variable(point.function, var).name;
                outside = Some(format!("has `{name}` = {value}, which the invariant rules out"));
            }
        };
        if self.inspects_values {
            program.op(point).reads(&mut test);
        }
        let is_head = || self.flow.loops(point.function).headed_by(point.node).is_some();
        if cfg!(debug_assertions)
            && self.flow.size <= LIMITS.under.small_cone_nodes
            && (is_head() || program.check_at(point).is_some())
        {
            program.vars(point.function).for_each(test);
            let is_broken = |relation: &Expr| {
                !relation.mentions(is_arbitrary) && machine.evaluate(relation).is_some_and(|truth| truth.is_zero())
            };
            if invariants.relations(point).iter().any(is_broken) {
                return Some("breaks a relation of the invariant".to_owned());
            }
        }
        outside
    }
}
