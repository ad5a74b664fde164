//! What a search knows about the code of its cone.

mod cone;
mod distance;
mod liveness;

use std::cell::OnceCell;

pub use cone::{Cone, clusters};
pub use distance::Distances;
use fixedbitset::FixedBitSet;
pub use liveness::changes_state;
use liveness::strong_liveness;
use pincer_ir::graph::{Graph, Liveness, LoopForest};
use pincer_ir::{Body, CheckId, CheckIndex, EntryKind, FunctionId, NodeId, Point, Program, Var};

use crate::over::{Invariants, Status};

/// A body as runs go through it: they jump over its ghost nodes.
pub struct Runs<'a>(pub &'a Body);

impl Graph for Runs<'_> {
    fn node_count(&self) -> usize {
        self.0.nodes.len()
    }

    fn successors(&self, node: NodeId) -> impl DoubleEndedIterator<Item = NodeId> + Clone {
        let op = &self.0.nodes[node];
        op.successors().map(move |next| op.intrinsic().map_or(next, |intrinsic| intrinsic.resumes_at(node, next)))
    }
}

pub struct Flow<'a> {
    pub program: &'a Program,
    pub invariants: &'a Invariants,
    pub functions: Vec<FunctionId>,
    /// Those whose runs are real, the program's own first.
    pub entries: Vec<usize>,
    pub has_unknown_entry: bool,
    /// The nodes in the cone.
    pub size: usize,
    /// For each function of the program, the index of its first node and its rank in `functions`.
    offsets: Vec<(u32, u32)>,
    /// By index.
    inside: FixedBitSet,
    /// By rank.
    liveness: Vec<OnceCell<Option<Liveness>>>,
}

impl<'a> Flow<'a> {
    /// Of the whole program.
    pub fn new(program: &'a Program, invariants: &'a Invariants) -> Flow<'a> {
        Flow::within(program, invariants, &Cone::whole(program))
    }

    pub fn within(program: &'a Program, invariants: &'a Invariants, cone: &Cone) -> Flow<'a> {
        let mut offsets = vec![(u32::MAX, u32::MAX); program.functions.len()];
        let mut inside =
            FixedBitSet::with_capacity(cone.functions.iter().map(|it| program.body(it.0).nodes.len()).sum());
        let mut start = 0;
        for (rank, (function, nodes)) in (0..).zip(&cone.functions) {
            let end = start + program.body(*function).nodes.len();
            match nodes {
                Some(nodes) => inside.extend(nodes.ones().map(|node| start + node)),
                None => inside.insert_range(start..end),
            }
            (offsets[function.index()], start) = ((start as u32, rank), end);
        }
        let of_kind = |kind| cone.entries.iter().copied().filter(move |entry| program.entries[*entry].kind == kind);
        Flow {
            program,
            invariants,
            functions: cone.functions.iter().map(|it| it.0).collect(),
            entries: of_kind(EntryKind::Main).chain(of_kind(EntryKind::Library)).collect(),
            has_unknown_entry: of_kind(EntryKind::Unknown).next().is_some(),
            size: inside.count_ones(..),
            offsets,
            inside,
            liveness: cone.functions.iter().map(|_| OnceCell::new()).collect(),
        }
    }

    /// Numbers the nodes of `functions` in one sequence, up to `index_count`.
    #[inline]
    pub fn index(&self, point: Point) -> usize {
        self.offsets[point.function.index()].0 as usize + point.node.index()
    }

    pub fn index_count(&self) -> usize {
        self.inside.len()
    }

    /// Unlike a function's id, this depends on no code outside the cone.
    pub fn rank(&self, function: FunctionId) -> usize {
        self.offsets[function.index()].1 as usize
    }

    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        self.inside.contains(self.index(point))
    }

    pub fn has_function(&self, function: FunctionId) -> bool {
        self.offsets[function.index()].1 != u32::MAX
    }

    /// Those of the function that are in the cone.
    pub fn points(&self, function: FunctionId) -> impl Iterator<Item = Point> {
        let nodes = (0..self.program.body(function).nodes.len()).map(NodeId::new);
        nodes.map(move |node| Point { function, node }).filter(|point| self.contains(*point))
    }

    pub fn start(&self, entry: usize) -> Point {
        Point { function: self.program.entries[entry].function, node: Body::START }
    }

    pub fn is_proved(&self, function: FunctionId, index: CheckIndex) -> bool {
        self.invariants.status(CheckId { function, index }) == Status::Proved
    }

    #[inline]
    pub fn loops(&self, function: FunctionId) -> &LoopForest {
        self.program.body(function).loops()
    }

    /// Whether the variable's value there may still decide a branch or a check. In doubt, it may.
    pub fn matters(&self, point: Point, var: Var) -> bool {
        let liveness =
            || self.liveness[self.rank(point.function)].get_or_init(|| strong_liveness(self, point.function));
        var.is_global() || liveness().as_ref().is_none_or(|liveness| liveness.is_live(point.node, var.index()))
    }
}
