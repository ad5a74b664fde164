//! The variables and arrays of a run.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::number::Int;
use crate::{Contents, Var};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Slot {
    #[default]
    Unset,
    Opaque,
    Number(Int),
    /// Shared between the forks of a run until one of them writes.
    Array(Arc<Array>),
}

impl Slot {
    #[inline]
    fn cells(&self) -> usize {
        match self {
            Slot::Unset | Slot::Opaque => 0,
            Slot::Number(value) => extra_words(value),
            Slot::Array(array) => array.cells,
        }
    }
}

impl From<Option<Int>> for Slot {
    #[inline]
    fn from(value: Option<Int>) -> Slot {
        value.map_or(Slot::Opaque, Slot::Number)
    }
}

/// The words that a number takes beyond its slot.
#[inline]
pub fn extra_words(value: &Int) -> usize {
    if value.to_i64().is_some() { 0 } else { value.bits() / 64 + 1 }
}

/// Costs what was written, whatever its length. An element that is `None` is opaque.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    initial: Contents,
    /// The elements from 0 up, as far as they were written in order.
    dense: Vec<Option<Int>>,
    sparse: FxHashMap<Int, Option<Int>>,
    cells: usize,
    /// The sum of `digest` over what was written, so that hashing takes constant time.
    digest: u64,
}

impl Hash for Array {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.digest.hash(hasher);
    }
}

fn digest(index: &Int, value: &Option<Int>) -> u64 {
    let word = |number: &Int| number.to_i64().unwrap_or(1) as u64;
    let weight = word(index).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (weight ^ weight >> 29).wrapping_mul(value.as_ref().map_or(0, word))
}

impl Array {
    /// A hash map entry takes about as much room as this many slots.
    const SPARSE_CELLS: usize = 3;

    pub fn new(initial: Contents) -> Array {
        Array { initial, dense: Vec::new(), sparse: FxHashMap::default(), cells: 0, digest: 0 }
    }

    pub fn extent(&self) -> usize {
        let table = if let Contents::Table(table) = &self.initial { table.len() } else { 0 };
        let sparse = self.sparse.keys().filter_map(Int::to_usize).max().map_or(0, |last| last + 1);
        self.dense.len().max(table).max(sparse)
    }

    #[inline]
    pub fn get(&self, index: &Int) -> Option<Int> {
        let position = index.to_usize();
        if let Some(written) = position.and_then(|at| self.dense.get(at)).or_else(|| self.sparse.get(index)) {
            return written.clone();
        }
        match &self.initial {
            Contents::Zeros => Some(Int::ZERO),
            Contents::Table(table) => Some(position.and_then(|at| table.get(at)).cloned().unwrap_or_default()),
            Contents::Opaque => None,
        }
    }

    #[inline]
    fn set(&mut self, index: Int, value: Option<Int>) {
        self.cells += value.as_ref().map_or(0, extra_words);
        self.digest = self.digest.wrapping_add(digest(&index, &value));
        let old = match index.to_usize() {
            Some(at) if at < self.dense.len() => std::mem::replace(&mut self.dense[at], value),
            Some(at) if at == self.dense.len() => {
                self.cells += 1;
                self.dense.push(value);
                None
            }
            _ => {
                let entry_cells = Array::SPARSE_CELLS + extra_words(&index);
                self.sparse.insert(index.clone(), value).unwrap_or_else(|| {
                    self.cells += entry_cells;
                    None
                })
            }
        };
        self.cells -= old.as_ref().map_or(0, extra_words);
        self.digest = self.digest.wrapping_sub(digest(&index, &old));
    }
}

/// The globals, then the locals of each call in progress.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Memory {
    slots: Vec<Slot>,
    /// Where the innermost call's locals start.
    pub offset: usize,
    extra_cells: usize,
}

impl Memory {
    pub fn new(globals: usize, locals: usize) -> Memory {
        let mut slots = vec![Slot::Opaque; globals];
        slots.resize(globals + locals, Slot::Unset);
        Memory { slots, offset: globals, extra_cells: 0 }
    }

    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn cells(&self) -> usize {
        self.slots.len() + self.extra_cells
    }

    #[inline]
    fn position(&self, offset: usize, var: Var) -> usize {
        if var.is_global() { var.index() } else { var.index() + offset }
    }

    #[inline]
    pub fn get_in(&self, offset: usize, var: Var) -> &Slot {
        &self.slots[self.position(offset, var)]
    }

    #[inline]
    pub fn get(&self, var: Var) -> &Slot {
        self.get_in(self.offset, var)
    }

    #[inline]
    pub fn set(&mut self, var: Var, slot: Slot) {
        let position = self.position(self.offset, var);
        self.extra_cells = self.extra_cells + slot.cells() - self.slots[position].cells();
        self.slots[position] = slot;
    }

    /// Sets the variable if it holds a word already.
    #[inline(always)]
    pub fn replace_word(&mut self, var: Var, value: i64) -> bool {
        let position = self.position(self.offset, var);
        match &mut self.slots[position] {
            Slot::Number(old) if old.to_i64().is_some() => *old = Int::small(value),
            _ => return false,
        }
        true
    }

    #[inline]
    pub fn load(&self, array: Var, index: &Int) -> Option<Int> {
        match self.get(array) {
            Slot::Array(array) => array.get(index),
            _ => None,
        }
    }

    /// Returns how many cells had to be copied because a fork shared them.
    #[inline]
    pub fn store(&mut self, array: Var, index: Int, value: Option<Int>) -> usize {
        if !matches!(self.get(array), Slot::Array(_)) {
            self.set(array, Slot::Array(Arc::new(Array::new(Contents::Opaque))));
        }
        let position = self.position(self.offset, array);
        let Slot::Array(shared) = &mut self.slots[position] else { return 0 };
        let copied = if Arc::strong_count(shared) > 1 { shared.cells } else { 0 };
        let array = Arc::make_mut(shared);
        self.extra_cells -= array.cells;
        array.set(index, value);
        self.extra_cells += array.cells;
        copied
    }

    pub fn push_frame(&mut self, locals: usize) {
        self.offset = self.slots.len();
        self.slots.resize(self.slots.len() + locals, Slot::Unset);
    }

    pub fn pop_frame(&mut self, caller_offset: usize) {
        self.extra_cells -= self.slots.drain(self.offset..).map(|slot| slot.cells()).sum::<usize>();
        self.offset = caller_offset;
    }
}
