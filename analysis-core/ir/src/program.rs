//! A program: its functions, and the ids that reach into them from outside.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::debug_info::DebugInfo;
use crate::graph::reachable;
use crate::index::index_type;
use crate::text::Span;
use crate::{
    Body, CallGraph, Check, CheckIndex, CheckSite, FileId, Input, InputIndex, LinkedFile, MemoryLayout, NodeId,
    Notation, Op, SourceError, SourceMap, Symbol, Var, Variable,
};

index_type! {
    /// An index into `Program::functions`. No body holds one, since an edit may change it.
    FunctionId => Function
}

/// A node of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    pub function: FunctionId,
    pub node: NodeId,
}

/// A check of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CheckId {
    pub function: FunctionId,
    pub index: CheckIndex,
}

/// An input of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InputId {
    pub function: FunctionId,
    pub index: InputIndex,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    /// The text of `FileId::MAIN`.
    pub text: Arc<str>,
    /// The paths of the other files that hold functions, from `FileId(1)` on.
    pub included: Vec<String>,
    /// Those of them that are linked in, and not included.
    pub linked: Vec<LinkedFile>,
    pub notation: Notation,
    /// A call means the first function of its name. Complete before anything asks for a callee.
    pub functions: Vec<Function>,
    /// Opaque when a run starts; an entry gives them their first values.
    pub globals: Vec<Variable>,
    /// For each global, what `SourceMap::scopes` has for a local.
    pub global_scopes: Vec<Option<Span>>,
    pub memory: Arc<MemoryLayout>,
    /// Every run starts at one of these.
    pub entries: Vec<Entry>,
    /// The graphs already allow for whatever the broken parts might have meant.
    pub errors: Vec<SourceError>,
    /// Text that parses, but likely not as it was meant. In source order.
    pub warnings: Vec<SourceError>,
    /// The comments that hold `pincer: ignore`, in source order.
    pub ignore_comments: Vec<Span>,
    /// What proofs about this program rest on, as sentences.
    pub assumptions: Vec<String>,
    /// How many memory accesses have no check.
    pub unchecked_accesses: usize,
    /// Empty unless it was asked for.
    pub debug_info: Arc<DebugInfo>,
    /// Filled by `call_graph()`.
    #[serde(skip)]
    pub calls: OnceLock<Arc<CallGraph>>,
}

/// A body with its name and its place. A clone shares the body and the source map.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Function {
    pub name: Symbol,
    pub body: Arc<Body>,
    /// `None` for code that a front end made up.
    pub file: Option<FileId>,
    /// The whole definition. Empty outside the main file.
    pub span: Span,
    map: Arc<SourceMap>,
    /// In a linked file, the positions that `map` lacks.
    linked_map: Option<Arc<SourceMap>>,
    /// How far the text has moved since `map` was made, and `map` moved that far.
    shift: i32,
    #[serde(skip)]
    shifted: OnceLock<Arc<SourceMap>>,
}

/// A function at which runs start. Only an `Unknown` one may have parameters, which are then opaque.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Entry {
    pub function: FunctionId,
    pub kind: EntryKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum EntryKind {
    /// The program itself: a run that fails confirms an alarm.
    Main,
    /// Calls the function of the same name with `InputKind::Argument` inputs. A run that fails confirms an alarm
    /// only if the check fails whenever it is reached.
    Library,
    /// Stands for calls from unknown code. Proofs allow for it; its runs show nothing.
    Unknown,
}

impl Function {
    pub fn new(name: Symbol, file: Option<FileId>, span: Span, body: Arc<Body>, map: SourceMap) -> Function {
        Function { name, body, file, span, map: Arc::new(map), linked_map: None, shift: 0, shifted: OnceLock::new() }
    }

    /// For a function that was built with the positions of a linked file: sets those aside.
    pub fn mark_as_linked(&mut self) {
        let nowhere = Span::default();
        let erased =
            SourceMap { statements: vec![], labels: vec![], mentions: vec![], ..self.map.with_spans(|_| nowhere) };
        self.linked_map = Some(std::mem::replace(&mut self.map, Arc::new(erased)));
        self.span = nowhere;
        Arc::make_mut(&mut self.body).statement_starts.clear();
    }

    pub(crate) fn linked_map(&self) -> Option<&SourceMap> {
        self.linked_map.as_deref()
    }

    /// The same function after its whole text has moved by so many bytes. Takes constant time.
    pub fn moved(&self, by: i32) -> Function {
        let (body, map, linked_map) = (self.body.clone(), self.map.clone(), self.linked_map.clone());
        Function {
            span: self.span.moved(by),
            body,
            map,
            linked_map,
            shift: self.shift + by,
            shifted: OnceLock::new(),
            ..*self
        }
    }

    /// How far it has moved, if `moved` made the one from the other.
    pub fn distance_from(&self, earlier: &Function) -> Option<i32> {
        Arc::ptr_eq(&self.map, &earlier.map).then(|| self.shift - earlier.shift)
    }

    /// The first call after a move copies the map, so work that visits every function uses `check_site` instead.
    pub fn source(&self) -> &SourceMap {
        if self.shift == 0 {
            return &self.map;
        }
        self.shifted.get_or_init(|| Arc::new(self.map.with_spans(|span| span.moved(self.shift))))
    }

    pub fn check_site(&self, check: CheckIndex) -> CheckSite {
        self.map.checks[check.index()].with_spans(|span| span.moved(self.shift))
    }

    /// A copy of the body, to change. The program's call graph must stay true of it.
    pub fn body_mut(&mut self) -> &mut Body {
        self.body = Arc::new(Body::clone(&self.body));
        Arc::make_mut(&mut self.body)
    }

    /// With a body that has more nodes or locals, which stand for no text.
    pub fn with_body(&self, body: Body) -> Function {
        let extended = |map: &SourceMap| {
            let mut map = map.clone();
            map.nodes.resize(body.nodes.len(), Span::default());
            map.scopes.resize(body.locals.len(), None);
            map
        };
        let (map, linked_map) = (extended(self.source()), self.linked_map().map(extended).map(Arc::new));
        Function { linked_map, ..Function::new(self.name, self.file, self.span, Arc::new(body), map) }
    }

    /// Takes away the warnings about its dead code.
    pub fn make_quiet(&mut self) {
        self.body_mut().statement_starts.clear();
        Arc::make_mut(&mut self.map).statements.iter_mut().for_each(|statement| statement.quiet = true);
        self.shifted.take();
    }

    /// Whether its checks and dead code are shown.
    pub fn is_reported(&self) -> bool {
        self.file == Some(FileId::MAIN)
    }
}

impl Program {
    /// The id of an included file, which is added if it is new.
    pub fn include(&mut self, path: &str) -> FileId {
        let index = self.included.iter().position(|known| known == path).unwrap_or(self.included.len());
        self.included.extend((index == self.included.len()).then(|| path.to_owned()));
        FileId::new(index + 1)
    }

    /// The same program with other versions of its functions.
    pub fn with_functions(&self, functions: Vec<Function>) -> Program {
        Program { functions, calls: OnceLock::new(), ..self.clone() }
    }

    /// Drops the entries of these kinds from which no call leads to a reported function. Their runs bear on no verdict.
    pub fn drop_idle_entries(&mut self, is_meant: impl Fn(EntryKind) -> bool) {
        let is_needed = self.leads_to_report();
        self.entries.retain(|entry| is_needed[entry.function.index()] || !is_meant(entry.kind));
    }

    /// By function, whether it is reported or may call one that is.
    pub fn leads_to_report(&self) -> Vec<bool> {
        let reported = self.function_ids().filter(|&id| self.function(id).is_reported()).map(FunctionId::index);
        let callers = |id| self.call_graph().sites(FunctionId::new(id)).iter().map(|site| site.function.index());
        reachable(self.functions.len(), reported, callers)
    }

    #[inline]
    pub fn function(&self, function: FunctionId) -> &Function {
        &self.functions[function]
    }

    #[inline]
    pub fn body(&self, function: FunctionId) -> &Body {
        &self.functions[function].body
    }

    pub fn source(&self, function: FunctionId) -> &SourceMap {
        self.functions[function].source()
    }

    pub fn function_ids(&self) -> impl DoubleEndedIterator<Item = FunctionId> + Clone + use<> {
        (0..self.functions.len()).map(FunctionId::new)
    }

    #[inline]
    pub fn call_graph(&self) -> &CallGraph {
        self.calls.get_or_init(|| Arc::new(CallGraph::new(self)))
    }

    /// The function that a call of this name runs.
    #[inline]
    pub fn callee(&self, name: Symbol) -> FunctionId {
        self.call_graph().resolve(name).expect("front ends call only what they define")
    }

    #[inline]
    pub fn op(&self, point: Point) -> &Op {
        &self.body(point.function).nodes[point.node]
    }

    /// The check that a step makes.
    pub fn check_at(&self, point: Point) -> Option<CheckId> {
        self.op(point).check().map(|index| CheckId { function: point.function, index })
    }

    /// What to quote for a step: the statement, or for a branch its condition.
    pub fn span(&self, point: Point) -> Span {
        let function = self.function(point.function);
        function.map.nodes[point.node.index()].moved(function.shift)
    }

    pub fn check(&self, check: CheckId) -> &Check {
        &self.body(check.function).checks[check.index]
    }

    /// Whether it is `assert(0)`, which only says that the tests before it do not lead there.
    pub fn marks_unreachable(&self, check: CheckId) -> bool {
        let is_false = |point| self.op(point).condition() == Some(&crate::Expr::int(0));
        self.check(check).kind == crate::CheckKind::Assertion && self.check_points(check).all(is_false)
    }

    pub fn check_site(&self, check: CheckId) -> CheckSite {
        self.function(check.function).check_site(check.index)
    }

    pub fn checks_of(&self, function: FunctionId) -> impl Iterator<Item = CheckId> + Clone + use<> {
        (0..self.body(function).checks.len()).map(move |index| CheckId { function, index: CheckIndex::new(index) })
    }

    pub fn check_ids(&self) -> impl Iterator<Item = CheckId> + Clone {
        self.function_ids().flat_map(|function| self.checks_of(function))
    }

    /// The nodes of a check in ascending order, unreachable ones too.
    pub fn check_points(&self, CheckId { function, index }: CheckId) -> impl Iterator<Item = Point> + Clone {
        self.body(function).check_nodes(index).iter().map(move |&node| Point { function, node })
    }

    pub fn input(&self, input: InputId) -> &Input {
        &self.body(input.function).inputs[input.index]
    }

    pub fn input_span(&self, input: InputId) -> Span {
        let function = self.function(input.function);
        function.map.inputs[input.index.index()].moved(function.shift)
    }

    #[inline]
    pub fn variable(&self, function: FunctionId, var: Var) -> &Variable {
        &(if var.is_global() { &self.globals } else { &self.body(function).locals })[var.index()]
    }

    /// Where in the function's file the name means this variable; `None` is everywhere. An inner scope hides an outer.
    pub fn scope(&self, function: FunctionId, var: Var) -> Option<Span> {
        if !var.is_global() {
            return self.written_source(function).scopes[var.index()];
        }
        match self.written_in(function).and_then(|file| self.linked_file(file)) {
            Some(file) => file.global_scopes.get(&var).copied().unwrap_or(Some(Span::default())),
            None => self.global_scopes[var.index()],
        }
    }

    pub fn global_vars(&self) -> impl Iterator<Item = Var> + Clone + use<> {
        (0..self.globals.len()).map(Var::global)
    }

    /// The globals, and then the function's locals.
    pub fn vars(&self, function: FunctionId) -> impl Iterator<Item = Var> + Clone + use<> {
        self.global_vars().chain((0..self.body(function).locals.len()).map(Var::new))
    }

    /// For each function, the one that it was in an earlier version: the first of its name goes with the first, the
    /// second with the second.
    pub fn counterparts(&self, earlier: &Program) -> Vec<Option<FunctionId>> {
        let pairs = self.functions.iter().zip(&earlier.functions);
        let same_start = pairs.take_while(|(new, old)| new.name == old.name).count();
        let mut counterparts: Vec<_> = self.function_ids().take(same_start).map(Some).collect();
        if same_start < self.functions.len() {
            let mut by_name = FxHashMap::<Symbol, smallvec::SmallVec<[FunctionId; 2]>>::default();
            for old in (same_start..earlier.functions.len()).rev().map(FunctionId::new) {
                by_name.entry(earlier.function(old).name).or_default().push(old);
            }
            counterparts.extend(self.functions[same_start..].iter().map(|new| by_name.get_mut(&new.name)?.pop()));
        }
        counterparts
    }

    /// The functions whose bodies are not those of an earlier version. `None` unless all functions have the same
    /// names, call the same and touch the same globals as they did.
    pub fn edited_within_call_graph(&self, earlier: &Program) -> Option<Vec<FunctionId>> {
        if !self.functions.iter().map(|it| it.name).eq(earlier.functions.iter().map(|it| it.name)) {
            return None;
        }
        let is_edited = |&id: &FunctionId| !Arc::ptr_eq(&self.function(id).body, &earlier.function(id).body);
        let edited: Vec<_> = self.function_ids().filter(is_edited).collect();
        let keeps_its_place = |&id: &FunctionId| {
            let (new, old) = (self.body(id).outline(), earlier.body(id).outline());
            new.mod_ref == old.mod_ref && new.calls.iter().map(|call| call.1).eq(old.calls.iter().map(|call| call.1))
        };
        edited.iter().all(keeps_its_place).then_some(edited)
    }

    /// Takes over each body of an earlier version that equals its counterpart here. From then on `Arc::ptr_eq` tells
    /// which functions are unchanged, and what was derived from those is kept.
    pub fn share_bodies(self: &mut Arc<Program>, earlier: &Program) {
        for (id, old) in self.function_ids().zip(self.counterparts(earlier)) {
            let Some(old) = old.map(|old| &earlier.function(old).body) else { continue };
            if !Arc::ptr_eq(&self.function(id).body, old) && self.body(id) == &**old {
                Arc::make_mut(self).functions[id].body = old.clone();
            }
        }
        if self.calls.get().is_none()
            && let Some(edited) = self.edited_within_call_graph(earlier)
        {
            self.calls.get_or_init(|| Arc::new(earlier.call_graph().updated(self, earlier, &edited)));
        }
    }
}
