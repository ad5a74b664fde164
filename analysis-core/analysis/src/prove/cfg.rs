//! The prover's programs: control-flow graphs over numbers and arrays. Windows and slices are both of this type.
//!
//! Nodes and variables are numbered from 0 by content, so equal code gives equal graphs wherever it stands.

use std::ops::{Index, RangeInclusive};
use std::sync::Arc;

use pincer_ir::graph::Graph;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Expr, IntType, NodeId, Var};

use crate::limits::LIMITS;

/// Where runs start, with any values.
pub const START: NodeId = NodeId(0);
/// Where runs go that end, leave or are discarded.
pub const STOP: NodeId = NodeId(1);
/// The goal of a slice is that no run gets here.
pub const FAIL: NodeId = NodeId(2);

/// Some variables, each with the values that the first stage allows it. An array is no number, and is listed with 0.
pub type Known = Vec<(Var, IntSet)>;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Cfg {
    pub nodes: Vec<Node>,
    pub variables: Vec<VarInfo>,
    /// In a slice every cycle passes one. They ascend, so outer and earlier ones come first. A window has none.
    pub cut_points: Vec<CutPoint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VarInfo {
    /// For an array, of its elements.
    pub ty: Option<IntType>,
    pub is_global: bool,
    pub is_array: bool,
}

impl VarInfo {
    pub fn values(self) -> IntSet {
        self.ty.map_or(IntSet::ALL, IntType::values)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub step: Step,
    /// The second is `STOP` unless the step is a `Branch`, a `Choice` or a `Call`.
    pub next: [NodeId; 2],
    /// After the step, of variables that it writes. A window leaves this empty, and answers questions instead.
    pub known: Known,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Skip,
    Assign(Var, Expr),
    /// Gives the variable any value from the first expression to the second.
    Between(Var, Expr, Expr),
    /// Gives any values to the variables, which ascend.
    Havoc(Arc<[Var]>, Cause),
    Load {
        target: Var,
        array: Var,
        index: Expr,
    },
    Store {
        array: Var,
        index: Expr,
        value: Expr,
    },
    /// Gives the array these first elements, and 0 at every other index.
    Fill(Var, Arc<[Int]>),
    Assume(Expr),
    /// A check that runs go on from, whatever its condition. Only a window has these: in a slice it is the goal, or
    /// nothing.
    Claim(Expr),
    Branch(Expr),
    Choice,
    Call(Box<Call>),
    /// Every call of a recursive function ends here, so its invariant is the function's summary.
    Exit,
}

/// Why a value is unknown, from the least that could be done about it to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cause {
    /// It is an input, or opaque.
    Unknowable,
    /// The function's callers decide it.
    Argument,
    /// It comes from code that the window leaves out.
    Omitted,
}

/// A recursive call. A run either goes on with a result that the invariant at `exit` allows, or takes the second
/// way, which starts the function again.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub target: Var,
    pub exit: NodeId,
    /// The variable that holds the result at the exit.
    pub result: Option<Var>,
    /// Variables at the exit, each with the variable here that it equals. Any others may be anything.
    pub bindings: Vec<(Var, Var)>,
}

/// A node that carries an invariant.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct CutPoint {
    pub node: NodeId,
    /// Before the node's step, of the variables that are live there.
    pub known: Known,
}

impl Node {
    pub const END: Node = Node { step: Step::Skip, next: [STOP; 2], known: Vec::new() };
    pub const FAILING: Node = Node { step: Step::Skip, next: [FAIL, STOP], known: Vec::new() };

    pub fn new(step: Step, next: [NodeId; 2]) -> Node {
        Node { step, next, known: Vec::new() }
    }
}

impl Step {
    pub fn condition(&self) -> Option<&Expr> {
        if let Step::Assume(condition) | Step::Branch(condition) = self { Some(condition) } else { None }
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let exprs = match self {
            Step::Assign(_, expr) | Step::Assume(expr) | Step::Claim(expr) | Step::Branch(expr) => [Some(expr), None],
            Step::Load { index, .. } => [Some(index), None],
            Step::Between(_, first, second) | Step::Store { index: first, value: second, .. } => {
                [Some(first), Some(second)]
            }
            Step::Skip | Step::Havoc(..) | Step::Fill(..) | Step::Choice | Step::Call(_) | Step::Exit => [None, None],
        };
        exprs.into_iter().flatten()
    }

    pub fn reads(&self, mut visit: impl FnMut(Var)) {
        self.exprs().for_each(|expr| expr.for_each_var(&mut visit));
        match self {
            Step::Call(call) => call.bindings.iter().for_each(|&(_, here)| visit(here)),
            Step::Load { array, .. } | Step::Store { array, .. } => visit(*array),
            _ => {}
        }
    }

    pub fn uses_array(&self) -> bool {
        matches!(self, Step::Load { .. } | Step::Store { .. } | Step::Fill(..))
    }

    /// In ascending order.
    pub fn writes(&self) -> &[Var] {
        match self {
            Step::Assign(var, _) | Step::Between(var, ..) | Step::Fill(var, _) => std::slice::from_ref(var),
            Step::Load { target: var, .. } | Step::Store { array: var, .. } => std::slice::from_ref(var),
            Step::Call(call) => std::slice::from_ref(&call.target),
            Step::Havoc(vars, _) => vars,
            Step::Skip | Step::Assume(_) | Step::Claim(_) | Step::Branch(_) | Step::Choice | Step::Exit => &[],
        }
    }
}

impl Cfg {
    /// Has just `START`, `STOP` and `FAIL`.
    pub fn new(variables: Vec<VarInfo>) -> Cfg {
        Cfg { nodes: vec![Node::END; 3], variables, cut_points: Vec::new() }
    }

    /// An index into `cut_points`.
    pub fn cut_point_at(&self, node: NodeId) -> Option<usize> {
        self.cut_points.binary_search_by_key(&node, |cut_point| cut_point.node).ok()
    }

    /// For each cut point of a slice, the nodes of the loop that it heads, if any.
    pub fn loops(&self) -> Vec<Option<RangeInclusive<NodeId>>> {
        let mut ends = vec![None; self.nodes.len()];
        for node in self.node_ids() {
            self.successors(node)
                .filter(|&next| FAIL < next && next <= node)
                .for_each(|head| ends[head.index()] = Some(node));
        }
        let extent = |&CutPoint { node: head, .. }: &CutPoint| {
            let inner = self.cut_points.iter().map(|it| it.node).filter(|&inner| inner > head);
            let widen =
                |end: NodeId, inner: NodeId| ends[inner.index()].filter(|_| inner <= end).map_or(end, |it| end.max(it));
            Some(head..=inner.fold(ends[head.index()]?, widen))
        };
        self.cut_points.iter().map(extent).collect()
    }

    /// A constant with more bits is near an end of some variable's type, as those of overflow checks are, and so says
    /// little about the program's logic. Unbounded variables have no such constants.
    pub fn constant_bits(&self) -> usize {
        let widths = self.variables.iter().filter_map(|variable| Some(usize::from(variable.ty?.bits)));
        widths.filter(|&bits| bits > LIMITS.prove.narrow_type_bits).min().map_or(usize::MAX, |bits| bits - 2)
    }
}

impl Index<NodeId> for Cfg {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}

impl Graph for Cfg {
    fn node_count(&self) -> usize {
        self.nodes.len()
    }

    fn successors(&self, node: NodeId) -> impl DoubleEndedIterator<Item = NodeId> + Clone {
        self[node].next.into_iter().filter(|&next| next != STOP)
    }
}
