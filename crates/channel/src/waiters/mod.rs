//! The threads and tasks that wait on one side of a channel.
//!
//! A waiter takes a [`slot`] in a tree of [`page`]s. The root has one slot and lies in the channel, so
//! a lone waiter allocates nothing. Each [`link`] counts the waiters below it, and frees its page when
//! the last has left. So a call takes time logarithmic in the waiters that are there now, and a
//! waiter's memory belongs to the channel, which makes it safe to forget a future.
//!
//! Nothing here is a lock, and no thread ever has a waiter to itself.

mod link;
mod page;
mod slot;
mod wake;

pub(crate) use page::Key;
use page::{Page, Sweep};
pub(crate) use slot::Slot;
pub(crate) use wake::Wake;

pub(crate) struct Waiters(Page<1, 1>);

impl Waiters {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(Page::root())
    }

    /// Whether nobody waits. A waiter that has been woken no longer counts.
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds a waiter, which must now look at the channel again before it falls asleep.
    #[inline]
    pub(crate) fn insert(&self, wake: Wake) -> Key {
        self.0.insert(wake)
    }

    /// # Safety
    ///
    /// `key` is from our `insert`. The slot is not used once the key is removed.
    #[inline]
    pub(crate) unsafe fn slot(&self, key: &Key) -> &Slot {
        // SAFETY: passed on from the caller.
        unsafe { self.0.slot(key.path()) }
    }

    /// # Safety
    ///
    /// `key` is from our `insert`.
    #[inline]
    pub(crate) unsafe fn remove(&self, key: Key) {
        // SAFETY: passed on from the caller, who has given up the key.
        unsafe { self.0.remove(key.path()) };
    }

    /// Wakes one sleeping waiter, if there is any. They take turns.
    #[inline(always)]
    pub(crate) fn wake_one(&self) {
        if !self.is_empty() {
            self.wake_next();
        }
    }

    #[inline(never)]
    fn wake_next(&self) {
        // Other calls move the cursors, so only a sweep that ignores them is sure to pass every slot.
        // Under loom they would only multiply the executions.
        if cfg!(loom) || !self.0.wake(Sweep::OneFromCursor).is_delivered {
            self.0.wake(Sweep::OneFromStart);
        }
    }

    #[inline]
    pub(crate) fn wake_all(&self) {
        if !self.is_empty() {
            self.0.wake(Sweep::All);
        }
    }
}
