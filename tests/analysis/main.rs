//! The whole analysis of While programs, from text to report.

mod annotated;
mod edits;
mod explanations;
mod interpreter;
mod ir;
mod limits;
mod preconditions;
mod random;
mod released;
mod support;
mod views;
mod wording;
