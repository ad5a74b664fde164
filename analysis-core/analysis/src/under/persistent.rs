//! Collections that are cloned in constant time, so that a symbolic state is cheap to fork.

use std::sync::Arc;

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

/// A map from small numbers.
pub struct Trie<T> {
    root: Option<Arc<Node<T>>>,
    /// The levels above the leaves.
    height: u32,
}

enum Node<T> {
    Leaf([Option<Arc<T>>; WIDTH]),
    Branch([Option<Arc<Node<T>>>; WIDTH]),
}

impl<T> Clone for Node<T> {
    fn clone(&self) -> Self {
        match self {
            Node::Leaf(items) => Node::Leaf(items.clone()),
            Node::Branch(children) => Node::Branch(children.clone()),
        }
    }
}

impl<T> Clone for Trie<T> {
    fn clone(&self) -> Self {
        Trie { root: self.root.clone(), height: self.height }
    }
}

impl<T> Default for Trie<T> {
    fn default() -> Self {
        Trie { root: None, height: 0 }
    }
}

fn digit(key: u32, level: u32) -> usize {
    (key >> (BITS * level)) as usize % WIDTH
}

impl<T> Trie<T> {
    fn covers(&self, key: u32) -> bool {
        u64::from(key) >> (BITS * (self.height + 1)) == 0
    }

    #[inline]
    pub fn get(&self, key: u32) -> Option<&T> {
        let (mut node, mut level) = (self.root.as_deref().filter(|_| self.covers(key))?, self.height);
        loop {
            match node {
                Node::Leaf(items) => return items[digit(key, 0)].as_deref(),
                Node::Branch(children) => node = children[digit(key, level)].as_deref()?,
            }
            level -= 1;
        }
    }

    fn slot(&mut self, key: u32) -> &mut Option<Arc<T>> {
        while !self.covers(key) {
            self.root = self.root.take().map(|root| {
                let mut children: [_; WIDTH] = Default::default();
                children[0] = Some(root);
                Arc::new(Node::Branch(children))
            });
            self.height += 1;
        }
        let (mut link, mut level) = (&mut self.root, self.height);
        loop {
            let empty = || if level == 0 { Node::Leaf(Default::default()) } else { Node::Branch(Default::default()) };
            match Arc::make_mut(link.get_or_insert_with(|| Arc::new(empty()))) {
                Node::Leaf(items) => return &mut items[digit(key, 0)],
                Node::Branch(children) => link = &mut children[digit(key, level)],
            }
            level -= 1;
        }
    }

    pub fn set(&mut self, key: u32, value: T) {
        let slot = self.slot(key);
        match slot.as_mut().and_then(Arc::get_mut) {
            Some(own) => *own = value,
            None => *slot = Some(Arc::new(value)),
        }
    }

    pub fn get_mut(&mut self, key: u32) -> Option<&mut T>
    where
        T: Clone,
    {
        self.slot(key).as_mut().map(Arc::make_mut)
    }

    /// In ascending order.
    pub fn for_each<'a>(&'a self, mut visit: impl FnMut(u32, &'a T)) {
        fn walk<'a, T>(node: &'a Node<T>, prefix: u32, visit: &mut impl FnMut(u32, &'a T)) {
            for index in 0..WIDTH {
                let key = prefix << BITS | index as u32;
                match node {
                    Node::Leaf(items) => items[index].iter().for_each(|item| visit(key, item)),
                    Node::Branch(children) => children[index].iter().for_each(|child| walk(child, key, visit)),
                }
            }
        }
        self.root.iter().for_each(|root| walk(root, 0, &mut visit));
    }

    /// The least key that both have, with values that are not the same. Shared subtrees cost nothing.
    pub fn first_difference(&self, other: &Trie<T>, same: impl Fn(&T, &T) -> bool) -> Option<u32> {
        fn walk<T>(a: &Arc<Node<T>>, b: &Arc<Node<T>>, prefix: u32, same: &impl Fn(&T, &T) -> bool) -> Option<u32> {
            (0..WIDTH).take_while(|_| !Arc::ptr_eq(a, b)).find_map(|index| {
                let key = prefix << BITS | index as u32;
                match (&**a, &**b) {
                    (Node::Leaf(a), Node::Leaf(b)) => (!same(a[index].as_ref()?, b[index].as_ref()?)).then_some(key),
                    (Node::Branch(a), Node::Branch(b)) => walk(a[index].as_ref()?, b[index].as_ref()?, key, same),
                    _ => None,
                }
            })
        }
        let height = self.height.min(other.height);
        walk(self.lowest_subtree(height)?, other.lowest_subtree(height)?, 0, &same)
    }

    fn lowest_subtree(&self, height: u32) -> Option<&Arc<Node<T>>> {
        (height..self.height).try_fold(self.root.as_ref()?, |node, _| match &**node {
            Node::Branch(children) => children[0].as_ref(),
            Node::Leaf(_) => None,
        })
    }
}

/// A stack.
pub struct List<T>(Option<Arc<Link<T>>>);

struct Link<T> {
    item: T,
    below: List<T>,
    len: usize,
}

impl<T> Clone for List<T> {
    fn clone(&self) -> Self {
        List(self.0.clone())
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        List(None)
    }
}

/// In a loop, since the compiler's own would recurse through the whole list.
impl<T> Drop for List<T> {
    fn drop(&mut self) {
        while let Some(mut link) = self.0.take().and_then(Arc::into_inner) {
            self.0 = link.below.0.take();
        }
    }
}

impl<T> List<T> {
    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.len)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn top(&self) -> Option<&T> {
        self.0.as_ref().map(|link| &link.item)
    }

    pub fn push(&mut self, item: T) {
        let below = std::mem::take(self);
        self.0 = Some(Arc::new(Link { item, len: below.len() + 1, below }));
    }

    pub fn pop(&mut self) {
        if let Some(link) = &self.0 {
            *self = link.below.clone();
        }
    }

    /// From the top down.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.as_deref(), |link| link.below.0.as_deref()).map(|link| &link.item)
    }

    /// The items above the lowest `len`, in the order in which they were pushed.
    pub fn since(&self, len: usize) -> Vec<T>
    where
        T: Clone,
    {
        let mut items: Vec<T> = self.iter().take(self.len().saturating_sub(len)).cloned().collect();
        items.reverse();
        items
    }

    /// How many of the lowest items the two share.
    pub fn shared_len(&self, other: &List<T>) -> usize {
        let (mut a, mut b) = (self.0.as_ref(), other.0.as_ref());
        while let (Some(x), Some(y)) = (a, b) {
            if Arc::ptr_eq(x, y) {
                return x.len;
            }
            (a, b) = if x.len >= y.len { (x.below.0.as_ref(), b) } else { (a, y.below.0.as_ref()) };
        }
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trie_keeps_its_clones_apart() {
        let mut trie = Trie::default();
        [3, 70, 600].into_iter().for_each(|key| trie.set(key, key));
        let mut fork = trie.clone();
        [600, 70, u32::MAX].into_iter().for_each(|key| fork.set(key, 0));
        assert_eq!(
            [trie.get(70), fork.get(70), fork.get(3), trie.get(u32::MAX)],
            [Some(&70), Some(&0), Some(&3), None]
        );
        assert_eq!(trie.first_difference(&fork, |a, b| a == b), Some(70));
    }

    #[test]
    fn a_long_list_shares_its_bottom_and_drops_without_recursion() {
        let mut list = List::default();
        (0..300_000).for_each(|item| list.push(item));
        let mut fork = list.clone();
        fork.pop();
        fork.push(7);
        assert_eq!((list.shared_len(&fork), fork.since(299_998)), (299_999, vec![299_998, 7]));
    }
}
