//! Failing runs.

use std::sync::Arc;

use super::{Inputs, Outcome, run};
use crate::budget::Budget;
use crate::number::Int;
use crate::{InputId, Program};

/// A failing run: where it starts, and exactly the inputs that it takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub entry: usize,
    pub inputs: InputList,
}

impl Witness {
    pub fn values(&self) -> impl Iterator<Item = Int> + '_ {
        self.inputs.iter().map(|(_, value)| value.clone())
    }

    pub fn replay(&self, program: &Program, budget: &mut Budget) -> Outcome {
        run(program, self.entry, &mut Inputs(self.values()), budget)
    }
}

const BLOCK: usize = 64;

/// A list whose clones share memory, since the witnesses of a long file mostly begin alike.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InputList {
    /// None is empty, and all but the last are full.
    blocks: Vec<Arc<Vec<(InputId, Int)>>>,
}

impl InputList {
    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |last| (self.blocks.len() - 1) * BLOCK + last.len())
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &(InputId, Int)> + Clone {
        self.blocks.iter().flat_map(|block| block.iter())
    }

    pub fn get(&self, index: usize) -> Option<&(InputId, Int)> {
        self.blocks.get(index / BLOCK)?.get(index % BLOCK)
    }

    pub fn push(&mut self, input: (InputId, Int)) {
        match self.blocks.last_mut().filter(|last| last.len() < BLOCK) {
            Some(last) => Arc::make_mut(last).push(input),
            None => self.blocks.push(Arc::new(vec![input])),
        }
    }

    pub fn truncate(&mut self, len: usize) {
        if len < self.len() {
            self.blocks.truncate(len.div_ceil(BLOCK));
            if let Some(last) = self.blocks.last_mut().filter(|_| !len.is_multiple_of(BLOCK)) {
                Arc::make_mut(last).truncate(len % BLOCK);
            }
        }
    }
}

impl FromIterator<(InputId, Int)> for InputList {
    fn from_iter<I: IntoIterator<Item = (InputId, Int)>>(inputs: I) -> InputList {
        let mut list = InputList::default();
        inputs.into_iter().for_each(|input| list.push(input));
        list
    }
}

impl From<Vec<(InputId, Int)>> for InputList {
    fn from(inputs: Vec<(InputId, Int)>) -> InputList {
        inputs.into_iter().collect()
    }
}
