//! What is known of one check, and the one-line message that says so.

use std::sync::Arc;

use pincer_analysis::over::Status;
pub(super) use pincer_analysis::pipeline::Basis;
use pincer_ir::interpreter::Witness;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{CheckId, CheckKind, EntryKind, Expr, InputId, InputKind, Program};

use super::Analysis;
use super::explain::Replay;
use super::words::{count, membership, number, quote};

/// How many inputs a one-line message names.
const INPUTS_IN_MESSAGE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// A run that fails here was found and replayed.
    Confirmed,
    /// Neither proved nor confirmed.
    Possible,
    /// No run fails here.
    Proved,
    /// No run gets here.
    Unreachable,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Confirmed => "confirmed",
            Verdict::Possible => "possible",
            Verdict::Proved => "proved",
            Verdict::Unreachable => "unreachable",
        }
    }
}

#[derive(Clone, Debug)]
pub struct CheckReport {
    pub id: CheckId,
    pub kind: CheckKind,
    /// The token that gives the check its position.
    pub at: Span,
    /// The whole assertion or operation.
    pub span: Span,
    /// A `pincer: ignore` comment silences this alarm.
    pub suppressed: bool,
    /// A possible alarm that stems from opaque values or from an entry's arguments, not shown unless asked for.
    pub hidden: bool,
    pub(super) basis: Basis,
}

/// One input of a failing run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WitnessInput {
    pub value: Int,
    pub span: Span,
    /// `readInt`, `rand`, or the name of a variable that is read before it has a value.
    pub source: Arc<str>,
    /// The variable that receives it, if any.
    pub name: Option<Arc<str>>,
    pub kind: InputKind,
}

impl CheckReport {
    pub fn verdict(&self) -> Verdict {
        match self.basis {
            Basis::Unreachable => Verdict::Unreachable,
            Basis::ByInvariants | Basis::ByProof(_) | Basis::ByAllRuns => Verdict::Proved,
            Basis::Fails(_) => Verdict::Confirmed,
            Basis::FailsForSomeCall(_) | Basis::Undecided(_) | Basis::Pending => Verdict::Possible,
        }
    }

    /// Whether it is confirmed or possible. A check that an early analysis has yet to decide is no alarm.
    pub fn is_alarm(&self) -> bool {
        matches!(self.basis, Basis::Fails(_) | Basis::FailsForSomeCall(_) | Basis::Undecided(_))
    }

    /// The diagnostic code of an alarm, such as `confirmed-division-by-zero`.
    pub fn code(&self) -> String {
        format!("{}-{}", self.verdict().name(), self.kind.name())
    }

    pub(super) fn failing_run(&self) -> Option<&Witness> {
        match &self.basis {
            Basis::Fails(witness) | Basis::FailsForSomeCall(witness) => Some(witness),
            _ => None,
        }
    }
}

impl Analysis {
    /// The inputs of a confirmed alarm, in the order that the run takes them.
    pub fn witness(&self, check: &CheckReport) -> Option<Vec<WitnessInput>> {
        let Basis::Fails(witness) = &check.basis else { return None };
        Some(witness.inputs().iter().map(|input| describe_input(self.program(), input)).collect())
    }

    /// How to run into the failure: for a confirmed alarm, and for one that some call of a library entry causes.
    pub fn replay(&self, check: &CheckReport) -> Option<Replay> {
        let witness = check.failing_run()?;
        let entry = &self.program().entries[witness.entry()];
        Some(Replay {
            entry: witness.entry(),
            function: (entry.kind == EntryKind::Library)
                .then(|| self.program().function(entry.function).name.to_string().into()),
            inputs: witness.inputs().iter().map(|(_, value)| value.clone()).collect(),
        })
    }

    /// One line that starts with the verdict: `Confirmed: division by zero when n = 7`.
    pub fn message(&self, check: &CheckReport) -> String {
        match &check.basis {
            Basis::Unreachable => "Unreachable: no run gets here, so none fails here".to_owned(),
            Basis::ByInvariants | Basis::ByProof(_) | Basis::ByAllRuns => {
                format!("Proved: {}", check.kind.words().safety)
            }
            Basis::Fails(witness) => format!("Confirmed: {} {}", failure(check.kind), self.occasion(witness)),
            Basis::FailsForSomeCall(witness) => {
                format!("Possible: {} {}, if a caller does that", failure(check.kind), self.occasion(witness))
            }
            Basis::Undecided(_) if self.always_fails(check) => {
                format!(
                    "Possible: {} whenever this is reached, but no run that gets here was replayed",
                    failure(check.kind)
                )
            }
            Basis::Undecided(_) => match self.operand_fact(check) {
                Some(fact) => format!("Possible: {} ({fact}); neither proved nor confirmed", check.kind.words().risk),
                None => format!("Possible: {}; neither proved nor confirmed", check.kind.words().risk),
            },
            Basis::Pending => "Not decided yet: the analysis is still running".to_owned(),
        }
    }

    pub(super) fn always_fails(&self, check: &CheckReport) -> bool {
        self.invariants.status(check.id) == Status::AlwaysFails
    }

    /// `` `n - 7` ∈ [0, 5] ``, for a check that is about one value.
    pub(super) fn operand_fact(&self, check: &CheckReport) -> Option<String> {
        let operand = self.program().check(check.id).operand.as_ref().filter(|it| !matches!(it, Expr::Const(_)))?;
        let values = self.check_points(check.id).filter_map(|point| self.proven_value(point, operand));
        Some(membership(
            &quote(self.text(), self.program().check_site(check.id).operand?),
            &values.reduce(|a, b| a.hull(&b))?,
        ))
    }

    /// `when n = 7`, `with the inputs 1, 17`, `in the call f(0)`.
    pub(super) fn occasion(&self, witness: &Witness) -> String {
        let (program, mut inputs) = (self.program(), witness.inputs().iter().peekable());
        let entry = &program.entries[witness.entry()];
        let mut arguments = Vec::new();
        let is_argument =
            |input: &InputId| entry.kind == EntryKind::Library && program.input(*input).kind == InputKind::Argument;
        while let Some((input, value)) = inputs.next_if(|(input, _)| is_argument(input)) {
            arguments.push(format!("{} = {}", program.input(*input).source, number(value)));
        }
        let others = name_inputs(program, inputs, witness.inputs().len() - arguments.len());
        if entry.kind != EntryKind::Library {
            return others.unwrap_or_else(|| "in a run that needs no inputs".to_owned());
        }
        let call = format!("in the call `{}({})`", program.function(entry.function).name, arguments.join(", "));
        others.map_or_else(|| call.clone(), |others| format!("{call} {others}"))
    }
}

pub(super) fn describe_input(program: &Program, (id, value): &(InputId, Int)) -> WitnessInput {
    let input = program.input(*id);
    let name = input.name.clone().or_else(|| (input.kind != InputKind::Read).then(|| input.source.clone()));
    WitnessInput {
        value: value.clone(),
        span: program.input_span(*id),
        source: input.source.clone(),
        name,
        kind: input.kind,
    }
}

/// Of a long list, the last inputs are named: they are the nearest to the failure.
fn name_inputs<'a>(
    program: &Program,
    inputs: impl DoubleEndedIterator<Item = &'a (InputId, Int)>,
    total: usize,
) -> Option<String> {
    let mut shown: Vec<_> = inputs.rev().take(INPUTS_IN_MESSAGE).map(|input| describe_input(program, input)).collect();
    shown.reverse();
    let spell = |input: &WitnessInput| match (&input.name, input.kind) {
        (Some(name), InputKind::Uninitialised) => format!("uninitialised {name} = {}", number(&input.value)),
        (Some(name), _) => format!("{name} = {}", number(&input.value)),
        (None, _) => number(&input.value),
    };
    let list = shown.iter().map(spell).collect::<Vec<_>>().join(", ");
    let has_own_name = |(index, input): (usize, &WitnessInput)| {
        input.name.is_some() && shown[..index].iter().all(|earlier| earlier.name != input.name)
    };
    Some(match total {
        0 => return None,
        _ if shown.len() < total => format!("with {}, ending in {list}", count(total as u64, "input")),
        _ if shown.iter().enumerate().all(has_own_name) => format!("when {list}"),
        1 => format!("with the input {list}"),
        _ => format!("with the inputs {list}"),
    })
}

/// What goes wrong when a check of this kind fails.
pub fn failure(kind: CheckKind) -> &'static str {
    kind.words().failure
}
