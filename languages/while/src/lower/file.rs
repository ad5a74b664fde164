//! Lowers a whole file. Function 0 is the top level, and the written functions follow.

use std::sync::Arc;

use pincer_ir::text::Span;
use pincer_ir::{Builder, Entry, EntryKind, FileId, Function, FunctionId, Instr, Op, Program, SourceError};
use rustc_hash::FxHashMap;

use super::{INPUT_FUNCTIONS, Lowerer};
use crate::dialect::Evidence;
use crate::document::Parsed;
use crate::limits::{MAX_CLOBBER_WORK, MAX_ERRORS};
use crate::token::Kind;
use crate::tree::Damage;

/// The IR of a text, with what it takes to bring that up to date after an edit.
#[derive(Clone, Debug)]
pub struct Lowered {
    /// Before `to_program` has applied the limits, and allowed for unknown calls.
    pub program: Arc<Program>,
    pub(super) signatures: Arc<Signatures>,
    /// For each function after the top level.
    pub(super) definitions: Vec<Definition>,
    pub(super) evidence: Evidence,
    pub(super) tokens: usize,
    pub(super) clobber_work: usize,
    pub(super) misshapen: bool,
    pub(super) refused: bool,
}

pub(super) type Signatures = FxHashMap<Box<str>, Signature>;

/// What a call needs to know of a function.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signature {
    pub definition: usize,
    /// `None` when it is unclear which definition or which parameters are meant.
    pub arity: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Definition {
    pub name: Span,
    /// That of its first line.
    pub indent: u32,
    /// It stands at the top level, starts in the first column, and shares no line with other code.
    pub stands_alone: bool,
    /// Nothing in it is wrong or in doubt.
    pub is_intact: bool,
}

/// What the functions of a file share while they are lowered.
pub(super) struct Unit<'a> {
    pub source: &'a Parsed,
    pub signatures: Arc<Signatures>,
    pub definitions: Vec<Definition>,
    pub errors: Vec<SourceError>,
    pub warnings: Vec<SourceError>,
    /// Counts the errors that are not listed too.
    error_count: usize,
    /// A closer or a header is missing, so errors about what stands inside what would mislead.
    pub misshapen: bool,
    pub has_stray: bool,
}

impl Lowered {
    /// Takes from `earlier` the functions that are still the same.
    pub fn new(source: &Parsed, earlier: Option<&Lowered>) -> Lowered {
        let roots = source.definitions();
        let mut unit = Unit::new(source);
        unit.declare(&roots);
        let mut functions = Vec::with_capacity(roots.len() + 1);
        functions.push(unit.define(0).0);
        for (index, &root) in roots.iter().enumerate() {
            let kept = earlier.and_then(|earlier| unit.reuse(root, earlier)).map(|function| (function, true));
            let (function, is_intact) = kept.unwrap_or_else(|| unit.define(root));
            unit.definitions[index].is_intact = is_intact;
            functions.push(function);
        }
        let mut program = Arc::new(unit.finish(functions, Vec::new()));
        earlier.inspect(|earlier| program.share_bodies(&earlier.program));
        Lowered {
            clobber_work: program.functions.iter().map(clobber_work).sum(),
            program,
            signatures: unit.signatures,
            definitions: unit.definitions,
            evidence: source.lexed.evidence,
            tokens: source.lexed.tokens.len(),
            misshapen: unit.misshapen || source.refused,
            refused: source.refused,
        }
    }

    pub fn to_program(&self) -> Arc<Program> {
        if self.program.errors.is_empty() && !self.refused && self.clobber_work <= MAX_CLOBBER_WORK {
            return self.program.clone();
        }
        let mut program = Program::clone(&self.program);
        program.errors.truncate(MAX_ERRORS);
        if self.refused || self.clobber_work > MAX_CLOBBER_WORK {
            program.functions = vec![unanalysed(program.functions[0].span)];
        } else if !program.errors.is_empty() {
            // Broken text may be meant to call any function, with any arguments.
            let written = program.function_ids().skip(1);
            program.entries.extend(written.map(|function| Entry { function, kind: EntryKind::Unknown }));
        }
        Arc::new(Program { calls: Default::default(), ..program })
    }
}

impl<'a> Unit<'a> {
    pub fn new(source: &'a Parsed) -> Unit<'a> {
        let statements = &source.tree.statements;
        let misshapen = statements.iter().any(|statement| match statement.damage {
            Damage::None | Damage::Contained => false,
            Damage::Wild => statement.size > 1 || source.kind(statement.end.saturating_sub(1)) == Kind::OpenComment,
            Damage::Bodiless | Damage::Unclosed | Damage::Stray => true,
        });
        Unit {
            source,
            signatures: Arc::default(),
            definitions: Vec::new(),
            errors: source.tree.errors.clone(),
            warnings: Vec::new(),
            error_count: 0,
            misshapen,
            has_stray: misshapen && statements.iter().any(|statement| statement.damage == Damage::Stray),
        }
    }

    pub fn error(&mut self, span: Span, message: String, related: Option<(Span, &str)>) {
        self.error_count += 1;
        // Twice the limit, so that neither the parser's errors nor these crowd out earlier ones of the other kind.
        if self.errors.len() < 2 * MAX_ERRORS {
            let related = related.map(|(span, message)| (span, message.into()));
            self.errors.push(SourceError { related, ..SourceError::new(span, message) });
        }
    }

    /// An error that a missing closer or header elsewhere could explain.
    pub fn placement_error(&mut self, span: Span, message: String, related: Option<(Span, &str)>) {
        if self.misshapen {
            self.error_count += 1;
        } else {
            self.error(span, message, related);
        }
    }

    fn declare(&mut self, roots: &[usize]) {
        let source = self.source;
        let mut signatures = Signatures::with_capacity_and_hasher(roots.len(), Default::default());
        let mut top_level = source.tree.children(0).peekable();
        for (definition, &root) in roots.iter().enumerate() {
            while top_level.next_if(|&statement| statement < root).is_some() {}
            let (statement, first) = (source.statement(root), source.token(source.statement(root).first));
            let span = source.function_name(root).map_or(Span::default(), |token| source.token(token).span);
            let has_own_lines = first.first && first.indent == 0 && source.token(statement.end).first;
            let stands_alone = has_own_lines && top_level.peek() == Some(&root) && statement.damage == Damage::None;
            self.definitions.push(Definition { name: span, indent: first.indent, stands_alone, is_intact: false });
            let name = span.of(&source.text);
            if INPUT_FUNCTIONS.contains(&name) {
                self.error(span, format!("`{name}` is built in: expected another name for this function"), None);
            } else if let Some(first) = signatures.get_mut(name) {
                first.arity = None;
                let related = Some((self.definitions[first.definition].name, "the first definition"));
                self.error(span, format!("the function `{name}` is defined twice: expected another name"), related);
            } else if !name.is_empty() {
                let arity = (statement.damage == Damage::None).then(|| source.parameters(root).count());
                signatures.insert(name.into(), Signature { definition, arity });
            }
        }
        self.signatures = Arc::new(signatures);
    }

    /// Also says whether the function is intact.
    pub fn define(&mut self, root: usize) -> (Function, bool) {
        let (errors, warnings, error_count) = (self.errors.len(), self.warnings.len(), self.error_count);
        let (mut function, early_arrays) = Lowerer::new(self, root).function(root, &[]);
        if !early_arrays.is_empty() {
            // Rare enough to lower twice, which keeps the first nodes first.
            self.errors.truncate(errors);
            self.warnings.truncate(warnings);
            function = Lowerer::new(self, root).function(root, &early_arrays).0;
        }
        let has_barrier = function.body.nodes.iter().any(|op| matches!(op, Op::Step(Instr::Barrier, _)));
        (function, self.source.statement(root).clean && self.error_count == error_count && !has_barrier)
    }

    /// Adds the `pincer: ignore` comments of its own source to those given.
    pub fn finish(&mut self, functions: Vec<Function>, mut ignore_comments: Vec<Span>) -> Program {
        let text = self.source.text.clone();
        let ignores =
            |comment: &Span| comment.of(&text).split("pincer:").skip(1).any(|it| it.trim_start().starts_with("ignore"));
        ignore_comments.extend(self.source.lexed.comments.iter().copied().filter(ignores));
        ignore_comments.sort();
        let [errors, warnings] = [&mut self.errors, &mut self.warnings].map(|list| {
            list.sort_by_key(|error| error.span);
            std::mem::take(list)
        });
        let entries = vec![Entry { function: FunctionId(0), kind: EntryKind::Main }];
        Program { text, functions, entries, errors, warnings, ignore_comments, ..Program::default() }
    }
}

pub(super) fn clobber_work(function: &Function) -> usize {
    let (body, is_clobber) = (&function.body, |op: &&Op| matches!(op, Op::Step(Instr::Clobber(_), _)));
    body.clobbers.first().map_or(0, |all| all.len() * body.nodes.iter().filter(is_clobber).count())
}

/// A top level that leaves nothing to claim.
fn unanalysed(span: Span) -> Function {
    let mut graph = Builder::default();
    graph.step(Instr::Barrier);
    graph.push(Op::Return(None));
    graph.finish("".into(), Some(FileId::MAIN), span)
}
