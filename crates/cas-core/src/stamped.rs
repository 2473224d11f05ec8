//! A stamped atomic whose stamp never wraps.
//!
//! A value and a count of writes share a 64-bit word, so one ordinary CAS compares both. A 32-bit
//! count would come round within a minute, and fool a thread that slept that long. So a word whose
//! stamps are used up is *spent*: it never changes again, and the next write replaces it with a new
//! word. A hazard pointer keeps the old address from coming back while anyone may compare with it.
//!
//! | `word` points to          | The value is in | A write is a CAS on |
//! |---------------------------|-----------------|---------------------|
//! | nothing                   | `initial`       | the pointer         |
//! | a word with stamps left   | the word        | the word            |
//! | a word at the last stamp  | the word        | the pointer         |

use std::{fmt, ptr};

use crate::CachePadded;
use crate::hazard::{Domain, Guard};
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};
use crate::sync::atomic::{AtomicPtr, AtomicU64};

/// The stamp in the high half, and the value in the low half.
type Word = CachePadded<AtomicU64>;

const ONE_STAMP: u64 = 1 << 32;

/// Small in the checked builds, so that they replace words all the time.
const LAST_STAMP: u32 = if cfg!(loom) {
    2
} else if cfg!(cas_steps) {
    15
} else {
    u32::MAX
};

/// A word is spent from these bits on.
const SPENT: u64 = LAST_STAMP as u64 * ONE_STAMP;

/// A `u32` whose compare-and-set fails after any write, even one that put the same value back.
///
/// That rules out ABA, however long a thread sleeps between its load and its CAS. The value is
/// typically an index into nodes that are reused but never freed.
///
/// ```
/// use cas_core::StampedU32;
///
/// let top = StampedU32::new(1);
/// let seen = top.load();
/// top.set(2);
/// top.set(1);
/// assert_eq!(seen.value(), top.get());
/// assert!(!seen.compare_and_set(3));
/// assert!(top.load().compare_and_set(3));
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, and a read sees all that preceded the write that it reads. No
/// double-width CAS is needed. A target with no 64-bit atomics at all gets a lock in their place.
///
/// | Call                        | Progress  | Takes effect at                                  |
/// |-----------------------------|-----------|--------------------------------------------------|
/// | `load`, `get`               | lock-free | the load of the word, or while it was current    |
/// | `set`                       | lock-free | the CAS that succeeds                            |
/// | `attempt`                   | wait-free | its one CAS                                      |
/// | [`Stamped::compare_and_set`] | lock-free | its one CAS, which never fails spuriously        |
///
/// # Memory
///
/// The first write allocates a cache line, and one write in 2³² replaces it. A [`Stamped`] pins the
/// line that it read.
///
/// # When to pick something else
///
/// If equal values mean equal states, as in a counter, a plain atomic is cheaper. For nodes that
/// are freed, use [`hazard`](crate::hazard).
#[doc(alias = "AtomicStampedReference")]
pub struct StampedU32 {
    word: AtomicPtr<Word>,
    initial: u32,
    domain: Domain,
}

/// What [`StampedU32::load`] saw: a value, and the right to replace it if nobody has written since.
///
/// It stays on its thread.
pub struct Stamped<'a> {
    atomic: &'a StampedU32,
    /// Protects `word`.
    guard: Guard,
    /// Null only if `bits` are spent.
    word: *mut Word,
    bits: u64,
}

/// A `Stamped` that outlives its atomic:
///
/// ```compile_fail,E0505
/// let top = cas_core::StampedU32::new(1);
/// let seen = top.load();
/// drop(top);
/// let _ = seen.compare_and_set(2);
/// ```
#[cfg(doctest)]
struct DoesNotCompile;

impl StampedU32 {
    crate::const_fn! {
        /// An atomic that holds `value`.
        #[must_use]
        pub const fn new(value: u32) -> Self {
            Self {
                word: AtomicPtr::new(ptr::null_mut()),
                initial: value,
                domain: Domain::new(),
            }
        }
    }

    /// Reads the value with its stamp.
    ///
    /// ```
    /// let top = cas_core::StampedU32::new(1);
    /// let seen = top.load();
    /// top.set(2);
    /// assert_eq!((seen.value(), top.get()), (1, 2));
    /// ```
    #[inline(always)]
    #[must_use]
    pub fn load(&self) -> Stamped<'_> {
        let mut guard = self.domain.guard();
        let word = guard.protect(&self.word);
        // A word is replaced only once it is spent, so even a spent value was current in this call.
        // SAFETY: `guard` protects the word.
        let bits = match unsafe { word.as_ref() } {
            Some(word) => read(word),
            None => SPENT | u64::from(self.initial),
        };
        Stamped {
            atomic: self,
            guard,
            word,
            bits,
        }
    }

    /// One attempt to replace the value by what `next` makes of it. Says whether it wrote.
    ///
    /// It also fails, without calling `next`, if the word is spent, was never written or has just
    /// been replaced, or if the thread has no hazard pointer at hand. So fall back on
    /// [`load`](Self::load).
    ///
    /// ```
    /// let number = cas_core::StampedU32::new(0);
    /// // SAFETY: it asks for nothing.
    /// let double = || unsafe { number.attempt(|old| old.checked_mul(2)) };
    /// assert!(!double());
    /// number.set(21);
    /// assert!(number.get() == 21 && double() && number.get() == 42);
    /// ```
    ///
    /// # Safety
    ///
    /// Every call is sound. It is `unsafe` so that callers' `unsafe` blocks draw no warning.
    #[inline]
    #[must_use = "the write may have failed"]
    pub unsafe fn attempt(&self, next: impl FnOnce(u32) -> Option<u32>) -> bool {
        let Some(mut guard) = self.domain.try_guard() else {
            return false;
        };
        let guess = self.word.load(Relaxed);
        guard.announce(guess);
        // SeqCst: pairs with the CAS in `replace`. One look, where `protect` would loop.
        // No model: the fence has acquired the guess, unless a new word has taken its address.
        let word = self.word.load(SeqCst);
        if word.is_null() || word != guess {
            return false;
        }
        // SAFETY: `guard` protects it.
        let word = unsafe { &*word };
        let bits = read(word);
        bits < SPENT && next(bits as u32).is_some_and(|new| write(word, bits, new))
    }

    /// Reads the value.
    #[inline]
    #[must_use]
    pub fn get(&self) -> u32 {
        self.load().value()
    }

    /// Writes `value`, which fails the CAS of everyone who loaded before.
    ///
    /// ```
    /// let top = cas_core::StampedU32::new(1);
    /// let seen = top.load();
    /// top.set(1);
    /// assert!(!seen.compare_and_set(2));
    /// ```
    #[doc(alias = "store")]
    pub fn set(&self, value: u32) {
        while !self.load().compare_and_set(value) {}
    }

    /// Writes `value` by putting a new word in the place of `spent`, which `guard` protects.
    #[cold]
    fn replace(&self, guard: Guard, spent: *mut Word, value: u32) -> bool {
        let new = Box::into_raw(Box::new(Word::new(AtomicU64::new(value.into()))));
        // SeqCst: releases the word to `Guard::protect`, in one order with its fence.
        let swapped = self.word.compare_exchange(spent, new, SeqCst, Relaxed);
        drop(guard);
        if swapped.is_err() {
            // SAFETY: the CAS failed, so the box was never shared.
            drop(unsafe { Box::from_raw(new) });
        } else if !spent.is_null() {
            // SAFETY: it came from a box, our CAS alone unlinked it, and it is only memory.
            unsafe { self.domain.retire(spent, 0) };
        }
        swapped.is_ok()
    }
}

impl Stamped<'_> {
    /// The value that was read.
    #[inline(always)]
    #[must_use]
    pub fn value(&self) -> u32 {
        self.bits as u32
    }

    /// The stamp that was read. It counts writes, and starts again now and then: good as a hint.
    ///
    /// ```
    /// let top = cas_core::StampedU32::new(1);
    /// top.set(2);
    /// let before = top.load().stamp();
    /// top.set(2);
    /// assert_eq!(top.load().stamp(), before + 1);
    /// ```
    #[inline]
    #[must_use]
    pub fn stamp(&self) -> u32 {
        (self.bits / ONE_STAMP) as u32
    }

    /// Writes `new` if nothing has been written since the load, and says whether it did.
    ///
    /// ```
    /// let top = cas_core::StampedU32::new(1);
    /// loop {
    ///     let seen = top.load();
    ///     let doubled = 2 * seen.value();
    ///     if seen.compare_and_set(doubled) {
    ///         break;
    ///     }
    /// }
    /// assert_eq!(top.get(), 2);
    /// ```
    #[doc(alias = "compare_exchange")]
    #[inline(always)]
    #[must_use = "the write may have failed"]
    pub fn compare_and_set(self, new: u32) -> bool {
        if self.bits >= SPENT {
            return self.atomic.replace(self.guard, self.word, new);
        }
        // SAFETY: the bits are not spent, so there is a word, and `guard` protects it.
        write(unsafe { &*self.word }, self.bits, new)
    }
}

#[inline(always)]
fn read(word: &Word) -> u64 {
    // SeqCst: acquires from the CAS in `write`, in one order with it.
    word.load(SeqCst)
}

/// Replaces `seen`, which is not spent, by `value` and the next stamp.
#[inline(always)]
fn write(word: &Word, seen: u64, value: u32) -> bool {
    let stamp = seen & !u64::from(u32::MAX);
    let bits = stamp + ONE_STAMP + u64::from(value);
    // SeqCst: releases to the load in `read`, in one order with it.
    word.compare_exchange(seen, bits, SeqCst, Relaxed).is_ok()
}

impl Drop for StampedU32 {
    fn drop(&mut self) {
        let word = self.word.load(Relaxed);
        if !word.is_null() {
            // SAFETY: no `Stamped` can use it any more, and the current word is not retired.
            drop(unsafe { Box::from_raw(word) });
        }
    }
}

impl Default for StampedU32 {
    fn default() -> Self {
        Self::new(0)
    }
}

impl From<u32> for StampedU32 {
    fn from(value: u32) -> Self {
        Self::new(value)
    }
}

impl fmt::Debug for StampedU32 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StampedU32").field(&self.get()).finish()
    }
}

impl fmt::Debug for Stamped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Stamped").field(&self.value()).finish()
    }
}

/// What the public interface would take billions of writes to reach.
#[cfg(all(test, not(loom)))]
mod stamped_u32 {
    use super::*;

    /// Stands in for the writes that leave the current word with `left` stamps.
    fn age(atomic: &StampedU32, left: u64) {
        let seen = atomic.load();
        let aged = SPENT - left * ONE_STAMP + u64::from(seen.value());
        // SAFETY: the atomic has been written, and `seen` protects its word.
        let word = unsafe { &*seen.word };
        if seen.bits < aged {
            let _ = word.compare_exchange(seen.bits, aged, SeqCst, Relaxed);
        }
    }

    #[test]
    fn a_sleeper_fails_although_value_and_stamp_came_round() {
        let atomic = StampedU32::new(0);
        for stamps_left in [None, Some(1), Some(0)] {
            atomic.set(7);
            stamps_left.inspect(|&left| age(&atomic, left));
            let sleeper = atomic.load();
            for _ in 0..3 {
                age(&atomic, 0);
                atomic.set(7);
                crate::hazard::reclaim();
            }
            stamps_left.inspect(|&left| age(&atomic, left));
            assert_eq!(atomic.load().bits, sleeper.bits);
            assert!(!sleeper.compare_and_set(8));
            assert_eq!(atomic.get(), 7);
        }
    }

    #[test]
    fn no_write_is_lost_while_words_are_replaced() {
        let atomic = StampedU32::new(1);
        atomic.set(0);
        cas_testkit::together(4, |_| {
            for _ in 0..20_000 {
                age(&atomic, 2);
                let mut seen = atomic.load();
                while let next = seen.value() + 1
                    && !seen.compare_and_set(next)
                {
                    seen = atomic.load();
                }
            }
        });
        assert_eq!(atomic.get(), 80_000);
    }
}
