//! The cone of some checks: the code that a run can execute before it gets to one. It is a backward slice on control
//! flow alone. If `main` is `f(); g(); h()` and the check is in `g`, the cone is `main` up to its call of `g`, all of
//! `f`, and `g` up to the check.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use pincer_ir::graph::{Lists, reachable};
use pincer_ir::{Body, CheckId, FunctionId, Point, Program};

use crate::over::Invariants;

pub struct Cone {
    /// In ascending order, each with its nodes in the cone. `None` is all of them.
    pub functions: Vec<(FunctionId, Option<FixedBitSet>)>,
    /// Ascending indexes into `Program::entries`.
    pub entries: Vec<usize>,
}

impl Cone {
    pub fn whole(program: &Program) -> Cone {
        let functions = program.function_ids().map(|function| (function, None)).collect();
        Cone { functions, entries: (0..program.entries.len()).collect() }
    }

    /// `entries_at` lists the entries of each function. Only the functions of the checks and their callers are read.
    pub fn of(program: &Program, invariants: &Invariants, entries_at: &Lists<usize>, checks: &[CheckId]) -> Cone {
        let (mut functions, mut entries, mut called) = (BTreeMap::new(), Vec::new(), Vec::new());
        let mut goals: Vec<Point> = checks.iter().flat_map(|check| program.check_points(*check)).collect();
        while let Some(Point { function, node }) = goals.pop() {
            let (body, mut pending) = (program.body(function), vec![node]);
            let nodes: &mut Option<FixedBitSet> = functions.entry(function).or_default();
            let nodes = nodes.get_or_insert_with(|| FixedBitSet::with_capacity(body.nodes.len()));
            while let Some(node) = pending.pop() {
                if nodes.put(node.index()) {
                    continue;
                }
                if node == Body::START {
                    entries.extend_from_slice(entries_at.of(function.index()));
                    goals
                        .extend(program.call_graph().sites(function).iter().filter(|it| invariants.is_reachable(**it)));
                }
                let before = body.predecessors(node);
                called.extend(before.iter().filter_map(|&node| Some(program.callee(body.nodes[node].callee()?))));
                pending.extend_from_slice(before);
            }
        }
        // A call that returns into the cone brings all of its callee with it.
        while let Some(function) = called.pop() {
            if functions.insert(function, None) != Some(None) {
                called.extend(program.call_graph().calls(function).iter().map(|call| call.1));
            }
        }
        entries.sort_unstable();
        Cone { functions: functions.into_iter().collect(), entries }
    }

    pub fn size(&self, program: &Program) -> usize {
        let size = |(function, nodes): &(FunctionId, Option<FixedBitSet>)| {
            nodes.as_ref().map_or(program.body(*function).nodes.len(), |nodes| nodes.count_ones(..))
        };
        self.functions.iter().map(size).sum()
    }
}

/// Groups the checks whose functions call each other or have a common caller, directly or not. Keeps their order.
pub fn clusters(program: &Program, checks: &[CheckId]) -> Vec<Vec<CheckId>> {
    let (graph, count) = (program.call_graph(), program.functions.len());
    let callers = |function| graph.sites(FunctionId::new(function)).iter().map(|site| site.function.index());
    let callees = |function| graph.calls(FunctionId::new(function)).iter().map(|call| call.1.index());
    let mut is_unassigned = reachable(count, checks.iter().map(|check| check.function.index()), callers);
    let (mut clusters, mut cluster_of) = (Vec::<Vec<CheckId>>::new(), vec![0; count]);
    for &check in checks {
        let mut pending = vec![check.function.index()];
        clusters.extend(is_unassigned[check.function.index()].then(Vec::new));
        while let Some(function) = pending.pop() {
            if std::mem::take(&mut is_unassigned[function]) {
                cluster_of[function] = clusters.len() - 1;
                pending.extend(callers(function).chain(callees(function)));
            }
        }
        clusters[cluster_of[check.function.index()]].push(check);
    }
    clusters
}
