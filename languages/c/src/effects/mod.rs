//! What each piece of code may read, write and otherwise do, and what is within reach of code that Pincer cannot see.

mod loops;
mod streams;
mod walk;

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

pub use self::streams::Streams;
use self::walk::Walk;
use crate::ast::{Definition, Expr, File, Function, FunctionIndex, Operand};
use crate::library::{self, Basis, Hazard, Model};
use crate::settings::Build;

/// The statics by index, followed by the locals of one function.
pub type Objects = FixedBitSet;

/// A set of indexes into `File::functions`.
pub type Functions = FixedBitSet;

#[derive(Clone, Default, PartialEq)]
pub struct Access {
    pub reads: Objects,
    pub writes: Objects,
    pub writes_memory: bool,
    pub calls_unknown: bool,
    /// It has a check, or recurses.
    pub may_fail: bool,
    /// It may end the run or go on for ever, with no undefined behaviour.
    pub may_stop: bool,
    /// It has operands in no fixed order, of which one has an effect.
    pub has_unordered: bool,
    pub scans: bool,
    pub reads_character: bool,
    /// From a source other than a stream.
    pub takes_input: bool,
}

impl Access {
    fn add(&mut self, other: &Access) {
        self.reads.union_with(&other.reads);
        self.writes.union_with(&other.writes);
        self.writes_memory |= other.writes_memory;
        self.calls_unknown |= other.calls_unknown;
        self.may_fail |= other.may_fail;
        self.may_stop |= other.may_stop;
        self.has_unordered |= other.has_unordered;
        self.scans |= other.scans;
        self.reads_character |= other.reads_character;
        self.takes_input |= other.takes_input;
    }
}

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
    /// For each function, the locals whose address is taken.
    pub addressed_locals: Vec<Objects>,
    /// The statics that a write through a pointer may change.
    pub exposed: Objects,
    /// The statics that unseen code may change.
    changed_by_unknown: Objects,
    /// The functions that may be part of a coroutine, so that any other code may run during their unknown calls.
    may_yield: Functions,
    /// The statics that anything may change.
    pub mutable: Objects,
    /// The statics that may change between any two steps.
    pub shared: Objects,
    /// So may the locals whose address is taken.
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
}

impl Calls<'_> {
    /// Whether the call is on a stream that unseen code may have made, over memory or over functions.
    fn has_foreign_stream(&self, index: FunctionIndex, arguments: &[Expr]) -> bool {
        let is_standard = |at| arguments.get(at).is_some_and(|stream| streams::standard(self.file, stream).is_some());
        self.is_open
            && self.models[index] != Model::Defined
            && matches!(self.bases[index], Basis::Stream(at) if !is_standard(at))
    }

    /// A walk of each function, and one of the statics' initialisers that also has what the others name and call.
    fn walk_all<'a>(&self, file: &'a File) -> (Vec<walk::Findings<'a>>, walk::Findings<'a>) {
        let walks: Vec<_> = file.functions.iter().map(|function| Walk::function(self, function)).collect();
        let mut whole = Walk::statics(self, file);
        for walk in &walks {
            whole.addressed.union_with(&walk.addressed);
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
            let has_format = matches!(model, Model::Print(..));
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
        };
        let is_defined = |function: &Function| !matches!(function.definition, Definition::Elsewhere);
        let main = functions.iter().position(|function| &*function.name == "main" && is_defined(function));
        let (mut walks, mut whole) = calls.walk_all(file);
        let is_main_called =
            build.wrapped.iter().any(|name| name == "main") || main.is_some_and(|main| is_started_here(main, &walks));
        let starts_early = file.has_early_code || is_main_called;
        // Code that starts a program by itself names its handlers in tables that the file does not show.
        let has_own_start = is_main_called || build.is_freestanding || file.is_bare_metal();
        if calls.settle(&whole, main.is_none() || has_own_start) {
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
        let named = whole.named_functions.iter().copied();
        let callbacks: Functions = (0..functions.len()).filter(is_callback).chain(named.clone()).collect();
        let is_exposed = |&index: &usize| {
            let it = &file.statics[index];
            !it.object.is_const && (it.is_external || file.has_unknown_code || whole.addressed.contains(index))
        };
        let exposed: Objects = (0..statics).filter(is_exposed).collect();

        let callees: Vec<_> = walks.iter().map(walk::Findings::callees).collect();
        let own = walks.iter().map(|walk| only_statics(&walk.access, statics));
        let mut summaries = summarise(own.collect(), &callees);
        let mut mutable = exposed.clone();
        summaries.iter().for_each(|summary| mutable.union_with(&summary.writes));
        let together = |functions: &mut dyn Iterator<Item = usize>| {
            let mut sum = Access::default();
            functions.for_each(|index| sum.add(&summaries[index]));
            sum
        };
        let changed_by_unknown = &together(&mut callbacks.ones()).writes | &exposed;

        let has_threads = file.has_parallel_code || calls.risks(&whole, Hazard::StartsThread);
        let has_handlers = calls.risks(&whole, Hazard::SetsHandler);
        let at_any_step =
            together(&mut callbacks.ones().filter(|&it| has_handlers || library::is_compiler_hook(&functions[it])));
        let shares_locals = has_threads || has_handlers && at_any_step.writes_memory;
        let shared = match shares_locals {
            _ if has_threads => mutable.clone(),
            true => changed_by_unknown.clone(),
            false => at_any_step.writes,
        };

        let mut may_yield = Functions::new();
        if calls.is_open || calls.risks(&whole, Hazard::SwitchesContext) {
            may_yield = closure(named, &callees);
            let yielding: Vec<_> = may_yield.ones().filter(|&index| walks[index].access.calls_unknown).collect();
            yielding.iter().for_each(|&index| summaries[index].writes.union_with(&mutable));
            if !yielding.is_empty() {
                summaries = summarise(summaries, &callees);
            }
        }
        Effects {
            streams: Streams::new(&calls, &whole.calls),
            called: whole.callees().into_iter().collect(),
            addressed_locals: walks
                .iter()
                .map(|walk| walk.addressed.ones().filter(|&bit| bit >= statics).collect())
                .collect(),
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

    pub fn of(&self, function: FunctionIndex, operand: Operand) -> Behaviour {
        let walk = Walk::operand(&self.calls, operand);
        let has_body = |&callee: &usize| self.model(callee) == Model::Defined;
        let (callees, mut access) = (walk.callees(), walk.access);
        callees.iter().for_each(|&callee| access.add(&self.summaries[callee]));
        if access.writes_memory {
            access.writes.union_with(&self.addressed_locals[function]);
            access.writes.union_with(&self.exposed);
        }
        if access.calls_unknown {
            access.writes.union_with(self.changed_by_unknown(Some(function)));
        }
        let callees = callees.into_iter().filter(has_body).collect();
        Behaviour { access, callees, has_statements: walk.has_statements, jumps: walk.jumps }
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

fn only_statics(access: &Access, statics: usize) -> Access {
    let kept = |objects: &Objects| objects.ones().take_while(|&bit| bit < statics).collect();
    Access { reads: kept(&access.reads), writes: kept(&access.writes), ..*access }
}

fn closure(roots: impl IntoIterator<Item = FunctionIndex>, edges: &[Vec<FunctionIndex>]) -> Functions {
    let (mut seen, mut work) = (Functions::with_capacity(edges.len()), Vec::from_iter(roots));
    while let Some(function) = work.pop() {
        if !seen.put(function) {
            work.extend(&edges[function]);
        }
    }
    seen
}

fn reversed(callees: &[Vec<FunctionIndex>]) -> Vec<Vec<FunctionIndex>> {
    let mut callers = vec![Vec::new(); callees.len()];
    for (caller, callees) in callees.iter().enumerate() {
        callees.iter().for_each(|&callee| callers[callee].push(caller));
    }
    callers
}

/// Adds to each function's own accesses those of all that it calls.
fn summarise(mut summaries: Vec<Access>, callees: &[Vec<FunctionIndex>]) -> Vec<Access> {
    let callers = reversed(callees);
    // Taking away the functions whose callees are all gone leaves those that can recurse.
    let mut waiting: Vec<_> = callees.iter().map(Vec::len).collect();
    let mut gone: Vec<_> = (0..callees.len()).filter(|&function| waiting[function] == 0).collect();
    while let Some(callee) = gone.pop() {
        for &caller in &callers[callee] {
            waiting[caller] -= 1;
            gone.extend((waiting[caller] == 0).then_some(caller));
        }
    }
    summaries.iter_mut().zip(waiting).for_each(|(summary, waiting)| summary.may_fail |= waiting > 0);

    let mut work: BTreeSet<_> = (0..summaries.len()).collect();
    while let Some(callee) = work.pop_first() {
        let added = summaries[callee].clone();
        for &caller in &callers[callee] {
            let before = summaries[caller].clone();
            summaries[caller].add(&added);
            if summaries[caller] != before {
                work.insert(caller);
            }
        }
    }
    summaries
}
