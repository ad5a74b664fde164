//! Replays a witness, and sorts what it takes from the world by where a real process would get it.

use std::collections::BTreeMap;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, Machine, Outcome, TextSource, Transcript, Typed, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{Channel, FunctionId, InputId, InputKind, Instr, IntType, Operation, Point, Program, Var};

use crate::execution::is_argc;

#[derive(Default)]
pub struct Recording {
    pub transcript: Transcript,
    pub argument_count: usize,
    /// The results of each function, by its name.
    pub(super) results: BTreeMap<String, Vec<Int>>,
    /// Those of a library's entry, each with its name: `n`, `point.x`.
    pub arguments: Vec<(String, Int)>,
    pub first_values: Vec<FirstValue>,
    /// Among all calls that may fail for want of a resource, from 1.
    pub failing_calls: Vec<u64>,
    /// What each call of `read` or `recv` gets from its descriptor.
    pub pieces: Vec<(i64, Vec<u8>)>,
}

/// What a read finds where nothing was written.
#[derive(Clone)]
pub struct FirstValue {
    /// `None` in memory.
    pub variable: Option<(FunctionId, Var)>,
    pub value: Int,
}

pub struct InputFunction {
    pub name: String,
    pub ty: IntType,
    pub results: Vec<Int>,
}

impl Recording {
    pub fn of(program: &Program, witness: &Witness) -> Result<Recording, String> {
        let recording = Recording { argument_count: 1, ..Recording::default() };
        let mut host = Recorder { program, values: witness.values(), recording, point: None, fallible_calls: 0 };
        match witness.machine(program).run(&mut host, &mut Budget::new(u64::MAX, &Cancel::default())) {
            Outcome::Failed(_) => Ok(host.recording),
            _ => Err("the run no longer fails".to_owned()),
        }
    }

    /// All that the program calls, also where this run does not. `named` is the setting `inputs`.
    pub fn input_functions(&self, program: &Program, named: &[String]) -> Vec<InputFunction> {
        let is_function = |name: &str| {
            matches!(name, "unknown" | "rand" | "random" | "lrand48")
                || name.starts_with("__VERIFIER_nondet_")
                || named.iter().any(|other| other == name)
        };
        let mut types = BTreeMap::new();
        for function in program.function_ids() {
            let body = program.body(function);
            for instr in body.nodes.iter().filter_map(|op| op.instr()) {
                if let Instr::Input { target, input, .. } = instr
                    && let input = &body.inputs[*input]
                    && input.kind == InputKind::Read
                    && is_function(&input.source)
                {
                    types.extend(program.variable(function, *target).ty.map(|ty| (&*input.source, ty)));
                }
            }
        }
        let function = |(name, ty): (&str, _)| InputFunction {
            name: name.into(),
            ty,
            results: self.results.get(name).cloned().unwrap_or_default(),
        };
        types.into_iter().map(function).collect()
    }
}

struct Recorder<'a, I> {
    program: &'a Program,
    values: I,
    recording: Recording,
    point: Option<Point>,
    fallible_calls: u64,
}

impl<I: Iterator<Item = Int>> Host for Recorder<'_, I> {
    fn input(&mut self, id: InputId, _allowed: &IntSet) -> Option<Int> {
        let (value, input, recording) = (self.values.next()?, self.program.input(id), &mut self.recording);
        match input.kind {
            InputKind::Allocation => {
                self.fallible_calls += 1;
                recording.failing_calls.extend((!value.is_zero()).then_some(self.fallible_calls));
            }
            InputKind::Text => {}
            InputKind::Read if is_argc(input) => recording.argument_count = value.to_usize().unwrap_or(1),
            InputKind::Read => recording.results.entry(input.source.to_string()).or_default().push(value.clone()),
            InputKind::Argument => recording.arguments.push((input.source.to_string(), value.clone())),
            InputKind::Uninitialised | InputKind::FreeVariable => {
                let variable = match self.point.and_then(|point| self.program.op(point).instr()) {
                    Some(Instr::Initialise(var, _)) => Some((id.function, *var)),
                    _ => None,
                };
                recording.first_values.push(FirstValue { variable, value: value.clone() });
            }
        }
        Some(value)
    }

    fn observe(&mut self, machine: &Machine) {
        self.point = Some(machine.point());
        // A call that gets nothing announces no text.
        if let Some(intrinsic) = self.program.op(machine.point()).intrinsic()
            && let Operation::Supply(Channel::Descriptor, _) = intrinsic.operation
        {
            let descriptor = intrinsic.arguments.first().and_then(|it| machine.evaluate(it)?.to_i64());
            self.recording.pieces.extend(descriptor.map(|descriptor| (descriptor, Vec::new())));
        }
    }

    fn typed(&mut self, source: &TextSource, typed: Typed) {
        match (source, typed, self.recording.pieces.last_mut()) {
            (TextSource::Descriptor(_), Typed::Text(bytes), Some(piece)) => piece.1 = bytes,
            (_, typed, _) => self.recording.transcript.record(source, typed),
        }
    }
}
