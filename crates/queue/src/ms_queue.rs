//! Michael and Scott's lock-free queue (1996), on hazard pointers (Michael, 2004).

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, ptr};

use cas_core::hazard::{Domain, Guard};
use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use cas_core::{Backoff, CachePadded};

use crate::node::Node;

/// The classic lock-free queue of Michael and Scott: a linked list with a node for each value.
///
/// The head points to a sentinel. A push links its node after the last one and then moves the tail,
/// and any thread that finds the tail lagging moves it instead of waiting.
///
/// ```
/// use cas_queue::MsQueue;
///
/// let queue = MsQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push("first"));
/// });
/// queue.push("second");
/// assert_eq!(queue.pop(), Some("first"));
/// ```
///
/// # Guarantees
///
/// Every call is linearizable.
///
/// | Call       | Progress  | Takes effect at                                           |
/// |------------|-----------|-----------------------------------------------------------|
/// | `push`     | lock-free | the CAS that links the node                               |
/// | `pop`      | lock-free | the CAS that moves the head, or the load of a null link   |
/// | `is_empty` | lock-free | the load of the sentinel's link, or the push that set it  |
///
/// # Memory
///
/// One allocation for each value, of its size plus a pointer, and one for the sentinel. Popped nodes
/// are freed in batches, as [`cas_core::hazard`] describes. A thread that is frozen in a call pins
/// two more.
///
/// # When to pick something else
///
/// Nearly always: [`Queue`](crate::Queue) makes the same promises, has a `len`, and is several times
/// faster, since it reuses its memory. This one is here to be read and compared.
#[doc(alias("ConcurrentLinkedQueue", "MichaelScott"))]
pub struct MsQueue<T> {
    // `head` never passes `tail`, which lags the last node by one at most.
    head: CachePadded<AtomicPtr<Node<T>>>,
    tail: CachePadded<AtomicPtr<Node<T>>>,
    domain: Domain,
    owns: PhantomData<T>,
}

// SAFETY: a value moves from one thread to another, and is never borrowed by two.
unsafe impl<T: Send> Sync for MsQueue<T> {}

// No user's code runs while the queue is half updated.
impl<T> UnwindSafe for MsQueue<T> {}
impl<T> RefUnwindSafe for MsQueue<T> {}

impl<T> MsQueue<T> {
    /// An empty queue.
    #[must_use]
    pub fn new() -> Self {
        let sentinel = Node::sentinel();
        Self {
            head: CachePadded::new(AtomicPtr::new(sentinel)),
            tail: CachePadded::new(AtomicPtr::new(sentinel)),
            domain: Domain::new(),
            owns: PhantomData,
        }
    }

    /// Adds `value` at the back.
    ///
    /// ```
    /// let queue = cas_queue::MsQueue::new();
    /// queue.push(1);
    /// assert!(!queue.is_empty());
    /// ```
    #[doc(alias("enqueue", "offer"))]
    pub fn push(&self, value: T) {
        let node = Node::holding(value);
        let mut guard = self.domain.guard();
        let mut backoff = Backoff::starting_at(32);
        loop {
            let tail = guard.protect(&self.tail);
            // SAFETY: `guard` protects it, since no node is retired while the tail points to it.
            let link = unsafe { &(*tail).next };
            // SeqCst: releases the node to `Self::follow`, in one order with it. A failure acquires
            // the winner's node, which `move_tail` passes on.
            // No model: the hazard pointers' fences stand in for both. The queue does not count on that.
            match link.compare_exchange(ptr::null_mut(), node, SeqCst, SeqCst) {
                Ok(_) => return self.move_tail(tail, node),
                // The tail lags. Help, since the push that should move it may be frozen.
                Err(next) => self.move_tail(tail, next),
            }
            backoff.spin();
        }
    }

    /// Removes the value at the front, or returns `None` if the queue is empty.
    ///
    /// ```
    /// let queue = cas_queue::MsQueue::from([1, 2]);
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    #[doc(alias("dequeue", "poll", "try_pop"))]
    pub fn pop(&self) -> Option<T> {
        let (mut head_guard, mut next_guard) = (self.domain.guard(), self.domain.guard());
        let mut backoff = Backoff::starting_at(32);
        loop {
            let (head, next) = self.follow(&mut head_guard);
            if next.is_null() {
                return None;
            }
            next_guard.announce(next);
            if self.tail.load(Relaxed) == head {
                // The tail lags. Help, or it would be left on the node that we are about to retire.
                self.move_tail(head, next);
            }
            // Release: pairs with the load in `Guard::protect`, which then sees `next` initialised.
            // No model: the fence in `announce` stands in for it.
            if self
                .head
                .compare_exchange(head, next, Release, Relaxed)
                .is_ok()
            {
                // SAFETY: the head was still before `next` after we announced it, so it is
                // protected. Winning the CAS made this thread the value's only owner.
                let value = unsafe { (*next).take_value() };
                drop((head_guard, next_guard));
                // SAFETY: neither end reaches it, our CAS alone unlinked it, and it drops no value.
                unsafe { self.domain.retire(head, 0) };
                return Some(value);
            }
            backoff.spin();
        }
    }

    /// Whether the queue holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.follow(&mut self.domain.guard()).1.is_null()
    }

    /// The sentinel, which `guard` then protects, and the node after it. The head cannot leave a
    /// node whose link is null, so null means that the queue is empty.
    #[inline]
    fn follow(&self, guard: &mut Guard) -> (*mut Node<T>, *mut Node<T>) {
        let head = guard.protect(&self.head);
        // SAFETY: `guard` protects it, since no node is retired while the head points to it.
        // SeqCst: pairs with the CAS in `push`, so the node is initialised, and null is not stale.
        // No model: the fences before and after it stand in.
        (head, unsafe { &(*head).next }.load(SeqCst))
    }

    /// No ABA: the caller protects `from`, and `to` is not retired before the tail has left `from`.
    #[inline]
    fn move_tail(&self, from: *mut Node<T>, to: *mut Node<T>) {
        // Release: pairs with the load in `Guard::protect`. A failure means that someone helped.
        // No model: under loom the pusher's fence and the reader's imply it.
        let _ = self.tail.compare_exchange(from, to, Release, Relaxed);
    }
}

impl<T> Drop for MsQueue<T> {
    fn drop(&mut self) {
        // SAFETY: no call is running, and the nodes from the head on are not retired.
        unsafe { Node::drop_list(self.head.load(Relaxed)) };
    }
}

impl<T> fmt::Debug for MsQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MsQueue")
            .field("is_empty", &self.is_empty())
            .finish_non_exhaustive()
    }
}
