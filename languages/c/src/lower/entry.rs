//! Where runs start, and what the proofs about them assume.

use pincer_ir::number::Int;
use pincer_ir::{BinaryOp, Entry, EntryKind, Expr, Filling, InputKind, Instr, Op, Program, SiteId, Sort, Symbol};

use super::Lowerer;
use super::layout::{Layout, cells};
use super::library::Helpers;
use super::pointer::NATURAL;
use super::rvalue::Rvalue;
use super::value::Value;
use crate::ast::{Body, FunctionIndex, Object, Type};
use crate::library::{self, Model};
use crate::points_to::Origin;
use crate::settings::Build;

/// The most arguments that a witness asks for. Systems limit the size of a command line.
const MAX_ARGUMENTS: i32 = 30_000;

/// An entry, and whether it is the twin that tries other orders of operands. See `crate::order`.
#[derive(Clone, Copy)]
struct Start {
    kind: EntryKind,
    is_twin: bool,
}

fn starts(layout: &Layout, function: FunctionIndex, kind: EntryKind) -> impl Iterator<Item = Start> {
    let needs_twin = layout.demands.twinned.contains(function);
    // The runs of a twin that makes opaque choices show nothing.
    let may_choose = layout.demands.forking.contains(function);
    let twin = Start { kind: if may_choose { EntryKind::Unknown } else { kind }, is_twin: true };
    [Start { kind, is_twin: false }].into_iter().chain(needs_twin.then_some(twin))
}

pub fn add_entries(layout: &Layout, program: &mut Program, helpers: &mut Helpers) {
    let effects = &layout.effects;
    let mut others = Vec::new();
    for &(index, body) in &layout.bodies {
        let function = &layout.file.functions[index];
        if effects.main == Some(index) {
            starts(layout, index, EntryKind::Main)
                .for_each(|start| add_main(layout, program, helpers, index, body, start));
        }
        if effects.main.is_none() && function.is_external && !library::is_task_helper(&function.name) {
            others.push((index, body, EntryKind::Library));
        } else if effects.callbacks.contains(index) {
            others.push((index, body, EntryKind::Unknown));
        }
    }
    let setup = (!others.is_empty() && (!layout.globals.is_empty() || !effects.mutable.is_clear()))
        .then(|| add_setup(layout, program, helpers));
    for (index, body, kind) in others {
        for start in starts(layout, index, kind) {
            let mut lowerer = Lowerer::new(layout, program, helpers, None);
            if let Some(callee) = setup {
                lowerer.graph.step(Instr::Call { target: None, callee, arguments: [].into() });
            }
            let parameters = body.locals[..body.parameters].iter();
            let arguments = parameters.filter(|_| kind == EntryKind::Library).map(|it| lowerer.argument(it)).collect();
            lowerer.finish_entry(index, arguments, start);
        }
    }
}

fn add_main(
    layout: &Layout,
    program: &mut Program,
    helpers: &mut Helpers,
    index: FunctionIndex,
    body: &Body,
    start: Start,
) {
    let starts_early = layout.effects.starts_early;
    let parameters = &body.locals[..body.parameters];
    if layout.globals.is_empty() && parameters.is_empty() && !starts_early && !layout.effects.called.contains(index) {
        return program.entries.extend(layout.ids[index].map(|function| Entry { function, kind: EntryKind::Main }));
    }
    let mut lowerer = Lowerer::new(layout, program, helpers, None);
    lowerer.initialise_statics(|_| true);
    if starts_early {
        lowerer.unknown_code();
    }
    let count = parameters.first().and_then(|count| Some((count, count.ty.int()?))).map(|(count, ty)| {
        let input = lowerer.new_input(InputKind::Read, &"argc".into(), count.span);
        lowerer.graph.body.inputs[input].name = Some(count.name.clone());
        let value = lowerer.take(input, ty, Some((Int::ZERO, ty.max())));
        // C allows a program to be started without even its name, but a shell cannot do it.
        lowerer.bar_if(value.range_test(Value::constant(1), BinaryOp::Le, Value::constant(MAX_ARGUMENTS)).not());
        value
    });
    let vector = count.as_ref().zip(layout.effects.points_to().site(Origin::Arguments)).map(|(count, site)| {
        let size =
            lowerer.spill_as(count.plus(1).times(i64::from(layout.file.pointer_bytes)), Some(NATURAL), Sort::Size);
        let vector = lowerer.allocate_object(site, size, Filling::Unwritten);
        Rvalue::Pointer(vector)
    });
    lowerer.finish_entry(index, count.map(Rvalue::Int).into_iter().chain(vector).collect(), start);
}

/// What holds whenever outside code calls in: the statics that nothing changes have their first values.
fn add_setup(layout: &Layout, program: &mut Program, helpers: &mut Helpers) -> Symbol {
    let mut lowerer = Lowerer::new(layout, program, helpers, None);
    let effects = &layout.effects;
    // No other object has been made yet.
    let is_static = |&bit: &usize| {
        effects.site_of(bit).is_none_or(|site| layout.plans[site.index()].storage == pincer_ir::Storage::Static)
    };
    lowerer.scramble(&effects.mutable.ones().filter(is_static).collect());
    lowerer.initialise_statics(|index| {
        let site = effects.points_to().site(Origin::Variable((None, crate::ast::ObjectId::Static(index))));
        !effects.mutable.contains(index) && site.is_none_or(|site| !effects.mutable.contains(effects.site_bit(site)))
    });
    lowerer.graph.push(Op::Return(None));
    let name = "static initialisers".into();
    lowerer.add_function(name);
    name
}

impl Lowerer<'_> {
    fn initialise_statics(&mut self, is_wanted: impl Fn(usize) -> bool) {
        (0..self.layout.statics.len())
            .filter(|&index| is_wanted(index))
            .for_each(|index| self.initialise_static(index));
        self.model(|this| (0..this.layout.plans.len()).for_each(|site| this.ghost_start(SiteId::new(site))));
        for var in self.layout.modes.variables().chain(self.layout.next_in_stream).chain(self.layout.is_excused) {
            self.graph.step(Instr::Assign(var, Expr::int(0)));
        }
    }

    fn argument(&mut self, parameter: &Object) -> Rvalue {
        let values = cells(&parameter.ty, &parameter.name).into_iter().map(|cell| {
            let ty = cell.ty.filter(|_| cell.sort == Sort::Integer && !parameter.ty.is_bulky())?;
            let input = self.new_input(InputKind::Argument, &cell.name, parameter.span);
            Some(self.take(input, ty, None))
        });
        Rvalue::of_cells(&values.collect::<Vec<_>>(), &parameter.ty)
    }

    fn finish_entry(mut self, index: FunctionIndex, arguments: Vec<Rvalue>, Start { kind, is_twin }: Start) {
        if let Some(mode) = self.layout.modes.is_twin.filter(|_| is_twin) {
            self.graph.step(Instr::Assign(mode, Expr::int(1)));
        }
        self.enter(index, arguments.into_iter().map(|argument| (argument, &Type::Void)).collect(), false);
        self.graph.push(Op::Return(None));
        self.program.entries.push(Entry { function: self.id(), kind });
        let name = self.layout.names[index];
        self.add_function(name);
    }
}

pub fn assumptions(layout: &Layout, program: &Program, build: &Build) -> Vec<String> {
    let effects = &layout.effects;
    let calls = |wanted: fn(Model) -> bool| effects.called.ones().any(|index| wanted(effects.model(index)));
    let has_unseen_checks = program.functions.iter().any(|it| !it.is_reported() && !it.body.checks.is_empty());
    let accesses = || program.functions.iter().flat_map(|it| &it.body.checks).filter(|check| check.access.is_some());
    let has_pointers = accesses().next().is_some();
    let has_unknown_pointers = has_pointers && (effects.main.is_none() || calls(Model::is_unknown));
    let target = format!(
        "The file is read as clang reads it for the target {}, and a conversion to a signed type wraps around.",
        layout.file.triple
    );
    let sentences = [
        (true, target.as_str()),
        (program.unchecked_accesses > 0, "The accesses that are not checked stay inside live objects."),
        (
            has_pointers,
            "A pointer made from an integer or from bytes leads only to what has had its address taken apart or given away.",
        ),
        (
            has_pointers,
            "No run follows a pointer that was never written, that a string function has copied, or that was read or written past an array in a struct.",
        ),
        (
            has_unknown_pointers,
            "Memory that other files hand in has been written, and no pointer from there is null with an offset.",
        ),
        (
            layout
                .file
                .functions
                .iter()
                .any(|it| it.promises.returns_nonnull || !it.promises.size.is_empty() || it.promises.allocates),
            "A function keeps what its attributes promise of its result.",
        ),
        (true, "A run ends at the first fatal check that fails, and has no other undefined behaviour."),
        (true, "Undefined behaviour in one operand may hide that in the operands beside it."),
        (layout.signed_wraps, "Signed overflow wraps around, as `-fwrapv` asks."),
        (effects.main.is_some(), "The program starts at `main`, and other files run only when they are called."),
        (effects.main.is_none(), "Other files reach this one only through what it exports or passes to them."),
        (!effects.has_threads, "No other thread or handler changes a variable unless it is `volatile` or `_Atomic`."),
        (
            calls(Model::is_unknown),
            "Unknown code changes only what is exported, has had its address taken, or is changed by a function that it can call.",
        ),
        (
            calls(|model| matches!(model, Model::Library(_) | Model::Scan(_) | Model::Random | Model::Character)),
            "The C library behaves as the standard says, and no other file replaces a part of it or redirects a standard stream.",
        ),
        (
            has_unseen_checks,
            "The checks in functions that headers define do not fail. A report on the header has them.",
        ),
    ];
    let own = sentences.iter().filter(|(holds, _)| *holds).map(|(_, sentence)| sentence.to_string());
    own.chain(build.assumptions.iter().cloned()).collect()
}
