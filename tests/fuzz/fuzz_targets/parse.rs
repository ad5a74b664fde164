//! Any text lowers to well-formed graphs, and answers an editor's queries at any offset.
#![no_main]

use pincer_fuzz::{invariants, text_of};
use pincer_while::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((&offset, bytes)) = bytes.split_first() {
        invariants::check_queries(&Document::new(text_of(bytes).into()), offset.into());
    }
});
