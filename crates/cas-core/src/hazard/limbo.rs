//! Retired nodes that still hold a user's value.
//!
//! [`retire`](super::retire) frees a node late and on any thread, which a value that borrows cannot
//! allow. So these nodes wait for the same scan on a list that their structure owns.

use std::fmt;
use std::marker::PhantomData;

use super::announced::Announced;
use super::domain::Domain;
use super::guard::Guard;
use super::retired::{Link, Linked, RetiredList};
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;

/// From this many threads on, the cost of a scan is spread over more retires than a batch.
const MANY_THREADS: usize = 128;
/// It then reads at most this many threads' records for each retire.
const RECORDS_PER_RETIRE: usize = 16;

// `repr(C)`: the node comes first, so its address is the one that hazard pointers announce.
#[repr(C)]
struct Entry<T> {
    node: T,
    next: Link<Self>,
}

// SAFETY: it is a field of the entry, which nothing else uses.
unsafe impl<T> Linked for Entry<T> {
    unsafe fn link<'a>(entry: *mut Self) -> &'a Link<Self> {
        // SAFETY: the caller promises that the entry is alive.
        unsafe { &(*entry).next }
    }
}

/// A structure's own list of retired nodes, for nodes whose drop runs a user's code.
///
/// Each node is dropped exactly once: inside a later [`retire`](Self::retire), [`tick`](Self::tick)
/// or [`collect`](Self::collect) on this limbo, or at the latest when the limbo is dropped. So `T`
/// may borrow, and its `Drop` may panic or call the structure again. Retire outside any lock.
///
/// ```
/// use cas_core::hazard::Limbo;
/// use std::sync::Arc;
///
/// let value = Arc::new(7);
/// let limbo = Limbo::new(32);
/// let node = Limbo::allocate(Arc::clone(&value));
/// // SAFETY: `node` came from `allocate`, and nothing links to it.
/// unsafe { limbo.retire(node) };
/// drop(limbo);
/// assert_eq!(Arc::strong_count(&value), 1);
/// ```
pub struct Limbo<T> {
    entries: RetiredList<Entry<T>>,
    domain: Domain,
    retired: AtomicUsize,
    batch: usize,
    owns: PhantomData<T>,
}

// SAFETY: through `&Limbo` a thread can drop a node, but never borrow one.
unsafe impl<T: Send> Sync for Limbo<T> {}

impl<T> Limbo<T> {
    crate::const_fn! {
        /// An empty limbo that collects after every `batch` retires. A batch is rounded up to a
        /// power of two, and cut so that its nodes take no more than 64 KiB. From 128 live threads on
        /// it grows with their number, to spread the cost of a scan: by 2 nodes a thread at most.
        #[must_use]
        pub const fn new(batch: usize) -> Self {
            // Under loom one, so that every model frees what it retires.
            let most = if cfg!(loom) { 1 } else { (32 << 10) / size_of::<Entry<T>>() };
            Self {
                entries: RetiredList::new(),
                domain: Domain::new(),
                retired: AtomicUsize::new(0),
                batch: if batch < most { batch } else { most }.next_power_of_two(),
                owns: PhantomData,
            }
        }
    }

    /// A guard that this limbo respects, even if it is made in a shared library: see [`Domain`].
    #[inline]
    #[must_use]
    pub fn guard(&self) -> Guard {
        self.domain.guard()
    }

    /// Makes this limbo respect the guards of `domain`, for a structure with several kinds of node.
    /// Call it before each retire, or once before any other use.
    ///
    /// # Panics
    ///
    /// If an earlier use has bound the limbo to another copy of this crate.
    #[inline]
    pub fn join(&self, domain: &Domain) {
        self.domain.join(domain);
    }

    /// Moves `node` to the heap, with room for the limbo's bookkeeping. It leaks unless it is given
    /// to [`retire`](Self::retire) or [`unwrap`](Self::unwrap).
    ///
    /// ```
    /// use cas_core::hazard::Limbo;
    ///
    /// let node = Limbo::allocate(String::from("refused"));
    /// // SAFETY: it came from `allocate`, and was never shared.
    /// assert_eq!(unsafe { Limbo::unwrap(node) }, "refused");
    /// ```
    #[must_use]
    pub fn allocate(node: T) -> *mut T {
        let next = Link::new();
        Box::into_raw(Box::new(Entry { node, next })).cast()
    }

    /// Frees a node that nobody else can reach, and returns its contents.
    ///
    /// # Safety
    ///
    /// `node` came from [`allocate`](Self::allocate), was not retired, and is never used again.
    pub unsafe fn unwrap(node: *mut T) -> T {
        // SAFETY: `allocate` made it from this box, and the caller gives it up.
        unsafe { Box::from_raw(node.cast::<Entry<T>>()) }.node
    }

    /// Drops `node` once no hazard pointer protects it. May drop earlier nodes now.
    ///
    /// ```
    /// use cas_core::hazard::Limbo;
    /// use std::rc::Rc;
    ///
    /// let (value, limbo) = (Rc::new(7), Limbo::new(1));
    /// // SAFETY: it came from `allocate`, and nothing links to it.
    /// unsafe { limbo.retire(Limbo::allocate(Rc::clone(&value))) };
    /// assert_eq!(Rc::strong_count(&value), 1);
    /// ```
    ///
    /// # Safety
    ///
    /// - `node` came from [`allocate`](Self::allocate), and is retired only once.
    /// - It is unlinked: a thread that protects it from now on will fail to validate it.
    /// - Its readers have their guards from [`guard`](Self::guard), from a domain that the limbo has
    ///   [joined](Self::join), or from [`Guard::new`] if no shared library uses the limbo.
    /// - Nobody reads it once the limbo is dropped, hazard pointer or not.
    pub unsafe fn retire(&self, node: *mut T) {
        // SAFETY: passed on from the caller.
        unsafe { self.defer(node) };
        self.tick();
    }

    /// The first half of [`retire`](Self::retire), which drops nothing and so is safe to call
    /// anywhere. Make up for it with a [`tick`](Self::tick).
    ///
    /// ```
    /// use cas_core::hazard::Limbo;
    /// use std::rc::Rc;
    ///
    /// let (value, limbo) = (Rc::new(7), Limbo::new(1));
    /// // SAFETY: it came from `allocate`, and nothing links to it.
    /// unsafe { limbo.defer(Limbo::allocate(Rc::clone(&value))) };
    /// assert_eq!(Rc::strong_count(&value), 2);
    /// limbo.tick();
    /// assert_eq!(Rc::strong_count(&value), 1);
    /// ```
    ///
    /// # Safety
    ///
    /// As for `retire`.
    pub unsafe fn defer(&self, node: *mut T) {
        // SAFETY: the caller hands us the entry.
        unsafe { self.entries.push(node.cast()) };
    }

    /// The second half of [`retire`](Self::retire): counts a node, and collects after each batch.
    pub fn tick(&self) {
        let threads = self.domain.scan_cost();
        let rounds = if threads < MANY_THREADS {
            0
        } else {
            threads / RECORDS_PER_RETIRE
        };
        let batch = (self.batch + rounds * self.batch.min(RECORDS_PER_RETIRE)).next_power_of_two();
        if self.retired.fetch_add(1, Relaxed).wrapping_add(1) & (batch - 1) == 0 {
            self.collect();
        }
    }

    /// Drops now every retired node that is unprotected, and that no other thread is busy with.
    ///
    /// ```
    /// use cas_core::hazard::Limbo;
    /// use std::rc::Rc;
    ///
    /// let (value, limbo) = (Rc::new(7), Limbo::new(32));
    /// let (node, mut guard) = (Limbo::allocate(Rc::clone(&value)), limbo.guard());
    /// guard.announce(node);
    /// // SAFETY: it came from `allocate`, and nothing links to it.
    /// unsafe { limbo.retire(node) };
    /// limbo.collect();
    /// assert_eq!(Rc::strong_count(&value), 2);
    /// drop(guard);
    /// limbo.collect();
    /// assert_eq!(Rc::strong_count(&value), 1);
    /// ```
    pub fn collect(&self) {
        let mut taken = self.entries.take();
        let announced = Announced::scan(self.domain.registry());
        while let Some(entry) = taken.next_where(|entry| !announced.contains(entry)) {
            // SAFETY: it was unlinked before the scan, which found no reader. It is dropped in place,
            // since it may be large, and so that a check sees its remains.
            drop(unsafe { Box::from_raw(entry) });
        }
    }
}

impl<T> Drop for Limbo<T> {
    fn drop(&mut self) {
        let mut taken = self.entries.take();
        // SAFETY: by the promise made to `retire`, nobody reads the nodes any more.
        crate::drop_all(|| Some(unsafe { Self::unwrap(taken.next()?.cast()) }));
    }
}

impl<T> fmt::Debug for Limbo<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Limbo")
            .field("batch", &self.batch)
            .finish_non_exhaustive()
    }
}
