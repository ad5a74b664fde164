//! The order, the predecessors and the live slots of a window: what all slices of it share.

use smallvec::SmallVec;

use super::window::{Place, ROOT, Slot, Window};

pub struct Flow {
    /// The places that runs can get to, each before its successors but for edges that close a loop.
    pub order: Vec<Place>,
    pub predecessors: Vec<SmallVec<[Place; 4]>>,
    /// For each place, its index in `order`.
    pub positions: Vec<usize>,
    /// For each place, one bit for each slot that may be read before it is written.
    live: Vec<u64>,
    words: usize,
}

impl Flow {
    pub fn new(window: &Window) -> Flow {
        let mut predecessors = vec![SmallVec::new(); window.nodes.len()];
        let (mut order, mut stack) = (Vec::new(), vec![(ROOT, window.successors(ROOT))]);
        while let Some((place, successors)) = stack.last_mut() {
            // Leaving a loop first puts its body before what follows it.
            let (place, next) = (*place, successors.next_back());
            match next {
                Some(next) => {
                    predecessors[next as usize].push(place);
                    if predecessors[next as usize].len() == 1 {
                        stack.push((next, window.successors(next)));
                    }
                }
                None => {
                    order.push(place);
                    stack.pop();
                }
            }
        }
        order.reverse();
        let words = window.slots.len().div_ceil(64);
        let mut positions = vec![0; window.nodes.len()];
        order.iter().enumerate().for_each(|(position, &place)| positions[place as usize] = position);
        let mut flow = Flow { order, predecessors, positions, live: vec![0; words * window.nodes.len()], words };
        while flow.spread_liveness(window) {}
        flow
    }

    fn spread_liveness(&mut self, window: &Window) -> bool {
        let (mut changed, mut live) = (false, vec![0; self.words]);
        for &place in self.order.iter().rev() {
            live.fill(0);
            for next in window.successors(place) {
                live.iter_mut().zip(&self.live[next as usize * self.words..]).for_each(|(word, more)| *word |= more);
            }
            window.writes(place).iter().for_each(|&slot| live[slot as usize / 64] &= !(1 << (slot % 64)));
            window.reads(place).for_each(|slot| live[slot as usize / 64] |= 1 << (slot % 64));
            let stored = &mut self.live[place as usize * self.words..][..self.words];
            changed |= *stored != *live;
            stored.copy_from_slice(&live);
        }
        changed
    }

    /// The position in `order` at which the loop ends whose head is at this one; the same where there is no head.
    pub fn end_of_loop(&self, position: usize) -> usize {
        let sources = self.predecessors[self.order[position] as usize].iter();
        sources.map(|&from| self.positions[from as usize]).fold(position, usize::max)
    }

    pub fn is_live(&self, place: Place, slot: Slot) -> bool {
        self.live[place as usize * self.words + slot as usize / 64] >> (slot % 64) & 1 == 1
    }
}
