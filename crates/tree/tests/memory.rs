//! The memory limits that all sorted sets share.
#![cfg(not(loom))]

mod common;

use cas_tree::{LockedTree, NodeLockTree};
use common::ArcSet;

#[global_allocator]
static ALLOCATOR: cas_testkit::alloc::Counting = cas_testkit::alloc::Counting;

cas_testkit::set_memory_tests!(locked_tree, LockedTree);
cas_testkit::set_memory_tests!(node_lock_tree, NodeLockTree);
cas_testkit::set_memory_tests!(tree_set, ArcSet);

#[test]
fn nodes_have_the_documented_sizes() {
    fn bytes_each<S: FromIterator<u64>>() -> isize {
        let before = cas_testkit::alloc::live_bytes();
        let _tree: S = (0..100_000).collect();
        (cas_testkit::alloc::live_bytes() - before + 50_000) / 100_000
    }
    cas_testkit::alone(|| {
        assert!((16..=32).contains(&bytes_each::<LockedTree<u64>>()));
        assert!((16..=40).contains(&bytes_each::<NodeLockTree<u64>>()));
    });
}

mod tree_map {
    use std::sync::Barrier;

    use cas_testkit::alloc::{KIB, assert_under, live_bytes, peak_bytes, reset_peak, typical_size};
    use cas_testkit::{alone, together};
    use cas_tree::TreeMap;

    /// The most that `work` adds at any time.
    fn growth(work: impl FnOnce()) -> isize {
        let before = live_bytes();
        reset_peak();
        work();
        peak_bytes() - before
    }

    #[test]
    fn small_maps_are_cheap() {
        alone(|| {
            assert_eq!(
                typical_size(TreeMap::<u64, u64>::new),
                size_of::<TreeMap<u64, u64>>() as isize
            );
            assert_under(typical_size(|| TreeMap::from([(1_u64, 1_u64)])), 256);
        });
    }

    #[test]
    fn memory_follows_the_contents_down() {
        alone(|| {
            const KEYS: u64 = 300_000;
            let before = live_bytes();
            let map: TreeMap<u64, u64> = (0..KEYS).map(|key| (key, key)).collect();
            assert!((32..=36).contains(&((live_bytes() - before) / KEYS as isize)));
            (0..KEYS)
                .filter(|key| key % 100 > 0)
                .for_each(|key| _ = map.remove(&key));
            assert_under(live_bytes() - before, 160 * KIB);
            while map.pop_last().is_some() {}
            assert_under(live_bytes() - before, 48 * KIB);
        });
    }

    #[test]
    fn rising_keys_keep_memory_flat() {
        alone(|| {
            for pops in [false, true] {
                let map: TreeMap<_, _> = (0..2000_u64).map(|key| (Box::new(key), ())).collect();
                let slide = |key| {
                    map.insert(Box::new(key + 2000), ());
                    assert!(
                        if pops {
                            map.pop_first()
                        } else {
                            map.remove(&key)
                        }
                        .is_some()
                    );
                };
                assert_under(growth(|| (0..100_000).for_each(slide)), 64 * KIB);
            }
        });
    }

    #[test]
    fn a_parked_iterator_and_a_held_entry_pin_a_few_nodes() {
        alone(|| {
            let value = || vec![0_u8; 1000];
            let map: TreeMap<_, _> = (0..1000)
                .map(|key| (format!("{key:03}"), value()))
                .collect();
            let stage = Barrier::new(2);
            together(2, |index| {
                if index == 0 {
                    let mut entries = map.iter();
                    let held = (entries.next(), entries.next_back(), map.get("500"));
                    stage.wait();
                    stage.wait();
                    assert_eq!(*held.2.unwrap().value(), value());
                    assert_eq!(entries.count(), 998);
                } else {
                    stage.wait();
                    let added = growth(|| {
                        for _ in 0..30 {
                            map.clear();
                            (0..1000).for_each(|key| _ = map.insert(format!("{key:03}"), value()));
                        }
                    });
                    stage.wait();
                    assert_under(added, 128 * KIB);
                }
            });
        });
    }

    #[test]
    fn large_values_and_abandoned_scans_leave_little() {
        alone(|| {
            let map: TreeMap<_, _> = (0..100_u8).map(|key| (key, [key; 64 << 10])).collect();
            let churn = |key| {
                map.update(&key, |old| *old);
                assert!(
                    map.range(key..).next().is_some() && map.range(..=key).next_back().is_some()
                );
            };
            assert_under(
                growth(|| (0..100).cycle().take(2000).for_each(churn)),
                512 * KIB,
            );
        });
    }
}
