//! Races that a queue's calls cannot describe. A lost wake-up shows as a deadlock, or as a message
//! that is stranded beside a sleeping task.

use std::sync::Arc;

use cas_channel::{Receiver, Select, Sender, bounded, select, select_biased};
use cas_testkit::verify::{Item, Structure, join, join3, unexplored, warm_up};

use crate::task::{Ends, Task, block_on, poll_once, run, started, woken};
use crate::{TIMEOUT, UNBOUNDED, channel};

/// Races `call` with a send. Unless it takes the message, a task that sleeps behind it must get that.
fn passes_on<R>(ends @ (sender, receiver): &Ends, call: impl FnOnce() -> R) {
    let mut tasks = vec![unexplored(|| Task::second(ends))];
    join(call, || sender.send(1).unwrap());
    unexplored(|| run(&mut tasks, receiver));
}

/// Runs `test` while woken futures fill the slots that are always there, so that it needs a page.
fn deep_in_the_tree(test: impl FnOnce(&Ends)) {
    let ends = bounded(1);
    let _woken = unexplored(|| woken(&ends, 2));
    test(&ends);
}

fn request_left_behind(capacity: usize) {
    let ((sender, receiver), request) = (channel(capacity), Arc::new(()));
    warm_up(1);
    join(
        || drop(sender.send(Arc::clone(&request))),
        || drop(receiver),
    );
    assert_eq!(Arc::strong_count(&request), 1, "a message was left behind");
}

pub fn add(structure: Structure) -> Structure {
    structure
        .loom_test("a cancelled receive passes its wake-up on", || {
            let ends = bounded(1);
            let first = started(ends.1.recv_async());
            let mut tasks = vec![Task::asleep(&ends.1)];
            join(|| drop(first), || ends.0.send(1).unwrap());
            run(&mut tasks, &ends.1);
        })
        .loom_test("a cancelled send passes its wake-up on", || {
            let (sender, receiver) = bounded(1);
            sender.send(1).unwrap();
            let first = started(sender.send_async(2));
            join(
                || sender.send(3).unwrap(),
                || (receiver.recv().unwrap(), drop(first)),
            );
            assert!(receiver.try_iter().eq([3]));
        })
        .loom_test("a timeout races a wake-up", || {
            let ends = bounded(1);
            passes_on(&ends, || ends.1.recv_timeout(TIMEOUT));
        })
        .loom_test("a woken receiver never runs", || {
            let (sender, receiver) = bounded(1);
            let _stuck = started(receiver.recv_async());
            let send = || [1, 2].map(|it| block_on(sender.send_async(it)));
            assert_eq!(join(|| receiver.recv(), send).0, Ok(1));
        })
        .loom_test("a future changes its waker", || {
            let (sender, receiver) = bounded(1);
            let future = started(receiver.recv_async());
            assert_eq!(join(|| block_on(future), || sender.send(1)).0, Ok(1));
        })
        .loom_test("two sends meet two sleepers", || {
            let (sender, receiver) = bounded(2);
            let mut tasks = unexplored(|| vec![Task::asleep(&receiver), Task::asleep(&receiver)]);
            join(|| sender.send(1).unwrap(), || sender.send(2).unwrap());
            unexplored(|| run(&mut tasks, &receiver));
        })
        .loom_test(
            "a waiter leaves while it is woken, and its slot is taken",
            || {
                let ((sender, receiver), (_other, idle)) = (bounded(1), bounded::<u8>(1));
                let future = started(receiver.recv_async());
                let mut list = Select::new();
                list.recv(&idle);
                list.recv(&receiver);
                let _ = join(|| sender.send(1), || (drop(future), list.try_ready()));
            },
        )
        .loom_test("a slot changes hands", || {
            let (_sender, receiver) = bounded::<u8>(1);
            let visit = || drop(started(receiver.recv_async()));
            join(visit, visit);
        })
        .loom_test("a page is freed as a waiter arrives", || {
            deep_in_the_tree(|(sender, receiver)| {
                let leaving = unexplored(|| started(receiver.recv_async()));
                let (task, ()) = join(|| Task::asleep(receiver), || drop(leaving));
                unexplored(|| (sender.send(1).unwrap(), run(&mut vec![task], receiver)));
            });
        })
        .loom_test("a page is made and freed under a search", || {
            deep_in_the_tree(|(sender, receiver)| {
                let _ = join(|| sender.send(1), || poll_once(receiver.recv_async()));
            });
        })
        .loom_test("a waiter in a new page meets a send", || {
            deep_in_the_tree(|(sender, receiver)| {
                assert_eq!(join(|| receiver.recv(), || sender.send(1)).0, Ok(1));
            });
        })
        .loom_test("two waiters race for a page", || {
            deep_in_the_tree(|(_, receiver)| {
                let wait = || started(receiver.recv_async());
                let futures = join(wait, wait);
                unexplored(|| drop(futures));
            });
        })
        .loom_test("a request is sent as the last receiver goes", || {
            request_left_behind(1)
        })
        .loom_test(
            "an unbounded request is sent as the last receiver goes",
            || request_left_behind(UNBOUNDED),
        )
        .loom_test("the last receiver leaves a full channel", || {
            let (sender, receiver) = bounded(1);
            sender.send(1).unwrap();
            assert!(join(|| sender.send(2), || drop(receiver)).0.is_err());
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

pub fn select() -> Structure {
    Structure::new("Select")
        .loom_test("either channel wakes it", || {
            let ((sender, incoming), (outgoing, receiver)) = (bounded(1), bounded(1));
            outgoing.send(0).unwrap();
            let either = || select! { recv(incoming) -> _ => 1, send(outgoing, 1) -> _ => 2 };
            assert_eq!(join(|| either() + either(), || (sender.send(1), receiver.recv())).0, 3);
        })
        .loom_test("an arm that loses passes its wake-up on", || {
            let (ends, (first, from_first)) = (bounded(1), bounded(1));
            let mut tasks = vec![unexplored(|| Task::second(&ends))];
            let either = || select_biased! { recv(from_first) -> _ => (), recv(ends.1) -> _ => () };
            let _ = join(either, || (ends.0.send(1), first.send(())));
            unexplored(|| run(&mut tasks, &ends.1));
        })
        .loom_test("a list that makes no call passes its wake-up on", || {
            let (ends, mut list) = (bounded(1), Select::new());
            list.recv(&ends.1);
            passes_on(&ends, || list.ready());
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
