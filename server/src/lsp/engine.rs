//! The blocking half of a document's worker: settings, front end and analyzer, with their caches.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pincer_c::{Focus, Note};
use pincer_core::report::{Analysis, Analyzer};
use pincer_ir::Program;

use super::link::Linker;
use super::revision::{Revision, Stage, View};
use super::workspace::Workspace;
use super::{faults, lock, settings};
use crate::c_worker::{Compiled, Failure, Priority};
use crate::config::Config;
use crate::frontend::{self, CFrontend};
use crate::includers::{self, Inclusions};
use crate::link::{self, Entry, Linked};

/// How many of the files that seem to include a document are tried.
const TRIED_INCLUDERS: usize = 3;

#[derive(Default)]
pub struct Engine {
    analyzer: Analyzer,
    c: Option<CFrontend>,
    /// The files that seem to include this one, once they have been searched for.
    includers: Option<Vec<CFrontend>>,
    /// The one in whose context it was last read.
    includer: Option<Arc<Path>>,
    linker: Linker,
    /// What the last analysis read from the disk.
    pub config: Arc<Config>,
    pub setting_errors: Vec<String>,
    pub notes: Arc<[Note]>,
}

impl Engine {
    /// Reads the settings, and lowers the text under them.
    pub fn compile(&mut self, workspace: &Arc<Workspace>, revision: &Revision) -> Result<Arc<Program>, Failure> {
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

    /// A header is read as a file includes it. So is a `.c` file that has errors or no entry on its own.
    fn compile_c(&mut self, workspace: &Arc<Workspace>, revision: &Revision) -> Result<Compiled, Failure> {
        let file = &revision.snapshot.file;
        let path = file.path.clone().unwrap_or_else(|| file.root().unwrap_or_default().join("untitled.c"));
        self.includer = None;
        if includers::is_header(&path) {
            let included = self.compile_included(workspace, revision, false)?;
            return included.map_or_else(|| self.compile_alone(workspace, revision, path), Ok);
        }
        let alone = self.compile_alone(workspace, revision, path.clone())?;
        // In a file that the build compiles by itself, an error is a slip, and must not wait for an amalgamation.
        let is_built_alone = || pincer_c::database_of(&path, &frontend::c_options(&self.config, None)).is_some();
        let stands_alone =
            if alone.program.errors.is_empty() { !alone.program.entries.is_empty() } else { is_built_alone() };
        if stands_alone {
            return Ok(alone);
        }
        Ok(self.compile_included(workspace, revision, true)?.unwrap_or(alone))
    }

    fn compile_alone(
        &mut self,
        workspace: &Arc<Workspace>,
        revision: &Revision,
        path: PathBuf,
    ) -> Result<Compiled, Failure> {
        self.c.take_if(|frontend| frontend.path() != path);
        let frontend = self.c.get_or_insert_with(|| CFrontend::new(path, None, workspace.c_workers.clone()));
        self.linker.compile(workspace, revision, &self.config, |linked| {
            let text = |it: &Entry| text_of(&it.path, &it.config, workspace).unwrap_or_else(|| it.text.clone());
            frontend.members = linked.members.iter().map(|it| it.member(text(it))).collect();
            compile(frontend, &revision.snapshot.source().text, &self.config, workspace, revision, linked)
        })
    }

    /// `None` when no includer serves.
    fn compile_included(
        &mut self,
        workspace: &Workspace,
        revision: &Revision,
        needs_no_errors: bool,
    ) -> Result<Option<Compiled>, Failure> {
        let file = &revision.snapshot.file;
        let Some(path) = &file.resolved else { return Ok(None) };
        let includers = self.includers.get_or_insert_with(|| {
            let root = includers::project_of(path, file.root().as_deref());
            // A slip in a `.c` file must not wait for a whole project to be read.
            let near = path.ancestors().nth(2).filter(|it| !includers::is_header(path) && it.starts_with(&root));
            let found = Inclusions::in_project(near.unwrap_or(&root)).includers(path);
            let focus = Focus { path: path.into(), is_shared: found.len() > 1 };
            let frontend = |includer| CFrontend::new(includer, Some(focus.clone()), workspace.c_workers.clone());
            found.into_iter().take(TRIED_INCLUDERS).map(frontend).collect()
        });
        for frontend in includers {
            let Some(text) = text_of(frontend.path(), &self.config, workspace) else { continue };
            match compile(frontend, &text, &self.config, workspace, revision, &Linked::default()) {
                Err(Failure::Cancelled) => return Err(Failure::Cancelled),
                Ok(compiled) if !needs_no_errors || compiled.program.errors.is_empty() => {
                    self.linker = Linker::default();
                    self.includer = Some(frontend.path().into());
                    return Ok(Some(compiled));
                }
                _ => {}
            }
        }
        Ok(None)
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
            includer: self.includer.clone(),
            linked: self.linker.linked.clone(),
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
    pub fn is_stale(&self, workspace: &Arc<Workspace>, revision: &Revision) -> bool {
        let (config, errors) = settings::resolve(revision);
        let dependencies = lock(&revision.snapshot.file.dependencies).clone();
        config != *self.config
            || errors != self.setting_errors
            || dependencies.have_changed()
            || self.linker.is_stale(workspace, revision, &config)
    }

    /// After a panic, nothing that was cached can be trusted.
    pub fn forget(&mut self) {
        (self.analyzer, self.c, self.includers, self.linker) = Default::default();
    }
}

/// As it is in the editor, or else on the disk.
fn text_of(resolved: &Path, config: &Config, workspace: &Workspace) -> Option<Arc<str>> {
    let open = workspace.snapshots().into_iter().find(|it| it.file.resolved.as_deref() == Some(resolved));
    open.map(|snapshot| snapshot.source().text.clone()).or_else(|| link::read(resolved, config))
}

/// `text` is that of the frontend's file, which is the revision's own or includes it.
fn compile(
    frontend: &mut CFrontend,
    text: &Arc<str>,
    config: &Config,
    workspace: &Workspace,
    revision: &Revision,
    linked: &Linked,
) -> Result<Compiled, Failure> {
    let (file, own_text) = (&revision.snapshot.file, &revision.snapshot.source().text);
    let priority = if workspace.priority.is_edited(&file.uri) { Priority::Edited } else { Priority::Normal };
    let own = file.resolved.clone().filter(|_| frontend.has_focus()).map(|path| (path, own_text.clone()));
    let open_files = || workspace.unsaved_headers(file).into_iter().chain(own.clone()).collect::<Vec<_>>();
    let mut unsaved = open_files();
    loop {
        let compiled = frontend.compile(text.clone(), config, &unsaved, priority, &revision.cancel);
        *lock(&file.dependencies) = linked.added_to(&frontend.dependencies);
        // The file may have turned out to include an open `.c` file.
        let given = std::mem::replace(&mut unsaved, open_files());
        let was_given = |path| given.iter().any(|(other, _)| other == path);
        if compiled.is_err() || unsaved.iter().all(|(path, _)| was_given(path)) {
            return compiled;
        }
    }
}
