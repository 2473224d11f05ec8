//! One thread's view: results, errors and traits.

use std::cell::Cell;
use std::collections::VecDeque;
use std::error::Error;
use std::panic::{self, RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::time::{Duration, Instant};

use cas_channel::*;
use cas_testkit::drops::{Ledger, OnDrop};
use cas_testkit::{for_all, in_time, panics};
use proptest::prelude::*;
use static_assertions::{assert_impl_all, assert_not_impl_any};

use crate::{MOMENT, each_kind};

type NotSync = Cell<u8>;
assert_impl_all!(Sender<NotSync>: Clone, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(Receiver<NotSync>: Clone, Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(SendFuture<'_, NotSync>: Send);
assert_impl_all!(SendFuture<'_, std::marker::PhantomPinned>: Unpin);
assert_impl_all!(RecvFuture<'_, NotSync>: Send, Sync, Unpin);
assert_impl_all!(RecvStream<NotSync>: Send, Sync, Unpin);
assert_impl_all!(Select<'_>: Clone, Default, Send, Sync);
assert_impl_all!(TrySendError<fn(&u8)>: Error, Copy, Eq);
assert_not_impl_any!(Sender<Rc<u8>>: Send, Sync);
assert_not_impl_any!(Receiver<Rc<u8>>: Send, Sync);
assert_not_impl_any!(SendFuture<'_, Rc<u8>>: Send, Sync);
assert_not_impl_any!(RecvFuture<'_, Rc<u8>>: Send, Sync);
assert_not_impl_any!(RecvStream<Rc<u8>>: Send, Sync);

#[test]
fn agrees_with_a_deque() {
    let steps = prop::collection::vec(0..20_u8, 0..100);
    for_all(
        (prop::option::of(1..5_usize), steps),
        |(capacity, steps)| {
            let (sender, receiver) = capacity.map_or_else(unbounded, bounded);
            let (mut senders, mut receivers) = (vec![sender], vec![receiver]);
            let mut model = VecDeque::new();
            for (id, step) in steps.into_iter().enumerate() {
                let is_full = Some(model.len()) == capacity;
                let state = (model.len(), model.is_empty(), is_full, capacity);
                for it in &senders {
                    assert_eq!(
                        (it.len(), it.is_empty(), it.is_full(), it.capacity()),
                        state
                    );
                    assert_eq!(it.is_disconnected(), receivers.is_empty());
                }
                for it in &receivers {
                    assert_eq!(
                        (it.len(), it.is_empty(), it.is_full(), it.capacity()),
                        state
                    );
                    assert_eq!(it.is_disconnected(), senders.is_empty());
                }
                match (step, senders.last(), receivers.last()) {
                    (0, Some(sender), _) => senders.push(sender.clone()),
                    (1, _, Some(receiver)) => receivers.push(receiver.clone()),
                    (2, ..) => drop(senders.pop()),
                    (3, ..) => drop(receivers.pop()),
                    (4..13, Some(sender), receiver) => {
                        let expected = match receiver {
                            None => Err(TrySendError::Disconnected(id)),
                            _ if is_full => Err(TrySendError::Full(id)),
                            _ => Ok(()),
                        };
                        model.extend(expected.map(|()| id));
                        assert_eq!(sender.try_send(id), expected);
                    }
                    (_, sender, Some(receiver)) => {
                        let error =
                            sender.map_or(TryRecvError::Disconnected, |_| TryRecvError::Empty);
                        assert_eq!(receiver.try_recv(), model.pop_front().ok_or(error));
                    }
                    _ => {}
                }
                model.retain(|_| !receivers.is_empty());
            }
        },
    );
}

#[test]
fn an_impossible_capacity_is_named() {
    for capacity in [0, usize::MAX, usize::MAX / 8] {
        let panic = panic::catch_unwind(|| bounded::<u64>(capacity)).unwrap_err();
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref().copied()).unwrap();
        assert!(text.contains(&format!("capacity {capacity} ")), "{text}");
    }
}

#[test]
fn a_bounded_channel_takes_odd_layouts() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(align(512))]
    struct Aligned(u8);

    fn pass<T: Clone + PartialEq>(message: T) {
        let (sender, receiver) = bounded(3);
        for _ in 0..3 {
            assert!((0..3).all(|_| sender.send(message.clone()).is_ok()) && sender.is_full());
            assert_eq!(receiver.try_iter().filter(|it| *it == message).count(), 3);
        }
    }
    in_time(|| {
        pass(());
        pass(Aligned(7));
        pass("a reference");
        pass([7_u8; 64 << 10]);
        assert!(bounded::<std::convert::Infallible>(3).1.try_recv().is_err());
    });
}

#[test]
fn a_timeout_waits_its_time_and_gives_the_message_back() {
    in_time(|| {
        let (sender, receiver) = bounded(1);
        for timeout in [Duration::ZERO, Duration::from_nanos(1), MOMENT] {
            let start = Instant::now();
            assert_eq!(
                receiver.recv_timeout(timeout),
                Err(RecvTimeoutError::Timeout)
            );
            assert_eq!(sender.send_timeout(1, timeout), Ok(()));
            assert_eq!(
                sender.send_timeout(2, timeout),
                Err(SendTimeoutError::Timeout(2))
            );
            assert!(start.elapsed() >= 2 * timeout);
            assert_eq!(
                sender.send_deadline(3, start),
                Err(SendTimeoutError::Timeout(3))
            );
            assert_eq!(receiver.recv_deadline(start), Ok(1));
        }
        drop(sender);
        assert!(
            receiver
                .recv_timeout(Duration::ZERO)
                .unwrap_err()
                .is_disconnected()
        );
    });
}

#[test]
fn errors_read_and_convert_as_crossbeams_do() {
    let texts = |error: &dyn Error| format!("{error:?}: {error}");
    assert_eq!(
        texts(&SendError(1)),
        "SendError(..): sending on a disconnected channel"
    );
    assert_eq!(
        texts(&TrySendError::Full(1)),
        "Full(..): sending on a full channel"
    );
    assert_eq!(
        texts(&TryRecvError::Empty),
        "Empty: receiving on an empty channel"
    );
    assert_eq!(
        TrySendError::from(SendError(1)),
        TrySendError::Disconnected(1)
    );
    assert_eq!(
        SendTimeoutError::from(SendError(1)),
        SendTimeoutError::Disconnected(1)
    );
    assert!(TryRecvError::from(RecvError).is_disconnected());
    assert!(RecvTimeoutError::from(RecvError).is_disconnected());
    assert_eq!(
        format!("{:?}", unbounded::<OnDrop>()),
        "(Sender { .. }, Receiver { .. })"
    );
}

#[test]
fn ends_know_their_channel() {
    let [(sender, receiver), (other_sender, other_receiver), _] = each_kind::<()>();
    assert!(sender.same_channel(&sender.clone()) && receiver.same_channel(&receiver.clone()));
    assert!(!sender.same_channel(&other_sender) && !receiver.same_channel(&other_receiver));
    assert_eq!(never::<()>().clone().try_recv(), Err(TryRecvError::Empty));
}

#[test]
fn the_last_receiver_drops_every_message_even_if_one_panics() {
    let ledger = Ledger::new();
    for (sender, receiver) in [bounded(3), unbounded()] {
        for message in [ledger.track(), ledger.track_panicking(), ledger.track()] {
            sender.send(message).unwrap();
        }
        drop(receiver.clone());
        assert_eq!(ledger.alive(), 3);
        assert!(panics(|| drop(receiver)));
        ledger.assert_each_dropped_once();
        assert!(sender.send(ledger.track()).is_err());
    }
}

#[test]
fn a_message_may_hold_and_use_its_own_channels_sender() {
    let ledger = Ledger::new();
    for (sender, receiver) in each_kind() {
        let (inner, tracked) = (sender.clone(), ledger.track());
        let message = OnDrop(Box::new(move || {
            assert!(inner.send(OnDrop(Box::new(|| ()))).is_err(), "{tracked:?}");
        }));
        sender.send(message).unwrap();
        drop((sender, receiver));
        ledger.assert_each_dropped_once();
    }
}
