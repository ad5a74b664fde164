//! Replays a witness, and sorts what it takes from the world by where a real process would get it.

use std::collections::BTreeMap;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Host, Machine, Outcome, TextSource, Transcript, Typed, Witness};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{
    FunctionId, InputId, InputKind, Instr, IntType, Operation, Point, Program, SITE_STRIDE, SiteId, Storage, Var,
};

use crate::execution::is_argc;

/// The calls on sockets whose results are inputs.
pub const SOCKET_CALLS: &[&str] = &["socket", "accept", "connect", "bind", "listen"];

#[derive(Default)]
pub struct Recording {
    pub transcript: Transcript,
    pub argument_count: usize,
    /// The results of each function, by its name.
    results: BTreeMap<String, Vec<Int>>,
    /// Those of a library's entry, each with its name: `n`, `point.x`.
    pub arguments: Vec<(String, Int)>,
    pub first_values: Vec<FirstValue>,
    /// Among all calls that allocate, from 1.
    pub failing_allocations: Vec<u64>,
    /// The stream that each call of `fopen` gives, if any.
    pub files: Vec<Option<i64>>,
    /// What each call of `read` or `recv` gets from its descriptor. `None` is an error.
    pub pieces: Vec<(i64, Option<Vec<u8>>)>,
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
        let (point, allocations, streams) = Default::default();
        let mut host = Recorder { program, values: witness.values(), recording, point, allocations, streams };
        match witness.machine(program).run(&mut host, &mut Budget::new(u64::MAX, &Cancel::default())) {
            Outcome::Failed(_) => Ok(host.recording),
            _ => Err("the run no longer fails".to_owned()),
        }
    }

    pub fn results_of(&self, function: &str) -> &[Int] {
        self.results.get(function).map_or(&[], Vec::as_slice)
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
        let function =
            |(name, ty): (&str, _)| InputFunction { name: name.into(), ty, results: self.results_of(name).into() };
        types.into_iter().map(function).collect()
    }
}

struct Recorder<'a, I> {
    program: &'a Program,
    values: I,
    recording: Recording,
    point: Option<Point>,
    allocations: u64,
    /// How many streams each site has made.
    streams: BTreeMap<SiteId, i64>,
}

impl<I: Iterator<Item = Int>> Host for Recorder<'_, I> {
    fn input(&mut self, id: InputId, _allowed: &IntSet) -> Option<Int> {
        let (value, input, recording) = (self.values.next()?, self.program.input(id), &mut self.recording);
        match input.kind {
            _ if &*input.source == "fopen" => recording.files.push(None),
            InputKind::Allocation if !value.is_zero() => {
                self.allocations += 1;
                recording.failing_allocations.push(self.allocations);
            }
            InputKind::Allocation | InputKind::Text => {}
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
        let Some(&Operation::Allocate(site, _)) = self.program.op(machine.point()).intrinsic().map(|it| &it.operation)
        else {
            return;
        };
        match self.program.memory.sites[site.index()].storage {
            Storage::Heap => self.allocations += 1,
            Storage::Stream(_) => {
                let generation = self.streams.entry(site).and_modify(|count| *count += 1).or_insert(1);
                self.recording.files.pop_if(|last| last.is_none());
                self.recording.files.push(Some(i64::from(site.0) + SITE_STRIDE * *generation));
            }
            _ => {}
        }
    }

    fn typed(&mut self, source: &TextSource, typed: Typed) {
        match (source, typed) {
            (TextSource::Descriptor(number), Typed::Text(bytes)) => self.recording.pieces.push((*number, Some(bytes))),
            (TextSource::Descriptor(number), Typed::End) => self.recording.pieces.push((*number, None)),
            (_, typed) => self.recording.transcript.record(source, typed),
        }
    }
}
