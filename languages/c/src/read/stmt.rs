//! Statements.

use clang_sys::*;
use pincer_ir::text::Span;

use super::expr::assertion;
use super::opaque::{addressed, optional};
use super::{MALFORMED, Reader, Reading, exactly};
use crate::ast::{Case, Expr, ExprKind, Loop, Mark, Site, Stmt, StmtKind};
use crate::clang::Cursor;
use crate::scan;

impl<'u> Reader<'u> {
    pub(super) fn stmt(&mut self, cursor: Cursor<'u>) -> Reading<Stmt> {
        let site = self.statement_site(cursor);
        let outer = std::mem::replace(&mut self.frame.statement, site.span);
        let kind = self.nested(|reader| reader.stmt_kind(cursor, site))?;
        self.frame.statement = outer;
        Ok(Stmt { kind, site })
    }

    pub(super) fn block(&mut self, block: Cursor<'u>) -> Reading<Vec<Stmt>> {
        let end = self.whole_span(block).unwrap_or_default().end;
        let read = |reader: &mut Self, child| {
            let statement = reader.stmt(child)?;
            let may_be_skipped = reader.frame.is_parallel && !matches!(statement.kind, StmtKind::Declare(_));
            Ok(if may_be_skipped { optional(statement) } else { statement })
        };
        self.scoped(end, |reader| block.children().into_iter().map(|child| read(reader, child)).collect())
    }

    fn scoped<T>(&mut self, end: u32, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame.scope_end, end);
        let result = read(self);
        self.frame.scope_end = outer;
        result
    }

    fn stmt_kind(&mut self, cursor: Cursor<'u>, site: Site) -> Reading<StmtKind> {
        Ok(match cursor.kind() {
            _ if cursor.is_expression() => StmtKind::Expr(self.expr(cursor)?),
            CXCursor_NullStmt => StmtKind::Empty,
            CXCursor_CompoundStmt => StmtKind::Block(self.block(cursor)?),
            CXCursor_DeclStmt => {
                let mut declarations = Vec::new();
                cursor.children().into_iter().try_for_each(|child| self.declaration(child, &mut declarations))?;
                StmtKind::Declare(declarations)
            }
            CXCursor_IfStmt => self.conditional(cursor, site)?,
            CXCursor_WhileStmt | CXCursor_DoStmt | CXCursor_ForStmt => {
                StmtKind::Loop(Box::new(self.scoped(site.span.end, |reader| reader.repetition(cursor, site))?))
            }
            CXCursor_SwitchStmt => {
                let [value, body] = exactly(cursor.children())?;
                let value = self.expr(value)?;
                self.frame.switches.push(Vec::new());
                let body = self.stmt(body)?;
                StmtKind::Switch(value, self.frame.switches.pop().ok_or(MALFORMED)?, Box::new(body))
            }
            CXCursor_LabelStmt | CXCursor_CaseStmt | CXCursor_DefaultStmt => self.marked(cursor)?,
            CXCursor_GotoStmt => StmtKind::Goto(self.label_of(cursor)?),
            CXCursor_IndirectGotoStmt => StmtKind::ComputedGoto(self.expr(cursor.operands().pop().ok_or(MALFORMED)?)?),
            CXCursor_BreakStmt => StmtKind::Break,
            CXCursor_ContinueStmt => StmtKind::Continue,
            CXCursor_ReturnStmt => StmtKind::Return(self.exprs(cursor.operands())?.pop()),
            CXCursor_AsmStmt | CXCursor_MSAsmStmt => self.assembly(cursor)?,
            // A statement with attributes, such as `[[fallthrough]];`.
            CXCursor_UnexposedStmt => {
                let [inner] = exactly(cursor.children())?;
                self.stmt(inner)?.kind
            }
            _ => return Err(MALFORMED),
        })
    }

    fn conditional(&mut self, cursor: Cursor<'u>, site: Site) -> Reading<StmtKind> {
        let mut children = cursor.children().into_iter();
        let test = self.expr(children.next().filter(|test| test.is_expression()).ok_or(MALFORMED)?)?;
        let yes = self.stmt(children.next().ok_or(MALFORMED)?)?;
        let no = children.next().map(|no| self.stmt(no)).transpose()?;
        fn as_expr(arm: Option<&Stmt>) -> Option<Option<&Expr>> {
            match arm.map(|arm| &arm.kind) {
                None | Some(StmtKind::Empty) => Some(None),
                Some(StmtKind::Expr(expr)) => Some(Some(expr)),
                _ => None,
            }
        }
        let arms = as_expr(Some(&yes)).zip(as_expr(no.as_ref())).filter(|_| !site.is_written);
        Ok(match arms.and_then(|(yes, no)| self.asserted_truth(yes, no)) {
            Some(truth) => StmtKind::Expr(assertion(test, truth, self.site(cursor))),
            None => StmtKind::If(test, Box::new(yes), no.map(Box::new)),
        })
    }

    fn repetition(&mut self, cursor: Cursor<'u>, site: Site) -> Reading<Loop> {
        let mut children = cursor.children();
        let tests_first = cursor.kind() != CXCursor_DoStmt;
        if !tests_first {
            children.reverse();
        }
        let body = children.pop().ok_or(MALFORMED)?;
        let present = match cursor.kind() {
            CXCursor_ForStmt => self.for_clauses(cursor, site, children.len()).ok_or(MALFORMED)?,
            _ => [false, true, false],
        };
        let mut children = children.into_iter();
        let [init, condition, step] = present.map(|is_present| is_present.then(|| children.next()).flatten());
        let header_end = tests_first.then(|| scan::end_of_use(self.text, site.span.start as usize) as u32);
        Ok(Loop {
            init: init.map(|init| self.stmt(init)).transpose()?,
            condition: self.exprs(condition)?.pop(),
            step: self.exprs(step)?.pop(),
            body: self.stmt(body)?,
            tests_first,
            header: Span { end: header_end.unwrap_or(site.token.end).min(site.span.end), ..site.span },
        })
    }

    /// libclang gives a `for` only the clauses that it has, without saying which they are.
    fn for_clauses(&mut self, cursor: Cursor<'u>, site: Site, count: usize) -> Option<[bool; 3]> {
        let agrees = |present: &[bool; 3]| present.iter().filter(|&&is_present| is_present).count() == count;
        let written = site.is_written.then(|| scan::for_clauses(self.text, site.span.start as usize)).flatten();
        let known = [Some([false; 3]), Some([true; 3]), written].into_iter().flatten().find(agrees);
        known.or_else(|| self.printed().for_clauses.get(&cursor.location()).copied().filter(agrees))
    }

    /// A run of labels is read in a loop, since clang nests each in the one before.
    fn marked(&mut self, mut cursor: Cursor<'u>) -> Reading<StmtKind> {
        let mut marks = Vec::new();
        while matches!(cursor.kind(), CXCursor_LabelStmt | CXCursor_CaseStmt | CXCursor_DefaultStmt) {
            let mut children = cursor.children();
            let inner = children.pop().ok_or(MALFORMED)?;
            marks.push(match cursor.kind() {
                CXCursor_LabelStmt => {
                    Mark::Label(self.label(cursor), cursor.name().into(), self.statement_site(cursor))
                }
                CXCursor_DefaultStmt => Mark::Default,
                _ => {
                    let mut bounds = children.into_iter().map(|bound| self.case_bound(bound));
                    let (low, high) = (bounds.next().ok_or(MALFORMED)??, bounds.next().transpose()?);
                    let span = high.as_ref().map_or(low.site.span, |high| low.site.span.to(high.site.span));
                    let keyword = self.name_span(cursor).filter(|keyword| keyword.of(self.text) == "case");
                    let cases = self.frame.switches.last_mut().ok_or(MALFORMED)?;
                    cases.push(Case { low, high, span: keyword.map_or(span, |keyword| keyword.to(span)) });
                    Mark::Case(cases.len() - 1)
                }
            });
            cursor = inner;
        }
        Ok(StmtKind::Marked(marks, Box::new(self.stmt(cursor)?)))
    }

    fn case_bound(&mut self, bound: Cursor<'u>) -> Reading<Expr> {
        let ty = self.ty(bound.ty());
        match ty.int().filter(|ty| ty.bits <= 64 && !self.encoding.affects(bound)).and_then(|_| bound.evaluate()) {
            Some(value) => Ok(Expr::new(ExprKind::Const(value, false), ty, self.site(bound))),
            None => self.expr(bound),
        }
    }

    fn label(&mut self, label: Cursor<'u>) -> usize {
        let next = self.frame.labels.len();
        *self.frame.labels.entry(label.location()).or_insert(next)
    }

    /// The label that a `goto` names.
    fn label_of(&mut self, cursor: Cursor<'u>) -> Reading<usize> {
        let [reference] = exactly(cursor.children())?;
        Ok(self.label(reference.referenced().ok_or(MALFORMED)?))
    }

    /// Every place among the operands is taken to be an output. libclang does not show the labels of `asm goto`.
    fn assembly(&mut self, cursor: Cursor<'u>) -> Reading<StmtKind> {
        self.frame.has_assembly = true;
        let may_jump = cursor.kind() == CXCursor_MSAsmStmt || !self.printed().lacks_asm_goto;
        Ok(StmtKind::Assembly(self.exprs(cursor.operands())?.into_iter().map(addressed).collect(), may_jump))
    }
}
