//! The standard traits, and the end of a map.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, mem};

use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::{Marked, spare};

use super::TreeMap;
use super::entry::{Entry, OwnedPair};
use super::iter::{IntoIter, Iter};
use super::leaf::Leaf;
use super::node::{Header, Link, Node};

// SAFETY: the map owns its keys, their clones and its values. What it has retired elsewhere is only
// memory.
unsafe impl<K: Send, V: Send> Send for TreeMap<K, V> {}
// SAFETY: through `&TreeMap` threads read the same keys and values, and drop each other's.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for TreeMap<K, V> {}

// A panic can leave a branch frozen, which the next writer repairs, and nothing else half done.
impl<K: UnwindSafe, V: UnwindSafe> UnwindSafe for TreeMap<K, V> {}
impl<K: RefUnwindSafe, V: RefUnwindSafe> RefUnwindSafe for TreeMap<K, V> {}

impl<K, V> TreeMap<K, V> {
    /// Empties the map, and returns its pairs in order. It runs no user's code.
    fn take_pairs(&mut self) -> Vec<OwnedPair<K, V>> {
        let root = mem::replace(&mut self.root, Link::new(Marked::null()));
        let mut pairs = Vec::with_capacity(self.counted());
        self.len.store(0, Relaxed);
        // SAFETY: we have the map to ourselves, and have unlinked its root.
        unsafe { self.dismantle(root.load(Relaxed).ptr(), &mut pairs) };
        pairs
    }

    /// It recurses once for each level of the tree.
    ///
    /// # Safety
    ///
    /// Nobody else uses `node`, or anything below it, again.
    unsafe fn dismantle(&self, node: *mut Header, pairs: &mut Vec<OwnedPair<K, V>>) {
        // SAFETY: each node and each pair is in the tree once, and is freed after its last use.
        unsafe {
            match Node::<K, V>::at(node) {
                _ if node.is_null() => {}
                Node::Leaf(leaf) => {
                    pairs.extend(leaf.pairs.iter().map(|&pair| OwnedPair::from_raw(pair)));
                    Leaf::<K, V>::free(node.cast());
                }
                Node::Branch(branch) => {
                    (branch.children()).for_each(|child| self.dismantle(child, pairs));
                    // The limbo's drop gets past a separator whose drop panics.
                    self.old_branches.defer(node.cast());
                }
            }
        }
    }
}

impl<K, V> Drop for TreeMap<K, V> {
    fn drop(&mut self) {
        let pairs = self.take_pairs();
        let is_large = pairs.len() > Leaf::<K, V>::CAPACITY;
        drop(pairs);
        // A small map's blocks serve the next one.
        if is_large {
            spare::clear();
        }
    }
}

impl<K, V> Default for TreeMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Ord + Clone + fmt::Debug, V: fmt::Debug> fmt::Debug for TreeMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for entry in self {
            map.entry(entry.key(), entry.value());
        }
        map.finish()
    }
}

/// Of entries with equal keys, the last stays.
impl<K: Ord + Clone, V> Extend<(K, V)> for TreeMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

/// Of entries with equal keys, the last stays.
impl<K: Ord + Clone, V> FromIterator<(K, V)> for TreeMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<K: Ord + Clone, V, const N: usize> From<[(K, V); N]> for TreeMap<K, V> {
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}

impl<K, V> IntoIterator for TreeMap<K, V> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> IntoIter<K, V> {
        let pairs = self.take_pairs();
        // Before the return, so that a panic in it drops `pairs`.
        drop(self);
        IntoIter(pairs.into_iter())
    }
}

impl<'a, K: Ord + Clone, V> IntoIterator for &'a TreeMap<K, V> {
    type Item = Entry<'a, K, V>;
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Iter<'a, K, V> {
        self.iter()
    }
}
