//! A persistent stack.

use std::sync::Arc;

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
    fn a_long_list_shares_its_bottom_and_drops_without_recursion() {
        let mut list = List::default();
        (0..300_000).for_each(|item| list.push(item));
        let mut fork = list.clone();
        fork.pop();
        fork.push(7);
        assert_eq!((list.shared_len(&fork), fork.since(299_998)), (299_999, vec![299_998, 7]));
    }
}
