//! Writing and reading in place.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::{iter, mem};

use cas_queue::spsc::{
    ChunkError, Consumer, Producer, ReadChunk, ReadChunkIntoIter, TryIter, WriteChunk, ring,
};
use cas_testkit::drops::{Ledger, OnDrop};
use cas_testkit::{for_all, on_small_stack, panics};
use proptest::collection::vec;
use static_assertions::{assert_impl_all, assert_not_impl_any};

assert_impl_all!(ChunkError: std::error::Error, Copy, PartialEq, Send, Sync);
assert_impl_all!(ReadChunk<'static, u8>: Send, Sync);
assert_impl_all!(WriteChunk<'static, Cell<u8>>: Send);
// It lends `&T` through `&self`.
assert_not_impl_any!(ReadChunk<'static, Cell<u8>>: Sync);
assert_not_impl_any!(ReadChunk<'static, Rc<u8>>: Send, Sync);
assert_not_impl_any!(WriteChunk<'static, Rc<u8>>: Send, Sync);
assert_not_impl_any!(ReadChunkIntoIter<'static, Rc<u8>>: Send, Sync);
assert_not_impl_any!(TryIter<'static, Rc<u8>>: Send, Sync);

/// Rings of capacity 4, one at each slot of the first lap and beyond, so that some chunks wrap.
fn at_each_slot<T>() -> impl Iterator<Item = (Producer<Option<T>>, Consumer<Option<T>>)> {
    (0..50).map(|moved| {
        let (mut producer, mut consumer) = ring(4);
        for _ in 0..moved {
            assert!(producer.push(None).is_ok() && consumer.pop().is_some());
        }
        (producer, consumer)
    })
}

fn fill<T>(chunk: &mut WriteChunk<'_, T>, values: impl IntoIterator<Item = T>) {
    let (first, wrapped) = chunk.as_mut_slices();
    assert!(!first.is_empty() || wrapped.is_empty());
    (first.iter_mut().chain(wrapped).zip(values)).for_each(|(slot, value)| *slot = value);
}

#[test]
fn every_call_agrees_with_std() {
    fn check<T: Clone + Default + PartialEq + std::fmt::Debug>(value: fn(usize) -> T) {
        let calls = vec((0..7, 0..24_usize, 0..24_usize), 0..150);
        for_all((1..30_usize, calls), |(capacity, calls)| {
            let ((mut producer, mut consumer), mut model) = (ring(capacity), VecDeque::new());
            for (id, (call, len, used)) in calls.into_iter().enumerate() {
                let (room, used) = (capacity - model.len(), used.min(len));
                let mut values = (0..len).map(|index| value(id * 100 + index));
                match call {
                    0 | 1 => match producer.write_chunk(len) {
                        Ok(mut chunk) => {
                            assert!(chunk.len() == len && len <= room);
                            // The others keep their default.
                            fill(&mut chunk, values.clone().take(5));
                            chunk.commit(used);
                            let written = values.take(5).chain(iter::repeat(T::default()));
                            model.extend(written.take(used));
                        }
                        Err(error) => assert!(error == ChunkError::TooFewSlots(room) && len > room),
                    },
                    2 => {
                        model.extend(values.clone().take(room));
                        assert_eq!(producer.push_iter(&mut values), len.min(room));
                        assert_eq!(values.len(), len.saturating_sub(room));
                    }
                    3 => {
                        let popped = model.drain(..used.min(model.len()));
                        assert!(consumer.try_iter().take(used).eq(popped));
                    }
                    _ if len > model.len() => {
                        let error = consumer.read_chunk(len).unwrap_err();
                        assert_eq!(error, ChunkError::TooFewSlots(model.len()));
                    }
                    _ => {
                        let chunk = consumer.read_chunk(len).unwrap();
                        let (first, wrapped) = chunk.as_slices();
                        assert!(first.iter().chain(wrapped).eq(model.range(..len)));
                        assert!(!first.is_empty() || wrapped.is_empty());
                        let popped = model.drain(..used);
                        match call {
                            4 => assert!(chunk.into_iter().take(used).eq(popped)),
                            _ => chunk.commit(used),
                        }
                    }
                }
                let lens = (consumer.len(), producer.vacant_len());
                assert_eq!(lens, (model.len(), capacity - model.len()));
            }
        });
    }

    #[derive(Clone, Debug, Default, PartialEq)]
    #[repr(align(512))]
    struct Aligned(usize);

    check(|_| ());
    check(|id| id);
    check(|id| id.to_string());
    check(Aligned);
}

#[test]
fn a_closed_ring_lends_only_what_is_left() {
    let (mut producer, mut consumer) = ring(4);
    assert_eq!(producer.push_slice(&[1, 2]), 2);
    for len in [5, usize::MAX] {
        assert_eq!(
            producer.write_chunk(len).unwrap_err(),
            ChunkError::TooFewSlots(2)
        );
    }
    drop(producer);
    assert_eq!(
        consumer.read_chunk(usize::MAX).unwrap_err(),
        ChunkError::TooFewSlots(2)
    );
    assert!(consumer.read_chunk(0).unwrap().is_empty());
    consumer.read_chunk(2).unwrap().commit_all();
    for len in [0, 1] {
        assert_eq!(consumer.read_chunk(len).unwrap_err(), ChunkError::Closed);
    }

    let (mut producer, mut values) = (ring(4).0, 0..3);
    assert_eq!(producer.write_chunk(1).unwrap_err(), ChunkError::Closed);
    assert_eq!((producer.push_iter(&mut values), values), (0, 0..3));
}

#[test]
fn committing_too_much_panics_and_moves_nothing() {
    let (mut producer, mut consumer) = ring(4);
    assert_eq!(producer.push_slice(&[1, 2]), 2);
    assert!(panics(|| producer.write_chunk(1).unwrap().commit(2)));
    assert!(panics(|| consumer.read_chunk(1).unwrap().commit(2)));
    assert!(consumer.try_iter().eq([1, 2]));
}

#[test]
fn a_panicking_drop_in_a_commit_drops_each_value_once() {
    let ledger = Ledger::new();
    for (mut producer, mut consumer) in at_each_slot() {
        let panicking = || Some(ledger.track_panicking());
        let mut chunk = producer.write_chunk(4).unwrap();
        fill(
            &mut chunk,
            [
                panicking(),
                Some(ledger.track()),
                panicking(),
                Some(ledger.track()),
            ],
        );
        assert!(panics(|| chunk.commit(2)));
        assert_eq!((consumer.len(), ledger.alive()), (2, 2));
        assert!(panics(|| consumer.read_chunk(2).unwrap().commit_all()));
        assert_eq!((producer.vacant_len(), ledger.alive()), (4, 0));
    }
    ledger.assert_each_dropped_once();
}

#[test]
fn a_panicking_default_drops_the_earlier_ones() {
    thread_local!(static COUNTED: Rc<()> = Rc::new(()));
    struct Third(#[expect(dead_code, reason = "it is only counted")] Rc<()>);

    impl Default for Third {
        fn default() -> Self {
            assert!(COUNTED.with(Rc::strong_count) < 3);
            Self(COUNTED.with(Rc::clone))
        }
    }

    let (mut producer, consumer) = ring::<Third>(4);
    assert!(panics(|| producer.write_chunk(3).is_ok()));
    assert_eq!((COUNTED.with(Rc::strong_count), consumer.len()), (1, 0));
}

#[test]
fn an_iterator_that_panics_or_lies_loses_nothing() {
    struct Liar(usize, std::ops::Range<u64>);

    impl Iterator for Liar {
        type Item = Option<u64>;

        fn next(&mut self) -> Option<Self::Item> {
            self.1.next().map(Some)
        }
        fn size_hint(&self) -> (usize, Option<usize>) {
            (self.0, Some(self.0))
        }
    }

    for (mut producer, mut consumer) in at_each_slot() {
        let mut values = (0..).inspect(|&value| assert!(value < 3)).map(Some);
        assert!(panics(|| producer.push_iter(&mut values)));
        assert!(consumer.try_iter().flatten().eq(0..3));
        for claim in [0, 1, usize::MAX] {
            let mut liar = Liar(claim, 0..3);
            assert_eq!(producer.push_iter(&mut liar), consumer.len());
            assert!(consumer.try_iter().chain(liar).flatten().eq(0..3));
        }
    }
}

#[test]
fn forgetting_a_chunk_or_its_iterator_drops_nothing_twice() {
    let ledger = Ledger::new();
    for pops_again in [false, true] {
        for (mut producer, mut consumer) in at_each_slot() {
            mem::forget(producer.write_chunk(4));
            let mut values = iter::repeat_with(|| Some(ledger.track()));
            assert_eq!(producer.push_iter(&mut values), 4);
            assert_eq!(consumer.read_chunk(4).unwrap().len(), 4);
            let mut values = consumer.read_chunk(3).unwrap().into_iter();
            assert!(values.nth(1).is_some());
            mem::forget(values);
            assert_eq!((consumer.len(), ledger.alive()), (2, 2));
            if pops_again {
                assert!(consumer.pop().is_some());
                assert_eq!(producer.vacant_len(), 3);
            }
        }
    }
    ledger.assert_each_dropped_once();
}

#[test]
fn a_value_that_a_commit_drops_may_push() {
    thread_local!(static PRODUCER: RefCell<Option<Producer<OnDrop<'static>>>> = RefCell::default());
    fn push(on_drop: fn()) {
        let value = OnDrop(Box::new(on_drop));
        PRODUCER.with_borrow_mut(|end| end.as_mut().unwrap().push(value).unwrap());
    }
    let (producer, mut consumer) = ring(2);
    PRODUCER.set(Some(producer));
    push(|| push(|| ()));
    consumer.read_chunk(1).unwrap().commit_all();
    assert_eq!(consumer.len(), 1);
}

#[test]
fn a_large_chunk_is_not_built_on_the_call_stack() {
    on_small_stack(|| {
        let (mut producer, mut consumer) = ring::<String>(1 << 20);
        producer.write_chunk(1 << 20).unwrap().commit_all();
        consumer.read_chunk(1 << 20).unwrap().commit_all();
        assert!(producer.is_empty());
    });
}
