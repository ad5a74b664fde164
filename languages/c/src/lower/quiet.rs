//! Which statements are no cause for a warning when they are dead.

use pincer_ir::graph::reachable;
use pincer_ir::{BinaryOp, FunctionId, NodeId, Program, Statement, StatementKind};

use super::Lowerer;
use crate::ast::{Body, Expr, ExprKind, FunctionIndex, ObjectId, Stmt, StmtKind, Syntax, Type};
use crate::effects::Objects;
use crate::library::{self, Model};
use crate::points_to::{Origin, Site};
use crate::scan::is_among;

/// Macros that stand for the same value in every build.
const FIXED_MACROS: &str = "NULL true false TRUE FALSE";

fn is_from_macro(test: &Expr) -> bool {
    match &test.without_casts().kind {
        ExprKind::Not(operand) if test.site.is_written => is_from_macro(operand),
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, left, right) => is_from_macro(left) || is_from_macro(right),
        ExprKind::Const(..) | ExprKind::Opaque(_) => false,
        _ => !test.without_casts().site.is_written,
    }
}

fn has_part(expr: &Expr, is_wanted: impl Fn(&Expr) -> bool) -> bool {
    let mut is_found = false;
    Syntax::Expr(expr).walk(&mut |syntax| is_found |= matches!(syntax, Syntax::Expr(part) if is_wanted(part)));
    is_found
}

fn locals_in(expr: &Expr) -> Vec<usize> {
    let mut locals = Vec::new();
    Syntax::Expr(expr).walk(&mut |syntax| {
        if let Syntax::Expr(&Expr { kind: ExprKind::Object(ObjectId::Local(local)), .. }) = syntax {
            locals.push(local);
        }
    });
    locals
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

/// What is only there for the compiler: a declaration that does nothing, `(void)x`, `va_end`, or a jump that is written
/// in case the call or the jump before it ever goes on.
pub fn is_formality(stmt: &Stmt, previous: Option<&Statement>, text: &str) -> bool {
    let follows_call = previous.is_some_and(|it| it.keyword.start == it.span.start && it.span.of(text).ends_with(");"));
    match &stmt.kind {
        StmtKind::Declare(declarations) => declarations.iter().all(|declaration| declaration.init.is_none()),
        StmtKind::Expr(Expr { kind: ExprKind::Cast(_), ty: Type::Void, has_effect: false, .. }) => true,
        StmtKind::Expr(expr) => expr.site.token.of(text) == "va_end",
        StmtKind::Break => previous.is_some(),
        StmtKind::Return(_) => follows_call && previous.is_some_and(|it| it.kind == StatementKind::Simple),
        _ => false,
    }
}

impl Lowerer<'_> {
    /// Whether a condition is a macro's, tests a local that a macro has set, or is about the target.
    pub(super) fn is_configuration(&self, test: &Expr) -> bool {
        is_from_macro(test)
            || self.tests_probe(test)
            || test.site.span.of(&self.program.text).contains("sizeof")
            || !self.flow.configured.is_empty() && locals_in(test).iter().any(|it| self.flow.configured.contains(it))
    }

    /// Whether it is a guard clause against what may yet come: another caller, a callee that fails, another value of a
    /// macro, or a build without assertions. A program with a `main` allows for that only where it meets other files.
    pub(super) fn is_defensive(&self, test: &Expr, arm: &Stmt) -> bool {
        let Some(function) = self.source.map(|it| &self.layout.file.functions[it]) else { return false };
        if !arm.is_lone_jump() {
            return false;
        }
        let (locals, parameters) = (locals_in(test), function.body().map_or(0, |body| body.parameters));
        let tests_parameters = !locals.is_empty() && locals.iter().all(|&local| local < parameters);
        if let Some(main) = self.layout.effects.main {
            let is_linked =
                |callee: FunctionIndex| self.layout.file.functions[callee].body().is_some_and(Body::is_linked);
            return tests_parameters && function.is_external && self.source != Some(main)
                || has_part(test, |it| matches!(it.kind, ExprKind::Function(callee) if is_linked(callee)));
        }
        has_part(test, |it| matches!(it.kind, ExprKind::Call(..)) || self.is_macro_constant(it))
            || tests_parameters && !function.is_external
            || locals.iter().any(|local| self.flow.asserted.contains(local))
    }

    pub(super) fn note_assertion(&mut self, test: &Expr) {
        self.flow.asserted.extend(locals_in(test));
    }

    fn is_macro_constant(&self, expr: &Expr) -> bool {
        matches!(expr.without_casts().kind, ExprKind::Const(_, true))
            && !is_among(FIXED_MACROS, expr.site.span.of(&self.program.text))
    }

    /// Whether it calls a function that takes nothing and only looks at the bytes of its own locals, as
    /// `is_little_endian()` does. Such a function gives a constant of the target.
    fn has_probe(&self, expr: &Expr) -> bool {
        let effects = &self.layout.effects;
        let is_probe = |function: FunctionIndex| {
            let is_own = |site: &Site| matches!(site.origin, Origin::Variable((owner, _)) if owner == Some(function));
            effects.summaries[function].is_self_contained() && effects.points_to().sites.iter().any(is_own)
        };
        match &expr.kind {
            ExprKind::Call(callee, arguments) if arguments.is_empty() => {
                matches!(callee.kind, ExprKind::Function(function) if is_probe(function))
            }
            _ => expr.has_effect && expr.operands().any(|operand| self.has_probe(operand)),
        }
    }

    /// The same, also through a local.
    pub(super) fn tests_probe(&self, test: &Expr) -> bool {
        self.has_probe(test) || locals_in(test).iter().any(|it| self.flow.probed.contains(it))
    }

    /// Keeps track of the locals whose last assignment in the text is of a macro's constant, or of a probe's.
    pub(super) fn note_assignment(&mut self, local: usize, value: Option<&Expr>) {
        let is_configured = value.is_some_and(|value| self.is_macro_constant(value));
        let is_probed = value.is_some_and(|value| self.has_probe(value));
        for (locals, is_member) in [(&mut self.flow.configured, is_configured), (&mut self.flow.probed, is_probed)] {
            locals.retain(|&other| other != local);
            locals.extend(is_member.then_some(local));
        }
    }

    /// The same for a statement that is an expression.
    pub(super) fn note_effect(&mut self, expr: &Expr) {
        let (target, value) = match &expr.kind {
            ExprKind::Assign(op, target, value) => (target, op.is_none().then_some(&**value)),
            ExprKind::Step { target, .. } => (target, None),
            _ => return,
        };
        if let ExprKind::Object(ObjectId::Local(local)) = target.kind {
            self.note_assignment(local, value);
        }
    }

    /// After a call that reports a failure and is meant to end the program, its branch is a precaution.
    pub(super) fn note_failure_path(&mut self, callee: FunctionIndex, arguments: &[Expr]) {
        let (function, model) = (&self.layout.file.functions[callee], self.layout.effects.model(callee));
        let status = arguments.first().and_then(Expr::constant);
        let has_failed = status.as_ref().is_some_and(|it| !it.is_zero());
        let gives_up =
            function.attributes.gives_up || has_failed && model != Model::Defined && library::exits_on_status(function);
        if gives_up {
            self.excuse_if(1.into());
            self.flow.has_given_up = true;
        }
        let ends_well = model == Model::Exit && status.is_some_and(|it| it.is_zero());
        let ends = model == Model::Exit || function.attributes.never_returns;
        self.flow.has_aborted |= gives_up || ends && !ends_well;
    }

    /// A call that gives up may still return, so no claim rests on it. But the values that led to it become opaque,
    /// which hides the alarms about them.
    pub(super) fn doubt_tested(&mut self, test: &Expr) {
        let tested: Objects = locals_in(test).into_iter().map(|local| self.bit(ObjectId::Local(local))).collect();
        self.clobber(&tested);
    }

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
