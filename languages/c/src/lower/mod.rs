//! Lowers `ast` to the IR. C's machine arithmetic becomes exact arithmetic with a `Wrap` or a check, memory becomes
//! intrinsics with their ghost nodes, and what is opaque becomes `Havoc`, `Clobber` and `Barrier`.

mod access;
mod arithmetic;
mod call;
mod clobber;
mod condition;
mod declarations;
mod elements;
mod entry;
mod expr;
mod finish;
mod float;
mod ghost;
mod image;
mod init;
mod input;
mod layout;
mod library;
mod operands;
mod place;
mod pointer;
mod quiet;
mod read_write;
mod repeats;
mod reuse;
mod rvalue;
mod scopes;
mod sites;
mod stmt;
mod trials;
mod uninitialised;
mod value;

use std::rc::Rc;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use pincer_ir::text::Span;
use pincer_ir::{
    self as ir, Builder, Check, CheckIndex, CheckKind, CheckSite, ClobberId, FunctionId, Instr, IntType, Mention,
    Mentioned, NodeId, Notation, Program, SiteId, Sort, SourceError, Var, Variable, VariableKind,
};
use rustc_hash::{FxHashMap, FxHashSet};

use self::layout::Layout;
use self::library::Helpers;
pub use self::reuse::Cache;
use self::reuse::Lowered;
use self::value::Value;
use crate::ast::{Body, ExprId, File, FunctionIndex, Object, Site};
use crate::effects::Objects;
use crate::scan;
use crate::settings::Build;
use crate::setup::Options;

/// The `cache` saves time, and changes no result.
pub fn program(file: &File, text: Arc<str>, options: &Options, build: &Build, cache: Option<&mut Cache>) -> Program {
    let layout = Layout::new(file, options, build);
    let mut program = Program {
        notation: Notation::C,
        globals: layout.globals.clone(),
        global_scopes: layout.global_scopes.clone(),
        memory: Arc::new(sites::memory(&layout)),
        errors: file.errors.clone(),
        ignore_comments: scan::ignore_comments(&text),
        ..Program::default()
    };
    let (mut expected_calls, mut helpers) = (Vec::new(), Helpers::default());
    let mut kept = cache.filter(|_| !build.has_debug_info).map(|cache| cache.generation(&layout, build, &program));
    for &(index, body) in &layout.bodies {
        let file = body.header.as_ref().map_or(ir::FileId::MAIN, |path| program.include(&path.to_string_lossy()));
        let member = layout.file.members.iter().find(|it| body.is_linked() && Some(&it.0) == body.header.as_ref());
        program.text = member.map_or(&text, |member| &member.1).clone();
        let lower = |program: &mut Program, helpers: &mut Helpers| {
            let mut lowerer = Lowerer::new(&layout, program, helpers, Some((index, body)));
            lowerer.function_body(body);
            lowerer.declare_locals();
            let mut lowered = lowerer.finish(layout.names[index], file, body.span);
            if body.is_linked() {
                lowered.function.mark_as_linked();
            }
            lowered
        };
        let Lowered { function, calls, unchecked_accesses } = match &mut kept {
            Some(kept) => kept.next(&layout, &mut program, &mut helpers, lower),
            None => lower(&mut program, &mut helpers),
        };
        program.functions.push(function);
        program.unchecked_accesses += unchecked_accesses;
        expected_calls.push(calls);
    }
    program.text = text;
    declarations::add_files(&layout, &mut program);
    entry::add_entries(&layout, &mut program, &mut helpers);
    helpers.add_to(&layout, &mut program);
    quiet::hush_unused_functions(&mut program, &expected_calls);
    program.drop_idle_entries(|kind| kind == ir::EntryKind::Unknown);
    program.assumptions = entry::assumptions(&layout, &program, build);
    program
}

/// A program without code, for a text that clang is not given.
pub fn refusal(text: Arc<str>, span: Span, message: String) -> Program {
    let errors = vec![SourceError::new(span, message)];
    Program { text, notation: Notation::C, errors, ..Program::default() }
}

/// Lowers one function.
struct Lowerer<'a> {
    layout: &'a Layout<'a>,
    program: &'a mut Program,
    helpers: &'a mut Helpers,
    /// `None` for the code of an entry.
    source: Option<FunctionIndex>,
    objects: &'a [Object],
    locals: Vec<place::Local>,
    graph: Builder,
    flow: stmt::Flow,
    clobbers: FxHashMap<Objects, Option<ClobberId>>,
    /// The objects that other operands may write before, during or after those being lowered.
    racing: Objects,
    heeded: operands::Heeded,
    /// The nodes of the forks so far, which further copies share.
    forks: Vec<std::ops::Range<u32>>,
    /// The locals that may be read before they are written.
    suspects: FixedBitSet,
    reads: Vec<uninitialised::Read>,
    shadows: FxHashMap<Var, uninitialised::Shadow>,
    /// Of the sites for which this function keeps them.
    own_ghosts: FxHashMap<SiteId, Rc<ghost::Ghosts>>,
    /// The objects of the locals in memory.
    named_objects: FxHashMap<SiteId, Value>,
    /// The first node after the last ghost node.
    last_ghost: NodeId,
    /// The calls of whose results only the sign is used.
    signs_only: FxHashSet<ExprId>,
    /// The offsets that have been written through each local that holds only new objects.
    filled: FxHashSet<(Var, Option<i64>)>,
    /// A check for a leak that waits for the next statement, with the flag that says whether it fails.
    late_leak: Option<(Var, Option<CheckIndex>)>,
    /// The locals whose scopes are being left.
    ending: Vec<usize>,
    /// Where the variadic arguments lie.
    variadic: Option<pointer::Pointer>,
    unchecked_accesses: usize,
}

impl<'a> Lowerer<'a> {
    fn new(
        layout: &'a Layout<'a>,
        program: &'a mut Program,
        helpers: &'a mut Helpers,
        source: Option<(FunctionIndex, &'a Body)>,
    ) -> Lowerer<'a> {
        let mut lowerer = Lowerer {
            layout,
            program,
            helpers,
            source: source.map(|(index, _)| index),
            objects: source.map_or(&[], |(_, body)| &body.locals),
            locals: Vec::new(),
            graph: Builder::default(),
            flow: stmt::Flow::default(),
            clobbers: FxHashMap::default(),
            racing: Objects::new(),
            heeded: source.map(|(index, _)| operands::Heeded::new(&layout.demands, index)).unwrap_or_default(),
            forks: Vec::new(),
            suspects: FixedBitSet::new(),
            reads: Vec::new(),
            shadows: FxHashMap::default(),
            own_ghosts: FxHashMap::default(),
            named_objects: FxHashMap::default(),
            last_ghost: NodeId(0),
            signs_only: FxHashSet::default(),
            filled: FxHashSet::default(),
            late_leak: None,
            ending: Vec::new(),
            variadic: None,
            unchecked_accesses: 0,
        };
        lowerer.graph.step(Instr::Skip);
        lowerer
    }

    /// Functions are added to the program one at a time.
    fn id(&self) -> FunctionId {
        FunctionId::new(self.program.functions.len())
    }

    fn variable(&self, var: Var) -> &Variable {
        &(if var.is_global() { &self.layout.globals } else { &self.graph.body.locals })[var.index()]
    }

    fn next_var(&self) -> Var {
        Var::new(self.graph.body.locals.len())
    }

    fn temporary(&mut self, ty: IntType) -> Var {
        self.temporary_as(Some(ty), Sort::Integer)
    }

    fn temporary_as(&mut self, ty: Option<IntType>, sort: Sort) -> Var {
        self.graph.add_local(Variable { sort, ..Variable::new("".into(), ty, VariableKind::Temporary) }, None)
    }

    fn opaque(&mut self, ty: IntType) -> Value {
        let var = self.temporary(ty);
        self.graph.step(Instr::Havoc(var));
        Value::var(var, ty)
    }

    /// The same value, safe from later writes.
    fn spill(&mut self, value: Value, ty: IntType) -> Value {
        self.spill_as(value, Some(ty), Sort::Integer)
    }

    fn spill_as(&mut self, value: Value, ty: Option<IntType>, sort: Sort) -> Value {
        match value.expr {
            ir::Expr::Const(_) => value,
            ir::Expr::Var(var) if !var.is_global() && self.variable(var).kind == VariableKind::Temporary => value,
            _ => {
                let var = self.temporary_as(ty, sort);
                self.graph.step(Instr::Assign(var, value.expr.clone()));
                value.held_in(var)
            }
        }
    }

    fn mention(&mut self, site: Site, what: Mentioned) {
        if site.is_written {
            let node = self.graph.here();
            self.graph.source.mentions.push(Mention { span: site.token, node, what });
        }
    }

    fn mention_value(&mut self, site: Site, value: &Value) {
        self.mention(site, Mentioned::Value { value: value.expr.clone(), whole: site.span });
    }

    fn new_check(
        &mut self,
        kind: CheckKind,
        site: Site,
        operand: Option<(&Value, Span)>,
        limit: Option<&Value>,
    ) -> CheckIndex {
        let (value, operand) = operand.map(|(value, span)| (value.expr.clone(), span)).unzip();
        let check = Check { kind, operand: value, limit: limit.map(|limit| limit.expr.clone()), access: None };
        self.graph.add_check(check, CheckSite { at: site.token, span: site.span, operand })
    }

    /// Checks something about `operand`, which is written at `span`.
    fn require(
        &mut self,
        kind: CheckKind,
        site: Site,
        condition: Value,
        operand: (&Value, Span),
        limit: Option<&Value>,
    ) {
        let check = self.new_check(kind, site, Some(operand), limit);
        self.check_value(check, condition);
    }

    fn check_value(&mut self, check: CheckIndex, condition: Value) {
        let condition = if condition.truth() == Some(true) { ir::Expr::int(1) } else { condition.expr };
        self.check(check, condition);
    }
}
