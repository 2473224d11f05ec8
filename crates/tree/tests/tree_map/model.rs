//! One thread's calls, against `BTreeMap`.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;

use cas_testkit::for_all;
use cas_tree::{Entry, TreeMap, TreeSet, tree_map};
use fastrand::Rng;
use proptest::collection::vec;
use static_assertions::{assert_impl_all, assert_not_impl_any};

use crate::{Key, numbers};

assert_impl_all!(TreeMap<String, String>: Send, Sync, UnwindSafe, RefUnwindSafe);
assert_impl_all!(TreeSet<String>: Send, Sync, UnwindSafe, RefUnwindSafe);
assert_impl_all!(TreeMap<Cell<u8>, Cell<u8>>: Send);
assert_impl_all!(tree_map::IntoIter<String, String>: Send, Sync);
assert_not_impl_any!(TreeMap<Rc<u8>, u8>: Send, Sync);
assert_not_impl_any!(TreeMap<u8, Rc<u8>>: Send, Sync);
assert_not_impl_any!(TreeMap<Cell<u8>, u8>: Sync);
assert_not_impl_any!(TreeMap<u8, Cell<u8>>: Sync);
assert_not_impl_any!(TreeMap<u8, MutexGuard<'static, u8>>: Send, Sync);
assert_not_impl_any!(TreeSet<Cell<u8>>: Sync);
assert_not_impl_any!(Entry<'static, u8, u8>: Send);
assert_not_impl_any!(Entry<'static, u8, Cell<u8>>: Sync);
assert_not_impl_any!(tree_map::Iter<'static, u8, u8>: Send);
assert_not_impl_any!(tree_map::IntoIter<u8, Rc<u8>>: Send, Sync);

for_both_keys! {
    short_scripts_agree_with_std
    deep_trees_agree_with_std
    an_iterator_follows_the_writes_between_its_steps
}

type Model = BTreeMap<u64, u64>;

fn bound(random: &mut Rng, key: u64) -> Bound<u64> {
    [Included(key), Excluded(key), Unbounded][random.usize(..3)]
}

fn compare_range<K: Key>(
    map: &TreeMap<K, u64>,
    model: &Model,
    range: (Bound<u64>, Bound<u64>),
    random: &mut Rng,
) {
    let expected = model.iter().map(|(&key, &value)| (key, value));
    let expected: Vec<_> = expected.filter(|(key, _)| range.contains(key)).collect();
    let snapshot = map.snapshot::<u64, _>(range).into_iter();
    assert!(
        snapshot
            .map(|(key, value)| (key.number(), value))
            .eq(expected.clone())
    );

    let (mut ours, mut theirs) = (
        map.range::<u64, _>(range).map(numbers),
        expected.into_iter(),
    );
    let backwards = random.u8(..=4);
    for _ in 0..theirs.len() + 3 {
        if random.u8(..4) < backwards {
            assert_eq!(ours.next_back(), theirs.next_back());
        } else {
            assert_eq!(ours.next(), theirs.next());
        }
    }
}

/// Calls 0 to 2 add, 3 to 5 remove, and the rest leave the keys as they are.
fn compare_call<K: Key>(map: &TreeMap<K, u64>, model: &mut Model, call: u8, key: u64, value: u64) {
    let before = model.get(&key).map(|&old| (key, old));
    match call {
        0 => {
            assert_eq!(map.insert(key.into(), value).map(numbers), before);
            model.insert(key, value);
        }
        1 => {
            let refused = before.map(|_| (key.into(), value));
            assert_eq!(map.try_insert(key.into(), value).err(), refused);
            model.entry(key).or_insert(value);
        }
        2 => {
            let entry = map.get_or_insert_with(key.into(), || before.map_or(value, |_| panic!()));
            assert_eq!(numbers(entry), (key, *model.entry(key).or_insert(value)));
        }
        3 => assert_eq!(map.remove(&key).map(numbers), model.remove_entry(&key)),
        4 => assert_eq!(map.pop_first().map(numbers), model.pop_first()),
        5 => assert_eq!(map.pop_last().map(numbers), model.pop_last()),
        6 => {
            assert_eq!(map.update(&key, |old| old ^ value).map(numbers), before);
            model.entry(key).and_modify(|old| *old ^= value);
        }
        _ => {
            assert_eq!(map.get(&key).map(numbers), before);
            assert_eq!(map.contains_key(&key), before.is_some());
            let copied = |(&key, &value)| (key, value);
            assert_eq!(
                map.first().map(numbers),
                model.first_key_value().map(copied)
            );
            assert_eq!(map.last().map(numbers), model.last_key_value().map(copied));
        }
    }
    assert_eq!((map.len(), map.is_empty()), (model.len(), model.is_empty()));
}

fn short_scripts_agree_with_std<K: Key>() {
    for_all(
        (0..120_u64, vec((0..9_u8, 0..120_u64, 0..120_u64), 0..100)),
        |(start, calls)| {
            let mut model: Model = (0..start).map(|key| (key, key)).collect();
            let map: TreeMap<K, u64> = (0..start).map(|key| (key.into(), key)).collect();
            let random = &mut Rng::with_seed(start);
            for (call, key, value) in calls {
                compare_call(&map, &mut model, call, key, value);
                if call == 8 {
                    let range = (bound(random, key), bound(random, value));
                    compare_range(&map, &model, range, random);
                }
            }
            map.retain(|key, value| (key.number() + value) % 3 > 0);
            model.retain(|key, value| (key + *value) % 3 > 0);
            assert_eq!(format!("{map:?}"), format!("{model:?}"));
            let owned = map.into_iter().map(|(key, value)| (key.number(), value));
            assert!(owned.rev().eq(model.into_iter().rev()));
        },
    );
}

/// It grows to three levels and shrinks to nothing, twice.
fn deep_trees_agree_with_std<K: Key>() {
    const KEYS: u64 = 20_000;
    let (map, mut model, random) = (
        TreeMap::<K, u64>::new(),
        Model::new(),
        &mut Rng::with_seed(1),
    );
    for likely in [0..3, 3..4, 0..3, 3..6] {
        for step in 0..30_000 {
            let call = if random.u8(..8) > 0 {
                random.u8(likely.clone())
            } else {
                random.u8(..8)
            };
            let key = if likely.start == 3 {
                step * 7919 % KEYS
            } else {
                random.u64(..KEYS)
            };
            compare_call(&map, &mut model, call, key, step);
            if step % 3000 == 0 {
                let range = (bound(random, key), bound(random, key + 3000));
                compare_range(&map, &model, range, random);
            }
        }
    }
    (0..KEYS).for_each(|key| _ = map.insert(key.into(), key));
    map.clear();
    assert!(map.is_empty() && map.iter().next().is_none());
}

/// A scan beside splits and merges, without the luck of a scheduler.
fn an_iterator_follows_the_writes_between_its_steps<K: Key>() {
    const KEYS: u64 = 6000;
    let is_steady = |key: &u64| key.is_multiple_of(50);
    for seed in 0..6 {
        let map: TreeMap<K, u64> = (0..KEYS).map(|key| (key.into(), key)).collect();
        let (mut random, mut entries) = (Rng::with_seed(seed), map.iter());
        let mut ends = [Vec::new(), Vec::new()];
        loop {
            let is_back = random.u64(..2) < seed % 3;
            let Some(entry) = (if is_back {
                entries.next_back()
            } else {
                entries.next()
            }) else {
                break;
            };
            let here = entry.key().number();
            ends[usize::from(is_back)].push(here);
            if random.u8(..20) == 0 {
                let is_insert = random.bool();
                for key in
                    (here.saturating_sub(99)..KEYS.min(here + 99)).filter(|key| !is_steady(key))
                {
                    _ = if is_insert {
                        map.insert(key.into(), key)
                    } else {
                        map.remove(&key)
                    };
                }
            }
            assert_eq!(numbers(entry), (here, here));
        }
        ends[1].reverse();
        let seen = ends.concat();
        assert!(seen.is_sorted_by(|a, b| a < b));
        assert!(
            seen.into_iter()
                .filter(is_steady)
                .eq((0..KEYS).filter(is_steady))
        );
    }
}

#[test]
fn the_set_agrees_with_std() {
    for_all(vec((0..8_u8, 0..150_u8), 0..300), |calls| {
        let (set, mut model) = (TreeSet::new(), BTreeSet::new());
        for (call, key) in calls {
            match call {
                0 => assert_eq!(set.pop_first(), model.pop_first()),
                1 => assert_eq!(set.pop_last(), model.pop_last()),
                2 => {
                    assert!(
                        set.range(..=key)
                            .rev()
                            .eq(model.range(..=key).rev().copied())
                    );
                    assert!(set.snapshot(key..).iter().eq(model.range(key..)));
                }
                _ => assert_eq!(set.insert(key), model.insert(key)),
            }
        }
        assert!((&set).into_iter().eq(model));
    });
}

#[test]
fn strings_are_searched_by_str() {
    let map: TreeMap<_, _> = (0..500).map(|n| (format!("{n:03}"), n)).collect();
    let range = (Excluded("099"), Included("2"));
    assert!(
        map.range::<str, _>(range)
            .map(|entry| *entry.value())
            .eq(100..200)
    );
    assert_eq!(map.update("007", |n| -n).unwrap().key(), "007");
    assert_eq!(*map.remove("007").unwrap().value(), -7);
}
