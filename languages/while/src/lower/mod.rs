//! The tree to the IR. Function 0 is the top level; the written functions follow.

mod broken;
mod condition;
mod expression;
mod statement;
mod variables;

use pincer_ir::text::Span;
use pincer_ir::{
    Body, Builder, Edges, Entry, EntryKind, Expr, FileId, Function, FunctionId, Instr, Mention, Mentioned, Op, Program,
    SourceError, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use self::statement::Loop;
use self::variables::Variables;
use super::document::Parsed;
use super::limits::{MAX_CLOBBER_WORK, MAX_ERRORS};
use super::token::Kind;
use super::tree::{Damage, StmtKind};

/// The names that take an input when they are called.
pub const INPUT_FUNCTIONS: [&str; 3] = ["rand", "input", "readInt"];

/// What a call needs to know of a function.
struct Signature {
    name: Span,
    /// `None` when it is unclear which definition or which parameters are meant.
    arity: Option<usize>,
}

/// What all functions of a file share.
struct Unit<'a> {
    source: &'a Parsed,
    program: Program,
    signatures: FxHashMap<&'a str, Signature>,
    /// A closer or a header is missing, so errors about what stands inside what would mislead.
    misshapen: bool,
    has_stray: bool,
}

/// Lowers one function.
struct Lowerer<'a, 'u> {
    source: &'a Parsed,
    unit: &'u mut Unit<'a>,
    is_top_level: bool,
    graph: Builder,
    variables: Variables<'a>,
    label_spans: FxHashMap<&'a str, Span>,
    /// The labels from this one on wait for their statement.
    placed_labels: usize,
    /// The arrays that may be used before they are declared.
    early_arrays: Vec<&'a str>,
    loops: Vec<Loop>,
    /// The statement and the arm that hold the statement at hand.
    parent: (Option<u32>, u32),
    depth: usize,
    /// Inside a statement whose closer is missing.
    in_unclosed: bool,
    /// Among statements whose nesting is in doubt: edges with any state, which lead to each of them.
    distrust: Option<Edges>,
    /// The last term that was found to need a node of its own.
    last_effect: Option<usize>,
}

pub fn lower(source: &Parsed) -> Program {
    let statements = &source.tree.statements;
    let definitions: Vec<usize> =
        (0..statements.len()).filter(|&at| statements[at].kind == StmtKind::Function).collect();
    let ignores = |comment: &Span| {
        comment.of(&source.text).split("pincer:").skip(1).any(|rest| rest.trim_start().starts_with("ignore"))
    };
    let program = Program {
        text: source.text.clone(),
        errors: source.tree.errors.clone(),
        ignore_comments: source.lexed.comments.iter().copied().filter(ignores).collect(),
        entries: vec![Entry { function: FunctionId(0), kind: EntryKind::Main }],
        ..Program::default()
    };
    let misshapen = statements.iter().any(|statement| match statement.damage {
        Damage::None | Damage::Contained => false,
        Damage::Wild => statement.size > 1 || source.kind(statement.end.saturating_sub(1)) == Kind::OpenComment,
        Damage::Bodiless | Damage::Unclosed | Damage::Stray => true,
    });
    let has_stray = misshapen && statements.iter().any(|statement| statement.damage == Damage::Stray);
    let mut unit = Unit { source, program, signatures: FxHashMap::default(), misshapen, has_stray };
    for &definition in &definitions {
        unit.declare(definition);
    }
    for root in std::iter::once(0).chain(definitions) {
        unit.define(root);
    }
    let mut program = unit.program;
    if source.refused || program.functions.iter().map(clobber_work).sum::<usize>() > MAX_CLOBBER_WORK {
        program = unanalysed(program);
    } else if !program.errors.is_empty() {
        // Broken text may be meant to call any function, with any arguments.
        program
            .entries
            .extend(program.function_ids().skip(1).map(|function| Entry { function, kind: EntryKind::Unknown }));
    }
    program.errors.sort_by_key(|error| error.span);
    program.errors.truncate(MAX_ERRORS);
    program
}

impl<'a> Unit<'a> {
    fn error(&mut self, span: Span, message: String, related: Option<(Span, &str)>) {
        // Twice the limit, so that neither the parser's errors nor these crowd out earlier ones of the other kind.
        if self.program.errors.len() < 2 * MAX_ERRORS {
            let related = related.map(|(span, message)| (span, message.into()));
            self.program.errors.push(SourceError { span, message, related });
        }
    }

    /// An error that a missing closer or header elsewhere could explain.
    fn placement_error(&mut self, span: Span, message: String, related: Option<(Span, &str)>) {
        if !self.misshapen {
            self.error(span, message, related);
        }
    }

    fn declare(&mut self, definition: usize) {
        let source = self.source;
        let Some(token) = source.function_name(definition) else { return };
        let (name, span) = (source.spelling(token), source.token(token).span);
        if INPUT_FUNCTIONS.contains(&name) {
            self.error(span, format!("`{name}` is built in: expected another name for this function"), None);
        } else if let Some(first) = self.signatures.get_mut(name) {
            first.arity = None;
            let related = Some((first.name, "the first definition"));
            self.error(span, format!("the function `{name}` is defined twice: expected another name"), related);
        } else {
            let intact = source.statement(definition).damage == Damage::None;
            let arity = intact.then(|| source.parameters(definition).count());
            self.signatures.insert(name, Signature { name: span, arity });
        }
    }

    fn define(&mut self, root: usize) {
        let before = self.program.errors.len();
        let (mut function, early_arrays) = Lowerer::new(self).function(root, &[]);
        if !early_arrays.is_empty() {
            // Rare enough to lower twice, which keeps the first nodes first.
            self.program.errors.truncate(before);
            function = Lowerer::new(self).function(root, &early_arrays).0;
        }
        self.program.functions.push(function);
    }
}

impl<'a, 'u> Lowerer<'a, 'u> {
    fn new(unit: &'u mut Unit<'a>) -> Self {
        Lowerer {
            source: unit.source,
            is_top_level: unit.program.functions.is_empty(),
            unit,
            graph: Builder::default(),
            variables: Variables::default(),
            label_spans: FxHashMap::default(),
            placed_labels: 0,
            early_arrays: vec![],
            loops: vec![],
            parent: (None, 0),
            depth: 0,
            in_unclosed: false,
            distrust: None,
            last_effect: None,
        }
    }

    /// Also gives the arrays that must start out empty, and makes those of `empty_arrays` so.
    fn function(mut self, root: usize, empty_arrays: &[&'a str]) -> (Function, Vec<&'a str>) {
        let source = self.source;
        let is_top_level = self.is_top_level;
        let span = if is_top_level { Span::new(0, source.text.len()) } else { source.statement_span(root) };
        self.graph.span = Span { end: span.start, ..span };
        let (mut statements, mut terms) = (0, 0);
        for index in source.own_statements(root) {
            statements += 1;
            terms += source.statement(index).term_count as usize;
            if let Some(name) = source.declared_array(index) {
                self.variables.declare_array(source.spelling(name), source.token(name).span);
            }
        }
        self.graph.source.statements.reserve(statements);
        self.graph.body.nodes.reserve(statements + statements / 4);
        self.graph.source.mentions.reserve(statements + terms);

        let parameters = if is_top_level { vec![] } else { self.parameters(root) };
        for name in empty_arrays {
            self.start_empty(name);
        }
        match source.statement(root).damage {
            Damage::None if self.ends_too_early(root) => self.distrusting(|this| this.sequence(root + 1, None)),
            Damage::None => self.sequence(if is_top_level { root } else { root + 1 }, None),
            _ => self.broken_bodies(root, None),
        }
        self.end_body();
        self.graph.span = Span { start: span.end, ..span };
        self.graph.push(Op::Return(Some(Expr::int(0))));

        let name = source.function_name(root).filter(|_| !is_top_level).map_or("", |name| source.spelling(name));
        self.complete_clobbers();
        let mut seen = FxHashSet::default();
        self.early_arrays.retain(|&name| seen.insert(name));
        (self.graph.body.locals, self.graph.source.scopes) = self.variables.into_locals();
        self.graph.body.parameters = parameters;
        (self.graph.finish(name.into(), Some(FileId::MAIN), span), self.early_arrays)
    }

    fn parameters(&mut self, definition: usize) -> Vec<Var> {
        let source = self.source;
        let parameters = source.parameters(definition).map(|token| {
            let (name, span) = (source.spelling(token), source.token(token).span);
            if self.variables.is_known(name) {
                let message = match self.variables.array_declaration(name) {
                    Some(_) => format!("`{name}` is an array in this function, and an array cannot be a parameter"),
                    None => format!("there are two parameters named `{name}`: expected another name"),
                };
                self.unit.placement_error(span, message, None);
                self.step(Instr::Barrier);
                self.forget(name);
                return self.variables.unnamed();
            }
            let var = self.variables.named(name);
            self.variables.give_value(var);
            self.graph.source.mentions.push(Mention { span, node: Body::START, what: Mentioned::Variable(var) });
            var
        });
        parameters.collect()
    }

    fn step(&mut self, instr: Instr) {
        self.graph.step(instr);
    }

    /// Goes on where the condition holds, and gives the edge where it does not.
    fn branch(&mut self, condition: Expr, span: Span) -> Edges {
        let (yes, no) = self.graph.branch(condition, span);
        self.graph.join([yes]);
        Edges::from_slice(&[no])
    }

    /// Hover on `token` looks at the state before the next node.
    fn mention(&mut self, token: u32, what: Mentioned) {
        self.graph.source.mentions.push(Mention {
            span: self.source.token(token).span,
            node: self.graph.next_id(),
            what,
        });
    }
}

fn clobber_work(function: &Function) -> usize {
    let (body, is_clobber) = (&function.body, |op: &&Op| matches!(op, Op::Step(Instr::Clobber(_), _)));
    body.clobbers.first().map_or(0, |all| all.len() * body.nodes.iter().filter(is_clobber).count())
}

/// Keeps the errors, and leaves nothing to claim.
fn unanalysed(program: Program) -> Program {
    let mut graph = Builder::default();
    graph.step(Instr::Barrier);
    graph.push(Op::Return(None));
    Program { functions: vec![graph.finish("".into(), Some(FileId::MAIN), program.functions[0].span)], ..program }
}
