//! Evidence for alarms that no witness can show.

mod run;

pub use run::{Assumed, AssumedRun, Assumption, Evidence, Subject};
