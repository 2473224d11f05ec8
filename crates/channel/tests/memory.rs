//! What a channel holds, by the counting allocator.

#[path = "channel/ends.rs"]
mod ends;

use std::pin::Pin;
use std::task::{Context, Waker};
use std::time::Duration;

use cas_channel::{Sender, bounded, select, unbounded};
use cas_testkit::alloc::{self, KIB, allocations, assert_under, live_bytes, typical_size};
use cas_testkit::{alone, launch};
use ends::Unbounded;

#[global_allocator]
static ALLOCATOR: alloc::Counting = alloc::Counting;

cas_testkit::bag_memory_tests!(channel, Unbounded, Fifo);
cas_testkit::bag_steady_tests!(steady_channel, Unbounded, Fifo);

fn started<F: Future + Unpin>(mut future: F) -> F {
    let poll = Pin::new(&mut future).poll(&mut Context::from_waker(Waker::noop()));
    assert!(poll.is_pending());
    future
}

#[test]
fn a_channel_that_never_held_two_messages_is_small_though_many_waited() {
    alone(|| {
        let used = || {
            let (sender, receiver) = unbounded::<u64>();
            for number in 0..500 {
                let _waiting = [(); 30].map(|()| started(receiver.recv_async()));
                sender.send(number).unwrap();
                assert_eq!(receiver.recv(), Ok(number));
            }
            (sender, receiver)
        };
        assert_under(typical_size(used), 2 * KIB);
        assert_under(typical_size(|| bounded::<u64>(1)), KIB);
    });
}

#[test]
fn abandoned_futures_leave_nothing() {
    alone(|| {
        let ((full, _reader), (_writer, empty)) = (bounded(1), bounded::<u8>(1));
        full.send(0).unwrap();
        let before = live_bytes();
        let start = |_| (started(full.send_async(1)), started(empty.recv_async()));
        let mut waiting = Vec::from_iter((0..30_000).map(start));
        // The last lies deep in the tree, and keeps only the pages on its path.
        let _last = waiting.pop();
        drop(waiting);
        (0..100_000).map(start).for_each(drop);
        assert_under(live_bytes() - before, 16 * KIB);
    });
}

#[test]
fn waits_that_end_or_expire_allocate_nothing() {
    alone(|| {
        let ((ping, pinged), (pong, ponged)) = (bounded(1), unbounded());
        let (_writer, idle) = bounded::<u8>(1);
        let _others = [(); 8].map(|()| started(idle.recv_async()));
        let echo = move || pinged.iter().try_for_each(|it| pong.send(it));
        let play = |ping: &Sender<u32>| {
            let before = allocations();
            for round in 0..200 {
                ping.send(round).unwrap();
                select! { recv(ponged) -> _ => {}, recv(idle) -> _ => unreachable!() }
                assert!(idle.recv_timeout(Duration::from_micros(20)).is_err());
            }
            allocations() - before
        };
        // The fewest of three runs, since the test runner allocates too.
        let fewest = move || [&ping; 3].map(play).into_iter().min();
        assert_eq!(launch([echo], drop, fewest).0, Some(0));
    });
}
