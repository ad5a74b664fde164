//! Explanations that teach: why a check has its verdict, and why code is dead.

mod chain;
mod fold;
mod path;
mod relevance;

use std::sync::Arc;

use pincer_analysis::pipeline::AllRuns;
use pincer_analysis::prove::Proof;
use pincer_analysis::under::Progress;
use pincer_ir::interpreter::Witness;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{CheckKind, Expr, InputKind, Point};

use self::chain::Concern;
use super::Analysis;
use super::verdict::{Basis, CheckReport, Verdict, describe_input};
use super::words::{count, listed, membership, number, quote};

/// The steps of replay that the related information of all confirmed alarms share, in a small and a large program.
const RELATED_STEPS_SMALL: u64 = 1_000_000;
const RELATED_STEPS_LARGE: u64 = 20_000;

/// How many inputs are listed as steps when the path is not.
const INPUT_STEPS: usize = 4;

/// An index into `Analysis::checks` or `Analysis::dead`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Check(usize),
    Dead(usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    /// The diagnostic's message.
    pub title: String,
    pub span: Span,
    /// Paragraphs that come before the steps.
    pub summary: Vec<String>,
    pub replay: Option<Replay>,
    /// What the steps are, such as `The failing run`.
    pub heading: &'static str,
    pub steps: Vec<Step>,
    /// The calls that are under way at the failure, innermost first.
    pub call_stack: Vec<Step>,
    /// Paragraphs that come last.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub span: Span,
    /// How deep in calls and loops it is.
    pub depth: usize,
    pub text: String,
}

/// A run that fails.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Replay {
    /// An index into `Program::entries`.
    pub entry: usize,
    /// The library function to start at, when the program has no `main`.
    pub function: Option<Arc<str>>,
    pub inputs: Vec<Int>,
}

impl Replay {
    /// The shell command that replays it.
    pub fn command(&self, path: &str) -> String {
        let is_plain = path.chars().all(|letter| letter.is_alphanumeric() || "/._-+:".contains(letter));
        let path = if is_plain { path.to_owned() } else { format!("'{}'", path.replace('\'', r"'\''")) };
        let entry = self.function.as_ref().map(|name| format!(" --entry {name}")).unwrap_or_default();
        let inputs: Vec<_> = self.inputs.iter().map(Int::to_string).collect();
        let inputs = if inputs.is_empty() { String::new() } else { format!(" --input {}", inputs.join(",")) };
        format!("pincer run {path}{entry}{inputs}")
    }
}

impl Step {
    fn new(span: Span, text: String) -> Step {
        Step { span, depth: 0, text }
    }
}

impl Analysis {
    /// The checks and dead regions that touch `range`, alarms first.
    pub fn subjects(&self, range: Span) -> Vec<Subject> {
        let touches = |span: Span| span.start <= range.end && range.start <= span.end;
        let checks = |alarms: bool| {
            let checks = self.checks.iter().enumerate().filter(move |(_, check)| {
                touches(check.span) && check.is_alarm() == alarms && !matches!(check.basis, Basis::Pending)
            });
            checks.map(|(index, _)| Subject::Check(index))
        };
        let dead = self.dead.iter().enumerate().filter(|(_, region)| touches(region.span));
        checks(true).chain(dead.map(|(index, _)| Subject::Dead(index))).chain(checks(false)).collect()
    }

    /// The whole explanation. For a confirmed alarm it replays the run, which may take millions of steps.
    pub fn explain(&self, subject: Subject) -> Explanation {
        self.explain_within(subject, u64::MAX)
    }

    /// The steps for a diagnostic's related information: those of `explain`, but only the inputs of a long run.
    pub fn related(&self, subject: Subject) -> Vec<Step> {
        let shared = if self.is_small() { RELATED_STEPS_SMALL } else { RELATED_STEPS_LARGE };
        self.explain_within(subject, shared / self.failing_runs().max(1)).steps
    }

    /// The explanation as plain text. `path` names the file in the replay command.
    pub fn render(&self, explanation: &Explanation, path: &str) -> String {
        let (line, column) = self.lines().position(self.text(), explanation.span.start);
        let mut parts = vec![format!("{path}:{line}:{column}\n{}", explanation.title)];
        parts.extend(explanation.summary.iter().cloned());
        parts.extend(explanation.replay.iter().map(|replay| format!("Replay it:\n  {}", replay.command(path))));
        for (heading, steps) in [(explanation.heading, &explanation.steps), ("Call stack", &explanation.call_stack)] {
            let Some(last_line) = steps.iter().map(|step| self.line_of(step.span)).max() else { continue };
            let width = last_line.to_string().len();
            let rows = steps.iter().map(|step| {
                format!("\n  line {:>width$}  {}{}", self.line_of(step.span), "  ".repeat(step.depth), step.text)
            });
            parts.push(format!("{heading}:{}", rows.collect::<String>()));
        }
        parts.extend(explanation.notes.iter().cloned());
        parts.join("\n\n") + "\n"
    }

    fn explain_within(&self, subject: Subject, replay_steps: u64) -> Explanation {
        let (title, span) = match subject {
            Subject::Check(index) => (self.message(&self.checks[index]), self.checks[index].at),
            Subject::Dead(index) => (self.dead_message(&self.dead[index]), self.dead[index].span),
        };
        let (summary, replay, heading, steps, call_stack, notes) = Default::default();
        let mut explanation = Explanation { title, span, summary, replay, heading, steps, call_stack, notes };
        match subject {
            Subject::Dead(index) => self.explain_unreachable(self.dead[index].start, &mut explanation),
            Subject::Check(index) => self.explain_check(&self.checks[index], replay_steps, &mut explanation),
        }
        explanation.steps.retain(|step| !step.span.is_empty());
        explanation
    }

    fn explain_check(&self, check: &CheckReport, replay_steps: u64, explanation: &mut Explanation) {
        match &check.basis {
            Basis::Fails(witness) | Basis::FailsForSomeCall(witness) => {
                self.explain_failure(check, witness, replay_steps, explanation);
            }
            Basis::Unreachable => {
                if let Some(Point { function, node }) = self.program.check_points(check.id).next() {
                    self.explain_unreachable(Point { function, node }, explanation);
                }
            }
            Basis::ByInvariants => {
                let facts = self.facts_at_check(check);
                explanation.summary.push(if facts.is_empty() {
                    "Evaluated in the state that holds on every run, the condition can only be true.".to_owned()
                } else {
                    format!("On every run that gets here, {}. That leaves no way to fail.", listed(&facts))
                });
                explanation.heading = "Where that comes from";
                explanation.steps = self.chain(self.check_points(check.id), Concern::Facts).steps;
            }
            Basis::ByProof(proof) => self.explain_proof(proof, explanation),
            Basis::ByAllRuns => {
                explanation.summary.extend(self.all_runs_sentence(check.id.function, "no run fails here"))
            }
            Basis::Undecided(_) | Basis::Pending => self.explain_possible(check, explanation),
        }
    }

    fn explain_failure(&self, check: &CheckReport, witness: &Witness, steps: u64, explanation: &mut Explanation) {
        explanation.summary.push(if check.verdict() == Verdict::Confirmed {
            "Pincer ran the program on these inputs, and it failed at this very check.".to_owned()
        } else {
            "This call fails here, but the file does not show that anyone makes it. Whether it is a fault is up to \
             the callers, so the alarm stays possible."
                .to_owned()
        });
        explanation.replay = self.replay(check);
        if let Some(path) = self.failing_path(check, witness, steps) {
            (explanation.heading, explanation.steps, explanation.call_stack) =
                ("The failing run", path.steps, path.calls);
            return;
        }
        explanation.heading = "The last inputs";
        let total = witness.inputs().len();
        let last_inputs =
            (total.saturating_sub(INPUT_STEPS)..total).filter_map(|index| Some((index, witness.inputs().get(index)?)));
        for (index, input) in last_inputs {
            let input = describe_input(&self.program, input);
            let name = input.name.as_ref().unwrap_or(&input.source);
            let state = if input.kind == InputKind::Uninitialised { ", which is uninitialised" } else { "" };
            let text = format!("input {} is {}, for `{name}`{state}", index + 1, input.value);
            explanation.steps.push(Step::new(input.span, text));
        }
        explanation.steps.push(Step::new(check.at, super::verdict::failure(check.kind).to_owned()));
    }

    fn explain_possible(&self, check: &CheckReport, explanation: &mut Explanation) {
        let facts = self.facts_at_check(check);
        explanation.summary.push(match (self.always_fails(check), facts.is_empty()) {
            (true, _) => "Every run that gets here fails. What is open is whether any run does get here.".to_owned(),
            (false, true) => {
                "The over-approximation knows nothing of the values here, so it cannot rule out a failure. \
                              It allows for more states than runs reach, so the alarm may be false."
                    .to_owned()
            }
            (false, false) => format!(
                "The over-approximation knows only that {}, which does not rule out a failure. It allows for more \
                 states than runs reach, so the alarm may be false.",
                listed(&facts)
            ),
        });
        let concern = if self.always_fails(check) { Concern::Facts } else { Concern::Losses };
        let chain = self.chain(self.check_points(check.id), concern);
        if chain.lost_precision {
            explanation.heading = "Where the values come from, and where precision was lost";
        } else {
            explanation.heading = "Where the values come from";
        }
        if !chain.lost_precision && concern == Concern::Losses {
            explanation.notes.push(
                "No single join or widening on the way lost a value's precision. Either a failure is real, or ruling \
                 it out takes a relation between the values that the domains do not hold."
                    .to_owned(),
            );
        }
        explanation.steps = chain.steps;
        explanation.notes.push(match &check.basis {
            _ if !self.settings.under => "No failing run was searched for: the setting `under` is off.".to_owned(),
            Basis::Undecided(Some(progress)) => search_sentence(progress),
            _ => "No failing run has been found.".to_owned(),
        });
        if check.hidden {
            explanation.notes.push(
                "The values stem from code that Pincer does not model or cannot parse, or from a caller's arguments, so this alarm \
                 is hidden by default."
                    .to_owned(),
            );
        } else if self.settings.domains.is_some() {
            explanation.notes.push("With `domains = auto`, stronger methods would be tried too.".to_owned());
        }
    }

    fn explain_unreachable(&self, point: Point, explanation: &mut Explanation) {
        explanation.heading = "The facts that rule it out";
        let cuts = self.cuts(point);
        if cuts.is_empty() {
            explanation.summary.push(format!("No run gets here: {}.", self.why_unreachable(point)));
            return;
        }
        explanation.summary.push("Every path to this code passes a step that no run takes.".to_owned());
        let (shown, subtle): (Vec<_>, Vec<_>) =
            cuts.iter().take(4).partition(|cut| !self.invariants.is_reachable(cut.toward));
        explanation.steps = self.chain(shown.iter().map(|cut: &&super::dead::Cut| cut.point), Concern::Facts).steps;
        for cut in &subtle {
            match self.dead_proof(cut.toward) {
                Some(proof) => self.explain_proof(proof, explanation),
                None => explanation.summary.extend(self.all_runs_sentence(cut.point.function, "no run gets here")),
            }
        }
        explanation.summary.dedup();
        let conclusions =
            shown.iter().chain(&subtle).map(|&&cut| Step::new(self.program.span(cut.point), self.describe_cut(cut)));
        explanation.steps.extend(conclusions);
    }

    fn explain_proof(&self, proof: &Proof, explanation: &mut Explanation) {
        explanation.summary.push(format!("Bounds alone do not settle this. The proof uses {}.", proof.method));
        explanation.heading = "The invariants that prove it";
        let facts = self.proof_facts(proof).into_iter();
        explanation
            .steps
            .extend(facts.map(|(span, fact)| Step::new(span, format!("`{fact}` holds here on every run"))));
    }

    fn all_runs_sentence(&self, function: pincer_ir::FunctionId, finding: &str) -> Option<String> {
        Some(match self.findings.all_runs(function)? {
            AllRuns::Counted(1) => format!("The program has only one run. Pincer tried it, and {finding}."),
            AllRuns::Counted(runs) => {
                format!("The program has only {}. Pincer tried them all, and {finding}.", count(runs, "run"))
            }
            AllRuns::Merged => {
                format!(
                    "Runs can be in only so few states on their way here that Pincer visited them all, and {finding}."
                )
            }
        })
    }

    /// What the over-approximation knows of the values that a check reads.
    fn facts_at_check(&self, check: &CheckReport) -> Vec<String> {
        let info = self.program.check(check.id);
        let points: Vec<_> = self.check_points(check.id).collect();
        let value =
            |expr: &Expr| points.iter().filter_map(|&point| self.proven_value(point, expr)).reduce(|a, b| a.hull(&b));
        let mut facts: Vec<_> = self.operand_fact(check).into_iter().collect();
        let Some(&point) = points.first() else { return facts };
        if let (CheckKind::IndexOutOfBounds, Some(length)) = (check.kind, info.limit.as_ref().and_then(value)) {
            facts.push(membership("the length", &length));
        }
        let mut vars: Vec<_> = points.iter().flat_map(|&point| self.vars_read(point)).collect();
        vars.sort_unstable();
        vars.dedup();
        let operand_text = self.program.check_site(check.id).operand.map(|operand| quote(self.text(), operand));
        for &var in &vars {
            let (variable, name) = (self.program.variable(point.function, var), format!("`{}`", self.name(point, var)));
            if variable.kind == pincer_ir::VariableKind::Named && operand_text.as_ref() != Some(&name) {
                facts.extend(
                    value(&Expr::Var(var)).filter(|set| *set != variable.values()).map(|set| membership(&name, &set)),
                );
            }
        }
        if let [point] = points[..] {
            facts.extend(self.proven_relations(point).iter().map(|relation| format!("`{relation}`")));
        }
        facts
    }
}

fn search_sentence(progress: &Progress) -> String {
    if let Some(steps) = &progress.too_long {
        let steps =
            steps.to_usize().map_or_else(|| format!("{} steps", number(steps)), |steps| count(steps as u64, "step"));
        return format!(
            "The search found inputs that seem to fail here after about {steps}. That run is too long to replay, and \
             nothing is confirmed without a replay."
        );
    }
    format!(
        "The search for a failing run followed {} and tried {}, {} in all, and found none. The setting \
         `effort` lets it go further.",
        count(progress.paths, "symbolic path"),
        count(progress.runs, "concrete run"),
        count(progress.steps, "step"),
    )
}
