//! Adjacency lists in compressed sparse row form.

/// A list for each of some indexes, in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    /// Each list keeps its items in the order of `pairs`.
    pub fn new(count: usize, pairs: impl DoubleEndedIterator<Item = (usize, T)> + Clone) -> Lists<T> {
        let mut starts = vec![0u32; count + 1];
        pairs.clone().for_each(|(index, _)| starts[index] += 1);
        (1..=count).for_each(|index| starts[index] += starts[index - 1]);
        let mut items = pairs.clone().next().map_or(Vec::new(), |(_, filler)| vec![filler; starts[count] as usize]);
        pairs.rev().for_each(|(index, item)| {
            starts[index] -= 1;
            items[starts[index] as usize] = item;
        });
        Lists { starts, items }
    }

    #[inline]
    pub fn of(&self, index: usize) -> &[T] {
        &self.items[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}
