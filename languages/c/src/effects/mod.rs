//! What each piece of code may read, write and otherwise do, and what is within reach of code that Pincer cannot see.

mod access;
mod allocations;
mod fingerprint;
mod graph;
mod loops;
mod memory;
pub mod streams;
mod walk;

use fixedbitset::FixedBitSet;
use pincer_ir::SiteId;
use rustc_hash::FxHashSet;

pub use self::access::Access;
use self::access::{summarise, without_locals};
use self::graph::{closure, recursive, reversed};
use self::memory::{Entries, Residences};
pub use self::streams::Streams;
use self::walk::Walk;
use crate::ast::{Definition, Expr, ExprId, File, Function, FunctionIndex, ObjectId, Operand};
use crate::library::{self, Basis, Hazard, Model};
use crate::points_to::{NULL, OUTSIDE, Origin, PointsTo, Residence, Variable};
use crate::settings::Build;

/// The statics by index, then the sites, and then the locals of one function. What lies in memory counts as its site.
pub type Objects = FixedBitSet;

/// A set of indexes into `File::functions`.
pub type Functions = FixedBitSet;

/// What evaluating an operand may do.
pub struct Behaviour {
    pub access: Access,
    /// The functions with a body that it calls itself.
    pub callees: Functions,
    pub has_statements: bool,
    /// It has a label or a jump.
    pub jumps: bool,
}

pub struct Effects<'a> {
    calls: Calls<'a>,
    pub main: Option<FunctionIndex>,
    /// Some of the file's code may run before `main`.
    pub starts_early: bool,
    /// The functions that unseen code may call.
    pub callbacks: Functions,
    /// The functions that the file calls by name.
    pub called: Functions,
    /// For each function, those that it calls by name.
    callees: Vec<Vec<FunctionIndex>>,
    /// What a call of each function does, to statics and through pointers.
    pub summaries: Vec<Access>,
    /// For each function, the lists of operands for which `Access::has_unordered` holds.
    pub unordered: Vec<Vec<Vec<Operand<'a>>>>,
    /// The sites that some function touches, other than a frame's own.
    pub visited: Objects,
    pub recursive: Functions,
    /// The calls whose results are tested.
    pub tested: FxHashSet<ExprId>,
    /// What a write through an unknown pointer may change.
    pub exposed: Objects,
    /// The statics that unseen code may change.
    changed_by_unknown: Objects,
    /// The functions that may be part of a coroutine, so that any other code may run during their unknown calls.
    may_yield: Functions,
    /// The statics that anything may change.
    pub mutable: Objects,
    /// The statics that may change between any two steps.
    pub shared: Objects,
    /// So may all that has escaped.
    pub shares_locals: bool,
    pub has_threads: bool,
    pub streams: Streams,
}

/// What the calls of a file mean.
struct Calls<'a> {
    file: &'a File,
    models: Vec<Model>,
    bases: Vec<Basis>,
    hazards: Vec<Option<Hazard>>,
    signed_wraps: bool,
    /// Unseen code may call what the file exports, and hand it streams of any kind.
    is_open: bool,
    /// The first walks go without these three, and tell what they need.
    residences: Residences,
    points_to: Option<PointsTo<'a>>,
    fresh: Vec<Vec<usize>>,
}

impl Calls<'_> {
    fn site_bit(&self, site: SiteId) -> usize {
        self.file.statics.len() + site.index()
    }

    fn local_bit(&self, local: usize) -> usize {
        self.file.statics.len() + self.points_to.as_ref().map_or(0, |it| it.sites.len()) + local
    }

    /// For each function that cannot recurse, the bits of its objects on the stack, of which no caller has one.
    fn frames(&self, recursive: &Functions) -> Vec<Vec<usize>> {
        let mut frames = vec![Vec::new(); self.file.functions.len()];
        for (index, site) in self.points_to.iter().flat_map(|it| it.sites.iter().enumerate()) {
            if let Origin::Variable((Some(function), _)) | Origin::Alloca { function, .. } = site.origin {
                frames[function].extend((!recursive.contains(function)).then(|| self.site_bit(SiteId::new(index))));
            }
        }
        frames
    }

    /// Whether the call is on a stream that unseen code may have made, over memory or over functions.
    fn has_foreign_stream(&self, index: FunctionIndex, arguments: &[Expr]) -> bool {
        let is_standard = |at| arguments.get(at).is_some_and(|stream| streams::standard(self.file, stream).is_some());
        self.is_open
            && self.models[index] != Model::Defined
            && matches!(self.bases[index], Basis::Stream(at) if !is_standard(at))
    }

    /// A walk of each function, and one of the statics' initialisers that also has what the others name and call.
    fn walk_all<'a>(&self, file: &'a File) -> (Vec<walk::Findings<'a>>, walk::Findings<'a>) {
        let walks: Vec<_> = (0..file.functions.len()).map(|index| Walk::function(self, file, index)).collect();
        let mut whole = Walk::statics(self, file);
        for walk in &walks {
            whole.addressed.union_with(&walk.addressed);
            whole.access.add(&walk.access);
            whole.named_functions.extend(&walk.named_functions);
            whole.calls.extend(&walk.calls);
        }
        (walks, whole)
    }

    fn uses(&self, whole: &walk::Findings, model: Model) -> bool {
        whole.calls.iter().any(|&(index, arguments)| self.models[index].for_call(arguments) == model)
            || whole.named_functions.iter().any(|&index| self.models[index] == model)
    }

    fn risks(&self, whole: &walk::Findings, hazard: Hazard) -> bool {
        let named = whole.named_functions.iter().copied();
        whole.calls.iter().map(|&(index, _)| index).chain(named).any(|index| self.hazards[index] == Some(hazard))
    }

    /// Settles what depends on the whole file. Tells whether any call has changed its meaning.
    fn settle(&mut self, whole: &walk::Findings, is_open: bool) -> bool {
        let sets_buffer = |index: FunctionIndex| self.hazards[index] == Some(Hazard::SetsBuffer);
        let is_redirected = self.risks(whole, Hazard::RedirectsStream)
            || whole.named_functions.iter().any(|&index| sets_buffer(index))
            || whole
                .calls
                .iter()
                .any(|&(index, all)| sets_buffer(index) && all.get(1).and_then(Expr::constant).is_none());
        for (model, basis) in self.models.iter_mut().zip(&self.bases) {
            let is_modelled = !matches!(model, Model::Defined | Model::Foreign | Model::Input);
            let has_format = matches!(model, Model::Library(library::Contract::Print { .. }));
            if is_redirected && is_modelled && (has_format || matches!(basis, Basis::StandardStream | Basis::Stream(_)))
            {
                *model = Model::System;
            }
        }
        self.is_open = is_open || self.uses(whole, Model::Foreign);
        is_redirected || whole.calls.iter().any(|&(index, arguments)| self.has_foreign_stream(index, arguments))
    }
}

impl<'a> Effects<'a> {
    pub fn new(file: &'a File, inputs: &[String], build: &Build) -> Effects<'a> {
        let (statics, functions) = (file.statics.len(), &file.functions);
        let mut calls = Calls {
            file,
            models: library::models(file, inputs, build),
            bases: functions.iter().map(library::basis).collect(),
            hazards: functions.iter().map(library::hazard).collect(),
            signed_wraps: build.signed_wraps,
            is_open: false,
            residences: Residences::default(),
            points_to: None,
            fresh: Vec::new(),
        };
        let is_defined = |function: &Function| !matches!(function.definition, Definition::Elsewhere);
        let main = functions.iter().position(|function| &*function.name == "main" && is_defined(function));
        let (mut walks, mut whole) = calls.walk_all(file);
        let is_main_called =
            build.wrapped.iter().any(|name| name == "main") || main.is_some_and(|main| is_started_here(main, &walks));
        let starts_early = file.has_early_code || is_main_called;
        // Code that starts a program by itself names its handlers in tables that the file does not show.
        let has_own_start = is_main_called || build.is_freestanding || file.is_bare_metal();
        // A variable that another file defines may lead to that file's code. The library's are read as volatile.
        let mut foreign = file.statics.iter().filter(|it| it.init.is_none() && !it.object.is_volatile);
        let may_call_foreign = foreign.any(|it| it.object.ty.has_pointers() || whole.access.calls_unknown);
        if calls.settle(&whole, main.is_none() || has_own_start || may_call_foreign) {
            (walks, whole) = calls.walk_all(file);
        }

        let is_callback = |&index: &usize| {
            let (function, model) = (&functions[index], calls.models[index]);
            let is_exported = function.is_external && calls.is_open && !library::is_task_helper(&function.name);
            function.attributes.is_called_implicitly
                || model == Model::Input
                || library::is_hook(function)
                || library::is_compiler_hook(function)
                || (is_exported || file.has_unknown_code && model != Model::Fail) && Some(index) != main
        };
        let by_name: Vec<_> = (0..functions.len()).filter(is_callback).collect();
        let has_threads = file.has_parallel_code || calls.risks(&whole, Hazard::StartsThread);
        let has_handlers = calls.risks(&whole, Hazard::SetsHandler);
        let switches_context = calls.risks(&whole, Hazard::SwitchesContext);
        let is_wild =
            has_threads || has_handlers || switches_context || functions.iter().any(library::is_compiler_hook);
        let has_outside_code = calls.is_open
            || starts_early
            || !by_name.is_empty()
            || whole.access.calls_unknown
            || whole.named_functions.iter().any(|&it| calls.models[it].is_unknown());
        calls.residences = Residences::new(file, &walks, &whole);
        let points_to =
            memory::analyse(&calls, &whole, &Entries { main, callbacks: &by_name, has_outside_code, is_wild });

        let escaped = || points_to.sites.iter().enumerate().filter(|(_, site)| site.is_escaped);
        let escaped_functions =
            escaped().filter_map(|(_, it)| if let Origin::Function(index) = it.origin { Some(index) } else { None });
        let named: Vec<_> = escaped_functions.collect();
        let callbacks: Functions = by_name.iter().chain(&named).copied().collect();
        let is_exposed = |&index: &usize| {
            let it = &file.statics[index];
            !it.object.is_const && (it.is_external || file.has_unknown_code)
        };
        let changeable =
            escaped().filter(|(_, site)| !is_constant(file, site.origin)).map(|(index, _)| statics + index);
        let exposed: Objects = (0..statics).filter(is_exposed).chain(changeable).collect();
        (calls.fresh, calls.points_to) = (allocations::fresh_locals(file, &calls.models), Some(points_to));
        (walks, whole) = calls.walk_all(file);

        let callees: Vec<_> = walks.iter().map(walk::Findings::callees).collect();
        let recursive = recursive(&callees);
        let (frames, mut visited) = (calls.frames(&recursive), Objects::new());
        let first_local = calls.local_bit(0);
        for (index, Access { reads, writes, .. }) in walks.iter().map(|walk| &walk.access).enumerate() {
            visited.extend(reads.union(writes).filter(|bit| *bit < first_local && !frames[index].contains(bit)));
        }
        let own = walks.iter().map(|walk| without_locals(&walk.access, first_local));
        let mut summaries = summarise(own.collect(), &callees, &frames);
        let mut mutable = exposed.clone();
        summaries.iter().for_each(|summary| mutable.union_with(&summary.writes));
        let together = |functions: &mut dyn Iterator<Item = usize>| {
            let mut sum = Access::default();
            functions.for_each(|index| sum.add(&summaries[index]));
            sum
        };
        let changed_by_unknown = &together(&mut callbacks.ones()).writes | &exposed;

        let at_any_step =
            together(&mut callbacks.ones().filter(|&it| has_handlers || library::is_compiler_hook(&functions[it])));
        let shares_locals = has_threads || has_handlers && at_any_step.writes_memory;
        let shared = match shares_locals {
            _ if has_threads => mutable.clone(),
            true => changed_by_unknown.clone(),
            false => at_any_step.writes,
        };

        let mut may_yield = Functions::new();
        if calls.is_open || switches_context {
            may_yield = closure(named, &callees);
            let yielding: Vec<_> = may_yield.ones().filter(|&index| walks[index].access.calls_unknown).collect();
            yielding.iter().for_each(|&index| summaries[index].writes.union_with(&mutable));
            if !yielding.is_empty() {
                summaries = summarise(summaries, &callees, &frames);
            }
        }
        let mut tested = FxHashSet::default();
        functions.iter().filter_map(Function::body).for_each(|body| allocations::find_tested(body, &mut tested));
        Effects {
            streams: Streams::new(&calls, &whole.calls),
            called: whole.callees().into_iter().collect(),
            visited,
            recursive,
            tested,
            unordered: walks.into_iter().map(|walk| walk.unordered).collect(),
            calls,
            main,
            starts_early,
            callbacks,
            callees,
            summaries,
            exposed,
            changed_by_unknown,
            may_yield,
            mutable,
            shared,
            shares_locals,
            has_threads,
        }
    }

    pub fn model(&self, function: FunctionIndex) -> Model {
        self.calls.models[function]
    }

    pub fn hazard(&self, function: FunctionIndex) -> Option<Hazard> {
        self.calls.hazards[function]
    }

    pub fn has_foreign_stream(&self, function: FunctionIndex, arguments: &[Expr]) -> bool {
        self.calls.has_foreign_stream(function, arguments)
    }

    /// Whether a text could make a call on a stream give the values that a witness asks for.
    pub fn reads_free_text(&self, function: FunctionIndex, arguments: &[Expr]) -> bool {
        self.streams.is_free(&self.calls, function, arguments)
    }

    /// The statics that may change during an unknown call in a function, or in an entry.
    pub fn changed_by_unknown(&self, function: Option<FunctionIndex>) -> &Objects {
        if function.is_some_and(|it| self.may_yield.contains(it)) { &self.mutable } else { &self.changed_by_unknown }
    }

    /// The functions and all that they may call by name.
    pub fn reached_from(&self, functions: impl IntoIterator<Item = FunctionIndex>) -> Functions {
        closure(functions, &self.callees)
    }

    /// The functions and all that may call them by name.
    pub fn leading_to(&self, functions: impl IntoIterator<Item = FunctionIndex>) -> Functions {
        closure(functions, &reversed(&self.callees))
    }

    pub fn points_to(&self) -> &PointsTo<'a> {
        self.calls.points_to.as_ref().expect("it is set before the effects are made")
    }

    /// The locals of a function that only ever hold objects made during its call.
    pub fn fresh_locals(&self, function: FunctionIndex) -> &[usize] {
        &self.calls.fresh[function]
    }

    pub fn residence(&self, variable: Variable) -> Residence {
        self.calls.residences.of(variable)
    }

    pub fn site_bit(&self, site: SiteId) -> usize {
        self.calls.site_bit(site)
    }

    pub fn local_bit(&self, local: usize) -> usize {
        self.calls.local_bit(local)
    }

    /// The site that a bit stands for, if any.
    pub fn site_of(&self, bit: usize) -> Option<SiteId> {
        (self.site_bit(NULL)..self.local_bit(0)).contains(&bit).then(|| SiteId::new(bit - self.site_bit(NULL)))
    }

    pub fn of(&self, function: FunctionIndex, operand: Operand) -> Behaviour {
        let walk = Walk::operand(&self.calls, function, operand);
        let has_body = |&callee: &usize| self.model(callee) == Model::Defined;
        let (callees, mut access) = (walk.callees(), walk.access);
        for summary in callees.iter().map(|&callee| &self.summaries[callee]) {
            access.add(summary);
            [&summary.reads, &summary.writes].into_iter().for_each(|bits| access.in_calls.union_with(bits));
            access.in_calls.extend((summary.reads_memory || summary.writes_memory).then(|| self.site_bit(OUTSIDE)));
        }
        if access.writes_memory {
            access.writes.union_with(&self.exposed);
        }
        if access.reads_memory {
            access.reads.union_with(&self.exposed);
        }
        if access.calls_unknown {
            access.writes.union_with(self.changed_by_unknown(Some(function)));
            access.in_calls.union_with(self.changed_by_unknown(Some(function)));
        }
        if access.in_calls.contains(self.site_bit(OUTSIDE)) {
            access.in_calls.union_with(&self.exposed);
        }
        let callees = callees.into_iter().filter(has_body).collect();
        Behaviour { access, callees, has_statements: walk.has_statements, jumps: walk.jumps }
    }
}

/// Whether no code may write to the objects of this origin.
pub fn is_constant(file: &File, origin: Origin) -> bool {
    match origin {
        Origin::Variable((_, ObjectId::Static(index))) => file.statics[index].object.is_const,
        _ => matches!(origin, Origin::Literal(_) | Origin::Function(_) | Origin::Stream(_) | Origin::Table(_)),
    }
}

/// Whether a function that `main` does not lead to calls it, as `_start` or a reset handler does.
fn is_started_here(main: FunctionIndex, walks: &[walk::Findings]) -> bool {
    if !walks.iter().any(|walk| walk.calls.iter().any(|&(callee, _)| callee == main)) {
        return false;
    }
    let callees: Vec<_> = walks.iter().map(walk::Findings::callees).collect();
    let (before, after) = (closure([main], &reversed(&callees)), closure([main], &callees));
    !before.is_subset(&after)
}
