//! Refutes a slice's goal by solving for the inputs of one path, as concolic testing does.
//!
//! Random runs of `k := ?; j := 2 * k; if j < 600 then assert j < 573` seldom fail. The solver finds `k = 287` from
//! the path of any run that gets to the assertion.

use std::collections::VecDeque;

use pincer_ir::budget::Budget;
use pincer_ir::graph::Graph;
use pincer_ir::{Expr, NodeId};
use pincer_solver::solve;

use crate::prove::cfg::{Cfg, FAIL, Node, START, STOP, Step};
use crate::prove::checker::paths::{Until, Walker};

/// Whether the shortest path to `FAIL`, or one of these, can be run. Each lists its nodes from `START` on.
pub fn can_fail(slice: &Cfg, paths: &[Vec<NodeId>], budget: &mut Budget) -> bool {
    let shortest = shortest_path(slice).filter(|path| !paths.contains(path));
    let share = budget.left() / (1 + paths.len() as u64);
    shortest.iter().chain(paths).any(|path| budget.lend(share, |budget| is_feasible(slice, path, budget)))
}

fn shortest_path(slice: &Cfg) -> Option<Vec<NodeId>> {
    let (mut parents, mut pending) = (vec![None; slice.nodes.len()], VecDeque::from([START]));
    while parents[FAIL.index()].is_none() {
        let node = pending.pop_front()?;
        for next in slice.successors(node) {
            if parents[next.index()].is_none() {
                parents[next.index()] = Some(node);
                pending.push_back(next);
            }
        }
    }
    let mut path: Vec<NodeId> = std::iter::successors(Some(FAIL), |node| parents[node.index()]).collect();
    path.reverse();
    Some(path)
}

/// Writes the path out as a program without branches, and solves its one set of guards.
fn is_feasible(slice: &Cfg, path: &[NodeId], budget: &mut Budget) -> bool {
    let mut line = Cfg::new(slice.variables.clone());
    let mut last = START;
    let mut append = |step, known| {
        line.nodes[last.index()].next[0] = NodeId::new(line.nodes.len());
        last = NodeId::new(line.nodes.len());
        line.nodes.push(Node { step, next: [FAIL, STOP], known });
    };
    for edge in path.windows(2) {
        let Node { step, next, known } = &slice[edge[0]];
        for (var, set) in slice.cut_point_at(edge[0]).iter().flat_map(|&index| &slice.cut_points[index].known) {
            append(Step::Assign(*var, Expr::Var(*var)), vec![(*var, set.clone())]);
        }
        let step = match step {
            Step::Call(_) | Step::Exit => return false,
            Step::Branch(condition) => {
                Step::Assume(if next[0] == edge[1] { condition.clone() } else { condition.negated() })
            }
            Step::Choice => Step::Skip,
            step => step.clone(),
        };
        append(step, known.clone());
    }
    let paths = Walker::paths(&line, Until::Failure, budget).map(|(paths, _)| paths).unwrap_or_default();
    paths.iter().any(|path| solve(&path.guards, budget).model().is_some())
}
