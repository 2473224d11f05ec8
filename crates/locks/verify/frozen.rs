//! The queue has no lock of its own: a thread frozen anywhere in it stops no release or timeout.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use cas_testkit::freeze;
use cas_testkit::verify::{Structure, join};

use crate::TIMEOUT;
use crate::traits::Fifo;

pub fn add_scenarios<L: Fifo>(structure: Structure) -> Structure {
    structure
        .stress_test("a frozen waiter", 1, || at_each_place(frozen_waiter::<L>))
        .stress_test("a frozen holder", 1, || at_each_place(frozen_holder::<L>))
}

/// Runs `victim` on a new thread. Once it has called its argument, it passes `skip` places in the
/// source and is frozen at the next new one. `meanwhile` runs then, or else after the thread has
/// ended. Returns whether it was frozen.
fn trapped(
    skip: usize,
    victim: impl FnOnce(&mut dyn FnMut()) + Send,
    meanwhile: impl Fn(),
) -> bool {
    let (armed, mut seen) = (AtomicBool::new(false), HashSet::new());
    freeze::at_steps(
        || {
            victim(&mut || armed.store(true, Relaxed));
            armed.store(false, Relaxed);
        },
        |place| armed.load(Relaxed) && seen.insert(place) && seen.len() == skip + 1,
        &meanwhile,
    );
    if seen.len() <= skip {
        meanwhile();
    }
    seen.len() > skip
}

fn at_each_place(round: fn(usize) -> bool) {
    let places = (0..).take_while(|&skip| round(skip)).count();
    assert!(places >= 5, "the slow path was missed: {places} places");
}

fn attempt(lock: &impl Fifo, timeout: Duration) {
    if lock.try_acquire_for(timeout) {
        assert_eq!(lock.release(), Ok(()));
    }
}

fn frozen_waiter<L: Fifo>(skip: usize) -> bool {
    let lock = L::default();
    lock.acquire();
    let waiter = |arm: &mut dyn FnMut()| {
        arm();
        attempt(&lock, Duration::from_millis(2));
    };
    let was_frozen = trapped(skip, waiter, || {
        join(|| (), || assert!(!lock.try_acquire_for(TIMEOUT)));
        assert_eq!(lock.release(), Ok(()));
        attempt(&lock, TIMEOUT);
    });
    assert!(lock.try_acquire(), "the lock was left to nobody");
    was_frozen
}

fn frozen_holder<L: Fifo>(skip: usize) -> bool {
    let lock = &L::default();
    let (held, start) = mpsc::channel();
    let was_frozen = thread::scope(|scope| {
        let waiter = scope.spawn(move || {
            start.recv().expect("the holder says when");
            attempt(lock, Duration::from_millis(20));
        });
        let await_waiter = |or: &dyn Fn() -> bool| {
            while !waiter.is_finished() && !or() {
                thread::sleep(Duration::from_micros(500));
            }
        };
        let holder = |arm: &mut dyn FnMut()| {
            lock.acquire();
            held.send(()).expect("the waiter listens");
            await_waiter(&|| lock.waiters() == 1);
            arm();
            assert_eq!(lock.release(), Ok(()));
        };
        trapped(skip, holder, || await_waiter(&|| false))
    });
    assert!(lock.try_acquire(), "the lock was left to nobody");
    was_frozen
}
