//! What is known of one check, and the one-line message that says so.

use std::sync::Arc;

use pincer_analysis::over::Status;
pub(super) use pincer_analysis::pipeline::Basis;
use pincer_ir::interpreter::Witness;
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use pincer_ir::{CheckId, CheckKind, EntryKind, Expr, InputId, InputKind, Program};

use super::Analysis;
use super::explain::Replay;
use super::words::{membership, quote};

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
    /// A possible alarm that nothing in the code suggests, not shown unless asked for.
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
    pub(super) fn moved(&self, function: pincer_ir::FunctionId, by: i32) -> CheckReport {
        let id = CheckId { function, ..self.id };
        CheckReport { id, at: self.at.moved(by), span: self.span.moved(by), ..self.clone() }
    }

    pub fn verdict(&self) -> Verdict {
        match self.basis {
            Basis::Unreachable => Verdict::Unreachable,
            Basis::ByInvariants | Basis::ByProof(_) | Basis::ByAllRuns => Verdict::Proved,
            Basis::Fails(_) => Verdict::Confirmed,
            Basis::FailsForSomeCall(_) | Basis::Suggested(_) | Basis::Undecided(_) | Basis::Pending => {
                Verdict::Possible
            }
        }
    }

    /// Whether it is confirmed or possible. A check that an early analysis has yet to decide is no alarm.
    pub fn is_alarm(&self) -> bool {
        matches!(self.basis, Basis::Fails(_) | Basis::FailsForSomeCall(_) | Basis::Suggested(_) | Basis::Undecided(_))
    }

    /// The diagnostic code of an alarm, such as `confirmed-division-by-zero`.
    pub fn code(&self) -> String {
        format!("{}-{}", self.verdict().name(), self.kind.name())
    }

    pub(super) fn is_pending(&self) -> bool {
        matches!(self.basis, Basis::Pending)
    }

    #[doc(hidden)]
    pub fn failing_run(&self) -> Option<&Witness> {
        match &self.basis {
            Basis::Fails(witness) | Basis::FailsForSomeCall(witness) => Some(witness),
            _ => None,
        }
    }
}

impl Analysis {
    /// The inputs of a confirmed alarm, in the order that the run takes them, without its `failed_allocations`.
    pub fn witness(&self, check: &CheckReport) -> Option<Vec<WitnessInput>> {
        let Basis::Fails(witness) = &check.basis else { return None };
        Some(self.given_inputs(witness).map(|input| describe_input(self.program(), input)).collect())
    }

    /// Which of the allocations that may fail do so in an alarm's failing run, counted from 1.
    pub fn failed_allocations(&self, check: &CheckReport) -> Vec<usize> {
        let inputs = check.failing_run().into_iter().flat_map(|witness| witness.inputs().iter());
        let allocations = inputs.filter(|(id, _)| self.program.input(*id).kind == InputKind::Allocation);
        (1..).zip(allocations).filter(|(_, (_, fails))| !fails.is_zero()).map(|(number, _)| number).collect()
    }

    fn given_inputs<'w>(&self, witness: &'w Witness) -> impl Iterator<Item = &'w (InputId, Int)> {
        witness.inputs().iter().filter(|(id, _)| self.program.input(*id).kind != InputKind::Allocation)
    }

    /// How to run into the failure: for a confirmed alarm, and for one that some call of a library entry causes.
    pub fn replay(&self, check: &CheckReport) -> Option<Replay> {
        let witness = check.failing_run()?;
        let entry = &self.program().entries[witness.entry()];
        Some(Replay {
            entry: witness.entry(),
            function: (entry.kind == EntryKind::Library)
                .then(|| self.program().function(entry.function).name.to_string().into()),
            inputs: self.given_inputs(witness).map(|(_, value)| value.clone()).collect(),
        })
    }

    /// One line that starts with the verdict: `Confirmed: division by zero when n = 7`.
    pub fn message(&self, check: &CheckReport) -> String {
        let finding = self.finding(check);
        self.consequence(check).map_or(finding.clone(), |consequence| format!("{finding}; {consequence}"))
    }

    fn finding(&self, check: &CheckReport) -> String {
        match &check.basis {
            Basis::Unreachable => "Unreachable: no run gets here, so none fails here".to_owned(),
            Basis::ByInvariants | Basis::ByProof(_) | Basis::ByAllRuns => {
                format!("Proved: {}", check.kind.words().safety)
            }
            Basis::Fails(witness) => {
                format!("Confirmed: {}{}", self.callee_prefix(check.id), self.tell_run(check, witness))
            }
            Basis::FailsForSomeCall(witness) => {
                format!("Possible: {}, if a caller does that", self.tell_run(check, witness))
            }
            Basis::Suggested(run) => {
                format!("Possible: {}{}", self.callee_prefix(check.id), self.suggested_finding(check, run))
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
        if check.kind.is_about_memory() {
            return self.extent_facts(check.id);
        }
        let operand = self.program().check(check.id).operand.as_ref().filter(|it| !matches!(it, Expr::Const(_)))?;
        let values = self.check_points(check.id).filter_map(|point| self.proven_value(point, operand));
        let text = quote(self.text(), self.program().check_site(check.id).operand?);
        values.reduce(|a, b| a.hull(&b)).map(|set| match set == IntSet::ALL {
            true => format!("nothing is known of {text}"),
            false => membership(&text, &set),
        })
    }
}

pub(super) fn describe_input(program: &Program, (id, value): &(InputId, Int)) -> WitnessInput {
    let input = program.input(*id);
    let name = input
        .name
        .clone()
        .or_else(|| (!matches!(input.kind, InputKind::Read | InputKind::Text)).then(|| input.source.clone()));
    WitnessInput {
        value: value.clone(),
        span: program.input_span(*id),
        source: input.source.clone(),
        name,
        kind: input.kind,
    }
}

/// What goes wrong when a check of this kind fails.
pub fn failure(kind: CheckKind) -> &'static str {
    kind.words().failure
}
