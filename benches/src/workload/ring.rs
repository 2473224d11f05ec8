//! One producer and one consumer, each with its own end of a ring.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use anyhow::ensure;
use crossbeam_utils::{Backoff, CachePadded};
use parking_lot::Mutex;

use super::cost::{self, BATCH};
use super::tally::Tally;
use crate::metric::{Metric, Reading};
use crate::plan::Runner;
use crate::threads;

/// A kind of ring of `u64`.
pub trait Ring: 'static {
    type Producer: Send;
    type Consumer: Send;

    fn new() -> (Self::Producer, Self::Consumer);
    fn push(producer: &mut Self::Producer, id: u64) -> bool;
    fn pop(consumer: &mut Self::Consumer) -> Option<u64>;
    fn push_slice(producer: &mut Self::Producer, ids: &[u64]) -> usize;
    fn pop_slice(consumer: &mut Self::Consumer, ids: &mut [u64]) -> usize;
}

/// Neither a divisor nor a multiple of the capacity, so that a stale slot shows.
const PERIOD: usize = 1280;

/// What slices are cut from. Copying items that were only just written would stall the producer.
static CYCLE: [u64; 2 * PERIOD] = {
    let (mut ids, mut index) = ([0; 2 * PERIOD], 0);
    while index < ids.len() {
        ids[index] = (index % PERIOD) as u64;
        index += 1;
    }
    ids
};

#[inline]
fn cycle(from: u64, count: usize) -> &'static [u64] {
    &CYCLE[(from % PERIOD as u64) as usize..][..count]
}

/// Spins, and then yields, until `attempt` has moved some items, and returns how many.
#[inline(always)]
fn retry(mut attempt: impl FnMut() -> usize) -> u64 {
    let backoff = Backoff::new();
    loop {
        match attempt() {
            0 => backoff.snooze(),
            count => return count as u64,
        }
    }
}

/// Streams items in slices of `N`, or one by one if `N` is 1.
pub fn stream<R: Ring, const N: usize>() -> Runner {
    // Each step gets the number of items so far, and says how many more it moved.
    let send = |end: &mut R::Producer, sent: u64| match N {
        1 => Iterator::sum((sent..sent + 256).map(|id| retry(|| R::push(end, id).into()))),
        _ => retry(|| R::push_slice(end, cycle(sent, N))),
    };
    // It also returns bits that are set if an item was out of place.
    let receive = |end: &mut R::Consumer, ids: &mut [u64; N], received: u64| {
        if N == 1 {
            return R::pop(end).map_or((0, 0), |id| (1, id ^ received));
        }
        let count = R::pop_slice(end, ids);
        let both = ids.iter().zip(cycle(received, count));
        (count as u64, both.fold(0, |bits, (a, b)| bits | (a ^ b)))
    };
    Box::new(move |turn| {
        // Each end moves to its own thread's stack.
        let (producer, consumer) = R::new();
        let (producer, consumer) = (Mutex::new(Some(producer)), Mutex::new(Some(consumer)));
        let finished: &AtomicBool = &CachePadded::default();
        let (elapsed, ends) = threads::run(2, turn.length, &|thread, stop| {
            let (mut moved, mut wrong) = (0, 0);
            if thread == 0 {
                let mut end = producer.lock().take().expect("there is one producer");
                stop.repeat(|_| moved += send(&mut end, moved));
                // Release: pairs with the consumer's load below, which then sees every item.
                finished.store(true, Release);
                return (moved, wrong);
            }
            let mut end = consumer.lock().take().expect("there is one consumer");
            let (mut ids, backoff, mut is_over) = ([0; N], Backoff::new(), false);
            loop {
                match receive(&mut end, &mut ids, moved) {
                    (0, _) if is_over => return (moved, wrong),
                    (0, _) => {
                        // Acquire: pairs with the producer's store above.
                        is_over = finished.load(Acquire);
                        backoff.snooze();
                    }
                    (count, bits) => {
                        (moved, wrong) = (moved + count, wrong | bits);
                        backoff.reset();
                    }
                }
            }
        });
        let ((sent, _), (got, wrong)) = (ends[0], ends[1]);
        ensure!(sent == got, "{sent} items went in, and {got} came out");
        ensure!(wrong == 0, "items came out changed or out of order");
        Ok(Reading::timed(elapsed, got))
    })
}

/// A batch of pushes, and then a batch of pops, on one thread.
pub fn cost<R: Ring>() -> Runner {
    cost::in_cases([Metric::Push, Metric::Pop], || {
        let (mut producer, mut consumer) = R::new();
        move || {
            let pushes = (0..BATCH).filter(|&id| R::push(&mut producer, id));
            let (pushed, push) = cost::time(BATCH, || Tally::from_iter(pushes));
            let pops = (0..BATCH).filter_map(|_| R::pop(&mut consumer));
            let (popped, pop) = cost::time(BATCH, || pops.collect());
            ensure!(pushed.count == BATCH, "a ring with room refused an item");
            pushed.must_match(popped).map(|()| [push, pop])
        }
    })
}
