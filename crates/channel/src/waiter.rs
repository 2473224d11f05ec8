//! One call's wait at one end of a channel, for threads and tasks alike.
//!
//! A waiter registers, looks again, and only then falls asleep. When its call ends, in success or not,
//! it wakes the next waiter if the channel is still ready. That passes on a wake-up that it did not
//! use, and also makes up for a call that was frozen before it could wake anyone.

use std::mem;
use std::task::{Poll, Waker};

use crate::end::End;
use crate::pause;
use crate::waiters::{Key, Slot, Wake};

pub(crate) struct Waiter<E: End> {
    end: E,
    /// From the waiters of `end`.
    key: Option<Key>,
    /// Whether it has registered since it last finished, and so may have been given a wake-up.
    has_waited: bool,
}

impl<E: End> Waiter<E> {
    #[inline]
    pub(crate) fn new(end: E) -> Self {
        Self {
            end,
            key: None,
            has_waited: false,
        }
    }

    #[inline]
    pub(crate) fn end(&self) -> &E {
        &self.end
    }

    #[inline]
    fn slot(&self) -> Option<&Slot> {
        // SAFETY: the key is from these waiters, and removing it takes `&mut self`.
        (self.key.as_ref()).map(|key| unsafe { self.end.waiters().0.slot(key) })
    }

    #[inline]
    pub(crate) fn register(&mut self, wake: Wake) {
        self.unregister();
        self.key = Some(self.end.waiters().0.insert(wake));
        self.has_waited = true;
    }

    #[inline]
    pub(crate) fn unregister(&mut self) {
        if let Some(key) = self.key.take() {
            // SAFETY: the key is from these waiters.
            unsafe { self.end.waiters().0.remove(key) };
        }
    }

    /// Looks again after `register`, and says whether the caller may now sleep until it is woken.
    #[inline]
    pub(crate) fn fall_asleep(&self) -> bool {
        !self.end.is_ready() && self.slot().is_some_and(Slot::fall_asleep)
    }

    #[inline]
    pub(crate) fn is_asleep(&self) -> bool {
        self.slot().is_some_and(Slot::is_asleep)
    }

    /// Ends the wait.
    #[inline(always)]
    pub(crate) fn finish(&mut self) {
        if mem::take(&mut self.has_waited) {
            self.pass_on();
        }
    }

    fn pass_on(&mut self) {
        self.unregister();
        let waiters = self.end.waiters().0;
        if !waiters.is_empty() && self.end.is_ready() {
            waiters.wake_one();
        }
    }

    /// A task's wait: makes `attempt` until it has a result, or `waker` is sure to be woken.
    #[inline(always)]
    pub(crate) fn poll<R>(
        &mut self,
        waker: &Waker,
        mut attempt: impl FnMut(&E) -> Option<R>,
    ) -> Poll<R> {
        let mut may_pause = true;
        loop {
            if let Some(result) = attempt(&self.end) {
                self.finish();
                return Poll::Ready(result);
            }
            if self.suspend(waker, mem::take(&mut may_pause)) {
                return Poll::Pending;
            }
        }
    }

    /// Says whether `waker` will be woken. If not, the channel may be ready.
    #[inline(never)]
    fn suspend(&mut self, waker: &Waker, may_pause: bool) -> bool {
        // SAFETY: a registered waiter has a reference to its slot.
        let is_current = |slot: &Slot| slot.is_asleep() && unsafe { slot.will_wake(waker) };
        let is_current = self.slot().is_some_and(is_current);
        if !is_current {
            if may_pause && pause::before_sleep(&self.end, self.has_waited) {
                return false;
            }
            self.register(Wake::Task(waker.clone()));
            if self.end.is_ready() {
                return false;
            }
        }
        // After the last look, so that it follows the call that has made us wait. Before falling
        // asleep, so that a thread that is frozen in it takes no wake-up along.
        self.end.prod_other_side();
        is_current || self.slot().is_some_and(Slot::fall_asleep)
    }
}

impl<E: End> Drop for Waiter<E> {
    #[inline(always)]
    fn drop(&mut self) {
        self.finish();
    }
}
