//! The open documents, and all else that handlers and workers share.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use dashmap::DashMap;
use ropey::Rope;
use serde_json::Value;
use tokio::sync::{Semaphore, watch};
use tokio::time::Instant;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::request::{CodeLensRefresh, InlayHintRefreshRequest};
use tower_lsp::lsp_types::{
    MessageType, TextDocumentContentChangeEvent, TextDocumentItem, Url, WorkspaceFolder, WorkspaceFoldersChangeEvent,
};

use super::capabilities::Capabilities;
use super::explanation::Pages;
use super::link::Indexes;
use super::priority::Priority;
use super::revision::{Cause, File, Revision, Snapshot, Stage, View};
use super::transport::Peer;
use super::{diagnostics, lock, worker};
use crate::c_worker::Pool;
use crate::frontend::Language;

/// How many documents are analysed at once.
const PARALLEL_ANALYSES: usize = 8;

/// How many processes run libclang, which is also how many C documents keep their parsed headers.
const C_WORKERS: usize = 8;

/// The languages whose documents are not analysed, although C files may include them.
const RELATIVES_OF_C: &[&str] = &["cpp", "objective-c", "objective-cpp", "objc", "objcpp", "cuda", "cuda-cpp"];

/// How long a new document waits for the client's settings before it is analysed without them.
const SETTINGS_PATIENCE: Duration = Duration::from_millis(250);

pub struct Workspace {
    pub peer: Peer,
    pub capabilities: OnceLock<Capabilities>,
    /// Only the handlers' thread changes it.
    pub documents: DashMap<Url, Document>,
    /// The settings that the client has sent unasked.
    pub pushed_settings: Mutex<Arc<Value>>,
    /// The workspace folders.
    pub roots: Mutex<Vec<PathBuf>>,
    pub analyses: Semaphore,
    pub priority: Priority,
    pub c_workers: Arc<Pool>,
    pub pages: Pages,
    pub indexes: Indexes,
}

pub struct Document {
    /// Dropping it ends the document's worker.
    revisions: watch::Sender<Arc<Revision>>,
    /// The settings that the client has given for this document, which go before those that it pushed.
    pub pulled_settings: Option<Arc<Value>>,
    /// Counts the requests for them, so that only the answer to the last one is taken.
    pub pulls: u64,
    pub not_before: Option<Instant>,
    /// What its last analysis had to tell the user.
    notices: Vec<String>,
}

impl Document {
    pub fn revision(&self) -> Arc<Revision> {
        self.revisions.borrow().clone()
    }
}

impl Drop for Document {
    fn drop(&mut self) {
        let revision = self.revision();
        revision.supersede();
        revision.snapshot.file.lane.release();
    }
}

impl Workspace {
    pub fn new(peer: Peer) -> Arc<Workspace> {
        let (capabilities, documents, pushed_settings, roots, priority, pages) = Default::default();
        let (analyses, c_workers) = (Semaphore::new(PARALLEL_ANALYSES), Arc::new(Pool::new(C_WORKERS)));
        Arc::new(Workspace {
            peer,
            capabilities,
            documents,
            pushed_settings,
            roots,
            analyses,
            priority,
            c_workers,
            pages,
            indexes: Indexes::default(),
        })
    }

    pub fn client(&self) -> &Capabilities {
        self.capabilities.get_or_init(Capabilities::default)
    }

    pub fn open(self: &Arc<Self>, item: TextDocumentItem) {
        let client = self.client();
        let path = Some(&item.uri).filter(|uri| uri.scheme() == "file").and_then(|uri| uri.to_file_path().ok());
        let is_only_included = RELATIVES_OF_C.contains(&item.language_id.as_str());
        let language = match item.language_id.as_str() {
            "c" => Language::C,
            "while" => Language::While,
            _ if is_only_included => Language::C,
            _ => Language::of_path(item.uri.path().as_ref()).unwrap_or(Language::While),
        };
        let (resolved, root) = (path.as_deref().map(pincer_c::resolved), Mutex::new(self.root_of(path.as_deref())));
        let (uri, encoding, (parsed, dependencies, lane)) = (item.uri.clone(), client.encoding, Default::default());
        let file = File { uri, path, resolved, root, language, is_only_included, encoding, parsed, dependencies, lane };
        let file = Arc::new(file);
        self.priority.note_edit(&file.uri);
        let snapshot = Snapshot::new(file.clone(), item.version, Rope::from_str(&item.text));
        let not_before = client.configuration.then(|| Instant::now() + SETTINGS_PATIENCE);
        let settings = lock(&self.pushed_settings).clone();
        let (revisions, receiver) = watch::channel(Revision::new(snapshot, settings, not_before, Cause::User));
        let document = Document { revisions, pulled_settings: None, pulls: 0, not_before, notices: Vec::new() };
        self.documents.insert(item.uri, document);
        tokio::spawn(worker::run(self.clone(), receiver));
        self.pull_settings(&file.uri);
        self.restart_includers(&file);
    }

    fn root_of(&self, path: Option<&Path>) -> Option<PathBuf> {
        let roots = lock(&self.roots);
        let holders = roots.iter().filter(|root| path.is_some_and(|path| path.starts_with(root)));
        holders.max_by_key(|root| root.as_os_str().len()).or(roots.first()).cloned()
    }

    pub fn change_folders(self: &Arc<Self>, event: &WorkspaceFoldersChangeEvent) {
        let paths = |folders: &[WorkspaceFolder]| -> Vec<_> {
            folders.iter().filter_map(|folder| folder.uri.to_file_path().ok()).collect()
        };
        let removed = paths(&event.removed);
        lock(&self.roots).retain(|root| !removed.contains(root));
        lock(&self.roots).extend(paths(&event.added));
        for file in self.snapshots().iter().map(|snapshot| &snapshot.file) {
            let root = self.root_of(file.path.as_deref());
            if std::mem::replace(&mut *lock(&file.root), root.clone()) != root {
                self.restart(&file.uri, Cause::User);
                self.pull_settings(&file.uri);
                self.refresh_views();
            }
        }
    }

    pub fn change(&self, uri: &Url, version: i32, changes: &[TextDocumentContentChangeEvent]) {
        let Some(old) = self.snapshot(uri) else { return };
        let mut rope = old.rope.clone();
        for change in changes {
            old.file.encoding.apply(&mut rope, change);
        }
        self.priority.note_edit(uri);
        self.revise(Snapshot::new(old.file.clone(), version, rope), Cause::User);
        self.restart_includers(&old.file);
    }

    pub fn close(&self, uri: &Url) {
        let Some((_, document)) = self.documents.remove(uri) else { return };
        let snapshot = document.revision().snapshot.clone();
        self.peer.outbox.send(diagnostics::cleared(&snapshot.file.uri, None));
        self.restart_includers(&snapshot.file);
    }

    /// Cancels all work and removes the temporary files.
    pub fn stop(&self) {
        self.documents.clear();
        self.pages.remove();
    }

    /// Analyses the same text again, since something else that its results depend on has changed.
    pub fn restart(&self, uri: &Url, cause: Cause) {
        if let Some(snapshot) = self.snapshot(uri) {
            self.revise(snapshot, cause);
        }
    }

    fn revise(&self, snapshot: Arc<Snapshot>, cause: Cause) {
        let Some(document) = self.documents.get(&snapshot.file.uri) else { return };
        let revision = Revision::new(snapshot, self.client_settings(&document), document.not_before, cause);
        document.revisions.send_replace(revision).supersede();
    }

    fn restart_includers(&self, header: &File) {
        let Some(path) = header.resolved.as_ref().filter(|_| header.language == Language::C) else { return };
        let mut includers = self.snapshots();
        includers.retain(|other| {
            // What a compilation that is under way includes is not known yet.
            let is_compiling = other.file.language == Language::C
                && !other.file.is_only_included
                && self.revision(&other.file.uri).is_some_and(|it| it.progress.borrow().stage == Stage::Pending);
            other.file.uri != header.uri
                && (lock(&other.file.dependencies).may_include(path) || is_compiling && is_header(path))
        });
        if !includers.is_empty() {
            includers.into_iter().for_each(|snapshot| self.revise(snapshot, Cause::Dependency));
            self.refresh_views();
        }
    }

    /// The texts of the other open C files that `file` may include.
    pub fn unsaved_headers(&self, file: &File) -> Vec<(PathBuf, Arc<str>)> {
        let dependencies = lock(&file.dependencies).clone();
        let headers = self.snapshots().into_iter().filter_map(|other| {
            let path = other.file.resolved.clone().filter(|_| other.file.language == Language::C)?;
            let may_be_included = is_header(&path) || dependencies.may_include(&path);
            (may_be_included && other.file.uri != file.uri).then(|| (path, other.source().text.clone()))
        });
        headers.collect()
    }

    /// Has the client ask again for the hints and lenses of texts that have not changed.
    pub fn refresh_views(&self) {
        if self.client().refresh_hints {
            self.peer.request::<InlayHintRefreshRequest>((), drop);
        }
        if self.client().refresh_lenses {
            self.peer.request::<CodeLensRefresh>((), drop);
        }
    }

    /// Shows each notice once for as long as some document has it, rather than at every keystroke.
    /// One of the kind `LOG` only goes to the log.
    pub fn notify(&self, uri: &Url, notices: Vec<(MessageType, String)>) {
        for (kind, notice) in &notices {
            if !self.documents.iter().any(|document| document.notices.contains(notice)) {
                self.peer.outbox.log(*kind, notice.clone());
                if *kind != MessageType::LOG {
                    self.peer.outbox.show(*kind, notice.clone());
                }
            }
        }
        if let Some(mut document) = self.documents.get_mut(uri) {
            document.notices = notices.into_iter().map(|(_, notice)| notice).collect();
        }
    }

    pub fn revision(&self, uri: &Url) -> Option<Arc<Revision>> {
        self.documents.get(uri).map(|document| document.revision())
    }

    pub fn snapshot(&self, uri: &Url) -> Option<Arc<Snapshot>> {
        self.revision(uri).map(|revision| revision.snapshot.clone())
    }

    pub fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        self.documents.iter().map(|document| document.revision().snapshot.clone()).collect()
    }

    /// The analysis of the text as it is now, once it has reached `stage`. `None` when the document is not open or the
    /// analysis failed, and an error when the text changes first.
    pub async fn view(&self, uri: &Url, stage: Stage) -> Result<Option<View>> {
        let Some(asked) = self.snapshot(uri) else { return Ok(None) };
        while let Some(revision) = self.revision(uri).filter(|revision| Arc::ptr_eq(&revision.snapshot, &asked)) {
            let progress = revision.reach(stage).await;
            if progress.stage >= stage {
                return Ok(progress.view);
            }
        }
        Err(Error::content_modified())
    }
}

fn is_header(path: &Path) -> bool {
    path.extension().is_none_or(|extension| extension != "c")
}
