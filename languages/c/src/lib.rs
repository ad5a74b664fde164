//! Pincer's C front end: lowers C through libclang to the IR of `pincer-ir`.
//!
//! Data goes one way: `clang` (the binding) → `read` → `ast` → `effects` → `lower`.
//! The interface serves Pincer's own crates and may change in any release.

mod ast;
#[allow(unsafe_code)]
mod clang;
mod database;
mod document;
mod effects;
mod flags;
mod library;
mod lower;
mod read;
mod scan;
#[allow(dead_code)]
mod settings;

#[doc(hidden)]
pub use document::{Document, Error, Options};
