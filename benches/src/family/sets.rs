//! The rivals and the experiments that sorted lists and trees share.

use std::collections::BTreeSet;

use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Experiment, Job, Runner, Settings};
use cas_bench_harness::results::Family;
use crossbeam_skiplist::SkipSet;
use parking_lot::RwLock;

use super::on;
use crate::rival::SkipKey;
use crate::workload::set::{self, Mix, Set, set};

const BTREE: &str = "parking_lot::RwLock<BTreeSet>";
const SKIP_LIST: &str = "crossbeam_skiplist::SkipSet";

set!(
    RwLock<BTreeSet<u64>>,
    Self::default(),
    |set, key| set.write().insert(key),
    set.write().remove(&key),
    set.read().contains(&key)
);

set!(
    SkipSet<SkipKey>,
    Self::new(),
    |set, key| {
        let tag: u64 = SkipKey::fresh_tag();
        set.get_or_insert(SkipKey::new(key, tag)).has_tag(tag)
    },
    set.remove(&SkipKey::new(key, 0))
        .is_some_and(|entry| entry.claim()),
    set.contains(&SkipKey::new(key, 0))
);

/// One type's copy of each workload.
pub struct Entry {
    pub name: &'static str,
    pub cost: fn() -> Runner,
    pub sorted_input: fn(u64) -> Runner,
    mixed: fn(Mix) -> Runner,
    growth: fn(Mix) -> Runner,
    memory: fn(u64) -> Runner,
    idle_threads: fn() -> Runner,
}

pub fn entry<S: Set>(name: &'static str) -> Entry {
    Entry {
        name,
        cost: set::cost::<S>,
        sorted_input: set::sorted_input::<S>,
        mixed: set::mixed::<S>,
        growth: set::growth::<S>,
        memory: set::memory::<S>,
        idle_threads: set::idle_threads::<S>,
    }
}

pub fn rivals() -> Vec<Entry> {
    vec![
        entry::<RwLock<BTreeSet<u64>>>(BTREE),
        entry::<SkipSet<SkipKey>>(SKIP_LIST),
    ]
}

/// A family of sets.
pub struct Field {
    pub family: Family,
    pub entries: Vec<Entry>,
    /// Our type with one lock, which our others are compared with.
    pub coarse: &'static str,
    /// The numbers of keys to sweep, with their names.
    pub sizes: &'static [(u64, &'static str)],
    /// The number of keys for the memory experiment, and for the larger set of the growth one.
    pub large: u64,
}

impl Field {
    fn fill(&self, job: Job, runner: impl Fn(&Entry) -> Runner) -> Job {
        job.between(self.entries.iter().map(|entry| (entry.name, runner(entry))))
    }

    fn sweep(&self, settings: &Settings, keys: u64, size: &str) -> Experiment {
        let mut jobs: Vec<Job> = Vec::new();
        for updates in [0, 10, 50] {
            for threads in settings.thread_counts(&[1, 2, 8]) {
                // A quick run keeps the cross through 10% and 2 threads, and less of a slow size.
                let is_central: bool = updates == 10 && (keys <= 4096 || threads == 2);
                let is_across: bool = threads == 2 && keys <= 4096;
                if settings.quick && settings.threads.is_empty() && !is_central && !is_across {
                    continue;
                }
                let job: Job = settings.timed(format!("{updates}%-{}", on(threads)), threads);
                let mix: Mix = Mix {
                    keys,
                    updates,
                    threads,
                };
                jobs.push(self.fill(job.with_setup(keys / 600), |e| (e.mixed)(mix)));
            }
        }
        Experiment::new(
            self.family,
            &format!("{size}-keys"),
            &format!("Sorted sets, {size} keys"),
            "Time for each call, on random keys of which half are present. 10%-2t: a tenth of the \
             calls insert or remove, the rest search, and 2 threads make them.",
        )
        .with(jobs)
        .ours_against(self.coarse)
        .ours_against(BTREE)
        .ours_against(SKIP_LIST)
    }

    pub fn plan(&self, settings: &Settings) -> Vec<Experiment> {
        let sweeps = self
            .sizes
            .iter()
            .map(|&(keys, size)| self.sweep(settings, keys, size));
        let (large, small): (u64, u64) = (self.large, self.large / 10);
        let job: Job = settings.repeated(format!("{small}-to-{large}"), 1, settings.pick(5, 15));
        let mix: Mix = Mix {
            keys: small,
            updates: 10,
            threads: 1,
        };
        let growth: Experiment = Experiment::new(
            self.family,
            "growth",
            "Sorted sets at ten times the size",
            &format!("Time for each call on one thread, with 10% updates: on {small} keys, and on {large}."),
        )
        .with([self.fill(job.with_setup(25), |e| (e.growth)(mix))])
        .led_by(Some(Metric::Large));
        let job: Job = settings.repeated(large.to_string(), 1, 1).with_setup(40);
        let memory: Experiment = Experiment::new(
            self.family,
            "memory",
            "Memory of sorted sets",
            &format!("Bytes asked of the allocator as one thread inserts {large} u64 and removes them all."),
        )
        .with([self.fill(job, |e| (e.memory)(large))])
        .led_by(Some(Metric::PerItem));
        let entries = self.entries.iter().map(|e| (e.name, (e.idle_threads)()));
        let lock_free = ["cas_list::LazySet", "cas_list::LockFreeSet"];
        let entries = entries.filter(|e| settings.everyone || lock_free.contains(&e.0));
        let step = "an insert, a search and a removal on a set of 16 keys";
        let idle = super::idle_threads(settings, self.family, step, entries);
        sweeps.chain([growth, memory, idle]).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use cas_bench_harness::plan::Turn;

    use super::*;

    #[test]
    fn racing_removals_from_a_skip_set_count_once() {
        let mix = Mix {
            keys: 4,
            updates: 100,
            threads: 4,
        };
        let turn = Turn {
            length: Duration::from_millis(100),
            is_last: true,
        };
        set::mixed::<SkipSet<SkipKey>>(mix)(turn).unwrap();
    }
}
