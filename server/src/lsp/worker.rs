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
use tokio::select;
use tokio::sync::watch;
use tokio::time::{sleep, sleep_until, timeout};
use tower_lsp::lsp_types::MessageType;
use tower_lsp::lsp_types::request::InlayHintRefreshRequest;

use super::engine::{Engine, Stop};
use super::extensions::{Counts, State, Status};
use super::revision::{Revision, Stage, View};
use super::transport::{Frame, panic_message};
use super::workspace::Workspace;
use super::{diagnostics, lock, off_thread};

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
        let outcome = AssertUnwindSafe(self.analyse_and_publish(previous)).catch_unwind().await;
        let failure = match outcome {
            Ok(Ok(()) | Err(Stop::Cancelled)) => return,
            Ok(Err(Stop::Failed(message))) => message,
            Err(panic) => {
                self.off_thread(|job| lock(&job.engine).forget()).await;
                let name = self.revision.snapshot.file.name();
                format!("Pincer hit a bug while analysing {name}: {}", panic_message(&*panic))
            }
        };
        if self.is_current() {
            let snapshot = &self.revision.snapshot;
            self.notify(Some(failure));
            if self.revision.progress.borrow().stage < Stage::Decided {
                self.workspace.peer.outbox.send(diagnostics::cleared(&snapshot.file.uri, Some(snapshot.version)));
            }
            let domains = domains(&lock(&self.engine).config);
            self.send_status(State::Failed, domains, Counts::default());
        }
        self.revision.advance(Stage::Complete, None);
    }

    async fn analyse_and_publish(&self, previous: &mut Option<Arc<Revision>>) -> Result<(), Stop> {
        let revision = &self.revision;
        if let Some(deadline) = revision.not_before {
            self.unless_superseded(sleep_until(deadline)).await?;
        }
        let permit = self.unless_superseded(self.workspace.analyses.acquire()).await?;
        let analysed = self.in_lane(|job| {
            let view = lock(&job.engine).analyse(&job.workspace, &job.revision)?;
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
                self.send_status(State::Done, domains(&view.config), diagnostics::counts(&view));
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
        while self.unless_superseded(sleep(DISK_CHECK_INTERVAL)).await.is_ok() {
            if self.off_thread(|job| lock(&job.engine).is_stale(&job.revision)).await && self.is_current() {
                self.workspace.restart(&self.revision.snapshot.file.uri);
                self.workspace.refresh_views();
            }
        }
    }

    fn publish(&self, diagnostics: Frame, view: &View, state: State) {
        self.workspace.peer.outbox.send(diagnostics);
        self.send_status(state, domains(&view.config), diagnostics::counts(view));
    }

    fn send_status(&self, state: State, domains: String, counts: Counts) {
        if self.workspace.client().status {
            let (uri, version) = (self.revision.snapshot.file.uri.clone(), self.revision.snapshot.version);
            let detailed = state == State::Done && self.revision.progress.borrow().stage == Stage::Complete;
            let status = Status { uri, version, state, detailed, domains, counts };
            self.workspace.peer.outbox.send(Frame::notification::<Status>(&status));
        }
    }

    fn notify(&self, failure: Option<String>) {
        let bad_settings = lock(&self.engine).setting_errors.clone();
        let warnings = bad_settings.into_iter().map(|error| (MessageType::WARNING, error));
        let notices = warnings.chain(failure.map(|failure| (MessageType::ERROR, failure))).collect();
        self.workspace.notify(&self.revision.snapshot.file.uri, notices);
    }

    fn is_current(&self) -> bool {
        !self.revision.cancel.is_raised()
    }

    async fn unless_superseded<T>(&self, future: impl Future<Output = T>) -> Result<T, Stop> {
        select! {
            biased;
            () = self.revision.superseded() => Err(Stop::Cancelled),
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
