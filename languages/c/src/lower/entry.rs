//! Where runs start, and what the proofs about them assume.

use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{BinaryOp, Entry, EntryKind, Expr, InputKind, Instr, Op, Program, Symbol};

use super::Lowerer;
use super::expr::Rvalue;
use super::layout::{Home, Layout, cells};
use super::value::Value;
use crate::ast::{Body, FunctionIndex, Object};
use crate::library::{self, Model};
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

pub fn add_entries(layout: &Layout, program: &mut Program) {
    let effects = &layout.effects;
    let mut others = Vec::new();
    for &(index, body) in &layout.bodies {
        let function = &layout.file.functions[index];
        if effects.main == Some(index) {
            starts(layout, index, EntryKind::Main).for_each(|start| add_main(layout, program, index, body, start));
        }
        if effects.main.is_none() && function.is_external && !library::is_task_helper(&function.name) {
            others.push((index, body, EntryKind::Library));
        } else if effects.callbacks.contains(index) {
            others.push((index, body, EntryKind::Unknown));
        }
    }
    let setup = (!others.is_empty() && !layout.globals.is_empty()).then(|| add_setup(layout, program));
    for (index, body, kind) in others {
        for start in starts(layout, index, kind) {
            let mut lowerer = Lowerer::new(layout, program, None);
            if let Some(callee) = setup {
                lowerer.graph.step(Instr::Call { target: None, callee, arguments: [].into() });
            }
            let parameters = body.locals[..body.parameters].iter();
            let arguments = parameters.filter(|_| kind == EntryKind::Library).map(|it| lowerer.argument(it)).collect();
            lowerer.finish_entry(index, arguments, start);
        }
    }
}

fn add_main(layout: &Layout, program: &mut Program, index: FunctionIndex, body: &Body, start: Start) {
    let starts_early = layout.effects.starts_early;
    let parameters = &body.locals[..body.parameters];
    if layout.globals.is_empty() && parameters.is_empty() && !starts_early && !layout.effects.called.contains(index) {
        return program.entries.extend(layout.ids[index].map(|function| Entry { function, kind: EntryKind::Main }));
    }
    let mut lowerer = Lowerer::new(layout, program, None);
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
        Rvalue::Int(value)
    });
    lowerer.finish_entry(index, count.into_iter().collect(), start);
}

/// What holds whenever outside code calls in: the statics that nothing changes have their first values.
fn add_setup(layout: &Layout, program: &mut Program) -> Symbol {
    let mut lowerer = Lowerer::new(layout, program, None);
    lowerer.clobber(&layout.effects.mutable);
    lowerer.initialise_statics(|index| !layout.effects.mutable.contains(index));
    lowerer.graph.push(Op::Return(None));
    let name = "static initialisers".into();
    lowerer.finish(name, None, Span::default());
    name
}

impl Lowerer<'_> {
    fn initialise_statics(&mut self, is_wanted: impl Fn(usize) -> bool) {
        for (index, home) in self.layout.statics.iter().enumerate() {
            if matches!(home, Home::Cells(_)) && is_wanted(index) {
                self.initialise_static(index);
            }
        }
        for var in self.layout.modes.variables().chain(self.layout.next_in_stream) {
            self.graph.step(Instr::Assign(var, Expr::int(0)));
        }
    }

    fn argument(&mut self, parameter: &Object) -> Rvalue {
        let values = cells(&parameter.ty, &parameter.name).into_iter().map(|cell| {
            let ty = cell.ty.filter(|_| !cell.is_array())?;
            let input = self.new_input(InputKind::Argument, &cell.name, parameter.span);
            Some(self.take(input, ty, None))
        });
        let mut values: Vec<_> = values.collect();
        match parameter.ty.int() {
            Some(_) => values.pop().flatten().map_or(Rvalue::Opaque, Rvalue::Int),
            None => Rvalue::Record(values),
        }
    }

    fn finish_entry(mut self, index: FunctionIndex, arguments: Vec<Rvalue>, Start { kind, is_twin }: Start) {
        if let Some(mode) = self.layout.modes.is_twin.filter(|_| is_twin) {
            self.graph.step(Instr::Assign(mode, Expr::int(1)));
        }
        self.enter(index, arguments, false);
        self.graph.push(Op::Return(None));
        self.program.entries.push(Entry { function: self.id(), kind });
        let name = self.layout.names[index];
        self.finish(name, None, Span::default());
    }
}

pub fn assumptions(layout: &Layout, program: &Program, build: &Build) -> Vec<String> {
    let effects = &layout.effects;
    let calls = |wanted: fn(Model) -> bool| effects.called.ones().any(|index| wanted(effects.model(index)));
    let has_unseen_checks = program.functions.iter().any(|it| !it.is_reported() && !it.body.checks.is_empty());
    let target = format!(
        "The file is read as clang reads it for the target {}, and a conversion to a signed type wraps around.",
        layout.file.triple
    );
    let sentences = [
        (true, target.as_str()),
        (true, "Accesses through pointers, which are not checked, stay inside live objects."),
        (true, "A run ends at the first check that fails, and has no other undefined behaviour."),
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
            calls(|model| {
                matches!(
                    model,
                    Model::Returns(_)
                        | Model::Print(..)
                        | Model::Scan(_)
                        | Model::Set
                        | Model::Random
                        | Model::Character
                )
            }),
            "The C library behaves as the standard says, and no other file replaces a part of it or redirects a standard stream.",
        ),
        (has_unseen_checks, "The checks in functions that headers define, which are not reported, do not fail."),
    ];
    let own = sentences.iter().filter(|(holds, _)| *holds).map(|(_, sentence)| sentence.to_string());
    own.chain(build.assumptions.iter().cloned()).collect()
}
