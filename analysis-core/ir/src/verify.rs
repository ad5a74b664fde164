//! Checks the promises that the IR makes to the analyses. Debug builds run it on every program.

use std::fmt;

use crate::graph::Graph;
use crate::text::Span;
use crate::{
    Body, Entry, EntryKind, Expr, FunctionId, Instr, Intrinsic, MAX_EXPR_DEPTH, Mentioned, NodeId, Op, Operation,
    Program, Scalar, SiteId, Var,
};

/// A promise that a front end has broken.
#[derive(Debug, PartialEq, Eq)]
pub struct Malformed {
    pub function: FunctionId,
    pub node: Option<NodeId>,
    pub fault: &'static str,
}

impl fmt::Display for Malformed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} in function {}", self.fault, self.function.0)?;
        self.node.map_or(Ok(()), |node| write!(formatter, ", at node {}", node.0))
    }
}

type Outcome = Result<(), &'static str>;

fn require(holds: bool, fault: &'static str) -> Outcome {
    if holds { Ok(()) } else { Err(fault) }
}

impl Program {
    pub fn verify(&self) -> Result<(), Malformed> {
        for function in self.function_ids() {
            let verifier = Verifier { program: self, function, body: self.body(function) };
            verifier.tables().and_then(|()| verifier.source()).map_err(|fault| Malformed {
                function,
                node: None,
                fault,
            })?;
            for node in verifier.body.node_ids() {
                verifier
                    .op(&verifier.body.nodes[node])
                    .and_then(|()| verifier.ghosts(node))
                    .map_err(|fault| Malformed { function, node: Some(node), fault })?;
            }
        }
        let is_sound = |entry: &Entry| {
            let function = self.functions.get(entry.function.index());
            function.is_some_and(|it| it.body.parameters.is_empty() || entry.kind == EntryKind::Unknown)
        };
        match self.entries.iter().find(|entry| !is_sound(entry)) {
            Some(entry) => {
                Err(Malformed { function: entry.function, node: None, fault: "an entry that cannot be run" })
            }
            None => Ok(()),
        }
    }
}

struct Verifier<'a> {
    program: &'a Program,
    function: FunctionId,
    body: &'a Body,
}

impl Verifier<'_> {
    fn is_array(&self, var: Var) -> Result<bool, &'static str> {
        let table = if var.is_global() { &self.program.globals } else { &self.body.locals };
        Ok(table.get(var.index()).ok_or("an undeclared variable")?.is_array())
    }

    fn scalar(&self, var: Var) -> Outcome {
        require(!self.is_array(var)?, "an array used as a number")
    }

    fn array(&self, var: Var) -> Outcome {
        require(self.is_array(var)?, "a number used as an array")
    }

    fn node(&self, node: NodeId) -> Outcome {
        require(node.index() < self.body.nodes.len(), "a node that does not exist")
    }

    fn expr(&self, expr: &Expr, depth: usize) -> Outcome {
        require(depth <= MAX_EXPR_DEPTH, "an expression that is too deep")?;
        match expr {
            Expr::Const(_) => Ok(()),
            Expr::Var(var) => self.scalar(*var),
            Expr::Unary(_, operand) => self.expr(operand, depth + 1),
            Expr::Binary(_, left, right) => [left, right].into_iter().try_for_each(|side| self.expr(side, depth + 1)),
        }
    }

    fn tables(&self) -> Outcome {
        let body = self.body;
        require(!body.nodes.is_empty(), "a body without nodes")?;
        require(!body.parameters.iter().any(|var| var.is_global()), "a global as a parameter")?;
        body.parameters.iter().try_for_each(|&var| self.scalar(var))?;
        body.clobbers.iter().flatten().try_for_each(|&var| self.is_array(var).map(drop))?;
        let mut operands = body.checks.iter().flat_map(|check| check.operand.iter().chain(&check.limit));
        operands.try_for_each(|expr| self.expr(expr, 1))?;
        body.statement_starts.iter().try_for_each(|&node| self.node(node))
    }

    fn op(&self, op: &Op) -> Outcome {
        op.successors().try_for_each(|next| self.node(next))?;
        require(op.successors().all(|next| next != Body::START), "an edge to the start")?;
        let mut operands = Ok(());
        op.for_each_expr(|expr| operands = operands.and_then(|()| self.expr(expr, 1)));
        operands?;
        let (body, Some(instr)) = (self.body, op.instr()) else { return Ok(()) };
        match instr {
            Instr::Fill(array, _) | Instr::Store { array, .. } => return self.array(*array),
            Instr::Load { array, .. } => self.array(*array)?,
            Instr::Input { target: var, input, .. } | Instr::Initialise(var, input) => {
                require(input.index() < body.inputs.len(), "an input that does not exist")?;
                self.scalar(*var)?;
            }
            Instr::Check(check, _) => require(check.index() < body.checks.len(), "a check that does not exist")?,
            Instr::Clobber(id) => require(id.index() < body.clobbers.len(), "a clobber that does not exist")?,
            Instr::Call { callee, arguments, .. } => {
                let callee = self.program.call_graph().resolve(*callee).ok_or("a call of an undefined function")?;
                require(self.program.body(callee).parameters.len() == arguments.len(), "a wrong count of arguments")?;
            }
            Instr::Skip | Instr::Assign(..) | Instr::Unset(_) | Instr::Havoc(_) => {}
            Instr::Intrinsic(intrinsic) => self.intrinsic(intrinsic)?,
            Instr::Barrier | Instr::Assume(_) | Instr::Print(_) => {}
        }
        instr.target().map_or(Ok(()), |target| self.scalar(target))
    }

    fn intrinsic(&self, intrinsic: &Intrinsic) -> Outcome {
        require(intrinsic.operation.takes(intrinsic.arguments.len()), "a wrong count of an intrinsic's arguments")?;
        let layout = &self.program.memory;
        let site = |site: &SiteId| require(site.index() < layout.sites.len(), "a site that does not exist");
        match &intrinsic.operation {
            Operation::Allocate(made, _) => site(made),
            Operation::Scramble(sites) => sites.iter().try_for_each(site),
            Operation::Load(scalar) | Operation::Store(scalar) | Operation::State(Some(scalar)) => match *scalar {
                Scalar::Int { ty, bytes, first_bit } => {
                    let end = u32::from(first_bit) + u32::from(ty.bits);
                    require(bytes <= 16 && end <= 8 * u32::from(bytes), "a scalar outside its bytes")
                }
                Scalar::Float(_) => Ok(()),
                Scalar::Pointer(_) => require(matches!(layout.pointer_bytes, 2 | 4 | 8), "a pointer of no known size"),
            },
            _ => Ok(()),
        }
    }

    /// A run jumps over ghost nodes, so they must lead to where it lands, and nothing else may lead to them.
    fn ghosts(&self, node: NodeId) -> Outcome {
        let (body, op) = (self.body, &self.body.nodes[node]);
        let count = op.intrinsic().map_or(0, |intrinsic| intrinsic.ghost_nodes);
        if count == 0 {
            let stays_outside = body.is_ghost(node) || op.successors().all(|next| !body.is_ghost(next));
            return require(stays_outside, "an edge into ghost nodes");
        }
        let ghosts = node.0 + 1..node.0.saturating_add(1).saturating_add(count);
        self.node(NodeId(ghosts.end))?;
        let ops = &body.nodes[node.index()..ghosts.end as usize];
        let is_inside = |next: NodeId| (ghosts.start..=ghosts.end).contains(&next.0);
        require(ops.iter().flat_map(Op::successors).all(is_inside), "an edge out of ghost nodes")?;
        let needs_a_run = |op: &Op| {
            matches!(
                op,
                Op::Return(_) | Op::Halt | Op::Step(Instr::Check(..) | Instr::Input { .. } | Instr::Print(_), _)
            )
        };
        require(!ops.iter().any(needs_a_run), "a ghost node that a run would have to take")
    }

    fn source(&self) -> Outcome {
        let (body, source) = (self.body, self.program.source(self.function));
        let lengths = [source.nodes.len(), source.scopes.len(), source.checks.len(), source.inputs.len()];
        let are_parallel = lengths == [body.nodes.len(), body.locals.len(), body.checks.len(), body.inputs.len()];
        require(
            are_parallel && self.program.global_scopes.len() == self.program.globals.len(),
            "a source map of another size",
        )?;
        let is_in_text = |span: &Span| self.program.text.get(span.range()).is_some();
        let sites = source.checks.iter().flat_map(|site| [&site.at, &site.span]);
        require(source.nodes.iter().chain(&source.inputs).chain(sites).all(is_in_text), "a span outside the text")?;
        require(source.statements.is_sorted_by_key(|statement| statement.span.start), "statements out of order")?;
        source.statements.iter().try_for_each(|statement| self.node(statement.node))?;
        source.labels.iter().try_for_each(|label| self.node(label.node))?;
        source.mentions.iter().try_for_each(|mention| {
            self.node(mention.node)?;
            match &mention.what {
                Mentioned::Variable(var) | Mentioned::Target { var, .. } => self.is_array(*var).map(drop),
                Mentioned::Value { value, .. } => self.expr(value, 1),
                Mentioned::Pointer { value, .. } => [&value.object, &value.offset, &value.size]
                    .into_iter()
                    .chain(&value.dangles)
                    .try_for_each(|it| self.expr(it, 1)),
            }
        })
    }
}
