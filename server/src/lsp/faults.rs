//! Lets the protocol tests make the real binary panic or stall. Release builds have none of it.
//!
//! With `PINCER_FAULTS` set, a text that holds `fault: panic in PLACE` or `fault: stall in PLACE` does just that.

use pincer_ir::budget::Cancel;

/// A stall lasts until the work is cancelled.
pub fn inject(place: &str, text: &str, cancel: &Cancel) {
    if !cfg!(debug_assertions) || std::env::var_os("PINCER_FAULTS").is_none() {
        return;
    }
    assert!(!text.contains(&format!("fault: panic in {place}")), "a fault was injected");
    while text.contains(&format!("fault: stall in {place}")) && !cancel.is_raised() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
}
