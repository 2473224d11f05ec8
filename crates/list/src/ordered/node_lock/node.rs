//! The nodes of a `NodeLockList`, and the lock in each.

use std::{mem, ptr};

use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use cas_core::sync::{Mutex, MutexGuard, UnsafeCell};

pub(super) struct Node<T> {
    pub(super) value: T,
    pub(super) next: Link<T>,
    /// Written only before the node is shared.
    entry: UnsafeCell<Entry<T>>,
}

/// The record of an insert, kept in the first node that it added. The others' stamps are 0.
pub(super) struct Entry<T> {
    /// Twice the insert's stamp, plus one if it was an *inner* insert: one not at the very end.
    packed: u64,
    /// The node of the last inner insert before it, if no removal came between.
    older: *mut Node<T>,
}

impl<T> Entry<T> {
    pub(super) fn new(stamp: u64, is_inner: bool, older: *mut Node<T>) -> Self {
        let packed = stamp << 1 | u64::from(is_inner);
        Self { packed, older }
    }
}

impl<T> Node<T> {
    fn entry<R>(&self, read: impl FnOnce(&Entry<T>) -> R) -> R {
        // SAFETY: nobody writes the entry of a node that is shared.
        self.entry.with(|entry| read(unsafe { &*entry }))
    }

    /// How many values had ever been added, once this node's insert took effect.
    pub(super) fn stamp(&self) -> u64 {
        self.entry(|entry| entry.packed >> 1)
    }

    pub(super) fn is_inner(&self) -> bool {
        self.entry(|entry| entry.packed & 1 == 1)
    }

    pub(super) fn older(&self) -> *mut Self {
        self.entry(|entry| entry.older)
    }
}

/// A pointer to the next node, which an insert locks and a search only reads.
pub(super) struct Link<T> {
    /// Null at the end, and `BUSY` while the lock's holder may take effect before it has linked.
    target: AtomicPtr<Node<T>>,
    lock: Mutex<()>,
}

impl<T> Link<T> {
    /// Misaligned, so no node's address.
    const BUSY: *mut Node<T> = ptr::without_provenance_mut(1);

    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self { target: AtomicPtr::new(ptr::null_mut()), lock: Mutex::new(()) }
        }
    }

    /// The next node. Waits if an insert is just rewriting the link.
    #[inline]
    pub(super) fn follow(&self) -> *mut Node<T> {
        // Acquire: pairs with the Release in `Locked::set`, to see a node newer than the search.
        let target = self.target.load(Acquire);
        if target == Self::BUSY {
            self.wait()
        } else {
            target
        }
    }

    #[cold]
    fn wait(&self) -> *mut Node<T> {
        self.lock().get()
    }

    pub(super) fn lock(&self) -> Locked<'_, T> {
        Locked {
            _guard: self.lock.lock(),
            target: &self.target,
        }
    }

    /// For a link that no other thread can reach.
    pub(super) fn get_unshared(&self) -> *mut Node<T> {
        self.target.load(Relaxed)
    }

    /// For a link that no other thread can reach.
    pub(super) fn set_unshared(&self, target: *mut Node<T>) {
        self.target.store(target, Relaxed);
    }
}

/// A link, and its lock.
pub(super) struct Locked<'a, T> {
    target: &'a AtomicPtr<Node<T>>,
    _guard: MutexGuard<'a, ()>,
}

impl<T> Locked<'_, T> {
    pub(super) fn get(&self) -> *mut Node<T> {
        self.target.load(Relaxed)
    }

    /// Makes searches wait here until [`set`](Self::set), which must follow.
    pub(super) fn hold_searches(&self) {
        self.target.store(Link::BUSY, Relaxed);
    }

    pub(super) fn set(self, target: *mut Node<T>) {
        // Release: pairs with the Acquire in `Link::follow`.
        self.target.store(target, Release);
    }
}

/// Owns nodes that are not yet in the list, so that they are made and dropped outside its lock.
pub(super) struct Run<T> {
    // Both mean nothing if `len` is 0, and nor does the link of the last.
    first: *mut Node<T>,
    last: *mut Node<T>,
    len: usize,
}

impl<T> Run<T> {
    const EMPTY: Self = Self {
        first: ptr::null_mut(),
        last: ptr::null_mut(),
        len: 0,
    };

    pub(super) fn of(value: T) -> Self {
        let mut run = Self::EMPTY;
        run.push_back(value);
        run
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    fn push_back(&mut self, value: T) {
        let entry = UnsafeCell::new(Entry::new(0, false, ptr::null_mut()));
        let node = Box::into_raw(Box::new(Node {
            value,
            next: Link::new(),
            entry,
        }));
        let before = mem::replace(&mut self.last, node);
        if self.len == 0 {
            self.first = node;
        } else {
            // SAFETY: the run owns it.
            unsafe { &*before }.next.set_unshared(node);
        }
        self.len += 1;
    }

    pub(super) fn pop_front(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: the run owned it, and no longer counts it.
        let node = unsafe { Box::from_raw(self.first) };
        self.first = node.next.get_unshared();
        Some(node.value)
    }

    /// Records `entry`, makes `after` follow the run, and gives its first node and its last.
    pub(super) fn prepare(
        &mut self,
        entry: Entry<T>,
        after: *mut Node<T>,
    ) -> (*mut Node<T>, *mut Node<T>) {
        assert!(self.len > 0, "an empty run is never linked");
        // SAFETY: the run owns them.
        let (first, last) = unsafe { (&*self.first, &*self.last) };
        // SAFETY: no other thread has seen the node.
        first.entry.with_mut(|place| unsafe { *place = entry });
        last.next.set_unshared(after);
        (self.first, self.last)
    }

    /// Leaves the nodes to the list that they have joined.
    pub(super) fn give_up(&mut self) {
        self.len = 0;
    }
}

impl<T> FromIterator<T> for Run<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut run = Self::EMPTY;
        values.into_iter().for_each(|value| run.push_back(value));
        run
    }
}

impl<T> Drop for Run<T> {
    fn drop(&mut self) {
        cas_core::drop_all(|| self.pop_front());
    }
}
