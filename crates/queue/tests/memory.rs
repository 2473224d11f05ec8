//! The memory limits that all stacks and queues share.
#![cfg(not(loom))]

mod common;

use cas_queue::{LockedQueue, MsQueue, Queue};
use common::{OpenTwoLock, RoomyArray, RoomyBounded};

#[global_allocator]
static ALLOCATOR: cas_testkit::alloc::Counting = cas_testkit::alloc::Counting;

cas_testkit::bag_memory_tests!(queue, Queue, Fifo);
cas_testkit::bag_steady_tests!(steady_queue, Queue, Fifo);
// The rest of the suite is for types that start small.
cas_testkit::bag_suite!(array_queue, RoomyArray, Fifo, memory, alone:
    churn_beside_an_idle_thread_levels_off
    ended_threads_leave_nothing
    dropping_gives_memory_back
    idle_threads_hold_little
    a_level_backlog_allocates_nothing
    bursts_allocate_nothing
);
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
