//! Statements and jumps.

mod control;

use pincer_ir::{Edge, Edges, FunctionId, Instr, NodeId, Op, Statement, StatementKind};
use rustc_hash::FxHashSet;

use super::Lowerer;
use super::layout::{FLAG, offset};
use super::quiet;
use super::rvalue::Rvalue;
use crate::ast::{Body, Expr, ExprKind, Mark, Site, Stmt, StmtKind, Type};
use crate::library::{Contract, Model};
use crate::points_to::Offsets;

/// Where the statement being lowered stands.
#[derive(Default)]
pub struct Flow {
    breaks: Vec<Target>,
    continues: Vec<Target>,
    switches: Vec<Switch>,
    /// For each label, the jumps to it and its node.
    labels: Vec<(Edges, NodeId)>,
    /// How many labels and cases have been lowered.
    pub marks: usize,
    /// How many variables in scope have a cleanup function.
    cleanups: usize,
    /// The locals in scope whose end takes some step.
    pub live: Vec<usize>,
    parent: Option<u32>,
    arm: u32,
    /// The statement is not worth a warning if it is dead.
    pub is_quiet: bool,
    /// The statements so far have ended the run in a place that is not meant to be reached.
    pub has_aborted: bool,
    /// The statements so far have made a call that is meant to end the run, but may return.
    pub has_given_up: bool,
    /// The locals that hold a macro's constant.
    pub configured: Vec<usize>,
    /// Those that hold a probe's.
    pub probed: Vec<usize>,
    /// The locals that the assertions so far speak of.
    pub asserted: FxHashSet<usize>,
    /// The calls that are not in quiet code.
    pub calls: Vec<(NodeId, FunctionId)>,
}

/// The jumps out of a loop or a `switch`, or to the end of a loop's body.
#[derive(Default)]
struct Target {
    exits: Edges,
    is_in_head: bool,
    /// How many of `Flow::live` are still in scope there.
    live: usize,
}

struct Switch {
    cases: Vec<Edges>,
    default: Edges,
    is_quiet: bool,
}

impl Flow {
    pub fn has_labels(&self) -> bool {
        !self.labels.is_empty()
    }

    pub fn may_repeat(&self) -> bool {
        !self.continues.is_empty() || !self.labels.is_empty()
    }
}

impl Lowerer<'_> {
    pub(super) fn function_body(&mut self, body: &Body) {
        self.flow.labels = vec![Default::default(); body.labels];
        self.graph.span = pincer_ir::text::Span { end: body.statement.site.span.start, ..body.span };
        self.graph.source.nodes[0] = self.graph.span;
        self.allocate_locals(body.parameters, self.source.is_some_and(|it| self.layout.file.functions[it].is_variadic));
        self.flow.live = (0..body.parameters).filter(|&local| self.has_end(local)).collect();
        match &body.statement.kind {
            StmtKind::Block(statements) if body.statement.site.is_written || body.span.is_empty() => {
                self.statements(statements)
            }
            _ => self.stmt(&body.statement),
        }
        self.graph.span = pincer_ir::text::Span { start: body.span.end.saturating_sub(1), ..body.span };
        let is_main = self.source == self.layout.effects.main;
        self.give_back(if is_main { Rvalue::Int(0.into()) } else { Rvalue::Opaque }, closing(body.statement.site));
        for (jumps, node) in std::mem::take(&mut self.flow.labels) {
            self.graph.connect(jumps, node);
        }
    }

    fn statements(&mut self, mut statements: &[Stmt]) {
        let mut before_probe = None;
        while let Some((first, rest)) = statements.split_first() {
            statements = rest;
            match rest
                .first()
                .filter(|next| self.frees_owner(first) && matches!(next.kind, StmtKind::Expr(_) | StmtKind::Declare(_)))
            {
                Some(next) if !self.is_call_of_free(next) => {
                    self.with_late_leak(|this| this.stmt(first), |this| this.stmt(next));
                    statements = &rest[1..];
                }
                _ => self.stmt(first),
            }
            // If the arm of a probe's test leaves, the rest of the block is the other arm.
            if let StmtKind::If(test, arm, None) = &first.kind
                && arm.ends_in_jump()
                && self.tests_probe(test)
            {
                before_probe.get_or_insert(std::mem::replace(&mut self.flow.is_quiet, true));
            }
            // After a `switch` that covers every value, the compiler still asks for a `return`.
            if let (StmtKind::Switch(..), [last @ Stmt { kind: StmtKind::Return(_), .. }, rest @ ..]) =
                (&first.kind, statements)
            {
                let outer = std::mem::replace(&mut self.flow.is_quiet, true);
                self.stmt(last);
                (self.flow.is_quiet, statements) = (outer, rest);
            }
        }
        self.flow.is_quiet = before_probe.unwrap_or(self.flow.is_quiet);
    }

    fn is_call_of_free(&self, stmt: &Stmt) -> bool {
        let StmtKind::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = &stmt.kind else { return false };
        matches!(callee.kind, ExprKind::Function(index) if self.layout.effects.model(index) == Model::Library(Contract::Free))
    }

    /// Whether it frees an object that may have pointers to others.
    fn frees_owner(&self, stmt: &Stmt) -> bool {
        let (points_to, StmtKind::Expr(call)) = (self.layout.effects.points_to(), &stmt.kind) else { return false };
        let mut targets = call.operands().skip(1).flat_map(|argument| points_to.targets(argument));
        self.is_call_of_free(stmt)
            && targets.any(|it| self.may_lead_to_heap(&points_to.stored_in(it.site, Offsets::ANY)))
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let site = stmt.site;
        let outer = (self.graph.span, self.flow.parent, self.flow.arm);
        let (start, record) = (self.graph.next_id(), self.record(stmt));
        let had_aborted = self.flow.has_aborted;
        self.graph.span = site.span;
        match &stmt.kind {
            StmtKind::Empty => {}
            StmtKind::Expr(expr) => {
                self.effect(expr);
                self.note_effect(expr);
                // `assert(0)` and its like say themselves that they are dead.
                if let (Some(record), true) = (record, self.flow.has_aborted && !had_aborted) {
                    self.graph.source.statements[record].quiet = true;
                }
            }
            StmtKind::Declare(declarations) => {
                for declaration in declarations {
                    self.declare(declaration);
                    let value = declaration.init.as_ref().filter(|it| it.items.len() == 1).map(|it| &it.items[0].value);
                    self.note_assignment(declaration.local, value);
                    self.flow.cleanups += usize::from(declaration.cleanup.is_some());
                }
            }
            StmtKind::Block(statements) => self.scoped(site, |this| this.statements(statements)),
            StmtKind::If(test, yes, no) => self.conditional(test, [Some(yes), no.as_deref()], site),
            StmtKind::Loop(parts) => {
                self.scoped(Site { span: parts.header, ..site }, |this| this.repetition(parts, site, record))
            }
            StmtKind::Switch(value, cases, body) => self.switch(value, cases, body, site),
            StmtKind::Marked(marks, inner) => {
                marks.iter().for_each(|mark| self.mark(mark));
                self.flow.is_quiet |= marks.iter().any(|mark| matches!(mark, Mark::Default));
                self.stmt(inner);
            }
            StmtKind::Goto(label) => {
                self.leave_by_goto(site);
                let exits = self.jump();
                self.flow.labels[*label].0.extend(exits);
            }
            StmtKind::ComputedGoto(target) => {
                self.effect(target);
                self.maybe_goto();
                self.graph.push(Op::Halt);
            }
            StmtKind::Assembly(operands, may_jump) => {
                self.lose(operands);
                self.unknown_code();
                if *may_jump {
                    self.maybe_goto();
                }
            }
            StmtKind::Break => self.leave_body(|flow| &mut flow.breaks, site),
            StmtKind::Continue => self.leave_body(|flow| &mut flow.continues, site),
            StmtKind::Return(value) => self.leave_function(value.as_ref(), site),
        }
        if matches!(stmt.kind, StmtKind::If(..) | StmtKind::Loop(_) | StmtKind::Switch(..)) {
            self.flow.has_aborted = had_aborted;
        }
        if record.is_some() && !site.is_written && self.graph.is_cut_off() && start < self.graph.next_id() {
            self.graph.join([Edge::Ghost(start)]);
        }
        (self.graph.span, self.flow.parent, self.flow.arm) = outer;
    }

    /// Lists a statement, and makes it the parent of those to come. A use of a macro counts as one statement.
    fn record(&mut self, stmt: &Stmt) -> Option<usize> {
        let (site, statements) = (stmt.site, &self.graph.source.statements);
        let kind = match &stmt.kind {
            _ if site.span.is_empty() || statements.last().is_some_and(|last| last.span.start >= site.span.start) => {
                None
            }
            StmtKind::Empty | StmtKind::Marked(..) => None,
            StmtKind::Block(_) if site.is_written => None,
            StmtKind::Declare(declarations) if declarations.is_empty() => None,
            _ if !site.is_written => Some(StatementKind::Simple),
            StmtKind::If(..) | StmtKind::Switch(..) => Some(StatementKind::Conditional),
            StmtKind::Loop(parts) => Some(StatementKind::Loop { header: parts.header }),
            StmtKind::Goto(_) | StmtKind::ComputedGoto(_) | StmtKind::Return(_) => Some(StatementKind::Jump),
            StmtKind::Break | StmtKind::Continue => Some(StatementKind::Jump),
            _ => Some(StatementKind::Simple),
        }?;
        let keyword = match &stmt.kind {
            StmtKind::Expr(Expr { kind: ExprKind::Assign(..), site, .. }) => site.token,
            _ => site.token,
        };
        let (parent, arm) = (self.flow.parent, self.flow.arm);
        let previous = statements.last().filter(|last| (last.parent, last.arm) == (parent, arm));
        let quiet = self.flow.is_quiet || quiet::is_formality(stmt, previous, &self.program.text);
        let (node, statements) = (self.graph.here(), &mut self.graph.source.statements);
        statements.push(Statement { kind, span: site.span, keyword, node, parent, arm, quiet });
        (self.flow.parent, self.flow.arm) = (Some(statements.len() as u32 - 1), 0);
        Some(statements.len() - 1)
    }

    /// A scope, at whose end the cleanup functions of its variables run.
    fn scoped<T>(&mut self, site: Site, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, live) = (self.flow.cleanups, self.flow.live.len());
        let result = lower(self);
        if std::mem::replace(&mut self.flow.cleanups, outer) > outer {
            self.unknown_code();
        }
        let ended = self.flow.live.split_off(live);
        if !ended.is_empty() && !self.graph.is_cut_off() {
            let span = std::mem::replace(&mut self.graph.span, closing(site).span);
            self.end_scopes(&ended, false, &[], closing(site));
            self.graph.span = span;
        }
        result
    }

    /// Any jump may leave the scope of a cleanup function.
    fn jump(&mut self) -> Edges {
        if self.flow.cleanups > 0 {
            self.unknown_code();
        }
        self.graph.leave()
    }

    /// An edge that a run may or may not take.
    fn maybe(&mut self) -> Edge {
        let is_taken = self.opaque(FLAG);
        let (yes, no) = self.graph.hidden_branch(is_taken.expr);
        self.graph.join([no]);
        yes
    }

    fn maybe_goto(&mut self) {
        self.doubt_scopes(|_| true);
        for label in 0..self.flow.labels.len() {
            let taken = self.maybe();
            self.flow.labels[label].0.push(taken);
        }
    }

    /// `break` or `continue`. In the head of a loop, clang means that loop and gcc the one around it.
    fn leave_body(&mut self, targets: fn(&mut Flow) -> &mut Vec<Target>, site: Site) {
        let exits = self.jump();
        self.graph.join(exits);
        let live = targets(&mut self.flow).last().map_or(0, |target| target.live);
        let ended = self.flow.live.get(live..).unwrap_or_default().to_vec();
        self.end_scopes(&ended, false, &[], site);
        for level in (0..targets(&mut self.flow).len()).rev() {
            let is_sure = !targets(&mut self.flow)[level].is_in_head || level == 0;
            let exits = if is_sure { self.graph.leave() } else { Edges::from_slice(&[self.maybe()]) };
            targets(&mut self.flow)[level].exits.extend(exits);
            if is_sure {
                break;
            }
        }
    }

    /// Lowers a part of a loop, and gives its `break`s and `continue`s.
    fn in_loop<T>(&mut self, is_in_head: bool, lower: impl FnOnce(&mut Self) -> T) -> (T, Edges, Edges) {
        let live = self.flow.live.len();
        self.flow.breaks.push(Target { exits: Edges::new(), is_in_head, live });
        self.flow.continues.push(Target { exits: Edges::new(), is_in_head, live });
        let result = lower(self);
        let exits = |targets: &mut Vec<Target>| targets.pop().unwrap_or_default().exits;
        (result, exits(&mut self.flow.breaks), exits(&mut self.flow.continues))
    }

    pub(super) fn statement_expression(&mut self, statements: &[Stmt], ty: &Type, site: Site) -> Rvalue {
        let Some((mut last, before)) = statements.split_last() else { return Rvalue::Opaque };
        let mut owners = Vec::new();
        let value = self.scoped(site, |this| {
            before.iter().for_each(|statement| this.stmt(statement));
            while let StmtKind::Marked(marks, inner) = &last.kind {
                marks.iter().for_each(|mark| this.mark(mark));
                last = inner;
            }
            match &last.kind {
                StmtKind::Expr(expr) if !matches!(ty, Type::Void) => {
                    let value = this.value(expr);
                    let value = this.convert(value, ty);
                    let value = this.kept(value, ty);
                    owners = this.hold(this.objects_in(&value, ty));
                    value
                }
                _ => {
                    this.stmt(last);
                    Rvalue::Opaque
                }
            }
        });
        owners.into_iter().for_each(|owner| _ = self.graph.step(Instr::Unset(owner)));
        value
    }

    fn leave_function(&mut self, value: Option<&Expr>, site: Site) {
        let value = value.map_or(Rvalue::Opaque, |value| self.value(value));
        self.give_back(value, site);
    }

    fn give_back(&mut self, value: Rvalue, site: Site) {
        let Some(index) = self.source else { return };
        let (ty, live) = (&self.layout.file.functions[index].result, self.flow.live.clone());
        let mut value = self.convert(value, ty);
        if self.graph.is_cut_off() && matches!(value, Rvalue::Opaque) {
            self.graph.push(Op::Return(None));
            return;
        }
        if self.flow.cleanups > 0 || !live.is_empty() && ty.has_pointers() && !ty.is_bulky() {
            value = self.kept(value, ty);
        }
        if self.flow.cleanups > 0 {
            self.unknown_code();
        }
        if matches!(ty, Type::Record(_)) {
            self.write(&self.result_place(index), value.clone(), 0, false);
        }
        if !live.is_empty() {
            let kept = self.objects_in(&value, ty);
            self.hold(kept.clone());
            self.end_scopes(&live, true, &kept, site);
        }
        let result = match (value, self.layout.result_offset.filter(|_| ty.is_pointer())) {
            (value, Some(carrier)) => {
                let pointer = self.as_pointer(value);
                self.set(carrier, pointer.offset);
                self.set(offset(carrier, 1), pointer.size);
                Some(pointer.object)
            }
            (Rvalue::Int(value) | Rvalue::Float(value, _), _) => Some(value),
            _ => None,
        };
        self.graph.push(Op::Return(result.map(|value| value.expr)));
    }
}

/// The last character of a block or a loop.
fn closing(site: Site) -> Site {
    let span = pincer_ir::text::Span { start: site.span.end.saturating_sub(1).max(site.span.start), ..site.span };
    Site { span, token: span, is_written: false }
}
