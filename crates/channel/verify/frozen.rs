//! A thread that is frozen while it wakes or registers leaves no message beside a sleeping receiver.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};

use cas_channel::{Receiver, RecvFuture, bounded};
use cas_testkit::verify::Structure;
use cas_testkit::{freeze, lock};

use crate::task::{poll, started};

/// The waiters before the one that matters: it is in the root, in the page that stays, or in one that goes.
const DEPTHS: [usize; 3] = [0, 1, 17];

pub fn add(structure: Structure) -> Structure {
    structure
        .stress_test("a frozen sender", 1, || at_each_step(frozen_sender))
        .stress_test("a frozen receiver", 1, || at_each_step(frozen_receiver))
}

/// Runs `round` with each depth, and with each step at which its victim can be frozen.
fn at_each_step(round: fn(usize, usize) -> bool) {
    for depth in DEPTHS {
        let steps = (0..).take_while(|&step| round(depth, step)).count();
        assert!(steps >= 5, "the slow path was missed: {steps} steps");
    }
}

/// Runs `meanwhile` while `victim` is frozen before its step `step`, if it takes that many.
fn freeze_at(step: usize, victim: impl FnOnce() + Send, mut meanwhile: impl FnMut()) -> bool {
    let (mut steps, mut was_frozen) = (0.., false);
    let is_due = move |_| steps.next() == Some(step);
    freeze::at_steps(victim, is_due, || (meanwhile(), was_frozen = true).1);
    was_frozen
}

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

/// A task that receives one message, and runs only if it has been woken.
struct Task<'a>(RecvFuture<'a, u8>, Arc<Flag>);

impl<'a> Task<'a> {
    fn asleep(receiver: &'a Receiver<u8>) -> Self {
        let mut task = Self(receiver.recv_async(), Arc::new(Flag(true.into())));
        assert!(!task.finishes());
        task
    }

    fn finishes(&mut self) -> bool {
        let waker = Waker::from(Arc::clone(&self.1));
        self.1.0.swap(false, SeqCst) && poll(&mut self.0, &waker).is_some()
    }
}

/// Runs the tasks until none is woken. Then either they or the messages must have run out.
fn run(tasks: &mut Vec<Task<'_>>, receiver: &Receiver<u8>) {
    while tasks.iter().any(|task| task.1.0.load(SeqCst)) {
        tasks.retain_mut(|task| !task.finishes());
    }
    assert!(
        tasks.is_empty() || receiver.is_empty(),
        "a message is stranded"
    );
}

/// Takes up `count` slots with futures that have had their wake-up.
fn fill<'a>(
    ends: &'a (cas_channel::Sender<u8>, Receiver<u8>),
    count: usize,
) -> Vec<RecvFuture<'a, u8>> {
    let woken = |_| {
        let future = started(ends.1.recv_async());
        assert_eq!((ends.0.send(0), ends.1.recv()), (Ok(()), Ok(0)));
        future
    };
    (0..count).map(woken).collect()
}

fn frozen_sender(depth: usize, step: usize) -> bool {
    let ends @ (sender, receiver) = &bounded(4);
    let _woken = fill(ends, depth);
    let mut tasks = vec![Task::asleep(receiver), Task::asleep(receiver)];
    let victim = || sender.send(1).unwrap();
    freeze_at(step, victim, || {
        sender.send(2).unwrap();
        run(&mut tasks, receiver);
    })
}

fn frozen_receiver(depth: usize, step: usize) -> bool {
    let ends @ (sender, receiver) = &bounded(4);
    let (_woken, future) = (fill(ends, depth), Mutex::new(receiver.recv_async()));
    let victim = || _ = poll(&mut *lock(&future), Waker::noop());
    freeze_at(step, victim, || {
        let mut tasks = vec![Task::asleep(receiver)];
        sender.send(1).unwrap();
        run(&mut tasks, receiver);
    })
}
