//! The wait queue of a condition variable: a list of nodes on the waiters' own stacks.
//!
//! ```text
//! notified, in order of turn      still waiting
//! [ a ] <-> [ b ] <-> [ c ]  <->  [ d ] <-> [ e ]
//!                                 cursor    last
//! ```
//!
//! A notification only moves the cursor. A waiter stays in the list until it has its lock again,
//! and its leaving gives the next one its turn. So they return in order, and no herd wakes to fight
//! for one lock.

use std::ptr::NonNull;

use cas_core::Backoff;
use cas_core::sync::atomic::AtomicU64;
use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::sync::{Deadline, UnsafeCell, futex};

/// The bits of a waiter's word: it may be sleeping, and it may go for its lock.
const ASLEEP: u64 = 1;
const TURN: u64 = 2;

type Link = Option<NonNull<Waiter>>;

#[derive(Clone, Copy, Default)]
struct Place {
    previous: Link,
    next: Link,
    is_notified: bool,
}

pub(super) struct Waiter {
    /// It orders no memory: the queue's lock does, which a woken waiter takes to leave.
    word: AtomicU64,
    /// The address of the lock that it will take again, if that tells it from other locks.
    lock: Option<usize>,
    /// Only the holder of the queue touches it.
    place: UnsafeCell<Place>,
}

impl Waiter {
    pub(super) fn new(lock: Option<usize>) -> Self {
        Self {
            word: AtomicU64::new(0),
            lock,
            place: UnsafeCell::new(Place::default()),
        }
    }

    /// Watches for its turn for a moment, so that a quick answer costs neither thread a system call.
    pub(super) fn spin(&self) {
        let mut backoff = Backoff::new();
        while !backoff.is_spent() && self.word.load(Relaxed) == 0 {
            backoff.spin();
        }
    }

    /// False if the deadline passes first.
    pub(super) fn await_turn(&self, deadline: &Deadline) -> bool {
        while self.word.fetch_or(ASLEEP, Relaxed) & TURN == 0 {
            if deadline.has_passed() {
                return false;
            }
            futex::wait(&self.word, ASLEEP, deadline);
        }
        true
    }
}

pub(super) struct WaitQueue {
    /// The oldest waiter that is not notified.
    cursor: Link,
    last: Link,
    /// The word of a sleeper that has just got its turn.
    to_wake: Option<NonNull<AtomicU64>>,
}

// SAFETY: any thread may use a waiter's word, and its place goes with the queue.
unsafe impl Send for WaitQueue {}

impl WaitQueue {
    pub(super) const EMPTY: Self = Self {
        cursor: None,
        last: None,
        to_wake: None,
    };

    /// Whether a notification would find a waiter.
    pub(super) fn has_waiters(&self) -> bool {
        self.cursor.is_some()
    }

    /// The futex that the last call left to wake. That is best done once the queue is unlocked.
    pub(super) fn take_wake(&mut self) -> Option<NonNull<AtomicU64>> {
        self.to_wake.take()
    }

    /// Adds `waiter`, and says whether the next notification will be its own.
    ///
    /// # Safety
    ///
    /// `waiter` is new, and stays where it is until it has been removed.
    pub(super) unsafe fn push(&mut self, waiter: &Waiter) -> bool {
        let new = NonNull::from(waiter);
        let previous = self.last.replace(new);
        self.cursor = self.cursor.or(Some(new));
        // SAFETY: both are in this queue.
        unsafe {
            self.edit(new, |place| place.previous = previous);
            if let Some(previous) = previous {
                self.edit(previous, |place| place.next = Some(new));
            }
        }
        self.cursor == Some(new)
    }

    /// Notifies the oldest waiter that is not yet notified, if there is one.
    pub(super) fn notify(&mut self) -> bool {
        let Some(oldest) = self.cursor else {
            return false;
        };
        // SAFETY: the cursor is in this queue.
        unsafe {
            self.cursor = self.edit(oldest, |place| place.is_notified = true).next;
            self.offer_turn(oldest);
        }
        true
    }

    /// Removes `waiter` unless it is notified, and says whether it did.
    ///
    /// # Safety
    ///
    /// It is in this queue.
    pub(super) unsafe fn cancel(&mut self, waiter: &Waiter) -> bool {
        // SAFETY: by the caller's promise.
        unsafe {
            let is_waiting = !self.edit(waiter.into(), |_| ()).is_notified;
            if is_waiting {
                self.remove(waiter);
            }
            is_waiting
        }
    }

    /// # Safety
    ///
    /// `waiter` is in this queue.
    pub(super) unsafe fn remove(&mut self, waiter: &Waiter) {
        // SAFETY: by the caller's promise, and its neighbours are in the queue too.
        unsafe {
            let Place { previous, next, .. } = self.edit(waiter.into(), |_| ());
            if self.cursor == Some(waiter.into()) {
                self.cursor = next;
            }
            if let Some(previous) = previous {
                self.edit(previous, |place| place.next = next);
            }
            let Some(next) = next else {
                self.last = previous;
                return;
            };
            self.edit(next, |place| place.previous = previous);
            self.offer_turn(next);
        }
    }

    /// Gives a notified waiter its turn, unless the one before it needs the same lock. Behind one
    /// that needs another lock, it could wait for ever.
    ///
    /// # Safety
    ///
    /// `waiter` is in this queue.
    unsafe fn offer_turn(&mut self, waiter: NonNull<Waiter>) {
        // SAFETY: by the caller's promise. Neither waiter can leave while the queue is borrowed.
        let (place, waiter, previous) = unsafe {
            let place = self.edit(waiter, |_| ());
            (place, waiter.as_ref(), place.previous.map(|it| it.as_ref()))
        };
        let is_first =
            waiter.lock.is_none() || previous.is_none_or(|previous| previous.lock != waiter.lock);
        if place.is_notified && is_first && waiter.word.fetch_or(TURN, Relaxed) == ASLEEP {
            // Only a `notify_all` among several locks finds an earlier one here.
            if let Some(earlier) = self.to_wake.replace(NonNull::from(&waiter.word)) {
                futex::wake_all(earlier.as_ptr());
            }
        }
    }

    /// Changes a waiter's place, and returns the result.
    ///
    /// # Safety
    ///
    /// `waiter` is in this queue.
    unsafe fn edit(&mut self, waiter: NonNull<Waiter>, change: impl FnOnce(&mut Place)) -> Place {
        // SAFETY: a waiter in the queue is alive, and `&mut self` covers its place.
        unsafe {
            waiter.as_ref().place.with_mut(|place| {
                change(&mut *place);
                *place
            })
        }
    }
}
