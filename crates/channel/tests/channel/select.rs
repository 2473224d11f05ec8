//! `select!` and `Select`.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{iter, thread};

use cas_channel::{RecvError, Select, SendError, bounded, never, select, select_biased, unbounded};
use cas_testkit::drops::Ledger;
use cas_testkit::{in_time, launch, panics, together};

use crate::{MOMENT, Task};

#[test]
fn every_form_of_arm_parses() {
    let (sender, receiver) = unbounded();
    let shared = Arc::new(receiver.clone());
    let mut seen = Vec::new();
    for round in 0.. {
        select! { send(&&sender, round,) -> result => { result.unwrap() } }
        select! {
            recv(never::<u8>()) -> _ => unreachable!(),
            recv(Arc::clone(&shared),) -> mut message => {
                message = message.map(|it| it + 1);
                match message {
                    Ok(1) => continue,
                    Ok(4) => break,
                    _ => seen.push(message),
                }
            }
            default(Duration::MAX,) => { unreachable!() },
        }
    }
    assert_eq!(seen, [Ok(2), Ok(3)]);
    assert_eq!(
        select! { default() => 1 } + select! { default(Duration::ZERO) => 2, },
        3
    );
    select! {
        default => drop(receiver),
        recv(receiver) -> _ => unreachable!()
    }
}

#[test]
fn a_message_may_move_borrow_and_return() {
    fn send_either(mut texts: impl Iterator<Item = String>) -> Option<usize> {
        let ((first, _first), (second, _second), (third, _)) = (bounded(1), bounded(1), bounded(1));
        let owned = String::from("moved");
        select_biased! {
            send(first, texts.next()?) -> _ => Some(1),
            send(second, texts.next()?) -> _ => Some(2),
            send(third, owned) -> _ => Some(3),
        }
    }
    assert_eq!(send_either(iter::once(String::new())), Some(1));
    assert_eq!(send_either(iter::empty()), None);
}

#[test]
fn a_message_is_evaluated_only_if_there_is_room_and_is_dropped_if_another_arm_wins() {
    let ledger = Ledger::new();
    let ends = [(); 5].map(|()| bounded(1));
    // Evaluating it fills the channel, as a quicker sender would.
    let crowded = |id: usize| {
        ends[id].0.try_send(ledger.track()).unwrap();
        ledger.track()
    };
    select! {
        send(ends[0].0, crowded(0)) -> _ => unreachable!(),
        send(ends[1].0, crowded(1)) -> _ => unreachable!(),
        default => assert_eq!(ledger.alive(), 2),
    }
    select! {
        send(ends[0].0, crowded(0)) -> _ => unreachable!(),
        send(ends[2].0, crowded(2)) -> _ => unreachable!(),
        send(ends[3].0, crowded(3)) -> _ => unreachable!(),
        send(ends[4].0, crowded(4)) -> _ => unreachable!(),
        default(MOMENT) => assert_eq!(ledger.alive(), 5),
    }
    drop(ends);
    ledger.assert_each_dropped_once();
}

#[test]
fn a_disconnected_channel_is_ready() {
    let (sender, receiver) = (bounded(1).0, bounded::<u8>(1).1);
    select! { send(sender, 7) -> result => assert_eq!(result, Err(SendError(7))) }
    select! { recv(receiver) -> result => assert_eq!(result, Err(RecvError)) }
}

#[test]
fn a_timeout_waits_its_time() {
    let (idle, start) = (never::<u8>(), Instant::now());
    select! {
        recv(idle) -> _ => unreachable!(),
        default(MOMENT) => {}
    }
    select! { default(MOMENT) => {} }
    assert!(Select::new().ready_timeout(MOMENT).is_err());
    assert!(start.elapsed() >= 3 * MOMENT);
}

/// The idle arms would favour the one after them, if the search only started at a random place.
#[test]
fn ready_arms_are_picked_evenly_even_by_new_threads() {
    let (idle, ready, (sender, _receiver)) = (never::<u8>(), bounded::<u8>(1).1, unbounded());
    let pick = |_| {
        select! {
            recv(idle) -> _ => unreachable!(),
            recv(idle) -> _ => unreachable!(),
            recv(ready) -> _ => 0,
            send(sender, ()) -> _ => 1,
        }
    };
    // Each bound is over seven standard deviations away.
    assert!((4600..5400).contains(&(0..10_000).map(pick).sum::<i32>()));
    assert!((10..90).contains(&together(100, pick).iter().sum::<i32>()));

    let mut list = Select::new();
    let _ = [&idle, &idle, &ready].map(|it| list.recv(it));
    list.send(&sender);
    assert!((4600..5400).contains(&(0..10_000).map(|_| list.ready() - 2).sum::<usize>()));
}

#[test]
fn selecting_threads_lose_and_repeat_nothing() {
    in_time(|| {
        let ((left, from_left), (right, from_right)) = (bounded(1), bounded(2));
        let producers = iter::repeat_n((left, right), 3).map(|(left, right)| {
            move || {
                for number in 0..2000 {
                    select! {
                        send(left, number) -> result => result.unwrap(),
                        send(right, number) -> result => result.unwrap(),
                    }
                }
            }
        });
        let receive = || select! { recv(from_left) -> it => it, recv(from_right) -> it => it };
        let consume = |_| {
            let rest = from_left.iter().chain(&from_right);
            iter::from_fn(|| receive().ok()).chain(rest).sum::<u64>()
        };
        let (sums, _) = launch(producers, drop, || together(3, consume));
        assert_eq!(sums.iter().sum::<u64>(), 3 * 1999 * 1000);
    });
}

#[test]
fn a_wake_up_for_an_arm_that_loses_is_passed_on() {
    in_time(|| {
        for _ in 0..5 {
            let ((first, from_first), (second, from_second)) = (unbounded(), unbounded());
            let task = Task::new();
            let selector =
                || select_biased! { recv(from_first) -> _ => 1, recv(from_second) -> _ => 2 };
            let (_future, picked) = launch([selector], drop, || {
                thread::sleep(MOMENT / 4);
                let future = task.start(from_second.recv_async());
                first.send(()).unwrap();
                second.send(()).unwrap();
                future
            });
            assert!(picked == [2] || task.wake_ups() == 1);
        }
    });
}

#[test]
fn a_list_keeps_its_indices_and_may_outlive_its_channels() {
    let mut list = Select::new();
    assert!(list.try_ready().is_err() && panics(|| list.ready()));
    let ends = [(); 3].map(|()| bounded(1));
    assert_eq!(ends.each_ref().map(|it| list.recv(&it.1)), [0, 1, 2]);
    ends[..2].iter().for_each(|it| it.0.send(()).unwrap());
    list.remove(0);
    assert_eq!((list.ready(), list.clone().try_ready()), (1, Ok(1)));
    list.remove(1);
    assert!(list.ready_deadline(Instant::now()).is_err() && panics(|| list.remove(1)));
    assert_eq!((list.send(&ends[2].0), list.ready()), (3, 3));
}

#[test]
fn a_list_of_thousands_wakes_for_any() {
    in_time(|| {
        let ends = Vec::from_iter((0..3000).map(|_| bounded(1)));
        let mut list = Select::new();
        ends.iter().for_each(|it| _ = list.recv(&it.1));
        for id in [0, 1234, 2999] {
            let send = || (thread::sleep(MOMENT), ends[id].0.send(id));
            assert_eq!(
                launch([send], drop, || list.ready_timeout(Duration::MAX)).0,
                Ok(id)
            );
            assert_eq!(ends[id].1.try_recv(), Ok(id));
        }
    });
}
