//! Loop peeling, for the setting `unroll`: the first rounds of each loop get copies of its nodes, so they are analysed
//! apart from the rest. The solver runs on the peeled program, and an answer joins the copies of a node.
//!
//! With one round peeled, `while b { c }; d` is `if b { c; while b { c } }; d`.

use std::sync::Arc;

use pincer_ir::graph::Lists;
use pincer_ir::{Body, Function, NodeId, Point, Program};
use rustc_hash::FxHashMap;

use crate::limits::LIMITS;

#[derive(Debug)]
pub struct Peeling {
    pub original: Arc<Program>,
    pub peeled: Arc<Program>,
    /// By function.
    copies: Vec<Copies>,
}

/// A node keeps its number in the rounds that are not peeled. Its other copies come after all old nodes.
#[derive(Debug)]
struct Copies {
    /// By new node: the old one, and for a loop head how many peeled rounds of that loop lie before it.
    origins: Vec<(NodeId, Option<u32>)>,
    /// By old node.
    added: Lists<NodeId>,
}

impl Peeling {
    pub fn new(original: &Arc<Program>, rounds: u32, earlier: Option<&Peeling>) -> Peeling {
        let (functions, copies) = original.functions.iter().map(|function| peel(function, rounds)).unzip();
        let mut peeled = Arc::new(original.with_functions(functions));
        earlier.iter().for_each(|earlier| peeled.share_bodies(&earlier.peeled));
        Peeling { original: original.clone(), peeled, copies }
    }

    /// The copies of a point, other than itself.
    pub fn added(&self, point: Point) -> &[NodeId] {
        self.copies[point.function.index()].added.of(point.node.index())
    }

    pub fn origin(&self, copy: Point) -> Point {
        Point { node: self.copies[copy.function.index()].origins[copy.node.index()].0, ..copy }
    }

    /// For a copy of a loop head, how many peeled rounds lie before it.
    pub fn round(&self, copy: Point) -> Option<u32> {
        self.copies[copy.function.index()].origins[copy.node.index()].1
    }
}

/// A copy is a node together with a count of rounds for each loop around it, outermost first.
fn peel(function: &Function, wanted: u32) -> (Function, Copies) {
    let (body, forest) = (&*function.body, function.body.loops());
    let mut depths = vec![0; body.nodes.len()];
    let mut ends = Vec::new();
    for (position, &node) in forest.order.iter().enumerate() {
        ends.retain(|&end| position < end);
        ends.extend(forest.headed_by(node).map(|index| forest.loops[index].range.end));
        depths[node.index()] = ends.len() as u32;
    }
    let added = |rounds: u32| depths.iter().map(move |&depth| (u64::from(rounds) + 1).saturating_pow(depth) - 1);
    let fits = |&rounds: &u32| added(rounds).fold(0, u64::saturating_add) <= LIMITS.over.peeled_nodes;
    let rounds = (1..=wanted).take_while(|rounds| !forest.loops.is_empty() && fits(rounds)).last().unwrap_or(0);

    let mut peeled = body.clone();
    let nodes = &mut peeled.nodes;
    let mut origins: Vec<_> = (0..nodes.len()).map(|node| (NodeId::new(node), None)).collect();
    let mut numbers = FxHashMap::default();
    let mut work = Vec::from_iter((rounds > 0).then_some((Body::START, Vec::<(usize, u32)>::new())));
    while let Some((copy, counts)) = work.pop() {
        let mut op = body.nodes[origins[copy.index()].0].clone();
        for next in op.successors_mut() {
            let around = (0..forest.loops.len()).filter(|&index| forest.contains(index, *next));
            let count = |index| match counts.iter().find(|count| count.0 == index) {
                Some(&(_, count)) if forest.headed_by(*next) == Some(index) => (index, rounds.min(count + 1)),
                known => known.copied().unwrap_or((index, 0)),
            };
            let counts: Vec<_> = around.map(count).collect();
            *next = *numbers.entry((*next, counts)).or_insert_with_key(|(node, counts)| {
                let is_last = counts.iter().all(|count| count.1 == rounds);
                let number = if is_last { *node } else { NodeId::new(nodes.len()) };
                if !is_last {
                    nodes.push(body.nodes[*node].clone());
                    origins.push((*node, None));
                }
                origins[number.index()].1 = forest.headed_by(*node).and(counts.last()).map(|count| count.1);
                work.push((number, counts.clone()));
                number
            });
        }
        nodes[copy.index()] = op;
    }
    let added = (body.nodes.len()..nodes.len()).map(|copy| (origins[copy].0.index(), NodeId::new(copy)));
    let added = Lists::new(body.nodes.len(), added);
    (if rounds > 0 { function.with_body(peeled) } else { function.clone() }, Copies { origins, added })
}
