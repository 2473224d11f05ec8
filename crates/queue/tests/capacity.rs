//! The capacities of the bounded queues: exact, or refused by name.
#![cfg(not(loom))]

use std::panic::catch_unwind;

use cas_queue::{ArrayQueue, BoundedQueue, PushError};

const MOST_BYTES: usize = isize::MAX as usize;

#[track_caller]
fn assert_refused<R>(make: fn(usize) -> R, capacity: usize) {
    let panic = catch_unwind(|| drop(make(capacity))).expect_err("it was accepted");
    let literal = || panic.downcast_ref::<&str>().copied();
    let message = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or_else(literal)
        .unwrap();
    assert!(
        message.contains(&format!("capacity {capacity} ")),
        "{message}"
    );
}

/// `$new` makes one, and `$push` and `$pop` are the paths to its two ends.
macro_rules! capacity_tests {
    ($new:ident, ($($push:tt)*), ($($pop:tt)*)) => {
        #[test]
        #[allow(unused_mut, reason = "only the ring's ends need it")]
        fn a_capacity_is_exact_on_every_lap() {
            fn check<T: Copy + PartialEq + std::fmt::Debug>(value: fn(usize) -> T) {
                for capacity in [1, 2, 3, 7, 64, 1000] {
                    let mut queue = $new::<T>(capacity);
                    assert_eq!((queue$($push)*.capacity(), queue$($pop)*.capacity()), (capacity, capacity));
                    (0..capacity).for_each(|index| queue$($push)*.push(value(index)).unwrap());
                    for index in capacity..capacity + 2500 {
                        assert!(queue$($push)*.is_full() && queue$($pop)*.is_full());
                        assert_eq!(queue$($push)*.push(value(0)), Err(PushError::Full(value(0))));
                        assert_eq!(queue$($pop)*.pop(), Some(value(index - capacity)));
                        assert!(!queue$($push)*.is_full() && !queue$($pop)*.is_full());
                        assert_eq!(queue$($push)*.len(), capacity - 1);
                        queue$($push)*.push(value(index)).unwrap();
                    }
                }
            }
            check(|_| ());
            check(|index| index as u8);
            check(|index| [index; 300]);
        }

        #[test]
        fn zero_and_overflowing_capacities_panic_by_name() {
            for capacity in [0, MOST_BYTES + 1, usize::MAX - 1, usize::MAX] {
                assert_refused($new::<()>, capacity);
                assert_refused($new::<u8>, capacity);
                assert_refused($new::<u64>, capacity);
            }
            // Times 8, these overflow an `isize`, wrap to 0 and wrap to 8.
            for capacity in [MOST_BYTES / 8 + 1, usize::MAX / 8 + 1, usize::MAX / 8 + 2] {
                assert_refused($new::<u64>, capacity);
            }
        }
    };
}

mod array_queue {
    use super::*;

    fn new<T>(capacity: usize) -> ArrayQueue<T> {
        ArrayQueue::new(capacity)
    }

    capacity_tests!(new, (), ());

    /// Even a zero-sized value has a slot.
    #[test]
    #[cfg(target_pointer_width = "64")]
    fn a_capacity_beyond_memory_panics_by_name() {
        assert_refused(new::<()>, MOST_BYTES);
        assert_refused(new::<u64>, MOST_BYTES / 64);
    }
}

mod bounded_queue {
    use super::*;

    fn new<T>(capacity: usize) -> BoundedQueue<T> {
        BoundedQueue::new(capacity)
    }

    capacity_tests!(new, (), ());

    #[test]
    fn the_largest_capacity_works_for_zero_sized_values() {
        let queue = new(MOST_BYTES);
        queue.push(()).unwrap();
        assert_eq!((queue.len(), queue.pop(), queue.pop()), (1, Some(()), None));
    }

    #[test]
    fn a_capacity_beyond_memory_works_until_it_is_used() {
        let queue = new(MOST_BYTES / 8);
        (0..1000_u64).for_each(|value| queue.put(value).unwrap());
        assert!(queue.into_iter().eq(0..1000));
    }
}

mod spsc {
    use super::*;
    use cas_queue::spsc::ring;

    capacity_tests!(ring, (.0), (.1));

    #[test]
    fn the_largest_capacity_works_for_zero_sized_values() {
        let (mut producer, mut consumer) = ring(MOST_BYTES);
        producer.push(()).unwrap();
        assert_eq!(
            (producer.len(), consumer.pop(), consumer.pop()),
            (1, Some(()), None)
        );
    }

    #[test]
    fn a_capacity_beyond_memory_panics_by_name() {
        assert_refused(ring::<u8>, MOST_BYTES);
        #[cfg(target_pointer_width = "64")]
        assert_refused(ring::<u64>, MOST_BYTES / 16);
    }
}
