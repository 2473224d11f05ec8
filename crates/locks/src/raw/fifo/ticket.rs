//! A ticket lock that waiters may leave.
//!
//! A waiter draws a ticket and shows it in any empty slot. The holder hands the lock to the oldest
//! ticket, as in Lamport's bakery, and frees it only if there is none. Since the order is not in
//! links, a waiter that gives up has nothing to unlink.
//!
//! The first slot is only for a waiter with nobody ahead of it. Its word also has the lock's state,
//! as in Linux's qspinlock, so that two busy threads pass the lock with one CAS on one cache line.
//!
//! | Bits      | Mean                                                                    |
//! |-----------|-------------------------------------------------------------------------|
//! | `HELD`    | the lock is held, or being handed over; every other bit implies it      |
//! | `ARRIVED` | a waiter has come to a later slot since the holder last cleared the bit |
//! | `GROUPS`  | a bit each: a later slot below 16, below 256, and so on may be occupied |

use std::cell::Cell;
use std::time::{Duration, Instant};
use std::{iter, ptr};

use cas_core::Backoff;
use cas_core::sync::atomic::AtomicU64;
use cas_core::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use cas_core::sync::{Deadline, futex};

use super::slot::{ASLEEP, Slot, TICKET};

const FREE: u64 = 0;
const HELD: u64 = 1 << 63;
const ARRIVED: u64 = 1 << 62;
const GROUPS: u64 = 0x7f << 55;

/// The limits of `let_convoy_drain`. An idle core uses up the pauses first, a busy one the time.
const DRAIN_PAUSES: usize = 40;
const DRAIN_TIME: Duration = Duration::from_micros(200);

cas_core::local_static! {
    /// When this thread last handed a lock to a sleeper. It has no destructor.
    static LAST_WAKE: Cell<Option<Instant>> = Cell::new(None);
}

/// The bit for the slot at `index`, which lets a search end early in a lock that once had many
/// waiters. The last group ends at 2^28, which is more threads than any system runs.
fn group(index: usize) -> u64 {
    1 << (55 + index.ilog(16))
}

/// Holds back a thread that has just had its turn and woken the next. If it queued at once it would
/// sleep too, and so would each thread after its turn: a convoy, with a context switch every turn.
fn let_convoy_drain(deadline: &Deadline) {
    if let Some(woke) = LAST_WAKE.with(Cell::take) {
        let mut backoff = Backoff::new();
        (0..DRAIN_PAUSES)
            .take_while(|_| woke.elapsed() < DRAIN_TIME && !deadline.has_passed())
            .for_each(|_| backoff.snooze());
    }
}

pub(super) struct TicketLock {
    first: Slot,
    /// It steps by 4 from 2, so no ticket is 0. It may wrap, since only differences count.
    next_ticket: AtomicU64,
}

impl TicketLock {
    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self { first: Slot::new(ptr::null_mut()), next_ticket: AtomicU64::new(2) }
        }
    }

    #[inline]
    pub(super) fn is_locked(&self) -> bool {
        self.first.word.load(Relaxed) != FREE
    }

    pub(super) fn sleepers(&self) -> usize {
        // Acquire: pairs with the Release that set `ASLEEP`, so the waiter's arrival is seen too.
        // No model: the caller arrives by a CAS, which loom never moves ahead of this load.
        let is_asleep = |slot: &&Slot| slot.word.load(Acquire) & ASLEEP != 0;
        let slots = iter::once(&self.first).chain(self.first.later());
        slots.filter(is_asleep).count()
    }

    #[inline]
    fn change(&self, from: u64, to: u64, order: Ordering) -> bool {
        let changed = self.first.word.compare_exchange(from, to, order, Relaxed);
        changed.is_ok()
    }

    #[inline]
    pub(super) fn try_lock(&self) -> bool {
        // Acquire: pairs with the Release that freed the lock.
        self.change(FREE, HELD, Acquire)
    }

    /// Queues for the lock. False if the deadline passes first.
    pub(super) fn lock(&self, deadline: &Deadline) -> bool {
        let_convoy_drain(deadline);
        // Release: pairs with the Acquire in `oldest`, which then sees everyone who arrived earlier.
        let ticket = self.next_ticket.fetch_add(4, Release) & TICKET;
        if self.change(HELD, HELD | ticket, Relaxed) {
            return self.first.wait(ticket, deadline);
        } else if self.try_lock() {
            return true;
        }
        let (index, slot) = self.first.occupy_later(ticket);
        // Either this makes the CAS that would free the lock fail, or it takes the freed lock.
        // Release: pairs with the Acquire in `hand_over`. Acquire: as in `try_lock`.
        if (self.first.word).fetch_or(HELD | ARRIVED | group(index), AcqRel) == FREE {
            slot.take(ticket);
            return true;
        }
        slot.wait(ticket, deadline)
    }

    /// Only the holder calls it.
    #[inline]
    pub(super) fn unlock(&self) {
        // Release: pairs with the Acquire in `try_lock` or `lock`.
        if !self.change(HELD, FREE, Release) {
            self.hand_over();
        }
    }

    /// The step that gives the lock away is the last to touch it: the next holder may free it.
    #[cold]
    fn hand_over(&self) {
        loop {
            // Acquire: pairs with the Release that set `ARRIVED`, so that the slot is seen.
            let state = self.first.word.load(Acquire);
            let (slot, ticket) = if state & TICKET != 0 {
                (&self.first, state & TICKET)
            } else if state & ARRIVED != 0 {
                // From here on, a waiter that the search misses makes a `change` fail.
                self.change(state, state & !ARRIVED, Relaxed);
                continue;
            } else if let Some(oldest) = self.oldest(state) {
                oldest
            } else {
                // Release: as in `unlock`.
                if self.change(state, FREE, Release) {
                    return;
                }
                continue;
            };
            let word = &raw const slot.word;
            if let Some(is_asleep) = slot.take(ticket) {
                if is_asleep {
                    // All, since the slot's next waiter may sleep on it by now.
                    futex::wake_all(word);
                    LAST_WAKE.with(|last| last.set(cfg!(not(loom)).then(Instant::now)));
                }
                return;
            }
        }
    }

    /// Finds the oldest ticket in the later slots. If it is the only one, it reopens the first slot.
    fn oldest(&self, state: u64) -> Option<(&Slot, u64)> {
        // Acquire: pairs with the Release in `lock`.
        let horizon = self.next_ticket.load(Acquire);
        // Not those of `state`: a waiter may have arrived since, and still before the horizon.
        let groups = self.first.word.load(Relaxed) & GROUPS;
        let age = |ticket: u64| (horizon.wrapping_sub(ticket) << 9).cast_signed();
        let mut count = 0;
        let oldest = (1..)
            .zip(self.first.later())
            .take_while(|&(index, _)| group(index) <= groups)
            .map(|(_, slot)| (slot, slot.word.load(Relaxed) & TICKET))
            // A ticket drawn since must not count: the search could pass a slot just before one
            // thread occupies it, and then find another that came after that one.
            .filter(|&(_, ticket)| ticket != 0 && age(ticket) > 0)
            .inspect(|_| count += 1)
            .max_by_key(|&(_, ticket)| age(ticket));
        if count == 1 {
            self.change(state, HELD, Relaxed);
        }
        oldest
    }
}

#[cfg(all(test, not(loom)))]
#[path = "tests.rs"]
mod tests;
