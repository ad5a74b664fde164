//! Lowers conditions. `and` and `or` stay in one `Expr` unless their right side has an effect; then they branch.

use pincer_ir::Edges;
use pincer_ir::{BinaryOp, CheckIndex, Expr, Instr};
use smallvec::SmallVec;

use super::Lowerer;
use crate::limits::MAX_DIGITS;
use crate::token::Kind;
use crate::tree::TermKind;

/// What becomes of a run in which a condition is 0.
#[derive(Clone, Copy)]
pub enum Demand {
    Assert(CheckIndex),
    Assume,
}

impl Lowerer<'_, '_> {
    /// Whether evaluating the term here can neither fail nor take an input.
    pub fn is_pure(&mut self, term: usize) -> bool {
        let terms = self.source.tree.subtree(term);
        // Nested conditions ask about the same terms again; the last answer keeps that linear.
        let known = self.last_effect.filter(|found| terms.contains(found));
        let found = known.into_iter().chain(terms).find(|&inner| self.has_effect(inner));
        self.last_effect = found.or(self.last_effect);
        found.is_none()
    }

    fn has_effect(&self, term: usize) -> bool {
        let term = self.source.term(term);
        match term.kind {
            TermKind::Prefix | TermKind::Parens | TermKind::Declarator => false,
            TermKind::Number => self.source.token(term.token).span.len() > MAX_DIGITS,
            TermKind::Binary => matches!(self.source.kind(term.token), Kind::Divide | Kind::Mod),
            TermKind::Variable => {
                let var = self.variables.lookup(self.source.spelling(term.token));
                !var.is_some_and(|var| self.variables.has_value(var) && self.variables.length(var).is_none())
            }
            TermKind::Input | TermKind::Call | TermKind::Load | TermKind::Let | TermKind::Choose => true,
        }
    }

    /// If the term is `a and b and …` or `a or b or …` with an effect: the operator and the operands, of which a pure
    /// run at the start counts as one.
    fn branching(&mut self, term: usize) -> Option<(Kind, SmallVec<[usize; 4]>)> {
        let source = self.source;
        let operator_of =
            |term| Some(source.term(term)).filter(|it| it.kind == TermKind::Binary).map(|it| source.kind(it.token));
        let operator = operator_of(term).filter(|kind| matches!(kind, Kind::And | Kind::Or))?;
        let mut prefixes = SmallVec::<[usize; 4]>::new();
        let mut leftmost = term;
        while operator_of(leftmost) == Some(operator) {
            prefixes.push(leftmost);
            leftmost = source.tree.before(leftmost - 1);
        }
        prefixes.reverse();

        let mark = self.variables.mark();
        let joins_first = self.presume_reads(leftmost) || self.is_pure(leftmost);
        let pure = prefixes.iter().take_while(|&&prefix| joins_first && self.is_pure(prefix - 1)).count();
        self.variables.undo(mark);

        let first = pure.checked_sub(1).map_or(leftmost, |last| prefixes[last]);
        let operands = std::iter::once(first).chain(prefixes[pure..].iter().map(|prefix| prefix - 1));
        (pure < prefixes.len()).then(|| (operator, operands.collect()))
    }

    /// Gives a value to each variable of the term, if it is sure to read them all: if nothing in it branches or binds.
    fn presume_reads(&mut self, term: usize) -> bool {
        let source = self.source;
        let terms = &source.tree.terms[source.tree.subtree(term)];
        let is_straight = !terms.iter().any(|term| source.decides(term));
        for variable in terms.iter().take_while(|_| is_straight).filter(|term| term.kind == TermKind::Variable) {
            let var = self.variables.named(source.spelling(variable.token));
            self.variables.give_value(var);
        }
        is_straight
    }

    /// Goes on where the term is not 0, and gives the edges where it is.
    pub fn condition(&mut self, term: usize) -> Edges {
        let (source, busy) = (self.source, self.variables.busy_temporaries);
        let term = source.tree.without_parens(term);
        let no = if let Some((operator, operands)) = self.branching(term) {
            self.deeper(|this| this.branches(operator, &operands))
        } else if self.negates_branches(term) {
            let no = self.deeper(|this| this.condition(term - 1));
            self.graph.switch_to(no)
        } else {
            let value = self.value(term);
            self.branch(value, source.term_span(term))
        };
        self.variables.busy_temporaries = busy;
        no
    }

    fn negates_branches(&mut self, term: usize) -> bool {
        let (source, outer) = (self.source, self.source.term(term));
        outer.kind == TermKind::Prefix
            && matches!(source.kind(outer.token), Kind::Not | Kind::Bang)
            && self.branching(source.tree.without_parens(term - 1)).is_some()
    }

    fn branches(&mut self, operator: Kind, operands: &[usize]) -> Edges {
        let mut decided = Edges::new();
        let mut mark = None;
        for &operand in operands {
            let no = self.condition(operand);
            decided.extend(if operator == Kind::And { no } else { self.graph.switch_to(no) });
            mark.get_or_insert(self.variables.mark());
        }
        mark.map(|mark| self.variables.undo(mark));
        if operator == Kind::And { decided } else { self.graph.switch_to(decided) }
    }

    /// Lets only the runs go on in which the term is not 0. Every path through an assertion meets its check.
    pub fn demand(&mut self, term: usize, demand: Demand) {
        let (term, busy) = (self.source.tree.without_parens(term), self.variables.busy_temporaries);
        match self.branching(term).as_ref().and_then(|(operator, operands)| Some((*operator, operands.split_last()?))) {
            Some((Kind::And, (&last, others))) => {
                for &operand in others.iter().chain([&last]) {
                    self.deeper(|this| this.demand(operand, demand));
                }
            }
            Some((_, (&last, others))) => {
                let no = self.deeper(|this| this.branches(Kind::Or, others));
                if let Demand::Assert(check) = demand {
                    self.step(Instr::Check(check, Expr::int(1)));
                }
                let (held, mark) = (self.graph.switch_to(no), self.variables.mark());
                self.deeper(|this| this.demand(last, demand));
                self.variables.undo(mark);
                self.graph.join(held);
            }
            None => {
                let value = self.value(term);
                self.step(match demand {
                    Demand::Assert(check) => Instr::Check(check, value),
                    Demand::Assume => Instr::Assume(value),
                });
            }
        }
        self.variables.busy_temporaries = busy;
    }

    /// The value of an `and` or `or` whose right side has an effect. The temporaries from `busy` on serve `left`.
    pub fn short_circuit(&mut self, op: BinaryOp, left: Expr, term: usize, busy: usize) -> Expr {
        let mut decided = self.branch(left, self.source.term_span(self.source.tree.before(term - 1)));
        self.variables.busy_temporaries = busy;
        if op == BinaryOp::Or {
            decided = self.graph.switch_to(decided);
        }
        let mark = self.variables.mark();
        let mut no = self.condition(term - 1);
        self.variables.undo(mark);
        if op == BinaryOp::Or {
            self.graph.join(decided);
        } else {
            no.extend(decided);
        }
        let result = self.variables.temporary();
        self.step(Instr::Assign(result, Expr::int(1)));
        let held = self.graph.switch_to(no);
        self.step(Instr::Assign(result, Expr::int(0)));
        self.graph.join(held);
        Expr::Var(result)
    }

    /// The value of `if … then … else …`.
    pub fn choose(&mut self, term: usize) -> Expr {
        let operands = self.source.tree.operands(term);
        let mut other = self.condition(operands[0]);
        let (result, mark) = (self.variables.temporary(), self.variables.mark());
        let busy = self.variables.busy_temporaries;
        for &arm in &operands[1..] {
            let value = self.value(arm);
            self.graph.step_at(Instr::Assign(result, value), self.source.term_span(arm));
            self.variables.undo(mark);
            self.variables.busy_temporaries = busy;
            other = self.graph.switch_to(other);
        }
        self.graph.join(other);
        Expr::Var(result)
    }
}
