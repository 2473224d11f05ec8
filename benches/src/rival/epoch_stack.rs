//! Treiber's stack on crossbeam-epoch, with back-off.

use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_epoch::{Atomic, Owned};
use crossbeam_utils::{Backoff, CachePadded};

struct Node<T> {
    value: ManuallyDrop<T>,
    below: Atomic<Node<T>>,
}

pub struct EpochStack<T> {
    top: CachePadded<Atomic<Node<T>>>,
}

impl<T> EpochStack<T> {
    pub fn new() -> Self {
        let top = CachePadded::new(Atomic::null());
        Self { top }
    }

    #[inline]
    pub fn push(&self, value: T) {
        let mut node = Owned::new(Node {
            value: ManuallyDrop::new(value),
            below: Atomic::null(),
        });
        // SAFETY: a push follows no pointer, so it can skip the cost of pinning.
        let guard = unsafe { crossbeam_epoch::unprotected() };
        let backoff = Backoff::new();
        loop {
            let top = self.top.load(Relaxed, guard);
            node.below.store(top, Relaxed);
            // Release: pairs with the Acquire load in `pop`, which then sees the node's fields.
            match (self.top).compare_exchange(top, node, Release, Relaxed, guard) {
                Ok(_) => return,
                Err(lost) => node = lost.new,
            }
            backoff.spin();
        }
    }

    #[inline]
    pub fn pop(&self) -> Option<T> {
        let guard = &crossbeam_epoch::pin();
        let backoff = Backoff::new();
        loop {
            // Acquire: pairs with the Release CAS in `push`.
            let top = self.top.load(Acquire, guard);
            // SAFETY: the node was linked after this thread was pinned, so it isn't freed yet.
            let node = unsafe { top.as_ref() }?;
            let below = node.below.load(Relaxed, guard);
            let swapped = (self.top).compare_exchange(top, below, Relaxed, Relaxed, guard);
            if swapped.is_ok() {
                // SAFETY: winning the CAS unlinked the node and made this thread the value's only
                // owner; freeing the node later doesn't drop the value.
                return Some(unsafe {
                    guard.defer_destroy(top);
                    ptr::read(&*node.value)
                });
            }
            backoff.spin();
        }
    }
}

impl<T> Drop for EpochStack<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}
