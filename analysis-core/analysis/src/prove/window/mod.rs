//! A window: part of one function with its calls inlined, as a program of the prover.
//!
//! Every run of the program, while it is in that part, follows a path of the window. Opaque values and
//! omitted code become a `Havoc`. The window's variables are the globals and the locals of each inlined call.

mod build;
mod extent;
mod inline;

use std::cell::OnceCell;
use std::sync::Arc;

use pincer_ir::graph::{Graph, Lists, Liveness, LoopForest};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, FunctionId, NodeId, Point, Var};

use super::cfg::Cfg;
use crate::limits::LIMITS;
use crate::over::Invariants;
pub use extent::Extent;

pub struct Window {
    pub cfg: Arc<Cfg>,
    pub extent: Extent,
    /// Whether it leaves out some of its function.
    pub is_partial: bool,
    /// The functions whose bodies or invariants it depends on.
    pub consulted: Vec<FunctionId>,
    /// For each node.
    origins: Vec<NodeOrigin>,
    /// For each variable, the frame whose local it is and the program's variable. `None` for one that holds an
    /// argument or the result of a recursive call.
    owners: Vec<Option<(usize, Var)>>,
    frames: Vec<Frame>,
    flow: OnceCell<Flow>,
}

/// The graph analyses that all slices of a window share.
pub struct Flow {
    pub predecessors: Lists<NodeId>,
    pub loops: LoopForest,
    pub live: Liveness,
    /// For each node, the variables that it reads.
    pub reads: Lists<Var>,
}

/// Where in the program a run is before a node's step, and after it.
#[derive(Clone, Copy, Default)]
struct NodeOrigin {
    frame: usize,
    before: Option<NodeId>,
    /// The node that it has come to, and the node that it has just left if that is known.
    after: Option<(NodeId, Option<NodeId>)>,
}

/// The outermost function, or an inlined call.
struct Frame {
    function: FunctionId,
    /// The window's node for the frame's first node.
    base: usize,
    /// The caller's frame and its call.
    caller: Option<(usize, NodeId)>,
    /// For a function that calls itself other than in tail position, its `Step::Exit`, and the variables that hold
    /// its arguments and then its result there.
    exit: Option<(NodeId, Vec<Var>)>,
}

/// What the prover asks of the first stage: the values of a variable before or after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Question {
    Before(NodeId, Var),
    After(NodeId, Var),
}

/// Answers as `Window::answer` does.
pub type Ask<'a> = dyn FnMut(Question) -> Option<IntSet> + 'a;

impl Window {
    pub fn flow(&self) -> &Flow {
        self.flow.get_or_init(|| {
            let (cfg, predecessors, mut reads) = (&*self.cfg, self.cfg.reverse(), Vec::new());
            cfg.nodes.iter().enumerate().for_each(|(index, node)| node.step.reads(|var| reads.push((index, var))));
            let reads = Lists::new(cfg.nodes.len(), reads.iter().copied());
            let live = Liveness::solve(cfg, &predecessors, cfg.variables.len(), |node, live| {
                cfg[node].step.writes().iter().for_each(|var| live.remove(var.index()));
                live.extend(reads.of(node.index()).iter().map(|var| var.index()));
            });
            Flow { loops: LoopForest::new(cfg, &predecessors), predecessors, live, reads }
        })
    }

    /// The steps that building it or slicing it is charged.
    pub fn cost(&self) -> u64 {
        LIMITS.prove.steps_per_window_node * self.cfg.nodes.len() as u64
    }

    /// The window's node for a node that is reached through these calls, the outermost first. `None` if one of them
    /// is not inlined.
    pub fn node_of(&self, calls: &[Point], node: NodeId) -> Option<NodeId> {
        let inner = |frame, call: &Point| self.frames.iter().position(|inner| inner.caller == Some((frame, call.node)));
        self.node_in(calls.iter().try_fold(0, inner)?, node)
    }

    fn node_in(&self, frame: usize, node: NodeId) -> Option<NodeId> {
        let offset = if frame == 0 { self.extent.offset(node)? } else { node.index() };
        Some(NodeId::new(self.frames[frame].base + offset))
    }

    /// The program's point for a node, if what holds at the node holds on every run through that point. For an
    /// inlined call that takes it to be the only one.
    pub fn point(&self, node: NodeId, mut is_called_once: impl FnMut(FunctionId) -> bool) -> Option<Point> {
        let origin = self.origins[node.index()];
        let point = Point { function: self.frames[origin.frame].function, node: origin.before? };
        self.enclosing(origin.frame)
            .all(|frame| frame == 0 || is_called_once(self.frames[frame].function))
            .then_some(point)
    }

    /// The frame and those around it.
    fn enclosing(&self, frame: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(frame), |&frame| Some(self.frames[frame].caller?.0))
    }

    /// The program's variable that this one is at the node's point.
    pub fn program_var(&self, node: NodeId, var: Var) -> Option<Var> {
        let (frame, var) = self.owners[var.index()]?;
        (var.is_global() || frame == self.origins[node.index()].frame).then_some(var)
    }

    /// `None` when no run gets there.
    pub fn answer(&self, question: Question, invariants: &Invariants) -> Option<IntSet> {
        let (Question::Before(node, var) | Question::After(node, var)) = question;
        let (origin, info) = (self.origins[node.index()], self.cfg.variables[var.index()]);
        if info.is_array {
            return Some(IntSet::single(Int::ZERO));
        }
        let at =
            if let Question::Before(..) = question { origin.before.map(|node| (node, None)) } else { origin.after };
        let of_type = info.values();
        let (Some((owner, var)), Some(mut at)) = (self.owners[var.index()], at) else { return Some(of_type) };
        // A call leaves its caller's variables as they were.
        let mut frame = origin.frame;
        while frame != owner && !var.is_global() {
            let Some((outer, call)) = self.frames[frame].caller else { return Some(of_type) };
            (frame, at) = (outer, (call, None));
        }
        let point = |node| Point { function: self.frames[frame].function, node };
        let values = match at {
            (node, Some(from)) => invariants.value_after(point(from), node, &Expr::Var(var)),
            (node, None) => invariants.value(point(node), &Expr::Var(var)),
        };
        values?.intersect(&of_type)
    }
}
