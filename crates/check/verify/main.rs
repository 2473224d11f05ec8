//! Controls for the checks themselves: each is wrong in one way, which its check must report.

use std::collections::VecDeque;
use std::time::Duration;

use cas_check::Model;
use cas_check::models::{self, QueueCall, QueueReply, Register, RegisterCall, RegisterReply};
use cas_core::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use cas_core::sync::atomic::{AtomicBool, AtomicI64};
use cas_core::sync::thread;
use cas_core::sync::{Condvar, Deadline, Mutex};
use cas_testkit::verify::{Check, Item, Kind, Spec, Structure, join};

fn locked_queue() -> Structure {
    let apply = |queue: &Mutex<VecDeque<Item>>, call: &QueueCall| match *call {
        QueueCall::Push(value) => {
            queue.lock().push_back(Item::new(value));
            QueueReply::Done
        }
        _ => QueueReply::Item(queue.lock().pop_front().map(Item::take)),
    };
    let spec = Spec::new(models::Queue::new(), Mutex::default, apply)
        .kind(Kind::new("push", |draw| QueueCall::Push(draw.fresh())).bulk())
        .kind(Kind::new("pop", |_| QueueCall::Pop).bulk());
    Structure::new("locked-queue").spec(spec).must_block()
}

/// A counter whose addition is `add`.
fn counter(
    add: fn(&AtomicI64) -> i64,
    kind: fn(Kind<RegisterCall>) -> Kind<RegisterCall>,
) -> Spec<Register> {
    let apply = move |count: &AtomicI64, _: &RegisterCall| RegisterReply::Value(Some(add(count)));
    Spec::new(Register::new(0), AtomicI64::default, apply)
        .kind(kind(Kind::new("add", |_| RegisterCall::FetchAdd(1))))
}

fn racy_counter() -> Structure {
    let add = |count: &AtomicI64| -> i64 {
        let old = count.load(SeqCst);
        count.store(old + 1, SeqCst);
        old
    };
    Structure::new("racy-counter")
        .spec(counter(add, |kind| kind))
        .must_fail(Check::Loom, "not linearizable")
        .must_fail(Check::Histories, "no order explains")
}

/// Lock-free, but it claims to be wait-free.
fn starving_counter() -> Structure {
    let add = |count: &AtomicI64| -> i64 {
        loop {
            let old = count.load(Relaxed);
            if count
                .compare_exchange(old, old + 1, Relaxed, Relaxed)
                .is_ok()
            {
                return old;
            }
        }
    };
    Structure::new("starving-counter")
        .spec(counter(add, |kind| kind.wait_free(1000)))
        .must_fail(Check::Progress, "starved")
}

fn leaking_counter() -> Structure {
    let add = |count: &AtomicI64| -> i64 {
        std::hint::black_box(Box::leak(Box::new(Item::new(0))));
        count.fetch_add(1, Relaxed)
    };
    Structure::new("leaking-counter")
        .spec(counter(add, Kind::lock_free))
        .must_fail(Check::Loom, "never dropped")
        .must_fail(Check::Progress, "memory grew")
}

/// Calls that do nothing but pass a flag. `Look` always claims that `Mark` is yet to come.
#[derive(Clone, Copy, Debug)]
enum Signal {
    Mark,
    Send,
    Receive,
    Look,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Marked(bool);

impl Model for Marked {
    type Call = Signal;
    type Reply = bool;

    fn step(&mut self, call: &Signal) -> Option<bool> {
        self.0 |= matches!(call, Signal::Mark);
        Some(self.0 && matches!(call, Signal::Look))
    }
}

/// The stale `Look` is wrong just when the flag makes `Mark` happen before it.
fn stale_look(name: &'static str, send: Ordering, receive: Ordering) -> Structure {
    let apply = move |flag: &AtomicBool, call: &Signal| -> bool {
        match call {
            Signal::Send => flag.store(true, send),
            Signal::Receive => _ = flag.load(receive),
            Signal::Mark | Signal::Look => {}
        }
        false
    };
    let threads: [&[Signal]; 2] = [
        &[Signal::Mark, Signal::Send],
        &[Signal::Receive, Signal::Look],
    ];
    let spec = Spec::new(Marked(false), AtomicBool::default, apply);
    Structure::new(name).spec(spec.scenario("flag", &[], &threads))
}

/// loom alone never tries the first thread's load after the second thread's store.
fn hidden_load() -> Structure {
    let model = || {
        let flag = AtomicBool::new(false);
        let (seen, ()) = join(
            || flag.load(Relaxed),
            || flag.store(!flag.load(Relaxed), Relaxed),
        );
        assert!(!seen, "the late load was tried");
    };
    Structure::new("hidden-load")
        .loom_test("load against load and store", model)
        .must_fail(Check::Loom, "the late load was tried")
}

/// The waiter forgets that its time may run out just as the value arrives.
fn late_timeout() -> Structure {
    let model = || {
        let (ready, changed): (Mutex<bool>, Condvar) = Default::default();
        let deadline = Deadline::after(Duration::from_secs(1));
        let wait = || {
            let mut ready = ready.lock();
            if !*ready {
                deadline.wait(&changed, &mut ready);
                assert!(!(deadline.has_passed() && *ready), "both happened");
            }
        };
        join(wait, || {
            *ready.lock() = true;
            changed.notify_one();
        });
    };
    Structure::new("late-timeout")
        .loom_test("timeout against notify", model)
        .must_fail(Check::Loom, "both happened")
}

/// The waker unparks before it sets the flag.
fn lost_wake_up() -> Structure {
    let model = || {
        let (flag, waiter) = (AtomicBool::new(false), thread::current());
        let wait = || {
            while !flag.load(Acquire) {
                thread::park();
            }
        };
        join(wait, || {
            waiter.unpark();
            flag.store(true, Release);
        });
    };
    Structure::new("lost-wake-up")
        .loom_test("park against unpark", model)
        .must_fail(Check::Loom, "deadlock")
}

/// Correct, but on std's atomic, which loom does not see.
fn unshimmed_counter() -> Structure {
    use std::sync::atomic::AtomicI64;

    let add = |count: &AtomicI64, _: &_| RegisterReply::Value(Some(count.fetch_add(1, SeqCst)));
    let spec = Spec::new(Register::new(0), AtomicI64::default, add)
        .kind(Kind::new("add", |_| RegisterCall::FetchAdd(1)))
        .hazard_pointers(2);
    Structure::new("unshimmed-counter")
        .spec(spec)
        .must_fail(Check::Loom, "a single execution")
}

fn structures() -> Vec<Structure> {
    vec![
        locked_queue(),
        racy_counter(),
        starving_counter(),
        leaking_counter(),
        unshimmed_counter(),
        stale_look("allowed-staleness", Relaxed, Relaxed),
        stale_look("forbidden-staleness", Release, Acquire)
            .must_fail(Check::Loom, "not linearizable"),
        hidden_load(),
        late_timeout(),
        lost_wake_up(),
    ]
}

cas_testkit::verify_main!(structures);
