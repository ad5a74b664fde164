//! Builds a window from the program.

use std::ops::Range;
use std::sync::Arc;

use pincer_ir::number::Int;
use pincer_ir::{Body, ClobberId, Contents, Expr, FunctionId, Instr, IntType, NodeId, Op, Point, Program, Var};
use rustc_hash::FxHashMap;

use super::inline::Site;
use super::{Extent, Frame, NodeOrigin, Window};
use crate::limits::LIMITS;
use crate::over::Invariants;
use crate::prove::cfg::{Cause, Cfg, Node, START, STOP, Step, VarInfo};

/// A set of variables that is known only once the window has them all.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Forgotten {
    /// The globals, and the locals of the outermost function.
    Everything,
    Locals(usize),
    Clobbered(usize, ClobberId),
    /// The globals that a call of the function may change, and the call's target.
    Called(FunctionId, Option<Var>),
    /// What these nodes of the outermost function may change.
    Gap(Range<usize>),
}

pub(super) struct Builder<'a> {
    pub program: &'a Program,
    invariants: &'a Invariants,
    /// Gets `cfg` at the end.
    pub window: Window,
    pub cfg: Cfg,
    /// The nodes that count against the limit on inlining.
    pub size: usize,
    variables: FxHashMap<(usize, Var), Var>,
    /// Each stretch of omitted nodes, with the node that stands for being anywhere in it.
    gaps: Vec<(Range<usize>, NodeId)>,
    forgotten: Vec<(NodeId, Forgotten, Cause)>,
    explored: FxHashMap<FunctionId, bool>,
}

impl Window {
    pub fn new(program: &Program, invariants: &Invariants, extent: Extent) -> Window {
        let (function, size) = (extent.function, extent.ranges.iter().map(Range::len).sum());
        let window = Window {
            cfg: Arc::new(Cfg::new(Vec::new())),
            extent,
            is_partial: size < program.body(function).nodes.len(),
            consulted: Vec::new(),
            origins: Vec::new(),
            owners: Vec::new(),
            frames: Vec::new(),
            flow: Default::default(),
        };
        let (variables, gaps, forgotten, explored) = Default::default();
        let mut builder = Builder {
            program,
            invariants,
            window,
            cfg: Cfg::new(Vec::new()),
            size,
            variables,
            gaps,
            forgotten,
            explored,
        };
        builder.add_frame(function, None, size);
        builder.connect_entries();
        builder.window.extent.nodes().for_each(|node| builder.translate(0, node));
        let mut frame = 1;
        while frame < builder.window.frames.len() {
            (0..builder.body(frame).nodes.len()).for_each(|node| builder.translate(frame, NodeId::new(node)));
            frame += 1;
        }
        builder.fill_forgotten();
        builder.window.consulted.sort_unstable();
        builder.window.consulted.dedup();
        Window { cfg: Arc::new(builder.cfg), ..builder.window }
    }
}

impl<'a> Builder<'a> {
    pub fn body(&self, frame: usize) -> &'a Body {
        self.program.body(self.window.frames[frame].function)
    }

    pub fn add_frame(&mut self, function: FunctionId, caller: Option<(usize, NodeId)>, size: usize) -> usize {
        let base = self.cfg.nodes.len();
        self.cfg.nodes.resize(base + size, Node::END);
        self.window.origins.resize(base + size, NodeOrigin::default());
        self.window.consulted.push(function);
        self.window.frames.push(Frame { function, base, caller, exit: None });
        self.window.frames.len() - 1
    }

    /// Adds the ways into the nodes that the window holds: from the function's start, and from omitted code.
    fn connect_entries(&mut self) {
        let (body, extent) = (self.body(0), self.window.extent.clone());
        if extent.has_gaps {
            let starts = [0].into_iter().chain(extent.ranges.iter().map(|range| range.end));
            let ends = extent.ranges.iter().map(|range| range.start).chain([body.nodes.len()]);
            for gap in starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty()) {
                let hub = self.push(Step::Skip, STOP, NodeOrigin::default());
                self.gaps.push((gap, hub));
            }
        }
        self.connect(START, [Body::START], Forgotten::Everything, Cause::Argument);
        if self.window.is_partial && !extent.has_gaps {
            let is_entry = |node: &NodeId| body.predecessors(*node).iter().any(|&from| extent.offset(from).is_none());
            self.connect(START, extent.nodes().filter(is_entry), Forgotten::Everything, Cause::Omitted);
        }
        for (gap, hub) in self.gaps.clone() {
            let successors = body.nodes[gap.clone()].iter().flat_map(Op::successors);
            let mut exits: Vec<NodeId> = successors.filter(|node| !gap.contains(&node.index())).collect();
            exits.sort_unstable();
            exits.dedup();
            self.connect(hub, exits, Forgotten::Gap(gap), Cause::Omitted);
        }
    }

    /// Lets runs at `from` forget some variables and go on at any of these nodes of the outermost function.
    fn connect(&mut self, from: NodeId, nodes: impl IntoIterator<Item = NodeId>, forgotten: Forgotten, cause: Cause) {
        for node in nodes {
            let (next, earlier) = (self.target(0, node), self.cfg[from].next[0]);
            if next != STOP {
                let origin = NodeOrigin { frame: 0, before: None, after: Some((node, None)) };
                let entry = self.forget(forgotten.clone(), cause, next, origin);
                let first = if earlier == STOP {
                    entry
                } else {
                    self.fork(Step::Choice, [earlier, entry], NodeOrigin::default())
                };
                self.cfg.nodes[from.index()].next[0] = first;
            }
        }
    }

    pub fn fork(&mut self, step: Step, next: [NodeId; 2], origin: NodeOrigin) -> NodeId {
        self.cfg.nodes.push(Node::new(step, next));
        self.window.origins.push(origin);
        NodeId::new(self.cfg.nodes.len() - 1)
    }

    pub fn push(&mut self, step: Step, next: NodeId, origin: NodeOrigin) -> NodeId {
        self.fork(step, [next, STOP], origin)
    }

    pub fn forget(&mut self, forgotten: Forgotten, cause: Cause, next: NodeId, origin: NodeOrigin) -> NodeId {
        let node = self.push(Step::Skip, next, origin);
        self.forgotten.push((node, forgotten, cause));
        node
    }

    /// Where an edge to the program's node leads. `STOP` if the first stage shows it to be dead.
    pub fn target(&self, frame: usize, node: NodeId) -> NodeId {
        if !self.invariants.is_reachable(Point { function: self.window.frames[frame].function, node }) {
            return STOP;
        }
        let hub = || self.gaps.iter().find(|(gap, _)| gap.contains(&node.index())).map(|(_, hub)| *hub);
        self.window.node_in(frame, node).or_else(hub).unwrap_or(STOP)
    }

    pub fn var(&mut self, frame: usize, var: Var) -> Var {
        let key = owner(frame, var);
        self.variables.get(&key).copied().unwrap_or_else(|| {
            let variable = self.program.variable(self.window.frames[frame].function, var);
            let new = self.new_var(Some(key), variable.ty);
            self.cfg.variables[new.index()].is_array = variable.is_array();
            *self.variables.entry(key).or_insert(new)
        })
    }

    pub fn new_var(&mut self, owner: Option<(usize, Var)>, ty: Option<IntType>) -> Var {
        self.cfg.variables.push(VarInfo {
            ty,
            is_global: owner.is_some_and(|(_, var)| var.is_global()),
            is_array: false,
        });
        self.window.owners.push(owner);
        Var::new(self.window.owners.len() - 1)
    }

    pub fn expr(&mut self, frame: usize, expr: &Expr) -> Expr {
        expr.renamed(&mut |var| self.var(frame, var))
    }

    fn translate(&mut self, frame: usize, node: NodeId) {
        let own = self.target(frame, node);
        if own == STOP {
            return;
        }
        let mut origin = NodeOrigin { frame, before: Some(node), after: None };
        let (step, next) = match &self.body(frame).nodes[node] {
            Op::Halt => (Step::Skip, [STOP; 2]),
            Op::Branch { condition, yes, no } => {
                (Step::Branch(self.expr(frame, condition)), [self.target(frame, *yes), self.target(frame, *no)])
            }
            Op::Return(value) => self.leave(frame, value.as_ref()),
            Op::Step(Instr::Call { target, callee, arguments }, next) => {
                let site =
                    Site { frame, node, target: *target, callee: self.program.callee(*callee), arguments, next: *next };
                (Step::Skip, [self.call(site), STOP])
            }
            Op::Step(instr @ Instr::Load { array, .. }, next) if self.constant_table(frame, node, *array).is_some() => {
                let (mut load, copy) = (self.step(own, frame, instr), self.new_var(None, None));
                self.cfg.variables[copy.index()].is_array = true;
                if let Step::Load { array, .. } = &mut load {
                    *array = copy;
                }
                let load = self.push(
                    load,
                    self.target(frame, *next),
                    NodeOrigin { after: Some((*next, Some(node))), ..origin },
                );
                (Step::Fill(copy, self.constant_table(frame, node, *array).unwrap_or_default()), [load, STOP])
            }
            Op::Step(instr, next) => {
                origin.after = Some((*next, Some(node)));
                (self.step(own, frame, instr), [self.target(frame, *next), STOP])
            }
        };
        (self.cfg.nodes[own.index()], self.window.origins[own.index()]) = (Node::new(step, next), origin);
    }

    /// If the first stage rules out any value of an element, no run finds the array opaque here.
    fn constant_table(&self, frame: usize, node: NodeId, array: Var) -> Option<Arc<[Int]>> {
        let table = array.is_global().then(|| self.invariants.constant_tables().get(array))??;
        let function = self.window.frames[frame].function;
        let elements = self.invariants.value(Point { function, node }, &Expr::Var(array))?;
        (!self.program.variable(function, array).values().is_subset(&elements)).then(|| table.clone())
    }

    fn step(&mut self, node: NodeId, frame: usize, instr: &Instr) -> Step {
        match instr {
            Instr::Assign(var, value) => Step::Assign(self.var(frame, *var), self.expr(frame, value)),
            Instr::Input { target, range: Some(range), .. } => {
                Step::Between(self.var(frame, *target), self.expr(frame, &range.0), self.expr(frame, &range.1))
            }
            Instr::Input { target: var, .. }
            | Instr::Fill(var, Contents::Opaque)
            | Instr::Unset(var)
            | Instr::Havoc(var) => Step::Havoc([self.var(frame, *var)].into(), Cause::Unknowable),
            Instr::Clobber(clobber) => {
                self.forgotten.push((node, Forgotten::Clobbered(frame, *clobber), Cause::Unknowable));
                Step::Skip
            }
            Instr::Intrinsic(intrinsic) => match intrinsic.target {
                Some(var) => Step::Havoc([self.var(frame, var)].into(), Cause::Unknowable),
                None => Step::Skip,
            },
            Instr::Check(check, condition) if !self.body(frame).checks[*check].kind.is_fatal() => {
                Step::Claim(self.expr(frame, condition))
            }
            Instr::Assume(condition) | Instr::Check(_, condition) => Step::Assume(self.expr(frame, condition)),
            Instr::Skip | Instr::Initialise(..) | Instr::Barrier | Instr::Print(_) => Step::Skip,
            Instr::Fill(array, Contents::Zeros) => Step::Fill(self.var(frame, *array), [].into()),
            Instr::Fill(array, Contents::Table(table)) => Step::Fill(self.var(frame, *array), table.clone()),
            Instr::Load { target, array, index } => Step::Load {
                target: self.var(frame, *target),
                array: self.var(frame, *array),
                index: self.expr(frame, index),
            },
            Instr::Store { array, index, value } => Step::Store {
                array: self.var(frame, *array),
                index: self.expr(frame, index),
                value: self.expr(frame, value),
            },
            Instr::Call { .. } => Step::Skip,
        }
    }

    fn fill_forgotten(&mut self) {
        let mut sets: FxHashMap<Forgotten, Arc<[Var]>> = FxHashMap::default();
        for (node, forgotten, cause) in std::mem::take(&mut self.forgotten) {
            let vars = sets.entry(forgotten).or_insert_with_key(|forgotten| {
                let mut vars = self.members(forgotten);
                vars.sort_unstable();
                vars.dedup();
                vars.into()
            });
            self.cfg.nodes[node.index()].step = Step::Havoc(vars.clone(), cause);
        }
    }

    fn members(&mut self, forgotten: &Forgotten) -> Vec<Var> {
        let those = |this: &Self, is_member: &dyn Fn(usize, Var) -> bool| -> Vec<Var> {
            this.variables.iter().filter(|((frame, var), _)| is_member(*frame, *var)).map(|(_, own)| *own).collect()
        };
        let own = |frame, var| self.variables.get(&owner(frame, var)).copied();
        match *forgotten {
            Forgotten::Everything => those(self, &|frame, _| frame == 0),
            Forgotten::Locals(inner) => those(self, &|frame, _| frame == inner),
            Forgotten::Clobbered(frame, clobber) => {
                self.body(frame).clobbers[clobber].iter().filter_map(|&var| own(frame, var)).collect()
            }
            Forgotten::Called(callee, target) => {
                let mut vars = those(self, &|_, var| var.is_global());
                if !vars.is_empty() && self.explore_callees(callee) {
                    vars = those(self, &|_, var| self.program.call_graph().mod_ref(callee).written.contains(var));
                }
                vars.into_iter().chain(target).collect()
            }
            Forgotten::Gap(ref gap) => {
                let (body, program) = (self.body(0), self.program);
                let ops = &body.nodes[gap.clone()];
                let mut vars: Vec<Var> =
                    ops.iter().flat_map(|op| op.writes(body)).filter_map(|var| own(0, var)).collect();
                for callee in ops.iter().filter_map(Op::callee) {
                    vars.extend(self.members(&Forgotten::Called(program.callee(callee), None)));
                }
                vars
            }
        }
    }

    /// Notes all functions that a call can lead to as consulted, since its mod/ref sets and its recursion depend on
    /// them. False if they are too many, and then neither may be used.
    pub fn explore_callees(&mut self, function: FunctionId) -> bool {
        *self.explored.entry(function).or_insert_with(|| {
            let (mut reached, mut done) = (vec![function], 0);
            while let Some(&caller) = reached.get(done) {
                done += 1;
                for &(_, callee) in self.program.call_graph().calls(caller) {
                    if reached.len() <= LIMITS.prove.explored_callees && !reached.contains(&callee) {
                        reached.push(callee);
                    }
                }
            }
            self.window.consulted.extend(&reached);
            reached.len() <= LIMITS.prove.explored_callees
        })
    }
}

/// Globals belong to the outermost frame.
fn owner(frame: usize, var: Var) -> (usize, Var) {
    (if var.is_global() { 0 } else { frame }, var)
}
