//! The report as SARIF 2.1.0, for code scanning services.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use pincer_c::NoteKind;
use pincer_core::report::{CheckReport, Step, Subject, Verdict};
use pincer_ir::text::Span;
use pincer_ir::{FileId, SourceError};
use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use super::{Checked, Report, Totals, missing_header_message, rules};
use crate::cli::problem::Problem;
use crate::cli::source::Source;

const SCHEMA: &str = "https://json.schemastore.org/sarif-2.1.0.json";

const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub struct Sarif;

impl Report for Sarif {
    fn opening(&self) -> String {
        let tool =
            json!({"driver": {"name": "pincer", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules::all()}});
        let run = format!(r#"{{"tool":{tool},"columnKind":"unicodeCodePoints","newlineSequences":["\r\n","\n","\r"]"#);
        format!("{{\"$schema\":\"{SCHEMA}\",\"version\":\"2.1.0\",\"runs\":[{run},\"results\":[\n")
    }

    fn separator(&self) -> &'static str {
        ",\n"
    }

    fn file(&self, parts: &[Checked]) -> String {
        let results = parts.iter().flat_map(|checked| File { checked, artifact: artifact(checked.source) }.results());
        results.collect::<Vec<_>>().join(self.separator())
    }

    fn problem(&self, source: &Source, problem: &Problem) -> String {
        let (line, column) = problem.position.unwrap_or((1, 1));
        let location = physical(&artifact(source), json!({"startLine": line, "startColumn": column}));
        result("not-analysed", "error", &problem.message, location).to_string()
    }

    fn closing(&self, totals: &Totals, errors: &[String]) -> String {
        let notes = totals.distinct_notes().into_iter().map(|(note, files)| {
            let level = if note.kind == NoteKind::Deviation { "warning" } else { "note" };
            let places = files.iter().map(|file| json!({"physicalLocation": {"artifactLocation": artifact(file)}}));
            json!({"level": level, "message": message(&note.message), "locations": places.collect::<Vec<_>>()})
        });
        let headers = totals.missing_headers.iter().map(|(header, inclusions)| {
            let places = inclusions.iter().map(|it| {
                physical(&artifact(&it.source), json!({"startLine": it.position.0, "startColumn": it.position.1}))
            });
            let text = message(&missing_header_message(header, inclusions.len()));
            json!({"level": "error", "message": text, "locations": places.collect::<Vec<_>>()})
        });
        let errors = errors.iter().map(|it| json!({"level": "error", "message": message(it)}));
        let notifications: Vec<_> = errors.chain(headers).chain(notes).collect();
        let invocation =
            json!({"executionSuccessful": totals.all_errors() == 0, "toolConfigurationNotifications": notifications});
        let assumptions: std::collections::BTreeSet<_> = totals.assumptions.iter().collect();
        let properties = json!({"assumptions": assumptions, "uncheckedAccesses": totals.unchecked_accesses});
        format!("\n],\"invocations\":[{invocation}],\"properties\":{properties}}}]}}\n")
    }
}

/// An analysed file, and how the log names it.
struct File<'a> {
    checked: &'a Checked<'a>,
    artifact: Value,
}

impl File<'_> {
    fn results(&self) -> Vec<String> {
        let (checked, analysis) = (self.checked, self.checked.analysis);
        let is_kept = |suppressed: bool| !(suppressed && checked.args.omit_suppressed);
        let errors = checked.own_errors().map(|error| self.slip("syntax", "error", error));
        let errors = errors.chain(analysis.warnings().map(|warning| self.slip("misread", "warning", warning)));
        let alarms = analysis.checks().iter().enumerate();
        let alarms = alarms.filter(|(_, it)| it.is_alarm() && !checked.is_hidden(it) && is_kept(it.suppressed));
        let alarms = alarms.map(|(index, check)| self.alarm(index, check));
        let dead =
            analysis.dead().iter().enumerate().filter(|(_, it)| is_kept(it.suppressed)).map(|(index, region)| {
                let mut dead =
                    result("dead-code", "warning", &analysis.dead_message(region), self.location(region.span));
                dead["relatedLocations"] = self.related(Subject::Dead(index));
                dead["suppressions"] = self.suppressions(Subject::Dead(index), region.suppressed);
                dead
            });
        errors.chain(alarms).chain(dead).map(|result| result.to_string()).collect()
    }

    fn slip(&self, rule: &str, level: &str, slip: &SourceError) -> Value {
        let replacement = |(span, text): &(Span, String)| {
            let region = self.location(*span)["physicalLocation"]["region"].take();
            json!({"deletedRegion": region, "insertedContent": {"text": text}})
        };
        let fixes = slip.fixes.iter().map(|fix| {
            let replacements: Value = fix.edits.iter().map(replacement).collect();
            let change = json!({"artifactLocation": self.artifact, "replacements": replacements});
            json!({"description": message(&fix.title), "artifactChanges": [change]})
        });
        let mut result = result(rule, level, &slip.message, self.location(slip.span));
        result["fixes"] = fixes.collect();
        result
    }

    fn alarm(&self, index: usize, check: &CheckReport) -> Value {
        let (analysis, is_confirmed) = (self.checked.analysis, check.verdict() == Verdict::Confirmed);
        let level = if is_confirmed { "error" } else { "warning" };
        let mut alarm = result(&check.code(), level, &analysis.message(check), self.location(check.at));
        alarm["suppressions"] = self.suppressions(Subject::Check(index), check.suppressed);
        if let Some(inputs) = self.checked.omitted_inputs(check) {
            alarm["properties"] = json!({"omittedInputs": inputs});
            return alarm;
        }
        let Some(witness) = analysis.witness(check) else {
            alarm["relatedLocations"] = self.related(Subject::Check(index));
            return alarm;
        };
        let mut steps = analysis.explain(Subject::Check(index)).steps;
        alarm["relatedLocations"] = self.numbered(&analysis.other_places(check));
        if steps.is_empty() {
            steps.push(Step { file: FileId::MAIN, span: check.at, depth: 0, text: analysis.message(check) });
        }
        let steps = steps.iter().enumerate().map(|(order, step)| {
            json!({"location": self.step_location(step), "nestingLevel": step.depth, "executionOrder": order})
        });
        let replay = analysis.replay(check).map(|replay| self.checked.command(index, &replay)).unwrap_or_default();
        let flow = json!({"locations": steps.collect::<Vec<_>>()});
        alarm["codeFlows"] = json!([{"message": message(&format!("Replay: {replay}")), "threadFlows": [flow]}]);
        let inputs: Vec<_> = witness.iter().map(|input| input.value.to_string()).collect();
        alarm["properties"] = json!({"witness": inputs, "replay": replay});
        alarm
    }

    fn suppressions(&self, subject: Subject, is_suppressed: bool) -> Value {
        let kind = if self.checked.is_recorded(subject) { "external" } else { "inSource" };
        if is_suppressed { json!([{"kind": kind}]) } else { json!([]) }
    }

    fn related(&self, subject: Subject) -> Value {
        self.numbered(&self.checked.analysis.related(subject))
    }

    /// SARIF wants related locations to differ from each other, which the ids see to.
    fn numbered(&self, steps: &[Step]) -> Value {
        let locations = steps.iter().enumerate().map(|(id, step)| {
            let mut location = self.step_location(step);
            location["id"] = id.into();
            location
        });
        locations.collect()
    }

    fn step_location(&self, step: &Step) -> Value {
        let (path, ends) = self.checked.locate(step);
        let artifact = if step.file == FileId::MAIN { self.artifact.clone() } else { artifact_at(&path) };
        let mut location = physical(&artifact, region(ends));
        location["message"] = message(&step.text);
        location
    }

    fn location(&self, span: Span) -> Value {
        physical(&self.artifact, region([span.start, span.end].map(|offset| self.checked.listing.position(offset))))
    }
}

fn region([start, end]: [(usize, usize); 2]) -> Value {
    json!({"startLine": start.0, "startColumn": start.1, "endLine": end.0, "endColumn": end.1})
}

fn result(rule: &str, level: &str, text: &str, location: Value) -> Value {
    json!({"ruleId": rule, "level": level, "message": message(text), "locations": [location], "suppressions": []})
}

/// Single braces would mark placeholders.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}")})
}

fn physical(artifact: &Value, region: Value) -> Value {
    json!({"physicalLocation": {"artifactLocation": artifact, "region": region}})
}

fn artifact(source: &Source) -> Value {
    artifact_at(&source.path)
}

/// A service knows a file only by its real place in the repository, so `..` and links are resolved. A relative path
/// stays relative unless it leads out of the current folder.
fn artifact_at(path: &Path) -> Value {
    let (file, root) = (pincer_c::resolved(path), pincer_c::resolved(Path::new(".")));
    let inside = file.strip_prefix(root).ok().filter(|_| path.is_relative());
    match (inside, Url::from_file_path(&file)) {
        (None, Ok(url)) => json!({"uri": url}),
        _ => {
            let path = inside.unwrap_or(&file).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            json!({"uri": percent_encode(path.as_bytes(), ESCAPED_IN_PATHS).to_string(), "uriBaseId": "%SRCROOT%"})
        }
    }
}
