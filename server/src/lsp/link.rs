//! Linking in the editor. A thread keeps each project's index up to date, and no document waits for it: one is analysed
//! with the last complete index, and again when a newer one gives it other members.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::time::{Duration, Instant};

use pincer_c::Symbols;
use serde_json::Value;
use tokio::runtime::Handle;
use tower_lsp::lsp_types::notification::Progress;
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::{
    NumberOrString, ProgressParams, ProgressParamsValue, WorkDoneProgress, WorkDoneProgressBegin,
    WorkDoneProgressCreateParams, WorkDoneProgressEnd, WorkDoneProgressReport,
};

use super::revision::Revision;
use super::transport::Frame;
use super::workspace::Workspace;
use super::{lock, settings};
use crate::c_worker::{Compiled, Failure, Pool};
use crate::config::Config;
use crate::frontend::{self, Language};
use crate::includers;
use crate::link::{self, Entry, Linked};

/// How many other files a project may have. They are read in the background.
const MAX_INDEXED: usize = 2_000;

/// After looking for changes, the index rests for this many times as long as that took.
const REST_FACTOR: u32 = 20;

/// It rests after reading files too, since each keystroke changes one.
const LONGEST_REST_AFTER_READING: Duration = Duration::from_secs(1);

/// How long indexing waits for the client to accept its progress bar.
const PROGRESS_PATIENCE: Duration = Duration::from_millis(500);

/// Other files as they are in the editor.
type Unsaved = Vec<(PathBuf, Arc<str>)>;

/// A document's part in linking.
#[derive(Default)]
pub struct Linker {
    /// Of the last compilation.
    pub linked: Linked,
    /// Of the last compilation that could be linked.
    likely: Linked,
    /// The file with its links resolved, its symbols and its project, if other files may have anything to add.
    wish: Option<(PathBuf, Symbols, Arc<Index>)>,
    /// Kept while the text has errors.
    index: Option<Arc<Index>>,
}

impl Linker {
    /// An edit seldom changes the members, so the last ones are tried first.
    pub fn compile(
        &mut self,
        workspace: &Arc<Workspace>,
        revision: &Revision,
        config: &Config,
        mut compile: impl FnMut(&Linked) -> Result<Compiled, Failure>,
    ) -> Result<Compiled, Failure> {
        let first = compile(&self.likely);
        let mut compiled = first.inspect_err(|failure| self.give_up(failure))?;
        let path = revision.snapshot.file.resolved.clone().filter(|_| config.link && compiled.symbols.wants_others());
        self.wish = path.filter(|path| !includers::is_header(path)).map(|path| {
            let index = workspace.indexes.of(Scope::of(&path, revision, config));
            (path, compiled.symbols.clone(), self.index.insert(index).clone())
        });
        self.linked = self.choose(workspace);
        if compiled.symbols.is_linkable() {
            let tried = std::mem::replace(&mut self.likely, self.linked.clone());
            if !have_same_members(&tried, &self.linked) {
                compiled = compile(&self.linked).inspect_err(|failure| self.give_up(failure))?;
            }
        }
        self.linked.complete(&mut compiled);
        Ok(compiled)
    }

    /// A member may be the cause, so the next edit starts without any.
    fn give_up(&mut self, failure: &Failure) {
        if !matches!(failure, Failure::Cancelled) {
            (self.linked, self.likely, self.wish) = Default::default();
        }
    }

    fn choose(&self, workspace: &Arc<Workspace>) -> Linked {
        let Some((path, symbols, index)) = &self.wish else { return Linked::default() };
        index.refresh(workspace);
        let contents = lock(&index.state).contents.clone();
        match contents {
            Contents::Unknown => Linked::default(),
            Contents::TooLarge => Linked::in_project_of_more_than(MAX_INDEXED, symbols),
            Contents::Entries(entries) => Linked::choose(path, symbols, &entries),
        }
    }

    pub fn is_stale(&self, workspace: &Arc<Workspace>, revision: &Revision, config: &Config) -> bool {
        let has_moved = |(path, _, index): &(PathBuf, _, Arc<Index>)| index.scope != Scope::of(path, revision, config);
        let chosen = self.choose(workspace);
        !have_same_members(&self.linked, &chosen) || self.linked.note != chosen.note || self.wish.iter().any(has_moved)
    }
}

/// An entry is replaced when its file changes.
fn have_same_members(one: &Linked, other: &Linked) -> bool {
    one.members.iter().map(Arc::as_ptr).eq(other.members.iter().map(Arc::as_ptr))
        && one.are_libraries == other.are_libraries
}

/// Those that some document uses.
#[derive(Default)]
pub struct Indexes(Mutex<Vec<Weak<Index>>>);

impl Indexes {
    fn of(&self, scope: Scope) -> Arc<Index> {
        let mut all = lock(&self.0);
        all.retain(|index| index.strong_count() > 0);
        let known = all.iter().filter_map(Weak::upgrade).find(|index| index.scope == scope);
        known.unwrap_or_else(|| {
            let index = Arc::new(Index { scope, state: Mutex::default() });
            all.push(Arc::downgrade(&index));
            index
        })
    }
}

/// Which files make a project, and under which settings they are read.
#[derive(PartialEq)]
struct Scope {
    files: Files,
    workspace_folder: Option<PathBuf>,
    client_settings: Arc<Value>,
}

#[derive(PartialEq)]
enum Files {
    Database(PathBuf),
    Folder(PathBuf),
}

impl Scope {
    fn of(resolved: &Path, revision: &Revision, config: &Config) -> Scope {
        let workspace_folder = revision.snapshot.file.root();
        let files = match pincer_c::database_of(resolved, &frontend::c_options(config, None)) {
            Some(database) => Files::Database(database),
            None => Files::Folder(includers::project_of(resolved, workspace_folder.as_deref())),
        };
        Scope { files, workspace_folder, client_settings: revision.client_settings.clone() }
    }

    /// `None` when there are too many. An open file need not be on the disk.
    fn paths(&self, unsaved: &Unsaved) -> Option<BTreeSet<PathBuf>> {
        let is_unit = |path: &PathBuf| path.extension().is_some_and(|it| it == "c");
        let paths: BTreeSet<_> = match &self.files {
            Files::Database(database) => pincer_c::files_in(database).into_iter().collect(),
            Files::Folder(root) => {
                let new = unsaved.iter().map(|it| it.0.clone()).filter(|it| it.starts_with(root) && !it.exists());
                let saved = includers::entries(root).collect::<Vec<_>>();
                let saved = Some(saved).filter(|saved| saved.len() < includers::MAX_ENTRIES)?;
                saved.into_iter().chain(new).filter(is_unit).map(|path| pincer_c::resolved(&path)).collect()
            }
        };
        (paths.len() <= MAX_INDEXED + 1).then_some(paths)
    }

    fn config(&self, folder: Option<&Path>) -> Arc<Config> {
        Arc::new(settings::resolve_in(folder, self.workspace_folder.as_deref(), &self.client_settings).0)
    }
}

struct Index {
    scope: Scope,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    contents: Contents,
    /// The open files when the contents were made.
    unsaved: Unsaved,
    is_busy: bool,
    rests_until: Option<Instant>,
}

#[derive(Clone, Default)]
enum Contents {
    #[default]
    Unknown,
    TooLarge,
    /// In the order of their paths.
    Entries(Arc<[Arc<Entry>]>),
}

/// A file of the project as it is now, with its entry if that still holds.
struct Survey {
    path: PathBuf,
    config: Arc<Config>,
    text: Option<Arc<str>>,
    entry: Option<Arc<Entry>>,
}

impl Index {
    /// Starts to bring it up to date, unless that is under way or has just been done.
    fn refresh(self: &Arc<Self>, workspace: &Arc<Workspace>) {
        let mut state = lock(&self.state);
        let is_due = !state.is_busy && state.rests_until.is_none_or(|end| end <= Instant::now());
        let Some(runtime) = Handle::try_current().ok().filter(|_| is_due) else { return };
        let (index, workspace) = (self.clone(), workspace.clone());
        let work = move || {
            let _context = runtime.enter();
            index.update(&workspace);
            lock(&index.state).is_busy = false;
        };
        state.is_busy = std::thread::Builder::new().name("index".into()).spawn(work).is_ok();
    }

    fn update(self: &Arc<Self>, workspace: &Workspace) {
        let (start, unsaved) = (Instant::now(), open_files(workspace));
        let surveys = self.survey(&unsaved);
        let (rest, surveyed) = (start.elapsed() * REST_FACTOR, Instant::now());
        let contents = match surveys {
            None => Some(Contents::TooLarge),
            // A file on its own has nothing to link.
            Some(surveys) if surveys.len() < 2 => Some(Contents::Entries(Arc::default())),
            Some(surveys) => self.read(surveys, &unsaved, workspace).map(Contents::Entries),
        };
        if let Some(contents) = contents {
            let rests_until =
                Some(Instant::now() + rest + (surveyed.elapsed() * REST_FACTOR).min(LONGEST_REST_AFTER_READING));
            *lock(&self.state) = State { contents, unsaved, is_busy: true, rests_until };
        }
    }

    fn survey(&self, unsaved: &Unsaved) -> Option<Vec<Survey>> {
        let (old, were_unsaved) = match &*lock(&self.state) {
            State { contents: Contents::Entries(entries), unsaved, .. } => (entries.clone(), unsaved.clone()),
            _ => Default::default(),
        };
        let mut configs = HashMap::new();
        let survey = |path: PathBuf| {
            let config = configs.entry(path.with_file_name("")).or_insert_with(|| self.scope.config(path.parent()));
            let open = unsaved.iter().find(|(other, _)| *other == path);
            let text = open.map(|(_, text)| text.clone()).or_else(|| link::read(&path, config));
            let holds = |entry: &&Arc<Entry>| {
                let is_header = |(path, _): &&(PathBuf, _)| entry.dependencies.may_include(path);
                entry.config == *config
                    && *entry.text == *text.as_deref().unwrap_or_default()
                    && were_unsaved.iter().filter(is_header).eq(unsaved.iter().filter(is_header))
                    && !entry.dependencies.have_changed()
            };
            let position = old.binary_search_by(|entry| entry.path.cmp(&path)).ok();
            let entry = position.map(|it| &old[it]).filter(holds).cloned();
            Survey { path, config: config.clone(), text, entry }
        };
        Some(self.scope.paths(unsaved)?.into_iter().map(survey).collect())
    }

    /// `None` once no document wants the index. Its worker is its own, so that no open file waits for one.
    fn read(
        self: &Arc<Self>,
        surveys: Vec<Survey>,
        unsaved: &Unsaved,
        workspace: &Workspace,
    ) -> Option<Arc<[Arc<Entry>]>> {
        let (workers, total) = (Pool::new(1), surveys.iter().filter(|survey| survey.entry.is_none()).count());
        let (bar, mut done) = ((total > 1).then(|| ProgressBar::begin(workspace)).flatten(), 0);
        let entry = |Survey { path, config, text, entry }| {
            entry.or_else(|| {
                bar.iter().for_each(|bar| bar.report(done, total));
                done += 1;
                (Arc::strong_count(self) > 1).then(|| Arc::new(Entry::new(path, config, text, unsaved, &workers)))
            })
        };
        surveys.into_iter().map(entry).collect()
    }
}

fn open_files(workspace: &Workspace) -> Unsaved {
    let snapshots = workspace.snapshots().into_iter().filter(|it| it.file.language == Language::C);
    let mut files: Unsaved =
        snapshots.filter_map(|it| Some((it.file.resolved.clone()?, it.source().text.clone()))).collect();
    files.sort();
    files
}

struct ProgressBar<'a> {
    workspace: &'a Workspace,
    token: NumberOrString,
}

impl ProgressBar<'_> {
    fn begin(workspace: &Workspace) -> Option<ProgressBar<'_>> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let token = NumberOrString::String(format!("pincer/index/{}", COUNT.fetch_add(1, Ordering::Relaxed)));
        let (sender, answer) = workspace.client().progress.then(mpsc::channel)?;
        let params = WorkDoneProgressCreateParams { token: token.clone() };
        workspace.peer.request::<WorkDoneProgressCreate>(params, move |answer| _ = sender.send(answer));
        answer.recv_timeout(PROGRESS_PATIENCE).ok()??;
        let (bar, title) = (ProgressBar { workspace, token }, "Indexing C files".to_owned());
        bar.send(WorkDoneProgress::Begin(WorkDoneProgressBegin { title, percentage: Some(0), ..Default::default() }));
        Some(bar)
    }

    fn report(&self, done: usize, total: usize) {
        let (message, percentage) = (Some(format!("{done} of {total}")), Some((100 * done / total) as u32));
        self.send(WorkDoneProgress::Report(WorkDoneProgressReport { message, percentage, cancellable: None }));
    }

    fn send(&self, step: WorkDoneProgress) {
        let params = ProgressParams { token: self.token.clone(), value: ProgressParamsValue::WorkDone(step) };
        self.workspace.peer.outbox.send(Frame::notification::<Progress>(&params));
    }
}

impl Drop for ProgressBar<'_> {
    fn drop(&mut self) {
        self.send(WorkDoneProgress::End(WorkDoneProgressEnd::default()));
    }
}
