//! Lowers statements. Each adds at least one node, and its first is reached exactly when it starts.

use pincer_ir::Edges;
use pincer_ir::text::Span;
use pincer_ir::{
    Body, Check, CheckKind, CheckSite, Contents, Expr, Input, InputKind, Instr, Label, Mentioned, NodeId, Op,
    Statement, StatementKind,
};

use super::Lowerer;
use super::condition::Demand;
use super::expression::Target;
use crate::tree::{Damage, StmtKind, TermKind};

/// The jumps out of a loop's body so far.
#[derive(Default)]
pub struct Loop {
    pub breaks: Edges,
    pub continues: Edges,
}

impl<'a> Lowerer<'a, '_> {
    pub fn statement(&mut self, index: usize) {
        self.rejoin_distrust();
        if self.unit.ends_too_early(index) {
            self.distrusting(|this| this.dispatch(index));
        } else {
            self.dispatch(index);
        }
    }

    fn dispatch(&mut self, index: usize) {
        self.deeper(|this| match this.source.statement(index).kind {
            StmtKind::Label => this.label(index),
            StmtKind::Function => this.misplaced_function(index),
            _ if this.is_broken(index) => this.broken(index),
            StmtKind::Block | StmtKind::Body => this.sequence(index, None),
            StmtKind::If => this.conditional(index),
            StmtKind::While => this.repetition(index),
            _ => this.simple(index),
        });
    }

    /// Lists the statement, which starts at the next node, and gives its index in the list.
    pub fn begin(&mut self, index: usize, kind: StatementKind, keyword: Span) -> u32 {
        self.graph.span = self.source.statement_span(index);
        self.variables.busy_temporaries = 0;
        let (node, (parent, arm)) = (self.graph.next_id(), self.parent);
        // A `fail` is there to be dead.
        let quiet = kind == StatementKind::Broken || self.source.statement(index).kind == StmtKind::Fail;
        if kind != StatementKind::Broken {
            self.name_point(index);
            self.warn_of_signs(index, keyword);
        }
        self.place_labels(node);
        self.graph.source.statements.push(Statement { kind, span: self.graph.span, keyword, node, parent, arm, quiet });
        self.graph.source.statements.len() as u32 - 1
    }

    fn label(&mut self, index: usize) {
        self.name_point(index);
        if self.source.statement(index).size > 1 {
            self.statement(index + 1);
        }
    }

    /// Adds the label that the statement is, or has at its condition.
    fn name_point(&mut self, index: usize) {
        let Some(token) = self.source.label_token(index) else { return };
        let (name, span) =
            (self.source.spelling(token).trim_matches(['^', '{', '}', '.']), self.source.token(token).span);
        if let Some(first) = self.label_spans.insert(name, span).filter(|_| name != "•") {
            let message = format!("the label `{name}` is used twice: expected another name");
            self.unit.placement_error(span, message, Some((first, "the earlier label")));
        }
        self.graph.source.labels.push(Label { name: name.into(), span, node: NodeId::default() });
    }

    fn place_labels(&mut self, node: NodeId) {
        self.graph.source.labels[self.placed_labels..].iter_mut().for_each(|label| label.node = node);
        self.placed_labels = self.graph.source.labels.len();
    }

    /// Gives the labels at the end of a body a node that only falling off that end reaches.
    pub fn end_body(&mut self) {
        if let Some(label) = self.graph.source.labels.get(self.placed_labels) {
            let span = label.span;
            self.place_labels(self.graph.next_id());
            self.graph.step_at(Instr::Skip, span);
        }
    }

    fn misplaced_function(&mut self, index: usize) {
        if self.parent.0.is_some() || !self.is_top_level {
            let keyword = self.source.token(self.source.statement(index).first).span;
            let message = "a function cannot be defined inside another statement: expected it at the top level";
            self.unit.placement_error(keyword, message.into(), None);
        }
        if self.source.statement(index).damage == Damage::Unclosed {
            // It has swallowed statements that may be meant to stand here.
            self.graph.span = self.source.token(self.source.statement(index).first).span;
            self.end_body();
            self.anything();
        }
    }

    fn arm(&mut self, index: usize, parent: u32, arm: u32) {
        let outer = std::mem::replace(&mut self.parent, (Some(parent), arm));
        self.statement(index);
        self.end_body();
        self.parent = outer;
    }

    fn conditional(&mut self, index: usize) {
        let statement = self.source.statement(index);
        let listed = self.begin(index, StatementKind::Conditional, self.source.token(statement.first).span);
        let no = self.condition(statement.expression());
        let mark = self.variables.mark();
        self.arm(index + 1, listed, 0);
        let mut given = self.variables.undo(mark);
        let after_yes = self.graph.switch_to(no);
        if let Some(otherwise) = self.source.tree.children(index).nth(1) {
            self.arm(otherwise, listed, 1);
        }
        if !after_yes.is_empty() {
            if !self.graph.is_cut_off() {
                given.retain(|&var| self.variables.has_value(var));
            }
            self.variables.undo(mark);
            given.into_iter().for_each(|var| self.variables.give_value(var));
        }
        self.graph.join(after_yes);
    }

    fn repetition(&mut self, index: usize) {
        let statement = self.source.statement(index);
        let keyword = self.source.token(statement.first).span;
        if self.graph.next_id() == Body::START {
            self.graph.step_at(Instr::Skip, keyword);
        }
        let (labels, start) = (self.placed_labels, self.graph.next_id());
        let tag = self.source.label_token(index).map_or(keyword, |token| self.source.token(token).span);
        let header = tag.to(keyword).to(self.source.term_span(statement.expression()));
        let listed = self.begin(index, StatementKind::Loop { header }, keyword);
        let exit = self.condition(statement.expression());

        // The first reads with which the test begins matter only once, so they stay outside the loop.
        let reads = self.graph.body.nodes[start.index()..].iter();
        let reads = reads.take_while(|op| matches!(op, Op::Step(Instr::Initialise(..), _))).count();
        let head = NodeId::new(start.index() + reads);
        self.graph.source.statements[listed as usize].node = head;
        self.graph.source.labels[labels..].iter_mut().for_each(|label| label.node = head);
        self.graph
            .source
            .mentions
            .iter_mut()
            .rev()
            .take_while(|it| it.node >= start)
            .for_each(|it| it.node = it.node.max(head));

        let mark = self.variables.mark();
        self.loops.push(Loop::default());
        self.arm(index + 1, listed, 0);
        let jumps = self.loops.pop().unwrap_or_default();
        self.variables.undo(mark);
        self.graph.join(jumps.continues);
        self.graph.jump(head);
        self.graph.join(exit);
        self.graph.join(jumps.breaks);
    }

    fn simple(&mut self, index: usize) {
        let (source, statement) = (self.source, self.source.statement(index));
        let keyword = match statement.kind {
            StmtKind::Assign => source.token(statement.first + 1).span,
            StmtKind::Store => source.token(source.term(statement.expression()).first - 1).span,
            StmtKind::Result => source.span(statement.first, statement.first),
            _ => source.token(statement.first).span,
        };
        let is_jump =
            matches!(statement.kind, StmtKind::Break | StmtKind::Continue | StmtKind::Return | StmtKind::Halt);
        self.begin(index, if is_jump { StatementKind::Jump } else { StatementKind::Simple }, keyword);
        match statement.kind {
            StmtKind::Assign => self.assign(statement.first, statement.expression()),
            StmtKind::Result => {
                let var = self.variables.named("result");
                self.evaluate_into(statement.expression(), Target { var, token: None, end: self.graph.span.end });
            }
            StmtKind::Assert | StmtKind::Fail => {
                let check = self.graph.add_check(
                    Check { kind: CheckKind::Assertion, operand: None, limit: None, access: None },
                    CheckSite { at: keyword, span: self.graph.span, operand: None },
                );
                match statement.kind {
                    StmtKind::Fail => self.step(Instr::Check(check, Expr::int(0))),
                    _ => self.demand(statement.expression(), Demand::Assert(check)),
                }
            }
            StmtKind::Assume => self.demand(statement.expression(), Demand::Assume),
            StmtKind::Print => {
                let value = self.value(statement.expression());
                self.step(Instr::Print(value));
            }
            StmtKind::Return => self.leave_function(keyword, statement.expression()),
            StmtKind::Break | StmtKind::Continue => self.leave_body(keyword, statement.kind),
            StmtKind::Store => self.store(source.tree.before(statement.expression()), statement.expression()),
            StmtKind::Array => self.array(statement.expression()),
            StmtKind::Read => self.read_into(statement.first, source.term(statement.expression()).token),
            StmtKind::Declare => self.declaration(index),
            StmtKind::Halt => _ = self.graph.push(Op::Halt),
            StmtKind::Call => self.call_statement(statement.expression()),
            _ => self.step(Instr::Skip),
        }
    }

    fn assign(&mut self, token: u32, value: usize) {
        let var = self.variables.named(self.source.spelling(token));
        if self.variables.length(var).is_none() {
            return self.evaluate_into(value, Target { var, token: Some(token), end: self.graph.span.end });
        }
        self.array_as_value(token);
        self.step(Instr::Barrier);
        self.value(value);
        self.forget(self.source.spelling(token));
    }

    /// `input(x)`, given the word and the name.
    fn read_into(&mut self, word: u32, token: u32) {
        let target = self.variables.named(self.source.spelling(token));
        if self.variables.length(target).is_some() {
            self.array_as_value(token);
            return self.forget_everything();
        }
        let (source, name) = (self.source.spelling(word).into(), Some(self.variables.name(target)));
        let input = self.graph.add_input(Input { kind: InputKind::Read, source, name }, self.graph.span);
        self.mention(token, Mentioned::Target { var: target, end: self.graph.span.end });
        self.step(Instr::Input { target, input, range: None });
        self.variables.give_value(target);
    }

    fn declaration(&mut self, index: usize) {
        let source = self.source;
        for term in source.statement(index).own_terms().filter(|&it| source.term(it).kind == TermKind::Declarator) {
            let token = source.term(term).token;
            let name = source.spelling(token);
            // In C it would hide the other variable.
            if self.variables.is_known(name) {
                let message = format!("`{name}` is already in use, and a block is not a scope: expected another name");
                self.unit.placement_error(source.token(token).span, message, None);
                self.forget_everything();
            }
            let var = self.variables.named(name);
            self.declared.push(var);
            if source.term(term).size > 1 {
                self.assign(token, term - 1);
            }
        }
        self.step(Instr::Skip);
    }

    fn leave_function(&mut self, keyword: Span, value: usize) {
        let value = self.value(value);
        if self.is_top_level {
            self.unit.placement_error(keyword, "`return` is outside any function: expected it inside one".into(), None);
            return self.anything();
        }
        self.graph.push(Op::Return(Some(value)));
    }

    fn leave_body(&mut self, keyword: Span, kind: StmtKind) {
        self.step(Instr::Skip);
        match self.loops.last_mut() {
            Some(jumps) if kind == StmtKind::Break => jumps.breaks.extend(self.graph.leave()),
            Some(jumps) => jumps.continues.extend(self.graph.leave()),
            None => {
                let message =
                    format!("`{}` is outside any loop: expected it inside a `while`", keyword.of(&self.source.text));
                self.unit.placement_error(keyword, message, None);
                self.anything();
            }
        }
    }

    fn array(&mut self, declaration: usize) {
        let token = self.source.term(declaration).first;
        let array = self.variables.named(self.source.spelling(token));
        let Some(length) = self.variables.length(array) else { return self.anything() };
        self.evaluate_into(declaration - 1, Target { var: length, token: None, end: self.graph.span.end });
        self.mention(token, Mentioned::Target { var: array, end: self.graph.span.end });
        self.step(Instr::Fill(array, Contents::Zeros));
        self.variables.give_value(array);
    }

    /// Until it is declared, an array has no elements.
    pub fn start_empty(&mut self, name: &'a str) {
        let array = self.variables.named(name);
        if let Some(length) = self.variables.length(array) {
            self.step(Instr::Assign(length, Expr::int(0)));
            self.step(Instr::Fill(array, Contents::Zeros));
        }
    }

    fn store(&mut self, place: usize, value: usize) {
        let (index, value) = (self.value(place - 1), self.value(value));
        let token = self.source.term(place).first;
        match self.checked_element(place, &index) {
            Some(array) => {
                self.mention(token, Mentioned::Target { var: array, end: self.graph.span.end });
                self.step(Instr::Store { array, index, value });
            }
            // The name may be a slip for that of any array.
            None => self.forget_everything(),
        }
    }
}
