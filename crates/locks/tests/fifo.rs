//! What the two FIFO locks add: order, timeouts, and stray wake-ups.
#![cfg(not(loom))]

mod common;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use cas_testkit::together;
use common::{Fifo, await_waiters, elsewhere, panic_message};

suite!(
    in_time,
    [fifo_lock: RawFifoLock, reentrant_fifo_lock: RawReentrantFifoLock],
    [
        waiters_are_served_in_order,
        a_reused_slot_is_at_the_back,
        try_acquire_does_not_overtake,
        a_stray_unpark_changes_nothing_and_comes_back,
        an_unpark_beside_the_hand_off_comes_back,
        an_unpark_comes_back_after_a_timeout,
        no_call_leaves_a_token,
        a_timeout_is_never_early,
        extreme_timeouts_work,
        a_timed_wait_on_oneself_nests_or_panics,
        timeouts_race_hand_offs,
    ]
);

const MOMENT: Duration = Duration::from_millis(5);

fn sign(lock: &impl Fifo, log: &Mutex<Vec<usize>>, name: usize) {
    lock.acquire();
    log.lock().unwrap().push(name);
    lock.release().unwrap();
}

fn waiters_are_served_in_order<L: Fifo>() {
    let lock = &L::default();
    // 40 waiters reach the second group of slots, and the last round reuses them.
    for count in [1, 2, 40, 3] {
        let log = &Mutex::default();
        lock.acquire();
        thread::scope(|scope| {
            for name in 0..count {
                scope.spawn(move || sign(lock, log, name));
                await_waiters(lock, name + 1);
            }
            lock.release().unwrap();
            sign(lock, log, count);
        });
        assert_eq!(*log.lock().unwrap(), Vec::from_iter(0..=count));
    }
}

fn a_reused_slot_is_at_the_back<L: Fifo>() {
    let (lock, log) = (&L::default(), &Mutex::default());
    lock.acquire();
    thread::scope(|scope| {
        for name in 0..6 {
            // It has the first empty slot while the next waiter arrives, and then leaves it.
            let quitter = scope.spawn(|| lock.try_acquire_for(4 * MOMENT));
            thread::sleep(MOMENT);
            scope.spawn(move || sign(lock, log, name));
            assert!(!quitter.join().unwrap());
            await_waiters(lock, name + 1);
        }
        lock.release().unwrap();
    });
    assert_eq!(*log.lock().unwrap(), [0, 1, 2, 3, 4, 5]);
}

fn try_acquire_does_not_overtake<L: Fifo>() {
    let (lock, tried) = (L::default(), Barrier::new(2));
    for _ in 0..20 {
        lock.acquire();
        let overtook = thread::scope(|scope| {
            scope.spawn(|| {
                lock.acquire();
                tried.wait();
                lock.release().unwrap();
            });
            await_waiters(&lock, 1);
            lock.release().unwrap();
            let overtook = lock.try_acquire() || lock.try_acquire_for(Duration::ZERO);
            let _ = lock.release();
            tried.wait();
            overtook
        });
        assert!(!overtook);
    }
}

fn a_stray_unpark_changes_nothing_and_comes_back<L: Fifo>() {
    let (lock, log) = (&L::default(), &Mutex::default());
    lock.acquire();
    thread::scope(|scope| {
        let waiters = [0, 1, 2].map(|name| {
            let waiter = scope.spawn(move || {
                sign(lock, log, name);
                // It hangs here if the wake-up was swallowed.
                thread::park();
            });
            await_waiters(lock, name + 1);
            waiter
        });
        for waiter in waiters.iter().rev().cycle().take(9) {
            waiter.thread().unpark();
            thread::sleep(MOMENT);
        }
        let early = log.lock().unwrap().len();
        lock.release().unwrap();
        assert_eq!(early, 0);
    });
    assert_eq!(*log.lock().unwrap(), [0, 1, 2]);
}

fn an_unpark_beside_the_hand_off_comes_back<L: Fifo>() {
    let lock = L::default();
    for _ in 0..20 {
        lock.acquire();
        thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                lock.acquire();
                lock.release().unwrap();
                thread::park();
            });
            await_waiters(&lock, 1);
            thread::sleep(Duration::from_millis(1));
            waiter.thread().unpark();
            lock.release().unwrap();
        });
    }
}

fn an_unpark_comes_back_after_a_timeout<L: Fifo>() {
    let lock = L::default();
    lock.acquire();
    elsewhere(|| {
        thread::current().unpark();
        assert!(!lock.try_acquire_for(MOMENT));
        thread::park();
    });
}

fn no_call_leaves_a_token<L: Fifo>() {
    let (free, held) = (L::default(), L::default());
    held.acquire();
    // `park` may return for no reason, so one full sleep is proof enough.
    let slept = |_| {
        free.acquire();
        free.release().unwrap();
        assert!(!held.try_acquire_for(MOMENT));
        let start = Instant::now();
        thread::park_timeout(MOMENT);
        start.elapsed() >= MOMENT
    };
    assert!(elsewhere(|| (0..3).any(slept)));
}

fn a_timeout_is_never_early<L: Fifo>() {
    let lock = L::default();
    lock.acquire();
    thread::scope(|scope| {
        let waiter = scope.spawn(|| {
            let start = Instant::now();
            assert!(!lock.try_acquire_for(4 * MOMENT));
            assert!(start.elapsed() >= 4 * MOMENT);
            assert!(!lock.try_acquire_until(start + 8 * MOMENT));
            assert!(start.elapsed() >= 8 * MOMENT);
        });
        while !waiter.is_finished() {
            waiter.thread().unpark();
            thread::sleep(Duration::from_millis(1));
        }
    });
    assert_eq!(lock.waiters(), 0);
    lock.release().unwrap();
    assert!(!lock.is_locked());
}

fn extreme_timeouts_work<L: Fifo>() {
    let lock = L::default();
    assert!(lock.try_acquire_until(Instant::now()) && lock.release().is_ok());
    for timeout in [Duration::MAX, Duration::from_secs(i64::MAX as u64 / 2)] {
        assert!(lock.try_acquire_for(Duration::ZERO));
        assert!(!elsewhere(|| lock.try_acquire_for(Duration::ZERO)));
        thread::scope(|scope| {
            scope.spawn(|| assert!(lock.try_acquire_for(timeout) && lock.release().is_ok()));
            await_waiters(&lock, 1);
            thread::sleep(MOMENT);
            lock.release().unwrap();
        });
    }
}

fn a_timed_wait_on_oneself_nests_or_panics<L: Fifo>() {
    let lock = L::default();
    lock.acquire();
    assert_eq!(lock.try_acquire_for(Duration::ZERO), L::REENTRANT);
    let waits: [&dyn Fn() -> bool; 3] = [
        &|| lock.try_acquire_for(MOMENT),
        &|| lock.try_acquire_for(Duration::MAX),
        &|| lock.try_acquire_until(Instant::now()),
    ];
    for wait in waits {
        assert!(match L::REENTRANT {
            true => wait(),
            false => panic_message(wait).contains("already holds the lock"),
        });
    }
    let holds = std::iter::from_fn(|| lock.release().ok()).count();
    assert_eq!(holds, if L::REENTRANT { 5 } else { 1 });
}

fn timeouts_race_hand_offs<L: Fifo>() {
    let (lock, inside, expired) = (L::default(), AtomicBool::new(false), AtomicUsize::new(0));
    together(6, |thread| {
        for round in 0..300 {
            if thread == 0 {
                lock.acquire();
            } else if !lock.try_acquire_for(Duration::from_micros(round % 50 * 4)) {
                expired.fetch_add(1, SeqCst);
                continue;
            }
            let intruded = inside.swap(true, SeqCst);
            thread::sleep(Duration::from_micros(20));
            inside.store(false, SeqCst);
            lock.release().unwrap();
            assert!(!intruded);
        }
    });
    assert!(expired.into_inner() > 0);
    assert!(lock.try_acquire());
}
