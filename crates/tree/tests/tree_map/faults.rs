//! Awkward keys, values and callers. The set's shared suites add theirs, in `behaviour.rs`.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::{Arc, Barrier, Mutex};

use cas_testkit::drops::{Ledger, OnDrop};
use cas_testkit::{at_thread_exit, in_time, on_small_stack, panics, together};
use cas_tree::{TreeMap, TreeSet};

use crate::{Key, numbers};

for_both_keys! {
    drops_each_value_once
    entries_outlive_their_removal
    a_panic_in_ord_or_clone_changes_nothing
    ord_and_clone_may_read_the_map
    ord_and_clone_may_write_to_the_map
    a_thread_frozen_in_a_clone_stops_nobody
    an_inconsistent_order_loses_no_value
    an_order_that_is_never_equal_lets_every_walk_end
    closures_may_panic_or_call_the_map
    a_drop_may_panic_or_call_the_map
    works_at_thread_exit
}

fn fail() -> ! {
    std::panic::resume_unwind(Box::new("a panic on purpose"))
}

#[derive(Clone, Copy, PartialEq)]
enum Event {
    Compare,
    Clone,
}

/// It may overrule a comparison.
type Hook = Rc<dyn Fn(Event) -> Option<Ordering>>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

fn with_hook<R>(hook: impl Fn(Event) -> Option<Ordering> + 'static, body: impl FnOnce() -> R) -> R {
    HOOK.set(Some(Rc::new(hook)));
    let result = body();
    HOOK.set(None);
    result
}

fn report(event: Event) -> Option<Ordering> {
    HOOK.with_borrow(Clone::clone)?(event)
}

/// A key that calls this thread's hook. It is inline if `K` is.
#[derive(Debug, PartialEq, Eq)]
struct Probe<K>(K);

impl<K: Key> Ord for Probe<K> {
    fn cmp(&self, other: &Self) -> Ordering {
        report(Event::Compare).unwrap_or(self.0.cmp(&other.0))
    }
}

impl<K: Key> PartialOrd for Probe<K> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Key> Clone for Probe<K> {
    fn clone(&self) -> Self {
        report(Event::Clone);
        Self(self.0.clone())
    }
}

fn probe<K: Key>(key: u64) -> Probe<K> {
    Probe(key.into())
}

fn keys<K: Key, V>(map: &TreeMap<Probe<K>, V>) -> Vec<u64> {
    map.iter().map(|entry| entry.key().0.number()).collect()
}

fn drops_each_value_once<K: Key>() {
    for taken in [None, Some(3)] {
        let ledger = Ledger::new();
        let map = TreeMap::<K, _>::new();
        together(3, |index| {
            let mut random = fastrand::Rng::with_seed(index as u64);
            for _ in 0..10_000 {
                let key = random.u64(..300);
                match random.u8(..7) {
                    0 | 1 => drop(map.insert(key.into(), ledger.track())),
                    2 => drop(map.try_insert(key.into(), ledger.track())),
                    3 => drop(map.get_or_insert_with(key.into(), || ledger.track())),
                    4 => drop(map.update(&key, |_| ledger.track())),
                    5 => drop(map.remove(&key)),
                    _ => drop(map.pop_first()),
                }
            }
        });
        assert!(ledger.alive() >= map.len());
        std::mem::forget((map.first(), map.iter().next()));
        match taken {
            None => drop(map),
            Some(count) => assert_eq!(map.into_iter().take(count).count(), count),
        }
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn drops_each_clone_of_a_key() {
    let token = Arc::new(());
    let map: TreeMap<_, _> = (0..5000)
        .map(|key| ((key, Arc::clone(&token)), ()))
        .collect();
    map.retain(|key, ()| key.0 % 7 == 0);
    on_small_stack(move || drop(map));
    assert_eq!(Arc::strong_count(&token), 1);
}

fn entries_outlive_their_removal<K: Key>() {
    let map: TreeMap<K, String> = (0..3000).map(|key| (key.into(), key.to_string())).collect();
    let held: Vec<_> = map.iter().collect();
    map.clear();
    (0..20_000).for_each(|key| _ = map.insert((key % 99).into(), String::from("other")));
    assert!(
        (0..)
            .zip(held)
            .all(|(key, entry)| entry.key().number() == key && *entry.value() == key.to_string())
    );
}

/// Each call panics at a few of its events before it gets through, so that every split and merge on
/// the way up to three levels and down again is broken off somewhere.
fn a_panic_in_ord_or_clone_changes_nothing<K: Key>() {
    const KEYS: u64 = 1500;
    for event in [Event::Compare, Event::Clone] {
        let ledger = Ledger::new();
        let map = TreeMap::<Probe<K>, _>::new();
        let mut caught = 0;
        let mut persist = |key: u64, call: &dyn Fn()| {
            let state = || {
                (
                    map.len(),
                    map.get(&probe(key))
                        .map(|entry| format!("{:p}", entry.value())),
                )
            };
            let before = state();
            for survived in [key % 3, key % 41, key % 97] {
                let left = Cell::new(survived);
                let hook = move |now| {
                    (now == event && left.replace(left.get().wrapping_sub(1)) == 0).then(|| fail())
                };
                if !with_hook(hook, || panics(call)) {
                    return;
                }
                caught += 1;
                assert_eq!(state(), before);
            }
            call();
        };
        for key in 0..KEYS {
            persist(key, &|| {
                assert!(map.insert(probe(key), ledger.track()).is_none())
            });
        }
        assert!(keys(&map).into_iter().eq(0..KEYS));
        for key in (0..KEYS).map(|turn| turn * 7 % KEYS) {
            persist(key, &|| {
                assert!(map.update(&probe(key), |_| ledger.track()).is_some())
            });
            persist(key, &|| assert!(map.remove(&probe(key)).is_some()));
        }
        assert!(map.is_empty() && caught > 100);
        drop(map);
        ledger.assert_each_dropped_once();
    }
}

#[test]
fn a_panic_in_a_pops_clone_loses_no_key() {
    let set = TreeSet::from([probe::<Box<u64>>(1)]);
    assert!(with_hook(|_| fail(), || panics(|| set.pop_first())));
    assert_eq!(set.pop_last(), Some(probe(1)));
}

/// With no limit on the depth: a lookup that helped a split would clone, and so recurse for ever.
fn ord_and_clone_may_read_the_map<K: Key>() {
    let map = Rc::new(TreeMap::from([(probe::<K>(0), 0)]));
    let inner = Rc::clone(&map);
    let hook = move |event| {
        assert!(inner.first().is_some());
        assert!(event == Event::Compare || inner.contains_key(&probe(0)));
        None
    };
    with_hook(hook, || {
        assert!((1..200).all(|key| map.insert(probe(key), key).is_none()));
        assert!((1..100).all(|key| map.remove(&probe(key)).is_some() && map.pop_last().is_some()));
    });
    assert_eq!(keys(&map), [0, 100]);
}

fn ord_and_clone_may_write_to_the_map<K: Key>() {
    for event in [Event::Compare, Event::Clone] {
        let map = Rc::new(TreeMap::<Probe<K>, u64>::new());
        for key in (0..4000).step_by(2) {
            let (inner, left) = (Rc::clone(&map), Cell::<u64>::new(key % 23 % 3 * (key % 17)));
            let hook = move |now| {
                if now == event && left.replace(left.get().wrapping_sub(1)) == 0 {
                    inner.insert(probe(key + 1), 0);
                }
                None
            };
            assert!(with_hook(hook, || map.insert(probe(key), 0).is_none()));
            _ = map.try_insert(probe(key + 1), 0);
        }
        assert!(keys(&map).into_iter().eq(0..4000) && map.len() == 4000);
    }
}

/// Keys that are not inline are cloned only in a split, while the branch above is frozen.
fn a_thread_frozen_in_a_clone_stops_nobody<K: Key>() {
    let map: TreeMap<Probe<K>, u64> = (0..100).map(|key| (probe(key), key)).collect();
    let stage = Arc::new(Barrier::new(2));
    together(2, |index| {
        if index == 0 {
            let (stage, is_first) = (Arc::clone(&stage), Cell::new(true));
            let hook = move |event| {
                if event == Event::Clone && is_first.replace(false) {
                    stage.wait();
                    stage.wait();
                }
                None
            };
            with_hook(hook, || {
                (100..200).for_each(|key| _ = map.insert(probe(key), key))
            });
        } else {
            stage.wait();
            assert!((0..100).all(|key| map.remove(&probe(key)).is_some()));
            assert!((200..5000).all(|key| map.insert(probe(key), key).is_none()));
            stage.wait();
        }
    });
    assert!(keys(&map).into_iter().eq(100..5000));
}

fn an_inconsistent_order_loses_no_value<K: Key>() {
    let ledger = Ledger::new();
    let map = TreeMap::<Probe<K>, _>::new();
    let net = together(3, |index| {
        let random = RefCell::new(fastrand::Rng::with_seed(index as u64));
        let hook = move |_| Some(random.borrow_mut().i8(-9..10).cmp(&0));
        let round = |key| {
            let added = map.insert(probe(key), ledger.track()).is_none();
            if key % 100 == 0 {
                map.range(probe(1)..).take(200).for_each(drop);
                map.update(&probe(key), |_| ledger.track());
            }
            isize::from(added) - isize::from(map.remove(&probe(key)).is_some())
        };
        with_hook(hook, || (0..5000).map(round).sum::<isize>())
    });
    assert!(map.len() > 100);
    assert_eq!(
        map.into_iter().count().cast_signed(),
        net.iter().sum::<isize>()
    );
    ledger.assert_each_dropped_once();
}

fn an_order_that_is_never_equal_lets_every_walk_end<K: Key>() {
    #[derive(Clone, PartialEq, Eq)]
    struct Unequal<K>(K, Ordering);

    impl<K: Ord> Ord for Unequal<K> {
        fn cmp(&self, other: &Self) -> Ordering {
            self.0.cmp(&other.0).then(self.1)
        }
    }
    impl<K: Ord> PartialOrd for Unequal<K> {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    for tie in [Ordering::Less, Ordering::Greater] {
        let set: TreeSet<_> = (0..2000).map(|key| Unequal(K::from(key), tie)).collect();
        assert!(set.snapshot(..).len() <= 2000);
        assert!(set.iter().count() <= 2000 && set.iter().rev().count() <= 2000);
        set.clear();
    }
}

#[test]
fn a_panic_in_an_arguments_drop_leaks_no_hazard_pointer() {
    let (ledger, first) = (Ledger::new(), Arc::new(()));
    let map = TreeMap::from([(0, Arc::clone(&first))]);
    let bomb = ledger.track_panicking();
    assert!(panics(|| map.get_or_insert_with(0, move || (
        bomb,
        Arc::default()
    )
        .1)));
    let bomb = ledger.track_panicking();
    assert!(panics(|| map.update(&0, move |_| (&bomb, Arc::default()).1)));
    assert!(
        (0..100_000)
            .any(|_| map.insert(0, Arc::default()).is_some() && Arc::strong_count(&first) == 1)
    );
}

fn closures_may_panic_or_call_the_map<K: Key>() {
    let map: TreeMap<K, u64> = (0..100).map(|key| (key.into(), key)).collect();
    assert!(panics(|| map.update(&5, |_| fail())));
    assert!(panics(|| map.get_or_insert_with(500.into(), || fail())));
    assert!(panics(|| map.retain(|_, _| fail())));
    assert!(map.iter().map(numbers).eq((0..100).map(|key| (key, key))));

    // A write to a neighbour does not call the closure again, and one to its own key does.
    let mut seen = Vec::new();
    map.update(&5, |&old| {
        seen.push(old);
        map.insert(if old == 5 { 5 } else { 6 }.into(), 50);
        old + 1
    });
    assert_eq!(
        (seen, map.get(&5).map(numbers)),
        (vec![5, 50], Some((5, 51)))
    );
    assert!(
        map.update(&7, |_| numbers(map.remove(&7).unwrap()).1)
            .is_none()
    );
    let entry = map.get_or_insert_with(7.into(), || map.insert(7.into(), 70).map_or(71, |_| 72));
    assert_eq!(numbers(entry), (7, 70));

    // `retain` removes only the entry that it was shown.
    map.retain(|key, _| key.number() == 9 && map.insert(key.clone(), 90).is_none());
    assert!(map.iter().map(numbers).eq([(9, 90)]));
}

/// The loops run until a drop is seen: how soon that is depends on the guards that other tests hold.
fn a_drop_may_panic_or_call_the_map<K: Key>() {
    let ledger = Ledger::new();
    let map: TreeMap<K, _> = (0..200).map(|key| (key.into(), ledger.track())).collect();
    for _ in 0..2 {
        map.insert(0.into(), ledger.track_panicking());
        while !panics(|| map.insert(0.into(), ledger.track())) {}
    }
    assert_eq!(map.iter().count(), 200);
    map.insert(50.into(), ledger.track_panicking());
    assert!(panics(|| drop(map)));
    ledger.assert_each_dropped_once();

    let map = Arc::new(TreeMap::<K, Option<OnDrop<'static>>>::new());
    for key in (1..).take_while(|_| map.len() < 200) {
        let weak = Arc::downgrade(&map);
        let again = move || {
            _ = weak
                .upgrade()
                .map(|map| map.insert(key.into(), None).is_some())
        };
        map.insert(0.into(), Some(OnDrop(Box::new(again))));
    }
    assert_eq!(map.iter().count(), map.len());
}

fn works_at_thread_exit<K: Key>() {
    let map = Arc::new(TreeMap::<K, u64>::new());
    let shared = Arc::clone(&map);
    at_thread_exit(move || {
        assert!((100..300).all(|key| shared.insert(key.into(), key).is_none()));
        assert_eq!(
            shared.snapshot::<u64, _>(100..).len(),
            shared.range::<u64, _>(100..).count()
        );
        assert!((100..300).all(|_| shared.pop_last().is_some()));
        shared.insert((shared.len() as u64).into(), 0);
    });
    assert!(map.iter().map(numbers).eq([(0, 0), (1, 0), (2, 0)]));
}

/// Keys from `key`, which must ascend, go in and come out.
fn round_trip<K: Ord + Clone, V: PartialEq>(
    count: usize,
    key: impl Fn(usize) -> K,
    value: impl Fn(usize) -> V,
) {
    let map: TreeMap<K, V> = (0..count)
        .rev()
        .map(|index| (key(index), value(index)))
        .collect();
    assert_eq!(map.iter().count(), count);
    for (index, entry) in map.iter().enumerate() {
        assert!(*entry.key() == key(index) && *entry.value() == value(index));
        assert!(
            std::ptr::from_ref(entry.key()).is_aligned()
                && std::ptr::from_ref(entry.value()).is_aligned()
        );
        assert!(map.insert(key(index), value(index)).is_some());
    }
    assert!(
        (0..count)
            .step_by(2)
            .all(|index| map.remove(&key(index)).is_some())
    );
    assert_eq!(map.len(), count / 2);
}

#[test]
fn odd_layouts_work() {
    #[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(512))]
    struct Aligned<T>(T);

    in_time(|| {
        assert!(TreeMap::<Infallible, Infallible>::new().first().is_none());
        let local: Vec<usize> = (0..300).collect();
        round_trip(300, |index| &local[index], |index| &local[index]);
        round_trip(1, |_| (), |_| ());
        round_trip(1, |_| Aligned(()), |_| Aligned(()));
        round_trip(256, |index| index as u8, Aligned);
        round_trip(3000, |index| [0, (index >> 8) as u8, index as u8], |_| ());
        round_trip(3000, |index| index as u128, |_| ());
        round_trip(3000, |index| [index; 3], |_| ());
        round_trip(3000, |index| [index; 4], |_| ());
        round_trip(300, Aligned, |_| ());
        round_trip(80, |index| [index as u8; 1 << 16], |index| [index; 1 << 13]);
    });
}

/// A bitwise copy of such a key, made while another thread compares it, would be locked for ever.
#[test]
fn keys_with_interior_mutability_are_cloned() {
    #[derive(Debug)]
    struct Locked(Mutex<u32>);

    impl Locked {
        fn get(&self) -> u32 {
            *self.0.lock().unwrap()
        }
    }
    impl Clone for Locked {
        fn clone(&self) -> Self {
            Self(Mutex::new(self.get()))
        }
    }
    impl Ord for Locked {
        fn cmp(&self, other: &Self) -> Ordering {
            self.get().cmp(&other.get())
        }
    }
    impl PartialOrd for Locked {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }
    impl PartialEq for Locked {
        fn eq(&self, other: &Self) -> bool {
            self.cmp(other).is_eq()
        }
    }
    impl Eq for Locked {}

    in_time(|| {
        let set = TreeSet::new();
        together(4, |index| {
            let key = |turn: u32| Locked(Mutex::new(turn % 20 * 4 + index as u32));
            assert!((0..5020).all(|turn| set.insert(key(turn)) || set.remove(&key(turn))));
        });
        assert!(set.iter().map(|key| key.get()).eq(0..80));
    });
}
