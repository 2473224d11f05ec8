//! Queues with a capacity: those whose calls wait, and rings for one producer and one consumer.

use std::hint::black_box;

use super::sections;
use crate::plan::{Contender, Plan};
use crate::results::Family;
use crate::workload::pool::{Pool, declare_pool};
use crate::workload::ring::{self, Ring};
use crate::workload::traffic::Traffic;

const CAPACITY: usize = 1024;

/// Adds a queue whose calls wait: a name, a type over elements `E`, and its constructor and calls.
macro_rules! bounded {
    ($plan:ident, $name:literal, $($type_and_calls:tt)*) => {{
        declare_pool!(true, $($type_and_calls)*);
        add_bounded::<Subject<u64>>($plan, $name)
    }};
}

/// Adds a ring: a name, the module of its two ends, and the calls in which rings differ.
macro_rules! spsc {
    ($plan:ident, $name:expr, $($module:ident)::+, $new:expr,
     |$end:ident, $ids:ident| $pop:expr, $push_slice:expr, $pop_slice:expr) => {{
        struct Subject;

        impl $crate::workload::ring::Ring for Subject {
            type Producer = $($module)::+::Producer<u64>;
            type Consumer = $($module)::+::Consumer<u64>;

            fn new() -> (Self::Producer, Self::Consumer) { $new }
            #[inline]
            fn push(end: &mut Self::Producer, id: u64) -> bool { end.push(id).is_ok() }
            #[inline]
            fn pop($end: &mut Self::Consumer) -> Option<u64> { $pop }
            #[inline]
            fn push_slice($end: &mut Self::Producer, $ids: &[u64]) -> usize { $push_slice }
            #[inline]
            fn pop_slice($end: &mut Self::Consumer, $ids: &mut [u64]) -> usize { $pop_slice }
        }
        add_ring::<Subject>($plan, $name)
    }};
}
#[cfg(test)]
pub(super) use spsc;

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    use crossbeam_channel::{Receiver, Sender};
    bounded!(plan, "cas_queue::BoundedQueue", cas_queue::BoundedQueue<E>,
        cas_queue::BoundedQueue::new(CAPACITY), |q, item| q.put(item), q.take());
    bounded!(plan, "crossbeam_channel::bounded", (Sender<E>, Receiver<E>),
        crossbeam_channel::bounded(CAPACITY), |ends, item| ends.0.send(item), ends.1.recv().ok());

    spsc!(plan, "cas_queue::spsc::ring", cas_queue::spsc, cas_queue::spsc::ring(black_box(CAPACITY)),
        |end, ids| end.pop(), end.push_slice(ids), end.pop_slice(ids));
    spsc!(plan, "rtrb::RingBuffer", rtrb, rtrb::RingBuffer::new(black_box(CAPACITY)),
        |end, ids| end.pop().ok(), end.push_partial_slice(ids).0.len(), end.pop_partial_slice(ids).0.len());
}

pub fn add_bounded<P: Pool>(plan: &mut Plan<'_>, name: &'static str) {
    let (settings, it) = (plan.settings, Contender(Family::Bounded, name));
    let (traffic, rival) = (
        [1, 4].map(|n| Traffic::split(n, n)),
        "crossbeam_channel::bounded",
    );

    let about = "Time for each u64 through a queue of capacity 1,024, with calls that wait. NpNc: N \
        producers and N consumers.";
    let job = |t: Traffic| settings.timed(t.name(), t.threads(), t.through::<P, false>());
    let section = it.section("throughput", "Producers and consumers", about);
    section
        .ours_against(rival)
        .add(plan, traffic.map(|t| job(t).stretched(2.0)));

    sections::latency::<P>(plan, it, &traffic, |section| section.ours_against(rival));
}

pub fn add_ring<R: Ring>(plan: &mut Plan<'_>, name: &'static str) {
    let about = "Time for each u64 through a ring of capacity 1,024: item by item, and in slices.";
    let streams = [
        ("items", ring::stream::<R, 1>()),
        ("slices-4", ring::stream::<R, 4>()),
        ("slices-16", ring::stream::<R, 16>()),
        ("slices-64", ring::stream::<R, 64>()),
        ("slices-256", ring::stream::<R, 256>()),
    ];
    let jobs = streams.map(|(name, run)| plan.settings.timed(name, 2, run).stretched(2.0));
    let it = Contender(Family::Ring, name);
    let section = it.section("throughput", "One producer, one consumer", about);
    section.ours_against("rtrb::RingBuffer").add(plan, jobs);
    sections::cost(plan, name, sections::PUSH_AND_POP, ring::cost::<R>());
}
