//! The futures, polled by hand: who is woken, and what cancellation leaves.

use std::mem;
use std::sync::Arc;
use std::task::Poll::Ready;

use cas_channel::{RecvError, SendError, bounded, unbounded};
use cas_testkit::drops::Ledger;
use cas_testkit::{for_all, panics};
use proptest::prelude::*;

use crate::{Task, each_kind};

#[test]
fn a_cancelled_receive_keeps_no_message_and_passes_its_wake_up_on() {
    for (sender, receiver) in each_kind() {
        let tasks = [(); 3].map(|()| Task::new());
        let mut waiting =
            Vec::from_iter(tasks.iter().map(|it| (it, it.start(receiver.recv_async()))));
        sender.send(1).unwrap();
        while waiting.len() > 1 {
            assert_eq!(
                waiting
                    .extract_if(.., |it| it.0.wake_ups() > 0)
                    .take(1)
                    .count(),
                1
            );
        }
        let (task, future) = &mut waiting[0];
        assert_eq!((task.wake_ups(), task.poll(future)), (1, Ready(Ok(1))));
    }
}

#[test]
fn a_cancelled_send_never_arrives_and_passes_its_wake_up_on() {
    let (ledger, tasks) = (Ledger::new(), [Task::new(), Task::new()]);
    let (sender, receiver) = bounded(1);
    drop(sender.send_async(ledger.track()));
    sender.send(ledger.track()).unwrap();
    let [first, mut second] = tasks
        .each_ref()
        .map(|it| it.start(sender.send_async(ledger.track())));
    assert_eq!(receiver.recv().unwrap().id(), 1);
    assert_eq!(tasks.each_ref().map(|it| it.wake_ups()), [1, 0]);
    drop(first);
    assert!(receiver.is_empty() && tasks[1].wake_ups() == 1);
    assert!(matches!(tasks[1].poll(&mut second), Ready(Ok(()))));
    assert!(panics(|| tasks[1].poll(&mut second)));
    assert_eq!(receiver.recv().unwrap().id(), 3);
    ledger.assert_each_dropped_once();
}

#[test]
fn the_latest_waker_is_woken_and_the_others_are_let_go() {
    let (sender, receiver) = unbounded();
    let (old, new) = (Task::new(), Task::new());
    let mut future = new.start(new.start(old.start(receiver.recv_async())));
    assert_eq!((Arc::strong_count(&old), Arc::strong_count(&new)), (1, 2));
    sender.send(1).unwrap();
    assert_eq!((old.wake_ups(), new.wake_ups()), (0, 1));
    assert_eq!(new.poll(&mut future), Ready(Ok(1)));
    assert_eq!(Arc::strong_count(&new), 1);
}

#[test]
fn a_task_whose_message_was_taken_is_woken_for_the_next() {
    let ((sender, receiver), task) = (unbounded(), Task::new());
    let mut future = receiver.recv_async();
    for round in 1..=3 {
        assert!(task.poll(&mut future).is_pending());
        sender.send(round).unwrap();
        assert_eq!((task.wake_ups(), receiver.recv()), (round, Ok(round)));
    }
}

#[test]
fn disconnection_wakes_every_task() {
    let task = Task::new();
    let (sender, receiver) = bounded::<u8>(1);
    let mut receives = Vec::from_iter((0..1000).map(|_| task.start(receiver.recv_async())));
    drop(sender);
    assert_eq!(task.wake_ups(), 1000);
    assert!(
        receives
            .iter_mut()
            .all(|it| task.poll(it) == Ready(Err(RecvError)))
    );

    let (sender, receiver) = bounded(1);
    sender.send(0).unwrap();
    let sends = Vec::from_iter((0..1000).map(|id| task.start(sender.send_async(id))));
    drop(receiver);
    assert_eq!(task.wake_ups(), 2000);
    for (id, mut send) in (0..).zip(sends) {
        assert_eq!(task.poll(&mut send), Ready(Err(SendError(id))));
    }
}

#[test]
fn a_forgotten_future_does_no_harm() {
    let ((sender, receiver), task) = (unbounded(), Task::new());
    for _ in 0..100 {
        // Its memory is reused, so a channel that pointed into it would go wrong.
        mem::forget(*Box::new(task.start(receiver.recv_async())));
    }
    (0..50).for_each(|number| sender.send(number).unwrap());
    assert!(receiver.try_iter().eq(0..50));
    drop((receiver, sender));
    assert_eq!(Arc::strong_count(&task), 1);
}

#[test]
fn waiting_tasks_take_turns() {
    for count in [2, 17, 18, 200, 2000] {
        let (sender, receiver) = bounded(1);
        let tasks = Vec::from_iter((0..count).map(|_| Task::new()));
        let mut futures = Vec::from_iter(tasks.iter().map(|it| it.start(receiver.recv_async())));
        let mut served = vec![0; count];
        for _ in 0..2 * count {
            sender.send(()).unwrap();
            let id = (0..count)
                .find(|&id| tasks[id].wake_ups() > served[id])
                .unwrap();
            assert!(tasks[id].poll(&mut futures[id]).is_ready());
            futures[id] = tasks[id].start(receiver.recv_async());
            served[id] += 1;
        }
        assert!(
            served.iter().all(|turns| (1..=3).contains(turns)),
            "{served:?}"
        );
    }
}

/// Receives start, finish and are cancelled at random, in numbers that grow and shrink the tree.
#[test]
fn each_message_has_a_woken_task_while_any_sleeps() {
    let steps = prop::collection::vec((0..4_u8, 1..60_usize, any::<usize>()), 0..40);
    for_all(steps, |steps| {
        let (sender, receiver) = unbounded();
        let mut waiting = Vec::new();
        for (step, times, pick) in steps {
            for _ in 0..times {
                let (task, mut future) = match step {
                    0 => (Task::new(), receiver.recv_async()),
                    1 if receiver.len() < waiting.len() => {
                        sender.send(()).unwrap();
                        continue;
                    }
                    _ if waiting.is_empty() => break,
                    _ => waiting.swap_remove(pick % waiting.len()),
                };
                task.wake_ups.store(0, std::sync::atomic::Ordering::SeqCst);
                if step != 2 && task.poll(&mut future).is_pending() {
                    waiting.push((task, future));
                }
            }
            let woken = waiting.iter().filter(|it| it.0.wake_ups() > 0).count();
            assert!(woken >= receiver.len().min(waiting.len()));
        }
    });
}
