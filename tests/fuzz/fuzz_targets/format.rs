//! Formatting keeps the meaning and the comments, and is idempotent.
#![no_main]

use pincer_fuzz::{invariants, text_of};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| invariants::check_format(&text_of(bytes)));
