//! Spares an edit the lowering of the functions that it leaves alone.
//!
//! A function's IR follows from its own syntax, from what the analyses of the whole file say of that, and from a
//! *context* that all functions share: their signatures, the statics, the sites and the effects of calls. Changing
//! `n = 1` to `n = 2` lowers one function. Adding a string literal adds a site, and lowers all.
//!
//! The fingerprints take their structs apart without `..`, so a new field cannot be forgotten. Debug builds lower the
//! kept functions too, and compare.

use std::sync::Arc;

use pincer_ir::{Function, FunctionId, MemoryLayout, Program, Variable};

use super::layout::Layout;
use super::library::Helpers;
use crate::ast::{self, Body, Definition, File, FunctionIndex, Static};
use crate::fingerprint::Fingerprint;
use crate::settings::Build;

/// Broken text has another context than correct text, and typing goes to and fro between them.
const KEPT_CONTEXTS: usize = 2;

/// The one used last comes first.
#[derive(Default)]
pub struct Cache(Vec<Generation>);

pub(super) struct Generation {
    context: (Fingerprint, Vec<Variable>, Arc<MemoryLayout>),
    /// By `FunctionId`.
    functions: Vec<Option<(Key, Lowered)>>,
}

#[derive(PartialEq)]
struct Key {
    own: Fingerprint,
    /// What the functions before it have added to the program.
    added: (Helpers, usize, usize),
}

#[derive(Clone)]
pub(super) struct Lowered {
    pub function: Function,
    /// The functions that it is meant to call.
    pub calls: Vec<FunctionId>,
    pub unchecked_accesses: usize,
}

impl Cache {
    /// `program` has its globals and sites, and no function yet.
    pub(super) fn generation(&mut self, layout: &Layout, build: &Build, program: &Program) -> &mut Generation {
        let context = (context(layout, build), program.globals.clone(), program.memory.clone());
        let known = self.0.iter().position(|it| it.context == context).map(|index| self.0.remove(index));
        let functions = || layout.bodies.iter().map(|_| None).collect();
        self.0.truncate(KEPT_CONTEXTS - 1);
        self.0.insert(0, known.unwrap_or_else(|| Generation { context, functions: functions() }));
        &mut self.0[0]
    }
}

impl Generation {
    /// The next function of the program. `Program::text` is that of its file.
    pub fn next(
        &mut self,
        layout: &Layout,
        program: &mut Program,
        helpers: &mut Helpers,
        lower: impl Fn(&mut Program, &mut Helpers) -> Lowered,
    ) -> Lowered {
        let added = |program: &Program, helpers: &Helpers| {
            (helpers.clone(), program.memory.sites.len(), program.included.len())
        };
        let (kept, (index, body)) =
            (&mut self.functions[program.functions.len()], layout.bodies[program.functions.len()]);
        let key = Key { own: own(layout, index, body, &program.text), added: added(program, helpers) };
        if let Some((_, old)) = kept.as_ref().filter(|(old, _)| *old == key) {
            let by = body.span.start.wrapping_sub(old.function.span.start) as i32;
            let moved = Lowered { function: old.function.moved(if body.is_linked() { 0 } else { by }), ..old.clone() };
            debug_assert!(moved.equals(&lower(program, helpers)), "`{}` was kept wrongly", moved.function.name);
            return moved;
        }
        let lowered = lower(program, helpers);
        *kept = (key.added == added(program, helpers)).then(|| (key, lowered.clone()));
        lowered
    }
}

impl Lowered {
    fn equals(&self, other: &Lowered) -> bool {
        let [(one, these), (two, those)] = [self, other].map(|it| (&it.function, (&it.calls, it.unchecked_accesses)));
        (one.name, one.file, one.span, &one.body, one.source(), these)
            == (two.name, two.file, two.span, &two.body, two.source(), those)
    }
}

fn own(layout: &Layout, index: FunctionIndex, body: &Body, text: &str) -> Fingerprint {
    let mut print = Fingerprint::default();
    print.add((body, body.span.of(text), body.is_linked().then_some(body.span.start)));
    layout.effects.add_function_to(&mut print, index, body);
    print
}

fn context(layout: &Layout, build: &Build) -> Fingerprint {
    let Layout {
        file,
        effects,
        demands,
        any_allocation_may_fail,
        enabled,
        ids,
        // These follow from the others.
        int: _,
        signed_wraps: _,
        has_loose_floats: _,
        plans: _,
        kept_sites: _,
        has_heap: _,
        has_escaped_stack: _,
        bodies: _,
        names: _,
        globals: _,
        global_scopes: _,
        statics: _,
        results: _,
        result_offset: _,
        is_excused: _,
        unknown_flag: _,
        next_in_stream: _,
        modes: _,
    } = layout;
    let mut print = Fingerprint::default();
    print.add((build, demands, any_allocation_may_fail, enabled, ids));
    add_declarations(&mut print, file);
    effects.add_context_to(&mut print);
    print
}

fn add_declarations(print: &mut Fingerprint, file: &File) {
    let File {
        functions,
        statics,
        had_fatal_error,
        has_unknown_code,
        has_early_code,
        may_replace_runtime,
        has_parallel_code,
        triple,
        pointer_bytes,
        // No function's IR holds these.
        errors: _,
        assembly_words: _,
        members: _,
        debug_types: _,
    } = file;
    print.add((had_fatal_error, has_unknown_code, has_early_code, may_replace_runtime, has_parallel_code));
    print.add((triple, pointer_bytes, functions.len(), statics.len()));
    for function in functions {
        let ast::Function {
            name,
            result,
            is_external,
            parameters,
            is_variadic,
            declarer,
            attributes,
            promises,
            definition,
        } = function;
        print.add((name, result, is_external, parameters, is_variadic, declarer, attributes, promises));
        print.add(matches!(definition, Definition::Broken));
        print.add(function.body().map(|body| (&body.header, body.span.is_empty(), &body.locals[..body.parameters])));
    }
    for Static { object, is_external, is_symbol, is_alias, is_weak, init, linked_scopes: _ } in statics {
        print.add((object, is_external, is_symbol, is_alias, is_weak, init));
    }
}
