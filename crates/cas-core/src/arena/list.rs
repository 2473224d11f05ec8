//! Treiber's stack of nodes, on names that never come back.

use crate::Backoff;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};
use crate::sync::atomic::{AtomicU32, AtomicU64};

use super::blocks::{Blocks, Node};
use super::id::Id;

/// A last-in, first-out list of one arena's nodes.
#[derive(Debug, Default)]
pub struct List {
    top: AtomicU64,
    /// Counts the attempts on the top, for the back-off. A race may lose some.
    attempts: AtomicU32,
}

impl List {
    crate::const_fn! {
        /// An empty list.
        pub const fn new() -> Self {
            Self { top: AtomicU64::new(Id::NONE), attempts: AtomicU32::new(0) }
        }
    }

    /// The name of the node on top.
    #[inline(always)]
    pub fn top(&self) -> Option<Id> {
        // SeqCst: pairs with the CAS in `replace`, so we see the node as it was pushed. Acquire would
        // do for one stack; a single order keeps two linearizable together.
        Id::from_bits(self.top.load(SeqCst))
    }

    #[inline(always)]
    fn replace(&self, old: u64, new: u64) -> bool {
        // SeqCst: pairs with the load in `top`.
        let is_replaced = self.top.compare_exchange(old, new, SeqCst, Relaxed).is_ok();
        // Under loom nobody reads the count, and it would only multiply the executions.
        if cfg!(not(loom)) {
            (self.attempts).store(self.attempts.load(Relaxed).wrapping_add(1), Relaxed);
        }
        is_replaced
    }

    /// Links `node`, which is the caller's, under a name that this list has never held.
    #[inline(always)]
    pub fn push<T>(&self, id: Id, node: &Node<T>) {
        let attempt = move || {
            let top = self.top.load(Relaxed);
            node.next.store(top, Relaxed);
            self.replace(top, id.bits()).then_some(())
        };
        attempt().unwrap_or_else(|| self.retry(attempt));
    }

    /// Unlinks the top node, which is then the caller's.
    ///
    /// # Safety
    ///
    /// The list holds only nodes of `blocks`.
    #[inline(always)]
    pub(super) unsafe fn pop<'a, T>(&self, blocks: &'a Blocks<T>) -> Option<(Id, &'a Node<T>)> {
        let attempt = move || {
            let Some(id) = self.top() else {
                return Some(None);
            };
            // SAFETY: by the caller's promise, and `top` has acquired the node.
            let node = unsafe { blocks.node(id) };
            // If the node has moved on, `next` is stale, and the CAS fails since the name is gone.
            let is_ours = self.replace(id.bits(), node.next.load(Relaxed));
            is_ours.then_some(Some((id, node)))
        };
        attempt().unwrap_or_else(|| self.retry(attempt))
    }

    /// Out of line, so that the usual call has no loop.
    #[cold]
    #[inline(never)]
    fn retry<R>(&self, attempt: impl Fn() -> Option<R>) -> R {
        let mut backoff = Backoff::starting_at(4);
        loop {
            backoff.wait_out(|| self.attempts.load(Relaxed));
            if let Some(result) = attempt() {
                return result;
            }
        }
    }
}
