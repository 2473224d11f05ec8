//! What is particular to `ArrayQueue`.
#![cfg(not(loom))]

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use cas_queue::ArrayQueue;
use cas_testkit::drops::Ledger;
use cas_testkit::{for_all, in_time, together};
use proptest::collection::vec;
use static_assertions::assert_eq_size;

assert_eq_size!(ArrayQueue<[u8; 1000]>, [cas_core::CachePadded<u8>; 2]);

#[test]
fn agrees_with_a_deque() {
    fn check<const N: usize>(capacity: usize, calls: &[u8]) {
        let (queue, mut model) = (ArrayQueue::new(capacity), VecDeque::new());
        for (value, call) in (0..).map(|value| [value; N]).zip(calls) {
            let is_full = model.len() == capacity;
            match call {
                0 => {
                    assert_eq!(queue.push(value).is_err(), is_full);
                    model.extend((!is_full).then_some(value));
                }
                1 => {
                    let displaced = is_full.then(|| model.pop_front().unwrap());
                    assert_eq!(queue.force_push(value), displaced);
                    model.push_back(value);
                }
                _ => assert_eq!(queue.pop(), model.pop_front()),
            }
            let len = model.len();
            let state = (queue.len(), queue.is_empty(), queue.is_full());
            assert_eq!(state, (len, len == 0, len == capacity));
        }
        assert!(queue.into_iter().eq(model));
    }
    for_all((1..40_usize, vec(0..3_u8, ..300)), |(capacity, calls)| {
        check::<1>(capacity, &calls);
        check::<200>(capacity, &calls);
    });
}

#[test]
fn a_push_after_the_same_threads_pop_never_finds_it_full() {
    for capacity in [1, 2, 3, 64] {
        in_time(move || {
            let queue = ArrayQueue::new(capacity);
            queue.push_many(0..capacity).unwrap();
            together(8, |_| {
                for value in (0..30_000).filter_map(|_| queue.pop()) {
                    queue.push(value).unwrap();
                }
            });
            let mut left = Vec::from_iter(queue);
            left.sort_unstable();
            assert!(left.into_iter().eq(0..capacity));
        });
    }
}

#[test]
fn each_forced_value_comes_out_once() {
    fn check<const N: usize>(capacity: usize) {
        const EACH: usize = 20_000;
        let queue = ArrayQueue::new(capacity);
        let taken = together(6, |thread| {
            let call = |count| match thread {
                0..4 => queue.force_push([thread * EACH + count; N]),
                _ => queue.pop(),
            };
            let whole = |value: [usize; N]| (value == [value[0]; N]).then_some(value[0]);
            Vec::from_iter((0..EACH).filter_map(call).filter_map(whole))
        });
        let mut all = taken.concat();
        all.extend(queue.into_iter().map(|value| value[0]));
        all.sort_unstable();
        assert!(all.into_iter().eq(0..4 * EACH));
    }
    for capacity in [1, 2, 50] {
        in_time(move || check::<4>(capacity));
        in_time(move || check::<65>(capacity));
    }
}

#[test]
fn refused_and_displaced_values_are_dropped_once() {
    let ledger = Ledger::new();
    let queue = ArrayQueue::new(3);
    let refused = queue.push_many([(); 5].map(|()| ledger.track()));
    assert!(refused.unwrap_err().into_inner().map(|it| it.id()).eq(3..5));
    for oldest in [0, 1, 2, 5, 6] {
        assert_eq!(queue.force_push(ledger.track()).unwrap().id(), oldest);
    }
    assert_eq!(ledger.alive(), 3);
    drop(queue);
    ledger.assert_each_dropped_once();
}

#[test]
fn len_is_never_torn() {
    in_time(|| {
        let (queue, running) = (ArrayQueue::new(13), AtomicUsize::new(2));
        queue.push_many(0..10).unwrap();
        together(3, |index| {
            if index == 0 {
                while running.load(SeqCst) > 0 {
                    let len = queue.len();
                    assert!((10..=12).contains(&len), "{len}");
                    assert!(!queue.is_empty() && !queue.is_full());
                }
                return;
            }
            for value in 0..200_000 {
                queue.push(value).unwrap();
                queue.pop();
            }
            running.fetch_sub(1, SeqCst);
        });
    });
}
