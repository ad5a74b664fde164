//! Which statements are no cause for a warning when they are dead.

use pincer_ir::graph::reachable;
use pincer_ir::{BinaryOp, FunctionId, NodeId, Program, Statement, StatementKind};

use super::Lowerer;
use crate::ast::{Expr, ExprKind, Stmt, StmtKind};

/// Whether a condition is a macro's, or is about the target.
pub fn is_configuration(test: &Expr, text: &str) -> bool {
    fn is_from_macro(test: &Expr) -> bool {
        match &test.without_casts().kind {
            ExprKind::Not(operand) if test.site.is_written => is_from_macro(operand),
            ExprKind::Binary(BinaryOp::And | BinaryOp::Or, left, right) => is_from_macro(left) || is_from_macro(right),
            ExprKind::Const(..) | ExprKind::Opaque(_) => false,
            _ => !test.without_casts().site.is_written,
        }
    }
    is_from_macro(test) || test.site.span.of(text).contains("sizeof")
}

/// Whether a null pointer leads a test to this outcome. Code that handles one is a precaution.
pub fn guards_against_null(test: &Expr, outcome: bool) -> bool {
    match &test.kind {
        ExprKind::Not(operand) => guards_against_null(operand, !outcome),
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, left, right) => {
            [left, right].iter().any(|it| guards_against_null(it, outcome))
        }
        ExprKind::Binary(op @ (BinaryOp::Eq | BinaryOp::Ne), left, right) => {
            left.ty.is_pointer()
                && [left, right].iter().any(|it| it.constant().is_some())
                && outcome == (*op == BinaryOp::Eq)
        }
        ExprKind::Cast(operand) if !test.ty.is_pointer() => guards_against_null(operand, outcome),
        _ => test.ty.is_pointer() && !outcome,
    }
}

/// A declaration that does nothing, or a jump that is written in case the call or the jump before it ever goes on.
pub fn is_formality(stmt: &Stmt, previous: Option<&Statement>, text: &str) -> bool {
    let follows_call = previous.is_some_and(|it| it.keyword.start == it.span.start && it.span.of(text).ends_with(");"));
    match &stmt.kind {
        StmtKind::Declare(declarations) => declarations.iter().all(|declaration| declaration.init.is_none()),
        StmtKind::Break => previous.is_some(),
        StmtKind::Return(_) => follows_call && previous.is_some_and(|it| it.kind == StatementKind::Simple),
        _ => false,
    }
}

impl Lowerer<'_> {
    /// Marks what is dead by configuration, and the jumps that only round off a body. Gives the calls that are left.
    pub(super) fn hush(&mut self) -> Vec<FunctionId> {
        let nodes = &self.graph.body.nodes;
        let mut ghosts = self.graph.ghosts.clone();
        ghosts.sort_unstable();
        let reached = |ghosts: &[(NodeId, NodeId)]| {
            reachable(nodes.len(), [0], |node| {
                let from = ghosts.partition_point(|ghost| ghost.0.index() < node);
                let extra = ghosts[from..].iter().take_while(move |ghost| ghost.0.index() == node).map(|ghost| ghost.1);
                nodes[node].successors().chain(extra).map(NodeId::index)
            })
        };
        let (really, otherwise) = (reached(&[]), reached(&ghosts));
        let mut previous = None;
        for statement in &mut self.graph.source.statements {
            let (node, place) = (statement.node.index(), (statement.kind, statement.parent, statement.arm));
            let is_last_jump = statement.kind == StatementKind::Jump && previous != Some(place);
            statement.quiet |= !really[node] && (otherwise[node] || is_last_jump);
            previous = Some(place);
        }
        self.flow.calls.iter().filter(|(node, _)| really[node.index()]).map(|&(_, callee)| callee).collect()
    }
}

/// `calls` has the calls of each function with text; the others are entries.
pub fn hush_unused_functions(program: &mut Program, calls: &[Vec<FunctionId>]) {
    let roots = program.entries.iter().map(|entry| entry.function.index());
    let is_used = reachable(program.functions.len(), roots, |function| {
        let made = || program.call_graph().calls(FunctionId::new(function)).iter().map(|call| call.1).collect();
        calls.get(function).cloned().unwrap_or_else(made).into_iter().map(FunctionId::index)
    });
    for (function, _) in program.functions.iter_mut().zip(is_used).filter(|(_, is_used)| !is_used) {
        function.make_quiet();
    }
}
