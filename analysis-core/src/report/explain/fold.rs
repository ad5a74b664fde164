//! Keeps a bounded digest of a run of any length: the first and last rounds of each loop, and the two ends of
//! whatever is still too long.

use std::collections::VecDeque;

/// How many rounds are shown at each end of a long loop. The last one may be only the test that ends it.
const ROUNDS_AT_EACH_END: usize = 2;

/// How many entries are shown at each end of one round, or of the whole run.
const ENTRIES_AT_EACH_END: usize = 20;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Item<E> {
    Event(E),
    /// Rounds of a loop that are left out.
    Rounds(u64),
    /// Items that are left out.
    Gap,
}

/// The first and the last `keep` items, and the number of those between.
struct Ends<T> {
    keep: usize,
    first: Vec<T>,
    last: VecDeque<T>,
    dropped: u64,
}

impl<T> Ends<T> {
    fn new(keep: usize) -> Ends<T> {
        Ends { keep, first: Vec::new(), last: VecDeque::new(), dropped: 0 }
    }

    fn push(&mut self, item: T) {
        if self.first.len() < self.keep {
            self.first.push(item);
            return;
        }
        // One item more than `keep` takes no more room than the note that it was left out.
        self.last.push_back(item);
        while self.last.len() > self.keep + usize::from(self.dropped == 0) {
            self.last.pop_front();
            self.dropped += 1;
        }
    }

    fn finish(self, gap: impl FnOnce(u64) -> T) -> impl Iterator<Item = T> {
        self.first.into_iter().chain((self.dropped > 0).then(|| gap(self.dropped))).chain(self.last)
    }
}

/// The entries of one round, or of the whole run.
pub(super) struct Stretch<E>(Ends<Item<E>>);

impl<E> Default for Stretch<E> {
    fn default() -> Self {
        Stretch(Ends::new(ENTRIES_AT_EACH_END))
    }
}

impl<E> Stretch<E> {
    pub(super) fn push(&mut self, entry: Item<E>) {
        self.0.push(entry);
    }

    pub(super) fn finish(self) -> impl Iterator<Item = Item<E>> {
        self.0.finish(|_| Item::Gap)
    }
}

/// One execution of a loop, from entering it to leaving it.
pub(super) struct Rounds<E> {
    done: Ends<Stretch<E>>,
    pub(super) current: Stretch<E>,
}

impl<E> Default for Rounds<E> {
    fn default() -> Self {
        Rounds { done: Ends::new(ROUNDS_AT_EACH_END), current: Stretch::default() }
    }
}

impl<E> Rounds<E> {
    pub(super) fn next_round(&mut self) {
        self.done.push(std::mem::take(&mut self.current));
    }

    pub(super) fn finish(mut self) -> impl Iterator<Item = Item<E>> {
        self.next_round();
        let folded = |rounds| {
            let mut stretch = Stretch::default();
            stretch.push(Item::Rounds(rounds));
            stretch
        };
        self.done.finish(folded).flat_map(Stretch::finish)
    }
}

#[cfg(test)]
mod tests {
    use super::Item::{Event, Rounds as Folded};
    use super::*;

    fn digest(rounds: u64) -> Vec<Item<u64>> {
        let mut execution = Rounds::default();
        for round in 1..=rounds {
            execution.current.push(Event(round));
            if round < rounds {
                execution.next_round();
            }
        }
        execution.finish().collect()
    }

    #[test]
    fn a_short_loop_is_whole_and_a_long_one_keeps_its_ends() {
        assert_eq!(digest(5), [1, 2, 3, 4, 5].map(Event));
        assert_eq!(digest(1000), [Event(1), Event(2), Folded(996), Event(999), Event(1000)]);
    }
}
