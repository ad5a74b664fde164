//! A persistent map on the digits of small numbers, with path copying: a clone is a pointer copy, a write copies one
//! path, and a comparison skips what two maps share. Key 11, or 0o13, is in slot 3 of the leaf under child 1.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use pincer_ir::Var;

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

pub trait Key: Copy {
    fn number(self) -> u32;

    fn numbered(number: u32) -> Self;
}

impl Key for u32 {
    fn number(self) -> u32 {
        self
    }

    fn numbered(number: u32) -> u32 {
        number
    }
}

impl Key for Var {
    fn number(self) -> u32 {
        self.0
    }

    fn numbered(number: u32) -> Var {
        Var(number)
    }
}

pub type VarMap<V> = Trie<Var, V>;

/// A write clones the other values of its leaf, so large ones belong in an `Arc`.
#[derive(Clone)]
pub struct Trie<K, V>(Node<V>, PhantomData<K>);

/// A tree of a lower level may stand where all of its keys' higher digits are 0.
#[derive(Clone)]
enum Node<V> {
    Empty,
    Leaf(Arc<[Option<V>; WIDTH]>),
    /// The level, from 1 up, and the subtrees.
    Branch(u8, Arc<[Node<V>; WIDTH]>),
}

impl<K, V> Default for Trie<K, V> {
    fn default() -> Self {
        Trie(Node::Empty, PhantomData)
    }
}

/// The number of key bits that a tree of this level spans.
fn span(level: u8) -> u32 {
    BITS * (u32::from(level) + 1)
}

/// The subtree that holds the key, and the key within it.
fn split(key: u64, level: u8) -> (usize, u64) {
    let bits = span(level - 1);
    ((key >> bits) as usize, key & ((1 << bits) - 1))
}

impl<K: Key, V: Clone> Trie<K, V> {
    #[inline]
    pub fn get(&self, key: K) -> Option<&V> {
        let (mut tree, mut key) = (&self.0, u64::from(key.number()));
        loop {
            match tree {
                Node::Empty => return None,
                Node::Leaf(values) => return values.get(key as usize)?.as_ref(),
                Node::Branch(level, children) => {
                    let (digit, rest) = split(key, *level);
                    (tree, key) = (children.get(digit)?, rest);
                }
            }
        }
    }

    /// The key's binding, which from then on no clone shares.
    #[inline]
    pub fn slot(&mut self, key: K) -> &mut Option<V> {
        self.0.slot(key.number().into())
    }

    /// Whether `test` holds of each key in the leaves that the maps do not share, in ascending order.
    #[inline]
    pub fn all_unshared(&self, other: &Self, mut test: impl FnMut(K, Option<&V>, Option<&V>) -> bool) -> bool {
        self.0.is_shared_with(&other.0) || self.0.compare(&other.0, 0, &mut test)
    }

    pub fn for_each(&self, mut visit: impl FnMut(K, &V)) {
        self.all_unshared(&Trie::default(), |key, value, _| {
            value.into_iter().for_each(|value| visit(key, value));
            true
        });
    }
}

impl<K: Key, V: Clone + PartialEq> Trie<K, V> {
    /// `None` removes the binding. Writing what is there already keeps the sharing.
    #[inline]
    pub fn set(&mut self, key: K, value: Option<V>) {
        if self.get(key) != value.as_ref() {
            *self.slot(key) = value;
        }
    }

    /// Whether `test` holds of each key that the maps bind differently, in ascending order.
    #[inline]
    pub fn all_differences(&self, other: &Self, mut test: impl FnMut(K, Option<&V>, Option<&V>) -> bool) -> bool {
        self.all_unshared(other, |key, left, right| left == right || test(key, left, right))
    }

    pub fn for_each_difference(&self, other: &Self, mut visit: impl FnMut(K, Option<&V>, Option<&V>)) {
        self.all_differences(other, |key, left, right| {
            visit(key, left, right);
            true
        });
    }
}

impl<V: Clone> Node<V> {
    fn slot(&mut self, key: u64) -> &mut Option<V> {
        if key >> span(self.level()) != 0 {
            let level = (self.level()..).find(|&level| key >> span(level) == 0).unwrap_or(u8::MAX);
            let mut children = [const { Node::Empty }; WIDTH];
            children[0] = std::mem::replace(self, Node::Empty);
            *self = Node::Branch(level, Arc::new(children));
        }
        match self {
            Node::Empty => {
                *self = Node::Leaf(Arc::new([const { None }; WIDTH]));
                self.slot(key)
            }
            Node::Leaf(values) => &mut Arc::make_mut(values)[key as usize],
            Node::Branch(level, children) => {
                let (digit, rest) = split(key, *level);
                Arc::make_mut(children)[digit].slot(rest)
            }
        }
    }

    fn level(&self) -> u8 {
        if let Node::Branch(level, _) = self { *level } else { 0 }
    }

    #[inline]
    fn is_shared_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Node::Empty, Node::Empty) => true,
            (Node::Leaf(a), Node::Leaf(b)) => Arc::ptr_eq(a, b),
            (Node::Branch(_, a), Node::Branch(_, b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// The subtrees of this tree when it is seen at `level`. Those left out are empty.
    fn children(&self, level: u8) -> &[Node<V>] {
        match self {
            Node::Branch(own, children) if *own == level => &children[..],
            _ => std::slice::from_ref(self),
        }
    }

    fn leaf(&self) -> Option<&[Option<V>; WIDTH]> {
        if let Node::Leaf(values) = self { Some(values) } else { None }
    }

    fn compare<K: Key>(
        &self,
        other: &Self,
        base: u64,
        test: &mut impl FnMut(K, Option<&V>, Option<&V>) -> bool,
    ) -> bool {
        let level = self.level().max(other.level());
        if level == 0 {
            let empty = [const { None }; WIDTH];
            let mut pairs =
                (base as usize..).zip(self.leaf().unwrap_or(&empty).iter().zip(other.leaf().unwrap_or(&empty)));
            return pairs.all(|(key, (left, right))| test(K::numbered(key as u32), left.as_ref(), right.as_ref()));
        }
        let (left, right, empty) = (self.children(level), other.children(level), Node::Empty);
        (0..WIDTH).all(|digit| {
            let (left, right) = (left.get(digit).unwrap_or(&empty), right.get(digit).unwrap_or(&empty));
            left.is_shared_with(right) || left.compare(right, base + ((digit as u64) << span(level - 1)), test)
        })
    }
}

impl<K: Key, V: Clone + PartialEq> PartialEq for Trie<K, V> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.all_differences(other, |_, _, _| false)
    }
}

impl<K: Key, V: Clone + PartialEq + fmt::Debug> fmt::Debug for Trie<K, V> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut map = formatter.debug_map();
        self.for_each(|key, value| {
            map.entry(&key.number(), value);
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
        let mut versions = vec![(VarMap::default(), BTreeMap::new())];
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
