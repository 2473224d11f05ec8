//! Starts threads for a test, a check or a benchmark.

use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, mpsc};
use std::{panic, thread};

/// Runs each of `works` on a new thread while `own` runs on this one, and returns their results.
///
/// Each new thread first calls `prepare` with its index, and nothing else starts until all have
/// done so. The threads have ended on return, their thread-locals' destructors included. A panic
/// in one of them is passed on.
pub fn launch<A, R: Send>(
    works: impl IntoIterator<Item = impl FnOnce() -> R + Send>,
    prepare: impl Fn(usize) + Sync,
    own: impl FnOnce() -> A,
) -> (A, Vec<R>) {
    // Unlike a barrier, a lock and a channel are released by a thread that panics.
    let (start, prepare) = (&RwLock::new(()), &prepare);
    thread::scope(|scope| {
        let hold = start.write();
        let (preparing, prepared) = mpsc::channel::<()>();
        let mut threads = Vec::new();
        for (index, work) in works.into_iter().enumerate() {
            let preparing = preparing.clone();
            threads.push(scope.spawn(move || {
                prepare(index);
                drop(preparing);
                drop(start.read());
                work()
            }));
        }
        drop(preparing);
        _ = prepared.recv();
        drop(hold);
        let result = own();
        // The end of the scope would not wait for the thread-locals' destructors.
        let joined = threads.into_iter().map(|thread| thread.join());
        let results = joined.map(|it| it.unwrap_or_else(|panic| panic::resume_unwind(panic)));
        (result, results.collect())
    })
}

/// Runs `work(0)` to `work(threads - 1)` on new threads that start together, as [`launch`] does.
pub fn together<R: Send>(threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let work = &work;
    launch((0..threads).map(|index| move || work(index)), drop, || ()).1
}

/// Locks `mutex`, even if a thread panicked with it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use std::time::Duration;

    use super::*;
    use crate::{in_time, panics};

    #[test]
    fn nothing_starts_until_all_are_prepared() {
        let prepared = AtomicUsize::new(0);
        let prepare = |index| {
            thread::sleep(Duration::from_millis(10 * index as u64));
            prepared.fetch_add(1, Relaxed);
        };
        let look = || prepared.load(Relaxed);
        assert_eq!(launch([look; 3], prepare, look), (3, vec![3; 3]));
    }

    #[test]
    fn a_panic_is_passed_on_and_strands_no_thread() {
        in_time(|| {
            assert!(panics(|| launch([|| (); 2], |it| assert_eq!(it, 0), || ())));
            assert!(panics(|| together(2, |index| assert_eq!(index, 0))));
        });
    }
}
