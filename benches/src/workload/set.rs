//! Threads that search and update a sorted set.

use std::hint::black_box;
use std::sync::Arc;

use anyhow::{Result, ensure};
use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::tally::Tally;
use super::{cost, footprint, scale};
use crate::metric::{Metric, Reading, nanos_each};
use crate::plan::{Runner, Turn};
use crate::threads;

/// A set of `u64`.
pub trait Set: Default + Send + Sync + 'static {
    fn insert(&self, key: u64) -> bool;
    fn remove(&self, key: u64) -> bool;
    fn contains(&self, key: u64) -> bool;
}

pub(super) fn shuffled(keys: u64) -> Vec<u64> {
    let mut all = Vec::from_iter(0..keys);
    Rng::with_seed(keys).shuffle(&mut all);
    all
}

/// The keys for which `call` returned true.
#[inline(never)]
fn apply<S>(set: &S, keys: &[u64], call: impl Fn(&S, u64) -> bool) -> Tally {
    keys.iter().copied().filter(|&key| call(set, key)).collect()
}

fn contents(set: &impl Set, keys: u64) -> Tally {
    (0..keys).filter(|&key| set.contains(key)).collect()
}

/// The time for each random call on keys below `keys`, half of which are present. `updates` percent
/// of the calls insert or remove, in equal parts. The set is kept from turn to turn.
fn mix<S: Set>(keys: u64, updates: u64, threads: usize) -> impl FnMut(Turn) -> Result<f64> {
    let (mut kept, mut added, mut removed) = (None, Tally::default(), Tally::default());
    // It is the same for every contender, so that all get the same calls in the same round.
    let mut seed = 0;
    move |turn| {
        let set: &S = kept.get_or_insert_with(|| {
            let set = Box::new(CachePadded::<S>::default());
            let half = &shuffled(keys)[..keys as usize / 2];
            apply::<S>(&set, half, S::insert);
            added = half.iter().copied().collect();
            set
        });
        seed += 1 << 32;
        let (elapsed, logs) = threads::run(threads, turn.length, &move |thread, stop| {
            let mut random = Rng::with_seed(seed + thread as u64).fork();
            let (mut added, mut removed) = (Tally::default(), Tally::default());
            let calls = stop.repeat(|_| {
                // Each half of one draw is scaled to its range.
                let draw = random.u64(..);
                let key = ((draw >> 32) * keys) >> 32;
                match (u64::from(draw as u32) * 200) >> 32 {
                    kind if kind >= 2 * updates => _ = black_box(set.contains(key)),
                    kind if kind < updates => _ = set.insert(key).then(|| added.record(key)),
                    _ => _ = set.remove(key).then(|| removed.record(key)),
                }
            });
            (calls, added, removed)
        });
        added = added + logs.iter().map(|log| log.1).sum();
        removed = removed + logs.iter().map(|log| log.2).sum();
        if turn.is_last {
            added.must_match(removed + contents(set, keys))?;
        }
        Ok(nanos_each(elapsed, logs.iter().map(|log| log.0).sum()))
    }
}

/// The throughput of a [`mix`].
pub fn mixed<S: Set>(keys: u64, updates: u64, threads: usize) -> Runner {
    let mut mix = mix::<S>(keys, updates, threads);
    Box::new(move |turn| Ok(Reading::of([(Metric::Time, mix(turn)?)])))
}

/// One thread with 10% updates: on `keys` keys, and on ten times as many.
pub fn growth<S: Set>(keys: u64) -> Runner {
    let [mut small, mut large] = [keys, 10 * keys].map(|keys| mix::<S>(keys, 10, 1));
    Box::new(move |mut turn| {
        turn.length /= 2;
        Ok(footprint::growth(small(turn)?, large(turn)?))
    })
}

/// Inserts `keys` keys into a new set: ascending, and shuffled.
pub fn sorted_input<S: Set>(keys: u64) -> Runner {
    let load = move |order: &[u64]| {
        let set = S::default();
        let (added, nanos) = cost::time(keys, || apply(&set, order, S::insert));
        ensure!(added.count == keys, "a new key was refused");
        added.must_match(contents(&set, keys)).map(|()| nanos)
    };
    Box::new(move |_| {
        // Ascending goes first, or it would be built from the scattered nodes that the other freed.
        let ascending = threads::one(&|| load(&Vec::from_iter(0..keys)))?;
        let shuffled = threads::one(&|| load(&shuffled(keys)))?;
        Ok(Reading::of([
            (Metric::Shuffled, shuffled),
            (Metric::Ascending, ascending),
            (Metric::SortedCost, ascending / shuffled),
        ]))
    })
}

/// Fills a set with `keys` keys and empties it, counting bytes.
pub fn memory<S: Set>(keys: u64) -> Runner {
    let measure = move || {
        let order = shuffled(keys);
        let mut left = &order[..];
        let mut add = |set: &S, count| {
            let batch = left.split_off(..count as usize).unwrap_or_default();
            apply(set, batch, S::insert);
            batch.iter().copied().collect()
        };
        footprint::memory(keys, S::default, &mut add, &|set| {
            apply(set, &order, S::remove)
        })
    };
    Box::new(move |_| threads::one(&measure))
}

/// On a set of 16 keys, one more is inserted, found and removed: alone, and beside idle threads.
pub fn idle_threads<S: Set>() -> Runner {
    scale::idle_threads(|| {
        let set = S::default();
        apply(&set, &Vec::from_iter((0..32).step_by(2)), S::insert);
        Arc::new(move |id: u64| {
            let key = id * 14 % 32 + 1;
            set.insert(key) && set.contains(key) && set.remove(key)
        })
    })
}

/// On a set of 128 keys, 128 more are inserted, found and removed.
pub fn cost<S: Set>() -> Runner {
    cost::in_cases([Metric::Insert, Metric::Contains, Metric::Remove], || {
        let (set, mut keys, mut random) = (S::default(), shuffled(256), Rng::with_seed(1));
        apply(&set, &keys.split_off(128), S::insert);
        let all: Tally = keys.iter().copied().collect();
        let checked = move |(done, nanos)| all.must_match(done).map(|()| nanos);
        move || {
            random.shuffle(&mut keys);
            Ok([
                checked(cost::time(128, || apply(&set, &keys, S::insert)))?,
                checked(cost::time(128, || apply(&set, &keys, S::contains)))?,
                checked(cost::time(128, || apply(&set, &keys, S::remove)))?,
            ])
        }
    })
}
