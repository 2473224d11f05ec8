//! Ordered maps.

use std::collections::BTreeMap;

use arctic::key::{BoxedStr, NonNull};
use itertools::{Itertools, iproduct};

use super::sections;
use crate::metric::Metric;
use crate::plan::{Contender, Job, Plan, Settings};
use crate::results::Family;
use crate::targets::MAPS;
use crate::workload::map::{self, AsPool, EVENTS, Key, Map, Mix, SCAN};

const OURS: &str = "cas_tree::TreeMap";

#[rustfmt::skip]
pub fn add(plan: &mut Plan<'_>) {
    use {arctic::ConcurrentMap, cas_tree::TreeMap, crossbeam_skiplist::SkipMap, parking_lot::RwLock, scc::TreeIndex};
    add_map::<TreeMap<u64, u64>, TreeMap<String, u64>>(plan, OURS);
    add_map::<SkipMap<u64, u64>, SkipMap<String, u64>>(plan, "crossbeam_skiplist::SkipMap");
    add_map::<TreeIndex<u64, u64>, TreeIndex<String, u64>>(plan, "scc::TreeIndex");
    add_map::<RwLock<BTreeMap<u64, u64>>, RwLock<BTreeMap<String, u64>>>(plan, "parking_lot::RwLock<BTreeMap>");
    add_map::<ConcurrentMap<u64, u64>, ConcurrentMap<BoxedStr<NonNull>, u64>>(plan, "arctic::ConcurrentMap");
}

fn mixed<K: Key, M: Map<K>>(settings: &Settings, prefix: &str, mix: Mix) -> Job {
    let size = match mix.entries {
        entries @ ..1_000_000 => format!("{}k", entries / 1000),
        entries => format!("{}m", entries / 1_000_000),
    };
    let name = format!("{prefix}{size}-{}%-{}t", mix.writes, mix.threads);
    let job = settings.timed(name, mix.threads, mix.run::<K, M>());
    job.with_overhead(mix.entries / 1000, 0)
}

/// Adds a map, as its types for integer keys and for strings.
pub fn add_map<M: Map<u64>, S: Map<String>>(plan: &mut Plan<'_>, name: &'static str) {
    let (settings, it) = (plan.settings, Contender(Family::Map, name));
    let mix = |scans, (entries, writes, threads)| Mix {
        entries,
        writes,
        threads,
        scans,
    };
    let counts = settings.thread_counts([1, 2, 8]);
    let some = [(0, 1), (10, 2), (100, 8)];

    let grid = iproduct!([1000, 1_000_000], [0, 10, 100], counts.clone());
    let middle = some.map(|(writes, threads)| (100_000, writes, threads));
    let points = grid.chain(middle).sorted();
    let integers = points.map(|point| mixed::<u64, M>(settings, "", mix(false, point)));
    let points = iproduct!([1000, 100_000], some)
        .map(|(entries, (writes, threads))| (entries, writes, threads));
    let strings = points.map(|point| mixed::<String, S>(settings, "strings-", mix(false, point)));
    let points = [(1000, 0, 1), (100_000, 10, 2), (1_000_000, 10, 2)];
    let scans = points.map(|point| mixed::<u64, M>(settings, "scans-", mix(true, point)));
    let queues = (counts.iter())
        .map(|&n| settings.timed(format!("queue-{n}t"), n, map::priority_queue::<M>(n)));

    let jobs = integers.chain(strings).chain(scans).chain(queues);
    let is_wanted = |job: &Job| {
        // A quick run has the targets' workloads, and sweeps only the small map, if it is asked to.
        let is_swept = !settings.threads.is_empty() && job.name.starts_with("1k-");
        !settings.quick || is_swept || MAPS.split(' ').contains(&&*job.name)
    };
    let about = format!(
        "Time for each call on random keys, half of which are present. 1k-10%-2t: the map holds a \
         thousand u64 keys, a tenth of the calls insert or remove, the rest read a value, and 2 \
         threads make them. Strings have 21 bytes. In scans, each read takes {SCAN} values in order. \
         In queue, a call pops the first of {EVENTS} entries and inserts it for a random later time."
    );
    let section = it.section("calls", "Ordered maps", about);
    section
        .against_rivals(OURS)
        .add(plan, jobs.filter(is_wanted));

    let about = "Bytes asked of the allocator as one thread inserts 100,000 pairs of u64 and removes them all.";
    let job = settings.repeated("100000", 1, (1, 1), map::memory::<M>(100_000));
    let section = it.section("memory", "Memory of ordered maps", about);
    section
        .led_by(Metric::PerItem)
        .add(plan, [job.with_overhead(80, 0)]);

    sections::stall::<AsPool<M>>(plan, it);
}
