//! How many steps lie between each node and the nearest of some checks, whatever the conditions.

use std::collections::VecDeque;

use pincer_ir::{CheckId, Function, FunctionId, Instr, NodeId, Op, Point};

use super::Flow;

const NEVER: u32 = u32::MAX;

/// For each function.
pub struct Calls {
    sites: Vec<Vec<Point>>,
    returns: Vec<Vec<NodeId>>,
}

impl Calls {
    fn new(flow: &Flow) -> Calls {
        let count = flow.program.functions.len();
        let mut calls = Calls { sites: vec![Vec::new(); count], returns: vec![Vec::new(); count] };
        for function in flow.program.function_ids() {
            for (index, node) in flow.program.function(function).nodes.iter().enumerate() {
                let point = Point { function, node: NodeId::new(index) };
                match &node.op {
                    Op::Step(Instr::Call { callee, .. }, _) => calls.sites[callee.index()].push(point),
                    Op::Return(_) => calls.returns[function.index()].push(point.node),
                    _ => {}
                }
            }
        }
        calls
    }
}

/// A return may lead to any caller. So that this does not make everything lead everywhere, the nodes that get to a
/// check without returning come first, and only those lead back to the calls of their function.
pub struct Distances(Vec<u32>);

impl Distances {
    pub fn to(flow: &Flow, checks: impl Iterator<Item = CheckId>) -> Distances {
        let calls = flow.calls.get_or_init(|| Calls::new(flow));
        let mut search = Search {
            flow,
            distances: vec![NEVER; flow.layout.len()],
            queue: VecDeque::new(),
            returning: VecDeque::new(),
        };
        for check in checks {
            let function = flow.program.check(check).function;
            flow.invariants.check_nodes(check).iter().for_each(|&node| search.reach(Point { function, node }, 0));
        }
        search.spread(Some(calls));
        while let Some((function, distance)) = search.returning.pop_front() {
            calls.returns[function.index()].iter().for_each(|&node| search.reach(Point { function, node }, distance));
            search.spread(None);
        }
        Distances(search.distances)
    }

    #[inline]
    pub fn from(&self, flow: &Flow, point: Point) -> Option<u32> {
        Some(self.0[flow.layout.index(point)]).filter(|distance| *distance != NEVER)
    }
}

struct Search<'a> {
    flow: &'a Flow<'a>,
    distances: Vec<u32>,
    queue: VecDeque<(Point, u32)>,
    /// Functions after whose calls a check lies so far away.
    returning: VecDeque<(FunctionId, u32)>,
}

impl Search<'_> {
    fn spread(&mut self, calls: Option<&Calls>) {
        while let Some((point, distance)) = self.queue.pop_front() {
            if let (Function::START, Some(calls)) = (point.node, calls) {
                calls.sites[point.function.index()].iter().for_each(|site| self.reach(*site, distance + 1));
            }
            let function = self.flow.program.function(point.function);
            for &node in function.predecessors().of(point.node) {
                match &function.nodes[node.index()].op {
                    Op::Step(Instr::Barrier, _) => continue,
                    Op::Step(Instr::Call { callee, .. }, _) => self.returning.push_back((*callee, distance + 1)),
                    _ => {}
                }
                self.reach(Point { node, ..point }, distance + 1);
            }
        }
    }

    fn reach(&mut self, point: Point, distance: u32) {
        let known = &mut self.distances[self.flow.layout.index(point)];
        if *known == NEVER && self.flow.invariants.is_reachable(point) {
            *known = distance;
            self.queue.push_back((point, distance));
        }
    }
}
