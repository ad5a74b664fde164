//! The code of one function, without positions.

use std::sync::{Arc, OnceLock};

use fixedbitset::FixedBitSet;
use serde::{Deserialize, Serialize};

use crate::graph::{Graph, Lists, LoopForest};
use crate::index::index_type;
use crate::{CheckKind, Contents, Expr, Instr, ModRef, NodeId, Op, Symbol, Var, Variable};

index_type! {
    /// An index into `Body::checks`.
    CheckIndex => Check
}
index_type! {
    /// An index into `Body::inputs`.
    InputIndex => Input
}
index_type! {
    /// An index into `Body::clobbers`.
    ClobberId => Vec<Var>
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Body {
    pub parameters: Vec<Var>,
    pub locals: Vec<Variable>,
    /// Never empty. Runs start at `Body::START`, which no edge leads to.
    pub nodes: Vec<Op>,
    pub clobbers: Vec<Vec<Var>>,
    pub checks: Vec<Check>,
    pub inputs: Vec<Input>,
    /// The first nodes of the statements that get a warning if they are dead.
    pub statement_starts: Vec<NodeId>,
    #[serde(skip)]
    derived: Derived,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Check {
    pub kind: CheckKind,
    /// The divisor, index, shift amount or exact result. It can be evaluated at each of the check's nodes.
    pub operand: Option<Expr>,
    /// For an index, the length.
    pub limit: Option<Expr>,
    /// For a check of memory.
    pub access: Option<Arc<Access>>,
}

/// What is done through a pointer. Its expressions can be evaluated at each of the check's nodes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Access {
    pub object: Expr,
    pub offset: Expr,
    pub size: Expr,
    pub bytes: Expr,
    pub is_write: bool,
    /// The function of the library that does it, if any.
    pub function: Option<Arc<str>>,
}

/// A place where runs take an input.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Input {
    pub kind: InputKind,
    /// How the text asks for it (`readInt`, `rand`), or the variable's name when it is a first read or an argument.
    pub source: Arc<str>,
    /// The variable that receives it directly, if any, for messages such as `n = 7`.
    pub name: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum InputKind {
    Read,
    FreeVariable,
    Uninitialised,
    Argument,
    /// 1 if an allocation fails, else 0. No user types it.
    Allocation,
    /// One of the choices that make up a text, which `Operation::Typed` then spells out.
    Text,
}

/// The first input of a text, which says how the next ones make it up.
#[derive(Clone, Copy)]
pub enum TextForm {
    Number = 0,
    /// So many times `A`.
    Letters = 1,
    Bytes = 2,
}

/// What one pass over a body finds, so that no analysis of the whole program need look at its nodes again.
#[derive(Debug, Default)]
pub struct Outline {
    pub calls: Vec<(NodeId, Symbol)>,
    pub returns: Vec<NodeId>,
    /// The parameters that are never written, with their positions.
    pub kept_parameters: Vec<(u32, Var)>,
    /// Without what the callees do.
    pub mod_ref: ModRef,
    /// Whether any value in it is opaque or is an entry's argument.
    pub has_unknown_values: bool,
    check_nodes: Lists<NodeId>,
    ghost_nodes: FixedBitSet,
}

/// Computed on first use, and kept for as long as edits leave the body alone.
#[derive(Debug, Default)]
struct Derived {
    predecessors: OnceLock<Lists<NodeId>>,
    loops: OnceLock<LoopForest>,
    outline: OnceLock<Outline>,
}

/// It follows from the rest of the body, so it takes no part in equality.
impl PartialEq for Derived {
    fn eq(&self, _: &Derived) -> bool {
        true
    }
}

impl Eq for Derived {}

/// A body is cloned in order to be changed, so the clone starts without it.
impl Clone for Derived {
    fn clone(&self) -> Derived {
        Derived::default()
    }
}

impl Body {
    pub const START: NodeId = NodeId(0);

    /// In ascending order.
    #[inline]
    pub fn predecessors(&self, node: NodeId) -> &[NodeId] {
        self.reversed().of(node.index())
    }

    /// The predecessors of each node.
    pub fn reversed(&self) -> &Lists<NodeId> {
        self.derived.predecessors.get_or_init(|| self.reverse())
    }

    #[inline]
    pub fn loops(&self) -> &LoopForest {
        self.derived.loops.get_or_init(|| LoopForest::new(self, self.reversed()))
    }

    #[inline]
    pub fn outline(&self) -> &Outline {
        self.derived.outline.get_or_init(|| Outline::new(self))
    }

    /// Whether runs jump over the node. See `Intrinsic`.
    #[inline]
    pub fn is_ghost(&self, node: NodeId) -> bool {
        self.outline().ghost_nodes.contains(node.index())
    }

    /// In ascending order, unreachable ones too.
    pub fn check_nodes(&self, check: CheckIndex) -> &[NodeId] {
        self.outline().check_nodes.of(check.index())
    }
}

impl Graph for Body {
    fn node_count(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    fn successors(&self, node: NodeId) -> impl DoubleEndedIterator<Item = NodeId> + Clone {
        self.nodes[node].successors()
    }
}

impl Outline {
    fn new(body: &Body) -> Outline {
        let mut outline = Outline {
            kept_parameters: (0..).zip(body.parameters.iter().copied()).collect(),
            has_unknown_values: body.inputs.iter().any(|input| input.kind == InputKind::Argument),
            ..Outline::default()
        };
        let (mut checks, last_parameter) = (Vec::new(), body.parameters.iter().max().copied());
        let mut write = |var: Var, mod_ref: &mut ModRef| {
            if var.is_global() {
                mod_ref.written.insert(var);
            } else if Some(var) <= last_parameter {
                outline.kept_parameters.retain(|kept| kept.1 != var);
            }
        };
        body.clobbers.iter().flatten().for_each(|&var| write(var, &mut outline.mod_ref));
        for (node, op) in body.node_ids().zip(&body.nodes) {
            outline.calls.extend(op.callee().map(|callee| (node, callee)));
            outline.returns.extend(matches!(op, Op::Return(_)).then_some(node));
            checks.extend(op.check().map(|check| (check.index(), node)));
            if let Some(intrinsic) = op.intrinsic() {
                outline.has_unknown_values |= intrinsic.target.is_some();
                outline.ghost_nodes.extend((1..=intrinsic.ghost_nodes as usize).map(|ahead| node.index() + ahead));
            }
            outline.has_unknown_values |= matches!(
                op,
                Op::Return(None) | Op::Step(Instr::Havoc(_) | Instr::Clobber(_) | Instr::Fill(_, Contents::Opaque), _)
            );
            op.target().into_iter().for_each(|var| write(var, &mut outline.mod_ref));
            op.for_each_named(|var| {
                if var.is_global() {
                    outline.mod_ref.named.insert(var);
                }
            });
        }
        outline.check_nodes = Lists::new(body.checks.len(), checks.iter().copied());
        outline
    }
}
