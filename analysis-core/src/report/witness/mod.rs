//! A failing run in one line: the inputs that play a part, each with its variable, and the values that fail.

mod influence;

use pincer_analysis::DETAILS;
use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{Inputs, Machine, Outcome, Witness};
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{CheckKind, EntryKind, Expr, InputId, InputKind, Instr, Notation, Var};

use self::influence::Influence;
use super::Analysis;
use super::verdict::{CheckReport, describe_input};
use super::words::{character, count, number, quote};

/// How many inputs a one-line message names.
const INPUTS_IN_MESSAGE: usize = 8;

impl Analysis {
    /// The steps that may be replayed one by one for an alarm's message, or for its related information.
    pub(super) fn recorded_steps(&self) -> u64 {
        DETAILS.least_replay_steps.max(self.replay_steps() / DETAILS.recorded_step_cost)
    }

    fn replay_steps(&self) -> u64 {
        DETAILS.least_replay_steps.max(DETAILS.replay_steps / self.confirmed_alarms().max(1))
    }

    /// ``when n = 7 (`n - 7` is 0)``, `in the call f(0)`. Of a long run, only the inputs are told.
    pub(super) fn occasion(&self, check: &CheckReport, witness: &Witness) -> String {
        let (program, steps) = (self.program(), self.replay_steps());
        let (budget, failure) = (|| Budget::new(steps, &Cancel::default()), Outcome::Failed(check.id));
        let mut machine = Machine::new(program, witness.entry());
        let is_short = witness.steps() <= steps && machine.run(&mut Inputs(witness.values()), &mut budget()) == failure;
        let mut influence = Influence::new(self, witness);
        let is_traced = is_short
            && !witness.inputs().is_empty()
            && machine.steps() <= self.recorded_steps()
            && Machine::new(program, witness.entry()).run(&mut influence, &mut budget()) == failure;
        let plays_a_part = |position| !is_traced || influence.plays_a_part(position);

        let entry = &program.entries[witness.entry()];
        let (is_call, inputs) = (entry.kind == EntryKind::Library, witness.inputs().iter().enumerate());
        let arguments = inputs.take_while(|(_, input)| is_call && program.input(input.0).kind == InputKind::Argument);
        let mut told: Vec<_> = arguments
            .map(|(position, (id, value))| match plays_a_part(position) {
                true => format!("{} = {}", program.input(*id).source, self.spell_input(*id, value)),
                false => "_".to_owned(),
            })
            .collect();
        let call =
            is_call.then(|| format!("in the call `{}({})`", program.function(entry.function).name, told.join(", ")));
        let others = told.len()..witness.inputs().len();
        let mut shown: Vec<_> =
            others.clone().rev().filter(|&it| plays_a_part(it)).take(INPUTS_IN_MESSAGE + 1).collect();
        let lead = if shown.len() > INPUTS_IN_MESSAGE {
            format!("with {}, ending in", count(others.len() as u64, "input"))
        } else {
            "when".to_owned()
        };
        shown.truncate(INPUTS_IN_MESSAGE);
        let named = self.name_inputs(witness, shown.into_iter().rev(), &influence);
        let inputs = match &call {
            _ if !named.is_empty() => Some(format!("{lead} {}", named.join(", "))),
            Some(_) => None,
            None if others.is_empty() => Some("in a run that needs no inputs".to_owned()),
            None => Some("whatever the inputs are".to_owned()),
        };
        told.extend(named);
        let values = is_short.then(|| self.failing_values(check, &machine, &told)).flatten();
        call.into_iter().chain(inputs).chain(values.map(|values| format!("({values})"))).collect::<Vec<_>>().join(" ")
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
                None => format!("`{}` on line {} gives", input.source, self.line_of(input.span)),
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
        let is_character = self.program.notation == Notation::C && self.is_character(id);
        let is_end = is_character && value.is_negative() && self.program.input(id).kind == InputKind::Read;
        let spelling = if is_end { Some("EOF".to_owned()) } else { character(value) };
        spelling.filter(|_| is_character).unwrap_or_else(|| number(value))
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

    /// What fails, for a run that stands at its failing check: ``the index `i` is 1 and the length is 1``. It does not
    /// repeat the bindings in `told`.
    pub(super) fn failing_values(&self, check: &CheckReport, machine: &Machine, told: &[String]) -> Option<String> {
        let (info, point) = (self.program.check(check.id), machine.point());
        let value = |expr: &Expr| machine.evaluate(expr).as_ref().map(number);
        let binding = |var: Var| Some(format!("{} = {}", self.term(point, var)?, value(&Expr::Var(var))?));
        let is_told = |var: Var| {
            let spellings = value(&Expr::Var(var)).into_iter().chain(machine.value(var).and_then(character));
            let (start, mut ends) = (format!("{} = ", self.name(point, var)), spellings.map(|it| format!(" {it}")));
            ends.any(|end| told.iter().any(|binding| binding.starts_with(&start) && binding.ends_with(&end)))
        };
        let (mut parts, mut stated) = (Vec::new(), Vec::from_iter(info.limit.iter().chain(&info.operand)));
        if let Some((operand, result)) = info.operand.as_ref().and_then(|it| Some((it, value(it)?))) {
            let text = self.program.check_site(check.id).operand.map(|span| quote(self.text(), span));
            let text = text.filter(|_| !matches!(operand, Expr::Const(_)));
            parts.extend(match (check.kind, operand) {
                (CheckKind::SignedOverflow, Expr::Binary(op, left, right)) => {
                    stated.extend([&**left, &**right]);
                    let operands = machine.evaluate(left).zip(machine.evaluate(right));
                    let operation =
                        operands.map(|(left, right)| Expr::binary(*op, Expr::Const(left), Expr::Const(right)));
                    operation.map(|it| format!("{} is {result}", self.show(point, &it)))
                }
                (CheckKind::IndexOutOfBounds, _) => {
                    Some(format!("the index {}is {result}", text.map_or(String::new(), |it| it + " ")))
                }
                (_, Expr::Var(var)) if is_told(*var) && info.limit.is_none() => None,
                _ => text.map(|text| format!("{text} is {result}")),
            });
        }
        if let Some(limit) = info.limit.as_ref().and_then(|limit| machine.evaluate(limit)) {
            let what = if check.kind == CheckKind::InvalidShift { "width" } else { "length" };
            parts.push(format!("the {what} is {}", number(&limit.max(Int::ZERO))));
        }
        let vars = self.vars_read(point).into_iter().filter(|&var| !stated.contains(&&Expr::Var(var)) && !is_told(var));
        let bindings = vars.filter_map(binding).collect::<Vec<_>>().join(", ");
        match (parts.join(" and "), bindings.is_empty()) {
            (parts, true) => Some(parts).filter(|parts| !parts.is_empty()),
            (parts, false) if parts.is_empty() => Some(format!("here {bindings}")),
            (parts, false) => Some(format!("{parts}, with {bindings}")),
        }
    }
}
