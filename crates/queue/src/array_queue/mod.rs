//! The bounded queue to pick: an array of slots, each with a word that says whose turn it is.
//!
//! [`ring`] has the algorithm. [`turn`] says what the words mean, [`end`] finds the head or the tail,
//! and [`slots`] and [`spare`] hold the values. No call needs per-thread state.

mod end;
mod ring;
mod slots;
mod spare;
mod turn;

use std::fmt;
use std::iter::{self, Chain, Once};
use std::marker::PhantomData;
use std::mem::{self, MaybeUninit};
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::capacity;
use crate::error::PushError;
use ring::Ring;

/// A refused value, and the rest of its batch.
type Refused<T, I> = Chain<Once<T>, I>;

/// A bounded first-in, first-out queue that any number of threads share without locks.
///
/// ```
/// use cas_queue::{ArrayQueue, PushError};
///
/// let queue = ArrayQueue::new(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(1).unwrap());
///     scope.spawn(|| queue.push(2).unwrap());
/// });
/// assert_eq!(queue.push(3), Err(PushError::Full(3)));
/// assert_eq!(queue.into_iter().sum::<i32>(), 3);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, and none depends on another thread. A thread that stalls in a call
/// takes up no room: the queue is full only if it holds `capacity` values.
///
/// | Call                  | Progress  | Takes effect at                                            |
/// |-----------------------|-----------|------------------------------------------------------------|
/// | `push`                | lock-free | the CAS that fills its slot, or the load of a full one     |
/// | `force_push`          | lock-free | the CAS that fills its slot, whether that was empty or full |
/// | `pop`                 | lock-free | the CAS that empties its slot, or the load of an empty one |
/// | `is_empty`, `is_full` | lock-free | the load of the slot at that end                           |
/// | `len`                 | lock-free | the load of the tail's slot, while the head stands still   |
///
/// A call that loses a race pauses: see [`Backoff::wait_out`](cas_core::Backoff::wait_out). The queue
/// works across a program and its shared libraries.
///
/// A slot counts 2<sup>40</sup> laps before its count wraps, or fewer in a queue of over four million
/// slots, where they are longer. A thread that stays frozen in one call for a whole multiple of that
/// could act out of order. It would do no harm to memory.
///
/// # Memory
///
/// The queue takes two padded cache lines and one allocation, whose pages stay untouched until they are
/// used. A slot holds an item, a word and a flag, each aligned: 24 bytes for a `u64`.
///
/// A push whose slot is still in use by a stalled call takes a *spare* cell, and `force_push` borrows
/// one. Spare cells are reused, and kept until the queue is dropped. So a call allocates only if more
/// are in use than ever before, and then it doubles their number.
///
/// Items over 512 bytes are always in spare cells, and their slots take 8 bytes. Memory then follows
/// the peak of the length, and not the capacity.
///
/// # When to pick something else
///
/// No call sleeps: to wait for room or for a value, pick cas-channel or
/// [`BoundedQueue`](crate::BoundedQueue). Between just two threads the [`spsc`](crate::spsc) ring is
/// faster. `force_push` to a full queue takes three atomic steps, and for small items is slower than
/// crossbeam's.
#[doc(alias("ConcurrentQueue", "RingBuffer", "MpmcQueue"))]
pub struct ArrayQueue<T> {
    ring: Ring<T>,
    owns: PhantomData<T>,
}

// SAFETY: the queue owns its slots and its values.
unsafe impl<T: Send> Send for ArrayQueue<T> {}
// SAFETY: a value moves from one thread to another, and is never borrowed by two.
unsafe impl<T: Send> Sync for ArrayQueue<T> {}

// No user's code runs while the queue is half updated.
impl<T> UnwindSafe for ArrayQueue<T> {}
impl<T> RefUnwindSafe for ArrayQueue<T> {}

impl<T> ArrayQueue<T> {
    /// An empty queue with room for exactly `capacity` values.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0, or too large for the address space or the allocator.
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        capacity::validate::<T>(capacity);
        let Some(ring) = Ring::new(capacity) else {
            panic!("capacity {capacity} is more than can be allocated");
        };
        Self {
            ring,
            owns: PhantomData,
        }
    }

    /// Adds `value` at the back.
    ///
    /// # Errors
    ///
    /// [`PushError::Full`], with the value, if the queue held `capacity` values at some instant of the
    /// call.
    ///
    /// ```
    /// let queue = cas_queue::ArrayQueue::new(1);
    /// assert!(queue.push("first").is_ok());
    /// assert_eq!(queue.push("second").unwrap_err().into_inner(), "second");
    /// ```
    #[doc(alias("try_send", "try_push", "enqueue", "offer"))]
    #[inline]
    pub fn push(&self, value: T) -> Result<(), PushError<T>> {
        self.push_unless(value, || false)
    }

    /// As `push`, but it asks `is_closed` between seeing room and taking it, and if so refuses as if
    /// full. cas-channel's last receiver empties the queue, and that room must admit no message.
    #[doc(hidden)]
    #[inline]
    pub fn push_unless(&self, value: T, is_closed: impl Fn() -> bool) -> Result<(), PushError<T>> {
        let value = MaybeUninit::new(value);
        // SAFETY: either the queue has the value, or we still do.
        unsafe {
            if self.ring.push(value.as_ptr(), is_closed) {
                return Ok(());
            }
            Err(PushError::Full(value.assume_init()))
        }
    }

    /// Adds `value` at the back. If the queue is full, the same step removes the oldest value, and
    /// returns it.
    ///
    /// ```
    /// let latest = cas_queue::ArrayQueue::new(2);
    /// assert_eq!([1, 2, 3].map(|reading| latest.force_push(reading)), [None, None, Some(1)]);
    /// assert!(latest.into_iter().eq([2, 3]));
    /// ```
    #[doc(alias("push_overwrite", "force_send"))]
    #[inline]
    pub fn force_push(&self, value: T) -> Option<T> {
        let value = MaybeUninit::new(value);
        // SAFETY: the value is never dropped here.
        unsafe { self.ring.force_push(value.as_ptr()) }
    }

    /// Removes the value at the front, or returns `None` if the queue is empty.
    ///
    /// ```
    /// let queue = cas_queue::ArrayQueue::new(8);
    /// queue.push('a').unwrap();
    /// assert_eq!((queue.pop(), queue.pop()), (Some('a'), None));
    /// ```
    #[doc(alias("try_recv", "try_pop", "dequeue", "poll"))]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.ring.pop()
    }

    /// Adds `values` at the back, in order, until the queue is full.
    ///
    /// The batch is not atomic: each value is one [`push`](Self::push), and costs as much. A pop may take
    /// the first values before the last are in, and other threads' values may come between them.
    ///
    /// # Errors
    ///
    /// [`PushError::Full`], with the value that was refused and all that come after it.
    ///
    /// ```
    /// let queue = cas_queue::ArrayQueue::new(2);
    /// let refused = queue.push_many([1, 2, 3, 4]).unwrap_err().into_inner();
    /// assert!(refused.eq([3, 4]) && queue.into_iter().eq([1, 2]));
    /// ```
    #[doc(alias("try_enqueue_bulk", "push_batch", "push_iter"))]
    pub fn push_many<I: IntoIterator<Item = T>>(
        &self,
        values: I,
    ) -> Result<(), PushError<Refused<T, I::IntoIter>>> {
        let mut values = values.into_iter();
        let pushed = values.try_for_each(|value| self.push(value));
        pushed.map_err(|full| PushError::Full(iter::once(full.into_inner()).chain(values)))
    }

    /// Moves up to `limit` values from the front to the end of `buffer`, in order, and returns how
    /// many. It stops short only if it finds the queue empty.
    ///
    /// The batch is not atomic: each value is one [`pop`](Self::pop), and costs as much. Other threads
    /// may take values from between these.
    ///
    /// ```
    /// let queue = cas_queue::ArrayQueue::new(8);
    /// queue.push_many(1..=3).unwrap();
    /// let mut batch = Vec::new();
    /// assert_eq!(queue.pop_many(&mut batch, 2), 2);
    /// assert_eq!(batch, [1, 2]);
    /// ```
    #[doc(alias("recv_many", "try_dequeue_bulk", "pop_batch"))]
    pub fn pop_many(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let before = buffer.len();
        buffer.extend(self.try_iter().take(limit));
        buffer.len() - before
    }

    /// The most values that the queue can hold.
    #[inline]
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.ring.capacity()
    }

    /// The number of values.
    ///
    /// ```
    /// let queue = cas_queue::ArrayQueue::new(3);
    /// queue.push(()).unwrap();
    /// assert_eq!((queue.len(), queue.capacity()), (1, 3));
    /// assert!(!queue.is_empty() && !queue.is_full());
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.ring.len()
    }

    /// About how many values were ever pushed; it wraps. cas-channel paces its waits by it.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn pushes(&self) -> u32 {
        self.ring.pushes()
    }

    /// Whether the queue holds no value.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.ring.is_empty()
    }

    /// Whether the queue holds `capacity` values.
    #[inline]
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.ring.is_full()
    }
}

impl<T> Drop for ArrayQueue<T> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            cas_core::drop_all(|| self.pop());
        }
    }
}

impl<T> fmt::Debug for ArrayQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ArrayQueue")
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .finish_non_exhaustive()
    }
}
