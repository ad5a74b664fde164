//! The tree to the IR, one function at a time.

mod broken;
mod condition;
mod edit;
mod expression;
mod file;
mod statement;
mod variables;
mod warnings;

use pincer_ir::text::Span;
use pincer_ir::{Body, Builder, Edges, Expr, FileId, Function, Instr, Mention, Mentioned, Op, Var};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::file::Lowered;
use self::file::Unit;
use self::statement::Loop;
use self::variables::Variables;
use super::document::Parsed;
use super::tree::Damage;

/// The names that take an input when they are called.
pub const INPUT_FUNCTIONS: [&str; 3] = ["rand", "input", "readInt"];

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
    /// By `var` or `int`.
    declared: Vec<Var>,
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

impl<'a, 'u> Lowerer<'a, 'u> {
    fn new(unit: &'u mut Unit<'a>, root: usize) -> Self {
        Lowerer {
            source: unit.source,
            is_top_level: root == 0,
            unit,
            graph: Builder::default(),
            variables: Variables::default(),
            label_spans: FxHashMap::default(),
            placed_labels: 0,
            early_arrays: vec![],
            declared: vec![],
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
            Damage::None if self.unit.ends_too_early(root) => self.distrusting(|this| this.sequence(root + 1, None)),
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
        (self.graph.body.locals, self.graph.source.scopes) = std::mem::take(&mut self.variables).into_locals();
        self.graph.body.parameters = parameters;
        if source.own_statements(root).all(|index| source.statement(index).damage == Damage::None) {
            self.warn_of_names();
        }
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
