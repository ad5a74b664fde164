//! Stand-ins for what is not fully recognised, built from syntax that is.

use super::{Reader, Reading};
use crate::ast::{Expr, ExprKind, Loop, Site, Stmt, StmtKind, Type};
use crate::clang::Cursor;

fn statement(kind: StmtKind) -> Stmt {
    Stmt { kind, site: Site::default() }
}

/// Evaluates the operands, and gives any value.
pub fn opaque(operands: Vec<Expr>, ty: Type, site: Site) -> Expr {
    Expr::new(ExprKind::Opaque(operands), ty, site)
}

pub fn any_truth() -> Expr {
    opaque(Vec::new(), Type::Bool, Site::default())
}

/// A statement that a run may skip.
pub fn optional(inner: Stmt) -> Stmt {
    statement(StmtKind::If(any_truth(), Box::new(inner), None))
}

/// Evaluates any of the operands, in any order.
pub fn perhaps(operands: Vec<Expr>) -> Expr {
    let used = |operands| opaque(operands, Type::Void, Site::default());
    let (mut atoms, others): (Vec<_>, Vec<_>) = operands.into_iter().partition(Expr::is_atom);
    let mut steps: Vec<_> = others.into_iter().map(|it| optional(statement(StmtKind::Expr(used(vec![it]))))).collect();
    if steps.len() > 1 {
        let (body, header) = (statement(StmtKind::Block(steps)), Default::default());
        let parts = Loop { init: None, condition: Some(any_truth()), step: None, body, tests_first: true, header };
        steps = vec![statement(StmtKind::Loop(Box::new(parts)))];
    }
    atoms.extend((!steps.is_empty()).then(|| Expr::new(ExprKind::Block(steps), Type::Void, Site::default())));
    used(atoms)
}

/// The address of a place, through which unknown code could reach it. Any other expression stays as it is.
pub fn addressed(operand: Expr) -> Expr {
    let site = operand.site;
    if operand.is_place() {
        Expr::new(ExprKind::Address(Box::new(operand)), Type::Pointer(None), site)
    } else {
        operand
    }
}

/// `*&place`, which is opaque to read and to write.
pub fn through_pointer(place: Expr) -> Expr {
    let (ty, site) = (place.ty.clone(), place.site);
    Expr::new(ExprKind::Memory(vec![addressed(place)]), ty, site)
}

impl<'u> Reader<'u> {
    /// An expression of unknown form. It may evaluate any of its operands, and write to any that is a place.
    pub(super) fn unknown_expr(&mut self, operands: Vec<Cursor<'u>>) -> Reading<ExprKind> {
        let operands = operands.into_iter().map(|cursor| {
            let (is_converted, operand) = (cursor.kind() == clang_sys::CXCursor_UnexposedExpr, self.expr(cursor)?);
            Ok(if is_converted { operand } else { addressed(operand) })
        });
        let operands: Vec<_> = operands.collect::<Reading<_>>()?;
        Ok(if operands.is_empty() { ExprKind::Opaque(operands) } else { ExprKind::Writing(vec![perhaps(operands)]) })
    }
}
