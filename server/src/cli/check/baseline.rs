//! The alarms and the dead code that a project has accepted for now, so that only new ones fail its build.
//!
//! A record names no line. It is the file, the function, the kind and the text without its spaces, so it survives
//! moved and reformatted code. Of several alike, those on lines that still read the same are taken first.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use pincer_core::report::{Analysis, Subject};
use pincer_ir::text::Span;
use serde::{Deserialize, Serialize};

use crate::cli::source::{Source, describe};
use crate::encoding::{self, Syntax};

const VERSION: u64 = 1;

/// How many characters of an operation or a line are kept.
const TEXT_LENGTH: usize = 120;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Record {
    /// From the baseline's folder.
    path: String,
    function: String,
    kind: String,
    text: String,
    /// The line that holds it.
    context: String,
}

#[derive(Deserialize)]
struct Contents {
    alarms: Vec<Record>,
}

pub struct Baseline {
    path: PathBuf,
    /// By path. `None` when the baseline is being written, and so accepts everything.
    records: Option<HashMap<String, Vec<Record>>>,
}

impl Baseline {
    pub fn to_write(path: &Path) -> Baseline {
        Baseline { path: path.to_owned(), records: None }
    }

    pub fn read(path: &Path) -> Result<Baseline, String> {
        let contents = parse(path).map_err(|cause| format!("cannot read the baseline {}: {cause}", path.display()))?;
        let mut records = HashMap::<_, Vec<_>>::new();
        contents.alarms.into_iter().for_each(|record| records.entry(record.path.clone()).or_default().push(record));
        Ok(Baseline { path: path.to_owned(), records: Some(records) })
    }

    /// Sorted and one to a line, so that its changes read well in a diff.
    pub fn write(&self, mut records: Vec<Record>) -> Result<(), String> {
        records.sort();
        let line = |record| format!("\n  {}", serde_json::to_string(record).expect("a record holds only strings"));
        let lines = records.iter().map(line).collect::<Vec<_>>().join(",");
        std::fs::write(&self.path, format!("{{\"version\": {VERSION}, \"alarms\": [{lines}\n]}}\n"))
            .map_err(|error| format!("cannot write the baseline {}: {}", self.path.display(), describe(&error)))
    }

    pub fn of(&self, source: &Source) -> Unmatched {
        let path = self.name_of(source);
        let left = self.records.as_ref().map(|records| records.get(&path).cloned().unwrap_or_default());
        Unmatched { path, with_hidden: source.config.hidden, left }
    }

    fn name_of(&self, source: &Source) -> String {
        if source.is_standard_input() {
            return source.name();
        }
        let (file, own) = (pincer_c::resolved(&source.path), pincer_c::resolved(&self.path));
        let folder = own.parent().unwrap_or(&own);
        let shared = file.iter().zip(folder).take_while(|(a, b)| a == b).count();
        let up = folder.iter().skip(shared).map(|_| "..".into());
        up.chain(file.iter().skip(shared).map(|name| name.to_string_lossy())).collect::<Vec<_>>().join("/")
    }
}

/// The records of one file that have suppressed nothing yet.
pub struct Unmatched {
    path: String,
    with_hidden: bool,
    left: Option<Vec<Record>>,
}

impl Unmatched {
    /// What they suppress, in ascending order, and the records of those.
    pub fn take_matches(&mut self, analysis: &Analysis) -> (Vec<Subject>, Vec<Record>) {
        let (mut found, mut matched) = (findings(&self.path, analysis, self.with_hidden), Vec::new());
        let Some(left) = &mut self.left else { return found.into_iter().unzip() };
        for needs_context in [true, false] {
            matched.extend(found.extract_if(.., |(_, new)| {
                let fits = |old: &Record| old.is_like(new) && (!needs_context || old.context == new.context);
                left.iter().position(fits).map(|index| left.swap_remove(index)).is_some()
            }));
        }
        matched.sort();
        matched.into_iter().unzip()
    }
}

impl Record {
    fn is_like(&self, other: &Record) -> bool {
        (&self.function, &self.kind, &self.text) == (&other.function, &other.kind, &other.text)
    }
}

fn parse(path: &Path) -> Result<Contents, String> {
    let bytes = std::fs::File::open(path).and_then(|file| encoding::read_bounded(&file, 0));
    let bytes = bytes.map_err(|error| describe(&error))?;
    let text = encoding::decode(bytes, Syntax::Toml, None).map_err(|error| error.to_string())?.text;
    let value: serde_json::Value = serde_json::from_str(&text).map_err(|error| error.to_string())?;
    match value["version"].as_u64() {
        Some(VERSION) => serde_json::from_value(value).map_err(|error| error.to_string()),
        Some(other) => Err(format!("its format has version {other}, and this Pincer reads version {VERSION}")),
        None => Err("it has no `version`; `--write-baseline` makes one".to_owned()),
    }
}

/// All that would be shown of a file.
fn findings(path: &str, analysis: &Analysis, with_hidden: bool) -> Vec<(Subject, Record)> {
    let (text, lines) = (analysis.text(), analysis.lines());
    let line_at = |offset| lines.span(lines.line(offset)).unwrap_or_default();
    let compact = |span: Span| span.of(text).chars().filter(|it| !it.is_whitespace()).take(TEXT_LENGTH).collect();
    let record = |kind: &str, span: Span| {
        let holders = analysis.program().functions.iter().filter(|it| it.is_reported() && it.span.covers(span));
        let function = holders.min_by_key(|it| it.span.len()).map(|it| it.name.to_string()).unwrap_or_default();
        let context = compact(line_at(span.start));
        Record { path: path.to_owned(), function, kind: kind.to_owned(), text: compact(span), context }
    };
    let checks = analysis.checks().iter().enumerate();
    let alarms = checks.filter(|(_, it)| it.is_alarm() && !it.suppressed && (with_hidden || !it.hidden));
    let alarms = alarms.map(|(index, check)| (Subject::Check(index), record(check.kind.name(), check.span)));
    let dead = analysis.dead().iter().enumerate().filter(|(_, region)| !region.suppressed).map(|(index, region)| {
        let first_line = Span { end: region.span.end.min(line_at(region.span.start).end), ..region.span };
        (Subject::Dead(index), record("dead-code", first_line))
    });
    alarms.chain(dead).collect()
}
