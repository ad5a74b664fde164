//! An exact stand-in for data that cannot be kept: all the bytes that its `Hash` writes.

use std::hash::{Hash, Hasher};

#[derive(Default, PartialEq, Eq)]
pub struct Fingerprint(Vec<u8>);

impl Fingerprint {
    pub fn add(&mut self, value: impl Hash) {
        value.hash(self);
    }
}

impl Hasher for Fingerprint {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    /// Fingerprints are compared whole.
    fn finish(&self) -> u64 {
        self.0.len() as u64
    }
}
