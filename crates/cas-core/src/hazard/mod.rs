//! Hazard pointers (Michael, 2004).
//!
//! A thread announces the node that it is about to read. Whoever unlinks a node *retires* it, and
//! it is freed once nobody announces it. So a stalled thread holds back only a few nodes, and
//! an address cannot come back while someone may still compare against it (ABA).
//!
//! | To                                                    | Use        |
//! |-------------------------------------------------------|------------|
//! | protect a node for one call                           | [`Guard`]  |
//! | free a node that is only memory                       | [`retire`] |
//! | drop a node that still holds a user's value           | [`Limbo`]  |
//! | share a structure with a shared library               | [`Domain`] |
//!
//! Everything here works in nested calls and in thread-local destructors. All is lock-free.
//!
//! ```
//! use cas_core::hazard::{self, Guard};
//! use cas_core::sync::atomic::{AtomicPtr, Ordering::AcqRel};
//!
//! let shared = AtomicPtr::new(Box::into_raw(Box::new(1)));
//!
//! let mut guard = Guard::new();
//! let seen = guard.protect(&shared);
//!
//! let old = shared.swap(std::ptr::null_mut(), AcqRel);
//! // SAFETY: `old` came from a box, the swap unlinked it, and an integer borrows nothing.
//! unsafe { hazard::retire(old, 0) };
//! hazard::reclaim();
//!
//! // SAFETY: `guard` still protects it.
//! assert_eq!(unsafe { *seen }, 1);
//! ```
//!
//! # Memory
//!
//! A thread gathers 8 KiB of retired nodes, where a node counts as 128 bytes at least, and adds them
//! to a pool. The pool is swept when it holds 512 bytes for each live thread, and when a thread that
//! has used a guard or retired a node ends. What a sweep finds is freed a batch at a time while the pool
//! fills again. So beside what it protects, a stalled thread holds back one batch, and a poolful if it
//! stalled while freeing.
//!
//! A scan reads one record of 8 hazard pointers for each live thread that has used one. A thread with
//! more guards takes more records, and gives them back with the guards.
//!
//! # Limits
//!
//! - Where std has no native thread-locals and keeps them under keys, it may discard a thread's
//!   state before it is handed on. Each ended thread then leaks its record and its batch.
//! - [haphazard](https://docs.rs/haphazard) reclaims the table of records. It reads the wall clock
//!   when that table changes, and panics if the clock is set before 1970.

mod announced;
mod domain;
mod guard;
mod kept;
mod limbo;
mod pool;
mod retired;

pub use domain::Domain;
pub use guard::Guard;
#[allow(deprecated)]
pub use kept::{Kept, Tag};
pub use limbo::Limbo;
pub use retired::{Link, Linked, RetiredList, Taken};

use pool::{Node, Pool};

use crate::registry::{Local, Registry};

/// Frees `node` once no hazard pointer protects it. `owned_bytes` is the heap memory that it owns
/// beyond its own size, so that large blocks are swept sooner.
///
/// # Safety
///
/// - `node` came from [`Box::into_raw`], is not zero-sized, and is retired only once.
/// - It is unlinked: a thread that protects it from now on will fail to validate it.
/// - Dropping it is sound on any thread and at any later time, even after the lifetimes in `T` have
///   ended, and does not panic. For a node that holds a user's value, use [`Limbo`].
#[doc(alias = "defer_destroy")]
#[inline]
pub unsafe fn retire<T>(node: *mut T, owned_bytes: usize) {
    let bytes = size_of::<T>().saturating_add(owned_bytes);
    // SAFETY: passed on from the caller.
    Pool::get().retire(unsafe { Node::new(node) }, bytes);
}

/// Sweeps now: frees the unprotected nodes among those that this thread has retired, and those
/// in the pool, unless another thread is sweeping them.
#[doc(alias("eager_reclaim", "flush"))]
#[inline(never)]
pub fn reclaim() {
    Pool::get().sweep();
}

/// Whether some thread announces `address`, for a structure that reclaims by a rule of its own.
///
/// If not, and the address was unlinked before this call, no thread protects it or can come to, and
/// all that earlier readers did happens before the return. It reads every hazard pointer.
///
/// ```
/// use cas_core::hazard::{self, Guard};
///
/// let mut node = 1;
/// let mut guard = Guard::new();
/// guard.announce(&raw mut node);
/// assert!(hazard::is_announced(&raw const node));
/// guard.clear();
/// assert!(!hazard::is_announced(&raw const node));
/// ```
#[must_use]
pub fn is_announced<T>(address: *const T) -> bool {
    Registry::get().is_announced(address.addr())
}

/// Hands back this thread's idle hazard pointers, and frees what only they held back.
///
/// A thread does this by itself when it ends. Call it before a long sleep to take this thread out
/// of every scan, and to give up the blocks that [`Kept`] pointers pin.
pub fn release() {
    kept::unpin_all();
    Local::with(Local::leave);
    reclaim();
    crate::spare::clear();
}
