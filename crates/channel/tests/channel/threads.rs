//! Threads that block.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use std::{hint, iter, thread};

use cas_channel::{
    Receiver, RecvError, RecvTimeoutError, SendError, Sender, bounded, select, unbounded,
};
use cas_testkit::{at_thread_exit, in_time, launch, together};
use futures_lite::future::block_on;

use crate::{MOMENT, Task, each_kind};

#[test]
fn each_message_arrives_once_and_in_its_senders_order() {
    const EACH: usize = 3000;
    in_time(|| {
        for (senders, receivers) in [(1, 1), (4, 4), (24, 1), (1, 24)] {
            for (sender, receiver) in each_kind() {
                let producers = iter::repeat_n(sender, senders)
                    .enumerate()
                    .map(|(id, sender)| {
                        move || (0..EACH / senders).for_each(|it| sender.send((id, it)).unwrap())
                    });
                let consume = |_| Vec::from_iter(&receiver);
                let (lists, _) = launch(producers, drop, || together(receivers, consume));
                for (list, id) in lists.iter().flat_map(|it| iter::repeat(it).zip(0..senders)) {
                    assert!(list.iter().filter(|it| it.0 == id).is_sorted());
                }
                let mut all = lists.concat();
                all.sort_unstable();
                let sent = (0..senders).flat_map(|id| (0..EACH / senders).map(move |it| (id, it)));
                assert!(all.into_iter().eq(sent));
            }
        }
    });
}

#[test]
fn disconnection_wakes_every_thread() {
    in_time(|| {
        let (sender, receiver) = bounded::<u8>(1);
        let receive = || receiver.recv();
        let (_, results) = launch([receive; 40], drop, || {
            (thread::sleep(MOMENT), drop(sender))
        });
        assert_eq!(results, [Err(RecvError); 40]);

        let (sender, receiver) = bounded(1);
        sender.send(0).unwrap();
        let send = || sender.send(1);
        let (_, results) = launch([send; 40], drop, || (thread::sleep(MOMENT), drop(receiver)));
        assert_eq!(results, [Err(SendError(1)); 40]);
    });
}

#[test]
fn the_longest_timeout_waits_for_the_other_side() {
    in_time(|| {
        let (sender, receiver) = bounded(1);
        let send = || (0..3).try_for_each(|it| sender.send_timeout(it, Duration::MAX));
        let receive = || (thread::sleep(MOMENT), receiver.recv_timeout(Duration::MAX)).1;
        let results = launch([send], drop, || [receive(), receive(), receive()]);
        assert_eq!(results, ([Ok(0), Ok(1), Ok(2)], vec![Ok(())]));
        let late = || (thread::sleep(MOMENT), sender.send(3));
        assert_eq!(
            launch([late], drop, || receiver.recv_timeout(Duration::MAX)).0,
            Ok(3)
        );
    });
}

#[test]
fn timeouts_that_race_with_hand_overs_lose_nothing() {
    in_time(|| {
        let (sender, receiver) = bounded(1);
        let timeout = |round: u64| Duration::from_nanos(round * 997 % 80_000);
        let producers = iter::repeat_n(sender, 3).map(|sender| {
            let is_sent = move |it: &u64| sender.send_timeout(*it, timeout(*it)).is_ok();
            move || (0..3000).filter(is_sent).sum::<u64>()
        });
        let consume = |_| {
            let results = (0..).map(|round| receiver.recv_timeout(timeout(round)));
            let results = results.take_while(|it| *it != Err(RecvTimeoutError::Disconnected));
            results.flatten().sum::<u64>()
        };
        let (received, sent) = launch(producers, drop, || together(3, consume));
        assert_eq!(received.iter().sum::<u64>(), sent.iter().sum());
    });
}

/// Runs `first` and `second` at nearly the same instant, on the two parts of each of many cases.
fn race<A: Send, B: Send>(cases: Vec<(A, B)>, first: impl Fn(A) + Sync, second: impl Fn(B) + Sync) {
    let arrived = AtomicUsize::new(0);
    let meet = |round: usize, delay: usize| {
        arrived.fetch_add(1, SeqCst);
        let mut backoff = cas_core::Backoff::new();
        while arrived.load(SeqCst) < 2 * (round + 1) {
            backoff.snooze();
        }
        (0..delay).for_each(|_| hint::spin_loop());
    };
    let (firsts, seconds): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    let other = || {
        (0..)
            .zip(firsts)
            .for_each(|(round, it)| (meet(round, round % 7), first(it)).1)
    };
    let own = || {
        (0..)
            .zip(seconds)
            .for_each(|(round, it)| (meet(round, round % 11), second(it)).1)
    };
    launch([other], drop, own);
}

#[test]
fn a_request_sent_as_the_server_goes_does_not_leave_its_caller_waiting() {
    in_time(|| {
        let ask = |requests: Sender<Sender<()>>| {
            let (reply, answer) = bounded(1);
            drop(requests.send(reply));
            assert_eq!(answer.recv(), Err(RecvError));
        };
        race((0..500).flat_map(|_| each_kind()).collect(), ask, drop);
    });
}

#[test]
fn a_message_sent_just_before_the_sender_goes_arrives() {
    in_time(|| {
        let cases = (0..500).flat_map(|_| each_kind()).collect();
        race(
            cases,
            |it| it.send(1).unwrap(),
            |it| assert!(it.iter().eq([1])),
        );
    });
}

#[test]
fn a_send_that_follows_its_own_receive_finds_room() {
    in_time(|| {
        let (sender, receiver) = bounded(4);
        (0..4).for_each(|token| sender.send(token).unwrap());
        together(4, |_| {
            (0..20_000).for_each(|_| sender.try_send(receiver.try_recv().unwrap()).unwrap());
        });
    });
}

#[test]
fn a_woken_receiver_that_never_runs_stops_no_kind_of_send() {
    let sends: [fn(&Sender<u8>) -> bool; 5] = [
        |it| it.send(1).is_ok(),
        |it| block_on(it.send_async(1)).is_ok(),
        |it| it.try_send(1).is_ok(),
        |it| it.send_timeout(1, Duration::from_millis(1)).is_ok(),
        |it| select! { send(it, 1) -> _ => true, default => false },
    ];
    in_time(move || {
        for (send, stuck) in sends.into_iter().zip([3, 1, 3, 3, 3]) {
            let (sender, receiver) = bounded(1);
            let _stuck =
                Vec::from_iter((0..stuck).map(|_| Task::new().start(receiver.recv_async())));
            let send = move || {
                (
                    thread::sleep(MOMENT),
                    (0..5).for_each(|_| while !send(&sender) {}),
                )
            };
            assert_eq!(launch([send], drop, || receiver.iter().count()).0, 5);
        }
    });
}

#[test]
fn a_woken_sender_that_never_runs_stops_no_kind_of_receive() {
    let receives: [fn(&Receiver<u8>) -> bool; 3] = [
        |it| it.recv().is_ok(),
        |it| block_on(it.recv_async()).is_ok(),
        |it| it.try_recv().is_ok(),
    ];
    in_time(move || {
        for receive in receives {
            let (sender, receiver) = bounded(1);
            sender.send(0).unwrap();
            let _stuck = Task::new().start(sender.send_async(1));
            let receive = || {
                (
                    thread::sleep(MOMENT),
                    (0..2).for_each(|_| while !receive(&receiver) {}),
                )
            };
            assert_eq!(launch([receive], drop, || sender.send(2)).0, Ok(()));
        }
    });
}

#[test]
fn a_stray_unpark_ends_no_wait() {
    in_time(|| {
        let (sender, receiver) = unbounded();
        let waiter = thread::spawn(move || receiver.recv_timeout(Duration::from_secs(100)));
        for _ in 0..3 {
            waiter.thread().unpark();
            thread::sleep(MOMENT / 4);
        }
        sender.send(1).unwrap();
        assert_eq!(waiter.join().unwrap(), Ok(1));
    });
}

#[test]
fn a_thread_may_block_in_a_thread_locals_destructor() {
    at_thread_exit(|| {
        let (sender, receiver) = bounded(1);
        assert!(receiver.recv_timeout(Duration::from_millis(1)).is_err());
        thread::spawn(move || (thread::sleep(MOMENT), sender.send(1)));
        select! {
            recv(receiver) -> message => assert_eq!(message, Ok(1)),
            recv(cas_channel::never::<()>()) -> _ => unreachable!(),
        }
    });
}
