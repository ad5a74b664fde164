//! Program slicing (Weiser): the steps of a window that bear on one goal, or on one pack of variables.
//!
//! A variable of a goal's slice is a web: the writes and reads of one variable of the window that the flow of a value
//! links. In `i := n; assert i > 0; i := 0; while i < m do …` the second `i` is another web, so the loop stays out.
//!
//! Unlike Weiser's, a slice here may leave out steps that do matter: a condition then goes either way, and an
//! assignment gives any value. That only adds runs, so the choice of webs cannot make a proof wrong.

mod emit;

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use pincer_ir::graph::{Graph, Liveness};
use pincer_ir::{Expr, NodeId, UnaryOp, Var};
use smallvec::SmallVec;

use super::cfg::{Cfg, STOP, Step};
use super::window::{Ask, Flow, Window};
use crate::limits::LIMITS;

/// A goal within a window.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Target {
    pub node: NodeId,
    /// Whether the goal is that the node's condition holds. Otherwise it is that no run gets to the node.
    pub is_check: bool,
}

/// How much of a window a goal's slice takes in.
pub struct Reach {
    variables: usize,
    /// How often the conditions that control the slice so far may bring in more variables.
    rounds: usize,
    /// In each round, how many conditions may do so that runs merely have to pass.
    guards: usize,
    /// Otherwise an element is any value that the first stage allows.
    has_arrays: bool,
}

pub const REACHES: [Reach; 2] = [
    Reach { variables: LIMITS.prove.near_variables, rounds: 2, guards: 0, has_arrays: false },
    Reach { variables: LIMITS.prove.far_variables, rounds: 3, guards: 2, has_arrays: false },
];

pub const WITH_ARRAYS: Reach =
    Reach { variables: LIMITS.prove.array_variables, rounds: 3, guards: 2, has_arrays: true };

/// What ties a slice to its window.
#[derive(Default)]
pub struct Anchors {
    /// The window's variable for each of the slice's, and its node for each cut point.
    pub variables: Vec<Var>,
    pub cut_points: Vec<NodeId>,
    /// Whether the slice reads a value that the function's caller provides.
    pub reads_arguments: bool,
    /// Whether it reads an element of an array.
    pub reads_elements: bool,
    /// The window's nodes that stand for omitted code, each with a variable that the slice takes from it.
    pub omitted: Vec<(NodeId, Var)>,
}

/// The variables that are still to be followed, each with the node before which its value is wanted.
type Pending = VecDeque<(NodeId, Var)>;

pub struct Slicer<'a> {
    cfg: &'a Cfg,
    flow: &'a Flow,
    goal: Option<Target>,
    has_arrays: bool,
    /// A node that is to be a cut point in any case.
    observed: Option<NodeId>,
    /// The nodes from which a run can get to the goal, as a set and in the flow's order.
    relevant: FixedBitSet,
    order: Vec<NodeId>,
    /// For each node, its relevant successors, or `STOP`.
    next: Vec<[NodeId; 2]>,
    /// For each variable of the slice, the window's variable and the nodes before which it is that one.
    webs: Vec<(Var, FixedBitSet)>,
    /// For each variable of the window, its webs.
    webs_of: Vec<SmallVec<[Var; 2]>>,
    /// So many first webs are live everywhere.
    watched: usize,
    live: Option<Liveness>,
    /// The nodes that read only what the slice has.
    readable: FixedBitSet,
    /// The nodes that change or test a live web.
    acting: FixedBitSet,
    /// The nodes that stay in the slice even if they do not act.
    pinned: FixedBitSet,
    /// For each node, the first one from there on that the slice keeps.
    kept: Vec<Option<NodeId>>,
}

/// The relevant part of the window.
impl Graph for Slicer<'_> {
    fn node_count(&self) -> usize {
        self.cfg.nodes.len()
    }

    fn successors(&self, node: NodeId) -> impl DoubleEndedIterator<Item = NodeId> + Clone {
        self.next(node).into_iter().filter(|&next| next != STOP)
    }
}

impl<'a> Slicer<'a> {
    /// Also lists the relevant nodes by their distance from the ends.
    fn new(window: &'a Window, goal: Option<Target>, ends: &[NodeId]) -> (Slicer<'a>, Vec<NodeId>) {
        let (cfg, flow, nodes) = (&*window.cfg, window.flow(), || FixedBitSet::with_capacity(window.cfg.nodes.len()));
        let (mut relevant, mut nearest, mut done) = (nodes(), ends.to_vec(), 0);
        relevant.extend(ends.iter().map(|node| node.index()));
        while let Some(node) = nearest.get(done) {
            done += 1;
            let predecessors = flow.predecessors.of(node.index()).iter();
            nearest.extend(
                predecessors.filter(|&&from| flow.loops.position(from).is_some() && !relevant.put(from.index())),
            );
        }
        let mut next: Vec<_> =
            cfg.nodes.iter().map(|node| node.next.map(|it| if relevant[it.index()] { it } else { STOP })).collect();
        if let Some(Target { node, is_check: false }) = goal {
            next[node.index()] = [STOP; 2];
        }
        let slicer = Slicer {
            next,
            cfg,
            flow,
            goal,
            has_arrays: false,
            observed: None,
            order: flow.loops.order.iter().copied().filter(|node| relevant[node.index()]).collect(),
            relevant,
            webs: Vec::new(),
            webs_of: vec![SmallVec::new(); cfg.variables.len()],
            watched: 0,
            live: None,
            readable: nodes(),
            acting: nodes(),
            pinned: nodes(),
            kept: vec![None; cfg.nodes.len()],
        };
        (slicer, nearest)
    }

    /// Runs get to `FAIL` in the slice if they violate the goal in the window.
    pub fn for_goal(window: &'a Window, goal: Target, reach: &Reach, ask: &mut Ask) -> (Cfg, Anchors) {
        let (mut slicer, nearest) = Slicer::new(window, Some(goal), &[goal.node]);
        slicer.has_arrays = reach.has_arrays;
        slicer.pinned.insert(goal.node.index());
        slicer.gather(goal.node, slicer.reads(goal.node).filter(|_| goal.is_check).collect(), &nearest, reach);
        // A branch whose two ways turned out the same keeps no variable live.
        let is_idle =
            |node: NodeId| slicer.kept[node.index()] != Some(node) && matches!(window.cfg[node].step, Step::Branch(_));
        let idle: FixedBitSet = slicer.readable.ones().filter(|&node| is_idle(NodeId::new(node))).collect();
        if !idle.is_clear() {
            slicer.find_live(&idle);
            slicer.contract();
        }
        let (slice, anchors, _) = slicer.emit(ask);
        (slice, anchors)
    }

    /// The slice that follows `watched` to each of the nodes, by way of the helpers. Also gives, for each of the
    /// nodes, the slice's node before which the variables have the same values.
    pub fn for_pack(
        window: &'a Window,
        nodes: &[NodeId],
        (watched, helpers): (&[Var], &[Var]),
        ask: &mut Ask,
    ) -> (Cfg, Vec<Option<NodeId>>) {
        let (mut slicer, _) = Slicer::new(window, None, nodes);
        watched.iter().chain(helpers).for_each(|&var| slicer.add_web(var, slicer.relevant.clone()));
        slicer.watched = watched.len();
        slicer.find_live(&FixedBitSet::new());
        let sources = slicer.pin_changes();
        slicer.contract();
        let (slice, _, numbers) = slicer.emit(ask);
        (slice, nodes.iter().map(|node| numbers[sources[node.index()]?.index()]).collect())
    }

    /// The slice that follows an array to the node, with the named variables that bear on it. Also gives the window's
    /// variable for each of the slice's, and the cut point that stands for the node.
    pub fn for_contents(
        window: &'a Window,
        node: NodeId,
        array: Var,
        is_named: impl Fn(Var) -> bool,
        ask: &mut Ask,
    ) -> Option<(Cfg, Vec<Var>, usize)> {
        let (mut scout, nearest) = Slicer::new(window, None, &[node]);
        (scout.has_arrays, scout.watched) = (true, 1);
        scout.gather(node, [(node, array)].into(), &nearest, &WITH_ARRAYS);
        let mut variables: Vec<Var> = scout.webs.iter().map(|(var, _)| *var).collect();
        variables.sort_unstable_by_key(|&var| (!is_named(var), var));
        variables.dedup();
        let (mut slicer, _) = Slicer::new(window, None, &[node]);
        variables.iter().for_each(|&var| slicer.add_web(var, slicer.relevant.clone()));
        (slicer.has_arrays, slicer.watched, slicer.observed) =
            (true, variables.partition_point(|&var| is_named(var)), Some(node));
        slicer.pinned.insert(node.index());
        slicer.find_live(&FixedBitSet::new());
        slicer.contract();
        let (slice, anchors, _) = slicer.emit(ask);
        Some((slice, variables, anchors.cut_points.iter().position(|&other| other == node)?))
    }

    fn add_web(&mut self, var: Var, nodes: FixedBitSet) {
        self.webs_of[var.index()].push(Var::new(self.webs.len()));
        self.webs.push((var, nodes));
    }

    /// The slice's variable for the window's, before the node.
    fn web(&self, node: NodeId, var: Var) -> Option<Var> {
        self.webs_of[var.index()].iter().copied().find(|web| self.webs[web.index()].1[node.index()])
    }

    fn next(&self, node: NodeId) -> [NodeId; 2] {
        self.next[node.index()]
    }

    fn reads(&self, node: NodeId) -> impl Iterator<Item = (NodeId, Var)> + use<'a> {
        let is_left_out = !self.has_arrays && self.cfg[node].step.uses_array();
        if is_left_out { &[] } else { self.flow.reads.of(node.index()) }.iter().map(move |&var| (node, var))
    }

    /// The webs that the node's step writes.
    fn written(&self, node: NodeId) -> impl Iterator<Item = Var> {
        let next = self.next(node)[0];
        self.cfg[node].step.writes().iter().filter_map(move |&var| self.web(next, var))
    }

    fn is_live(&self, node: NodeId, web: Var) -> bool {
        self.live.as_ref().is_some_and(|live| live.is_live(node, web.index()))
    }

    fn live_webs(&self, node: NodeId) -> impl Iterator<Item = Var> {
        (0..self.webs.len()).map(Var::new).filter(move |&web| self.is_live(node, web))
    }

    /// The written webs that are live afterwards.
    fn targets(&self, node: NodeId) -> impl Iterator<Item = Var> {
        self.written(node).filter(move |&web| self.successors(node).any(|next| self.is_live(next, web)))
    }

    fn is_goal(&self, node: NodeId) -> bool {
        self.goal.is_some_and(|goal| goal.node == node)
    }

    /// A passed overflow check tells little and a passed claim nothing, so they bring no variables and keep none live.
    fn is_weak(&self, node: NodeId) -> bool {
        matches!(self.cfg[node].step, Step::Assume(Expr::Unary(UnaryOp::Fits(_), _)) | Step::Claim(_))
            && !self.is_goal(node)
    }

    /// Takes in webs by their distance from the goal: what flows into it and the conditions on that, then the
    /// conditions that control the run, then what is computed from all these.
    fn gather(&mut self, goal: NodeId, mut needed: Pending, nearest: &[NodeId], reach: &Reach) {
        let mut derived = Pending::new();
        let loops = &self.flow.loops;
        let outermost_loop = (0..loops.loops.len()).find(|&index| loops.contains(index, goal));
        for round in 0..=reach.rounds {
            let before = self.webs.len();
            while self.webs.len() < reach.variables
                && let Some((node, var)) =
                    needed.pop_front().or_else(|| if round > 0 { derived.pop_front() } else { None })
            {
                if self.web(node, var).is_none() {
                    self.follow(node, var, &mut needed, &mut derived);
                }
            }
            if round > 0 && self.webs.len() == before {
                break;
            }
            self.find_live(&FixedBitSet::new());
            self.contract();
            let (mut guards, mut exits) = (0..reach.guards, 0..LIMITS.prove.slice_loop_exits);
            for &node in nearest.iter().filter(|node| !self.readable[node.index()]) {
                let is_in_loop = outermost_loop.is_some_and(|index| loops.contains(index, node));
                let is_wanted = match self.cfg[node].step {
                    // A goal that reads nothing is about the condition before it.
                    Step::Branch(_) if self.webs.is_empty() && needed.is_empty() => true,
                    Step::Branch(_) if !self.next(node).contains(&STOP) => self.kept[node.index()] == Some(node),
                    // The ways out of the loops around the goal bound their rounds.
                    Step::Branch(_) if is_in_loop && exits.next().is_some() => true,
                    Step::Branch(_) | Step::Assume(_) => {
                        !self.is_weak(node) && !self.is_goal(node) && guards.next().is_some()
                    }
                    _ => false,
                };
                if is_wanted {
                    needed.extend(self.reads(node));
                }
            }
        }
    }

    /// Adds the web through the variable's value before the node, and notes the variables that it leads to.
    fn follow(&mut self, start: NodeId, var: Var, needed: &mut Pending, derived: &mut Pending) {
        let writes = |node| self.cfg[node].step.writes().binary_search(&var).is_ok();
        // An array stays one web through its stores.
        let is_store = |node| matches!(self.cfg[node].step, Step::Store { .. });
        let (mut web, mut pending) = (FixedBitSet::with_capacity(self.cfg.nodes.len()), VecDeque::from([start]));
        while let Some(node) = pending.pop_front() {
            if web.put(node.index()) {
                continue;
            }
            for &from in self.flow.predecessors.of(node.index()) {
                if self.relevant[from.index()] && self.next(from).contains(&node) {
                    needed.extend(self.reads(from).filter(|_| writes(from)));
                    pending.extend((!writes(from) || is_store(from)).then_some(from));
                }
            }
            let this = &*self;
            let onward =
                |var: Var| this.successors(node).filter(move |&next| this.flow.live.is_live(next, var.index()));
            if !writes(node) || is_store(node) {
                pending.extend(onward(var));
            }
            if self.reads(node).any(|(_, read)| read == var) && !self.is_weak(node) {
                match self.cfg[node].step.writes() {
                    // Another array is worth its cost only if the slice reads from it.
                    _ if is_store(node) => {}
                    &[target] => derived.extend(onward(target).map(|next| (next, target))),
                    _ => needed.extend(self.reads(node)),
                }
            }
        }
        self.add_web(var, web);
    }

    /// Strong liveness: finds the webs whose values can still reach a condition, the goal or a watched variable.
    fn find_live(&mut self, idle: &FixedBitSet) {
        for index in 0..self.order.len() {
            let node = self.order[index];
            let is_readable = self.reads(node).all(|(_, var)| self.web(node, var).is_some());
            self.readable.set(node.index(), is_readable && !idle.contains(node.index()));
        }
        let read = |node| self.reads(node).filter_map(|(node, var)| self.web(node, var));
        let live = Liveness::solve(&*self, &self.flow.predecessors, self.webs.len(), |node, live| {
            let mut is_used = self.is_goal(node) || self.cfg[node].step.condition().is_some() && !self.is_weak(node);
            for web in self.written(node) {
                is_used |= live[web.index()];
                live.remove(web.index());
            }
            if is_used && self.readable[node.index()] && self.goal != Some(Target { node, is_check: false }) {
                live.extend(read(node).map(Var::index));
            }
            live.insert_range(..self.watched);
        });
        self.live = Some(live);
        for index in 0..self.order.len() {
            let node = self.order[index];
            let acts = match self.cfg[node].step {
                Step::Skip | Step::Choice => false,
                Step::Exit => self.live_webs(node).next().is_some(),
                Step::Claim(_) if !self.is_goal(node) => false,
                Step::Assume(_) | Step::Claim(_) | Step::Branch(_) => {
                    self.readable[node.index()] && self.reads(node).all(|(_, var)| self.live_web(node, var).is_some())
                }
                _ => self.targets(node).next().is_some(),
            };
            self.acting.set(node.index(), acts);
        }
    }

    fn live_web(&self, node: NodeId, var: Var) -> Option<Var> {
        self.web(node, var).filter(|&web| self.is_live(node, web))
    }

    /// Pins each node at which the variables may have other values than at any before it. Gives, for every node, the
    /// pinned one with the same values.
    fn pin_changes(&mut self) -> Vec<Option<NodeId>> {
        let (mut sources, mut changed) = (vec![None; self.kept.len()], true);
        while std::mem::take(&mut changed) {
            for &node in &self.order {
                let from = self.flow.predecessors.of(node.index()).iter();
                let mut from =
                    from.filter_map(|from| if self.acting[from.index()] { Some(node) } else { sources[from.index()] });
                let first = from.next().unwrap_or(node);
                let is_new = sources[node.index()] == Some(node) || from.any(|other| other != first);
                let source = Some(if is_new { node } else { first });
                changed |= std::mem::replace(&mut sources[node.index()], source) != source;
            }
        }
        self.pinned.extend(sources.iter().flatten().map(|node| node.index()));
        sources
    }

    /// Finds `kept`. A fork is kept only if its two ways lead to different kept nodes.
    fn contract(&mut self) {
        for &node in &self.order {
            let is_step = self.next(node).contains(&STOP) || matches!(self.cfg[node].step, Step::Call(_));
            self.kept[node.index()] =
                (self.pinned[node.index()] || is_step && self.acting[node.index()]).then_some(node);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &node in self.order.iter().rev() {
                let [yes, no] = self.next(node).map(|next| self.kept[next.index()]);
                let old = self.kept[node.index()];
                let differ = yes != no && (yes.and(no).is_some() || self.acting[node.index()]);
                self.kept[node.index()] = if old == Some(node) || differ { Some(node) } else { yes.or(no) };
                changed |= self.kept[node.index()] != old;
            }
        }
    }
}
