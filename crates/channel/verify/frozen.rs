//! A thread that is frozen while it wakes or registers leaves no message beside a sleeping receiver.

use std::sync::Mutex;
use std::task::Waker;

use cas_channel::bounded;
use cas_testkit::verify::Structure;
use cas_testkit::{freeze, lock};

use crate::task::{Task, poll, run, woken};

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

fn frozen_sender(depth: usize, step: usize) -> bool {
    let ends @ (sender, receiver) = &bounded(4);
    let _woken = woken(ends, depth);
    let mut tasks = vec![Task::asleep(receiver), Task::asleep(receiver)];
    let victim = || sender.send(1).unwrap();
    freeze_at(step, victim, || {
        sender.send(2).unwrap();
        run(&mut tasks, receiver);
    })
}

fn frozen_receiver(depth: usize, step: usize) -> bool {
    let ends @ (sender, receiver) = &bounded(4);
    let (_woken, future) = (woken(ends, depth), Mutex::new(receiver.recv_async()));
    let victim = || _ = poll(&mut *lock(&future), Waker::noop());
    freeze_at(step, victim, || {
        let mut tasks = vec![Task::asleep(receiver)];
        sender.send(1).unwrap();
        run(&mut tasks, receiver);
    })
}
