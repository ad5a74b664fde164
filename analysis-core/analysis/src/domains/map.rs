//! A persistent map from variables: a clone is a pointer copy, and a comparison skips what two maps share.

use std::fmt;
use std::sync::Arc;

use pincer_ir::Var;

const LEAF_BITS: u32 = 3;
const BRANCH_BITS: u32 = 3;
const LEAF: usize = 1 << LEAF_BITS;
const BRANCH: usize = 1 << BRANCH_BITS;

/// A trie on the variable's number. A tree of a lower level may stand where all of its keys' higher digits are 0.
#[derive(Clone, Default)]
pub enum VarMap<V> {
    #[default]
    Empty,
    Leaf(Arc<[Option<V>; LEAF]>),
    /// The level, from 1 up, and the subtrees.
    Branch(u8, Arc<[VarMap<V>; BRANCH]>),
}

/// The number of key bits that a tree of this level spans.
fn span(level: u8) -> u32 {
    LEAF_BITS + BRANCH_BITS * u32::from(level)
}

/// The subtree that holds the key, and the key within it.
fn split(key: u64, level: u8) -> (usize, u64) {
    let bits = span(level - 1);
    ((key >> bits) as usize, key & ((1 << bits) - 1))
}

impl<V: Clone + PartialEq> VarMap<V> {
    #[inline]
    pub fn get(&self, var: Var) -> Option<&V> {
        let (mut tree, mut key) = (self, u64::from(var.0));
        loop {
            match tree {
                VarMap::Empty => return None,
                VarMap::Leaf(values) => return values.get(key as usize)?.as_ref(),
                VarMap::Branch(level, children) => {
                    let (digit, rest) = split(key, *level);
                    (tree, key) = (children.get(digit)?, rest);
                }
            }
        }
    }

    /// `None` removes the binding. Writing what is there already keeps the sharing.
    #[inline]
    pub fn set(&mut self, var: Var, value: Option<V>) {
        if self.get(var) != value.as_ref() {
            self.write(var.0.into(), value);
        }
    }

    fn write(&mut self, key: u64, value: Option<V>) {
        if key >> span(self.level()) != 0 {
            let level = (self.level()..).find(|&level| key >> span(level) == 0).unwrap_or(u8::MAX);
            let mut children = [const { VarMap::Empty }; BRANCH];
            children[0] = std::mem::replace(self, VarMap::Empty);
            *self = VarMap::Branch(level, Arc::new(children));
        }
        match self {
            VarMap::Empty => {
                let mut values = [const { None }; LEAF];
                values[key as usize] = value;
                *self = VarMap::Leaf(Arc::new(values));
            }
            VarMap::Leaf(values) => Arc::make_mut(values)[key as usize] = value,
            VarMap::Branch(level, children) => {
                let (digit, rest) = split(key, *level);
                Arc::make_mut(children)[digit].write(rest, value);
            }
        }
    }

    fn level(&self) -> u8 {
        if let VarMap::Branch(level, _) = self { *level } else { 0 }
    }

    #[inline]
    fn is_shared_with(&self, other: &Self) -> bool {
        match (self, other) {
            (VarMap::Empty, VarMap::Empty) => true,
            (VarMap::Leaf(a), VarMap::Leaf(b)) => Arc::ptr_eq(a, b),
            (VarMap::Branch(_, a), VarMap::Branch(_, b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// The subtrees of this tree when it is seen at `level`. Those left out are empty.
    fn children(&self, level: u8) -> &[VarMap<V>] {
        match self {
            VarMap::Branch(own, children) if *own == level => &children[..],
            _ => std::slice::from_ref(self),
        }
    }

    fn leaf(&self) -> Option<&[Option<V>; LEAF]> {
        if let VarMap::Leaf(values) = self { Some(values) } else { None }
    }

    /// Whether `test` holds of each variable that the maps bind differently, in ascending order.
    #[inline]
    pub fn all_differences(&self, other: &Self, mut test: impl FnMut(Var, Option<&V>, Option<&V>) -> bool) -> bool {
        self.is_shared_with(other) || self.compare(other, 0, &mut test)
    }

    pub fn for_each_difference(&self, other: &Self, mut visit: impl FnMut(Var, Option<&V>, Option<&V>)) {
        self.all_differences(other, |var, left, right| {
            visit(var, left, right);
            true
        });
    }

    pub fn for_each(&self, mut visit: impl FnMut(Var, &V)) {
        self.for_each_difference(&VarMap::Empty, |var, value, _| value.into_iter().for_each(|value| visit(var, value)));
    }

    fn compare(&self, other: &Self, base: u64, test: &mut impl FnMut(Var, Option<&V>, Option<&V>) -> bool) -> bool {
        let level = self.level().max(other.level());
        if level == 0 {
            let empty = [const { None }; LEAF];
            let mut pairs =
                (base as usize..).zip(self.leaf().unwrap_or(&empty).iter().zip(other.leaf().unwrap_or(&empty)));
            return pairs
                .all(|(key, (left, right))| left == right || test(Var(key as u32), left.as_ref(), right.as_ref()));
        }
        let (left, right, empty) = (self.children(level), other.children(level), VarMap::Empty);
        (0..BRANCH).all(|digit| {
            let (left, right) = (left.get(digit).unwrap_or(&empty), right.get(digit).unwrap_or(&empty));
            left.is_shared_with(right) || left.compare(right, base + ((digit as u64) << span(level - 1)), test)
        })
    }
}

impl<V: Clone + PartialEq> PartialEq for VarMap<V> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.all_differences(other, |_, _, _| false)
    }
}

impl<V: Clone + PartialEq + fmt::Debug> fmt::Debug for VarMap<V> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut map = formatter.debug_map();
        self.for_each(|var, value| {
            map.entry(&var.0, value);
        });
        map.finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;

    #[test]
    fn agrees_with_an_ordinary_map_and_leaves_old_versions_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut versions = vec![(VarMap::Empty, BTreeMap::new())];
        for _ in 0..2000 {
            let (mut map, mut model) = versions[random.usize(..versions.len())].clone();
            let var = Var(random.u32(..) >> random.u32(..32) >> random.u32(..24));
            let value = random.choice([None, Some(1), Some(2)]).unwrap();
            map.set(var, value);
            model.insert(var, value);
            assert!(model.iter().all(|(var, value)| map.get(*var) == value.as_ref()));

            let (other, other_model) = &versions[random.usize(..versions.len())];
            let mut found = Vec::new();
            map.for_each_difference(other, |var, _, _| found.push(var));
            let vars: BTreeSet<_> = model.keys().chain(other_model.keys()).copied().collect();
            let differs = |var: &Var| model.get(var).copied().flatten() != other_model.get(var).copied().flatten();
            assert_eq!(found, vars.into_iter().filter(differs).collect::<Vec<_>>());
            versions.push((map, model));
        }
    }
}
