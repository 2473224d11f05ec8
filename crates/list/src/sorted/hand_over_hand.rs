//! A sorted list with a lock in each link (Bayer and Schkolnick's lock coupling).

use std::borrow::Borrow;
use std::cmp::Ordering::Greater;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr;

use cas_core::sync::{Mutex, MutexGuard};

/// A sorted set with a lock in each node, so that threads follow one another down the list.
///
/// A call takes the next lock before it releases the last, and never holds more than two.
///
/// ```
/// use cas_list::HandOverHandSet;
///
/// let set = HandOverHandSet::from([1, 2, 3]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| set.insert(4));
///     scope.spawn(|| set.remove(&1));
/// });
/// assert_eq!(set.fold(0, |sum, key| sum + key), 9);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable. No call can overtake another, so each sees all that started down
/// the list before it and none that started after: `fold` and `to_vec` see a snapshot.
///
/// | Call                            | Progress | Takes effect at        | Time |
/// |---------------------------------|----------|------------------------|------|
/// | `insert`, `remove`, `contains`  | blocking | taking the head's lock | O(n) |
/// | `is_empty`, `first`             | blocking | taking the head's lock | O(1) |
/// | `len`, `last`, `fold`, `to_vec` | blocking | taking the head's lock | O(n) |
///
/// A key's `Ord`, `Clone` and `Debug` and the closure of `fold` run under a lock, and may deadlock
/// if they call the set. A key's `Drop` runs outside all locks, and may call it.
///
/// Do not share one between a program and a [shared library](crate#shared-libraries).
///
/// # Memory
///
/// A key costs one allocation, of its size plus two words. `remove` drops it and frees that.
///
/// # When to pick something else
///
/// Almost always: locking each node costs several times what passing it does, so
/// [`CoarseSet`](crate::CoarseSet) is faster unless comparisons or a fold's steps are slow.
#[doc(alias("FineList", "LockCoupling"))]
pub struct HandOverHandSet<T> {
    head: Link<T>,
    owns: PhantomData<T>,
}

/// Holding a link keeps alive the nodes at both its ends: to unlink a node takes both its links.
type Link<T> = Mutex<*mut Node<T>>;

/// A locked link.
struct Held<'a, T> {
    target: ManuallyDrop<MutexGuard<'a, *mut Node<T>>>,
    in_node: bool,
}

impl<'a, T> Held<'a, T> {
    fn head(set: &'a HandOverHandSet<T>) -> Self {
        Self {
            target: ManuallyDrop::new(set.head.lock()),
            in_node: false,
        }
    }

    fn after(node: &'a Node<T>) -> Self {
        Self {
            target: ManuallyDrop::new(node.next.lock()),
            in_node: true,
        }
    }
}

impl<T> Drop for Held<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let guard = unsafe { ManuallyDrop::take(&mut self.target) };
        // The next holder may free the node at once, and only a fair unlock is done with it by
        // then. The head unlocks plainly, or its many waiters would form a convoy.
        if self.in_node {
            MutexGuard::unlock_fair(guard);
        }
    }
}

struct Node<T> {
    key: T,
    next: Link<T>,
}

// SAFETY: the set owns its nodes, so their keys move with it.
unsafe impl<T: Send> Send for HandOverHandSet<T> {}
// SAFETY: any thread may drop a key, and the holders of a node's two links may both read it.
unsafe impl<T: Send + Sync> Sync for HandOverHandSet<T> {}

impl<T> HandOverHandSet<T> {
    cas_core::const_fn! {
        /// An empty set.
        #[must_use]
        pub const fn new() -> Self {
            Self { head: Mutex::new(ptr::null_mut()), owns: PhantomData }
        }
    }

    /// Passes nodes while `pass` says so, and holds the link to the one that stopped it, or the end.
    fn walk(&self, mut pass: impl FnMut(&T) -> bool) -> Held<'_, T> {
        let mut link = Held::head(self);
        // SAFETY: we hold the link to the node, and then the link from it, with no gap.
        while let Some(node) = unsafe { link.target.as_ref() }
            && pass(&node.key)
        {
            // The assignment releases the last lock only once it has the next.
            link = Held::after(node);
        }
        link
    }

    /// The link to the first node that is not less than `key`, and whether that node has `key`.
    fn find<Q: Ord + ?Sized>(&self, key: &Q) -> (Held<'_, T>, bool)
    where
        T: Borrow<Q>,
    {
        let mut order = Greater;
        let link = self.walk(|met| {
            order = met.borrow().cmp(key);
            order.is_lt()
        });
        (link, order.is_eq())
    }

    fn take_first(&mut self) -> Option<T> {
        let head = self.head.get_mut();
        // SAFETY: no call is running, and the head moves past the box at once.
        let mut node = (!head.is_null()).then(|| unsafe { Box::from_raw(*head) })?;
        *head = *node.next.get_mut();
        Some(node.key)
    }
}

impl<T: Ord> HandOverHandSet<T> {
    /// Adds `key`, and says whether it was absent. If not, the set keeps its own and drops `key`.
    ///
    /// ```
    /// let set = cas_list::HandOverHandSet::new();
    /// assert_eq!((set.insert(7), set.insert(7)), (true, false));
    /// ```
    #[doc(alias = "add")]
    pub fn insert(&self, key: T) -> bool {
        // A local, so it is released before a refused `key` is dropped.
        let (mut link, found) = self.find(&key);
        if !found {
            let next = Mutex::new(**link.target);
            **link.target = Box::into_raw(Box::new(Node { key, next }));
        }
        !found
    }

    /// Removes `key`, and says whether it was present.
    ///
    /// ```
    /// let set = cas_list::HandOverHandSet::from([String::from("ash")]);
    /// assert_eq!((set.remove("ash"), set.remove("ash")), (true, false));
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let (mut link, true) = self.find(key) else {
            return false;
        };
        let node = **link.target;
        // SAFETY: we hold the link to the node. Locking its own waits for any thread ahead of us.
        **link.target = **Held::after(unsafe { &*node }).target;
        drop(link);
        // SAFETY: the thread ahead has left the node, and none behind can reach it any more.
        drop(unsafe { Box::from_raw(node) });
        true
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// let set = cas_list::HandOverHandSet::from([String::from("ash")]);
    /// assert!(set.contains("ash") && !set.contains("elm"));
    /// ```
    #[doc(alias = "contains_key")]
    #[must_use]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.find(key).1
    }

    /// The number of keys. It walks the list.
    #[must_use]
    pub fn len(&self) -> usize {
        self.fold(0, |count, _| count + 1)
    }

    /// Whether the set holds no key.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.head.lock().is_null()
    }

    /// Folds a snapshot of the keys, in ascending order. `step` must not call the set.
    ///
    /// ```
    /// let set = cas_list::HandOverHandSet::from([3, 1, 2]);
    /// assert_eq!(set.fold(0, |digits, key| 10 * digits + key), 123);
    /// ```
    #[doc(alias("for_each", "iter"))]
    pub fn fold<A>(&self, init: A, mut step: impl FnMut(A, &T) -> A) -> A {
        let mut folded = Some(init);
        drop(self.walk(|key| {
            folded = folded.take().map(|so_far| step(so_far, key));
            true
        }));
        folded.expect("each step puts it back")
    }

    /// A clone of the least key.
    ///
    /// ```
    /// let set = cas_list::HandOverHandSet::from([3, 1, 2]);
    /// assert_eq!((set.first(), set.last()), (Some(1), Some(3)));
    /// ```
    #[doc(alias("front", "min"))]
    #[must_use]
    pub fn first(&self) -> Option<T>
    where
        T: Clone,
    {
        let link = Held::head(self);
        // SAFETY: we hold the link to the node.
        unsafe { link.target.as_ref() }.map(|node| node.key.clone())
    }

    /// A clone of the greatest key.
    #[doc(alias("back", "max"))]
    #[must_use]
    pub fn last(&self) -> Option<T>
    where
        T: Clone,
    {
        let mut last = ptr::null();
        let _end = self.walk(|key| {
            last = key;
            true
        });
        // SAFETY: we hold the link from its node.
        unsafe { last.as_ref() }.cloned()
    }
}

super::common::set_traits!(HandOverHandSet);
