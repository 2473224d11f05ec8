//! Who holds a lock.
//!
//! A lock records its holder's *mark*: the thread's number, and in bit 0 how it took the lock.
//! A counter alone would not do for the number, since each shared library has its own. So bits 1
//! to 11 hold a [`key`], which the system gives to one copy of this crate only, and the bits above
//! count that copy's threads. A thread also stores its number under that key, where any other copy
//! can look it up.

mod key;

use std::cell::Cell;
use std::num::NonZeroUsize;

use cas_core::sync::atomic::AtomicUsize;
use cas_core::sync::atomic::Ordering::{AcqRel, Acquire};

/// The holder of a free lock.
pub(crate) const NOBODY: usize = 0;

/// Set in the mark of a hold that `release` may end. A guard's hold lacks it, so that no safe call
/// can unlock under a guard. Thread numbers are even.
const RELEASABLE: usize = 1;

/// More than any system has.
const KEYS: usize = 1 << 11;

/// The difference between two numbers with the same key.
const STEP: usize = KEYS << 1;

cas_core::shared_static! {
    static LAST_NUMBER: AtomicUsize = AtomicUsize::new(NOBODY);
}

cas_core::local_static! {
    // It has no destructor, so as a native thread-local it outlasts the thread-locals that have one.
    static NUMBER: Cell<usize> = Cell::new(NOBODY);
}

/// Tells threads apart for [`lock_api::ReentrantMutex`].
///
/// A thread gets its number when it first uses one of this crate's locks, and keeps it through its
/// thread-local destructors. No number is given twice, so a new thread never inherits a lock from
/// one that ended while holding it.
///
/// Numbers also differ between a program and its shared libraries, each of which takes one of the
/// system's thread-local keys for good. Drawing a number does not call the global allocator.
///
/// Where std has no native thread-locals, it may discard the number before the thread's last
/// destructor has run. To the locks, that destructor then counts as a new thread.
///
/// # Panics
///
/// A thread that has no number panics if it needs a key and the system has none left. On a 32-bit
/// target a further key is needed for every million threads.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ThreadIdentity;

// SAFETY: `draw` never gives a number twice, and a thread keeps the one that it drew.
unsafe impl lock_api::GetThreadId for ThreadIdentity {
    const INIT: Self = Self;

    #[inline]
    fn nonzero_thread_id(&self) -> NonZeroUsize {
        NonZeroUsize::new(NUMBER.with(Cell::get)).unwrap_or_else(first_use)
    }
}

/// The mark of a hold that this thread takes for a guard.
#[inline]
pub(crate) fn guard_mark() -> usize {
    lock_api::GetThreadId::nonzero_thread_id(&ThreadIdentity).get()
}

/// The mark of a hold that this thread takes with `acquire`.
#[inline]
pub(crate) fn acquire_mark() -> usize {
    guard_mark() | RELEASABLE
}

/// Whether this thread made `mark`, a lock's holder, through any copy of this crate.
#[inline]
pub(crate) fn is_mine(mark: usize) -> bool {
    let number = mark & !RELEASABLE;
    // SAFETY: a mark comes from `draw`, whose keys are never deleted.
    number != NOBODY && (number == guard_mark() || number == unsafe { key::get(key_of(number)) })
}

/// Whether this thread made `mark` with `acquire`.
#[inline]
pub(crate) fn may_release(mark: usize) -> bool {
    mark == acquire_mark() || (mark & RELEASABLE != 0 && is_mine(mark))
}

/// Panics if this thread is about to wait for itself.
#[track_caller]
pub(crate) fn refuse_self_deadlock(holder: usize) {
    if is_mine(holder) {
        assert!(
            holder & !RELEASABLE == guard_mark(),
            "deadlock: this thread already holds the lock, and cannot nest holds across shared \
             libraries"
        );
        panic!("deadlock: this thread already holds the lock, which is not reentrant");
    }
}

fn key_of(number: usize) -> usize {
    (number >> 1) % KEYS
}

#[cold]
fn first_use() -> NonZeroUsize {
    let number = draw(&LAST_NUMBER).expect("out of thread identities: no thread-local key is left");
    NUMBER.with(|mine| mine.set(number.get()));
    // SAFETY: `draw` never deletes the key of a number that it returns.
    unsafe { key::set(key_of(number.get()), number.get()) };
    number
}

/// The next number. It takes a new key at first, and whenever the count would wrap.
fn draw(last: &AtomicUsize) -> Option<NonZeroUsize> {
    // Acquire, here and below: pairs with the Release of the CAS, to see the key's creation.
    // No model: loom has no keys.
    let mut seen = last.load(Acquire);
    loop {
        let next = seen.checked_add(STEP).filter(|_| seen != NOBODY);
        let number = match next {
            Some(number) => number,
            None => STEP | key::create().filter(|&key| key < KEYS)? << 1,
        };
        // No model: as above.
        match last.compare_exchange(seen, number, AcqRel, Acquire) {
            Ok(_) => return NonZeroUsize::new(number),
            Err(now) => seen = now,
        }
        if next.is_none() {
            // SAFETY: the CAS failed, so no other thread has seen the new key.
            unsafe { key::delete(key_of(number)) };
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;

    #[test]
    fn a_count_that_would_wrap_takes_a_new_key() {
        let last = AtomicUsize::new(NOBODY);
        let next = || draw(&last).unwrap().get();
        let first = next();
        assert_eq!(next(), first + STEP);
        last.store(first | !(STEP - 1), Relaxed);
        assert_ne!(key_of(next()), key_of(first));
    }
}
