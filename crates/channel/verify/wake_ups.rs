//! Races that a queue's calls cannot describe. A lost wake-up shows as a deadlock.

use std::sync::Arc;

use cas_channel::{Receiver, Select, Sender, bounded, select, select_biased};
use cas_testkit::verify::{Item, Structure, join, join3, unexplored, warm_up};

use crate::task::{block_on, poll_once, started};
use crate::{TIMEOUT, UNBOUNDED, channel};

pub fn add(structure: Structure) -> Structure {
    structure
        .loom_test("a cancelled receive passes its wake-up on", || {
            let (sender, receiver) = bounded(1);
            let first = started(receiver.recv_async());
            let (.., message) = join3(|| sender.send(1), || drop(first), || receiver.recv());
            assert_eq!(message, Ok(1));
        })
        .loom_test("a cancelled send passes its wake-up on", || {
            let (sender, receiver) = bounded(1);
            sender.send(1).unwrap();
            let first = started(sender.send_async(2));
            let _ = join3(|| receiver.recv(), || drop(first), || sender.send(3));
            assert!(receiver.try_iter().eq([3]));
        })
        .loom_test("a timeout races a wake-up", || {
            let (sender, receiver) = bounded(1);
            let give_back = || receiver.recv_timeout(TIMEOUT).map(|it| sender.send(it));
            assert_eq!(
                join3(|| sender.send(1), give_back, || receiver.recv()).2,
                Ok(1)
            );
        })
        .loom_test("a future changes its waker", || {
            let (sender, receiver) = bounded(1);
            let future = started(receiver.recv_async());
            assert_eq!(join(|| block_on(future), || sender.send(1)).0, Ok(1));
        })
        .loom_test("two sends wake one waiter, which leaves", || {
            let (sender, receiver) = bounded(2);
            let future = started(receiver.recv_async());
            let again = || (drop(future), poll_once(receiver.recv_async()));
            let _ = join3(|| sender.send(1), || sender.send(2), again);
        })
        .loom_test("a slot changes hands", || {
            let (_sender, receiver) = bounded::<u8>(1);
            let visit = || drop(started(receiver.recv_async()));
            join3(visit, visit, visit);
        })
        .loom_test("a page is freed as a waiter arrives", || {
            deep_in_the_tree(|sender, receiver| {
                let leaving = started(receiver.recv_async());
                let leave_and_send = || (drop(leaving), sender.send(1));
                assert_eq!(join(|| receiver.recv(), leave_and_send).0, Ok(1));
            });
        })
        .loom_test("a page is freed under a search", || {
            deep_in_the_tree(|sender, receiver| {
                let (_, message) = join(|| sender.send(1), || poll_once(receiver.recv_async()));
                assert_eq!(message.or_else(|| Some(receiver.recv())), Some(Ok(1)));
            });
        })
        .loom_test("two waiters race for a page", || {
            deep_in_the_tree(|_, receiver| {
                let visit = || drop(started(receiver.recv_async()));
                join(visit, visit);
            });
        })
        .loom_test("a request is sent as the last receiver goes", || {
            request_left_behind(1)
        })
        .loom_test(
            "an unbounded request is sent as the last receiver goes",
            || {
                warm_up(1);
                request_left_behind(UNBOUNDED);
            },
        )
        .loom_test("the last receiver leaves a full channel", || {
            let (sender, receiver) = bounded(1);
            sender.send(1).unwrap();
            let send = || drop(sender.send(2));
            join3(send, send, || drop(receiver));
            assert!(sender.is_empty());
        })
        .loom_test("every handle goes at once", || {
            let (sender, receiver) = bounded(1);
            let copy = sender.clone();
            let send = |sender: Sender<Item>| drop(sender.try_send(Item::new(1)));
            join3(
                || send(sender),
                || send(copy),
                move || drop(receiver.try_recv()),
            );
        })
}

/// Runs `test` while woken futures fill the slots that are always there, so that it needs a page.
fn deep_in_the_tree(test: impl FnOnce(&Sender<u8>, &Receiver<u8>)) {
    let (sender, receiver) = bounded(1);
    let woken = || {
        let future = started(receiver.recv_async());
        assert_eq!((sender.send(0), receiver.recv()), (Ok(()), Ok(0)));
        future
    };
    let _woken = unexplored(|| [woken(), woken()]);
    test(&sender, &receiver);
}

fn request_left_behind(capacity: usize) {
    let ((sender, receiver), request) = (channel(capacity), Arc::new(()));
    join(
        || drop(sender.send(Arc::clone(&request))),
        || drop(receiver),
    );
    assert_eq!(
        Arc::strong_count(&request),
        1,
        "a message outlived the receivers"
    );
}

pub fn select() -> Structure {
    Structure::new("Select")
        .loom_test("either channel wakes it", || {
            let ((sender, from_sender), (to_receiver, receiver)) = (bounded(1), bounded(1));
            to_receiver.send(0).unwrap();
            let either = || select! { recv(from_sender) -> it => it.is_ok(), send(to_receiver, 1) -> it => it.is_ok() };
            assert!(join3(|| either() && either(), || sender.send(1), || receiver.recv()).0);
        })
        .loom_test("an arm that loses passes its wake-up on", || {
            let ((first, from_first), (second, from_second)) = (bounded(1), bounded(1));
            let either = || select_biased! { recv(from_first) -> _ => (), recv(from_second) -> _ => second.send(()).unwrap() };
            let _ = join3(either, || from_second.recv(), || (second.send(()), first.send(())));
        })
        .loom_test("a list that makes no call passes its wake-up on", || {
            let (sender, receiver) = bounded(1);
            let mut list = Select::new();
            list.recv(&receiver);
            let receive = || (receiver.recv(), sender.send(()));
            let _ = join3(|| list.ready(), receive, || sender.send(()));
        })
        .loom_test("default is not taken while some arm is always ready", || {
            let ((first, from_first), (second, from_second)) = (bounded(1), bounded(1));
            second.send(()).unwrap();
            let either = || select_biased! { recv(from_first) -> _ => true, recv(from_second) -> _ => true, default => false };
            assert!(join(either, || (first.send(()), from_second.try_recv())).0);
        })
        .stress_test("two selections send to each other", 20, || {
            let ((left, from_left), (right, from_right)) = (bounded(1), bounded(1));
            let trade = |sender: Sender<u32>, receiver: Receiver<u32>| {
                let (mut sent, mut received) = (0, 0);
                while sent < 200 {
                    select! {
                        send(sender, sent) -> _ => sent += 1,
                        recv(receiver) -> it => received += u32::from(it == Ok(received)),
                    }
                }
                drop(sender);
                assert!(receiver.iter().eq(received..200));
            };
            join(|| trade(left, from_right), || trade(right, from_left));
        })
}
