//! Treiber's stack of nodes, on names that never come back.

use cas_core::Backoff;
use cas_core::sync::atomic::AtomicU64;
use cas_core::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::arena::{Arena, Node};
use super::id::Id;

pub(super) struct List {
    top: AtomicU64,
}

impl List {
    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self { top: AtomicU64::new(Id::NONE) }
        }
    }

    #[inline(always)]
    pub(super) fn top(&self) -> Option<Id> {
        // SeqCst: pairs with the CAS in `replace`, so we see the node as it was pushed. Acquire would
        // do for one stack; a single order keeps two linearizable together.
        Id::from_bits(self.top.load(SeqCst))
    }

    #[inline(always)]
    fn replace(&self, old: u64, new: u64) -> bool {
        // SeqCst: pairs with the load in `top`.
        self.top.compare_exchange(old, new, SeqCst, Relaxed).is_ok()
    }

    /// Links `node`, which is the caller's, under a name that this list has never held.
    #[inline(always)]
    pub(super) fn push<T>(&self, id: Id, node: &Node<T>) {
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
    /// The list holds only nodes of `arena`.
    #[inline(always)]
    pub(super) unsafe fn pop<'a, T>(&self, arena: &'a Arena<T>) -> Option<(Id, &'a Node<T>)> {
        let attempt = move || {
            let Some(id) = self.top() else {
                return Some(None);
            };
            // SAFETY: by the caller's promise, and `top` has acquired the node.
            let node = unsafe { arena.node(id) };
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
        let (mut backoff, mut losses) = (Backoff::starting_at(64), 0);
        loop {
            losses += 1;
            // The names count no calls, but only a tight loop wins so many races in a row.
            backoff.give_way(|_| losses > 2);
            if let Some(result) = attempt() {
                return result;
            }
        }
    }
}
