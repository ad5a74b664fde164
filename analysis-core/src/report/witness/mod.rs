//! A failing run in one line: the inputs that play a part, each with its variable, and the values that fail.

mod influence;
mod text;

use pincer_analysis::DETAILS;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Outcome, Transcriber, Witness};
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{EntryKind, Expr, FileId, InputId, InputKind, Instr, Notation, Sort, Var};
use rustc_hash::FxHashMap;

use self::influence::Influence;
use self::text::tell_texts;
pub(super) use self::text::{literal, tell_typed};
use super::Analysis;
use super::memory::spell_float;
use super::verdict::{CheckReport, describe_input, failure};
use super::words::{character, count, number};

/// How many inputs a one-line message names.
const INPUTS_IN_MESSAGE: usize = 8;
const ALLOCATIONS_IN_MESSAGE: usize = 3;

/// A step on memory costs more of a budget than a plain one, so a replay gets this many times its steps.
const INTRINSIC_COST: u64 = 16;

impl Analysis {
    /// The steps that may be replayed one by one for an alarm's message, or for its related information.
    pub(super) fn recorded_steps(&self) -> u64 {
        DETAILS.least_replay_steps.max(self.replay_steps() / DETAILS.recorded_step_cost)
    }

    pub(super) fn replay_steps(&self) -> u64 {
        DETAILS.least_replay_steps.max(DETAILS.replay_steps / self.failing_runs().max(1))
    }

    /// What fails, and when: ``division by zero when n = 7 (`n - 7` is 0)``. Of a long run, only the inputs are told.
    pub(super) fn tell_run(&self, check: &CheckReport, witness: &Witness) -> String {
        let (program, steps) = (self.program(), self.replay_steps());
        let (budget, failed) =
            (|| Budget::new(steps.saturating_mul(INTRINSIC_COST), &Cancel::default()), Outcome::Failed(check.id));
        let (mut machine, mut host) = (witness.machine(program), Transcriber::new(witness.values()));
        let is_short = witness.steps() <= steps && machine.run(&mut host, &mut budget()) == failed;
        let mut influence = Influence::new(self, witness);
        let is_traced = is_short
            && !witness.inputs().is_empty()
            && machine.steps() <= self.recorded_steps()
            && witness.machine(program).run(&mut influence, &mut budget()) == failed;
        let plays_a_part = |position| !is_traced || influence.plays_a_part(position);

        let (call, mut told) = self.tell_call(witness, plays_a_part);
        let texts = is_short.then(|| tell_texts(&host.transcript));
        let (inputs, named) = self.tell_inputs(witness, told.len(), texts, &influence, plays_a_part);
        let inputs = Some(inputs).filter(|_| call.is_none() || !named.is_empty());
        let occasion = call.into_iter().chain(inputs).collect::<Vec<_>>().join(" ");
        told.extend(named);
        let narrator = self.narrator();
        let of_memory = if is_short {
            narrator.memory_failure(check.id, &machine)
        } else {
            narrator.blind_memory_failure(check.id, None)
        };
        match (of_memory, is_short.then(|| narrator.failing_values(check.id, &machine, &told)).flatten()) {
            (Some(what), _) if what.contains([',', ':']) => format!("{what}, {occasion}"),
            (Some(what), _) => format!("{what} {occasion}"),
            (None, Some(values)) => format!("{} {occasion} ({values})", failure(check.kind)),
            (None, None) => format!("{} {occasion}", failure(check.kind)),
        }
    }

    /// ``in the call `f(n = 0, _)` `` for a run from a library entry, and a binding for each input that is an argument.
    fn tell_call(&self, witness: &Witness, plays_a_part: impl Fn(usize) -> bool) -> (Option<String>, Vec<String>) {
        let (program, entry) = (self.program(), &self.program.entries[witness.entry()]);
        let (is_call, inputs) = (entry.kind == EntryKind::Library, witness.inputs().iter().enumerate());
        let arguments = inputs.take_while(|(_, input)| is_call && program.input(input.0).kind == InputKind::Argument);
        let told: Vec<_> = arguments
            .map(|(position, (id, value))| match plays_a_part(position) {
                true => format!("{} = {}", program.input(*id).source, self.spell_input(*id, value)),
                false => "_".to_owned(),
            })
            .collect();
        (is_call.then(|| format!("in the call `{}({})`", program.function(entry.function).name, told.join(", "))), told)
    }

    /// `when n = 7`, for the inputs after the first `skipped`, and its bindings. `texts` is `None` if they are not known.
    fn tell_inputs(
        &self,
        witness: &Witness,
        skipped: usize,
        texts: Option<Vec<String>>,
        influence: &Influence,
        plays_a_part: impl Fn(usize) -> bool,
    ) -> (String, Vec<String>) {
        let kinds = witness.inputs().iter().map(|input| self.program.input(input.0).kind).enumerate().skip(skipped);
        let numbers = kinds.clone().filter(|(_, kind)| !matches!(kind, InputKind::Text | InputKind::Allocation));
        let numbers: Vec<_> = numbers.map(|(position, _)| position).collect();
        let mut shown: Vec<_> =
            numbers.iter().copied().rev().filter(|&it| plays_a_part(it)).take(INPUTS_IN_MESSAGE + 1).collect();
        let lead = match shown.len() > INPUTS_IN_MESSAGE {
            true => format!("with {}, ending in", count(numbers.len() as u64, "input")),
            false => "when".to_owned(),
        };
        shown.truncate(INPUTS_IN_MESSAGE);
        let mut named = self.name_inputs(witness, shown.into_iter().rev(), influence);
        let has_text = kinds.clone().any(|(_, kind)| kind == InputKind::Text);
        named.extend(
            texts.unwrap_or_else(|| Vec::from_iter(has_text.then(|| "it is given the text of the replay".to_owned()))),
        );
        named.extend(self.name_failed_allocations(witness));
        let words = match named.is_empty() {
            false => format!("{lead} {}", named.join(", ")),
            true if has_text => "on the inputs of the replay".to_owned(),
            true if numbers.is_empty() => "in a run that needs no inputs".to_owned(),
            true => "whatever the inputs are".to_owned(),
        };
        (words, named)
    }

    /// `` `malloc` on line 5 fails``, for the last few.
    fn name_failed_allocations(&self, witness: &Witness) -> Vec<String> {
        let (mut calls, mut named) = (FxHashMap::<InputId, usize>::default(), Vec::new());
        for (id, fails) in witness.inputs().iter().filter(|it| self.program.input(it.0).kind == InputKind::Allocation) {
            let call = *calls.entry(*id).and_modify(|calls| *calls += 1).or_insert(1);
            let round = if call > 1 { format!("call {call} of ") } else { String::new() };
            named.extend((!fails.is_zero()).then(|| format!("{round}{} fails", self.input_place(*id))));
        }
        named.split_off(named.len().saturating_sub(ALLOCATIONS_IN_MESSAGE))
    }

    /// `` `readInt` on line 5``.
    fn input_place(&self, id: InputId) -> String {
        let (source, span) = (&self.program.input(id).source, self.program.written_input_span(id));
        let file = self.program.written_in(id.function).unwrap_or(FileId::MAIN);
        let place = if span.is_empty() { String::new() } else { self.narrator().on_line(file, span) };
        format!("`{source}`{place}")
    }

    /// `n = 7`, `x = 1 then 2`, `` `readInt` on line 5 gives 0 ``: the inputs at these positions, by what receives them.
    fn name_inputs(
        &self,
        witness: &Witness,
        positions: impl Iterator<Item = usize>,
        influence: &Influence,
    ) -> Vec<String> {
        let mut groups: Vec<(String, Vec<String>)> = Vec::new();
        for (position, taken) in positions.filter_map(|position| Some((position, witness.inputs().get(position)?))) {
            let input = describe_input(self.program(), taken);
            let receiver = match input.name.as_deref().or(influence.names.get(&position).map(String::as_str)) {
                Some(name) if input.kind == InputKind::Uninitialised => format!("uninitialised {name} ="),
                Some(name) => format!("{name} ="),
                None => format!("{} gives", self.input_place(taken.0)),
            };
            let value = self.spell_input(taken.0, &taken.1);
            match groups.iter_mut().find(|group| group.0 == receiver) {
                Some(group) => group.1.push(value),
                None => groups.push((receiver, vec![value])),
            }
        }
        groups.iter().map(|(receiver, values)| format!("{receiver} {}", values.join(" then "))).collect()
    }

    /// A number, or in C a character if that is what the input is.
    pub(super) fn spell_input(&self, id: InputId, value: &Int) -> String {
        if let Some(Sort::Float(ty)) = self.receiver(id).map(|var| self.program.variable(id.function, var).sort) {
            return spell_float(ty, value);
        }
        let is_character = self.program.notation == Notation::C && self.is_character(id);
        let is_end = is_character && value.is_negative() && self.program.input(id).kind == InputKind::Read;
        let spelling = if is_end { Some("EOF".to_owned()) } else { character(value) };
        spelling.filter(|_| is_character).unwrap_or_else(|| number(value))
    }

    /// In C, the variable that an input goes to.
    fn receiver(&self, id: InputId) -> Option<Var> {
        let nodes = self.program.body(id.function).nodes.iter().take_while(|_| self.program.notation == Notation::C);
        nodes.filter_map(pincer_ir::Op::instr).find_map(|instr| match *instr {
            Instr::Input { target, input, .. } | Instr::Initialise(target, input) if input == id.index => Some(target),
            _ => None,
        })
    }

    /// Whether it has the range of `getchar`, or is a parameter whose type is written as plain `char`.
    fn is_character(&self, id: InputId) -> bool {
        if self.program.input(id).kind == InputKind::Argument {
            let span = self.program.input_span(id);
            let declaration = Span { start: 0, ..span }.of(self.text()).rsplit(['(', ',']).next().unwrap_or("");
            return declaration.split_whitespace().find(|word| *word != "const") == Some("char");
        }
        self.program.body(id.function).nodes.iter().any(|op| match op.instr() {
            Some(Instr::Input { input, range: Some(range), .. }) => {
                *input == id.index && **range == (Expr::int(-1), Expr::int(255))
            }
            _ => false,
        })
    }
}
