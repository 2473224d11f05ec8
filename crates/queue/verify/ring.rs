//! The ring. It claims that an end sees all the other's calls that happen before its own, and that
//! with a fence after each call it is linearizable. A control shows that it is not without them.

use std::io::{ErrorKind, Read, Write};

use cas_check::models::{
    BoundedQueue as Model, BoundedQueueCall as Call, BoundedQueueReply as Reply,
};
use cas_core::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use cas_core::sync::atomic::{AtomicUsize, fence};
use cas_queue::spsc::{self, ChunkError, Consumer, Producer};
use cas_testkit::verify::{Check, Exclusive, Item, Kind, Spec, Structure, join};

use crate::locked::{added, drain};
use Call::{IsFull, Len, Peek, Pop, Push};

/// The most steps of any call: the mark of a dropped end, the other's count thrice, and its own.
const STEPS: usize = 5;

type Ends = (Exclusive<Producer<Item>>, Exclusive<Consumer<Item>>);

fn spec(capacity: usize, fenced: bool) -> Spec<Model> {
    let make = move || -> Ends {
        let (producer, consumer) = spsc::ring(capacity);
        (Exclusive::new(producer), Exclusive::new(consumer))
    };
    let apply = move |(producer, consumer): &Ends, call: &Call| {
        let reply = match *call {
            Push(value) => producer.with(|end| added(value, |item| end.push(item))),
            IsFull => Reply::Bool(producer.with(|end| end.is_full())),
            Pop => Reply::Item(consumer.with(Consumer::pop).map(Item::take)),
            Peek => Reply::Item(consumer.with(|end| end.peek().map(Item::get))),
            Len => Reply::Count(consumer.with(|end| end.len())),
            _ => unreachable!("no kind makes {call:?}"),
        };
        if fenced {
            // SeqCst: pairs with itself at the other end, so one of two calls sees the other.
            fence(SeqCst);
        }
        reply
    };
    Spec::new(Model::new(capacity), make, apply)
        .final_calls(drain)
        .scenario(
            "full and empty at once",
            &[Push(1)],
            &[&[Push(2), Push(3)], &[Pop, Pop]],
        )
}

fn fenced(capacity: usize) -> Spec<Model> {
    // The fence is a step too.
    let at = |role: usize, kind: Kind<Call>| kind.role(role).wait_free(STEPS + 1);
    spec(capacity, true)
        .kind(at(0, Kind::new("push", |draw| Push(draw.fresh()))).bulk())
        .kind(at(0, Kind::new("is_full", |_| IsFull)))
        .kind(at(1, Kind::new("pop", |_| Pop)).bulk())
        .kind(at(1, Kind::new("peek", |_| Peek)))
        .kind(at(1, Kind::new("len", |_| Len)))
        .start([Push(1), Pop, Push(2)])
        .long_history(1000)
}

/// Each end makes three calls with no fence, each for `width` values, and the values are checked.
///
/// With `gossip`, each end also tells the other how far it has come, which must then be seen. Without
/// it nothing but the ring orders the two, so loom would find a race on a slot.
fn stream(capacity: usize, width: usize, gossip: bool) {
    let (mut producer, mut consumer) = spsc::ring(capacity);
    let (pushed, popped): (AtomicUsize, AtomicUsize) = Default::default();
    // Release and Acquire: pair with each other, so the calls told of happen before the next.
    let tell = |news: &AtomicUsize, count: usize| gossip.then(|| news.store(count, Release));
    let hear = |news: &AtomicUsize| if gossip { news.load(Acquire) } else { 0 };
    let produce = || {
        (0..3).fold(0, |sent, _| {
            let known_room = (capacity + hear(&popped)).saturating_sub(sent);
            let count = match width {
                1 => usize::from(producer.push(sent).is_ok()),
                _ => producer.push_slice(&Vec::from_iter(sent..sent + width)),
            };
            assert!(
                count >= width.min(known_room),
                "a push missed an earlier pop"
            );
            tell(&pushed, sent + count);
            sent + count
        })
    };
    let mut received: Vec<usize> = Vec::new();
    let consume = || {
        for _ in 0..3 {
            let known_values = hear(&pushed).saturating_sub(received.len());
            let mut buffer = vec![usize::MAX; width];
            let count = match width {
                1 => consumer.pop().map(|value| buffer[0] = value).iter().len(),
                _ => consumer.pop_slice(&mut buffer),
            };
            assert!(
                count >= width.min(known_values),
                "a pop missed an earlier push"
            );
            received.extend(&buffer[..count]);
            tell(&popped, received.len());
        }
    };
    let (sent, ()) = join(produce, consume);
    assert!(sent - received.len() <= capacity, "the ring holds too much");
    received.extend(std::iter::from_fn(|| consumer.pop()));
    assert_eq!(received, Vec::from_iter(0..sent));
}

fn a_slice_appears_at_once() {
    let (mut producer, mut consumer) = spsc::ring(3);
    // So that the slice wraps.
    assert_eq!(
        (
            producer.push_slice(&[0; 2]),
            consumer.pop_slice(&mut [0; 2])
        ),
        (2, 2)
    );
    let (_, seen) = join(|| producer.push_slice(&[1; 3]), || consumer.len());
    assert!(seen == 0 || seen == 3, "{seen} values of a slice of 3");
}

fn both_ends_drop() {
    let (mut producer, mut consumer) = spsc::ring(2);
    let produce = move || [1, 2].map(|value| added(value, |item| producer.push(item)));
    let consume = move || (consumer.is_closed(), consumer.pop().map(Item::take));
    let (replies, (closed, popped)) = join(produce, consume);
    assert!(
        !closed || popped == Some(1),
        "a value pushed before the drop did not arrive"
    );
    assert!(!replies.contains(&Reply::Full) && replies != [Reply::Closed, Reply::Done]);
}

/// Values that own something go through chunks that wrap, and are committed in part. loom sees each
/// slot that a chunk lends, and each value that is leaked or dropped twice.
fn chunks(moves_out: bool) {
    let (mut producer, mut consumer) = spsc::ring::<Option<Item>>(3);
    assert_eq!(
        producer.push_iter(&mut (0..2).map(|it| Some(Item::new(it)))),
        2
    );
    let produce = || {
        (0..2).fold(2, |sent, round| {
            let mut values = (sent..).map(|it| Some(Item::new(it)));
            if round == 1 {
                return sent + producer.push_iter(&mut values) as u64;
            }
            let Ok(mut chunk) = producer.write_chunk(producer.vacant_len()) else {
                panic!("room that was seen has gone");
            };
            let (first, wrapped) = chunk.as_mut_slices();
            (first.iter_mut().chain(wrapped)).for_each(|slot| *slot = values.next().flatten());
            let count = chunk.len().min(2);
            chunk.commit(count);
            sent + count as u64
        })
    };
    let mut received = Vec::new();
    let consume = || {
        for _ in 0..2 {
            let Ok(chunk) = consumer.read_chunk(2) else {
                continue;
            };
            if moves_out {
                received.extend(chunk.into_iter().flatten().map(Item::take));
            } else {
                let (first, wrapped) = chunk.as_slices();
                received.extend(first.iter().chain(wrapped).flatten().map(Item::get));
                chunk.commit_all();
            }
        }
    };
    let (sent, ()) = join(produce, consume);
    received.extend(consumer.try_iter().flatten().map(Item::take));
    assert_eq!(received, Vec::from_iter(0..sent));
}

/// Neither `read` nor `read_chunk` reports the end while a byte is left.
fn the_end_comes_last(in_place: bool) {
    let (mut producer, mut consumer) = spsc::ring(2);
    let ends_at_once = || match in_place {
        true => consumer.read_chunk(1).err() == Some(ChunkError::Closed),
        false => match consumer.read(&mut [0]) {
            Ok(count) => count == 0,
            Err(error) => error.kind() != ErrorKind::WouldBlock,
        },
    };
    let (ended, written) = join(ends_at_once, move || producer.write(b"a").ok());
    assert_eq!((ended, written), (false, Some(1)));
}

/// Every call, on a ring that is empty, full, wrapping, closed and chased, is a few plain loads and stores.
fn only_loads_and_stores() {
    #[cfg(all(cas_steps, not(loom)))]
    {
        use cas_core::sync::steps;
        use std::cell::Cell;

        thread_local! {
            static TAKEN: Cell<usize> = const { Cell::new(0) };
        }
        fn cheap<R>(call: impl FnOnce() -> R) {
            let before = steps::updates();
            steps::set_hook(Some(|_| TAKEN.set(TAKEN.get() + 1)));
            call();
            steps::set_hook(None);
            assert_eq!(steps::updates(), before, "a call made a read-modify-write");
            assert!(TAKEN.take() <= STEPS, "a call took too many steps");
        }

        let (producer, consumer) = spsc::ring(20);
        let (mut producer, mut consumer) = (Some(producer), Some(consumer));
        for round in 0..2000 {
            let buffer = &mut [0; 7][fastrand::usize(..=7)..];
            match (fastrand::u8(..11), &mut producer, &mut consumer) {
                (0, Some(end), _) => cheap(|| end.push(0)),
                (1, Some(end), _) => cheap(|| end.push_slice(buffer)),
                (2, Some(end), _) => cheap(|| (end.len(), end.is_closed())),
                (3, _, Some(end)) => cheap(|| end.pop()),
                (4, _, Some(end)) => cheap(|| end.pop_slice(buffer)),
                (5, _, Some(end)) => cheap(|| end.peek().is_some()),
                (6, _, Some(end)) => cheap(|| (end.len(), end.is_closed())),
                (7, Some(end), _) => cheap(|| end.push_iter(&mut buffer.iter().copied())),
                (8, Some(end), _) => cheap(|| end.write_chunk(3).map(|it| it.commit(2))),
                (9, _, Some(end)) => cheap(|| end.read_chunk(3).map(|it| it.commit(2))),
                (10, _, Some(end)) => cheap(|| end.read_chunk(3).map(|it| it.into_iter().last())),
                _ => {}
            }
            match (round, fastrand::bool()) {
                (1900, true) => producer = None,
                (1900, false) => consumer = None,
                _ => {}
            }
        }
    }
}

pub(crate) fn ring() -> Structure {
    Structure::new("spsc")
        .spec(fenced(1))
        .spec(fenced(2))
        .loom_test("one slot is reused", || stream(1, 1, false))
        .loom_test("values wrap", || stream(2, 1, false))
        .loom_test("slices wrap", || stream(3, 2, false))
        .loom_test("earlier values are seen", || stream(2, 1, true))
        .loom_test("earlier slices are seen", || stream(3, 2, true))
        .loom_test("a slice appears at once", a_slice_appears_at_once)
        .loom_test("chunks are read in place", || chunks(false))
        .loom_test("chunks are moved out", || chunks(true))
        .loom_test("the end comes last: read", || the_end_comes_last(false))
        .loom_test("the end comes last: chunk", || the_end_comes_last(true))
        .loom_test("both ends drop at once", both_ends_drop)
        .stress_test("only loads and stores", 8, only_loads_and_stores)
}

pub(crate) fn without_fences() -> Structure {
    Structure::new("spsc-unfenced")
        .spec(spec(2, false))
        .must_fail(Check::Loom, "an outcome is not linearizable")
}
