//! Whether a failure on the code's own value is worth showing, by the unknown branches that it needs.
//!
//! A *guard* is a branch whose other side cannot get to the check. Any other is a *choice*. With guards alone, the check
//! fails whenever it is reached. One choice is evidence too: `if (a) p = &x; *p`. But a choice and then a guard, as in
//! `if (a) p = &x; if (b) *p`, is mostly sound code in which `b` implies `a`, and so are two choices.

use pincer_ir::graph::reachable;
use pincer_ir::{BinaryOp, Check, CheckId, CheckKind, Expr, Instr, NodeId, Op, Point, Program, Var};

use super::judge::symbols_of;
use super::{AssumedRun, Evidence};
use crate::over::Status;
use crate::under::flow::Flow;
use crate::under::symbolic::{Engine, Origin, State};

/// A branch that a run has taken on a value that it assumes.
#[derive(Clone, PartialEq)]
pub struct Branch {
    point: Point,
    truth: bool,
    /// The outermost call in progress.
    call: Option<Point>,
    /// It tests state that other functions keep.
    is_on_global: bool,
}

impl Branch {
    /// In the order of the run.
    pub fn all_of(engine: &mut Engine, state: &State) -> Vec<Branch> {
        engine.budget.charge(10 * state.ledger.decisions.len() as u64);
        let branches = state.ledger.decisions.since(0).into_iter().filter_map(|decision| {
            // No run takes the other side, so this one says nothing of the program.
            let other = side(engine.flow.program, decision.point, !decision.truth)?;
            if engine.flow.program.op(Point { node: other, ..decision.point }).instr() == Some(&Instr::Barrier) {
                return None;
            }
            let symbols = symbols_of(engine, &decision.condition);
            let origins: Vec<Origin> = symbols.into_iter().filter_map(|symbol| engine.origin(symbol)).collect();
            let is_global = |it: &Origin| {
                matches!(it, Origin::Number { is_global: true, .. } | Origin::Pointer { is_global: true })
            };
            let (point, truth, call, is_on_global) =
                (decision.point, decision.truth, decision.call, origins.iter().any(is_global));
            origins.iter().any(|origin| origin.is_assumed()).then_some(Branch { point, truth, call, is_on_global })
        });
        branches.collect()
    }
}

fn side(program: &Program, point: Point, truth: bool) -> Option<NodeId> {
    let Op::Branch { yes, no, .. } = program.op(point) else { return None };
    Some(if truth { *yes } else { *no })
}

pub fn leaves_loop(program: &Program, point: Point, truth: bool) -> bool {
    let forest = program.body(point.function).loops();
    let leaves = |to| (0..forest.loops.len()).any(|id| forest.contains(id, point.node) && !forest.contains(id, to));
    side(program, point, truth).is_some_and(leaves)
}

/// Whether nothing depends on the branch, as in `if (!p) assert(n == 0);` without assertions.
pub fn is_idle(program: &Program, branch: Point) -> bool {
    let nodes = &program.body(branch.function).nodes;
    let skip = |node: &NodeId| if let Op::Step(Instr::Skip, next) = nodes[*node] { Some(next) } else { None };
    let first_step = |truth| std::iter::successors(side(program, branch, truth), skip).take(nodes.len()).last();
    first_step(true) == first_step(false)
}

/// Whether that side of the branch leads to the node, without coming back to the branch first.
fn leads_to(program: &Program, branch: Point, truth: bool, goal: NodeId) -> bool {
    behind(program, branch, truth)[goal.index()]
}

/// The same for each node.
fn behind(program: &Program, branch: Point, truth: bool) -> Vec<bool> {
    let nodes = &program.body(branch.function).nodes;
    let successors =
        |node: usize| nodes[node].successors().filter(move |_| node != branch.node.index()).map(NodeId::index);
    reachable(nodes.len(), side(program, branch, truth).map(NodeId::index), successors)
}

pub fn tests_for_null(condition: &Expr, pointer: Var) -> bool {
    let mut is_tested = false;
    condition.walk(&mut |part| {
        is_tested |= matches!(part, Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, left, right)
            if **left == Expr::Var(pointer) && **right == Expr::int(0));
    });
    is_tested
}

/// Whether no path from that side of the branch to the node writes the local, unless it comes back to the branch.
pub fn keeps_value(program: &Program, (branch, truth): (Point, bool), goal: NodeId, local: Var) -> bool {
    let body = program.body(branch.function);
    let before =
        |node| body.predecessors(NodeId::new(node)).iter().filter(|it| **it != branch.node).map(|it| it.index());
    let (after, before) = (behind(program, branch, truth), reachable(body.nodes.len(), [goal.index()], before));
    (0..body.nodes.len()).all(|it| !(after[it] && before[it] && body.nodes[it].writes(body).any(|var| var == local)))
}

/// Whether the branch only sorts cases by sign: its other side divides by the same variables, at another check.
pub fn sorts_divisors(program: &Program, branch: Point, truth: bool, check: CheckId) -> bool {
    let divisor = |check| {
        let Check { kind, operand, .. } = program.check(check);
        operand.as_ref().filter(|_| *kind == CheckKind::DivisionByZero).map(Expr::vars)
    };
    let Some(own) = divisor(check).filter(|_| check.function == branch.function) else { return false };
    let others =
        program.checks_of(check.function).filter(|&other| other != check && divisor(other).as_ref() == Some(&own));
    let is_behind = |check| program.check_points(check).any(|point| leads_to(program, branch, !truth, point.node));
    !is_behind(check) && { others }.any(is_behind)
}

/// `assert(0)`, or the way out of `assert(a && b)` when `a` is 0. The tests before it are what is asserted.
fn is_false_assertion(program: &Program, check: CheckId, point: Point) -> bool {
    program.check(check).kind == CheckKind::Assertion && program.op(point).condition() == Some(&Expr::int(0))
}

/// The runs that fail one check on the code's own value.
pub struct Failures {
    first: AssumedRun,
    /// Those of the first run, each with whether all the others take it too.
    branches: Vec<(Branch, bool)>,
}

impl Failures {
    pub fn new(first: AssumedRun, branches: Vec<Branch>) -> Failures {
        Failures { first, branches: branches.into_iter().map(|branch| (branch, true)).collect() }
    }

    pub fn add(&mut self, branches: &[Branch]) {
        self.branches.iter_mut().for_each(|(branch, is_needed)| *is_needed &= branches.contains(branch));
    }

    /// `is_complete` says that the exploration has seen every way to the check.
    pub fn judge(self, flow: &Flow, check: CheckId, has_passed: bool, is_complete: bool) -> Option<AssumedRun> {
        let program = flow.program;
        let is_repeated = |(index, (branch, _)): (usize, &(Branch, bool))| {
            self.branches[..index].iter().any(|(earlier, _)| earlier == branch)
                && leaves_loop(program, branch.point, !branch.truth)
        };
        // An own count of rounds is as unknown as the bound of its loop.
        let is_bad_call = self.branches.iter().enumerate().any(is_repeated)
            || is_false_assertion(program, check, self.first.failure) && !self.branches.is_empty();
        let roles = self.roles(program);
        // In a callee a guard is the way to a failure that this caller need not be able to take.
        let is_guarded_in_callee = roles.iter().any(|(branch, is_choice)| branch.call.is_some() && !is_choice);
        if is_bad_call || is_guarded_in_callee {
            return None;
        }
        let has_choice = roles.iter().any(|role| role.1);
        // The models of the library branch on sizes and lengths, in more ways than any search gets through.
        let has_own_choice =
            roles.iter().any(|(it, is_choice)| *is_choice && !program.written_span(it.point).is_empty());
        // Loops are cut short even in a complete exploration, and an assertion may well need their later rounds.
        let is_assertion = program.check(check).kind == CheckKind::Assertion;
        let has_seen_all = is_complete && !is_assertion || !has_own_choice;
        if !has_passed && has_seen_all || flow.invariants.status(check) == Status::AlwaysFails {
            return Some(AssumedRun { evidence: Evidence::Always, ..self.first });
        }
        // An assertion says what its author knows of the unknown branches.
        if has_choice && is_assertion {
            return None;
        }
        let is_needed = |branch: &Branch| self.branches.contains(&(branch.clone(), true));
        let mut needed: Vec<_> = roles.iter().filter(|(branch, _)| is_needed(branch)).collect();
        if !needed.iter().any(|role| role.1) {
            needed = roles.iter().collect();
        }
        let mut from_choice = needed.into_iter().skip_while(|role| !role.1).map(|role| &role.0);
        let is_evidence = from_choice.next().is_none_or(|choice| {
            is_free_choice(program, choice, program.check(check).kind)
                && from_choice.all(|later| later.point == choice.point)
        });
        is_evidence.then_some(self.first)
    }

    /// Each branch with whether it is a choice.
    fn roles(&self, program: &Program) -> Vec<(Branch, bool)> {
        let stack: Vec<Point> = self.first.calls.iter().copied().chain([self.first.failure]).collect();
        let outermost = self.first.calls.iter().find(|call| program.function(call.function).file.is_some());
        let is_choice = |branch: &Branch| {
            let is_under_way = branch.call.is_none() || branch.call.as_ref() == outermost;
            let goal = stack.iter().find(|goal| goal.function == branch.point.function).filter(|_| is_under_way);
            goal.is_none_or(|goal| leads_to(program, branch.point, !branch.truth, goal.node))
        };
        self.branches.iter().map(|(branch, _)| (branch.clone(), is_choice(branch))).collect()
    }
}

/// Whether the function's own text says that the branch can go either way. A callee's test may be a mere precaution.
/// A global is often a setting that is never changed, which is no reason to think that a step may be left out.
fn is_free_choice(program: &Program, choice: &Branch, kind: CheckKind) -> bool {
    use CheckKind::*;
    let may_be_omission = !matches!(kind, OutOfBounds | SignedOverflow | UseAfterScope);
    choice.call.is_none() && !program.written_span(choice.point).is_empty() && !(choice.is_on_global && may_be_omission)
}
