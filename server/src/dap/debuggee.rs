//! The program that is debugged, and the places at which its run can stop.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_core::report::{Analysis, Narrator};
use pincer_ir::budget::Cancel;
use pincer_ir::interpreter::Machine;
use pincer_ir::{CheckId, Notation, Point, Program};
use serde::Deserialize;
use serde_json::Value;

use super::declarations::Declarations;
use super::files::File;
use crate::cli::Source;
use crate::execution::{Feed, choose_entry, narrator, nearest_span, parse_input};

/// The arguments of `launch`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Launch {
    program: PathBuf,
    input: Option<Vec<Value>>,
    entry: Option<String>,
    stop_on_entry: Option<bool>,
    fail_allocation: Option<Vec<u64>>,
    flags: Option<Vec<String>>,
}

pub struct Debuggee {
    source: Source,
    pub program: Arc<Program>,
    pub entry: usize,
    pub feed: Feed,
    pub stops_on_entry: bool,
    /// The launched one comes first.
    files: Vec<File>,
    pub declarations: Declarations,
    analysis: OnceCell<Arc<Analysis>>,
}

/// A set of points that is quick to ask.
#[derive(Default)]
pub struct Points(Vec<Vec<bool>>);

impl Points {
    pub fn new(program: &Program, points: impl Iterator<Item = Point>) -> Points {
        let mut table: Vec<_> = program.functions.iter().map(|it| vec![false; it.body.nodes.len()]).collect();
        points.for_each(|point| table[point.function.index()][point.node.index()] = true);
        Points(table)
    }

    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        self.0.get(point.function.index()).is_some_and(|nodes| nodes[point.node.index()])
    }
}

impl Debuggee {
    pub fn load(launch: Launch) -> Result<Debuggee, String> {
        let word = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let inputs = launch.input.iter().flatten().map(|value| parse_input(&word(value))).collect::<Result<_, _>>()?;
        // An absolute path is never `-`, which would be the client's messages.
        let path = std::path::absolute(&launch.program).map_err(|error| format!("`program` is no path: {error}"))?;
        let source = Source::for_debugging(&path, &launch.flags.unwrap_or_default())?;
        let (program, _) = source.compile().map_err(|problem| problem.in_file(&source.name()))?;
        let files = File::all(&program, &path);
        // C is compiled function by function, and a run stops by itself at a broken one.
        if let Some(error) = program.errors.first().filter(|_| program.notation == Notation::While) {
            return Err(format!("{}:{}: {}", source.name(), files[0].lines.line(error.span.start), error.message));
        }
        let entry = choose_entry(&program, launch.entry.as_deref(), "entry");
        Ok(Debuggee {
            entry: entry.map_err(|error| format!("{}: {error}", source.name()))?,
            feed: Feed::new(inputs, launch.fail_allocation.unwrap_or_default()),
            stops_on_entry: launch.stop_on_entry.unwrap_or(false),
            declarations: Declarations::new(&program),
            analysis: OnceCell::new(),
            source,
            program,
            files,
        })
    }

    /// It is computed when it is first looked at.
    pub fn analysis(&self) -> &Analysis {
        self.analysis.get_or_init(|| {
            let analysis = self.source.analyse(self.program.clone());
            _ = analysis.add_details(&Cancel::default());
            analysis
        })
    }

    pub fn is_disabled(&self, check: CheckId) -> bool {
        !self.source.config.analysis.kinds.contains(&self.program.check(check).kind)
    }

    pub fn file_at(&self, path: &Path) -> Option<&File> {
        let path = pincer_c::resolved(path);
        self.files.iter().find(|file| pincer_c::resolved(&file.path) == path)
    }

    pub fn file_of(&self, point: Point) -> &File {
        let id = self.program.written_in(point.function);
        self.files.iter().find(|file| Some(file.id) == id).unwrap_or(&self.files[0])
    }

    pub fn narrator(&self, machine: &Machine) -> Narrator<'_> {
        narrator(&self.program, machine, &self.files[0].path, &self.files[0].lines)
    }

    pub fn statement_starts(&self) -> Points {
        Points::new(&self.program, self.files.iter().flat_map(|file| &file.statements).map(|statement| statement.1))
    }

    /// The offset at which to show a point: that of its statement if it starts one.
    pub fn offset_of(&self, point: Point) -> u32 {
        let statement = self.program.written_source(point.function).statements.iter().rfind(|it| it.node == point.node);
        statement.map_or_else(|| nearest_span(&self.program, point), |statement| statement.span).start
    }
}
