//! The lazy list (Heller, Herlihy, Luchangco, Moir, Scherer and Shavit, 2005).

mod generations;

use std::borrow::Borrow;
use std::cmp::Ordering::{Equal, Less};
use std::marker::PhantomData;
use std::{iter, ptr};

use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use cas_core::sync::atomic::{AtomicBool, AtomicPtr};
use cas_core::sync::{Mutex, MutexGuard};

use generations::{Generations, Pin};

/// A sorted set whose lookups take no lock and never restart: the fastest of the lists.
///
/// An update searches without locks, locks the two nodes that it found, and checks that they are
/// still neighbours. A removal marks its node before it unlinks it, so a lookup needs no lock.
///
/// ```
/// use cas_list::LazySet;
///
/// let set = LazySet::from([String::from("ash"), String::from("elm")]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| set.remove("ash"));
///     scope.spawn(|| assert!(set.contains("elm")));
/// });
/// assert_eq!(set.first().as_deref(), Some("elm"));
/// ```
///
/// # Guarantees
///
/// | Call                    | Progress  | Takes effect at                                     | Time |
/// |-------------------------|-----------|-----------------------------------------------------|------|
/// | `insert`, `remove`      | blocking  | the store that links or marks, or else validation   | O(n) |
/// | `contains`              | lock-free | the load of the mark, or when the key was absent    | O(n) |
/// | `is_empty`, `first`     | blocking  | the load of the head                                | O(1) |
/// | `last`                  | blocking  | the load of the null link                           | O(n) |
/// | `len`, `fold`, `to_vec` | lock-free | **not linearizable**                                | O(n) |
///
/// `len`, `fold` and `to_vec` see no snapshot. They visit keys in ascending order and none twice:
/// every key that is present throughout the call, and none that is absent throughout.
///
/// `contains` and those three walk the list once, whatever the others do. `is_empty`, `first` and
/// `last` wait only if they meet a node that is being removed.
///
/// None of your code runs under a lock, so all of it may call the set, the closure of `fold` too.
///
/// # Memory
///
/// A key costs one allocation, of its size plus two words. Removed keys are dropped by a later
/// `remove`, on its thread, and at the latest with the set. They go in generations of 32, or of one for
/// each live thread if that is more, and of 32 KiB at most.
///
/// **A call that stalls holds back every key removed until it ends**, without bound: each keeps
/// its node, and a word and a half more. A slow `fold` counts as a stall. They are freed within two
/// generations of its end. A thread between calls holds back nothing.
///
/// # When to pick something else
///
/// If memory must stay bounded beside a stalled thread, or no update may wait, pick
/// [`LockFreeSet`](crate::LockFreeSet). For snapshots, pick [`CoarseSet`](crate::CoarseSet).
///
/// Use it from one copy of this crate only: a thread that waits for a lock, which is parking_lot's,
/// is never woken from a shared library's copy.
#[doc(alias("LazyList", "SkipSet"))]
pub struct LazySet<T> {
    /// Never marked.
    head: Link<T>,
    generations: Generations<Node<T>>,
    owns: PhantomData<T>,
}

/// All of a node but its key. A node that is not marked is linked, and a marked one never changes.
struct Link<T> {
    next: AtomicPtr<Node<T>>,
    marked: AtomicBool,
    /// Held to write either field. Locks are taken in list order.
    lock: Mutex<()>,
}

struct Node<T> {
    link: Link<T>,
    key: T,
}

/// Where a key belongs: after `pred`, and at `curr` if it was `found`, or else before it.
struct Window<'a, T> {
    pred: &'a Link<T>,
    curr: *mut Node<T>,
    found: Option<&'a Link<T>>,
}

type Locks<'a> = (MutexGuard<'a, ()>, Option<MutexGuard<'a, ()>>);

// SAFETY: the set owns its nodes, linked or removed, so their keys move with it.
unsafe impl<T: Send> Send for LazySet<T> {}
// SAFETY: any thread may drop a key, and many may read it at once.
unsafe impl<T: Send + Sync> Sync for LazySet<T> {}

impl<T> Link<T> {
    cas_core::const_fn! {
        const fn to(next: *mut Node<T>) -> Self {
            Self { next: AtomicPtr::new(next), marked: AtomicBool::new(false), lock: Mutex::new(()) }
        }
    }

    fn next(&self) -> *mut Node<T> {
        // Acquire: pairs with the Release stores in `insert` and `remove`, so the node is whole.
        self.next.load(Acquire)
    }

    fn is_marked(&self) -> bool {
        // Acquire: pairs with the Release in `remove`, so all that came before it is visible.
        self.marked.load(Acquire)
    }

    /// Whether the node is unmarked. If not, it first waits until the node is unlinked.
    fn is_settled(&self) -> bool {
        let marked = self.is_marked();
        if marked {
            drop(self.lock.lock());
        }
        !marked
    }
}

impl<T> LazySet<T> {
    cas_core::const_fn! {
        /// An empty set.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                head: Link::to(ptr::null_mut()),
                generations: Generations::new(),
                owns: PhantomData,
            }
        }
    }

    /// The nodes that one walk meets, marked or not.
    fn nodes<'a>(&'a self, _: &'a Pin) -> impl Iterator<Item = &'a Node<T>> {
        let mut link = &self.head;
        iter::from_fn(move || {
            // SAFETY: it was linked at some time since the pin: a removed node keeps the successor
            // that it had when it was unlinked.
            let node = unsafe { link.next().as_ref() }?;
            link = &node.link;
            Some(node)
        })
    }

    /// Walks to the first node that is not less than `key`, with no regard for locks or marks.
    #[inline]
    fn search<'a, Q: Ord + ?Sized>(&'a self, _: &'a Pin, key: &Q) -> Window<'a, T>
    where
        T: Borrow<Q>,
    {
        let mut pred = &self.head;
        loop {
            let curr = pred.next();
            // SAFETY: the pin keeps every node that a walk from the head meets, as in `nodes`.
            let node = unsafe { curr.as_ref() };
            match node.map(|node| (node.key.borrow().cmp(key), &node.link)) {
                Some((Less, link)) => pred = link,
                Some((Equal, link)) => {
                    return Window {
                        pred,
                        curr,
                        found: Some(link),
                    };
                }
                _ => {
                    return Window {
                        pred,
                        curr,
                        found: None,
                    };
                }
            }
        }
    }

    /// Searches and locks, until what it found is still in the list and still adjacent.
    fn lock_window<'a, Q>(&'a self, pin: &'a Pin, key: &Q) -> (Window<'a, T>, Locks<'a>)
    where
        T: Borrow<Q>,
        Q: Ord + ?Sized,
    {
        loop {
            let window = self.search(pin, key);
            let Window { pred, curr, .. } = window;
            // SAFETY: `search` met the node under `pin`.
            let next = unsafe { curr.as_ref() };
            let locks = (pred.lock.lock(), next.map(|node| node.link.lock.lock()));
            // Then `curr` is not marked either: its remover would have changed `pred.next`.
            if !pred.marked.load(Relaxed) && pred.next.load(Relaxed) == curr {
                return (window, locks);
            }
        }
    }

    /// The node that `pick` takes from a walk, once that is one that is not being removed.
    fn end<'a>(&'a self, pick: impl Fn() -> Option<&'a Node<T>>) -> Option<&'a T> {
        loop {
            let node = pick()?;
            if node.link.is_settled() {
                return Some(&node.key);
            }
        }
    }

    fn take_first(&mut self) -> Option<T> {
        let first = self.head.next.load(Relaxed);
        // SAFETY: no call is running, a linked node is not retired, and the head moves past it.
        let node = (!first.is_null()).then(|| unsafe { Box::from_raw(first) })?;
        self.head.next.store(node.link.next.load(Relaxed), Relaxed);
        Some(node.key)
    }
}

impl<T: Ord> LazySet<T> {
    /// Adds `key`, and says whether it was absent. If not, the set keeps its own and drops `key`.
    ///
    /// ```
    /// let set = cas_list::LazySet::new();
    /// assert_eq!((set.insert(7), set.insert(7)), (true, false));
    /// ```
    #[doc(alias = "add")]
    pub fn insert(&self, key: T) -> bool {
        // Locals, so they are released before a refused `key` is dropped.
        let pin = self.generations.pin();
        let (window, _locks) = self.lock_window(&pin, &key);
        if window.found.is_some() {
            return false;
        }
        let link = Link::to(window.curr);
        let node = Box::into_raw(Box::new(Node { link, key }));
        // Release: pairs with the load in `Link::next`.
        window.pred.next.store(node, Release);
        true
    }

    /// Removes `key`, and says whether it was present. It may drop keys removed earlier, and a
    /// panic in one of those drops comes after the removal.
    ///
    /// ```
    /// let set = cas_list::LazySet::from([String::from("ash")]);
    /// assert_eq!((set.remove("ash"), set.remove("ash")), (true, false));
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let pin = self.generations.pin();
        let (window, locks) = self.lock_window(&pin, key);
        let Window {
            pred,
            curr,
            found: Some(link),
        } = window
        else {
            return false;
        };
        // Release: pairs with the load in `Link::is_marked`.
        // No model: the pin's fence has released all that came before the call.
        link.marked.store(true, Release);
        // Release: pairs with the load in `Link::next`.
        pred.next.store(link.next.load(Relaxed), Release);
        drop(locks);
        // SAFETY: we alone unlinked the box, and every walk is pinned.
        unsafe { self.generations.retire(curr, pin) };
        true
    }

    /// Whether `key` is present. It takes no lock, and its search never restarts.
    ///
    /// ```
    /// let set = cas_list::LazySet::from([String::from("ash")]);
    /// assert!(set.contains("ash") && !set.contains("elm"));
    /// ```
    #[doc(alias = "contains_key")]
    #[must_use]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let pin = self.generations.pin();
        let found = self.search(&pin, key).found;
        found.is_some_and(|link| !link.is_marked())
    }

    /// The number of keys that a [`fold`](Self::fold) visits.
    #[must_use]
    pub fn len(&self) -> usize {
        self.fold(0, |count, _| count + 1)
    }

    /// Whether the set holds no key.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        let pin = self.generations.pin();
        self.end(|| self.nodes(&pin).next()).is_none()
    }

    /// Folds the keys in ascending order. Keys that come or go meanwhile may or may not be among
    /// them. `step` may call the set, and nothing removed is freed until the fold ends.
    ///
    /// ```
    /// let set = cas_list::LazySet::from([3, 1, 2]);
    /// assert_eq!(set.fold(0, |digits, key| 10 * digits + key), 123);
    /// ```
    #[doc(alias("for_each", "iter"))]
    pub fn fold<A>(&self, init: A, mut step: impl FnMut(A, &T) -> A) -> A {
        let pin = self.generations.pin();
        self.nodes(&pin)
            .filter(|node| !node.link.is_marked())
            .fold(init, |so_far, node| step(so_far, &node.key))
    }

    /// A clone of the least key.
    ///
    /// ```
    /// let set = cas_list::LazySet::from([3, 1, 2]);
    /// assert_eq!((set.first(), set.last()), (Some(1), Some(3)));
    /// ```
    #[doc(alias("front", "min"))]
    #[must_use]
    pub fn first(&self) -> Option<T>
    where
        T: Clone,
    {
        let pin = self.generations.pin();
        self.end(|| self.nodes(&pin).next()).cloned()
    }

    /// A clone of the greatest key.
    #[doc(alias("back", "max"))]
    #[must_use]
    pub fn last(&self) -> Option<T>
    where
        T: Clone,
    {
        let pin = self.generations.pin();
        self.end(|| self.nodes(&pin).last()).cloned()
    }
}

super::common::set_traits!(LazySet);
