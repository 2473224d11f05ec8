//! The memory limits that all stacks and queues share.
#![cfg(not(loom))]

mod common;

use cas_queue::{LockedQueue, MsQueue, Queue};
use common::{OpenTwoLock, RoomyBounded};

#[global_allocator]
static ALLOCATOR: cas_testkit::alloc::Counting = cas_testkit::alloc::Counting;

cas_testkit::bag_memory_tests!(queue, Queue, Fifo);
cas_testkit::bag_steady_tests!(steady_queue, Queue, Fifo);
cas_testkit::bag_memory_tests!(ms_queue, MsQueue, Fifo);
cas_testkit::bag_memory_tests!(locked_queue, LockedQueue, Fifo, keeps_peak);
cas_testkit::bag_memory_tests!(two_lock_queue, OpenTwoLock, Fifo);
cas_testkit::bag_memory_tests!(bounded_queue, RoomyBounded, Fifo, keeps_peak);

#[test]
fn a_queue_that_was_full_shrinks_as_it_goes_on() {
    cas_testkit::alone(|| {
        let once_full = || {
            let queue: Queue<u64> = (0..20_000).collect();
            while queue.pop().is_some() {}
            for value in 0..20_000 {
                queue.push(value);
                assert_eq!(queue.pop(), Some(value));
            }
            queue
        };
        assert!(cas_testkit::alloc::typical_size(once_full) < 2 << 10);
    });
}
