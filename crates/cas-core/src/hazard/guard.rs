//! A hazard pointer for the length of a call.

use std::fmt;

use super::pool;
use crate::registry::{Local, Slot};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed};

/// Protects one node at a time from being freed, until it is dropped.
///
/// Making one takes a few instructions: the thread keeps its hazard pointers between calls. Each
/// new node costs a fence. A guard stays on its thread.
#[doc(alias("HazardPointer", "Shield"))]
pub struct Guard(pub(super) Slot);

impl Guard {
    /// A guard that protects nothing yet.
    #[doc(alias = "pin")]
    #[inline]
    #[must_use]
    pub fn new() -> Self {
        Self(Local::with(Local::free_slot).unwrap_or_else(slot_in_new_record))
    }

    /// Loads `source` with `Acquire` and protects the result, in place of the last node.
    ///
    /// The result is safe to read provided that a node is never retired while `source` points to
    /// it. That holds for a root. For a link inside a node, check afterwards that the node that
    /// holds the link is still reachable.
    ///
    /// ```
    /// use cas_core::hazard::{self, Guard};
    /// use cas_core::sync::atomic::AtomicPtr;
    ///
    /// let (mut node, mut guard) = (7, Guard::new());
    /// let root = AtomicPtr::new(&raw mut node);
    /// assert!(hazard::is_announced(guard.protect(&root)));
    /// ```
    #[doc(alias = "load")]
    #[inline]
    pub fn protect<T>(&mut self, source: &AtomicPtr<T>) -> *mut T {
        let mut guess = source.load(Relaxed);
        loop {
            self.announce(guess);
            // Acquire: pairs with the Release that linked the node, so its contents are visible.
            // No model: the fence has acquired the guess, unless a new node has taken its address.
            let current = source.load(Acquire);
            if current == guess {
                // Not `guess`: that may point to an earlier allocation at the same address.
                return current;
            }
            guess = current;
        }
    }

    /// Announces `node`, in place of the last one, and fences.
    ///
    /// The node is protected only once the caller has seen, by a load after this call, that it is
    /// still reachable. Addresses are compared exactly, so strip any mark first.
    ///
    /// ```
    /// use cas_core::hazard::{self, Guard};
    /// use cas_core::sync::atomic::{AtomicPtr, Ordering::Acquire};
    ///
    /// let (mut node, mut guard) = (7, Guard::new());
    /// let root = AtomicPtr::new(&raw mut node);
    /// let guess = root.load(Acquire);
    /// guard.announce(guess);
    /// // Only this second look makes it safe to read.
    /// assert!(root.load(Acquire) == guess && hazard::is_announced(guess));
    /// ```
    #[doc(alias = "protect_raw")]
    #[inline]
    pub fn announce<T>(&mut self, node: *mut T) {
        self.0.announce(node.addr());
    }

    /// Stops protecting.
    #[doc(alias = "reset_protection")]
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

#[cold]
fn slot_in_new_record() -> Slot {
    pool::sweep_at_exit();
    Local::with(Local::slot_in_new_record)
}

impl Default for Guard {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}
