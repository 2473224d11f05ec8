//! `TreeMap` and `TreeSet`. In the checked builds a leaf splits at 2 entries, and a branch at 3 children.

use std::borrow::Borrow;

use cas_check::models::MapCall::{self, *};
use cas_check::models::{Map, MapReply as Reply, Set, SetCall, SetReply};
use cas_testkit::verify::{Draw, Item, Kind, Spec, Structure};
use cas_tree::{Entry, TreeMap, TreeSet};

/// A key or a value. A `u64` key is inline, and a pair of two is only memory.
trait Number: Ord + Clone + Borrow<u64> + Send + Sync + 'static {
    fn of(number: u64) -> Self;

    fn get(&self) -> u64 {
        *self.borrow()
    }
}

impl Number for u64 {
    fn of(number: u64) -> Self {
        number
    }
}

impl Number for Item {
    fn of(number: u64) -> Self {
        Self::new(number)
    }
}

/// The most that a call holds: in a merge, two on its way, its entry, two leaves and a separator's pair.
const HAZARD_POINTERS: usize = 6;

fn pair<K: Number, V: Number>(entry: Entry<'_, K, V>) -> (u64, u64) {
    (entry.key().get(), entry.value().get())
}

fn apply<K: Number, V: Number>(map: &TreeMap<K, V>, call: &MapCall) -> Reply {
    let value = |entry: Option<_>| Reply::Value(entry.map(|entry| pair(entry).1));
    let copies = |pairs: Vec<(K, V)>| {
        Reply::Entries(
            pairs
                .iter()
                .map(|(key, value)| (key.get(), value.get()))
                .collect(),
        )
    };
    match *call {
        Insert(key, new) => value(map.insert(K::of(key), V::of(new))),
        TryInsert(key, new) => Reply::Bool(map.try_insert(K::of(key), V::of(new)).is_ok()),
        GetOrInsert(key, new) => value(Some(map.get_or_insert_with(K::of(key), || V::of(new)))),
        FetchAdd(key, delta) => value(map.update(&key, |old| V::of(old.get().wrapping_add(delta)))),
        Get(key) => value(map.get(&key)),
        Remove(key) => value(map.remove(&key)),
        IsEmpty => Reply::Bool(map.is_empty()),
        Len => Reply::Count(map.len()),
        First => Reply::Entry(map.first().map(pair)),
        Last => Reply::Entry(map.last().map(pair)),
        PopFirst => Reply::Entry(map.pop_first().map(pair)),
        PopLast => Reply::Entry(map.pop_last().map(pair)),
        Range(start, end) => copies(map.snapshot::<u64, _>(start..end)),
        ToVec => copies(map.snapshot::<u64, _>(..)),
        // Answered by a scan, in a direction that the key picks. If that is linearizable for each
        // key, an iterator has every key that stays, and none that stays away.
        ContainsKey(key) => {
            let mut keys = Vec::new();
            if (key + key / 10) % 2 == 0 {
                map.iter().for_each(|entry| keys.push(pair(entry).0));
            } else {
                map.iter()
                    .rev()
                    .for_each(|entry| keys.insert(0, pair(entry).0));
            }
            assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?} does not ascend");
            Reply::Bool(keys.contains(&key))
        }
        _ => unreachable!("no kind makes {call:?}"),
    }
}

/// A loom scenario: its name, the keys that are inserted first, and each thread's calls. A write holds
/// the pair that it unlinks, so it takes a second write to free that.
type Race = (&'static str, &'static [u64], &'static [&'static [MapCall]]);

/// `[10] [20 30]`
const TWO_LEAVES: &[u64] = &[10, 20, 30];
/// `[10] [20] [30 40]`: the root is full.
const THREE_LEAVES: &[u64] = &[10, 20, 30, 40];
/// `([10]) ([20] [30] [40 50])`
const THREE_LEVELS: &[u64] = &[10, 20, 30, 40, 50];

#[rustfmt::skip]
const WITH_INLINE_KEYS: &[Race] = &[
    ("two first inserts", &[], &[&[GetOrInsert(10, 1)], &[TryInsert(10, 2)]]),
    ("an entry is read while it is replaced", &[10], &[&[Get(10)], &[Insert(10, 1), Insert(10, 2)]]),
    ("a new entry is read while it is replaced", &[], &[&[GetOrInsert(10, 1)], &[Insert(10, 2), Remove(10)]]),
    ("two updates", &[10], &[&[FetchAdd(10, 1)], &[FetchAdd(10, 2)]]),
    ("two pops of the last entry", &[10], &[&[PopFirst], &[PopLast]]),
    ("an update beside the root's split", &[10, 20], &[&[FetchAdd(20, 1)], &[Insert(30, 1)]]),
    ("an update beside a split", TWO_LEAVES, &[&[FetchAdd(10, 1)], &[Insert(40, 1)]]),
    ("an update beside a merge", TWO_LEAVES, &[&[FetchAdd(30, 1)], &[Remove(10)]]),
    ("an update beside a branch's split", THREE_LEAVES, &[&[FetchAdd(10, 1)], &[Insert(50, 1)]]),
    ("an update beside a branch's merge", THREE_LEVELS, &[&[FetchAdd(50, 1)], &[Remove(10)]]),
    ("a lookup below a replaced branch", TWO_LEAVES, &[&[Get(10)], &[Insert(40, 1), Insert(10, 1), Insert(10, 2)]]),
    ("pops empty a leaf", &[10, 30, 40, 20], &[&[PopFirst, First], &[PopFirst]]),
    ("a scan beside a split", TWO_LEAVES, &[&[ContainsKey(20)], &[Insert(25, 1)]]),
    ("a snapshot while a key moves down", &[10, 30, 40], &[&[ToVec], &[Insert(20, 1), Remove(40)]]),
];

#[rustfmt::skip]
const WITH_SHARED_KEYS: &[Race] = &[
    ("a key is compared while it is removed", &[10, 20], &[&[Get(10)], &[Remove(20), Insert(10, 1)]]),
    ("a separator is cloned while its key is removed", &[10, 20], &[&[Insert(5, 1)], &[Remove(20), Insert(10, 1)]]),
    ("two splits of one leaf", TWO_LEAVES, &[&[Insert(25, 1)], &[Insert(40, 1)]]),
    ("a scan backwards beside a merge", TWO_LEAVES, &[&[ContainsKey(30)], &[Remove(10)]]),
];

fn inserts(keys: impl IntoIterator<Item = u64>) -> Vec<MapCall> {
    keys.into_iter().map(|key| Insert(key, key)).collect()
}

fn spec<K: Number, V: Number>() -> Spec<Map> {
    Spec::new(Map::new(), TreeMap::<K, V>::new, apply)
        .hand_written_only(1000)
        .hazard_pointers(HAZARD_POINTERS)
        .memory_bound(128 << 10)
        .final_calls(|_| vec![ToVec, Len])
}

fn races<K: Number>(races: &[Race]) -> Spec<Map> {
    races
        .iter()
        .fold(spec::<K, Item>(), |spec, (name, keys, threads)| {
            spec.scenario(name, &inserts(keys.iter().copied()), threads)
        })
}

/// Enough keys for three levels and more.
const KEYS: u64 = 10;

fn kind(name: &'static str, calls: &'static [fn(u64, u64) -> MapCall]) -> Kind<MapCall> {
    let generate = move |draw: &mut Draw| {
        calls[draw.below(calls.len() as u64) as usize](draw.below(KEYS), draw.fresh())
    };
    Kind::new(name, generate).lock_free()
}

/// For real threads. The bulk calls have one key each, so that the model decides long histories
/// quickly. The set's checks cover keys that are not inline.
fn mixes() -> Spec<Map> {
    spec::<u64, u64>()
        .start(inserts((0..KEYS).step_by(2)))
        .kind(kind("insert", &[Insert, TryInsert, GetOrInsert]).bulk())
        .kind(kind("remove", &[|key, _| Remove(key)]).bulk())
        .kind(kind("update or get", &[FetchAdd, |key, _| Get(key)]).bulk())
        .kind(kind("pop", &[|_, _| PopFirst, |_, _| PopLast]))
        .kind(kind("end", &[|_, _| First, |_, _| Last, |_, _| IsEmpty]))
        .kind(kind(
            "scan",
            &[|key, _| Range(key / 2, key + 4), |key, _| ContainsKey(key)],
        ))
        .final_calls(|_| (0..KEYS).map(Get).collect())
        .long_history(1000)
}

pub fn structure() -> Structure {
    #[cfg(loom)]
    cas_core::sync::loom_guards::set_slots(HAZARD_POINTERS);
    Structure::new("TreeMap")
        .spec(races::<u64>(WITH_INLINE_KEYS))
        .spec(races::<Item>(WITH_SHARED_KEYS))
        .spec(mixes())
}

pub fn set_structure() -> Structure {
    use SetCall::{Contains, Insert, Remove};
    let apply = |set: &TreeSet<Item>, call: &SetCall| {
        SetReply::Bool(match *call {
            Insert(key) => set.insert(Item::new(key)),
            Remove(key) => set.remove(&key),
            Contains(key) => set.contains(&key),
            _ => unreachable!("no kind makes {call:?}"),
        })
    };
    let mut spec = Spec::new(Set::new(), TreeSet::new, apply)
        .hazard_pointers(HAZARD_POINTERS)
        .long_history(1000)
        .memory_bound(128 << 10)
        .hand_written_only(1000)
        .final_calls(|_| (0..6).map(Contains).collect())
        .scenario(
            "a key comes back",
            &[Insert(1)],
            &[&[Insert(1)], &[Remove(1), Contains(1)]],
        );
    let calls = [
        ("insert", Insert as fn(u64) -> SetCall),
        ("remove", Remove),
        ("contains", Contains),
    ];
    for (name, call) in calls {
        spec = spec.kind(
            Kind::new(name, move |draw| call(draw.below(6)))
                .lock_free()
                .bulk(),
        );
    }
    Structure::new("TreeSet").spec(spec)
}
