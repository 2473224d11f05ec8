//! The generators whose threads share one sequence.

use super::recurrence::{output, step};
use crate::Backoff;
use crate::sync::Mutex;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};

/// A generator behind a lock. Not for cryptography.
///
/// `next_i32` is blocking and linearizable, and takes effect under the lock: threads get each value
/// of the sequence exactly once. It allocates nothing. Unless a draw must never wait, it serves as
/// well as [`CasRandom`].
///
/// Use it from one copy of this crate only: a thread that waits for its lock, which is parking_lot's,
/// is never woken from a shared library's copy.
#[doc(alias("Random", "Rng"))]
#[derive(Debug)]
pub struct LockedRandom(Mutex<u64>);

impl LockedRandom {
    crate::const_fn! {
        /// A generator whose state is the low 48 bits of `seed`.
        #[must_use]
        pub const fn new(seed: u64) -> Self {
            Self(Mutex::new(seed))
        }
    }

    /// The next value of the sequence.
    ///
    /// ```
    /// use cas_core::random::LockedRandom;
    ///
    /// static DICE: LockedRandom = LockedRandom::new(10);
    /// assert_eq!(DICE.next_i32().rem_euclid(6) + 1, 2);
    /// ```
    #[doc(alias = "nextInt")]
    #[inline]
    pub fn next_i32(&self) -> i32 {
        let mut state = self.0.lock();
        *state = step(*state);
        output(*state)
    }
}

/// A generator stepped by a CAS loop. Not for cryptography.
///
/// `next_i32` is lock-free and linearizable, and takes effect at the CAS that succeeds: threads get
/// each value of the sequence exactly once. It takes eight bytes. All threads still write to one
/// cache line, so for speed pick [`PerThreadRandom`](super::PerThreadRandom). A target with no
/// 64-bit atomics gets a lock in place of the CAS.
#[doc(alias("Random", "Rng"))]
#[derive(Debug)]
pub struct CasRandom(AtomicU64);

impl CasRandom {
    crate::const_fn! {
        /// A generator whose state is the low 48 bits of `seed`.
        #[must_use]
        pub const fn new(seed: u64) -> Self {
            Self(AtomicU64::new(seed))
        }
    }

    /// The next value of the sequence.
    ///
    /// ```
    /// use cas_core::random::CasRandom;
    ///
    /// static DICE: CasRandom = CasRandom::new(10);
    /// assert_eq!(DICE.next_i32().rem_euclid(6) + 1, 2);
    /// ```
    #[doc(alias = "nextInt")]
    #[inline]
    pub fn next_i32(&self) -> i32 {
        let mut backoff = Backoff::starting_at(8);
        loop {
            let old = self.0.load(Relaxed);
            let new = step(old);
            // SeqCst: pairs with itself, so draws are ordered with the caller's other calls.
            if self.0.compare_exchange(old, new, SeqCst, Relaxed).is_ok() {
                return output(new);
            }
            backoff.spin();
        }
    }
}
