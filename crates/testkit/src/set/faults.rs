//! What a sorted set does with awkward keys and in awkward places.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};

use super::behaviour::Keyed;
use super::{Family, Key, Set};
use crate::drops::{Ledger, OnDrop, Tracked};
use crate::{at_thread_exit, on_small_stack, panics, together};

/// Unwinds without a message.
fn fail() -> ! {
    std::panic::resume_unwind(Box::new("a panic on purpose"))
}

/// Keys from `make`, which must ascend, go in and come out. Half are left for the drop.
fn round_trip<F: Family, T: Key>(count: usize, make: impl Fn(usize) -> T) {
    let set = F::Of::<T>::new();
    assert!((0..count).all(|index| set.insert(make(index)) && !set.insert(make(index))));
    let seen = set.fold(0, |index, key| {
        assert!(*key == make(index) && std::ptr::from_ref(key).is_aligned());
        index + 1
    });
    assert_eq!(seen, count);
    for index in (0..count).step_by(2) {
        assert!(set.remove(&make(index)) && !set.contains(&make(index)));
    }
    assert_eq!(set.len(), count / 2);
}

/// Types with no zero value work, as do borrowed ones.
pub fn makes_up_no_key<F: Family>() {
    let never = F::Of::<Infallible>::new();
    assert!(never.is_empty() && never.first().is_none() && never.last().is_none());
    let local: Vec<usize> = (0..200).collect();
    round_trip::<F, &usize>(200, |index| &local[index]);
}

/// Zero-sized, over-aligned and very large keys work.
pub fn odd_layouts_work<F: Family>() {
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(512))]
    struct Aligned(usize);
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(4096))]
    struct Nothing;

    round_trip::<F, ()>(1, |_| ());
    round_trip::<F, Nothing>(1, |_| Nothing);
    round_trip::<F, u8>(256, |index| index as u8);
    round_trip::<F, Aligned>(200, Aligned);
    round_trip::<F, [u8; 1 << 17]>(20, |index| [index as u8; 1 << 17]);
}

/// Recountdownd, removed or left behind, each key is dropped once, by the time its set is.
pub fn drops_each_key_once<F: Family>() {
    for taken in [None, Some(3)] {
        let ledger = Ledger::new();
        let set = F::Of::<Keyed<Tracked<'_>>>::new();
        together(3, |index| {
            for round in 0..3000 {
                set.insert(Keyed(round % 16, ledger.track()));
                set.remove(&(round * (index + 2) % 12));
            }
        });
        assert!(ledger.alive() >= set.len() && set.len() >= 4);
        match taken {
            None => drop(set),
            Some(count) => assert_eq!(set.into_iter().take(count).count(), count),
        }
        ledger.assert_each_dropped_once();
    }
}

/// The user's code that a set can run.
#[derive(Clone, Copy, PartialEq)]
enum Event {
    Compare,
    Clone,
    Drop,
}

/// A key that reports each [`Event`] before it happens.
struct Probe(usize, Arc<dyn Fn(Event) + Send + Sync>);

impl Ord for Probe {
    fn cmp(&self, other: &Self) -> Ordering {
        self.1(Event::Compare);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Probe {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Probe {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Probe {}

impl Clone for Probe {
    fn clone(&self) -> Self {
        self.1(Event::Clone);
        Self(self.0, Arc::clone(&self.1))
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        self.1(Event::Drop);
    }
}

/// Runs `call` on the keys 0, 2, .. 14 with a panic in its first `event`, then in its second, and
/// so on until it gets through. Each panic must leave the set as it was.
///
/// Every key's drop walks the set, and so hangs if it runs under a lock, during unwinding too.
fn panic_at_each<F: Family>(event: Event, call: impl Fn(&F::Of<Probe>, Probe), key: usize) {
    for survived in 0.. {
        let set: Arc<F::Of<Probe>> = Arc::default();
        let countdown = Arc::new(AtomicIsize::new(-1));
        let (weak, left) = (Arc::downgrade(&set), Arc::clone(&countdown));
        let hook: Arc<dyn Fn(Event) + Send + Sync> = Arc::new(move |now| {
            if now == event && left.fetch_sub(1, Relaxed) == 0 {
                fail();
            }
            if let (Event::Drop, Some(set)) = (now, weak.upgrade()) {
                set.fold((), |(), _| ());
            }
        });
        let probe = |key| Probe(key, Arc::clone(&hook));
        assert!((0..8).all(|half| set.insert(probe(2 * half))));
        countdown.store(survived, Relaxed);
        if !panics(|| call(&set, probe(key))) {
            assert!(survived > 0, "the call never ran the user's code");
            return;
        }
        assert!(set.to_vec().iter().map(|key| key.0).eq((0..16).step_by(2)));
        assert_eq!(set.len(), 8);
        assert!((0..16).all(|key| set.remove(&probe(key)) == key.is_multiple_of(2)));
        assert!(set.insert(probe(key)));
        drop(set);
        assert_eq!(Arc::strong_count(&hook), 1, "a key was never dropped");
    }
}

/// A panic in any comparison changes nothing, holds no lock and loses no key.
pub fn survives_a_panicking_comparison<F: Family>() {
    for key in [0, 7, 8, 14, 15] {
        panic_at_each::<F>(Event::Compare, |set, key| _ = set.insert(key), key);
        panic_at_each::<F>(Event::Compare, |set, key| _ = set.remove(&key), key);
        panic_at_each::<F>(Event::Compare, |set, key| _ = set.contains(&key), key);
    }
}

/// A panic in any clone changes nothing, and the clones made before it are dropped outside the locks.
pub fn survives_a_panicking_clone<F: Family>() {
    panic_at_each::<F>(Event::Clone, |set, _| drop(set.first()), 1);
    panic_at_each::<F>(Event::Clone, |set, _| drop(set.last()), 1);
    panic_at_each::<F>(Event::Clone, |set, _| drop(set.to_vec()), 1);
}

/// A panic at any step of a fold holds no lock.
pub fn survives_a_panicking_fold<F: Family>() {
    let set: F::Of<usize> = (0..10).collect();
    for fatal in 0..10 {
        let step = |(), key: &usize| {
            if *key == fatal {
                fail()
            }
        };
        assert!(panics(|| set.fold((), step)));
        assert!((0..10).all(|key| set.remove(&key) && set.insert(key)));
    }
}

/// A panic in the drop of a recountdownd key, of removed ones or of one left behind loses nothing.
pub fn survives_a_panicking_drop<F: Family>() {
    let ledger = Ledger::new();
    let set: F::Of<Keyed<Tracked<'_>>> = (0..20).map(|key| Keyed(key, ledger.track())).collect();
    assert!(panics(|| set.insert(Keyed(5, ledger.track_panicking()))));

    // Two in a row: a set that drops removed keys in batches must not abort on the second.
    let mut caught = 0;
    for round in 0..100_000 {
        let tracked = match round {
            0 | 1 => ledger.track_panicking(),
            _ => ledger.track(),
        };
        assert!(set.insert(Keyed(30, tracked)));
        caught += usize::from(panics(|| set.remove(&30)));
        assert!(!set.contains(&30) && set.len() == 20);
        if caught == 2 {
            break;
        }
    }
    assert_eq!(caught, 2);

    assert!(set.remove(&10) && set.insert(Keyed(10, ledger.track_panicking())));
    assert!(panics(|| drop(set)));
    ledger.assert_each_dropped_once();
}

/// An iterator that panics while it is collected or extended with loses no key.
pub fn survives_a_panicking_iterator<F: Family>() {
    let ledger = Ledger::new();
    let keys = || (0..).map(|key| Keyed(if key < 9 { key } else { fail() }, ledger.track()));
    assert!(panics(|| keys().collect::<F::Of<_>>()));
    let mut set = F::Of::<Keyed<Tracked<'_>>>::new();
    assert!(panics(|| set.extend(keys())));
    assert!(set.insert(Keyed(20, ledger.track())));
    assert_eq!(set.len(), ledger.alive());
    drop(set);
    ledger.assert_each_dropped_once();
}

/// With an order that answers at random, calls still end, and each key is still dropped once.
pub fn survives_an_inconsistent_order<F: Family>() {
    #[derive(Eq)]
    struct Random;

    impl Ord for Random {
        fn cmp(&self, _: &Self) -> Ordering {
            static ASKED: AtomicUsize = AtomicUsize::new(0);
            let draw = (ASKED.fetch_add(1, Relaxed) as u32).wrapping_mul(0x9E37_79B9);
            ((draw ^ draw >> 15).wrapping_mul(0x85EB_CA6B) >> 16)
                .rem_euclid(3)
                .cmp(&1)
        }
    }

    impl PartialOrd for Random {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    impl PartialEq for Random {
        fn eq(&self, other: &Self) -> bool {
            self.cmp(other).is_eq()
        }
    }

    /// A key that is compared as a [`Random`] is.
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct RandomKey<'a>(Random, Keyed<Tracked<'a>>);

    impl Borrow<Random> for RandomKey<'_> {
        fn borrow(&self) -> &Random {
            &self.0
        }
    }

    let ledger = Ledger::new();
    let set = F::Of::<RandomKey<'_>>::new();
    let net: Vec<isize> = together(3, |_| {
        let round = |round: usize| {
            let added = set.insert(RandomKey(Random, Keyed(0, ledger.track())));
            if round.is_multiple_of(100) {
                set.contains(&Random);
                set.fold((), |(), _| ());
            }
            isize::from(added) - isize::from(set.remove(&Random))
        };
        (0..3000).map(round).sum()
    });
    assert_eq!(set.len().cast_signed(), net.iter().sum::<isize>());
    drop(set);
    ledger.assert_each_dropped_once();
}

/// The drop of a removed or recountdownd key may make any call on the set that held it.
pub fn a_drop_may_call_it_again<F: Family>() {
    type Calling = Keyed<Option<OnDrop<'static>>>;
    const ROUNDS: usize = 2000;

    let set: Arc<F::Of<Calling>> = Arc::default();
    let calls = Arc::new(AtomicUsize::new(0));
    let calling = |key| {
        let (weak, calls) = (Arc::downgrade(&set), Arc::clone(&calls));
        let again = move || {
            if let Some(set) = weak.upgrade() {
                calls.fetch_add(1, Relaxed);
                set.insert(Keyed(9, None));
                assert!(set.contains(&9) && set.len() >= 3);
                set.remove(&9);
            }
        };
        Keyed(key, Some(OnDrop(Box::new(again))))
    };
    assert!(set.insert(Keyed(0, None)) && set.insert(Keyed(5, None)));
    for _ in 0..ROUNDS {
        assert!(set.insert(calling(3)) && !set.insert(calling(3)) && set.remove(&3));
    }
    assert!(calls.load(Relaxed) > ROUNDS, "no removed key was dropped");
    assert_eq!(set.len(), 2);
}

/// Every call works in a thread-local's destructor.
pub fn works_at_thread_exit<F: Family>() {
    let set: Arc<F::Of<usize>> = Arc::default();
    let shared = Arc::clone(&set);
    at_thread_exit(move || {
        let run = shared.len();
        assert!((100..300).all(|key| shared.insert(key) && shared.remove(&key)));
        assert!(shared.insert(run) && shared.contains(&run) && !shared.is_empty());
        assert_eq!((shared.first(), shared.last()), (Some(0), Some(run)));
        round_trip::<F, usize>(100, |index| index);
    });
    assert_eq!(set.to_vec(), [0, 1, 2]);
}

/// Neither a traversal nor the drop recurses for each key.
pub fn drops_a_million_on_a_small_stack<F: Family>() {
    let counter = Arc::new(());
    let set = F::Of::<Keyed<Arc<()>>>::new();
    // Descending, so that a list finds each place at once.
    for key in (0..1_000_000).rev() {
        set.insert(Keyed(key, Arc::clone(&counter)));
    }
    on_small_stack(move || assert_eq!(set.fold(0, |count, _| count + 1), 1_000_000));
    assert_eq!(Arc::strong_count(&counter), 1);
}
