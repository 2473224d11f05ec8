//! Lists in insertion order.

use std::ops::Range;

use parking_lot::RwLock;

use crate::plan::{Contender, Plan};
use crate::results::Family;
use crate::workload::list::{self, List};

const VEC: &str = "parking_lot::RwLock<Vec>";

/// Adds a type that has the methods of our lists.
macro_rules! ordered_list {
    ($plan:ident, $path:path) => {{
        use $path as Type;
        #[derive(Default)]
        struct Subject(Type<u64>);

        impl List for Subject {
            fn push_back(&self, value: u64) {
                self.0.push_back(value)
            }
            fn push_back_all(&self, values: Range<u64>) {
                self.0.push_back_all(values)
            }
            fn insert_after(&self, anchor: u64, value: u64) -> bool {
                self.0.insert_after(&anchor, value).is_ok()
            }
            fn remove(&self, value: u64) -> bool {
                self.0.remove(&value)
            }
            fn contains(&self, value: u64) -> bool {
                self.0.contains(&value)
            }
            fn to_vec(&self) -> Vec<u64> {
                self.0.to_vec()
            }
        }
        add_list::<Subject>($plan, stringify!($path))
    }};
}

pub fn add(plan: &mut Plan<'_>) {
    ordered_list!(plan, cas_list::MutexList);
    ordered_list!(plan, cas_list::RwList);
    ordered_list!(plan, cas_list::NodeLockList);
    add_list::<RwLock<Vec<u64>>>(plan, VEC);
}

impl List for RwLock<Vec<u64>> {
    fn push_back(&self, value: u64) {
        self.write().push(value);
    }
    fn push_back_all(&self, values: Range<u64>) {
        self.write().extend(values);
    }
    fn insert_after(&self, anchor: u64, value: u64) -> bool {
        let mut values = self.write();
        let found = values.iter().position(|&other| other == anchor);
        found.map(|index| values.insert(index + 1, value)).is_some()
    }
    fn remove(&self, value: u64) -> bool {
        let mut values = self.write();
        let found = values.iter().position(|&other| other == value);
        found.map(|index| values.remove(index)).is_some()
    }
    fn contains(&self, value: u64) -> bool {
        self.read().contains(&value)
    }
    fn to_vec(&self) -> Vec<u64> {
        self.read().clone()
    }
}

pub fn add_list<L: List>(plan: &mut Plan<'_>, name: &'static str) {
    let settings = plan.settings;
    let about = "10%-2t: time for each call on a list of 256 values, as 2 threads search it and a \
        tenth of the calls insert or remove. append-N: time for each value, as 2 threads append \
        runs of N.";
    let sweep = settings
        .thread_counts([1, 2, 8])
        .into_iter()
        .map(|n| (10, n));
    let mixed = [(0, 2)].into_iter().chain(sweep).chain([(50, 2)]);
    let mixed = mixed.map(|(updates, n)| {
        settings.timed(format!("{updates}%-{n}t"), n, list::mixed::<L>(updates, n))
    });
    let append = |run| settings.timed(format!("append-{run}"), 2, list::append::<L>(run));
    let appends = [1, 16].map(|run| append(run).stretched(0.5).with_overhead(0, 5));
    Contender(Family::List, name)
        .section("insertion-order", "Lists in insertion order", about)
        .ours_against("cas_list::MutexList")
        .ours_against(VEC)
        .add(plan, mixed.chain(appends));
}
