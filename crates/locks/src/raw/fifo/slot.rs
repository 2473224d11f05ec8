//! The slots in which waiters show their tickets.
//!
//! Whoever takes a ticket out of its slot decides how the wait ends: the holder hands the lock
//! over, or the waiter gives up. Slots live as long as the lock. One on the waiter's stack would
//! not do, since a waiter that gives up would have to wait for any thread still looking at it.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::{iter, ptr};

use cas_core::Backoff;
use cas_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use cas_core::sync::atomic::{AtomicPtr, AtomicU64};
use cas_core::sync::{Deadline, futex};

/// The bit that says that a slot's waiter sleeps.
pub(super) const ASLEEP: u64 = 1;
/// The bits of its ticket, which is never 0. The nine above belong to the lock.
pub(super) const TICKET: u64 = (u64::MAX >> 9) & !ASLEEP;

/// A slot, which owns those after it.
pub(super) struct Slot {
    /// It never gets a plain store, so the release sequence of a hand-off outlasts later waiters.
    pub(super) word: AtomicU64,
    /// Set once. It comes from `System`, since the global allocator may be the lock's user.
    next: AtomicPtr<Slot>,
}

impl Slot {
    cas_core::const_fn! {
        pub(super) const fn new(next: *mut Self) -> Self {
            Self { word: AtomicU64::new(0), next: AtomicPtr::new(next) }
        }
    }

    /// The slots after this one.
    pub(super) fn later(&self) -> impl Iterator<Item = &Self> {
        let mut last = self;
        iter::from_fn(move || last.next().inspect(|next| last = next))
    }

    fn next(&self) -> Option<&Self> {
        // Acquire: pairs with the Release in `add_next`, to see the slot's first contents.
        // SAFETY: a linked slot is freed only with the first.
        unsafe { self.next.load(Acquire).as_ref() }
    }

    fn add_next(&self) {
        // SAFETY: a slot's size is not zero.
        let new = unsafe { System.alloc(Layout::new::<Self>()) }.cast::<Self>();
        if new.is_null() {
            handle_alloc_error(Layout::new::<Self>());
        }
        // SAFETY: it was just allocated for a slot.
        unsafe { new.write(Self::new(ptr::null_mut())) };
        // Release: pairs with the Acquire in `next`.
        let linked = (self.next).compare_exchange(ptr::null_mut(), new, Release, Relaxed);
        if linked.is_err() {
            // This frees `new`.
            drop(Self::new(new));
        }
    }

    /// Puts `ticket` in the first empty slot after this one, and says how far after.
    pub(super) fn occupy_later(&self, ticket: u64) -> (usize, &Self) {
        let (mut index, mut slot) = (0, self);
        loop {
            let Some(next) = slot.next() else {
                slot.add_next();
                continue;
            };
            (index, slot) = (index + 1, next);
            let occupy = || slot.word.compare_exchange(0, ticket, Relaxed, Relaxed);
            if slot.word.load(Relaxed) == 0 && occupy().is_ok() {
                return (index, slot);
            }
        }
    }

    /// Changes the word and returns the old one, unless `ticket` has been taken out.
    fn update(&self, ticket: u64, change: impl Fn(u64) -> u64) -> Option<u64> {
        // Acquire, here and below: pairs with a hand-off's Release, to see the last holder's work.
        let mut word = self.word.load(Acquire);
        while word & TICKET == ticket {
            // Release: passes on a holder's work, or with `ASLEEP` a waiter's arrival.
            match (self.word).compare_exchange(word, change(word), AcqRel, Acquire) {
                Ok(_) => return Some(word),
                Err(now) => word = now,
            }
        }
        None
    }

    /// Takes `ticket` out, and says whether its waiter sleeps. `None` if it has gone already.
    pub(super) fn take(&self, ticket: u64) -> Option<bool> {
        let old = self.update(ticket, |word| word & !(TICKET | ASLEEP))?;
        Some(old & ASLEEP != 0)
    }

    /// Waits until the holder takes `ticket` out. False if the deadline passes first.
    pub(super) fn wait(&self, ticket: u64, deadline: &Deadline) -> bool {
        // Without this spin, two busy threads would keep putting each other to sleep.
        Backoff::new().spin_until(|| self.word.load(Relaxed) & TICKET != ticket);
        while let Some(word) = self.update(ticket, |word| word | ASLEEP) {
            if deadline.has_passed() {
                return self.take(ticket).is_none();
            }
            futex::wait(&self.word, word | ASLEEP, deadline);
        }
        true
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut next = self.next.load(Relaxed);
        while !next.is_null() {
            // SAFETY: this slot owns it. Its link is cut first, so that its drop does not recurse.
            unsafe {
                let after = (*next).next.swap(ptr::null_mut(), Relaxed);
                next.drop_in_place();
                System.dealloc(next.cast(), Layout::new::<Self>());
                next = after;
            }
        }
    }
}
