//! Bounded exponential back-off.

use crate::sync::thread;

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
}

impl Backoff {
    const LONGEST: u32 = 6;
    /// The spin hints of a long pause: about as long as a sleeping thread takes to wake.
    const TURN: u32 = 512;
    /// How often `snooze_before_sleep` yields.
    const YIELDS: u32 = 3;

    /// Starts with a pause of one spin hint.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self { step: 0 }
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

    /// Like [`spin`](Self::spin), and then stays away while other threads are in a tight loop, for
    /// 512 hints at most. `calls` reads a count of their calls, which may wrap.
    ///
    /// Threads that make a call every eight hints gain more from having the cache lines to themselves
    /// than this one could add by joining in. It looks again after pauses that double, so it ends soon
    /// after their burst.
    ///
    /// ```
    /// let looks = std::cell::Cell::new(0);
    /// // The others make a hundred calls between looks, until their third.
    /// cas_core::Backoff::new().wait_out(|| 100 * looks.replace(looks.get() + 1).min(3));
    /// assert_eq!(looks.get(), 5);
    /// ```
    #[inline]
    pub fn wait_out(&mut self, calls: impl Fn() -> u32) {
        if cfg!(loom) {
            return self.spin();
        }
        let (mut last, mut hints) = (calls(), 1_u32 << self.step.min(Self::LONGEST));
        self.spin();
        while 2 * hints < Self::TURN {
            let made = calls().wrapping_sub(last);
            if made < hints.div_ceil(8) {
                return;
            }
            (last, hints) = (last.wrapping_add(made), 2 * hints);
            (0..hints).for_each(|_| thread::spin_loop());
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
