//! Immutable views of an open document, which requests and the analysis share.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, OnceLock};

use pincer_c::{Dependencies, Note};
use pincer_core::report::Analysis;
use pincer_ir::budget::Cancel;
use ropey::Rope;
use serde_json::Value;
use tokio::sync::watch;
use tokio::time::Instant;
use tower_lsp::lsp_types::Url;

use super::hover::Shortcut;
use super::lane::Lane;
use super::lock;
use super::position::{Encoding, Source};
use crate::config::Config;
use crate::frontend::Language;
use crate::link::Linked;

/// Up to this size the cheap pass takes a millisecond or so.
const SMALL_TEXT_BYTES: usize = 8 << 10;

/// What lasts from opening a document to closing it.
pub struct File {
    pub uri: Url,
    /// `None` when it has never been saved.
    pub path: Option<PathBuf>,
    /// The same with its links resolved, by which headers are matched.
    pub resolved: Option<PathBuf>,
    /// The workspace folder that it belongs to, or else the first.
    pub root: Mutex<Option<PathBuf>>,
    pub language: Language,
    /// A header that the editor takes for C++ may be just that. It serves the C files that include it, and no more.
    pub is_only_included: bool,
    pub encoding: Encoding,
    /// The newest parse, from which the next one starts.
    pub parsed: Mutex<Option<pincer_while::Document>>,
    /// Of the last compilation.
    pub dependencies: Mutex<Arc<Dependencies>>,
    pub lane: Lane,
}

impl File {
    pub fn root(&self) -> Option<PathBuf> {
        lock(&self.root).clone()
    }

    /// How messages name it: as a shell in the workspace folder would.
    pub fn name(&self) -> String {
        let Some(path) = &self.path else { return self.uri.path().to_owned() };
        self.root().and_then(|root| path.strip_prefix(root).ok()).unwrap_or(path).display().to_string()
    }
}

/// One version of a document's text. What derives from it is made when first needed.
pub struct Snapshot {
    pub file: Arc<File>,
    pub version: i32,
    pub rope: Rope,
    source: OnceLock<Source>,
    syntax: OnceLock<pincer_while::Document>,
}

impl Snapshot {
    pub fn new(file: Arc<File>, version: i32, rope: Rope) -> Arc<Snapshot> {
        Arc::new(Snapshot { file, version, rope, source: OnceLock::new(), syntax: OnceLock::new() })
    }

    pub fn is_small(&self) -> bool {
        self.rope.len_bytes() <= SMALL_TEXT_BYTES
    }

    pub fn source(&self) -> &Source {
        self.source.get_or_init(|| Source::new(&self.rope, self.file.encoding))
    }

    /// `None` for C. It may have to parse, so it is not for the handlers' thread.
    pub fn syntax(&self) -> Option<&pincer_while::Document> {
        let parse = || {
            let text = self.source().text.clone();
            let mut parsed = lock(&self.file.parsed);
            // Taken out first, so that a panic leaves no half-updated parse behind.
            let document = match parsed.take() {
                Some(mut document) => {
                    document.update(text);
                    document
                }
                None => pincer_while::Document::new(text),
            };
            parsed.insert(document).clone()
        };
        (self.file.language == Language::While).then(|| self.syntax.get_or_init(parse))
    }
}

/// How far the analysis of a revision has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    #[default]
    Pending,
    /// The cheap pass is done.
    Early,
    /// The client has diagnostics for this revision.
    Shown,
    /// Every verdict is final.
    Decided,
    /// Nothing more will come: the details are there, or the analysis failed.
    Complete,
}

/// An analysis, and all that it takes to show it.
#[derive(Clone)]
pub struct View {
    pub snapshot: Arc<Snapshot>,
    pub config: Arc<Config>,
    pub client_settings: Arc<Value>,
    /// About the flags of a C file.
    pub notes: Arc<[Note]>,
    /// The C file in whose context it is read, if any.
    pub includer: Option<Arc<Path>>,
    pub linked: Linked,
    pub analysis: Arc<Analysis>,
    pub shortcut: Arc<Shortcut>,
}

#[derive(Clone, Default)]
pub struct Progress {
    pub stage: Stage,
    pub view: Option<View>,
    pub superseded: bool,
}

/// Why a text is analysed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The user has opened or edited it, or has changed a setting.
    User,
    /// A header or another file that it depends on has changed.
    Dependency,
}

/// A snapshot to analyse under certain settings. Any change of either makes a new one.
pub struct Revision {
    pub snapshot: Arc<Snapshot>,
    pub client_settings: Arc<Value>,
    /// While the client has yet to give its settings: how long to wait for them.
    pub not_before: Option<Instant>,
    pub cause: Cause,
    pub cancel: Cancel,
    pub progress: watch::Sender<Progress>,
    /// Whether the client has got inlay hints without the details.
    pub has_partial_hints: AtomicBool,
}

impl Revision {
    pub fn new(
        snapshot: Arc<Snapshot>,
        client_settings: Arc<Value>,
        not_before: Option<Instant>,
        cause: Cause,
    ) -> Arc<Revision> {
        let (cancel, progress, has_partial_hints) = Default::default();
        Arc::new(Revision { snapshot, client_settings, not_before, cause, cancel, progress, has_partial_hints })
    }

    pub fn supersede(&self) {
        self.cancel.raise();
        self.progress.send_modify(|progress| progress.superseded = true);
    }

    /// The stage never goes back, and a view stays until a newer one comes.
    pub fn advance(&self, stage: Stage, view: Option<View>) {
        self.progress.send_modify(|progress| {
            progress.stage = progress.stage.max(stage);
            progress.view = view.or(progress.view.take());
        });
    }

    /// Waits until `stage` is reached or this revision is superseded.
    pub async fn reach(&self, stage: Stage) -> Progress {
        let mut progress = self.progress.subscribe();
        let reached = progress.wait_for(|progress| progress.superseded || progress.stage >= stage).await;
        reached.map(|progress| progress.clone()).unwrap_or_default()
    }

    pub async fn superseded(&self) {
        let _ = self.progress.subscribe().wait_for(|progress| progress.superseded).await;
    }
}
