//! What a sorted set does, alone and among threads.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use proptest::collection::vec;

use super::{Family, Set};
use crate::{for_all, together};

/// Ordered by its number alone, whatever it carries.
#[derive(Clone, Debug)]
pub struct Keyed<P>(pub usize, pub P);

impl<P> Ord for Keyed<P> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<P> PartialOrd for Keyed<P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<P> PartialEq for Keyed<P> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<P> Eq for Keyed<P> {}

impl<P> std::borrow::Borrow<usize> for Keyed<P> {
    fn borrow(&self) -> &usize {
        &self.0
    }
}

/// Every call matches a `BTreeSet`, after every update.
pub fn agrees_with_std<F: Family>() {
    for_all(vec((0..3_u8, 0..24_u32), 0..200), |calls| {
        let (set, mut model) = (F::Of::<u32>::new(), BTreeSet::new());
        for (call, key) in calls {
            match call {
                0 => assert_eq!(set.insert(key), model.insert(key)),
                1 => assert_eq!(set.remove(&key), model.remove(&key)),
                _ => assert_eq!(set.contains(&key), model.contains(&key)),
            }
            assert_eq!((set.len(), set.is_empty()), (model.len(), model.is_empty()));
            assert_eq!(set.first().as_ref(), model.first());
            assert_eq!(set.last().as_ref(), model.last());
            assert!(set.to_vec().iter().eq(&model));
            let hash = |sum: u32, key: &u32| sum.wrapping_mul(31).wrapping_add(*key);
            assert_eq!(set.fold(7, hash), model.iter().fold(7, hash));
        }
        assert!(set.into_iter().eq(model));
    });
}

/// Sentinels use up no key, not even the least or the greatest.
pub fn every_value_is_a_key<F: Family>() {
    let set = F::Of::<i8>::new();
    for key in [i8::MIN, 0, i8::MAX] {
        assert!(!set.contains(&key) && !set.remove(&key));
    }
    assert!((i8::MIN..=i8::MAX).all(|key| set.insert(key.wrapping_mul(37))));
    assert!(set.to_vec().into_iter().eq(i8::MIN..=i8::MAX));
    assert!((i8::MIN..=i8::MAX).all(|key| set.contains(&key) && set.remove(&key)));
    assert_eq!((set.first(), set.last(), set.len()), (None, None, 0));
}

/// A set of `String` is searched with a `&str`.
pub fn looks_up_by_a_borrowed_form<F: Family>() {
    let set: F::Of<String> = ["b", "", "a"].into_iter().map(String::from).collect();
    assert!(set.contains("") && set.contains("b") && !set.contains("c"));
    assert!(set.remove("a") && !set.remove("a"));
    assert_eq!(set.to_vec(), ["", "b"]);
}

/// A duplicate replaces nothing, whether it is inserted, collected or extended with.
pub fn keeps_the_first_of_equal_keys<F: Family>() {
    let keys = (0..100).map(|turn| Keyed(turn % 10, turn));
    let mut set: F::Of<Keyed<usize>> = keys.clone().collect();
    assert!(!set.insert(Keyed(3, 999)));
    set.extend(keys.rev());
    assert!(set.into_iter().map(|key| key.1).eq(0..10));
}

/// The standard traits work, and `Debug` lists the keys.
pub fn collects_extends_and_iterates<F: Family>() {
    assert!(F::Of::<u8>::default().is_empty());
    let mut set: F::Of<u8> = [5, 1, 3, 1].into_iter().collect();
    set.extend([4, 3, 0, 9]);
    assert_eq!(set.len(), 6);
    assert_eq!(set.debug(), "{0, 1, 3, 4, 5, 9}");
    assert!(set.into_iter().eq([0, 1, 3, 4, 5, 9]));
}

/// Among threads that contend for a few keys, the wins for each key add up to its presence.
pub fn each_race_has_one_winner<F: Family>() {
    const KEYS: usize = 8;
    let set = F::Of::<Box<usize>>::new();
    let wins = together(4, |index| {
        let mut wins = [0; KEYS];
        for round in 0..20_000 {
            let key = round * (2 * index + 1) % KEYS;
            if (round + index).is_multiple_of(3) {
                wins[key] -= isize::from(set.remove(&key));
            } else {
                wins[key] += isize::from(set.insert(Box::new(key)));
            }
        }
        wins
    });
    for key in 0..KEYS {
        let net: isize = wins.iter().map(|wins| wins[key]).sum();
        assert_eq!(net, isize::from(set.contains(&key)), "key {key}");
    }
    assert_eq!(set.len(), set.to_vec().len());
}

/// The keys that stay while [`while_churning`] inserts and removes all others up to 12.
const STAYING: [usize; 3] = [3, 6, 7];

/// Calls `read` over and over on two threads, until two others have finished their updates.
fn while_churning<F: Family>(read: impl Fn(&F::Of<Box<usize>>) + Sync) {
    let set: F::Of<Box<usize>> = STAYING.into_iter().map(Box::new).collect();
    let writers = AtomicUsize::new(2);
    together(4, |index| {
        if index < 2 {
            for round in 0..20_000 {
                let key = round * (index + 4) % 13;
                if !set.insert(Box::new(key)) && !STAYING.contains(&key) {
                    set.remove(&key);
                }
            }
            writers.fetch_sub(1, Relaxed);
        } else {
            // Bounded, so that a writer's panic ends the test.
            for _ in (0..200_000).take_while(|&lap| lap == 0 || writers.load(Relaxed) > 0) {
                read(&set);
            }
        }
    });
    assert!(STAYING.iter().all(|key| set.contains(key)));
}

/// A present key is always found, while its neighbours churn and it is inserted again.
pub fn lookups_find_a_key_whose_neighbours_churn<F: Family>() {
    while_churning::<F>(|set| {
        assert!(STAYING.iter().all(|key| set.contains(key)));
        assert!(!set.contains(&13) && !set.is_empty());
    });
}

/// A traversal ascends, repeats no key, and misses none that is there throughout.
pub fn traversals_see_every_key_that_stays<F: Family>() {
    while_churning::<F>(|set| {
        let keys: Vec<usize> = set.to_vec().into_iter().map(|key| *key).collect();
        assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?}");
        assert!(STAYING.iter().all(|key| keys.contains(key)), "{keys:?}");
        assert!((3..=13).contains(&set.len()));
        assert!(set.first().is_some_and(|key| *key <= 3));
        assert!(set.last().is_some_and(|key| *key >= 7));
    });
}
