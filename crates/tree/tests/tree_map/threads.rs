//! What holds among threads, while leaves and branches split and merge.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use cas_testkit::together;
use cas_tree::TreeMap;
use fastrand::Rng;

use crate::{Key, numbers};

for_both_keys! {
    updates_lose_nothing
    lookups_and_scans_miss_no_steady_key
    a_priority_queue_never_looks_empty_and_gives_each_entry_once
    one_value_wins_each_key
    a_snapshot_is_one_instant
}

const KEYS: u64 = 4000;
const STEP: u64 = 100;

fn steady() -> impl DoubleEndedIterator<Item = u64> {
    (0..=KEYS)
        .step_by(STEP as usize)
        .collect::<Vec<_>>()
        .into_iter()
}

/// Repeats `work` on two threads, while two others fill and empty the gaps between the steady keys.
/// Returns the map, and how often `work` ran.
fn beside_churn<K: Key>(work: impl Fn(&TreeMap<K, u64>) + Sync) -> (TreeMap<K, u64>, u64) {
    let map: TreeMap<K, u64> = steady().map(|key| (key.into(), 0)).collect();
    let writers = AtomicUsize::new(2);
    let laps = together(4, |index| {
        if index >= 2 {
            // Bounded, so that a writer's panic ends the test.
            let laps = (0..100_000).take_while(|&lap| lap == 0 || writers.load(Relaxed) > 0);
            return laps.map(|_| work(&map)).count() as u64;
        }
        let own = || (0..KEYS).filter(|key| key % 2 == index as u64 && key % STEP != 0);
        for _ in 0..4 {
            assert!(own().all(|key| map.insert(key.into(), key).is_none()));
            assert!(own().all(|key| map.remove(&key).map(numbers) == Some((key, key))));
        }
        writers.fetch_sub(1, Relaxed);
        0
    });
    assert_eq!(map.len(), steady().count());
    (map, laps.into_iter().sum())
}

fn updates_lose_nothing<K: Key>() {
    let (map, laps) = beside_churn::<K>(|map| {
        assert!(steady().all(|key| map.update(&key, |count| count + 1).is_some()));
    });
    assert!(map.iter().map(numbers).eq(steady().map(|key| (key, laps))));
}

fn lookups_and_scans_miss_no_steady_key<K: Key>() {
    beside_churn::<K>(|map| {
        assert!(steady().all(|key| map.insert(key.into(), 0).is_some() && map.contains_key(&key)));
        assert_eq!(map.first().map(numbers), Some((0, 0)));
        assert_eq!(map.last().map(numbers), Some((KEYS, 0)));
        assert!((steady().count() - 2..=KEYS as usize + 3).contains(&map.len()));
        let up: Vec<_> = map.iter().map(|entry| entry.key().number()).collect();
        let mut down: Vec<_> = map.iter().rev().map(|entry| entry.key().number()).collect();
        down.reverse();
        for keys in [up, down] {
            assert!(keys.is_sorted_by(|a, b| a < b));
            assert!(keys.into_iter().filter(|key| key % STEP == 0).eq(steady()));
        }
    });
}

fn a_priority_queue_never_looks_empty_and_gives_each_entry_once<K: Key>() {
    let map = TreeMap::<K, u64>::new();
    let logs = together(4, |index| {
        let (mut random, mut pushed, mut popped) = (Rng::with_seed(index as u64), vec![], vec![]);
        for burst in [1, 3, 40, 1, 700, 2].repeat(8) {
            for _ in 0..burst {
                let key = random.u64(..1 << 16) << 32 | (4 * pushed.len() + index) as u64;
                assert!(map.try_insert(key.into(), key).is_ok());
                pushed.push((key, key));
            }
            for _ in 0..burst {
                assert!(!map.is_empty() && map.first().is_some() && map.last().is_some());
                let entry = if index == 0 {
                    map.pop_last()
                } else {
                    map.pop_first()
                };
                popped.push(numbers(entry.expect("it looked empty")));
            }
        }
        [pushed, popped]
    });
    let all = |log: usize| {
        let mut all: Vec<_> = logs.iter().flat_map(|logs| &logs[log]).collect();
        all.sort_unstable();
        all
    };
    assert!(all(0) == all(1) && map.is_empty());
}

fn one_value_wins_each_key<K: Key>() {
    let map = TreeMap::<K, u64>::new();
    let seen = together(4, |index| {
        let value = |key: u64| *map.get_or_insert_with(key.into(), || index as u64).value();
        (0..10_000).map(value).collect::<Vec<_>>()
    });
    assert!(seen.iter().all(|values| *values == seen[0]));
}

/// A writer counts each key up in turn, so at any instant the values fall by at most one.
fn a_snapshot_is_one_instant<K: Key>() {
    let map: TreeMap<K, u64> = (0..500).map(|key| (key.into(), 0)).collect();
    let is_done = AtomicBool::new(false);
    together(2, |index| {
        if index == 0 {
            for key in (0..500)
                .cycle()
                .take(20_000_000)
                .take_while(|_| !is_done.load(Relaxed))
            {
                map.update(&key, |count| count + 1);
            }
            assert!(is_done.load(Relaxed), "the snapshots starved");
            return;
        }
        let mut snapshots = Vec::new();
        while snapshots.len() < 100 {
            let values: Vec<_> = map
                .snapshot::<u64, _>(..)
                .into_iter()
                .map(|pair| pair.1)
                .collect();
            snapshots.extend((values[0] > 0).then_some(values));
        }
        is_done.store(true, Relaxed);
        for values in snapshots {
            assert!(values.is_sorted_by(|a, b| a >= b) && values[0] - values[499] <= 1);
        }
    });
}
