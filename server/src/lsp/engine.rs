//! The blocking half of a document's worker: settings, front end and analyzer, with their caches.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use pincer_core::report::{Analysis, Analyzer};
use pincer_ir::Program;

use super::revision::{Revision, Snapshot, Stage, View};
use super::workspace::Workspace;
use super::{faults, lock, settings};
use crate::config::Config;
use crate::frontend::{CFrontend, Language};

/// Where a C file's flags may come from, in its folder or any above.
const FLAG_FILES: &[&str] = &["compile_commands.json", "build/compile_commands.json", "compile_flags.txt"];

/// Headers below this folder do not change while someone types, and are most of all headers.
const SYSTEM_HEADERS: &str = "/usr";

#[derive(Default)]
pub struct Engine {
    analyzer: Analyzer,
    c: Option<CFrontend>,
    /// What the last analysis read from the disk.
    pub config: Arc<Config>,
    pub setting_errors: Vec<String>,
    flag_files: Stamps,
    headers: Stamps,
}

pub enum Stop {
    Cancelled,
    /// With a message for the user.
    Failed(String),
}

impl Engine {
    /// Leaves the early analysis in the revision, and gives the final one.
    pub fn analyse(&mut self, workspace: &Workspace, revision: &Revision) -> Result<View, Stop> {
        let (config, errors) = settings::resolve(revision);
        (self.config, self.setting_errors) = (Arc::new(config), errors);
        let (snapshot, config, cancel) = (&revision.snapshot, self.config.clone(), &revision.cancel);
        let program = match snapshot.syntax() {
            Some(syntax) => syntax.lower(),
            None => self.compile_c(workspace, snapshot).map_err(Stop::Failed)?,
        };
        faults::inject("analysis", &program.text, cancel);
        cancel.poll().map_err(|_| Stop::Cancelled)?;
        let view =
            |analysis| View { snapshot: snapshot.clone(), config: config.clone(), analysis, shortcut: Arc::default() };
        let mut early = |analysis: Analysis| {
            revision.advance(Stage::Early, Some(view(Arc::new(analysis))));
            faults::inject("search", &snapshot.source().text, cancel);
        };
        let analysis = self.analyzer.analyze(Arc::new(program), &config.analysis, cancel, Some(&mut early));
        analysis.map(view).map_err(|_| Stop::Cancelled)
    }

    fn compile_c(&mut self, workspace: &Workspace, snapshot: &Snapshot) -> Result<Program, String> {
        let file = &snapshot.file;
        let path = file.path.clone().unwrap_or_else(|| file.root.clone().unwrap_or_default().join("untitled.c"));
        let folders = path.ancestors().skip(1);
        let flag_files = Stamps::of(folders.flat_map(|folder| FLAG_FILES.iter().map(|name| folder.join(name))));
        self.c.take_if(|_| flag_files != self.flag_files);
        self.flag_files = flag_files;
        let frontend = self.c.get_or_insert_with(|| CFrontend::new(&path));
        let program = frontend.compile(snapshot.source().text.clone(), &self.config, &workspace.unsaved_headers(file));
        let headers = frontend.includes().iter().filter(|header| !header.starts_with(SYSTEM_HEADERS));
        let headers: Vec<_> = headers.map(|header| without_dots(header)).collect();
        self.headers = Stamps::of(headers.iter().cloned());
        *lock(&file.includes) = headers;
        program
    }

    /// Whether a file that the last analysis read has changed since.
    pub fn is_stale(&self, revision: &Revision) -> bool {
        let (config, errors) = settings::resolve(revision);
        let is_c = revision.snapshot.file.language == Language::C;
        config != *self.config
            || errors != self.setting_errors
            || is_c && (self.flag_files.have_changed() || self.headers.have_changed())
    }

    /// After a panic, nothing that was cached can be trusted.
    pub fn forget(&mut self) {
        (self.analyzer, self.c) = Default::default();
    }
}

/// `src/../include/a.h` as an editor would name it.
fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        if component != std::path::Component::ParentDir || !plain.pop() {
            plain.push(component);
        }
    }
    plain
}

/// Files, each with its time and size if it exists.
#[derive(Default, PartialEq)]
struct Stamps(Vec<(PathBuf, Option<(SystemTime, u64)>)>);

impl Stamps {
    fn of(paths: impl Iterator<Item = PathBuf>) -> Stamps {
        let stamp = |path: &Path| path.metadata().ok().and_then(|file| Some((file.modified().ok()?, file.len())));
        Stamps(paths.map(|path| (stamp(&path), path)).map(|(stamp, path)| (path, stamp)).collect())
    }

    fn have_changed(&self) -> bool {
        *self != Stamps::of(self.0.iter().map(|(path, _)| path.clone()))
    }
}
