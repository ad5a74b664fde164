//! The JSON report. Scripts rely on it: fields may be added, and none may change.

use std::collections::HashSet;
use std::sync::Arc;

use pincer_core::report::{CheckReport, LabelState};
use pincer_ir::SourceError;
use pincer_ir::interpreter::{Text, TextSource};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::text::Span;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Checked, Report, Totals};
use crate::cli::problem::Problem;
use crate::cli::source::Source;

pub struct Json;

#[derive(Default, Serialize)]
struct File<'a> {
    path: String,
    language: &'static str,
    errors: Vec<Error<'a>>,
    warnings: Vec<Error<'a>>,
    checks: Checks<'a>,
    dead: Vec<Dead>,
    assumptions: Vec<&'a String>,
    unchecked_accesses: usize,
    notes: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<Labels<'a>>,
}

#[derive(Serialize)]
struct Error<'a> {
    line: usize,
    column: usize,
    message: &'a str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fixes: Vec<Value>,
}

#[derive(Serialize)]
struct Check {
    kind: &'static str,
    line: usize,
    column: usize,
    verdict: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<Vec<Input>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    omitted_inputs: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    failed_allocations: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    texts: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    related: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    entry: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replay: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    includer: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    suppressed: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    hidden: bool,
}

#[derive(Serialize)]
struct Input {
    value: String,
    line: usize,
    source: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
}

#[derive(Serialize)]
struct Dead {
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
    message: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    suppressed: bool,
}

/// There may be checks × inputs of witness values, so each check is made only while it is written.
#[derive(Default)]
struct Checks<'a>(&'a [Checked<'a>]);

/// There may be labels × variables of values, so each state is made only while it is written.
struct Labels<'a>(&'a Checked<'a>);

#[derive(Serialize)]
struct Label {
    name: String,
    line: usize,
    reachable: bool,
    values: ByName<Values>,
    relations: Vec<String>,
    boxes: Vec<ByName<Set>>,
}

#[derive(Serialize)]
struct Values {
    #[serde(flatten)]
    set: Set,
    occurs: Vec<Set>,
}

#[derive(Serialize)]
struct Set {
    min: Option<String>,
    max: Option<String>,
    modulus: String,
    residue: String,
}

/// An object whose keys keep their order.
struct ByName<T>(Vec<(Arc<str>, T)>);

impl<T: Serialize> Serialize for ByName<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (&**name, value)))
    }
}

impl Serialize for Checks<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut all: Vec<_> = self
            .0
            .iter()
            .flat_map(|part| part.analysis.checks().iter().enumerate().map(move |it| (part, it)))
            .collect();
        all.sort_by_key(|(_, (_, check))| check.at.start);
        serializer.collect_seq(all.into_iter().map(|(part, (index, it))| check(part, index, it)))
    }
}

impl Serialize for Labels<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.analysis.states().map(|state| label(self.0, state)))
    }
}

impl Report for Json {
    fn opening(&self) -> String {
        r#"{"version":1,"files":["#.into()
    }

    fn separator(&self) -> &'static str {
        ",\n"
    }

    fn file(&self, parts: &[Checked]) -> String {
        let (checked, analysis) = (&parts[0], parts[0].analysis);
        let mut dead: Vec<_> =
            parts.iter().flat_map(|it| it.analysis.dead().iter().map(|region| (it.analysis, region))).collect();
        dead.sort_by_key(|(_, region)| region.span);
        let mut seen = HashSet::new();
        let assumptions = parts.iter().flat_map(|part| &part.analysis.program().assumptions);
        let dead = dead.into_iter().map(|(analysis, region)| {
            let Span { start, end } = region.span;
            let ((line, column), (end_line, end_column)) =
                (checked.listing.position(start), checked.listing.position(end));
            Dead {
                line,
                column,
                end_line,
                end_column,
                message: analysis.dead_message(region),
                suppressed: region.suppressed,
            }
        });
        write(&File {
            errors: analysis.errors().iter().map(|it| error(checked, it)).collect(),
            warnings: analysis.warnings().map(|it| error(checked, it)).collect(),
            checks: Checks(parts),
            dead: dead.collect(),
            assumptions: assumptions.filter(|sentence| seen.insert(*sentence)).collect(),
            unchecked_accesses: super::unchecked_accesses(parts),
            notes: checked.notes.iter().map(|note| note.message.as_str()).collect(),
            labels: (checked.args.states && parts.len() == 1).then_some(Labels(checked)),
            ..empty_file(checked.source)
        })
    }

    fn problem(&self, source: &Source, problem: &Problem) -> String {
        let (line, column) = problem.position.unwrap_or((1, 1));
        write(&File {
            errors: vec![Error { line, column, message: &problem.message, fixes: vec![] }],
            ..empty_file(source)
        })
    }

    fn closing(&self, _totals: &Totals, errors: &[String]) -> String {
        format!("],\"errors\":{}}}\n", write(&errors))
    }
}

fn write(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("all keys are strings")
}

fn empty_file<'a>(source: &Source) -> File<'a> {
    File { path: source.path.to_string_lossy().into_owned(), language: source.language.name(), ..File::default() }
}

fn error<'a>(checked: &Checked, error: &'a SourceError) -> Error<'a> {
    let edit = |(span, text): &(Span, String)| {
        let (start, end) = (checked.listing.position(span.start), checked.listing.position(span.end));
        json!({"line": start.0, "column": start.1, "end_line": end.0, "end_column": end.1, "text": text})
    };
    let fixes = error
        .fixes
        .iter()
        .map(|fix| json!({"title": fix.title, "edits": Value::from_iter(fix.edits.iter().map(edit))}));
    let (line, column) = checked.listing.position(error.span.start);
    Error { line, column, message: &error.message, fixes: fixes.collect() }
}

fn check(checked: &Checked, index: usize, check: &CheckReport) -> Check {
    let analysis = checked.analysis;
    let (line, column) = checked.listing.position(check.at.start);
    let omitted_inputs = checked.omitted_inputs(check);
    let listed = Some(check).filter(|_| omitted_inputs.is_none());
    let witness = listed.and_then(|check| analysis.witness(check)).map(|inputs| {
        let inputs = inputs.into_iter().map(|input| Input {
            value: input.value.to_string(),
            line: checked.listing.lines.line(input.span.start),
            source: input.source.to_string(),
            name: input.name.as_deref().map(String::from),
        });
        inputs.collect()
    });
    let replay = listed.and_then(|check| analysis.replay(check));
    let places = if checked.is_hidden(check) { Vec::new() } else { analysis.other_places(check) };
    let related = places.iter().map(|step| {
        let (path, [(line, column), _]) = checked.locate(step);
        json!({"path": path.to_string_lossy(), "line": line, "column": column, "message": step.text})
    });
    Check {
        kind: check.kind.name(),
        line,
        column,
        verdict: check.verdict().name(),
        message: check.is_alarm().then(|| analysis.message(check)),
        witness,
        omitted_inputs,
        failed_allocations: analysis.failed_allocations(check),
        texts: if checked.is_hidden(check) || listed.is_none() {
            Vec::new()
        } else {
            analysis.texts(check).iter().map(text).collect()
        },
        evidence: analysis
            .suggestion(check)
            .map(|it| json!({"kind": it.evidence, "call": it.call, "assumed": it.assumed})),
        related: related.collect(),
        entry: replay.as_ref().and_then(|replay| replay.function.as_deref().map(String::from)),
        replay: replay.map(|replay| checked.command(index, &replay)),
        includer: checked.source.includer.as_ref().filter(|_| check.is_alarm()).map(|it| it.name()),
        suppressed: check.is_alarm() && check.suppressed,
        hidden: checked.is_hidden(check),
    }
}

/// Each byte is the character of that number, so that any bytes come through.
fn text(text: &Text) -> Value {
    let string = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect::<String>();
    let mut value = match &text.source {
        TextSource::StandardInput => json!({"source": "stdin"}),
        TextSource::File(_) => json!({"source": "file", "name": text.name.as_deref().map(string)}),
        TextSource::Descriptor(number) => {
            json!({"source": "descriptor", "index": number, "pieces": Value::from_iter(text.pieces().map(string))})
        }
        TextSource::Argument(index) => json!({"source": "argument", "index": index}),
        TextSource::Environment(name) => json!({"source": "environment", "name": string(name)}),
    };
    value["text"] = text.pieces().next().map(|_| string(&text.bytes)).into();
    value
}

fn label(checked: &Checked, state: LabelState) -> Label {
    let values = state.values.into_iter();
    let values = values.map(|it| (it.name, Values { set: set(&it.set), occurs: it.occurs.iter().map(set).collect() }));
    let sides = |sides: Vec<_>| ByName(sides.into_iter().map(|(name, side)| (name, set(&side))).collect());
    Label {
        name: state.name,
        line: checked.listing.lines.line(state.span.start),
        reachable: state.reachable,
        values: ByName(values.collect()),
        relations: state.relations,
        boxes: state.boxes.into_iter().map(sides).collect(),
    }
}

fn set(set: &IntSet) -> Set {
    Set {
        min: set.min().map(Int::to_string),
        max: set.max().map(Int::to_string),
        modulus: set.modulus().to_string(),
        residue: set.residue().to_string(),
    }
}
