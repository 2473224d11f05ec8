//! A list whose inserts share the list's lock, and lock only the node that they follow.
//!
//! Node locks alone keep the links whole, but not the answers linearizable: an insert can land
//! behind a search, which then misses the first match, or copies a list that never was. So inserts
//! also form a log, and one CAS on its newest entry is where each takes effect.
//!
//! - A search notes the log's position, and skips the nodes that came later. Nothing is removed
//!   while it shares the lock, so what remains is the list of that moment.
//! - `insert_after` searches like that too. Before its CAS it checks that no equal value has been
//!   put ahead of its match since. An append cannot be, so the log links only the *inner* inserts.

mod node;

use std::marker::PhantomData;
use std::{iter, ptr};

use cas_core::sync::RwLock;
use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use node::{Entry, Link, Locked, Node, Run};

/// How many lost races and extra comparisons `insert_after` accepts, beyond a quarter of its search.
/// Then it takes the list's lock exclusively, and so must win.
const PATIENCE: usize = if cfg!(loom) { 2 } else { 16 };

/// A list in insertion order, with a readers-writer lock and a mutex in each node, so that searches
/// and inserts all run together.
///
/// ```
/// let list: cas_list::NodeLockList<u32> = [10, 20].into_iter().collect();
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.insert_after(&10, 11));
///     scope.spawn(|| list.insert_after(&20, 21));
///     scope.spawn(|| list.push_back(30));
/// });
/// assert_eq!(list.to_vec(), [10, 11, 20, 21, 30]);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, also among equal values: a match is the first at the instant when
/// the call takes effect, and `to_vec` is the list of one instant.
///
/// | Call                         | Progress | Holds the list's lock | Takes effect at                    | Time   |
/// |------------------------------|----------|-----------------------|------------------------------------|--------|
/// | `push_back`, `push_back_all` | blocking | shared, and one node  | the CAS that logs it               | O(1)   |
/// | `insert_after`               | blocking | shared, and one node  | that CAS, or if refused as `find`  | O(*n*) |
/// | `remove`                     | blocking | exclusively           | any point under the lock           | O(*n*) |
/// | `contains`, `find`, `to_vec` | blocking | shared                | the load of the log's newest entry | O(*n*) |
/// | `len`, `is_empty`            | blocking | shared                | the same load                      | O(1)   |
///
/// A node is locked only while its link is rewritten, never while values are compared.
///
/// An `insert_after` takes about the time of one search, whatever runs beside it. It compares no
/// value that is appended meanwhile, and each value inserted meanwhile at most twice. If those are
/// many, or it keeps losing races, it finishes with the list's lock held exclusively, so that other
/// inserts cannot starve it. Only a `remove` at that moment makes it search anew. Searches and
/// inserts cannot starve a `remove`, as in [`RwList`](crate::RwList).
///
#[doc = include_str!("../users_code.md")]
///
/// Do not share one between a program and a [shared library](crate#shared-libraries).
///
/// # Memory
///
/// A new list allocates nothing. Each value has a node, 40 bytes for a `u64`, which `remove` frees.
///
/// # When to pick something else
///
/// What runs together is the search in `insert_after`. For appends, for short lists, or with many
/// removals, [`MutexList`](crate::MutexList) is faster and smaller.
#[doc(alias = "LinkedList")]
pub struct NodeLockList<T> {
    /// Nodes are freed only under this lock, held exclusively. So a `&Base` keeps them all alive.
    base: RwLock<Base>,
    head: Link<T>,
    /// The last node, or null. Whoever links a node after it moves it on, before unlocking.
    tail: AtomicPtr<Node<T>>,
    /// The node that records the latest insert. A removal empties the log, and leaves null.
    newest: AtomicPtr<Node<T>>,
    owns: PhantomData<T>,
}

#[derive(Clone, Copy)]
struct Base {
    /// The stamp when the log was last empty.
    stamp: u64,
    /// How many values have ever been removed.
    removed: u64,
}

/// A position in the log, and the counts there.
struct Moment<T> {
    newest: *mut Node<T>,
    /// The node of the latest inner insert in the log, or null.
    inner: *mut Node<T>,
    stamp: u64,
    len: usize,
}

/// The first value that equals an anchor, in the list as it was at `stamp`.
struct Match<T> {
    node: *const Node<T>,
    stamp: u64,
    /// How many values the search passed.
    position: usize,
}

// SAFETY: the list owns its nodes, and they point only at each other.
unsafe impl<T: Send> Send for NodeLockList<T> {}
// SAFETY: links are atomic. Any thread may drop a value, and two may read it at once.
unsafe impl<T: Send + Sync> Sync for NodeLockList<T> {}

impl<T> NodeLockList<T> {
    cas_core::const_fn! {
        /// An empty list.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                base: RwLock::new(Base { stamp: 0, removed: 0 }),
                head: Link::new(),
                tail: AtomicPtr::new(ptr::null_mut()),
                newest: AtomicPtr::new(ptr::null_mut()),
                owns: PhantomData,
            }
        }
    }

    /// Adds `value` at the back.
    #[doc(alias = "push")]
    pub fn push_back(&self, value: T) {
        self.append(Run::of(value));
    }

    /// Adds `values` at the back, all at once and with nothing between them.
    ///
    /// The iterator runs first, with no lock held, so it may call this list. If it panics, nothing
    /// is added.
    ///
    /// ```
    /// let list = cas_list::NodeLockList::from([1]);
    /// list.push_back_all([2, 3]);
    /// assert_eq!(list.to_vec(), [1, 2, 3]);
    /// ```
    #[doc(alias("append", "extend", "addAll"))]
    pub fn push_back_all(&self, values: impl IntoIterator<Item = T>) {
        self.append(values.into_iter().collect());
    }

    /// The number of values.
    #[must_use]
    pub fn len(&self) -> usize {
        self.now(&self.base.read()).len
    }

    pub(super) fn find_map<R>(&self, mut visit: impl FnMut(&T) -> Option<R>) -> Option<R> {
        let base = self.base.read();
        self.nodes(&base, &self.now(&base))
            .find_map(|node| visit(&node.value))
    }

    fn now(&self, base: &Base) -> Moment<T> {
        // SeqCst: acquires from the CAS in `try_link`, in one order with it. So this sees the
        // logged nodes, and each link that they belong in either rewritten or busy.
        let newest = self.newest.load(SeqCst);
        // SAFETY: `base` keeps it alive.
        let (stamp, inner) = match unsafe { newest.as_ref() } {
            Some(node) if node.is_inner() => (node.stamp(), newest),
            Some(node) => (node.stamp(), node.older()),
            None => (base.stamp, newest),
        };
        Moment {
            newest,
            inner,
            stamp,
            len: (stamp - base.removed) as usize,
        }
    }

    /// The nodes that were in the list at `moment`.
    fn nodes<'a>(
        &'a self,
        _: &'a Base,
        moment: &Moment<T>,
    ) -> impl Iterator<Item = &'a Node<T>> + use<'a, T> {
        let (mut link, stamp) = (&self.head, moment.stamp);
        let all = iter::from_fn(move || {
            // SAFETY: the base keeps it alive.
            let node = unsafe { link.follow().as_ref() }?;
            link = &node.next;
            Some(node)
        });
        // A later batch is stamped only on its first node, but lies beyond all that is taken.
        all.filter(move |node| node.stamp() <= stamp)
            .take(moment.len)
    }

    /// The link that follows `node`, or the head if that is null.
    ///
    /// # Safety
    ///
    /// `node` is null, or is in this list and stays there while the link is used.
    unsafe fn link_after(&self, node: *mut Node<T>) -> &Link<T> {
        // SAFETY: by the caller's promise.
        unsafe { node.as_ref() }.map_or(&self.head, |node| &node.next)
    }

    fn append(&self, mut run: Run<T>) {
        let base = self.base.read();
        while run.len() > 0 {
            // Acquire: pairs with the Release in `try_link`, to see the node's link and lock.
            let tail = self.tail.load(Acquire);
            // SAFETY: `base` keeps it in the list.
            let link = unsafe { self.link_after(tail) }.lock();
            // If a node follows by now, the tail has moved on too.
            if link.get().is_null() {
                self.try_link(link, &mut run, &self.now(&base));
            }
        }
    }

    /// Logs `run` and empties it into `link`, unless another insert has taken effect since
    /// `moment`. The caller has held the list's lock since then.
    fn try_link(&self, link: Locked<'_, T>, run: &mut Run<T>, moment: &Moment<T>) -> bool {
        let after = link.get();
        let stamp = moment.stamp + run.len() as u64;
        let entry = Entry::new(stamp, !after.is_null(), moment.inner);
        let (first, last) = run.prepare(entry, after);

        link.hold_searches();
        // SeqCst: releases the run and the busy link to `now`, in one order with it.
        if self
            .newest
            .compare_exchange(moment.newest, first, SeqCst, Relaxed)
            .is_err()
        {
            link.set(after);
            return false;
        }
        run.give_up();
        if after.is_null() {
            // Release: pairs with the Acquire in `append`. It comes before the link is set, since
            // from then on others may insert after the run and move the tail further.
            self.tail.store(last, Release);
        }
        link.set(first);
        true
    }

    /// Takes out the node after `before`.
    ///
    /// # Safety
    ///
    /// `base` is this list's, and `before` is null or in this list.
    unsafe fn cut(&self, base: &mut Base, before: *mut Node<T>) -> Option<Box<Node<T>>> {
        // SAFETY: by the caller's promise.
        let link = unsafe { self.link_after(before) };
        let node = ptr::NonNull::new(link.get_unshared())?;
        // The log may lead to the node, so it is emptied into the base.
        base.stamp = self.now(base).stamp;
        base.removed += 1;
        self.newest.store(ptr::null_mut(), Relaxed);

        // SAFETY: `&mut Base` excludes every other call, and the link and tail are rewritten below.
        let node = unsafe { Box::from_raw(node.as_ptr()) };
        let after = node.next.get_unshared();
        link.set_unshared(after);
        if after.is_null() {
            self.tail.store(before, Relaxed);
        }
        Some(node)
    }

    pub(super) fn pop_front(&mut self) -> Option<T> {
        let mut base = *self.base.get_mut();
        // SAFETY: it is this list's base, only copied out so that `self` can be lent beside it.
        let node = unsafe { self.cut(&mut base, ptr::null_mut()) };
        *self.base.get_mut() = base;
        node.map(|node| node.value)
    }
}

impl<T: PartialEq> NodeLockList<T> {
    /// Puts `value` right after the first value that equals `anchor`.
    ///
    /// ```
    /// let list = cas_list::NodeLockList::from([1, 1]);
    /// assert_eq!((list.insert_after(&1, 2), list.insert_after(&9, 3)), (Ok(()), Err(3)));
    /// assert_eq!(list.to_vec(), [1, 2, 1]);
    /// ```
    ///
    /// # Errors
    ///
    /// Hands `value` back if none does.
    pub fn insert_after(&self, anchor: &T, value: T) -> Result<(), T> {
        let mut run = Run::of(value);
        let shared = self.base.read();
        let removed = shared.removed;
        let outcome = (self.search(&shared, anchor, None))
            .map(|found| self.try_insert(&shared, anchor, found, &mut run));
        drop(shared);
        if let Some(Err(found)) = outcome {
            let base = self.base.write();
            // A removal between the two locks may have freed the match.
            let earlier = (base.removed == removed).then_some(&found);
            if let Some(found) = self.search(&base, anchor, earlier) {
                let inserted = self.try_insert(&base, anchor, found, &mut run);
                debug_assert!(inserted.is_ok(), "no other insert is running");
            }
        }
        run.pop_front().map_or(Ok(()), Err)
    }

    /// Finds `anchor` in the list as it is now. Given an `earlier` match that is still in the list,
    /// it compares only the values that have been put ahead of that.
    fn search(&self, base: &Base, anchor: &T, earlier: Option<&Match<T>>) -> Option<Match<T>> {
        let moment = self.now(base);
        let matches = |node: &Node<T>| match earlier {
            Some(earlier) if node.stamp() <= earlier.stamp => ptr::eq(node, earlier.node),
            _ => node.value == *anchor,
        };
        let mut nodes = self.nodes(base, &moment).enumerate();
        let (position, node) = nodes.find(|(_, node)| matches(node))?;
        Some(Match {
            node,
            stamp: moment.stamp,
            position,
        })
    }

    /// Empties `run` in after the first value that equals `anchor`, which was `found` under `base`.
    /// If other inserts keep coming first, it returns the latest match.
    fn try_insert(
        &self,
        base: &Base,
        anchor: &T,
        mut found: Match<T>,
        run: &mut Run<T>,
    ) -> Result<(), Match<T>> {
        let mut budget = PATIENCE + found.position / 4;
        while budget > 0 {
            let moment = self.now(base);
            // SAFETY: `base` keeps the logged nodes alive.
            let follow = |node: *mut Node<T>| unsafe { node.as_ref() };
            let mut newer = iter::successors(follow(moment.inner), |node| follow(node.older()))
                .take_while(|node| node.stamp() > found.stamp);
            let count = newer.clone().take(budget).count();
            if count == budget {
                break;
            }
            budget -= count + 1;
            if newer.any(|node| node.value == *anchor) {
                // The log does not say whether it lies ahead of the match.
                found = self.search(base, anchor, Some(&found)).unwrap_or(found);
                continue;
            }
            found.stamp = moment.stamp;
            // SAFETY: `base` keeps it alive.
            let link = unsafe { &(*found.node).next }.lock();
            if self.try_link(link, run, &moment) {
                return Ok(());
            }
        }
        Err(found)
    }

    /// Removes the first value that equals `value`, and says whether there was one.
    ///
    /// ```
    /// let list = cas_list::NodeLockList::from([1, 2, 1]);
    /// assert!(list.remove(&1));
    /// assert_eq!(list.to_vec(), [2, 1]);
    /// ```
    pub fn remove(&self, value: &T) -> bool {
        let mut base = self.base.write();
        let (mut before, mut next) = (ptr::null_mut(), self.head.get_unshared());
        // SAFETY: `base` keeps it alive.
        while let Some(node) = unsafe { next.as_ref() }.filter(|node| node.value != *value) {
            (before, next) = (next, node.next.get_unshared());
        }
        // SAFETY: `before` was found in this list. With no match it is the last, and nothing is cut.
        let removed = unsafe { self.cut(&mut base, before) };
        drop(base);
        removed.is_some()
    }
}

impl<T> Drop for NodeLockList<T> {
    fn drop(&mut self) {
        cas_core::drop_all(|| self.pop_front());
    }
}
