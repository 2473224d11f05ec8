//! A page of records, each of which holds one thread's hazard pointers.

use std::cell::Cell;
use std::ptr::NonNull;
use std::{array, iter};

use super::records::Registry;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU32, AtomicUsize};

/// The hazard pointers in a record, and the records in a page.
pub(super) const SLOTS: usize = 8;
pub(super) const RECORDS: usize = if cfg!(loom) { 4 } else { 32 };

const ALL_CLAIMED: u32 = u32::MAX >> (32 - RECORDS);

pub(super) struct Page {
    /// A bit for each record.
    claimed: AtomicU32,
    records: [Record; RECORDS],
}

// SAFETY: only the thread that has claimed a record touches its cells.
unsafe impl Sync for Page {}
// SAFETY: as above.
unsafe impl Send for Page {}

// A cache line of its own: the owner writes to it in every call.
#[repr(align(128))]
pub(super) struct Record {
    /// The announced addresses, or 0.
    #[cfg(not(loom))]
    pub(super) slots: [AtomicUsize; SLOTS],
    #[cfg(loom)]
    pub(super) slots: Vec<AtomicUsize>,
    /// A bit for each slot in use, and one above them while the thread keeps the record.
    pub(super) users: Cell<u32>,
    /// Where it was claimed.
    pub(super) registry: Cell<Option<&'static Registry>>,
    /// The page, and the record's bit in it.
    place: Cell<(NonNull<Page>, u32)>,
}

impl Page {
    pub(super) fn new() -> Self {
        Self {
            claimed: AtomicU32::new(0),
            records: array::from_fn(|_| Record {
                #[cfg(not(loom))]
                slots: array::from_fn(|_| AtomicUsize::new(0)),
                #[cfg(loom)]
                slots: Vec::from_iter(
                    (0..crate::sync::loom_guards::slots().min(SLOTS)).map(|_| AtomicUsize::new(0)),
                ),
                users: Cell::new(0),
                registry: Cell::new(None),
                place: Cell::new((NonNull::dangling(), 0)),
            }),
        }
    }

    /// Claims a free record, whose slots are all clear.
    pub(super) fn claim(&self) -> Option<NonNull<Record>> {
        let mut claimed = self.claimed.load(Relaxed);
        while claimed != ALL_CLAIMED {
            let index = claimed.trailing_ones();
            let bit = 1 << index;
            // Acquire: pairs with the Release in `release`, so the last owner is done with it.
            // No model: it orders the record's cells, which loom does not see.
            match (self.claimed).compare_exchange(claimed, claimed | bit, Acquire, Relaxed) {
                Ok(_) => {
                    let record = &self.records[index as usize];
                    record.place.set((NonNull::from(self), bit));
                    return Some(NonNull::from(record));
                }
                Err(current) => claimed = current,
            }
        }
        None
    }

    /// Gives back `record`. If it is the page's last and `may_close`, closes the page instead, so
    /// that nothing in it is claimed again, and returns it.
    ///
    /// # Safety
    ///
    /// The caller has claimed `record`, has cleared its slots, and never uses it again.
    pub(super) unsafe fn release(
        record: NonNull<Record>,
        may_close: bool,
    ) -> Option<NonNull<Self>> {
        // SAFETY: a page with a claimed record is not closed, and so not freed.
        let (page, bit) = unsafe { record.as_ref() }.place.get();
        // SAFETY: as above.
        let claimed = unsafe { &page.as_ref().claimed };
        // Acquire: pairs with the Release below, for scans that no longer find the page.
        // No model: that takes three threads and two pages.
        let close = || claimed.compare_exchange(bit, ALL_CLAIMED, AcqRel, Relaxed);
        if may_close && close().is_ok() {
            return Some(page);
        }
        // Release: pairs with the Acquires in `claim` and `scan`.
        claimed.fetch_and(!bit, Release);
        None
    }

    pub(super) fn scan(&self, visit: &mut impl FnMut(usize)) {
        // Acquire: pairs with the Release in `release`, so a skipped record's reads are over.
        let claimed = self.claimed.load(Acquire);
        let rests = iter::successors(Some(claimed), |rest| Some(rest & rest.wrapping_sub(1)));
        for rest in rests.take_while(|&rest| rest != 0) {
            for slot in &self.records[rest.trailing_zeros() as usize].slots {
                #[cfg(loom)]
                crate::sync::loom_guards::settle();
                // Acquire: pairs with the Release in `Slot::set`, so reads of earlier nodes are over.
                let address = slot.load(Acquire);
                if address != 0 {
                    visit(address);
                }
            }
        }
    }
}
