//! Pincer's C front end: lowers C through libclang to the IR of `pincer-ir`.
//!
//! Data goes one way: `clang` (the binding) → `read` → `ast` → `link` → `points_to`, `effects` and `order` → `lower`.
//! The interface serves Pincer's own crates and may change in any release.

mod ast;
#[allow(unsafe_code)]
mod clang;
mod database;
mod dependencies;
mod directives;
mod document;
mod effects;
mod fingerprint;
mod flags;
mod focus;
mod format;
mod headers;
mod library;
mod link;
mod lower;
mod note;
mod order;
mod paths;
mod points_to;
mod read;
mod scan;
mod settings;
mod setup;

#[doc(hidden)]
pub use {
    database::{database_of, files_in},
    dependencies::Dependencies,
    document::{Document, Error, STACK_BYTES},
    flags::recipe::Recipe,
    focus::Focus,
    link::{member::Member, plan::Plan, symbols::Symbols},
    note::{Note, NoteKind},
    paths::resolved,
    read::missing_header,
    setup::Options,
};
