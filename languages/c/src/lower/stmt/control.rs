//! Conditionals, loops and `switch`, with their labels.

use pincer_ir::{BinaryOp, Edges, Instr, Label};

use super::{Switch, Target};
use crate::ast::{Case, Expr, ExprKind, Loop, Mark, Site, Stmt};
use crate::lower::{Lowerer, quiet};

impl Lowerer<'_> {
    /// Lowers a body of an `if` or a loop, and tells whether it gives up. One that ends in a failure is a precaution,
    /// and so is quiet.
    fn arm(&mut self, body: &Stmt, is_quiet: bool) -> bool {
        let had_given_up = std::mem::take(&mut self.flow.has_given_up);
        let (outer, first, calls) = (self.flow.is_quiet, self.graph.source.statements.len(), self.flow.calls.len());
        (self.flow.is_quiet, self.flow.has_aborted) = (outer || is_quiet, false);
        self.stmt(body);
        if self.flow.has_aborted {
            self.graph.source.statements[first..].iter_mut().for_each(|statement| statement.quiet = true);
            self.flow.calls.truncate(calls);
        }
        self.flow.is_quiet = outer;
        std::mem::replace(&mut self.flow.has_given_up, had_given_up)
    }

    pub(super) fn conditional(&mut self, test: &Expr, arms: [Option<&Stmt>; 2], site: Site) {
        let is_quiet = !site.is_written || self.is_configuration(test);
        let (yes, no) = self.branch(test);
        let mut ends = Vec::new();
        for (number, (start, arm)) in [yes, no].into_iter().zip(arms).enumerate() {
            self.graph.join(start);
            if let Some(arm) = arm {
                self.flow.arm = number as u32;
                let is_precaution = quiet::guards_against_null(test, number == 0) || self.is_defensive(test, arm);
                if self.arm(arm, is_quiet || is_precaution) {
                    self.doubt_tested(test);
                }
            }
            ends.extend(self.graph.leave());
        }
        self.graph.join(ends);
    }

    pub(super) fn repetition(&mut self, parts: &Loop, site: Site, record: Option<usize>) {
        // The first clause is a child, so that the loop is not dead as a whole while that is reached.
        if let Some(init) = &parts.init {
            self.stmt(init);
        }
        self.locals.iter_mut().for_each(|local| local.is_untouched = false);
        parts.step.iter().for_each(|step| self.note_effect(step));
        let head = self.graph.target();
        if let (Some(record), true) = (record, site.is_written) {
            self.graph.source.statements[record].node = head;
        }
        let (mut done, breaks, mut continues) =
            self.in_loop(true, |this| if parts.tests_first { this.test(parts) } else { Edges::new() });
        done.extend(breaks);
        let is_configured = |test| self.is_configuration(test);
        let is_quiet = parts.tests_first && (!site.is_written || parts.condition.as_ref().is_some_and(is_configured));
        let (_, breaks, more) = self.in_loop(false, |this| this.arm(&parts.body, is_quiet));
        continues.extend(more);
        self.graph.join(continues);
        done.extend(breaks);
        let tail = self.graph.next_id();
        let (ends, breaks, continues) = self.in_loop(true, |this| {
            if let Some(step) = &parts.step {
                this.graph.span = step.site.span;
                this.effect(step);
            }
            if parts.tests_first { Edges::new() } else { this.test(parts) }
        });
        self.graph.connect(continues, tail);
        done.extend(ends.into_iter().chain(breaks));
        self.graph.jump(head);
        self.graph.join(done);
    }

    /// Goes on where the loop's condition holds, and gives the paths on which it does not.
    fn test(&mut self, parts: &Loop) -> Edges {
        let Some(test) = &parts.condition else { return Edges::new() };
        match test.kind {
            ExprKind::Const(ref value, false) if !value.is_zero() => Edges::new(),
            ExprKind::Const(ref value, _) if value.is_zero() && !parts.tests_first => self.graph.leave(),
            _ => {
                let (yes, no) = self.branch(test);
                self.graph.join(yes);
                no
            }
        }
    }

    pub(super) fn switch(&mut self, subject: &Expr, cases: &[Case], body: &Stmt, site: Site) {
        let ty = subject.ty.int().unwrap_or(self.layout.int);
        let value = self.int(subject, ty);
        let mut starts = Vec::new();
        for case in cases {
            let low = self.int(&case.low, ty);
            let is_met = match case.high.as_ref().map(|high| self.int(high, ty)) {
                Some(high) => value.range_test(low, BinaryOp::Le, high),
                None => value.clone().binary(BinaryOp::Eq, low),
            };
            let (yes, no) = self.split(is_met, case.span);
            starts.push(Edges::from_slice(&[yes]));
            self.graph.join([no]);
        }
        let is_quiet = self.flow.is_quiet || !site.is_written || self.is_configuration(subject);
        self.flow.switches.push(Switch { cases: starts, default: self.graph.leave(), is_quiet });
        self.flow.breaks.push(Target { live: self.flow.live.len(), ..Target::default() });
        let outer = std::mem::replace(&mut self.flow.is_quiet, is_quiet);
        self.stmt(body);
        self.flow.is_quiet = outer;
        self.graph.join(self.flow.breaks.pop().unwrap_or_default().exits);
        self.graph.join(self.flow.switches.pop().map(|switch| switch.default).unwrap_or_default());
    }

    pub(super) fn mark(&mut self, mark: &Mark) {
        self.flow.marks += 1;
        let starts = match (mark, self.flow.switches.last_mut()) {
            (Mark::Label(label, name, site), _) => {
                let node = self.graph.target();
                self.graph.step(Instr::Skip);
                self.flow.labels[*label].1 = node;
                self.graph.source.labels.extend(site.is_written.then(|| Label {
                    name: name.clone(),
                    span: site.token,
                    node,
                }));
                return;
            }
            (Mark::Case(index), Some(switch)) => {
                self.flow.is_quiet = switch.is_quiet;
                std::mem::take(&mut switch.cases[*index])
            }
            (_, switch) => switch.map(|switch| std::mem::take(&mut switch.default)).unwrap_or_default(),
        };
        self.graph.join(starts);
    }
}
