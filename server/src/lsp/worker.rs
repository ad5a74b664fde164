//! One task for each document, which decides when to analyse and when to publish.
//!
//! It runs on the handlers' thread and leaves all computing to the blocking pool. So no edit can come between its check
//! that a revision is current and the sending of that revision's results.

use std::future::pending;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::FutureExt;
use futures::future::FusedFuture;
use pincer_c::{Note, NoteKind};
use tokio::select;
use tokio::sync::watch;
use tokio::time::{sleep, sleep_until, timeout};
use tower_lsp::lsp_types::MessageType;
use tower_lsp::lsp_types::request::InlayHintRefreshRequest;

use super::engine::Engine;
use super::extensions::{Counts, State, Status};
use super::revision::{Cause, Revision, Stage, View};
use super::transport::{Frame, panic_message};
use super::workspace::Workspace;
use super::{diagnostics, lock, off_thread, priority};
use crate::c_worker::Failure;
use crate::frontend::Language;

/// Early diagnostics are skipped when the final ones follow within this time.
const EARLY_HOLD: Duration = Duration::from_millis(30);

/// A small text's diagnostics wait this long for the details, so that a hover just after them is complete.
const DETAILS_HOLD: Duration = Duration::from_millis(8);

/// A large text's details wait for a pause in typing, since they would only delay the next edit.
const TYPING_PAUSE: Duration = Duration::from_millis(150);

/// Clients watch files only inside their workspace, if at all.
const DISK_CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Runs until the document is closed.
pub async fn run(workspace: Arc<Workspace>, mut revisions: watch::Receiver<Arc<Revision>>) {
    let engine = Arc::new(Mutex::new(Engine::default()));
    let mut previous = None;
    while revisions.has_changed().is_ok() {
        let revision = revisions.borrow_and_update().clone();
        let job = Job { workspace: workspace.clone(), engine: engine.clone(), revision };
        job.run(&mut previous).await;
        discard(previous.take());
        job.watch_disk().await;
        previous = Some(job.revision);
    }
    off_thread(move || drop((engine, previous, revisions))).await;
}

/// Freeing a large analysis takes long enough to keep it off the handlers' thread, and behind the next diagnostics.
fn discard(revision: Option<Arc<Revision>>) {
    revision.map(|revision| tokio::task::spawn_blocking(move || drop(revision)));
}

#[derive(Clone)]
struct Job {
    workspace: Arc<Workspace>,
    engine: Arc<Mutex<Engine>>,
    revision: Arc<Revision>,
}

impl Job {
    async fn run(&self, previous: &mut Option<Arc<Revision>>) {
        let (snapshot, outbox) = (&self.revision.snapshot, &self.workspace.peer.outbox);
        let cleared = || diagnostics::cleared(&snapshot.file.uri, Some(snapshot.version));
        if snapshot.file.is_only_included {
            if self.is_current() {
                outbox.send(cleared());
            }
            return self.revision.advance(Stage::Complete, None);
        }
        let outcome = AssertUnwindSafe(self.in_turn(previous)).catch_unwind().await;
        // What many files may share is a message, so that it is shown once. A file's own fault is its diagnostic.
        let (notice, frame, errors) = match outcome {
            Ok(Ok(()) | Err(Failure::Cancelled)) => return,
            Ok(Err(Failure::Setup(message))) => ((MessageType::ERROR, message), cleared(), 0),
            Ok(Err(Failure::File(message))) => {
                let entry = format!("{}: {message}", snapshot.file.name());
                ((MessageType::LOG, entry), diagnostics::not_analysed(snapshot, message), 1)
            }
            Err(panic) => {
                self.off_thread(|job| lock(&job.engine).forget()).await;
                let (name, panic) = (snapshot.file.name(), panic_message(&*panic));
                ((MessageType::ERROR, format!("Pincer hit a bug while analysing {name}: {panic}")), cleared(), 0)
            }
        };
        if self.is_current() {
            self.notify(Some(notice));
            if self.revision.progress.borrow().stage < Stage::Decided {
                outbox.send(frame);
            }
            let domains = domains(&lock(&self.engine).config);
            self.send_status(State::Failed, domains, Counts { errors, ..Counts::default() }, &[]);
        }
        self.revision.advance(Stage::Complete, None);
    }

    /// A text whose dependency has changed waits for its turn, and keeps that until it is decided or proves slow.
    async fn in_turn(&self, previous: &mut Option<Arc<Revision>>) -> Result<(), Failure> {
        let revision = &self.revision;
        if let Some(deadline) = revision.not_before {
            self.unless_superseded(sleep_until(deadline)).await?;
        }
        if revision.cause == Cause::User || self.workspace.priority.is_edited(&revision.snapshot.file.uri) {
            return self.analyse_and_publish(previous).await;
        }
        let turn = self.unless_superseded(self.workspace.background_turn()).await?;
        let keep_turn = async {
            let _ = timeout(priority::PATIENCE, revision.reach(Stage::Decided)).await;
            drop(turn);
            pending().await
        };
        select! {
            biased;
            outcome = self.analyse_and_publish(previous) => outcome,
            never = keep_turn => never,
        }
    }

    async fn analyse_and_publish(&self, previous: &mut Option<Arc<Revision>>) -> Result<(), Failure> {
        let revision = &self.revision;
        let compile = |job: &Job| lock(&job.engine).compile(&job.workspace, &job.revision);
        // C is compiled without a permit: its workers have a limit of their own, and one may be stuck.
        let is_c = revision.snapshot.file.language == Language::C;
        let compiled = if is_c { Some(self.in_lane(move |job| compile(&job)).await?) } else { None };
        let permit = self.unless_superseded(self.workspace.analyses.acquire()).await?;
        let analysed = self.in_lane(move |job| {
            let program = compiled.map_or_else(|| compile(&job), Ok)?;
            let view = lock(&job.engine).analyse(&job.revision, program)?;
            job.revision.advance(Stage::Early, Some(view.clone()));
            Ok((diagnostics::frame(&view, job.workspace.client()), view))
        });
        let (frame, view) = select! {
            biased;
            analysed = analysed => analysed?,
            never = self.publish_early() => never,
        };

        let is_small = revision.snapshot.is_small();
        let analysis = view.analysis.clone();
        let mut details = pin!(self.in_lane(move |job| analysis.add_details(&job.revision.cancel).is_ok()).fuse());
        if is_small && timeout(DETAILS_HOLD, &mut details).await == Ok(true) {
            revision.advance(Stage::Complete, None);
        }
        revision.advance(Stage::Decided, None);
        if self.is_current() {
            self.notify(None);
            self.publish(frame, &view, State::Done);
        }
        discard(previous.take());

        if !details.is_terminated() {
            if !is_small {
                self.unless_superseded(sleep(TYPING_PAUSE)).await?;
            }
            if details.await && self.is_current() {
                revision.advance(Stage::Complete, None);
                self.send_status(State::Done, domains(&view.config), diagnostics::counts(&view), &view.notes);
            }
        }
        drop(permit);
        if self.is_current() && revision.has_partial_hints.load(Ordering::Relaxed) {
            self.workspace.peer.request::<InlayHintRefreshRequest>((), drop);
        }
        Ok(())
    }

    /// Never ends: the final results cut it short.
    async fn publish_early<Never>(&self) -> Never {
        if let Some(view) = self.revision.reach(Stage::Early).await.view.filter(|view| view.analysis.is_steady()) {
            sleep(EARLY_HOLD).await;
            let early = view.clone();
            let frame = self.off_thread(move |job| diagnostics::frame(&early, job.workspace.client())).await;
            if self.is_current() {
                self.publish(frame, &view, State::Analysing);
                self.revision.advance(Stage::Shown, None);
            }
        }
        pending().await
    }

    /// Until the revision is superseded, by an edit or by a change that this finds.
    async fn watch_disk(&self) {
        if self.revision.snapshot.file.is_only_included {
            return self.revision.superseded().await;
        }
        while self.unless_superseded(sleep(DISK_CHECK_INTERVAL)).await.is_ok() {
            if self.off_thread(|job| lock(&job.engine).is_stale(&job.workspace, &job.revision)).await
                && self.is_current()
            {
                self.workspace.restart(&self.revision.snapshot.file.uri, Cause::Dependency);
                self.workspace.refresh_views();
            }
        }
    }

    fn publish(&self, diagnostics: Frame, view: &View, state: State) {
        self.workspace.peer.outbox.send(diagnostics);
        self.send_status(state, domains(&view.config), diagnostics::counts(view), &view.notes);
    }

    fn send_status(&self, state: State, domains: String, counts: Counts, notes: &[Note]) {
        if self.workspace.client().status {
            let (uri, version) = (self.revision.snapshot.file.uri.clone(), self.revision.snapshot.version);
            let detailed = state == State::Done && self.revision.progress.borrow().stage == Stage::Complete;
            let notes = notes.iter().map(|note| note.message.clone()).collect();
            let status = Status { uri, version, state, detailed, domains, notes, counts };
            self.workspace.peer.outbox.send(Frame::notification::<Status>(&status));
        }
    }

    fn notify(&self, failure: Option<(MessageType, String)>) {
        let (file, engine) = (&self.revision.snapshot.file, lock(&self.engine));
        let warnings = engine.setting_errors.iter().map(|error| (MessageType::WARNING, error.clone()));
        // A deviation is usually the whole project's, so its message names no file and is shown once.
        let notes = engine.notes.iter().map(|note| match note.kind {
            NoteKind::Deviation => (MessageType::WARNING, format!("Pincer: C is {}", note.message)),
            _ => (MessageType::LOG, format!("{}: {}", file.name(), note.message)),
        });
        self.workspace.notify(&file.uri, warnings.chain(notes).chain(failure).collect());
    }

    fn is_current(&self) -> bool {
        !self.revision.cancel.is_raised()
    }

    async fn unless_superseded<T>(&self, future: impl Future<Output = T>) -> Result<T, Failure> {
        select! {
            biased;
            () = self.revision.superseded() => Err(Failure::Cancelled),
            output = future => Ok(output),
        }
    }

    /// For the work that allocates the most.
    async fn in_lane<T: Send + 'static>(&self, work: impl FnOnce(Job) -> T + Send + 'static) -> T {
        let (job, snapshot) = (self.clone(), &self.revision.snapshot);
        if snapshot.is_small() { self.off_thread(work).await } else { snapshot.file.lane.run(move || work(job)).await }
    }

    async fn off_thread<T: Send + 'static>(&self, work: impl FnOnce(Job) -> T + Send + 'static) -> T {
        let job = self.clone();
        off_thread(move || work(job)).await
    }
}

fn domains(config: &crate::config::Config) -> String {
    use pincer_core::settings::DomainName;
    let Some(chosen) = &config.analysis.domains else { return "auto".to_owned() };
    let names = DomainName::ALL.iter().filter(|(_, domain)| chosen.contains(domain)).map(|(name, _)| *name);
    names.collect::<Vec<_>>().join(",")
}
