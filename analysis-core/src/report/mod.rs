//! Runs the analyses and turns their results into plain data: verdicts, dead regions, states and explanations.
//!
//! In every message, backticks enclose program text, which itself never holds a backtick or a line end.

mod analysis;
mod analyzer;
mod annotate;
mod assumed;
mod calls;
mod carry;
mod contents;
mod contexts;
mod dead;
mod explain;
mod facts;
mod hints;
mod hover;
mod knowledge;
mod labels;
mod memory;
mod narrator;
mod plain;
mod plot;
mod precondition;
mod relations;
mod states;
mod unchanged;
mod verdict;
mod witness;
mod words;

pub use analysis::{Analysis, Counts};
pub use analyzer::Analyzer;
pub use annotate::AnnotateOptions;
pub use assumed::Suggestion;
pub use dead::DeadRegion;
pub use explain::{Explanation, Replay, Step, Subject};
pub use hints::{Hint, HintKind};
pub use hover::{Block, Hover};
pub use narrator::Narrator;
pub use plot::{HalfPlane, Plot};
pub use states::{LabelState, VariableState};
pub use verdict::{CheckReport, Verdict, WitnessInput, failure};
