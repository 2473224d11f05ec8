//! Harris's lock-free list (2001), with Michael's changes for hazard pointers (2002).
//!
//! | A node's own link | Reachable | The node is                                  |
//! |-------------------|-----------|----------------------------------------------|
//! | unmarked          | yes       | in the set                                   |
//! | marked            | yes       | removed: the next walk to meet it unlinks it |
//! | marked            | no        | retired, by the thread that unlinked it      |

mod cursor;

use std::borrow::Borrow;
use std::marker::PhantomData;

use cas_core::hazard::Limbo;
use cas_core::sync::atomic::Ordering::{AcqRel, Relaxed};
use cas_core::{AtomicMarked, CachePadded, Marked};

use cursor::{Ahead, Bookmark, Cursor};

/// A sorted set that any number of threads share without locks.
///
/// A removal marks the link inside its node, which stops every other change there, and then
/// unlinks the node. Whoever meets a marked node unlinks it too, so nobody waits for anybody.
///
/// ```
/// use cas_list::LockFreeSet;
///
/// static SEEN: LockFreeSet<u32> = LockFreeSet::new();
///
/// let other = std::thread::spawn(|| SEEN.insert(7));
/// assert_ne!(SEEN.insert(7), other.join().unwrap(), "exactly one of them was first");
/// ```
///
/// # Guarantees
///
/// | Call                    | Progress  | Takes effect at                                  | Time |
/// |-------------------------|-----------|--------------------------------------------------|------|
/// | `insert`                | lock-free | the CAS that links, or else as `contains`        | O(n) |
/// | `remove`                | lock-free | the marking of the node, or else as `contains`   | O(n) |
/// | `contains`              | lock-free | the load of an unmarked link at the key's place  | O(n) |
/// | `is_empty`, `first`     | lock-free | the load of the head                             | O(1) |
/// | `last`                  | lock-free | the load of the unmarked null link               | O(n) |
/// | `len`, `fold`, `to_vec` | lock-free | **not linearizable**                             | O(n) |
///
/// `len`, `fold` and `to_vec` see no snapshot. They visit keys in ascending order and none twice:
/// every key that is present throughout the call, and none that is absent throughout.
///
/// A call starts again from the head if the node that it stands on is removed. All of your code
/// may call the set, the closure of `fold` too.
///
/// # Memory
///
/// A key costs one allocation, of its size plus two words. Removed keys are dropped by a later
/// `remove`, on its thread, about every 64 removals, and at the latest with the set. From 128 live
/// threads on, a batch grows by up to 2 keys for each.
///
/// A thread that is frozen in a call holds back three nodes at most, or the batches that it was
/// freeing, however much the others do. A thread between calls holds back nothing.
///
/// # When to pick something else
///
/// Each step of a search costs a fence, so [`LazySet`](crate::LazySet) is faster where no thread
/// stalls. For snapshots, pick [`CoarseSet`](crate::CoarseSet).
#[doc(alias("HarrisList", "SkipSet", "ConcurrentSkipListSet"))]
pub struct LockFreeSet<T> {
    /// Never marked.
    head: AtomicMarked<Node<T>>,
    /// Padded: every call reads `head`, and every removal writes here.
    limbo: CachePadded<Limbo<Node<T>>>,
    /// Any thread may drop a key, and many may read it at once: sharing takes `Send` and `Sync`.
    owns: PhantomData<T>,
}

struct Node<T> {
    next: AtomicMarked<Node<T>>,
    key: T,
}

impl<T> LockFreeSet<T> {
    cas_core::const_fn! {
        /// An empty set.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                head: AtomicMarked::new(Marked::null()),
                limbo: CachePadded::new(Limbo::new(64)),
                owns: PhantomData,
            }
        }
    }

    /// Calls `read` with the least key.
    fn with_first<R>(&self, read: impl FnOnce(&T) -> R) -> Option<R> {
        match Cursor::new(self).look() {
            Ahead::Key(key) => Some(read(key)),
            Ahead::End => None,
            Ahead::Lost => unreachable!("the head is never marked"),
        }
    }

    /// No linked node is marked now: none outlasts the call that removed it.
    fn take_first(&mut self) -> Option<T> {
        let first = self.head.load(Relaxed).ptr();
        // SAFETY: no call is running, a linked node is not retired, and the head moves past it.
        let node = (!first.is_null()).then(|| unsafe { Limbo::unwrap(first) })?;
        self.head.store(node.next.load(Relaxed), Relaxed);
        Some(node.key)
    }
}

impl<T: Ord> LockFreeSet<T> {
    /// Adds `key`, and says whether it was absent. If not, the set keeps its own and drops `key`.
    ///
    /// ```
    /// let set = cas_list::LockFreeSet::new();
    /// assert_eq!((set.insert(7), set.insert(7)), (true, false));
    /// ```
    #[doc(alias = "add")]
    pub fn insert(&self, mut key: T) -> bool {
        let mut cursor = Cursor::new(self);
        while cursor.seek(&key).is_none() {
            let next = AtomicMarked::new(cursor.curr());
            let node = Limbo::allocate(Node { next, key });
            // SAFETY: the new node points to the one that the search found.
            if unsafe { cursor.swing(Marked::new(node)) } {
                return true;
            }
            // SAFETY: the CAS failed, so the node was never shared.
            key = unsafe { Limbo::unwrap(node) }.key;
        }
        false
    }

    /// Removes `key`, and says whether it was present. It may drop keys removed earlier, and a
    /// panic in one of those drops comes after the removal.
    ///
    /// ```
    /// let set = cas_list::LockFreeSet::from([String::from("ash")]);
    /// assert_eq!((set.remove("ash"), set.remove("ash")), (true, false));
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let mut cursor = Cursor::new(self);
        let Some(node) = cursor.seek(key) else {
            return false;
        };
        // Acquire: pairs with the CAS that linked the successor, which `unlink` passes on.
        // Release: pairs with the loads in `look`, so whoever sees the mark sees all before it.
        // No model: the search's fences release as much. The Acquire matters only to a third thread,
        // after an insert since the search, and no scenario shows that within its budget.
        let next = node.next.fetch_mark(AcqRel);
        if next.is_marked() {
            // Another removal won since the search, and just after it the key was absent.
            return false;
        }
        // SAFETY: the search found the node, and we have marked its link.
        if !unsafe { cursor.unlink(next) } {
            // A walk unlinks it, so that no dead node waits for a later call. Not a search: the key
            // is gone already, and a comparison could panic.
            cursor.seek_end();
        }
        drop(cursor);
        // Here, and not where a node is unlinked, so that no other call runs a key's `Drop`.
        self.limbo.tick();
        true
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// let set = cas_list::LockFreeSet::from([String::from("ash")]);
    /// assert!(set.contains("ash") && !set.contains("elm"));
    /// ```
    #[doc(alias = "contains_key")]
    #[must_use]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        Cursor::new(self).seek(key).is_some()
    }

    /// The number of keys that a [`fold`](Self::fold) visits.
    #[must_use]
    pub fn len(&self) -> usize {
        self.fold(0, |count, _| count + 1)
    }

    /// Whether the set holds no key.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.with_first(|_| ()).is_none()
    }

    /// Folds the keys in ascending order. Keys that come or go meanwhile may or may not be among
    /// them. `step` may call the set.
    ///
    /// ```
    /// let set = cas_list::LockFreeSet::from([3, 1, 2]);
    /// assert_eq!(set.fold(0, |digits, key| 10 * digits + key), 123);
    /// ```
    #[doc(alias("for_each", "iter"))]
    pub fn fold<A>(&self, init: A, mut step: impl FnMut(A, &T) -> A) -> A {
        let mut cursor = Cursor::new(self);
        let mut folded = init;
        // After a restart, and until the walk is past it again: the last node that was folded.
        let mut resume = None;
        loop {
            match cursor.look() {
                Ahead::Key(key) => {
                    let done = resume.as_ref().and_then(Bookmark::key);
                    if done.is_none_or(|done: &T| done.cmp(key).is_lt()) {
                        resume = None;
                        folded = step(folded, key);
                    }
                    // SAFETY: `look` has just found a key.
                    unsafe { cursor.advance() };
                }
                Ahead::End => return folded,
                Ahead::Lost if resume.is_some() => cursor.restart(),
                Ahead::Lost => resume = Some(cursor.rewind()),
            }
        }
    }

    /// A clone of the least key.
    ///
    /// ```
    /// let set = cas_list::LockFreeSet::from([3, 1, 2]);
    /// assert_eq!((set.first(), set.last()), (Some(1), Some(3)));
    /// ```
    #[doc(alias("front", "min"))]
    #[must_use]
    pub fn first(&self) -> Option<T>
    where
        T: Clone,
    {
        self.with_first(T::clone)
    }

    /// A clone of the greatest key.
    #[doc(alias("back", "max"))]
    #[must_use]
    pub fn last(&self) -> Option<T>
    where
        T: Clone,
    {
        let mut cursor = Cursor::new(self);
        cursor.seek_end();
        cursor.rewind().key().cloned()
    }
}

super::common::set_traits!(LockFreeSet);
