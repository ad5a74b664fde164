//! Cuts a long function into chunks, by content-defined chunking: a cut falls where the fewest edges cross, and a hash
//! of the code breaks ties. So an edit moves only the cuts near it, and the other windows are found in the cache.

use std::ops::Range;

use pincer_ir::{Body, Expr, NodeId, Op};

use crate::limits::LIMITS;

#[derive(Debug)]
pub struct Chunks {
    /// Ascending from 0, and ending with the number of nodes.
    cuts: Vec<usize>,
}

impl Chunks {
    pub fn new(body: &Body) -> Chunks {
        let (length, least) = (body.nodes.len(), LIMITS.prove.chunk_nodes);
        let mut cuts = vec![0];
        if length > LIMITS.prove.whole_function_nodes {
            let scores = scores(body);
            let mut last = 0;
            while last + 2 * least < length {
                let mut best = last + least;
                for at in last + least..length.min(last + 4 * least) {
                    if at > best + least {
                        break;
                    }
                    if scores[at] < scores[best] {
                        best = at;
                    }
                }
                cuts.push(best);
                last = best;
            }
        }
        cuts.push(length);
        Chunks { cuts }
    }

    pub fn count(&self) -> usize {
        self.cuts.len() - 1
    }

    pub fn index_of(&self, node: NodeId) -> usize {
        self.cuts.partition_point(|&cut| cut <= node.index()) - 1
    }

    pub fn nodes(&self, index: usize) -> Range<usize> {
        self.cuts[index]..self.cuts[index + 1]
    }
}

/// How bad a cut before each node is: the edges that it severs, then a hash of the code just before it.
fn scores(body: &Body) -> Vec<(i32, u32)> {
    let mut scores = vec![(0i32, 0u32); body.nodes.len() + 1];
    for (from, node) in body.nodes.iter().enumerate() {
        for to in node.successors() {
            scores[from.min(to.index()) + 1].0 += 1;
            scores[from.max(to.index()) + 1].0 -= 1;
        }
    }
    let (mut severed, mut recent) = (0, 0u32);
    for (score, node) in scores.iter_mut().zip(&body.nodes) {
        severed += score.0;
        *score = (severed, recent.wrapping_mul(0x9E37_79B9));
        recent = (recent << 4).wrapping_add(fingerprint(node));
    }
    scores
}

fn fingerprint(op: &Op) -> u32 {
    let mut print = op.successors().count() as u32;
    op.for_each_expr(|expr| {
        let (operator, last) = match expr {
            Expr::Binary(op, _, right) => (*op as u32 + 2, &**right),
            _ => (1, expr),
        };
        let constant = if let Expr::Const(value) = last { value.to_i64().unwrap_or(0) as u32 } else { 7 };
        print = print.wrapping_mul(31).wrapping_add(operator).wrapping_mul(31).wrapping_add(constant);
    });
    print
}
