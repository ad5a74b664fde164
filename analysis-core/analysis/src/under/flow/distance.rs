//! How many steps lie between each node and the nearest of some checks, whatever the conditions: a breadth-first search
//! backward. In `if c { x := 1; assert p }` the branch has distance 2, and the code after it has none.

use std::collections::VecDeque;

use pincer_ir::{Body, CheckId, FunctionId, Instr, Point};

use super::Flow;

const NEVER: u32 = u32::MAX;

/// A return may lead to any caller. So that this does not make everything lead everywhere, the nodes that get to a
/// check without returning come first, and only those lead back to the calls of their function.
pub struct Distances(Vec<u32>);

impl Distances {
    pub fn to(flow: &Flow, checks: impl Iterator<Item = CheckId>) -> Distances {
        let mut frontier = Frontier {
            flow,
            distances: vec![NEVER; flow.index_count()],
            queue: VecDeque::new(),
            returning: VecDeque::new(),
        };
        checks.flat_map(|check| flow.program.check_points(check)).for_each(|point| frontier.reach(point, 0));
        frontier.spread(true);
        while let Some((function, distance)) = frontier.returning.pop_front() {
            let returns = &flow.program.body(function).outline().returns;
            returns.iter().for_each(|&node| frontier.reach(Point { function, node }, distance));
            frontier.spread(false);
        }
        Distances(frontier.distances)
    }

    #[inline]
    pub fn from(&self, flow: &Flow, point: Point) -> Option<u32> {
        Some(self.0[flow.index(point)]).filter(|distance| *distance != NEVER)
    }
}

struct Frontier<'a> {
    flow: &'a Flow<'a>,
    distances: Vec<u32>,
    queue: VecDeque<(Point, u32)>,
    /// Functions after whose calls a check lies so far away.
    returning: VecDeque<(FunctionId, u32)>,
}

impl Frontier<'_> {
    fn spread(&mut self, to_callers: bool) {
        while let Some((point, distance)) = self.queue.pop_front() {
            if to_callers && point.node == Body::START {
                let sites = self.flow.program.call_graph().sites(point.function);
                sites.iter().for_each(|site| self.reach(*site, distance + 1));
            }
            let function = self.flow.program.body(point.function);
            for &node in function.predecessors(point.node) {
                let op = &function.nodes[node];
                if op.instr() != Some(&Instr::Barrier) {
                    self.returning.extend(op.callee().map(|callee| (self.flow.program.callee(callee), distance + 1)));
                    self.reach(Point { node, ..point }, distance + 1);
                }
            }
        }
    }

    fn reach(&mut self, point: Point, distance: u32) {
        let index = self.flow.index(point);
        if self.flow.contains(point) && self.distances[index] == NEVER && self.flow.invariants.is_reachable(point) {
            self.distances[index] = distance;
            self.queue.push_back((point, distance));
        }
    }
}
