//! The end at which values come in.
//!
//! One word holds the number of values ever pushed, and a state:
//!
//! | State    | Meaning                        | Next                                               |
//! |----------|--------------------------------|----------------------------------------------------|
//! | `OPEN`   | no push is under way           | `BUSY`, by a push that claims the position         |
//! | `BUSY`   | a push is writing its cell     | `OPEN` further on, by that push; `CLOSED`, by any  |
//! | `CLOSED` | the ring takes no more values  | `OPEN` one further, once a new ring has the value  |
//!
//! A push closes the ring if it is full, or if the word stays `BUSY`: so nobody waits for a stalled
//! push, which is left writing to a cell that no pop will read, and starts again. (LCRQ closes its
//! rings in the same way: Morrison and Afek, 2013.) The word only grows, so there is no ABA.

use std::ptr;

use cas_core::Backoff;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use cas_core::sync::atomic::{AtomicPtr, AtomicU64};

use super::recycler::Recycler;
use super::ring::{Header, Ring};

const OPEN: u64 = 0;
const BUSY: u64 = 1;
const CLOSED: u64 = 2;
const ONE_PUSH: u64 = 4;

/// The tail's word, as it was seen.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Word(u64);

impl Word {
    /// How many values were ever pushed.
    #[inline(always)]
    pub(super) fn position(self) -> u64 {
        self.0 / ONE_PUSH
    }

    #[inline(always)]
    pub(super) fn is_busy(self) -> bool {
        self.state() == BUSY
    }

    #[inline(always)]
    fn state(self) -> u64 {
        self.0 % ONE_PUSH
    }
}

pub(super) struct Tail<T> {
    word: AtomicU64,
    /// Null until the first push. It changes only while the word is `CLOSED`.
    ring: AtomicPtr<Header<T>>,
}

/// What a push needs of the rest of the queue when it adds a ring.
pub(super) struct Rest<'a, T> {
    pub(super) recycler: &'a Recycler<T>,
    /// Where the first ring is linked.
    pub(super) first: &'a AtomicPtr<Header<T>>,
    /// How many values were ever popped.
    pub(super) popped: &'a AtomicU64,
}

impl<T> Tail<T> {
    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self { word: AtomicU64::new(CLOSED), ring: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    #[inline(always)]
    pub(super) fn load(&self) -> Word {
        // SeqCst: pairs with the CAS in `publish`, so the values before it are written. Acquire
        // would do for one queue; a single order keeps two linearizable together.
        Word(self.word.load(SeqCst))
    }

    /// The last ring, which is not safe to read.
    #[inline(always)]
    pub(super) fn ring(&self) -> *mut Header<T> {
        // Acquire: pairs with the Release in `append`, so a later ring shows the word as closed.
        // No model: to go wrong it takes load buffering, which loom does not explore.
        self.ring.load(Acquire)
    }

    /// One attempt to push up to `count` values in one step, if the word is still `seen`. Returns how
    /// many the queue has.
    ///
    /// # Safety
    ///
    /// `count` values are readable, one at least. The caller must not drop those that the queue has.
    #[inline(always)]
    pub(super) unsafe fn try_push(&self, seen: Word, values: *const T, count: usize) -> usize {
        let (ring, busy) = (self.ring(), Word(seen.0 + BUSY));
        if seen.state() != OPEN
            || (self.word.compare_exchange(seen.0, busy.0, Relaxed, Relaxed)).is_err()
        {
            return 0;
        }
        // SAFETY: the word has not changed since before we loaded the ring, so that is the last one.
        // Our claim keeps it alive until we publish or leave.
        unsafe {
            let (ring, mut written) = (Ring::at(ring), 0);
            while written < count && ring.accepts(seen.position() + written as u64) {
                ring.write(seen.position() + written as u64, values.add(written));
                written += 1;
            }
            if written > 0 && self.publish(busy, written as u64) {
                return written;
            }
            self.close(busy);
            ring.leave();
        }
        0
    }

    /// Tries until the queue has the value.
    ///
    /// # Safety
    ///
    /// As for `try_push`. `rest` is of the same queue.
    #[inline(always)]
    pub(super) unsafe fn push(&self, value: *const T, rest: Rest<'_, T>) {
        // A large value takes longer to write, which must not count as a stall.
        let patience = if cfg!(loom) {
            0
        } else {
            4 + size_of::<T>() / 4096
        };
        let (mut backoff, mut last, mut pauses) = (Backoff::starting_at(4), None, 0);
        loop {
            let seen = self.load();
            // SAFETY: passed on from the caller.
            let is_pushed = unsafe {
                match seen.state() {
                    CLOSED => self.append(seen, value, &rest),
                    _ => self.try_push(seen, value, 1) > 0,
                }
            };
            if is_pushed {
                return;
            }
            if seen.state() != CLOSED {
                pauses = if last.replace(seen) == Some(seen) {
                    pauses + 1
                } else {
                    0
                };
                backoff.wait_out(|| self.load().position() as u32);
                if pauses >= patience && seen.is_busy() {
                    self.close(seen);
                }
            }
        }
    }

    /// The step at which a push takes effect. It fails if the word is no longer `seen`.
    #[inline(always)]
    fn publish(&self, seen: Word, count: u64) -> bool {
        let next = (seen.position() + count) * ONE_PUSH + OPEN;
        // SeqCst: pairs with `load`.
        (self.word.compare_exchange(seen.0, next, SeqCst, Relaxed)).is_ok()
    }

    /// Closes the ring, unless the word has changed.
    #[cold]
    fn close(&self, busy: Word) {
        let closed = busy.0 - BUSY + CLOSED;
        let _ = self.word.compare_exchange(busy.0, closed, Relaxed, Relaxed);
    }

    /// Links a new ring that holds the value, unless another push is first, and says whether it did.
    /// Either way it moves the tail to that ring and publishes its value, so some push finishes.
    unsafe fn append(&self, closed: Word, value: *const T, rest: &Rest<'_, T>) -> bool {
        let position = closed.position();
        let backlog = position.saturating_sub(rest.popped.load(Relaxed));
        let new = rest.recycler.ring(position, backlog);
        // SAFETY: the ring is ours alone, and the caller answers for the value.
        unsafe { new.write(position, value) };

        // SAFETY: a value has been pushed, so the tail has a ring.
        let pinned = (position > 0).then(|| unsafe { rest.recycler.pin(&self.ring) });
        let last = pinned.as_ref().map(|(_, ring)| ring);
        let mut is_linked = false;
        // Every ring holds a value, so one with a later base comes after the closed one.
        if last.is_none_or(|last| last.header().base < position) {
            let link = last.map_or(rest.first, |last| &last.header().next);
            last.inspect(|last| last.header().end.store(position, Relaxed));
            // Release: pairs with the Acquire here and in `Head`, which then see the ring and `end`.
            let linked = link.compare_exchange(ptr::null_mut(), new.as_ptr(), Release, Acquire);
            is_linked = linked.is_ok();
            let last = last.map_or(ptr::null_mut(), Ring::as_ptr);
            let next = linked.err().unwrap_or(new.as_ptr());
            // No ABA: `last` is pinned or null. A failure means that another push has helped.
            // Release: pairs with the Acquire in `ring` and in `Guard::protect`.
            let _ = self.ring.compare_exchange(last, next, Release, Relaxed);
        }
        self.publish(closed, 1);
        if !is_linked {
            // SAFETY: it was never shared.
            unsafe { new.free() };
        }
        is_linked
    }
}
