//! Finds whether a chain of pointers still leads to an object, as the marking phase of a garbage collector does.

use rustc_hash::FxHashSet;

use super::{Heap, storage_of};
use crate::{MemoryLayout, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reachability {
    Reached,
    Lost,
    /// Only a pinned object leads to it, or the work would cost too much.
    InDoubt,
}

impl Heap {
    pub fn is_on_heap(&self, layout: &MemoryLayout, object: i64) -> bool {
        storage_of(layout, object) == Some(Storage::Heap) && self.objects.contains_key(&object)
    }

    /// Starts from `owned`, and from the objects off the heap. Adds its steps to `cost`, which is to stay below `most`.
    pub fn trace(
        &self,
        layout: &MemoryLayout,
        sought: i64,
        owned: Vec<i64>,
        cost: &mut u64,
        most: u64,
    ) -> Reachability {
        *cost += self.objects.len() as u64 / 4;
        if *cost > most {
            return Reachability::InDoubt;
        }
        let off_heap = self.objects.keys().copied().filter(|&id| storage_of(layout, id) != Some(Storage::Heap));
        let pinned = self.objects.iter().filter(|(_, object)| object.is_pinned).map(|(&id, _)| id);
        let mut marked = FxHashSet::default();
        let sure = owned.into_iter().chain(off_heap).collect();
        for (roots, answer) in [(sure, Reachability::Reached), (pinned.collect(), Reachability::InDoubt)] {
            self.mark(roots, sought, &mut marked, cost);
            if marked.contains(&sought) {
                return answer;
            }
        }
        Reachability::Lost
    }

    /// Goes breadth first, and stops once it has marked `sought`.
    fn mark(&self, mut roots: Vec<i64>, sought: i64, marked: &mut FxHashSet<i64>, cost: &mut u64) {
        // The order of a hash table depends on its past, and the cost must not.
        roots.sort_unstable();
        let mut queue: std::collections::VecDeque<_> = roots.into_iter().filter(|&id| marked.insert(id)).collect();
        while let Some(id) = queue.pop_front().filter(|_| !marked.contains(&sought)) {
            let Some(object) = self.objects.get(&id) else { continue };
            *cost += 2 + object.pointers.len() as u64;
            queue.extend(object.pointers.values().map(|pointer| pointer.object).filter(|&id| marked.insert(id)));
        }
    }
}
