//! Whose hazard pointers guard a structure.

use std::{fmt, ptr};

use super::guard::Guard;
use super::pool::{Node, Pool};
use crate::registry::{Local, Registry, Slot};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::Relaxed;

/// The hazard pointers that guard one structure, whichever copy of this crate calls it.
///
/// A shared library has its own copy of every static, so a scan in the program would miss a
/// [`Guard::new`] in the library. A domain is one word in the structure. It binds to the first copy
/// that uses it, and every other copy then announces and retires there, at a higher cost. A library
/// that has used the structure must stay loaded.
///
/// ```
/// use cas_core::hazard::Domain;
/// use cas_core::sync::atomic::{AtomicPtr, Ordering::AcqRel};
///
/// let (shared, domain) = (AtomicPtr::new(Box::into_raw(Box::new(1))), Domain::new());
/// let mut guard = domain.guard();
/// let seen = guard.protect(&shared);
///
/// // SAFETY: it came from a box, the swap unlinks it, and an integer borrows nothing.
/// unsafe { domain.retire(shared.swap(std::ptr::null_mut(), AcqRel), 0) };
/// assert!(domain.is_announced(seen));
/// ```
#[doc(alias = "Collector")]
pub struct Domain {
    /// Null until the first use. It points to a static, so no ordering is needed.
    pool: AtomicPtr<Pool>,
}

impl Domain {
    crate::const_fn! {
        /// A domain that is not bound yet.
        #[must_use]
        pub const fn new() -> Self {
            Self { pool: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    /// Like [`Guard::new`], in this domain.
    ///
    /// ```
    /// let (domain, mut node) = (cas_core::hazard::Domain::new(), 7);
    /// let mut guard = domain.guard();
    /// guard.announce(&raw mut node);
    /// assert!(domain.is_announced(&raw const node));
    /// ```
    #[inline]
    #[must_use]
    pub fn guard(&self) -> Guard {
        if ptr::eq(self.pool(), Pool::get()) {
            Guard::new()
        } else {
            Guard(Slot::alone(self.registry()))
        }
    }

    /// A guard, if that takes no loop and no allocation.
    #[inline]
    pub(crate) fn try_guard(&self) -> Option<Guard> {
        let slot = Local::with(Local::free_slot).filter(|_| ptr::eq(self.pool(), Pool::get()));
        slot.map(Guard)
    }

    /// Like [`retire`](super::retire), in this domain.
    ///
    /// ```
    /// let domain = cas_core::hazard::Domain::new();
    /// let node = Box::into_raw(Box::new(vec![0_u8; 4096]));
    /// // SAFETY: it came from a box, nothing links to it, and it is only memory.
    /// unsafe { domain.retire(node, 4096) };
    /// ```
    ///
    /// # Safety
    ///
    /// As for `retire`. The node's readers have their guards from this domain.
    #[doc(alias = "defer_destroy")]
    #[inline]
    pub unsafe fn retire<T>(&self, node: *mut T, owned_bytes: usize) {
        let bytes = size_of::<T>().saturating_add(owned_bytes);
        // SAFETY: passed on from the caller.
        self.pool().retire(unsafe { Node::new(node) }, bytes);
    }

    /// Like [`retire`](Self::retire), for a node of `bytes` bytes that is no box: `free` frees it.
    ///
    /// # Safety
    ///
    /// - `node` is retired only once, and is unlinked. Its readers have their guards from this domain.
    /// - Calling `free(node)` is sound on any thread and at any later time, and does not panic.
    #[inline]
    pub unsafe fn retire_with(&self, node: *mut (), bytes: usize, free: unsafe fn(*mut ())) {
        let address = node;
        self.pool().retire(Node { address, free }, bytes);
    }

    /// Binds this domain to the same copy of the crate as `other`.
    #[inline]
    pub(super) fn join(&self, other: &Self) {
        let pool = other.pool();
        if cfg!(not(loom)) && !ptr::eq(self.pool.load(Relaxed), pool) {
            assert!(ptr::eq(self.bind(pool), pool), "bound to another domain");
        }
    }

    /// Like [`is_announced`](super::is_announced), in this domain.
    #[must_use]
    pub fn is_announced<T>(&self, address: *const T) -> bool {
        self.registry().is_announced(address.addr())
    }

    /// How many threads' hazard pointers a scan reads. Spread its cost over as many retires.
    ///
    /// ```
    /// let domain = cas_core::hazard::Domain::new();
    /// let _guard = domain.guard();
    /// assert!(domain.scan_cost() >= 1);
    /// ```
    #[inline]
    #[must_use]
    pub fn scan_cost(&self) -> usize {
        self.registry().records()
    }

    #[inline]
    pub(super) fn registry(&self) -> &'static Registry {
        let pool = self.pool();
        if ptr::eq(pool, Pool::get()) {
            Registry::get()
        } else {
            (pool.registry)()
        }
    }

    #[inline]
    fn pool(&self) -> &'static Pool {
        // A model has one copy of the crate, and this load would only multiply its executions.
        if cfg!(loom) || ptr::eq(self.pool.load(Relaxed), Pool::get()) {
            Pool::get()
        } else {
            self.bind(Pool::get())
        }
    }

    #[cold]
    fn bind(&self, pool: &'static Pool) -> &'static Pool {
        let own = ptr::from_ref(pool).cast_mut();
        let bound = (self.pool).compare_exchange(ptr::null_mut(), own, Relaxed, Relaxed);
        // SAFETY: it is a static of a copy of this crate, which stays loaded.
        unsafe { &*bound.err().unwrap_or(own) }
    }
}

impl Default for Domain {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain").finish_non_exhaustive()
    }
}
