//! What the FIFO locks and the condition variable ask of the scheduler.
#![cfg(all(target_os = "linux", not(loom)))]

mod common;

use std::cell::Cell;
use std::thread;
use std::time::Duration;

use common::{Fifo, await_waiters, elsewhere};

suite!(
    in_time,
    [fifo_lock: RawFifoLock, reentrant_fifo_lock: RawReentrantFifoLock],
    [an_unlock_never_yields, a_waiter_sleeps]
);

thread_local!(static YIELDS: Cell<usize> = const { Cell::new(0) });

/// Takes the place of the C library's, which `thread::yield_now` calls.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> libc::c_int {
    YIELDS.set(YIELDS.get() + 1);
    0
}

fn yields_in(work: impl FnOnce()) -> usize {
    let before = YIELDS.get();
    work();
    YIELDS.get() - before
}

fn an_unlock_never_yields<L: Fifo>() {
    assert_eq!(yields_in(thread::yield_now), 1);
    let lock = L::default();
    let release = || assert_eq!(yields_in(|| lock.release().unwrap()), 0);
    lock.acquire();
    thread::scope(|scope| {
        for count in 1..=3 {
            scope.spawn(|| (lock.acquire(), release()));
            await_waiters(&lock, count);
        }
        release();
    });
}

fn processor_time() -> Duration {
    // SAFETY: zeroes are a valid `timespec`, and the call only writes to it.
    let time = unsafe {
        let mut time = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

fn a_waiter_sleeps<L: Fifo>() {
    let (lock, wait) = (L::default(), Duration::from_millis(300));
    lock.acquire();
    let used = elsewhere(|| {
        let before = processor_time();
        assert!(!lock.try_acquire_for(wait));
        processor_time() - before
    });
    assert!(used < wait / 10, "{used:?}");
}

#[test]
fn a_condvars_waiter_sleeps() {
    let (lock, wait) = (cas_locks::TryLock::new(()), Duration::from_millis(300));
    let before = processor_time();
    let waiter = || _ = cas_locks::Condvar::new().wait_for(&mut lock.lock(), wait);
    assert_eq!(yields_in(waiter), 0);
    assert!(processor_time() - before < wait / 10);
}
