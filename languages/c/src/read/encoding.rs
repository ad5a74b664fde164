//! Clang encodes every literal in UTF-8. In a build that does not, the bytes and the length of one that is not ASCII
//! are unknown, and so is each constant that clang has computed from them.

use clang_sys::*;
use rustc_hash::FxHashSet;

use super::lengths::in_type;
use crate::clang::{Cursor, Location};
use crate::scan;

#[derive(Default)]
pub struct Encoding<'u> {
    /// `None` in a build that uses UTF-8. Else the places of the declarations that rest on such a literal.
    affected: Option<FxHashSet<Location<'u>>>,
    /// The length of some array type is computed from one, so that no length is trusted.
    pub spoils_lengths: bool,
}

impl<'u> Encoding<'u> {
    pub fn other_than_utf8(declarations: &[Cursor<'u>]) -> Encoding<'u> {
        let mut encoding = Encoding { affected: Some(FxHashSet::default()), spoils_lengths: false };
        let mut stack: Vec<_> = declarations.iter().rev().copied().collect();
        while let Some(cursor) = stack.pop() {
            let affects_any = |cursors: &[Cursor<'u>]| cursors.iter().any(|&it| encoding.affects(it));
            let (kind, children) = (cursor.kind(), cursor.children());
            let spoils = match kind {
                CXCursor_VarDecl | CXCursor_ParmDecl | CXCursor_FieldDecl | CXCursor_TypedefDecl => {
                    affects_any(&in_type(cursor))
                }
                CXCursor_CStyleCastExpr => affects_any(&in_type(cursor)),
                CXCursor_CompoundLiteralExpr => cursor.ty().kind() == CXType_ConstantArray && affects_any(&children),
                // The designators of an initialiser.
                CXCursor_UnexposedExpr if cursor.ty().kind() == CXType_Void => affects_any(&in_type(cursor)),
                _ => false,
            };
            // Each constant of an enum may count on from the one before.
            if matches!(kind, CXCursor_VarDecl | CXCursor_EnumDecl) && affects_any(&children) {
                let constants = children.iter().filter(|it| it.kind() == CXCursor_EnumConstantDecl);
                let places =
                    constants.chain([&cursor, &cursor.canonical()]).map(|it| it.location()).collect::<Vec<_>>();
                encoding.affected.get_or_insert_default().extend(places);
            }
            encoding.spoils_lengths |= spoils;
            stack.extend(children.into_iter().rev());
        }
        encoding
    }

    /// Whether the syntax has such a literal in it, or names something that rests on one.
    pub fn affects(&self, cursor: Cursor<'u>) -> bool {
        let Some(affected) = &self.affected else { return false };
        let mut stack = vec![cursor];
        while let Some(cursor) = stack.pop() {
            let is_affected = match cursor.kind() {
                CXCursor_StringLiteral => scan::string_bytes(&cursor.name()).is_some_and(|bytes| !bytes.is_ascii()),
                CXCursor_DeclRefExpr => {
                    cursor.referenced().is_some_and(|it| affected.contains(&it.canonical().location()))
                }
                _ => false,
            };
            if is_affected {
                return true;
            }
            stack.extend(cursor.children());
        }
        false
    }

    /// Whether an array of characters may have its length from such a literal.
    pub fn hides_length(&self, variable: Cursor<'u>) -> bool {
        self.affected.is_some()
            && variable.ty().kind() == CXType_ConstantArray
            && variable.ty().element().bytes() == Some(1)
            && in_type(variable).is_empty()
            && variable.initialiser().is_some_and(|initialiser| self.affects(initialiser))
    }
}
