//! The four locks, shared between a program and a library.
#![cfg(not(loom))]

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use cas_shared_library_tests::locks::AnyLock;
use cas_shared_library_tests::{Functions, library, program};
use cas_testkit::{in_time, together};

/// Runs `test` with a new lock of each type, and with the two copies in either order.
///
/// The tests run one at a time, and each starts as many threads in one copy as in the other. So if
/// each copy just counted its threads, two threads of a test would have the same number.
fn for_each_lock(test: fn(&AnyLock, &Functions, &Functions)) {
    cas_testkit::alone(move || {
        for (first, second) in [(program(), library()), (library(), program())] {
            for lock in AnyLock::all() {
                test(&lock, first, second);
            }
        }
    });
}

fn on_new_thread<R: Send>(work: impl Fn() -> R + Sync) -> R {
    together(1, |_| work()).remove(0)
}

#[test]
fn there_are_two_copies() {
    in_time(|| {
        assert_ne!(
            program().address_of_a_static(),
            library().address_of_a_static()
        );
    });
}

#[test]
fn another_thread_can_neither_lock_nor_release() {
    for_each_lock(|lock, first, second| {
        let intruded = on_new_thread(|| {
            let mut intruded = true;
            first.with_lock(lock, &mut || {
                intruded = on_new_thread(|| second.can_lock(lock) | second.passes_for_holder(lock));
            });
            intruded
        });
        assert!(!intruded, "{lock:?}");
    });
}

/// The holders sleep, so that each waiter does too, and has to be woken by the other copy.
#[test]
fn threads_take_turns() {
    for_each_lock(|lock, first, second| {
        let count = AtomicUsize::new(0);
        together(4, |thread| {
            for _ in 0..25 {
                [first, second][thread % 2].with_lock(lock, &mut || {
                    let seen = count.load(Relaxed);
                    thread::sleep(Duration::from_micros(100));
                    count.store(seen + 1, Relaxed);
                });
            }
        });
        assert_eq!(count.into_inner(), 100, "{lock:?}");
    });
}

/// The program holds a lock and calls the library, which takes it again. It must not wait for ever.
#[test]
fn a_holder_that_locks_through_the_other_copy_nests_or_panics() {
    for_each_lock(|lock, first, second| {
        let mut outcome = Ok(());
        first.with_lock(lock, &mut || {
            outcome = panic::catch_unwind(AssertUnwindSafe(|| second.with_lock(lock, &mut || ())));
        });
        let message = outcome.err().map(|it| *it.downcast::<String>().unwrap());
        match lock {
            AnyLock::RawReentrantTryLock(_) | AnyLock::RawReentrantFifoLock(_) => {
                assert_eq!(message, None);
            }
            _ => assert!(message.unwrap().contains("shared libraries")),
        }
        assert!(second.can_lock(lock), "{lock:?}");
    });
}

#[test]
fn a_condvars_waiter_is_woken_through_the_other_copy() {
    cas_testkit::alone(|| {
        let (count, changed) = Default::default();
        together(4, |thread| {
            for turn in (thread..200).step_by(4) {
                [program(), library()][thread % 2].take_turn(&count, &changed, turn);
            }
        });
        assert_eq!(count.into_inner(), 200);
    });
}
