//! Visits syntax in the order of its text.

use super::{Expr, ExprKind, Stmt, StmtKind};

#[derive(Clone, Copy)]
pub enum Syntax<'a> {
    Stmt(&'a Stmt),
    Expr(&'a Expr),
}

impl<'a> Syntax<'a> {
    /// Calls `visit` on this, and then on everything inside it.
    pub fn walk(self, visit: &mut impl FnMut(Syntax<'a>)) {
        visit(self);
        self.for_each_child(&mut |child| child.walk(visit));
    }

    pub fn for_each_child(self, visit: &mut dyn FnMut(Syntax<'a>)) {
        use Syntax::{Expr as E, Stmt as S};
        let stmt = match self {
            E(Expr { kind: ExprKind::Block(statements), .. }) => return statements.iter().map(S).for_each(visit),
            E(expr) => return expr.operands().map(E).for_each(visit),
            S(stmt) => stmt,
        };
        match &stmt.kind {
            StmtKind::Empty | StmtKind::Goto(_) | StmtKind::Break | StmtKind::Continue => {}
            StmtKind::Expr(expr) | StmtKind::ComputedGoto(expr) => visit(E(expr)),
            StmtKind::Return(value) => value.iter().map(E).for_each(visit),
            StmtKind::Assembly(operands, _) => operands.iter().map(E).for_each(visit),
            StmtKind::Declare(declarations) => {
                for declaration in declarations {
                    let values = declaration.init.iter().flat_map(|init| &init.items).map(|item| &item.value);
                    declaration.lengths.iter().chain(values).map(E).for_each(&mut *visit);
                }
            }
            StmtKind::Block(statements) => statements.iter().map(S).for_each(visit),
            StmtKind::If(test, yes, no) => [E(test), S(yes)].into_iter().chain(no.as_deref().map(S)).for_each(visit),
            StmtKind::Loop(parts) => {
                let head = parts.init.iter().map(S).chain(parts.condition.iter().chain(&parts.step).map(E));
                head.chain([S(&parts.body)]).for_each(visit);
            }
            StmtKind::Switch(value, _, body) => [E(value), S(body)].into_iter().for_each(visit),
            StmtKind::Marked(_, inner) => visit(S(inner)),
        }
    }
}
