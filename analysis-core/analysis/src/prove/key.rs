//! Cache keys that hold all of a value's content, so that equal keys mean equal values and no collision can lie.

use std::hash::{Hash, Hasher};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key(Box<[u8]>);

impl Key {
    /// Relies on `Hash` being prefix-free, as the derived and the standard implementations are.
    pub fn of(value: &impl Hash) -> Key {
        let mut recorder = Recorder(Vec::with_capacity(4096));
        value.hash(&mut recorder);
        Key(recorder.0.as_slice().into())
    }
}

/// Keeps what it is fed, with numbers in seven-bit groups.
struct Recorder(Vec<u8>);

impl Hasher for Recorder {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    #[inline]
    fn write_u64(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    #[inline]
    fn write_u32(&mut self, number: u32) {
        self.write_u64(number.into());
    }

    #[inline]
    fn write_usize(&mut self, number: usize) {
        self.write_u64(number as u64);
    }

    fn finish(&self) -> u64 {
        self.0.len() as u64
    }
}
