//! `push_many` and `pop_many`.
#![cfg(not(loom))]

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use cas_queue::{ArrayQueue, Queue};
use cas_testkit::drops::Ledger;
use cas_testkit::{for_all, in_time, on_small_stack, panics, together};
use proptest::collection::vec;

/// `$accepted` checks what `push_many` returns.
macro_rules! batch_tests {
    ($module:ident, $new:expr, $accepted:expr) => {
        mod $module {
            use super::*;

            #[test]
            fn batches_agree_with_a_deque() {
                fn check<T: PartialEq + std::fmt::Debug>(
                    sizes: &[(usize, usize)],
                    item: fn(usize) -> T,
                ) {
                    let (queue, mut model, mut next) = ($new, VecDeque::new(), 0);
                    for &(pushes, limit) in sizes {
                        $accepted(queue.push_many((next..next + pushes).map(item)));
                        model.extend((next..next + pushes).map(item));
                        next += pushes;
                        let (mut buffer, count) = (vec![item(7)], limit.min(model.len()));
                        assert_eq!(queue.pop_many(&mut buffer, limit), count);
                        let expected = [item(7)].into_iter().chain(model.drain(..count));
                        assert!(buffer.into_iter().eq(expected));
                        assert_eq!(queue.len(), model.len());
                    }
                    assert_eq!(queue.pop_many(&mut Vec::new(), usize::MAX), model.len());
                }
                for_all(vec((0..150_usize, 0..150_usize), ..12), |sizes| {
                    check(&sizes, |_| ());
                    check(&sizes, |value| value);
                    check(&sizes, |value| [value; 20]);
                });
            }

            #[test]
            fn each_value_arrives_once_and_in_its_producers_order() {
                const EACH: usize = 20_000;
                in_time(|| {
                    let (queue, popped) = ($new, AtomicUsize::new(0));
                    let taken = together(6, |thread| {
                        let mut taken = Vec::new();
                        for start in (0..EACH).step_by(50).filter(|_| thread < 3) {
                            $accepted(queue.push_many((start..start + 50).map(|it| (thread, it))));
                        }
                        while thread >= 3 && popped.load(SeqCst) < 3 * EACH {
                            popped.fetch_add(queue.pop_many(&mut taken, 37), SeqCst);
                        }
                        taken
                    });
                    for (taken, producer) in taken.iter().flat_map(|it| [0, 1, 2].map(|n| (it, n)))
                    {
                        assert!(taken.iter().filter(|it| it.0 == producer).is_sorted());
                    }
                    let mut all = taken.concat();
                    all.sort_unstable();
                    assert!(
                        all.into_iter()
                            .eq((0..3 * EACH).map(|it| (it / EACH, it % EACH)))
                    );
                });
            }

            #[test]
            fn a_panicking_iterator_leaves_what_it_had_yielded() {
                let (ledger, mut left) = (Ledger::new(), Vec::new());
                let queue = $new;
                let values = (0..).inspect(|&count| assert!(count < 40));
                assert!(panics(
                    || _ = queue.push_many(values.map(|_| ledger.track()))
                ));
                queue.pop_many(&mut left, 100);
                assert!(left.drain(..).map(|it| it.id()).eq(0..40));
                ledger.assert_each_dropped_once();
            }

            #[test]
            fn the_iterator_may_use_the_queue() {
                let (queue, mut left) = ($new, Vec::new());
                let values = (0..50).inspect(|value| $accepted(queue.push_many([value + 50])));
                $accepted(queue.push_many(values));
                queue.pop_many(&mut left, 200);
                left.sort_unstable();
                assert!(left.into_iter().eq(0..100));
            }

            #[test]
            fn no_batch_of_large_values_is_on_the_call_stack() {
                on_small_stack(|| {
                    let queue = $new;
                    $accepted(queue.push_many((0..40).map(|value| [value as u8; 2 << 10])));
                    assert_eq!(queue.pop_many(&mut Vec::new(), 50), 40);
                });
            }
        }
    };
}

batch_tests!(queue, Queue::new(), std::convert::identity::<()>);
batch_tests!(array_queue, ArrayQueue::new(60_000), Result::unwrap);
