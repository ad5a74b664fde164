//! Which nodes may be reached, by all that the stages found together.

use pincer_analysis::over::Invariants;
use pincer_ir::{Body, Instr, NodeId, Op, Point, Program};

#[derive(Clone, Default)]
pub(super) struct Liveness {
    /// For each function and node. `None` when the invariants know all that is known.
    refined: Option<Vec<Vec<bool>>>,
}

impl Liveness {
    /// Keeps what a path from an entry reaches through nodes that the invariants and `may_reach` allow.
    pub(super) fn refine(program: &Program, invariants: &Invariants, may_reach: impl Fn(Point) -> bool) -> Liveness {
        let mut live: Vec<_> =
            program.functions.iter().map(|function| vec![false; function.body.nodes.len()]).collect();
        let start = |function| Point { function, node: Body::START };
        let mut work: Vec<_> = program.entries.iter().map(|entry| start(entry.function)).collect();
        while let Some(point) = work.pop() {
            let seen = &mut live[point.function.index()][point.node.index()];
            if *seen || !invariants.is_reachable(point) || !may_reach(point) {
                continue;
            }
            *seen = true;
            let op = program.op(point);
            work.extend(op.successors().map(|node| Point { node, ..point }));
            work.extend(op.callee().map(|callee| start(program.callee(callee))));
        }
        Liveness { refined: Some(live) }
    }

    pub(super) fn is_live(&self, invariants: &Invariants, point: Point) -> bool {
        match &self.refined {
            Some(live) => live[point.function.index()][point.node.index()],
            None => invariants.is_reachable(point),
        }
    }
}

/// The places where code may be dead for a reason that the invariants miss: the first statement of each body, and
/// each statement after one that can stop a run.
pub(super) fn doubtful_points(program: &Program, invariants: &Invariants) -> Vec<Point> {
    let mut points = Vec::new();
    for id in program.function_ids() {
        let function = program.function(id);
        let surely_goes_on =
            |node: &NodeId| !matches!(function.body.nodes[*node], Op::Branch { .. } | Op::Step(Instr::Assume(_), _));
        for &start in &function.body.statement_starts {
            let point = Point { function: id, node: start };
            let before = function.body.predecessors(start);
            let mut from_outside = before.iter().filter(|&&node| node < start).peekable();
            if invariants.is_reachable(point) && from_outside.peek().is_some() && !from_outside.any(surely_goes_on) {
                points.push(point);
            }
        }
    }
    points
}
