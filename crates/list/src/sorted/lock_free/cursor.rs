//! A walk down the lock-free list, under two hazard pointers.

use std::borrow::Borrow;
use std::cmp::Ordering::{Equal, Greater, Less};
use std::{mem, ptr};

use cas_core::hazard::Guard;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use cas_core::{AtomicMarked, Marked};

use super::{LockFreeSet, Node};

/// What a cursor finds behind its link.
pub(super) enum Ahead<'a, T> {
    /// The key of a node that is not removed.
    Key(&'a T),
    End,
    /// The node that holds the link is removed, so what it points to may be freed.
    Lost,
}

/// A node, and the guard that keeps it.
pub(super) struct Bookmark<T> {
    node: *const Node<T>,
    _guard: Guard,
}

impl<T> Bookmark<T> {
    /// The node's key, or `None` for the head.
    pub(super) fn key(&self) -> Option<&T> {
        // SAFETY: the guard protects the node.
        unsafe { self.node.as_ref() }.map(|node| &node.key)
    }
}

/// Stands on the link from `pred` to `curr`.
pub(super) struct Cursor<'a, T> {
    set: &'a LockFreeSet<T>,
    /// Null for the head.
    pred: *const Node<T>,
    link: *const AtomicMarked<Node<T>>,
    /// Protected once `look` has found a key or the end. Before that, only a guess.
    curr: Marked<Node<T>>,
    /// What `look` last read in `curr`'s own link.
    next: Marked<Node<T>>,
    pred_guard: Guard,
    curr_guard: Guard,
}

impl<'a, T> Cursor<'a, T> {
    #[inline(always)]
    pub(super) fn new(set: &'a LockFreeSet<T>) -> Self {
        Self {
            set,
            pred: ptr::null(),
            link: &set.head,
            curr: set.head.load(Relaxed),
            next: Marked::null(),
            pred_guard: set.limbo.guard(),
            curr_guard: set.limbo.guard(),
        }
    }

    #[inline(always)]
    fn link(&self) -> &AtomicMarked<Node<T>> {
        // SAFETY: it is the head, or is inside the node that `pred_guard` protects.
        unsafe { &*self.link }
    }

    /// The node that [`look`](Self::look) found, or null at the end.
    #[inline(always)]
    pub(super) fn curr(&self) -> Marked<Node<T>> {
        self.curr
    }

    /// Protects the node behind the link, after unlinking any removed ones in its way.
    #[inline(always)]
    pub(super) fn look(&mut self) -> Ahead<'_, T> {
        loop {
            // SAFETY: as in `link`, which would borrow the guard too.
            let link = unsafe { &*self.link };
            self.curr = link.protect_from(&mut self.curr_guard, self.curr);
            if self.curr.is_marked() {
                return Ahead::Lost;
            }
            // SAFETY: the link was unmarked after the announcement, so both its ends were linked.
            let Some(node) = (unsafe { self.curr.ptr().as_ref() }) else {
                return Ahead::End;
            };
            // Acquire: pairs with the CAS in `swing` that set it, since `unlink` passes it on.
            // No model: under loom the fences of the mark's setter and of the next reader imply it.
            self.next = node.next.load(Acquire);
            if !self.next.is_marked() {
                return Ahead::Key(&node.key);
            }
            std::hint::cold_path();
            // SAFETY: we have just seen `curr` marked, with that successor.
            unsafe { self.unlink(self.next.with_mark(false)) };
        }
    }

    /// Moves on to the next link.
    ///
    /// # Safety
    ///
    /// The last call on this cursor was a `look` that found a key.
    #[inline(always)]
    pub(super) unsafe fn advance(&mut self) {
        self.pred = self.curr.ptr();
        // SAFETY: by the caller's promise, `curr` is a protected node.
        self.link = unsafe { &raw const (*self.pred).next };
        self.curr = self.next;
        mem::swap(&mut self.pred_guard, &mut self.curr_guard);
    }

    /// Goes back to the head.
    #[inline(always)]
    pub(super) fn restart(&mut self) {
        (self.pred, self.link) = (ptr::null(), &self.set.head);
        self.curr = self.set.head.load(Relaxed);
    }

    /// Goes back to the head, and keeps the last node that it passed.
    #[inline(always)]
    pub(super) fn rewind(&mut self) -> Bookmark<T> {
        let bookmark = Bookmark {
            node: self.pred,
            _guard: mem::take(&mut self.pred_guard),
        };
        self.restart();
        bookmark
    }

    /// Moves to the first node that is not less than `key`, and returns it if it has `key`.
    #[inline(always)]
    pub(super) fn seek<Q: Ord + ?Sized>(&mut self, key: &Q) -> Option<&Node<T>>
    where
        T: Borrow<Q>,
    {
        loop {
            match self.look() {
                Ahead::Key(met) => match met.borrow().cmp(key) {
                    // SAFETY: `look` has just found a key.
                    Less => unsafe { self.advance() },
                    // SAFETY: `look` protected it, until the cursor is used again.
                    Equal => return Some(unsafe { &*self.curr.ptr() }),
                    Greater => return None,
                },
                Ahead::End => return None,
                Ahead::Lost => self.restart(),
            }
        }
    }

    /// Moves to the end of the list, and so unlinks every removed node on the way. It compares no key.
    pub(super) fn seek_end(&mut self) {
        loop {
            match self.look() {
                // SAFETY: `look` has just found a key.
                Ahead::Key(_) => unsafe { self.advance() },
                Ahead::End => return,
                Ahead::Lost => self.restart(),
            }
        }
    }

    /// Points the link at `to`, if it is unmarked and still points at `curr`. No ABA: `curr` is
    /// protected.
    ///
    /// # Safety
    ///
    /// `look` found `curr`, and `to` is its successor for good, or a new node that points to it.
    #[inline(always)]
    pub(super) unsafe fn swing(&self, to: Marked<Node<T>>) -> bool {
        // Release: pairs with the loads in `look`, so the node `to` is whole.
        let swung = self
            .link()
            .compare_exchange(self.curr, to, Release, Relaxed);
        swung.is_ok()
    }

    /// Tries to unlink `curr`, and retires it if that works. It drops no key.
    ///
    /// # Safety
    ///
    /// `look` found `curr`, whose link is now `next` with a mark.
    #[inline(always)]
    pub(super) unsafe fn unlink(&mut self, next: Marked<Node<T>>) -> bool {
        // SAFETY: a marked link never changes.
        let unlinked = unsafe { self.swing(next) };
        if unlinked {
            // SAFETY: our CAS alone unlinked it, and no walk goes on from a marked link to it.
            unsafe { self.set.limbo.defer(self.curr.ptr()) };
            self.curr = next;
        }
        unlinked
    }
}
