//! Conditions. `&&` and `||` stay one pure expression unless the right side has a check or an effect.

use pincer_ir::text::Span;
use pincer_ir::{self as ir, BinaryOp, CheckKind, Instr, Op};
use pincer_ir::{Edge, Edges};

use super::Lowerer;
use super::layout::FLAG;
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Expr, ExprKind, Site, Type};

/// A condition that is partly evaluated.
struct Condition {
    /// The paths on which it is already known to be true, and false.
    yes: Edges,
    no: Edges,
    /// What decides it on the present path.
    rest: Value,
    /// The text of `rest`.
    span: Span,
}

impl Condition {
    fn swapped(self) -> Condition {
        Condition { yes: self.no, no: self.yes, ..self }
    }

    fn is_pure(&self) -> bool {
        self.yes.is_empty() && self.no.is_empty()
    }
}

impl Lowerer<'_> {
    fn condition(&mut self, expr: &Expr) -> Condition {
        let condition = match &expr.kind {
            ExprKind::Not(operand) => {
                let inner = self.condition(operand).swapped();
                Condition { rest: inner.rest.not(), span: expr.site.span, ..inner }
            }
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => self.junction(*op, left, right, expr),
            ExprKind::Cast(operand) if keeps_truth(&operand.ty, &expr.ty) => return self.condition(operand),
            _ => {
                self.signs_only.insert(expr.id());
                let value = self.value(expr);
                return Condition {
                    yes: Edges::new(),
                    no: Edges::new(),
                    rest: self.truth_of(value),
                    span: expr.site.span,
                };
            }
        };
        if condition.is_pure() {
            self.mention_value(expr.site, &condition.rest);
        }
        let rest = if condition.rest.is_large() { self.spill(condition.rest.boolean(), FLAG) } else { condition.rest };
        Condition { rest, ..condition }
    }

    /// Written for `&&`; `||` swaps the outcomes on the way in and out.
    fn junction(&mut self, op: BinaryOp, left: &Expr, right: &Expr, whole: &Expr) -> Condition {
        let oriented = |condition: Condition| if op == BinaryOp::Or { condition.swapped() } else { condition };
        let mut first = oriented(self.condition(left));
        let test = self.graph.next_id();
        let (yes, no) = self.split(first.rest.clone(), first.span);
        let (go_on, stop) = if op == BinaryOp::Or { (no, yes) } else { (yes, no) };
        self.graph.join(first.yes.iter().copied().chain([go_on]));
        let second = oriented(self.condition(right));
        // A check that cannot fail may as well be passed on both paths.
        let is_harmless = |instr: &Instr| match instr {
            Instr::Check(_, condition) => *condition == ir::Expr::int(1),
            _ => *instr == Instr::Skip,
        };
        if second.is_pure() && first.yes.is_empty() && self.graph.dissolve(test, is_harmless) {
            self.guard_reads(test, &if op == BinaryOp::Or { first.rest.clone().not() } else { first.rest.clone() });
            let span = if first.no.is_empty() { whole.site.span } else { first.span.to(second.span) };
            return oriented(Condition { rest: first.rest.binary(op, second.rest), span, ..first });
        }
        first.no.push(stop);
        first.no.extend(second.no);
        oriented(Condition { no: first.no, ..second })
    }

    pub(super) fn split(&mut self, condition: Value, span: Span) -> (Edge, Edge) {
        match condition.truth() {
            Some(truth) if condition.is_configured => self.graph.decided_branch(truth),
            _ => self.graph.branch(condition.expr, span),
        }
    }

    /// The paths on which the condition is true, and false.
    pub(super) fn branch(&mut self, expr: &Expr) -> (Edges, Edges) {
        if let Some(paths) = self.countdown(expr) {
            return paths;
        }
        let Condition { mut yes, mut no, rest, span } = self.condition(expr);
        let (last_yes, last_no) = self.split(rest, span);
        yes.push(last_yes);
        no.push(last_no);
        (yes, no)
    }

    /// `n--` or `n-- > 0` on an unsigned variable. It is tested before it may wrap around, so that it keeps its bounds.
    fn countdown(&mut self, test: &Expr) -> Option<(Edges, Edges)> {
        let (step, comparison, bound) = match &test.kind {
            ExprKind::Binary(op, step, bound) if op.is_comparison() => (&**step, *op, bound.constant()?),
            _ => (test, BinaryOp::Ne, 0.into()),
        };
        let ExprKind::Step { op, is_postfix: true, target } = &step.kind else { return None };
        let (ExprKind::Object(_), Type::Int(ty)) = (&target.kind, &target.ty) else { return None };
        if self.layout.promoted(&target.ty)?.signed {
            return None;
        }
        let mut place = self.place(target, true);
        let old = self.read(&place, true);
        let old = self.as_int(old, *ty);
        let (yes, no) = self.split(old.clone().binary(comparison, Value::constant(bound)), test.site.span);
        // Neither write tells all that the variable may be afterwards.
        place.site = Site::default();
        let [yes, no] = [yes, no].map(|path| {
            self.graph.join([path]);
            self.write(&place, Rvalue::Int(old.clone().binary(*op, Value::constant(1))), 0, false);
            self.graph.leave()
        });
        Some((yes, no))
    }

    /// Takes one step on each path, given what the condition is there.
    fn on_each_path(&mut self, condition: Condition, step: impl Fn(&mut Self, ir::Expr)) {
        step(self, condition.rest.expr);
        for (truth, paths) in [(true, condition.yes), (false, condition.no)] {
            if !paths.is_empty() {
                let others = self.graph.leave();
                self.graph.join(paths);
                step(self, ir::Expr::int(truth));
                self.graph.join(others);
            }
        }
    }

    pub(super) fn truth_value(&mut self, expr: &Expr) -> Value {
        let condition = self.condition(expr);
        if condition.is_pure() {
            return condition.rest.boolean();
        }
        let result = self.temporary(FLAG);
        self.on_each_path(Condition { rest: condition.rest.boolean(), ..condition }, |this, truth| {
            this.graph.step(Instr::Assign(result, truth));
        });
        let value = Value::var(result, FLAG);
        self.mention_value(expr.site, &value);
        value
    }

    /// One check, with a node on each path, so that it is reached whenever the assertion is.
    pub(super) fn assertion(&mut self, test: &Expr, site: Site) -> Rvalue {
        self.note_assertion(test);
        let condition = self.condition(test);
        if condition.is_pure() && condition.rest.as_constant().is_some_and(|truth| truth.is_zero()) {
            return self.failure(site);
        }
        let check = self.new_check(CheckKind::Assertion, site, None, None);
        self.on_each_path(condition, |this, truth| this.check(check, truth));
        Rvalue::Opaque
    }

    pub(super) fn failure(&mut self, site: Site) -> Rvalue {
        let check = self.new_check(CheckKind::Assertion, site, None, None);
        self.check(check, ir::Expr::int(0));
        self.abort()
    }

    /// Ends the run where it was never meant to get. What follows is there just in case.
    pub(super) fn abort(&mut self) -> Rvalue {
        let halt = self.graph.push(Op::Halt);
        self.graph.join([Edge::Ghost(halt)]);
        self.flow.has_aborted = true;
        Rvalue::Opaque
    }

    pub(super) fn assumption(&mut self, test: &Expr) -> Rvalue {
        let condition = self.condition(test);
        self.on_each_path(condition, |this, truth| {
            this.graph.step(if truth == ir::Expr::int(1) { Instr::Skip } else { Instr::Assume(truth) });
        });
        Rvalue::Opaque
    }
}

fn keeps_truth(from: &Type, to: &Type) -> bool {
    from.int().zip(to.int()).is_some_and(|(from, wider)| matches!(to, Type::Bool) || from.bits <= wider.bits)
}
