//! What the searches know about the graphs. Most of it is worked out on first use.

mod distance;
mod liveness;

use std::cell::OnceCell;

pub use distance::Distances;

use crate::over::{Invariants, Status};
use liveness::strong_liveness;
use pincer_ir::graph::{Liveness, LoopForest};
use pincer_ir::{Body, CheckId, CheckIndex, EntryKind, FunctionId, Point, Program, Var};

/// Numbers the nodes of all functions in one sequence.
#[derive(Clone)]
pub struct Layout(Vec<usize>);

impl Layout {
    pub fn new(program: &Program) -> Layout {
        let mut starts = vec![0];
        for function in &program.functions {
            starts.push(starts[starts.len() - 1] + function.body.nodes.len());
        }
        Layout(starts)
    }

    #[inline]
    pub fn index(&self, point: Point) -> usize {
        self.0[point.function.index()] + point.node.index()
    }

    pub fn len(&self) -> usize {
        self.0[self.0.len() - 1]
    }
}

pub struct Flow<'a> {
    pub program: &'a Program,
    pub invariants: &'a Invariants,
    pub layout: Layout,
    liveness: Vec<OnceCell<Option<Liveness>>>,
}

impl<'a> Flow<'a> {
    pub fn new(program: &'a Program, invariants: &'a Invariants) -> Flow<'a> {
        Flow {
            program,
            invariants,
            layout: Layout::new(program),
            liveness: program.function_ids().map(|_| OnceCell::new()).collect(),
        }
    }

    /// The entries whose runs are real, those of the program itself first.
    pub fn entries(&self) -> Vec<usize> {
        let entries = &self.program.entries;
        let of_kind = |kind| (0..entries.len()).filter(move |entry| entries[*entry].kind == kind);
        of_kind(EntryKind::Main).chain(of_kind(EntryKind::Library)).collect()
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
        let liveness = || self.liveness[point.function.index()].get_or_init(|| strong_liveness(self, point.function));
        var.is_global() || liveness().as_ref().is_none_or(|liveness| liveness.is_live(point.node, var.index()))
    }
}
