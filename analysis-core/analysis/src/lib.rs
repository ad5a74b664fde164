//! Pincer's analyses of the IR. They know no language and do no I/O.

mod domains;
pub mod implication;
mod limits;
pub mod over;
mod parallel;
mod persistent;
pub mod pipeline;
pub mod precondition;
pub mod prove;
pub mod settings;
mod taint;
pub mod under;

pub use limits::DETAILS;
