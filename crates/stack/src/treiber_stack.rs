//! Treiber's stack (1986), with Michael's hazard pointers (2004).

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::{fmt, ptr};

use cas_core::Backoff;
use cas_core::hazard::Domain;
use cas_core::sync::UnsafeCell;
use cas_core::sync::atomic::AtomicPtr;
use cas_core::sync::atomic::Ordering::{Relaxed, SeqCst};

/// The textbook lock-free stack: a linked list whose top moves by CAS.
///
/// ```
/// use cas_stack::TreiberStack;
///
/// let stack = TreiberStack::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| stack.push(1));
///     scope.spawn(|| stack.push(2));
/// });
/// assert_eq!(stack.into_iter().sum::<i32>(), 3);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable. A pop holds a hazard pointer on the top node, which therefore cannot
/// be freed and come back at the same address (ABA).
///
/// | Call       | Progress  | Takes effect at                                 |
/// |------------|-----------|-------------------------------------------------|
/// | `push`     | lock-free | the CAS that links the node                     |
/// | `pop`      | lock-free | the CAS that unlinks it, or the load of no node |
/// | `is_empty` | wait-free | the load of the top                             |
///
/// # Memory
///
/// An item is one allocation, of its size plus a pointer. Popped nodes are freed in batches, as
/// [`cas_core::hazard`] describes. A thread that is frozen in a pop pins one more node.
///
/// # When to pick something else
///
/// Each push allocates and each pop fences. [`Stack`](crate::Stack) does neither and is faster, but
/// keeps its peak memory.
#[doc(alias = "LockFreeStack")]
pub struct TreiberStack<T> {
    top: AtomicPtr<Node<T>>,
    domain: Domain,
    owns: PhantomData<T>,
}

struct Node<T> {
    /// Moved out by whoever unlinks the node, so that freeing a node runs no user's code.
    value: UnsafeCell<MaybeUninit<T>>,
    /// Fixed once the node is linked.
    next: AtomicPtr<Node<T>>,
}

impl<T> Node<T> {
    /// The node below. Only the link's address counts: its push may have read it from an earlier
    /// node at the same place, and a pointer to that one is no pointer to this.
    fn next(&self) -> *mut Self {
        ptr::with_exposed_provenance_mut(self.next.load(Relaxed).addr())
    }

    /// # Safety
    ///
    /// The caller has unlinked the node, and calls this once.
    unsafe fn take_value(&self) -> T {
        // SAFETY: `push` wrote the value, and only the caller may touch it.
        self.value.with(|value| unsafe { value.cast::<T>().read() })
    }
}

// SAFETY: a value moves from one thread to another, and is never borrowed by two.
unsafe impl<T: Send> Sync for TreiberStack<T> {}

/// How many spin hints the loser of a CAS first waits.
const FIRST_PAUSE: u8 = 16;

impl<T> TreiberStack<T> {
    cas_core::const_fn! {
        /// An empty stack.
        ///
        /// ```
        /// static FREE: cas_stack::TreiberStack<Vec<u8>> = cas_stack::TreiberStack::new();
        /// assert!(FREE.is_empty());
        /// ```
        #[must_use]
        pub const fn new() -> Self {
            Self {
                top: AtomicPtr::new(ptr::null_mut()),
                domain: Domain::new(),
                owns: PhantomData,
            }
        }
    }

    /// Adds `value` on top.
    #[inline]
    pub fn push(&self, value: T) {
        // Built in place, so that a large value is not copied on the way.
        let node = Box::into_raw(Box::<Node<T>>::new_uninit()).cast::<Node<T>>();
        // SAFETY: these are the fields of the new box.
        unsafe {
            (&raw mut (*node).next).write(AtomicPtr::new(ptr::null_mut()));
            UnsafeCell::init_at(&raw mut (*node).value);
            (*node).value.with_mut(|cell| cell.cast::<T>().write(value));
        }
        // For `Node::next`.
        let _ = node.expose_provenance();
        let mut backoff = Backoff::starting_at(FIRST_PAUSE);
        loop {
            // No hazard pointer: a push never looks inside the top node.
            let top = self.top.load(Relaxed);
            // SAFETY: the node is ours alone until the CAS succeeds.
            unsafe { &(*node).next }.store(top, Relaxed);
            if self.move_top(top, node) {
                return;
            }
            backoff.spin();
        }
    }

    /// Removes the value on top, or returns `None` if the stack is empty.
    ///
    /// ```
    /// let stack = cas_stack::TreiberStack::from([1, 2]);
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    #[doc(alias = "try_pop")]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let mut guard = self.domain.guard();
        let mut backoff = Backoff::starting_at(FIRST_PAUSE);
        loop {
            let top = guard.protect(&self.top);
            // SAFETY: `guard` protects the node.
            let node = unsafe { top.as_ref() }?;
            let next = node.next();
            if self.move_top(top, next) {
                // SAFETY: our CAS unlinked the node.
                let value = unsafe { node.take_value() };
                drop(guard);
                // SAFETY: it came from a box, our CAS alone unlinked it, and it drops no value.
                unsafe { self.domain.retire(top, 0) };
                return Some(value);
            }
            backoff.spin();
        }
    }

    /// Whether the stack holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        // SeqCst: in one order with the CAS in `move_top`, so a finished call is never missed.
        // No model: loom gives SeqCst no more than Acquire, and orders calls by happens-before.
        self.top.load(SeqCst).is_null()
    }

    #[inline]
    fn move_top(&self, from: *mut Node<T>, to: *mut Node<T>) -> bool {
        // SeqCst: releases a pushed node to the load in `Guard::protect`, in one order with the
        // fence before that load, and with `is_empty`.
        self.top.compare_exchange(from, to, SeqCst, Relaxed).is_ok()
    }
}

impl<T> Drop for TreiberStack<T> {
    fn drop(&mut self) {
        let mut top = self.top.load(Relaxed);
        cas_core::drop_all(|| {
            // SAFETY: no call is running, and a linked node is not retired.
            let node = (!top.is_null()).then(|| unsafe { Box::from_raw(top) })?;
            top = node.next();
            // SAFETY: the line above unlinked the node.
            Some(unsafe { node.take_value() })
        });
    }
}

impl<T> fmt::Debug for TreiberStack<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TreiberStack")
            .field("is_empty", &self.is_empty())
            .finish_non_exhaustive()
    }
}
