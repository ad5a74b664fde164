//! What each name in the text refers to. Functions, labels and variables are named apart from one another.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::document::Parsed;
use crate::lower::INPUT_FUNCTIONS;
use crate::token::Kind;
use crate::tree::{StmtKind, TermKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NameKind {
    Variable,
    Parameter,
    Array,
    Function,
    /// `rand` or `input`.
    Builtin,
    Label,
}

/// One thing with a name.
pub struct Binding {
    pub kind: NameKind,
    /// The function that it belongs to, as a statement; 0 for the top level and for functions.
    pub owner: usize,
    /// The token that declares it, or else first writes it, or else first names it.
    pub definition: u32,
    pub role: Role,
    /// For a `let`, the tokens in which the name means it.
    pub scope: Option<Range<u32>>,
    pub uses: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Read,
    Write,
    Declare,
}

#[derive(Clone, Copy)]
pub struct Occurrence {
    pub token: u32,
    pub binding: usize,
    pub role: Role,
}

#[derive(Default)]
pub struct Names {
    pub bindings: Vec<Binding>,
    /// In source order.
    pub occurrences: Vec<Occurrence>,
}

struct Resolver<'a> {
    source: &'a Parsed,
    names: Names,
    known: FxHashMap<(usize, NameKind, &'a str), usize>,
}

impl Names {
    pub fn new(source: &Parsed) -> Names {
        let mut resolver = Resolver { source, names: Names::default(), known: FxHashMap::default() };
        // The functions around the statement at hand, each with the statement after it.
        let mut owners: Vec<(usize, usize)> = vec![];
        for (index, statement) in source.tree.statements.iter().enumerate() {
            while owners.pop_if(|owner| owner.1 <= index).is_some() {}
            if statement.kind == StmtKind::Function {
                owners.push((index, index + statement.size as usize));
            }
            resolver.statement(index, owners.last().map_or(0, |owner| owner.0));
        }
        resolver.names
    }

    pub fn at(&self, token: u32) -> Option<Occurrence> {
        Some(self.occurrences[self.occurrences.binary_search_by_key(&token, |it| it.token).ok()?])
    }

    /// The bindings that these tokens assign or declare.
    pub fn written(&self, tokens: Range<u32>) -> FxHashSet<usize> {
        let writes = self.occurrences.iter().filter(|it| it.role != Role::Read && tokens.contains(&it.token));
        writes.map(|it| it.binding).collect()
    }

    pub fn of(&self, binding: usize) -> impl Iterator<Item = &Occurrence> {
        self.occurrences.iter().filter(move |it| it.binding == binding)
    }
}

impl<'a> Resolver<'a> {
    /// The names in a statement all stand before its first child.
    fn statement(&mut self, index: usize, owner: usize) {
        let (source, statement) = (self.source, self.source.statement(index));
        let terms = statement.own_terms();
        let lets = terms.filter(|&term| source.term(term).kind == TermKind::Let);
        let scopes: FxHashMap<u32, Range<u32>> = lets
            .map(|term| (source.term(term).token + 1, source.term(term - 1).first..source.term(term).end))
            .collect();
        let declarators =
            statement.own_terms().map(|term| source.term(term)).filter(|it| it.kind == TermKind::Declarator);
        let declared: FxHashSet<u32> = declarators.map(|term| term.token).collect();
        // For each name, the `let`s of it whose end is not yet passed.
        let mut open: FxHashMap<&str, Vec<usize>> = FxHashMap::default();

        for token in (statement.first..source.header_end(index)).filter(|&token| source.kind(token) == Kind::Name) {
            let name = source.spelling(token);
            if let Some(scope) = scopes.get(&token) {
                let binding = self.bind(NameKind::Variable, owner, token, Some(scope.clone()));
                open.entry(name).or_default().push(binding);
                self.add(token, binding, Role::Declare);
                continue;
            }
            let (kind, role) = if declared.contains(&token) {
                (NameKind::Variable, Role::Declare)
            } else {
                self.classify(index, token)
            };
            let in_scope = open.get_mut(name).filter(|_| kind == NameKind::Variable).and_then(|lets| {
                let scope = |&binding: &usize| self.names.bindings[binding].scope.clone().unwrap_or_default();
                while lets.pop_if(|binding| scope(binding).end <= token).is_some() {}
                lets.iter().copied().rfind(|binding| scope(binding).contains(&token))
            });
            let binding = in_scope.unwrap_or_else(|| self.lookup(kind, owner, token));
            if role == Role::Declare && self.names.bindings[binding].role != Role::Declare {
                self.names.bindings[binding].kind = kind;
            }
            self.add(token, binding, role);
        }
    }

    fn classify(&self, index: usize, token: u32) -> (NameKind, Role) {
        let (source, statement) = (self.source, self.source.statement(index));
        let (next, is_first) = (source.token(token + 1), token == statement.first);
        match (statement.kind, next.kind) {
            (StmtKind::Label, _) => (NameKind::Label, Role::Declare),
            (StmtKind::Function, _) if token == statement.first + 1 => (NameKind::Function, Role::Declare),
            (StmtKind::Function, _) => (NameKind::Parameter, Role::Declare),
            _ if source.declared_array(index) == Some(token) => (NameKind::Array, Role::Declare),
            (kind, Kind::OpenParen) if !next.first || (is_first && kind == StmtKind::Call) => {
                let is_builtin = INPUT_FUNCTIONS.contains(&source.spelling(token));
                (if is_builtin { NameKind::Builtin } else { NameKind::Function }, Role::Read)
            }
            (StmtKind::Assign | StmtKind::Store, _) if is_first => (NameKind::Variable, Role::Write),
            (StmtKind::Read, _) | (StmtKind::Junk, Kind::Assign) => (NameKind::Variable, Role::Write),
            _ => (NameKind::Variable, Role::Read),
        }
    }

    fn lookup(&mut self, kind: NameKind, owner: usize, token: u32) -> usize {
        let (owner, family) = match kind {
            NameKind::Function | NameKind::Builtin => (0, NameKind::Function),
            NameKind::Label => (owner, kind),
            _ => (owner, NameKind::Variable),
        };
        let binding =
            *self.known.entry((owner, family, self.source.spelling(token))).or_insert(self.names.bindings.len());
        if binding == self.names.bindings.len() { self.bind(kind, owner, token, None) } else { binding }
    }

    fn bind(&mut self, kind: NameKind, owner: usize, token: u32, scope: Option<Range<u32>>) -> usize {
        self.names.bindings.push(Binding { kind, owner, definition: token, role: Role::Read, scope, uses: 0 });
        self.names.bindings.len() - 1
    }

    fn add(&mut self, token: u32, binding: usize, role: Role) {
        self.names.occurrences.push(Occurrence { token, binding, role });
        let binding = &mut self.names.bindings[binding];
        binding.uses += 1;
        if role > binding.role {
            (binding.definition, binding.role) = (token, role);
        }
    }
}
