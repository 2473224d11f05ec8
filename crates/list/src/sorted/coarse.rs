//! A sorted list under one lock.

use std::borrow::Borrow;
use std::cmp::Ordering::{Equal, Less};
use std::iter;
use std::marker::PhantomData;

use cas_core::sync::Mutex;

/// A sorted set under one lock: the simplest, and the one to measure the others against.
///
/// ```
/// use cas_list::CoarseSet;
///
/// let set = CoarseSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| set.insert(2));
///     scope.spawn(|| set.insert(1));
/// });
/// assert_eq!(set.to_vec(), [1, 2]);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, so `fold` and `to_vec` see a snapshot.
///
/// | Call                                     | Progress | Takes effect at | Time |
/// |------------------------------------------|----------|-----------------|------|
/// | `insert`, `remove`, `contains`           | blocking | taking the lock | O(n) |
/// | `len`, `is_empty`, `first`               | blocking | taking the lock | O(1) |
/// | `last`, `fold`, `to_vec`                 | blocking | taking the lock | O(n) |
///
/// A key's `Ord`, `Clone` and `Debug` and the closure of `fold` run under the lock, and deadlock
/// if they call the set. A key's `Drop` runs outside it, and may.
///
/// Do not share one between a program and a [shared library](crate#shared-libraries).
///
/// # Memory
///
/// A key costs one allocation, of its size plus a pointer. `remove` drops it and frees that.
///
/// # When to pick something else
///
/// Only one thread works at a time. If most calls are lookups, pick [`LazySet`](crate::LazySet).
#[doc(alias = "SortedList")]
pub struct CoarseSet<T> {
    list: Mutex<List<T>>,
    /// Asks `T: Sync` for sharing, as the other sets must, so that they are interchangeable.
    shares: PhantomData<T>,
}

type Link<T> = Option<Box<Node<T>>>;

struct Node<T> {
    key: T,
    next: Link<T>,
}

struct List<T> {
    head: Link<T>,
    len: usize,
}

impl<T> List<T> {
    fn keys(&self) -> impl Iterator<Item = &T> {
        iter::successors(self.head.as_deref(), |node| node.next.as_deref()).map(|node| &node.key)
    }

    /// The link to the first node that is not less than `key`, and whether that node has `key`.
    fn find<Q: Ord + ?Sized>(&mut self, key: &Q) -> (&mut Link<T>, bool)
    where
        T: Borrow<Q>,
    {
        let mut link = &mut self.head;
        loop {
            match link.as_ref().map(|node| node.key.borrow().cmp(key)) {
                Some(Less) => link = &mut link.as_mut().expect("it was just compared").next,
                order => return (link, order == Some(Equal)),
            }
        }
    }
}

/// Takes out the node that `link` points to.
fn unlink<T>(link: &mut Link<T>) -> Link<T> {
    let mut node = link.take()?;
    *link = node.next.take();
    Some(node)
}

impl<T> CoarseSet<T> {
    cas_core::const_fn! {
        /// An empty set.
        #[must_use]
        pub const fn new() -> Self {
            Self { list: Mutex::new(List { head: None, len: 0 }), shares: PhantomData }
        }
    }

    fn take_first(&mut self) -> Option<T> {
        let list = self.list.get_mut();
        let node = unlink(&mut list.head)?;
        list.len -= 1;
        Some(node.key)
    }
}

impl<T: Ord> CoarseSet<T> {
    /// Adds `key`, and says whether it was absent. If not, the set keeps its own and drops `key`.
    ///
    /// ```
    /// let set = cas_list::CoarseSet::new();
    /// assert_eq!((set.insert(7), set.insert(7)), (true, false));
    /// ```
    #[doc(alias = "add")]
    pub fn insert(&self, key: T) -> bool {
        // A local, so it is released before a refused `key` is dropped.
        let mut list = self.list.lock();
        let (link, found) = list.find(&key);
        if !found {
            let next = link.take();
            *link = Some(Box::new(Node { key, next }));
            list.len += 1;
        }
        !found
    }

    /// Removes `key`, and says whether it was present.
    ///
    /// ```
    /// let set = cas_list::CoarseSet::from([String::from("ash")]);
    /// assert_eq!((set.remove("ash"), set.remove("ash")), (true, false));
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let mut list = self.list.lock();
        let (link, true) = list.find(key) else {
            return false;
        };
        let removed = unlink(link);
        list.len -= 1;
        drop(list);
        drop(removed);
        true
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// let set = cas_list::CoarseSet::from([String::from("ash")]);
    /// assert!(set.contains("ash") && !set.contains("elm"));
    /// ```
    #[doc(alias = "contains_key")]
    #[must_use]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.list.lock().find(key).1
    }

    /// The number of keys.
    #[must_use]
    pub fn len(&self) -> usize {
        self.list.lock().len
    }

    /// Whether the set holds no key.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Folds a snapshot of the keys, in ascending order. `step` must not call the set.
    ///
    /// ```
    /// let set = cas_list::CoarseSet::from([3, 1, 2]);
    /// assert_eq!(set.fold(0, |digits, key| 10 * digits + key), 123);
    /// ```
    #[doc(alias("for_each", "iter"))]
    pub fn fold<A>(&self, init: A, mut step: impl FnMut(A, &T) -> A) -> A {
        let list = self.list.lock();
        // By reference, so that what the closure owns is dropped after the lock is released.
        list.keys().fold(init, &mut step)
    }

    /// A clone of the least key.
    ///
    /// ```
    /// let set = cas_list::CoarseSet::from([3, 1, 2]);
    /// assert_eq!((set.first(), set.last()), (Some(1), Some(3)));
    /// ```
    #[doc(alias("front", "min"))]
    #[must_use]
    pub fn first(&self) -> Option<T>
    where
        T: Clone,
    {
        self.list.lock().keys().next().cloned()
    }

    /// A clone of the greatest key.
    #[doc(alias("back", "max"))]
    #[must_use]
    pub fn last(&self) -> Option<T>
    where
        T: Clone,
    {
        self.list.lock().keys().last().cloned()
    }
}

super::common::set_traits!(CoarseSet);
