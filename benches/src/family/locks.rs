//! Locks.

use super::sections::{self, Costs};
use crate::metric::Metric;
use crate::plan::{Contender, Plan, SectionBuilder};
use crate::results::Family;
use crate::workload::cost;
use crate::workload::lock::{self, Lock};

const COSTS: Costs = [
    "cost-of-locks",
    "Lock and unlock in CASes",
    "Time to lock, add one to a counter and unlock.",
];

/// Adds a type, the rivals to compare it with, and the call that takes it if that isn't `lock`.
macro_rules! mutex {
    ($plan:ident, $path:path, $rivals:expr) => {
        mutex!($plan, $path, $rivals, |it| it.lock())
    };
    ($plan:ident, $path:path, $rivals:expr, |$it:ident| $guard:expr) => {{
        use std::{cell::Cell, ops::Deref};
        use $path as Type;
        struct Subject(Type<Cell<u64>>);

        impl $crate::workload::lock::Lock for Subject {
            fn new() -> Self {
                Self(Type::new(Cell::new(0)))
            }
            #[inline]
            fn lock(&self) -> impl Deref<Target = Cell<u64>> {
                let $it = &self.0;
                $guard
            }
        }
        add_lock::<Subject>($plan, stringify!($path), &$rivals)
    }};
}
#[cfg(test)]
pub(super) use mutex;

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    mutex!(plan, cas_locks::TryLock, ["parking_lot::Mutex"]);
    mutex!(plan, cas_locks::ReentrantTryLock, ["parking_lot::ReentrantMutex"]);
    mutex!(plan, cas_locks::FifoLock, ["parking_lot::FairMutex", "parking_lot::Mutex", "std::sync::Mutex"]);
    mutex!(plan, cas_locks::ReentrantFifoLock, ["parking_lot::ReentrantMutex"]);
    mutex!(plan, std::sync::Mutex, [], |it| it.lock().expect("no holder panics"));
    mutex!(plan, parking_lot::Mutex, []);
    mutex!(plan, parking_lot::FairMutex, []);
    mutex!(plan, parking_lot::ReentrantMutex, []);
}

pub fn add_lock<L: Lock>(plan: &mut Plan<'_>, name: &'static str, rivals: &[&str]) {
    let (settings, it) = (plan.settings, Contender(Family::Locks, name));
    let section = |name, title, about| {
        (rivals.iter().copied()).fold(it.section(name, title, about), SectionBuilder::ours_against)
    };
    let timed = |n| settings.timed(format!("{n}t"), n, lock::contend::<L, false>(n, 0));
    let counts = settings
        .thread_counts([2, 8])
        .into_iter()
        .filter(|&n| n > 1);

    let about = "Time for one thread to lock, add one to a counter and unlock.";
    section("uncontended", "Uncontended", about).add(plan, [timed(1)]);

    let about = "Time for each addition as threads compete for the lock; in work-2t each does 50 ns \
        of local work in between. Strict order lowers throughput, and evens out the shares.";
    let with_work = settings.timed("work-2t", 2, lock::contend::<L, false>(2, 50));
    let jobs = counts.clone().map(timed).chain([with_work]);
    section("contended", "Contended", about).add(plan, jobs);

    let about =
        "The time from asking for the lock to having released it. The worst is the longest wait.";
    let job = |n| settings.repeated(format!("{n}t"), n, (5, 11), lock::contend::<L, true>(n, 0));
    (section("waits", "Waits", about).led_by(Metric::Worst)).add(plan, counts.map(job));

    let about = "The time of the unlock alone. Each core has two threads that compete for the lock, \
        with 100 µs of work inside it and outside it, and one that only spins.";
    let (threads, run) = (3 * settings.cores, lock::unlock::<L>(settings.cores));
    let job = settings.repeated("busy-cores", threads, (5, 11), run);
    (section("unlock", "Unlocking on busy cores", about).led_by(Metric::Unlock)).add(plan, [job]);

    let run = cost::of_call(L::new, |lock, index| lock.increment() == index);
    sections::cost(plan, name, COSTS, run);
}
