//! The condition variable's order, timeouts and counts. A lost wake-up shows as a deadlock.

use std::time::Duration;

use cas_core::sync::thread;
use cas_locks::Condvar;
use cas_locks::lock_api::{Mutex, RawMutex};
use cas_locks::raw::{RawFifoLock, RawTryLock};
use cas_testkit::verify::{Structure, join, join3};

use crate::TIMEOUT;

/// Who has begun to wait, and who has returned, in order.
#[derive(Default)]
struct Log {
    began: String,
    returned: String,
    is_over: bool,
}

struct Monitor<R = RawFifoLock> {
    log: Mutex<R, Log>,
    changed: Condvar,
}

impl<R: RawMutex> Monitor<R> {
    /// One that has been used once, as loom needs before any thread starts.
    fn new() -> Self {
        let (log, changed) = (Mutex::default(), Condvar::new());
        changed.wait_for(&mut log.lock(), Duration::ZERO);
        Self { log, changed }
    }

    /// Waits once, unless it comes too late. Only a notified waiter counts as returned.
    fn wait(&self, name: char, timeout: Duration) {
        self.wait_on(&self.changed, name, timeout);
    }

    fn wait_on(&self, changed: &Condvar, name: char, timeout: Duration) {
        let mut log = self.log.lock();
        if !log.is_over {
            log.began.push(name);
            if !changed.wait_for(&mut log, timeout).timed_out() {
                log.returned.push(name);
            }
        }
    }

    /// Turns later waiters away, and returns the earlier ones.
    fn close(&self) -> String {
        let mut log = self.log.lock();
        log.is_over = true;
        log.began.clone()
    }

    fn returned(self) -> String {
        assert!(!self.changed.notify_one(), "a waiter was left in the queue");
        self.log.into_inner().returned
    }
}

const NEVER: Duration = Duration::MAX;

/// The notifier has unlocked by the time that it notifies.
fn no_wake_up_is_lost<R: RawMutex + Sync>() {
    let it = Monitor::<R>::new();
    let notify = || (it.close(), it.changed.notify_one());
    let ((), (began, found)) = join(|| it.wait('a', NEVER), notify);
    assert_eq!((found, it.returned()), (began == "a", began));
}

/// The notifier is the last thread, so that loom needs no preemption to let both waiters sleep.
fn two_waiters(timeouts: [Duration; 2], notify: fn(&Condvar) -> usize) {
    let it = Monitor::<RawFifoLock>::new();
    let (.., (mut began, count)) = join3(
        || it.wait('a', timeouts[0]),
        || it.wait('b', timeouts[1]),
        || (it.close(), notify(&it.changed)),
    );
    let returned = it.returned();
    assert_eq!(count, returned.len(), "a notification was miscounted");
    began.retain(|name| returned.contains(name));
    assert_eq!(returned, began, "overtaken");
}

fn one_by_one(changed: &Condvar) -> usize {
    usize::from(changed.notify_one()) + usize::from(changed.notify_one())
}

/// The only notification goes to the older waiter, or on to the other if that one has timed out.
fn a_timeout_races_a_notification() {
    let it = Monitor::<RawFifoLock>::new();
    let timed = || {
        it.wait('t', TIMEOUT);
        if it.log.lock().returned == "t" {
            it.changed.notify_one();
        }
    };
    let notify = || (it.close(), it.changed.notify_one());
    let (.., (began, found)) = join3(timed, || it.wait('a', NEVER), notify);
    let returned = it.returned();
    assert_eq!(found, !returned.is_empty());
    assert!(began != "at" || returned == "a", "overtaken: {returned}");
}

/// The first waiter's lock stays held until the second has returned.
fn two_locks() {
    let [it, other] = [(); 2].map(|()| Monitor::<RawFifoLock>::new());
    let notifier = thread::current();
    let second = || {
        other.wait_on(&it.changed, 'b', NEVER);
        notifier.unpark();
    };
    let notify = || {
        thread::yield_now();
        let began = it.close() + &other.close();
        let _held = it.log.lock();
        assert_eq!(it.changed.notify_all(), began.len());
        thread::park();
    };
    join3(notify, || it.wait('a', NEVER), second);
}

/// On real threads, each passes a token on to the next by name.
fn a_token_goes_round() {
    let (token, passed) = (cas_locks::FifoLock::new(0), Condvar::new());
    cas_testkit::together(3, |name| {
        for round in 0..50 {
            let mut token = token.lock();
            while *token != 3 * round + name {
                passed.wait_for(&mut token, [NEVER, TIMEOUT][(round + name) % 2]);
            }
            *token += 1;
            drop(token);
            passed.notify_all();
        }
    });
    assert_eq!(token.into_inner(), 150);
}

pub fn structure() -> Structure {
    let all = Condvar::notify_all;
    Structure::new("Condvar")
        .loom_test("a wake-up: TryLock", no_wake_up_is_lost::<RawTryLock>)
        .loom_test("a wake-up: FifoLock", no_wake_up_is_lost::<RawFifoLock>)
        .loom_test("order: notify_all", move || two_waiters([NEVER; 2], all))
        .loom_test("order: notify_one", || two_waiters([NEVER; 2], one_by_one))
        .loom_test("order: the last may time out", move || {
            two_waiters([NEVER, TIMEOUT], all);
        })
        .loom_test(
            "a timeout races a notification",
            a_timeout_races_a_notification,
        )
        .loom_test("two locks", two_locks)
        .stress_test("a token goes round", 8, a_token_goes_round)
}
