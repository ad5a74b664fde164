//! The arrays of one formula, by McCarthy's axioms: after `a[i] := v`, `a[j]` is `v` if `i = j`, and else what it was.
//! Each read of an unknown array is a new unknown, which equals the others at equal indexes (Ackermann's reduction).

use std::sync::Arc;

use pincer_ir::number::{Int, IntSet};
use pincer_solver::smt::{Bit, Logic};
use rustc_hash::FxHashMap;

use crate::limits::LIMITS;

/// A version of an array. It has an element at every integer. The numbers are earlier versions.
#[derive(Clone)]
pub enum Array<V> {
    /// With the values that an element may have.
    Unknown(IntSet),
    Table(Arc<[Int]>),
    Stored {
        before: usize,
        index: V,
        value: V,
    },
    Either(Bit, usize, usize),
}

pub struct Arrays<L: Logic> {
    versions: Vec<Array<L::Value>>,
    elements: FxHashMap<(usize, L::Value), L::Value>,
    /// The unknown elements so far, each with its version and its index.
    unknown: Vec<(usize, L::Value, L::Value)>,
    /// Where unknown versions were read, each time with the `depth` of the read.
    pub reads: Vec<(usize, L::Value, u8)>,
    /// How many instances of quantified facts lie between the reads that are now made and the program's.
    pub depth: u8,
}

impl<L: Logic> Arrays<L> {
    pub fn new() -> Self {
        Arrays {
            versions: Vec::new(),
            elements: FxHashMap::default(),
            unknown: Vec::new(),
            reads: Vec::new(),
            depth: 0,
        }
    }

    /// `None` when there are too many.
    pub fn add(&mut self, array: Array<L::Value>) -> Option<usize> {
        self.versions.push(array);
        (self.versions.len() <= LIMITS.prove.array_versions).then(|| self.versions.len() - 1)
    }

    pub fn read(&mut self, logic: &mut L, version: usize, at: &L::Value) -> Option<L::Value> {
        let (array, key) = (self.versions[version].clone(), (version, at.clone()));
        let is_as_early = |read: &(usize, L::Value, u8)| read.0 == version && read.2 <= self.depth && read.1 == *at;
        if matches!(array, Array::Unknown(_)) && !self.reads.iter().any(is_as_early) {
            self.reads.push((version, at.clone(), self.depth));
        }
        if let Some(element) = self.elements.get(&key) {
            return Some(element.clone());
        }
        let element = match array {
            Array::Unknown(values) => self.unknown_element(logic, version, at, &values)?,
            Array::Table(table) => self.table_element(logic, version, at, &table)?,
            Array::Stored { before, index, value } => match logic.equal(&index, at) {
                Bit::TRUE => value,
                is_here => {
                    let old = self.read(logic, before, at)?;
                    logic.select(is_here, &value, &old)
                }
            },
            Array::Either(condition, yes, no) => {
                let (yes, no) = (self.read(logic, yes, at)?, self.read(logic, no, at)?);
                logic.select(condition, &yes, &no)
            }
        };
        self.elements.insert(key, element.clone());
        Some(element)
    }

    fn unknown_element(&mut self, logic: &mut L, version: usize, at: &L::Value, values: &IntSet) -> Option<L::Value> {
        let element = logic.choose(values)?;
        for (_, index, other) in self.unknown.iter().filter(|it| it.0 == version) {
            let is_same = logic.equal(index, at);
            if is_same != Bit::FALSE {
                let is_equal = logic.equal(other, &element);
                logic.circuit().require(&[!is_same, is_equal]);
            }
        }
        self.unknown.push((version, at.clone(), element.clone()));
        Some(element)
    }

    fn table_element(&mut self, logic: &mut L, version: usize, at: &L::Value, table: &[Int]) -> Option<L::Value> {
        let bounds = logic.bounds(at);
        let end = |end: Option<&Int>, or| {
            end.map_or(or, |end| end.clamp(&Int::ZERO, &table.len().into()).to_usize().unwrap_or(or))
        };
        let indexes = end(bounds.low.as_ref(), 0)..table.len().min(end(bounds.high.as_ref(), table.len()) + 1);
        if indexes.len() > LIMITS.prove.table_elements {
            let all = || table.iter().cloned().chain([Int::ZERO]);
            return self.unknown_element(logic, version, at, &IntSet::range(all().min(), all().max())?);
        }
        Some(indexes.fold(logic.constant(&Int::ZERO), |others, index| {
            let (index, element) = (logic.constant(&index.into()), logic.constant(&table[index]));
            let is_here = logic.equal(at, &index);
            logic.select(is_here, &element, &others)
        }))
    }
}
