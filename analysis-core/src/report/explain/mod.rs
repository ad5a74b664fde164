//! Explanations that teach: why a check has its verdict, and why code is dead.

mod chain;
mod fold;
mod log;
mod memory;
mod missing;
mod path;
mod proof;
mod recorder;
mod relevance;

use std::sync::Arc;

use pincer_analysis::pipeline::AllRuns;
use pincer_analysis::under::Progress;
use pincer_ir::interpreter::Witness;
use pincer_ir::number::Int;
use pincer_ir::text::Span;
use pincer_ir::{FileId, InputKind, Point};

use self::missing::Gap;
use super::Analysis;
use super::verdict::{Basis, CheckReport, Verdict, describe_input};
use super::words::{count, number};

/// How many inputs are listed as steps when the path is not.
const INPUT_STEPS: usize = 4;

const CUTS_IN_EXPLANATION: usize = 8;

/// An index into `Analysis::checks` or `Analysis::dead`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
    /// The main file or a linked one.
    pub file: FileId,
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
    pub(super) fn new(span: Span, text: String) -> Step {
        Step { file: FileId::MAIN, span, depth: 0, text }
    }
}

impl Analysis {
    /// The checks and dead regions that touch `range`, alarms first.
    pub fn subjects(&self, range: Span) -> Vec<Subject> {
        let touches = |span: Span| span.start <= range.end && range.start <= span.end;
        let checks = |alarms: bool| {
            let checks = self
                .checks
                .iter()
                .enumerate()
                .filter(move |(_, check)| touches(check.span) && check.is_alarm() == alarms && !check.is_pending());
            checks.map(|(index, _)| Subject::Check(index))
        };
        let dead = self.dead.iter().enumerate().filter(|(_, region)| touches(region.span));
        checks(true).chain(dead.map(|(index, _)| Subject::Dead(index))).chain(checks(false)).collect()
    }

    /// The whole explanation. For a confirmed alarm it replays the run, which may take millions of steps.
    pub fn explain(&self, subject: Subject) -> Explanation {
        self.explain_within(subject, None)
    }

    /// The steps for a diagnostic's related information: those of `explain`, but only the inputs of a long run. Before
    /// them come the `other_places` that they lack.
    pub fn related(&self, subject: Subject) -> Vec<Step> {
        let steps = self.explain_within(subject, Some(self.recorded_steps())).steps;
        let Subject::Check(index) = subject else { return steps };
        let mut places = self.other_places(&self.checks[index]);
        places.retain(|place| steps.iter().all(|step| (step.file, step.span) != (place.file, place.span)));
        [places, steps].concat()
    }

    /// The explanation as plain text. `path` names the file in the replay command.
    pub fn render(&self, explanation: &Explanation, path: &str) -> String {
        let (line, column) = self.lines().position(self.text(), explanation.span.start);
        let mut parts = vec![format!("{path}:{line}:{column}\n{}", explanation.title)];
        parts.extend(explanation.summary.iter().cloned());
        parts.extend(explanation.replay.iter().map(|replay| format!("Replay it:\n  {}", replay.command(path))));
        for (heading, steps) in [(explanation.heading, &explanation.steps), ("Call stack", &explanation.call_stack)] {
            let lines: Vec<_> = steps.iter().map(|step| self.narrator().line(step.file, step.span)).collect();
            let Some(digits) = lines.iter().map(|(_, line)| line.to_string().len()).max() else { continue };
            let place = |&(file, line): &(Option<&str>, usize)| match file {
                Some(file) => format!("{file}:{line}"),
                None => format!("line {line:>digits$}"),
            };
            let width = lines.iter().map(|line| place(line).chars().count()).max().unwrap_or(0);
            let rows = steps
                .iter()
                .zip(&lines)
                .map(|(step, line)| format!("\n  {:<width$}  {}{}", place(line), "  ".repeat(step.depth), step.text));
            parts.push(format!("{heading}:{}", rows.collect::<String>()));
        }
        parts.extend(explanation.notes.iter().cloned());
        parts.join("\n\n") + "\n"
    }

    /// Without a limit on the steps of replay, it also takes the time to look for what a proof lacks.
    fn explain_within(&self, subject: Subject, replay_steps: Option<u64>) -> Explanation {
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

    fn explain_check(&self, check: &CheckReport, replay_steps: Option<u64>, explanation: &mut Explanation) {
        match &check.basis {
            Basis::Fails(witness) | Basis::FailsForSomeCall(witness) => {
                self.explain_failure(check, witness, replay_steps, explanation);
            }
            Basis::Unreachable => {
                if let Some(Point { function, node }) = self.program.check_points(check.id).next() {
                    self.explain_unreachable(Point { function, node }, explanation);
                }
            }
            Basis::ByInvariants => self.explain_safe(check, explanation),
            Basis::ByProof(proof) => {
                self.explain_proof(proof, &self.check_points(check.id).collect::<Vec<_>>(), explanation)
            }
            Basis::ByAllRuns => {
                explanation.summary.extend(self.all_runs_sentence(check.id.function, "no run fails here"))
            }
            Basis::Suggested(run) => self.explain_suggested(check, run, explanation),
            Basis::Undecided(_) | Basis::Pending => self.explain_possible(check, replay_steps.is_none(), explanation),
        }
        if check.kind.is_about_memory()
            && matches!(check.basis, Basis::ByInvariants | Basis::ByProof(_) | Basis::Undecided(_))
        {
            self.add_memory_context(check, explanation);
        }
    }

    fn explain_failure(
        &self,
        check: &CheckReport,
        witness: &Witness,
        steps: Option<u64>,
        explanation: &mut Explanation,
    ) {
        explanation.summary.push(if check.verdict() == Verdict::Confirmed {
            "Pincer ran the program, and it failed at this very check.".to_owned()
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
        let is_number =
            |input: &(_, _)| !matches!(self.program.input(input.0).kind, InputKind::Text | InputKind::Allocation);
        let numbers: Vec<_> = witness.inputs().iter().filter(|input| is_number(input)).collect();
        for (index, &input) in numbers.iter().enumerate().skip(numbers.len().saturating_sub(INPUT_STEPS)) {
            let (value, input) = (self.spell_input(input.0, &input.1), describe_input(&self.program, input));
            let name = input.name.as_ref().unwrap_or(&input.source);
            let state = if input.kind == InputKind::Uninitialised { ", which is uninitialised" } else { "" };
            let text = format!("input {} is {value}, for `{name}`{state}", index + 1);
            explanation.steps.push(Step::new(input.span, text));
        }
        explanation.steps.push(self.step_at_check(check.id, super::verdict::failure(check.kind).to_owned()));
    }

    fn explain_safe(&self, check: &CheckReport, explanation: &mut Explanation) {
        let (mut facts, mut questions, mut are_enough) = (Vec::new(), Vec::new(), true);
        for point in self.check_points(check.id) {
            let reasons = self.program.op(point).condition().and_then(|it| self.reasons(&self.invariants, point, it));
            are_enough &= reasons.is_some();
            let reasons =
                reasons.unwrap_or_else(|| self.value_facts(&self.invariants, point, &self.bearing_on(check, point)));
            questions.extend(reasons.iter().flat_map(|fact| fact.0.vars()).map(|var| (point, var)));
            facts.extend((!reasons.is_empty()).then(|| self.show_facts(point, &reasons)));
        }
        let (paths, facts) = (self.check_points(check.id).count(), facts.join("; and "));
        let runs = if paths > 1 { "Where its parts are tested" } else { "On every run that gets here" };
        explanation.summary.push(match (are_enough, facts.is_empty()) {
            (false, _) | (_, true) if check.kind.is_about_memory() => memory::reason(check.kind).to_owned(),
            (true, true) if paths > 1 => "No path through the condition can make this fail.".to_owned(),
            (true, true) => "No values of the variables can make this fail.".to_owned(),
            (true, false) => format!("{runs}, {facts}. That leaves no way to fail."),
            (false, true) => "The over-approximation rules out a failure, by facts that are not shown here.".to_owned(),
            (false, false) => {
                format!("{runs}, {facts}. With further facts, such as those of each call, that rules out a failure.")
            }
        });
        (explanation.heading, explanation.steps) = ("Where that comes from", self.chain(questions, false).steps);
    }

    fn explain_possible(&self, check: &CheckReport, is_thorough: bool, explanation: &mut Explanation) {
        let points: Vec<_> = self.check_points(check.id).collect();
        let facts = points.iter().map(|&point| (point, self.facts_about(point, &self.bearing_on(check, point))));
        let facts: Vec<_> =
            facts.filter(|it| !it.1.is_empty()).map(|(point, facts)| self.show_facts(point, &facts)).collect();
        let always_fails = self.always_fails(check);
        explanation.summary.push(match facts.last() {
            _ if always_fails => {
                "Every run that gets here fails. What is open is whether any run does get here.".to_owned()
            }
            None => "The over-approximation knows too little of the values here to rule out a failure.".to_owned(),
            Some(facts) => format!("The over-approximation knows that {facts}, and cannot rule out a failure."),
        });
        let questions =
            points.iter().flat_map(|&point| self.bearing_on(check, point).into_iter().map(move |var| (point, var)));
        let mut chain = self.chain(questions.collect(), !always_fails);
        chain.gaps.retain(|gap| memory::is_about_numbers(check.kind) || matches!(gap, Gap::Unknown));
        (explanation.heading, explanation.steps) = ("Where the values come from", chain.steps);
        let is_unparsed = check.hidden && self.program.notation == pincer_ir::Notation::While;
        if is_unparsed {
            let note =
                "The values depend on text that does not parse, so this alarm is hidden until the error is mended.";
            return explanation.notes.push(note.to_owned());
        }
        if let Some(remedy) = is_thorough.then(|| self.remedy(check, &chain.gaps)).flatten() {
            return explanation.summary.push(remedy);
        }
        let lack = chain.gaps.first().map(Gap::words);
        explanation.summary.extend(lack.map(|lack| format!("If no run fails, what is missing may be {lack}")));
        explanation.notes.push(match &check.basis {
            _ if !self.settings.under => "No failing run was searched for: the setting `under` is off.".to_owned(),
            Basis::Undecided(Some(progress)) => search_sentence(progress),
            _ => "No failing run has been found.".to_owned(),
        });
        if check.hidden {
            let note = "Nothing in the code suggests that this fails, so this alarm is hidden by default.";
            explanation.notes.push(note.to_owned());
        } else if self.settings.domains.is_some() {
            explanation.notes.push("With `domains = auto`, stronger methods would be tried too.".to_owned());
        }
    }

    fn explain_unreachable(&self, point: Point, explanation: &mut Explanation) {
        let mut cuts = self.cuts(point);
        if cuts.is_empty() {
            return explanation.summary.push(format!("No run gets here: {}.", self.why_unreachable(point)));
        }
        explanation.summary.push("Every path to this code passes a step that no run takes.".to_owned());
        cuts.reverse();
        let mut questions = Vec::new();
        for &cut in cuts.iter().take(CUTS_IN_EXPLANATION) {
            if let Some(proof) = self.dead_proof(cut.toward) {
                self.explain_proof(proof, &[cut.point], explanation);
            } else if self.is_live(cut.point) && self.invariants.is_taken(cut.point, cut.toward.node) {
                explanation.summary.extend(self.all_runs_sentence(cut.point.function, "no run gets here"));
            } else {
                let named = self.cut_facts(cut).map(|facts| facts.iter().flat_map(|fact| fact.0.vars()).collect());
                questions
                    .extend(named.unwrap_or_else(|| self.vars_read(cut.point)).into_iter().map(|var| (cut.point, var)));
            }
        }
        explanation.summary.dedup();
        explanation.heading = "The facts that rule it out";
        explanation.steps.extend(self.chain(questions, false).steps);
        let conclusions = cuts.iter().map(|&cut| Step::new(self.step_span(cut.point), self.describe_cut(cut)));
        explanation.steps.extend(conclusions.take(CUTS_IN_EXPLANATION));
        if let Some(more) = cuts.len().checked_sub(CUTS_IN_EXPLANATION).filter(|&more| more > 0) {
            explanation.notes.push(format!("Not shown: {}.", count(more as u64, "more such step")));
        }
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
