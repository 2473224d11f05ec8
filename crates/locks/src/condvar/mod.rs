//! The condition variable whose waiters return in order.

mod queue;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};
use std::{fmt, ptr};

use cas_core::sync::atomic::AtomicBool;
use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::sync::{ConstInit, Deadline, futex};
use lock_api::{MutexGuard, RawMutex};

use crate::FifoLock;
use queue::{WaitQueue, Waiter};

/// A condition variable for the guards of [`TryLock`](crate::TryLock) and [`FifoLock`], whose
/// waiters wake in order. Its calls are those of parking_lot's.
///
/// ```
/// use cas_locks::{Condvar, FifoLock};
///
/// static JOBS: FifoLock<Vec<&str>> = FifoLock::new(Vec::new());
/// static ADDED: Condvar = Condvar::new();
///
/// std::thread::spawn(|| {
///     JOBS.lock().push("build");
///     ADDED.notify_one();
/// });
/// let mut jobs = JOBS.lock();
/// ADDED.wait_while(&mut jobs, |jobs| jobs.is_empty());
/// assert_eq!(jobs.pop(), Some("build"));
/// ```
///
/// # Guarantees
///
/// - A waiter joins the queue before it unlocks. So a thread that takes the lock after that, and
///   notifies then or later, finds it.
/// - A wait ends only by a notification or by its timeout, never spuriously. Each notification that
///   `notify_one` or `notify_all` counts ends one wait, and that wait does not report a timeout.
///   `wait_while` and its timed forms are loops of such waits.
/// - Notified waiters take the lock again one by one, in the order in which they began to wait.
///   Other threads may take it in between, so test the condition again, as `wait_while` does.
///
/// | Call                            | Progress                      | Takes effect at                     |
/// |---------------------------------|-------------------------------|-------------------------------------|
/// | a wait                          | blocking, in order            | joining the queue, under its lock   |
/// | a notification, with no waiter  | wait-free: one load           | that load                           |
/// | a notification, with waiters    | blocking, on the queue's lock | marking the waiters, under its lock |
///
/// The waiter that is next in line spins for a few microseconds first. Waiters
/// [sleep as `FifoLock`'s do](FifoLock#sleeping). Threads may wait with different locks at once: they
/// are still notified in order, but may then return in any.
///
/// # Memory
///
/// At most 64 bytes, and a node on each waiter's stack. The queue's lock is a [`FifoLock`], so it
/// never calls the global allocator.
///
/// # When to pick something else
///
/// `notify_all` wakes a waiter only once the one before it has the lock, so a thread that is slow
/// to wake delays those behind it. If order does not matter, std's `Condvar` wakes all at once.
#[doc(alias("Condition", "condition_variable"))]
pub struct Condvar {
    queue: FifoLock<WaitQueue>,
    /// A copy of the queue's, to read without its lock. A waiter sets it before it unlocks the
    /// user's lock, which so orders it before any notification that must find that waiter.
    has_waiters: ConstInit<AtomicBool>,
}

// No user's code runs while the queue is half updated.
impl UnwindSafe for Condvar {}
impl RefUnwindSafe for Condvar {}

impl Condvar {
    /// A condition variable with no waiter.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            queue: FifoLock::new(WaitQueue::EMPTY),
            has_waiters: cas_core::const_init!(AtomicBool::new(false)),
        }
    }

    /// Unlocks the guard's lock, sleeps until it is notified, and locks it again.
    ///
    /// ```
    /// let (ready, changed) = (cas_locks::TryLock::new(false), cas_locks::Condvar::new());
    /// std::thread::scope(|scope| {
    ///     let mut guard = ready.lock();
    ///     scope.spawn(|| {
    ///         *ready.lock() = true;
    ///         changed.notify_one();
    ///     });
    ///     changed.wait(&mut guard);
    ///     assert!(*guard);
    /// });
    /// ```
    #[doc(alias = "await")]
    pub fn wait<R: RawMutex, T: ?Sized>(&self, guard: &mut MutexGuard<'_, R, T>) {
        self.wait_by(guard, &Deadline::never());
    }

    /// Waits for as long as `condition` is true. It is asked first, and always under the lock.
    pub fn wait_while<R: RawMutex, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, R, T>,
        condition: impl FnMut(&mut T) -> bool,
    ) {
        self.wait_while_by(guard, condition, &Deadline::never());
    }

    /// Like [`wait`](Self::wait), but gives up after `timeout`. Either way it returns with the lock,
    /// however long that takes. With [`Duration::MAX`] it never gives up.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (lock, changed) = (cas_locks::FifoLock::new(()), cas_locks::Condvar::new());
    /// assert!(changed.wait_for(&mut lock.lock(), Duration::from_millis(1)).timed_out());
    /// ```
    #[doc(alias = "wait_timeout")]
    pub fn wait_for<R: RawMutex, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, R, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.wait_by(guard, &Deadline::after(timeout))
    }

    /// Like [`wait_for`](Self::wait_for), but gives up at `deadline`.
    pub fn wait_until<R: RawMutex, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, R, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_by(guard, &Deadline::at(deadline))
    }

    /// Like [`wait_while`](Self::wait_while), but gives up after `timeout` in all. It reports a
    /// timeout only if `condition` is still true.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (jobs, changed) = (cas_locks::FifoLock::new(1), cas_locks::Condvar::new());
    /// let mut guard = jobs.lock();
    /// assert!(!changed.wait_while_for(&mut guard, |jobs| *jobs < 1, Duration::ZERO).timed_out());
    /// assert!(changed.wait_while_for(&mut guard, |jobs| *jobs < 2, Duration::ZERO).timed_out());
    /// ```
    #[doc(alias = "wait_timeout_while")]
    pub fn wait_while_for<R: RawMutex, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, R, T>,
        condition: impl FnMut(&mut T) -> bool,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.wait_while_by(guard, condition, &Deadline::after(timeout))
    }

    /// Like [`wait_while_for`](Self::wait_while_for), but gives up at `deadline`.
    pub fn wait_while_until<R: RawMutex, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, R, T>,
        condition: impl FnMut(&mut T) -> bool,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_while_by(guard, condition, &Deadline::at(deadline))
    }

    /// Notifies the thread that has waited longest, and says whether there was one. The caller need
    /// not hold the lock. A notification is not kept for a later waiter.
    ///
    /// ```
    /// assert!(!cas_locks::Condvar::new().notify_one());
    /// ```
    #[doc(alias = "signal")]
    #[inline]
    pub fn notify_one(&self) -> bool {
        self.has_waiters.load(Relaxed) && self.notify(1) == 1
    }

    /// Notifies every thread that waits now, and returns their number.
    ///
    /// ```
    /// let (open, opened) = (cas_locks::FifoLock::new(false), cas_locks::Condvar::new());
    /// std::thread::scope(|scope| {
    ///     for _ in 0..3 {
    ///         scope.spawn(|| opened.wait_while(&mut open.lock(), |open| !*open));
    ///     }
    ///     *open.lock() = true;
    ///     assert!(opened.notify_all() <= 3);
    /// });
    /// ```
    #[doc(alias("broadcast", "signalAll"))]
    #[inline]
    pub fn notify_all(&self) -> usize {
        if self.has_waiters.load(Relaxed) {
            self.notify(usize::MAX)
        } else {
            0
        }
    }

    fn notify(&self, most: usize) -> usize {
        self.with_queue(|queue| (0..most).take_while(|_| queue.notify()).count())
    }

    fn wait_while_by<R: RawMutex, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, R, T>,
        mut condition: impl FnMut(&mut T) -> bool,
        deadline: &Deadline,
    ) -> WaitTimeoutResult {
        while condition(guard) {
            if deadline.has_passed() {
                return WaitTimeoutResult(true);
            }
            self.wait_by(guard, deadline);
        }
        WaitTimeoutResult(false)
    }

    fn wait_by<R: RawMutex, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, R, T>,
        deadline: &Deadline,
    ) -> WaitTimeoutResult {
        // A lock of no size shares its address with what it guards, which may be another lock.
        let lock = (size_of::<R>() > 0).then(|| ptr::from_ref(MutexGuard::mutex(guard)).addr());
        let waiter = Waiter::new(lock);
        // SAFETY: `queued` removes the waiter, and is dropped before it on every path.
        let is_next = self.with_queue(|queue| unsafe { queue.push(&waiter) });
        let mut queued = Queued {
            condvar: self,
            waiter: &waiter,
            timed_out: false,
        };
        MutexGuard::unlocked(guard, || queued.await_turn(is_next, deadline));
        // It leaves only here, with the lock, so that the next waiter cannot overtake it.
        WaitTimeoutResult(queued.timed_out)
    }

    fn with_queue<U>(&self, change: impl FnOnce(&mut WaitQueue) -> U) -> U {
        let mut queue = self.queue.lock();
        let result = change(&mut queue);
        self.has_waiters.store(queue.has_waiters(), Relaxed);
        let sleeper = queue.take_wake();
        drop(queue);
        if let Some(word) = sleeper {
            futex::wake_all(word.as_ptr());
        }
        result
    }
}

/// A waiter that has joined the queue. Dropping this removes it, also if a foreign lock panics.
struct Queued<'a> {
    condvar: &'a Condvar,
    waiter: &'a Waiter,
    /// If so, it has left the queue already.
    timed_out: bool,
}

impl Queued<'_> {
    fn await_turn(&mut self, is_next: bool, deadline: &Deadline) {
        let (condvar, waiter) = (self.condvar, self.waiter);
        if is_next {
            waiter.spin();
        }
        if !waiter.await_turn(deadline) {
            // SAFETY: it is in the queue, and `timed_out` keeps it from being removed again.
            condvar.with_queue(|queue| self.timed_out = unsafe { queue.cancel(waiter) });
            if !self.timed_out {
                // It was notified in time, and those ahead of it need only the lock that it needs.
                waiter.await_turn(&Deadline::never());
            }
        }
    }
}

impl Drop for Queued<'_> {
    fn drop(&mut self) {
        if !self.timed_out {
            // SAFETY: it is in the queue.
            (self.condvar).with_queue(|queue| unsafe { queue.remove(self.waiter) });
        }
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condvar").finish_non_exhaustive()
    }
}

/// How a timed wait on a [`Condvar`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Whether the time ran out.
    #[must_use]
    pub const fn timed_out(self) -> bool {
        self.0
    }
}
