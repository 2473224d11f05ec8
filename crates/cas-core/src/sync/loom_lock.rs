//! parking_lot's locks as loom models them. They guard no data: `checked_lock` adds that.

#![allow(missing_docs, reason = "the methods are those of parking_lot")]

use std::collections::VecDeque;
use std::time::Duration;

use loom::thread::{Thread, ThreadId};

use super::loom_aids::{Canary, Point, Unseen, maybe_yield};

pub(super) use loom::sync::{RwLockReadGuard, RwLockWriteGuard};

/// Fails when its lock is used after it was freed, or freed with no order against a use.
#[derive(Debug)]
struct Life {
    canary: Canary,
    cell: loom::cell::UnsafeCell<()>,
}

// SAFETY: the cell holds nothing, and is only there for loom to watch.
unsafe impl Sync for Life {}

impl Life {
    fn new() -> Self {
        Self {
            canary: Canary::ALIVE,
            cell: loom::cell::UnsafeCell::new(()),
        }
    }

    #[track_caller]
    fn around<R>(&self, call: impl FnOnce() -> R) -> R {
        self.canary.check();
        let result = call();
        self.canary.check();
        self.cell.with(|_| ());
        result
    }
}

impl Drop for Life {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.canary.check();
            self.cell.with_mut(|_| ());
        }
        self.canary.kill();
    }
}

#[derive(Debug)]
pub(super) struct Mutex<T>(loom::sync::Mutex<T>, Life);

#[derive(Debug)]
pub(super) struct MutexGuard<'a, T> {
    mutex: &'a Mutex<T>,
    /// `None` during a wait.
    held: Option<loom::sync::MutexGuard<'a, T>>,
}

impl<T> Mutex<T> {
    pub(super) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value), Life::new())
    }

    #[track_caller]
    pub(super) fn lock(&self) -> MutexGuard<'_, T> {
        MutexGuard {
            mutex: self,
            held: self.1.around(|| self.0.lock().ok()),
        }
    }

    #[track_caller]
    pub(super) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        Some(MutexGuard {
            mutex: self,
            held: Some(self.1.around(|| self.0.try_lock().ok())?),
        })
    }
}

impl<T> MutexGuard<'_, T> {
    pub(super) fn unlock_fair(mut guard: Self) {
        if !std::thread::panicking() {
            guard.mutex.1.around(|| ());
        }
        guard.held = None;
        std::mem::forget(guard);
    }

    fn unlocked<R>(&mut self, call: impl FnOnce() -> R) -> R {
        self.held = None;
        let result = call();
        *self = self.mutex.lock();
        result
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.mutex.1.around(|| ());
            // parking_lot's plain unlock may write to the mutex after it has let go. If loom reports
            // a race between that and a free, unlock with `MutexGuard::unlock_fair` instead.
            self.held = None;
            self.mutex.1.around(|| ());
        }
    }
}

#[derive(Debug)]
pub(super) struct RwLock<T>(loom::sync::RwLock<T>, Life);

impl<T> RwLock<T> {
    pub(super) fn new(value: T) -> Self {
        Self(loom::sync::RwLock::new(value), Life::new())
    }

    #[track_caller]
    pub(super) fn read(&self) -> RwLockReadGuard<'_, T> {
        self.1.around(|| self.0.read().expect("a holder panicked"))
    }

    #[track_caller]
    pub(super) fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.1.around(|| self.0.write().expect("a holder panicked"))
    }

    #[track_caller]
    pub(super) fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        self.1.around(|| self.0.try_read().ok())
    }

    #[track_caller]
    pub(super) fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        self.1.around(|| self.0.try_write().ok())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    #[must_use]
    pub fn timed_out(self) -> bool {
        self.0
    }
}

#[derive(Debug)]
struct Waiter {
    thread: Thread,
    /// A timed waiter stays runnable, since its time may run out at any moment.
    parked: bool,
}

/// loom's own condition variable never times out. Like parking_lot's, this has no spurious wake-ups.
#[derive(Debug, Default)]
pub(super) struct Condvar {
    point: Point,
    waiters: Unseen<VecDeque<Waiter>>,
}

impl Condvar {
    pub(super) fn new() -> Self {
        Self::default()
    }

    fn enter(&self, parked: bool) -> ThreadId {
        self.point.touch();
        let thread = loom::thread::current();
        let id = thread.id();
        self.waiters
            .with(|waiters| waiters.push_back(Waiter { thread, parked }));
        id
    }

    pub(super) fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        self.enter(true);
        // loom does not switch threads at an unlock, so no notification comes before the park.
        guard.unlocked(loom::thread::park);
    }

    pub(super) fn wait_for<T>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        _: Duration,
    ) -> WaitTimeoutResult {
        let id = self.enter(false);
        guard.unlocked(|| {
            maybe_yield();
            self.point.touch();
            self.waiters.with(|waiters| {
                let before = waiters.len();
                waiters.retain(|waiter| waiter.thread.id() != id);
                WaitTimeoutResult(waiters.len() < before)
            })
        })
    }

    fn notify(&self, most: usize) -> usize {
        self.point.touch();
        self.waiters.with(|waiters| {
            let count = most.min(waiters.len());
            for waiter in waiters.drain(..count).filter(|waiter| waiter.parked) {
                waiter.thread.unpark();
            }
            count
        })
    }

    pub(super) fn notify_one(&self) -> bool {
        self.notify(1) == 1
    }

    pub(super) fn notify_all(&self) -> usize {
        self.notify(usize::MAX)
    }
}
