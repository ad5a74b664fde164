//! Each algorithm against its definition, on random graphs.

use super::*;
use crate::{Body, Expr, Instr, Op};

fn graphs() -> impl Iterator<Item = Body> {
    (0..500).map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let count = random.u32(2..14);
        let mut body = Body::default();
        for _ in 0..count {
            let [yes, no] = [(); 2].map(|()| NodeId(random.u32(1..count)));
            body.nodes.push(match random.u8(..8) {
                0 => Op::Halt,
                1..4 => Op::Step(Instr::Skip, yes),
                _ => Op::Branch { condition: Expr::int(0), yes, no },
            });
        }
        body
    })
}

/// What a path from `start` leads to, if it goes on from no node that `stops`.
fn reached(body: &Body, start: NodeId, stops: impl Fn(usize) -> bool) -> Vec<bool> {
    reachable(body.nodes.len(), [start.index()], |node| {
        body.nodes[node].successors().map(NodeId::index).filter(|_| !stops(node)).collect::<Vec<_>>()
    })
}

#[test]
fn every_back_edge_leads_to_the_head_of_a_loop_around_it() {
    for body in graphs() {
        let (forest, is_reached) = (body.loops(), reached(&body, Body::START, |_| false));
        for node in body.node_ids() {
            assert_eq!(forest.position(node).is_some(), is_reached[node.index()]);
            for next in body.successors(node).filter(|_| is_reached[node.index()]) {
                let closes_loop = forest.headed_by(next).is_some_and(|index| forest.contains(index, node));
                assert_eq!(forest.position(next) <= forest.position(node), closes_loop, "{body:?}");
                let is_entered = |&index: &usize| forest.contains(index, next) && !forest.contains(index, node);
                for index in (0..forest.loops.len()).filter(is_entered) {
                    assert!(forest.headed_by(next) == Some(index) || forest.loops[index].is_irreducible, "{body:?}");
                }
            }
        }
    }
}

#[test]
fn no_path_gets_around_a_dominator() {
    for body in graphs() {
        let tree = Dominators::new(&body);
        for node in body.node_ids() {
            let (all, around) =
                (reached(&body, Body::START, |_| false), reached(&body, Body::START, |it| it == node.index()));
            let below =
                reachable(body.nodes.len(), [node.index()], |it| tree.children.of(it).iter().map(|it| it.index()));
            for other in (0..body.nodes.len()).filter(|&other| all[other] && other != node.index()) {
                assert_eq!(below[other], !around[other], "{body:?}");
            }
        }
    }
}

#[test]
fn a_bit_is_live_when_a_path_reads_it_before_writing_it() {
    let (reads, writes) = (|node: usize| node.is_multiple_of(3), |node: usize| node % 4 == 1);
    for body in graphs() {
        let liveness = Liveness::solve(&body, body.reversed(), 70, |node, live| {
            live.set(69, reads(node.index()) || live[69] && !writes(node.index()));
        });
        for &node in &body.loops().order {
            let ahead = reached(&body, node, writes);
            assert_eq!(liveness.is_live(node, 69), (0..ahead.len()).any(|it| ahead[it] && reads(it)), "{body:?}");
        }
    }
}
