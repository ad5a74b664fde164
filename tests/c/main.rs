//! The C front end, together with the analyses. These tests need libclang and gcc.

mod annotated;
mod documents;
mod gcc;
mod operators;
mod preconditions;
mod random;
mod wording;

use std::path::Path;
use std::sync::Arc;

use pincer_c::{Document, Options};
use pincer_core::report::{Analysis, Analyzer};
use pincer_core::settings::Settings;
use pincer_ir::Program;
use pincer_ir::budget::Cancel;

fn document(path: &Path, cflags: &str) -> Document {
    let cflags = cflags.split_whitespace().map(String::from).collect();
    Document::new(path, Options::new(Some(cflags), vec!["read_sensor".into()]))
}

fn lower(text: &str, cflags: &str) -> Program {
    document(Path::new("test.c"), cflags).update(text.into(), &[]).unwrap()
}

fn analyse(program: Program) -> Arc<Analysis> {
    Analyzer::default().analyze(Arc::new(program), &Settings::default(), &Cancel::default(), None).unwrap()
}
