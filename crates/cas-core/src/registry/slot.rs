//! One hazard pointer, and the claim on its record.

use std::ptr::NonNull;

use super::page::{Record, SLOTS};
use super::records::Registry;
use crate::sync::atomic::Ordering::{Release, SeqCst};
use crate::sync::atomic::fence;

/// A share in a claimed record. The record is released with the last one. It stays on its thread.
///
/// It is one word, so that a guard travels in a register: the record's address, plus the number of
/// the share's bit in `Record::users`.
struct Share(NonNull<u8>);

/// The share with which a thread keeps its record between calls.
pub(super) struct Lease(Share);

/// The sole right to use one hazard pointer.
pub(crate) struct Slot(Share);

impl Share {
    #[inline(always)]
    fn new(record: NonNull<Record>, index: usize) -> Self {
        const { assert!(SLOTS < align_of::<Record>()) };
        // SAFETY: `index` is at most `SLOTS`, and so within the record.
        Self(unsafe { record.cast().add(index) })
    }

    #[inline(always)]
    fn index(&self) -> usize {
        self.0.addr().get() % align_of::<Record>()
    }

    #[inline(always)]
    fn as_ptr(&self) -> NonNull<Record> {
        // SAFETY: it undoes `new`.
        unsafe { self.0.sub(self.index()) }.cast()
    }

    #[inline(always)]
    fn record(&self) -> &Record {
        // SAFETY: the record is claimed while it has a share, which keeps its page alive.
        unsafe { self.as_ptr().as_ref() }
    }
}

impl Drop for Share {
    #[inline(always)]
    fn drop(&mut self) {
        let users = &self.record().users;
        users.set(users.get() & !(1 << self.index()));
        if users.get() == 0 {
            // SAFETY: this was the last share, and each slot was cleared when it was dropped.
            unsafe { Registry::release(self.as_ptr()) };
        }
    }
}

impl Lease {
    pub(super) fn new(registry: &'static Registry) -> Self {
        let share = Share::new(registry.claim(), SLOTS);
        share.record().registry.set(Some(registry));
        share.record().users.set(1 << SLOTS);
        Self(share)
    }

    /// A slot that announces nothing, unless all are in use.
    #[inline(always)]
    pub(super) fn take_slot(&self) -> Option<Slot> {
        let users = &self.0.record().users;
        let index = users.get().trailing_ones() as usize;
        (index < self.0.record().slots.len()).then(|| {
            users.set(users.get() | 1 << index);
            Slot(Share::new(self.0.as_ptr(), index))
        })
    }
}

impl Slot {
    /// A slot in a record of its own, for a thread that keeps none in `registry`.
    #[cold]
    pub(crate) fn alone(registry: &'static Registry) -> Self {
        let lease = Lease::new(registry);
        lease.take_slot().expect("a new record has a free slot")
    }

    /// Announces `address`. Its node is protected once the caller has seen that it is still linked.
    #[inline(always)]
    pub(crate) fn announce(&self, address: usize) {
        self.set(address);
        // SeqCst: pairs with the fence that starts each scan. Either that scan sees this
        // announcement, or our next load sees the node unlinked.
        fence(SeqCst);
    }

    #[inline(always)]
    pub(crate) fn clear(&self) {
        self.set(0);
        #[cfg(loom)]
        crate::sync::loom_guards::settle();
    }

    #[inline(always)]
    fn set(&self, address: usize) {
        // Release: pairs with the Acquire in `Page::scan`.
        self.0.record().slots[self.0.index() % SLOTS].store(address, Release);
    }
}

impl Drop for Slot {
    #[inline(always)]
    fn drop(&mut self) {
        self.clear();
    }
}
