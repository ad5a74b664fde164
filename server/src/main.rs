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

use pincer_ir::budget::STACK_BYTES;

/// Abstract states are many small nodes that live briefly, on which the system's allocator is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    log::start();
    cli::main()
}

/// A panic is reported where it happens; it must not spread to whoever takes the lock next.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
