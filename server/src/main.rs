//! The `pincer` binary: a language server and a command line, two thin views of one report.

mod c_worker;
mod cli;
mod config;
mod dap;
mod encoding;
mod execution;
mod framing;
mod frontend;
mod includers;
mod link;
mod log;
mod lsp;
mod reproduce;
mod shell;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The parsers and the analyses recurse as deep as their limits on nesting allow.
const STACK_BYTES: usize = 64 << 20;

fn main() -> std::process::ExitCode {
    log::start();
    cli::main()
}

/// A panic is reported where it happens; it must not spread to whoever takes the lock next.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
