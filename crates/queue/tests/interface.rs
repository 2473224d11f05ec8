//! The standard traits, and what the types and errors say about themselves.
#![cfg(not(loom))]

use std::cell::Cell;
use std::error::Error;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;

use cas_queue::spsc::{Consumer, Producer, ring};
use cas_queue::{
    ArrayQueue, BoundedQueue, IntegrityError, LockedQueue, MsQueue, PushError, TakeError,
    TwoLockQueue,
};
use static_assertions::{assert_impl_all, assert_not_impl_any};

/// Has no `Debug`.
struct Opaque;

macro_rules! shared_if_the_values_can_be_sent {
    ($($type:ident),*) => {$(
        assert_impl_all!($type<Cell<u8>>: Send, Sync, UnwindSafe, RefUnwindSafe);
        assert_impl_all!($type<Opaque>: std::fmt::Debug);
        assert_not_impl_any!($type<Rc<u8>>: Send, Sync);
        // `Sync` but not `Send`.
        assert_not_impl_any!($type<MutexGuard<'static, u8>>: Send, Sync);
        assert_not_impl_any!($type<u8>: Clone);
    )*};
}

shared_if_the_values_can_be_sent!(
    ArrayQueue,
    MsQueue,
    LockedQueue,
    TwoLockQueue,
    BoundedQueue,
    Producer,
    Consumer
);

assert_impl_all!(PushError<Opaque>: Error, Send, Sync);
assert_impl_all!(TakeError: Error, Copy, Send, Sync);
assert_impl_all!(IntegrityError: Error, Copy, Send, Sync);

#[test]
fn errors_explain_themselves() {
    let (full, closed) = (PushError::Full(1), PushError::Closed(2));
    assert_eq!(
        (full.is_full(), full.is_closed(), full.into_inner()),
        (true, false, 1)
    );
    assert_eq!(
        (closed.is_full(), closed.is_closed(), closed.into_inner()),
        (false, true, 2)
    );
    assert!(TakeError::Timeout.is_timeout() && !TakeError::Timeout.is_closed());
    assert!(TakeError::Closed.is_closed() && !TakeError::Closed.is_timeout());
    let (recorded, found) = (3, 2);
    let errors: [(&dyn Error, &str); 6] = [
        (&full, "full"),
        (&closed, "closed"),
        (&TakeError::Timeout, "timeout"),
        (&TakeError::Closed, "closed"),
        (&IntegrityError::StaleTail, "tail"),
        (
            &IntegrityError::WrongLength { recorded, found },
            "is 3, but a count gave 2",
        ),
    ];
    for (error, word) in errors {
        assert!(error.to_string().contains(word), "{error}");
    }
}

#[test]
fn debug_shows_the_state_and_no_value() {
    let (mut producer, consumer) = ring(2);
    producer.push(Opaque).unwrap();
    let shown = [
        format!("{:?}", ArrayQueue::<Opaque>::new(2)),
        format!("{:?}", MsQueue::<Opaque>::default()),
        format!("{:?}", LockedQueue::from_iter([Opaque])),
        format!("{:?}", TwoLockQueue::<Opaque>::default()),
        format!("{:?}", BoundedQueue::<Opaque>::new(2)),
        format!("{:?}", { producer }),
        format!("{consumer:?}"),
    ];
    let expected = [
        "ArrayQueue { len: 0, capacity: 2, .. }",
        "MsQueue { is_empty: true, .. }",
        "LockedQueue { len: 1, .. }",
        "TwoLockQueue { len: 0, is_closed: false, .. }",
        "BoundedQueue { len: 0, capacity: 2, is_closed: false, .. }",
        "Producer { len: 1, capacity: 2, is_closed: false, .. }",
        "Consumer { len: 1, capacity: 2, is_closed: true, .. }",
    ];
    assert_eq!(shown, expected);
}

#[test]
fn collecting_and_extending_keep_the_order() {
    fn check<Q: FromIterator<u8> + Extend<u8> + IntoIterator<Item = u8>>() {
        let mut queue: Q = (0..5).collect();
        queue.extend(5..9);
        assert!(queue.into_iter().eq(0..9));
    }
    check::<MsQueue<u8>>();
    check::<LockedQueue<u8>>();
    assert!(TwoLockQueue::from_iter(0..9).into_iter().eq(0..9));
}

assert_not_impl_any!(cas_queue::TryIter<'static, cas_queue::Queue<Rc<u8>>>: Send, Sync);

#[test]
fn try_iter_takes_only_what_it_yields_and_resumes() {
    macro_rules! check {
        ($($queue:expr),*) => {$(
            let queue = $queue;
            let push = |value| _ = queue.push(value);
            (1..=3).for_each(push);
            assert_eq!(queue.try_iter().next(), Some(1));
            let mut values = queue.try_iter();
            push(4);
            assert!(values.by_ref().eq(2..=4));
            push(5);
            assert!(values.eq([5]));
        )*};
    }
    check!(cas_queue::Queue::new(), cas_queue::ArrayQueue::new(3));
    check!(MsQueue::new(), LockedQueue::new());
    check!(TwoLockQueue::new(), BoundedQueue::new(3));
}

#[test]
fn a_locked_queue_may_be_static() {
    static QUEUE: LockedQueue<u8> = LockedQueue::new();
    QUEUE.push(1);
    assert_eq!(QUEUE.pop(), Some(1));
}

#[test]
fn a_panicking_iterator_leaves_what_it_had_yielded() {
    fn check<Q: Default + Extend<u8> + IntoIterator<Item = u8>>() {
        let mut queue = Q::default();
        let values = (0..9).inspect(|&value| assert!(value < 3));
        assert!(cas_testkit::panics(|| queue.extend(values)));
        assert!(queue.into_iter().eq(0..3));
    }
    check::<cas_queue::Queue<u8>>();
    check::<MsQueue<u8>>();
    check::<LockedQueue<u8>>();
}

#[test]
fn an_iterator_counts_down_where_the_queue_has_a_length() {
    fn check(mut values: impl ExactSizeIterator<Item = u8>) {
        assert_eq!((values.len(), values.next()), (2, Some(1)));
        assert_eq!((values.len(), values.size_hint()), (1, (1, Some(1))));
    }
    check(cas_queue::Queue::from([1, 2]).into_iter());
    check(LockedQueue::from([1, 2]).into_iter());
    check(TwoLockQueue::from([1, 2]).into_iter());
}
