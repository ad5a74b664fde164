//! The condition under which a check holds, in the program's own words.

use std::ops::Range;

use pincer_ir::text::Span;

use crate::document::Parsed;
use crate::editor::Names;
use crate::token::Kind;
use crate::tree::{Damage, StmtKind, TermKind};

/// A check in the tree.
pub struct Site<'a> {
    source: &'a Parsed,
    names: Names,
    /// From the whole file to the check's statement.
    pub path: Vec<usize>,
    pub statement: usize,
    /// The division or the element; `None` for an assertion.
    pub operation: Option<usize>,
}

impl<'a> Site<'a> {
    /// `at` is the check's position.
    pub fn find(source: &'a Parsed, at: Span) -> Option<Site<'a>> {
        let token = source.token_from(at.start as usize);
        let path = source.path_to(token);
        let statement = *path.last()?;
        let found = source.statement(statement);
        let mut terms = found.own_terms();
        let operation = match source.kind(token) {
            _ if found.damage != Damage::None => return None,
            Kind::Assert => None,
            Kind::Divide | Kind::Mod | Kind::OpenBracket => Some(terms.find(|&term| source.term(term).token == token)?),
            _ => return None,
        };
        Some(Site { source, names: Names::new(source), path, statement, operation })
    }

    /// `None` when saying it would take an input or call a function once more, or when an array's length is not known.
    pub fn precondition(&self) -> Option<String> {
        let source = self.source;
        let Some(operation) = self.operation else {
            let condition = source.tree.without_parens(source.statement(self.statement).expression());
            return self.repeatable(condition).then(|| self.text(condition));
        };
        let operand = self.arithmetic(operation - 1)?;
        if source.term(operation).kind == TermKind::Binary {
            return Some(format!("{operand} != 0"));
        }
        Some(format!("0 <= {operand} and {operand} < {}", self.length(operation)?))
    }

    fn repeatable(&self, term: usize) -> bool {
        !self.source.tree.subtree(term).any(|it| matches!(self.source.term(it).kind, TermKind::Input | TermKind::Call))
    }

    fn text(&self, term: usize) -> String {
        let (source, written) = (self.source, self.source.term_span(term).of(&self.source.text));
        if !written.contains(['\n', '\r']) {
            return written.into();
        }
        (source.term(term).first..source.term(term).end)
            .map(|token| source.spelling(token))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// The term, fit to stand beside a comparison.
    fn arithmetic(&self, term: usize) -> Option<String> {
        let (source, term) = (self.source, self.source.tree.without_parens(term));
        let operator = source.kind(source.term(term).token);
        let is_loose = operator.is_comparison()
            || matches!(operator, Kind::And | Kind::Or | Kind::Not)
            || self
                .source
                .tree
                .subtree(term)
                .any(|it| matches!(source.term(it).kind, TermKind::Let | TermKind::Choose));
        self.repeatable(term).then(|| if is_loose { format!("({})", self.text(term)) } else { self.text(term) })
    }

    /// The declared length, if it means the same at the element as it did at the one declaration before it.
    fn length(&self, element: usize) -> Option<String> {
        let source = self.source;
        let array = self.names.at(source.term(element).first)?.binding;
        let mut declarations =
            self.names.of(array).filter(|it| it.token > 0 && source.kind(it.token - 1) == Kind::Array);
        let name = declarations.next().filter(|_| declarations.next().is_none())?.token;
        let mut path = source.path_to(name);
        let declaration = source.statement(path.pop()?);
        let list = path.into_iter().rfind(|&index| source.statement(index).kind != StmtKind::Label)?;
        let is_list = matches!(source.statement(list).kind, StmtKind::Body | StmtKind::Block);
        let comes_first = is_list && self.path.contains(&list) && declaration.end <= source.term(element).first;
        let length = (declaration.kind == StmtKind::Array && comes_first).then(|| declaration.expression() - 1)?;

        let is_shadowed = |token| {
            let scopes =
                self.names.bindings.iter().filter(|it| source.spelling(it.definition) == source.spelling(token));
            scopes.filter_map(|it| it.scope.as_ref()).any(|scope| scope.contains(&source.term(element).first))
        };
        let is_steady = !self.is_written(length, name..u32::MAX) && !self.tokens(length).any(is_shadowed);
        self.arithmetic(length).filter(|_| is_steady)
    }

    fn tokens(&self, term: usize) -> Range<u32> {
        self.source.term(term).first..self.source.term(term).end
    }

    /// Whether a variable or an array of the term is written among these tokens.
    fn is_written(&self, term: usize, among: Range<u32>) -> bool {
        let written = self.names.written(among);
        self.tokens(term).filter_map(|token| self.names.at(token)).any(|it| written.contains(&it.binding))
    }

    /// Whether the operation is evaluated whenever its statement is, with its names meaning what they do before it.
    pub fn is_unconditional(&self) -> bool {
        let (source, statement) = (self.source, self.source.statement(self.statement));
        let Some(operation) = self.operation else { return true };
        let mut around =
            (operation + 1..=statement.expression()).filter(|&it| source.tree.subtree(it).contains(&operation));
        around.all(|outer| !source.decides(source.term(outer)) || operation <= source.tree.operands(outer)[0])
    }

    /// Whether the operand is the same at each test of the loop whose condition holds it.
    pub fn is_steady(&self) -> bool {
        let statement = self.source.statement(self.statement);
        statement.kind != StmtKind::While
            || self.operation.is_some_and(|operation| !self.is_written(operation - 1, statement.first..statement.end))
    }
}
