//! The expressions within types: the lengths of arrays, and the operand of `typeof` or `sizeof`. They are evaluated
//! where the type is written, if it has an array of variable length in it.

use clang_sys::CXCursor_ParenExpr;

use super::opaque::{addressed, opaque, perhaps};
use super::{Reader, Reading};
use crate::ast::{Expr, ExprKind, Length, ObjectId, Site, Type};
use crate::clang::Cursor;

/// The expressions in the type that a declaration, a cast or a compound literal is written with.
pub fn in_type(cursor: Cursor) -> Vec<Cursor> {
    let mut operands = cursor.operands();
    if cursor.is_expression() || cursor.initialiser().is_some() {
        operands.pop();
    }
    operands
}

impl<'u> Reader<'u> {
    /// libclang shows some twice, and shows those of `typeof(int[n++]) a, b` for each name.
    fn unread(&mut self, mut cursors: Vec<Cursor<'u>>) -> Vec<Cursor<'u>> {
        cursors.retain(|cursor| self.frame.read_lengths.insert(cursor.location()));
        cursors
    }

    /// The dimensions of an array of variable length, outermost first. Empty if a typedef or `typeof` hides some.
    pub(super) fn dimensions(&mut self, variable: Cursor<'u>) -> Reading<Vec<Expr>> {
        let dimensions: Vec<_> = self.ty(variable.ty()).dimensions().collect();
        if !dimensions.contains(&Length::Variable) || variable.initialiser().is_some() {
            return Ok(Vec::new());
        }
        let cursors = variable.operands();
        let is_new = |cursor: &Cursor<'u>| !self.frame.read_lengths.contains(&cursor.location());
        if cursors.len() != dimensions.len()
            || !cursors.iter().all(is_new)
            || !cursors.iter().all(|cursor| self.ty(cursor.ty()).int().is_some())
        {
            return Ok(Vec::new());
        }
        // libclang visits the innermost first.
        let cursors = self.unread(cursors);
        self.exprs(cursors.into_iter().rev())
    }

    /// What is evaluated in the type of a declaration, a cast or a compound literal, if anything.
    pub(super) fn type_effect(&mut self, cursor: Cursor<'u>) -> Reading<Option<Expr>> {
        if cursor.ty().is_variably_modified() { self.evaluated(in_type(cursor)) } else { Ok(None) }
    }

    fn evaluated(&mut self, cursors: Vec<Cursor<'u>>) -> Reading<Option<Expr>> {
        let cursors = self.unread(cursors);
        // The operand of `typeof` or `sizeof` looks like a length in brackets, and may go unevaluated.
        let are_lengths = cursors.iter().all(|it| it.kind() != CXCursor_ParenExpr && !it.ty().is_variably_modified());
        let mut operands = self.exprs(cursors)?;
        operands.retain(|operand| if are_lengths { !operand.is_atom() } else { operand.has_effect });
        Ok(match operands.is_empty() {
            true => None,
            false if are_lengths => Some(opaque(operands, Type::Void, Site::default())),
            false => Some(perhaps(operands.into_iter().map(addressed).collect())),
        })
    }

    /// `sizeof` and `_Alignof`.
    pub(super) fn size(&mut self, cursor: Cursor<'u>) -> Reading<ExprKind> {
        if cursor.evaluate().is_some() {
            return Ok(if self.encoding.spoils_lengths {
                ExprKind::Opaque(Vec::new())
            } else {
                self.folded(cursor, true)
            });
        }
        let cursors = cursor.operands();
        if let [operand] = cursors[..]
            && let Some(local) = self.named_local(operand)
            && let ty = &self.frame.locals[local].ty
            && ty.dimensions().any(|length| length == Length::Variable)
            && let Some(bytes) = ty.dimensions().fold(operand.ty(), |ty, _| ty.element()).bytes()
        {
            return Ok(ExprKind::SizeOfLocal(local, bytes));
        }
        Ok(ExprKind::Opaque(self.evaluated(cursors)?.into_iter().collect()))
    }

    fn named_local(&mut self, cursor: Cursor<'u>) -> Option<usize> {
        match cursor.kind() {
            CXCursor_ParenExpr => self.named_local(cursor.operands().pop()?),
            clang_sys::CXCursor_DeclRefExpr => match self.variable(cursor.referenced()?) {
                Ok(ObjectId::Local(local)) => Some(local),
                _ => None,
            },
            _ => None,
        }
    }
}
