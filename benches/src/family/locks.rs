//! Locks.

use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Experiment, Job, Runner, Settings};
use cas_bench_harness::results::Family;

use super::on;
use crate::workload::lock::{self, Counter, Lock, lock};
use crate::workload::probe::Stopwatch;

lock!(cas_locks::TryLock<Counter>);
lock!(cas_locks::ReentrantTryLock<Counter>);
lock!(cas_locks::FifoLock<Counter>);
lock!(cas_locks::ReentrantFifoLock<Counter>);
lock!(std::sync::Mutex<Counter>, |lock| lock
    .lock()
    .expect("no holder panics"));
lock!(parking_lot::Mutex<Counter>);
lock!(parking_lot::FairMutex<Counter>);
lock!(parking_lot::ReentrantMutex<Counter>);

/// Each of ours, and the lock in parking_lot that does its job.
const COUNTERPARTS: [(&str, &str); 4] = [
    ("cas_locks::TryLock", "parking_lot::Mutex"),
    ("cas_locks::ReentrantTryLock", "parking_lot::ReentrantMutex"),
    ("cas_locks::FifoLock", "parking_lot::FairMutex"),
    (
        "cas_locks::ReentrantFifoLock",
        "parking_lot::ReentrantMutex",
    ),
];

/// One type's copy of each workload.
pub struct Entry {
    pub name: &'static str,
    pub cost: fn() -> Runner,
    throughput: fn(usize, u32) -> Runner,
    waits: fn(usize, u32) -> Runner,
    unlocks: fn(usize, usize) -> Runner,
}

fn entry<L: Lock>(name: &'static str) -> Entry {
    Entry {
        name,
        cost: lock::cost::<L>,
        throughput: lock::throughput::<L>,
        waits: lock::contend::<L, Stopwatch>,
        unlocks: lock::unlocks::<L>,
    }
}

pub fn entries() -> Vec<Entry> {
    vec![
        entry::<cas_locks::TryLock<Counter>>("cas_locks::TryLock"),
        entry::<cas_locks::ReentrantTryLock<Counter>>("cas_locks::ReentrantTryLock"),
        entry::<cas_locks::FifoLock<Counter>>("cas_locks::FifoLock"),
        entry::<cas_locks::ReentrantFifoLock<Counter>>("cas_locks::ReentrantFifoLock"),
        entry::<std::sync::Mutex<Counter>>("std::sync::Mutex"),
        entry::<parking_lot::Mutex<Counter>>("parking_lot::Mutex"),
        entry::<parking_lot::FairMutex<Counter>>("parking_lot::FairMutex"),
        entry::<parking_lot::ReentrantMutex<Counter>>("parking_lot::ReentrantMutex"),
    ]
}

pub fn plan(settings: &Settings) -> Vec<Experiment> {
    let timed = |name: String, threads: usize, work_nanos: u32| -> Job {
        let runners = entries()
            .into_iter()
            .map(|e| (e.name, (e.throughput)(threads, work_nanos)));
        settings.timed(name, threads).between(runners)
    };
    let clocked = |&threads: &usize| -> Job {
        let runners = entries()
            .into_iter()
            .map(|e| (e.name, (e.waits)(threads, 0)));
        settings
            .repeated(on(threads), threads, settings.pick(5, 15))
            .between(runners)
    };
    let paired = |experiment: Experiment| {
        let pairs = COUNTERPARTS.iter();
        pairs.fold(experiment, |experiment, (ours, rival)| {
            experiment.pair(ours, rival)
        })
    };
    let cores = settings.cores;
    let mut crowds: Vec<usize> = settings.thread_counts(&[2, 8]);
    crowds.retain(|&threads: &usize| threads > 1);
    let new = |name: &str, title: &str, about: &str| {
        paired(Experiment::new(Family::Locks, name, title, about))
    };
    vec![
        new(
            "uncontended",
            "Uncontended",
            "Time for one thread to lock, add one to a counter and unlock.",
        )
        .with([timed(on(1), 1, 0)]),
        new(
            "contended",
            "Contended",
            "Time for each addition as threads compete for the lock; in work-2t each does 50 ns of \
             local work in between. Strict order costs throughput and buys even shares.",
        )
        .with(crowds.iter().map(|&threads| timed(on(threads), threads, 0)))
        .with([timed("work-2t".to_owned(), 2, 50)])
        .pair("cas_locks::FifoLock", "parking_lot::Mutex")
        .pair("cas_locks::FifoLock", "std::sync::Mutex"),
        new(
            "waits",
            "Waits",
            "The time from asking for the lock to having let it go. The worst is the longest wait.",
        )
        .with(crowds.iter().map(clocked))
        .led_by(Some(Metric::Worst)),
        new(
            "unlock",
            "Unlocking on busy cores",
            "The time of the unlock alone. Each core has two threads that compete for the lock, with \
             500 ns of work inside it and outside it, and one that only spins.",
        )
        .with([settings
            .repeated("busy-cores", 3 * cores, settings.pick(4, 15))
            .between(entries().into_iter().map(|e| (e.name, (e.unlocks)(2 * cores, cores))))])
        .led_by(Some(Metric::Unlock)),
    ]
}
