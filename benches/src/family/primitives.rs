//! The primitives of cas-core.

use std::hint::black_box;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::SeqCst;

use arc_swap::ArcSwap;
use cas_core::random::{CasRandom, LockedRandom, PerThreadRandom};
use cas_core::{CasCell, CasInteger, NumberRange};
use parking_lot::RwLock;

use super::sections::{self, Costs};
use crate::metric::Metric;
use crate::plan::{Contender, Plan};
use crate::results::Family;
use crate::workload::cost::{self, BATCH, of_call};
use crate::workload::primitive::{self, SharedCell};
use crate::workload::scale::{self, GUARDS};

const COSTS: Costs = [
    "cost-of-primitives",
    "One CAS, and the primitives' calls in CASes",
    "Time for each call.",
];

/// Adds a cell: a name, its type, and how to make, load, store and hold a value.
macro_rules! cell {
    ($plan:ident, $name:expr, $type:ty, $new:expr, |$it:ident, $value:ident| $load:expr, $store:expr, $hold:expr) => {{
        struct Subject($type);

        impl SharedCell for Subject {
            fn new(value: [u64; 2]) -> Self {
                Self($new(value))
            }
            #[inline]
            fn load(&self) -> [u64; 2] {
                let $it = &self.0;
                $load
            }
            #[inline]
            fn store(&self, $value: [u64; 2]) {
                let $it = &self.0;
                $store;
            }
            fn hold(&self) -> impl Deref<Target = [u64; 2]> {
                let $it = &self.0;
                $hold
            }
        }
        add_cell::<Subject>($plan, $name)
    }};
}
#[cfg(test)]
pub(super) use cell;

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    // SeqCst: it has no partner, and matches what `CasInteger` promises.
    let fetch_add = |it: &AtomicI64| it.fetch_add(1, SeqCst);
    add_counter(plan, "cas_core::CasInteger", || CasInteger::new(0), |it| it.get_and_add(1));
    add_counter(plan, "AtomicI64::fetch_add", AtomicI64::default, fetch_add);

    cell!(plan, "cas_core::CasCell", CasCell<[u64; 2]>, CasCell::new, |it, new| *it.load(), it.store(new), it.load());
    // arc-swap's docs advise a full `Arc` for a value that is held for long.
    cell!(plan, "arc_swap::ArcSwap", ArcSwap<[u64; 2]>, ArcSwap::from_pointee,
        |it, new| **it.load(), it.store(Arc::new(new)), it.load_full());
    cell!(plan, "parking_lot::RwLock", RwLock<[u64; 2]>, RwLock::new, |it, new| *it.read(), *it.write() = new, it.read());

    add_generator(plan, "cas_core::random::LockedRandom", true, LockedRandom::new, LockedRandom::next_i32);
    add_generator(plan, "cas_core::random::CasRandom", true, CasRandom::new, CasRandom::next_i32);
    add_generator(plan, "cas_core::random::PerThreadRandom", false, PerThreadRandom::new, PerThreadRandom::next_i32);

    let range = || NumberRange::new(0, 0).expect("the bounds are in order");
    // The generators' sequences are checked in their own section.
    let used = |number: i32| { black_box(number); true };
    for (name, run) in [
        ("AtomicU64::compare_exchange", cost::in_cases([Metric::Call], || || Ok([cost::bare_cas()?]))),
        ("AtomicI64::fetch_add", of_call(AtomicI64::default, move |it, n| fetch_add(it) == n as i64)),
        ("cas_core::CasInteger::get_and_add", of_call(|| CasInteger::new(0), |it, n| it.get_and_add(1) == n as i64)),
        ("cas_core::CasCell::load", of_call(|| CasCell::new(7), |it, _| *it.load() == 7)),
        ("cas_core::CasCell::store", of_call(|| CasCell::new(1), |it, n| { it.store(n); n % BATCH != 0 || *it.load() == n })),
        ("cas_core::NumberRange::contains", of_call(range, |it, n| it.contains(n as i64) == (n == 0))),
        ("cas_core::NumberRange::set_upper", of_call(range, |it, n| it.set_upper(n as i64).is_ok())),
        ("cas_core::random::LockedRandom::next_i32", of_call(|| LockedRandom::new(1), move |it, _| used(it.next_i32()))),
        ("cas_core::random::CasRandom::next_i32", of_call(|| CasRandom::new(1), move |it, _| used(it.next_i32()))),
        ("cas_core::random::PerThreadRandom::next_i32", of_call(|| PerThreadRandom::new(1), move |it, _| used(it.next_i32()))),
    ] {
        sections::cost(plan, name, COSTS, run);
    }
}

pub fn add_counter<C: Sync + 'static>(
    plan: &mut Plan<'_>,
    name: &'static str,
    new: fn() -> C,
    add: impl Fn(&C) -> i64 + Copy + Send + Sync + 'static,
) {
    let (settings, it) = (plan.settings, Contender(Family::Core, name));
    let about = "Time for each addition: as a CAS loop, and as the hardware's fetch-add.";
    let job = |n| settings.timed(format!("{n}t"), n, primitive::count(n, new, add));
    let jobs = settings.thread_counts([1, 2, 8]).into_iter().map(job);
    let section = it.section("counter", "A shared counter", about);
    (section.against_rivals("cas_core::CasInteger")).add(plan, jobs);
}

pub fn add_cell<C: SharedCell>(plan: &mut Plan<'_>, name: &'static str) {
    let (settings, it) = (plan.settings, Contender(Family::Core, name));
    let about = "Time for each read of a pair of words. In 1t-writer a second thread replaces the \
        pair about every microsecond.";
    let job = |n| settings.timed(format!("{n}t"), n, primitive::read::<C>(n, false));
    let jobs = settings.thread_counts([1, 2, 8]).into_iter().map(job);
    let with_writer = settings.timed("1t-writer", 2, primitive::read::<C>(1, true));
    let section = it.section("cell", "Reading a shared value", about);
    (section.against_rivals("cas_core::CasCell")).add(plan, jobs.chain([with_writer]));

    let about = format!(
        "One thread takes a guard on each of {GUARDS} cells. The other times are for a store to one \
         more cell: alone, while the guards are held, and after they are dropped."
    );
    let job = settings.isolated(GUARDS, 50, scale::guards::<C>());
    it.section("guards", "Many guards at once", about)
        .led_by(Metric::Guard)
        .against_rivals("cas_core::CasCell")
        .add(plan, [job]);
}

pub fn add_generator<G: Sync + 'static>(
    plan: &mut Plan<'_>,
    name: &'static str,
    is_shared: bool,
    new: fn(u64) -> G,
    next: impl Fn(&G) -> i32 + Copy + Send + Sync + 'static,
) {
    let (settings, millions) = (plan.settings, plan.settings.pick(2, 8));
    let about = format!(
        "Time for each number, as the threads draw {millions} million between them. LockedRandom \
         against CasRandom shows what lock-freedom gains, and PerThreadRandom what locality does."
    );
    let job = |n| {
        let run = primitive::draw((n, millions * 1_000_000), is_shared, new, next);
        let job = settings.timed(format!("{n}t"), n, run);
        job.stretched(0.0).with_overhead(0, 6 * millions)
    };
    let counts = settings.thread_counts([1, 2, 4, 8, 16, 32]);
    Contender(Family::Core, name)
        .section(
            "generators",
            "Random numbers on more and more threads",
            about,
        )
        .sweep()
        .ours_against("cas_core::random::LockedRandom")
        .add(plan, counts.into_iter().map(job));
}
