//! Pincer's analyses: text in, report out. No I/O, no async, no LSP types.
//!
//! The modules hidden from this documentation serve Pincer's own crates and may change in any release.

#[doc(hidden)]
pub mod algebra;
#[doc(hidden)]
pub mod budget;
#[doc(hidden)]
pub mod concrete;
#[doc(hidden)]
pub mod domain;
mod geometry;
#[doc(hidden)]
pub mod ir;
#[doc(hidden)]
pub mod number;
#[doc(hidden)]
pub mod over;
#[doc(hidden)]
pub mod prove;
pub mod report;
#[doc(hidden)]
pub mod settings;
#[doc(hidden)]
pub mod syntax;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod under;
