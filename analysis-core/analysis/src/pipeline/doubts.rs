//! Where code may be dead for a reason that the first stage misses: at the statements that only a test leads to.
//!
//! Nearly all of them are live, and each costs the prover time, so those that are live whenever an earlier one is are
//! left out. In `i := 0; while i < 9 { i := i + 1 }; print i`, the first round is sure and so is the end of the loop.

use std::ops::Range;

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Body, Expr, FunctionId, Instr, NodeId, Op, Point};

use crate::limits::LIMITS;
use crate::over::{Invariants, Status};

pub fn doubtful_starts(invariants: &Invariants, function: FunctionId) -> Vec<NodeId> {
    let doubts = Doubts { invariants, function, body: invariants.program().body(function) };
    let (mut rest, most) = (doubts.body.statement_starts.iter().copied(), LIMITS.prove.crowded_doubts);
    let mut starts: Vec<_> = rest.by_ref().filter(|&start| doubts.is_doubtful(start)).take(most + 1).collect();
    if starts.len() > most {
        let is_routine = |start| doubts.tests_before(start).any(|test| doubts.is_routine(test));
        starts.retain(|&start| !is_routine(start));
        starts.extend(
            rest.filter(|&start| doubts.follows_tests(start) && !is_routine(start) && doubts.is_doubtful(start)),
        );
    }
    starts
}

struct Doubts<'a> {
    invariants: &'a Invariants,
    function: FunctionId,
    body: &'a Body,
}

impl Doubts<'_> {
    fn point(&self, node: NodeId) -> Point {
        Point { function: self.function, node }
    }

    /// The steps before a statement, but for those that loop back to it.
    fn tests_before(&self, start: NodeId) -> impl Iterator<Item = NodeId> + Clone {
        self.body.predecessors(start).iter().copied().filter(move |&node| node < start)
    }

    fn follows_tests(&self, start: NodeId) -> bool {
        let is_test = |node: NodeId| {
            matches!(self.body.nodes[node], Op::Branch { .. } | Op::Step(Instr::Assume(_), _))
                && !self.body.is_ghost(node)
        };
        self.tests_before(start).next().is_some() && self.tests_before(start).all(is_test)
    }

    fn is_doubtful(&self, start: NodeId) -> bool {
        self.follows_tests(start)
            && self.invariants.is_reachable(self.point(start))
            && !self.tests_before(start).any(|test| self.surely_leads(test, start))
    }

    /// Whether some run goes from the test to `start`, if any gets to the test.
    fn surely_leads(&self, test: NodeId, start: NodeId) -> bool {
        let (Op::Branch { condition, yes, no }, invariants) = (&self.body.nodes[test], self.invariants) else {
            return false;
        };
        if !invariants.is_taken(self.point(test), if *yes == start { *no } else { *yes }) {
            return invariants.is_reachable(self.point(test));
        }
        let Some(index) = self.body.loops().headed_by(test) else { return false };
        if *no == start {
            return self.ends_by_its_test(index);
        }
        let entries = self.body.predecessors(test).iter().filter(|&&node| !self.body.loops().contains(index, node));
        let mut on_entry = entries.filter_map(|&node| invariants.value_after(self.point(node), test, condition));
        !self.body.loops().loops[index].is_irreducible && on_entry.all(|truths| !truths.contains(&Int::ZERO))
    }

    /// Whether every run that enters the loop leaves it at its head.
    fn ends_by_its_test(&self, index: usize) -> bool {
        let forest = self.body.loops();
        let (nest, range) = (forest.nest(index), forest.loops[index].range.clone());
        let goes_on = |&node: &NodeId| match &self.body.nodes[node] {
            _ if self.body.is_ghost(node) => true,
            Op::Branch { yes, no, .. } => forest.contains(index, *yes) && forest.contains(index, *no),
            Op::Step(Instr::Assign(..) | Instr::Skip | Instr::Print(_) | Instr::Initialise(..), _) => true,
            Op::Step(Instr::Load { .. } | Instr::Store { .. } | Instr::Intrinsic(_), _) => true,
            _ => self
                .invariants
                .program()
                .check_at(self.point(node))
                .is_some_and(|it| self.invariants.status(it) == Status::Proved),
        };
        nest.len() <= LIMITS.prove.counted_nest
            && forest.order[range].iter().skip(1).all(goes_on)
            && nest.into_iter().all(|inner| self.is_counted(inner))
    }

    /// Whether the loop is `while i < n`, or the like, and each round steps `i` once toward an unchanged `n`.
    fn is_counted(&self, index: usize) -> bool {
        let (forest, body) = (self.body.loops(), self.body);
        let Range { start: head, end } = forest.loops[index].range;
        let Op::Branch { condition: Expr::Binary(op, counter, bound), no, .. } = &body.nodes[forest.order[head]] else {
            return false;
        };
        let (Expr::Var(counter), false) = (&**counter, forest.contains(index, *no)) else { return false };
        let toward = match op {
            BinaryOp::Lt | BinaryOp::Le => BinaryOp::Add,
            BinaryOp::Gt | BinaryOp::Ge => BinaryOp::Sub,
            _ => return false,
        };
        let is_step = |op: &Op| {
            let Op::Step(Instr::Assign(_, Expr::Binary(op, old, by)), _) = op else { return false };
            *op == toward && **old == Expr::Var(*counter) && matches!(&**by, Expr::Const(by) if *by > Int::ZERO)
        };
        // A round can miss a position only by an edge that jumps over it, or that goes back to the head before it.
        let (mut steps, mut jumped_to) = (0, head);
        for position in head + 1..end {
            let op = &body.nodes[forest.order[position]];
            for var in op.writes(body) {
                if var == *counter && is_step(op) && jumped_to <= position {
                    steps += 1;
                } else if var == *counter || bound.mentions(|it| it == var) {
                    return false;
                }
            }
            let targets = op.successors().filter_map(|next| forest.position(next));
            jumped_to = targets.map(|target| if target == head { end } else { target }).fold(jumped_to, usize::max);
        }
        steps > 0
    }

    /// The test of a counted loop, or one of a value that has just been read or returned. It is seldom one-sided.
    fn is_routine(&self, test: NodeId) -> bool {
        let is_fresh = |&node: &NodeId| {
            let (op, condition) = (&self.body.nodes[node], self.body.nodes[test].condition());
            matches!(op, Op::Step(Instr::Input { .. } | Instr::Call { .. } | Instr::Havoc(_), _))
                && condition.is_some_and(|it| it.mentions(|var| Some(var) == op.target()))
        };
        self.body.loops().headed_by(test).is_some_and(|index| self.is_counted(index))
            || self.body.predecessors(test).iter().all(is_fresh)
    }
}
