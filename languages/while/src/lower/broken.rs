//! Lowers text that did not parse, as everything that it may be meant to do, so that no claim rests on it.
//!
//! A `Barrier` stops every witness. A `Clobber` of all variables gives a state that holds any other, so a loop that
//! the text may be meant to form needs no edge back; but each place that it may jump to needs an edge from there.

use pincer_ir::Edges;
use pincer_ir::{ClobberId, Contents, Expr, Instr, Mentioned, Op, StatementKind};

use super::Lowerer;
use super::file::Unit;
use super::statement::Loop;
use crate::token::{Kind, Token};
use crate::tree::{Damage, StmtKind};

/// The first clobber of a function lists all its variables.
const EVERYTHING: ClobberId = ClobberId(0);

impl Unit<'_> {
    /// When a header is missing, its closer or its `else` ends the body around it too early, and so on outward. Each
    /// such body ends at a line that is indented deeper than its header.
    pub fn ends_too_early(&self, index: usize) -> bool {
        let (source, statement) = (self.source, self.source.statement(index));
        if !self.has_stray
            || !matches!(statement.kind, StmtKind::If | StmtKind::While | StmtKind::Function | StmtKind::Block)
        {
            return false;
        }
        let arms = source.tree.children(index).filter(|_| statement.kind != StmtKind::Block);
        let mut ends = arms.map(|arm| source.statement(arm).end).chain([statement.end]).flat_map(|end| [end - 1, end]);
        ends.any(|end| {
            let token = source.token(end);
            token.kind.ends_list() && token.first && token.indent > source.token(statement.first).indent
        })
    }
}

impl<'a> Lowerer<'a, '_> {
    fn first_token(&self, statement: usize) -> &'a Token {
        self.source.token(self.source.statement(statement).first)
    }

    pub fn is_broken(&self, index: usize) -> bool {
        let statement = self.source.statement(index);
        statement.damage != Damage::None
            || (self.in_unclosed && self.may_have_taken_closer(index))
            || (!statement.clean && statement.kind == StmtKind::If && self.may_hide_else(index))
    }

    /// When a closer is missing, any statement inside may be the one that lacks it, unless its layout vouches for it.
    fn may_have_taken_closer(&self, index: usize) -> bool {
        let (source, statement) = (self.source, self.source.statement(index));
        if !matches!(statement.kind, StmtKind::If | StmtKind::While) {
            return false;
        }
        let (header, closer) = (self.first_token(index), source.token(statement.end - 1));
        let mut lines =
            (statement.first + 1..statement.end).map(|token| source.token(token)).filter(|token| token.first);
        let second_line = lines.clone().next();
        let vouched = match second_line {
            None => header.first,
            Some(line) => closer.first && closer.indent == header.indent && line.indent > header.indent,
        };
        // A half-typed body takes the next line for its rest.
        let took_line = lines.next_back().is_some_and(|last| last.indent <= header.indent && !last.kind.ends_list());
        took_line || (closer.kind.ends_list() && !vouched)
    }

    /// Lets any state arise before each statement that `lower` meets, and after them all.
    pub fn distrusting(&mut self, lower: impl FnOnce(&mut Self)) {
        if self.distrust.is_some() {
            return lower(self);
        }
        self.anything();
        self.distrust = Some(self.maybe());
        lower(self);
        let rest = self.distrust.take().unwrap_or_default();
        self.graph.join(rest);
    }

    pub fn rejoin_distrust(&mut self) {
        if let Some(mut edges) = self.distrust.take() {
            self.rejoin(&mut edges);
            self.distrust = Some(edges);
        }
    }

    /// A broken word in line with its `if` may be a half-typed `else`.
    fn may_hide_else(&self, index: usize) -> bool {
        self.source.tree.children(index + 1).any(|child| {
            let token = self.first_token(child);
            self.source.statement(child).damage == Damage::Wild
                && token.kind == Kind::Name
                && (!token.first || token.indent <= self.first_token(index).indent)
        })
    }

    /// Lowers the statements of a list. `unclosed` is the indentation of a header whose body may end within it.
    pub fn sequence(&mut self, list: usize, unclosed: Option<u32>) {
        let source = self.source;
        if source.statement(list).clean && unclosed.is_none() {
            return source.tree.children(list).for_each(|child| self.statement(child));
        }
        let children: Vec<usize> = source.tree.children(list).collect();
        // An indented body ends where the indentation does; without that clue it may end anywhere.
        let indented = children
            .first()
            .map(|&child| self.first_token(child))
            .is_some_and(|token| token.first && Some(token.indent) > unclosed);
        let mut dedent = unclosed.filter(|_| indented);
        let mut anywhere = unclosed.is_some() && !indented;
        let mut bypass = if unclosed.is_some() { self.maybe() } else { Edges::new() };
        let headless = self.headless(&children);
        for (position, child) in children.into_iter().enumerate() {
            let token = self.first_token(child);
            self.graph.span = token.span;
            let dedented = dedent.take_if(|indent| token.first && token.indent <= *indent).is_some();
            if anywhere || dedented {
                self.rejoin(&mut bypass);
            }
            if headless[position] {
                self.distrusting(|this| this.statement(child));
            } else {
                self.statement(child);
            }
            let mut last = child;
            while source.statement(last).kind == StmtKind::Label && source.statement(last).size > 1 {
                last += 1;
            }
            if source.statement(last).damage == Damage::Bodiless {
                if source.statement(last).kind == StmtKind::Function {
                    self.anything();
                }
                anywhere = true;
                bypass.extend(self.maybe());
            }
        }
        self.graph.join(bypass);
    }

    /// Which statements may belong to a header that is missing: the indented ones around a stray closer.
    fn headless(&self, children: &[usize]) -> Vec<bool> {
        let mut headless = vec![false; children.len()];
        let mut stray = None;
        for (position, &child) in children.iter().enumerate().rev() {
            let indent = self.first_token(child).indent;
            // The label of `9: od` stands in line with its closer.
            let statement = self.source.statement(child);
            stray = stray.filter(|&stray| indent > stray || (statement.kind == StmtKind::Label && statement.size == 1));
            headless[position] = stray.is_some();
            if statement.damage == Damage::Stray {
                stray = stray.or(Some(indent));
            }
        }
        let mut follows_stray = false;
        for (position, &child) in children.iter().enumerate() {
            follows_stray &= self.first_token(child).indent > self.first_token(children[0]).indent;
            headless[position] |= follows_stray;
            follows_stray |= self.source.statement(child).damage == Damage::Stray;
        }
        headless
    }

    /// Lets the runs on `bypass` come back here, or stay on it.
    fn rejoin(&mut self, bypass: &mut Edges) {
        if !bypass.is_empty() {
            let direct = self.graph.switch_to(std::mem::take(bypass));
            *bypass = self.maybe();
            self.graph.join(direct);
        }
    }

    /// Splits off edges that any run may take.
    fn maybe(&mut self) -> Edges {
        let choice = self.variables.temporary();
        self.variables.busy_temporaries -= 1;
        self.step(Instr::Havoc(choice));
        self.branch(Expr::Var(choice), self.graph.span)
    }

    pub fn broken(&mut self, index: usize) {
        let (source, statement) = (self.source, self.source.statement(index));
        let header = statement.first..source.header_end(index);
        let listed =
            self.begin(index, StatementKind::Broken, source.span(header.start, header.end.min(header.start + 1)));
        let names = header.filter(|&token| source.kind(token) == Kind::Name);
        for token in names.clone() {
            if let Some(var) = self.variables.lookup(source.spelling(token)) {
                self.mention(token, Mentioned::Variable(var));
            }
        }
        if statement.damage != Damage::Contained {
            return self.broken_bodies(index, Some(listed));
        }
        self.step(Instr::Barrier);

        for token in names {
            // The broken text may have run on into further statements.
            let may_start_statement = token == statement.first
                || source.token(token).first
                || source.kind(token - 1).ends_operand()
                || matches!(source.kind(token - 1), Kind::Semicolon | Kind::Colon | Kind::Unknown);
            let is_target = match source.kind(token + 1) {
                Kind::Assign => true,
                Kind::Eq | Kind::OpenBracket => may_start_statement,
                _ => false,
            };
            if is_target || (token > 0 && source.kind(token - 1) == Kind::Array) {
                self.forget(source.spelling(token));
            }
        }
    }

    /// Anything may happen, and then any of the statement's bodies may run, as a loop's would.
    pub fn broken_bodies(&mut self, index: usize, listed: Option<u32>) {
        let (source, statement) = (self.source, self.source.statement(index));
        let is_unclosed = matches!(statement.damage, Damage::Unclosed | Damage::None);
        let unclosed = is_unclosed.then_some(self.first_token(index).indent);
        let (span, outer) = (self.graph.span, (self.parent, self.in_unclosed));
        self.in_unclosed |= statement.damage == Damage::Unclosed;
        self.anything();
        let bodies: Vec<usize> =
            if statement.kind == StmtKind::Block { vec![index] } else { source.tree.children(index).collect() };
        self.loops.push(Loop::default());
        let mut ends = Edges::new();
        for (arm, body) in bodies.into_iter().enumerate() {
            let skipped = self.maybe();
            self.parent = (listed, arm as u32);
            match source.statement(body).kind {
                StmtKind::Block | StmtKind::Body => self.sequence(body, unclosed),
                _ => self.statement(body),
            }
            self.end_body();
            self.graph.span = span;
            ends.extend(self.graph.switch_to(skipped));
        }
        let jumps = self.loops.pop().unwrap_or_default();
        [ends, jumps.breaks, jumps.continues].into_iter().for_each(|edges| self.graph.join(edges));
        (self.parent, self.in_unclosed) = outer;
    }

    /// May change any variable, never end, or leave the loop or the function.
    pub fn anything(&mut self) {
        self.forget_everything();
        if !self.loops.is_empty() {
            let (breaks, continues) = (self.maybe(), self.maybe());
            if let Some(jumps) = self.loops.last_mut() {
                jumps.breaks.extend(breaks);
                jumps.continues.extend(continues);
            }
        }
        if !self.is_top_level {
            let onward = self.maybe();
            self.graph.push(Op::Return(None));
            self.graph.join(onward);
        }
    }

    pub fn forget_everything(&mut self) {
        if self.graph.body.clobbers.is_empty() {
            self.graph.body.clobbers.push(Vec::new());
        }
        self.step(Instr::Barrier);
        self.step(Instr::Clobber(EVERYTHING));
    }

    /// Fills in `EVERYTHING`, once all the variables are known.
    pub fn complete_clobbers(&mut self) {
        if let Some(everything) = self.graph.body.clobbers.first_mut() {
            *everything = self.variables.visible();
        }
    }

    /// Makes a variable opaque, or an array and its length.
    pub fn forget(&mut self, name: &'a str) {
        let var = self.variables.named(name);
        match self.variables.length(var) {
            Some(length) => {
                self.step(Instr::Havoc(length));
                self.step(Instr::Fill(var, Contents::Opaque));
            }
            None => self.step(Instr::Havoc(var)),
        }
        self.variables.give_value(var);
    }

    /// Stands in for an operand that has an error.
    pub fn unknown_value(&mut self) -> Expr {
        let temporary = self.variables.temporary();
        self.step(Instr::Barrier);
        self.step(Instr::Havoc(temporary));
        Expr::Var(temporary)
    }
}
