//! The condition variable, with the guards of both locks.
#![cfg(not(loom))]

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use cas_locks::lock_api::{GuardNoSend, Mutex, RawMutex};
use cas_locks::raw::RawTryLock;
use cas_locks::{Condvar, FifoLock, TryLock};
use cas_testkit::{at_thread_exit, in_time, panics, together};
use static_assertions::{assert_impl_all, const_assert};

mod common;

assert_impl_all!(Condvar: Send, Sync, Default, std::fmt::Debug, UnwindSafe, RefUnwindSafe);
const_assert!(size_of::<Condvar>() <= 64);

suite!(
    in_time,
    [with_try_lock: RawTryLock, with_fifo_lock: RawFifoLock],
    [
        notify_one_wakes_the_oldest_and_no_other,
        waiters_return_in_order,
        waiters_that_time_out_leave_the_order_intact,
        a_timeout_is_never_early_and_returns_with_the_lock,
        notifications_do_not_extend_a_timed_condition,
        a_panicking_condition_leaves_both_usable,
        each_counted_notification_ends_one_wait,
        a_buffer_loses_no_item,
    ]
);

const SHORT: Duration = Duration::from_millis(20);

/// How many threads have begun to wait, and the names of those that a notification has woken.
#[derive(Default)]
struct Log(usize, Vec<usize>);

fn poll(condition: impl Fn() -> bool) {
    while !condition() {
        thread::sleep(Duration::from_micros(50));
    }
}

/// Starts a waiter for each timeout, named by its place, and returns once all have begun to wait.
fn line_up<'scope, R: RawMutex + Sync>(
    scope: &'scope Scope<'scope, '_>,
    (log, changed): (&'scope Mutex<R, Log>, &'scope Condvar),
    timeouts: impl IntoIterator<Item = Duration>,
) -> Vec<thread::ScopedJoinHandle<'scope, ()>> {
    let start = |timeout| {
        let name = log.lock().0;
        let waiter = scope.spawn(move || {
            let mut log = log.lock();
            log.0 += 1;
            if !changed.wait_for(&mut log, timeout).timed_out() {
                log.1.push(name);
            }
        });
        poll(|| log.lock().0 > name);
        waiter
    };
    timeouts.into_iter().map(start).collect()
}

fn notify_one_wakes_the_oldest_and_no_other<R: RawMutex + Sync>() {
    let (log, changed) = (Mutex::<R, Log>::default(), Condvar::new());
    assert_eq!((changed.notify_one(), changed.notify_all()), (false, 0));
    thread::scope(|scope| {
        let waiters = line_up(scope, (&log, &changed), [Duration::MAX; 3]);
        waiters.iter().for_each(|it| it.thread().unpark());
        for (name, waiter) in waiters.into_iter().enumerate() {
            thread::sleep(SHORT);
            assert_eq!(log.lock().1, Vec::from_iter(0..name));
            assert!(changed.notify_one());
            waiter.join().unwrap();
        }
    });
    assert!(!changed.notify_one());
}

fn waiters_return_in_order<R: RawMutex + Sync>() {
    let (log, changed) = (Mutex::<R, Log>::default(), Condvar::new());
    thread::scope(|scope| {
        line_up(scope, (&log, &changed), [Duration::MAX; 100]);
        let _held = log.lock();
        assert!((0..40).all(|_| changed.notify_one()));
        assert_eq!((changed.notify_all(), changed.notify_all()), (60, 0));
    });
    assert_eq!(log.into_inner().1, Vec::from_iter(0..100));
}

fn waiters_that_time_out_leave_the_order_intact<R: RawMutex + Sync>() {
    let (log, changed) = (Mutex::<R, Log>::default(), Condvar::new());
    thread::scope(|scope| {
        let timeouts = (0..7).map(|name| [SHORT, Duration::MAX][name % 2]);
        let waiters = line_up(scope, (&log, &changed), timeouts);
        (waiters.into_iter().step_by(2)).for_each(|it| it.join().unwrap());
        line_up(scope, (&log, &changed), [Duration::MAX]);
        assert_eq!(changed.notify_all(), 4);
    });
    assert_eq!(log.into_inner().1, [1, 3, 5, 7]);
}

fn a_timeout_is_never_early_and_returns_with_the_lock<R: RawMutex>() {
    let (lock, changed) = (Mutex::<R, ()>::default(), Condvar::new());
    let mut guard = lock.lock();
    for timeout in [Duration::ZERO, Duration::from_nanos(1), SHORT] {
        let start = Instant::now();
        // It is not kept for the wait.
        changed.notify_one();
        assert!(changed.wait_for(&mut guard, timeout).timed_out());
        assert!(start.elapsed() >= timeout && lock.is_locked());
        assert!((changed.wait_until(&mut guard, start + 2 * timeout)).timed_out());
        assert!(start.elapsed() >= 2 * timeout && lock.is_locked());
        assert!(!(changed.wait_while_until(&mut guard, |()| false, start)).timed_out());
    }
}

fn notifications_do_not_extend_a_timed_condition<R: RawMutex + Sync>() {
    let (lock, changed) = (Mutex::<R, ()>::default(), Condvar::new());
    thread::scope(|scope| {
        let waiter = scope.spawn(|| changed.wait_while_for(&mut lock.lock(), |()| true, SHORT));
        poll(|| (changed.notify_all(), waiter.is_finished()).1);
        assert!(waiter.join().unwrap().timed_out());
    });
}

fn a_panicking_condition_leaves_both_usable<R: RawMutex + Sync>() {
    let (asked, changed) = (Mutex::<R, u8>::default(), Condvar::new());
    let condition = |asked: &mut u8| {
        *asked += 1;
        assert!(!changed.notify_one() && *asked < 2);
        true
    };
    thread::scope(|scope| {
        scope.spawn(|| assert!(panics(|| changed.wait_while(&mut asked.lock(), condition))));
        poll(|| changed.notify_one());
    });
    assert_eq!((*asked.lock(), changed.notify_all()), (2, 0));
}

fn each_counted_notification_ends_one_wait<R: RawMutex + Sync>() {
    let (running, changed) = (Mutex::<R, u8>::new(3), Condvar::new());
    let counts = together(5, |thread| {
        let mut count = 0;
        if thread < 3 {
            for round in 0..300 {
                let result = changed.wait_for(&mut running.lock(), Duration::from_micros(round));
                count += usize::from(!result.timed_out());
            }
            *running.lock() -= 1;
        }
        while thread >= 3 && *running.lock() > 0 {
            thread::sleep(Duration::from_micros(100));
            count += usize::from(changed.notify_one());
            if thread == 4 {
                count += changed.notify_all();
            }
        }
        count
    });
    let (woken, counted) = counts.split_at(3);
    assert_eq!(woken.iter().sum::<usize>(), counted.iter().sum());
}

fn a_buffer_loses_no_item<R: RawMutex + Sync>() {
    let (slot, [filled, emptied]) = (Mutex::<R, _>::new(None), <[Condvar; 2]>::default());
    let sums = together(6, |thread| {
        let step = |item: u32| {
            let mut slot = slot.lock();
            let (wanted, caused, new) = match thread % 2 {
                0 => (&emptied, &filled, Some(item)),
                _ => (&filled, &emptied, None),
            };
            wanted.wait_while(&mut slot, |slot| slot.is_some() == new.is_some());
            let old = std::mem::replace(&mut *slot, new);
            drop(slot);
            caused.notify_one();
            old
        };
        (0..200).filter_map(step).sum::<u32>()
    });
    assert_eq!(sums.iter().sum::<u32>(), 3 * (0..200).sum::<u32>());
}

#[test]
fn a_held_lock_delays_no_waiter_of_another() {
    in_time(|| {
        let (first, second, changed) = (TryLock::default(), FifoLock::default(), Condvar::new());
        thread::scope(|scope| {
            line_up(scope, (&first, &changed), [Duration::MAX]);
            line_up(scope, (&second, &changed), [Duration::MAX; 2]);
            let _held = first.lock();
            assert_eq!(changed.notify_all(), 3);
            poll(|| second.lock().1 == [0, 1]);
        });
    });
}

#[test]
fn it_works_in_a_thread_locals_destructor() {
    at_thread_exit(|| {
        let (lock, changed) = (FifoLock::new(()), Condvar::new());
        thread::scope(|scope| {
            scope.spawn(|| poll(|| changed.notify_one()));
            changed.wait(&mut lock.lock());
        });
        assert!((changed.wait_for(&mut lock.lock(), Duration::ZERO)).timed_out());
    });
}

/// A lock of no size. All of one type are the same lock, whose unlock may panic.
struct Global<const PANICS: bool>;

impl<const PANICS: bool> Global<PANICS> {
    fn raw() -> &'static RawTryLock {
        static LOCKS: [RawTryLock; 2] = [RawTryLock::INIT; 2];
        &LOCKS[usize::from(PANICS)]
    }
}

// SAFETY: the static lock does the work.
unsafe impl<const PANICS: bool> RawMutex for Global<PANICS> {
    const INIT: Self = Self;
    type Guard = GuardNoSend;

    fn lock(&self) -> GuardNoSend {
        Self::raw().lock()
    }
    fn try_lock(&self) -> Option<GuardNoSend> {
        Self::raw().try_lock()
    }
    unsafe fn unlock(&self, guard: GuardNoSend) {
        // SAFETY: the caller holds it.
        unsafe { Self::raw().unlock(guard) };
        assert!(!PANICS || thread::panicking());
    }
    fn is_locked(&self) -> bool {
        Self::raw().is_locked()
    }
}

#[test]
fn a_foreign_lock_whose_unlock_panics_leaves_no_waiter_behind() {
    let (lock, changed) = (Mutex::<Global<true>, ()>::default(), Condvar::new());
    assert!(panics(|| changed.wait(&mut lock.lock())));
    assert!(!changed.notify_one());
}

#[test]
fn two_locks_at_one_address_are_told_apart() {
    in_time(|| {
        let outer = Mutex::<Global<false>, FifoLock<Log>>::default();
        let changed = Condvar::new();
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut guard = outer.lock();
                guard.lock().0 = 1;
                changed.wait(&mut guard);
            });
            poll(|| outer.lock().lock().0 == 1);
            let inner = outer.lock();
            thread::scope(|scope| {
                line_up(scope, (&*inner, &changed), [Duration::MAX]);
                assert_eq!(changed.notify_all(), 2);
            });
        });
    });
}
