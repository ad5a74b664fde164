//! Where the code of linked files is written.
//!
//! A function's own source map speaks only of the main file, so that no report takes an offset in another file for
//! one of its own. What follows a run from file to file asks for the `written` positions instead.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::text::{Lines, Span};
use crate::{CheckId, CheckSite, FileId, FunctionId, InputId, Point, Program, SourceMap, Var};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LinkedFile {
    pub id: FileId,
    pub text: Arc<str>,
    /// What `Program::global_scopes` has for the main file, for the globals that this one names.
    pub global_scopes: BTreeMap<Var, Option<Span>>,
    /// Its own report allows for any calls, so a call that breaks what it needs is reported where it is made.
    pub is_library: bool,
    #[serde(skip)]
    lines: OnceLock<Lines>,
}

impl LinkedFile {
    pub fn new(id: FileId, text: Arc<str>) -> LinkedFile {
        LinkedFile { id, text, global_scopes: BTreeMap::new(), is_library: false, lines: OnceLock::new() }
    }

    pub fn lines(&self) -> &Lines {
        self.lines.get_or_init(|| Lines::new(&self.text))
    }
}

impl Program {
    /// `None` for the main file.
    pub fn path(&self, file: FileId) -> Option<&str> {
        self.included.get(file.index().checked_sub(1)?).map(String::as_str)
    }

    pub fn linked_file(&self, file: FileId) -> Option<&LinkedFile> {
        self.linked.iter().find(|linked| linked.id == file)
    }

    /// The file in which the function has positions. Those of headers and those that a front end made up have none.
    pub fn written_in(&self, function: FunctionId) -> Option<FileId> {
        let function = self.function(function);
        function.file.filter(|_| function.is_reported() || function.linked_map().is_some())
    }

    /// The text that the function's written positions are in.
    pub fn written_text(&self, function: FunctionId) -> &str {
        self.written_in(function).and_then(|file| self.linked_file(file)).map_or(&self.text, |file| &file.text)
    }

    pub fn written_source(&self, function: FunctionId) -> &SourceMap {
        self.function(function).linked_map().unwrap_or_else(|| self.source(function))
    }

    pub fn written_span(&self, point: Point) -> Span {
        let linked = self.function(point.function).linked_map();
        linked.map_or_else(|| self.span(point), |map| map.nodes[point.node.index()])
    }

    pub fn written_check_site(&self, check: CheckId) -> CheckSite {
        let linked = self.function(check.function).linked_map();
        linked.map_or_else(|| self.check_site(check), |map| map.checks[check.index.index()])
    }

    pub fn written_input_span(&self, input: InputId) -> Span {
        let linked = self.function(input.function).linked_map();
        linked.map_or_else(|| self.input_span(input), |map| map.inputs[input.index.index()])
    }
}
