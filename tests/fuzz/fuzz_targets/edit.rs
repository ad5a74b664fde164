//! After each of a series of edits, the tree and the program equal those of the text opened afresh.
#![no_main]

use pincer_fuzz::{invariants, text_of};
use pincer_while::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The text, and after each 0 an edit: where, how much to remove, and what to insert.
    let mut parts = bytes.split(|&byte| byte == 0);
    let mut current = parts.next().unwrap_or_default().to_vec();
    let mut document = Document::new(text_of(&current).into());
    for edit in parts {
        let [start, removed, inserted @ ..] = edit else { continue };
        let start = usize::from(*start) % (current.len() + 1);
        let end = current.len().min(start + usize::from(removed % 8));
        current.splice(start..end, inserted.iter().copied());
        invariants::check_update(&mut document, &text_of(&current));
    }
});
