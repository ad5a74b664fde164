//! A cache for what depends on one function's body and first-stage states alone.

use rustc_hash::FxHashMap;

use crate::over::Version;

/// Results by the version of their function. Those of earlier versions stay for a while, since typing through a syntax
/// error and out of it again brings those versions back.
pub struct ByVersion<T> {
    /// Each with the last analysis that used it.
    entries: FxHashMap<Version, (T, u64)>,
    analysis: u64,
}

impl<T> Default for ByVersion<T> {
    fn default() -> Self {
        ByVersion { entries: FxHashMap::default(), analysis: 0 }
    }
}

impl<T> ByVersion<T> {
    /// Starts an analysis of so many functions, and forgets the older half when there are too many results.
    pub fn start(&mut self, functions: usize) {
        self.analysis += 1;
        if self.entries.len() > 4 * functions {
            let mut uses: Vec<_> = self.entries.values().map(|entry| entry.1).collect();
            let oldest = *uses.select_nth_unstable(self.entries.len() / 2).1;
            self.entries.retain(|_, entry| entry.1 > oldest || entry.1 + 1 == self.analysis);
        }
    }

    pub fn get(&mut self, version: Version) -> Option<&T> {
        let entry = self.entries.get_mut(&version)?;
        entry.1 = self.analysis;
        Some(&entry.0)
    }

    pub fn insert(&mut self, version: Version, result: T) {
        self.entries.insert(version, (result, self.analysis));
    }
}
