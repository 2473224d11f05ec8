//! Stacks and unbounded queues.

use std::collections::VecDeque;

use super::sections;
use crate::metric::Metric;
use crate::plan::{Contender, Plan};
use crate::results::{Family, is_ours};
use crate::workload::pool::Pool;
use crate::workload::scale::{self, IDLE_THREADS_AT_EXIT};
use crate::workload::traffic::Traffic;
use crate::workload::{cost, footprint, shapes};

/// The types of a family that have a part of their own in its comparisons.
pub struct Roles {
    family: Family,
    /// The type to pick, which is compared with every rival.
    pick: &'static str,
    /// The rival that all of ours are compared with on the six workloads.
    main_rival: &'static str,
    /// Our textbook type, and the rival with the same algorithm.
    textbook: (&'static str, &'static str),
}

pub const QUEUES: &Roles = &Roles {
    family: Family::Queue,
    pick: "cas_queue::Queue",
    main_rival: "crossbeam_queue::SegQueue",
    textbook: ("cas_queue::MsQueue", "scc::Queue"),
};

const STACKS: &Roles = &Roles {
    family: Family::Stack,
    pick: "cas_stack::Stack",
    main_rival: "parking_lot::Mutex<Vec>",
    textbook: ("cas_stack::TreiberStack", "scc::Stack"),
};

/// Adds a type that has `new`, `push` and `pop`; or a name, a type over elements `E`, and those calls.
macro_rules! pool {
    ($plan:ident, $roles:ident, $path:path) => {{
        use $path as Type;
        pool!($plan, $roles, stringify!($path), Type<E>, Type::new(), |p, item| p.push(item), p.pop())
    }};
    ($plan:ident, $roles:ident, $name:expr, $($type_and_calls:tt)*) => {{
        use $crate::workload::pool::{Large, declare_pool};
        declare_pool!(false, $($type_and_calls)*);
        $roles.add::<Subject<u64>, Subject<Large>, Subject<Box<u64>>, Subject<String>>($plan, $name)
    }};
}
#[cfg(test)]
pub(super) use pool;

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    use crate::rival;
    pool!(plan, QUEUES, cas_queue::Queue);
    pool!(plan, QUEUES, cas_queue::MsQueue);
    pool!(plan, QUEUES, cas_queue::LockedQueue);
    pool!(plan, QUEUES, cas_queue::TwoLockQueue);
    pool!(plan, QUEUES, crossbeam_queue::SegQueue);
    pool!(plan, QUEUES, "concurrent_queue::ConcurrentQueue", concurrent_queue::ConcurrentQueue<E>,
        concurrent_queue::ConcurrentQueue::unbounded(), |q, item| q.push(item), q.pop().ok());
    pool!(plan, QUEUES, scc::Queue);
    pool!(plan, QUEUES, "std::sync::Mutex<VecDeque>", std::sync::Mutex<VecDeque<E>>, Default::default(),
        |q, item| q.lock().map(|mut q| q.push_back(item)), q.lock().ok()?.pop_front());
    pool!(plan, QUEUES, "parking_lot::Mutex<VecDeque>", parking_lot::Mutex<VecDeque<E>>, Default::default(),
        |q, item| q.lock().push_back(item), q.lock().pop_front());

    pool!(plan, STACKS, cas_stack::Stack);
    pool!(plan, STACKS, cas_stack::TreiberStack);
    pool!(plan, STACKS, cas_stack::LockedStack);
    pool!(plan, STACKS, rival::EpochStack);
    pool!(plan, STACKS, scc::Stack);
    pool!(plan, STACKS, "std::sync::Mutex<Vec>", std::sync::Mutex<Vec<E>>, Default::default(),
        |s, item| s.lock().map(|mut s| s.push(item)), s.lock().ok()?.pop());
    pool!(plan, STACKS, "parking_lot::Mutex<Vec>", parking_lot::Mutex<Vec<E>>, Default::default(),
        |s, item| s.lock().push(item), s.lock().pop());
}

impl Roles {
    /// Adds one type, over `u64`, 256 bytes, a box and a string.
    pub fn add<P: Pool, Large: Pool, Boxed: Pool, Text: Pool>(
        &self,
        plan: &mut Plan<'_>,
        name: &'static str,
    ) {
        let (settings, it, pick) = (plan.settings, Contender(self.family, name), self.pick);
        let timed = |t: Traffic| settings.timed(t.name(), t.threads(), t.through::<P, false>());
        let [one, two, eight] = [1, 2, 8].map(Traffic::pairs);
        let six = [
            one,
            two,
            eight,
            Traffic::split(1, 1),
            Traffic::split(4, 4),
            two.with_work(50),
        ];

        let about = "Time for each u64 that goes in and comes out. pairs-N: N threads each push, \
            then pop. NpNc: N producers and N consumers. work-2: pairs on 2 threads, with 50 ns of \
            local work after each call. The least share is the work of the thread that did least, \
            as a percentage of an even share.";
        // With producers and consumers, a turn goes on until the consumers have caught up.
        let lengths = [(1.5, 0), (1.5, 0), (1.0, 0), (1.0, 5), (0.75, 20), (1.5, 0)];
        let jobs = six.into_iter().zip(lengths);
        it.section("six", "The six workloads", about)
            .against_rivals(pick)
            .ours_against(self.main_rival)
            .pair(self.textbook.0, self.textbook.1)
            .add(
                plan,
                jobs.map(|(t, (factor, more))| timed(t).stretched(factor).with_overhead(0, more)),
            );

        if settings.everyone || name == pick || name == self.main_rival {
            let section = it.section("shapes", "Everyday shapes", shapes::ABOUT);
            let jobs = shapes::jobs::<P, Large, Text>(settings);
            section.against_rivals(pick).add(plan, jobs);
        }

        if settings.everyone || name == pick || !is_ours(name) {
            sections::latency::<P>(plan, it, &six, |section| section.against_rivals(pick));
        }

        let about = "Time for each item as every thread pushes and then pops, with up to four \
            threads on each core.";
        let counts = settings.thread_counts((0..=(4 * settings.cores).ilog2()).map(|n| 1 << n));
        let job = |threads| timed(Traffic::pairs(threads)).stretched(0.65);
        let section = it
            .section("threads", "More and more threads", about)
            .sweep();
        section
            .against_rivals(pick)
            .add(plan, counts.into_iter().map(job));

        let about = "Pairs on 2 threads: with elements of 8 bytes, of 256 bytes and boxed, and with \
            8-byte elements while the structure is kept a million deep.";
        let jobs = [
            settings.timed("8-bytes", 2, two.at_depth::<P>(0)),
            settings.timed("256-bytes", 2, two.at_depth::<Large>(0)),
            settings.timed("boxed", 2, two.at_depth::<Boxed>(0)),
            (settings.timed("million-deep", 2, two.at_depth::<P>(1_000_000))).with_overhead(60, 0),
        ];
        let section = it.section("elements", "Element size and depth", about);
        section.against_rivals(pick).add(plan, jobs);

        let about =
            "Bytes asked of the allocator as one thread pushes 100,000 u64 and pops them all.";
        let job = settings.repeated("100k", 1, (1, 1), footprint::memory_of_pool::<P>(100_000));
        let section = it.section("memory", "Memory", about);
        section.led_by(Metric::PerItem).add(plan, [job]);

        let about = "Time for each item as one thread pushes 100,000 u64 and pops them all, and \
            then a million.";
        let job = settings.repeated(
            "100k-to-1m",
            1,
            (3, 9),
            footprint::growth_of_pool::<P>(100_000),
        );
        let section = it.section("growth", "Ten times the size", about);
        section
            .led_by(Metric::Large)
            .add(plan, [job.with_overhead(0, 35)]);

        if settings.everyone || name == pick || name == self.textbook.0 {
            let run = scale::idle_threads(scale::push_and_pop::<P>);
            sections::idle_threads(plan, it, "a push and a pop", run);
            let about = format!(
                "Time for a push and a pop: alone, and during a thread's exit, while \
                 {IDLE_THREADS_AT_EXIT} threads that have each used the structure sleep."
            );
            let run = scale::thread_exit(scale::push_and_pop::<P>);
            let job = settings.isolated(IDLE_THREADS_AT_EXIT, 70, run);
            let section = it.section("thread-exit", "In a thread-local's destructor", about);
            // scc's types panic there.
            let job = (!name.starts_with("scc::")).then_some(job);
            (section.led_by(Metric::During)).add(plan, job);
        }

        sections::stall::<P>(plan, it);
        sections::cost(plan, name, sections::PUSH_AND_POP, cost::of_pool::<P>());
    }
}
