//! A treap under one readers-writer lock.

#![forbid(unsafe_code)]

use std::borrow::Borrow;

use cas_core::sync::RwLock;

use crate::treap::Side::{self, Left, Right};
use crate::treap::{Pair, Path, UNSEEDED, draw_priority};

/// A sorted set: a balanced binary search tree under one readers-writer lock.
///
/// ```
/// let names = cas_tree::LockedTree::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| names.insert(String::from("oak")));
///     scope.spawn(|| names.insert(String::from("ash")));
/// });
/// assert!(names.contains("oak"));
/// assert_eq!(names.first().as_deref(), Some("ash"));
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, and takes effect while it holds the lock. Calls that hold it shared
/// run together. The [crate's page](crate#keys) says what holds for keys that panic or call back.
///
/// | Call                        | Progress | Holds the lock | Expected time |
/// |-----------------------------|----------|----------------|---------------|
/// | `insert`, `remove`          | blocking | exclusively    | O(log *n*)    |
/// | `contains`, `first`, `last` | blocking | shared         | O(log *n*)    |
/// | `len`, `is_empty`           | blocking | shared         | O(1)          |
/// | `fold`, `to_vec`            | blocking | shared         | O(*n*)        |
///
/// Do not share one between a program and a [shared library](crate#shared-libraries).
///
/// # Memory
///
/// A new tree allocates nothing. Each key has a node, 32 bytes for a `u64`, which `remove` frees.
///
/// # When to pick something else
///
/// An update stops all other calls. [`TreeSet`](crate::TreeSet) never waits, and has ranges. If
/// updates must run together on keys that cannot be cloned, pick [`NodeLockTree`](crate::NodeLockTree).
/// A `BTreeSet` under a lock misses the cache less often.
#[doc(alias("BTreeSet", "Treap"))]
pub struct LockedTree<T>(RwLock<Treap<T>>);

struct Treap<T> {
    root: Link<T>,
    len: usize,
    random: u64,
}

type Link<T> = Option<Box<Node<T>>>;

struct Node<T> {
    key: T,
    /// No lower than that of any node below.
    priority: u32,
    children: Pair<Link<T>>,
}

impl<T> LockedTree<T> {
    cas_core::const_fn! {
        /// An empty tree.
        #[must_use]
        pub const fn new() -> Self {
            Self(RwLock::new(Treap { root: None, len: 0, random: UNSEEDED }))
        }
    }

    /// The number of keys.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.read().len
    }

    pub(crate) fn outermost(&self, side: Side) -> Option<T>
    where
        T: Clone,
    {
        let treap = self.0.read();
        let mut node = treap.root.as_deref()?;
        while let Some(child) = &node.children[side] {
            node = child;
        }
        Some(node.key.clone())
    }

    pub(crate) fn fold_locked<A>(&self, mut sum: A, combine: &mut impl FnMut(A, &T) -> A) -> A {
        let treap = self.0.read();
        let mut waiting = Path::new();
        let mut link = &treap.root;
        loop {
            while let Some(node) = link {
                waiting.push(node);
                link = &node.children[Left];
            }
            let Some(node) = waiting.pop() else {
                return sum;
            };
            sum = combine(sum, &node.key);
            link = &node.children[Right];
        }
    }

    /// Takes the least key in amortized O(1), by rotating it to the root. That spoils the balance.
    pub(crate) fn dismantle(&mut self) -> Option<T> {
        let treap = self.0.get_mut();
        let mut root = treap.root.take()?;
        while let Some(mut left) = root.children[Left].take() {
            root.children[Left] = left.children[Right].take();
            left.children[Right] = Some(root);
            root = left;
        }
        treap.root = root.children[Right].take();
        treap.len -= 1;
        Some(root.key)
    }
}

impl<T: Ord> LockedTree<T> {
    /// Adds `key`, and says whether it was absent. If not, the tree keeps its own and drops `key`.
    ///
    /// ```
    /// let set = cas_tree::LockedTree::new();
    /// assert_eq!((set.insert(7), set.insert(7)), (true, false));
    /// ```
    #[doc(alias = "add")]
    pub fn insert(&self, key: T) -> bool {
        // A local, so it unlocks before a refused `key` is dropped.
        let mut guard = self.0.write();
        let treap = &mut *guard;
        let priority = draw_priority(&mut treap.random);

        // The new node belongs below all that outrank it.
        let mut link = &mut treap.root;
        while let Some(node) = link.as_deref().filter(|node| node.priority >= priority) {
            let Some(side) = Side::of(&key, &node.key) else {
                return false;
            };
            link = child(link, side);
        }

        // Finish the search before changing anything: it may yet find the key, or panic.
        let mut turns = Path::new();
        let mut below = &*link;
        while let Some(node) = below {
            let Some(side) = Side::of(&key, &node.key) else {
                return false;
            };
            turns.push(side);
            below = &node.children[side];
        }

        let children = split(link.take(), &turns);
        *link = Some(Box::new(Node {
            key,
            priority,
            children,
        }));
        treap.len += 1;
        true
    }

    /// Removes `key`, and says whether it was present.
    ///
    /// ```
    /// let set = cas_tree::LockedTree::from([String::from("ash")]);
    /// assert_eq!((set.remove("ash"), set.remove("ash")), (true, false));
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        // The node is dropped here, outside the lock.
        self.unlink(key).is_some()
    }

    fn unlink<Q: Ord + ?Sized>(&self, key: &Q) -> Link<T>
    where
        T: Borrow<Q>,
    {
        let mut treap = self.0.write();
        let mut link = &mut treap.root;
        while let Some(side) = Side::of(key, link.as_ref()?.key.borrow()) {
            link = child(link, side);
        }
        let mut node = link.take()?;
        merge(link, &mut node.children);
        treap.len -= 1;
        Some(node)
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// let set = cas_tree::LockedTree::from([String::from("ash")]);
    /// assert!(set.contains("ash") && !set.contains("elm"));
    /// ```
    #[doc(alias = "contains_key")]
    #[must_use]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let treap = self.0.read();
        let mut link = &treap.root;
        while let Some(node) = link {
            let Some(side) = Side::of(key, node.key.borrow()) else {
                return true;
            };
            link = &node.children[side];
        }
        false
    }
}

/// A link of the node in `link`. The borrow checker accepts this where it refuses a loop's pattern.
fn child<T>(link: &mut Link<T>, side: Side) -> &mut Link<T> {
    &mut link.as_mut().expect("the caller saw a node").children[side]
}

/// Cuts `rest` along a search's `turns`, into the keys less than the one sought and those greater.
fn split<T>(mut rest: Link<T>, turns: &[Side]) -> Pair<Link<T>> {
    let (mut less, mut greater) = (None, None);
    let (mut less_end, mut greater_end) = (&mut less, &mut greater);
    for &turn in turns {
        let mut node = rest.expect("the search passed a node at each turn");
        rest = node.children[turn].take();
        match turn {
            Right => less_end = &mut less_end.insert(node).children[Right],
            Left => greater_end = &mut greater_end.insert(node).children[Left],
        }
    }
    let mut halves = Pair::EMPTY;
    (halves[Left], halves[Right]) = (less, greater);
    halves
}

/// Empties `halves` into `hole`, zipping their facing edges together by priority.
fn merge<T>(mut hole: &mut Link<T>, halves: &mut Pair<Link<T>>) {
    while let (Some(less), Some(greater)) = (&halves[Left], &halves[Right]) {
        let side = if less.priority >= greater.priority {
            Left
        } else {
            Right
        };
        *hole = halves[side].take();
        hole = child(hole, !side);
        halves[side] = hole.take();
    }
    *hole = halves[Left].take().or(halves[Right].take());
}
