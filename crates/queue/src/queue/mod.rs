//! The queue to pick: a list of rings, with a counter at each end.
//!
//! A value goes one way: [`tail`] claims its position, [`ring`] holds it, and [`head`] claims it
//! again for a pop. While the backlog fits, one ring is used lap after lap. When it does not, the tail
//! links another, and the head gives the old one to the [`recycler`]. A usual call needs
//! no per-thread state.

mod batch;
mod head;
mod pace;
mod recycler;
mod ring;
mod tail;

use std::fmt;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::panic::{RefUnwindSafe, UnwindSafe};

use cas_core::CachePadded;

use head::{Attempt, Cause, Head};
use ring::Ring;
use tail::Tail;

/// An unbounded first-in, first-out queue that any number of threads share without locks.
///
/// ```
/// use cas_queue::Queue;
///
/// let queue = Queue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(1));
///     scope.spawn(|| queue.push(2));
/// });
/// assert_eq!(queue.len(), 2);
/// assert_eq!(queue.into_iter().sum::<i32>(), 3);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, and none depends on another thread. A pop never sees a half-finished
/// push. A push that meets one pauses for 124 to 320 spin hints, or longer for items over 4 KiB, and
/// then goes on in a new ring.
///
/// | Call       | Progress  | Takes effect at                                                  |
/// |------------|-----------|------------------------------------------------------------------|
/// | `push`     | lock-free | the CAS that moves the tail past its value                       |
/// | `pop`      | lock-free | the CAS that moves the head, or the load of a tail that equals it |
/// | `is_empty` | wait-free | an instant between its loads of the head and of the tail         |
/// | `len`      | lock-free | a load of the tail, between two equal loads of the head          |
///
/// A call that loses a race pauses: see [`Backoff::wait_out`](cas_core::Backoff::wait_out). A consumer
/// that has caught up with a producer in a tight loop pauses for 64 spin hints.
///
/// It works across a program and its shared libraries: see [`Domain`](cas_core::hazard::Domain).
///
/// # Memory
///
/// A new queue takes two padded cache lines and allocates nothing. An item costs its size plus
/// 1 byte, rounded up to its alignment. Rings follow the backlog, from 256 bytes up to 16 KiB, or to
/// 64 KiB for large items, and hold two items at least. A level backlog allocates nothing,
/// unless a thread stalls in the middle of a call.
///
/// A drained queue keeps one ring and at most one spare, and trades them for a small ring as it goes
/// on being used. An idle thread holds back nothing. One that stalls in a call holds back a ring or two,
/// which the queue frees when it next changes rings.
///
/// # When to pick something else
///
/// It has no back-pressure: [`ArrayQueue`](crate::ArrayQueue) has. `pop` does not sleep: cas-channel's
/// `recv` does. Between just two threads the [`spsc`](crate::spsc) ring is faster.
#[doc(alias("SegQueue", "ConcurrentQueue", "Injector", "MpmcQueue"))]
pub struct Queue<T> {
    head: CachePadded<Head<T>>,
    tail: CachePadded<Tail<T>>,
    owns: PhantomData<T>,
}

// SAFETY: a value moves from one thread to another, and is never borrowed by two.
unsafe impl<T: Send> Sync for Queue<T> {}

// No user's code runs while the queue is half updated.
impl<T> UnwindSafe for Queue<T> {}
impl<T> RefUnwindSafe for Queue<T> {}

impl<T> Queue<T> {
    cas_core::const_fn! {
        /// An empty queue.
        ///
        /// ```
        /// static JOBS: cas_queue::Queue<u32> = cas_queue::Queue::new();
        /// JOBS.push(7);
        /// assert_eq!((JOBS.len(), JOBS.is_empty()), (1, false));
        /// ```
        #[must_use]
        pub const fn new() -> Self {
            Self {
                head: CachePadded::new(Head::new()),
                tail: CachePadded::new(Tail::new()),
                owns: PhantomData,
            }
        }
    }

    /// Adds `value` at the back.
    #[doc(alias("send", "enqueue", "push_back"))]
    #[inline]
    pub fn push(&self, value: T) {
        let value = ManuallyDrop::new(value);
        // SAFETY: the value is never dropped here, and only one attempt succeeds.
        unsafe {
            if self.tail.try_push(self.tail.load(), &raw const *value, 1) == 0 {
                self.push_again(&raw const *value);
            }
        }
    }

    /// Out of line, so that the usual push has no loop and saves no registers.
    #[cold]
    #[inline(never)]
    unsafe fn push_again(&self, value: *const T) {
        // SAFETY: the caller gives up the value.
        unsafe { self.tail.push(value, self.head.rest()) };
    }

    /// Removes the value at the front, or returns `None` if the queue is empty.
    ///
    /// ```
    /// let queue = cas_queue::Queue::new();
    /// queue.push('a');
    /// assert_eq!((queue.pop(), queue.pop()), (Some('a'), None));
    /// ```
    #[doc(alias("try_recv", "try_pop", "dequeue", "pop_front"))]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let (ring, position) = match self.head.try_pop(&self.tail, 1) {
            Attempt::Claimed(ring, positions) => (ring, positions.start),
            Attempt::Empty => return None,
            Attempt::Again(cause) => self.pop_again(cause)?,
        };
        // SAFETY: we have claimed the position.
        Some(unsafe { ring.read(position) })
    }

    #[cold]
    #[inline(never)]
    fn pop_again(&self, cause: Cause) -> Option<(Ring<T>, u64)> {
        let (ring, positions) = self.head.retry(&self.tail, 1, cause)?;
        Some((ring, positions.start))
    }

    /// About how many values were ever pushed; it wraps. cas-channel paces its waits by it.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn pushes(&self) -> u32 {
        self.tail.load().position() as u32
    }

    /// Whether the queue holds no value.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.head.position() == self.tail.load().position()
    }

    /// The number of values.
    #[must_use]
    pub fn len(&self) -> usize {
        let mut popped = self.head.position();
        loop {
            let pushed = self.tail.load().position();
            if mem::replace(&mut popped, self.head.position()) == popped {
                return (pushed - popped) as usize;
            }
        }
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            cas_core::drop_all(|| self.pop());
        }
    }
}

impl<T> fmt::Debug for Queue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
