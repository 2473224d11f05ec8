//! What is particular to `Queue`.
#![cfg(not(loom))]

use std::cell::Cell;
use std::rc::Rc;
use std::sync::MutexGuard;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use cas_queue::Queue;
use cas_testkit::{in_time, together};
use static_assertions::{assert_eq_size, assert_impl_all, assert_not_impl_any};

assert_impl_all!(Queue<Cell<u8>>: Send, Sync, Default, std::panic::RefUnwindSafe);
assert_not_impl_any!(Queue<Rc<u8>>: Send, Sync);
assert_not_impl_any!(Queue<MutexGuard<'static, u8>>: Send, Sync);
assert_eq_size!(Queue<[u8; 1000]>, [cas_core::CachePadded<u8>; 2]);

#[test]
fn lives_in_a_static() {
    static QUEUE: Queue<u8> = Queue::new();
    QUEUE.push(7);
    assert_eq!(QUEUE.pop(), Some(7));
}

#[test]
fn has_the_standard_traits() {
    let mut queue: Queue<_> = (0..100).collect();
    queue.extend(100..200);
    assert_eq!(format!("{queue:?}"), "Queue { len: 200, .. }");
    assert!(queue.into_iter().eq(0..200));
}

#[test]
fn len_is_exact_across_rings() {
    in_time(|| {
        let queue = Queue::new();
        assert_eq!(queue.len(), 0);
        for round in 1..=100 {
            together(2, |_| (0..37).for_each(|value| queue.push(value)));
            assert_eq!(queue.len(), round * 74);
        }
        for left in (0..7400).rev() {
            assert!(queue.pop().is_some());
            assert_eq!((queue.len(), queue.is_empty()), (left, left == 0));
        }
    });
}

#[test]
fn len_is_never_torn() {
    in_time(|| {
        let queue: Queue<_> = (0..10).collect();
        let running = AtomicUsize::new(2);
        together(3, |index| {
            if index == 0 {
                while running.load(SeqCst) > 0 {
                    let len = queue.len();
                    assert!((10..=12).contains(&len), "{len}");
                }
                return;
            }
            for value in 0..200_000 {
                queue.push(value);
                queue.pop();
            }
            running.fetch_sub(1, SeqCst);
        });
    });
}

#[test]
fn survives_moves() {
    let mut places = [Queue::new(), Queue::new()];
    for round in 0..80_u8 {
        let queue = &places[usize::from(round % 2)];
        assert_eq!(queue.len(), 2 * usize::from(round));
        (0..3).for_each(|offset| queue.push(3 * round + offset));
        assert_eq!(queue.pop(), Some(round));
        places.swap(0, 1);
    }
}
