//! One thread of the blocking pool, kept for the analyses of one large document.
//!
//! The allocator gives each thread memory of its own, and seldom hands it back. A large analysis that went from thread
//! to thread would come to hold its size several times over.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, mpsc};

use tokio::sync::oneshot;

use super::lock;

type Work = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct Lane(Mutex<Option<mpsc::Sender<Work>>>);

impl Lane {
    /// Like `off_thread`. The first call takes the thread.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> T {
        let (sender, outcome) = oneshot::channel();
        let start = || {
            let (sender, queue) = mpsc::channel::<Work>();
            tokio::task::spawn_blocking(move || queue.into_iter().for_each(|work| work()));
            sender
        };
        let work = Box::new(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
        let _ = lock(&self.0).get_or_insert_with(start).send(work);
        match outcome.await {
            Ok(outcome) => outcome.unwrap_or_else(|panic| resume_unwind(panic)),
            // The runtime is shutting down.
            Err(_) => std::future::pending().await,
        }
    }

    /// Gives the thread back once it has done what it was given.
    pub fn release(&self) {
        lock(&self.0).take();
    }
}
