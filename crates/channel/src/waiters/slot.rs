//! One waiter's place.
//!
//! Its word is 0 while it is free. Otherwise it holds `TAKEN`, a count of references, and a phase:
//!
//! | Phase      | The waiter                         | A call with a wake-up to give                     |
//! |------------|------------------------------------|---------------------------------------------------|
//! | `ENTERING` | is looking at the channel again    | sets `DONE`, and goes on to the next waiter       |
//! | `ASLEEP`   | has found nothing                  | sets `WAKING`, wakes it, and sets `DONE`          |
//! | `WAKING`   | may not have been woken yet        | wakes it too, sets `DONE`, and goes on            |
//! | `DONE`     | has been told, or has left         | goes on                                           |
//!
//! So a thread that is frozen while it enters takes no wake-up with it, and one that is frozen while
//! it wakes hides no waiter. The waiter has one reference, and so has each call that is waking it.

use std::task::Waker;

use cas_core::sync::UnsafeCell;
use cas_core::sync::atomic::AtomicUsize;
use cas_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::wake::Wake;

const FREE: usize = 0;
const DONE: usize = 0;
const ENTERING: usize = 1;
const ASLEEP: usize = 2;
const WAKING: usize = 3;
const PHASE: usize = 3;
const TAKEN: usize = 4;
const REFERENCE: usize = 8;
/// Taken, and nobody is waking it.
const OWNED: usize = TAKEN + REFERENCE;

/// What a search for a waiter to wake came to.
#[derive(Clone, Copy, Default)]
pub(super) struct Woken {
    /// How many waiters it moved to `DONE`, which the links above them still count.
    pub(super) done: u32,
    /// Whether a sleeping waiter has got this wake-up.
    pub(super) is_delivered: bool,
}

pub(crate) struct Slot {
    word: AtomicUsize,
    /// Written by whoever takes the slot, and taken by whoever drops the last reference.
    wake: UnsafeCell<Option<Wake>>,
}

impl Slot {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            word: AtomicUsize::new(FREE),
            wake: UnsafeCell::new(None),
        }
    }

    #[inline(always)]
    fn load(&self) -> usize {
        // SeqCst: pairs with the store in `enter`, and follows the caller's change to the channel.
        self.word.load(SeqCst)
    }

    #[inline(always)]
    pub(super) fn has_waiter(&self) -> bool {
        self.load() & PHASE != DONE
    }

    #[inline]
    pub(super) fn try_take(&self) -> bool {
        // The load only spares a CAS, and under loom it would multiply the executions.
        // Acquire: pairs with the store in `release`, so the last waker has been taken out.
        (cfg!(loom) || self.word.load(Relaxed) == FREE)
            && (self.word.compare_exchange(FREE, OWNED, Acquire, Relaxed)).is_ok()
    }

    /// # Safety
    ///
    /// The caller has just taken the slot.
    #[inline]
    pub(super) unsafe fn enter(&self, wake: Wake) {
        // SAFETY: nobody else reads it before the store below. It was `None`.
        self.wake.with_mut(|cell| unsafe { cell.write(Some(wake)) });
        // SeqCst: pairs with `load`, and precedes the waiter's look at the channel.
        self.word.store(OWNED + ENTERING, SeqCst);
    }

    /// For the waiter, once it has found nothing. It fails if the channel has changed meanwhile.
    #[inline]
    pub(crate) fn fall_asleep(&self) -> bool {
        let (entering, asleep) = (OWNED + ENTERING, OWNED + ASLEEP);
        (self
            .word
            .compare_exchange(entering, asleep, Relaxed, Relaxed))
        .is_ok()
    }

    /// Whether nobody has begun to wake the waiter.
    #[inline]
    pub(crate) fn is_asleep(&self) -> bool {
        self.word.load(Relaxed) & PHASE == ASLEEP
    }

    /// # Safety
    ///
    /// The caller has a reference.
    #[inline]
    pub(crate) unsafe fn will_wake(&self, waker: &Waker) -> bool {
        // SAFETY: nobody writes it while there is a reference.
        let wake = self.wake.with(|wake| unsafe { &*wake });
        matches!(wake, Some(Wake::Task(own)) if own.will_wake(waker))
    }

    /// Does what the table says.
    #[inline]
    pub(super) fn wake(&self) -> Woken {
        let mut word = self.load();
        loop {
            let next = match word & PHASE {
                DONE => return Woken::default(),
                ENTERING => word - ENTERING,
                _ => (word | WAKING) + REFERENCE,
            };
            // AcqRel: pairs with the store in `enter`, so we see the waker, and with `release`, so a
            // waiter that leaves sees our change to the channel and can pass the wake-up on.
            match self.word.compare_exchange(word, next, AcqRel, Relaxed) {
                Ok(_) => break,
                Err(now) => word = now,
            }
        }
        if word & PHASE == ENTERING {
            return Woken {
                done: 1,
                is_delivered: false,
            };
        }
        // SAFETY: we have a reference, so nobody writes the waker. We give it up afterwards.
        unsafe {
            let is_told = (self.wake).with(|wake| (*wake).as_ref().is_some_and(Wake::wake));
            Woken {
                done: self.release().into(),
                is_delivered: is_told && word & PHASE == ASLEEP,
            }
        }
    }

    /// Sets `DONE`, gives up a reference, and says whether the phase was another.
    ///
    /// # Safety
    ///
    /// The caller has a reference.
    #[inline]
    pub(super) unsafe fn release(&self) -> bool {
        // Acquire: pairs with the CAS below, so the others are done with the waker.
        let mut word = self.word.load(Acquire);
        // In `DONE` nobody adds a reference, so the last one needs no CAS.
        while word != OWNED + DONE {
            let next = (word & !PHASE) - REFERENCE;
            // AcqRel: pairs with itself, with the load above and with the CAS in `wake`.
            match self.word.compare_exchange(word, next, AcqRel, Acquire) {
                Ok(_) => break,
                Err(now) => word = now,
            }
        }
        if word & !PHASE == OWNED {
            // SAFETY: ours was the last reference, and the slot is not free yet.
            let wake = self.wake.with_mut(|wake| unsafe { (*wake).take() });
            // Release: pairs with the Acquire in `try_take`.
            self.word.store(FREE, Release);
            wake.into_iter().for_each(Wake::discard);
        }
        word & PHASE != DONE
    }
}

impl Drop for Slot {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `&mut self`. A waker that is still here is a forgotten future's.
        let wake = self.wake.with_mut(|wake| unsafe { (*wake).take() });
        wake.into_iter().for_each(Wake::discard);
    }
}
