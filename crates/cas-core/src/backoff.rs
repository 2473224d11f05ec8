//! Bounded exponential back-off.

use std::cell::Cell;
use std::mem;

use crate::sync::thread;

crate::local_static! {
    /// The others' count of calls when this thread last came back from a short `wait_out`. It only
    /// chooses a pause, so a count from another structure does no harm.
    static RESUMED_AT: Cell<Option<u32>> = Cell::new(None);
}

/// Pauses for longer each time, up to a bound, so that a CAS's winner can work undisturbed.
///
/// A pause never waits for another thread, so a lock-free loop that uses [`spin`](Self::spin) or
/// [`wait_out`](Self::wait_out) stays lock-free.
///
/// ```
/// use cas_core::Backoff;
/// use cas_core::sync::atomic::{AtomicU32, Ordering::Relaxed};
///
/// let number = AtomicU32::new(21);
/// let mut backoff = Backoff::new();
/// loop {
///     let old = number.load(Relaxed);
///     if number.compare_exchange(old, old * 2, Relaxed, Relaxed).is_ok() {
///         break;
///     }
///     backoff.spin();
/// }
/// assert_eq!(number.load(Relaxed), 42);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Backoff {
    /// The next pause is `1 << step` spin hints. Past the longest, it counts yields.
    step: u32,
    /// Whether `wait_out` has been called.
    has_lost: bool,
}

impl Backoff {
    const LONGEST: u32 = 6;
    /// The spin hints of a long pause: about as long as a sleeping thread takes to wake.
    const TURN: u32 = 512;
    /// A turn of `wait_out`, in parts. Each look between them costs the others a cache miss, and a
    /// first part that is any shorter measures that miss instead of their pace.
    const PARTS: [u32; 3] = [32, 160, 320];
    /// Others are in a tight loop if they make a call in this many hints.
    const HINTS_PER_CALL: u32 = 6;
    /// A thread is in one if it loses again within this many of their calls.
    const SOON: u32 = 32;
    /// How often `snooze_before_sleep` yields.
    const YIELDS: u32 = 3;

    /// Starts with a pause of one spin hint.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self::starting_at(1)
    }

    /// Starts with a pause of `spins` hints, rounded up to a power of two, and at most 64.
    ///
    /// ```
    /// let mut backoff = cas_core::Backoff::starting_at(64);
    /// backoff.spin();
    /// assert!(backoff.is_spent());
    /// ```
    #[inline]
    #[must_use]
    pub const fn starting_at(spins: u8) -> Self {
        let step = (spins as u32).next_power_of_two().trailing_zeros();
        Self {
            step: if step < Self::LONGEST {
                step
            } else {
                Self::LONGEST
            },
            has_lost: false,
        }
    }

    /// Pauses after a lost race, for at most 64 spin hints.
    #[inline]
    pub fn spin(&mut self) {
        // A yield would make loom hide stale loads, and a lock-free retry needs none.
        if cfg!(not(loom)) {
            for _ in 0..1_u32 << self.step.min(Self::LONGEST) {
                thread::spin_loop();
            }
        }
        self.step = (self.step + 1).min(Self::LONGEST + 1);
    }

    /// Like [`spin`](Self::spin), and then pauses for 512 hints more if that pays.
    ///
    /// `others_made` says whether other threads have finished that many calls since the lost race:
    /// three for every four hints. Threads that fast gain more from having the cache lines to
    /// themselves than this thread could add by joining in. Slower ones would leave the turn unused.
    ///
    /// ```
    /// # #![allow(deprecated)]
    /// let mut backoff = cas_core::Backoff::starting_at(8);
    /// let mut asked = Vec::new();
    /// for _ in 0..5 {
    ///     backoff.give_way(|calls| (asked.push(calls), false).1);
    /// }
    /// assert_eq!(asked, [6, 12, 24, 48, 48]);
    /// ```
    #[deprecated = "use `wait_out`, which ends with the others' burst"]
    #[inline]
    pub fn give_way(&mut self, others_made: impl FnOnce(usize) -> bool) {
        let calls = (3_usize << self.step.min(Self::LONGEST)).div_ceil(4);
        self.spin();
        if cfg!(not(loom)) && others_made(calls) {
            (0..Self::TURN).for_each(|_| thread::spin_loop());
        }
    }

    /// Like [`spin`](Self::spin), and then stays away for up to 512 hints more if both this thread
    /// and the others are in a tight loop. `calls` reads a count of their calls, which may wrap.
    ///
    /// Such threads get more done by taking turns with the cache lines than by sharing them. This
    /// thread counts as one if its last operation lost a race too, at most 32 calls ago; the others
    /// do while they make a call every 6 hints. So a lone operation never stays away, and no
    /// operation does so twice, provided that each has a `Backoff` of its own.
    ///
    /// ```
    /// use cas_core::Backoff;
    /// use cas_core::sync::atomic::{AtomicU32, Ordering::Relaxed};
    ///
    /// let tickets = AtomicU32::new(0);
    /// let mut backoff = Backoff::starting_at(4);
    /// let ticket = loop {
    ///     let next = tickets.load(Relaxed);
    ///     if tickets.compare_exchange(next, next + 1, Relaxed, Relaxed).is_ok() {
    ///         break next;
    ///     }
    ///     backoff.wait_out(|| tickets.load(Relaxed));
    /// };
    /// assert_eq!(ticket, 0);
    /// ```
    #[inline]
    pub fn wait_out(&mut self, calls: impl Fn() -> u32) {
        if cfg!(loom) {
            return self.spin();
        }
        let is_first = !mem::replace(&mut self.has_lost, true);
        let resumed_at = RESUMED_AT.try_with(Cell::take).ok().flatten();
        let mut last = calls();
        self.spin();
        if !(is_first && resumed_at.is_some_and(|at| at.abs_diff(last) <= Self::SOON)) {
            let _ = RESUMED_AT.try_with(|at| at.set(Some(calls())));
            return;
        }
        for hints in Self::PARTS {
            (0..hints).for_each(|_| thread::spin_loop());
            let made = calls().wrapping_sub(last);
            if made <= hints / Self::HINTS_PER_CALL {
                return;
            }
            last = last.wrapping_add(made);
        }
    }

    /// Asks `is_done` after each pause, for 512 spin hints in all, and returns its last answer. The
    /// pauses keep their length: short ones see a hand-off soonest, and long ones leave a busy cache
    /// line alone. Under loom it returns `false` at once.
    ///
    /// ```
    /// let mut looks = 0;
    /// assert!(!cas_core::Backoff::starting_at(64).spin_until(|| (looks += 1, false).1));
    /// assert_eq!(looks, 8);
    /// ```
    #[inline]
    pub fn spin_until(&self, mut is_done: impl FnMut() -> bool) -> bool {
        let pauses = if cfg!(loom) {
            0
        } else {
            Self::TURN >> self.step.min(Self::LONGEST)
        };
        (0..pauses).any(|_| {
            self.clone().spin();
            is_done()
        })
    }

    /// Like [`snooze`](Self::snooze), but after three yields it returns `false`: time to sleep.
    ///
    /// ```
    /// let mut backoff = cas_core::Backoff::starting_at(64);
    /// let pauses = (0..).take_while(|_| backoff.snooze_before_sleep()).count();
    /// assert_eq!(pauses, 1 + 3); // one spin, and three yields
    /// ```
    #[inline]
    pub fn snooze_before_sleep(&mut self) -> bool {
        let may_pause = cfg!(not(loom)) && self.step <= Self::LONGEST + Self::YIELDS;
        if may_pause {
            let step = self.step;
            self.snooze();
            self.step = step + 1;
        }
        may_pause
    }

    /// Pauses while waiting for another thread: spins at first, and then yields the processor.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    ///
    /// let (ready, mut backoff) = (AtomicBool::new(false), cas_core::Backoff::new());
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| ready.store(true, Relaxed));
    ///     while !ready.load(Relaxed) {
    ///         backoff.snooze();
    ///     }
    /// });
    /// ```
    #[inline]
    pub fn snooze(&mut self) {
        if self.is_spent() {
            thread::yield_now();
        } else {
            self.spin();
        }
    }

    /// Whether spinning has had its chance, so that a waiter should sleep. Under loom it always has.
    #[doc(alias = "is_completed")]
    #[inline]
    #[must_use]
    pub const fn is_spent(&self) -> bool {
        cfg!(loom) || self.step > Self::LONGEST
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// Loses a race when the count is `at`, as the others go on to make `made` calls between looks.
    /// Returns how many parts of a turn it stayed away for.
    fn lose(backoff: &mut Backoff, at: u32, made: &[u32]) -> usize {
        let looks = Cell::new(0);
        backoff.wait_out(|| {
            let before = made.iter().take(looks.replace(looks.get() + 1));
            before.fold(at, |count, &made| count.wrapping_add(made))
        });
        // Only a short pause leaves its mark.
        RESUMED_AT.with(Cell::get).map_or(looks.get() - 1, |_| 0)
    }

    const FAST: &[u32] = &[100; 9];

    #[test]
    fn a_lone_call_never_stays_away() {
        for at in [0, 1000, 2000] {
            let mut backoff = Backoff::new();
            for retry in 0..5 {
                assert_eq!(lose(&mut backoff, at + 100 * retry, FAST), 0);
            }
        }
    }

    #[test]
    fn a_thread_that_loses_again_at_once_stays_away_once() {
        lose(&mut Backoff::new(), 0, FAST);
        let mut backoff = Backoff::new();
        assert_eq!(lose(&mut backoff, 101, FAST), 3);
        assert_eq!(lose(&mut backoff, 401, FAST), 0);
        assert_eq!(lose(&mut backoff, 501, FAST), 0);
    }

    #[test]
    fn a_turn_ends_when_the_others_slow_down_even_as_the_count_wraps() {
        for (made, parts) in [([5, 900, 900], 1), ([6, 26, 900], 2), ([6, 27, 0], 3)] {
            lose(&mut Backoff::new(), u32::MAX - 102, FAST);
            assert_eq!(lose(&mut Backoff::new(), u32::MAX - 1, &made), parts);
        }
    }
}
