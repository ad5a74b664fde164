//! Words for a run that fails if what is unknown is as it assumes, and for the evidence that makes it worth showing.

use pincer_analysis::under::{Assumed, AssumedRun, Assumption, Evidence, Subject};
use pincer_ir::{CheckKind, Expr, FileId, FloatOp, Operation, Sort};

use super::Analysis;
use super::explain::{Explanation, Step};
use super::memory::{is_numeric, is_pointer};
use super::verdict::{Basis, CheckReport, failure};
use super::words::{count, listed, number, quote};

/// How many assumptions a one-line message names. The last ones are nearest to the failure.
const ASSUMPTIONS_IN_MESSAGE: usize = 3;

/// Why a possible alarm is shown.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Suggestion {
    /// `always`, `own-value`, `own-test`, `outside` or `narrow-type`.
    pub evidence: &'static str,
    /// The call that fails, such as `get(_, i = 8)`.
    pub call: String,
    /// What else the failing run assumes, in its order.
    pub assumed: Vec<String>,
}

impl Analysis {
    /// For a possible alarm that the code itself is evidence for.
    pub fn suggestion(&self, check: &CheckReport) -> Option<Suggestion> {
        let Basis::Suggested(run) = &check.basis else { return None };
        let evidence = match run.evidence {
            Evidence::Always => "always",
            Evidence::OwnValue => "own-value",
            Evidence::OwnTest(_) => "own-test",
            Evidence::Outside(_) => "outside",
            Evidence::NarrowType(_) => "narrow-type",
        };
        let assumed = self.beyond_arguments(run).filter_map(|it| self.tell_assumption(it)).collect();
        Some(Suggestion { evidence, call: self.assumed_call(run), assumed })
    }

    /// Completes "Possible: …".
    pub(super) fn suggested_finding(&self, check: &CheckReport, run: &AssumedRun) -> String {
        let with_values =
            self.beyond_arguments(run).filter(|it| matches!(it.value, Some(Assumed::Number(_) | Assumed::Null)));
        let mut assumed: Vec<_> = with_values.filter_map(|it| self.tell_assumption(it)).collect();
        let what = self.assumed_failure(check, run);
        assumed.retain(|assumption| !what.contains(&format!("({assumption}")));
        if let Some(others) = assumed.len().checked_sub(ASSUMPTIONS_IN_MESSAGE).filter(|&others| others > 0) {
            assumed.drain(..others);
            assumed.push(count(others as u64, "more assumption") + if others == 1 { " holds" } else { " hold" });
        }
        let call = self.assumed_call(run);
        let is_informative = call.contains('=') || run.function != check.id.function;
        let call = is_informative.then(|| format!("in the call `{call}`"));
        let condition = (!assumed.is_empty()).then(|| format!("if {}", listed(&assumed)));
        let occasion = call.into_iter().chain(condition).collect::<Vec<_>>().join(" ");
        let gap = if occasion.is_empty() {
            ""
        } else if what.contains(", ") {
            ", "
        } else {
            " "
        };
        format!("{what}{gap}{occasion}; {}", self.tell_evidence(run))
    }

    pub(super) fn explain_suggested(&self, check: &CheckReport, run: &AssumedRun, explanation: &mut Explanation) {
        explanation.summary.extend([
            format!(
                "The call `{}` fails here, if what Pincer does not know is as listed below. It cannot tell whether that \
                 happens, so the alarm stays possible.",
                self.assumed_call(run)
            ),
            format!("It is shown because {}.", self.tell_evidence(run)),
        ]);
        let assumptions = run.assumptions.iter().filter_map(|it| {
            let span = Some(self.program.span(it.point)).filter(|span| !span.is_empty());
            let span = span.unwrap_or(self.program.function(it.point.function).span);
            Some((it.point, Step::new(span, format!("assumes that {}", self.tell_assumption(it)?))))
        });
        let branches = run.branches.iter().filter(|(point, _)| self.is_written_test(*point)).map(|&(point, taken)| {
            let span = self.program.span(point);
            (point, Step::new(span, format!("{} is {taken}", quote(self.text(), span))))
        });
        let mut steps: Vec<_> = assumptions.chain(branches).collect();
        steps.sort_by_key(|(point, _)| (point.function != run.function, point.function, point.node));
        steps.dedup();
        explanation.heading = "The failing call";
        explanation.steps = steps.into_iter().map(|(_, step)| step).collect();
        if let Some(point) = run.released_at.filter(|&point| !self.program.written_span(point).is_empty()) {
            let file = self.program.written_in(point.function).unwrap_or(FileId::MAIN);
            explanation
                .steps
                .push(Step { file, ..Step::new(self.program.written_span(point), "the object is freed".into()) });
        }
        explanation.steps.push(self.step_at_check(check.id, self.assumed_failure(check, run)));
        explanation.call_stack = self.calls_as_written(&run.calls);
    }

    fn assumed_failure(&self, check: &CheckReport, run: &AssumedRun) -> String {
        let (info, site) = (self.program.check(check.id), self.program.written_check_site(check.id));
        let operand = site.operand.filter(|_| !matches!(info.operand, Some(Expr::Const(_))));
        let operand =
            operand.map(|span| self.narrator().quote(check.id.function, span)).zip(run.operand.as_ref().map(number));
        let values = match (operand, &run.limit) {
            _ if check.kind.is_about_memory() => None,
            (Some((text, value)), Some(limit)) if check.kind == CheckKind::IndexOutOfBounds => {
                Some(format!(" ({text} is {value} and the length is {})", number(limit)))
            }
            (operand, _) => operand.map(|(text, value)| format!(" ({text} is {value})")),
        };
        let plain = || format!("{}{}", failure(check.kind), values.unwrap_or_default());
        let what = self.narrator().blind_memory_failure(check.id, run.access.as_ref()).unwrap_or_else(plain);
        match self.narrator().place(run.released_at) {
            place if place.is_empty() => what,
            place => format!("{what} (it was freed{place})"),
        }
    }

    /// Completes "It is shown because …".
    fn tell_evidence(&self, run: &AssumedRun) -> String {
        match run.evidence {
            Evidence::Always => "it fails on every path that was seen to get here".to_owned(),
            Evidence::OwnValue => "the code itself sets the bad value".to_owned(),
            Evidence::OwnTest(test) if self.is_written_test(test) => {
                let text = quote(self.text(), self.program.span(test));
                format!("the test {text}{} lets the value through", self.narrator().place(Some(test)))
            }
            Evidence::OwnTest(_) => "a test in the code lets the value through".to_owned(),
            Evidence::Outside(input) if self.program.input(input).kind == pincer_ir::InputKind::Text => {
                "it depends on unchecked text from outside".to_owned()
            }
            Evidence::Outside(input) => {
                format!("the value comes unchecked from `{}`", self.program.input(input).source)
            }
            Evidence::NarrowType(bits) => format!("an ordinary value of {bits} bits is enough"),
        }
    }

    fn is_argument(&self, run: &AssumedRun, assumption: &Assumption) -> bool {
        let parameters = &self.program.body(run.function).parameters;
        assumption.point.function == run.function
            && matches!(assumption.subject, Subject::Variable(var) if parameters.contains(&var))
    }

    fn beyond_arguments<'r>(&self, run: &'r AssumedRun) -> impl Iterator<Item = &'r Assumption> {
        run.assumptions.iter().filter(|assumption| !self.is_argument(run, assumption))
    }

    /// With `_` for an argument whose value does not matter.
    fn assumed_call(&self, run: &AssumedRun) -> String {
        let argument = |&var| {
            let variable = self.program.variable(run.function, var);
            let given =
                run.assumptions.iter().find(|it| self.is_argument(run, it) && it.subject == Subject::Variable(var));
            match given.and_then(|it| it.value.as_ref()).filter(|_| !variable.name.is_empty()) {
                _ if matches!(variable.sort, Sort::Offset | Sort::Size) => None,
                Some(Assumed::Number(value)) if is_numeric(variable) => {
                    Some(format!("{} = {}", variable.name, number(value)))
                }
                Some(Assumed::Null) => Some(format!("{} = NULL", variable.name)),
                _ => Some("_".to_owned()),
            }
        };
        let arguments: Vec<_> = self.program.body(run.function).parameters.iter().filter_map(argument).collect();
        format!("{}({})", self.program.function(run.function).name, arguments.join(", "))
    }

    /// `None` for what is only Pincer's bookkeeping.
    fn tell_assumption(&self, Assumption { point, subject, value }: &Assumption) -> Option<String> {
        let place = self.narrator().place(Some(*point));
        let operation = self.program.op(*point).intrinsic().map(|it| &it.operation);
        let is_comparison = matches!(operation, Some(Operation::Float(_, FloatOp::Binary(op))) if op.is_comparison());
        let (subject, verb) = match subject {
            Subject::Call(Some(name)) => (format!("`{name}`{place}"), "returns"),
            Subject::Call(None) => (format!("the call{place}"), "returns"),
            Subject::Input(input) => {
                let input = self.program.input(*input);
                if input.kind == pincer_ir::InputKind::Allocation {
                    let fails = matches!(value, Some(Assumed::Number(flag)) if !flag.is_zero());
                    return fails.then(|| format!("`{}`{place} fails", input.source));
                }
                (input.kind != pincer_ir::InputKind::Text).then(|| (format!("`{}`{place}", input.source), "gives"))?
            }
            Subject::Variable(var) | Subject::Read(var) => {
                let variable = self.variable(*point, *var);
                if !is_pointer(variable) && (variable.sort != Sort::Integer || !is_numeric(variable)) {
                    return None;
                }
                let text = self.text_read(*point, *var).map(|text| format!("`{text}`"));
                (text.unwrap_or_else(|| format!("a value that is read{place}")), "is")
            }
        };
        Some(match value {
            None => format!("{subject} {verb}"),
            Some(Assumed::Number(value)) if is_comparison => format!("{subject} is {}", !value.is_zero()),
            Some(Assumed::Number(value)) => format!("{subject} {verb} {}", number(value)),
            Some(Assumed::Null) => format!("{subject} {verb} null"),
            Some(Assumed::Object) => format!("{subject} {verb} a valid pointer"),
        })
    }
}
