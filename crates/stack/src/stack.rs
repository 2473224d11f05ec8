//! The stack to pick: Treiber's, on nodes that are reused and named by number.
//!
//! A push takes a node from the [`Arena`] and links it to the values, and a pop does the reverse. The
//! arena keeps every node until the stack is dropped. No call needs per-thread state.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::{fmt, mem, ptr};

use cas_core::arena::{Arena, Id, List, Node};

/// An unbounded last-in, first-out stack that any number of threads share without locks.
///
/// ```
/// use cas_stack::Stack;
///
/// let stack = Stack::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| stack.push(1));
///     scope.spawn(|| stack.push(2));
/// });
/// stack.push(3);
/// assert_eq!(stack.pop(), Some(3));
/// assert_eq!(stack.into_iter().sum::<i32>(), 3);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable. A node's name never comes back, so no thread meets ABA however long it
/// sleeps. A push or a pop usually costs two 64-bit CASes, with no fence and no allocation. One that
/// loses a race pauses: see [`Backoff::wait_out`](cas_core::Backoff::wait_out). No static
/// affects its contents, so it works across a program and its shared libraries.
///
/// | Call       | Progress  | Takes effect at                                 |
/// |------------|-----------|-------------------------------------------------|
/// | `push`     | lock-free | the CAS that links the node                     |
/// | `pop`      | lock-free | the CAS that unlinks it, or the load of no node |
/// | `is_empty` | wait-free | the load of the top                             |
///
/// # Memory
///
/// A new stack allocates nothing, and one `u64` takes 256 bytes. An item costs its size plus 8 bytes,
/// rounded up to its alignment or to 8, whichever is more. The room doubles, but values never move.
/// Like a `Vec`, the stack keeps its peak until it is dropped or [shrunk](Self::shrink_to_fit). An
/// idle thread holds back nothing, and a frozen one a node.
///
/// # When to pick something else
///
/// [`TreiberStack`](crate::TreiberStack) gives memory back while it is shared.
/// [`LockedStack`](crate::LockedStack) has `len`, and stores small items more tightly.
#[doc(alias("Bag", "ConcurrentLinkedDeque", "lifo"))]
pub struct Stack<T> {
    values: List,
    arena: Arena<T>,
    owns: PhantomData<T>,
}

// SAFETY: a value moves from one thread to another, and is never borrowed by two.
unsafe impl<T: Send> Sync for Stack<T> {}

impl<T> Stack<T> {
    cas_core::const_fn! {
        /// An empty stack.
        ///
        /// ```
        /// static FREE: cas_stack::Stack<Vec<u8>> = cas_stack::Stack::new();
        /// assert!(FREE.is_empty());
        /// ```
        #[must_use]
        pub const fn new() -> Self {
            Self {
                values: List::new(),
                arena: Arena::new(),
                owns: PhantomData,
            }
        }
    }

    /// Adds `value` on top.
    ///
    /// # Panics
    ///
    /// If it would need a block of more than `isize::MAX` bytes. The stack stays as it was.
    #[inline]
    pub fn push(&self, value: T) {
        let (id, node) = self.arena.take();
        // By reference, so that a large value is not copied on the way.
        let value = &ManuallyDrop::new(value);
        // SAFETY: the node is ours alone, and the value is not dropped here.
        (node.value).with_mut(|cell| unsafe { ptr::copy_nonoverlapping(value, cell.cast(), 1) });
        self.values.push(id, node);
    }

    /// Removes the value on top, or returns `None` if the stack is empty.
    ///
    /// ```
    /// let stack = cas_stack::Stack::from([1, 2]);
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    #[doc(alias = "try_pop")]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        /// Frees the node once the value is in the caller's place, which spares a large one a copy.
        struct Popped<'a, T>(&'a Arena<T>, Id, &'a Node<T>);

        impl<T> Drop for Popped<'_, T> {
            #[inline(always)]
            fn drop(&mut self) {
                // SAFETY: the pop made the node ours.
                unsafe { self.0.release(self.1, self.2) };
            }
        }

        // SAFETY: the list holds only nodes of this arena.
        let (id, node) = unsafe { self.arena.pop(&self.values) }?;
        let _popped = Popped(&self.arena, id, node);
        // SAFETY: the pop made the node ours, and every node on this list holds a value.
        Some(node.value.with(|cell| unsafe { cell.cast::<T>().read() }))
    }

    /// Whether the stack holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.values.top().is_none()
    }

    /// Frees every node, and moves the values to as few new ones as a fresh stack would use.
    ///
    /// It takes time, and for the moment memory, in proportion to the number of values.
    ///
    /// ```
    /// let mut stack = cas_stack::Stack::from_iter(0..1000);
    /// stack.try_iter().take(998).for_each(drop);
    /// stack.shrink_to_fit();
    /// assert!(stack.into_iter().eq([1, 0]));
    /// ```
    pub fn shrink_to_fit(&mut self) {
        let top_first = Vec::from_iter(mem::take(self));
        self.extend(top_first.into_iter().rev());
    }
}

impl<T> Drop for Stack<T> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            cas_core::drop_all(|| self.pop());
        }
    }
}

impl<T> fmt::Debug for Stack<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stack")
            .field("is_empty", &self.is_empty())
            .finish_non_exhaustive()
    }
}
