//! lock_api's wrappers and guards over the raw locks.

use crate::raw::{RawFifoLock, RawTryLock, ThreadIdentity};

/// A lock that one CAS takes, and whose waiters never sleep.
///
/// ```
/// let lock = cas_locks::TryLock::new(0);
/// let mut guard = lock.try_lock().unwrap();
/// *guard += 1;
/// assert!(lock.try_lock().is_none());
/// drop(guard);
/// assert_eq!(*lock.lock(), 1);
/// ```
///
/// # Guarantees
///
/// One thread holds it at a time, and sees all that earlier holders did. Taking it and unlocking
/// are linearizable, so `try_lock` fails only if the lock is held.
///
/// | Call             | Progress                                     | Takes effect at                  |
/// |------------------|----------------------------------------------|----------------------------------|
/// | `try_lock`       | wait-free                                    | the CAS on the holder            |
/// | `lock`           | blocking: spins, then yields; it may starve  | the CAS that installs the holder |
/// | dropping a guard | wait-free                                    | the store that removes it        |
///
/// A thread's very first call on any of this crate's locks also draws its
/// [identity](ThreadIdentity), which is lock-free. The first in the program asks the system for a key.
///
/// # Panics
///
/// `lock` panics if this thread holds the lock already. `try_lock` just fails.
///
/// # Memory
///
/// One word beside the value. It never allocates.
///
/// # When to pick something else
///
/// A waiter keeps its processor busy, and waiters are served in no order. If the lock is held for
/// long, or threads have different priorities, pick a lock that sleeps, such as [`FifoLock`].
#[doc(alias("Mutex", "SpinLock", "SpinMutex"))]
pub type TryLock<T> = lock_api::Mutex<RawTryLock, T>;

/// A [`TryLock`] that its holder may lock again. It is free once every guard is dropped.
///
/// Guards can overlap, so they give shared access: to change the value, use a `Cell` or `RefCell`.
///
/// ```
/// let lock = cas_locks::ReentrantTryLock::new(std::cell::Cell::new(0));
/// let outer = lock.lock();
/// lock.try_lock().unwrap().set(1);
/// assert_eq!(outer.get(), 1);
/// ```
///
/// # Guarantees
///
/// Those of [`TryLock`]. Locking again is wait-free.
///
/// # Panics
///
/// Locking panics if this thread has `usize::MAX` guards, leaked ones included, or if it has a guard
/// from another [shared library](crate#shared-libraries).
///
/// # Memory
///
/// Three words beside the value. It never allocates.
///
/// # When to pick something else
///
/// If no thread locks twice, [`TryLock`] gives `&mut T`. For long holds, pick [`ReentrantFifoLock`].
#[doc(alias("ReentrantMutex", "ReentrantLock"))]
pub type ReentrantTryLock<T> = lock_api::ReentrantMutex<RawTryLock, ThreadIdentity, T>;

/// A lock whose waiters sleep, and are served strictly in order of arrival.
///
/// ```
/// use std::{thread, time::Duration};
///
/// let lock = cas_locks::FifoLock::new(Vec::new());
/// thread::scope(|scope| {
///     scope.spawn(|| lock.lock().push(1));
///     scope.spawn(|| lock.try_lock_for(Duration::from_secs(60)).unwrap().push(2));
/// });
/// assert_eq!(lock.into_inner().len(), 2);
/// ```
///
/// # Guarantees
///
/// One thread holds it at a time, and sees all that earlier holders did. Taking it and unlocking
/// are linearizable.
///
/// A thread that finds the lock held *arrives* at the atomic step that records it in the lock's
/// state. The steps before that wait for nobody. From then on no thread that calls later gets the
/// lock before it, not by `try_lock` either. The queue has no lock of its own.
///
/// | Call             | Progress                   | Takes effect at                              |
/// |------------------|----------------------------|----------------------------------------------|
/// | `try_lock`       | wait-free                  | the CAS on the state                         |
/// | `lock`           | blocking, in order         | that CAS, or the hand-off                    |
/// | `try_lock_for`   | blocking until the timeout | the same, or the CAS that gives up           |
/// | dropping a guard | lock-free; it never yields | the CAS that frees the lock, or the hand-off |
///
/// One caller pauses before it arrives: a thread whose unlock woke a sleeper less than 200 µs ago,
/// and that now finds a `FifoLock` held. It yields about 30 times, but not again once those 200 µs
/// are over, and others may arrive meanwhile. This keeps a convoy from forming, in which every
/// turn would cost a context switch. On a busy core it can cost that thread a time slice.
///
/// # Timeouts
///
/// If the time runs out during a hand-off, the waiter either gets the lock or is passed over for
/// the next. `Duration::ZERO` makes the call a `try_lock`, and `Duration::MAX` a `lock`.
///
/// # Sleeping
///
/// A waiter spins for some microseconds, and then sleeps on a futex: on Linux, Android, Windows,
/// and macOS. On other systems, iOS and the BSDs among them, it looks again every
/// 100 µs. No call touches the thread's [`park`](std::thread::park) token, so an `unpark` neither
/// disturbs a waiter nor is lost.
///
/// # Panics
///
/// `lock`, `try_lock_for` and `try_lock_until` panic if this thread holds the lock already, since
/// the wait could never succeed. `try_lock`, and `try_lock_for` with no time, just fail. Inside a
/// guard's `unlocked`, lock_api turns that panic into an abort.
///
/// # Memory
///
/// At most 32 bytes beside the value, which include a slot for one waiter. Further waiters get slots
/// of 16 bytes from [`System`](std::alloc::System), never from the global allocator. Slots are
/// reused, however many waits time out, and are freed with the lock.
///
/// # When to pick something else
///
/// Under contention the lock moves to another thread at every release. An unfair mutex, such as
/// std's or parking_lot's, lets one thread run on, and so has more throughput. A hand-off reads
/// each waiter's slot, which shows while thousands of threads are waiting.
#[doc(alias("FairMutex", "TicketMutex", "Mutex"))]
pub type FifoLock<T> = lock_api::Mutex<RawFifoLock, T>;

/// A [`FifoLock`] that its holder may lock again. It passes on once every guard is dropped.
///
/// Guards can overlap, so they give shared access: to change the value, use a `Cell` or `RefCell`.
///
/// ```
/// let lock = cas_locks::ReentrantFifoLock::new(std::cell::RefCell::new(String::new()));
/// let outer = lock.lock();
/// lock.lock().borrow_mut().push('a');
/// assert_eq!(*outer.borrow(), "a");
/// ```
///
/// # Guarantees
///
/// Those of [`FifoLock`], with its timeouts. Locking again is wait-free, and does not
/// queue.
///
/// # Panics
///
/// Locking panics if this thread has `usize::MAX` guards, leaked ones included, or if it has a guard
/// from another [shared library](crate#shared-libraries).
///
/// # Memory
///
/// Two words more than a [`FifoLock`].
///
/// # When to pick something else
///
/// If no thread locks twice, [`FifoLock`] gives `&mut T`. If order does not matter, parking_lot's
/// `ReentrantMutex` has more throughput under contention.
#[doc(alias("ReentrantMutex", "ReentrantLock"))]
pub type ReentrantFifoLock<T> = lock_api::ReentrantMutex<RawFifoLock, ThreadIdentity, T>;

/// Holds a [`TryLock`] until it is dropped.
#[doc(alias = "MutexGuard")]
pub type TryLockGuard<'a, T> = lock_api::MutexGuard<'a, RawTryLock, T>;

/// One hold on a [`ReentrantTryLock`], until it is dropped.
#[doc(alias = "ReentrantMutexGuard")]
pub type ReentrantTryLockGuard<'a, T> =
    lock_api::ReentrantMutexGuard<'a, RawTryLock, ThreadIdentity, T>;

/// Holds a [`FifoLock`] until it is dropped.
#[doc(alias("FairMutexGuard", "MutexGuard"))]
pub type FifoLockGuard<'a, T> = lock_api::MutexGuard<'a, RawFifoLock, T>;

/// One hold on a [`ReentrantFifoLock`], until it is dropped.
#[doc(alias = "ReentrantMutexGuard")]
pub type ReentrantFifoLockGuard<'a, T> =
    lock_api::ReentrantMutexGuard<'a, RawFifoLock, ThreadIdentity, T>;

/// A [`TryLockGuard`] that `map` has narrowed to a part of the value.
#[doc(alias = "MappedMutexGuard")]
pub type MappedTryLockGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawTryLock, T>;

/// A [`ReentrantTryLockGuard`] that `map` has narrowed to a part of the value.
pub type MappedReentrantTryLockGuard<'a, T> =
    lock_api::MappedReentrantMutexGuard<'a, RawTryLock, ThreadIdentity, T>;

/// A [`FifoLockGuard`] that `map` has narrowed to a part of the value.
#[doc(alias = "MappedFairMutexGuard")]
pub type MappedFifoLockGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFifoLock, T>;

/// A [`ReentrantFifoLockGuard`] that `map` has narrowed to a part of the value.
pub type MappedReentrantFifoLockGuard<'a, T> =
    lock_api::MappedReentrantMutexGuard<'a, RawFifoLock, ThreadIdentity, T>;
