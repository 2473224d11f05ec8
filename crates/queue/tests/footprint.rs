//! What the queues with a buffer allocate.
#![cfg(not(loom))]

use cas_queue::{BoundedQueue, LockedQueue};
use cas_testkit::alloc::{Counting, allocations, live_bytes};
use cas_testkit::alone;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The test runner allocates too, so this is a median.
fn typical(measure: impl Fn() -> isize) -> isize {
    let mut samples: [isize; 15] = std::array::from_fn(|_| measure());
    samples.sort_unstable();
    samples[7]
}

fn bytes_held<R>(make: impl Fn() -> R) -> isize {
    typical(|| {
        let before = live_bytes();
        let _held = make();
        live_bytes() - before
    })
}

mod spsc {
    use super::*;
    use cas_queue::spsc::ring;

    #[test]
    fn takes_its_capacity_and_under_2_kib_more() {
        alone(|| {
            assert!((8200..8200 + 2048).contains(&bytes_held(|| ring::<u64>(1025))));
            assert!((1..2048).contains(&bytes_held(|| ring::<()>(1 << 30))));
            assert!((30_000..32_048).contains(&bytes_held(|| ring::<[u8; 10_000]>(3))));
            assert_eq!(bytes_held(|| drop(ring::<u64>(1025))), 0);
        });
    }

    #[test]
    fn no_call_allocates() {
        let count = || {
            let (mut producer, mut consumer) = ring(100);
            let before = allocations();
            for _ in 0..10 {
                while producer.push_slice(&[1; 7]) > 0 && producer.push(1).is_ok() {}
                assert_eq!(consumer.peek(), Some(&1));
                while consumer.pop_slice(&mut [0; 7]) > 0 && consumer.pop().is_some() {}
                assert!(producer.is_empty() && !consumer.is_closed());
            }
            (allocations() - before).cast_signed()
        };
        alone(move || assert_eq!(typical(count), 0));
    }
}

mod array_queue {
    use super::*;
    use cas_queue::ArrayQueue;
    use cas_testkit::together;

    #[test]
    fn takes_its_slots_and_gives_all_back() {
        let used = || {
            let queue = ArrayQueue::new(100);
            (0..300).for_each(|_| _ = queue.force_push([0_u8; 600]));
        };
        alone(move || {
            assert_eq!(bytes_held(|| ArrayQueue::<u64>::new(1000)), 24_000);
            assert_eq!(
                bytes_held(|| ArrayQueue::<[u8; 64 << 10]>::new(1_000_000)),
                8_000_000
            );
            assert_eq!(bytes_held(used), 0);
        });
    }

    #[test]
    fn a_steady_state_allocates_nothing() {
        fn count<const N: usize>() -> isize {
            let queue = ArrayQueue::new(100);
            let cycle = || {
                (0..350).for_each(|_| _ = queue.force_push([0_u8; N]));
                while queue.pop().is_some() {}
                while queue.push([0; N]).is_ok() {}
            };
            cycle();
            typical(|| {
                let before = allocations();
                (0..10).for_each(|_| cycle());
                (allocations() - before).cast_signed()
            })
        }
        alone(|| assert_eq!((count::<8>(), count::<600>()), (0, 0)));
    }

    /// Each freeze may leave a slot with a spare cell, which the next laps must take back.
    #[test]
    #[cfg(unix)]
    fn spare_cells_do_not_pile_up_behind_a_forcing_push_that_stalls() {
        use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
        alone(|| {
            let (queue, victim) = (ArrayQueue::new(256), cas_testkit::freeze::Target::new());
            let (is_over, calls) = (AtomicBool::new(false), AtomicUsize::new(0));
            let force = || _ = queue.force_push([0_u8; 256]);
            together(2, |thread| {
                if thread == 0 {
                    return victim.run(|| {
                        while !is_over.load(SeqCst) {
                            force();
                            calls.fetch_add(1, SeqCst);
                        }
                    });
                }
                let before = live_bytes();
                for _ in 0..200 {
                    let seen = calls.load(SeqCst);
                    while calls.load(SeqCst) < seen + 10 {
                        std::thread::yield_now();
                    }
                    let _frozen = victim.freeze().unwrap();
                    (0..300).for_each(|_| force());
                }
                is_over.store(true, SeqCst);
                cas_testkit::alloc::assert_under(live_bytes() - before, 6 << 10);
            });
        });
    }
}

mod bounded_queue {
    use super::*;

    #[test]
    fn grows_to_its_capacity_and_shrinks_on_request() {
        let filled = || {
            let queue = BoundedQueue::new(1025);
            while queue.push(0_u64).is_ok() {}
            queue
        };
        let shrunk = move || {
            let queue = filled();
            (0..1024).for_each(|_| _ = queue.pop());
            queue.shrink_to_fit();
            queue
        };
        alone(move || {
            assert_eq!(bytes_held(|| BoundedQueue::<u64>::new(1025)), 0);
            assert_eq!((bytes_held(filled), bytes_held(shrunk)), (8200, 8));
            let queue = shrunk();
            assert_eq!((0..).take_while(|_| queue.push(0).is_ok()).count(), 1024);
        });
    }
}

mod locked_queue {
    use super::*;

    #[test]
    fn shrinks_on_request() {
        let shrunk = || {
            let queue: LockedQueue<u64> = (0..1000).collect();
            (0..999).for_each(|_| _ = queue.pop());
            queue.shrink_to_fit();
            queue
        };
        alone(move || {
            assert_eq!(
                (bytes_held(LockedQueue::<u64>::new), bytes_held(shrunk)),
                (0, 8)
            )
        });
    }
}
