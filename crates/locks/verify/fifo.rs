//! The FIFO order, timeouts and stray wake-ups. A lost wake-up shows as a deadlock.
//!
//! In the logs, `h` is the first holder.

use cas_core::sync::atomic::AtomicU8;
use cas_core::sync::atomic::Ordering::SeqCst;
use cas_core::sync::thread;
use cas_testkit::verify::{Structure, join, join3, unexplored};

use crate::TIMEOUT;
use crate::guarded::Guarded;
use crate::traits::Fifo;

pub fn add_models<L: Fifo>(structure: Structure) -> Structure {
    structure
        .loom_test("order: two waiters", || in_order(Guarded::<L>::held()))
        .loom_test("order: after timeouts", || {
            in_order(unexplored(after_timeouts::<L>));
        })
        .loom_test("order: both waiters asleep", both_asleep::<L>)
        .loom_test("order: try_acquire", no_overtaking::<L>)
        .loom_test("order: a slot is reused", a_slot_is_reused::<L>)
        .loom_test("a timeout races a hand-off", timeout_and_hand_off::<L>)
        .loom_test("a stray unpark", || stray_unpark::<L>(false))
        .loom_test("a stray unpark in a timed wait", || stray_unpark::<L>(true))
}

fn visit_or_give_up<L: Fifo>(it: &Guarded<L>, name: char) -> bool {
    let taken = it.lock.try_acquire_for(TIMEOUT);
    if taken {
        it.sign_and_release(name);
    }
    taken
}

fn wait_until(condition: impl Fn() -> bool) {
    while !condition() {
        thread::yield_now();
    }
}

/// A held lock whose last waiter gave up in a later slot. The next ones skip the first slot, and may
/// arrive while the holder is searching the others.
fn after_timeouts<L: Fifo>() -> Guarded<L> {
    let (it, stage) = (Guarded::<L>::new(), AtomicU8::new(0));
    let next_holder = || {
        wait_until(|| stage.load(SeqCst) == 1);
        it.lock.acquire();
    };
    let holder = || {
        it.lock.acquire();
        stage.store(1, SeqCst);
        wait_until(|| stage.load(SeqCst) == 2);
        assert_eq!(it.lock.release(), Ok(()));
    };
    let quitter = || {
        wait_until(|| it.lock.waiters() == 1);
        assert!(!it.lock.try_acquire_for(TIMEOUT));
        stage.store(2, SeqCst);
    };
    join3(next_holder, holder, quitter);
    it
}

/// A thread that sees another waiting is served after it.
fn in_order<L: Fifo>(it: Guarded<L>) {
    let second = || {
        if it.lock.waiters() == 1 {
            it.visit('b');
        }
    };
    join3(|| it.sign_and_release('h'), || it.visit('a'), second);
    let log = it.finish();
    assert!(log.starts_with("ha"), "overtaken: {log}");
}

/// The holder is the last thread, so that loom needs no preemption to let both waiters fall asleep.
fn both_asleep<L: Fifo>() {
    let it = Guarded::<L>::new();
    let first = thread::current();
    let wait = || {
        thread::park();
        it.visit('a');
    };
    let second = || {
        thread::yield_now();
        if it.lock.waiters() == 1 {
            it.visit('b');
        }
    };
    let holder = || {
        it.lock.acquire();
        first.unpark();
        thread::yield_now();
        it.sign_and_release('h');
    };
    join3(wait, second, holder);
    let log = it.finish();
    assert!(log.starts_with("ha"), "overtaken: {log}");
}

fn no_overtaking<L: Fifo>() {
    let it = Guarded::<L>::held();
    let holder = || {
        let is_later = it.lock.waiters() == 1;
        it.sign_and_release('h');
        if it.lock.try_acquire() {
            it.sign_and_release('b');
        }
        is_later
    };
    let (is_later, ()) = join(holder, || it.visit('a'));
    let log = it.finish();
    assert!(log.starts_with("ha") || !is_later, "overtaken: {log}");
}

/// A waiter gives up and comes back, perhaps to the slot that the holder has just picked.
fn a_slot_is_reused<L: Fifo>() {
    let it = Guarded::<L>::held();
    let quitter = || {
        if visit_or_give_up(&it, 't') {
            return false;
        }
        let is_later = it.lock.waiters() == 1;
        it.visit('b');
        is_later
    };
    let (_, is_later, ()) = join3(|| it.sign_and_release('h'), quitter, || it.visit('a'));
    let log = it.finish();
    assert!(log == "hab" || !is_later, "overtaken: {log}");
}

fn timeout_and_hand_off<L: Fifo>() {
    let it = Guarded::<L>::held();
    let (_, taken, ()) = join3(
        || it.sign_and_release('h'),
        || visit_or_give_up(&it, 't'),
        || it.visit('a'),
    );
    assert_eq!(it.finish().len(), 2 + usize::from(taken));
}

fn stray_unpark<L: Fifo>(timed: bool) {
    let it = Guarded::<L>::new();
    let waiter = thread::current();
    let wait = || {
        if timed {
            visit_or_give_up(&it, 'a');
        } else {
            it.visit('a');
        }
        // A deadlock, if the lock has swallowed the wake-up.
        thread::park();
    };
    join(wait, || {
        it.lock.acquire();
        waiter.unpark();
        it.sign_and_release('h');
    });
    assert!(it.finish().contains('h'));
}
