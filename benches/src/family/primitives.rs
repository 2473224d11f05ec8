//! The primitives of cas-core, and what every type's calls cost in CASes.

use std::hint::black_box;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::SeqCst;

use arc_swap::ArcSwap;
use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Experiment, Job, Runner, Settings};
use cas_bench_harness::results::Family;
use cas_core::random::{CasRandom, LockedRandom, PerThreadRandom};
use cas_core::{CasCell, CasInteger, NumberRange};
use parking_lot::RwLock;

use super::{list, locks, on, queue, ring, sets, stack, tree};
use crate::workload::cost::{self, Account, BATCH};
use crate::workload::primitive::{self, Pair, Streams};
use crate::workload::scale::{self, GUARDS, GuardedCell};

type Entries = Vec<(&'static str, Runner)>;

const FETCH_ADD: &str = "AtomicI64::fetch_add";

#[inline]
fn fetch_add(counter: &AtomicI64) -> i64 {
    // SeqCst: it has no partner, and matches what `CasInteger` promises.
    counter.fetch_add(1, SeqCst)
}

fn counters(threads: usize) -> Entries {
    vec![
        (
            "cas_core::CasInteger",
            primitive::count(threads, || CasInteger::new(0), |c| c.get_and_add(1)),
        ),
        (
            FETCH_ADD,
            primitive::count(threads, AtomicI64::default, fetch_add),
        ),
    ]
}

fn cells(crowd: (usize, bool)) -> Entries {
    let swap = |cell: &ArcSwap<Pair>, new: Pair| cell.store(Arc::new(new));
    vec![
        (
            "cas_core::CasCell",
            primitive::read(crowd, CasCell::new, |c| *c.load(), |c, new| c.store(new)),
        ),
        (
            "arc_swap::ArcSwap",
            primitive::read(crowd, ArcSwap::from_pointee, |c| **c.load(), swap),
        ),
        (
            "parking_lot::RwLock",
            primitive::read(crowd, RwLock::new, |c| *c.read(), |c, new| *c.write() = new),
        ),
    ]
}

impl GuardedCell for CasCell<u64> {
    fn new(value: u64) -> Self {
        Self::new(value)
    }

    fn read(&self) -> impl Deref<Target = u64> {
        self.load()
    }

    fn write(&self, value: u64) {
        self.store(value);
    }
}

impl GuardedCell for ArcSwap<u64> {
    fn new(value: u64) -> Self {
        Self::from_pointee(value)
    }

    /// arc-swap's docs advise a full `Arc` for a value that is held for long.
    fn read(&self) -> impl Deref<Target = u64> {
        self.load_full()
    }

    fn write(&self, value: u64) {
        self.store(Arc::new(value));
    }
}

fn generators(load: (usize, u64)) -> Entries {
    vec![
        (
            "cas_core::random::LockedRandom",
            primitive::draw(
                load,
                Streams::Shared,
                LockedRandom::new,
                LockedRandom::next_i32,
            ),
        ),
        (
            "cas_core::random::CasRandom",
            primitive::draw(load, Streams::Shared, CasRandom::new, CasRandom::next_i32),
        ),
        (
            "cas_core::random::PerThreadRandom",
            primitive::draw(
                load,
                Streams::PerThread,
                PerThreadRandom::new,
                PerThreadRandom::next_i32,
            ),
        ),
    ]
}

fn single_calls() -> Entries {
    let bare: Runner = cost::in_cases(&[Metric::Call], || {
        Box::new(|accounts: &mut [Account]| accounts[0].charge(BATCH, cost::bare_cases))
    });
    // The generators' sequences are checked in their own experiment.
    let drawn = |number: i32| {
        black_box(number);
        true
    };
    vec![
        ("AtomicU64::compare_exchange", bare),
        (
            FETCH_ADD,
            cost::of_call(AtomicI64::default, |c, n| fetch_add(c) == n.cast_signed()),
        ),
        (
            "cas_core::CasInteger::get_and_add",
            cost::of_call(
                || CasInteger::new(0),
                |c, n| c.get_and_add(1) == n.cast_signed(),
            ),
        ),
        (
            "cas_core::CasCell::load",
            cost::of_call(|| CasCell::new(7), |c, _| *c.load() == 7),
        ),
        (
            "cas_core::CasCell::store",
            cost::of_call(
                || CasCell::new(0),
                |c, n| {
                    c.store(n);
                    !n.is_multiple_of(BATCH) || *c.load() == n
                },
            ),
        ),
        (
            "cas_core::NumberRange::contains",
            cost::of_call(range, |r, n| r.contains(n.cast_signed()) == (n == 0)),
        ),
        (
            "cas_core::NumberRange::set_upper",
            cost::of_call(range, |r, n| r.set_upper(n.cast_signed()).is_ok()),
        ),
        (
            "cas_core::random::LockedRandom::next_i32",
            cost::of_call(|| LockedRandom::new(1), move |g, _| drawn(g.next_i32())),
        ),
        (
            "cas_core::random::CasRandom::next_i32",
            cost::of_call(|| CasRandom::new(1), move |g, _| drawn(g.next_i32())),
        ),
        (
            "cas_core::random::PerThreadRandom::next_i32",
            cost::of_call(|| PerThreadRandom::new(1), move |g, _| drawn(g.next_i32())),
        ),
    ]
}

fn range() -> NumberRange {
    NumberRange::new(0, 0).expect("the bounds are in order")
}

fn costs(settings: &Settings) -> [Experiment; 4] {
    let table = |name: &str, title: &str, about: &str, entries: Entries| {
        let about: String = format!(
            "{about} One thread, so nothing is contended; a CAS is timed alongside as the unit."
        );
        Experiment::new(Family::Core, &format!("cost-of-{name}"), title, &about)
            .with([settings.timed(on(1), 1).stretched(0.4).between(entries)])
            .led_by(None)
    };
    let pools = queue::entries()
        .into_iter()
        .chain(stack::entries())
        .map(|e| (e.name, (e.cost)()));
    let rings = ring::entries().into_iter().map(|e| (e.name, (e.cost)()));
    let sets = [list::ours(), tree::ours(), sets::rivals()]
        .into_iter()
        .flatten();
    [
        table(
            "primitives",
            "One CAS, and the primitives' calls in CASes",
            "Time for each call.",
            single_calls(),
        ),
        table(
            "push-and-pop",
            "Push and pop in CASes",
            "A thousand pushes, then a thousand pops; the time is their mean.",
            pools.chain(rings).collect(),
        ),
        table(
            "sets",
            "Calls on sets in CASes",
            "128 keys are inserted beside 128 others, found and removed; the time is the calls' mean.",
            sets.map(|e| (e.name, (e.cost)())).collect(),
        ),
        table(
            "locks",
            "Lock and unlock in CASes",
            "Time to lock, add one to a counter and unlock.",
            locks::entries()
                .into_iter()
                .map(|e| (e.name, (e.cost)()))
                .collect(),
        ),
    ]
}

pub fn plan(settings: &Settings) -> Vec<Experiment> {
    let counts: Vec<usize> = settings.thread_counts(&[1, 2, 8]);
    let total: u64 = settings.pick(2_000_000, 16_000_000);
    let draws = |threads: usize| -> Job {
        let job: Job = settings
            .timed(on(threads), threads)
            .lasting(total / 150_000);
        job.between(generators((threads, total)))
    };
    let mut plan: Vec<Experiment> = vec![
        Experiment::new(
            Family::Core,
            "counter",
            "A shared counter",
            "Time for each addition: as a CAS loop, and as the hardware's fetch-add.",
        )
        .with(counts.iter().map(|&n| settings.timed(on(n), n).between(counters(n))))
        .against_rivals("cas_core::CasInteger"),
        Experiment::new(
            Family::Core,
            "cell",
            "Reading a shared value",
            "Time for each read of a pair of words. In 1t-writer a second thread replaces the pair \
             about every microsecond.",
        )
        .with(counts.iter().map(|&n| settings.timed(on(n), n).between(cells((n, false)))))
        .with([settings.timed("1t-writer", 2).between(cells((1, true)))])
        .against_rivals("cas_core::CasCell"),
        Experiment::new(
            Family::Core,
            "generators",
            "Random numbers on more and more threads",
            &format!(
                "Time for each number, as the threads draw {} million between them. LockedRandom \
                 against CasRandom shows what lock-freedom buys, and PerThreadRandom what locality does.",
                total / 1_000_000
            ),
        )
        .with(settings.thread_counts(&[1, 2, 4, 8, 16, 32]).into_iter().map(draws))
        .sweep()
        .ours_against("cas_core::random::LockedRandom"),
    ];
    let job = settings.repeated(GUARDS.to_string(), 1, settings.pick(3, 7));
    plan.push(
        Experiment::new(
            Family::Core,
            "guards",
            "Many guards at once",
            &format!(
                "One thread takes a guard on each of {GUARDS} cells. The other times are for a store \
                 to one more cell: alone, while the guards are held, and after they are dropped."
            ),
        )
        .with([job.warmed_up().with_setup(100).between([
            ("cas_core::CasCell", scale::guards::<CasCell<u64>>()),
            ("arc_swap::ArcSwap", scale::guards::<ArcSwap<u64>>()),
        ])])
        .led_by(Some(Metric::Guard))
        .against_rivals("cas_core::CasCell"),
    );
    plan.extend(costs(settings));
    plan
}
