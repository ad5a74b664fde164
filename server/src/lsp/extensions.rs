//! What Pincer adds to the protocol. docs/server.md is the reference.

use pincer_ir::number::IntSet;
use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::notification::Notification;
use tower_lsp::lsp_types::{Command, Position, Range, TextDocumentIdentifier, Url};

pub const EXPLAIN: &str = "pincer.explain";
pub const REPLAY: &str = "pincer.replay";
pub const REPRODUCE: &str = "pincer.reproduce";
pub const DEBUG: &str = "pincer.debug";
pub const COMMANDS: &[&str] = &[EXPLAIN, REPLAY, REPRODUCE, DEBUG];
pub const PLOT: &str = "pincer/plot";

/// The argument of each command.
#[derive(Debug, Serialize, Deserialize)]
pub struct Target {
    pub uri: Url,
    pub position: Position,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
}

impl Target {
    pub fn command(&self, command: &str, title: &str) -> Command {
        Command::new(title.to_owned(), command.to_owned(), Some(vec![serde_json::json!(self)]))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    pub uri: Url,
    pub version: i32,
    pub range: Range,
    pub verdict: String,
    pub title: String,
    pub summary: Vec<String>,
    pub replay: Option<String>,
    pub heading: String,
    pub steps: Vec<Step>,
    pub call_stack: Vec<Step>,
    pub notes: Vec<String>,
    pub text: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    pub text: String,
    pub depth: usize,
    /// Only for a step in a linked file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uri: Option<Url>,
    pub range: Range,
}

impl Notification for Explanation {
    type Params = Explanation;
    const METHOD: &str = "pincer/explanation";
}

/// The arguments of the debug adapter's `launch` that make a failing run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Launch {
    pub program: String,
    pub input: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entry: Option<String>,
    pub fail_allocation: Vec<usize>,
    /// How the file is read, for a shell in `cwd`.
    pub flags: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cwd: Option<String>,
}

impl Notification for Launch {
    type Params = Launch;
    const METHOD: &str = "pincer/debug";
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    pub uri: Url,
    pub version: i32,
    pub state: State,
    pub detailed: bool,
    pub domains: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(flatten)]
    pub counts: Counts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Analysing,
    Done,
    Failed,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub proved: usize,
    pub confirmed: usize,
    pub possible: usize,
    pub unreachable: usize,
    pub hidden: usize,
    pub dead: usize,
    pub errors: usize,
}

impl Notification for Status {
    type Params = Status;
    const METHOD: &str = "pincer/status";
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PlotParams {
    pub text_document: TextDocumentIdentifier,
    pub position: Position,
    pub x: Option<String>,
    pub y: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Plot {
    pub version: i32,
    pub label: String,
    pub range: Range,
    pub reachable: bool,
    pub variables: Vec<String>,
    pub x: Option<String>,
    pub y: Option<String>,
    pub over: Option<Outline>,
    pub boxes: Vec<Rectangle>,
    pub line: Option<Line>,
}

/// The only variable of a plot.
#[derive(Debug, Serialize)]
pub struct Line {
    pub name: String,
    pub over: Set,
    pub occurs: Vec<Set>,
}

#[derive(Debug, Serialize)]
pub struct Outline {
    #[serde(flatten)]
    pub bounds: Rectangle,
    pub constraints: Vec<Constraint>,
    pub relations: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Rectangle {
    pub x: Set,
    pub y: Set,
}

/// `a·x + b·y op c`.
#[derive(Debug, Serialize)]
pub struct Constraint {
    pub a: String,
    pub b: String,
    pub op: &'static str,
    pub c: String,
}

#[derive(Debug, Serialize)]
pub struct Set {
    min: Option<String>,
    max: Option<String>,
    modulus: String,
    residue: String,
}

impl From<&IntSet> for Set {
    fn from(set: &IntSet) -> Set {
        Set {
            min: set.min().map(ToString::to_string),
            max: set.max().map(ToString::to_string),
            modulus: set.modulus().to_string(),
            residue: set.residue().to_string(),
        }
    }
}
