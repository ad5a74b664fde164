//! libclang in processes of its own, where a file that crashes it, never ends or eats all memory harms no other.
//!
//! A worker is this binary under a hidden subcommand. It parses, reads and lowers one file at a time, and keeps the last
//! one's precompiled headers. Its parent enforces the limits, so that they hold whatever state the worker is in.

mod child;
mod delta;
mod limits;
mod message;
mod pool;
mod process;

pub use child::serve;
pub use message::{Compiled, Request, Task};
pub use pool::{Pool, Priority};

pub const SUBCOMMAND: &str = "c-worker";

/// Why a text has no program.
#[derive(Debug)]
pub enum Failure {
    Cancelled,
    /// With a message about something that other files may share, such as a missing libclang or a broken database.
    Setup(String),
    /// With a message about this file, on which its worker crashed or met a limit.
    File(String),
}
