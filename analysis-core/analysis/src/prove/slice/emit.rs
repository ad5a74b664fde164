//! Writes out the kept steps as a slice, with its cut points and the values that the first stage knows.

use pincer_ir::graph::Graph;
use pincer_ir::number::{IntSet, Interval};
use pincer_ir::{BinaryOp, Expr, NodeId, UnaryOp, Var};

use super::{Anchors, Slicer, Target};
use crate::limits::LIMITS;
use crate::prove::cfg::{Call, Cause, Cfg, CutPoint, FAIL, Known, Node, START, STOP, Step};
use crate::prove::window::{Ask, Question};

impl Slicer<'_> {
    /// Also gives the slice's node for each kept node of the window.
    pub(super) fn emit(&self, ask: &mut Ask) -> (Cfg, Anchors, Vec<Option<NodeId>>) {
        let mut anchors = Anchors { variables: self.webs.iter().map(|(var, _)| *var).collect(), ..Anchors::default() };
        let mut slice = Cfg::new(anchors.variables.iter().map(|var| self.cfg.variables[var.index()]).collect());
        let kept: Vec<NodeId> =
            self.order.iter().copied().filter(|&node| self.kept[node.index()] == Some(node)).collect();
        let (first, mut numbers) = (slice.nodes.len(), vec![None; self.kept.len()]);
        kept.iter().enumerate().for_each(|(index, node)| numbers[node.index()] = Some(NodeId::new(first + index)));
        let number = |node: NodeId| self.kept[node.index()].and_then(|kept| numbers[kept.index()]).unwrap_or(STOP);
        for &node in &kept {
            slice.nodes.push(self.node(node, &number, ask).unwrap_or(Node::END));
            let mut targets = self.targets(node).map(|web| (node, anchors.variables[web.index()]));
            match self.cfg[node].step {
                Step::Havoc(_, Cause::Argument) => anchors.reads_arguments |= targets.next().is_some(),
                Step::Havoc(_, Cause::Omitted) => anchors.omitted.extend(targets),
                Step::Load { .. } => anchors.reads_elements |= targets.next().is_some(),
                _ => {}
            }
        }
        slice.nodes[START.index()].next[0] = number(START);
        for own in choose_cut_points(&slice, first, self.observed.map(number)) {
            let node = kept[own.index() - first];
            match self.known(self.live_webs(node), |var| Question::Before(node, var), ask) {
                Some(known) => {
                    slice.cut_points.push(CutPoint { node: own, known });
                    anchors.cut_points.push(node);
                }
                None => slice.nodes[own.index()] = Node::END,
            }
        }
        (slice, anchors, numbers)
    }

    /// `None` when the first stage leaves one of the webs no value.
    fn known(
        &self,
        webs: impl Iterator<Item = Var>,
        question: impl Fn(Var) -> Question,
        ask: &mut Ask,
    ) -> Option<Known> {
        let mut known =
            webs.map(|web| Some((web, ask(question(self.webs[web.index()].0))?))).collect::<Option<Known>>()?;
        known.sort_unstable_by_key(|(web, _)| *web);
        Some(known)
    }

    /// `None` when no run passes the step.
    fn node(&self, node: NodeId, number: &impl Fn(NodeId) -> NodeId, ask: &mut Ask) -> Option<Node> {
        let ([yes, no], acts) = (self.next(node).map(number), self.acting[node.index()]);
        let is_exact = acts && self.readable[node.index()];
        let web = |var| self.web(node, var).expect("an exact step reads only webs");
        let exprs = self.cfg[node].step.exprs().filter(|_| is_exact);
        let bounds: Vec<(Var, Option<IntSet>)> =
            exprs.flat_map(wrapped_vars).map(|var| (var, ask(Question::Before(node, var)))).collect();
        let bounds_of = |var| {
            bounds.iter().find(|it| it.0 == var).and_then(|it| it.1.as_ref()).map_or(Interval::ALL, Interval::from)
        };
        let own = |expr: &Expr| without_idle_wraps(expr, &bounds_of).0.renamed(&mut |var| web(var));
        let test = |condition| if is_exact { Step::Branch(own(condition)) } else { Step::Choice };
        let mut known = || self.known(self.targets(node), |var| Question::After(node, var), ask);
        let (step, known) = match (&self.cfg[node].step, self.targets(node).next()) {
            _ if self.goal == Some(Target { node, is_check: false }) => return Some(Node::FAILING),
            // Only a run's first failure matters, so even a claim may be assumed in the later rounds of its loop.
            (Step::Assume(condition) | Step::Claim(condition), _) if self.is_goal(node) => {
                return Some(Node::new(test(condition), [yes, FAIL]));
            }
            _ if self.is_goal(node) => return Some(Node::FAILING),
            (Step::Branch(condition), _) => (test(condition), Known::new()),
            (Step::Call(call), Some(target)) => match known() {
                Some(known) => (Step::Call(Box::new(self.call(node, call, target, number))), known),
                None => return Some(Node::new(Step::Skip, [no, STOP])),
            },
            (Step::Choice | Step::Call(_), _) => (Step::Choice, Known::new()),
            (Step::Assume(condition), _) if is_exact => (Step::Assume(own(condition)), Known::new()),
            (_, None) => (Step::Skip, Known::new()),
            (Step::Assign(_, value), Some(target)) if is_exact => {
                (Step::Assign(target, own(value)), if is_linear(value) { Known::new() } else { known()? })
            }
            (Step::Between(_, low, high), Some(target)) if is_exact => {
                (Step::Between(target, own(low), own(high)), known()?)
            }
            (Step::Load { array, index, .. }, Some(target)) if is_exact && self.has_arrays => {
                (Step::Load { target, array: web(*array), index: own(index) }, known()?)
            }
            (Step::Store { array, index, value }, Some(target)) if is_exact && web(*array) == target => {
                (Step::Store { array: target, index: own(index), value: own(value) }, Known::new())
            }
            (Step::Fill(_, table), Some(target)) => (Step::Fill(target, table.clone()), Known::new()),
            (_, Some(_)) => {
                let known = known()?;
                (Step::Havoc(known.iter().map(|(web, _)| *web).collect(), Cause::Unknowable), known)
            }
        };
        Some(Node { step, next: [yes, no], known })
    }

    /// Besides the arguments, this binds the variables of the frames around the function, which a call leaves alone.
    fn call(&self, node: NodeId, call: &Call, target: Var, number: &impl Fn(NodeId) -> NodeId) -> Call {
        let binding = |web: Var| {
            let var = self.webs[web.index()].0;
            let here = match call.bindings.iter().find(|(there, _)| *there == var) {
                Some(&(_, argument)) => argument,
                None if call.result == Some(var) || self.cfg.variables[var.index()].is_global => return None,
                None => var,
            };
            Some((web, self.live_web(node, here)?))
        };
        Call {
            target,
            exit: if self.acting[call.exit.index()] { number(call.exit) } else { STOP },
            result: call.result.and_then(|result| self.live_web(call.exit, result)),
            bindings: self.live_webs(call.exit).filter_map(binding).collect(),
        }
    }
}

/// Those that stand inside a `Wrap`.
fn wrapped_vars(expr: &Expr) -> Vec<Var> {
    match expr {
        Expr::Const(_) | Expr::Var(_) => Vec::new(),
        Expr::Unary(UnaryOp::Wrap(_), operand) => operand.vars(),
        Expr::Unary(_, operand) => wrapped_vars(operand),
        Expr::Binary(_, left, right) => [wrapped_vars(left), wrapped_vars(right)].concat(),
    }
}

/// Without the conversions that change no value within these bounds, so that `(size_t)rows * 8` is a polynomial. Also
/// gives its own bounds.
fn without_idle_wraps(expr: &Expr, bounds_of: &impl Fn(Var) -> Interval) -> (Expr, Interval) {
    match expr {
        Expr::Const(value) => (expr.clone(), Interval::single(value.clone())),
        Expr::Var(var) => (expr.clone(), bounds_of(*var)),
        Expr::Unary(op, operand) => match (op, without_idle_wraps(operand, bounds_of)) {
            (UnaryOp::Wrap(ty), (operand, bounds)) if bounds.is_subset(Interval::of_type(*ty)) => (operand, bounds),
            (_, (operand, bounds)) => (Expr::unary(*op, operand), bounds.apply_unary(*op)),
        },
        Expr::Binary(op, left, right) => {
            let ((left, first), (right, second)) =
                (without_idle_wraps(left, bounds_of), without_idle_wraps(right, bounds_of));
            (Expr::binary(*op, left, right), first.apply_binary(*op, &second).unwrap_or(Interval::ALL))
        }
    }
}

/// Whether linear constraints say all there is to say of the expression.
fn is_linear(expr: &Expr) -> bool {
    let is_constant = |expr: &Expr| matches!(expr, Expr::Const(_));
    match expr {
        Expr::Const(_) | Expr::Var(_) => true,
        Expr::Unary(op, operand) => !matches!(op, UnaryOp::Wrap(_)) && is_linear(operand),
        Expr::Binary(op, left, right) => {
            let fits = match op {
                BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => false,
                BinaryOp::Mul => is_constant(left) || is_constant(right),
                BinaryOp::Shl | BinaryOp::Shr => is_constant(right),
                _ => !op.is_division() || is_constant(right),
            };
            fits && is_linear(left) && is_linear(right)
        }
    }
}

/// The heads of loops, the exits of recursive functions, and the nodes where too many paths meet. The nodes from
/// `first` on are in weak topological order, so only an edge that closes a loop leads to a node that is not later.
fn choose_cut_points(slice: &Cfg, first: usize, observed: Option<NodeId>) -> Vec<NodeId> {
    let steps = || slice.node_ids().skip(first);
    let mut is_needed = vec![false; slice.nodes.len()];
    for node in steps() {
        slice.successors(node).filter(|&next| next <= node).for_each(|next| is_needed[next.index()] = true);
        if let Step::Call(call) = &slice[node].step {
            is_needed[call.exit.index()] = true;
        }
    }
    let (mut cut_points, mut paths) = (Vec::new(), vec![0u32; slice.nodes.len()]);
    paths[slice[START].next[0].index()] = 1;
    for node in steps() {
        if is_needed[node.index()] || observed == Some(node) || paths[node.index()] > LIMITS.prove.paths_per_node {
            cut_points.push(node);
            paths[node.index()] = 1;
        }
        slice
            .successors(node)
            .for_each(|next| paths[next.index()] = paths[next.index()].saturating_add(paths[node.index()]));
    }
    cut_points
}
