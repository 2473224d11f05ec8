//! Bounded queues whose calls never wait.

use super::sections;
use crate::plan::{Contender, Job, Plan, Settings};
use crate::results::Family;
use crate::workload::array::{Array, Retrying, forcing};
use crate::workload::pool::Pool;
use crate::workload::traffic::Traffic;

const PICK: &str = "cas_queue::ArrayQueue";

/// Adds a queue: a name, a type over elements `E`, its constructor, and its three calls.
macro_rules! array {
    ($plan:ident, $name:literal, $type:ty, $new:expr,
     |$queue:ident, $item:ident| $push:expr, $force_push:expr, $pop:expr) => {{
        use $crate::workload::pool::{Element, Large};
        struct Subject<E>($type);

        impl<E: Element> $crate::workload::array::Array for Subject<E> {
            type E = E;

            fn new(capacity: usize) -> Self {
                Self($new(capacity))
            }
            #[inline]
            fn push(&self, $item: E) -> Result<(), E> {
                let $queue = &self.0;
                $push
            }
            #[inline]
            fn force_push(&self, $item: E) -> Option<E> {
                let $queue = &self.0;
                $force_push
            }
            #[inline]
            fn pop(&self) -> Option<E> {
                let $queue = &self.0;
                $pop
            }
        }
        add_array::<Subject<u64>, Subject<Large>>($plan, $name)
    }};
}
#[cfg(test)]
pub(super) use array;

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    array!(plan, "cas_queue::ArrayQueue", cas_queue::ArrayQueue<E>, cas_queue::ArrayQueue::new,
        |q, item| q.push(item).map_err(|full| full.into_inner()), q.force_push(item), q.pop());
    array!(plan, "crossbeam_queue::ArrayQueue", crossbeam_queue::ArrayQueue<E>, crossbeam_queue::ArrayQueue::new,
        |q, item| q.push(item), q.force_push(item), q.pop());
    array!(plan, "concurrent_queue::ConcurrentQueue", concurrent_queue::ConcurrentQueue<E>, concurrent_queue::ConcurrentQueue::bounded,
        |q, item| q.push(item).map_err(|full| full.into_inner()), q.force_push(item).ok().flatten(), q.pop().ok());
}

/// A job for each of `traffic`, named `PREFIX-TRAFFIC`.
fn jobs<P: Pool>(settings: &Settings, prefix: &str, traffic: &[Traffic]) -> Vec<Job> {
    let name = |t: &Traffic| format!("{prefix}-{}", t.name());
    let job = |t: &Traffic| settings.timed(name(t), t.threads(), t.through::<P, false>());
    traffic.iter().map(job).collect()
}

/// Adds one type, over `u64` and 256 bytes.
pub fn add_array<A: Array, Large: Array>(plan: &mut Plan<'_>, name: &'static str) {
    let (settings, it) = (plan.settings, Contender(Family::Array, name));
    let [one, two, eight] = [1, 2, 8].map(Traffic::pairs);
    let [duo, crowd] = [1, 4].map(|n| Traffic::split(n, n));

    let about = "Time for each u64 that goes in and comes out, by capacity. A push that finds the \
        queue full backs off and tries again. pairs-N: N threads each push, then pop. NpNc: N \
        producers and N consumers. work-2: pairs on 2 threads, with 50 ns of work after each call.";
    let all = [one, two, eight, duo, crowd, two.with_work(50)];
    let jobs = [
        self::jobs::<Retrying<A, 1>>(settings, "1", &[one, two, duo]),
        self::jobs::<Retrying<A, 32>>(settings, "32", &[two, duo, crowd]),
        self::jobs::<Retrying<A, 1024>>(settings, "1024", &all),
    ];
    let section = it.section("8-bytes", "Items of 8 bytes", about);
    (section.against_rivals(PICK)).add(plan, jobs.into_iter().flatten());

    let jobs = [
        self::jobs::<Retrying<Large, 32>>(settings, "32", &[two, duo]),
        self::jobs::<Retrying<Large, 1024>>(settings, "1024", &[one, duo, crowd]),
    ];
    let about = "The same workloads, with items of 256 bytes.";
    let section = it.section("256-bytes", "Items of 256 bytes", about);
    (section.against_rivals(PICK)).add(plan, jobs.into_iter().flatten());

    let about = "Time for each force_push to a full queue of capacity 1,024.";
    let jobs = [
        settings.timed("8-bytes-1t", 1, forcing::<A>(1024, 1)),
        settings.timed("8-bytes-2t", 2, forcing::<A>(1024, 2)),
        settings.timed("256-bytes-1t", 1, forcing::<Large>(1024, 1)),
    ];
    let section = it.section("force-push", "Overwriting the oldest", about);
    section.against_rivals(PICK).add(plan, jobs);

    sections::latency::<Retrying<A, 1024>>(plan, it, &[two, duo], |it| it.against_rivals(PICK));
    sections::stall::<Retrying<A, 1024>>(plan, it);
}
