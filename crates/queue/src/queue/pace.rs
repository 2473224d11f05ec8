//! Keeps consumers out of a fast producer's cache lines. Nothing here changes what a call returns.
//!
//! Each look at the tail costs the producer a cache miss, so a consumer on its heels slows both. If
//! it pauses instead, the producer runs at full speed, and one look then finds many values.
//! (Giacomoni, Moseley and Vachharajani, 2008, call it temporal slipping.)

use cas_core::Backoff;
use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::sync::atomic::{AtomicU8, AtomicU64};

use super::tail::{Tail, Word};

/// A consumer with this many values ahead of it needs no pause.
const FAR_BEHIND: u64 = 256;
/// If a pause grows the backlog by this many values, the producer is in a tight loop, and every look
/// pauses. Slower ones may merely be keeping to a rate, and their values would wait for nothing.
const STREAM: u64 = 10;
/// If by this many, the pause may have paid, and only `BRIEF_CALM` chances go by before the next.
const GAIN: u64 = 4;
const BRIEF_CALM: u8 = 4;
/// If by fewer, this many do.
const CALM: u8 = 128;
const STREAMING: u8 = u8::MAX;

/// `STREAMING` while pauses pay, or else the chances still to let go. Pops may overwrite each other's.
pub(super) struct Pace(AtomicU8);

impl Pace {
    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicU8::new(0))
        }
    }

    /// Loads `tail` for a pop that saw `head` at `position`, perhaps after a pause.
    #[inline(always)]
    pub(super) fn look<T>(&self, tail: &Tail<T>, head: &AtomicU64, position: u64) -> Word {
        let seen = tail.load();
        // A value and another on its way: never so for one thread, or for a request and its reply.
        let is_chance = seen.is_busy() && seen.position() > position;
        if cfg!(not(loom)) && (is_chance || self.0.load(Relaxed) == STREAMING) {
            return self.fall_back(tail, head, position, seen);
        }
        seen
    }

    #[cold]
    #[inline(never)]
    fn fall_back<T>(&self, tail: &Tail<T>, head: &AtomicU64, position: u64, before: Word) -> Word {
        let state = self.0.load(Relaxed);
        if before.position() - position >= FAR_BEHIND {
            return before;
        }
        if (1..STREAMING).contains(&state) {
            self.0.store(state - 1, Relaxed);
            return before;
        }
        Backoff::starting_at(64).spin();
        let after = tail.load();
        let popped = head.load(Relaxed) - position;
        let next = match (after.position() - before.position()).saturating_sub(popped) {
            STREAM.. => STREAMING,
            GAIN.. => BRIEF_CALM,
            _ if state == STREAMING => 0,
            _ => CALM,
        };
        self.0.store(next, Relaxed);
        after
    }
}
