//! How the blocking queues take their locks.

use cas_core::Backoff;
use cas_core::sync::{Mutex, MutexGuard};

/// Locks `mutex`, and if it is busy stays away for a while.
///
/// A thread that retries at once pulls the lock's cache line over in each call. One that stays away
/// lets the holder make hundreds of calls at the uncontended price, and then has such a turn itself.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    if cfg!(loom) {
        return mutex.lock();
    }
    mutex.try_lock().unwrap_or_else(|| lock_contended(mutex))
}

#[cold]
fn lock_contended<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let mut guard = None;
    Backoff::starting_at(64).spin_until(|| {
        guard = mutex.try_lock();
        guard.is_some()
    });
    guard.unwrap_or_else(|| mutex.lock())
}
