//! Runs a job for each file on all cores, and hands the results over in order.

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::output::printable;
use crate::STACK_BYTES;

/// A run that is shorter than this shows no progress bar.
const PROGRESS_DELAY: Duration = Duration::from_millis(500);
const PROGRESS_TICK: Duration = Duration::from_millis(100);

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>, String> {
    let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
    thread.map_err(|error| format!("cannot start a thread: {error}"))
}

pub const PANICKED: &str = "Pincer failed on this file. That is a bug in Pincer, and no verdict on the program";

pub fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T, String> + Send) -> Result<T, String> {
    thread::scope(|scope| spawn(scope, work)?.join().map_err(|_| PANICKED.to_owned())?)
}

/// `take` is called on this thread, in the order of the sources, while the progress bar is out of its way.
pub fn for_each<S: Sync, T: Send>(
    sources: &[S],
    name: impl Fn(&S) -> String,
    job: impl Fn(&S) -> T + Sync,
    mut take: impl FnMut(T),
) -> Result<(), String> {
    let next = AtomicUsize::new(0);
    // Asking for the number of cores reads several files, which one file need not wait for.
    let cores = if sources.len() > 1 { thread::available_parallelism().map_or(1, usize::from) } else { 1 };
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for started in 0..cores.min(sources.len()) {
            let (sender, next, job) = (sender.clone(), &next, &job);
            let claims = std::iter::repeat_with(move || next.fetch_add(1, Ordering::Relaxed));
            let mut jobs = claims.map_while(move |index| Some((index, job(sources.get(index)?))));
            if let Err(error) = spawn(scope, move || jobs.try_for_each(|result| sender.send(result)).is_ok()) {
                // Under a cap on memory, fewer threads will do.
                if started == 0 { return Err(error) } else { break }
            }
        }
        drop(sender);

        let mut progress = Progress::new(sources.len());
        let (mut waiting, mut taken) = (BTreeMap::new(), 0);
        while taken < sources.len() {
            match results.recv_timeout(PROGRESS_TICK) {
                Ok((index, result)) => waiting.insert(index, result),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            while let Some(result) = waiting.remove(&taken) {
                progress.suspend(|| take(result));
                taken += 1;
            }
            if let Some(oldest) = sources.get(taken) {
                progress.show(taken + waiting.len(), &name(oldest));
            }
        }
        Ok(())
    })
}

struct Progress {
    total: usize,
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    fn new(total: usize) -> Progress {
        Progress { total, started: Instant::now(), bar: None }
    }

    fn show(&mut self, done: usize, current: &str) {
        if self.bar.is_none() && self.started.elapsed() >= PROGRESS_DELAY && std::io::stderr().is_terminal() {
            let template = match self.total {
                1 => "{spinner} {elapsed} {wide_msg}",
                _ => "{spinner} [{bar:30}] {pos}/{len} {wide_msg}",
            };
            let style = ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> ");
            self.bar = Some(ProgressBar::new(self.total as u64).with_style(style).with_elapsed(PROGRESS_DELAY));
        }
        if let Some(bar) = &self.bar {
            bar.set_position(done as u64);
            bar.set_message(printable(current));
            bar.tick();
        }
    }

    fn suspend(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
