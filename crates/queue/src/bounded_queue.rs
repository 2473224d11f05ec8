//! The bounded buffer: one lock, and a condition for each way of waiting.

use std::collections::VecDeque;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use cas_core::sync::{Condvar, Deadline, Mutex, MutexGuard};
use cas_core::{Backoff, CachePadded};

use crate::{PushError, TakeError, capacity, patient};

/// A first-in, first-out queue with a fixed capacity, where producers can sleep until there is room
/// and consumers until there is a value. Pick it for back-pressure.
///
/// ```
/// use cas_queue::BoundedQueue;
///
/// let queue = BoundedQueue::new(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         (1..=100).for_each(|number| queue.put(number).unwrap());
///         queue.close();
///     });
///     assert_eq!(std::iter::from_fn(|| queue.take()).sum::<u32>(), 5050);
/// });
/// ```
///
/// |         | At once             | Waits                 | Waits for a time                      |
/// |---------|---------------------|-----------------------|---------------------------------------|
/// | Adds    | [`push`](Self::push) | [`put`](Self::put)   | [`put_timeout`](Self::put_timeout)    |
/// | Removes | [`pop`](Self::pop)  | [`take`](Self::take)  | [`take_timeout`](Self::take_timeout)  |
///
/// # Guarantees
///
/// Every call is linearizable: it takes effect the last time that it holds the lock. Every call but
/// `capacity` is blocking: a thread that stalls while it holds the lock stops all the others. A
/// waiter spins for some microseconds, yields the processor three times, and then sleeps. Waiters are
/// served in no particular order. Nothing is poisoned, and no user's code runs under the lock.
///
/// # Memory
///
/// One buffer that grows as it fills, up to the capacity, so a generous capacity costs nothing until
/// it is used. The buffer stays until the queue is dropped or [shrunk](Self::shrink_to_fit).
///
/// # When to pick something else
///
/// Between just two threads that need not sleep, the [`spsc`](crate::spsc) ring is much faster.
/// If nobody needs to sleep, [`ArrayQueue`](crate::ArrayQueue) goes on when a thread stalls. To wait
/// on several queues at once or in an async task, or to close one when its last sender is dropped,
/// pick cas-channel.
///
/// Use it from one copy of this crate only: a thread that waits for its lock, which is parking_lot's,
/// is never woken from a shared library's copy.
#[doc(alias("ArrayBlockingQueue", "sync_channel"))]
pub struct BoundedQueue<T> {
    state: CachePadded<Mutex<State<T>>>,
    capacity: usize,
    not_full: Condvar,
    not_empty: Condvar,
}

struct State<T> {
    values: VecDeque<T>,
    closed: bool,
}

type Locked<'a, T> = MutexGuard<'a, State<T>>;

// No user's code runs while the queue is half updated.
impl<T> UnwindSafe for BoundedQueue<T> {}
impl<T> RefUnwindSafe for BoundedQueue<T> {}

impl<T> BoundedQueue<T> {
    /// An empty, open queue that holds up to exactly `capacity` values.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0, or that many values, of at least a byte each, overflow the address space.
    #[doc(alias("bounded", "with_capacity"))]
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        capacity::validate::<T>(capacity);
        Self {
            state: CachePadded::new(Mutex::new(State {
                values: VecDeque::new(),
                closed: false,
            })),
            capacity,
            not_full: Condvar::new(),
            not_empty: Condvar::new(),
        }
    }

    /// Adds `value` at the back, if there is room now.
    ///
    /// ```
    /// use cas_queue::{BoundedQueue, PushError};
    ///
    /// let queue = BoundedQueue::new(1);
    /// assert_eq!((queue.push(1), queue.push(2)), (Ok(()), Err(PushError::Full(2))));
    /// ```
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed, or else [`PushError::Full`].
    #[doc(alias("try_send", "offer"))]
    #[inline]
    pub fn push(&self, value: T) -> Result<(), PushError<T>> {
        self.add(patient::lock(&self.state), value)
    }

    /// Adds `value` at the back, and sleeps until there is room for it.
    ///
    /// ```
    /// let queue = cas_queue::BoundedQueue::new(1);
    /// std::thread::scope(|scope| {
    ///     // The second waits until the first is taken.
    ///     scope.spawn(|| (queue.put(1), queue.put(2)));
    ///     assert_eq!((queue.take(), queue.take()), (Some(1), Some(2)));
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed first.
    #[doc(alias = "send")]
    #[inline]
    pub fn put(&self, value: T) -> Result<(), PushError<T>> {
        self.add(self.lock_with_room(Deadline::never), value)
    }

    /// Like [`put`](Self::put), but gives up after `timeout`.
    ///
    /// ```
    /// let queue = cas_queue::BoundedQueue::new(1);
    /// queue.put(1).unwrap();
    /// let refusal = queue.put_timeout(2, std::time::Duration::from_millis(1));
    /// assert_eq!(refusal, Err(cas_queue::PushError::Full(2)));
    /// ```
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed first, or else [`PushError::Full`].
    #[doc(alias = "send_timeout")]
    #[inline]
    pub fn put_timeout(&self, value: T, timeout: Duration) -> Result<(), PushError<T>> {
        self.add(self.lock_with_room(|| Deadline::after(timeout)), value)
    }

    /// Removes the value at the front, or returns `None` if the queue is empty, closed or not.
    ///
    /// ```
    /// let queue = cas_queue::BoundedQueue::new(1);
    /// queue.put(1).unwrap();
    /// assert_eq!((queue.pop(), queue.pop()), (Some(1), None));
    /// ```
    #[doc(alias("try_recv", "poll"))]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.remove(patient::lock(&self.state)).ok()
    }

    /// Removes the value at the front, and sleeps until there is one. Returns `None` once the queue
    /// is closed and drained.
    ///
    /// ```
    /// let queue = cas_queue::BoundedQueue::new(1);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| queue.push("late"));
    ///     assert_eq!(queue.take(), Some("late"));
    /// });
    /// ```
    #[doc(alias = "recv")]
    #[inline]
    pub fn take(&self) -> Option<T> {
        self.remove(self.lock_with_value(Deadline::never)).ok()
    }

    /// Like [`take`](Self::take), but gives up after `timeout`. With [`Duration::ZERO`] it waits
    /// only for the lock, and unlike `pop` tells an empty queue from a closed one.
    ///
    /// ```
    /// use cas_queue::{BoundedQueue, TakeError};
    /// use std::time::Duration;
    ///
    /// let queue = BoundedQueue::<u8>::new(1);
    /// assert_eq!(queue.take_timeout(Duration::from_millis(1)), Err(TakeError::Timeout));
    /// queue.close();
    /// assert_eq!(queue.take_timeout(Duration::MAX), Err(TakeError::Closed));
    /// ```
    ///
    /// # Errors
    ///
    /// [`TakeError::Closed`] once the queue is closed and drained, or else [`TakeError::Timeout`].
    #[doc(alias = "recv_timeout")]
    #[inline]
    pub fn take_timeout(&self, timeout: Duration) -> Result<T, TakeError> {
        self.remove(self.lock_with_value(|| Deadline::after(timeout)))
    }

    /// Refuses every later push, and wakes every waiter. What is queued can still be taken.
    ///
    /// ```
    /// let queue = cas_queue::BoundedQueue::new(1);
    /// queue.push(1).unwrap();
    /// queue.close();
    /// assert!(queue.push(2).unwrap_err().is_closed());
    /// assert_eq!((queue.take(), queue.take()), (Some(1), None));
    /// ```
    #[doc(alias = "disconnect")]
    pub fn close(&self) {
        self.state.lock().closed = true;
        self.not_full.notify_all();
        self.not_empty.notify_all();
    }

    /// Whether [`close`](Self::close) was called.
    #[doc(alias = "is_disconnected")]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.state.lock().closed
    }

    /// The most values that the queue holds.
    #[must_use]
    pub const fn capacity(&self) -> usize {
        self.capacity
    }

    /// The number of values, in constant time.
    #[must_use]
    pub fn len(&self) -> usize {
        self.state.lock().values.len()
    }

    /// Whether the queue holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the queue has no room.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity
    }

    /// Gives back the memory that the values do not need. The capacity stays as it is.
    ///
    /// ```
    /// let queue = cas_queue::BoundedQueue::new(1000);
    /// (0..1000).for_each(|value| queue.put(value).unwrap());
    /// queue.try_iter().for_each(drop);
    /// queue.shrink_to_fit();
    /// assert_eq!(queue.capacity(), 1000);
    /// ```
    pub fn shrink_to_fit(&self) {
        self.state.lock().values.shrink_to_fit();
    }

    #[inline]
    fn add(&self, mut state: Locked<'_, T>, value: T) -> Result<(), PushError<T>> {
        let len = state.values.len();
        if state.closed {
            return Err(PushError::Closed(value));
        } else if len == self.capacity {
            return Err(PushError::Full(value));
        } else if len == state.values.capacity() {
            std::hint::cold_path();
            // Doubles, but not beyond the capacity.
            state
                .values
                .reserve_exact(len.clamp(1, self.capacity - len));
        }
        state.values.push_back(value);
        drop(state);
        // Just a load, unless a thread is asleep that no earlier call has woken.
        self.not_empty.notify_one();
        Ok(())
    }

    #[inline]
    fn remove(&self, mut state: Locked<'_, T>) -> Result<T, TakeError> {
        let Some(value) = state.values.pop_front() else {
            return Err(if state.closed {
                TakeError::Closed
            } else {
                TakeError::Timeout
            });
        };
        drop(state);
        self.not_full.notify_one();
        Ok(value)
    }

    #[inline]
    fn lock_with_room(&self, deadline: impl FnOnce() -> Deadline) -> Locked<'_, T> {
        self.lock_when(&self.not_full, self.capacity, deadline)
    }

    #[inline]
    fn lock_with_value(&self, deadline: impl FnOnce() -> Deadline) -> Locked<'_, T> {
        self.lock_when(&self.not_empty, 0, deadline)
    }

    /// Locks the queue once its length is not `stuck_at`, it is closed, or the time is up. Only a
    /// call that has to wait makes its deadline, and so reads the clock.
    #[inline]
    fn lock_when(
        &self,
        condition: &Condvar,
        stuck_at: usize,
        deadline: impl FnOnce() -> Deadline,
    ) -> Locked<'_, T> {
        let state = patient::lock(&self.state);
        if state.must_wait(stuck_at) {
            self.wait(state, condition, stuck_at, &deadline())
        } else {
            state
        }
    }

    /// The caller acts on the state, however the wait ended. So a waiter who is woken just as its
    /// time runs out still uses the value or the room, and the wake-up is not lost.
    #[cold]
    fn wait<'a>(
        &'a self,
        mut state: Locked<'a, T>,
        condition: &Condvar,
        stuck_at: usize,
        deadline: &Deadline,
    ) -> Locked<'a, T> {
        let mut backoff = Backoff::starting_at(64);
        let mut spinning = !cfg!(loom);
        while spinning && state.must_wait(stuck_at) {
            drop(state);
            spinning = !deadline.has_passed() && backoff.snooze_before_sleep();
            state = patient::lock(&self.state);
        }
        while state.must_wait(stuck_at) && !deadline.has_passed() {
            deadline.wait(condition, &mut state);
        }
        state
    }
}

impl<T> State<T> {
    #[inline]
    fn must_wait(&self, stuck_at: usize) -> bool {
        self.values.len() == stuck_at && !self.closed
    }
}

impl<T> fmt::Debug for BoundedQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BoundedQueue")
            .field("len", &self.len())
            .field("capacity", &self.capacity)
            .field("is_closed", &self.is_closed())
            .finish_non_exhaustive()
    }
}
