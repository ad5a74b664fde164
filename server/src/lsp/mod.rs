//! `pincer lsp`: the report as a language server.
//!
//! One thread runs every handler and never computes for long. An edit makes a new [`revision::Revision`] at once, and
//! cancels the old one. Each document's [`worker`] analyses its newest revision on the blocking pool. A request holds on
//! to the text that it was asked about, so an answer never mixes two versions.

mod actions;
mod c_fixes;
mod capabilities;
mod diagnostics;
mod engine;
mod explanation;
mod extensions;
mod faults;
mod formatting;
mod handlers;
mod hints;
mod hover;
mod lane;
mod language;
mod link;
mod plot;
mod position;
mod priority;
mod reproduction;
mod revision;
mod settings;
mod slips;
mod transport;
mod worker;
mod workspace;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use tower_lsp::LspService;

use handlers::Server;
use transport::{Outbox, Peer};
use workspace::Workspace;

use crate::{STACK_BYTES, lock};

/// Each large open document keeps one, so this must stay far above their number.
const POOL_THREADS: usize = 1 << 14;

/// How long cancelled work may take to stop before the process ends without it.
const STOP_PATIENCE: Duration = Duration::from_millis(500);

/// Serves on standard input and output until the client ends.
pub fn serve() -> ExitCode {
    let session = thread::Builder::new().name("lsp".to_owned()).stack_size(STACK_BYTES).spawn(run_session);
    match session.and_then(|session| session.join().unwrap_or(Ok(ExitCode::FAILURE))) {
        Ok(status) => status,
        Err(error) => {
            eprintln!("pincer: cannot start the server: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run_session() -> io::Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_BYTES)
        .max_blocking_threads(POOL_THREADS)
        .build()?;
    let outbox = Outbox::to_stdout();
    let (service, socket) = LspService::build(|client| Server::new(Workspace::new(Peer::new(client, outbox.clone()))))
        .custom_method(extensions::PLOT, Server::plot)
        .finish();
    let workspace = Arc::clone(service.inner().workspace());
    let status = runtime.block_on(transport::run(service, socket, outbox.clone()));
    workspace.stop();
    outbox.flush();
    runtime.shutdown_timeout(STOP_PATIENCE);
    workspace.c_workers.stop();
    Ok(status)
}

/// Runs `work` on the blocking pool, so that other requests need not wait for it. Its panic becomes the caller's.
async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(|error| error.try_into_panic()) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down.
        Err(Err(_)) => std::future::pending().await,
    }
}

/// Runs optional `work` at the lowest priority, so that a request never waits for its time slice to end.
fn in_background(work: impl FnOnce() + Send + 'static) {
    let _ = thread::Builder::new().stack_size(STACK_BYTES).spawn(|| {
        // A high nice value is not enough: only under the idle policy does a waking thread always go first.
        #[cfg(target_os = "linux")]
        {
            use thread_priority::{NormalThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};
            let idle = ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Idle);
            let this = thread_priority::thread_native_id();
            let _ = thread_priority::set_thread_priority_and_policy(this, ThreadPriority::Min, idle);
        }
        work();
    });
}
