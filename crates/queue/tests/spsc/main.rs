//! What only the ring does: slices, chunks, bytes, peeking, and two ends that go their own ways.
#![cfg(not(loom))]

mod bytes;
mod chunks;

use std::collections::VecDeque;
use std::sync::Mutex;
use std::thread::{self, yield_now};

use cas_queue::PushError;
use cas_queue::spsc::ring;
use cas_testkit::drops::Ledger;
use cas_testkit::{for_all, in_time, panics, together};
use proptest::collection::vec;

#[test]
fn every_call_agrees_with_std() {
    // The large values leave the ring no spare slot.
    fn check<const WORDS: usize>() {
        for_all(
            (1..40_usize, vec((0..5, 0..50_usize), 0..200)),
            |(capacity, calls)| {
                let ((mut producer, mut consumer), mut model) = (ring(capacity), VecDeque::new());
                for (id, (call, count)) in calls.into_iter().enumerate() {
                    let mut values: Vec<_> =
                        (0..count).map(|index| [id * 100 + index; WORDS]).collect();
                    let room = capacity - model.len();
                    match call {
                        0 => {
                            assert_eq!(producer.push([id; WORDS]).is_ok(), room > 0);
                            model.extend((room > 0).then_some([id; WORDS]));
                        }
                        1 => {
                            assert_eq!(producer.push_slice(&values), count.min(room));
                            model.extend(values.into_iter().take(room));
                        }
                        2 => assert_eq!(consumer.pop(), model.pop_front()),
                        3 => assert_eq!(consumer.peek(), model.front()),
                        _ => {
                            let (mut expected, moved) = (values.clone(), count.min(model.len()));
                            expected.splice(..moved, model.drain(..moved));
                            assert_eq!(
                                (consumer.pop_slice(&mut values), values),
                                (moved, expected)
                            );
                        }
                    }
                    assert_eq!((producer.len(), consumer.len()), (model.len(), model.len()));
                    assert_eq!(
                        (producer.is_empty(), consumer.is_empty()),
                        (model.is_empty(), model.is_empty())
                    );
                }
            },
        );
    }
    check::<0>();
    check::<1>();
    check::<300>();
}

#[test]
fn a_stream_arrives_whole_and_in_order() {
    in_time(|| {
        for (capacity, total) in [(1, 300), (3, 1000), (1024, 200_000)] {
            let (mut producer, mut consumer) = ring(capacity);
            let sender = thread::spawn(move || {
                let mut next: usize = 0;
                while next < total {
                    let values: Vec<usize> = (next..total).take(next % 23).collect();
                    let sent = match values.len() {
                        0 => usize::from(producer.push(next).is_ok()),
                        _ => producer.push_slice(&values),
                    };
                    assert!(producer.len() <= capacity);
                    next += sent;
                    if sent == 0 {
                        yield_now();
                    }
                }
            });
            let (mut received, mut buffer) = (Vec::new(), [0; 17]);
            loop {
                let (closed, len) = (consumer.is_closed(), consumer.len());
                assert!(len <= capacity);
                match consumer.pop() {
                    Some(value) => received.push(value),
                    None if closed => break,
                    None => yield_now(),
                }
                let count = consumer.pop_slice(&mut buffer);
                assert!(count + 1 >= len.min(buffer.len()));
                received.extend(&buffer[..count]);
            }
            sender.join().unwrap();
            assert!(received.into_iter().eq(0..total));
        }
    });
}

#[test]
fn with_no_consumer_every_push_is_refused() {
    for held in 0..=2 {
        let (mut producer, consumer) = ring(2);
        assert_eq!(producer.push_slice(&[0, 0][..held]), held);
        assert!(!producer.is_closed() && !consumer.is_closed());
        drop(consumer);
        assert!(producer.is_closed());
        assert_eq!(
            (producer.push(1), producer.push_slice(&[1])),
            (Err(PushError::Closed(1)), 0)
        );
    }
}

#[test]
fn with_no_producer_the_rest_can_be_popped() {
    let (mut producer, mut consumer) = ring(2);
    producer.push(String::from("last")).unwrap();
    drop(producer);
    assert!(consumer.is_closed());
    assert_eq!(consumer.peek().unwrap(), "last");
    assert_eq!(
        (consumer.pop().as_deref(), consumer.pop()),
        (Some("last"), None)
    );
}

#[test]
fn the_last_end_drops_what_is_left_wherever_it_lies() {
    for (moved, consumer_goes_first) in (0..100).flat_map(|moved| [(moved, false), (moved, true)]) {
        let ledger = Ledger::new();
        let (mut producer, mut consumer) = ring(3);
        for _ in 0..moved {
            producer.push(ledger.track()).unwrap();
            consumer.pop().unwrap();
        }
        for value in [ledger.track(), ledger.track_panicking(), ledger.track()] {
            producer.push(value).unwrap();
        }
        assert!(match consumer_goes_first {
            true => panics(|| (consumer, producer)),
            false => panics(|| (producer, consumer)),
        });
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn both_ends_may_drop_at_once() {
    in_time(|| {
        let ledger = Ledger::new();
        for _ in 0..500 {
            let (producer, consumer) = ring(2);
            let (producer, consumer) = (Mutex::new(Some(producer)), Mutex::new(Some(consumer)));
            together(2, |index| match index {
                0 => drop(
                    producer
                        .lock()
                        .unwrap()
                        .take()
                        .unwrap()
                        .push(ledger.track()),
                ),
                _ => drop(consumer.lock().unwrap().take().unwrap().pop()),
            });
        }
        ledger.assert_each_dropped_once();
    });
}
