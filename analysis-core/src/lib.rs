//! Pincer's report: a program in, verdicts and explanations out. No I/O, no async, no LSP types.

pub mod report;

// What it takes to make a report, under the names that earlier releases gave it.
#[doc(hidden)]
pub use {
    pincer_analysis::settings,
    pincer_ir as ir,
    pincer_ir::{budget, interpreter as concrete, number, text},
    pincer_while as syntax,
};
