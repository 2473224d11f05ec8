//! For `.ci/released`: the released items that the release's own programs do not use.
#![allow(dead_code, deprecated, unused_imports)]

use std::path::PathBuf;
use std::time::{Duration, Instant};

use cas_check::file::{HistoryFile, ReadError, SIZE_LIMIT, parse};
use cas_check::models::Queue;
use cas_check::{Budget, Failure, Log, Operation, Saved};
use cas_core::hazard::Limbo;
use cas_core::sync::atomic::{
    AtomicBool, AtomicI64, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize, fence,
};
use cas_core::sync::thread::{Thread, current, park, park_timeout, spin_loop, yield_now};
use cas_core::sync::{
    Arc, Condvar, ConstInit, Deadline, Mutex, MutexGuard, RwLock, RwLockReadGuard,
    RwLockWriteGuard, UnsafeCell, WaitTimeoutResult,
};
use cas_core::{Backoff, CachePadded, const_fn, drop_all, local_static, shared_static};
use cas_locks::raw::{RawReentrantFifoLock, RawReentrantTryLock, ThreadIdentity};
use {cas_list::IntoIter as _, cas_queue::IntoIter as _};
use {cas_stack::IntoIter as _, cas_tree::IntoIter as _};

fn backoff() -> bool {
    let mut backoff = const { Backoff::starting_at(1_u8) };
    backoff.spin();
    backoff.snooze();
    backoff.give_way(|calls: usize| calls > 0);
    backoff.is_spent()
}

fn limbo(limbo: &Limbo<String>) {
    let _: unsafe fn(&Limbo<String>, *mut String) = Limbo::defer;
    limbo.tick();
    limbo.collect();
}

fn deadline(condvar: &Condvar, guard: &mut MutexGuard<'_, u8>) -> bool {
    const { Deadline::never() }.wait(condvar, guard);
    Deadline::at(Instant::now()).park();
    Deadline::after(Duration::ZERO).has_passed()
}

fn check(failure: &Failure<Queue>, saved: Saved) -> (String, PathBuf, PathBuf, u64) {
    const BUDGET: Budget = Budget::new(Duration::ZERO, 0);
    let _: (Duration, usize) = (BUDGET.time(), BUDGET.memory());
    let _ = const { BUDGET.with_time(Duration::ZERO).with_memory(0) };
    let _: Result<HistoryFile, ReadError> = parse(b"");
    (failure.to_svg(), saved.history, saved.timeline, SIZE_LIMIT)
}

fn locks(fifo: &RawReentrantFifoLock, plain: &RawReentrantTryLock) -> [usize; 2] {
    [fifo.hold_count(), plain.hold_count()]
}
