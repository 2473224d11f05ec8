//! The list on which everything retired waits.

use std::{fmt, mem, ptr};

use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// A lock-free list of retired nodes, linked through the nodes themselves.
///
/// [`Limbo`](super::Limbo) is this list with boxes and a scan added, and suits most structures. Use
/// the list itself for nodes that are not boxes, or that are reused. It frees nothing: empty it
/// before it is dropped.
///
/// A thread takes the whole list or nothing, so there is no ABA, and a frozen thread holds back only
/// what it took.
///
/// ```
/// use cas_core::hazard::{Link, Linked, RetiredList};
///
/// #[derive(Default)]
/// struct Block(Link<Block>);
///
/// // SAFETY: the link is a field of the block.
/// unsafe impl Linked for Block {
///     unsafe fn link<'a>(block: *mut Self) -> &'a Link<Self> {
///         // SAFETY: the caller promises that the block is alive.
///         unsafe { &(*block).0 }
///     }
/// }
///
/// let (mut a, mut b, retired) = (Block::default(), Block::default(), RetiredList::new());
/// let (a, b) = (&raw mut a, &raw mut b);
/// // SAFETY: they are on no list, and outlive this one.
/// unsafe { (retired.push(a), retired.push(b)) };
/// assert_eq!(retired.take().next_where(|block| block == a), Some(a));
/// assert!(retired.take().eq([b]));
/// ```
pub struct RetiredList<N> {
    newest: AtomicPtr<N>,
}

/// A node's place on a [`RetiredList`].
pub struct Link<N>(AtomicPtr<N>);

/// A node that can wait on a [`RetiredList`].
///
/// # Safety
///
/// `link` returns the same link for the same node, and different ones for different nodes.
pub unsafe trait Linked: Sized {
    /// The node's link.
    ///
    /// # Safety
    ///
    /// `node` is alive for `'a`.
    unsafe fn link<'a>(node: *mut Self) -> &'a Link<Self>;
}

/// The nodes taken off a [`RetiredList`], newest first. Those that it has not yielded go back when
/// it is dropped, also in a panic.
#[derive(Debug)]
pub struct Taken<'a, N: Linked> {
    list: &'a RetiredList<N>,
    rest: *mut N,
}

impl<N> Link<N> {
    /// A link on no list.
    #[must_use]
    pub fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

impl<N: Linked> RetiredList<N> {
    crate::const_fn! {
        /// An empty list.
        #[must_use]
        pub const fn new() -> Self {
            Self { newest: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    /// Adds `node`. All that this thread has done happens before the node is taken.
    ///
    /// # Safety
    ///
    /// `node` is on no list, and stays alive until a [`Taken`] has yielded it.
    pub unsafe fn push(&self, node: *mut N) {
        let mut newest = self.newest.load(Relaxed);
        loop {
            // SAFETY: nobody can take the node before the CAS below shares it.
            unsafe { N::link(node) }.0.store(newest, Relaxed);
            // Release: pairs with the Acquire in `take`.
            match self.newest.compare_exchange(newest, node, Release, Relaxed) {
                Ok(_) => return,
                Err(current) => newest = current,
            }
        }
    }

    /// Takes every node that is on the list.
    #[inline]
    pub fn take(&self) -> Taken<'_, N> {
        let mut rest = self.newest.load(Relaxed);
        if !rest.is_null() {
            // Acquire: pairs with the Release in `push`, so each unlinking precedes our scan.
            rest = self.newest.swap(ptr::null_mut(), Acquire);
        }
        Taken { list: self, rest }
    }
}

impl<N: Linked> Taken<'_, N> {
    /// The next node that `is_wanted`. Those before it go back on the list.
    pub fn next_where(&mut self, mut is_wanted: impl FnMut(*mut N) -> bool) -> Option<*mut N> {
        while !self.rest.is_null() && !is_wanted(self.rest) {
            self.put_one_back();
        }
        self.next()
    }

    fn put_one_back(&mut self) {
        if let Some(node) = self.next() {
            // SAFETY: it has just left our list, and its pusher's promise still holds.
            unsafe { self.list.push(node) };
        }
    }
}

impl<N: Linked> Iterator for Taken<'_, N> {
    type Item = *mut N;

    fn next(&mut self) -> Option<*mut N> {
        if self.rest.is_null() {
            return None;
        }
        // SAFETY: a node is alive until we have yielded it.
        let next = unsafe { N::link(self.rest) }.0.load(Relaxed);
        Some(mem::replace(&mut self.rest, next))
    }
}

impl<N: Linked> Drop for Taken<'_, N> {
    fn drop(&mut self) {
        self.next_where(|_| false);
    }
}

impl<N> Default for Link<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<N: Linked> Default for RetiredList<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<N> fmt::Debug for Link<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").finish_non_exhaustive()
    }
}

impl<N> fmt::Debug for RetiredList<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RetiredList").finish_non_exhaustive()
    }
}
