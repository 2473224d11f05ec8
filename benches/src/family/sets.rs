//! Sorted sets: lists and trees.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::sections::{self, Costs};
use crate::metric::Metric;
use crate::plan::{Contender, Plan};
use crate::results::{Family, is_ours};
use crate::rival::SkipKey;
use crate::workload::set::{self, Set};

/// A family of sets.
pub struct Sets {
    pub family: Family,
    /// Our type with one lock, which our others are compared with.
    pub coarse: &'static str,
    /// The numbers of keys in a quick run, and those that a full run adds.
    pub sizes: [&'static [u64]; 2],
    /// The number of keys for the section on memory, and the larger one for that on growth.
    pub large: u64,
}

const LISTS: &Sets = &Sets {
    family: Family::List,
    coarse: "cas_list::CoarseSet",
    sizes: [&[16, 256, 4096], &[]],
    large: 2000,
};

const TREES: &Sets = &Sets {
    family: Family::Tree,
    coarse: "cas_tree::LockedTree",
    sizes: [&[4096, MILLION], &[16, 256]],
    large: 100_000,
};

const MILLION: u64 = 1_000_000;
const BTREE: &str = "parking_lot::RwLock<BTreeSet>";
const SKIP_LIST: &str = "crossbeam_skiplist::SkipSet";
const COSTS: Costs = [
    "cost-of-sets",
    "Calls on sets in CASes",
    "128 keys are inserted beside 128 others, found and removed; the time is the calls' mean.",
];

/// Adds a type that has `insert`, `remove` and `contains`; or a name, a type, and those calls.
macro_rules! sorted_set {
    ($plan:ident, $sets:ident, $path:path) => {{
        use $path as Type;
        sorted_set!(
            $plan,
            $sets,
            stringify!($path),
            Type<u64>,
            |set, key| set.insert(key),
            set.remove(&key),
            set.contains(&key)
        )
    }};
    ($plan:ident, $sets:ident, $name:expr, $type:ty, |$set:ident, $key:ident| $insert:expr, $remove:expr, $contains:expr) => {{
        #[derive(Default)]
        struct Subject($type);

        impl $crate::workload::set::Set for Subject {
            #[inline]
            fn insert(&self, $key: u64) -> bool {
                let $set = &self.0;
                $insert
            }
            #[inline]
            fn remove(&self, $key: u64) -> bool {
                let $set = &self.0;
                $remove
            }
            #[inline]
            fn contains(&self, $key: u64) -> bool {
                let $set = &self.0;
                $contains
            }
        }
        $sets.add::<Subject>($plan, $name)
    }};
}
#[cfg(test)]
pub(super) use sorted_set;

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    sorted_set!(plan, LISTS, cas_list::CoarseSet);
    sorted_set!(plan, LISTS, cas_list::HandOverHandSet);
    sorted_set!(plan, LISTS, cas_list::LazySet);
    sorted_set!(plan, LISTS, cas_list::LockFreeSet);
    sorted_set!(plan, TREES, cas_tree::TreeSet);
    sorted_set!(plan, TREES, cas_tree::LockedTree);
    sorted_set!(plan, TREES, cas_tree::NodeLockTree);
    for sets in [LISTS, TREES] {
        sorted_set!(plan, sets, BTREE, parking_lot::RwLock<BTreeSet<u64>>,
            |set, key| set.write().insert(key), set.write().remove(&key), set.read().contains(&key));
        sorted_set!(plan, sets, SKIP_LIST, crossbeam_skiplist::SkipSet<SkipKey>,
            |set, key| SkipKey::insert(set, key), SkipKey::remove(set, key), set.contains(&SkipKey::new(key, 0)));
    }
}

impl Sets {
    pub fn add<S: Set>(&self, plan: &mut Plan<'_>, name: &'static str) {
        let (settings, it, large) = (plan.settings, Contender(self.family, name), self.large);
        let sizes = self.sizes[..settings.pick(1, 2)].concat();
        for keys in sizes.into_iter().sorted() {
            let about = "Time for each call, on random keys of which half are present. 10%-2t: a \
                tenth of the calls insert or remove, the rest search, and 2 threads make them.";
            let points = [0, 10, 50].into_iter();
            let points = points.cartesian_product(settings.thread_counts([1, 2, 8]));
            // A quick run varies one of the two at a time, and neither at a million keys.
            let changes = settings.pick(usize::from(keys < MILLION), 2);
            let points = points.filter(|&(updates, threads)| {
                let changed = usize::from(updates != 10) + usize::from(threads != 2);
                changed <= changes || !settings.threads.is_empty()
            });
            let jobs = points.map(|(updates, threads)| {
                let run = set::mixed::<S>(keys, updates, threads);
                let job = settings.timed(format!("{updates}%-{threads}t"), threads, run);
                job.with_overhead(keys / 800, 0)
            });
            let size = keys.to_string().replace("000000", "m");
            it.section(
                &format!("{size}-keys"),
                &format!("Sorted sets, {size} keys"),
                about,
            )
            .ours_against(self.coarse)
            .ours_against(BTREE)
            .ours_against(SKIP_LIST)
            .add(plan, jobs);
        }

        let small = large / 10;
        let about = format!(
            "Time for each call on one thread, with 10% updates: on {small} keys, and on {large}."
        );
        let job = settings.repeated(
            format!("{small}-to-{large}"),
            1,
            (5, 15),
            set::growth::<S>(small),
        );
        let section = it.section("growth", "Sorted sets at ten times the size", about);
        section
            .led_by(Metric::Large)
            .add(plan, [job.with_overhead(25, 0)]);

        let about = format!(
            "Bytes asked of the allocator as one thread inserts {large} u64 and removes them all."
        );
        let job = settings.repeated(large, 1, (1, 1), set::memory::<S>(large));
        let section = it.section("memory", "Memory of sorted sets", about);
        section
            .led_by(Metric::PerItem)
            .add(plan, [job.with_overhead(40, 0)]);

        if settings.everyone || ["cas_list::LazySet", "cas_list::LockFreeSet"].contains(&name) {
            let step = "an insert, a search and a removal on a set of 16 keys";
            sections::idle_threads(plan, it, step, set::idle_threads::<S>());
        }

        if self.family == Family::Tree && (settings.everyone || is_ours(name)) {
            let about =
                "Time for each key as one thread inserts a million: shuffled, and ascending.";
            let job = settings.repeated("1m", 1, (1, 3), set::sorted_input::<S>(10 * large));
            let section = it.section("sorted-input", "Sorted input", about);
            section
                .led_by(Metric::Ascending)
                .add(plan, [job.with_overhead(0, 2000)]);
        }

        // The rivals are in both families, and need one row.
        if is_ours(name) || self.family == Family::Tree {
            sections::cost(plan, name, COSTS, set::cost::<S>());
        }
    }
}
