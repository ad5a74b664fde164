//! The blocking half of a document's worker: settings, front end and analyzer, with their caches.

use std::sync::Arc;

use pincer_c::Note;
use pincer_core::report::{Analysis, Analyzer};
use pincer_ir::Program;

use super::revision::{Revision, Stage, View};
use super::workspace::Workspace;
use super::{faults, lock, settings};
use crate::c_worker::{Compiled, Failure, Priority};
use crate::config::Config;
use crate::frontend::CFrontend;

#[derive(Default)]
pub struct Engine {
    analyzer: Analyzer,
    c: Option<CFrontend>,
    /// What the last analysis read from the disk.
    pub config: Arc<Config>,
    pub setting_errors: Vec<String>,
    pub notes: Arc<[Note]>,
}

impl Engine {
    /// Reads the settings, and lowers the text under them.
    pub fn compile(&mut self, workspace: &Workspace, revision: &Revision) -> Result<Arc<Program>, Failure> {
        let _span = tracing::debug_span!("front end", version = revision.snapshot.version).entered();
        let (config, errors) = settings::resolve(revision);
        (self.config, self.setting_errors) = (Arc::new(config), errors);
        if let Some(syntax) = revision.snapshot.syntax() {
            return Ok(syntax.program());
        }
        let compiled = self.compile_c(workspace, revision);
        if !matches!(compiled, Err(Failure::Cancelled)) {
            self.notes = compiled.iter().flat_map(|compiled| compiled.notes.iter().cloned()).collect();
        }
        Ok(Arc::new(compiled?.program))
    }

    fn compile_c(&mut self, workspace: &Workspace, revision: &Revision) -> Result<Compiled, Failure> {
        let (file, text) = (&revision.snapshot.file, &revision.snapshot.source().text);
        let path = file.path.clone().unwrap_or_else(|| file.root().unwrap_or_default().join("untitled.c"));
        self.c.take_if(|frontend| frontend.path() != path);
        let frontend = self.c.get_or_insert_with(|| CFrontend::new(path, workspace.c_workers.clone()));
        let priority = if workspace.priority.is_edited(&file.uri) { Priority::Edited } else { Priority::Normal };
        let mut unsaved = workspace.unsaved_headers(file);
        loop {
            let compiled = frontend.compile(text.clone(), &self.config, &unsaved, priority, &revision.cancel);
            *lock(&file.dependencies) = frontend.dependencies.clone();
            // The file may have turned out to include an open `.c` file.
            let given = std::mem::replace(&mut unsaved, workspace.unsaved_headers(file));
            let was_given = |path| given.iter().any(|(other, _)| other == path);
            if compiled.is_err() || unsaved.iter().all(|(path, _)| was_given(path)) {
                return compiled;
            }
        }
    }

    /// Leaves the early analysis in the revision, and gives the final one.
    pub fn analyse(&mut self, revision: &Revision, program: Arc<Program>) -> Result<View, Failure> {
        let (snapshot, cancel) = (&revision.snapshot, &revision.cancel);
        faults::inject("analysis", &snapshot.source().text, cancel);
        cancel.poll().map_err(|_| Failure::Cancelled)?;
        let view = |analysis| View {
            snapshot: snapshot.clone(),
            config: self.config.clone(),
            client_settings: revision.client_settings.clone(),
            notes: self.notes.clone(),
            analysis,
            shortcut: Arc::default(),
        };
        let mut early = |analysis: Analysis| {
            revision.advance(Stage::Early, Some(view(Arc::new(analysis))));
            faults::inject("search", &snapshot.source().text, cancel);
        };
        let analysis = self.analyzer.analyze(program, &self.config.analysis, cancel, Some(&mut early));
        analysis.map(view).map_err(|_| Failure::Cancelled)
    }

    /// Whether a file that the last analysis read or looked for has changed since.
    pub fn is_stale(&self, revision: &Revision) -> bool {
        let (config, errors) = settings::resolve(revision);
        config != *self.config
            || errors != self.setting_errors
            || self.c.as_ref().is_some_and(|frontend| frontend.dependencies.have_changed())
    }

    /// After a panic, nothing that was cached can be trusted.
    pub fn forget(&mut self) {
        (self.analyzer, self.c) = Default::default();
    }
}
