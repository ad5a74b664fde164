//! The report as SARIF 2.1.0, for code scanning services.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use pincer_core::report::{CheckReport, Step, Subject, Verdict};
use pincer_ir::text::Span;
use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use super::{Checked, Report, Totals};
use crate::cli::problem::Problem;
use crate::cli::source::Source;

const SCHEMA: &str = "https://json.schemastore.org/sarif-2.1.0.json";

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// Each kind of check, and how a run fails it.
const FAILURES: &[(&str, &str)] = &[
    ("assertion", "fails an assertion"),
    ("division-by-zero", "divides by zero"),
    ("index-out-of-bounds", "indexes an array out of bounds"),
    ("signed-overflow", "overflows a signed integer"),
    ("invalid-shift", "makes an invalid shift"),
];

pub struct Sarif;

impl Report for Sarif {
    fn opening(&self) -> String {
        let tool =
            json!({"driver": {"name": "pincer", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules()}});
        let run = format!(r#"{{"tool":{tool},"columnKind":"unicodeCodePoints","newlineSequences":["\r\n","\n","\r"]"#);
        format!("{{\"$schema\":\"{SCHEMA}\",\"version\":\"2.1.0\",\"runs\":[{run},\"results\":[\n")
    }

    fn separator(&self) -> &'static str {
        ",\n"
    }

    fn file(&self, checked: &Checked) -> String {
        let analysis = checked.analysis;
        let errors = analysis
            .errors()
            .iter()
            .map(|error| result("syntax", "error", &error.message, location(checked, error.span)));
        let alarms = analysis.checks().iter().enumerate().filter(|(_, it)| it.is_alarm() && !checked.is_hidden(it));
        let alarms = alarms.map(|(index, check)| alarm(checked, index, check));
        let dead = analysis.dead().iter().enumerate().map(|(index, region)| {
            let mut dead =
                result("dead-code", "warning", &analysis.dead_message(region), location(checked, region.span));
            dead["relatedLocations"] = related(checked, Subject::Dead(index));
            dead["suppressions"] = suppressions(region.suppressed);
            dead
        });
        errors.chain(alarms).chain(dead).map(|result| result.to_string()).collect::<Vec<_>>().join(self.separator())
    }

    fn problem(&self, source: &Source, problem: &Problem) -> String {
        let (line, column) = problem.position.unwrap_or((1, 1));
        let location = physical(&source.path, json!({"startLine": line, "startColumn": column}));
        result("not-analysed", "error", &problem.message, location).to_string()
    }

    fn closing(&self, totals: &Totals, errors: &[String]) -> String {
        let notifications: Vec<_> = errors.iter().map(|it| json!({"level": "error", "message": message(it)})).collect();
        let invocation =
            json!({"executionSuccessful": totals.errors == 0, "toolConfigurationNotifications": notifications});
        let assumptions: std::collections::BTreeSet<_> = totals.assumptions.iter().collect();
        let properties = json!({"assumptions": assumptions, "uncheckedAccesses": totals.unchecked_accesses});
        format!("\n],\"invocations\":[{invocation}],\"properties\":{properties}}}]}}\n")
    }
}

fn rules() -> Vec<Value> {
    let rule = |id: &str, level, text: &str| json!({"id": id, "shortDescription": {"text": text}, "defaultConfiguration": {"level": level}});
    let alarms = FAILURES.iter().flat_map(|(kind, failure)| {
        [
            rule(&format!("confirmed-{kind}"), "error", &format!("A run that {failure} was found and replayed.")),
            rule(&format!("possible-{kind}"), "warning", &format!("A run that {failure} could not be ruled out.")),
        ]
    });
    let others = [
        rule("dead-code", "warning", "No run reaches this code."),
        rule("syntax", "error", "The text does not parse or compile."),
        rule("not-analysed", "error", "The file could not be read or analysed."),
    ];
    alarms.chain(others).collect()
}

fn alarm(checked: &Checked, index: usize, check: &CheckReport) -> Value {
    let (analysis, is_confirmed) = (checked.analysis, check.verdict() == Verdict::Confirmed);
    let level = if is_confirmed { "error" } else { "warning" };
    let mut alarm = result(&check.code(), level, &analysis.message(check), location(checked, check.at));
    alarm["suppressions"] = suppressions(check.suppressed);
    let Some(witness) = analysis.witness(check) else {
        alarm["relatedLocations"] = related(checked, Subject::Check(index));
        return alarm;
    };
    let mut steps = analysis.explain(Subject::Check(index)).steps;
    if steps.is_empty() {
        steps.push(Step { span: check.at, depth: 0, text: analysis.message(check) });
    }
    let steps = steps.iter().enumerate().map(|(order, step)| {
        json!({"location": step_location(checked, step), "nestingLevel": step.depth, "executionOrder": order})
    });
    let replay = analysis.replay(check).map(|replay| checked.command(&replay)).unwrap_or_default();
    let flow = json!({"locations": steps.collect::<Vec<_>>()});
    alarm["codeFlows"] = json!([{"message": message(&format!("Replay: {replay}")), "threadFlows": [flow]}]);
    let inputs: Vec<_> = witness.iter().map(|input| input.value.to_string()).collect();
    alarm["properties"] = json!({"witness": inputs, "replay": replay});
    alarm
}

fn result(rule: &str, level: &str, text: &str, location: Value) -> Value {
    json!({"ruleId": rule, "level": level, "message": message(text), "locations": [location], "suppressions": []})
}

fn suppressions(suppressed: bool) -> Value {
    if suppressed { json!([{"kind": "inSource"}]) } else { json!([]) }
}

/// SARIF wants these to differ from each other, which the ids see to.
fn related(checked: &Checked, subject: Subject) -> Value {
    let steps = checked.analysis.related(subject);
    let locations = steps.iter().enumerate().map(|(id, step)| {
        let mut location = step_location(checked, step);
        location["id"] = id.into();
        location
    });
    locations.collect()
}

/// Single braces would mark placeholders.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}")})
}

fn step_location(checked: &Checked, step: &Step) -> Value {
    let mut location = location(checked, step.span);
    location["message"] = message(&step.text);
    location
}

fn location(checked: &Checked, span: Span) -> Value {
    let (start, end) = (checked.listing.position(span.start), checked.listing.position(span.end));
    let region = json!({"startLine": start.0, "startColumn": start.1, "endLine": end.0, "endColumn": end.1});
    physical(&checked.source.path, region)
}

fn physical(path: &Path, region: Value) -> Value {
    let artifact = match Url::from_file_path(path) {
        Ok(url) => json!({"uri": url}),
        Err(()) => {
            let path = path.strip_prefix(".").unwrap_or(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            json!({"uri": percent_encode(path.as_bytes(), ESCAPED_IN_PATHS).to_string(), "uriBaseId": "%SRCROOT%"})
        }
    };
    json!({"physicalLocation": {"artifactLocation": artifact, "region": region}})
}
