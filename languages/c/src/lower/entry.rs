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

pub fn add_entries(layout: &Layout, program: &mut Program) {
    let effects = &layout.effects;
    let mut others = Vec::new();
    for &(index, body) in &layout.bodies {
        let function = &layout.file.functions[index];
        if effects.main == Some(index) {
            add_main(layout, program, index, body);
        }
        if effects.main.is_none() && function.is_external && !library::is_task_helper(&function.name) {
            others.push((index, body, EntryKind::Library));
        } else if effects.callbacks.contains(index) {
            others.push((index, body, EntryKind::Unknown));
        }
    }
    let setup = (!others.is_empty() && !layout.globals.is_empty()).then(|| add_setup(layout, program));
    for (index, body, kind) in others {
        let mut lowerer = Lowerer::new(layout, program, None);
        if let Some(callee) = setup {
            lowerer.graph.step(Instr::Call { target: None, callee, arguments: [].into() });
        }
        let parameters = body.locals[..body.parameters].iter();
        let arguments = parameters.filter(|_| kind == EntryKind::Library).map(|it| lowerer.argument(it)).collect();
        lowerer.finish_entry(index, arguments, kind);
    }
}

fn add_main(layout: &Layout, program: &mut Program, index: FunctionIndex, body: &Body) {
    let has_constructor = layout.file.functions.iter().any(|function| function.attributes.runs_before_main);
    let parameters = &body.locals[..body.parameters];
    if layout.globals.is_empty() && parameters.is_empty() && !has_constructor && !layout.effects.called.contains(index)
    {
        return program.entries.extend(layout.ids[index].map(|function| Entry { function, kind: EntryKind::Main }));
    }
    let mut lowerer = Lowerer::new(layout, program, None);
    lowerer.initialise_statics(|_| true);
    if has_constructor {
        lowerer.unknown_code();
    }
    let count = parameters.first().and_then(|count| Some((count, count.ty.int()?))).map(|(count, ty)| {
        let input = lowerer.new_input(InputKind::Read, &"argc".into(), count.span);
        lowerer.graph.body.inputs[input].name = Some(count.name.clone());
        let value = lowerer.take(input, ty, Some((Int::ZERO, ty.max())));
        // C allows a program to be started without even its name, but a shell cannot do it.
        lowerer.bar_if(value.clone().binary(BinaryOp::Eq, Value::constant(0)));
        Rvalue::Int(value)
    });
    lowerer.finish_entry(index, count.into_iter().collect(), EntryKind::Main);
}

/// What holds whenever outside code calls in: the statics that nothing changes have their first values.
fn add_setup(layout: &Layout, program: &mut Program) -> Symbol {
    let mut lowerer = Lowerer::new(layout, program, None);
    lowerer.clobber(&layout.effects.mutable);
    lowerer.initialise_statics(|index| !layout.effects.mutable.contains(index));
    lowerer.graph.push(Op::Return(None));
    let name = "static initialisers".into();
    lowerer.finish(name, Span::default());
    name
}

impl Lowerer<'_> {
    fn initialise_statics(&mut self, is_wanted: impl Fn(usize) -> bool) {
        for (index, home) in self.layout.statics.iter().enumerate() {
            if matches!(home, Home::Cells(_)) && is_wanted(index) {
                self.initialise_static(index);
            }
        }
        if let Some(has_ended) = self.layout.input_ended {
            self.graph.step(Instr::Assign(has_ended, Expr::int(0)));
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

    fn finish_entry(mut self, index: FunctionIndex, arguments: Vec<Rvalue>, kind: EntryKind) {
        self.enter(index, arguments, false);
        self.graph.push(Op::Return(None));
        self.program.entries.push(Entry { function: self.id(), kind });
        let name = self.layout.names[index];
        self.finish(name, Span::default());
    }
}

pub fn assumptions(layout: &Layout, program: &Program) -> Vec<String> {
    let effects = &layout.effects;
    let calls = |wanted: fn(Model) -> bool| effects.called.ones().any(|index| wanted(effects.models[index]));
    let has_unseen_checks = program.functions.iter().any(|it| !it.is_reported() && !it.body.checks.is_empty());
    let target = format!("The target is {}, and a conversion to a signed type wraps around.", layout.file.triple);
    let sentences = [
        (true, target.as_str()),
        (true, "Accesses through pointers, which are not checked, stay inside live objects."),
        (true, "A run ends at the first check that fails, and has no other undefined behaviour."),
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
            "The C library behaves as the standard says.",
        ),
        (has_unseen_checks, "The checks in functions that headers define, which are not reported, do not fail."),
    ];
    sentences.iter().filter(|(holds, _)| *holds).map(|(_, sentence)| sentence.to_string()).collect()
}
